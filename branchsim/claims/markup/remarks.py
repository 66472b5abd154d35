r"""Words that stand beside the equations of a display, as in ``a = b \quad \text{(drainage)}``."""

import re
from collections.abc import Iterable

TEXT_COMMANDS = (r"\text", r"\textrm", r"\textit", r"\textnormal", r"\mbox", r"\hbox", r"\emph")
_GAP = r"(?:\s|[&,;~]|\\q?quad\b|\\[,;: ])"
_WORDS = re.compile(r"\\[a-z]+\s*\{((?:[^{}$_^=<>\\]|\\(?:eq|c|C)?ref\{[^{}]*\}|\\[ ,])*)\}")
_SET_APART = re.compile(rf"(?:^|\\\\|[&,;.]|\\q?quad){_GAP}*\Z")
_AFTER_OPERATOR = re.compile(rf"(?:[-+*/=<>]|\\(?:times|cdot|approx|[lg]eq?)){_GAP}*\Z")
_ENDS_ROW = re.compile(rf"(?:{_GAP}|\.|\\no(?:number|tag)\b)*+(?:\\\\|\\tag\b|\Z)")
_JOINING = re.compile(
    r"(?:(?:and|where|with|so|that|hence|thus|then|since|i\.e\.|therefore),? ?)+|.*:"
)
_NEAR = 80


def without_remarks(text: str, starts: Iterable[int]) -> str:
    """``starts`` are those of its outermost words. Nothing moves, since places count offsets."""
    for start in starts:
        if (found := _WORDS.match(text, start)) and (instead := _in_place_of(found)) is not None:
            ends = "\n" * found[0].count("\n")
            text = text[:start] + (instead + ends).ljust(len(found[0])) + text[found.end() :]
    return text


def _in_place_of(found: re.Match[str]) -> str | None:
    """None if the words may be part of the mathematics."""
    words = " ".join(found[1].split()).lower()
    before = found.string[max(found.start() - _NEAR, 0) : found.start()]
    after = found.string[found.end() : found.end() + _NEAR].partition(r"\\")[0]
    offers_a_form = words == "or" and "=" in after and not re.search(r"\b(for|if|at)\b", before)
    if _JOINING.fullmatch(words) or offers_a_form:
        return ","
    if words == "at":
        return " for"
    is_apart = _SET_APART.search(before) or words.startswith("(")
    is_remark = re.search("[a-z]{2}", words) and not re.match(r"\W*(otherwise|else)", words)
    is_last = _ENDS_ROW.match(found.string, found.end())
    return "" if is_apart and is_remark and is_last and not _AFTER_OPERATOR.search(before) else None
