import numpy as np
import pytest

import branchsim as bs
from tests.measurements.known_loop import (
    HALVES,
    NONE,
    OTHER,
    PSI,
    RH,
    STEPS,
    UP,
    P,
    S,
    V,
    X,
    assert_is_the_loop,
    read,
    table,
)

MERCURY = {
    "a phase in a name": table(
        "Pressure (MPa),Total intrusion (%),Non-wetting saturation", P, 100 * S, S
    ),
    "both phases": table(
        "Pressure (MPa),Cumulative intrusion (mL/g),Wetting saturation", P, V, 1 - S
    ),
    "both phases, rounded apart": table(
        "p (MPa),Intrusion (mL/g),Wetting saturation", P, V, (1 - S).round(3)
    ),
    "a spaced header": table("Pc(MPa)    S_Hg", P, S, separator="\t"),
    "a header in single spaces": table("Mercury saturation Pressure (MPa)", S, P),
    "a header in commas": table("S_Hg, Pressure (MPa)", S, P, separator="\t"),
    "a label beneath": table(
        "Pressure (psia),Cumulative intrusion (mL/g)\n,Plug 1", P * 1e6 / PSI, V
    ),
    "labels and units": table("Volume,Pressure\nmL/g,MPa\nPlug 1,Plug 1", V, P),
    "units last": table("Volume,Pressure\nPlug 1,Plug 1\nmL/g,MPa", V, P),
    "names on two lines": table(
        ",Incremental,Cumulative\nPressure,Volume,Volume\nMPa,mL,mL", P, STEPS, V
    ),
    "padded names on three lines": "            Incremental    Cumulative\n"
    "  Pressure  Pore Volume    Pore Volume\n  (MPa)     (mL/g)         (mL/g)\n"
    + "".join(f"{p:10.6f}  {d:11.8f}    {v:11.8f}\n" for p, d, v in zip(P, STEPS, V, strict=True)),
    "three volumes": table(
        "Pressure,Volume,Spec. Vol.,Rel. Vol.\n(MPa),(mm³),(mm³/g),(mm³/g)",
        P,
        1550 * V,
        1e3 * V,
        1e3 * STEPS,
    ),
    "steps first": table("Pressure (MPa),Rel. Vol.,Spec. Vol.", P, STEPS, V),
    "increments": table("Pressure (MPa),Incremental intrusion (mL/g)", P, STEPS),
    "increments with no sign": table("Pressure (MPa),ΔV (mL/g)", P, abs(STEPS)),
    "gauge": table("Pressure (psig),Mercury saturation", (P * 1e6 - 101325) / PSI, S),
    "gauge in the name": table("Gauge pressure (kPa),Intrusion", P * 1e3 - 101.325, V),
    "gauge in brackets": table("Pressure (bar(g)),Intrusion", P * 10 - 1.01325, V),
    "gauge and absolute": table(
        "p (psig),p (psia),S_Hg", (P * 1e6 - 101325) / PSI, P * 1e6 / PSI, S
    ),
    "kgf": table("Pc (kg/cm2),Mercury saturation", P / 0.0980665, S),
    "a unit above": table("Pressure unit: MPa\np,S_Hg", P, S),
    "core analysis": table(
        "Injection Pressure (psia),Mercury Saturation,1.0-Mercury Saturation,"
        "Pore Throat Radius (um),Air-Brine Pc (psi),Oil-Brine Pc (psi),"
        "Height Above Free Water (ft),J Function",
        P * 1e6 / PSI,
        S,
        1 - S,
        1 / X,
        P * 28,
        P * 16,
        P * 60,
        P / 3,
    ),
    "branches named by their pressures": table(
        "Intrusion pressure (MPa),Cumulative intrusion,"
        "Extrusion pressure (MPa),Cumulative intrusion",
        *HALVES,
    ),
    "branches in staggered columns": table(
        "p (MPa),Intrusion,Extrusion", P, np.where(UP, V, NONE), np.where(UP, NONE, V)
    ),
    "a summary beside the table": table(
        "Summary,,|,Pressure (MPa),Cumulative Pore Volume (mL/g)",
        ["Porosity:", "Hg Surface Tension:", *[""] * 27],
        ["21.5 %", "485.000 dynes/cm", *[""] * 27],
        ["|"] * 29,
        P,
        V,
    ),
    "a header on every page": "Sample: A\n"
    + table("p (MPa),S_Hg", P[:9], S[:9])
    + "Sample: A\nPage:,2\n"
    + table("p (MPa),S_Hg", P[9:], S[9:]),
    "two stages": table(
        "Stage,Station,p (MPa),S_Hg", ["LP"] * 5 + ["HP"] * 24, [1] * 5 + [2] * 24, P, S
    ),
    "a specimen for each point": table("Specimen,p (MPa),S_Hg", np.arange(29) + 101, P, S),
    "one sample, named": table("Sample,p (MPa),S_Hg", ["A"] * 29, P, S),
}


