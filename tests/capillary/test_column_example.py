import runpy
from pathlib import Path

import numpy as np
import pytest

import branchsim as bs

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/column.py"))


@pytest.mark.parametrize("rule", ["inlet", "snap-off"])
def test_the_column_conserves_mass_and_ends_where_the_law_puts_it(rule):
    held, came_in = EXAMPLE["run"](rule, count=20, steps=40)
    assert held - held[0] == pytest.approx(came_in, abs=1e-10)

    # At rest, the suction is the height above the water table. The dry top never quite gets there.
    suctions = EXAMPLE["WEIGHT"] * (np.arange(20) + 0.5) / 20
    cells = bs.Cells(
        20, "van-genuchten:2kPa,4", alpha=0.3, kappa=0.8, rule=rule, end_saturations=(0.38, 0.05)
    )
    for p_c, found in ((suctions, held.min()), (0, held[-1])):
        cells.step(p_c)
        assert found == pytest.approx(cells.saturation.mean(), abs=0.02)
    assert (held[-1] < held[0] - 0.05) == (rule == "snap-off")
