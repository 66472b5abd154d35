import numpy as np
import pandas as pd
import pytest

import branchsim as bs
from branchsim.psd.making import study_of

TRUTH = bs.psd.lognormal("1um", 0.6)
R = np.geomspace(0.03, 30, 61)  # µm
F = TRUTH.cdf(R * 1e-6)
HALF_STEP = np.sqrt(R[1] / R[0])
INCREMENTS = TRUTH.cdf(R * 1e-6 * HALF_STEP) - TRUTH.cdf(R * 1e-6 / HALF_STEP)
PER_LOG = TRUTH.per_log(R * 1e-6)
PROBES = np.geomspace(1e-7, 1e-5, 40)


@pytest.fixture
def saved(tmp_path):
    def save(header, *columns):
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        path = tmp_path / "sizes.csv"
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("header", "columns", "flags"),
    [
        ("radius (um),cumulative volume", (R, F), {}),
        ("radius (um),cumulative number,volume", (R, F**0.3, F), {}),
        ("Percent,Pore Diameter [nm]", (100 * F, 2000 * R), {}),
        ("r_um,F", (R[::-1], F[::-1]), {}),
        ("Pore radius (µm),Cumulative intrusion (mL/g)", (R, 0.4 * (1 - F)), {}),
        ("radius (um),Incremental volume", (R, INCREMENTS), {}),
        ("radius (um),volume", (R, INCREMENTS), {"volume": "incremental"}),
        (
            "Pressure (psia),Pore diameter (um),dV/dlogD (mL/g),Cumulative area,Cumulative volume",
            (1 / R, 2 * R, PER_LOG, np.sqrt(F), F),
            {},
        ),
        ("", (R, F), {"unit": "micron", "size": "radius"}),
        ("", (F, 2 * R), {"unit": "um", "size": "diameter", "columns": "2,1"}),
        ("a,b,c", (F, F**2, R), {"unit": "um", "size": "radius", "columns": ["c", "a"]}),
    ],
)
def test_every_form_of_a_table_gives_the_distribution_behind_it(saved, header, columns, flags):
    psd = bs.psd.read(saved(header, *columns), **flags)
    assert psd.cdf(PROBES) == pytest.approx(TRUTH.cdf(PROBES), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("dV/dlog(r)", PER_LOG),
        ("log-density", PER_LOG),
        ("Differential intrusion (log) (mL/g)", PER_LOG),
        ("dV/dr (cm3/g/um)", PER_LOG / R),
        ("Differential intrusion (mL/g/um)", PER_LOG / R),
        ("density", PER_LOG / R),
    ],
)
def test_a_density_is_integrated_over_its_own_variable(saved, name, values):
    psd = bs.psd.read(saved(f"radius (um),{name}", R, values))
    # Integrating over the wrong variable would shift F by 0.2.
    assert psd.cdf(PROBES) == pytest.approx(TRUTH.cdf(PROBES), abs=1e-3)


