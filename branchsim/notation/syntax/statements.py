"""Where one statement ends and the next begins."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from branchsim.notation import limits
from branchsim.notation.places import ReadingError, Source, refusal
from branchsim.notation.syntax.chains import Statement, between, chain, signs
from branchsim.notation.syntax.scanner import tokens_of
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.symbols import EQUALS, INEQUALITIES, RELATIONS
from branchsim.notation.syntax.tokens import ENDS_OPERAND, STARTS_OPERAND, Token, faulty
from branchsim.notation.vocabulary import Vocabulary

_OPERATORS = ("+", "-", "*", "/", "^")
_BOUNDING = (*INEQUALITIES, "∈")
_IN_A_RANGE = ("word", "number", "-", "/", r"\frac", "∞", ",", "(", ")", "[", "]", "{", "}")
_SPACING = ("&", r"\quad")
_PUNCTUATION = (",", ";", ".")


def statements(source: Source, vocabulary: Vocabulary) -> list[Statement]:
    """The chains of equations and the directives, in order. None is refused, but each may
    carry a fault."""
    return list(statements_in(tokens_of(source, lines=True), vocabulary))


def statements_in(tokens: Sequence[Token], vocabulary: Vocabulary) -> Iterator[Statement]:
    for row in _whole_rows(tokens):
        if row[0].kind == "directive":
            yield Statement(row, directive=row[0].text.partition(":")[0].lower())
        elif error := _too_long(row):
            yield Statement(row, fault=error)
        else:
            yield from map(chain, _with_conditions(_parts(row), vocabulary))


def _whole_rows(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """The rows, each with those that continue it."""
    current: list[Token] = []
    for (row, after_line), (following, is_below) in pairwise([*_rows(tokens), ([], False)]):
        is_left_side = is_below and _first(following).kind in RELATIONS
        is_open = current and current[0].kind != "directive" and not _too_long(current)
        try:
            if is_open and _continues(current, row, after_line, is_left_side):
                current = _joined(current, row)
                continue
        except ReadingError as error:
            current += [faulty(error, row[0].place), *row]
            continue
        if current:
            yield current
        current = row
    if current:
        yield current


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


def _has_relation(tokens: Sequence[Token]) -> bool:
    return any(token.kind in EQUALS and not token.depth for token in tokens) or bool(signs(tokens))


def _continues(current: list[Token], row: list[Token], after_line: bool, is_left: bool) -> bool:
    """Whether the row goes on with the current equation. ``is_left`` if an = is just below it."""
    last, first = _first(reversed(current)), _first(row)
    is_indented = first.place.column > _first(current).place.column
    if first.kind == "directive":
        return False
    if first.kind in (*RELATIONS, "for") or last.kind in (*RELATIONS, r"\frac"):
        return True
    if last.kind in _OPERATORS:
        if not _has_relation(row) or not _has_relation(current) or not after_line:
            return True
    elif last.kind in _PUNCTUATION:
        return False
    elif first.kind in _OPERATORS:
        if first.kind != "-" or not _has_relation(row) or row[0].kind == "&":
            return True
        if not after_line or not is_indented:
            return False
    elif not after_line or _has_relation(row):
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
    return outer[-1:] in (["Σ"], ["∏"], ["∫"], ["lim"])


def _is_broken_latex(current: list[Token], row: list[Token]) -> bool:
    """LaTeX that is pasted without its environment may still break between two factors."""
    is_next_line = between(current[-1], row[0]).count("\n") == 1
    return is_next_line and all(any(token.latex for token in part) for part in (current, row))


def _joined(current: list[Token], row: list[Token]) -> list[Token]:
    last, first = _first(reversed(current)), _first(row)
    if last.kind == first.kind == "-":
        cause = "this is ambiguous: the minus sign may be the last line's, repeated, or a second."
        raise refusal(first.place, cause, "Write the sign once.")
    # A sign may be repeated after a break, and a chain may have a comma before its next =.
    repeated = last.kind == first.kind and last.kind in (*RELATIONS, "+", "*")
    if repeated or (last.kind == "," and first.kind in RELATIONS):
        current = [token for token in current if token is not last]
    return current + row


def _too_long(tokens: Sequence[Token]) -> ReadingError | None:
    place = tokens[0].place.to(tokens[-1].place)
    if place.end - place.start <= limits.EQUATION_LENGTH:
        return None
    return refusal(
        place,
        f"this equation is longer than the limit of {limits.EQUATION_LENGTH:,} characters.",
        "Split it up, with definitions for its parts.",
    )


def _parts(tokens: list[Token]) -> Iterator[tuple[list[Token], bool]]:
    """What commas, gaps and arrows keep apart in one row, and whether an arrow came before it."""
    part: list[Token] = []
    gap = implied = False
    for token in tokens:
        if token.kind == r"\quad" or (token.kind == "&" and not token.depth):
            gap = not token.depth
            continue
        ends = not token.depth and token.kind in (*_PUNCTUATION, "⇒")
        if token.kind == "and" and not token.depth and _is_whole(part):
            ends = not any(earlier.kind == "for" and not earlier.depth for earlier in part)
        apart = gap and token.kind in STARTS_OPERAND and _is_whole(part)
        if part and (ends or apart):
            yield part, implied
            part, implied = [], False
        implied = implied or (ends and token.kind == "⇒")
        if not ends and (part or token.kind != "and"):
            part.append(token)
        gap = False
    if part:
        yield part, implied


def _is_whole(tokens: Sequence[Token]) -> bool:
    if not tokens or tokens[-1].kind not in ENDS_OPERAND:
        return False
    marks = (t.kind for t in reversed(tokens) if not t.depth and t.kind in ("=", "if", "else"))
    return next(marks, "") != "if" and _has_relation(tokens)


def _with_conditions(
    parts: Iterable[tuple[list[Token], bool]], vocabulary: Vocabulary
) -> list[list[Token]]:
    """The parts, with each that says where a claim holds joined to that claim."""
    joined: list[list[Token]] = []
    for part, implied in parts:
        has_claim = bool(joined) and not _is_range(joined[-1], vocabulary)
        if joined and part[0].kind in ("for", "if"):
            joined[-1] += [part[0].of_kind("for"), *part[1:]]
        elif has_claim and not implied and _is_range(part, vocabulary):
            joined[-1] += [part[0].of_kind("for"), *part]
        else:
            joined.append(part)
    return joined


def _is_range(part: list[Token], vocabulary: Vocabulary) -> bool:
    """Whether it only bounds what is not measured, as ``0 < F_c < F_0`` and ``q > 1`` do."""
    kinds = {token.kind for token in part}
    words = [key(token.text) for token in part if token.kind == "word"]
    return (
        bool(words)
        and not kinds.isdisjoint(_BOUNDING)
        and kinds <= {*_BOUNDING, *_IN_A_RANGE}
        and not any(vocabulary.canonical(w) in vocabulary.measured or w[0] == "⟨" for w in words)
        and not any(a.kind == "word" and b.kind in STARTS_OPERAND for a, b in pairwise(part))
    )
