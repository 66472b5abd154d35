"""The judge, which gives one gap its verdict, and the verdict on several such checks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._types import BoolArray, FloatArray
from branchsim.ensemble.run import Run
from branchsim.model.quantities import QUANTITIES, symbol
from branchsim.model.schedule import Schedule
from branchsim.reading.numbers import share
from branchsim.verification.bands import Band
from branchsim.verification.gaps import Gap, gap_between

# A run's resolution is itself uncertain by about 7%, and so is that of the run that it advises.
_MARGIN = 1.5


@dataclass(frozen=True)
class Check:
    """A quantity's verdict, and its worst cell. The gap is the estimate less the expected value."""

    name: str
    verdict: str
    estimate: float
    se: float
    expected: float
    gap: float
    gap_ci: tuple[float, float]
    """From the simultaneous band, so it allows for this cell being the worst of many."""
    deviation: float
    """The gap in standard errors, with an allowance for rare trees."""
    threshold: float
    """The deviation past which the check is refuted."""
    step: int | None = None
    leg: int | None = None
    """Counted from 1, between the schedule's turning points."""
    f_c: float | None = None
    bin: tuple[float, float] | None = None

    @property
    def place(self) -> str:
        """Where the cell is, in words."""
        parts = [] if self.f_c is None else [f"leg {self.leg}", f"F_c = {self.f_c:.4g}"]
        if self.bin and self.bin[0] == self.bin[1]:
            parts.append(f"F = {self.bin[0]:.4g}")
        elif self.bin:
            parts.append(f"F in {self.bin[0]:.4g}–{self.bin[1]:.4g}")
        return ", ".join(parts)

    @property
    def _pair(self) -> tuple[str, str]:
        """The estimate and the expected value, with the digits that tell them apart."""
        pairs = [(f"{self.estimate:.{d}g}", f"{self.expected:.{d}g}") for d in range(5, 13)]
        return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])

    @property
    def _gap_text(self) -> str:
        """The gap, with its interval if the ends differ in the digits that are shown."""
        gap, low, high = (f"{number:+.3g}" for number in (self.gap, *self.gap_ci))
        return gap if low == high else f"{gap} ({low} to {high})"

    def __str__(self) -> str:
        return (
            f"{symbol(self.name)}{' at ' if self.place else ''}{self.place}: "
            f"{self._pair[0]} where {self._pair[1]} was expected, a gap of {self._gap_text}"
        )


Rank = Callable[[Gap, BoolArray], FloatArray]
"""From a gap and the cells that refute it, a score for each cell. The highest is reported."""


def most_significant(gap: Gap, refuting: BoolArray) -> FloatArray:
    """Ranks cells by their deviations."""
    return np.asarray(abs(gap.deviation))


def widest(gap: Gap, refuting: BoolArray) -> FloatArray:
    """Ranks cells by their gaps, whether or not they refute."""
    return np.asarray(abs(gap.left - gap.right) / gap.unit)


def widest_refuting(gap: Gap, refuting: BoolArray) -> FloatArray:
    """The widest gap that refutes, or failing that the one that comes closest."""
    if not refuting.any():
        return most_significant(gap, refuting)
    return np.where(refuting, widest(gap, refuting), -1.0)


@np.errstate(invalid="ignore")
def judge(name: str, gap: Gap, threshold: float, rank: Rank) -> tuple[Check, tuple[Any, ...]]:
    """Refute a gap whose deviation passes the threshold in any cell.

    This is the only place where a law or a claim is refuted. The caller chooses the threshold, and
    with it the rate of false alarms. The result is the check, and the index of its worst cell.
    """
    refuting = abs(gap.deviation) > threshold
    scores = np.nan_to_num(rank(gap, refuting), nan=-1)
    cell = np.unravel_index(np.argmax(scores), refuting.shape)
    unrefuted = "inconclusive" if np.isnan(gap.deviation).all() else "consistent"
    size = float(gap.left[cell] - gap.right[cell])
    worst = Check(
        name=name,
        verdict="refuted" if refuting.any() else unrefuted,
        estimate=float(gap.left[cell]),
        se=float(gap.se[cell]),
        expected=float(gap.right[cell]),
        gap=size,
        gap_ci=(size - float(gap.below[cell]), size + float(gap.above[cell])),
        deviation=float(gap.deviation[cell]),
        threshold=threshold,
    )
    return worst, cell


def at_step(worst: Check, schedule: Schedule, step: int) -> Check:
    """The check, with the step, the leg and the F_c of its worst cell."""
    leg = max(1, int(np.searchsorted(schedule.turn_index, step)))
    return replace(worst, step=step, leg=leg, f_c=float(schedule.f_c[step]))


