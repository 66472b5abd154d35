from dataclasses import replace

import branchsim as bs
from branchsim.claims.running import judge_trials
from branchsim.notation import Number, applied


def test_another_claim_can_be_judged_on_the_same_run():
    run = bs.simulate(bs.Medium("1:1"), bs.Schedule([1, 0], 5), 20_000, seed=1)
    [(_, wrong)] = bs.check("s_n = 2 - 2 ω", run=run, tolerance=0.05).claims[0]._findings
    claim = wrong.trial.claim
    halved = replace(claim, right=applied("/", claim.right, Number(2.0)))
    findings = judge_trials([wrong.trial, replace(wrong.trial, claim=halved)], run, 0.01)
    assert [finding.verdict for finding in findings.values()] == ["refuted", "consistent"]


def test_a_law_is_one_claim_for_each_quantity_that_it_gives():
    def s_n_alone(medium, f_c, edges):
        return bs.theory.exact_s_n(medium.alpha, f_c)

    options = {"rates": "1:1", "ell": 1, "turns": "1,0.3,0.8", "trees": 2000, "seed": 1}
    for law, names in ((s_n_alone, ["s_n"]), ("exact", ["s_n", "psi_n"])):
        [claim] = bs.check(law=law, **options).claims
        assert [finding.check.name for _, finding in claim._findings] == names
        assert claim.verdict != "refuted"
