"""The fluid of a test: from the flags, else from what its file says, else from a preset.

Radii are right or absent. So where a file points away from a preset, and neither it nor a flag
gives the value to use instead, ``Conditions.lacking`` says what is needed.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._naming import worded
from branchsim.measurements.log import Log
from branchsim.psd.fluids import PRESETS, Fluid, as_fluid, liquid_at, preset_like
from branchsim.reading.numbers import choice
from branchsim.tables import Remark, Table
from branchsim.tables.meaning.columns import Meaning, of_kind
from branchsim.tables.meaning.curves import Pair
from branchsim.tables.meaning.statements import OTHER, Stated, Statements, fluids_in, statements
from branchsim.tables.meaning.words import OIL, squashed
from branchsim.tables.table import APART

_NOUNS = {"angle": "contact angle", "tension": "surface tension", "temperature": "temperature"}
_UNITS = {"angle": "°", "tension": " N/m", "temperature": " K"}
_OF_THE_TEST = r"^(gas|adsor(ptive|bate)|sorbate|vapou?r|fluid|(p|pressure|suction)(units?|mode))$"
_STEADY = 10
"""A column of temperatures states their median if it varies by fewer degrees than this."""


@dataclass(frozen=True)
class Setting:
    """What was known of the test when its table was read."""

    said: Statements = field(default_factory=Statements)
    fluid: str | None = None
    """The preset, or ``OTHER``, that the flag or the file's words name."""
    asked: Fluid | str | None = None
    """The value of ``--fluid``."""
    temperature: float | None = None
    """In kelvins, if the flag or the file gives it."""
    vapour: bool = False
    """The pressures come from Kelvin's equation, so the fluid cannot change."""
    kelvin: float = 1.0
    """For a vapour, the pressure at which ln(p/p0) is −1."""
    molar_volume: float | str | None = None
    """The value of ``--molar-volume``."""
    oil: bool = False
    """The file names an oil, or another fluid for which there is no preset."""


@dataclass(frozen=True)
class Conditions:
    fluid: Fluid
    lacking: str | None
    """Why ``fluid`` cannot tie pressures to radii, with the flag that would put that right."""
    assumed: bool
    """Neither a flag nor the file gave the fluid, its tension or its angle."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    flags: dict[str, Any]
    """The fluid, tension and angle of a study that repeats the fit."""


def said_in(table: Table, meanings: Sequence[Meaning], pair: Pair) -> Statements:
    """What the remarks state, with the curve's own headers and any column of a condition."""
    remarks = list(table.remarks)
    for meaning in (pair.drive, pair.amount):
        if re.search(r"\d\d", meaning.header):  # as in 'Moisture at 60 °C'
            remarks.append(
                Remark(APART, meaning.column.label, re.sub(r"(?<=\d)C\b", "°C", meaning.header))
            )
    for meaning in meanings:
        column, values = meaning.column, []
        known = column.values[np.isfinite(column.values)]
        if meaning.kind in _NOUNS and len(known):
            if meaning.kind == "temperature" and np.ptp(known) < _STEADY:
                known = np.median(known, keepdims=True)
            values = [f"{value:.6g} {column.unit or ''}" for value in np.unique(known)[[0, -1]]]
        elif meaning.says(_OF_THE_TEST):
            values = sorted(set(column.cells) - {""})[:10]
        name = column.title if len(column.title) > 1 else meaning.kind
        remarks += [Remark(APART, column.label, f"{name}: {value}") for value in values]
    return statements(remarks)


def preset_of(fluid: Fluid | str) -> str:
    """The preset that ``--fluid`` names or is most like, or ``OTHER`` for another vapour."""
    if isinstance(fluid, Fluid):
        return fluid.name or preset_like(fluid.tension, None)
    if fluids_in(str(fluid)) == [OTHER]:
        return OTHER
    return choice(fluid, "--fluid", (*PRESETS, OTHER))


def vapour_in(said: Statements, pair: Pair, is_humidity: bool) -> str | None:
    """What was sorbed, by the file's plainest words for it."""
    if said.fluid or is_humidity:
        return said.fluid or "water"
    for names in (fluids_in(f"{pair.drive.header} {pair.amount.header}"), said.mentioned):
        if len(vapours := set(names) - {"mercury", "oil"}) == 1:
            return vapours.pop()
    return "water" if pair.amount.says("moisture") else None


