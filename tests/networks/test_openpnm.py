"""Plain dictionaries with the keys and conventions of OpenPNM 3.6 and PoreSpy 3.2."""

import copy
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import branchsim as bs
from tests.runs import skip_figures

UM = 1e-6
RADII = np.array([9, 7, 5, 3, 1]) * UM
# Pore 1 drains at 8 µm; pore 2 at 4 µm, and pore 3 with it, behind a wider throat.
S_N = np.array([0, 11, 11, 66, 66]) / 66


def openpnm(**changes):
    net = {
        "throat.conns": np.array([[0, 1], [1, 2], [2, 3]]),
        "throat.diameter": np.array([16, 8, 12]) * UM,
        "throat.volume": np.array([1, 2, 3]) * 1e-15,
        "pore.diameter": np.array([50, 30, 40, 20]) * UM,
        "pore.volume": np.array([1000, 10, 20, 30]) * 1e-15,
        "pore.left": np.array([True, False, False, False]),
        "pore.right": np.array([False, False, False, True]),
    } | {key.replace("_", ".", 1): value for key, value in changes.items()}
    return {key: value for key, value in net.items() if value is not None}


def porespy(voxel=1.0, ndim=3):
    volume = np.array([100.0, 10, 20, 30]) * voxel**ndim
    return {
        "throat.conns": np.array([[0, 1], [1, 2], [2, 3]]),
        "throat.equivalent_diameter": np.array([9, 20, 20]) * voxel,
        "throat.inscribed_diameter": np.array([8, 4, 6]) * voxel,
        "throat.total_length": np.array([30, 30, 30]) * voxel,
        "pore.equivalent_diameter": np.array([30, 20, 25, 15]) * voxel,
        "pore.inscribed_diameter": np.array([25, 15, 20, 10]) * voxel,
        "pore.region_volume": volume,
        "pore.volume": volume,
        "pore.phase": np.ones(4, int),
        "pore.xmin": np.array([True, False, False, False]),
        "pore.boundary": np.array([True, False, False, True]),
        "param.voxel_size": np.asarray(voxel),
        "param.ndim": np.asarray(ndim),
    }


