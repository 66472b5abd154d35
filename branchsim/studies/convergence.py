"""How the error falls with more trees, and what steps and bins do to it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from branchsim._errors import InputError, warn
from branchsim._result import Result
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.means import Measured, cautions
from branchsim.ensemble.run import DEFAULT_TREES, identifying, tree_count, tree_source
from branchsim.ensemble.runner import run_jobs
from branchsim.ensemble.source import child_seeds
from branchsim.ensemble.store import resolve_seed
from branchsim.ensemble.trees import TreeSource
from branchsim.model.medium import Medium, in_radii
from branchsim.model.params import ParamsLike
from branchsim.model.rules import RuleLike
from branchsim.model.schedule import Schedule
from branchsim.model.sharing import Functions, shared
from branchsim.pages import Page
from branchsim.reading.numbers import Seed, given_or_default, seed_from, whole
from branchsim.studies import grids
from branchsim.studies.errors import Errors, errors_of
from branchsim.studies.repeats import Repeats, profile_steps
from branchsim.theory.laws import LawLike, as_law
from branchsim.theory.prediction import Prediction
from branchsim.theory.primary import mean_tree_volume
from branchsim.verification import checks
from branchsim.verification.tails import band_of, large_volume
from branchsim.verification.verify import Verification

DEFAULT_REPEATS = 32
_SIZES = 7
_OF_PSI_N = "rms_error", "rms_error_se", "stated_error", "slope", "slope_ci"
_LARGE_TREES_NEEDED = 25
"""Errors are reliable once a run holds the volume of this many of the medium's large trees."""


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredErrors(Errors, Measured):
    """A variable of your own: its mean in one run of the largest size, and how its error falls."""


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Errors, Result):
    """Errors in s_n, over the steps and over ``repeats`` independent runs of each size."""

    _kind = "converge"
    _POOLED = "all runs together"

    trees: IntArray
    """The seven sizes."""
    psi_n_rms_error: FloatArray
    """As ``rms_error``, but of ψ_n, over all bins at an even spread of the steps."""
    psi_n_rms_error_se: FloatArray
    psi_n_stated_error: FloatArray
    psi_n_slope: float
    psi_n_slope_ci: tuple[float, float]
    psi_n_reference: str
    """As ``reference``. A law of your own need not give ψ_n."""
    verification: Verification
    """One further run of the largest size, set against the law as ``verify`` does."""
    measured: dict[str, MeasuredErrors]
    """The same for each of your variables, against all of the runs together."""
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

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter."""
        return {**self._source.params, **self._law.params}

    def __repr__(self) -> str:
        return f"<Convergence: slope {self.slope:.3f}, coverage {self.coverage:.3f}>"

    def _page(self) -> Page:
        from branchsim.studies.convergence_page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        source = self._source
        own = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        own["measured"] = {name: vars(each) for name, each in self.measured.items()}
        checked = self.verification
        own["verification"] = {
            **{name: getattr(checked, name) for name in ("verdict", "reason", "s_n", "s_n_se")},
            "s_n_law": checked.prediction.s_n,
        }
        radii = in_radii(source.medium, source.schedule.f_c, source.bin_edges)
        return own | identifying(source) | {"params": self.params} | radii

    def _hold(self, folder: Folder) -> None:
        Repeats(folder).hold_to(self._source)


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
    rule: RuleLike = "inlet",
    measure: Any = None,
    params: ParamsLike = None,
    law: LawLike = "auto",
    formula: str | None = None,
    level: float = 0.01,
    tolerance: float = 0.01,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Convergence:
    """Repeat a study at seven sizes, and measure how its errors against the law fall.

    Where no law is known, as for a rule or a variable of your own, errors are measured against all
    of the runs together. Arguments that are not listed are those of ``simulate`` and ``verify``.

    Args:
        trees: The largest size, a million by default.
        repeats: The independent runs of each size, 32 by default.
        tolerance: The error in s_n for which ``trees_needed`` is worked out.
        out: A folder in which progress is saved. The same call continues from it, and an omitted
            ``seed``, ``trees`` or ``repeats`` is then the folder's.

    Examples:
        >>> result = converge(Medium("1:1"), Schedule([1, 0], steps=4), 20_000, seed=1)
        >>> round(result.slope, 1)
        -0.5
    """
    level, tolerance = checks.checked_limits(level, tolerance)
    with guarded(out, "converge") as folder:
        kept, given = Repeats(folder), seed_from(seed, rng)
        earlier = kept.asked.get("seed", folder.reported.get("seed"))
        seed = resolve_seed(earlier if given is None else given)
        medium = given_or_default(medium, Medium)
        own, values = shared(medium.params, Functions.read(rule, measure), params, formula)
        source = tree_source(medium, schedule, bins, own.rule, seed, own.variables)
        kept.hold_to(source)
        trees = kept.asked.get("trees", DEFAULT_TREES) if trees is None else trees
        largest = tree_count(source, whole(trees, "--trees", 200))
        repeats = kept.asked.get("repeats", DEFAULT_REPEATS) if repeats is None else repeats
        repeats = whole(repeats, "--repeats", 2, 10_000)
        chosen, f_c = as_law(law, formula, values), source.schedule.f_c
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
        runs = [(replace(source, seed=child), size) for child, size in each]
        asked = {"seed": seed, "trees": largest, "repeats": repeats}
        all_summaries = kept.run(source, asked, runs, (jobs, scheduler, progress))
        work = [kept.job(variant, largest) for variant in grids.sources(source)]
        tallies = list(run_jobs(work, jobs, scheduler, progress))

    by_steps, by_bins, run = grids.effects(source, tallies, level)
    has_a_law = prediction._known.all()
    steps = profile_steps(source)
    ends = np.cumsum([random.sum(), len(steps) * source.bins, *[len(f_c)] * len(run.measured)])
    s_n, psi_n, *variables = np.split(all_summaries.reshape(_SIZES, repeats, 4, -1), ends[:-1], -1)
    psi_n_law = None
    if has_a_law and prediction.psi_n is not None:
        # Rounded, so that a bin which is empty of one phase is so in the law too.
        psi_n_law = prediction.psi_n[steps].ravel().round(13)
    of_psi_n = errors_of(psi_n, sizes, psi_n_law)
    summaries = dict(zip(sorted(run.measured), variables, strict=True))
    measured = {
        name: MeasuredErrors(**vars(mean), **vars(errors_of(summaries[name], sizes)))
        for name, mean in run.measured.items()
    }
    band = band_of(run, "s_n", checks.levels(prediction._values or ["s_n"], level)["s_n"])
    warnings = [*_tail_warnings(source.medium, int(sizes[0])), *cautions(run.measured)]
    for warning in warnings:
        warn(warning)
    return Convergence(
        trees=sizes,
        **vars(errors_of(s_n, sizes, prediction.s_n[random] if has_a_law else None)),
        **{f"psi_n_{name}": getattr(of_psi_n, name) for name in _OF_PSI_N},
        psi_n_reference=Convergence._POOLED if psi_n_law is None else chosen.label,
        verification=Verification(run, chosen, level, tolerance, prediction),
        measured=measured,
        trees_needed=checks.trees_for(band, largest, tolerance),
        steps_effect=by_steps,
        bins_effect=by_bins,
        reference=chosen.label if has_a_law else Convergence._POOLED,
        warnings=warnings,
        repeats=repeats,
        level=level,
        tolerance=tolerance,
        seed=source.seed,
        alpha=source.medium.alpha,
        _source=source,
        _law=chosen,
    )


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
    return [message]
