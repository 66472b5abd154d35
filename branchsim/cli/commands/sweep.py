"""``branchsim sweep``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim._errors import InputError, brief
from branchsim.cli import medium, options
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    from branchsim.studies.sweeps.grid import AXES
    from branchsim.studies.sweeps.sweep import sweep

    for name, value in pick(settings, "level", "psd", "fluid", "tension", "jobs").items():
        if isinstance(value, list):
            raise InputError(
                f"--{name} = {brief(value)} is a list, but one value holds for the whole grid.\n"
                f"Give it one value. A sweep can vary {', '.join(AXES)}."
            )
    grid = {name: value for name, value in settings.items() if name in AXES}
    how = pick(settings, "measure", "level", "jobs", "out", "scheduler")
    return sweep(grid, **how, **medium.lab_of(settings))


COMMAND = Command(
    "sweep",
    "How does the answer change across media?\n\nVerifies every combination of the values listed "
    "in a study, such as alpha = [0.1, 0.5], with one --level for them all. In a flag, list values "
    "with commas, or with semicolons for --rates and --turns. Exits 0 whatever the verdict.",
    "--alpha 0.1,0.5,0.9 --rule inlet,interface --out out/grid",
    (*options.RUN, *options.VERDICT, *PSD_OPTIONS),
    run,
)
