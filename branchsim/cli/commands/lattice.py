from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli.options import SCHEDULE, SEED, WORKERS
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def _run(settings: Settings) -> Result:
    from branchsim.model.schedule import Schedule
    from branchsim.studies.lattices import lattice

    return lattice(
        schedule=Schedule(**pick(settings, "turns", "steps")),
        **pick(settings, "sizes", "trials", "seed", "jobs", "shape", "bins", "out", "scheduler"),
    )


COMMAND = Command(
    name="lattice",
    help="What happens on lattices, which have loops?\n\n"
    "Invades random lattices from their boundary along the schedule, and estimates their "
    "accessivity from their geometry and from the area under their drainage curve.",
    example="--sizes 4,9,35 --trials 2000 --turns 1,0",
    options=(
        Option(
            "sizes",
            "N,...",
            "Vertices along a side: 2 to 4000, or to 200 if cubic. [default: 4,9,35]",
        ),
        Option("trials", "N,...", "Lattices of each size: one count, or one each. [default: 2000]"),
        Option("shape", "SHAPE", "square or cubic. [default: square]"),
        *SCHEDULE,
        SEED,
        *WORKERS,
    ),
    run=_run,
)
