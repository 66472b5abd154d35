import math

import pytest

from branchsim.pages.digits import interval, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.123456, 0.0021, "0.1235 ± 0.0021"),
        (0.5, 0.000012, "0.500000 ± 0.000012"),
        (12345.6, 321, "12350 ± 320"),
        (-0.00001, 0.02, "0.000 ± 0.020"),
        (1.234567e-15, 2e-18, "1.2346e-15 ± 2.0e-18"),
        (1.0, 0.0, "1"),
        (0.25, math.nan, "0.25"),
        (math.nan, 0.1, "n/a"),
    ],
)
def test_a_value_has_as_many_digits_as_its_error_supports(value, error, text):
    assert with_error(value, error) == text


def test_an_interval_is_rounded_by_its_width():
    assert interval(0.085812, 0.093144) == "0.0858 to 0.0931"
