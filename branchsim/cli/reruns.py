"""A second ``converge`` or ``audit`` in one folder. Their study stands for a saved run."""

from pathlib import Path

from branchsim._files import author_of
from branchsim.cli.medium import study_of
from branchsim.cli.spec import Settings
from branchsim.ensemble.run import tree_source
from branchsim.ensemble.store import check_identity, identity_of, resolve_seed
from branchsim.ensemble.trees import TreeSource


def reports_a_run(folder: Path, command: str) -> bool:
    return {author_of(folder / name) for name in ("study.toml", "results.json")} == {command}


def hold_to(earlier: Settings, settings: Settings, folder: Path) -> None:
    """Adopt the seed of the earlier run, and refuse any other run."""
    if "seed" in earlier:
        settings.setdefault("seed", earlier["seed"])
        theirs = _source(earlier)
        check_identity(folder, identity_of(theirs), theirs.arrays(), _source(settings))


def _source(settings: Settings) -> TreeSource:
    rest = settings.get("bins", 20), settings.get("rule", "inlet"), resolve_seed(settings["seed"])
    return tree_source(*study_of(settings), *rest)
