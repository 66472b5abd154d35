from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad

import branchsim as bs
from benchmarks._endless import as_if

SINGULAR = "ds_n/dF_c = −ω q/(F_c (F_c + q))"
AREA = "q ((1 + q) ln(1 + 1/q) − 1)"
ONE_MEDIUM = {"rates": "1:1", "ell": 0.7}


@cache
def real_run(alpha=0.4, steps=60, trees=2**18):
    return bs.simulate(bs.Medium("1:1", alpha=alpha), bs.Schedule([1, 0], steps), trees, 1, bins=4)


def on(run, claim, tolerance=0.04):
    [result] = bs.check(claim, run=run, tolerance=tolerance, level=1e-3).claims
    return result


def quick(claims, **options):
    return bs.check(claims, **{"seed": 1, "steps": 20, "bins": 3, "tolerance": 0.06} | options)


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (SINGULAR, "ds_n/dF_c = −ω q/(F_c + q)"),
        ("a = −ω dF_c/F_c\n⟨c⟩ ds_n = a ⟨d⟩", "a = ω dF_c/F_c\n⟨c⟩ ds_n = a ⟨d⟩"),
        ("dω/ω = q dF_c/(F_c (F_c + q))", "dω/ω = dF_c/(F_c + q)"),
        ("ds_n/dω = −1", "ds_n/dω = −1.05"),
        ("1/diff(s_w, ω) = 2 − dω/ds_w", "1/diff(s_w, ω) = 2 + dω/ds_w"),
        ("diff(F_c ω, F_c) = ω (2 − ⟨n⟩)", "diff(F_c ω, F_c) = ω"),
        ("∂ψ_n/∂F_c = −ψ_n/(F_c + q)", "∂ψ_n/∂F_c = −ψ_n/(F_c + 1)"),
        ("∂ψ_n/∂F_c = where(F < F_c, 0, −q/(F_c + q)^2)", "∂ψ_n/∂F_c = −F"),
        (f"integral(s_n, F_c, 0, 1) = {AREA}", "integral(s_n, F_c, 0, 1) = α"),
        (f"integral(F_c diff(s_n, F_c), F_c, 1, 0) = {AREA}", "integral(ω, F_c, 1, 0) = 0.64"),
        ("integral(ω(x) q/(x (x + q)), x, F_c, 1) = s_n", "integral(ω(x), x, F_c, 1) = s_n"),
        (
            "integral((x − F_c) (ω(x) + s_n(x)), x, F_c, 1) = (1 − F_c)^2/2",
            "integral((x − F_c) ω(x), x, F_c, 1) = (1 − F_c)^2/2",
        ),
        ("integral(⟨d⟩, F_c, 0, 1) = ℓ ln(1 + 1/q)", "integral(⟨d⟩, F_c, 0, 1) = ℓ"),
        ("s_n(F_c = 0.123) = 0.877 q/(0.123 + q)", "s_n(F_c = 0.123) = 0.877"),
        ("ω(F_c = 1) = 1", "ω(F_c = 0) = 1"),
        ("s_n ≤ 1 − F_c", "s_n ≥ 1 − F_c"),
        ("−2 s_n ≥ −2 (1 − F_c)", "(F_c − 0.51) s_n ≤ 0"),
        ("s_n ω ≤ 1/4", "s_n ω ≤ 1/5"),
        ("ψ_n ≥ s_n for F > F_c", "ψ_n ≥ s_n"),
        ("ds_n ≥ 0", "ds_n/dF_c ≥ 0"),
        ("(F_c − 0.51)^2 ds_n/dF_c ≤ 0", "(F_c − 0.51) ds_n/dF_c ≤ 0"),
        ("α < q", "α > q"),
        ("s_n ≈ 1.02 − ω", "s_n ≈ 1.06 − ω"),
        ("α ≈ α + 0.03", "α ≈ α + 0.05"),
        ("s_n = 1 − ω + where(F_c < 0.5, 0, 1) for F_c < 0.5", "s_n = 0 for F_c > 0.5"),
        ("ds_n + ds_w = 0", "ds_n + ds_w = dF_c"),
    ],
)
def test_a_true_claim_is_consistent_and_a_slip_in_it_is_refuted(true, false):
    assert [on(real_run(), claim).verdict for claim in (true, false)] == ["consistent", "refuted"]


@pytest.mark.parametrize(
    "factor", ["1e-30", "exp(−500 F_c)", "sin(377 F_c)", "s_n^9", "s_n − 0.3", "1/F_c^4"]
)
def test_no_factor_makes_a_wrong_equation_pass(factor):
    assert on(real_run(), f"({factor})*(ds_n/dω + 1.1) = 0").verdict == "refuted"


