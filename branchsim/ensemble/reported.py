"""A folder that holds the report of a run of trees, but not the trees."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim._files import author_of
from branchsim.ensemble.trees import TreeSource
from branchsim.model.ell import Ell
from branchsim.model.medium import Medium, rates_text

_TABLE = "a table"


def medium_fields(medium: Medium) -> dict[str, Any]:
    ell = (medium.ell.text or _TABLE) if isinstance(medium.ell, Ell) else medium.ell
    return {"rates": rates_text(medium.rates), "ell": None if ell == math.inf else ell}


def reported(folder: Path) -> dict[str, Any] | None:
    """The results of the run that the folder reports, if it reports one."""
    path = folder / "results.json"
    if author_of(path) not in ("simulate", "verify"):
        return None
    try:
        results: dict[str, Any] = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    needed = {"medium", "alpha", "rule", "seed", "trees", "f_c", "bin_edges"}
    return results if needed <= results.keys() else None


def check_reported(folder: Path, source: TreeSource) -> None:
    """Refuse to replace the report of any other run."""
    if (theirs := reported(folder)) is None:
        return
    ours = medium_fields(source.medium)
    ells = ours["ell"], theirs["medium"]["ell"]
    same = {
        "rates": ours["rates"] == theirs["medium"]["rates"],
        # A function comes back from its study as a table, and only α can vouch for that.
        "ℓ": (ells[0] == ells[1] or _TABLE in ells)
        and math.isclose(source.medium.alpha, theirs["alpha"], rel_tol=1e-6),
        "schedule": np.array_equal(source.schedule.f_c, theirs["f_c"]),
        "bins": len(source.bin_edges) == len(theirs["bin_edges"]),
        "rule": source.rule == theirs["rule"],
        "seed": source.seed == theirs["seed"],
    }
    if different := [name for name, alike in same.items() if not alike]:
        raise InputError(
            f"{folder} holds the report of a different run, which differs in its "
            f"{' and '.join(different)}.\n"
            "Choose another --out folder; this one has been left as it is."
        )
