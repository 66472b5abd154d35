"""Files that hold more than the curve, the flags that choose within them, and their remedies."""

import io
import warnings

import numpy as np
import openpyxl
import pytest

import branchsim as bs
from branchsim._naming import as_flags
from tests.measurements.known_loop import (
    HALVES,
    OTHER,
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
    twice,
)  # fmt: skip
from tests.measurements.layouts import dead_ends, remedies

HEADER = "p (MPa),S_Hg"
CLEAN = table(HEADER, P, S)
SIZES = table("Width (nm),Area (m2/g)", X[:9], S[:9])
COUNT = np.arange(len(X)) + 1
WAYS = np.where(UP, "intrusion", "extrusion")


def sparse(cells):
    return [cells.get(row, "") for row in range(len(X))]


def beside(left, right):
    lines = left.splitlines(), right.splitlines()
    empty = "," * lines[0][-1].count(",")
    padded = (part + [blank] * 40 for part, blank in zip(lines, (empty, ""), strict=True))
    return "\n".join(map(",|,".join, zip(*padded, strict=False)))


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for line in text.splitlines():
            sheet.append([float(c) if c[:1].isdigit() else c or None for c in line.split(",")])
    book.active = len(sheets) - 1
    return book


def read_book(book, **flags):
    book.save(file := io.BytesIO())
    return bs.read_measurements(io.BytesIO(file.getvalue()), **flags)


ONE_CURVE = {
    "a table below": f"{CLEAN}\nSize analysis\n{SIZES}",
    "a table above": SIZES + CLEAN,
    "tables in spaces": f"{CLEAN}\n{SIZES}".replace(",", "   "),
    "a table beside": beside(CLEAN, ",\n,\n" + SIZES),
    "sizes beside": beside(
        table("Radius (nm),Cumulative volume", X, V), table("p (MPa),Volume", P, V)
    ),
    "a long panel of facts": beside(
        "Results,\n" + ",\n" * 31 + "Grains,\nMean width,48 nm\n", CLEAN
    ),
    "facts right above": f"Depth (m),812.5\nPorosity (%),17.2\n{CLEAN}",
    "facts right below": f"{CLEAN}Depth (m),812.5\nPorosity,17.2\n",
    "a remark beside": table(
        f"{HEADER},,Analysis", P, S, sparse({}), sparse({0: "Too few extrusion points"})
    ),
    "notes that name branches": table(f"{HEADER},Notes", P, S, sparse({0: "drying", 3: "wetting"})),
    "a remark among the rows": table(f"Intrusion\n{HEADER}", P[:4], S[:4])
    + table("# extrusion valve stuck", P[4:], S[4:]),
    "a counter named as an amount": table("Intrusion step,p (MPa),Volume", COUNT, P, V),
    "headings under the header": table("No,p (MPa),V\nIntrusion", COUNT[UP], P[UP], V[UP])
    + table("Extrusion", COUNT[:14], P[~UP], V[~UP]),
    "junk that is not used": table(
        f"{HEADER},T", P, S, sparse({0: "1e999", 1: "1,5", 2: "x"})
    ).replace(",", "\t"),
    "branches parted by an empty column": table(
        "p (MPa),Intrusion,,p (MPa),Extrusion", *HALVES[:2], [""] * 15, *HALVES[2:]
    ),
    "branches in staggered blocks": table("p (MPa),Intrusion,Extrusion", P[UP], V[UP])
    + table("", P[~UP], [""] * 14, V[~UP]),
    "a heading in two cells": table("p (MPa),Volume\nIntrusion,1st", P[UP], V[UP])
    + table("Extrusion,1st", P[~UP], V[~UP]),
    "a title with a comma": f"Log of the test, cumulative results\n{CLEAN}",
    "facts below an unused first column": table(f"No,{HEADER},Load", COUNT, P, S, COUNT)
    + "Doses,31,Leak,0.004\n",
    "tabs that only pad": "p (MPa)\tS_Hg\n"
    + "".join(f"{p:.6g}{chr(9) * (1 + int(p < 1))}{s:.6g}\n" for p, s in zip(P, S, strict=True)),
    "the unit in a column": table("pressure_unit,pressure,S_Hg", ["MPa"] * 29, P, S),
}


