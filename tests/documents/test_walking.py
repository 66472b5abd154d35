"""Which displays are found in LaTeX and Markdown, and what they say once macros are written out."""

import pytest

from branchsim import InputError
from branchsim.documents import limits
from branchsim.documents.arguments import passages_of

A, B = r"\[a=1\]", r"\[b=2\]"


def passages(source):
    found = passages_of([source], manuscript=True)
    return [passage for passage in found if passage.kind != "start"]


def said(source):
    """The text of each display without its spaces, and the kind of any other passage."""
    return [
        "".join(p.text.split()) if p.kind == "display" and not p.doubt else p.kind
        for p in passages(source)
        if p.kind != "display" or p.text.strip()
    ]


def document(body):
    return f"\\begin{{document}}\n{body}\n\\end{{document}}\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / "paper" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "body",
    [
        *(
            rf"\begin{{{name}}}a=1\end{{{name}}}"
            for stem in ("equation", "align", "gather", "multline", "eqnarray", "flalign")
            for name in (stem, f"{stem}*")
        ),
        r"\begin{alignat*}{2}a=1\end{alignat*}",
        r"\begin{IEEEeqnarray}{rCl}a=1\end{IEEEeqnarray}",
        r"\begin{subequations}\label{all} Prose. \begin{align}a=1\end{align}\end{subequations}",
        r"$x$$y$ \\[2pt] costs \$5 and 5\% more: $$a=1 \eqno(3)$$",
        r"\def\be{\begin{equation}}\def\ee{\end{equation}}\be a=1\ee",
        r"\def\beq#1\eeq{\begin{align}#1\end{align}}\beq a=1\eeq",
        r"\newenvironment{eq}[1]{\begin{equation}\label{#1}}{\end{equation}}\begin{eq}{x}a=1\end{eq}",
        r"\newenvironment{eq}{\equation}{\endequation}\begin{eq}a=1\end{eq}",
        r"\NewEnviron{eq}{\[\BODY\]}\begin{eq}a=1\end{eq}",
        r"\let\old\equation\renewenvironment{equation}{\old}{}\begin{equation}a=1\end{equation}",
        rf"\newcommand{{\revised}}[1]{{\textcolor{{red}}{{#1}}}}\revised{{{A}}}",
        rf"\url{{http://x/%20}} \verb|%| \verb+{B}+ {A}",
        f"% {B}\n{A}",
        rf"\iffalse {B} \ifx\a\b \fi $x \iff y$ {B} \else {A} \fi",
        f"\\iffalse\n% \\fi\n{B}\\fi {A}",
        rf"\begin{{verbatim}}{B} \iffalse %\end{{verbatim}}{A}",
        rf"\begin{{comment}}{B}\end{{comment}}{A}",
        rf"\newcommand{{\law}}{{{A}}}\csname law\endcsname",
        rf"$b = \text{{if $c = 2$}}$ \(b=2\) \ensuremath{{b=2}} \begin{{math}}b=2\end{{math}} {A}",
        rf"\includegraphics[width=2cm]{{f}} \begin{{itemize}}[label=x] \hypersetup{{b=2}} {A}",
        rf"\href{{http://x?b=2}}{{here}} \label{{b=2}} {A}",
        rf"\def\loop{{\ifx\a\b\else\loop\fi}}\loop {A}",
        rf"{A}\end{{document}}{B}",
        rf"\newenvironment{{comment}}{{}}{{}}\begin{{comment}}{A}\end{{comment}}",
    ],
)
def test_the_one_display_that_is_printed_is_found(body):
    assert said(r"\usepackage[b=2]{x} \parskip=0pt" + document(body)) == ["a=1"]


@pytest.mark.parametrize(
    ("preamble", "formula", "expected"),
    [
        (r"\newcommand\s[2][n]{s_{#1}^#2}", r"\s2+\s[w]{3}", "s_{n}^2+s_{w}^3"),
        (r"\def\a{\b}\def\b{1}\let\c=\b\edef\d{3}\renewcommand{\b}{2}", r"\a+\c+\d", "2+1+3"),
        (r"\newcommand{\a}{1}\providecommand{\a}{2}\providecommand{\b}{3}", r"\a+\b", "1+3"),
        (r"\def\a{1}{\def\a{2}}\begin{center}\def\a{3}\end{center}", r"\a", "1"),
        (r"\def\a{1}{\gdef\a{2}\global\def\b{3}}", r"\a+\b", "2+3"),
        (r"\def\f(#1,#2){#2/#1}", r"\f(a,{b,c})", "b,c/a"),
        (r"\def\make#1{\def#1##1{##1^2}}\make\sq", r"\sq x", "x^2"),
        (r"\expandafter\def\csname a\endcsname{1}", r"\a", "1"),
        (r"\DeclareMathOperator*{\Var}{Var}", r"\Var(c)", r"\operatorname{Var}(c)"),
        (
            r"\DeclarePairedDelimiter\abs||",
            r"\abs*{x}+\abs[\big]y",
            r"\left|x\right|+\left|y\right|",
        ),
        (r"\NewDocumentCommand\s{O{n} m}{s_#1(#2)}", r"\s{x}", "s_n(x)"),
        (r"\def\a{1-x}\def\b{1+x}", r"\frac\a\b+\sqrt[3]\a", r"\frac{1-x}{1+x}+\sqrt[3]{1-x}"),
        (r"\let\old\sqrt\renewcommand\sqrt[1]{2\old{#1}}", r"\sqrt x", r"2\sqrt{x}"),
        (r"\makeatletter\def\@s{s_n}\def\s{\@s}\makeatother", r"\s", "s_n"),
        ("", "a % = 2\n \\iffalse + 3 \\fi = 1", "a=1"),
    ],
)
def test_macros_are_written_out_as_tex_would(preamble, formula, expected):
    assert said(preamble + document(rf"\[{formula}\]")) == [expected]