@pytest.mark.quick_cases(8)
@pytest.mark.parametrize("form", MERCURY)
def test_a_porosimeters_file_gives_the_loop_behind_it(form):
    assert_is_the_loop(read(MERCURY[form]))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("both phases", "Not used: column 2 'Cumulative intrusion' (amount)"),
        ("increments", "summed from steps"),
        ("gauge", "one atmosphere (14.696 psi) was added"),
        ("a unit above", "unit MPa in line 1"),
    ],
)
def test_the_output_says_what_a_column_was_taken_for(form, said):
    data = read(MERCURY[form])
    assert said in " ".join(data.notes + data.warnings)


def test_columns_that_name_the_two_phases_are_one_quantity():
    text = table("p (MPa),Wetting saturation,Non-wetting saturation", P[UP], 1 - S[UP], S[UP])
    assert_is_the_loop(read(text, fluid="mercury"), rows=UP)


def test_steps_are_summed_in_the_order_measured():
    text = table("Pressure (MPa),Incremental intrusion", P[::-1], STEPS[::-1])
    assert_is_the_loop(read(text, order="reversed"))


def test_flags_may_give_a_pair_of_columns_for_each_branch():
    flags = {"pressure_column": "1,3", "saturation_column": "2,4", "pressure_unit": "MPa"}
    assert_is_the_loop(read(table("a,b,c,d", *HALVES), **flags))


def test_branches_that_lie_close_together_are_still_two():
    near = S[UP] + 0.01 * S[UP] * (1 - S[UP])
    assert len(read(table("p (kPa),S drying,S wetting", P[UP], 1 - S[UP], 1 - near))) == 30


@pytest.mark.parametrize(
    ("header", "pascals"),
    [
        ("Suction head (ft)", 2989.067), ("head_feet", 2989.067), ("Head (in)", 249.089),
        ("Suction in inches", 249.089), ("Vacuum (inHg)", 3386.389), ("Suction (in Hg)", 3386.389),
        ("Air pressure (psig)", PSI), ("Potential (-kPa)", 1e3), ("Pressure (kPa) (drying)", 1e3),
    ],
)  # fmt: skip
def test_a_porous_plates_pressure_stands_as_it_is_in_any_unit(header, pascals):
    text = table(f"{header},Water content", X * 0.144 / 60e-6 / pascals, 0.38 - 0.33 * S)
    assert_is_the_loop(read(text), 60e-6)


def test_a_soils_suction_is_not_taken_for_the_pressure_of_an_oil():
    suction = X * 0.144 / 60e-6 / 1e3
    text = table("Air pressure (kPa),Soil suction (kPa),theta", suction + 50, suction, 1 - S)
    assert_is_the_loop(read(text), 60e-6)


