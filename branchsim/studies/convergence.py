"""How the error falls with more trees, and what steps and bins do to it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from branchsim._errors import InputError, warn
from branchsim._result import Result
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.run import DEFAULT_TREES, identifying, tree_count, tree_source
from branchsim.ensemble.runner import run_jobs
from branchsim.ensemble.source import child_seeds
from branchsim.ensemble.store import resolve_seed
from branchsim.ensemble.trees import TreeSource
from branchsim.model.medium import Medium, in_radii
from branchsim.model.schedule import Schedule
from branchsim.reading.numbers import Seed, seed_from, whole
from branchsim.studies import grids
from branchsim.studies.repeats import Repeats
from branchsim.theory.laws import LawLike, as_law
from branchsim.theory.prediction import Prediction
from branchsim.theory.primary import mean_tree_volume
from branchsim.verification import checks
from branchsim.verification.tails import band_of, large_volume
from branchsim.verification.verify import steps_with_a_law

DEFAULT_REPEATS = 32
_SIZES = 7
_LARGE_TREES_NEEDED = 25
"""Errors are reliable once a run holds the volume of this many of the medium's large trees."""


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Result):
    """Errors in s_n, over the steps and over ``repeats`` independent runs of each size."""

    _kind = "converge"

    trees: IntArray
    """The seven sizes."""
    rms_error: FloatArray
    """The root-mean-square distance of s_n from the reference, at each size."""
    rms_error_se: FloatArray
    """The standard error of ``rms_error``."""
    stated_error: FloatArray
    """The error at each size that the runs' own standard errors claim."""
    slope: float
    """The power of the trees at which the error falls: −1/2 if the reference is right."""
    slope_ci: tuple[float, float]
    """The 95% interval of ``slope``."""
    coverage: float
    """How often the 95% intervals hold the reference."""
    coverage_se: float
    """The standard error of ``coverage``."""
    coverage_by_size: FloatArray
    """The coverage at each size."""
    coverage_by_size_se: FloatArray
    """The standard error of ``coverage_by_size``."""
    trees_needed: int
    """The trees with which ``verify`` would catch an error of ``tolerance`` in s_n."""
    steps_effect: list[dict[str, float]]
    """A row for each of several step counts, all on the same trees."""
    bins_effect: list[dict[str, float]]
    """A row for each of several bin counts, all on the same trees."""
    reference: str
    """What the errors were measured against: a law, or all of the runs together."""
    warnings: list[str]
    """Reasons for caution."""
    repeats: int
    """The independent runs of each size."""
    level: float
    """The false-alarm level that ``trees_needed`` assumes."""
    tolerance: float
    """The error in s_n that ``trees_needed`` is to catch."""
    seed: int
    """The seed from which those of all the runs follow."""
    alpha: float
    """The medium's accessivity."""
    _source: TreeSource
    _law: Any

    def __repr__(self) -> str:
        return f"<Convergence: slope {self.slope:.3f}, coverage {self.coverage:.3f}>"

    def _fields(self) -> dict[str, Any]:
        source = self._source
        own = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        radii = in_radii(source.medium, source.schedule.f_c, source.bin_edges)
        return own | identifying(source) | radii

    def _hold(self, folder: Folder) -> None:
        Repeats.kept_in(folder).hold_to(self._source)