@pytest.mark.parametrize(
    "body",
    [
        rf"\iftrue {A} \else {B} \fi",
        rf"\newif\ifdraft \ifdraft {A} \fi \drafttrue \ifdraft {B} \fi",
        rf"\let\ifdraft\iffalse \ifdraft {A} \fi \def\hide{{\iffalse}} \hide {B} \fi",
        rf"\ifx\a\iffalse {A} \else {B} \fi",
        rf"\ifthenelse{{x}}{{\iffalse}}{{}} {A} \fi {B}",
        rf"\iffalse \ifpdf \fi {A} \fi {B}",
        rf"\excludecomment{{old}}\begin{{old}}{A}\end{{old}}{B}",
        rf"\includecomment{{comment}}\begin{{comment}}{A}\end{{comment}}{B}",
        rf"\newcommand{{\ignore}}[1]{{}}\ignore{{{A}}}{B}",
        rf"\ifpdf\def\a#1{{#1}}\else\def\a#1{{}}\fi \a{{{A}}}{B}",
        rf"{A}\ifpdf\end{{document}}\fi{B}",
        rf"{A}\endinput{B}",
        rf"\newtheorem*{{comment}}{{Comment}}\begin{{comment}}{A}\end{{comment}}{B}",
    ],
)
def test_only_a_literal_iffalse_is_known_to_hide_a_display(body):
    assert said(document(body)) == ["a=1", "b=2"]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (rf"\begin{{equation}}b=2 {A}", ["lost"]),
        (f"$$ b=2\n\nProse. {A}", ["lost", "a=1"]),
        (rf"\iffalse {A}", ["lost"]),
        (rf"\begin{{verbatim}} {A}", ["lost", "a=1"]),
        (r"We find \beq s_n = 1 \eeq where", ["loose"]),
        ("a stray $ \\beq s_n = 1 \\eeq", ["loose"]),
        ("\\begin{mine}\n a &\\le 1 \\\\\n b &= 2 \\end{mine}\n\\beq c=1", ["loose"] * 2),
        (r"\beq a \end{equation}", ["lost"]),
        (r"\cbinput{b}", ["lost"]),
        ("$$ b=2 $ prose $$ a=1 $$", ["lost", "a=1"]),
        (r"\def\a{1}\foreach \a in {2} {\[a=\a\]}", ["display"]),
        (r"\def\a{1}\excludecomment{x}\begin{x}\gdef\a{2}\end{x}\[a=\a\]", ["display"]),
        (rf"\def\a{{5% {B}}}", ["lost"]),
        (r"\ifpdf\def\more{\input{b}}\fi\more", ["lost"]),
        (rf"\newcommand{{\unused}}{{{B}}}", ["lost"]),
        (rf"\ifpdf\def\e{{{B}}}\else\def\e{{}}\fi\e", ["lost"] * 2),
        (r"\ifpdf\def\a{1}\else\def\a{2}\fi\[a=\a\]", ["display"]),
        (r"\def\a{1}\iftoggle{x}{\def\a{2}}{}\[a=\a\]", ["display"]),
        (r"\AtBeginDocument{\def\a{2}}\def\a{1}\[a=\a\]", ["display"]),
        (r"\ifpdf\def\alpha{q}\fi\[a=\alpha\]", ["display"]),
        (r"\def\a{1}\appto\a{0}\[a=\a\]", ["display"]),
        (r"\def\b{1}\edef\a{\b}\[a=\a\]", ["display"]),
        (r"\[a=\ifpdf 1\else 2\fi\]", ["display"]),
    ],
)
def test_what_cannot_be_followed_leaves_a_trace(body, expected):
    assert said(document(body)) == expected


def test_a_note_in_a_display_is_prose():
    body = r"\def\todo#1{#1}\begin{align} a=1 \todo{secret} \intertext{secret = 1} b=2 \end{align}"
    assert said(document(body)) == [r"a=1\\b=2", "loose"]


def test_a_macro_in_a_further_file_reaches_as_far_as_in_tex(write):
    write("part.tex", r"\def\a{2}")
    body = r"\def\a{1}\subfile{part}\[a=\a\]\includeonly{}\include{part}\[a=\a\]"
    assert said(write("main.tex", document(body))) == ["a=1", "display"]


