"""From measurements and flags to the best fit of each family."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim.fitting import cautions
from branchsim.fitting.data import CLOSED, Scaled, rows_to_fit
from branchsim.fitting.families import FAMILIES, Family, given
from branchsim.fitting.intervals import Profile, profiles
from branchsim.fitting.measured.measurements import Measurements
from branchsim.fitting.measured.reading import read_measurements
from branchsim.fitting.model import LAWS, MAX_TURNS_PUBLISHED
from branchsim.fitting.noise import Noise, criterion
from branchsim.fitting.result import Candidate, Fit
from branchsim.fitting.search import Problem, Solution, search
from branchsim.psd.fluids import Fluid, as_fluid
from branchsim.psd.making import psd_and_fluid
from branchsim.reading.numbers import choice, items, share
from branchsim.reading.tables import key

_AS_GOOD = 4.0
"""A family fits about as well as the best if its information criterion is within this."""
_SPARE_ROWS = 2


def fit(
    data: Measurements | str | os.PathLike[str],
    *,
    psd: Any = None,
    alpha: float | str | None = None,
    kappa: float | str | None = None,
    law: str = "exact",
    hold_out: str | Sequence[int] | None = None,
    trapping: str = "auto",
    fluid: Fluid | str | None = None,
    tension: float | str | None = None,
    angle: float | str | None = None,
    psd_unit: str | None = None,
    psd_size: str | None = None,
    psd_columns: Any = None,
    psd_volume: str | None = None,
    **reading: Any,
) -> Fit:
    """Fit measurements, or the file that holds them, by least squares in the saturation.

    ``psd`` names one family or several (by default all), or is a distribution known already, as
    ``curve`` takes it. A value for ``alpha`` or ``kappa`` fixes it. The data rows in ``hold_out``,
    counted from 1, stay in the pressure history but are only predicted. ``trapping`` says whether
    to allow for a loop that does not close: "auto", "yes" or "no". Further keywords go to
    ``read_measurements``.
    """
    alpha = None if alpha is None else share(alpha, "--alpha", "0.5", closed=True)
    kappa = None if kappa is None else share(kappa, "--kappa", "0.7", closed=True)
    law = choice(law, "--law", LAWS)
    trapping = choice(trapping, "--trapping", ("auto", "yes", "no"))
    data = _measurements(data, reading)
    scaled = Scaled(data, rows_to_fit(data, hold_out))
    assumed = (fluid, tension, angle) == (None, None, None)
    liquid = as_fluid(data._likely_fluid if assumed else fluid, tension, angle)
    table = {"unit": psd_unit, "size": psd_size, "columns": psd_columns, "volume": psd_volume}
    families = _families(psd, scaled, liquid, table)

    # One curve fits every α equally well, unless its PSD is known; and κ only shifts it.
    known = not families[0].bounds
    base = Problem(
        families[0], scaled.x, scaled.y, scaled.fitted, scaled.dry, scaled.quartiles,
        scaled.limits, law,
        alpha=alpha or (None if scaled.has_loop or known else 1.0),
        kappa=kappa or (None if scaled.has_loop or (known and False in scaled.telling) else 1.0),
    )  # fmt: skip
    if law == "published" and len(base.history.turns) - 2 > MAX_TURNS_PUBLISHED:
        raise InputError(
            f"the pressure turns back {len(base.history.turns) - 2} times, past the limit of "
            f"{MAX_TURNS_PUBLISHED} for --law published.\nUse the exact law, or name the branches "
            "in a column so that each is sorted."
        )
    candidates = _weigh(_solutions(base, families, scaled, trapping))
    if trapping == "auto" and scaled.stops_early and candidates[0].solution.problem.traps:
        candidates = _without_needless_trapping(candidates)
    settings = {
        "psd": None if psd is None or known else ",".join(family.name for family in families),
        "alpha": alpha,
        "kappa": kappa,
        "law": law,
        "trapping": trapping,
    }
    result = Fit(data, liquid, scaled, tuple(candidates), settings, assumed)
    result = cautions.judged(result, [f for f in families if f.name not in result._names])
    for message in result.warnings:
        warn(message)
    return result


def _measurements(data: Any, reading: dict[str, Any]) -> Measurements:
    if isinstance(data, str | os.PathLike) and data:
        return read_measurements(data, **reading)
    if not isinstance(data, Measurements):
        fault = "no file was given" if isinstance(data, str) else f"{brief(data)} is not a file"
        raise InputError(
            f"{fault}, so there is nothing to fit.\nName a table of pressures and saturations, "
            "or in Python give Measurements(pressure, saturation)."
        )
    if reading:
        raise InputError(
            f"{next(iter(reading))} says how to read a file, but the measurements are read already."
            "\nGive it to read_measurements or Measurements instead."
        )
    return data


def _families(psd: Any, scaled: Scaled, fluid: Fluid, table: dict[str, Any]) -> list[Family]:
    named = isinstance(psd, list | tuple) or (
        isinstance(psd, str) and not (re.search(r"[:./\\]", psd) or os.path.isfile(psd))
    )
    sizes = psd_and_fluid(None if named else psd, fluid=fluid, **table)[0]
    if sizes is not None:
        pascals = scaled.data._pascals(fluid)
        if pascals is None:
            raise InputError(
                f"--psd {brief(psd)} has a scale, but the unit of the pressures is unknown.\n"
                "Add --pressure-unit, or name only a family, as in --psd lognormal."
            )
        return [given(sizes, fluid, pascals * scaled.typical)]
    by_key = {key(name): name for name in FAMILIES}
    if isinstance(psd, str):
        psd = re.sub(r"(?i)(van|brooks|log) +", r"\1-", psd)
    words = list(FAMILIES) if psd is None else items(psd, "--psd") or [""]
    names = [choice(by_key.get(key(str(word)), word), "--psd", tuple(FAMILIES)) for word in words]
    return [FAMILIES[name] for name in dict.fromkeys(names)]


def _solutions(
    base: Problem, families: Sequence[Family], scaled: Scaled, trapping: str
) -> list[Solution]:
    """Each family's best fit, with an allowance for trapping if the loop calls for one."""

    def solved(traps: bool) -> list[Solution]:
        problems = [replace(base, family=family, traps=traps) for family in families]
        count = int(base.fitted.sum())
        needed = min(problem.unknowns for problem in problems) + _SPARE_ROWS
        if count < needed:
            raise InputError(
                f"{count} rows are too few to fit {needed - _SPARE_ROWS} unknowns and judge the "
                f"result.\nGive at least {needed} rows, or fix --alpha or --kappa."
            )
        return [search(p) for p in problems if p.unknowns + _SPARE_ROWS <= count]

    if trapping == "yes" and (scaled.dry or not scaled.has_loop):
        raise InputError(
            "--trapping yes needs a drying branch and then a wetting one, which the fitted rows "
            "do not have.\nLeave out --trapping."
        )
    gap = 0.0 if scaled.dry else scaled.gap[0]
    if trapping != "auto" or gap <= CLOSED:
        return solved(trapping == "yes")
    trapped = solved(True)
    noise = Noise.of(min(trapped, key=lambda solution: solution.sse))
    if noise.exceeded_by(gap):
        return trapped
    # One point cannot tell a small gap from noise, but the whole branch may.
    closed = solved(False)
    better = min(map(criterion, trapped)) < min(map(criterion, closed))
    return trapped if better else closed


