from importlib.resources import files

import numpy as np
import pytest
import sympy

import branchsim as bs

DERIVATION = files("branchsim") / "examples" / "primary-curves.txt"
DRAINAGE = "s_n = α(1 − F_c)/((1 − α)F_c + α)"
SCANNING = """\
# First-order scanning curves
g(w) = α w / (1 − (1 − α) w)
s_n = g(1 − F_c)
turns: 1, F_0, 1
s_n = g(1 − F_0) − g(F_c − F_0)
s_n = g(1 − F_0) − g(F_c) + g(F_0)
turns: 1, F_0, F_1, F_0
s_n = g(1 − F_0) − g(F_1 − F_0) + g(F_1 − F_c)
"""
VARYING = r"""
p(x) = (1/ell(x)) / integral(1/ell(y), y, 0, 1)
A = integral(1 - alpha(x), x, F_c, 1)
B = \int_{F_c}^1 p(x) (1 - \alpha(x)) \, dx
psi_n = where(F < F_c, 0, alpha(F) * (1 + p(F) * A / (1 - B)))
psi_n = where(F < F_c, 0, alpha(F) / ((1 - alpha(F)) F_c + alpha(F)))
alpha(F) = ell(F) / (ell(F) + <c>)
"""


def quick(claims, **options):
    return bs.check(claims, **{"seed": 1, "steps": 7, "bins": 3, "tolerance": 0.05} | options)


def verdicts(result):
    return [claim.verdict for claim in result.claims]


def test_the_papers_results_hold_and_share_their_trees():
    result = quick(DERIVATION)
    assert set(verdicts(result)) == {"consistent"}
    assert (result.verdict, result.first_refuted, len(result.media)) == ("consistent", None, 8)
    assert 0 < result.resolution <= 0.05


def test_nothing_is_special_about_the_media():
    media = [tried._medium for tried in quick("q = α/(1 − α)").media]
    alphas, widest = [m.alpha for m in media], [max(m.rates) for m in media]
    assert (min(alphas) < 0.1, max(alphas) > 0.9, min(widest), max(widest)) == (True, True, 1, 7)
    assert min(m.ell for m in media) < 1 < max(m.ell for m in media)
    for m in media:
        values = [m.alpha, 1 - m.alpha, m.q, m.ell, m.ell / m.q, 1, *m.rates.values()]
        assert np.diff(np.sort(np.log(values))).min() > 0.005


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("formula", "medium"),
    [
        ("(1-alpha)*(1-F_c)/(alpha*F_c+1-alpha)", bs.Medium(alpha=0.5)),
        ("q*(1-F_c)/(F_c+1)", bs.Medium("1:1")),
    ],
)
def test_a_slip_that_one_medium_hides_is_refuted_at_the_first_look(formula, medium):
    hidden = bs.verify(medium, formula=formula, trees="auto", seed=1)
    assert hidden.verdict == "consistent"
    assert f"branchsim check 's_n = {formula}'" in hidden.notes[0]
    result = bs.check(formula=formula, seed=1)
    assert (result.verdict, result.claims[0].refuted_in) == ("refuted", list(range(8)))
    assert sum(tried.trees == 2**13 for tried in result.media) >= 7


def test_a_refutation_says_where_the_claim_holds():
    [claim] = quick("⟨c⟩ = 1/λ_1").claims
    assert (claim.holds_in, claim.refuted_in) == ([0, 1], [2, 3, 4, 5, 6, 7])
    assert "only for unbranched trees" in claim.reason


def test_scanning_curves_are_tried_at_several_turning_points_and_the_first_slip_is_named():
    result = quick(SCANNING)
    assert verdicts(result) == ["consistent", "consistent", "refuted", "consistent"]
    assert (result.first_refuted, [c.line for c in result.claims]) == (6, [3, 5, 6, 8])
    turns = {finding.trial.schedule.turns for _, finding in result.claims[3]._findings}
    assert len(turns) == 32
    assert all(0 < first < second < 1 for _, first, second, _ in turns)


def test_a_claim_about_ell_of_f_is_tried_where_it_varies_and_may_jump_inside_a_bin():
    result = quick(VARYING)
    assert verdicts(result) == ["consistent", "refuted", "consistent"]
    assert all("F" in tried.ell for tried in result.media)