def test_markdown_hides_no_file_and_copies_no_prose(write):
    text = "It costs $$ or more $$.\n\nA <!-- b\n\n$$a=1$$\n\n-->\n\n```{r child='x.md'}\n```"
    assert said(write("notes.md", text)) == ["lost", "a=1", "loose"]


def test_a_root_lets_files_be_read_outside_the_folder(write, tmp_path):
    (tmp_path / "macros.tex").write_text(A)
    main = write("main.tex", document(r"\input{../macros}"))
    [_, found] = passages_of([main], root=tmp_path)
    assert (found.kind, found.file) == ("display", "../macros.tex")
    assert said(main) == ["lost"]
    with pytest.raises(InputError, match="not a folder"):
        passages_of([main], root=tmp_path / "none")


def test_files_are_followed_within_the_folder_only(write, tmp_path):
    (tmp_path / "secret.tex").write_text(r"\[secret=1\]")
    write("mine.sty", r"\def\one{1}\def\my@a{\[}")
    write("parts/a.tex", "\n\\[a=\\one\\]\\endinput\n\\def\\one{1}")
    write("whole.tex", r"\documentclass{subfiles}\parskip=0pt" + document(r"\[c=3\]"))
    write("circle.tex", r"\input circle")
    main = write(
        "main.tex",
        r"\usepackage{amsmath,mine}\def\dir{parts}"
        + document(
            r"\include{\dir/a}\subfile{whole}\input{circle}\input{gone}\input{../secret}"
            rf"\input{{{tmp_path}/secret.tex}}\input{{link}}\usepackage{{../style}}{B}"
        ),
    )
    (main.parent / "link.tex").symlink_to(tmp_path / "secret.tex")
    assert said(main) == ["a=1", "c=3", *["lost"] * 6, "b=2"]
    found = passages(main)
    assert (found[0].file, found[0].line) == ("parts/a.tex", 2)
    words = ["itself", "missing", "outside", "outside", "outside", "outside"]
    assert all(word in one.doubt for word, one in zip(words, found[2:8], strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "Costs $5 or $6, 50% {of $x=1$, see \\[1\\].\n$$a=1$$",
        "$$\n\n    a=1\n\n$$ {#eq-one}",
        "```math\na=1\n```\n```latex\n$$b=2$$\n```\n\n`$$b=2$$` <!-- $$b=2$$ -->",
        "- item\n\n    $$\n    a\n    =\n    1\n    $$",
        "> $$\n> a=1\n> $$",
        "!!! note\n\n    $$a=1$$",
        "\\begin{equation}\na=1\n\\end{equation}\n<pre>$$b=2$$</pre>",
        "\\[\na=1\n\\]",
        "````{note}\n```python\nb=2\n```\n$$a=1$$\n````",
        "```\n$$a=1$$\n```\n```{r}\nb=2\n```",
        "Text.\n\n    $$a=1$$",
        "```{math}\na=1\n```",
        'Title\n===\n> <a href="x">y</a> -> [z](x?b=2){width=2} https://x?b=2\n\n$$a=1$$',
        "$\\newcommand{\\a}{a}$\n\n\\newcommand{\\b}{=}\n$$\\def\\c{1}$$ $$\\a\\b\\c$$",
    ],
)
def test_the_one_display_in_markdown_is_found(write, text):
    assert said(write("notes.md", text)) == ["a=1"]


def test_markdown_keeps_its_lines_and_comments(write):
    text = "# Title\n<!-- branchsim: turns: 0, 1 -->\n\n$$\\begin{align}a=1\\end{align}$$\n\n$$ b"
    text += "\n\n{{< include more.md >}}\nb &le; 2"
    found = [(one.kind, one.line) for one in passages(write("notes.md", text))]
    assert found == [("comment", 2), ("display", 4), ("lost", 6), ("lost", 8), ("loose", 9)]


DOUBLING = "".join(
    rf"\def\{a}{{\{b}\{b}}}"
    for a, b in zip("abcdefghijklmnopqrstuvwxy", "bcdefghijklmnopqrstuvwxyz", strict=True)
)


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        (r"\def\a{\a}\a", None),
        (r"\def\a#1{\a{#1#1}}\[\a x\]", None),
        (DOUBLING + r"\a", "ONE_EXPANSION"),
        (r"\def\a{1+2+3+4+5}" + r"\a " * 20, "ALL_EXPANSIONS"),
        (A * 101, "DISPLAYS"),
        ("prose " * 20, "BYTES"),
        (r"\input{empty}" * 101, "FILES"),
    ],
)
def test_a_manuscript_past_a_limit_is_refused(write, monkeypatch, body, limit):
    if limit:
        monkeypatch.setattr(limits, limit, 100)
    write("empty.tex", "")
    with pytest.raises(InputError, match="limit"):
        passages(write("main.tex", document(body)))
