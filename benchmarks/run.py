"""Run every benchmark, or those named, one after another. Leave the machine otherwise idle.

With --tiny, every script in this folder runs at a tiny size, which shows only that it still works.
"""

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

import joblib

HERE = Path(__file__)
BENCHMARKS = [
    "trees",
    "processes",
    "claims",
    "parameters",
    "law",
    "openpnm_trees",
    "lattices",
    "cells",
    "fits",
    "cluster",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--tiny", action="store_true")
    options = parser.parse_args()
    scripts = [file.stem for file in sorted(HERE.parent.glob("[!_]*.py")) if file != HERE]
    environment = os.environ | ({"BRANCHSIM_TINY": "1"} if options.tiny else {})

    print(f"{platform.platform()}, Python {platform.python_version()}, {joblib.cpu_count()} cores")
    failed = []
    for name in options.names or (scripts if options.tiny else BENCHMARKS):
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, HERE.with_name(f"{name}.py")], env=environment):
            failed.append(name)
    if failed:
        print(f"\nFailed, or missed a target: {', '.join(failed)}")
    else:
        print("\nEvery script ran." if options.tiny else "\nNo target was missed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
