"""Brackets that only their surroundings show to be brackets, or to be none."""

from dataclasses import replace

from branchsim.notation import limits
from branchsim.notation.places import refusal
from branchsim.notation.syntax.symbols import BOX, CLOSERS, HIGHLIGHT, KEYWORDS, RELATIONS
from branchsim.notation.syntax.tokens import (
    ENDS_OPERAND,
    STARTS_OPERAND,
    Token,
    closer,
    faulty,
    with_depths,
)

_BREAKS = {*RELATIONS, *KEYWORDS.values(), ",", ";", ".", "⇒", "&", r"\quad", "line", "row"}
_BEFORE_A_TERM = {"+", "column", *_BREAKS, *CLOSERS}
_AFTER_A_TERM = {"+", "-", "column", *_BREAKS, *CLOSERS.values()}
_TAKES_A_GROUP = ("^", "_", r"\frac", "√")


def without_highlights(tokens: list[Token]) -> list[Token]:
    """Colours, boxes and braces beneath change nothing, where print leaves no doubt of that."""
    tokens = list(tokens)
    for start, token in reversed(list(enumerate(tokens))):  # so that inner ones go first
        if token.kind != "{" or token.text not in (BOX, HIGHLIGHT):
            continue
        end = closer(tokens, start)
        inside = [part.kind for part in tokens[start + 1 : end] if part.depth == token.depth + 1]
        before = tokens[start - 1].kind if start else "row"
        after = tokens[end + 1].kind if end + 1 < len(tokens) else "row"
        if not any(kind in RELATIONS for kind in inside):
            if token.text == BOX or before in _TAKES_A_GROUP:
                continue
            if _brackets_would_matter(before, inside, after):
                error = refusal(
                    token.place.to(tokens[end].place),
                    "this is ambiguous: what is marked here can be read with brackets or without.",
                    "Put brackets around it.",
                )
                tokens.insert(start, faulty(error, token.place, token.depth))
                continue
        tokens[start : end + 1] = with_depths(tokens[start + 1 : end], token.depth)
    return tokens


def _brackets_would_matter(before: str, inside: list[str], after: str) -> bool:
    if any(kind in ("+", "-") for kind in inside[1:]):
        starts_term = before in _BEFORE_A_TERM or (inside[0] in "+-" and before in ENDS_OPERAND)
        return not (starts_term and after in _AFTER_A_TERM)
    is_one_thing = len(inside) == 1 or (len(inside) == 2 and inside[0] in CLOSERS)
    return not is_one_thing and (before == "/" or after in ("^", "!", "at"))


def with_means(tokens: list[Token]) -> list[Token]:
    """Make one name of ``<d>`` and of ``⟨d⟩``, and brackets of the signs in ``<c^2>``."""
    result: list[Token] = []
    waiting: list[int] = []  # each < that may yet turn out to be a bracket
    for at, token in enumerate(tokens):
        while waiting and result[waiting[-1]].depth > token.depth:
            waiting.pop()
        opener = waiting[-1] if waiting and result[waiting[-1]].depth == token.depth else None
        following = tokens[at + 1].kind if at + 1 < len(tokens) else "row"
        if opener is not None and _closes_mean(result, opener, token, following):
            result[opener] = result[waiting.pop()].of_kind("⟨")
            place = replace(token.place, end=token.place.end - (token.kind == ">="))
            result.append(replace(token.of_kind("⟩"), place=place))
            _join_name(result)
            if token.kind == ">=":
                result.append(Token("=", "=", replace(token.place, start=place.end), token.depth))
            continue
        if token.kind == "<":
            waiting.append(len(result))
        elif token.kind in _BREAKS:
            waiting = [
                start
                for start in waiting[-limits.BRACKET_DEPTH :]
                if result[start].depth < token.depth
            ]
        result.append(token)
        _join_name(result)
    return with_depths(result)


def _closes_mean(tokens: list[Token], opener: int, token: Token, following: str) -> bool:
    """Whether this > ends a mean that began at the opener, and is not a second comparison."""
    if (token.kind != ">" and token.text != ">=") or not (inside := tokens[opener + 1 :]):
        return False
    if [part.kind for part in inside] == ["word"]:
        return True
    if not opener or tokens[opener - 1].kind not in ENDS_OPERAND:
        return True
    is_tight = (
        tokens[opener].place.end == inside[0].place.start
        and inside[-1].place.end == token.place.start
    )
    return is_tight and (following not in STARTS_OPERAND if token.kind == ">" else not token.depth)


def _join_name(tokens: list[Token]) -> None:
    if tokens[-1].kind == "⟩" and [token.kind for token in tokens[-3:-1]] == ["⟨", "word"]:
        first, word, last = tokens[-3:]
        place = first.place.to(last.place)
        tokens[-3:] = [Token("word", f"⟨{word.text}⟩", place, first.depth, first.latex)]
