"""Where one equation ends and the next begins."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from branchsim.notation import limits
from branchsim.notation.operations import COMPARISONS
from branchsim.notation.places import Place, refusal
from branchsim.notation.syntax.parser import STARTS_OPERAND
from branchsim.notation.syntax.symbols import CLOSERS, INEQUALITY
from branchsim.notation.syntax.tokens import Token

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
    for (row, after_line), (following, is_below) in pairwise([*_rows(tokens), ([], False)]):
        _check_length(row)
        is_left_side = is_below and _first(following).kind in _EQUALS
        if current and _continues(current, row, after_line, is_left_side):
            current = _joined(current, row)
            _check_length(current)
            continue
        yield from _chains(current)
        current = [] if row[0].kind == "directive" else row
        if not current:
            yield row[0]
    yield from _chains(current)


def _rows(tokens: Sequence[Token]) -> Iterator[tuple[list[Token], bool]]:
    """Each row that holds anything, and whether only the end of a line came before it."""
    row: list[Token] = []
    after_line = True
    for token in tokens:
        if token.depth or token.kind not in ("line", "row"):
            row.append(token)
            continue
        if _holds_anything(row):
            yield row, after_line
            after_line = True
        row = []
        after_line = after_line and token.kind == "line"
    if _holds_anything(row):
        yield row, after_line


def _holds_anything(row: Sequence[Token]) -> bool:
    return any(token.kind not in _SPACING for token in row)


def _first(tokens: Iterable[Token]) -> Token:
    return next(token for token in tokens if token.kind not in _SPACING)


def _has_equals(tokens: Sequence[Token]) -> bool:
    return any(token.kind in _EQUALS and not token.depth for token in tokens)


def _continues(current: list[Token], row: list[Token], after_line: bool, is_left: bool) -> bool:
    """Whether the row goes on with the current equation. ``is_left`` if an = is just below it."""
    last, first = _first(reversed(current)), _first(row)
    is_indented = first.place.column > _first(current).place.column
    if first.kind == "directive":
        return False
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
        if not after_line or not is_indented:
            return False
    elif not after_line or _has_equals(row):
        return False
    elif _is_unfinished(current, first):
        return True
    elif not _is_broken_latex(current, row) or (is_left and not is_indented):
        return False
    elif not is_left:
        return True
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


def _is_broken_latex(current: list[Token], row: list[Token]) -> bool:
    """LaTeX that is pasted without its environment may still break between two factors."""
    is_next_line = _between(current[-1], row[0]).count("\n") == 1
    return is_next_line and all(any(token.latex for token in part) for part in (current, row))


def _joined(current: list[Token], row: list[Token]) -> list[Token]:
    last, first = _first(reversed(current)), _first(row)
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
    if not tokens or tokens[-1].kind not in _ENDS_OPERAND:
        return False
    marks = (t.kind for t in reversed(tokens) if not t.depth and t.kind in ("=", "if", "else"))
    return next(marks, "") != "if" and _has_equals(tokens)


def _chain(tokens: list[Token]) -> Chain:
    _check_length(tokens)
    sides: list[list[Token]] = [[]]
    signs: list[Token] = []
    in_test = False
    for token in tokens:
        if not token.depth and token.kind in ("if", "else"):
            in_test = token.kind == "if"
        if token.depth or in_test or token.kind not in (*_EQUALS, *COMPARISONS):
            sides[-1].append(token)
        elif token.kind not in _EQUALS:
            raise refusal(token.place, *INEQUALITY)
        elif not sides[-1] or token is tokens[-1]:
            hand = "right" if sides[-1] else "left"
            raise refusal(
                token.place, f"this = has nothing on its {hand}.", "Complete the equation."
            )
        else:
            sides.append([])
            signs.append(token)
    if len(sides) == 1:
        raise refusal(
            tokens[0].place.to(tokens[-1].place),
            "this is not an equation, since it has no =.",
            "Write a claim such as s_n = 1 - F_c, with decimal points and not commas. "
            "Words belong in a comment, after #.",
        )
    _no_labels(sides[0], sides[-1])
    for side, sign in zip(sides[1:-1], signs[1:], strict=True):
        _no_missing_row_end(side, sign)
    return Chain(sides, [_as_typed(side) for side in sides])


def _no_labels(left: list[Token], right: list[Token]) -> None:
    """Refuse an equation's number or a list's dash, which would change the claim."""
    for label, beside in (left[:3], left[2:4]), (right[-3:], right[-4:-2]):
        if [token.kind for token in label] != ["(", "number", ")"] or label[0].latex:
            continue
        if len(beside) == 2 and _is_product(*beside) and _between(*beside).isspace():
            raise refusal(
                label[0].place.to(label[-1].place),
                "this is ambiguous: it can be read as a factor or as the equation's number.",
                "Join a factor with *, or put the number in a comment, after #.",
            )
    dash = left[0].place
    if dash.source.text.startswith("- ", dash.start) and not any(token.latex for token in left):
        raise refusal(
            dash,
            "this is ambiguous: it can be read as a minus sign or as the dash of a list.",
            "Remove the dash, or the space after a minus sign.",
        )


def _no_missing_row_end(side: list[Token], equals: Token) -> None:
    """Refuse ``a = b`` above ``c = d`` in one row of LaTeX, which prints as a = bc = d."""
    for before, after in pairwise(side):
        is_break = (
            not after.depth and _is_product(before, after) and "\n" in _between(before, after)
        )
        if is_break and "\n" not in _between(after, equals):
            raise refusal(
                after.place,
                "this is ambiguous: it can be read as a new equation or as a factor of the last.",
                r"End the line above with \\, or join the two lines.",
            )


def _is_product(before: Token, after: Token) -> bool:
    is_argument = after.kind == "{"
    return before.kind in _ENDS_OPERAND and after.kind in STARTS_OPERAND and not is_argument


def _between(before: Token, after: Token) -> str:
    return Place(before.place.source, before.place.end, after.place.start).text


def _as_typed(side: list[Token]) -> Place:
    """The side's stretch of text, with any ``\\left`` that the tokens have dropped."""
    place = side[0].place.to(side[-1].place)
    has_left = place.source.text.endswith("\\left", 0, place.start)
    return replace(place, start=place.start - has_left * len("\\left"))
