import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import branchsim as bs
from tests.measurements.laboratory import ALPHA, KAPPA, Laboratory, loop, outcomes

X, S, UP = loop(scanning=False)
PSI = 6894.757293168
P = X * bs.Fluid("mercury").washburn  # in MPa, for a median radius of 1 µm
RH = np.exp(-X * 14.4 / 135.03)  # for 10 nm
V, STEPS, NONE = 0.2 * S, np.diff(0.2 * S, prepend=0), np.full(len(X), np.nan)
OTHER = np.interp(X * 2.2, X[UP], S[UP]) * UP + np.interp(X * 2.2, X[::-1][:15], S[::-1][:15]) * ~UP


def table(header, *columns, separator=","):
    def cell(value):
        return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.6g}"

    rows = [separator.join(map(cell, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def read(text, **flags):
    return bs.read_measurements(io.StringIO(text), **flags)


def twice(values, second=None):
    return [*values, *(values if second is None else second)]


def assert_is_the_loop(data, median=1e-6, rows=slice(None), **flags):
    fluid = data._conditions(**flags).fluid
    radii = fluid.washburn / (data._drive * data._pascals(fluid))
    assert radii == pytest.approx(median / X[rows], rel=1e-3)
    assert abs(np.corrcoef(data.saturation, S[rows])[0, 1]) > 0.99999
    assert data.drying.tolist() == UP[rows].tolist()


def test_a_known_loop_in_any_form_is_read_rightly_or_refused():
    found = list(outcomes(range(100)))
    assert [(seed, layout) for seed, layout, result in found if result == "wrong"] == []
    assert sum(result == "refused" for *_, result in found) < 8


@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize("which", range(3))
def test_the_fit_of_such_a_file_gives_the_known_accessivity_and_radius(cli, tmp_path, which):
    # Only scanning curves tell α from κ.
    scanned = (lab for lab in map(Laboratory, range(20)) if len(lab.x) > len(X))
    case = list(scanned)[which].case()
    (tmp_path / "lab.txt").write_text(case.text, encoding="utf-8")
    flags = [f"--{name}={value}" for name, value in case.flags.items()]
    if flags:
        assert cli("fit", tmp_path / "lab.txt").status == 2
    fit = bs.fit(tmp_path / "lab.txt", psd="lognormal", **case.flags)
    assert (fit.alpha, fit.kappa) == pytest.approx((ALPHA, KAPPA), abs=0.03)
    assert fit.psd.radius(0.5) == pytest.approx(case.median, rel=0.04)


HALVES = P[UP], V[UP], [*P[~UP], np.nan], [*V[~UP], np.nan]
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
    "increments, last first": table("Pressure (MPa),Incremental intrusion", P[::-1], STEPS[::-1]),
    "gauge": table("Pressure (psig),Mercury saturation", (P * 1e6 - 101325) / PSI, S),
    "gauge in the name": table("Gauge pressure (kPa),Volume", P * 1e3 - 101.325, V),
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


@pytest.mark.parametrize("form", MERCURY)
def test_a_porosimeters_file_gives_the_loop_behind_it(form):
    assert_is_the_loop(read(MERCURY[form]))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("both phases", "column 2 'Cumulative intrusion' (the same quantity as column 3)"),
        ("three volumes", "column 4 'Rel. Vol.' (the steps of column 2)"),
        ("increments", "steps, which were summed"),
        ("increments with no sign", "so they were subtracted"),
        ("gauge", "one atmosphere (14.696 psi) was added"),
        ("a unit above", "unit MPa from line 1"),
    ],
)
def test_the_output_says_what_a_column_was_taken_for(form, said):
    data = read(MERCURY[form])
    assert said in " ".join(data.notes + data.warnings)


@pytest.mark.parametrize("names", ["Total intrusion (%),Non-wetting saturation", "Drying,Wetting"])
def test_one_curve_in_two_columns_is_one_branch(names):
    assert_is_the_loop(
        read(table(f"p (MPa),{names}", P[UP], 100 * S[UP], S[UP]), fluid="mercury"), rows=UP
    )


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


def blocks(first, second, header="p (MPa),S_Hg"):
    return table(f"{first}\n{header}", P, OTHER) + table(f"{second}\n{header}", P, S)


BOTH = twice(P), twice(OTHER, S)
SAMPLES = {
    "a column": (table("Sample,p (MPa),S_Hg", twice("A" * 29, "B" * 29), *BOTH), "B"),
    "a first row only": (
        table("Plug,p (MPa),S_Hg", twice(["A", *[""] * 28], ["B", *[""] * 28]), *BOTH),
        "b",
    ),
    "numbers": (table("Run,p (MPa),S_Hg", twice([7] * 29, [1] * 29), *BOTH), 1),
    "depths": (table("Teufe,p (MPa),S_Hg", twice([1250.5] * 29, [1300] * 29), *BOTH), 1300),
    "two columns": (
        table("Site,Rep,p (MPa),S_Hg", ["X"] * 58, twice([1] * 29, [2] * 29), *BOTH),
        "2",
    ),
    "rows that take turns": (
        table("Rock,p (MPa),S_Hg", "AB" * 29, P.repeat(2), np.c_[OTHER, S].ravel()),
        "B",
    ),
    "side by side": (table("p (MPa),S_Hg A,S_Hg B", P, OTHER, S), "B"),
    "names alone": (table("p (MPa),Berea,Bentheimer", P, OTHER, S), "Bentheimer"),
    "labels beneath": (table("p (MPa),S_Hg,S_Hg\n,Plug 1,Plug 2", P, OTHER, S), "Plug 2"),
    "titles above": (table("Plug 7,,Plug 9,\np (MPa),S_Hg,p (MPa),S_Hg", 2 * P, S, P, S), 9),
    "loops side by side": (
        table(
            "p (MPa),Intrusion A,p (MPa),Extrusion A,p (MPa),Intrusion B,p (MPa),Extrusion B",
            *(2 * np.array(c) for c in HALVES),
            *HALVES,
        ),
        "B",
    ),
    "blocks": (blocks("Sample:,A\nContact angle:,130", "Sample:,B\nContact angle:,140"), "B"),
    "numbered blocks": (blocks("Sample,11\nDepth,1250", "Sample,12\nDepth,1300"), 12),
    "titled blocks": (blocks("Berea", "Bentheimer"), "bentheimer"),
    "a repeated header": (blocks("", ""), 2),
    "no mark at all": (table("p (MPa),S_Hg", *BOTH), 2),
    "branches alone": (
        table("p (MPa),S_Hg,branch", *BOTH, twice(np.where(UP, "intrusion", "extrusion"))),
        2,
    ),
}


@pytest.mark.parametrize("form", SAMPLES)
def test_samples_are_refused_together_and_read_one_at_a_time(form):
    text, name = SAMPLES[form]
    with pytest.raises(bs.InputError, match="`sample`"):
        read(text)
    assert_is_the_loop(read(text, sample=name))
    with pytest.raises(bs.InputError, match="'Z' does not name one sample"):
        read(text, sample="Z")


def test_the_refusal_names_the_column_and_its_samples_and_all_joins_them():
    with pytest.raises(bs.InputError, match="column 1 'Sample': 'A', 'B'"):
        read(SAMPLES["a column"][0])
    assert len(read(SAMPLES["a column"][0], sample="all")) == 58


@pytest.mark.parametrize("labels", [[""] * 30, ["intrusion"] * 30])
def test_two_intrusions_are_not_made_into_a_loop(labels):
    text = table("p (MPa),S_Hg,branch", twice(P[UP]), twice(S[UP], OTHER[UP]), labels)
    with pytest.raises(bs.InputError, match="starts again on line 17"):
        read(text)
    assert_is_the_loop(read(text, sample=1), rows=UP)


def test_a_second_cycle_within_the_first_is_kept_with_a_warning():
    data = read(table("p (MPa),S_Hg", twice(P), twice(S)))
    assert (len(data), "further cycle" in data.warnings[0]) == (58, True)


def test_a_workbook_is_read_from_the_sheet_that_holds_a_curve(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Contact angle:", 140, "°"])
    sheets = {
        "Log": ("Time", "Weight", P, P),
        "Plug A": ("p (MPa)", "S_Hg", P, OTHER),
        "Plug B": ("p (MPa)", "S_Hg", P, S),
    }
    for name, (one, other, *columns) in sheets.items():
        sheet = book.create_sheet(name)
        for row in [(one, other), *zip(*columns, strict=True)]:
            sheet.append(row)
    book.save(path := tmp_path / "plugs.xlsx")
    assert "Only the sheet 'Plug A' was read" in bs.read_measurements(path).warnings[0]
    with path.open("rb") as file:
        data = bs.read_measurements(file, sample="B")
    assert_is_the_loop(data)
    assert "row 1 of the sheet 'Sheet'" in data._conditions().notes[0]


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
        (table("p/p0,Volume", RH, 1 - S), "which vapour.*\n.*`fluid` nitrogen"),
        (table("Pressure (mmHg),Quantity adsorbed", 760 * RH, 1 - S), "pressure of a vapour"),
        (table("RH (%),Water content", RH, 1 - S), "never passes"),
        (table("Kosteus (%),Water content", 100 * RH, 1 - S), "may be a humidity"),
        (
            table("Mercury injection\nPc (psi),Water saturation", P, 1 - S),
            "both of mercury and of water",
        ),
        (table("Pc lab (psi),Pc field (psi),Sw", P, P / 5, 1 - S), "could be the pressure"),
        (
            table(
                "p (MPa),Intrusion,p (MPa),Extruded volume", *HALVES[:3], 0.2 - np.array(HALVES[3])
            ),
            "same zero",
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
            "AIF.*\nExport",
        ),
    ],
)
def test_what_a_laboratory_file_leaves_open_is_refused_with_the_way_out(text, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("name", "maker"), [("a.SMP", "Micromeritics"), ("a.qps", "Quantachrome"), ("a.bhdx", "HYPROP")]
)
def test_an_instruments_own_file_is_refused_by_name_but_a_table_of_that_name_is_read(
    tmp_path, name, maker
):
    (path := tmp_path / name).write_bytes(bytes(range(256)) * 9)
    with pytest.raises(bs.InputError, match=f"{maker}.*\n.*software"):
        bs.read_measurements(path)
    path.write_text(MERCURY["kgf"])
    assert_is_the_loop(bs.read_measurements(path))


