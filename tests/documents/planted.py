"""Manuscripts that hold true equations and, somewhere in print, one that is wrong.

Every equation is about parameters alone, so that no trees are needed to judge thousands of them.
"""

import random
from pathlib import Path

TRUE = [
    r"q = \frac{\alpha}{1 - \alpha}",
    r"\alpha (1 + q) = q",
    r"\alpha \le q",
    r"1 - \alpha = \frac{1}{1 + q}",
]
WRONG = [
    r"q = \frac{\alpha}{1 + \alpha}",
    r"\alpha (1 - q) = q",
    r"\alpha \geq q",
    r"\alpha \approx 2 + q",
    r"\alpha(q) = \alpha q",
    r"q = {\frac{\alpha}{1 - \alpha} + 1 - 1}^2 + 3",
    r"\frac{q}{\alpha} = 2 {q + 1} / 2",
    r"\alpha = \frac{q}{1 + q} = q",
    r"\alpha = \frac{q}{1 + q} \quad + 1",
    r"\alpha = \frac{q}{1 + q} \quad (1 + q)",
    r"\alpha = \frac{q}{1 + q}, \quad q = \alpha",
    r"\alpha = \frac{q}{1 + q} \implies q = \alpha",
    r"q = \alpha \implies \alpha = \frac{q}{1 + q}",
    r"\alpha = \frac{q}{1 + q} \text{ times two}",
    r"\alpha \ne \frac{q}{1 + q}",
    r"\alpha \gg q",
]
UNKNOWN_NAMES = [
    "X",
    r"\Sn",
    r"\kappa_{rn}",
    "P(N)",
    r"\hat{\alpha}",
    r"\dots",
    r"\langle V \rangle",
]
STRAY_WORDS = [r"\quad \text{(drainage)}", r"\text{ for all media}", r"\qquad \mbox{QED}", "also"]
PROSE = ["So we find", "It costs 5 units,", "with $q = 1$,", r"and \(x < 2\) too.", "", "\n\n"]

DISPLAYS = [
    r"\[ EQ \]",
    "$$ EQ $$",
    "\\begin{equation}\\label{a}\nEQ\n\\end{equation}",
    "\\begin{align*}\nTRUE \\\\\nEQ\n\\end{align*}",
    "\\begin{gather}\nEQ \\\\\nTRUE % branchsim: skip\n\\end{gather}",
    r"\begin{equation}\begin{aligned} TRUE \\ EQ \end{aligned}\end{equation}",
    r"\[ \left\{ \begin{array}{l} EQ \\ TRUE \end{array} \right. \]",
    r"\[ \boxed{EQ} \]",
    r"\begin{multline} EQ \end{multline}",
    r"\begin{alignat}{2} EQ \end{alignat}",
    r"\begin{align} TRUE \intertext{and \[ EQ \]} TRUE \end{align}",
    r"\beq EQ \eeq",
    r"\begin{mymath}[wide] EQ \end{mymath}",
    r"\eq{EQ}",
    r"\def\NAME{\begin{equation}} \NAME EQ \end{equation}",
    r"\newcommand{\NAME}[1]{\[ #1 \]} \NAME{EQ}",
    r"\newcommand{\NAME}{EQ} \[ \NAME \]",
    r"\def\NAME{TRUE} \ifpdf \def\NAME{EQ} \fi \[ \NAME \]",
    r"\ifpdf \def\NAME{EQ} \else \def\NAME{TRUE} \fi \[ \NAME \]",
    r"\def\NAME{EQ} {\def\NAME{TRUE}} \[ \NAME \]",
    r"\def\NAME{EQ} \ifdraft{\def\NAME{TRUE}}{} \[ \NAME \]",
    r"\newenvironment{NAME}{\[}{\]} \begin{NAME} EQ \end{NAME}",
    r"\[ \ifx\a\b TRUE \else EQ \fi \]",
]
AROUND_LATEX = [
    r"\begin{proof} IT \end{proof}",
    r"\begin{theorem}[Main] IT \end{theorem}",
    r"\iftrue IT \fi",
    r"\iffalse old \else IT \fi",
    r"\iffalse \ifx\a\b \fi \fi IT",
    r"\newif\ifNAME \ifNAME \else IT \fi",
    r"\let\ifNAME\iffalse \ifNAME \else IT \fi",
    r"\def\NAME{1} \if1\NAME IT \fi",
    r"\ifnum\value{page}>0 IT \fi",
    r"\ifthenelse{\boolean{long}}{IT}{}",
    r"\ifpdf \end{document} \fi IT",
    r"\excludecomment{NAME} \includecomment{NAME} \begin{NAME} IT \end{NAME}",
    r"\footnote{IT}",
    r"\textcolor{red}{IT}",
    r"\newcommand{\NAME}[1]{#1} \NAME{IT}",
    r"\newcommand{\NAME}[2]{#2} \NAME{x}{IT}",
    r"\ifpdf \def\NAME#1{#1} \else \def\NAME#1{} \fi \NAME{IT}",
    r"\newcommand{\NAME}{IT} \NAME",
    r"\newcommand{\NAME}{IT} \csname NAME\endcsname",
    r"\newcommand{\NAME}{IT} \ifpdf \renewcommand{\NAME}{} \fi \NAME",
    "% \\iffalse\nIT",
    "% branchsim: skip\n\\[ x = y \\] IT",
    "% branchsim: off\n\\[ x = y \\]\n% branchsim: on\nIT",
    r"\input{FILE}",
    r"\include{FILE}",
    r"\subfile{FILE}",
]
# TeX allows these in no macro's argument.
VERBATIM = [
    r"\verb|%| 5\% \url{http://x/%20} ",
    "\\begin{verbatim}\n\\iffalse $ %\n\\end{verbatim} ",
    "",
]
MARKDOWN_DISPLAYS = [
    "$$ EQ $$",
    "$$\nEQ\n$$ {#eq-a}",
    "\\[\nEQ\n\\]",
    "\\begin{align}\nTRUE \\\\\nEQ\n\\end{align}",
    "```math\nEQ\n```",
    "```{math}\n:label: a\n\nTRUE\n\nEQ\n```",
    ":::{math}\nEQ\n:::",
    "\\begin{mymath}\nEQ\n\\end{mymath}",
    '<script type="math/tex; mode=display">EQ</script>',
    "$\\newcommand{\\NAME}{EQ}$\n\n$$ \\NAME $$",
]
# Each has the text that comes before every further line of what it holds.
AROUND_MARKDOWN = [
    ("> IT", "> "),
    ("- An item\n\n  IT", "  "),
    ("1. An item\n\n    IT", "    "),
    ("[^1]: A note\n\n    IT", "    "),
    ("!!! note\n\n    IT", "    "),
    ("FENCE{note}\nIT\nFENCE", ""),
    ("FENCE{admonition} Title\nIT\nFENCE", ""),
    ("FENCE\nIT\nFENCE", ""),
    ("::: {.callout-note}\nIT\n:::", ""),
    ("<details>\n\nIT\n\n</details>", ""),
    ("```python\nx = '$$'\n```\nIT", ""),
    ("A stray ` and $5.\n\nIT\n\nAnother ` and 6$.", ""),
    ("<!-- a comment -->\nIT\n<!-- another -->", ""),
    ("<!-- branchsim: skip -->\n$$ x = y $$\nIT", ""),
]


