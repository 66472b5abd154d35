import numpy as np
import pytest

import branchsim as bs
from tests.measurements.known_loop import RH, UP, S, X, assert_is_the_loop, read, table


def belsorp(rows, title):
    header = f'====\n {title} data\n====\n"No."\t"Pe/kPa"\t"P0/kPa"\t"Vd/ml"\t"V/ml(STP) g-1"'
    x, same = np.exp(-X[rows] * 1.77 / 18.533), np.ones(rows.sum())
    columns = same.cumsum(), 101.3 * x, 101.3 * same, 41.3 * same, 400 - 390 * S[rows]
    return table(header, *columns, separator="\t") + "0\t0\t0\t0\t0\n"


@pytest.mark.parametrize(
    ("text", "flags", "median"),
    [
        (table("Relative humidity (%),Water content (g/g)", 100 * RH, 0.1 - 0.1 * S), {}, 10e-9),
        (table("aw,Moisture", RH, 1 - S), {"temperature": "40C"}, 10e-9 * 293.15 / 313.15),
        (table("Temp = 104 °F\nRH,Moisture", 100 * RH, 1 - S), {}, 10e-9 * 293.15 / 313.15),
        (table("RH (%),w,T (°C)", 100 * RH, 1 - S, 40 + 0 * S), {}, 10e-9 * 293.15 / 313.15),
        (table("RH (%),Suction (MPa),w", 100 * RH, 14.4 * X, 1 - S), {}, 10e-9),
        (table("x,w", 100 * RH, 1 - S), {"pressure_unit": "%RH"}, 10e-9),
        (table("p/p0,Volume", RH, 1 - S), {"fluid": "nitrogen"}, 8.955e-9),
        (
            table(
                "Analysis adsorptive: N2\nRelative Pressure (p/p°),Absolute Pressure (mmHg),"
                "Quantity Adsorbed (cm³/g STP),Saturation Pressure (mmHg)",
                RH,
                760 * RH,
                1 - S,
                760 + 0 * S,
            ),
            {},
            8.955e-9,
        ),
        (
            '"Adsorptive:"\tN2\n"Meas. Temp./K:"\t77.35\n'
            + belsorp(UP, "Desorption")
            + belsorp(~UP, "Adsorption"),
            {},
            10e-9,
        ),
    ],
)
def test_humidity_and_relative_pressure_go_through_kelvins_equation(text, flags, median):
    data = read(text, **flags)
    assert_is_the_loop(data, median)
    assert ("adsorbed film" in " ".join(data.warnings)) == ("Suction" not in text)


def test_an_isotherm_that_starts_dry_is_adsorption_and_then_desorption():
    x, held = RH[UP][::-1], 1 - S[UP][::-1]
    text = table(
        "Target RH (%),Sorption,Desorption,Hysteresis", 100 * x, held**2, held, held - held**2
    )
    data = read(text)
    assert (data.start, data.drying.tolist()) == ("nonwetting", [False] * 15 + [True] * 15)
    assert read(table("RH (%),Uptake", 100 * x, held)).start == "nonwetting"


@pytest.mark.parametrize(
    ("above", "flags", "name"),
    [
        ("Adsorptive: C2H5OH", {}, "ethanol"),
        ("Ar at 87 K", {}, "argon"),
        ("Liquid: N2\nAdsorbate: SF6", {}, "sf6"),
        ("Temperature: 195 K", {}, "this vapour"),
        ("", {"fluid": "CO2"}, "carbon dioxide"),
        ("", {"fluid": "other"}, "another vapour"),
    ],
)
def test_a_vapour_with_no_constants_gives_the_curve_but_no_radii(above, flags, name):
    data = read(table(f"{above}\np/p0,Uptake", RH, 1 - S), **flags)
    assert data.pressure == pytest.approx(-np.log(RH), rel=1e-4)
    assert data._pascals(data._conditions(**flags).fluid) is None
    assert f"no constants for {name}" in data.warnings[0]
    assert "fluid" not in " ".join(data.warnings)


@pytest.mark.parametrize(
    ("kelvins", "offered", "not_offered"), [(87, "nitrogen", "water"), (298, "water", "nitrogen")]
)
def test_no_fluid_is_suggested_that_the_temperature_rules_out(kelvins, offered, not_offered):
    with pytest.raises(bs.InputError, match=offered) as refusal:
        read(table(f"Temperature: {kelvins} K\np/p0,Uptake", RH, 1 - S))
    assert not_offered not in str(refusal.value)


def test_a_flag_that_names_another_vapour_than_the_file_gets_a_warning():
    data = read(table("Adsorptive: Ar\np/p0,Uptake", RH, 1 - S), fluid="nitrogen")
    assert "names argon, but `fluid` wins" in data._conditions().warnings[0]


def test_radii_far_from_the_usual_temperature_are_called_approximate():
    data = read(table("N2 at 87 K\np/p0,Uptake", RH, 1 - S))
    assert "molar volume of nitrogen are those at 77.35 K" in data.warnings[1]
