"""One statement, as the sides of ``a = b ≤ c`` and the condition that may follow them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from branchsim.notation import limits
from branchsim.notation.places import Place, ReadingError, ambiguous, refusal
from branchsim.notation.syntax.symbols import EQUALS, RELATIONS
from branchsim.notation.syntax.tokens import STARTS_OPERAND, Token, kinds, place_of, split

_FOR_ALL = ("∀", r"\forall", "for_all")


@dataclass(eq=False)
class Statement:
    """A chain of equations, or a directive. A directive has no sides, and nor has a fault."""

    tokens: list[Token]
    sides: list[list[Token]] = field(default_factory=list)
    signs: list[Token] = field(default_factory=list)
    """The relations between the sides. Each makes one link of the chain."""
    condition: list[Token] = field(default_factory=list)
    fault: ReadingError | None = None
    role: str = ""
    """What else than a claim it may be, by where it stands in its row. A ``premise`` may be a
    condition of the row's other statements, and so may an ``aside`` that names nothing measured.
    An ``unconditioned`` one may be meant under a condition that a later statement has."""

    @property
    def is_directive(self) -> bool:
        return self.tokens[0].kind == "directive"

    @cached_property
    def links(self) -> list[Place]:
        """Where each equation stands: the first from the start, the others by their right side."""
        places = [place_of(side) for side in self.sides]
        return [places[0].to(places[1]), *places[2:]] if places else [place_of(self.tokens)]

    def relation(self, link: int) -> str:
        return self.signs[link].kind.replace("==", "=")

    def left_of(self, link: int) -> list[Token]:
        """The side that a link is about. Equal sides are all compared with the first of them."""
        return self.sides[next((i for i in range(link, 0, -1) if self.relation(i - 1) != "="), 0)]

    @cached_property
    def head(self) -> list[Token]:
        """The name and the arguments, if the statement starts like ``A =`` or ``g(x, y) =``."""
        end = next((at for at, token in enumerate(self.tokens[:3]) if token.kind in EQUALS), 0)
        left = self.tokens[:end]
        if kinds(left) == ["word", "("]:
            arguments = split(left[1].inside, ",", ";")
            are_names = all(kinds(argument) == ["word"] for argument in arguments)
            return [left[0], *(argument[0] for argument in arguments)] if are_names else []
        return left if kinds(left) == ["word"] else []


def relations_in(tokens: Sequence[Token]) -> list[int]:
    """Where the relations stand that part two sides, and are not within a test."""
    places, in_test = [], False
    for at, token in enumerate(tokens):
        if token.kind in ("if", "for", "else"):
            in_test = token.kind != "else"
        elif token.kind in RELATIONS and not in_test:
            places.append(at)
    return places


def has_condition(tokens: Sequence[Token]) -> bool:
    """Whether the tokens end in a test that follows a ``for`` or an ``if``."""
    keywords = [token.kind for token in tokens if token.kind in ("if", "for", "else")]
    return keywords[-1:] in (["if"], ["for"])


def chain(whole: list[Token]) -> Statement:
    """The statement that these tokens make. They are refused if they make none."""
    place = place_of(whole)
    if place.end - place.start > limits.EQUATION_LENGTH:
        raise refusal(
            place,
            f"this equation is longer than the limit of {limits.EQUATION_LENGTH:,} characters.",
            "Split it up, with definitions for its parts.",
        )
    tokens, condition = _without_condition(whole)
    cuts = relations_in(tokens)
    if not cuts:
        raise refusal(
            place,
            "this is not an equation, since it has no =.",
            r"Start a further factor with * or \times, and write decimal points and not commas.",
        )
    sides = [tokens[start + 1 : end] for start, end in pairwise([-1, *cuts, len(tokens)])]
    for cut, (left, right) in zip(cuts, pairwise(sides), strict=True):
        if not left or not right:
            cause = f"this {tokens[cut].kind} has nothing on its {'right' if left else 'left'}."
            raise refusal(tokens[cut].place, cause, "Complete the equation.")
    for side in sides[1:-1]:
        if "or" in kinds(side) and "if" not in kinds(side):
            raise ambiguous(side[kinds(side).index("or")].place, "one of two equations", "both")
    if not any(token.is_latex for token in whole):
        _refuse_labels(sides[0], condition or sides[-1])
    return Statement(whole, sides, [tokens[cut] for cut in cuts], condition)


def _without_condition(tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """Part off what follows a ``for``, or an ``if`` that has no ``else``."""
    last_else = max((at for at, token in enumerate(tokens) if token.kind == "else"), default=-1)
    starts = [
        at
        for at, token in enumerate(tokens)
        if token.kind == "for" or (token.kind == "if" and at > last_else)
    ]
    if not starts:
        return tokens, []
    first, *rest = tokens[starts[0] :]
    is_for_all = first.text in _FOR_ALL
    if [token.text for token in rest[:1]] == ["all"]:
        is_for_all, rest = True, rest[1:]
    if not rest:
        cause = f"a condition is missing after '{first.text}'."
        raise refusal(first.place, cause, "Write one like F_c < 0.5.")
    if is_for_all and kinds(rest) == ["word"]:
        rest = []
    further = [tokens[at] for at in starts]
    return tokens[: starts[0]], [t.of_kind("and") if t in further else t for t in rest]


def _refuse_labels(first: list[Token], last: list[Token]) -> None:
    """Refuse an equation's number or a list's dash in plain text, which would change the claim."""
    for label, pair in (first[0], first[:2]), (last[-1], last[-2:]):
        is_number = label.kind == "(" and kinds(label.inside) == ["number"]
        is_factor = len(pair) == 2 and all(token.kind in STARTS_OPERAND for token in pair)
        if is_number and is_factor and pair[0].place.end < pair[1].place.start:
            raise refusal(
                label.place,
                "this is ambiguous: it can be read as a factor or as the equation's number.",
                "Join a factor with *, or put the number in a comment, after #.",
            )
    dash = first[0].place
    if dash.source.text.startswith("- ", dash.start):
        raise refusal(
            dash,
            "this is ambiguous: it can be read as a minus sign or as the dash of a list.",
            "Remove the dash, or the space after a minus sign.",
        )