def write_manuscript(folder: Path, seed: int, *, planted: bool = True) -> Path:
    """Write one, with any further files. Without the plant it holds true equations only."""
    rng = random.Random(seed)
    names = (f"m{''.join(rng.choices('abcdefgh', k=8))}" for _ in range(100))
    is_markdown = rng.random() < 0.35
    equation = rng.choice(WRONG)
    if rng.random() < 0.25:
        equation = rng.choice(UNKNOWN_NAMES) + " = " + equation.partition("=")[2] + " 1"
    if rng.random() < 0.25:
        equation += " " + rng.choice(STRAY_WORDS)
    display = rng.choice(MARKDOWN_DISPLAYS if is_markdown else DISPLAYS)
    text = display.replace("NAME", next(names)).replace("TRUE", rng.choice(TRUE))
    text = text.replace("EQ", equation if planted else rng.choice(TRUE))
    for level in range(rng.randrange(4)):
        if is_markdown:
            around, indent = rng.choice(AROUND_MARKDOWN)
            around = around.replace("FENCE", "`" * (4 + level))
            text = around.replace("IT", text.replace("\n", "\n" + indent))
        else:
            text = _within(rng.choice(AROUND_LATEX), text, next(names), folder)
    text = text if is_markdown else rng.choice(VERBATIM) + text
    true = [f"$$ {equation} $$" for equation in rng.sample(TRUE, 2)]
    gap = "\n\n" if is_markdown else "\n"
    body = gap.join([true[0], rng.choice(PROSE), text, rng.choice(PROSE), true[1]])
    path = folder / ("paper.md" if is_markdown else "paper.tex")
    path.write_text(body if is_markdown else _document(body), "utf-8")
    return path


def _within(around: str, text: str, name: str, folder: Path) -> str:
    if "FILE" in around:
        (folder / f"{name}.tex").write_text(_document(text) if "sub" in around else text, "utf-8")
        return around.replace("FILE", name)
    is_macro_body = r"{\NAME}{IT}" in around
    return around.replace("NAME", name).replace(
        "IT", text.replace("#", "##") if is_macro_body else text
    )


def _document(body: str) -> str:
    return f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
