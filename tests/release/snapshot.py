"""What a user's program can see of a release of branchsim, through its public names alone.

Each folder ``format-N`` is the record of one release. It holds input files such as users write,
and what the released code made of them. A record is never written again. To record a new release,
add it to ``RELEASES``, put its input files in its folder, and run this file on the released code:

    PYTHONPATH=<the released code> python tests/release/snapshot.py /tmp/work

The commands run in the new folder that you name, since saved files hold its path.
"""

import contextlib
import inspect
import io
import json
import pickle
import re
import shutil
import sys
import tomllib
import warnings
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy import stats

import branchsim as bs

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Release:
    """A release, with the command lines that show what it added.

    The lines run in the release's folder. Those named in ``saved`` also left a folder there.
    """

    name: str
    commit: str
    lines: dict[str, str]
    saved: tuple[str, ...]

    @property
    def folder(self):
        return Path(__file__).parent / self.name


GRID = "--turns 1,1/4,3/4,1/2 --steps 4 --bins 3"
TREES = f"{GRID} --trees 3000 --seed 7"
WIDE = "--rates 1:2.5-1.5*F,3:0.2+0.4*F --ell 0.2+1.8*F --correlation 0.6"
FEW = "--steps 4 --bins 2 --seed 7"
ONE_MEDIUM = "--rates 1:1.7,3:0.45 --ell 1.8"
OWN_RULE = "--rule mine.py:mixed"
OWN_VARIABLE = "--measure mine.py:deepest_n"

FORMAT_1 = Release(
    "format-1",
    "4bfe275f32be287a4bea96ab8bd1da4f8253aa43",
    {
        "simulate": f"simulate {TREES}",
        "simulate-interface": (
            f"simulate {TREES} --rates 1:4,3:0.5,6:0.5 --alpha 0.3 --rule interface"
        ),
        "simulate-from-0": "simulate --turns 0,1,0.4 --steps 5 --bins 2 --trees 200000 --seed 8",
        "verify": f"verify {TREES} --ell 0.2+1.8*F**2 --psd lognormal:1um,0.8 --fluid mercury",
        "verify-formula": f"verify {FEW} --trees 3000 --formula q*(1-F_c)/(F_c+q)",
        "theory": f"theory {GRID} --ell exp(-F)+0.1",
        "theory-published": f"theory {GRID} --alpha 0.2 --law published",
        "converge": f"converge {TREES} --repeats 2",
        "sweep": f"sweep {TREES} --alpha 0.2,0.7",
        "lattice": f"lattice {GRID} --sizes 4,6 --trials 300 --seed 7",
        "audit": "audit --trees 200 --seed 7",
        "network": "network {examples}/synthetic-throats.csv --radii 40um,20um --steps 4 --bins 2",
        "curve": "curve --psd lognormal:1um,0.8 --alpha 0.5 --kappa 0.7 --steps 4",
        "fit": "fit {examples}/synthetic-sand.csv --psd lognormal",
        "compare": "compare simulate simulate-interface",
    },
    saved=("simulate", "simulate-interface", "verify", "sweep", "lattice", "converge"),
)
FORMAT_2 = Release(
    "format-2",
    "353d828f74c430f6a209e62ebaae32595cf24d51",
    {
        "check": f"check derivation.txt {FEW} --tolerance 0.03",
        "check-own-names": f"check own-names.txt {FEW} --trees 20000 --tolerance 0.1",
        "check-scanning": f"check scanning.txt {FEW} {ONE_MEDIUM} --trees 50000 --tolerance 0.05",
        "check-law": f"check --law exact --turns 1,1/4,3/4 {FEW} --trees 20000 --tolerance 0.1",
        "simulate-wide": f"simulate {TREES} {WIDE}",
        "simulate-snap-off": f"simulate {TREES} --rule snap-off",
        "verify-auto": f"verify {GRID} --seed 7 --trees auto --tolerance 0.05",
        "verify-wide": f"verify {TREES} {WIDE} --rule snap-off",
        "theory-wide": f"theory {GRID} {WIDE} --rule snap-off",
        "curve-snap-off": "curve --psd lognormal:1um,0.8 --alpha 0.5 --rule snap-off --steps 4",
    },
    saved=("check", "check-scanning", "simulate-wide", "simulate-snap-off", "verify-wide"),
)
FORMAT_3 = Release(
    "format-3",
    "18373662ca0ae76de32e64968c226762fada84dd",
    {
        "simulate-own": f"simulate {TREES} {OWN_RULE} {OWN_VARIABLE}",
        "verify-own": f"verify {FEW} --trees 3000 {OWN_RULE} --law mine.py:law",
        "sweep-own": f"sweep {TREES} --alpha 0.2,0.7 {OWN_VARIABLE}",
        "converge-own": f"converge {TREES} --repeats 2 {OWN_VARIABLE}",
        "check-averages": (
            f"check averages.txt {FEW} {ONE_MEDIUM} --trees 50000 --tolerance 0.2 "
            "--measure mine.py:moment"
        ),
        "check-calculus": (
            f"check calculus.txt --steps 16 --bins 2 --seed 7 {ONE_MEDIUM} --trees 50000 "
            "--tolerance 0.1"
        ),
        "check-manuscript": f"check paper/paper.tex {FEW} --tolerance 0.05",
    },
    saved=("simulate-own", "verify-own", "sweep-own", "check-averages", "check-manuscript"),
)
RELEASES = (FORMAT_1, FORMAT_2, FORMAT_3)
RELEASE_OF = {name: release for release in RELEASES for name in release.lines}
SAVED = FORMAT_1.folder
"""The oldest saved files, which the tests of other packages open too."""

