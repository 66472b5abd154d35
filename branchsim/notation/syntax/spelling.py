"""One spelling for each letter and name, however it was typed."""

import functools
import re
import unicodedata

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = {
    **_SMALL,
    **{name.title(): letter.upper() for name, letter in _SMALL.items() if name != "sigma"},
    **{f"var{name}": _SMALL[name] for name in ("epsilon", "theta", "rho", "phi", "kappa")},
    **{f"up{name}": letter for name, letter in _SMALL.items()},
    "ell": "ℓ",
}
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ"
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱˣʸᶻᵃᵇᶜᵅᵏ"
FRACTIONS = "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_TEXT_FONTS = "text textrm textit textbf textup textnormal texttt textsf mbox hbox emph"
_MATH_FONTS = (
    "mathrm mathit mathsf mathtt mathnormal mathbb mathbbm mathds mathbf boldsymbol bm "
    "operatorname mathop"
)
TEXT_FONTS, MATH_FONTS = _TEXT_FONTS.split(), _MATH_FONTS.split()
LETTER = rf"(?:(?![{SUBSCRIPTS}{SUPERSCRIPTS}{FRACTIONS}Σⅆ])[^\W\d_])"

_LOOKALIKES = {
    "-": "−–‐‑‒﹣", "*": "×·⋅∙∗•", "/": "÷∕⁄", "'": "′’", "Σ": "∑", "Δ": "∆", "ℓ": "ℓ𝓁",
    "⟨": "\u2329\u3008‹", "⟩": "\u232a\u3009›", "|": "∣", "≤": "⩽≦", "≥": "⩾≧",
    " ": "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff\xad",
}  # fmt: skip
_USUAL = {other: usual for usual, others in _LOOKALIKES.items() for other in others}
_DECORATION = re.compile(
    rf"\\(?:{'|'.join(TEXT_FONTS + MATH_FONTS)}|rm|it|left|right)(?![A-Za-z])|\\[,;:! ]|[{{}}\s]"
)


@functools.lru_cache(maxsize=4096)
def _usual(letter: str) -> str:
    if letter in f"\n{SUBSCRIPTS}{SUPERSCRIPTS}ⅆℙ𝟙":
        return letter
    if letter.isspace():
        return " "
    if letter not in _USUAL and not unicodedata.decomposition(letter).startswith(("<su", "<circ")):
        simple = unicodedata.normalize("NFKC", letter)
        letter = simple if len(simple) == 1 else letter
    return _USUAL.get(letter, letter)


def folded(text: str) -> str:
    """The text with italic letters, odd dashes and the like made plain. Offsets do not move."""
    return "".join(map(_usual, text))


def on_the_line(script: str) -> str:
    """Raised or lowered characters as ordinary ones."""
    return unicodedata.normalize("NFKC", script).replace("−", "-").replace("ɑ", "α")


def subscript(text: str) -> str:
    """What stood in the braces of a subscript, as it is written after a name."""
    text = re.sub(r"\\([A-Za-z]+)", lambda word: GREEK.get(word[1], word[0] + " "), text)
    text = _DECORATION.sub("", text.replace(r"\ast ", "*")).replace("\\", "")
    text = re.sub(f"[{SUPERSCRIPTS}]+", lambda run: "^" + on_the_line(run[0]), text)
    text = re.sub(f"[{SUBSCRIPTS}]+", lambda run: "_" + on_the_line(run[0]), text)
    return f"_{text}" if re.fullmatch(rf"(?:{LETTER}|[0-9])+", text) else f"_{{{text}}}"


@functools.lru_cache(maxsize=4096)
def key(word: str) -> str:
    """The spelling by which a name is known: ``psi_n`` is ``ψ_n``."""
    word = re.sub("[A-Za-z]+", lambda run: GREEK.get(run[0], run[0]), word)
    return unicodedata.normalize("NFC", word)
