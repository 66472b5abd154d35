"""Which of the paper's statements hold?"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from branchsim._result import Result
from branchsim._types import FloatArray
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.lattices import LatticeSource, workers_that_fit
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.source import Tally, child_seeds
from branchsim.pages import Page
from branchsim.reading.numbers import Seed, seed_from, whole
from branchsim.studies.audit import trees as audit_trees
from branchsim.studies.audit.lattices import lattice_claims
from branchsim.studies.audit.statement import Claim
from branchsim.theory.scanning import exact_s_n, published_s_n
from branchsim.verification.checks import checked_limits

DEFAULT_TREES = 4_000_000
_TESTED_ON_LATTICES = 3


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Result):
    """A verdict on each of the paper's statements, in ``claims``."""

    _kind = "audit"

    claims: list[Claim]
    trees: int
    seed: int
    level: float
    tolerance: float
    _scanning: list[dict[str, Any]]
    """For each α of the scanning runs: F_c, the trees' s_n, and both laws."""

    def __repr__(self) -> str:
        refuted = [claim.id for claim in self.claims if claim.verdict == "refuted"]
        return f"<Audit of {len(self.claims)} statements; refuted: {', '.join(refuted) or 'none'}>"

    def _hold(self, folder: Folder) -> None:
        folder.seed(self.seed, "audit")

    def _page(self) -> Page:
        from branchsim.studies.audit.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        return {
            "claims": [asdict(claim) for claim in self.claims],
            **{name: getattr(self, name) for name in ("trees", "seed", "level", "tolerance")},
        }


def audit(
    *,
    trees: float = DEFAULT_TREES,
    seed: Seed = None,
    rng: Seed = None,
    level: float = 0.01,
    tolerance: float = 0.01,
    jobs: int | None = None,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Audit:
    """Try the paper's statements on trees and lattices.

    Args:
        trees: The trees for each medium. Fewer than the default also shrinks the lattice ensembles.
        seed: Fixes every tree and lattice. ``rng`` is another name for it.
        level: The most that the chance of refuting any true statement may be.
        tolerance: A statement is ``consistent`` only if its runs resolve s_n this well.
        jobs: How many workers to use.
        out: A folder in which the same call continues an interrupted audit.
        scheduler: The address of a Dask scheduler.
        progress: Whether to show progress.

    Examples:
        >>> import branchsim as bs
        >>> result = bs.audit(trees=2_000, seed=1, progress=False)
        >>> {claim.id: claim.verdict for claim in result.claims}["scanning-rule"]
        'refuted'
    """
    level, tolerance = checked_limits(level, tolerance)
    count, given = whole(trees, "--trees", 100), seed_from(seed, rng)
    each = level / (len(audit_trees.STATEMENTS) + _TESTED_ON_LATTICES)
    with guarded(out, "audit") as folder:
        seed = folder.seed(given, "audit")

        def grow(wanted: Sequence[tuple[Any, int]]) -> Iterator[Tally]:
            work = [
                Job(s, samples, folder.file_of(s, "audit"), {"seed": seed}) for s, samples in wanted
            ]
            lattices = [source for source, _ in wanted if isinstance(source, LatticeSource)]
            workers = workers_that_fit(lattices, jobs, scheduler) if lattices else jobs
            return run_jobs(work, workers, scheduler, progress)

        runs = audit_trees.simulate_all(count, seed, grow)
        count = runs.drainage[0].trees  # a folder may hold more than was asked for
        claims = audit_trees.tree_claims(runs, each, tolerance)
        [lattice_seed], effort = child_seeds(seed, 1, purpose=1), min(1.0, count / DEFAULT_TREES)
        claims += lattice_claims(each * _TESTED_ON_LATTICES, lattice_seed, grow, effort, tolerance)
    scanning: list[dict[str, float | FloatArray]] = [
        {
            "alpha": run.alpha,
            "f_c": run.f_c,
            "s_n": run.s_n,
            "exact": exact_s_n(run.alpha, run.f_c),
            "published": published_s_n(run.alpha, run.f_c),
        }
        for run in runs.scanning
    ]
    return Audit(claims, count, seed, level, tolerance, scanning)
