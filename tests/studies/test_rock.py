import csv
import json
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs

EXAMPLE = Path(__file__).parents[2] / "examples" / "synthetic-throats.csv"


def graph_of(throats, **bodies):
    graph = nx.MultiGraph()
    graph.add_edges_from((u, v, {"radius": r, "volume": volume}) for u, v, r, volume in throats)
    graph.add_nodes_from((name, {"radius": r, "volume": v}) for name, (r, v) in bodies.items())
    return graph


@pytest.mark.parametrize(
    ("name", "radii", "s_n", "area", "alpha_area", "alpha_geom"),
    [
        (
            "F42A", "80um,60um,50um,40um,20um,0.001um",
            [0.005529, 0.017679, 0.072238, 0.478871, 0.976386, 0.997153], 0.410, 0.035, 0.034,
        ),
        (
            "Berea", "20um,15um,12um,10um,5um,0.001um",
            [0.019231, 0.058043, 0.171453, 0.587169, 0.951147, 0.996591], 0.404, 0.038, 0.016,
        ),
    ],
)  # fmt: skip
def test_real_networks_drain_as_in_openpnm(
    cli, data, name, radii, s_n, area, alpha_area, alpha_geom
):
    found = cli("network", data / "networks" / name, "--radii", radii, "--json").json
    assert found["s_n"] == pytest.approx(s_n, abs=5e-7)
    assert found["unreachable_share"] == pytest.approx(1 - s_n[-1], abs=5e-7)
    figures = [found[key] for key in ("area", "alpha_area", "alpha_geom")]
    assert figures == pytest.approx([area, alpha_area, alpha_geom], abs=5e-4)


def test_a_body_drains_with_its_throat_and_refills_at_its_own_radius():
    bottle = graph_of([("inlet", "a", 2, 1), ("a", "b", 1, 2)], a=(5, 4), b=(3, 8))
    result = bs.network(bottle, [6, 4, 2.5, 2, 1])
    assert 15 * result.s_n == pytest.approx([0, 0, 0, 5, 15])
    # Body b would refill at r_c = 4, but the wider body a shields it.
    assert 15 * result.s_n_imbibition == pytest.approx([0, 14, 14, 15, 15])


def test_a_body_narrower_than_its_throat_moves_with_the_throat():
    result = bs.network(graph_of([("inlet", "a", 3, 1)], a=(1, 1)), [4, 3, 2])
    assert result.s_n.tolist() == result.s_n_imbibition.tolist() == [0, 1, 1]
    assert result.to_dict()["alpha_area"] is None
    assert "drains ahead of a capillary bundle" in result.notes[0]


def test_a_body_without_a_radius_takes_that_of_its_widest_throat():
    throats = [("inlet", "a", 2, 1), ("a", "b", 3, 2), ("b", "outlet", 1, 1)]
    unsized, sized = (bs.network(graph_of(throats, a=(r, 4), b=(r, 8))) for r in (0, 3))
    assert unsized.to_dict() | {"notes": []} == sized.to_dict()
    assert "no radius (2)" in unsized.notes[0]


def test_the_outlet_keeps_its_throats_but_passes_nothing_on():
    throats = [("inlet", "a", 1, 1), ("a", "outlet", 1, 2), ("outlet", "b", 1, 4)]
    throats += [("inlet", "outlet", 1, 8), ("outlet", "outlet", 1, 16)]
    result = bs.network(graph_of(throats, b=(2, 32), alone=(2, 64)), 0.5)
    assert result.s_n == pytest.approx([11 / 127])
    assert (result.unreachable_pores, result.unreachable_throats) == (2, 2)
    assert result.unreachable_volume == pytest.approx(116)
    assert result.alpha_geom == 2 / 5


def test_a_network_that_never_drains_says_so():
    result = bs.network(graph_of([("inlet", "a", 2, 0), ("b", "c", 1, 1)]))
    assert (result.unreachable_share, result.scanning.s_n.max()) == (1, 0)
    assert "the inlet reaches none of the volume" in result.notes[0]


