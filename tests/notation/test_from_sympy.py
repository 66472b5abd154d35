"""A SymPy expression has here the value that SymPy gives it."""

import itertools

import numpy as np
import pytest
import sympy
from sympy.codegen import cfunctions

from branchsim import InputError
from branchsim.notation import Derivative, Name, evaluate, sympy_text
from branchsim.notation.from_sympy import FUNCTIONS
from tests.notation.claims import read, scope

F, Q, X, K = sympy.symbols("F q x k")
HALF = sympy.Rational(1, 2)
POINTS = [sympy.sympify(x) for x in (-3, -2 - HALF, -1, -HALF, 0, HALF, 1, 2, 3 + HALF)]
OF_TWO = ("Min", "Max", "binomial", "polygamma")
CALLS = [
    *[
        getattr(sympy, name, None) or getattr(cfunctions, name)
        for name in FUNCTIONS
        if name not in (*OF_TWO, "Not")
    ],
    sympy.sqrt,
    sympy.cbrt,
    sympy.Heaviside,
]
OF_ONE_POINT = [call(F) for call in CALLS] + [
    sympy.polygamma(0, F),
    sympy.polygamma(1, F),
    sympy.Piecewise((1, sympy.Not(sympy.And(F > 0, F <= 1), evaluate=False)), (2, F < 1)),
]
OF_TWO_POINTS = [
    sympy.Min(F, Q),
    sympy.Max(F, Q),
    sympy.binomial(F, Q),
    sympy.Heaviside(F, Q),
    F**Q,
    sympy.Piecewise((1, sympy.Eq(F, Q) | (F >= 2)), (2, sympy.Ne(F, 0)), (3, True)),
]


def ours(expression, **values):
    (claim,) = read(sympy_text(sympy.Eq(sympy.Symbol("s_n"), expression, evaluate=False)))
    return evaluate(claim.right, scope(**values))


def theirs(expression, values):
    """NaN where SymPy has no finite real value."""
    value = expression.subs(values, simultaneous=True).doit().evalf()
    return float(value) if value.is_real else np.nan


@pytest.mark.quick_cases(10)
@pytest.mark.parametrize("expression", OF_ONE_POINT + OF_TWO_POINTS, ids=str)
def test_each_function_has_sympys_values_at_the_edges_too(expression):
    pairs = list(itertools.product(POINTS, POINTS if expression.has(Q) else [0]))
    found = ours(expression, **dict(zip("Fq", np.array(pairs, dtype=float).T, strict=True)))
    expected = [theirs(expression, {F: f, Q: q}) for f, q in pairs]
    np.testing.assert_allclose(np.where(np.isinf(found), np.nan, found), expected, rtol=1e-12)


@pytest.mark.quick_cases(5)
@pytest.mark.parametrize(
    "expression",
    [
        sympy.Derivative(sympy.sin(F * Q) / F, (F, 2), Q),
        sympy.Subs(sympy.Derivative(X**3 * Q, X), X, F),
        sympy.Limit(sympy.Abs(X) / X, X, 0),
        sympy.Limit(sympy.Abs(X) / X, X, 0, "-"),
        sympy.Limit((1 + Q / X) ** X, X, sympy.oo),
        sympy.Sum(F**K / sympy.factorial(K), (K, 0, sympy.oo)),
        sympy.Sum(sympy.binomial(Q, K) * X, (K, 0, Q), (X, 1, 2)),
        sympy.Sum(K, (K, 6, Q)),
        sympy.Product(K, (K, 6, Q)),
        sympy.Product(K + F, (K, 1, 3)),
        sympy.log(F, Q, evaluate=False),
    ],
    ids=str,
)
def test_calculus_and_sums_have_sympys_values(expression):
    expected = theirs(expression.doit(), {F: HALF, Q: 3})
    assert ours(expression, F=0.5, q=3.0) == pytest.approx(expected, rel=1e-7)


def test_an_inequality_about_a_derivative_is_a_claim():
    f_c = sympy.Symbol("F_c")
    (claim,) = read(sympy_text(sympy.Function("s_n")(f_c).diff(f_c) <= Q))
    assert (claim.left, claim.relation) == (Derivative(Name("s_n"), "F_c"), "<=")


@pytest.mark.parametrize("expression", [sympy.sinc(F), sympy.beta(F, Q), sympy.I * F], ids=str)
def test_any_other_function_of_sympys_is_refused(expression):
    with pytest.raises(InputError, match=r"SymPy's \w+ cannot be read"):
        ours(expression)