def liquid_in(
    said: Statements,
    pair: Pair,
    meanings: Sequence[Meaning],
    labels: Sequence[str],
    name: Path,
    log: Log,
) -> str | None:
    """The liquid that a file of pressures or sizes names, by its plainest words for it."""
    if said.fluid in ("mercury", "water"):
        return said.fluid
    if tensions := said.values.get("tension"):
        return preset_like(tensions[0].value, None)
    for meaning in (pair.drive, pair.amount, *of_kind(meanings, "amount")):
        if liquid := _liquid_of(meaning):
            break
    is_steep = any(90 < angle.value < 180 for angle in said.values.get("angle", []))
    text_has_mercury = (
        "mercury" in said.mentioned or is_steep or "trusion" in " ".join(set(labels)).lower()
    )
    if liquid == "water" and text_has_mercury and not _liquid_of(pair.drive):
        log.object(
            f"{name} speaks both of mercury and of water, so it is not clear which the pressures "
            "are for",
            "Add --fluid mercury or --fluid water.",
        )
    if liquid is None and text_has_mercury:
        return "mercury"
    # Porosimeters, unlike tests with water, give volumes for each gram of the sample.
    if liquid is None and any(map(_is_volume_per_gram, of_kind(meanings, "amount"))):
        return "water" if "water" in said.mentioned else "mercury"
    return liquid or ("water" if set(said.mentioned) - {"nitrogen"} == {"water"} else None)


def _is_volume_per_gram(amount: Meaning) -> bool:
    is_total = amount.form in (None, "cumulative") and amount.says("vol|cum")
    return is_total and amount.says("(ml|cc|m3)g$")


def names_an_oil(said: Statements, pair: Pair) -> bool:
    """Whether the file speaks of an oil, or sets any fluid that has no preset against the water."""
    headers = f"{pair.drive.header} {pair.amount.header}"
    in_header = OTHER in fluids_in(headers) or re.search(OIL, squashed(headers))
    return bool(in_header) or said.fluid == OTHER or "oil" in said.mentioned


def _liquid_of(meaning: Meaning) -> str | None:
    named = [fluid for fluid in fluids_in(meaning.header) if fluid in ("mercury", "water")]
    if named:
        return named[0]
    if meaning.says("suction|succi|saugspann|matri|吸力|head|outflow|moisture|^pf$"):
        return "water"
    return "mercury" if meaning.says("intru|extru") else None


def _shown(kind: str, stated: Stated) -> str:
    return f"{stated.value:.6g}{_UNITS[kind]} ({stated.where})"


def stated_value(said: Statements, kind: str) -> Stated | None:
    """The one angle of drainage, tension or temperature that a file gives beyond doubt."""
    values = _values(said, kind)
    return values[0] if values and not doubt_of(said, kind) else None


def doubt_of(said: Statements, kind: str) -> str | None:
    """Why a quantity that a file speaks of cannot be taken from it."""
    values, noun = _values(said, kind), _NOUNS[kind]
    if others := [s for s in values if not math.isclose(s.value, values[0].value, rel_tol=5e-3)]:
        both = f"{_shown(kind, values[0])} and {_shown(kind, others[0])}"
        return f"the file states more than one {noun}: {both}. Choose with --{kind}"
    if kind in said.unreadable and not values:
        return f"{said.unreadable[kind]} seems to give a {noun}, but is not clear. Add --{kind}"
    if kind in said.values and not values:
        back = _shown(kind, said.values[kind][0])
        return f"the file gives only the angle of extrusion or wetting, {back}. Add --angle"
    return None


def _values(said: Statements, kind: str) -> list[Stated]:
    back = _return_angles(said)
    return [stated for stated in said.values.get(kind, []) if stated not in back]


def _return_angles(said: Statements) -> list[Stated]:
    """The angles of extrusion or wetting. Mercury recedes on its way back, but water advances."""
    angles = said.values.get("angle", [])
    way_back = "receding" if any(angle.value > 90 for angle in angles) else "advancing"
    return [angle for angle in angles if angle.way in ("imbibition", way_back)]


def overridden(said: Statements, kind: str, used: float, flag: str) -> list[str]:
    """A warning if a flag sets a quantity to a value that the file does not give."""
    values = _values(said, kind)
    if not values or any(math.isclose(stated.value, used, rel_tol=6e-4) for stated in values):
        return []
    own = f"{_NOUNS[kind]} {_shown(kind, values[0])}"
    return [f"The file gives the {own}, but --{flag} wins, with {used:g}{_UNITS[kind]}."]


