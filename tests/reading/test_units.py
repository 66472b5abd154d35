import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchsim import InputError
from branchsim.reading.units import quantities, quantity, shown, spelt, unit_kinds


@pytest.mark.parametrize(
    ("texts", "pascals"),
    [
        (["2500", "2.5e3", 2500, "2.5kPa", "2.5 KPA", "25hPa", "25 mbar", "2.5kN/m²"], 2500),
        (["0.1MPa", "0.1mpa", "1bar", "1e-4GPa", "1e2kPa"], 1e5),
        (["1psi", "1psia", "1 PSI"], 0.45359237 * 9.80665 / 0.0254**2),
        (["1m", "100cm", "100cmH2O", "100 cm H₂O", "1 m of water", "1000mmWC", "1m head"], 9806.65),
        (["1atm", "760torr"], 101325),
    ],
)
def test_every_spelling_of_a_pressure_gives_the_same_pascals(texts, pascals):
    assert [quantity(text, "pressure", "p") for text in texts] == pytest.approx(
        [pascals] * len(texts), rel=1e-14
    )


@pytest.mark.parametrize(
    "text", ["80um", "80\u00b5m", "80\u03bcm", "80 microns", "80000nm", "0.08mm", "8e5Å", "8e-5"]
)
def test_a_length_is_the_very_float_that_its_si_value_would_be(text):
    assert quantity(text, "length", "r") == 80e-6


def test_a_head_is_both_a_pressure_and_a_length():
    assert unit_kinds("cm") == ("pressure", "length")
    assert unit_kinds("cmH2O") == ("pressure",)
    assert unit_kinds("nm") == ("length",)
    assert unit_kinds("saturation") == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3um", "measures length"),
        ("3kPaa", "Did you mean 'kPa'"),
        ("kPa", "not a pressure"),
        ("1e999kPa", "not finite"),
        ("nan", "not finite"),
        ("", "not a pressure"),
        (True, "not a number"),
    ],
)
def test_a_bad_quantity_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=f"`flag`.*{cause}"):
        quantity(text, "pressure", "--flag")


def test_a_space_before_a_unit_does_not_split_a_list():
    assert quantities("0, 2 MPa 30 cm H2O", "p") == ["0", "2MPa", "30cmH2O"]
    assert quantities("inf 10nm inf 1um", "r") == ["inf", "10nm", "inf", "1um"]


@given(st.floats(0, 1e300), st.sampled_from(["pressure", "length"]))
def test_a_spelt_quantity_reads_back_exactly(value, kind):
    assert quantity(spelt(value, kind), kind, "x") == value


def test_a_quantity_is_shown_in_the_unit_that_fits():
    assert shown(1.5e-6, "length") == "1.5 µm"
    assert shown(25_000, "pressure") == "25 kPa"
