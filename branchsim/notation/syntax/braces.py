"""Braces that are no command's argument, and marks such as colours, which print no brackets."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from branchsim.notation.places import refusal
from branchsim.notation.syntax.lexer import Lexeme
from branchsim.notation.syntax.symbols import KEYWORDS, RELATIONS, UPRIGHT_D
from branchsim.notation.syntax.tokens import GAPS, ROW_ENDS, STARTS_OPERAND, Token, kinds

if TYPE_CHECKING:
    from branchsim.notation.syntax.scanner import Scanner

UNSEEN = "unseen"
"""The kind of a group that leaves no brackets in print, until its neighbours are known."""

_BREAKS = {*RELATIONS, *KEYWORDS.values(), *GAPS, *ROW_ENDS, ",", ";", ".", "⇒", ""}
_BETWEEN_HALVES = {r"\over": r"\frac", r"\choose": r"\binom"}
_UPRIGHT_D = re.compile(r"\s*\\rm +d\s*\}")


def add(scanner: "Scanner", tokens: list[Token], opener: Lexeme) -> None:
    """Take a pair of bare braces."""
    if scanner.match(_UPRIGHT_D):
        return scanner.add_word(tokens, opener.start, UPRIGHT_D)
    is_coloured = scanner.peek().text == r"\color"
    inside = scanner.sequence(opener, "}")
    group = scanner.token(UNSEEN, opener.start, "" if is_coloured else "{", *inside)
    if len(inside) <= 1 or (scanner.is_printed and not is_coloured):
        tokens += _opened(group)
    elif scanner.form == "expression" and not is_coloured:  # an option is never typeset
        tokens.append(group.of_kind("(", inside=scanner.unbroken(inside)))
    else:
        tokens.append(group)
    return None


def _opened(group: Token) -> list[Token]:
    """The tokens inside, which between them still cover all that was typed."""
    inside = list(group.inside)
    if inside:
        inside[0] = replace(inside[0], place=group.place.to(inside[0].place))
        inside[-1] = inside[-1].reaching(group.place)
    return inside


def resolved(tokens: list[Token]) -> list[Token]:
    r"""The tokens of one group, with its unseen groups opened and any ``\over`` made a fraction."""
    opened: list[Token] = []
    for token, after in zip(tokens, [*kinds(tokens[1:]), ""], strict=False):
        if token.kind != UNSEEN:
            opened.append(token)
        elif _brackets_would_matter(opened[-1].kind if opened else "", token, after):
            raise refusal(
                token.place,
                "this is ambiguous: it can be read with brackets or without, since LaTeX prints "
                "none here.",
                "Put round brackets around it.",
            )
        else:
            opened += _opened(token)
    for at, token in enumerate(opened):
        if token.kind in _BETWEEN_HALVES:
            halves = [token.of_kind("{", inside=half) for half in (opened[:at], opened[at + 1 :])]
            fraction = token.of_kind(_BETWEEN_HALVES[token.kind], inside=halves)
            return [replace(fraction, place=opened[0].place.to(opened[-1].place))]
    return opened


def _brackets_would_matter(before: str, group: Token, after: str) -> bool:
    inside = kinds(group.inside)
    if len(inside) < 2 or any(kind in RELATIONS for kind in inside):
        return False
    # A coloured "− q" is a further term, but q{−F} may be meant as a product.
    is_further_term = inside[0] in ("+", "-") and before in STARTS_OPERAND
    if is_further_term and group.text == "{":
        return True
    if "+" in inside[1:] or "-" in inside[1:]:
        starts_term = is_further_term or before in (*_BREAKS, "+")
        return not (starts_term and after in (*_BREAKS, "+", "-"))
    return before in ("/", "^", "√") or after in ("^", "!", "at")
