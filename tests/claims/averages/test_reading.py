import numpy as np
import pytest

import branchsim as bs
from branchsim.claims.averages.terms import Expansion, multiplied
from branchsim.claims.language import VOCABULARY
from branchsim.documents import read_derivation
from branchsim.notation import Scope, Source, evaluate


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "3 - (c - 2 N)/α",
        "(c + 1) (N - c) + c N",
        "(c - s_n)^3 N",
        "(N + s_n)/(c s_n)",
        "where(N > 1, 1/(N - 1), 7)",
        "where(c < 1, c + s_n, 2 N)",
        "where(c < 1, 0, where(N > 1, c, 3))",
        "(c > 1) (c > 1) s_n",
    ],
)
def test_the_terms_add_up_to_the_expression(text, thorough):
    [equation] = read_derivation([Source(f"E[{text}] = 0", None)], VOCABULARY)
    [body] = equation.left.arguments
    scope = Scope({"c": [0.3, 0.8, 1.5, 4.0], "N": [1, 3, 1, 6], "alpha": 0.2, "s_n": 0.6})
    terms = Expansion(equation.left.over, VOCABULARY.is_measured, thorough).terms(body)
    assert not any(VOCABULARY.is_measured(factor) for factors in terms for factor in factors)
    parts = [
        evaluate(k, scope) * (evaluate(multiplied(factors), scope) if factors else 1)
        for factors, k in terms.items()
    ]
    np.testing.assert_allclose(sum(parts), evaluate(body, scope), rtol=1e-12)


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ("Pr(c > ⟨c⟩) = 0.3", "needs something measured"),
        ("⟨1/(c + ⟨c⟩)⟩ = 1", "needs something measured"),
        ("⟨(c + b + N + ⟨c⟩)^6⟩ = 1", "limit of 24 terms"),
        ("integral(Pr(c > x), x, 0, 1) = 1", r"Pr\(c > x\) would have to be measured for every x"),
        ("⟨exp(-F c)⟩ = 1", "F does not belong"),
        ("⟨exp(-λ_9 c)⟩ = 1", "z = 9"),
        ("⟨exp(-F_0 c)⟩ = 1", "turning point"),
        (["turns: 1, F_0, 1", "⟨d²⟩ = 1"], "primary curve only"),
        ("Pr(b) = Pr(c)", "different bins"),
    ],
)
def test_what_no_run_can_tally_is_refused(claims, words):
    with pytest.raises(bs.InputError, match=words):
        bs.check(claims, rates="1:1" if "λ_9" not in claims else None, trees=1)


@pytest.mark.parametrize("name", ["c", "alpha", "exp"])
def test_a_variable_cannot_take_a_name_that_claims_use(name):
    with pytest.raises(bs.InputError, match=f"{name} means something else"):
        bs.check("s_n = 0", measure={name: lambda tree: 1.0})
