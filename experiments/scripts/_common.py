"""What the scripted experiments share: their flags, their output and their check against trees."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table

import branchsim as bs
from branchsim._result import plain
from branchsim.report.figures import figure_files

SEED = 1
LEVEL = 1e-3
_WIDTH = 120  # in 80 columns, numbers would be cut short


def options(question: str, script: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("--small", action="store_true", help="only try it, at a small size")
    parser.add_argument("--out", type=Path, default=Path("out") / Path(script).stem)
    given = parser.parse_args()
    given.trees = 20_000 if given.small else 2_000_000
    return given


def s_n_at(medium: bs.Medium, f_c: np.ndarray) -> np.ndarray:
    """The exact law along any history of F_c from a wet start."""
    schedule = bs.Schedule([1, *f_c], steps=1)
    return bs.predict(medium, schedule, bins=1).s_n[schedule.turn_index[1:]]


def confirmed(medium: bs.Medium, schedule: bs.Schedule, trees: int, rule: str = "inlet") -> bs.Run:
    """Trees that agree with the exact law. If they refute it, no scan by that law can stand."""
    run = bs.simulate(medium, schedule, trees, SEED, rule=rule, progress=False)
    result = bs.verify(run, level=LEVEL)
    print(f"{trees:,} trees of {medium}: {result.verdict}, resolution {result.resolution:.2g}")
    if result.verdict == "refuted":
        raise SystemExit(result.reason)
    return run


def publish(out: Path, tables: dict[str, list[dict]], draw: Callable, size: tuple) -> None:
    """Print the tables, and write them and the figure."""
    for title, rows in tables.items():
        table = Table(*rows[0], title=title)
        for row in rows:
            table.add_row(*(f"{x:.3g}" if isinstance(x, float) else str(x) for x in row.values()))
        Console(width=_WIDTH).print(table)
    out.mkdir(parents=True, exist_ok=True)
    (out / "results.json").write_text(json.dumps(plain(tables), indent=1), encoding="utf-8")
    for kind, content in figure_files(draw, size, ["png", "pdf"]).items():
        (out / f"figure.{kind}").write_bytes(content)
