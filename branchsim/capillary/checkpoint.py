"""The pickled state of ``Cells``: versioned, plain data that names no module of ours."""

from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.capillary.snap_off import LowestPoints
from branchsim.capillary.stacks import Stacks
from branchsim.psd import families
from branchsim.psd.fluids import Fluid
from branchsim.psd.from_scipy import FromSciPy
from branchsim.psd.tabulated import Tabulated

VERSION = 3
"""Releases have written versions 1 and 3. Version 1 is the bare attributes, with the distribution
and the fluid as objects. It has only rule ``inlet``, no end saturations, and of each cell's
pressures only the effective one."""

_KINDS: dict[str, type] = {
    "lognormal": families.Lognormal,
    "van-genuchten": families.VanGenuchten,
    "brooks-corey": families.BrooksCorey,
    "weibull": families.Weibull,
    "mixture": families.Mixture,
    "scipy": FromSciPy,
    "table": Tabulated,
    "fluid": Fluid,
    "stacks": Stacks,
    "lowest-points": LowestPoints,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def state_of(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION} | {name: _plain(value) for name, value in attributes.items()}


def attributes_of(state: dict[str, Any]) -> dict[str, Any]:
    if (version := state.get("version", 1)) > VERSION:
        raise InputError(
            f"these Cells were saved in version {version}, and this branchsim reads up to version "
            f"{VERSION}.\nUpgrade branchsim."
        )
    attributes = {name: _restored(value) for name, value in state.items() if name != "version"}
    return attributes if version >= 3 else _upgraded(attributes)


def _upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """Bring the attributes of version 1 up to date.

    That version kept only effective pressures, so a cell inside the gap that κ opens is given the
    pressure at which it last moved.
    """
    stacks = Stacks(old["_f_c"])
    stacks.top, stacks.pool, stacks.ledger = (old.pop(n) for n in ("_top", "_pool", "_ledger"))

    def pressures(effective: FloatArray, f_c: FloatArray, turn: Any) -> tuple[Any, Any]:
        ratio = np.where(f_c <= turn, 1.0, old["_kappa"])
        return ratio * effective, ratio * effective / ratio

    f_c, turns, trial = old["_f_c"], stacks.pool["f_c"], old["_trial"]
    p_c, effective = pressures(old["_effective"], f_c, turns[stacks.top])
    if trial is not None:
        tried, f_new, base, turned = trial
        turn = np.where(turned, f_c, turns[base])
        trial = (*pressures(tried, f_new, turn), f_new, (base, turned))
    new = {"_p_c": p_c, "_effective": effective, "_memory": stacks, "_trial": trial}
    return old | new | {"rule": "inlet", "_ends": None}


def _plain(value: Any) -> Any:
    """A value as plain data. A distribution of the user's own class is left to ``pickle``."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, Tabulated):  # without its spline
        return {"kind": "table", "points": value._table(), "notes": value.notes}
    if type(value) in _NAMES:
        return {"kind": _NAMES[type(value)]} | {k: _plain(v) for k, v in vars(value).items()}
    return value


def _restored(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_restored, value))
    if not isinstance(value, dict):
        return value
    if value["kind"] == "table":
        r, f = value["points"]
        return Tabulated(r, f, value["notes"])
    made: Any = object.__new__(_KINDS[value["kind"]])
    vars(made).update({key: _restored(item) for key, item in value.items() if key != "kind"})
    return made
