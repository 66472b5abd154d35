import ast
import contextlib
import math
import pickle
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st

from branchsim import InputError
from branchsim.notation.expression import Expression

X = np.array([0.0, 0.25, 1.0])
PIECES = "x 1 0 9 .5 1e308 e pi + - * / ^ ** ( ) , < >= if else exp log max where [ ] . _ ' : j"
TOKEN_SOUP = st.lists(st.sampled_from(PIECES.split()), max_size=14).map(" ".join)


def value(text, x=X):
    return Expression(text, ["x"], "--formula")(x=x)


def power(base, exponent):
    """NumPy gives 1 for NaN^0 and 1^NaN, but what rests on no value has none."""
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": power}


@st.composite
def combined(draw, parts):
    """Two parts and an operator. test_right_or_none.py has what floats cannot hold."""
    (left, x), (right, y) = draw(parts), draw(parts)
    sign = draw(st.sampled_from(list(OPERATORS)))
    try:
        with np.errstate(all="ignore", over="raise", under="raise"):
            return f"({left}{sign}{right})", OPERATORS[sign](x, y)
    except FloatingPointError:
        reject()


ARITHMETIC = st.recursive(
    st.just(("x", X)) | st.integers(0, 9).map(lambda n: (str(n), np.full(3, float(n)))), combined
)


@given(st.text() | TOKEN_SOUP)
def test_any_text_gives_a_value_or_a_clear_refusal(text):
    try:
        outcome = value(text).shape
    except InputError as error:
        outcome = str(error)
    assert outcome == X.shape or (outcome.startswith("`formula`") and "Write arithmetic" in outcome)


@given(ARITHMETIC)
def test_arithmetic_has_its_usual_value(case):
    text, expected = case
    assert value(text) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1+2*x^2", 19),
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2^-1", 0.5),
        ("1/2", 0.5),
        (" ln(e) + sqrt(x*x)\n+ log10(100)", 6),
        ("max(1, x, 2) − min(x, 1)", 2),
        ("where(2 < x <= 3, 1, 0) + (5 if x > 4 else 7)", 8),
        ("9**9**9**9", math.inf),
    ],
)
def test_formulas_are_read_as_mathematicians_write_them(text, expected):
    assert value(text, 3.0) == pytest.approx(expected)


@pytest.mark.parametrize("depth", [10, 150, 900, 100_000])
@pytest.mark.parametrize("shape", ["({})", "-{}", "abs({})", "9**{}", "{}+1", "[{}]"])
def test_nesting_of_any_depth_gives_a_value_or_a_refusal(shape, depth):
    before, after = shape.split("{}")
    found = None
    with contextlib.suppress(InputError):
        found = value(before * depth + "x" + after * depth).shape
    assert found == X.shape if depth == 10 and shape != "[{}]" else found in (None, X.shape)


@pytest.mark.parametrize(
    "text",
    [
        "open('{marker}', 'w')",
        "__import__('pathlib').Path('{marker}').touch()",
        "x.tofile('{marker}')",
        "(lambda: 1)()",
        "[y for y in x]",
        "exp(x, x)",
        "exp(x, out=x)",
        "(y := 1)",
        "f'{{x}}'",
        "x # 1",
    ],
)
def test_only_arithmetic_is_ever_run(text, tmp_path):
    with pytest.raises(InputError):
        value(text.format(marker=tmp_path / "marker"))
    assert not list(tmp_path.iterdir())


def test_a_slip_is_named_with_the_likely_word():
    with pytest.raises(InputError, match="Did you mean 'F_c'"):
        Expression("1-f_c", ["F_c"], "--formula")
    with pytest.raises(InputError, match="Did you mean 'sqrt'"):
        value("sqr(x)")


@pytest.mark.parametrize(
    "text", ["(x>2)&(x<4)", "x>2 and x<4", "(x==3)|(x>9)", "x==3 or x>9", "not x!=3"]
)
def test_comparisons_can_be_joined(text):
    assert [value(text, x) for x in (1.0, 3.0, 5.0)] == [0, 1, 0]


def test_an_ampersand_that_would_bind_too_tightly_is_refused():
    with pytest.raises(InputError, match="brackets around each comparison"):
        value("x>2 & x<4", 3.0)


