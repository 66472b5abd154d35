"""``branchsim simulate``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli import medium, options
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Settings

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    return medium.run_of(settings, *medium.study_of(settings))


COMMAND = Command(
    "simulate",
    "What do the trees do?\n\nGrows random pore trees, moves menisci through each along the "
    "schedule, and estimates s_n, psi_n and the rest with their standard errors.",
    "--alpha 0.5 --turns 1,0,1 --trees 1e5 --seed 1",
    (*options.RUN, *PSD_OPTIONS),
    run,
)
