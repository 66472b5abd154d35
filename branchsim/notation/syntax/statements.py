"""Where one statement ends and the next begins.

Line ends, gaps, punctuation and joining words cut the tokens into pieces. A piece that goes on with
the one before it is joined to it again. The parts that are left make up rows, such as
``a = b, \\quad c = d``, in which one part may be the condition of another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from branchsim.notation.places import ReadingError, Source, ambiguous, refusal
from branchsim.notation.syntax.chains import Statement, chain, has_condition, relations_in
from branchsim.notation.syntax.scanner import Form, tokens_of
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.symbols import INEQUALITIES, RELATIONS
from branchsim.notation.syntax.tokens import (
    GAPS,
    OPERATORS,
    ROW_ENDS,
    STARTS_OPERAND,
    Token,
    kinds,
    place_of,
    words_in,
)
from branchsim.notation.vocabulary import Vocabulary

_STOPS = (";", ".", "⇒", "where", "and")
_SEPARATORS = (*ROW_ENDS, *GAPS, ",", *_STOPS)
_OF_A_TEST = ("for", "if", "else")
_BOUNDING = {*INEQUALITIES, "∈"}
_IN_A_RANGE = {"word", "number", "-", "/", r"\frac", "∞", "(", "[", "interval", *_BOUNDING}


@dataclass
class _Piece:
    before: set[str] = field(default_factory=set)
    """The kinds of the separators between it and the piece before."""
    tokens: list[Token] = field(default_factory=list)
    is_aligned: bool = False
    """Whether an ``&`` stands before its relation, as it does in an equation of its own."""
    has_several_rows: bool = False
    """Whether it is a chain with a link that starts a row."""
    ends_a_block: bool = False
    """Whether its condition stands apart from its row, and so may be for the rows above too."""
    fault: ReadingError | None = None

    @property
    def starts_row(self) -> bool:
        return not self.before.isdisjoint(ROW_ENDS)


def rows_of(
    source: Source, form: Form, vocabulary: Vocabulary, *, ignore_words: bool = False
) -> list[list[Statement]]:
    """The statements of each row, in order. A row that cannot be read is one with a fault."""
    tokens = tokens_of(source, form)
    if kinds(tokens[:1]) == ["cases"] and set(kinds(tokens[1:])) <= set(_SEPARATORS):
        tokens = [*tokens[0].inside]  # a system of equations behind one brace
    if ignore_words:
        tokens = [token.of_kind(r"\quad") if token.kind == "words" else token for token in tokens]
    rows: list[list[_Piece]] = []
    for part in _parts(_pieces(_with_lists_as_bounds(tokens, vocabulary)), vocabulary):
        if rows and _shares_row(rows[-1], part, vocabulary):
            rows[-1].append(part)
        else:
            rows.append([part])
    statements = [_statements(row, vocabulary) for row in rows]
    last = max((at for at, row in enumerate(rows) if row[-1].ends_a_block), default=0)
    for row in statements[: last if form == "display" else 0]:
        _mark_unconditioned(row)
    return statements


def _with_lists_as_bounds(tokens: Sequence[Token], vocabulary: Vocabulary) -> list[Token]:
    """The tokens with ``k ≥ 1`` for any ``k = 1, 2, …`` that follows an equation."""
    result = list(tokens)
    for at, (before, token) in enumerate(pairwise(tokens), start=1):
        if token.kind == "(" and before.kind in (",", *GAPS):
            _, *inside = _with_lists_as_bounds([before, *token.inside], vocabulary)
            result[at] = replace(token, inside=inside)
    for dots in reversed([at for at, token in enumerate(tokens) if token.kind == ".."]):
        first = dots
        while kinds(tokens[max(first - 2, 0) : first]) == ["number", ","]:
            first -= 2
        values = [token.value for token in tokens[first:dots:2]]
        is_counting = len(values) > 1 and all(
            a % 1 == 0 and b == a + 1 for a, b in pairwise(values)
        )
        is_endless = set(kinds(tokens[dots + 1 : dots + 2])) <= set(_SEPARATORS) - {","}
        if not (is_counting and is_endless and first >= 3):
            continue
        before, word, sign = tokens[first - 3 : first]
        is_beside = before.kind in (",", "for", *GAPS) and kinds([word, sign]) == ["word", "="]
        if is_beside and not vocabulary.is_taken(word.text):
            least = replace(tokens[first], place=place_of(tokens[first : dots + 1]))
            result[first - 1 : dots + 1] = sign.of_kind(">="), least
    return result


def _pieces(tokens: Sequence[Token]) -> Iterator[_Piece]:
    piece, in_test = _Piece(), False
    beside = ["", *kinds(tokens), ""]
    for token, before, after in zip(tokens, beside, beside[2:], strict=False):
        kind = token.kind
        if kind == "&" and (before in RELATIONS or after in RELATIONS):
            piece.is_aligned |= bool(piece.tokens)
        elif kind not in _SEPARATORS or (kind == "and" and in_test):
            piece.tokens.append(token)
            in_test = kind in ("for", "if") or (in_test and kind != "else")
        else:
            if piece.tokens:
                yield piece
                piece = _Piece()
            if kind in ROW_ENDS:
                piece.before -= {*GAPS}
            piece.before.add(kind)
            in_test &= kind in GAPS
    if piece.tokens:
        yield piece


def _parts(pieces: Iterator[_Piece], vocabulary: Vocabulary) -> list[_Piece]:
    """The pieces, each with those that go on with it."""
    parts: list[_Piece] = []
    for piece in pieces:
        if not parts or not _goes_on(parts[-1], piece, vocabulary):
            parts.append(piece)
            continue
        part, tokens, first = parts[-1], parts[-1].tokens, piece.tokens[0]
        if first.kind in (*RELATIONS, *OPERATORS) and tokens[-1].kind in STARTS_OPERAND | {"!"}:
            follows_another = piece.starts_row and len(parts) > 1 and not part.starts_row
            if follows_another or has_condition(tokens):
                cause = "this is ambiguous: it may go on with more than one thing before it."
                part.fault = refusal(first.place, cause, "Repeat the left side that it belongs to.")
        part.has_several_rows |= (
            piece.starts_row and first.kind in RELATIONS and bool(relations_in(tokens))
        )
        part.ends_a_block |= piece.starts_row and first.kind in ("for", "if")
        is_repeated = tokens[-1].kind == first.kind and first.kind in (*RELATIONS, "+", "*")
        tokens += piece.tokens[is_repeated:]
    return parts


def _goes_on(part: _Piece, piece: _Piece, vocabulary: Vocabulary) -> bool:
    last, first = part.tokens[-1].kind, piece.tokens[0].kind
    if "directive" in (last, first) or not piece.before.isdisjoint(_STOPS):
        return False
    if any(kind in (*RELATIONS, *_OF_A_TEST, "and", "or") for kind in (last, first)):
        return True
    if "," in piece.before or not (last in OPERATORS or first in OPERATORS):
        return False
    if last in OPERATORS or first != "-" or not relations_in(piece.tokens):
        return True
    # Here a piece such as "− c = d" may start an equation, or add a term to the last side.
    if not relations_in(part.tokens):
        return True
    is_flush = piece.tokens[0].place.column <= part.tokens[0].place.column
    is_own = piece.is_aligned or ("line" in piece.before and is_flush)
    if not is_own and not _is_range(piece.tokens, vocabulary):
        piece.fault = ambiguous(piece.tokens[0].place, "a new equation", "the rest of the last")
    return False


def _shares_row(row: list[_Piece], part: _Piece, vocabulary: Vocabulary) -> bool:
    """Whether the part may bear on the meaning of those in the row, or they on its meaning."""
    if "directive" in (row[0].tokens[0].kind, part.tokens[0].kind):
        return False
    if not part.starts_row or part.fault or part.before & {r"\quad", "⇒", "where"}:
        return True
    if {",", "row"} <= part.before and not part.is_aligned and _is_range(part.tokens, vocabulary):
        return True
    # In LaTeX, a row with no relation may hold a factor, a condition or a heading.
    return "row" in part.before and not (relations_in(part.tokens) and relations_in(row[0].tokens))


def _statements(row: list[_Piece], vocabulary: Vocabulary) -> list[Statement]:
    tokens = [token for part in row for token in part.tokens]
    if tokens[0].kind == "directive":
        return [Statement(tokens)]
    try:
        return _chains(row, vocabulary)
    except ReadingError as error:
        return [Statement(tokens, fault=error)]


def _chains(row: list[_Piece], vocabulary: Vocabulary) -> list[Statement]:
    parts: list[_Piece] = []
    for part in row:
        if part.fault:
            raise part.fault
        if "words" in kinds(part.tokens):
            raise refusal(
                part.tokens[kinds(part.tokens).index("words")].place,
                "the words beside this equation may be a condition.",
                r"Write a condition like \text{for } F_c < 0.5. If they are none, remove them or, "
                "in a manuscript, put the comment 'ignore-words' above the display.",
            )
        follows_claim = (
            parts and "⇒" not in part.before and not _is_range(parts[-1].tokens, vocabulary)
        )
        is_beside = not part.starts_row or r"\quad" in part.before
        if follows_claim and is_beside and _is_range(part.tokens, vocabulary):
            parts[-1].tokens = [*parts[-1].tokens, part.tokens[0].of_kind("for"), *part.tokens]
        else:
            parts.append(part)

    statements = [chain(part.tokens) for part in parts]
    last_arrow = max((at for at, part in enumerate(parts) if "⇒" in part.before), default=0)
    for at, (statement, part) in enumerate(zip(statements, parts, strict=True)):
        if at < last_arrow or (at and "where" in part.before):
            statement.role = "premise"
        elif at > last_arrow and part.tokens[-1].is_latex:
            statement.role = "aside"
        if statement.condition and part.has_several_rows:
            place = place_of(statement.condition)
            raise ambiguous(place, "a condition for its own row", "one for the whole chain")
    if statements[-1].condition:
        _mark_unconditioned(statements)
    return statements


def _mark_unconditioned(statements: list[Statement]) -> None:
    for statement in statements:
        if not statement.condition and not statement.role:
            statement.role = "unconditioned"


def _is_range(tokens: Sequence[Token], vocabulary: Vocabulary) -> bool:
    """Whether they only bound what is not measured, as ``0 < F_c < F_0`` and ``(q > 1)`` do."""
    if kinds(tokens) == ["("]:
        tokens = tokens[0].inside
    present, words = set(kinds(tokens)), [key(word) for word in words_in(tokens)]
    return (
        bool(words and present & _BOUNDING)
        and present <= _IN_A_RANGE
        and not any(vocabulary.canonical(w) in vocabulary.measured or w[0] == "⟨" for w in words)
        and not any(a.kind == "word" and b.kind in STARTS_OPERAND for a, b in pairwise(tokens))
    )
