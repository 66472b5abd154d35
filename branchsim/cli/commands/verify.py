"""``branchsim verify``, which takes a saved run or grows one."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import branchsim
from branchsim.cli import medium, options
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, names_of, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    if "run" in settings:
        verdict = pick(settings, *names_of(options.VERDICT))
        return branchsim.verify(
            branchsim.load(settings["run"]), params=settings.get("param"), **verdict
        )
    arguments = medium.tree_arguments(settings)
    return branchsim.verify(arguments.pop("medium"), **arguments)


SAVED = Option(
    "run",
    "DIR",
    "Check the run saved in this folder instead of simulating.",
    path=True,
    instead_of=names_of(
        each
        for each in (*options.RUN, *PSD_OPTIONS)
        if each not in (*options.WORKERS, options.PARAM)
    ),
)
_TREES = replace(
    options.TREES,
    help="Trees in the ensemble, or auto to grow it until the law is refuted or --tolerance is "
    "reached. [default: 1e6]",
)

COMMAND = Command(
    "verify",
    "Does this law agree with simulated trees?\n\nExits 0 if it is consistent with them, 1 if they "
    "refute it, and 3 if the run is too small to tell.",
    "--alpha 0.5 --formula 'alpha*(1-F_c)/((1-alpha)*F_c+alpha)' --out out/mine",
    (
        *(_TREES if option is options.TREES else option for option in options.RUN),
        *options.VERDICT,
        SAVED,
        *PSD_OPTIONS,
    ),
    run,
    judges=True,
)
