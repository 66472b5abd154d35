"""Do two runs give the same curves?"""

import os
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._naming import worded
from branchsim._result import Result
from branchsim.ensemble.estimates import difference
from branchsim.ensemble.run import Run, load
from branchsim.ensemble.trees import TreeSource
from branchsim.model.quantities import shares_by_step, symbol
from branchsim.model.schedule import turns_text
from branchsim.pages import Page
from branchsim.verification import checks
from branchsim.verification.bands import Band, threshold
from branchsim.verification.tails import large_contribution
from branchsim.verification.verify import as_run

RunLike = Run | str | os.PathLike[str]


class Comparison(Result):
    """A verdict on whether two runs share s_n, ψ_n and the quadrants.

    In each check, the estimate is the first run's and the expected value is the second's.
    """

    _kind = "compare"

    def __init__(self, first: Run, second: Run, level: float, tolerance: float) -> None:
        self.first, self.second, self.level, self.tolerance = first, second, level, tolerance
        bands, compared = {}, []
        both = [n for n in shares_by_step() if n in first._estimates and n in second._estimates]
        for name, part in checks.levels(both, level).items():
            bands[name] = _gap_band(first, second, name, part)
            ours, theirs = first._estimates[name].value, second._estimates[name].value
            compared.append(checks.check(name, replace(bands[name], value=ours), theirs, first))
        self._band = bands["s_n"]
        self.f_c, self.turn_index = first.f_c, first.turn_index
        self.s_n_gap, self.s_n_gap_se = self._band.value, self._band.se
        self.resolution = self._band.resolution
        self.verdict, self.checks, self.trees_needed = checks.settled(
            compared, self._band, self.f_c, min(first.trees, second.trees), tolerance
        )
        self.reason = worded(self._why())

    def _why(self) -> str:
        if self.verdict == "refuted":
            worst = next(check for check in self.checks if check.verdict == "refuted")
            return (
                f"The runs differ. {symbol(worst.name)} at {worst.place} is {worst._pair[0]} "
                f"in the first and {worst._pair[1]} in the second, a gap of {worst._gap_text}."
            )
        if not checks.has_inner_step(self.f_c):
            return checks.NO_INNER_STEP
        gap = f"a gap of {self.resolution:.2g} in s_n"
        if self.verdict == "consistent":
            return f"No difference shows, and {gap} would have been caught."
        able = f"could only catch {gap}" if self.resolution < 1 else "are too small to catch any"
        return (
            f"No difference shows, but these runs {able}, and the tolerance is {self.tolerance:g}. "
            f"About {self.trees_needed:,} trees in each would settle it."
        )

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}. {self.reason}>"

    def _page(self) -> Page:
        from branchsim.studies.comparison_page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        names = "verdict reason resolution trees_needed level tolerance f_c turn_index s_n_gap"
        return {name: getattr(self, name) for name in [*names.split(), "s_n_gap_se"]} | {
            "checks": [asdict(check) for check in self.checks],
            "first": self.first._fields(),
            "second": self.second._fields(),
        }


def compare(
    first: RunLike, second: RunLike, level: float = 0.01, tolerance: float = 0.01
) -> Comparison:
    """Test whether two runs on one schedule give the same curves; ``refuted`` means they differ.

    They may differ in medium, rule, seed and size. Two rules on the same trees (one medium, seed
    and size) are compared tree for tree, which is far sharper.

    Args:
        first: A run, or the folder of a saved one.
        second: Another.
        level: The chance of finding a difference where there is none.
        tolerance: The gap in s_n that the runs must be able to catch to be called consistent.

    Examples:
        >>> from branchsim import Medium, simulate
        >>> runs = [simulate(Medium(alpha=alpha), trees=10_000, seed=1) for alpha in (0.3, 0.9)]
        >>> compare(*runs).verdict
        'refuted'
    """
    limits = checks.checked_limits(level, tolerance)
    ours, theirs = (
        load(run) if isinstance(run, str | os.PathLike) else as_run(run) for run in (first, second)
    )
    check_comparable(ours, theirs)
    if all(getattr(ours, n) == getattr(theirs, n) for n in ("medium", "rule", "seed", "trees")):
        warn("the two runs have the same medium, rule, seed and trees, so they cannot differ.")
    return Comparison(ours, theirs, *limits)


def check_comparable(first: Run | TreeSource, second: Run | TreeSource) -> None:
    ours, theirs = first.schedule.f_c, second.schedule.f_c
    same_steps = ours.shape == theirs.shape and np.allclose(ours, theirs, 0, 1e-12)
    if not (same_steps and np.array_equal(first.bin_edges, second.bin_edges)):
        grids = [
            f"--turns {brief(turns_text(run.schedule.turns))} --steps {run.schedule.steps} "
            f"--bins {len(run.bin_edges) - 1}"
            for run in (first, second)
        ]
        raise InputError(
            f"the runs cannot be compared step by step: one has {grids[0]}, and the other "
            f"{grids[1]}.\nRun both with the same schedule and bins."
        )


def _gap_band(first: Run, second: Run, name: str, level: float) -> Band:
    gap = difference(first._estimates[name], second._estimates[name])
    with np.errstate(divide="ignore"):
        reach = sum(large_contribution(r, name) / r._estimates[name].total for r in (first, second))
    return Band(gap.value, gap.se, np.asarray(reach), False, threshold(gap, level))
