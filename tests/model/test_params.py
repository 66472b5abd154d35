"""Parameters in a medium's expressions, and a shape of ℓ that is scaled to a given α."""

import pickle

import numpy as np
import pytest

import branchsim as bs
from branchsim.model.params import listed_params

POWER = {"ell": "(r/um)^m", "psd": "lognormal:1um,0.6", "fluid": "water"}


def test_a_parameter_stands_for_its_value():
    medium = bs.Medium("1:a+φ*F,3:a/4", "(1+F)^m", params={"a": 2, "phi": 0.5, "m": 3})
    assert medium == bs.Medium("1:2+0.5*F,3:0.5", "(1+F)^3")
    assert pickle.loads(pickle.dumps(medium)).params == {"a": 2, "phi": 0.5, "m": 3}


@pytest.mark.parametrize(
    ("m", "s_n"),
    [(-1, [0.4265, 0.3072, 0.6972, 0.3730, 0.5760]), (2, [0.2993, 0.2020, 0.3616, 0.1246, 0.3055])],
)
def test_a_power_of_the_radius_at_a_given_alpha_has_its_known_curve(m, s_n):
    medium = bs.Medium(**POWER, alpha=0.3, params={"m": m})
    law = bs.predict(medium)
    assert medium.alpha == pytest.approx(0.3, rel=1e-12)
    assert law.s_n[law.turn_index[1:]] == pytest.approx(s_n, abs=6e-5)


def test_a_scaled_ell_keeps_its_shape_where_the_rates_vary_too():
    medium = bs.Medium("1:1+F", lambda f: 0.2 + f, alpha=0.6)
    f = (np.arange(10_000) + 0.5) / 10_000
    q = medium.ell(f) * (1 + f)
    assert np.ptp(medium.ell(f) / (0.2 + f)) < 1e-12
    assert np.mean(q / (1 + q)) == pytest.approx(0.6, abs=1e-6)


def test_a_flat_shape_gives_the_constant_ell():
    assert bs.Medium(**POWER, alpha=0.3, params={"m": 0}) == bs.Medium(alpha=0.3)


def test_parameters_are_read_as_people_type_them():
    given = ["m=-1,0, 1/2", r"\varphi = 0.3, k=2", {"a": np.arange(2)}]
    assert listed_params(given) == {"m": (-1, 0, 0.5), "phi": (0.3,), "k": (2,), "a": (0, 1)}


@pytest.mark.parametrize(
    ("ell", "params", "message"),
    [
        ("1+m*F", None, "give it a value with `params`"),
        ("1+m*F", {"m": 1, "mm2": 2}, "nothing here uses"),
        ("1+m*F", {"m": [1, 2]}, "takes one"),
        ("1+m*F", ["m=1", "m=2"], "twice"),
        ("1+m*F", "m", "a name and its value"),
        ("1+m*F", "m=", "no value"),
        ("1+m*F", "m=nan", "not finite"),
        ("1+q*F", "q=1", "its own meaning"),
        ("1+um*F", "um=1", "its own meaning"),
    ],
)
def test_a_bad_parameter_is_refused(ell, params, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Medium(ell=ell, params=params)
