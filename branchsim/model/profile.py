"""What ℓ and the junction rates have in common when they depend on the pore size F."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.params import joined
from branchsim.model.tabulation import END, Function

if TYPE_CHECKING:
    from branchsim.psd.making import PSD

LENGTHS = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """A function of F, with the table of constant strips that stands for it in the simulator."""

    edges: FloatArray
    values: FloatArray
    label: str
    function: Function | None = None
    """The true function, or None if the table is all there is."""
    text: str | None = None
    """The expression, if that is how it was given."""
    points: tuple[FloatArray, FloatArray] | None = None
    """F and the values, if it was given as points to join with straight lines."""
    params: Mapping[str, float] = field(default_factory=dict)
    """The value of each parameter in the expression."""
    scale: float = 1.0
    """What the expression has been multiplied by, to give a wanted α."""

    def __call__(self, f: ArrayLike) -> FloatArray:
        sizes = np.asarray(f, dtype=float)
        if self.function is None:
            return self._tabled(sizes)
        return self.function(sizes.ravel()).reshape(sizes.shape)

    def __repr__(self) -> str:
        return repr(self.label)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Profile)
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash(self.values.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.text, self.points, self.params, self.scale
        return type(self), (self.edges, self.values, self.label, None, *given)

    def _tabled(self, f: FloatArray) -> FloatArray:
        return self.values[np.searchsorted(self.edges[1:-1], f, side="right")]

    def _finite(self, f: ArrayLike) -> FloatArray:
        """The function's values, but the table's next to 0 and 1, where it may have none."""
        sizes = np.asarray(f, dtype=float)
        values = np.asarray(self(np.clip(sizes, END, 1 - END)))
        ends = (sizes < END) | (sizes > 1 - END)
        return np.where(ends, np.where(sizes < END, self.values[0], self.values[-1]), values)

    @cached_property
    def _jumps(self) -> FloatArray:
        """The corners of a table, or the sizes at which a function is found to jump."""
        if self.points is not None or self.function is None:
            corners = self.edges if self.points is None else np.unique(self.points[0])
            return corners[1:-1]
        edges = self.edges[(self.edges > 1e-6) & (self.edges < 1 - 1e-6)]
        edges = np.concatenate([[1e-6], edges, [1 - 1e-6]])
        left, right, values = edges[:-1], edges[1:], self(edges)
        before, after = values[:-1], values[1:]
        for _ in range(60):  # the half that changes more holds the jump, if there is one
            middle = (left + right) / 2
            value = self(middle)
            lower = abs(value - before) > abs(after - value)
            left, before = np.where(lower, left, middle), np.where(lower, before, value)
            right, after = np.where(lower, middle, right), np.where(lower, value, after)
        return np.unique(right[abs(after - before) > 1e-6 * (abs(after) + abs(before) + END)])


def names_a_table(text: str) -> bool:
    return text.lower().endswith(_TABLE_SUFFIXES) or os.path.isfile(text)


def label_of(function: Callable[[Any], Any]) -> str:
    name = getattr(function, "__name__", "<lambda>")
    return "a Python function" if name == "<lambda>" else f"{name}(F)"


@dataclass
class Context:
    """What a medium's expressions may name besides F. It notes the parameters that they use."""

    psd: "PSD | None" = None
    offered: Mapping[str, float] = field(default_factory=dict)
    used: dict[str, float] = field(default_factory=dict)

    def note(self, params: Mapping[str, float]) -> None:
        joined(self.offered, params)
        self.used = joined(self.used, params)


class Written:
    """An expression in F, in parameters, and in the radius r if there is a PSD."""

    def __init__(self, text: str, context: Context, flag: str, symbol: str) -> None:
        from branchsim.notation.expression import Expression

        psd, offered = context.psd, context.offered
        self.expression = Expression(text, ["F", "r", *LENGTHS], flag, offered)
        self.params = {name: offered[name] for name in offered if name in self.expression.names}
        context.note(self.params)
        self.text = self.expression.text
        self._psd = psd if "r" in self.expression.names else None
        if "r" in self.expression.names and psd is None:
            raise InputError(
                f"{flag} '{brief(text)}' uses the radius r, which F alone does not give.\n"
                f"Add --psd, or write {symbol} in terms of F."
            )

    def variables(self, f: FloatArray) -> dict[str, Any]:
        radius = np.nan if self._psd is None else self._psd.radius(f)
        return {"F": f, "r": radius, **LENGTHS, **self.params}

    def __call__(self, f: FloatArray) -> FloatArray:
        return self.expression(**self.variables(f))


def guarded(function: Callable[[Any], Any], shown: str) -> Function:
    """Wrap a user's function so that it takes an array, even if it was written for one F."""

    def one(f: float) -> float:
        try:
            return float(function(f))
        except Exception as error:
            raise InputError(
                f"{shown} raised {type(error).__name__} at F = {f:.6g}: "
                f"{brief(error, 200)}\nMake it return a positive number for every F inside (0, 1)."
            ) from error

    def many(f: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(function(f.copy()), dtype=float)
            except Exception:
                values = np.empty(())
            return values if values.shape == f.shape else np.array([one(x) for x in f.tolist()])

    return many