def _weigh(solutions: list[Solution]) -> list[Candidate]:
    """The families from best to worst, with profiles for those that fit about as well."""
    profiled: dict[int, dict[int, Profile]] = {}
    while True:
        scores = np.array([criterion(solution) for solution in solutions])
        # Residuals that run in streaks tell families apart less well than their number suggests.
        inflation = Noise.of(solutions[scores.argmin()]).leniency
        lenient = np.array([criterion(solution, inflation) for solution in solutions])
        scores -= scores.min()
        plausible = np.minimum(scores, lenient - lenient.min()) <= _AS_GOOD
        waiting = [i for i in np.flatnonzero(plausible).tolist() if i not in profiled]
        if not waiting:
            break
        for i in waiting:  # a profile may find a better minimum, and so change the ranking
            solutions[i], profiled[i] = profiles(solutions[i])
    candidates = []
    for i in np.argsort(scores, kind="stable").tolist():
        best, found = solutions[i], profiled[i] if plausible[i] else {}
        candidates.append(
            Candidate(best, _bundle(best), scores[i], bool(plausible[i]), found, best)
        )
    return candidates


def _bundle(best: Solution) -> Solution:
    return best if best.problem.alpha == 1 else search(replace(best.problem, alpha=1.0))


def _without_needless_trapping(candidates: list[Candidate]) -> list[Candidate]:
    """The theory itself leaves a loop open if the way back stops early.

    If it fits within the noise, it gives the estimates. The intervals still allow for trapping.
    """
    closed = [search(replace(c.solution.problem, traps=False)) for c in candidates]
    if closed[0].sse > candidates[0].solution.sse + candidates[0].noise.allowance():
        return candidates
    return [
        replace(candidate, solution=solution, bundle=_bundle(solution))
        for candidate, solution in zip(candidates, closed, strict=True)
    ]
