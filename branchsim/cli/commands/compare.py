"""``branchsim compare``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli import options
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    from branchsim._errors import InputError
    from branchsim.ensemble.run import load
    from branchsim.verification.comparison import compare

    if not {"first", "second"} <= set(settings):
        raise InputError(
            "compare needs two saved runs.\nGive the --out folders of two 'simulate' commands."
        )
    first, second = (load(str(settings[name])) for name in ("first", "second"))
    return compare(first, second, **pick(settings, "level", "tolerance"))


COMMAND = Command(
    "compare",
    "Do two saved runs give the same curves?\n\nExits 0 if they agree, 1 if they differ, and 3 if "
    "they are too small to tell. They must share a schedule and bins.",
    "out/inlet out/interface",
    (
        Option("first", "FIRST", "the folder of a saved run.", positional=True, path=True),
        Option("second", "SECOND", "the folder of another.", positional=True, path=True),
        options.LEVEL,
        options.TOLERANCE,
    ),
    run,
    judges=True,
)
