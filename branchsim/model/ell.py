"""The segment length ℓ: a constant, or a function of the pore size F."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.profile import Context, Profile, Written, guarded, label_of, names_a_table
from branchsim.model.tabulation import Function, merged, tabulate
from branchsim.reading.numbers import number


class Ell(Profile):
    """ℓ(F), with the table of constant strips that stands for it in the simulator."""

    @property
    def formula(self) -> str | None:
        """The expression with its scale, if ℓ was given as one."""
        return f"{self.scale:.12g}*({self.text})" if self.text and self.scale != 1 else self.text

    def table_text(self) -> str:
        """A CSV file that gives these very strips when it is read."""
        corners_of_strips = np.repeat(self.edges, 2)[1:-1], np.repeat(self.values, 2)
        f, ell = self.points or corners_of_strips
        rows = zip(f.tolist(), ell.tolist(), strict=True)
        return "F,ell\n" + "".join(f"{size!r},{length!r}\n" for size, length in rows)

    def times(self, factor: float) -> Self:
        """The same shape at another scale."""
        shape = self.function
        return replace(
            self,
            values=factor * self.values,
            label=f"{factor:.6g}·({self.label})",
            function=shape and (lambda f: factor * shape(f)),
            points=self.points and (self.points[0], factor * self.points[1]),
            scale=factor * self.scale,
        )


def as_ell(value: Any, context: Context) -> float | Ell:
    """ℓ from a number, an expression, a table file or a function. A flat one becomes a number."""
    if isinstance(value, Ell):
        ell = value
        context.note(ell.params)
    elif callable(value):
        shown = "the function given as ell"
        ell = _tabulated(guarded(value, shown), label_of(value), shown)
    elif not isinstance(value, str | os.PathLike) or (isinstance(value, str) and _is_number(value)):
        return _constant(value)
    elif isinstance(value, os.PathLike) or names_a_table(value):
        from branchsim.model.ell_table import read_points

        ell = from_points(*read_points(Path(value)))
    else:
        written = Written(value, context, "--ell", "ℓ")
        ell = _tabulated(written, written.text, f"--ell '{brief(value)}'")
        ell = replace(ell, text=written.text, params=written.params)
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


def _tabulated(function: Function, label: str, shown: str) -> Ell:
    return Ell(*tabulate(function, shown, np.empty(0)), label, function)
