import pytest

import branchsim as bs

pytestmark = pytest.mark.hints

DRAINAGE = "s_n = q (1 − F_c)/(F_c + q)"
IMBIBITION = "s_w = q F_c/(1 − F_c + q)"


def quick(claims, **options):
    small = {"seed": 1, "steps": 5, "bins": 2, "tolerance": 0.06, "rates": "1:1", "ell": 0.7}
    return bs.check(claims, **small | options)


@pytest.mark.parametrize(
    ("above", "claim", "words", "lines"),
    [
        ("", IMBIBITION, "in primary imbibition", ["turns: 0, 1"]),
        ("turns: 0, 1", DRAINAGE, "in primary drainage", ["turns: 1, 0"]),
        ("", "s_n = 1 − F_c", "on the capillary bundle", ["media: bundle"]),
        (
            "",
            "ω = 1 − F_c",
            "in primary imbibition on the capillary bundle",
            ["turns: 0, 1", "media: bundle"],
        ),
    ],
)
def test_a_line_stays_refuted_until_its_hint_is_followed(above, claim, words, lines):
    result = quick(f"{above}\n{claim}")
    assert (result.verdict, f"It holds {words}." in result.reason) == ("refuted", True)
    assert all(line in result.reason for line in lines)
    assert quick("\n".join([*lines, claim])).verdict == "consistent"


def test_a_line_that_holds_nowhere_gets_no_hint():
    assert "If that is meant" not in quick("s_n = (1 − F_c)^2").reason


def test_too_few_trees_give_a_hint_that_promises_less():
    assert "No gap shows in primary imbibition" in quick(IMBIBITION, trees=2000).reason


def test_a_hint_changes_nothing_else():
    hinted, plain = (quick([DRAINAGE, wrong]) for wrong in (IMBIBITION, "s_n = F_c"))
    assert hinted.to_dict()["claims"][0] == plain.to_dict()["claims"][0]
    assert hinted.to_dict()["media"] == plain.to_dict()["media"]
