"""Do two runs give the same curves?"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._result import Result
from branchsim.ensemble.estimates import difference
from branchsim.ensemble.run import Run
from branchsim.inputs.quantities import QUADRANTS
from branchsim.inputs.schedule import turns_text
from branchsim.verification import checks
from branchsim.verification.bands import Band, threshold
from branchsim.verification.tails import large_contribution
from branchsim.verification.verify import as_run


class Comparison(Result):
    """A verdict on whether two runs share s_n, ψ_n and the quadrants.

    In each check, the estimate is the first run's and the expected value is the second's.
    """

    _kind = "compare"

    def __init__(self, first: Run, second: Run, level: float, tolerance: float) -> None:
        self.first, self.second, self.level, self.tolerance = first, second, level, tolerance
        bands, found = {}, []
        for name, part in checks.levels(("s_n", "psi_n", *QUADRANTS), level).items():
            bands[name] = _gap_band(first, second, name, part)
            ours, theirs = first._estimates[name].value, second._estimates[name].value
            found.append(checks.check(name, replace(bands[name], value=ours), theirs, first))
        self._band = bands["s_n"]
        self.f_c, self.turn_index = first.f_c, first.turn_index
        self.s_n_gap, self.s_n_gap_se = self._band.value, self._band.se
        self.resolution = self._band.resolution
        self.verdict, self.checks = checks.judged(found, self.resolution <= tolerance)
        self.trees_needed = None
        if self.verdict == "inconclusive":
            fewer = min(first.trees, second.trees)
            self.trees_needed = checks.trees_for(self._band, fewer, tolerance)
        self.reason = checks.why(self.checks, self.resolution, tolerance, self.trees_needed)

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}. {self.reason}>"

    def _fields(self) -> dict[str, Any]:
        names = "verdict reason resolution trees_needed level tolerance f_c turn_index s_n_gap"
        return {name: getattr(self, name) for name in [*names.split(), "s_n_gap_se"]} | {
            "checks": [asdict(check) for check in self.checks],
            "first": self.first._fields(),
            "second": self.second._fields(),
        }


def compare(first: Run, second: Run, level: float = 0.01, tolerance: float = 0.01) -> Comparison:
    """Test whether two runs on one schedule give the same curves; ``refuted`` means they differ.

    The runs may differ in medium, rule, seed and size. Two rules on the same trees (one medium, seed
    and size) are compared tree for tree, which is far sharper.
    """
    runs = as_run(first), as_run(second)
    same_steps = first.f_c.shape == second.f_c.shape and np.allclose(
        first.f_c, second.f_c, 0, 1e-12
    )
    if not (same_steps and np.array_equal(first.bin_edges, second.bin_edges)):
        grids = [
            f"--turns {turns_text(run.schedule.turns)} --steps {run.schedule.steps} "
            f"--bins {len(run.bin_edges) - 1}"
            for run in runs
        ]
        raise InputError(
            f"the runs cannot be compared step by step: one has {grids[0]}, and the other "
            f"{grids[1]}.\nRun both with the same schedule and bins."
        )
    return Comparison(*runs, *checks.checked_limits(level, tolerance))


def _gap_band(first: Run, second: Run, name: str, level: float) -> Band:
    gap = difference(first._estimates[name], second._estimates[name])
    with np.errstate(divide="ignore"):
        reach = sum(large_contribution(r, name) / r._estimates[name].total for r in (first, second))
    return Band(gap.value, gap.se, np.asarray(reach), False, threshold(gap, level))
