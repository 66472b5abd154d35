"""``branchsim converge``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli import medium, options
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    from branchsim.studies.convergence import converge

    names = "trees seed jobs repeats bins rule measure law formula level tolerance out scheduler"
    return converge(*medium.study_of(settings), **pick(settings, *names.split()))


COMMAND = Command(
    "converge",
    "How does the error fall with more trees, and how many do I need?\n\nRepeats the study at "
    "seven sizes, of which --trees is the largest, and tries other step and bin counts.",
    "--tolerance 0.001 --out out/convergence",
    (
        *options.RUN,
        Option("repeats", "N", "Independent runs of each size. [default: 32]"),
        *options.VERDICT,
        *PSD_OPTIONS,
    ),
    run,
)