def test_a_negative_potential_is_not_said_to_run_the_wrong_way():
    data = read(table("Water potential (J/kg),theta", -X * 0.144 / 60e-6 / 1e3, 1 - S))
    assert_is_the_loop(data, 60e-6)
    assert ["negative" in warning for warning in data.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("p (MPa),Volume", P, abs(STEPS)), "as steps do.*\n.*`volume` incremental"),
        (table("p (MPa),Delta V", P, V), "follows the pressure.*\n.*`volume` cumulative"),
        (
            table("p (MPa),Incremental volume", P, [*STEPS[:5], np.nan, *STEPS[6:]]),
            "line 7.*summed",
        ),
        (table("p (MPa),dV/dlogD", P, abs(STEPS)), "which column is the saturation"),
        (table("p (psig),Volume", P * 1e3, V), "gauge pressure.*\n.*`fluid` mercury"),
        (table("Pore size (um),Cumulative intrusion", 2 / X, V), "`size` radius or `size` diam"),
        (table("p (kPa),Water content", P, S), "names the wetting phase, but rises"),
        (table("p/p0,Uptake", 100 * RH, 1 - S), "`pressure_unit` %p/p0"),
        (table("Pressure (mmHg),Quantity adsorbed", 760 * RH, 1 - S), "pressure of a vapour"),
        (table("RH (%),Water content", RH, 1 - S), "never passes"),
        (
            table("Kosteus (%),Water content", 100 * RH, 1 - S),
            "does not say which column is the pressure",
        ),
        (
            table("Mercury injection\nPc (psi),Water saturation", P, 1 - S),
            "both of mercury and of water",
        ),
        (table("Pc lab (psi),Pc field (psi),Sw", P, P / 5, 1 - S), "could be the pressure"),
        (
            table(
                "p (MPa),Intrusion,p (MPa),Extruded volume", *HALVES[:3], 0.2 - np.array(HALVES[3])
            ),
            "2 samples or runs, side by side",
        ),
        (
            table("p (kPa),S drying,S wetting", P[UP], 1 - S[UP], 100 - 100 * OTHER[UP]),
            "different scales",
        ),
        (
            table("p\tS\nMPa\t-", P, S, separator="\t")
            + table("p\tS\npsi\t-", P, S, separator="\t"),
            "2 tables that could be fitted",
        ),
        (
            table("p(MPa)  S", P, S, separator="\t") + table("p(psi)  S", P, S, separator="\t"),
            "2 tables that could be fitted",
        ),
        (
            "data_x\n_exptl_adsorptive N2\nloop_\n_adsorp_pressure\n_adsorp_amount\n1 2\n",
            "no isotherm.*\nExport",
        ),
    ],
)
def test_what_a_laboratory_file_leaves_open_is_refused_with_the_way_out(text, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(text)


WAYS = np.where(UP, "I", "E")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (table("p (MPa),S_Hg,Leg", P, S, WAYS), {"branch_column": 3}),
        (table("p (MPa),S_Hg,Branch", P, S, ["intrusion"] * 29), {"branch_column": "none"}),
        (table("p (MPa),S_Hg,Phase", P, S, ["non-wetting"] * 29), {}),
        (table("Air-brine Pc (psi),Injection pressure (MPa),Volume", 28 * P, P, V), {}),
        (table("Pore size (um),Cumulative intrusion", 2 / X, V), {"size": "diameter"}),
        (table("sep=;\np (MPa);S_Hg", P, S, separator=";"), {}),
        (table("Plug7    Plug9\n\np (MPa),S_Hg,p (MPa),S_Hg", 2 * P, S, P, S), {"sample": 2}),
        (table("Contact angle: 140\nMercury\np (MPa),Saturation", P, S), {}),
    ],
    ids=range(8),
)
def test_rarer_forms_give_the_loop_too(text, flags):
    assert_is_the_loop(read(text, **flags))


def test_a_pressure_in_multiples_of_its_unit_gives_no_radii():
    assert read(table("p x 10^3 (psi),S_Hg", P, S)).pressure_unit is None
