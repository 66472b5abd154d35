"""Where a name ends: its letters, accent, subscript and primes, in any notation."""

import re

from branchsim.notation.syntax import spelling, symbols
from branchsim.notation.syntax.spelling import GREEK, LETTER

_LONGEST_GROUP = 500
_RUN = re.compile(rf"{LETTER}(?:{LETTER}|[0-9\u0300-\u036f])*")
_COMMAND = re.compile(r"\\([A-Za-z]+)\*?")
_OLD_FONT = re.compile(r"\{ *\\(?:rm|it) +([A-Za-z]+) *\}")
_PLAIN_SUBSCRIPT = re.compile(rf"\\?_((?:{LETTER}|[0-9])+|[-+*])")
_UNDERSCORE = re.compile(r" *_ *")
_LOWERED = re.compile(f"[{spelling.SUBSCRIPTS}]+")
_MARK = re.compile(r"'|\^(?:\\prime|\{\\prime\})|(\^(?:\*|\\ast|\\star|\{(?:\*|\\ast|\\star)\}))")
_BRACED_LETTER = re.compile(rf"\{{ *({LETTER}|\\[A-Za-z]+) *\}}(?= *_)")
_POWER = re.compile(
    rf"\^[0-9]|\^\{{(?:[^{{}}]|\{{[^{{}}]*\}}){{1,80}}\}}|[{spelling.SUPERSCRIPTS}]+"
)
_GAP = re.compile(r"\s*")
_OPERATOR_NAMES = {*symbols.FUNCTION_SPELLINGS, *symbols.RECIPROCALS, *symbols.AVERAGES}
_METRE = re.compile(r" *(?:m\b|\\(?:mathrm|text)\{m\})")


def braced(text: str, at: int) -> tuple[int, int] | None:
    """Where the inside of the braces that come next starts and ends."""
    start = _after_gap(text, at) + 1
    if text[start - 1 : start] != "{":
        return None
    depth = 1
    for found in re.finditer(r"\\.|[{}]", text[start : start + _LONGEST_GROUP]):
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        if depth == 0:
            return start, start + found.start()
    return None


def word_at(text: str, at: int, nesting: int = 0) -> tuple[str, int] | None:
    """The name that starts here, and where it ends. Glued names come as one."""
    stem = _stem(text, at, nesting) if nesting < 5 else None
    if stem is None:
        return None
    word, at = stem
    marks = ""
    while True:
        if found := _MARK.match(text, at):
            marks, at = marks + ("^*" if found[1] else "'"), found.end()
        elif lowered := _subscript(text, at):
            word, at = word + lowered[0], lowered[1]
        else:
            return word + marks, at


def letter_at(text: str, at: int) -> tuple[str, int] | None:
    """The name that starts here, without its subscript: the b of ``\\int^b_a``."""
    return _stem(text, at, 0)


def braced_word_at(text: str, at: int) -> tuple[str, int] | None:
    """The name ``{F}_c``."""
    if (found := _BRACED_LETTER.match(text, at)) and (stem := _stem(found[1], 0, 0)):
        lowered = _subscript(text, found.end())
        return lowered and (stem[0] + lowered[0], lowered[1])
    return None


def subscript_after_power(text: str, at: int) -> tuple[str, int, int] | None:
    """The subscript of ``F^2_c``, with where it starts and ends, if the power starts here."""
    if (power := _POWER.match(text, at)) and (lowered := _subscript(text, power.end())):
        plain = _PLAIN_SUBSCRIPT.match(text, power.end())
        if not plain or len(plain[1]) == 1:  # or the power might be of a name glued to it
            return lowered[0], power.end(), lowered[1]
    return None


def _stem(text: str, at: int, nesting: int) -> tuple[str, int] | None:
    if text.startswith("ⅆ", at):
        return "d", at + 1
    if found := _RUN.match(text, at):
        return found[0], found.end()
    if found := _OLD_FONT.match(text, at):
        return found[1], found.end()
    if not (found := _COMMAND.match(text, at)):
        return None
    command, end = found[1], found.end(1)
    if command in ("Delta", "delta"):
        # A change in something is one name. It is split again if Δ has a meaning of its own.
        rest = word_at(text, _after_gap(text, end), nesting + 1)
        if rest and rest[0] not in (*symbols.KEYWORDS, "d"):
            return GREEK[command] + spelling.key(rest[0]), rest[1]
    if command == "mu" and (metre := _METRE.match(text, end)):
        return "μm", metre.end()
    if command in GREEK or command in ("dd", "differential"):
        return GREEK.get(command, "d"), end
    if command in _OPERATOR_NAMES and found[0] not in symbols.SIGNS:
        return command, end
    if command in symbols.ALPHABETS and (inner := _argument(text, found.end(), nesting + 1)):
        return symbols.ALPHABETS[command] + inner[0], inner[1]
    if command in spelling.FONTS or command in symbols.ACCENTS:
        inner = _argument(text, found.end(), nesting + 1)
        if inner and command in symbols.ACCENTS:
            letter, mark, lowered = spelling.key(inner[0]).partition("_")
            return letter + symbols.ACCENTS[command] + mark + lowered, inner[1]
        return inner
    return None


def _argument(text: str, at: int, nesting: int) -> tuple[str, int] | None:
    """The argument of a command, if it is one name."""
    if group := braced(text, at):
        inner = word_at(text[group[0] : group[1]].strip() + "\n", 0, nesting)
        whole = inner and inner[1] == len(text[group[0] : group[1]].strip())
        return (inner[0], group[1] + 1) if inner and whole else None
    at = _after_gap(text, at)
    if _RUN.match(text, at):
        return text[at], at + 1
    return _stem(text, at, nesting) if nesting < 5 else None


def _subscript(text: str, at: int) -> tuple[str, int] | None:
    if found := _PLAIN_SUBSCRIPT.match(text, at):
        return spelling.subscript(found[1]), found.end()
    if found := _LOWERED.match(text, at):
        return spelling.subscript(spelling.on_the_line(found[0])), found.end()
    if not (found := _UNDERSCORE.match(text, at)):
        return None
    at = found.end()
    command = _COMMAND.match(text, at)
    if command and command[1] in GREEK:
        return "_" + GREEK[command[1]], command.end(1)
    if command and command[1] in ("min", "max"):
        return "_" + command[1], command.end(1)
    if group := braced(text, command.end() if command and command[1] in spelling.FONTS else at):
        return spelling.subscript(text[group[0] : group[1]]), group[1] + 1
    return (f"_{text[at]}", at + 1) if re.match("[A-Za-z0-9]", text[at : at + 1]) else None


def _after_gap(text: str, at: int) -> int:
    found = _GAP.match(text, at)
    return found.end() if found else at
