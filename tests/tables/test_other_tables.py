"""The tables of ℓ and of throats share the faults of laboratory files, and their cures."""

import pytest

import branchsim as bs
from branchsim.model.ell_table import read_points
from branchsim.networks.throats import read_throats

ROWS = [(0, 1), (0.25, 2), (0.5, 3), (0.75, 4), (1, 5)]
ONE = "".join(f"{f},{ell}\n" for f, ell in ROWS)
OTHER = "".join(f"{f},{3 * ell}\n" for f, ell in ROWS)
THROATS = "inlet,1,5,2\n1,2,4,2\n2,3,3,2\n3,outlet,6,2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return save


def labelled(name, rows):
    return "".join(f"{name},{row}\n" for row in rows.splitlines())


@pytest.mark.parametrize("header", ["ell    F", "ell,F\nPlug 1,Plug 1", "ell,F\n,model"])
def test_the_header_of_an_ell_table_is_not_lost(saved, header):
    f, ell, _ = read_points(saved(header + "".join(f"\n{ell},{f}" for f, ell in ROWS)))
    assert list(zip(f, ell, strict=True)) == ROWS


def test_rows_of_ell_that_were_added_later_are_no_second_sample(saved):
    f, ell, _ = read_points(saved(f"F,ell\n{ONE}0.1,1.4\n0.3,2.2\n0.6,3.4\n0.9,4.6\n"))
    assert ell == pytest.approx(1 + 4 * f)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"F,ell\n{ONE}{OTHER}", "2 samples.*start again on line 7"),
        (f"run,F,ell\n{labelled('a', ONE)}{labelled('b', OTHER)}", "column 1 'run': 'a', 'b'"),
        ("F,ell,ell\n0,1,2\n1,3,4\n", "several columns of one name"),
        (f"F,1/ell\n{ONE}", "worked out from"),
        (f"F,log ell\n{ONE}", "worked out from"),
    ],
)
def test_an_ell_table_that_holds_something_else_is_refused(saved, text, cause):
    with pytest.raises(bs.InputError, match=cause):
        read_points(saved(text))


@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize(
    "header",
    [
        "pore1   pore2   radius (um)   volume (um3)",
        "pore1,pore2,radius,volume\n,,um,um3\n,,inscribed,total",
        "Length unit: um\npore1,pore2,radius,volume",
    ],
)
def test_the_unit_of_a_list_of_throats_is_not_lost(saved, header):
    network = read_throats(saved(f"{header}\n{THROATS}"))
    assert network.throat_radius * 1e6 == pytest.approx([5, 4, 3, 6])


def test_two_networks_in_one_list_are_refused(saved):
    text = f"network,pore1,pore2,radius,volume\n{labelled('a', THROATS)}{labelled('b', THROATS)}"
    with pytest.raises(bs.InputError, match="column 1 'network': 'a', 'b'"):
        read_throats(saved(text))