@pytest.mark.parametrize("form", ONE_CURVE)
def test_the_one_curve_is_found_whatever_stands_around_it(form):
    assert_is_the_loop(read(ONE_CURVE[form]))


def test_a_row_that_lost_both_its_numbers_is_still_counted():
    data = read(
        table(
            f"branch,{HEADER}",
            WAYS,
            *(["n/a" if i == 3 else v for i, v in enumerate(c)] for c in (P, S)),
        )
    )
    assert (data.row.tolist(), "Left out line 5" in data.warnings[0]) == (
        [1, 2, 3, *range(5, 30)],
        True,
    )


def test_the_other_tables_are_named():
    notes = " ".join(read(ONE_CURVE["a table below"]).notes)
    assert "not read: lines 34-42, columns 1-2 (9 rows of Width, Area)" in notes


def test_labels_beneath_a_gap_belong_to_the_header():
    text = table(f"{HEADER},{HEADER}\n,,,\nMixA,MixA,MixB,MixB", P, OTHER, P, S)
    with pytest.raises(bs.InputError, match="'MixA', 'MixB'"):
        read(text)
    assert_is_the_loop(read(text, sample="MixB"))


def test_notes_do_not_split_the_runs_that_a_column_names():
    notes = twice(sparse({0: "Start"}), sparse({0: "Door"})) + [""] * 29
    text = table(
        f"run,{HEADER},notes", [1] * 58 + [2] * 29, [*twice(P), *P], [*twice(S), *S], notes
    )
    with pytest.raises(bs.InputError, match=r"holds 2 samples.*'1', '2'"):
        read(text)
    assert_is_the_loop(read(text, sample=2))


def test_columns_may_state_the_vapour_and_that_its_pressure_is_relative():
    text = table("gas,pressure_unit,pressure,uptake", ["N2"] * 29, ["relative"] * 29, RH, 1 - S)
    assert_is_the_loop(read(text), 8.955e-9)


@pytest.mark.parametrize(
    "first",
    [
        table("p (MPa),S_Hg", P[:4], S[:4]),
        table("Time (min),RH (%),Mass change (%)", COUNT, 1e-5 * RH, S),
    ],
)
def test_a_first_sheet_that_holds_no_curve_is_passed_over(first):
    assert_is_the_loop(read_book(workbook({"First": first, "Second": CLEAN})))


def test_a_hidden_sheet_is_read_only_when_it_is_named():
    book = workbook({"Old": table(HEADER, 2 * P, S), "New": CLEAN}, hidden=["Old"])
    assert_is_the_loop(read_book(book))
    assert read_book(book).warnings == ()
    assert_is_the_loop(read_book(book, sheet="Old"), 0.5e-6)


def test_each_table_that_is_offered_is_read_whole_and_with_the_files_vapour():
    report = table("Adsorptive:,N2\np/p0,Uptake", RH, 1 - S)
    halves = RH[UP], 1 - S[UP], [*RH[~UP], np.nan], [*(1 - S[~UP]), np.nan]
    plot = table("Adsorptive:,N2\n,\nDesorption,,Adsorption,\np/p0,Uptake,p/p0,Uptake", *halves)
    with as_flags(), pytest.raises(bs.InputError, match="2 tables") as refusal:
        read(beside(report, plot))
    offers = list(remedies(str(refusal.value)))
    assert len(offers) == 2
    for flags in offers:
        assert_is_the_loop(read(beside(report, plot), **flags), 8.955e-9)


def test_two_sheets_with_curves_are_refused_by_name():
    book = workbook({"Blank run": table(HEADER, P, OTHER), "Plug 7": CLEAN})
    with pytest.raises(bs.InputError, match=r"`sheet` 'Blank run'.*\n.*`sheet` 'Plug 7'"):
        read_book(book)
    assert_is_the_loop(read_book(book, sheet="Plug 7"))


