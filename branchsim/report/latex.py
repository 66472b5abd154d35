"""A page as a section of a LaTeX document. It is plain ASCII, and needs only graphicx."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from branchsim.pages import Page, Plot, Table

FILE = "supplement.tex"
_OPENING = r"""% Written by branchsim. Load graphicx, and then \input this file by its path.
% LaTeX looks for each figure beside the main document first, and then beside this file.
\begingroup
\ifdefined\CurrentFilePath\ifx\CurrentFilePath\empty\else
  \edef\branchsimfolder{\noexpand\graphicspath{{\CurrentFilePath/}}}\branchsimfolder
\fi\fi"""
_AT_MOST_A_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
_LAYOUT = r"\sloppy\frenchspacing\renewcommand{\arraystretch}{1.15}"

_SYMBOLS = {"s_n": "s_n", "ψ_n": r"\psi_n", "F_c": "F_c", "λ_z": r"\lambda_z", "p_c": "p_c"}
_SYMBOLS |= {"∫α(F)dF": r"\int \alpha(F) \, dF", "F": "F", "z": "z"}
# A symbol stands alone, as it does not in the name of a file.
_SYMBOL = re.compile(rf"(?<![\w./\\])({'|'.join(map(re.escape, _SYMBOLS))})(?!\w|\.\w)")
_BREAK = "\u200b"
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi mathit{o} pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_MATHEMATICS = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True)) | {
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Σ": "Sigma", "Φ": "Phi", "Ψ": "Psi",
    "Ω": "Omega", "µ": "mu", "ℓ": "ell", "±": "pm", "→": "to", "×": "times", "·": "cdot",
    "≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "∞": "infty", "∫": "int", "√": "surd",
    "⟨": "langle", "⟩": "rangle",
}  # fmt: skip
_SPELLINGS = {
    **{sign: f"$\\{name}$" for sign, name in _MATHEMATICS.items()},
    **{sign: f"\\{sign}" for sign in "#$%&{}_"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # which the end of a row would take as its own
    **{raised: f"$^{digit}$" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "\\": r"\textbackslash{}", _BREAK: r"\allowbreak{}",
    "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}", "`": "{`}",
    "−": "$-$", "°": r"$^\circ$", "…": r"\dots{}", "–": "--", "—": "---", "‘": "`", "’": "'",
    "“": "``", "”": "''", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}",
    "Ł": r"\L{}",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0306": "u", "\u0307": ".",
    "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip


def supplement(
    page: Page, plots: Sequence[Plot], command: str, study: str, versions: Mapping[str, str]
) -> str:
    """The text, figures and tables of the report. Each figure is the PDF file of its name."""
    made_with = ", ".join(f"{name} {version}" for name, version in versions.items())
    repeat = [command, *study.splitlines()]
    parts = [
        _OPENING,
        _LAYOUT,
        rf"\section{{{prose(page.title)}}}",
        *map(prose, [page.headline, *page.notes]),
        r"\paragraph{Setup.}" + "\n" + " \\newline\n".join(map(prose, page.setup)),
        r"\paragraph{Methods.}" + "\n" + "\n\n".join(map(prose, page.methods)),
        rf"\paragraph{{To repeat this run.}} Made with {escaped(made_with)}. "
        r"The command is followed by its \texttt{study.toml}.",
        "\\begin{flushleft}\\small\\ttfamily\n"
        + " \\par\n".join(map(_as_typed, repeat))
        + "\n\\end{flushleft}",
        *map(_figure, plots),
        *("\n".join(_table(table)) for table in page.tables if table.in_html),
        r"\endgroup",
    ]
    return "\n\n".join(parts) + "\n"


def prose(text: str) -> str:
    """Plain text as LaTeX, with the paper's symbols and the signs of numbers as mathematics."""
    text = re.sub(r"(?<![^\s(])-(?=\d)", "−", text)
    pieces = _SYMBOL.split(text)
    pieces[::2] = map(escaped, pieces[::2])
    pieces[1::2] = (f"${_SYMBOLS[symbol]}$" for symbol in pieces[1::2])
    return "".join(pieces)


def escaped(text: str) -> str:
    """LaTeX that prints this text, whatever it holds. A letter that TeX lacks goes by its code."""
    latex = "".join(map(_letter, _breakable(re.sub(r"\s+", " ", text))))
    return re.sub(r"([$-])(?=\1)", r"\1{}", latex)  # neither $$ nor -- is two of its kind


def _breakable(text: str) -> str:
    """The text with its accents composed, and with places to break a word that is too long."""
    return re.sub(r"\S{40}(?=\S)", rf"\g<0>{_BREAK}", unicodedata.normalize("NFC", text))


def _letter(letter: str) -> str:
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    if " " <= letter <= "~":
        return letter
    parts = unicodedata.normalize("NFD", letter)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def _as_typed(line: str) -> str:
    """A line in typewriter letters, whose font has every ASCII sign in its own place."""
    return "".join(
        f"\\symbol{{{ord(letter)}}}" if letter in '\\{}_^~"<>|' else _letter(letter)
        for letter in _breakable(line)
    )


def _figure(plot: Plot) -> str:
    return "\n".join([
        r"\begin{figure}[!htbp]\centering",
        rf"\includegraphics[width=\linewidth,height=0.7\textheight,keepaspectratio]"
        f"{{{plot.name}.pdf}}",
        rf"\caption{{{prose(plot.caption)}}}\label{{fig:branchsim-{plot.name}}}",
        r"\end{figure}",
    ])  # fmt: skip


def _table(table: Table) -> Iterator[str]:
    heading, *rows = (" & ".join(map(prose, row)) + r" \\" for row in (table.columns, *table.rows))
    yield r"\begin{table}[!htbp]\centering"
    yield rf"\caption{{{prose(table.title)}.}}\smallskip\small"
    yield rf"{_AT_MOST_A_LINE}{{\begin{{tabular}}{{{'r' * len(table.columns)}}}"
    yield from (r"\hline", heading, r"\hline", *rows, r"\hline")
    yield r"\end{tabular}}"
    yield r"\end{table}"
