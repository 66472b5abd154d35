import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs


def history(pressures):
    curve = bs.curve(
        "lognormal:60um,0.5", fluid="water", alpha=0.4, kappa=0.8, pressures=pressures, steps=8
    )
    ways = np.where(np.diff(curve.p_c, prepend=0) > 0, "drying", "wetting")
    return np.round(curve.p_c / 1e3, 4), np.round(curve.s_w, 4), ways


SCANNING, MAIN = history("0.4kPa,3kPa,1.2kPa,12kPa,0.4kPa"), history("0.4kPa,12kPa,0.4kPa")
P, S, WAYS = MAIN
DRYING = WAYS == "drying"
AMOUNTS = {
    "saturation": (0, 1),
    "Sr (%)": (0, 100),
    "water content": (0.05, 0.33),
    "θ [cm3/cm3]": (0.05, 0.33),
    "Cumulative intrusion (mL/g)": (0.25, -0.25),
    "S_Hg": (1, -1),
}
PASCALS = {"kPa": 1e3, "Pa": 1, "MPa": 1e6, "bar": 1e5, "psi": 6894.757293168, "cm": 98.0665}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("measurements"), itertools.count()

    def call(header, *columns, **flags):
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        path = folder / f"{next(count)}.csv"
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        return bs.read_measurements(path, **flags)

    return call


@given(
    st.sampled_from([SCANNING, MAIN]),
    st.sampled_from(["Suction", "capillary pressure", "Pc", "p"]),
    st.sampled_from(list(PASCALS)),
    st.sampled_from(list(AMOUNTS)),
    st.sampled_from([str, str.upper, str.lower]),
    st.sets(st.sampled_from(["branch", "time (s)", "Temperature (°C)", "No."])),
    st.sets(st.integers(0, 16), max_size=3),
    st.booleans(),
    st.randoms(use_true_random=False),
)
def test_measurements_written_in_any_form_read_back(
    read, truth, name, unit, amount, case, extras, repeats, backwards, random
):
    rows = sorted([*range(len(truth[0])), *repeats])
    p, s, ways = (column[rows] for column in truth)
    offset, scale = AMOUNTS[amount]
    count = np.arange(len(p))
    others = {"branch": ways, "time (s)": 60 * count, "Temperature (°C)": 20 + 0 * p, "No.": count}
    columns = [(f"{name} ({unit})", p * 1e3 / PASCALS[unit]), (amount, offset + scale * s)]
    columns += [(extra, others[extra]) for extra in sorted(extras)]
    random.shuffle(columns)
    header = case(",".join(name for name, _ in columns))
    order = "reversed" if backwards else "auto"
    found = read(header, *(values[:: -1 if backwards else 1] for _, values in columns), order=order)
    assert found.pressure * found._pascals(bs.Fluid("water")) == pytest.approx(p * 1e3)
    assert found.saturation == pytest.approx(offset + scale * s)
    assert found.drying.tolist() == (ways == "drying").tolist()
    assert (found.phase, found.start) == ("wetting" if scale > 0 else "nonwetting", "wetting")


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("rising", [True, False])
@pytest.mark.parametrize("wetting_first", [True, False])
def test_branches_sorted_by_pressure_are_put_in_the_order_measured(
    read, named, rising, wetting_first
):
    rows = np.lexsort([P if rising else -P, wetting_first == DRYING])
    columns = P[rows], S[rows], WAYS[rows] if named else [""] * len(P)
    if named:
        order = "reversed" if wetting_first else "auto" if rising else "measured"
    else:
        order = "wetting-drying" if wetting_first else "drying-wetting"
    found = read("p (kPa),S,branch", *columns, order=order)
    assert found.start == "wetting"
    assert (found.pressure.tolist(), found.saturation.tolist()) == (P.tolist(), S.tolist())
    assert rows[found.row - 1].tolist() == list(range(len(P)))


def test_branches_side_by_side_are_one_history(read):
    found = read("p (kPa),S drying,S wetting", P[DRYING], S[DRYING], [*S[~DRYING][::-1], ""])
    assert (found.pressure.tolist(), found.saturation.tolist()) == (P.tolist(), S.tolist())


def test_a_turning_pressure_that_both_branches_list_keeps_each_name(read):
    rows = np.insert(np.arange(len(P)), 8, 8)
    found = read("p (kPa),S,branch", P[rows], S[rows], ["drying"] * 9 + ["wetting"] * 9)
    assert found.drying.tolist() == [True] * 9 + [False] * 9


def test_the_notes_say_which_columns_and_units_were_taken(read):
    note = read("theta (%),Head [cm],branch", S, P, WAYS).notes[0]
    assert "Pressure from column 2 'Head', in cmH2O" in note
    assert "saturation from column 1 'theta' (%); branches from column 3" in note


