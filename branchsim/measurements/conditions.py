"""The fluid of a test: from the flags, else from what its file says, else from a preset."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from branchsim._errors import InputError, brief
from branchsim._naming import worded
from branchsim.measurements.log import Log
from branchsim.psd.fluids import PRESETS, Fluid, as_fluid, preset_like
from branchsim.reading.numbers import choice
from branchsim.tables.meaning.statements import Stated, Statements, fluids_in

NOUNS = {"angle": "contact angle", "tension": "surface tension", "temperature": "temperature"}
_UNITS = {"angle": "°", "tension": " N/m", "temperature": " K"}


@dataclass(frozen=True)
class Setting:
    """What was known of the test when its table was read."""

    said: Statements = field(default_factory=Statements)
    fluid: str | None = None
    """The preset that the flag or the file points to."""
    asked: Fluid | str | None = None
    """The value of ``--fluid``."""
    vapour: bool = False
    """The pressures come from Kelvin's equation, so the fluid cannot change."""
    oil: bool = False
    """The pressure's name speaks of an oil, for which there is no preset."""
    final: bool = False
    """The flags said just what to read."""


@dataclass(frozen=True)
class Conditions:
    fluid: Fluid
    assumed: bool
    """Neither a flag nor the file gave the fluid, its tension or its angle."""
    kappa: float | None
    """What two stated angles imply. They are only settings, so no fit is held to it."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    flags: dict[str, Any]
    """The fluid, tension and angle of a study that repeats the fit."""


def preset_of(fluid: Fluid | str) -> str:
    if isinstance(fluid, Fluid):
        return fluid.name or preset_like(fluid.tension, None)
    return choice(fluid, "--fluid", tuple(PRESETS))


def other_vapour(fluid: object) -> str | None:
    """The vapour that ``--fluid`` names, if it is one that has no preset."""
    names = fluids_in(fluid) if isinstance(fluid, str) else []
    return (
        "another vapour" if fluid == "other" else next((n for n in names if n not in PRESETS), None)
    )


def shown(kind: str, stated: Stated) -> str:
    return f"{stated.value:.6g}{_UNITS[kind]} ({stated.where})"


def only(kind: str, found: list[Stated], name: str, log: Log) -> Stated:
    """The one value that a file gives, however often it gives it."""
    if others := [s for s in found if not math.isclose(s.value, found[0].value, rel_tol=5e-3)]:
        log.doubt(
            f"{name} states more than one {NOUNS[kind]}: {shown(kind, found[0])} and "
            f"{shown(kind, others[0])}",
            f"Give the one that holds for these rows, as in --{kind} {found[0].value:.6g} or "
            f"--{kind} {others[0].value:.6g}.",
        )
    return found[0]


def unreadable(said: Statements, kind: str) -> list[str]:
    if kind not in said.unreadable:
        return []
    place = said.unreadable[kind]
    return [
        f"{place[0].upper()}{place[1:]} seems to give a {NOUNS[kind]}, but it could not be read "
        f"and was not used. Give it with --{kind}."
    ]


def resolve(
    setting: Setting, likely: str, name: str, reread: bool, fluid: Any, tension: Any, angle: Any
) -> Conditions:
    """``reread`` says that a study will read the same file again, and not just its points."""
    fluid = setting.asked if fluid is None else fluid
    if setting.vapour and setting.fluid is None and other_vapour(fluid):
        plain = resolve(replace(setting, asked=None), likely, name, reread, None, tension, angle)
        return replace(plain, flags=plain.flags | {"fluid": fluid}) if reread else plain
    preset = likely if fluid is None else preset_of(fluid)
    if setting.vapour and preset != likely:
        raise InputError(
            f"--fluid is {preset}, but {name} was read as the sorption of {likely}.\n"
            "Give the fluid to read_measurements, which needs it for Kelvin's equation."
        )
    said, log = setting.said, Log(setting.final)
    notes, warnings = log.notes, log.warnings
    drainage, imbibition = _angles(said.values.get("angle", []))
    stated = {"tension": said.values.get("tension", []), "angle": drainage}
    given = {"tension": tension, "angle": angle}
    # The file's values refine a preset, but only that of the same liquid.
    other = isinstance(fluid, Fluid) or (fluid is not None and _belongs_elsewhere(stated, preset))
    taken = {
        kind: only(kind, found, name, log)
        for kind, found in stated.items()
        if found and given[kind] is None and not other
    }
    values = {kind: value.value for kind, value in taken.items()}
    flagged = (fluid, tension, angle) != (None, None, None)
    if fluid is None and (taken or not flagged or setting.vapour or said.fluid):
        base = preset
    else:
        base = fluid
    liquid = as_fluid(
        base,
        values.get("tension", tension),
        f"{values['angle']!r}°" if "angle" in values else angle,
    )
    if taken:
        parts = " and ".join(f"the {NOUNS[k]} {shown(k, value)}" for k, value in taken.items())
        left = [kind for kind in stated if kind not in taken and given[kind] is None]
        notes.append(
            f"Took {parts} from the file."
            + "".join(f" The {NOUNS[kind]} is that of {preset}." for kind in left)
        )
    for kind, found in stated.items():
        used = getattr(liquid, kind)
        if found and not any(math.isclose(s.value, used, rel_tol=1e-4) for s in found):
            flag = "fluid" if given[kind] is None else kind
            warnings.append(
                f"The file gives the {NOUNS[kind]} {shown(kind, found[0])}, but --{flag} wins, "
                f"with {used:g}{_UNITS[kind]}."
            )
        if given[kind] is None and not other:
            warnings += unreadable(said, kind)
    if setting.oil and tension is None and "tension" not in taken and not isinstance(fluid, Fluid):
        warnings.append(
            f"The pressure seems to be that of an oil, but the radii use the tension of {preset}. "
            "Give the right one with --tension."
        )
    named = said.fluid or (said.vapour if setting.vapour else None)
    if fluid is not None and named not in (None, preset):
        warnings.append(f"The file names {brief(named)}, but --fluid wins, with {preset}.")
    kappa = _kappa(drainage, imbibition, notes, warnings if angle is None else [])
    assumed = not (flagged or taken or setting.vapour or said.fluid == preset)
    flags = _flags(liquid, fluid, preset, given, reread)
    return Conditions(
        liquid, assumed, kappa, tuple(map(worded, notes)), tuple(map(worded, warnings)), flags
    )


def _belongs_elsewhere(stated: dict[str, list[Stated]], preset: str) -> bool:
    tension, angle = (found[0].value if found else None for found in stated.values())
    if tension is None:
        return angle is not None and (angle > 90) != (preset == "mercury")
    return preset_like(tension, None) != preset


def _angles(found: list[Stated]) -> tuple[list[Stated], list[Stated]]:
    """Those of drainage, and those of imbibition. Mercury advances as the pressure rises."""

    def returns(angle: Stated) -> bool:
        return angle.way in ("imbibition", "receding" if angle.value > 90 else "advancing")

    # Once mercury is known by its advancing angle, a receding one is a return even below 90°.
    metal = any(angle.value > 90 and not returns(angle) for angle in found)
    back = [angle for angle in found if returns(angle) or (metal and angle.way == "receding")]
    return [angle for angle in found if angle not in back], back


def _kappa(
    drainage: list[Stated], imbibition: list[Stated], notes: list[str], warnings: list[str]
) -> float | None:
    if not imbibition:
        return None
    back = shown("angle", imbibition[0])
    if not drainage:
        warnings.append(
            f"The file gives only the angle of extrusion or wetting, {back}. Radii need that of "
            "intrusion or drying, so it was not used. Give it with --angle."
        )
        return None
    cosines = [math.cos(math.radians(found[0].value)) for found in (imbibition, drainage)]
    kappa = cosines[0] / cosines[1]
    if not 0 < kappa <= 1:
        notes.append(f"The angle of extrusion or wetting, {back}, gives no κ in (0, 1].")
        return None
    notes.append(
        f"The angle of extrusion or wetting, {back}, would mean κ = {kappa:.3g}. The fit is not "
        "held to that unless you give it with --kappa."
    )
    return kappa


def _flags(
    liquid: Fluid, fluid: Any, preset: str, given: dict[str, Any], reread: bool
) -> dict[str, Any]:
    exact = {"tension": liquid.tension, "angle": f"{liquid.angle!r}°"}
    if reread and not isinstance(fluid, Fluid):
        pinned = {kind: None if given[kind] is None else exact[kind] for kind in exact}
        return {"fluid": None if fluid is None else preset, **pinned}
    return {"fluid": preset, **(dict.fromkeys(exact) if liquid.name == preset else exact)}