TEXT = MERCURY["both phases"]
OBJECTS = {
    "text": lambda: io.StringIO("\ufeff" + TEXT.replace("\n", "\r\n")),
    "bytes": lambda: io.BytesIO(TEXT.encode("utf-16")),
    "frame": lambda: pd.read_csv(io.StringIO(TEXT)),
    "indexed": lambda: pd.read_csv(io.StringIO(TEXT), index_col=0),
    "filtered": lambda: pd.read_csv(io.StringIO(TEXT)).set_axis(np.arange(29) * 3 + 5),
    "of text": lambda: pd.read_csv(io.StringIO(TEXT), header=None, dtype=str),
    "nullable": lambda: pd.read_csv(io.StringIO(TEXT)).convert_dtypes(),
    "series": lambda: pd.Series(S, pd.Index(P, name="p (MPa)"), name="S_Hg"),
    "two levels": lambda: pd.DataFrame({("Pressure", "MPa"): P, ("S_Hg", ""): S}),
    "repeated names": lambda: pd.read_csv(
        io.StringIO(table("p (MPa),Intrusion,p (MPa),Extrusion", *HALVES))
    ),
    "a title as its header": lambda: pd.read_csv(io.StringIO("Plug 7,,\n" + TEXT)),
}


@pytest.mark.parametrize("form", OBJECTS)
def test_a_dataframe_or_an_open_file_is_read_as_its_table_on_disk_is(form):
    data = bs.read_measurements(OBJECTS[form]())
    assert_is_the_loop(data)
    assert data._source.flags == {}