def test_a_capillary_bundle_has_accessivity_1_even_with_tied_radii():
    result = bs.network(graph_of([("inlet", "outlet", r, r) for r in (1, 2, 2, 2, 3, 7)]))
    assert (result.area, result.alpha_area, result.alpha_geom) == (0, 1, 1)
    assert [result.largest_gap, result.loop_area] == pytest.approx([0, 0], abs=1e-12)


def test_a_network_of_random_trees_gives_back_their_accessivity():
    rng, results = np.random.default_rng(1), []
    for _ in range(10):
        throats = []
        for pore, first in enumerate(rng.random(2_000) < 0.4):
            throats.append(("inlet" if first or not pore else pore - 1, pore, rng.random(), 1))
        results.append(bs.network(graph_of(throats), turns="1,2/6,4/6", steps=6))
    found = np.array([[r.alpha_area, *(r.scanning.s_n[[4, 6]])] for r in results])
    expected = [0.4, *bs.theory.exact_s_n(0.4, [1, 2 / 6, 4 / 6])[1:]]
    assert (abs(found.mean(axis=0) - expected) < 4 * found.std(axis=0, ddof=1) / 10**0.5).all()


@st.composite
def small_rocks(draw):
    end, radius = st.sampled_from(["inlet", "outlet", *"abcd"]), st.integers(1, 5)
    throats = draw(st.lists(st.tuples(end, end, radius, st.integers(0, 3)), max_size=8))
    bodies = {name: draw(st.tuples(radius, st.integers(1, 3))) for name in "abcd"}
    return [("inlet", draw(end), draw(radius), 1), *throats], bodies


def by_the_documented_rule(throats, bodies, radii):
    """s_n after each r_c in turn, moving one meniscus at a time."""
    space = nx.Graph()
    space.add_nodes_from((name, {"r": r, "volume": v}) for name, (r, v) in bodies.items())
    for throat, (*ends, r, volume) in enumerate(throats):
        space.add_node(throat, r=r, volume=volume)
        space.add_edges_from((throat, end) for end in ends if end != "outlet")
    radius, volume = (nx.get_node_attributes(space, name) for name in ("r", "volume"))
    holds_n, before = set(), np.inf
    for r_c in radii:
        if r_c < before:
            pinned = {t for t in range(len(throats)) if radius[t] < r_c} - holds_n
        else:
            pinned = {e for e in holds_n if radius[e] >= r_c}
            pinned |= {b for b in holds_n & set(bodies) if any(radius[t] >= r_c for t in space[b])}
        reached = nx.node_connected_component(nx.restricted_view(space, pinned, []), "inlet")
        holds_n = holds_n | reached - {"inlet"} if r_c < before else holds_n - reached
        before = r_c
        yield sum(volume[e] for e in holds_n) / sum(volume.values())


@given(small_rocks())
def test_the_main_loop_follows_the_documented_rule_for_bodies(rock):
    (throats, bodies), radii = rock, [6, 5, 4, 3, 2, 1]
    result = bs.network(graph_of(throats, **bodies), radii, steps=6)
    expected = list(by_the_documented_rule(throats, bodies, [*radii, *radii[-2::-1]]))
    assert [*result.s_n, *result.s_n_imbibition[-2::-1]] == pytest.approx(expected, abs=1e-12)


def test_the_example_is_what_its_script_makes_and_draws_no_warning(cli):
    script = runpy.run_path(EXAMPLE.with_name("make_synthetic_throats.py"))
    assert script["text"]() == EXAMPLE.read_text(encoding="utf-8")
    outcome = cli("network", EXAMPLE, "--json")
    assert (outcome.err, "SYNTHETIC" in outcome.json["notes"][0]) == ("", True)


