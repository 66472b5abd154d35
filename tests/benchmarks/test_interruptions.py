import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runs import environment

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "interruptions.py"


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "fork"), reason="the script forks")
def test_killed_runs_continue_to_the_bits_of_straight_ones():
    command = [sys.executable, SCRIPT, "--quick", "--kills", "12"]
    command += ["verify", "sweep", "lattice", "converge"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(), check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    header, *_, total, verdict = done.stdout.splitlines()
    counts = dict(
        zip(re.findall(r"\w+(?: saved)?", header), map(int, total.split()[1:]), strict=True)
    )
    assert counts["kills"] == 12
    assert all(counts[name] for name in ("SIGKILL", "SIGINT", "saving", "reporting", "part saved"))
    assert counts["equal"] == counts["folders"]
    assert "bit for bit" in verdict
