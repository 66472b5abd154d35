"""What a user's program can see of branchsim, through its public names alone.

``python -m tests.release.snapshot``, run on the code of commit 4bfe275, wrote ``format-1/``.
Those files are the record of that release, and are never written again.
"""

import contextlib
import inspect
import io
import json
import pickle
import re
import shutil
import sys
import tempfile
import tomllib
import warnings
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy import stats

import branchsim as bs

ROOT = Path(__file__).parents[2]
SAVED = Path(__file__).parent / "format-1"

GRID = "--turns 1,1/4,3/4,1/2 --steps 4 --bins 3"
TREES = f"{GRID} --trees 3000 --seed 7"
COMMAND_LINES = {
    "simulate": f"simulate {TREES}",
    "simulate-interface": f"simulate {TREES} --rates 1:4,3:0.5,6:0.5 --alpha 0.3 --rule interface",
    "simulate-from-0": "simulate --turns 0,1,0.4 --steps 5 --bins 2 --trees 200000 --seed 8",
    "verify": f"verify {TREES} --ell 0.2+1.8*F**2 --psd lognormal:1um,0.8 --fluid mercury",
    "verify-formula": "verify --steps 4 --bins 2 --trees 3000 --seed 7 --formula q*(1-F_c)/(F_c+q)",
    "theory": f"theory {GRID} --ell exp(-F)+0.1",
    "theory-published": f"theory {GRID} --alpha 0.2 --law published",
    "converge": f"converge {TREES} --repeats 2",
    "sweep": f"sweep {TREES} --alpha 0.2,0.7",
    "lattice": f"lattice {GRID} --sizes 4,6 --trials 300 --seed 7",
    "audit": "audit --trees 200 --seed 7",
    "network": "network {examples}/synthetic-throats.csv --radii 40um,20um --steps 4 --bins 2",
    "curve": "curve --psd lognormal:1um,0.8 --alpha 0.5 --kappa 0.7 --steps 4",
    "fit": "fit {examples}/synthetic-sand.csv --psd lognormal",
    "compare": "compare {saved}/simulate {saved}/simulate-interface",
}
FOLDERS = ("simulate", "simulate-interface", "verify", "sweep", "lattice", "converge")
# Estimates and closed forms. Intervals and limits are methods, which may be improved.
NUMBERS = re.compile(
    r"(s_n|psi_n|omega|displacement|descendants|(meta)?stable_[wn]|(branch|tree|bin)_volume"
    r"|pores_per_tree|area|loop_area)(_se)?|f_c|p_c|r_c|rms_error|estimate|alpha_(geom|area)"
)
PRESSURES = np.outer([2e5, 3e4, 1.2e5, 6e4, 9e4, 7e4, 4e5, 1e4], [1, 0.5, 2, 3])
CHECKPOINT = 5


def cli(line):
    """A command's exit status and output, through the program that the package installs."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    module, name = project["scripts"]["branchsim"].split(":")
    words = [word.format(examples=ROOT / "examples", saved=SAVED) for word in line.split()]
    out = io.StringIO()
    before, sys.argv = sys.argv, ["branchsim", *words]
    try:
        with contextlib.redirect_stdout(out):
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


def flags(command):
    return sorted(set(re.findall(r"^  (--[a-z-]+)", cli(f"{command} --help")[1], re.MULTILINE)))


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
    }


def public(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def cells():
    """Cells of every kind of distribution, part of the way through a history, with a trial open."""
    kinds = {
        "lognormal": "lognormal:1um,0.8",
        "van-genuchten": bs.psd.van_genuchten("80kPa", 2.5),
        "mixture": "0.4*brooks-corey:30kPa,1.5+0.6*weibull:150kPa,2",
        "table": bs.psd.table([1e-7, 5e-7, 1e-6, 3e-6, 1e-5], [0, 0.2, 0.5, 0.9, 1]),
        "scipy": stats.gamma(2, scale=7e-7),
    }
    made = {
        name: bs.Cells(4, psd, alpha=[0.1, 0.4, 0.7, 1], kappa=0.8, scale=[1, 2, 1, 0.5])
        for name, psd in kinds.items()
    }
    for one in made.values():
        for p_c in PRESSURES[: CHECKPOINT - 1]:
            one.step(p_c)
        one.trial(PRESSURES[CHECKPOINT - 1])
    return made


def future(one):
    one.commit()
    return [one.s_n.tolist(), *(np.ravel(one.step(p)).tolist() for p in PRESSURES[CHECKPOINT:])]


def tree():
    found = bs.sample_tree(bs.Medium(ell="0.05+0.2*F"), seed=5)
    return [[data["size"], data["volume"]] for _, data in found.nodes(data=True)]


def _surface():
    names = [name for name in bs.__all__ if not name.startswith("_")]
    names += [f"{part}.{name}" for part in ("psd", "theory") for name in named(part).__all__]
    made_by_users = ("Medium", "Schedule", "Fluid", "Cells", "Measurements")
    calls = [n for n in names if inspect.isfunction(named(n)) or n in made_by_users]
    for name in [n for n in names if inspect.isclass(named(n))]:
        members = [f"{name}.{member}" for member in public(named(name))]
        calls += [m for m in members if inspect.isfunction(named(m)) or inspect.ismethod(named(m))]
        names += members
    commands = sorted({line.split()[0] for line in COMMAND_LINES.values()})
    return {
        "names": names,
        "arguments": {name: parameters(named(name)) for name in calls},
        "attributes": {name: public(thing) for name, thing in results().items()},
        "flags": {command: flags(command) for command in commands},
    }


def _record():
    shutil.rmtree(SAVED, ignore_errors=True)
    for name in FOLDERS:
        with tempfile.TemporaryDirectory() as folder:
            cli(f"{COMMAND_LINES[name]} --out {folder}")
            unneeded = shutil.ignore_patterns("*.png", "*.pdf", "*.html", "curves.csv")
            shutil.copytree(folder, SAVED / name, ignore=unneeded)
    outputs = {}
    for name, line in COMMAND_LINES.items():
        status, text = cli(f"{line} --json")
        found = dict(leaves(json.loads(text)))
        kept = {k: v for k, v in found.items() if NUMBERS.fullmatch(k.rpartition("/")[2])}
        outputs[name] = {"status": status, "fields": list(found), "numbers": kept}
    outputs["fit"]["numbers"] = {}  # a search ends where its tolerance lets it
    (SAVED / "cells.pickle").write_bytes(pickle.dumps(cells(), 4))
    inputs = bs.Medium(ell=0.5, psd="lognormal:1um,0.8"), bs.Schedule([1, 0.5]), bs.Fluid("water")
    (SAVED / "inputs.pickle").write_bytes(pickle.dumps(inputs, 4))
    numbers = {"cells": {name: future(one) for name, one in cells().items()}, "tree": tree()}
    for name, content in (("surface", _surface()), ("outputs", outputs), ("numbers", numbers)):
        (SAVED / f"{name}.json").write_text(json.dumps(content) + "\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _record()
