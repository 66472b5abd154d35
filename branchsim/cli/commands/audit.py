"""``branchsim audit``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli import options
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    from branchsim.studies.audit.audit import audit

    return audit(
        **pick(settings, "trees", "seed", "level", "tolerance", "jobs", "out", "scheduler")
    )


COMMAND = Command(
    "audit",
    "Which of the paper's statements hold?\n\nTries each on several media or lattices, with one "
    "--level for them all. Exits 0 whatever it finds.",
    "--seed 1 --out out/audit",
    (
        Option(
            "trees",
            "N",
            "Trees for each medium; fewer shrinks the lattice runs too. [default: 4e6]",
        ),
        options.SEED,
        options.LEVEL,
        options.TOLERANCE,
        *options.WORKERS,
    ),
    run,
)