TRUE = [
    "⟨c⟩ s_n = (1 − F_c)⟨d⟩",
    "omega + s_n = 1",
    "ln(ω) = ln(F_c) − ln((F_c + q)/(q + 1))",
    "ω/F_c = (q + 1)/(F_c + q)",
    "F_c s_n = F_c (1 - ω)",
    "q = ℓ/⟨c⟩",
    "⟨c⟩ = ⟨b⟩ + sum(λ_z (z − 1)) ⟨b⟩ ⟨c⟩",
    "ψ_n = where(F < F_c, 0, s_n/(1 − F_c))",
    "ψ_n (F + F_c + q) = where(F < F_c, 0, q (F + F_c + q)/(F_c + q))",
    "stable_w = integral(ψ_w, F, 0, F_c)",
    "stable_n + metastable_n = s_n",
    "bin_volume = 1/3",
    "s_n + s_w = 1",
    "alpha - q/(1 + q) = 0",
]
FALSE = [
    "⟨c⟩ s_n = F_c ⟨d⟩",
    "⟨b⟩ s_n = (1 − F_c)⟨d⟩",
    "omega + s_n = 1.06",
    "1e-9 s_n = 1e-9 (1 - F_c)",
    "1e-9 (omega + s_n) = 0",
    "ln(ω) = ln(F_c)",
    "(ω + s_n - 1.2)^2 = 0",
    "ψ_n = where(F < F_c, 0, s_n)",
    "ψ_n = s_n",
    "ψ_n + ψ_w = F",
    "s_n = integral(ψ_w, F, 0, 1)",
    "s_n + s_w = 1.000001",
    "q = α/(1 − α) + 1e-7",
    "lambda_4 = 0",
    "1e20 s_n - 1e20 s_n + s_n = 0.5",
]


def test_relations_are_judged_in_any_form_and_at_any_scale():
    found = dict(zip(TRUE + FALSE, verdicts(quick(TRUE + FALSE)), strict=True))
    assert found == dict.fromkeys(TRUE, "consistent") | dict.fromkeys(FALSE, "refuted")


def test_the_errors_of_a_relation_allow_for_correlation():
    """Its scatter over seeds is the stated error, which independent errors would overstate."""
    gaps, errors, apart = [], [], []
    for seed in range(100):
        run = bs.simulate(bs.Medium("1:2", 0.7), bs.Schedule([1, 0], 2), 2000, seed, 1, bins=1)
        [(_, finding)] = bs.check("⟨c⟩ s_n = (1 − F_c)⟨d⟩", run=run).claims[0]._findings
        gaps.append(finding.gap.left[1, 0] - finding.gap.right[1, 0])
        errors.append(finding.gap.se[1, 0])
        parts = run.tree_volume_se * run.s_n[1], run.tree_volume * run.s_n_se[1]
        apart.append(np.linalg.norm([*parts, run.displacement_se[1] / 2]))
    noise = 1 / np.sqrt(2 * len(gaps))
    assert np.std(gaps) == pytest.approx(np.mean(errors), rel=4 * noise)
    assert np.mean(apart) > (1 + 4 * noise) * np.std(gaps)


def test_a_claim_without_measured_quantities_grows_no_tree():
    result = quick(["q = α/(1 − α)", "α = q"])
    assert (verdicts(result), result.first_refuted) == (["consistent", "refuted"], 2)
    assert {tried.trees for tried in result.media} == {0}


