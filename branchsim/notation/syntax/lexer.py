"""The one lexer, which cuts plain text, Unicode and LaTeX alike into lexemes.

It works from an offset, and not through a whole text. So a caller can pass over verbatim text, or
take only the first letter of a word, as TeX does with the argument of a command.
"""

import re
from typing import NamedTuple

from branchsim.notation.syntax.spelling import LETTER, SUBSCRIPTS, SUPERSCRIPTS

# Numbers are Python's, so that 1_000 and 0x1f are one each.
_DIGITS = "[0-9](?:_?[0-9])*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?!\.)(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?"
_LEXEME = re.compile(
    rf"""[^\S\n]*+(?:
      (?P<word>{LETTER}(?:{LETTER}|[0-9\u0300-\u036f])*)
    | (?P<line>\n\s*)
    | (?P<command>\\(?:[A-Za-z@]+|[^\n]|))
    | (?P<number>0[xX](?:_?[0-9a-fA-F])+|0[oO](?:_?[0-7])+|0[bB](?:_?[01])+|{_DECIMAL})
    | (?P<comment>%[^\n]*)
    | (?P<script>[{SUPERSCRIPTS}]+|[{SUBSCRIPTS}]+)
    | (?P<sign>\#[1-9]|==>|<=>|\.\.\.?|\*\*|[<>=!:]=|[=-]>|.)
    | (?P<end>\Z)
    )""",
    re.VERBOSE,
)


class Lexeme(NamedTuple):
    kind: str
    """``word``, ``line``, ``command``, ``number``, ``comment``, ``script``, ``sign`` or ``end``.

    A ``line`` is a line end with all the white space after it, and a ``script`` is a run of raised
    or lowered characters.
    """
    text: str
    start: int
    end: int


def lexeme_at(text: str, at: int) -> Lexeme:
    """The first lexeme at or after this offset."""
    match = _LEXEME.match(text, at)
    assert match
    kind = str(match.lastgroup)
    return Lexeme(kind, match[kind], *match.span(kind))
