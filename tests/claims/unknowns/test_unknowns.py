"""A claim's unknown numbers are found with honest intervals, and its form is judged."""

import math
import pickle

import pytest

import branchsim as bs
from tests.trees.local_rules import mixed

pytestmark = pytest.mark.repairs

ALL_MEDIA = {"seed": 1, "tolerance": 0.05, "steps": 12, "bins": 4, "progress": False}
Q = 0.25
ONE_MEDIUM = ALL_MEDIA | {"rates": "1:2", "alpha": Q / (1 + Q), "repairs": False}
FORM = "s_n = A (1 − F_c)/(F_c + A)"
LAW = "s_n = q·(1 − F_c)/(F_c + q)"


def checked(unknowns, *lines, **options):
    return bs.check("\n".join([f"unknown: {unknowns}", *lines]), **ONE_MEDIUM | options).claims[-1]


def test_each_medium_has_its_value_and_a_formula_gives_them_all():
    result = bs.check(["unknown: A", FORM], **ALL_MEDIA)
    [claim] = result.claims
    assert (claim.verdict, claim.repairs) == ("consistent", [LAW])
    for medium, found in zip(result.media, claim.unknowns["A"], strict=True):
        assert found.low <= medium.alpha / (1 - medium.alpha) <= found.high
    assert pickle.loads(pickle.dumps(result)).claims[0].unknowns == claim.unknowns
    assert bs.check(["unknown: A", *claim.repairs], **ONE_MEDIUM).verdict == "consistent"


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("lines", "truth"),
    [
        (["s_n = A (1 − F_c) (F_c + q)^B"], {"A": Q, "B": -1}),
        (["ψ_n = where(F < F_c, 0, A/(F_c + A))"], {"A": Q}),
        (["(F_c + A) ds_n/dF_c = −A − s_n"], {"A": Q}),
        (["⟨c⟩ s_n = A (1 − F_c) ⟨d⟩"], {"A": 1}),
        (["integral(F ψ_n, F, 0, 1) = A (1 − F_c²)/(F_c + q)"], {"A": Q / 2}),
        (["for: s = 0.5, 2", "⟨exp(−s c)⟩ = A/(A + s)"], {"A": 2}),
        (["Pr(c) = A exp(−A c)"], {"A": 2}),
        (["q/(1 + q) = A α"], {"A": 1}),
        # No search from ordinary starting values would come near these.
        (["s_n = 1e40 A (1 − F_c)/(F_c + q)"], {"A": Q / 1e40}),
        ([f"{LAW} + 1 − exp(−(A + 1234.5)²)"], {"A": -1234.5}),
    ],
)
def test_a_true_form_is_consistent_and_its_intervals_hold_the_truth(lines, truth):
    claim = checked(", ".join(truth), *lines, steps=20)
    assert claim.verdict == "consistent"
    for name, [found] in claim.unknowns.items():
        assert found.low <= truth[name] <= found.high
        assert found.low <= found.value <= found.high
        assert found.high - found.low < abs(truth[name]) / 2


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    ("unknowns", "lines"),
    [
        ("A = 1..5", [FORM]),
        ("A = -inf..0", [FORM]),
        ("A, B", ["s_n = A (1 − F_c)^B"]),
        ("A, B", ["s_n = A/(B + F_c)²"]),
        ("A, B", ["s_n = A (F_c + 3)^B"]),
        ("A", ["ds_n/dF_c = −A s_n"]),
        ("A", ["Pr(c) = 2 A exp(−A c)"]),
        ("A = 0..0.5", ["s_n ≤ A"]),
        ("A", ["A² = −1"]),
        ("A", ["for: s = 0.5, 2", "⟨exp(−s c)⟩ = A"]),
    ],
)
def test_a_form_is_refuted_if_no_values_fit(unknowns, lines):
    claim = checked(unknowns, *lines, repairs=True)
    assert (claim.verdict, claim.repairs) == ("refuted", [])
    assert "no values fit" in claim.reason
    assert claim.unknowns["A"][0].value is None


def test_a_form_is_not_refuted_while_values_that_were_not_found_may_fit():
    claim = checked("A", f"{LAW} + 1 − exp(−1e30 (A − 0.7234567890123)²)", trees=8192)
    assert claim.verdict != "refuted"
    [found] = claim.unknowns["A"]
    assert found.low <= 0.7234567890123 <= found.high


@pytest.mark.parametrize("claim", ["A (s_n − F_c) = 0", "(s_n + 1)^A = 1"])
def test_values_that_make_a_claim_say_nothing_do_not_make_it_consistent(claim):
    assert checked("A", claim).verdict == "inconclusive"


