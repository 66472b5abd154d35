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
    from branchsim.theory.laws import as_law
    from branchsim.theory.prediction import predict
    from branchsim.verification.checks import checked_limits
    from branchsim.verification.verify import verify

    # A bad law or level is refused before any tree is grown.
    limits = checked_limits(settings.get("level", 0.01), settings.get("tolerance", 0.01))
    law = as_law(**pick(settings, "law", "formula"))
    if "run" in settings:
        return verify(_saved_run(settings), law, *limits)
    study = medium.study_of(settings)
    if law.function is not None:
        predict(*study, **pick(settings, "bins"), law=law)
    return verify(medium.run_of(settings, *study), law, *limits)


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
COMMAND = Command(
    "verify",
    "Does this law agree with simulated trees?\n\nExits 0 if it is consistent with them, 1 if they "
    "refute it, and 3 if the run is too small to tell.",
    "--alpha 0.5 --formula 'alpha*(1-F_c)/((1-alpha)*F_c+alpha)' --out out/mine",
    (*options.RUN, *options.VERDICT, SAVED, *PSD_OPTIONS),
    run,
    judges=True,
)