def check(
    name: str,
    band: Band,
    expected: ArrayLike,
    run: Run | None = None,
    rank: Rank = most_significant,
) -> Check:
    """Judge one quantity's band against its expected values. ``run`` names the worst cell."""
    gap = gap_between(band, np.asarray(expected, dtype=float))
    worst, cell = judge(name, gap, band.threshold, rank)
    if run and QUANTITIES[name].by_step:
        worst = at_step(worst, run.schedule, int(cell[0]))
    if run and QUANTITIES[name].by_bin:
        worst = replace(worst, bin=tuple(run.bin_edges[cell[-1] :][:2].tolist()))
    return worst


def checked_limits(level: Any, tolerance: Any) -> tuple[float, float]:
    """The level and the tolerance as numbers. Either is refused if it is out of range."""
    return share(level, "--level", "0.01"), share(tolerance, "--tolerance", "0.01", closed=True)


def levels(names: Iterable[str], level: float) -> dict[str, float]:
    """The false-alarm level shared out, so that the parts add up to it."""
    weights = {name: QUANTITIES[name].weight for name in names}
    return {name: level * weight / sum(weights.values()) for name, weight in weights.items()}


def verdict_on(checks: Sequence[Check], resolved: bool) -> tuple[str, tuple[Check, ...]]:
    """The verdict on all the checks. Unless the run is ``resolved``, none counts as consistent."""
    unrefuted = "consistent" if resolved else "inconclusive"
    final = tuple(replace(c, verdict=unrefuted) if c.verdict == "consistent" else c for c in checks)
    return "refuted" if any(c.verdict == "refuted" for c in final) else unrefuted, final


def overall(verdicts: Iterable[str]) -> str:
    """Refuted if any is, consistent if all are, and otherwise inconclusive."""
    given = set(verdicts)
    return next(v for v in ("refuted", "inconclusive", "consistent") if v in given)


NO_INNER_STEP = "Every step is at F_c = 0 or 1, so no curve is tested. Raise --steps."


def inner_steps(f_c: FloatArray) -> BoolArray:
    """The steps that test a curve, since at either end all pores favour one phase."""
    return (f_c > 0) & (f_c < 1)


def has_inner_step(f_c: FloatArray) -> bool:
    return bool(inner_steps(f_c).any())


def settled(
    checks: Sequence[Check], s_n: Band, f_c: FloatArray, trees: int, tolerance: float
) -> tuple[str, tuple[Check, ...], int | None]:
    """The verdict, the checks, and the trees needed if more of them could settle it.

    The band of ``s_n`` decides whether the run is large enough to call anything consistent.
    """
    tested = has_inner_step(f_c)
    verdict, final = verdict_on(checks, tested and s_n.resolution <= tolerance)
    wanting = verdict == "inconclusive" and tested
    return verdict, final, trees_for(s_n, trees, tolerance) if wanting else None


def trees_for(band: Band, trees: int, tolerance: float) -> int:
    """About how many trees bring the resolution to the tolerance."""
    if trees < 64:  # too few for their own scatter to be a guide
        band = replace(band, se=np.fmax(band.se, np.sqrt(band.reach) / 3), threshold=4.0)
    low, high = 1e-9, 1e40
    while high / low > 1.01:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if band.grown(middle).resolution <= tolerance else (middle, high)
    return rounded_up(_MARGIN * high * trees)


def rounded_up(trees: float) -> int:
    """A count of trees, rounded up to two digits as befits an estimate."""
    needed = max(trees, 100)
    unit = 10 ** (math.floor(math.log10(needed)) - 1)
    return int(math.ceil(needed / unit) * unit)


def why(checks: Sequence[Check], resolution: float, tolerance: float, needed: int | None) -> str:
    """The findings behind a verdict, in a sentence."""
    refuted = [c for c in checks if c.verdict == "refuted"]
    if refuted:
        first, *others = refuted
        more = "One more check fails" if len(others) == 1 else f"{len(others)} more checks fail"
        return f"{first}. {more} too." if others else f"{first}."
    # As many digits as it takes to tell the resolution from the tolerance.
    digits = next((d for d in range(2, 9) if f"{resolution:.{d}g}" != f"{tolerance:.{d}g}"), 2)
    caught = f"an error of {resolution:.{digits}g} in s_n"
    if needed is None:
        return f"No check fails, and {caught} would have been caught."
    able = f"could only catch {caught}" if resolution < 1 else "is too small to catch any error"
    return (
        f"No check fails, but this run {able}, and the tolerance is {tolerance:g}. "
        f"About {needed:,} trees would settle it."
    )
