import numpy as np
import pytest

from branchsim._naming import worded
from branchsim.psd.fluids import liquid_at
from tests.measurements.known_loop import RH, UP, S, X, assert_is_the_loop, read, table


def belsorp(rows, title):
    header = f'====\n {title} data\n====\n"No."\t"Pe/kPa"\t"P0/kPa"\t"Vd/ml"\t"V/ml(STP) g-1"'
    x, same = np.exp(-X[rows] * 1.77 / 18.533), np.ones(rows.sum())
    columns = same.cumsum(), 101.3 * x, 101.3 * same, 41.3 * same, 400 - 390 * S[rows]
    return table(header, *columns, separator="\t") + "0\t0\t0\t0\t0\n"


# RH stands for 10 nm at γ = 0.072 N/m and RT/V_m = 135.03 MPa. Steam tables give the true values.
AT_20C, AT_40C = (10e-9 * g / 0.072 * 135.03 / k for g, k in ((0.07274, 135.05), (0.0696, 143.39)))


@pytest.mark.parametrize(
    ("text", "flags", "median"),
    [
        (table("Relative humidity (%),Water content (g/g)", 100 * RH, 0.1 - 0.1 * S), {}, AT_20C),
        (table("aw,Moisture", RH, 1 - S), {"temperature": "40C"}, AT_40C),
        (table("Temp = 104 °F\nRH,Moisture", 100 * RH, 1 - S), {}, AT_40C),
        (table("RH (%),w,T (°C)", 100 * RH, 1 - S, 40 + 0 * S), {}, AT_40C),
        (table("RH (%),Suction (MPa),w", 100 * RH, 14.4 * X, 1 - S), {}, 10e-9),
        (table("x,w", 100 * RH, 1 - S), {"pressure_unit": "%RH"}, AT_20C),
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
    assert ("core radii" in " ".join(data.notes)) == ("Suction" not in text)


def test_an_isotherm_that_starts_dry_is_adsorption_and_then_desorption():
    x, held = RH[UP][::-1], 1 - S[UP][::-1]
    text = table(
        "Target RH (%),Sorption,Desorption,Hysteresis", 100 * x, held**2, held, held - held**2
    )
    data = read(text)
    assert (data.start, data.drying.tolist()) == ("nonwetting", [False] * 15 + [True] * 15)
    assert read(table("RH (%),Uptake", 100 * x, held)).start == "nonwetting"


@pytest.mark.parametrize(
    ("above", "flags", "remedy"),
    [
        ("Adsorptive: C2H5OH", {}, "`molar_volume`"),
        ("Ar at 87 K", {}, "`molar_volume`"),
        ("Liquid: N2\nAdsorbate: SF6", {}, "`molar_volume`"),
        ("N2 at 87 K", {}, "`molar_volume`"),
        ("", {"fluid": "CO2"}, "`molar_volume`"),
        ("", {"fluid": "other"}, "`molar_volume`"),
        ("", {}, "`fluid` nitrogen"),
        ("SF6 isotherm, nitrogen purge", {}, "`fluid` nitrogen"),
        ("Water isotherm 60 °C", {}, "`temperature`"),
        ("Degassed under nitrogen", {}, "`fluid` nitrogen"),
        ("Temperature: 77 K", {}, "`fluid` nitrogen"),
        ("Vapour: water\nTemperature: warm", {}, "`temperature`"),
        ("Vapour: water\nTemp: 25 C\nTemp: 30 C", {}, "`temperature`"),
    ],
)
def test_a_vapour_whose_constants_are_unknown_gives_the_curve_but_no_radii(above, flags, remedy):
    data = read(table(f"{above}\np/p0,Uptake", RH, 1 - S), **flags)
    assert data.pressure == pytest.approx(-np.log(RH), rel=1e-4)
    assert (data.pressure_unit, remedy in data.warnings[0]) == (None, True)


@pytest.mark.parametrize("above", ["Ar at 87.3 K", "N2 at 87.3 K"])
def test_flags_supply_the_constants_of_any_liquid(above):
    data = read(table(f"{above}\np/p0,Uptake", RH, 1 - S), molar_volume=28.7)
    assert "`tension`" in worded(data._conditions().lacking)
    median = 10e-9 * (0.0125 / 0.072) * 135.03 / (8.31446 * 87.3 / 28.7)
    assert_is_the_loop(data, median, tension="12.5mN/m")


@pytest.mark.parametrize(("celsius", "density"), [(4, 999.93), (25, 997.00), (80, 971.77)])
def test_the_molar_volume_of_water_is_that_of_the_steam_tables(celsius, density):
    liquid = liquid_at("water", 273.15 + celsius)
    assert liquid.molar_volume == pytest.approx(0.018015268 / density, rel=1e-4)


def test_a_flag_that_names_another_vapour_than_the_file_gets_a_warning():
    data = read(table("Adsorptive: Ar\np/p0,Uptake", RH, 1 - S), fluid="nitrogen")
    assert "another fluid, but `fluid` wins" in data._conditions().warnings[0]