def test_an_error_that_cancels_over_the_leg_shows_in_a_short_span():
    found = on(real_run(), f"{SINGULAR} + where(abs(F_c − 0.5) < 0.1, sign(F_c − 0.5), 0)")
    assert (found.verdict, abs(found.worst.gap)) == ("refuted", pytest.approx(0.1, abs=0.02))
    assert "from F_c = " in found.reason


def test_the_verdict_says_what_would_have_been_caught_and_it_is():
    found = on(real_run(), SINGULAR)
    assert f"{found.resolution:.2g} in the change in s_n over any span" in found.reason
    assert "leaves out the last step" in found.reason
    assert on(real_run(), f"{SINGULAR} + {1.1 * found.resolution}").verdict == "refuted"
    assert "< is judged as ≤" in on(real_run(), "s_n < 1 − F_c").reason


@pytest.mark.long
def test_the_error_of_an_integral_is_its_scatter_over_seeds():
    medium, schedule = bs.Medium("1:2", 0.7), bs.Schedule([1, 0], 8)
    claim = "integral(F_c ω diff(s_n, F_c), F_c, 0.1, 0.9) = 0"
    worst = [on(bs.simulate(medium, schedule, 2000, s, 1, bins=1), claim).worst for s in range(50)]
    scatter, stated = np.std([w.estimate for w in worst]), np.mean([w.se for w in worst])
    assert scatter == pytest.approx(stated, rel=4 / np.sqrt(2 * len(worst)))


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("alpha", [0.01, 0.9])
@pytest.mark.parametrize("steps", [1, 2, 4, 9, 60])
def test_the_steps_refute_nothing_true_however_many_the_trees(alpha, steps):
    claims = [
        SINGULAR,
        "ds_n/dF_c = −(s_n + q)^2/(q (1 + q))",
        f"integral(metastable_w, F_c, 0, 1) = 1/2 − {AREA}",
        "s_n(F_c = 0.0123) = 0.9877 q/(0.0123 + q)",
    ]
    result = bs.check(claims, run=as_if(real_run(alpha, steps, 4000), 1e12, 1), level=1e-4)
    verdicts = {claim.verdict for claim in result.claims}
    assert "refuted" not in verdicts
    if (alpha, steps) == (0.9, 60):
        assert verdicts == {"consistent"}


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("place", [0.004, 0.43, 0.5, 0.991])
@pytest.mark.parametrize("jump", [0, 0.2])
def test_a_kink_or_a_jump_refutes_nothing_true(place, jump):
    def curve(f_c):
        return 0.5 - 0.4 * f_c + np.where(f_c < place, jump + 0.3 * (place - f_c), 0)

    run = as_if(real_run(), 1e11, 1, s_n=curve(real_run().f_c))
    below = f"ds_n/dF_c = s_n − {0.5 + jump + 0.3 * place} + 0.7 F_c − 0.7"
    above = "s_n − 0.5 + 0.4 F_c − 0.4"
    whole = f"ds_n/dF_c = where(F_c < {place}, {below.partition('=')[2]}, {above})"
    area = f"integral(s_n, F_c, 0, 1) = {quad(curve, 0, 1, points=[place])[0]}"
    assert on(run, whole).verdict == ("inconclusive" if jump else "consistent")
    assert on(run, area).verdict != "refuted"
    assert on(run, f"{whole} + 0.05").verdict == "refuted"
    part = f"{below} for F_c < {place}" if place > 0.1 else f"ds_n/dF_c = {above} for F_c > {place}"
    assert on(run, part, tolerance=1e-3).verdict == "consistent"


@pytest.mark.parametrize(
    ("claim", "options", "words"),
    [
        ("(ω + s_n − 1)^2 (ds_n/dF_c − 5) = 0", {}, "its factor may be 0"),
        ("sin(377 F_c) ds_n/dF_c ≤ 0", {}, "its factor may be 0"),
        ("ds_n/dF_c = sqrt(−F_c)", {}, "singular or has no finite value"),
        ("diff(metastable_n, F_c)/diff(metastable_n, F_c) = 5", {}, "a curve that is flat"),
        ("integral(ω/F_c, F_c, 0, 1) = 1", {}, "the steps cannot give"),
        ("s_n = 1 for F_c < 0.01", {}, "no curve is tested"),
        (f"integral(s_n, F_c, 0, 1) = {AREA}", {"steps": 4}, "Raise `steps`"),
        (SINGULAR, {"steps": 4}, "Raise the number of steps"),
        ("s_n ≈ 1.06 − ω", {"trees": "auto"}, "as wide as"),
        ("ds_n/dω = 1000 (ω + s_n − 1) − 1", {"trees": "auto"}, "trees would settle it"),
    ],
)
def test_what_the_steps_cannot_settle_is_inconclusive(claim, options, words):
    result = quick(claim, **ONE_MEDIUM, **{"trees": 30_000} | options)
    assert (result.verdict, words in result.reason) == ("inconclusive", True)


