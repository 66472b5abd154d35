"""The segment length ℓ: a constant, or a function of the pore size F."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.tabulation import Function, merged, tabulate
from branchsim.reading.expression import Expression
from branchsim.reading.numbers import number

if TYPE_CHECKING:
    from branchsim.psd.making import PSD

_LENGTHS = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True, eq=False, repr=False)
class Ell:
    """ℓ(F), with the table of constant cells that stands for it in the simulator."""

    edges: FloatArray
    values: FloatArray
    label: str
    function: Function | None = None
    """None if the table is all there is."""
    text: str | None = None
    """The expression, if that is how it was given."""
    points: tuple[FloatArray, FloatArray] | None = None
    """F and ℓ, if it was given as points to join with straight lines."""

    def __call__(self, f: ArrayLike) -> FloatArray:
        sizes = np.asarray(f, dtype=float)
        if self.function is None:
            return self.values[np.searchsorted(self.edges[1:-1], sizes, side="right")]
        return self.function(sizes.ravel()).reshape(sizes.shape)

    def __repr__(self) -> str:
        return repr(self.label)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Ell)
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash(self.values.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return Ell, (self.edges, self.values, self.label, None, self.text, self.points)

    def table_text(self) -> str:
        """A CSV file that gives these very cells when it is read."""
        f, ell = self.points or (np.repeat(self.edges, 2)[1:-1], np.repeat(self.values, 2))
        rows = zip(f.tolist(), ell.tolist(), strict=True)
        return "F,ell\n" + "".join(f"{size!r},{length!r}\n" for size, length in rows)


def as_ell(value: Any, psd: "PSD | None" = None) -> float | Ell:
    """ℓ from a number, an expression, a table file or a function. A flat one becomes a number."""
    if isinstance(value, Ell):
        ell = value
    elif callable(value):
        name = getattr(value, "__name__", "<lambda>")
        label = "a Python function" if name == "<lambda>" else f"{name}(F)"
        ell = _tabulated(_guarded(value), label, "the function given as ell")
    elif isinstance(value, os.PathLike) or (isinstance(value, str) and _names_a_file(value)):
        from branchsim.model.ell_table import read_points

        ell = from_points(*read_points(Path(value)))
    elif isinstance(value, str) and not _is_number(value):
        ell = _from_text(value, psd)
    else:
        return _constant(value)
    return float(ell.values[0]) if len(ell.values) == 1 else ell


def from_points(f: FloatArray, ell: FloatArray, label: str) -> Ell:
    """Straight lines between points in rising F from 0 to 1. A repeated F makes a step."""
    wide = np.diff(f) > 0
    if np.array_equal(ell[:-1][wide], ell[1:][wide]) and (ell > 0).all():
        return Ell(*merged(np.unique(f), ell[:-1][wide]), label)

    def function(sizes: FloatArray) -> FloatArray:
        return np.interp(sizes, f, ell)

    return Ell(*tabulate(function, f"ℓ from {label}", f), label, function, points=(f, ell))


def _constant(value: Any) -> float:
    ell = number(value, "--ell", infinite=not isinstance(value, str))
    if ell <= 0:
        raise InputError(
            f"--ell {brief(value)} is not positive, but ℓ is a mean volume. Give a number above 0."
        )
    return ell


def _is_number(text: str) -> bool:
    try:
        value = float(text)
    except ValueError:
        return False
    if value == math.inf:
        raise InputError(
            f"--ell {brief(text)} is not finite.\n"
            "Give a finite ℓ, or --alpha 1 for the capillary bundle, in which sizes never change."
        )
    return True


def _names_a_file(text: str) -> bool:
    return text.lower().endswith(_TABLE_SUFFIXES) or (os.path.isfile(text) and not _is_number(text))


def _from_text(text: str, psd: "PSD | None") -> Ell:
    expression = Expression(text, ["F", "r", *_LENGTHS], "--ell")
    if "r" in expression.names and psd is None:
        raise InputError(
            f"--ell '{brief(text)}' uses the radius r, which F alone does not give.\n"
            "Add --psd, or write ℓ in terms of F."
        )

    def function(f: FloatArray) -> FloatArray:
        r = psd.radius(f) if psd is not None and "r" in expression.names else np.nan
        return expression(F=f, r=r, **_LENGTHS)

    return _tabulated(function, expression.text, f"--ell '{brief(text)}'", expression.text)


def _tabulated(function: Function, label: str, shown: str, text: str | None = None) -> Ell:
    return Ell(*tabulate(function, shown, np.empty(0)), label, function, text)


def _guarded(function: Callable[[Any], Any]) -> Function:
    """A user's function over an array, even if it was written for one F at a time."""

    def one(f: float) -> float:
        try:
            return float(function(f))
        except Exception as error:
            raise InputError(
                f"the function given as ell raised {type(error).__name__} at F = {f:.6g}: "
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