def python_text(parts):
    forms = (
        "A+B A-B A*B A/B A**B A**-B -A +A (A) A<B A<=B!=C (A==B)&(B>C)|(C>=A) exp(A) min(A,B,C,) "
        "clip(A,B,C) where(A,B,C) (A§if§B§else§C) (not§A§or§B§and§C)"
    )
    return st.builds(
        lambda form, *texts: form.translate(dict(zip(b"ABC\xa7", (*texts, " "), strict=True))),
        st.sampled_from(forms.split()), parts, parts, parts,
    )  # fmt: skip


def by_python(node):
    """The value by Python's own reading of the text, in floats."""
    parts = [by_python(part) for part in ast.iter_child_nodes(node) if not hasattr(node, "ctx")]
    match node:
        case ast.Constant(number):
            return float(number)
        case ast.Name(name):
            return {"x": X, "pi": math.pi, "e": math.e}.get(name, name)
        case ast.Compare(ops=signs):
            sides = [parts[0], *parts[1 + len(signs) :]]
            tests = [parts[1 + i](*pair) for i, pair in enumerate(pairwise(sides))]
            result = reduce(np.logical_and, tests)
        case ast.BinOp():
            result = parts[1](parts[0], parts[2])
        case ast.UnaryOp():
            result = parts[0](parts[1])
        case ast.BoolOp():
            result = reduce(parts[0], parts[1:])
        case ast.IfExp():
            result = np.where(*parts)
        case ast.Call() if parts[0] == "min":
            result = reduce(np.minimum, parts[1:])
        case ast.Call():
            result = getattr(np, parts[0])(*parts[1:])
        case _:
            return getattr(np, UFUNCS[type(node).__name__])
    return np.asarray(result, float)


UFUNCS = {
    "Add": "add", "Sub": "subtract", "Mult": "multiply", "Div": "divide", "Pow": "power",
    "USub": "negative", "UAdd": "positive", "Lt": "less", "LtE": "less_equal", "Gt": "greater",
    "GtE": "greater_equal", "Eq": "equal", "NotEq": "not_equal", "Not": "logical_not",
    "And": "logical_and", "BitAnd": "logical_and", "Or": "logical_or", "BitOr": "logical_or",
}  # fmt: skip
PYTHON_LEAVES = st.sampled_from(
    ["x", "x", "pi", "e", "1", "10", "1_000", ".3", "2.", "1e-3", "0x1f"]
)


@given(st.recursive(PYTHON_LEAVES, python_text, max_leaves=15))
def test_pythons_syntax_keeps_its_value_to_the_last_bit(text):
    # The trees of a seed depend on every bit of ℓ.
    try:
        found = value(text)
    except InputError as error:
        assume("brackets around each comparison" not in str(error))
        raise
    try:
        with np.errstate(all="raise", divide="ignore"):
            expected = by_python(ast.parse(text, mode="eval").body)
    except FloatingPointError:  # NumPy goes on from NaN or an overflow, where we may give no value
        assume(False)
    np.testing.assert_array_equal(found, np.broadcast_to(expected, X.shape))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r/1um", 3),
        ("(r/1.5 µm)^2", 4),
        (r"\frac{r}{2\,\mu\mathrm{m}}", 1.5),
        ("r^2/2um^2", 4.5),
        ("r/um + 2.5 nm/nm", 5.5),
        (r"$0.2 + 1.8F \left(1 - F\right)$", 0.65),
        (r"\begin{cases} 1 & F < 0.3 \\ 2 & \text{otherwise} \end{cases}.", 2),
        ("∫_0^F x dx", 0.125),
    ],
)
def test_lengths_and_latex_are_read(text, expected):
    lengths = {"nm": 1e-9, "um": 1e-6}
    expression = pickle.loads(pickle.dumps(Expression(text, ["F", "r", *lengths], "--ell")))
    assert expression(F=0.5, r=3e-6, **lengths) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["1/2F_c", "alpha(F_c)"])
def test_what_can_be_read_in_two_ways_is_refused(text):
    with pytest.raises(InputError, match=r"(?s)formula.* ambiguous.*\^\^\^"):
        Expression(text, ["F_c", "alpha"], "--formula")


def test_a_function_may_stand_in_brackets_as_in_python():
    assert value("2*(exp)(x)^2 + (x)(x)") == pytest.approx(2 * np.exp(2 * X) + X**2)