def test_the_notes_say_which_columns_and_units_were_taken(saved):
    note = bs.psd.read(saved("cum. volume,diameter (nm)", F, R)).notes[0]
    assert "column 2 'diameter' as diameter in nm" in note
    assert "column 1 'cum. volume' as cumulative" in note


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("log10 radius (nm),cumulative", (np.log10(1e3 * R), F), "logarithms"),
        ("radius (um),Volume density (%)", (R, INCREMENTS), "`volume`"),
        ("radius (um),Differential intrusion (mL/g)", (R, PER_LOG), "`volume`"),
        ("", (R, F), "`unit` .* and `size`"),
        ("pore size (um),cumulative", (R, F), "radius or a diameter"),
        ("radius (um),volume", (R, INCREMENTS), "`volume`"),
        ("radius (um),sample A,sample B", (R, F, F), "`columns`"),
        ("pressure (kPa),saturation", (R, F), "`columns`"),
        ("radius (furlong),cumulative", (R, F), "furlong"),
        ("radius (um),cumulative", (R, INCREMENTS), r"line \d+: the cumulative volume turns back"),
        ("radius (um),cumulative", (np.log(R), F), "line 2: the size is negative"),
        ("radius (um),cumulative", (R, 0 * F), "no volume"),
        ("radius (um),cumulative", ([1, 1], [0, 1]), "two different sizes"),
    ],
)
def test_what_a_file_leaves_open_is_refused_with_the_way_out(saved, header, columns, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.psd.read(saved(header, *columns))


def test_volume_beyond_the_table_is_kept_and_reported():
    psd = bs.psd.table([1e-6, 2e-6, 4e-6], [20, 50, 100])
    assert psd.cdf([0.5e-6, 1e-6, 2e-6, 4e-6]) == pytest.approx([0, 0.2, 0.5, 1])
    assert "20% of the volume lies below" in psd.notes[0]


def test_a_table_with_a_gap_has_a_quantile_and_no_negative_density():
    psd = bs.psd.table(np.arange(1, 8) * 1e-6, [0, 0, 0.5, 0.5, 0.5, 1, 1])
    f = np.linspace(0, 1, 41)
    assert psd.cdf(psd.radius(f)) == pytest.approx(f, abs=1e-12)
    assert psd.radius([0, 1]).tolist() == [2e-6, 6e-6]
    assert (psd.pdf(np.linspace(0, 8e-6, 200)) >= 0).all()
    assert psd.pdf(4e-6) == 0


def test_the_table_saved_with_a_study_reads_back_to_the_last_digit(saved, tmp_path):
    psd = bs.psd.read(saved("diameter (um),incremental", R, INCREMENTS))
    ((name, text),) = study_of(psd, bs.Fluid("water"))[1].items()
    (tmp_path / name).write_text(text)
    assert bs.psd.read(tmp_path / name).cdf(PROBES).tolist() == psd.cdf(PROBES).tolist()


def test_the_public_tables_pass_through_their_own_rows(data):
    clay = bs.psd.read(data / "psd" / "input_cpd.txt", unit="um", size="diameter")
    assert clay.cdf(0.257e-6 / 2) == pytest.approx(0.463 / 1.25)
    soil = bs.psd.read(data / "psd" / "nmr.csv", unit="m")
    assert soil.cdf(0.000605416) == pytest.approx(0.079736487 / 0.1621)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("radius (um),diameter (nm),cumulative", (R, 2000 * R, F)),
        ("radius (um),Wetting saturation,Non-wetting saturation", (R, F, 1 - F)),
        ("radius (um),Rel. Vol.,Spec. Vol.,Volume", (R, np.diff(F, prepend=0), F, 3 * F)),
        (",Incremental\nradius,volume\num,mL/g", (R, INCREMENTS)),
        ("Pore diameter (nm)    cumulative\n,Plug 1", (2000 * R, F)),
        ("Units: um\nradius,cumulative", (R, F)),
        ("radius (inches),cumulative", (R / 25400, F)),
        ("radius (um),Cumulative extrusion,Cumulative intrusion", (R, 1 - F**2, 1 - F)),
    ],
)
def test_a_laboratorys_table_gives_the_distribution_behind_it(saved, header, columns):
    psd = bs.psd.read(saved(header, *columns))
    assert psd.cdf(PROBES) == pytest.approx(TRUTH.cdf(PROBES), abs=1e-4)


def test_an_extrusion_branch_is_not_averaged_into_the_intrusion(saved):
    path = saved("radius (um),cumulative", [*R[::-1], *R[1:]], [*(1 - F[::-1]), *(1 - F[1:] ** 2)])
    with pytest.warns(bs.BranchsimWarning, match="only that of intrusion or drying, on lines 2-62"):
        assert bs.psd.read(path).cdf(PROBES) == pytest.approx(TRUTH.cdf(PROBES), abs=1e-4)


@pytest.mark.parametrize(
    ("header", "columns", "name"),
    [
        ("Sample,radius (um),cumulative", ("A" * 61 + "B" * 61, [*R, *R], [*F**2, *F]), "B"),
        ("radius (um),cumulative", ([*R, *R], [*F**2, *F]), 2),
        ("radius (um),cumulative A,cumulative B", (R, F**2, F), "B"),
        ("A,,B,\nradius (um),cumulative,radius (um),cumulative", (2 * R, F, R, F), "B"),
    ],
)
def test_samples_are_not_averaged_but_chosen(saved, header, columns, name):
    with pytest.raises(bs.InputError, match=r"2 samples(.|\n)*`sample`"):
        bs.psd.read(saved(header, *columns))
    psd = bs.psd.read(saved(header, *columns), sample=name)
    assert psd.cdf(PROBES) == pytest.approx(TRUTH.cdf(PROBES), abs=1e-4)


def test_a_dataframe_and_an_open_file_give_what_their_file_gives(saved):
    path = saved("radius (um),cumulative", R, F)
    with path.open("rb") as file:
        found = [bs.psd.read(file), bs.psd.parse(pd.DataFrame({"radius (um)": R, "cumulative": F}))]
    for psd in found:
        assert psd.cdf(PROBES).tolist() == bs.psd.read(path).cdf(PROBES).tolist()


def test_one_of_two_tables_is_chosen_by_the_name_that_the_refusal_lists(tmp_path):
    (path := tmp_path / "two.csv").write_text(
        "radius (um),cumulative volume\n1,0\n2,0.5\n4,1\nTime (s),T\n1,20\n2,21\n3,20\n"
        "radius (nm),cumulative volume\n10,0\n20,0.5\n40,1\n"
    )
    with pytest.raises(bs.InputError, match=r"2 tables.*'lines 10-12, columns 1-2'"):
        bs.psd.read(path)
    assert bs.psd.read(path, sample="lines 10-12, columns 1-2").radius(0.5) == pytest.approx(2e-8)
