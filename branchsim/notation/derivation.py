"""A whole derivation: each name is defined before its use, and no line goes to waste."""

from collections.abc import Callable, Sequence

from branchsim._errors import brief, warn
from branchsim.notation import limits
from branchsim.notation.directives import FOR
from branchsim.notation.equations import Equation
from branchsim.notation.nodes import At, Average, Derivative, Differential, Limit, Series, walk
from branchsim.notation.places import Place, ReadingError, Source, refusal
from branchsim.notation.reader import Reader, head_of
from branchsim.notation.syntax.chains import Statement
from branchsim.notation.syntax.scanner import tokens_of
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.statements import statements_in
from branchsim.notation.syntax.symbols import DERIVATIVE
from branchsim.notation.syntax.tokens import first_fault
from branchsim.notation.vocabulary import Vocabulary

# A user who brings any other variable means an average of it, and no definition.
_ALWAYS_THERE = ("c", "N", "b", "d", "n")


def read_derivation(sources: Sequence[Source], vocabulary: Vocabulary) -> list[Equation]:
    """The claims in order. Definitions and directives carry from one source to the next.

    ``Var(c) = …``, ``⟨N⟩ = …`` and ``ds_n = …`` have the form of definitions. They are those if
    the derivation can be read so, and claims otherwise.
    """
    parts = _statements(sources, vocabulary)
    refusals = []
    for defining in _all_heads, _functions:
        attempt = _Derivation(vocabulary, parts, defining)
        try:
            equations = attempt.equations()
        except ReadingError as error:
            if not attempt.contested:
                raise
            refusals.append((attempt.progress, error))
            continue
        bare = [part for part in attempt.contested if not _functions(part)]
        if not bare or all(map(_is_algebraic, equations)):
            attempt.warn_of_contested()
            return equations
    attempt = _Derivation(vocabulary, parts, lambda _: False)
    try:
        return attempt.equations()
    except ReadingError as error:
        refusals.insert(0, (attempt.progress, error))
    raise max(refusals, key=lambda pair: pair[0])[1]


def _all_heads(_: Statement) -> bool:
    return True


def _functions(statement: Statement) -> bool:
    return len(head_of(statement) or ()) > 1


def _is_algebraic(equation: Equation) -> bool:
    nodes = [*walk(equation.left), *walk(equation.right)]
    beyond = Average | Derivative | Differential | At | Limit | Series
    is_plain = equation.relation == "=" and not equation.condition and not equation.values
    return is_plain and not any(isinstance(node, beyond) for node in nodes)


def _statements(sources: Sequence[Source], vocabulary: Vocabulary) -> list[Statement]:
    parts, count = [], 0
    for source in sources:
        tokens = tokens_of(source, lines=True)
        if fault := first_fault(tokens):
            raise fault
        for part in statements_in(tokens, vocabulary):
            if part.fault:
                raise part.fault
            if count + len(part.relations) > limits.EQUATIONS:
                cause = f"there are more equations than the limit of {limits.EQUATIONS:,}."
                raise refusal(
                    part.links[limits.EQUATIONS - count], cause, "Split them between runs."
                )
            count += len(part.relations)
            parts.append(part)
    return parts


class _Derivation(Reader):
    """One way to read the statements. ``defining`` says which contested ones are definitions."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        parts: Sequence[Statement],
        defining: Callable[[Statement], bool],
    ) -> None:
        super().__init__(vocabulary)
        self._parts, self._defining = parts, defining
        self._typed: dict[str, str] = {}
        self._idle: dict[str, Place] = {}  # directives that no claim has followed or used yet
        self.contested: list[Statement] = []
        self.progress = 0
        heads = [(part, head_of(part)) for part in reversed(parts)]
        self.names.later = {
            key(head[0].text): head[0].place
            for part, head in heads
            if head and not self._may_be_claim(part)
        }

    def _may_be_claim(self, statement: Statement) -> bool:
        """Before any definition is known, an average may be of any word."""
        word = statement.tokens[0].text
        is_average = self.names.kind_of(word) in ("average", "diff")
        return (
            word.startswith("⟨")
            or (is_average and _functions(statement))
            or self.is_contested(statement)
        )

    def _is_claim(self, statement: Statement) -> bool:
        if not self.is_contested(statement):
            return False
        words = self.names.averaging().words(head_of(statement) or [])
        is_users = any(kind == "variable" and name not in _ALWAYS_THERE for kind, name in words)
        if is_users or not self._defining(statement):
            return True
        self.contested.append(statement)
        return False

    def equations(self) -> list[Equation]:
        found: list[Equation] = []
        for part in self._parts:
            if part.directive:
                self._take_directive(part)
            else:
                found += self._take_chain(part)
            self.progress += 1
        self.progress = 0  # an unused definition says little for a way of reading
        self._no_unused_definition()
        self._no_idle_directive(list(self._idle))
        return found

    def warn_of_contested(self) -> None:
        """Of each definition that may well have been meant as a claim."""
        for part in self.contested:
            word = part.tokens[0].text
            if word.startswith("⟨") or _functions(part) or key(word) not in self.used:
                warn(
                    f"{part.place} defines {word}, and is not checked. If it is a claim, "
                    "exchange its two sides."
                )

    def _take_directive(self, part: Statement) -> None:
        before = dict(self.names.given)
        self.read(part)
        labels = [f"{part.directive}:"]
        if part.directive == FOR:
            given = self.names.given
            labels = [f"{FOR}: {name}" for name in given if given[name] is not before.get(name)]
        self._no_idle_directive(labels)
        self._idle |= dict.fromkeys(labels, part.place)

    def _take_chain(self, part: Statement) -> list[Equation]:
        equations = []
        for link, place in enumerate(part.links):
            reading = self.read(part, link)
            if reading.definition:
                self._typed[reading.definition.name] = part.tokens[0].text
            if self.size > 2 * limits.DERIVATION_SIZE:
                raise refusal(
                    place,
                    f"written out in full, the claims up to here pass the limit of "
                    f"{limits.DERIVATION_SIZE:,} numbers, names and operations.",
                    "Split them between runs.",
                )
            equations += reading.equations
        for equation in equations:
            served = [f"{name}:" for name in equation.settings]
            for label in served + [f"{FOR}: {name}" for name in equation.values]:
                self._idle.pop(label, None)
        return equations

    def _no_unused_definition(self) -> None:
        for name, definition in self.definitions.items():
            if name in self.used:
                continue
            typed = self._typed[name]
            if self.names.is_derivative(typed):
                raise refusal(definition.place, *DERIVATIVE)
            # Steps that all begin with a mistyped s_n would only be compared with each other.
            close = self.resembles(typed)
            if name in self.restated and not close:
                continue
            close = close or self.names.resembling(typed)
            raise refusal(
                definition.place,
                f"'{brief(typed)}' is a new name, so this line defines it, but no claim uses it."
                + (f" Did you mean '{close}'?" if close else ""),
                "Correct the name, use it in a claim, or put # before the line.",
            )

    def _no_idle_directive(self, labels: Sequence[str]) -> None:
        for label in labels:
            if label in self._idle:
                raise refusal(
                    self._idle[label],
                    f"this '{label}' applies to no claim.",
                    "Put it above the claims that it is for, or remove it.",
                )