@pytest.mark.parametrize(
    ("claim", "options", "words"),
    [
        ("s_n = sqrt(-1 - F_c)", {}, "no finite value"),
        ("s_n = where(F_c < 0.5, q(1 − F_c)/(F_c + q), 0/0)", {}, "no finite value"),
        ("(α + 1e20) - 1e20 = 0.5", {}, "rounding error"),
        ("1e20 ω + s_n - 1e20 ω = 0.5", {}, "rounding error"),
        ("s_n = (1 - F_c)^7 (2 F_c - 1)/(2 F_c - 1)", {"steps": 2}, "no curve is tested"),
        ("s_n/metastable_n = 5", {}, "s_n = 0 and metastable n = 0"),
        ("s_n = (q(1 − F_c)/(F_c + q) + 1e18) - 1e18", {}, "rounding error"),
        ("ψ_n = where(F < F_c, 0/0, α/((1 − α)F_c + α))", {}, "give ψ_n at every size"),
        ("q = ln(-α)", {}, "no finite value"),
        ("s_n = (1 - F_c)^7", {"steps": 1}, "no curve is tested"),
        (DRAINAGE, {"trees": 1}, "too few"),
        (DRAINAGE, {"trees": 3000}, "trees would settle it"),
    ],
)
def test_what_was_not_put_to_the_test_is_never_consistent(claim, options, words):
    result = quick(claim, **options)
    assert (result.verdict, words in result.reason) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("pins", "same", "count"),
    [
        ({"alpha": 0.5}, ["alpha"], 8),
        ({"rates": "1:2,3:1"}, ["rates"], 8),
        ({"ell": 30}, ["ell"], 8),
        ({"ell": 2, "rates": "1:1"}, ["rates", "ell", "alpha"], 1),
    ],
)
def test_a_flag_pins_what_it_names_and_leaves_the_rest_varied(pins, same, count):
    result = quick("q = α/(1 − α)", **pins)
    media = result.to_dict()["media"]
    assert len(media) == count
    for name in ("rates", "ell", "alpha"):
        values = {round(m[name], 9) if name == "alpha" else m[name] for m in media}
        assert len(values) == (1 if name in same else count)
    if "alpha" not in same:
        assert min(m["alpha"] for m in media) < 0.1 < 0.9 < max(m["alpha"] for m in media)
    assert ("one medium only" in result.scope) == (count == 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("⟨d⟩ = ℓ/(F + q)", "line 1, column 10: F does not belong"),
        ("s_n = 1 - F_0", "F_0 names a turning point"),
        ("turns: 1, 0.5, 1\nω = 1 - s_n", "line 2.*primary curve only"),
        ("turns: 0.5, 1\ns_n = 1", "line 1.*starts at 0.5"),
        ("turns: 1, x, 1\ns_n = 1", "line 1.*no turning point"),
        ("rule: outlet\ns_n = 1", "line 1.*not known"),
        ("trapped_n = 0", "rule: snap-off"),
        ("ψ_n^2 = ψ_n", "linear"),
        ("bin_volume = F", "belongs to a whole bin"),
        ("s_n + ω + ⟨b⟩ + ⟨c⟩ + ⟨d⟩ + ⟨n⟩ + stable_n + stable_w = metastable_w", "limit of 8"),
        ("turns: F_0, 1\ns_n = 1", "starts at F_0"),
        ("s_n = integral(ψ_n^2, F, 0, 1)", "only an integral that is linear in it"),
        ("alpha(F) = ell/(ell(F) + 1)", "no one value"),
        ("q = ℓ (λ_1 − λ_3 − 7 λ_9)", "none of the media has junctions with z = 9"),
        ("0 ℓ(F) + integral(1 − α, x, 0, 1) = 1", "ambiguous: α depends on the size"),
        (".", "is a folder"),
        ("derivation.txt", "no such file"),
        ("# nothing\n", "no claim"),
        ("q = α\n" * 201, "limit of 200"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_checked_is_refused_with_its_place(text, words):
    with pytest.raises(bs.InputError, match=words):
        quick(text)


def test_a_law_goes_across_the_same_media_on_every_leg():
    def swapped(medium, f_c, edges):
        return bs.theory.exact_s_n(1 - medium.alpha, f_c)

    assert quick(None, law="exact", turns="1,0.3,0.8").verdict == "consistent"
    assert quick(None, law="published", turns="1,0.3,0.8").verdict == "refuted"
    assert quick(None, law=swapped).claims[0].refuted_in == list(range(8))


def test_sympy_equations_are_claims():
    s_n, q, f_c = sympy.symbols("s_n q F_c")
    right, wrong = sympy.Eq(s_n, q * (1 - f_c) / (f_c + q)), sympy.Eq(s_n, 1 - f_c)
    assert verdicts(quick([right, wrong])) == ["consistent", "refuted"]


def test_a_test_suite_can_assert_a_claim():
    assert bs.assert_consistent(DRAINAGE, tolerance=0.05).seed == 0
    with pytest.raises(AssertionError, match=r"line 2, s_n = 1 − F_c: refuted"):
        bs.assert_consistent([DRAINAGE, "s_n = 1 - F_c"], tolerance=0.05)
    run = bs.simulate(bs.Medium("1:1"), bs.Schedule([1, 0], 5), 50_000, 1)
    assert bs.assert_consistent(run, "omega + s_n = 1", tolerance=0.05).media[0].trees == 50_000


def test_the_mean_accessivity_is_the_integral_of_the_local_one():
    claims = ["α = integral(α(x), x, 0, 1)", "α = integral(α(x), x, 0, 1) + 1e-6"]
    assert verdicts(quick(claims)) == ["consistent", "refuted"]


def test_a_line_is_named_with_its_argument_when_several_have_lines():
    result = quick([f"{DRAINAGE}\nq = q\n", "# two\nq = α\n"])
    assert [(claim.argument, claim.line) for claim in result.claims] == [(1, 1), (1, 2), (2, 2)]
    assert result.reason.startswith("Line 2 of argument 2 is the only one that fails")


def test_an_equation_that_was_meant_to_set_a_parameter_says_what_does():
    assert "does not set a parameter; `alpha` does" in quick("α = 0.5").reason


@pytest.mark.parametrize("claim", [DRAINAGE, "ω + s_n = 1"])
def test_a_slip_at_one_step_alone_is_refuted(claim):
    options = {"rates": "1:1", "ell": 1, "steps": 4, "tolerance": 0.02}
    assert quick(f"{claim} + where(F_c == 0.5, 0.04, 0)", **options).verdict == "refuted"


@pytest.mark.parametrize("factor", ["sin(60 π F_c)", "(0.501 < F_c < 0.51)"])
def test_a_factor_that_is_0_at_every_step_does_not_make_a_wrong_claim_hold(factor):
    result = bs.check(f"{factor} * (s_n − 5) = 0", seed=1)
    assert result.verdict == "inconclusive"
    assert "only between the steps" in result.reason


def test_a_gap_has_an_interval_only_if_its_ends_read_differently():
    options = {"rates": "1:1", "ell": 1, "trees": 2000, "seed": 1, "jobs": 1}
    assert "a gap of -100." in bs.check("s_n = 100", **options).reason
    assert " to -0." in bs.check("s_n = (1 - F_c)/(1 + F_c) + F_c (1 - F_c)", **options).reason
