"""A position in the tokens of one expression."""

from collections.abc import Sequence
from dataclasses import replace

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Apply, Node
from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.symbols import CLOSERS
from branchsim.notation.syntax.tokens import Token, closer, with_depths


class Cursor:
    def __init__(self, tokens: Sequence[Token], names: Names) -> None:
        last = tokens[-1].place
        self.tokens = [*tokens, Token("end", "", Place(last.source, last.end, last.end), -1)]
        self.at = 0
        self.names = names
        self.latex = any(token.latex for token in tokens)

    @property
    def token(self) -> Token:
        return self.tokens[self.at]

    @property
    def last(self) -> Token:
        return self.tokens[self.at - 1]

    @property
    def glued(self) -> bool:
        """Whether the next token follows the last with no space."""
        return self.token.place.start <= self.last.place.end

    def ahead(self, steps: int = 1) -> Token:
        return self.tokens[min(self.at + steps, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.token
        self.at += token.kind != "end"
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.token.kind in kinds else None

    def expect(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self.unexpected(wanted=kind)
        return self.take()

    def closer(self, opener: int) -> int:
        """The position of the bracket that closes the one at this position."""
        return closer(self.tokens, opener)

    def outermost(self, opener: int, kind: str) -> list[int]:
        """The positions of this kind of token that are directly inside a bracket."""
        wanted = kind, self.tokens[opener].depth + 1
        inside = range(opener + 1, self.closer(opener))
        return [at for at in inside if (self.tokens[at].kind, self.tokens[at].depth) == wanted]

    def comes(self, *kinds: str) -> bool:
        """Whether the next tokens are of these kinds."""
        return all(self.ahead(steps).kind == kind for steps, kind in enumerate(kinds))

    def at_lone_variable(self) -> bool:
        """Whether a bracket comes next that holds one variable and no more."""
        if not (self.comes("(", "word", ")") or self.comes("[", "word", "]")):
            return False
        kind, name = self.names.meaning(self.ahead().text) or ("", "")
        if self.names.alone:
            return kind in ("bound", "parameter") and name not in self.names.vocabulary.units
        return kind in ("bound", "parameter") and self.names.is_variable(name)

    def unwrap_braces(self) -> None:
        """Drop the braces around a round bracket that comes next, as SymPy prints them."""
        at = self.at
        if self.comes("{", "(") and (end := self.closer(at)) == self.closer(at + 1) + 1:
            self.tokens[at : end + 1] = with_depths(self.tokens[at + 1 : end], self.token.depth)

    def split(self, pieces: Sequence[str]) -> None:
        """Put several tokens in the place of the next one."""
        token, start = self.token, self.token.place.start
        as_typed = len(token.place.text) == len(token.text)
        parts = []
        for piece in pieces:
            place = Place(token.place.source, start, start + len(piece))
            parts.append(replace(token, text=piece, place=place if as_typed else token.place))
            start += len(piece)
        self.tokens[self.at : self.at + 1] = parts

    def meaning(self) -> tuple[str, str]:
        """What the next word names, once it is parted from any names glued to it."""
        if meaning := self.names.meaning(self.token.text):
            return meaning
        ways = self.names.readings(self.token.text)
        if len(ways) != 1:
            raise self.names.unknown(self.token)
        self.split(ways[0])
        return self.meaning()

    def since(self, start: int) -> Place:
        return self.tokens[start].place.to(self.last.place)

    def typed(self, start: int, end: int | None = None) -> str:
        """The text from one position up to another, to quote in a message."""
        tokens = self.tokens[start : self.at if end is None else end]
        if len({token.place for token in tokens}) < len(tokens) < 3:
            return "".join(token.text for token in tokens)
        if len(tokens) == 1 and tokens[0].kind == "word":
            return tokens[0].text
        return brief(" ".join(tokens[0].place.to(tokens[-1].place).text.split()), 40)

    def apply(self, operation: str, *arguments: Node) -> Node:
        return self.within_limits(Apply(operation, arguments))

    def within_limits(self, node: Node) -> Node:
        if node.depth > limits.OPERATION_DEPTH:
            raise too_deep(self.last.place)
        if node.size > limits.CLAIM_SIZE:
            raise too_large(self.last.place)
        return node

    def ambiguous(self, start: int, first: str, second: str) -> ReadingError:
        return refusal(
            self.since(start),
            f"this is ambiguous: it can be read as {first} or as {second}.",
            "Write the one that you mean.",
        )

    def unexpected(self, wanted: str = "") -> ReadingError:
        token = self.token
        typed = brief(token.place.text)
        if token.kind == "end":
            missing = f"'{wanted}'" if wanted else "something"
            cause = f"{missing} is missing after '{brief(self.last.place.text)}'."
            return refusal(token.place, cause, "Complete the expression.")
        remedy = {
            ",": "Write decimals with a point, and each claim as a whole equation.",
            "_": "Put a subscript straight after its name.",
            "=": "Check the brackets. Inside where(...), write == to compare.",
            "∂": "Write a derivative like ∂s_n/∂F_c.",
            "∞": "∞ can only be a bound of a sum or an integral, or the point of a limit.",
        }.get(token.kind, "Check the signs and brackets around it. Words belong after #.")
        if self.names.alone and token.kind in ("=", ","):
            remedy = "Give one expression, with no left side, and decimals with a point."
        if token.kind in CLOSERS.values() and not wanted:
            return refusal(token.place, f"something is missing before '{typed}'.", remedy)
        return refusal(token.place, f"'{typed}' cannot be read here.", remedy)


def too_deep(place: Place) -> ReadingError:
    return refusal(
        place,
        f"this is nested deeper than the limit of {limits.OPERATION_DEPTH} operations.",
        "Write it more simply.",
    )


def too_large(place: Place) -> ReadingError:
    return refusal(
        place,
        f"written out in full, this passes the limit of {limits.CLAIM_SIZE:,} numbers, names and "
        "operations.",
        "Write it more simply, with fewer definitions inside each other.",
    )
