"""What commit 353d828 added to what a user's program can see.

``python -m tests.release.snapshot_2``, run on the code of that commit, wrote ``format-2/``, apart
from the derivations in it. Those files are the record of that release, and are never written again.
"""

import contextlib
import json
import pickle
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np

import branchsim as bs
from tests.release import snapshot
from tests.release.snapshot import CHECKPOINT, GRID, PRESSURES, TREES

SAVED = Path(__file__).parent / "format-2"

WIDE = "--rates 1:2.5-1.5*F,3:0.2+0.4*F --ell 0.2+1.8*F --correlation 0.6"
FEW = "--steps 4 --bins 2 --seed 7"
ONE_MEDIUM = "--rates 1:1.7,3:0.45 --ell 1.8"
CHECKS = {
    "check": f"check derivation.txt {FEW} --tolerance 0.03",
    "check-own-names": f"check own-names.txt {FEW} --trees 20000 --tolerance 0.1",
    "check-scanning": f"check scanning.txt {FEW} {ONE_MEDIUM} --trees 50000 --tolerance 0.05",
    "check-law": f"check --law exact --turns 1,1/4,3/4 {FEW} --trees 20000 --tolerance 0.1",
}
COMMAND_LINES = CHECKS | {
    "simulate-wide": f"simulate {TREES} {WIDE}",
    "simulate-snap-off": f"simulate {TREES} --rule snap-off",
    "verify-auto": f"verify {GRID} --seed 7 --trees auto --tolerance 0.05",
    "verify-wide": f"verify {TREES} {WIDE} --rule snap-off",
    "theory-wide": f"theory {GRID} {WIDE} --rule snap-off",
    "curve-snap-off": "curve --psd lognormal:1um,0.8 --alpha 0.5 --rule snap-off --steps 4",
}
FOLDERS = ("check", "check-scanning", "simulate-wide", "simulate-snap-off", "verify-wide")
VERDICTS = re.compile(r"verdict|first_refuted|refuted_in|holds_in|line|argument|trees|turns|rule")


def cli(line):
    """A command line in which the derivations of this record go by their bare names."""
    return snapshot.cli(re.sub(r"\S+\.txt", lambda name: f"{{saved}}/../format-2/{name[0]}", line))


def record_of(line):
    status, text = cli(f"{line} --json")
    found = dict(snapshot.leaves(json.loads(text)))

    def those(pattern):
        return {k: v for k, v in found.items() if pattern.fullmatch(k.rpartition("/")[2])}

    # Which cell speaks most against a claim depends on the band, which is a method.
    numbers = {k: v for k, v in those(snapshot.NUMBERS).items() if "/worst/" not in k}
    return {"status": status, "fields": list(found), "numbers": numbers, "exact": those(VERDICTS)}


def trees_in(folder):
    """The estimates of each set of trees that a folder of ``check`` holds, by its file."""
    runs = {path.name: bs.load(path) for path in sorted(Path(folder).glob("media/*.npz"))}
    return {name: [run.trees, *run.s_n.tolist()] for name, run in runs.items()}


def results():
    checked = bs.check("s_n = 1 - F_c", trees=200, steps=4, seed=1)
    return snapshot.results() | {
        "CheckResult": checked,
        "ClaimResult": checked.claims[0],
        "TriedMedium": checked.media[0],
    }


def cells():
    """Cells under both rules, part of the way through a history, with a trial open."""
    made = snapshot.cells() | {
        f"snap-off {psd}": bs.Cells(4, psd, alpha=[0.1, 0.4, 0.7, 1], kappa=0.8, rule="snap-off")
        for psd in ("lognormal:1um,0.8", "0.4*brooks-corey:30kPa,1.5+0.6*weibull:150kPa,2")
    }
    for one in (one for one in made.values() if one.rule == "snap-off"):
        for p_c in PRESSURES[: CHECKPOINT - 1]:
            one.step(p_c)
        one.trial(PRESSURES[CHECKPOINT - 1])
    return made


def inputs():
    """Values that users are likely to have pickled beside their cells."""
    medium = bs.Medium(rates="1:2.5-1.5*F,3:0.5", ell="0.2+1.8*F", correlation=0.6)
    pressures = np.geomspace(1e3, 1e5, 8)
    return medium, bs.Measurements(pressures, np.linspace(1, 0.1, 8))


def _record():
    for name in FOLDERS:
        with tempfile.TemporaryDirectory() as folder:
            cli(f"{COMMAND_LINES[name]} --out {folder}")
            unneeded = shutil.ignore_patterns("*.png", "*.pdf", "*.html", "curves.csv", ".lock")
            with contextlib.suppress(FileNotFoundError):
                shutil.rmtree(SAVED / name)
            shutil.copytree(folder, SAVED / name, ignore=unneeded)
    surface = snapshot._surface()
    surface["flags"]["check"] = snapshot.flags("check")
    surface["attributes"] = {name: snapshot.public(thing) for name, thing in results().items()}
    surface["fields"] = {name: record_of(line)["fields"] for name, line in _earlier_lines()}
    outputs = {name: record_of(line) for name, line in COMMAND_LINES.items()}
    numbers = {
        "cells": {name: snapshot.future(one) for name, one in cells().items()},
        "trees": {name: trees_in(SAVED / name) for name in FOLDERS if name in CHECKS},
    }
    (SAVED / "cells.pickle").write_bytes(pickle.dumps(cells(), 4))
    (SAVED / "inputs.pickle").write_bytes(pickle.dumps(inputs(), 4))
    for name, content in (("surface", surface), ("outputs", outputs), ("numbers", numbers)):
        (SAVED / f"{name}.json").write_text(json.dumps(content) + "\n", encoding="utf-8")


def _earlier_lines():
    """One line for each command that the lines above leave out, for the fields that it gained."""
    names = ("converge", "sweep", "lattice", "audit", "network", "curve", "fit", "compare")
    return [(name, snapshot.COMMAND_LINES[name]) for name in names]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _record()