def test_unknowns_that_stand_in_for_each_other_have_no_value():
    claim = checked("A, B", "s_n = A B (1 − F_c)/(F_c + q)", repairs=True)
    [found] = claim.unknowns["A"]
    assert (found.value, found.low, found.high) == (None, -math.inf, math.inf)
    assert "could not bound A" in claim.reason
    assert LAW in claim.repairs


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("lines", "repair"),
    [
        (["unknown: A, B", "s_n = (A + B F_c)/(q + F_c)"], "s_n = (q − q·F_c)/(q + F_c)"),
        (["unknown: A", "h(x) = A/(x + q)", "ω = F_c h(F_c)"], "ω = F_c·((1 + q)/(F_c + q))"),
        (["unknown: A", "α (1 + q)² = 2 A"], "α·(1 + q)² = 2·(q·((1 + q)/2))"),
        (["unknown: A", "0.37 q = A q"], "0.37·q = 0.37·q"),
    ],
)
def test_a_small_formula_takes_the_place_of_each_unknown(lines, repair):
    assert repair in bs.check(lines, **ALL_MEDIA).claims[0].repairs


def test_an_unknown_may_depend_on_a_parameter_of_the_rule_but_cannot_be_one():
    lines = "for: phi = 0.13, 0.62", "s_n = q (1 − A F_c)/(q + A F_c)"
    claim = checked("A", *lines, rule=mixed, repairs=True)
    assert [found.params for found in claim.unknowns["A"]] == [{"phi": 0.13}, {"phi": 0.62}]
    assert claim.repairs == ["s_n = q·(1 − (1 − φ)·F_c)/(q + (1 − φ)·F_c)"]
    with pytest.raises(bs.InputError, match="is a parameter of the rule"):
        checked("phi", "s_n = phi", rule=mixed)


def test_media_with_one_limit_have_their_own_values():
    options = {"rates": "1:2", **ALL_MEDIA, "repairs": False}
    result = bs.check(["unknown: A", "A limit(s_n, α, 1) = q (1 − F_c)"], **options)
    assert result.verdict == "consistent"


def test_two_claims_that_need_different_values_are_pointed_out():
    result = bs.check(["unknown: A", FORM, "ω = A F_c/(F_c + q)"], **ONE_MEDIUM)
    assert "Each claim finds its own A" in result.reason


@pytest.mark.parametrize(
    ("unknowns", "claim", "cause"),
    [
        ("q", FORM, "already has a meaning"),
        ("A, A", FORM, "already has a meaning"),
        ("A = 3", FORM, "must list names"),
        ("A = 5..0", FORM, "up to a larger one"),
        ("A", "⟨exp(−A c)⟩ = 0.5", "for every value of the unknown A"),
        ("A", "s_n = 0 for F_c > A", "says where the claim is made"),
        ("A", "s_n = root(x − A, x, 0, 1)", "cannot bound"),
        ("A", "A = q", "would hold whatever it says"),
        ("A, B, C, D, G", "s_n = A + B + C + D + G", "limit of 4 unknowns"),
    ],
)
def test_what_cannot_be_found_is_refused(unknowns, claim, cause):
    with pytest.raises(bs.InputError, match=cause):
        checked(unknowns, claim)


def test_a_manuscript_shows_its_unknowns_and_its_study_repeats_them(cli, tmp_path, no_figures):
    paper, out = tmp_path / "paper.tex", tmp_path / "out"
    paper.write_text(
        "\\begin{document}\n% branchsim: unknown: \\beta = 0..5\n"
        "\\[ s_n = \\frac{\\beta (1 - F_c)}{F_c + \\beta} \\]\n\\end{document}\n"
    )
    flags = "--rates", "1:2", "--alpha", 0.2, "--steps", 12, "--tolerance", 0.05, "--seed", 1
    first = cli("check", paper, *flags, "--out", out)
    assert first.status == 0
    for shown in (first.out, (out / "report.html").read_text(encoding="utf-8")):
        assert "Unknowns of paper.tex:3" in shown
        assert LAW in shown
    [claim] = cli("check", paper, *flags, "--json").json["claims"]
    [[found]] = claim["unknowns"].values()
    assert found["low"] < Q < found["high"]
    [again] = cli("check", "--study", out / "study.toml", "--json").json["claims"]
    assert (again["unknowns"], again["repairs"]) == (claim["unknowns"], [LAW])
