"""``branchsim theory``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli import medium, options
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    from branchsim.theory.prediction import predict

    return predict(*medium.study_of(settings), **pick(settings, "bins", "law", "formula", "rule"))


COMMAND = Command(
    "theory",
    "What does the law say?\n\nEvaluates the closed forms along the schedule, with no trees.",
    "--alpha 0.5 --law published",
    (
        *options.MEDIUM,
        *options.SCHEDULE,
        options.BUILT_IN_RULE,
        options.LAW,
        options.FORMULA,
        *PSD_OPTIONS,
    ),
    run,
)