# Estimates and closed forms. Intervals and limits are methods, which may be improved. So is the
# choice of the cell that speaks most against a claim.
NUMBERS = re.compile(
    r"(?!.*/worst/).*/((s_n|psi_n|omega|displacement|descendants|(meta)?stable_[wn]"
    r"|(branch|tree|bin)_volume|pores_per_tree|area|loop_area)(_se)?"
    r"|f_c|p_c|r_c|rms_error|estimate|alpha_(geom|area)|measured/\w+/(mean|se))"
)
EXACT = re.compile(
    r".*/(verdict|first_refuted|refuted_in|holds_in|line|argument|trees|turns|rule)"
    r"|/equations/.*/(status|label|file|claim)"
)
PRESSURES = np.outer([2e5, 3e4, 1.2e5, 6e4, 9e4, 7e4, 4e5, 1e4], [1, 0.5, 2, 3])
CHECKPOINT = 5


def cli(line, folder):
    """A command's exit status and output, through the program that the package installs."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    module, name = project["scripts"]["branchsim"].split(":")
    words = [word.format(examples=ROOT / "examples") for word in line.split()]
    out = io.StringIO()
    before, sys.argv = sys.argv, ["branchsim", *words]
    try:
        with contextlib.chdir(folder), contextlib.redirect_stdout(out):
            getattr(import_module(module), name)()
    except SystemExit as stop:
        return stop.code, out.getvalue()
    finally:
        sys.argv = before


def leaves(value, path=""):
    """Every field of a JSON object, by its path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}/{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value):
            yield from leaves(item, f"{path}/{item.get('id', item.get('name', ''))}[{index}]")
    else:
        yield path, value


def outcome(line, folder):
    """A command's exit status, and every field of its JSON. A refusal has no fields."""
    status, text = cli(f"{line} --json", folder)
    return status, dict(leaves(json.loads(text))) if text else {}


def flags(command):
    text = cli(f"{command} --help", ROOT)[1]
    return sorted(set(re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE)))


def named(name):
    return reduce(getattr, name.split("."), bs)


def parameters(function):
    """Each argument's name, kind, and default where that is a plain value."""

    def default(value):
        plain = value is None or isinstance(value, str | int | float)
        return "required" if value is inspect.Parameter.empty else repr(value) if plain else "given"

    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in found]


def results():
    """One object of each public kind."""
    schedule = bs.Schedule([1, 0.25, 0.75], 4)
    run = bs.simulate(None, schedule, 200, 1, bins=2)
    other = bs.simulate(None, schedule, 200, 2, bins=2)
    grid = {"alpha": [0.2, 0.7], "trees": 200, "steps": 6, "bins": 2, "seed": 1}
    sweep, lattices = bs.sweep(grid), bs.lattice(4, schedule, 20, 1, bins=2)
    checked = bs.check("s_n = 1 - F_c", trees=200, steps=4, seed=1)
    manuscript = bs.check(FORMAT_3.folder / "paper/paper.tex", trees=200, steps=4, seed=1)
    return {
        "Medium": run.medium,
        "Schedule": schedule,
        "Run": run,
        "Verification": bs.verify(run),
        "Check": bs.verify(run).checks[0],
        "Prediction": bs.predict(None, schedule),
        "Comparison": bs.compare(run, other),
        "Sweep": sweep,
        "Cell": sweep.cells[0],
        "Lattices": lattices,
        "Lattice": lattices.lattices[0],
        "NetworkResult": bs.network(ROOT / "examples/synthetic-throats.csv"),
        "Measurements": bs.read_measurements(ROOT / "examples/synthetic-sand.csv"),
        "Fit": bs.fit(ROOT / "examples/synthetic-sand.csv", psd="lognormal"),
        "Curve": bs.curve("lognormal:1um,0.8"),
        "Cells": bs.Cells(2, "lognormal:1um,0.8", alpha=0.5),
        "Fluid": bs.Fluid("water"),
        "CheckResult": checked,
        "ClaimResult": checked.claims[0],
        "TriedMedium": checked.media[0],
        "ManuscriptResult": manuscript,
        "ManuscriptEquation": manuscript.equations[0],
    }


