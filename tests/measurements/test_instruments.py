import io
import re
import subprocess
import sys

import numpy as np
import pytest

import branchsim as bs
from branchsim.measurements import instruments
from tests.measurements.known_loop import RH, UP, S, assert_is_the_loop, table

AIF = "data_x\n_exptl_adsorptive N2\n_exptl_temperature 77.35\n_units_temperature K\n" + "".join(
    table(
        f"loop_\n_{way}_pressure\n_{way}_p0\n_{way}_amount",
        99 * RH[rows], 99 + 0 * RH[rows], 1 - S[rows], separator=" ",
    )
    for way, rows in (("adsorp", ~UP), ("desorp", UP))
)  # fmt: skip
WORKBOOKS = [
    # The two points of the vapour balance that have no vapour have no capillary pressure.
    ("belsorp_D.xls", 108, 49, "MPa"),
    ("dvs_takeda_5A.xlsx", 27, 13, "MPa"),
    ("micromeritics_J.xls", 113, 40, None),
]


@pytest.fixture
def library():
    return pytest.importorskip("adsorption_file_parser")


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("name", "points", "desorption", "unit"), WORKBOOKS)
def test_a_makers_workbook_is_read_by_the_library(library, data, name, points, desorption, unit):
    with (data / "sorption" / name).open("rb") as file:
        theirs = bs.read_measurements(io.BytesIO(file.read()))
    assert (len(theirs), theirs.drying.sum(), theirs.pressure_unit) == (points, desorption, unit)
    assert "adsorption-file-parser" in " ".join(theirs.notes)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("name", [name for name, *_ in WORKBOOKS])
def test_a_makers_workbook_gives_the_same_points_without_the_library(
    library, data, monkeypatch, name
):
    theirs = bs.read_measurements(data / "sorption" / name)
    monkeypatch.setattr(instruments, "find_spec", lambda name: None)
    ours = bs.read_measurements(data / "sorption" / name)
    assert ours.pressure == pytest.approx(theirs.pressure)
    assert ours.saturation == pytest.approx(theirs.saturation)


def test_what_the_library_logs_stays_off_standard_output(library, data):
    code = "import sys, branchsim as bs; bs.read_measurements(sys.argv[1])"
    path = data / "sorption" / "micromeritics_J.xls"
    run = subprocess.run([sys.executable, "-c", code, path], capture_output=True, check=True)
    assert (run.stdout, run.stderr) == (b"", b"")


def test_an_aif_file_is_read_by_the_library(library):
    pytest.importorskip("gemmi")
    data = bs.read_measurements(io.StringIO(AIF))
    assert (len(data), data.drying.sum(), data.start) == (29, 15, "nonwetting")
    assert data.pressure[14:] == pytest.approx(-18.533 * np.log(RH[UP]), rel=1e-3)


def test_an_aif_file_may_give_one_p0_for_all_its_points(library):
    text = re.sub(r"_\w+_p0\n| 99(?= )", "", AIF).replace("loop_", "_exptl_p0 99\nloop_", 1)
    assert len(bs.read_measurements(io.StringIO(text))) == 29


def test_an_aif_file_that_lacks_p0_on_one_branch_is_refused(library):
    adsorption, _, desorption = AIF.partition("_desorp_p0\n")
    with pytest.raises(bs.InputError, match="not every point has"):
        bs.read_measurements(io.StringIO(adsorption + desorption.replace(" 99 ", " ")))


def test_nitrogen_at_room_temperature_is_refused(library):
    with pytest.raises(bs.InputError, match="nitrogen has no liquid"):
        bs.read_measurements(io.StringIO(AIF.replace("77.35", "298.15")))


def test_without_the_library_an_aif_file_is_refused_with_the_extra(monkeypatch):
    monkeypatch.setattr(instruments, "find_spec", lambda name: None)
    with pytest.raises(bs.InputError, match=r"branchsim\[sorption\]"):
        bs.read_measurements(io.StringIO(AIF))


def test_a_table_that_only_looks_like_a_makers_is_read_and_the_librarys_error_is_shown(library):
    text = table("File Name,a.csv\nAdsorptive,N2\np/p0,Uptake", RH, 1 - S)
    data = bs.read_measurements(io.StringIO(text))
    assert_is_the_loop(data, 8.955e-9)
    assert "found no isotherm" in " ".join(data.notes)
