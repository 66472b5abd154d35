"""One expression typed by a user, as a function. It is parsed and walked, never executed."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.notation import Node, Scope, Source, Vocabulary, evaluate, free_names
from branchsim.notation.grammar.names import Names
from branchsim.notation.grammar.parser import parse
from branchsim.notation.meaning.checks import check_free_names
from branchsim.notation.meaning.expansion import Expansion
from branchsim.notation.places import NOWHERE, Place, ReadingError, refusal
from branchsim.notation.syntax.scanner import tokens_of
from branchsim.reading.units import unit_kinds, unit_symbol

MAX_LENGTH = 2_000


class Expression:
    """Arithmetic in the named variables, in plain text, Unicode or LaTeX.

    ``names`` are the variables that it uses. If units of length are among the variables, a number
    with its unit is one value, as in ``r/1um``. ``params`` are further variables, which the user
    has named. None of those is a unit, not even ``m``.
    """

    def __init__(
        self, text: str, variables: Sequence[str], flag: str, params: Iterable[str] = ()
    ) -> None:
        self.text = " ".join(text.split())
        self._variables, self._params = tuple(variables), tuple(params)
        self._flag = flag
        with self._naming_the_flag():
            self._tree = self._read()
        self.names = free_names(self._tree)
        for name in self.names & {*self._variables} & {*self._params}:
            raise InputError(
                f"{name} has its own meaning in {flag}, so it cannot be a parameter too.\n"
                "Give the parameter another name."
            )

    def __call__(self, **values: ArrayLike) -> FloatArray:
        with self._naming_the_flag():
            return evaluate(self._tree, Scope(values))

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self._variables, self._flag, self._params)

    def _read(self) -> Node:
        if len(self.text) > MAX_LENGTH:
            raise refusal(NOWHERE, f"it is longer than the limit of {MAX_LENGTH:,} characters.", "")
        source = Source(self.text)
        tokens = tokens_of(source, "expression")
        if tokens and tokens[-1].kind in (".", ",") and tokens[-1].is_latex:
            del tokens[-1]
        if not tokens:
            raise refusal(NOWHERE, "it is empty.", "")
        units = [name for name in self._variables if "length" in unit_kinds(name)]
        symbols = {name: [unit_symbol(name, "length", self._flag)] for name in units}
        parameters = {name: symbols.get(name, []) for name in (*self._variables, *self._params)}
        vocabulary = Vocabulary(parameters=parameters, indexed=(), units=units)
        tree = parse(tokens, Names(vocabulary, is_option=True))
        place = Place(source, 0, len(self.text))
        tree = Expansion(vocabulary, {}, place)(tree)
        check_free_names([tree], vocabulary, (), place)
        return tree

    @contextlib.contextmanager
    def _naming_the_flag(self) -> Iterator[None]:
        try:
            yield
        except ReadingError as error:
            lines = [
                f"{self._flag} '{brief(self.text)}' cannot be used: {error.cause}",
                "" if error.place == NOWHERE else error.place.marked(),
                error.remedy,
                "If it is a parameter, give it a value with --param." * error.is_unknown_name,
                f"Write arithmetic in {', '.join(self._variables)} with + - * / ^, brackets, and "
                "functions such as exp, log, sqrt, min, max and where.",
            ]
            raise InputError("\n".join(filter(None, lines))) from None
