"""From ``--ell``, ``--param`` and ``--unknown`` to a shape of ℓ that can be searched."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.fitting.model import FAR
from branchsim.fitting.shape import MOST_STRIPS, SPAN, Shape, Unknown
from branchsim.model.ell import Ell, as_ell
from branchsim.model.params import ParamsLike, as_params, check_used, named_values
from branchsim.model.profile import LENGTHS, Context, names_a_table
from branchsim.notation.expression import Expression
from branchsim.reading.numbers import items, number

MAX_UNKNOWNS = 4
_ANY_RADIUS = 1e-6


def read_shape(
    ell: Any, params: ParamsLike, unknown: Any, x: FloatArray, radius: float | str
) -> Shape | None:
    """The shape of ℓ, or None if it is constant.

    ``x`` is ln p of the data. ``radius`` is that at x = 0, or else the reason why there is none.
    """
    values, unknowns = as_params(params), _unknowns(unknown)
    names = [each.name for each in unknowns]
    for name in values.keys() & names:
        raise InputError(f"{name} is both fixed by --param and fitted by --unknown. Keep one.")
    at_zero = _ANY_RADIUS if isinstance(radius, str) else radius
    shape = None
    if isinstance(ell, str) and not names_a_table(ell):
        formula = Expression(ell, ["F", "r", *LENGTHS], "--ell", [*values, *names])
        length = partial(formula, **LENGTHS, **values)
        shape = Shape(formula.text, length, frozenset(formula.names), values, unknowns, at_zero)
    elif ell is not None and isinstance(table := as_ell(ell, Context()), Ell):
        shape = Shape(table, lambda **at: table._finite(at["F"]), frozenset("F"), {}, (), at_zero)
    used = shape.names if shape else frozenset()
    check_used(values, used)
    for name in names:
        if name not in used or not used & {"F", "r"}:
            raise InputError(
                f"--unknown {name} is no parameter of an ℓ that depends on size.\n"
                f"Add one that uses it, as in --ell '(r/um)^{name}'. A study's ℓ is dropped if "
                "only the flag --alpha is given."
            )
    if shape is None:
        return None
    shape = _tried(shape, x, radius)
    return shape if used & {"F", "r"} else None


def _unknowns(given: Any) -> tuple[Unknown, ...]:
    """The ranges of ``m=-4..4``, of several such texts, or of ``{"m": (-4, 4)}``."""
    unknowns = []
    for name, span in named_values(given, "--unknown", "-4..4").items():
        shown = f"--unknown {name}"
        ends = items(re.sub(r"\s*\.\.\s*", ",", span) if isinstance(span, str) else span, shown)
        if len(ends) != 2 or not number(ends[0], shown) < number(ends[1], shown):
            raise InputError(
                f"{shown} has '{brief(span)}', which is not a rising range.\n"
                f"Write it like {name}=-4..4, or fix one value with --param."
            )
        unknowns.append(Unknown(name, *(number(end, shown) for end in ends)))
    if len(unknowns) > MAX_UNKNOWNS:
        raise InputError(
            f"--unknown names {len(unknowns)} parameters, past the limit of {MAX_UNKNOWNS}.\n"
            "Fix some with --param."
        )
    return tuple(unknowns)


def _tried(shape: Shape, x: FloatArray, radius: float | str) -> Shape:
    """Try ℓ across the data's sizes and the unknowns' ranges, and note whether it jumps."""
    x = x[abs(x) < FAR]
    along = np.linspace(0.001, 0.999, 4097)
    r = shape.radius * np.exp(-x.max() + along * np.ptp(x))
    jumps = False
    for places in product(np.linspace(0, SPAN, 4), repeat=len(shape.unknowns)):
        values = {u.name: u.at(place) for u, place in zip(shape.unknowns, places, strict=True)}
        ell = shape.length(F=along, r=r, **values)
        refuse_unless_positive(shape, ell, values, "among the sizes that were measured")
        log_ell = np.log(ell.clip(1e-100, 1e100))
        # The steepest rise between neighbours falls with their distance, unless it is a jump.
        near, far = (abs(np.diff(log_ell[::stride])).max() for stride in (1, 8))
        jumps |= bool(near > far / 2 + 1e-9)
        if isinstance(radius, str) and "r" in shape.names:
            others = (shape.length(F=along, r=factor * r, **values) for factor in (1e-3, 1e3))
            if not all(np.allclose(ell * each[0], each * ell[0], atol=0) for each in others):
                raise InputError(
                    f"--ell '{brief(shape.label)}' needs the size of r, but the pressures give no "
                    f"radii.\nThat is because {radius}, or write ℓ in F or as a power of r."
                )
    return replace(shape, jumps=True, count=MOST_STRIPS) if jumps else shape


def refuse_unless_positive(
    shape: Shape, ell: FloatArray, values: Mapping[str, Any], where: str
) -> None:
    """A 0 among positive values is let pass, since a steep ℓ underflows."""
    if not ((ell >= 0).all() and ell.any()):
        at = "".join(f" at {name} = {value:.4g}," for name, value in values.items())
        raise InputError(
            f"--ell '{brief(shape.label)}' is {ell.min():.3g}{at} {where}, but ℓ must be "
            f"positive.\nGive it a floor, as in max(0.01, …){', or narrow --unknown' * bool(at)}."
        )