def test_a_cell_that_the_library_cannot_read_is_refused_with_its_error(capfd):
    book = workbook({"Data": CLEAN})
    for place, value in (("E2", -1e12), ("E3", 1e300)):
        book["Data"][place] = value
        book["Data"][place].number_format = "[h]:mm:ss"
    with pytest.raises(bs.InputError, match="cannot be read as a spreadsheet"):
        read_book(book)


FINAL = {"lines": "2-30", "pressure_column": 1, "saturation_column": 2, "pressure_unit": "MPa"}
MISLEADING = [
    "log p,S", "Pressure,Incremental volume", "Pressure,dV/dlogD", "Radius (nm),Area",
    "RH (%),Time", "p (psig),S_Hg", "Vapour pressure,Uptake", "Hg pressure,No.",
    "Sample,Temperature", "One word",
]  # fmt: skip


@pytest.mark.parametrize("header", MISLEADING)
def test_final_flags_win_over_any_header(header):
    data = read(table(header, P, S), **FINAL)
    assert (data.pressure_unit, data.size) == ("MPa", None)
    assert np.c_[data.pressure, data.saturation] == pytest.approx(np.c_[P, S], rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        table(f"{HEADER},Sample", P, S, ["A"] * 15 + ["B"] * 14),
        table(f"{HEADER},Branch", P, S, [*WAYS[:-1], "?!"]),
        table(f"Contact angle: 130 140\n{HEADER}", P, S).replace(f"\n{HEADER}", ""),
        table("Mercury and water", P, S),
        table("_exptl_adsorptive N2", P, S),
        table(HEADER, P, [*S[:4], -999, *S[5:]]),
        table(HEADER, P, abs(STEPS)),
        CLEAN + "1,2\n" * 12_000,
    ],
    ids=range(8),
)
def test_final_flags_turn_every_doubt_into_a_warning(text):
    data = read(text, **FINAL)
    data._conditions()
    assert sorted(data.pressure) == pytest.approx(sorted(P), rel=1e-5)


def test_the_columns_and_the_unit_read_one_plug_of_a_wide_table_under_its_facts():
    facts = "Plug,1,2\nField,North,South\nDepth (m),812.5,840.1\nPressure (MPa) / class,2,1"
    flags = {"pressure_column": 1, "saturation_column": 3, "pressure_unit": "MPa"}
    assert_is_the_loop(read(table(facts, P, OTHER, S), **flags))


@pytest.mark.parametrize("lines", ["2-16", "2:10, 11..16", range(2, 17), list(range(1, 17))])
def test_lines_are_counted_as_an_editor_shows_them_and_keep_their_header(lines):
    assert_is_the_loop(read(CLEAN, lines=lines), rows=UP)
    assert read(CLEAN, lines="16-", order="measured").pressure_unit == "MPa"


