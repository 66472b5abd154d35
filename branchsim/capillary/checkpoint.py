"""The pickled state of ``Cells``: versioned, plain data that names no module of ours."""

from typing import Any

from branchsim._errors import InputError
from branchsim.psd import families
from branchsim.psd.fluids import Fluid
from branchsim.psd.from_scipy import FromSciPy
from branchsim.psd.tabulated import Tabulated

VERSION = 2
"""Version 1 is the bare attributes, with the distribution and the fluid as objects."""

_KINDS: dict[str, type] = {
    "lognormal": families.Lognormal,
    "van-genuchten": families.VanGenuchten,
    "brooks-corey": families.BrooksCorey,
    "weibull": families.Weibull,
    "mixture": families.Mixture,
    "scipy": FromSciPy,
    "table": Tabulated,
    "fluid": Fluid,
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
    return {name: _restored(value) for name, value in state.items() if name != "version"}


def _plain(value: Any) -> Any:
    """A distribution of the user's own class is left to ``pickle``."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, Tabulated):  # its spline is SciPy's to change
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
