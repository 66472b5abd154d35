import re

import numpy as np
import pytest

import branchsim as bs
from branchsim.trees import tables

MISTAKES = {
    "seed": lambda: bs.simulate(seed=-1),
    "trees": lambda: bs.simulate(trees=0),
    "rule": lambda: bs.simulate(rule="outlet"),
    "jobs": lambda: bs.simulate(trees=10, jobs=0),
    "rates": lambda: bs.Medium({1: 1, 3: 2}),
    "ell": lambda: bs.Medium(ell=-1),
    "turns": lambda: bs.Schedule([0.5, 1]),
    "bins": lambda: bs.predict(bins=0),
    "kappa": lambda: bs.curve("lognormal:1um,0.8", kappa=2, fluid="water"),
    "sizes": lambda: bs.lattice(1),
    "rng": lambda: bs.simulate(rng=-1),
}


@pytest.mark.parametrize("argument", MISTAKES)
def test_an_error_in_python_names_the_argument(argument):
    with pytest.raises(bs.InputError) as caught:
        MISTAKES[argument]()
    assert f"`{argument}`" in str(caught.value)
    assert not re.search("--[a-z]", str(caught.value))


def test_a_warning_and_a_reason_in_python_name_the_argument():
    with pytest.warns(bs.BranchsimWarning, match="`angle` was not given"):
        bs.Fluid(tension=0.03)
    assert "Raise `steps`" in bs.verify(bs.simulate(None, bs.Schedule([1, 0], 1), 10)).reason


def test_an_argument_that_is_not_named_after_its_flag_is_named_as_it_is(tmp_path):
    (tmp_path / "psd.csv").write_text("radius,cumulative volume\n1,0\n2,0.5\n3,1\n")
    with pytest.raises(bs.InputError, match="`unit` has the unit 'kPa'"):
        bs.psd.read(tmp_path / "psd.csv", unit="kPa")
    with pytest.raises(bs.InputError, match="`psd_unit` has the unit 'kPa'"):
        bs.curve(tmp_path / "psd.csv", psd_unit="kPa", fluid="water")


def test_the_program_names_a_flag_as_a_flag_and_a_key_as_it_was_written(cli, tmp_path):
    study = tmp_path / "mine.toml"
    study.write_text("Seed = -1\n")
    assert "error: --seed -1 is too small" in cli("simulate", "--seed", -1).err
    assert f"error: {study}: `Seed` -1 is too small" in cli("simulate", "--study", study).err
    assert "error: --seed -2 is" in cli("simulate", "--study", study, "--seed", -2).err


def test_an_error_raised_in_a_worker_still_names_the_flag(cli, monkeypatch):
    cli("simulate", "--trees", 10)
    monkeypatch.setattr(tables, "MAX_PORES", 10)
    assert "error: --rates" in cli("simulate", "--trees", 1000, "--jobs", 2).err


def test_what_the_user_typed_is_quoted_as_it_was():
    with pytest.raises(bs.InputError, match="'a --seed'"):
        bs.simulate(rule="a --seed")


def test_a_generator_gives_a_seed_that_is_recorded():
    schedule = bs.Schedule([1, 0], 4)
    first = bs.simulate(None, schedule, 100, np.random.default_rng(3))
    second = bs.simulate(None, schedule, 100, rng=np.random.default_rng(3))
    again = bs.simulate(None, schedule, 100, first.seed)
    assert first.to_json() == second.to_json() == again.to_json()
    with pytest.raises(bs.InputError, match="both `seed` and `rng`"):
        bs.simulate(seed=1, rng=np.random.default_rng(3))