def test_a_limit_of_a_measured_quantity_is_its_value_on_the_bundle():
    true = ["limit(s_n, α, 1) = 1 − F_c", "limit(α diff(ω, F_c), α, 1) = 1"]
    false = ["limit(s_n, α, 1) = α (1 − F_c)", "limit(s_n, α, 1) = F_c"]
    result = quick(true + false, **ONE_MEDIUM)
    assert [claim.verdict for claim in result.claims] == 2 * ["consistent"] + 2 * ["refuted"]
    assert [medium.alpha for medium in result.media] == [1]
    assert "It holds" not in result.claims[2].reason


def test_a_scanning_curve_has_a_value_at_its_start():
    claims = (
        "turns: 1, F_0, 1\n"
        "s_n|_{F_c = F_0} = q (1 − F_0)/(F_0 + q)\n"
        "ψ_n = ψ_n|_{F_c = F_0} for F > F_c\n"
        "s_n = s_n|_{F_c = F_0}\n"
    )
    verdicts = [claim.verdict for claim in quick(claims, **ONE_MEDIUM).claims]
    assert verdicts == ["consistent", "consistent", "refuted"]


def test_a_steep_medium_gets_finer_steps():
    [claim] = quick(SINGULAR, steps=60, trees=100).claims
    assert [finding.trial.schedule.steps for _, finding in claim._findings] == [180] + 7 * [60]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ds_n = ω", "some terms here have a differential"),
        ("exp(ds_n) = 1", "some terms here have a differential"),
        ("(ds_n/dF_c)^2 = 1", "linear in ds_n/dF_c"),
        ("diff(diff(s_n, F_c), F_c) ≥ 0", "no second derivative"),
        ("diff(s_n, F_c)|_{F_c = 1} = −α", "no slope at a point"),
        ("ds_n/dω ≤ 0", "whose sign is in doubt"),
        ("ds_n/d⟨c⟩ = 0", "does not change along a leg"),
        ("∂ψ_n/∂F_c = −F ψ_n", "a factor that does not depend on F"),
        ("F ψ_n ≤ F", "changes within a bin"),
        ("s_n(F_c = 2) = 1", "not on the last leg"),
        ("integral(s_n(x), x, 0, ω) = 0", "depends on a measured quantity"),
        ("integral(s_n(x) s_n, x, 0, 1) = 0", "both along this integral"),
        ("integral(integral(s_n(y), y, x, 1), x, 0, 1) = 0", "anew for each value of x"),
        ("integral(ds_n/dω, F_c, 0, 1) = −1", "divides by a measured slope"),
        (r"\sum_{k=1}^3 s_n(F_c = k/10) = 1", "that a sum, a limit or an integral moves"),
        ("limit(s_n, α, 0) = 0", "only as α → 1"),
        ("limit(q ⟨n⟩, α, 1) = F_c", "grows without bound"),
        ("limit(exp(−q ⟨n⟩), α, 1) = 0.5", "grows without bound"),
        ("ds_n = 5 dα", "does not change along a leg"),
        ("∂(F_c ω)/∂ω = F_c", "ambiguous"),
        (r"\frac{\partial (F_c ω)}{\partial ω} = F_c", "ambiguous"),
        (r"\frac{\partial}{\partial ω} (F_c ω) = F_c", "ambiguous"),
        ("s_n ≤ limit(s_n, α, 1)", "two media at once"),
        ("limit(s_n, α, 1) = α(F_c)", "depends on the size"),
        ("s_n = 1 for s_n > 0.5", "depends on a measured quantity"),
        ("s_n = 1 for F_c > 2", "no whole step or bin"),
        ("turns: 1, 0.5, 1\nintegral(ω, F_c, 0.5, 1) = 0", "primary curve only"),
        ("media: some\ns_n = 1", "all, bundle"),
        ("rule: mine.py:rule\ns_n = 1", "never runs code"),
    ],
    ids=lambda text: text[:30],
)
def test_what_the_trees_cannot_measure_is_refused(text, words):
    with pytest.raises(bs.InputError, match=words):
        quick(text)
