"""``branchsim compare``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from branchsim._errors import InputError
from branchsim.cli import medium, options
from branchsim.cli.commands import verify
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, names_of, pick

if TYPE_CHECKING:
    from branchsim._result import Result
    from branchsim.ensemble.run import Run
    from branchsim.ensemble.trees import TreeSource


def run(settings: Settings) -> Result:
    from branchsim.ensemble.run import Run, simulate
    from branchsim.model.params import as_params, check_used
    from branchsim.studies.comparison import check_comparable, compare
    from branchsim.verification.checks import checked_limits

    if not {"first", "second"} <= set(settings):
        raise InputError(
            "compare needs two runs.\n"
            "Give the --out folders of two 'simulate' commands, or two study files."
        )
    # Whatever is wrong with either side is refused before any tree is grown.
    limits = checked_limits(settings.get("level", 0.01), settings.get("tolerance", 0.01))
    sides = [_side(settings, name) for name in ("first", "second")]
    used = {name for _, arguments in sides for name in arguments.get("params", ())}
    check_used(as_params(settings.get("param")), used)
    check_comparable(sides[0][0], sides[1][0])
    workers = pick(settings, "jobs", "scheduler")
    first, second = (
        side if isinstance(side, Run) else simulate(**arguments | workers)
        for side, arguments in sides
    )
    return compare(first, second, *limits)


def _side(given: Settings, side: str) -> tuple[Run | TreeSource, Settings]:
    """A saved run; or what a study file would simulate, with the arguments for that."""
    from branchsim.cli.settings import typed
    from branchsim.ensemble.run import DEFAULT_TREES, load, tree_count, tree_source
    from branchsim.ensemble.store import resolve_seed
    from branchsim.model.sharing import Functions

    path, rule = str(given[side]), given.get(f"{side}_rule")
    if not path.lower().endswith(".toml"):
        if rule is not None:
            raise InputError(
                f"--{side}-rule is for a study, but {path} is a saved run, which has its rule.\n"
                "Leave that out: a saved run is compared without its function."
            )
        return load(path), {}
    # No law and no variable is used, so one in a file is no bar.
    flags: Settings = {"study": path, "law": "auto", "measure": [], **pick(given, "param")}
    if rule is not None:
        flags["rule"] = rule
    as_verify = replace(verify.COMMAND, options=(*options.RUN, *PSD_OPTIONS, *options.VERDICT))
    with typed(as_verify, flags, flag_names={"rule": f"{side}_rule"}) as settings:
        study = medium.tree_arguments(settings, "out", "scheduler", *names_of(options.VERDICT))
        own = Functions(study.get("rule", "inlet")).given(study["params"])
        rest = study.get("bins", 20), own.rule, resolve_seed(study.get("seed"))
        source = tree_source(study["medium"], study["schedule"], *rest)
        tree_count(source, study.get("trees", DEFAULT_TREES))
    # The study's other parameters are those of its law and its variables.
    return source, study | {"rule": source.rule, "params": pick(study["params"], *source.params)}


_RUN = "the folder of a saved run, or a study file (.toml) to simulate."
COMMAND = Command(
    "compare",
    "Do two runs give the same curves?\n\nExits 0 if they agree, 1 if they differ, and 3 if they "
    "are too small to tell. They must share a schedule and bins.",
    "out/inlet out/interface",
    (
        Option("first", "FIRST", _RUN, positional=True, path=True),
        Option("second", "SECOND", "another.", positional=True, path=True),
        Option("first_rule", "RULE", "The rule for FIRST if that is a study, as in FILE.py:NAME."),
        Option("second_rule", "RULE", "The same for SECOND."),
        replace(options.PARAM, help="The value of a parameter, in each study that has it."),
        options.LEVEL,
        options.TOLERANCE,
        *options.WORKERS,
    ),
    run,
    judges=True,
)
