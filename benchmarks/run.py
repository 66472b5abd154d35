"""Run every benchmark, or those named, one after another. Leave the machine otherwise idle."""

import platform
import subprocess
import sys
from pathlib import Path

import joblib

BENCHMARKS = (
    "trees",
    "processes",
    "claims",
    "law",
    "openpnm_trees",
    "lattices",
    "cells",
    "cluster",
)


def main():
    print(f"{platform.platform()}, Python {platform.python_version()}, {joblib.cpu_count()} cores")
    missed = []
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, Path(__file__).with_name(f"{name}.py")]):
            missed.append(name)
    print(f"\nTargets missed in: {', '.join(missed)}" if missed else "\nEvery target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
