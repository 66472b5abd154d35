"""Integrals of ψ with a weight, which are summed pore by pore."""

import pytest

import branchsim as bs

pytestmark = pytest.mark.filterwarnings("ignore:no fluid was given")

QUICK = {"seed": 1, "tolerance": 0.1, "steps": 8, "progress": False, "repairs": False}
FORKED = QUICK | {"rates": "1:3,3:1", "ell": 0.3}
R = "(q/(q + F_c))"
PURCELL = "integral(r² ψ_n, F, 0, 1)/integral(r², F, 0, 1)"


def verdicts(claims, **options):
    return [claim.verdict for claim in bs.check(claims, **FORKED | options).claims]


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("integral(F² ψ_n, F, 0, 1)", f"{R} (1 − F_c³)/3"),
        ("integral(F ψ_w, F, 0, 1)", f"1/2 − {R} (1 − F_c²)/2"),
        ("integral((F − F_c) ψ_n, F, 0, 1)", f"{R} (1 − F_c)²/2"),
        ("integral(ψ_n, F, (1 + F_c)/2, 1)", f"{R} (1 − F_c)/2"),
        ("integral(F ψ_n, F, 1, F_c/2)", f"−{R} (1 − F_c²)/2"),
        ("integral(ψ_n/sqrt(F), F, 0, 1)", f"2 {R} (1 − sqrt(F_c))"),
    ],
)
def test_a_true_integral_holds_and_a_false_one_is_refuted(left, right):
    claims = [f"{left} = {right}", f"{left} = 1.3 ({right})"]
    assert verdicts(claims) == ["consistent", "refuted"]


def test_one_bin_gives_no_bias():
    """A bin's mean weight times its mean ψ_n would be off by dozens of standard errors."""
    true, binned = f"{R} (1 − F_c⁵)/5", f"{R} (1 − F_c)/5"
    claims = [f"integral(F⁴ ψ_n, F, 0, 1) = {right}" for right in (true, binned)]
    assert verdicts(claims, bins=1, trees=10**5, tolerance=0.05) == ["consistent", "refuted"]


def test_a_pore_counts_only_while_it_holds_n_on_a_scanning_curve():
    claims = [f"integral((F + 1 − F) ψ_n, F, 0, 1) = {right}" for right in ("s_n", "1 − F_c")]
    assert verdicts(claims, turns="1, 0.25, 0.75, 0.5") == ["consistent", "refuted"]


def test_the_radius_is_that_of_the_psd():
    claims = [f"{PURCELL} = {R} Φ({twice} − Φ⁻¹(F_c))" for twice in (1, 0.5)]
    claims += ["r_c/um = exp(0.5 Φ⁻¹(F_c))", "2 r(0.5) ≈ r(0.5)"]
    assert verdicts(claims, psd="lognormal:1um,0.5") == ["consistent", "refuted"] * 2


def test_lengths_are_not_all_about_equal_for_being_small():
    claims = ["a = 2*um", "a ≈ 2001*nm", "a ≈ 3*um"]
    assert verdicts(claims, psd="lognormal:1um,0.5") == ["consistent", "refuted"]


def test_saved_sums_of_one_psd_do_not_serve_another(tmp_path):
    claim = f"{PURCELL} = {R} Φ(1 − Φ⁻¹(F_c))"
    assert verdicts(claim, psd="lognormal:1um,0.5", out=tmp_path) == ["consistent"]
    assert verdicts(claim, psd="lognormal:1um,0.2", out=tmp_path) == ["refuted"]


@pytest.mark.parametrize(
    "claim",
    [
        "integral(ψ_n/(1 − F), F, 0, 1) = 3",
        # Nearly all of this weight lies on sizes that no tree of the run has.
        "integral(where(F > 1 − 1e-9, 1e9, 0) ψ_n, F, 0, 1) = 0",
    ],
)
def test_a_weight_that_the_trees_cannot_sample_is_never_consistent(claim):
    assert verdicts(claim, trees=20_000) != ["consistent"]


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("integral(r ψ_n, F, 0, 1) = 1", "With `psd`"),
        ("integral(exp(s_n F) ψ_n, F, 0, 1) = 1", "needs something measured"),
        ("g(y) = integral(ψ_n, F, 0, y)\nintegral(g(x), x, 0, 1) = 1", "for every x"),
    ],
)
def test_what_cannot_be_tallied_is_refused(claim, cause):
    with pytest.raises(bs.InputError, match=cause):
        verdicts(claim)


def test_an_inner_variable_that_looks_like_the_outer_one_is_kept_apart():
    half, third = (
        f"integral(ψ_n(x) integral({inner}, F, 0, x), x, 0, 1)" for inner in ("F x x", "F F x")
    )
    assert verdicts([f"{half} = {third}", f"2 {half} = 3 {third}"]) == ["refuted", "consistent"]


def test_the_verdict_names_the_floor_of_an_integral_that_is_small_beside_its_weight():
    result = bs.check(["turns: 1, 0.5", "integral((1 − F)^10 ψ_n, F, 0, 1) = 0"], **FORKED)
    assert f"(or of {1 / 11 / 4:.2g}, if that is more)" in result.reason
