"""The values of the parameters that claims share with the medium, the rule and the variables."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Self

from branchsim._errors import InputError
from branchsim.documents.directives import Values
from branchsim.model.params import ParamsLike, is_new_name, listed_params, usual_name
from branchsim.model.sharing import Functions
from branchsim.notation import Vocabulary
from branchsim.notation.syntax.spelling import key


@dataclass(frozen=True)
class Parameters:
    """The values that hold wherever no ``for:`` line gives others, by their usual names."""

    given: Values = field(default_factory=dict)
    """Those of ``--param``, and those of a given run."""
    defaults: Mapping[str, float] = field(default_factory=dict)
    """The defaults in the user's functions."""
    of_run: Mapping[str, float] = field(default_factory=dict)
    """Those with which a given run was grown. Nothing can change them."""

    @classmethod
    def read(cls, params: ParamsLike, functions: Functions, of_run: Mapping[str, float]) -> Self:
        given = {name: (value,) for name, value in of_run.items()} | listed_params(params)
        parameters = cls(given, functions.defaults, of_run)
        parameters._check_kept(given)
        return parameters

    @property
    def values(self) -> Values:
        return {name: (value,) for name, value in self.defaults.items()} | self.given

    def first(self, in_document: Values) -> dict[str, float]:
        """One value for every name that has any, with which to try a medium's expressions."""
        spelt = {usual_name(name): values for name, values in in_document.items()}
        return {name: values[0] for name, values in (spelt | self.values).items()}

    def for_claims(self, vocabulary: Vocabulary) -> Values:
        """Those that claims may name, as claims spell them.

        A function's argument that is called n or c hides no variable of the trees by its default.
        """
        taken = [n for n in self.values if not is_new_name(n) or vocabulary.is_taken(n)]
        for name in taken:
            if name in self.given and name not in self.of_run:
                raise InputError(
                    f"--param cannot set {name}, which has its own meaning in a claim.\n"
                    "Give that argument of your function another name."
                )
        return {
            key(name): values
            for name, values in self.values.items()
            if name not in taken
            if name in self.given or not vocabulary.tree_variable(key(name))
        }

    def listed(self, names: Collection[str], offered: Mapping[str, tuple[float, ...]]) -> Values:
        """The values of these names, where a claim is ``offered`` some by the lines above it."""
        values = self.values | {usual_name(name): each for name, each in offered.items()}
        self._check_kept(values)
        return {name: each for name, each in values.items() if name in names}

    def combinations(
        self, names: Collection[str], offered: Mapping[str, tuple[float, ...]]
    ) -> Iterator[dict[str, float]]:
        """Each way to choose one of those values for every name."""
        listed = self.listed(names, offered)
        return (dict(zip(listed, chosen, strict=True)) for chosen in product(*listed.values()))

    def _check_kept(self, values: Values) -> None:
        """Refuse values that the trees of a given run were not grown with."""
        for name, value in self.of_run.items():
            if values[name] != (value,):
                raise InputError(
                    f"--run was grown with {name} = {value:g}, and cannot take another value.\n"
                    "Leave out that value, or leave out --run to grow new trees."
                )
