"""Parameters as axes of a sweep, and shapes of ℓ at a fixed α."""

import numpy as np
import pytest

import branchsim as bs

SMALL = {"turns": "1,0", "steps": 4, "bins": 2, "trees": 1_000, "seed": 1}
LAB = {"psd": "lognormal:1um,0.5", "fluid": "water"}


def alone(medium, **own):
    return bs.simulate(medium, bs.Schedule([1, 0], 4), 1_000, 1, bins=2, **own).s_n


def test_each_member_of_a_family_is_that_shape_at_the_same_alpha():
    grid = SMALL | {"ell": "(r/um)^m", "alpha": 0.3}
    result = bs.sweep(grid, params={"m": [0, -1, 2]}, **LAB)
    assert (result.fixed["ell"], result.fixed["alpha"]) == ("(r/um)^m", 0.3)
    for m, cell, fields in zip([0, -1, 2], result.cells, result.to_dict()["cells"], strict=True):
        assert cell.options == fields["params"] == {"m": m}
        assert cell.alpha == pytest.approx(0.3)
        assert np.array_equal(cell.s_n, alone(bs.Medium(ell=f"(r/um)^({m})", alpha=0.3, **LAB)))


def test_rates_follow_their_parameter_though_its_first_value_makes_them_constant():
    result = bs.sweep(SMALL | {"rates": {1: "1 + k*F", 3: lambda f: 0.1}, "param": "k=0,1"})
    for k, cell in enumerate(result.cells):
        assert np.array_equal(cell.s_n, alone(bs.Medium({1: f"1 + {k}*F", 3: 0.1})))


def test_a_rule_and_a_formula_share_a_parameter_that_another_rule_lacks():
    def leaky(pore, f_c, phi=0.9):
        return pore.holds_n or ((pore.size >= f_c or pore.chance < phi) and pore.n_reaches)

    grid = SMALL | {"rule": [leaky, "inlet"], "formula": "phi*(1 - F_c)"}
    cells = bs.sweep(grid, params="phi=0.1,0.5").cells
    for phi, own, inlet in zip([0.1, 0.5], cells[:2], cells[2:], strict=True):
        assert np.array_equal(own.s_n, alone(None, rule=leaky, params={"phi": phi}))
        assert np.array_equal(inlet.s_n, alone(None))
        assert own.s_n_law[-1] == inlet.s_n_law[-1] == phi


@pytest.mark.parametrize(
    ("grid", "params", "message"),
    [
        ({}, "m=1,2", "nothing here uses that name"),
        ({"ell": "1 + F^m"}, None, "give it a value"),
        ({"ell": "m"}, "m=1,-1", r"cell 2 of 2 \(m = -1"),
        ({"ell": "1 + leg"}, "leg=1,2", "a column of that name"),
        ({"param": "m=1"}, "m=2", "both in the grid and beside it"),
    ],
)
def test_a_parameter_that_cannot_be_meant_is_refused(grid, params, message):
    with pytest.raises(bs.InputError, match=message):
        bs.sweep(SMALL | grid, params=params)


@pytest.mark.usefixtures("no_figures")
def test_the_study_of_a_family_repeats_it(cli, tmp_path):
    flags = [word for name, value in (SMALL | LAB).items() for word in (f"--{name}", value)]
    flags += ["--ell", "(r/um)^m", "--alpha", 0.3, "--rates", "1:1+k*F"]
    first = cli(
        "sweep", *flags, "--param", "m=1,0", "--param", "k=1,0", "--out", tmp_path, "--json"
    )
    assert len(first.json["cells"]) == 4
    assert cli("sweep", "--study", tmp_path, "--json").json == first.json
