"""``branchsim verify``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from branchsim._errors import InputError
from branchsim.cli import medium, options
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result
    from branchsim.ensemble.run import Run


def run(settings: Settings) -> Result:
    from branchsim.verification.verify import verify

    verdict = pick(settings, *(option.name for option in options.VERDICT))
    if "run" in settings:
        return verify(_saved_run(settings), **verdict)
    given, schedule = medium.study_of(settings)
    growth = pick(settings, "trees", "seed", "jobs", "bins", "rule", "measure", "out", "scheduler")
    return verify(given, **verdict, schedule=schedule, **growth)


def _saved_run(settings: Settings) -> Run:
    from branchsim.ensemble.folders import guarded
    from branchsim.ensemble.run import FILE_NAME, load

    folder, out = Path(str(settings["run"])), settings.get("out")
    if out and (out / FILE_NAME).exists() and out.resolve() != folder.resolve():
        raise InputError(f"--out {out} holds a different run than --run.\nChoose another folder.")
    saved = load(folder)
    with guarded(out, "verify") as target:
        saved._hold(target)
    return saved


SAVED = Option(
    "run",
    "DIR",
    "Check the run saved in this folder instead of simulating.",
    path=True,
    instead_of=tuple(
        option.name for option in (*options.RUN, *PSD_OPTIONS) if option not in options.WORKERS
    ),
)
_TREES = Option(
    "trees",
    "N",
    "Trees in the ensemble, or auto to grow it until the law is refuted or --tolerance is "
    "reached. [default: 1e6]",
)

COMMAND = Command(
    "verify",
    "Does this law agree with simulated trees?\n\nExits 0 if it is consistent with them, 1 if they "
    "refute it, and 3 if the run is too small to tell.",
    "--alpha 0.5 --formula 'alpha*(1-F_c)/((1-alpha)*F_c+alpha)' --out out/mine",
    (
        *(_TREES if o is options.TREES else o for o in options.RUN),
        *options.VERDICT,
        SAVED,
        *PSD_OPTIONS,
    ),
    run,
    judges=True,
)