@pytest.mark.parametrize(
    ("lines", "cause"), [("90-99", "no table on"), ("9-3", "lower first"), ("0-9", "too small")]
)
def test_lines_that_hold_nothing_are_refused(lines, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(CLEAN, lines=lines)


def test_a_study_repeats_the_lines_and_the_encoding(tmp_path):
    (path := tmp_path / "a.csv").write_text(CLEAN)
    flags = bs.read_measurements(path, lines=range(2, 17), encoding="gbk")._source.flags
    assert (flags["lines"], flags["encoding"]) == ("2-16", "gbk")


@pytest.mark.parametrize(
    ("header", "encoding", "unit"),
    [
        ("Давление (МПа)", "cp1251", "MPa"),
        ("孔径 (μm)", "gbk", "µm"),
        ("細孔直径 (μm)", "shift-jis", "µm"),
    ],
)
def test_a_header_in_another_code_page_needs_its_encoding(header, encoding, unit):
    content = table(f"{header},Volume", P, V).encode(encoding)
    flags = {"size": "diameter"} if unit == "µm" else {}
    data = bs.read_measurements(io.BytesIO(content), encoding=encoding, order="measured", **flags)
    assert data.pressure_unit == unit


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [("klingon", "not known"), ("hex", "not known"), ("ascii", "does not fit")],
)
def test_an_encoding_that_cannot_be_right_is_refused(encoding, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(table("µ,S", P, S), encoding=encoding)


LONG = "Berea sandstone; cut 12' from the top -- dried twice --fast and weighed"
REFUSED = {
    "two curves": table("p (MPa),Volume", P, OTHER) + table("p (psi),Volume", P, S),
    "perhaps more of one curve": table(HEADER, P[UP], S[UP])
    + table("tauko,jatkuu", P[UP], OTHER[UP]),
    "two curves side by side": beside(table("RH (%),Uptake", 100 * RH, 1 - S), CLEAN),
    "awkward names": table(
        f"Sample,{HEADER}", twice([LONG] * 29, ["all"] * 29), twice(P), twice(OTHER, S)
    ),
    "runs within a sample": table(
        f"Sample,{HEADER}", ["A"] * 30 + ["B"] * 15, [*P[UP]] * 3, [*S[UP], *OTHER[UP], *S[UP]]
    ),
    "samples two ways": table(
        "Site,p (MPa),S_Hg A,S_Hg B", "X" * 29 + "Y" * 29, twice(P), twice(S), twice(OTHER)
    ),
    "two falling runs": table(
        "pF,Water content",
        [*np.linspace(2.3, 0.8, 10), 5.2, 4.3, 3.8, 3.4, 3.1],
        [*np.linspace(52, 58, 10), 8, 12, 24, 36, 44],
    ),
    "a typing slip": table(HEADER, P, [*S[:4], "0.o3", *S[5:9], "x", *S[10:]]),
    "a word for the first pressure": table(HEADER, ["vacuum", *P[1:]], S),
    "a slip in the first row": table(HEADER, ["about 0", *P[1:]], S),
    "a slip in the last row": table(HEADER, [*P[:-1], "Ca. 0.05"], S),
    "a code": table(HEADER, P, [*S[:4], -999, *S[5:]]),
    "a negative pressure": table(HEADER, [-0.01, *P[1:]], S),
    "a short row": CLEAN.replace(",", " 7 ").replace(f" 7 {S[5]:.6g}", " 7"),
    "past saturation": table("RH (%),Uptake", [140, *100 * RH[1:]], 1 - S),
    "no names": table("", P, S, OTHER),
    "either order": table("", S, 2 * P),
    "only a counter": table("p (MPa),Row", P, COUNT),
    "two pressures": table("Pc lab (psi),Pc field (psi),Sw", P, P / 5, 1 - S),
    "two zeros": table(
        "p (MPa),Intrusion,p (MPa),Extruded volume", *HALVES[:3], 0.2 - np.array(HALVES[3])
    ),
    "two scales": table("p (kPa),S drying,S wetting", P[UP], 1 - S[UP], 100 - 100 * OTHER[UP]),
    "two units": table("p (kPa),S drying,p (MPa),S wetting", *HALVES),
    "units in a column": table("pressure,pressure unit,S_Hg", P, ["kPa"] * 9 + ["MPa"] * 20, S),
    "steps": table("p (MPa),Volume", P, abs(STEPS)),
    "logarithms": table("log p,S", np.log10(10 * P), S),
    "gauge": table("p (psig),Volume", P * 1e3, V),
    "which scale": table("RH (%),Water content", RH, 1 - S),
    "perhaps a humidity": table("Kosteus (%),Water content", 100 * RH, 1 - S),
    "which liquid": table("Mercury injection\nPc (psi),Water saturation", P, 1 - S),
    "which mark": table("p\tS", [f"{n},250" for n in range(1, 30)], COUNT**2, separator="\t"),
    "which branch": table(f"{HEADER},branch", P, S, [*WAYS[:-1], "?!"]),
    "ditto marks": table(f"{HEADER},Notes", P, S, sparse({1: '"', 2: '"'})),
    "a short second branch": table("p (MPa),Intrusion", P[UP], V[UP])
    + table("p (MPa),Extrusion", P[15:19], V[15:19]),
    "a letter for a digit": table(HEADER, [*P[:-1], "O.05"], S),
    "only falls": table(HEADER, P[~UP], S[~UP]),
    "runs backwards": table(HEADER, P[::-1], S[::-1]),
    "two sorted runs": table(HEADER, twice(P[UP]), twice(S[UP], OTHER[UP])),
    "either size": table("Pore size (um),Cumulative intrusion", 2 / X, V),
    "no liquid": table("N2 at 298 K\np/p0,Uptake", RH, 1 - S),
    "a remark with commas": table(HEADER, P[:9], S[:9])
    + table("high pressure stage, new volume, resumed", P[9:], S[9:]),
}


@pytest.mark.quick_cases(10)
@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize("form", REFUSED)
def test_every_remedy_leads_to_points_or_to_another_cause(form):
    def attempt(**flags):
        given = {name: flags.pop(name, None) for name in ("tension", "angle")}
        with as_flags():
            read(REFUSED[form], **flags)._conditions(**given)

    with pytest.raises(bs.InputError) as refusal:
        attempt()
    assert list(dead_ends(attempt, str(refusal.value))) == []


@pytest.mark.parametrize(("name", "amounts"), [(LONG, OTHER), ("all", S), ("'all'", S)])
def test_a_sample_is_taken_exactly_as_it_was_listed(name, amounts):
    with pytest.raises(bs.InputError, match=f"'{LONG}', 'all'"):
        read(REFUSED["awkward names"])
    assert read(REFUSED["awkward names"], sample=name).saturation == pytest.approx(amounts, 1e-5)


def test_a_remedy_pasted_on_the_command_line_gives_a_fit(cli, tmp_path):
    (path := tmp_path / "two.csv").write_text(REFUSED["two curves"])
    refusal = cli("fit", path)
    printed = refusal.err.splitlines()[-1].partition("(")[0].split()
    assert (refusal.status, printed) == (2, ["--lines", "32-60"])
    assert cli("fit", path, *printed, "--psd", "lognormal", "--json").json["rows"] == 29


WET = np.r_[np.linspace(2.4, 0.7, 20), 0.71, 0.73], np.r_[np.linspace(40, 55, 20), 55, 55]
DRY = np.array([5.2, 4.3, 3.8, 3.4, 3.1]), np.array([5, 7, 11, 16, 19])


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("parts", "line"),
    [
        ((WET, DRY), 24),
        ((WET, [part[::-1] for part in DRY]), 24),
        (([part[::-1] for part in WET], DRY), 24),
        (((np.log10(80 * X), 55 - 30 * S), [part[::-1] for part in DRY]), 31),
        (((np.log10(80 * X), 55 - 30 * S - 20 * (COUNT > 20)),), 22),
    ],
)
def test_a_jump_that_no_history_makes_gives_no_alpha_and_is_named(parts, line):
    data = read(table("pF,Water content", *map(np.concatenate, zip(*parts, strict=True))))
    with warnings.catch_warnings(action="ignore"):
        fit = bs.fit(data, psd="lognormal")
    assert (fit.alpha, fit.alpha_ci, fit.kappa) == (None, None, None)
    assert any(f"jumps at line {line}" in warning for warning in fit.warnings)


def test_two_runs_that_final_flags_join_give_no_alpha_until_they_are_called_one():
    text, flags = table(HEADER, twice(P), twice(OTHER, S)), FINAL | {"lines": "2-59"}
    assert read(text, **flags)._source.jump == "line 31"
    assert read(text, **flags, sample="all")._source.jump is None


def test_long_steps_of_one_history_are_no_jump():
    for rows in ([*range(15), 26, 27, 28], [0, *range(14, 29)], [*range(8), *range(14, 29)]):
        assert read(table(HEADER, P[rows], S[rows]))._source.jump is None