@pytest.mark.parametrize("reader", [bs.read_measurements, bs.psd.read, bs.psd.parse, bs.fit])
def test_the_text_of_a_table_gets_a_short_error(reader):
    with pytest.raises(bs.InputError, match=r"io\.StringIO") as error:
        reader(TEXT)
    assert len(str(error.value)) < 150


def test_a_file_that_was_read_already_or_closed_says_so():
    file = io.StringIO(TEXT)
    bs.read_measurements(file)
    with pytest.raises(bs.InputError, match=r"seek\(0\)"):
        bs.read_measurements(file)
    file.close()
    with pytest.raises(bs.InputError, match="closed"):
        bs.read_measurements(file)
    with pytest.raises(bs.InputError, match="type dict is not a table"):
        bs.read_measurements({"p": P, "s": S})


def test_reading_never_imports_pandas():
    code = (
        "import sys, branchsim as bs; bs.read_measurements(sys.stdin.buffer);"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], input=TEXT.encode(), check=True)


def test_a_soils_suction_is_not_taken_for_the_pressure_of_an_oil():
    suction = X * 0.144 / 60e-6 / 1e3
    text = table("Air pressure (kPa),Soil suction (kPa),theta", suction + 50, suction, 1 - S)
    assert_is_the_loop(read(text), 60e-6)


def test_a_negative_potential_is_not_said_to_run_the_wrong_way():
    data = read(table("Water potential (J/kg),theta", -X * 0.144 / 60e-6 / 1e3, 1 - S))
    assert_is_the_loop(data, 60e-6)
    assert ["negative" in warning for warning in data.warnings] == [True]
