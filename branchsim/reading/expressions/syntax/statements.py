"""Where one equation ends and the next begins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from branchsim.reading.expressions import limits
from branchsim.reading.expressions.operations import COMPARISONS
from branchsim.reading.expressions.places import Place, refusal
from branchsim.reading.expressions.syntax.parser import STARTS_OPERAND
from branchsim.reading.expressions.syntax.symbols import CLOSERS, INEQUALITY
from branchsim.reading.expressions.syntax.tokens import Token

_EQUALS = ("=", "==")
_OPERATORS = ("+", "-", "*", "/", "^")
_ENDS_OPERAND = {"number", "word", "|", "∞", *CLOSERS.values()}
_SPACING = ("&", r"\quad")
_PUNCTUATION = (",", ";", ".")


@dataclass(frozen=True)
class Chain:
    """The sides of ``a = b = c``, and the whole of each as it was typed."""

    sides: list[list[Token]]
    places: list[Place]


def statements(tokens: Sequence[Token]) -> Iterator[Chain | Token]:
    """The chains of equations and the directives, in order."""
    current: list[Token] = []
    for row, after_line in _rows(tokens):
        if row[0].kind != "directive" and current and _continues(current, row, after_line):
            current = _joined(current, row)
            _check_length(current)
            continue
        yield from _chains(current)
        current = [] if row[0].kind == "directive" else row
        if not current:
            yield row[0]
    yield from _chains(current)


def without_spacing(tokens: Sequence[Token]) -> list[Token]:
    return [token for token in tokens if token.kind not in (r"\quad", "row") or _in_cases(token)]


def _in_cases(token: Token) -> bool:
    return token.kind == "row" and token.depth > 0


def _rows(tokens: Sequence[Token]) -> Iterator[tuple[list[Token], bool]]:
    """Each row that holds anything, and whether only the end of a line came before it."""
    row: list[Token] = []
    after_line = True
    for token in tokens:
        if token.depth or token.kind not in ("line", "row"):
            row.append(token)
            continue
        if _bare(row):
            yield row, after_line
            after_line = True
        row = []
        after_line = after_line and token.kind == "line"
    if _bare(row):
        yield row, after_line


def _bare(tokens: Sequence[Token]) -> list[Token]:
    return [token for token in tokens if token.kind not in _SPACING]


def _has_equals(tokens: Sequence[Token]) -> bool:
    return any(token.kind in _EQUALS and not token.depth for token in tokens)


def _continues(current: list[Token], row: list[Token], after_line: bool) -> bool:
    last, first = _bare(current)[-1], _bare(row)[0]
    if first.kind in _EQUALS or last.kind in (*_EQUALS, r"\frac"):
        return True
    if last.kind in _OPERATORS:
        if not _has_equals(row) or not _has_equals(current) or not after_line:
            return True
    elif last.kind in _PUNCTUATION:
        return False
    elif first.kind in _OPERATORS:
        if first.kind != "-" or not _has_equals(row) or row[0].kind == "&":
            return True
        if not after_line or first.place.column <= _bare(current)[0].place.column:
            return False
    else:
        return after_line and not _has_equals(row) and _is_unfinished(current, first)
    raise refusal(
        first.place,
        "this is ambiguous: the line can be read as a new equation or as the rest of the last.",
        "Join the two lines, or finish the last one with a full stop.",
    )


def _is_unfinished(current: list[Token], first: Token) -> bool:
    """Whether the line ends between the groups of a fraction, or just after a Σ or an ∫."""
    outer = [token.kind for token in current if not token.depth]
    if first.kind == "{" and outer[-3:] == [r"\frac", "{", "}"]:
        return True
    while outer[-3:-2] in (["_"], ["^"]) or outer[-2:-1] in (["_"], ["^"]):
        del outer[-2 if outer[-2] in "_^" else -3 :]
    return outer[-1:] in (["Σ"], ["∫"])


def _joined(current: list[Token], row: list[Token]) -> list[Token]:
    last, first = _bare(current)[-1], _bare(row)[0]
    if last.kind == first.kind == "-":
        cause = "this is ambiguous: the minus sign may be the last line's, repeated, or a second."
        raise refusal(first.place, cause, "Write the sign once.")
    # A sign may be repeated after a break, and a chain may have a comma before its next =.
    repeated = last.kind == first.kind and last.kind in (*_EQUALS, "+", "*")
    if repeated or (last.kind == "," and first.kind in _EQUALS):
        current = [token for token in current if token is not last]
    return current + row


def _check_length(tokens: Sequence[Token]) -> None:
    place = tokens[0].place.to(tokens[-1].place)
    if place.end - place.start > limits.EQUATION_LENGTH:
        raise refusal(
            place,
            f"this equation is longer than the limit of {limits.EQUATION_LENGTH:,} characters.",
            "Split it up, with definitions for its parts.",
        )


def _chains(tokens: list[Token]) -> Iterator[Chain]:
    """The equations of one row, which commas, gaps and arrows keep apart."""
    part: list[Token] = []
    gap = False
    for token in tokens:
        if token.kind == r"\quad" or (token.kind == "&" and not token.depth):
            gap = not token.depth
            continue
        ends = not token.depth and token.kind in (*_PUNCTUATION, "⇒")
        if token.kind == "and" and not token.depth and _is_whole(part):
            ends = True
        apart = gap and token.kind in STARTS_OPERAND and _is_whole(part)
        if part and (ends or apart):
            yield _chain(part)
            part = []
        if not ends and (part or token.kind != "and"):
            part.append(token)
        gap = False
    if part:
        yield _chain(part)


def _is_whole(tokens: Sequence[Token]) -> bool:
    in_test = sum((t.kind == "if") - (t.kind == "else") for t in tokens if not t.depth)
    return _has_equals(tokens) and tokens[-1].kind in _ENDS_OPERAND and not in_test


def _chain(tokens: list[Token]) -> Chain:
    _check_length(tokens)
    sides: list[list[Token]] = [[]]
    in_test = False
    for token in tokens:
        if not token.depth and token.kind in ("if", "else"):
            in_test = token.kind == "if"
        if token.depth or in_test or token.kind not in (*_EQUALS, *COMPARISONS):
            sides[-1].append(token)
        elif token.kind not in _EQUALS:
            raise refusal(token.place, *INEQUALITY)
        elif not sides[-1] or token is tokens[-1]:
            side = "right" if sides[-1] else "left"
            raise refusal(
                token.place, f"this = has nothing on its {side}.", "Complete the equation."
            )
        else:
            sides.append([])
    if len(sides) == 1:
        raise refusal(
            tokens[0].place.to(tokens[-1].place),
            "this is not an equation, since it has no =.",
            "Write a claim such as s_n = 1 - F_c, with decimal points and not commas. "
            "Words belong in a comment, after #.",
        )
    _no_equation_number(sides[-1])
    return Chain(sides, [_as_typed(side) for side in sides])


def _no_equation_number(side: list[Token]) -> None:
    if [token.kind for token in side[-3:]] == ["(", "number", ")"] and len(side) > 3:
        before, bracket = side[-4], side[-3]
        between = Place(before.place.source, before.place.end, bracket.place.start).text
        if before.kind in _ENDS_OPERAND and between.isspace() and not bracket.latex:
            raise refusal(
                bracket.place.to(side[-1].place),
                "this is ambiguous: it can be read as a factor or as the equation's number.",
                "Put * before a factor, or # before a number.",
            )


def _as_typed(side: list[Token]) -> Place:
    """The side's stretch of text, with any ``\\left`` that the tokens have dropped."""
    place = side[0].place.to(side[-1].place)
    has_left = place.source.text.endswith("\\left", 0, place.start)
    return replace(place, start=place.start - has_left * len("\\left"))