def cells():
    """Cells of every kind, part of the way through a history, with a trial open."""
    lognormal, mixture = "lognormal:1um,0.8", "0.4*brooks-corey:30kPa,1.5+0.6*weibull:150kPa,2"
    distributions = {
        "lognormal": lognormal,
        "van-genuchten": bs.psd.van_genuchten("80kPa", 2.5),
        "mixture": mixture,
        "table": bs.psd.table([1e-7, 5e-7, 1e-6, 3e-6, 1e-5], [0, 0.2, 0.5, 0.9, 1]),
        "scipy": stats.gamma(2, scale=7e-7),
    }
    shared = {"alpha": [0.1, 0.4, 0.7, 1], "kappa": 0.8}
    made = {
        name: bs.Cells(4, psd, scale=[1, 2, 1, 0.5], **shared)
        for name, psd in distributions.items()
    }
    for psd in (lognormal, mixture):
        made[f"snap-off {psd}"] = bs.Cells(4, psd, rule="snap-off", **shared)
    made["ends"] = bs.Cells(4, lognormal, fluid="water", end_saturations=(0.95, 0.1), **shared)
    for one in made.values():
        for p_c in PRESSURES[: CHECKPOINT - 1]:
            one.step(p_c)
        one.trial(PRESSURES[CHECKPOINT - 1])
    return made


def future(one):
    """The saturations of cells from their open trial on, through the rest of the history."""
    one.commit()
    return [one.s_n.tolist(), *(np.ravel(one.step(p)).tolist() for p in PRESSURES[CHECKPOINT:])]


def tree():
    found = bs.sample_tree(bs.Medium(ell="0.05+0.2*F"), seed=5)
    return [[data["size"], data["volume"]] for _, data in found.nodes(data=True)]


def trees_in(folder):
    """The size and the estimates of each set of trees that a folder holds, by its file."""
    runs = {path.name: bs.load(path) for path in sorted(Path(folder).rglob("*.npz"))}
    return {name: [run.trees, *run.s_n.tolist()] for name, run in runs.items()}


def _public(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def _documented_attributes(thing, fields):
    """The attributes that are fields of the JSON, or named in the manual or a docstring."""
    manual = (Path(bs.__file__).parents[1] / "docs").glob("*.md")
    text = " ".join([*(page.read_text("utf-8") for page in manual), inspect.getdoc(thing) or ""])
    code = re.findall(r"`+([^`]+)`+", text)
    words = set(re.findall(r"\w+", " ".join([*code, *fields])))
    return [name for name in _public(thing) if name in words]


def _surface(fields):
    names = [name for name in bs.__all__ if not name.startswith("_")]
    names += [f"{part}.{name}" for part in ("psd", "theory") for name in named(part).__all__]
    made_by_users = ("Medium", "Schedule", "Fluid", "Cells", "Measurements")
    calls = [n for n in names if inspect.isfunction(named(n)) or n in made_by_users]
    for name in [n for n in names if inspect.isclass(named(n))]:
        members = [f"{name}.{member}" for member in _public(named(name))]
        calls += [m for m in members if inspect.isfunction(named(m)) or inspect.ismethod(named(m))]
        names += members
    commands = sorted({line.split()[0] for one in RELEASES for line in one.lines.values()})
    every_field = [field for some in fields.values() for field in some]
    attributes = {kind: _documented_attributes(one, every_field) for kind, one in results().items()}
    return {
        "names": names,
        "arguments": {name: parameters(named(name)) for name in calls},
        "attributes": attributes,
        "flags": {command: flags(command) for command in commands},
    }


def _output(line, folder):
    status, found = outcome(line, folder)
    return {
        "status": status,
        "fields": list(found),
        "numbers": {path: value for path, value in found.items() if NUMBERS.fullmatch(path)},
        "exact": {path: value for path, value in found.items() if EXACT.fullmatch(path)},
    }


def _record(work):
    *earlier, release = RELEASES
    if (release.folder / "surface.json").exists():
        sys.exit(f"{release.name} has been recorded, and is never written again.")
    shutil.copytree(release.folder, work)
    for name in release.saved:
        cli(f"{release.lines[name]} --out {name}", work)
    outputs = {name: _output(line, work) for name, line in release.lines.items()}
    gained = {
        name: list(outcome(line, one.folder)[1])
        for one in earlier
        for name, line in one.lines.items()
    }
    surface = _surface(gained | {name: one["fields"] for name, one in outputs.items()})
    surface["fields"] = gained
    checks = [name for name in release.saved if release.lines[name].startswith("check")]
    numbers = {
        "cells": {name: future(one) for name, one in cells().items()},
        "tree": tree(),
        "trees": {name: trees_in(work / name) for name in checks},
    }
    (work / "cells.pickle").write_bytes(pickle.dumps(cells(), 4))
    for name, content in (("surface", surface), ("outputs", outputs), ("numbers", numbers)):
        (work / f"{name}.json").write_text(json.dumps(content) + "\n", encoding="utf-8")
    unneeded = ("*.png", "*.pdf", "*.html", "curves.csv", ".lock", "__pycache__")
    ignore = shutil.ignore_patterns(*unneeded)
    shutil.copytree(work, release.folder, ignore=ignore, dirs_exist_ok=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _record(Path(sys.argv[1]))