def converge(
    medium: Medium | None = None,
    schedule: Schedule | None = None,
    trees: float | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    *,
    rng: Seed = None,
    repeats: int | None = None,
    bins: int = 20,
    rule: str = "inlet",
    law: LawLike = "auto",
    formula: str | None = None,
    level: float = 0.01,
    tolerance: float = 0.01,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Convergence:
    """Repeat a study at seven sizes, and measure how its errors against the law fall.

    ``trees`` is the largest size, a million by default, and each size is run ``repeats`` times, 32
    by default. Where no law is known, errors are measured against all of the runs together. The
    other arguments are those of ``simulate`` and ``verify``.

    With ``out``, progress is saved in that folder, and the same call continues from it; an omitted
    ``seed``, ``trees`` or ``repeats`` is then the folder's.
    """
    level, tolerance = checks.checked_limits(level, tolerance)
    with guarded(out, "converge") as folder:
        kept, given = Repeats.kept_in(folder), seed_from(seed, rng)
        earlier = kept.earlier("seed", folder.reported.get("seed"))
        seed = resolve_seed(earlier if given is None else given)
        source = tree_source(medium, schedule, bins, rule, seed)
        kept.hold_to(source)
        trees = kept.earlier("trees", DEFAULT_TREES) if trees is None else trees
        largest = tree_count(source, whole(trees, "--trees", 200))
        repeats = kept.earlier("repeats", DEFAULT_REPEATS) if repeats is None else repeats
        repeats = whole(repeats, "--repeats", 2, 10_000)
        chosen, f_c = as_law(law, formula), source.schedule.f_c
        random = checks.inner_steps(f_c)
        if not random.any():
            raise InputError(
                f"--steps {source.schedule.steps} puts no step inside (0, 1), so there is no error "
                "to measure.\nRaise --steps."
            )
        prediction = Prediction(
            source.medium, source.schedule, source.bin_edges, chosen, source.rule
        )

        smallest = max(largest / 1000, min(1000, largest / 100))
        sizes = np.geomspace(smallest, largest, _SIZES).round().astype(np.int64)
        each = zip(child_seeds(seed, _SIZES * repeats), sizes.repeat(repeats).tolist(), strict=True)
        runs = [(replace(source, bins=1, seed=child), size) for child, size in each]
        asked = {"seed": seed, "trees": largest, "repeats": repeats}
        found = kept.run(source, asked, runs, jobs, scheduler, progress)
        work = [kept.job(variant, largest) for variant in grids.sources(source)]
        tallies = list(run_jobs(work, jobs, scheduler, progress))

    by_steps, by_bins, run = grids.effects(source, tallies, level)
    s_n, se, volume, t = np.moveaxis(found.reshape(_SIZES, repeats, 4, -1), 2, 0)
    if steps_with_a_law(run, chosen) == len(f_c):
        reference, error = chosen.label, s_n - prediction.s_n[random]
    else:
        # A run is part of the pool, so its distance from it understates its error by this factor.
        own = np.sqrt(1 - sizes / (repeats * sizes.sum()))[:, None, None]
        pooled = (s_n * volume).sum(axis=(0, 1)) / volume.sum(axis=(0, 1))
        reference, error = "all runs together", (s_n - pooled) / own

    mean_square, mean_square_se = _mean_and_error((error**2).mean(axis=2))
    covered, covered_se = _mean_and_error((abs(error) <= t * se).mean(axis=2))
    rms, log_se = np.sqrt(mean_square), mean_square_se / (2 * mean_square)
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred)
    slope, variances = float(weights @ np.log(rms)), (weights * log_se) ** 2
    dof = (repeats - 1) * variances.sum() ** 2 / (variances**2).sum()
    half = float(stdtrit(dof, 0.975) * np.sqrt(variances.sum()))
    band = band_of(run, "s_n", checks.levels(prediction._values, level)["s_n"])
    return Convergence(
        trees=sizes,
        rms_error=rms,
        rms_error_se=rms * log_se,
        stated_error=np.sqrt((se**2).mean(axis=(1, 2))),
        slope=slope,
        slope_ci=(slope - half, slope + half),
        coverage=float(covered.mean()),
        coverage_se=float(np.linalg.norm(covered_se) / _SIZES),
        coverage_by_size=covered,
        coverage_by_size_se=covered_se,
        trees_needed=checks.trees_for(band, largest, tolerance),
        steps_effect=by_steps,
        bins_effect=by_bins,
        reference=reference,
        warnings=_tail_warnings(source.medium, int(sizes[0])),
        repeats=repeats,
        level=level,
        tolerance=tolerance,
        seed=source.seed,
        alpha=source.medium.alpha,
        _source=source,
        _law=chosen,
    )


def _mean_and_error(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    return values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])


def _tail_warnings(medium: Medium, smallest: int) -> list[str]:
    excess = float(large_volume(medium)) / mean_tree_volume(medium)
    enough = float(f"{_LARGE_TREES_NEEDED * excess:.2g}")
    if smallest >= enough:
        return []
    message = (
        f"Tree volumes are heavy-tailed for runs this small: most of the variance comes from trees "
        f"{excess:,.0f} times the mean volume. Standard errors are unreliable below about "
        f"{enough:,.0f} trees; verdicts allow for that."
    )
    warn(message)
    return [message]