def read(net, **options):
    """The network, and its warnings, each of which must be among its notes too."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        sample = bs.read_network(net, **options)
    said = [str(warning.message) for warning in caught]
    assert set(said) <= set(sample.notes)
    assert "--" not in " ".join(sample.notes)
    return sample, " ".join(said)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "inlets",
    ["left", "pore.left", ["left"], 0, [0], {0}, range(1), (np.array([0]),), [0.0],
     [True, False, False, False], np.array([1, 0, 0, 0])],
    ids=repr,
)  # fmt: skip
def test_inlet_pores_are_the_reservoir_however_they_are_picked(inlets):
    net = openpnm()
    before = copy.deepcopy(net)
    result = bs.network(net, RADII, inlets=inlets)
    assert result.s_n == pytest.approx(S_N)
    assert (result.network.volume / 66e-15, result.alpha_geom) == pytest.approx((1, 1 / 3))
    np.testing.assert_equal(net, before)


def test_several_labels_add_up_and_a_label_for_inlets_is_the_default():
    both = bs.network(openpnm(), RADII, inlets=["left", "right"])
    assert both.s_n == pytest.approx(np.array([0, 11, 34, 36, 36]) / 36)
    sample, said = read(openpnm(pore_inlets=openpnm()["pore.left"]))
    assert (sample.ends[0].tolist(), "labelled 'inlets'" in said) == ([-1, 1], True)


def test_radii_are_not_halved_and_inlet_pores_need_no_geometry():
    net = openpnm(throat_diameter=None, throat_radius=np.array([8, 4, 6]) * UM)
    net["pore.volume"][0] = net["pore.diameter"][0] = np.nan
    assert bs.network(net, RADII, inlets="left").s_n == pytest.approx(S_N)


def test_what_had_to_be_assumed_of_an_extraction_is_said():
    sample, said = read(SimpleNamespace(network=porespy()), inlets="xmin")
    for words in ("`voxel_size`", "pores hold all", "`throat_diameter`", "50% of the volume"):
        assert words in said
    assert (sample.throat_radius.tolist(), sample.volume) == ([4, 2, 3], 60)


@pytest.mark.filterwarnings("error")
def test_every_assumption_can_be_settled():
    sample = bs.read_network(
        porespy() | {"throat.volume": 0},
        inlets="xmin",
        outlets="boundary",
        voxel_size="2um",
        throat_diameter="equivalent",
        pore_diameter="pore.inscribed_diameter",
    )
    assert sample.ends.tolist() == [[-1, 1], [1, 2], [2, 0]]
    assert sample.throat_radius / UM == pytest.approx([9, 20, 20])
    assert sample.volume / UM**3 == pytest.approx(30 * 8)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(
    ("extracted", "given"), [(1, "2um"), (2, "2um"), (2 * UM, "2um"), (2 * UM, None)]
)
def test_a_voxel_size_is_applied_once(extracted, given, ndim):
    sample, said = read(porespy(extracted, ndim), inlets="xmin", voxel_size=given)
    assert sample.throat_radius / UM == pytest.approx([8, 4, 6])
    assert sample.volume / UM**3 == pytest.approx(60 * 8)
    assert "`voxel_size`" not in said


@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
@pytest.mark.parametrize("voxel", [2.5 * UM, 1.1 * UM, 7 * UM])
def test_single_precision_breaks_no_tie_between_a_pore_and_its_throat(voxel):
    def area(voxel):
        sizes = np.sqrt([8, 5, 3], dtype=np.float32)
        net = porespy(voxel) | {"throat.inscribed_diameter": sizes * voxel}
        net["pore.inscribed_diameter"] = np.append(9.0, sizes) * voxel
        return bs.network(net, inlets="xmin").area

    assert area(voxel) == area(1.0) == 0


def test_meshed_volumes_that_porespy_left_in_voxels_are_scaled():
    net = porespy(2 * UM) | {"pore.volume": 0.9 * porespy()["pore.volume"]}
    sample, said = read(net, inlets="xmin")
    assert sample.volume / UM**3 == pytest.approx(0.9 * 60 * 8)
    assert "pore.volume is in voxels" in said


@pytest.mark.parametrize(
    ("changes", "volume", "words"),
    [
        ({"throat_volume": None, "throat_length": 1}, 60e-15, "pores hold all"),
        ({"pore_volume": None}, 6e-15, "throats hold all"),
        ({"pore_volume": None, "throat_volume": None}, 3, "each throat counts as 1"),
        (
            {"pore_volume": None, "throat_volume": None, "throat_length": UM},
            np.pi * 116 * UM**3,
            "cylinders",
        ),
    ],
)
def test_missing_volumes_are_filled_in_aloud(changes, volume, words):
    sample, said = read(openpnm(**changes), inlets="left")
    assert (sample.volume / volume, words in said) == (pytest.approx(1), True)


@pytest.mark.parametrize(
    ("net", "options", "words"),
    [
        (openpnm(), {"inlets": None}, "`inlets` is missing.\n.*left, right"),
        (openpnm(), {"inlets": "lft"}, "Did you mean 'left'"),
        (openpnm(), {"inlets": "volume"}, "not a label"),
        (openpnm(), {"inlets": []}, "picks no pore"),
        (openpnm(), {"inlets": [4]}, "index 4, but the network has 4 pores"),
        (openpnm(), {"inlets": [-1]}, "index -1"),
        (openpnm(), {"inlets": [0.5]}, "index 0.5"),
        (openpnm(), {"inlets": [True, False]}, "2 booleans"),
        (openpnm(), {"outlets": {"a": 1}}, "`outlets` is"),
        (openpnm(), {"voxel_size": "2um"}, "in metres already"),
        (openpnm(), {"voxel_size": "2kPa"}, "not length"),
        (openpnm(), {"throat_diameter": "widest"}, "Name one of them: throat.diameter"),
        (openpnm(throat_diameter=None), {}, "no throat.diameter"),
        (openpnm(throat_conns=None), {}, "no 'throat.conns'"),
        (openpnm(throat_conns=[[1, 2], [2, 3], [3, 4]]), {}, "Count pores from 0"),
        (openpnm(throat_conns=[[0, 1, 2], [1, 2, 3]]), {}, "one row for each throat"),
        (openpnm(throat_conns="text"), {}, "not an array of numbers"),
        (openpnm(throat_volume=[1, 2]), {}, "has 3 throats"),
        (openpnm(throat_volume=[1, -2, 3]), {}, "throat 1 has -2"),
        (openpnm(pore_diameter=[1, 1, np.nan, 1]), {}, "pore 2 has nan"),
        (openpnm(pore_phase=[1, 1, 2, 2]), {}, "grains of solid"),
        (openpnm(param_voxel_size=(1, 1, 2)), {"voxel_size": 1}, "not cubes"),
        ({"throat.conns": [[0, 10**12]]}, {}, "past the limit"),
        ("rock.csv", {}, "`inlets` is only for an OpenPNM network"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_remedy(net, options, words):
    with pytest.raises(bs.InputError, match=words):
        bs.read_network(net, **{"inlets": "left"} | options)


@pytest.mark.filterwarnings("ignore::branchsim.BranchsimWarning")
def test_the_study_of_a_report_repeats_the_run(tmp_path, cli, monkeypatch):
    skip_figures(monkeypatch)
    result = bs.network(porespy(), inlets="xmin", outlets="boundary", voxel_size=UM / 3)
    bs.write_report(result, tmp_path)
    again, first = cli("network", "--study", tmp_path, "--json").json, result.to_dict()
    assert {key for key in first if first[key] != again[key]} == {"name", "notes"}