def resolve(setting: Setting, likely: str, fluid: Any, tension: Any, angle: Any) -> Conditions:
    """The conditions under the flags of a fit. ``likely`` is the preset to take without any."""
    said = setting.said
    fluid = setting.asked if fluid is None else fluid
    flagged = as_fluid(fluid if isinstance(fluid, Fluid) else "water", tension, angle)
    given = {
        kind: getattr(flagged, kind)
        for kind, flag in (("tension", tension), ("angle", angle))
        if flag is not None or isinstance(fluid, Fluid)
    }
    name = _name(setting, likely, fluid, given)
    usual, no_tension = _tension_of(name, setting)
    values = {"tension": usual, "angle": PRESETS.get(name, PRESETS["water"])[1]} | given
    flags = {"fluid": name, "tension": None, "angle": None} | given
    # The file's values refine a preset, but only that of the liquid that it speaks of.
    speaks_of_it = fluid is None or _liquid_stated(said) in (None, name)
    notes, warnings, lacking = [], [], None
    for kind in values:
        if kind in given or not speaks_of_it:
            warnings += overridden(said, kind, values[kind], kind if kind in given else "fluid")
        elif stated := stated_value(said, kind):
            values[kind] = flags[kind] = stated.value
            notes.append(f"Took the {_NOUNS[kind]} {_shown(kind, stated)} from the file.")
        else:
            lacking = lacking or doubt_of(said, kind)
    if flags["tension"] is None:
        lacking = lacking or no_tension
    if flags["angle"] is not None:
        flags["angle"] = f"{flags['angle']!r}°"
    if fluid is not None and said.fluid not in (None, name):
        warnings.append(f"The file names another fluid, but --fluid wins, with {name}.")
    return Conditions(
        Fluid("water", tension=values["tension"], angle=f"{values['angle']!r}°"),
        lacking,
        assumed=not (fluid or given or notes or setting.fluid),
        notes=tuple(map(worded, notes + _implied_kappa(said, values["angle"]))),
        warnings=tuple(map(worded, warnings)),
        flags=flags,
    )


def _name(setting: Setting, likely: str, fluid: Any, given: dict[str, float]) -> str:
    """The preset that supplies whatever the flags and the file do not."""
    if setting.vapour:
        if fluid is not None and preset_of(fluid) != likely:
            raise InputError(
                "--fluid is not the vapour that the measurements were read for.\n"
                "Give it to read_measurements, which needs it for Kelvin's equation."
            )
        return likely
    if fluid is not None:
        return preset_of(fluid)
    if "tension" in given or (given and not setting.fluid):
        return preset_like(given.get("tension"), given.get("angle"))
    return likely


def _liquid_stated(said: Statements) -> str | None:
    tension, angle = (stated_value(said, kind) for kind in ("tension", "angle"))
    if tension:
        return preset_like(tension.value, None)
    return "mercury" if angle and angle.value > 90 else None


def _tension_of(name: str, setting: Setting) -> tuple[float, str | None]:
    """A preset's tension in this test, and the reason why it does not hold, if it does not."""
    usual, kelvins = PRESETS.get(name, PRESETS["water"])[0], setting.temperature
    if name == "mercury":
        return usual, None
    if name == OTHER:
        return usual, "there are no constants for this fluid. Add --tension"
    if setting.oil:
        return (
            usual,
            "the file names an oil or another fluid, whose tension is not known. Add --tension",
        )
    if kelvins is None:
        return usual, doubt_of(setting.said, "temperature")
    if liquid := liquid_at(name, kelvins):
        return liquid.tension, None
    return usual, f"there are no constants for {name} at {kelvins:g} K. Add --tension"


def _implied_kappa(said: Statements, drainage: float) -> list[str]:
    """Stated angles are usually only settings of the instrument, so no fit is held to them."""
    back = _return_angles(said)[:1]
    kappas = [math.cos(math.radians(b.value)) / math.cos(math.radians(drainage)) for b in back]
    return [
        f"The angle of extrusion or wetting, {_shown('angle', back[0])}, would mean κ = "
        f"{kappa:.3g}. The fit is not held to that unless you give it with --kappa."
        for kappa in kappas
        if 0 < kappa <= 1
    ]
