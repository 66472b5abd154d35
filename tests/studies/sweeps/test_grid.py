import itertools

import numpy as np
import pytest

import branchsim as bs
from branchsim.studies.sweeps.grid import axes_of, cells_of


@pytest.mark.parametrize(
    ("name", "given", "values"),
    [
        ("alpha", 0.5, [0.5]),
        ("alpha", "0.1, 1/3", ["0.1", "1/3"]),
        ("alpha", np.array([0.1, 0.5]), [0.1, 0.5]),
        ("seed", range(2), [0, 1]),
        ("rule", "inlet,interface", ["inlet", "interface"]),
        ("rates", "1:2,3:1", ["1:2,3:1"]),
        ("rates", "1:2,3:1; 1:1", ["1:2,3:1", "1:1"]),
        ("rates", {1: 2, 3: 1}, [{1: 2, 3: 1}]),
        ("rates", ["1:2", "3:1"], [["1:2", "3:1"]]),
        ("rates", ["1:2", "1:1"], ["1:2", "1:1"]),
        ("turns", "1,0;0,1", ["1,0", "0,1"]),
        ("turns", [1, "2/6"], [[1, "2/6"]]),
        ("turns", [[1, 0], "0,1"], [[1, 0], "0,1"]),
        ("ell", "1,0.2+F;2", ["1", "0.2+F", "2"]),
        ("ell", "(1+F)*(2-F),where(F<0.5,1,2)", ["(1+F)*(2-F)", "where(F<0.5,1,2)"]),
        ("law", "exact,mine.py:law", ["exact", "mine.py:law"]),
    ],
)
def test_an_option_is_split_into_its_values_and_no_further(name, given, values):
    assert axes_of({name: given}) == {name: values}


def test_a_file_name_is_never_split(tmp_path):
    path = tmp_path / "sand, dry; 2.csv"
    path.touch()
    assert axes_of({"ell": str(path)}) == {"ell": [str(path)]}


def test_a_schedule_brings_its_steps():
    grid = {"turns": [bs.Schedule([1, 0], 7), bs.Schedule([0, 1], 7)], "seed": None}
    assert axes_of(grid) == {"turns": [(1, 0), (0, 1)], "steps": [7]}


def test_the_last_option_varies_fastest():
    cells = cells_of(axes_of({"alpha": [0.1, 0.2], "bins": [1, 2]}))
    assert [(cell["alpha"], cell["bins"]) for cell in cells] == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ([0.1, 0.5], "is not a grid"),
        ({"alhpa": 0.5}, "Did you mean 'alpha'"),
        ({"alpha": []}, "`alpha` lacks a value"),
        ({"seed": [1, None]}, "`seed` lacks a value"),
        ({"ell": " ; "}, "`ell` lacks a value"),
        ({"alpha": "0.1,,0.2"}, "empty entry"),
        ({"formula": "1 - F_c", "law": "exact"}, "set the same thing"),
        ({"seed": range(40), "bins": range(1, 41)}, "`seed` × `bins` .* limit of 1,000"),
        ({"seed": itertools.count()}, "limit of 1,000"),
        ({"turns": [bs.Schedule([1, 0], 7), bs.Schedule([0, 1], 8)]}, "different steps"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(grid, message):
    with pytest.raises(bs.InputError, match=message):
        axes_of(grid)
