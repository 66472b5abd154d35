"""A claim cannot vary a parameter behind the back of a quantity that depends on it."""

from pathlib import Path
from typing import Any

import pytest

import branchsim as bs

QUICK: dict[str, Any] = {"seed": 1, "tolerance": 0.1, "steps": 8, "jobs": 1, "repairs": False}
PINNED: dict[str, Any] = {"rates": "1:1,3:0.3", "alpha": 0.37, **QUICK}
REFUSAL = "is tied to the parameter"


def mixed(pore, f_c, phi=0.3):
    return pore.n_reaches and (pore.size >= f_c or pore.chance < phi)


def large(tree, x=0.5):
    return (tree.volume * (tree.size > x)).sum()


@pytest.mark.parametrize(
    "claims",
    [
        ["d s_n/d phi = 0"],
        [r"\frac{\partial \psi_w}{\partial \varphi} = 0"],
        ["integral(s_n, phi, 0, 1) = s_n"],
        ["g(phi) = ⟨d⟩", "g(0.9) = ⟨d⟩"],
        ["d ⟨large⟩/d x = 0"],
        ["⟨integral(large, x, 0, 1)⟩ = ⟨large⟩"],
        ["g(x) = ⟨large⟩", "g(0.2) = 0.5 ⟨c⟩"],
        ["g(α) = s_n", "g(0.9) = q (1 - F_c)/(F_c + q)"],
        ["g(α) = s_n", "limit(g(α/2), α, 1) = 1 - F_c"],
        ["g(α) = q", "g(0.9) = q"],
        ["g(ℓ) = ⟨d⟩", "g(2 ℓ) = ⟨d⟩"],
        ["g(lambda_1) = ⟨c⟩", "g(5) = ⟨c⟩"],
        ["g(rho) = s_n", "g(0.5) = s_n"],
    ],
)
def test_a_quantity_is_not_taken_at_another_value_of_its_parameter(claims: list[str]) -> None:
    with pytest.raises(bs.InputError, match=REFUSAL):
        bs.check(claims, rule=mixed, measure=[large], **PINNED)


@pytest.mark.parametrize(
    "claim",
    [
        "d q/d a = 0",
        "d ⟨b⟩/d a = 0",
        "limit(lambda_1, a, 0) = a",
        "diff(a, lambda_1) = 1",
        "diff(a, q) = 1",
        "limit(a, lambda_1, 0) = 0",
    ],
)
def test_nor_is_a_medium(claim: str) -> None:
    with pytest.raises(bs.InputError, match=REFUSAL):
        bs.check(["for: a = 0.5, 2", claim], rates="1:a", ell=1, **QUICK)


def test_nor_is_the_medium_of_a_saved_run(tmp_path: Path) -> None:
    medium = bs.Medium("1:a", 1, params={"a": 2})
    bs.simulate(medium, bs.Schedule((1, 0), 4), trees=1000, seed=1, jobs=1, out=tmp_path)
    run = bs.load(tmp_path)
    with pytest.raises(bs.InputError, match=REFUSAL):
        bs.check("d q/d a = 0", run=run)
    assert bs.check("q = a", run=run).verdict == "consistent"


@pytest.mark.parametrize(
    "claims",
    [
        ["g(α) = s_n", "g(α) = q (1 - F_c)/(F_c + q)"],
        ["g(α) = s_n", "limit(g(α), α, 1) = 1 - F_c"],
        ["g(ℓ) = ℓ/(ℓ + ⟨c⟩)", "g(2 ℓ) = 2 q/(1 + 2 q)"],
        ["g(x) = x s_n", "g(F_c + q) = q (1 - F_c)", "⟨large⟩ = (1 - x) ⟨c⟩"],
    ],
)
def test_what_does_not_depend_on_it_may_stand_beside_it(claims: list[str]) -> None:
    assert bs.check(claims, measure=[large], **PINNED).verdict == "consistent"


def test_a_verdict_says_that_unknowns_were_fitted() -> None:
    result = bs.check(["unknown: A", "s_n = A (1 - F_c)/(F_c + A)"], **PINNED)
    assert result.verdict == "consistent"
    assert "Values of A were fitted in each medium." in result.reason


def law(medium, f_c, bin_edges, a=1.0):
    return a * (1 - f_c) / (a + f_c)


def test_a_law_gets_the_parameters_of_a_given_run() -> None:
    medium = bs.Medium("1:a", 1, params={"a": 2})
    run = bs.simulate(medium, bs.Schedule((1, 0), 4), trees=10_000, seed=1, jobs=1)
    assert bs.check(law=law, run=run, tolerance=0.1).verdict == "consistent"


def test_a_law_does_not_keep_its_default_against_a_given_value() -> None:
    with pytest.raises(bs.InputError, match="only from the rule or the medium"):
        bs.check("a q = a", law=law, params={"a": 3}, rates="1:1", ell=1, **QUICK)
