"""One statement, as the sides of ``a = b ≤ c`` and the condition that may follow them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.symbols import RELATIONS, UNCHECKABLE_RELATIONS
from branchsim.notation.syntax.tokens import ENDS_OPERAND, STARTS_OPERAND, Token, first_fault

_ALL = ("∀", r"\forall")


@dataclass(frozen=True, eq=False)
class Statement:
    """A chain of equations, or a directive. One with a fault has no sides."""

    tokens: list[Token]
    sides: list[list[Token]] = field(default_factory=list)
    relations: list[str] = field(default_factory=list)
    condition: list[Token] = field(default_factory=list)
    directive: str | None = None
    fault: ReadingError | None = None

    @property
    def place(self) -> Place:
        return as_typed(self.tokens)

    @cached_property
    def links(self) -> list[Place]:
        """Where each equation stands: the first from the start, the others by their right side."""
        places = [as_typed(side) for side in self.sides]
        return [places[0].to(places[1]), *places[2:]] if places else [self.place]

    def left_of(self, link: int) -> int:
        """The side that a link is about. Equal sides are all compared with the first of them."""
        return next((i for i in range(link, 0, -1) if self.relations[i - 1] != "="), 0)


def chain(tokens: list[Token]) -> Statement:
    try:
        return _chain(tokens)
    except ReadingError as error:
        return Statement(tokens, fault=error)


def signs(tokens: Sequence[Token]) -> list[int]:
    """Where the relations stand that part two sides, and are not within a test."""
    found, in_test = [], False
    for at, token in enumerate(tokens):
        if token.depth:
            continue
        if token.kind in ("if", "for", "else"):
            in_test = token.kind != "else"
        elif token.kind in RELATIONS and not in_test:
            found.append(at)
    return found


def _chain(whole: list[Token]) -> Statement:
    if fault := first_fault(whole):
        raise fault
    tokens, condition = _without_condition(whole)
    cuts = signs(tokens)
    for token in tokens:
        if token.kind == "if" and not token.depth:
            break
        if token.kind in UNCHECKABLE_RELATIONS and not token.depth:
            raise refusal(token.place, *UNCHECKABLE_RELATIONS[token.kind])
    if not cuts:
        raise refusal(
            whole[0].place.to(whole[-1].place),
            "this is not an equation, since it has no =.",
            "Write a claim such as s_n = 1 - F_c, with decimal points and not commas. "
            "Words belong in a comment, after #.",
        )
    sides = [tokens[start + 1 : end] for start, end in pairwise([-1, *cuts, len(tokens)])]
    for cut, left in zip(cuts, sides, strict=False):
        if not left or cut == len(tokens) - 1:
            cause = f"this {tokens[cut].kind} has nothing on its {'right' if left else 'left'}."
            raise refusal(tokens[cut].place, cause, "Complete the equation.")
    _no_labels(sides[0], condition or sides[-1])
    for side, cut in zip(sides[1:-1], cuts[1:], strict=True):
        _no_missing_row_end(side, tokens[cut])
        _no_alternative(side)
    relations = [tokens[cut].kind.replace("==", "=") for cut in cuts]
    return Statement(whole, sides, relations, condition)


def _without_condition(tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """Part off what follows a ``for``, or an ``if`` that has no ``else``."""
    outer = [(at, token.kind) for at, token in enumerate(tokens) if not token.depth]
    last_else = max((at for at, kind in outer if kind == "else"), default=-1)
    starts = [at for at, kind in outer if kind == "for" or (kind == "if" and at > last_else)]
    if not starts:
        return tokens, []
    condition = [
        token.of_kind("and") if at in starts else token
        for at, token in enumerate(tokens)
        if at > starts[0] and not (token.text == "all" and at - 1 in starts)
    ]
    is_for_all = len(condition) < len(tokens) - starts[0] - 1 or tokens[starts[0]].text in _ALL
    if is_for_all and [token.kind for token in condition] == ["word"]:
        return tokens[: starts[0]], []
    if not condition:
        cause = f"a condition is missing after '{tokens[starts[0]].text}'."
        raise refusal(tokens[starts[0]].place, cause, "Write one like F_c < 0.5.")
    return tokens[: starts[0]], condition


def _no_labels(left: list[Token], right: list[Token]) -> None:
    """Refuse an equation's number or a list's dash, which would change the claim."""
    for label, beside in (left[:3], left[2:4]), (right[-3:], right[-4:-2]):
        if [token.kind for token in label] != ["(", "number", ")"] or label[0].latex:
            continue
        if len(beside) == 2 and _is_product(*beside) and between(*beside).isspace():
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


def _no_alternative(side: list[Token]) -> None:
    """Refuse ``a = b or c = d``, whose middle side would be ``b or c``."""
    for token in side:
        if token.kind == "if" and not token.depth:
            return
        if token.kind == "or" and not token.depth:
            cause = "this is ambiguous: it can be read as one of two equations, or as both."
            raise refusal(token.place, cause, "If both hold, put a comma between them.")


def _no_missing_row_end(side: list[Token], equals: Token) -> None:
    """Refuse ``a = b`` above ``c = d`` in one row of LaTeX, which prints as a = bc = d."""
    for before, after in pairwise(side):
        is_break = not after.depth and _is_product(before, after) and "\n" in between(before, after)
        if is_break and "\n" not in between(after, equals):
            raise refusal(
                after.place,
                "this is ambiguous: it can be read as a new equation or as a factor of the last.",
                r"End the line above with \\, or join the two lines.",
            )


def _is_product(before: Token, after: Token) -> bool:
    is_argument = after.kind == "{"
    return before.kind in ENDS_OPERAND and after.kind in STARTS_OPERAND and not is_argument


def between(before: Token, after: Token) -> str:
    return Place(before.place.source, before.place.end, after.place.start).text


def as_typed(side: list[Token]) -> Place:
    """The side's stretch of text, with any ``\\left`` that the tokens have dropped."""
    place = side[0].place.to(side[-1].place)
    has_left = place.source.text.endswith("\\left", 0, place.start)
    return replace(place, start=place.start - has_left * len("\\left"))