def test_radii_may_come_in_any_order():
    falling, mixed = (
        bs.network(EXAMPLE, radii) for radii in ("12 um, 9 µm, 6 um", "9um,6um,12um,9um")
    )
    for name in ("r_c", "s_n", "psi_n", "s_n_imbibition", "psi_n_imbibition"):
        np.testing.assert_allclose(getattr(mixed, name), getattr(falling, name)[[1, 2, 0, 1]])


def test_the_default_radii_span_the_whole_curve():
    result = bs.network(EXAMPLE)
    assert result.s_n[[0, -1]] == pytest.approx([0, 1 - result.unreachable_share])
    assert (np.diff(result.s_n) >= 0).all()
    assert (result.s_n_imbibition >= result.s_n - 1e-12).all()
    assert result.largest_gap >= abs(result.s_n - result.s_n_tree).max()


def test_psi_n_averages_to_s_n():
    result = bs.network(EXAMPLE, turns="0,0.6,0.1,1", bins=7)
    scan = result.scanning
    assert scan.s_n[[0, -1]] == pytest.approx([1, result.unreachable_share])
    assert result.psi_n.mean(axis=1) == pytest.approx(result.s_n)
    assert result.psi_n_imbibition.mean(axis=1) == pytest.approx(result.s_n_imbibition)
    assert scan.psi_n.mean(axis=1) == pytest.approx(scan.s_n)


def test_psi_n_is_by_volume_weighted_size():
    throats = [("inlet", "a", 2, 1), ("a", "b", 1, 1), ("b", "c", 3, 2)]
    assert bs.network(graph_of(throats), 2, bins=4).psi_n.tolist() == [[0, 1, 0, 0]]


def test_scanning_loops_close_and_lie_inside_the_main_loop():
    result = bs.network(EXAMPLE, turns="1,0.06,0.6,0.06")
    scan = result.scanning
    _, before, between, after = scan.s_n[scan.turn_index]
    assert between < before == pytest.approx(after)
    loop = bs.network(EXAMPLE, np.minimum(scan.r_c, 1e-3))
    assert (loop.s_n - 1e-12 <= scan.s_n).all()
    assert (scan.s_n <= loop.s_n_imbibition + 1e-12).all()


def test_the_report_of_a_graph_repeats_it_and_keeps_its_name_as_text(tmp_path, cli):
    graph = graph_of(
        [("inlet", "a", 2e-6, 1), ("a", "j", 1e-6, 2), ("j", "outlet", 3e-6, 1)], a=(5e-6, 4)
    )
    graph.name = "<b>$rock$</b>"
    result = bs.network(graph, [1e-6 / 3, 2e-6], bins=3)
    assert "<b>$rock" not in bs.write_report(result, tmp_path).read_text(encoding="utf-8")
    again = cli("network", "--study", tmp_path / "study.toml", "--json").json
    assert again | {"name": graph.name} == json.loads((tmp_path / "results.json").read_text())
    with (tmp_path / "curves.csv").open() as file:
        drainage = [float(row["s_n"]) for row in csv.DictReader(file) if row["curve"] == "drainage"]
    assert drainage == result.s_n.tolist()


@pytest.mark.parametrize("radii", ["80,60", "12,9um"])
def test_radii_without_their_unit_draw_a_warning(cli, radii):
    outcome = cli("network", EXAMPLE, "--radii", radii)
    assert (outcome.status, "add the unit" in outcome.err) == (0, True)
    assert "α_area = " in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no network was given"),
        (["nowhere/Rock"], "cannot find"),
        ([EXAMPLE, "--radii", "0"], "not above zero"),
        ([EXAMPLE, "--radii", "5kPa"], "not length"),
        ([EXAMPLE, "--turns", "0.5,1"], "starts at 0.5"),
    ],
)
def test_bad_flags_get_exit_2(cli, arguments, message):
    outcome = cli("network", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_an_empty_list_of_radii_is_refused():
    with pytest.raises(bs.InputError, match="has 0 values"):
        bs.network(EXAMPLE, radii=[])