@pytest.mark.parametrize(
    ("header", "columns", "flags", "remark"),
    [
        ("", (P * 100, S), {"pressure_unit": "cm"}, "took column 1 as the pressure"),
        ("p,S", (P, S), {}, "has no unit"),
        ("p (furlongs),S", (P, S), {}, "unknown unit 'furlongs'"),
        ("p (psi),S", (P, S), {"pressure_unit": "kPa"}, "says psi, but `pressure_unit` kPa"),
        ("p (kPa),x", (P, S), {}, "column 2 'x' as the saturation"),
        ("p (kPa),S", (-P, S), {}, "sign was dropped"),
        ("p (kPa),S", ([*P, 0.3], [*S, "n/a"]), {}, "Left out line 19"),
    ],
)
def test_nothing_is_assumed_or_dropped_in_silence(read, header, columns, flags, remark):
    found = read(header, *columns, **flags)
    assert found.saturation.tolist() == S.tolist()
    assert [remark in warning for warning in found.warnings] == [True]


@pytest.mark.parametrize("name", ["pF", "pF (cm)", "pF (log cm)", "log h (pF)"])
def test_pf_is_the_logarithm_of_a_head_in_centimetres(read, name):
    found = read(f"{name},theta", np.log10(P), S)
    assert (found.pressure, found.pressure_unit) == (pytest.approx(P), "cmH2O")


@pytest.mark.parametrize(
    "header",
    [
        "suction (kPa),void ratio,degree of sat.",
        "suction (kPa),Sample volume (cm3),GWC",
        "s (kPa),Confining pressure (kPa),Sr",
        "Pc (kPa),Drainage volume (mL),Wetting phase saturation",
        "Logger pressure (kPa),time,S",
    ],
)
def test_a_column_that_only_sounds_right_is_passed_over(read, header):
    found = read(header, P, 2 + S**2, S)
    assert (found.pressure.tolist(), found.saturation.tolist()) == (P.tolist(), S.tolist())


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Intrusion,,Extrusion,\np (kPa),Volume,p (kPa),Volume", [0, 1, 2, 3]),
        ("Wetting,,Drying,\np (kPa),Volume,p (kPa),Volume", [2, 3, 0, 1]),
        ("p (kPa),theta_dry,p (kPa),theta_wet", [0, 1, 2, 3]),
    ],
)
def test_branches_in_blocks_of_columns_are_both_read(read, header, order):
    columns = P[:8], S[:8], P[9:], S[9:]
    found = read(header, *(columns[i] for i in order))
    assert found.saturation.tolist() == [*S[:8], *S[9:]]


def test_a_first_row_named_start_joins_the_first_branch(read):
    assert read("p,S,branch", P, S, ["start", *WAYS[1:]]).drying.tolist() == DRYING.tolist()


def test_water_that_flows_out_is_not_mercury(read):
    assert read("p (kPa),cumulative outflow", P, 1 - S)._likely_fluid == "water"
    assert read("p (kPa),cumulative volume", P, 1 - S)._likely_fluid == "mercury"


@pytest.mark.parametrize(
    ("header", "columns", "flags", "cause"),
    [
        ("", (S, 2 * P), {}, "It has column 1, column 2"),
        ("Saturation against the pressure", (P, S), {}, "does not say which column"),
        ("", (P, S, S**2), {}, "It has column 1, column 2, column 3"),
        ("p,saturation A,saturation B", (P, S, S**2), {}, "`saturation_column`"),
        ("p,incremental volume", (P, S), {}, "cumulative volumes"),
        ("log p,S", (np.log10(P), S), {"pressure_column": 1}, "logarithms"),
        ("suction (log10 kPa),S", (np.log10(10 * P), S), {}, "logarithms"),
        ("lg(h) (cm),S", (np.log10(10 * P), S), {"pressure_column": 1}, "logarithms"),
        ("p,S", (P, [*S[:4], -999, *S[5:]]), {}, "data row 5 .* -999 lies far outside"),
        ("p,S", (P, [*S[:4], "50%", *S[5:]]), {}, "not all in one unit"),
        ("p,S", (P, S), {"pressure_column": "q"}, "'q' is not a column"),
        ("p,S", (P, S), {"pressure_unit": "kg"}, "not a known unit"),
        ("p,S,branch", (P, S, [*WAYS[:-1], "?!"]), {}, "line 18.*names no branch"),
        ("p,S", (P - 1, S), {}, "one sign"),
        ("p,S", (P, 0 * S), {}, "saturation .* hardly changes"),
        ("p,S", (P[:4], S[:4]), {}, "there are 4 points"),
        ("p,S", (range(10_001), range(10_001)), {}, "limit of 10,000 rows"),
    ],
)
def test_what_a_file_leaves_open_is_refused_with_the_way_out(read, header, columns, flags, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(header, *columns, **flags)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((P, S[1:]), "one length"),
        ((P, ["x"] * len(P)), "not numbers"),
        ((P, np.where(DRYING, S, np.nan)), "point 10 .* nan"),
        ((P, S, WAYS[1:]), "16 names"),
    ],
)
def test_arrays_that_are_not_measurements_are_refused(arguments, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.Measurements(*arguments)
