import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from branchsim import InputError
from branchsim.reading.expression import Expression

X = np.array([0.0, 0.25, 1.0])
PIECES = "x 1 0 9 .5 1e308 e pi + - * / ^ ** ( ) , < >= if else exp log max where [ ] . _ ' : j"
TOKEN_SOUP = st.lists(st.sampled_from(PIECES.split()), max_size=14).map(" ".join)


def value(text, x=X):
    return Expression(text, ["x"], "--formula")(x=x)


def combined(parts):
    operators = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
    return st.tuples(parts, st.sampled_from(list(operators)), parts).map(
        lambda t: (
            f"({t[0][0]}{t[1]}{t[2][0]})",
            np.errstate(all="ignore")(operators[t[1]])(t[0][1], t[2][1]),
        )
    )


ARITHMETIC = st.recursive(
    st.just(("x", X)) | st.integers(0, 9).map(lambda n: (str(n), np.full(3, float(n)))), combined
)


@settings(max_examples=1000)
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
