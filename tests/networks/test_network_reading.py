import re

import networkx as nx
import numpy as np
import pytest

import branchsim as bs

FILES = {
    "link1": """4
1 -1 1 3.0e-005 0.02 1e-5
2 1 2 1.25e-005 0.03 6e-4
3 2 3 2.0e-005 0.03 4e-4
4 3 0 1.0e-005 0.03 4e-4
""",
    "link2": """1 -1 1 1e-5 1e-5 1e-5 1.0e-015 7e-13
2 1 2 1e-5 1e-5 1e-5 9.0e-015 0
3 2 3 1e-5 1e-5 1e-5 2.0e-015 0
4 3 0 1e-5 1e-5 1e-5 5.0e-015 0
""",
    "node1": """3 3e-3 3e-3 3e-3
1 0 0 0 2 -1 2 1 0 1 2
2 0 0 0 2 1 3 0 0 2 3
3 0 0 0 2 2 0 0 1 3 4
""",
    "node2": """1 1.3e-013 4.5e-005 0.03 7e-13
2 8.0e-014 5.5e-005 0.03 0
3 3.0e-014 3.5e-005 0.04 0
""",
}
THROATS = """pore1,pore2,radius (um),volume (um3),radius2 (um),volume2 (um3)
inlet,1,30,1000,45,130000
1,2,12.5,9000,55,80000
2,3,20,2000,35,30000
3,outlet,10,5000,,
"""


def write(folder, change=str, prefix="Rock", encoding="utf-8"):
    for part, text in FILES.items():
        (folder / f"{prefix}_{part}.dat").write_bytes(change(text).encode(encoding))
    return folder / prefix


def table(folder, text):
    (folder / "throats.csv").write_text(text, encoding="utf-8")
    return folder / "throats.csv"


def assert_is_the_rock(network):
    assert network.ends.tolist() == [[-1, 1], [1, 2], [2, 3], [3, 0]]
    np.testing.assert_allclose(network.throat_radius, [30e-6, 12.5e-6, 20e-6, 10e-6])
    np.testing.assert_allclose(network.throat_volume, [1e-15, 9e-15, 2e-15, 5e-15])
    np.testing.assert_allclose(network.pore_radius, [45e-6, 55e-6, 35e-6])
    np.testing.assert_allclose(network.pore_volume, [1.3e-13, 8e-14, 3e-14])


@pytest.mark.parametrize("name", ["Rock", "Rock_", "", "Rock_link1.dat", "Rock_node2.dat"])
def test_the_prefix_the_folder_and_any_file_name_one_network(tmp_path, name):
    write(tmp_path)
    (tmp_path / "._Rock_link1.dat").write_bytes(b"\0\5")
    assert_is_the_rock(bs.read_network(tmp_path / name))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace("\n", "\r"), "utf-16"),
        (lambda text: text.replace(" ", "\t"), "ascii"),
        (lambda text: "\n" + text.replace("\n", "  \n\n   "), "ascii"),
        (lambda text: text.replace("e-", "D-"), "ascii"),
        (str.rstrip, "ascii"),
    ],
)
def test_statoil_files_read_the_same_however_they_were_saved(tmp_path, change, encoding):
    assert_is_the_rock(bs.read_network(write(tmp_path, change, encoding=encoding)))


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("link1", "4 3 0 1.0e-005 0.03 4e-4\n", "", "link1.dat ends at line 4 after 3 throats"),
        ("link1", "4\n1", "3\n1", "link1.dat, line 5, runs past the count"),
        ("link1", "4\n1", "1", "link1.dat, line 1, is '1 -1"),
        ("link1", "4\n1", "9000000000\n1", "link1.dat, line 1, counts 9,000,000,000 throats, past"),
        ("link1", "3 2 3", "\n\n3 2 7", "link1.dat, line 6, has 7 as a throat's end"),
        ("link1", "3 2 3", "3 -2 3", "link1.dat, line 4, has -2 as a throat's end"),
        ("link1", "3 2 3", "3 2.5 3", "link1.dat, line 4, has 2.5 as a throat's end"),
        ("link1", "3 2 3", "2 2 3", "link1.dat, line 4, has 2 as its number"),
        ("link1", "1.25e", "-1.25e", "link1.dat, line 3, has -1.25e-005 as a radius"),
        ("link1", "1.25e-005", "nan", "link1.dat, line 3, has nan as a radius"),
        ("link1", "1.25e-005", "wide", "link1.dat, line 3, has 'wide', which is not a number"),
        ("link2", "e-015 0\n4", "e-015 0 0\n4", "link2.dat, line 3, has 9 columns"),
        ("link2", "5.0e-015 0\n", "5.0e-0", "link2.dat, line 4, has 7 columns"),
        ("link2", "9.0e", "-9.0e", "link2.dat, line 2, has -9.0e-015 as a volume"),
        ("link2", "3 2 3", "3 1 3", "link2.dat, line 3, has 1 as a throat's end"),
        ("node1", "3 0 0 0 2 2 0 0 1 3 4\n", "", "node1.dat ends at line 3 after 2 pores"),
        ("node1", "1 3 4\n", "1 3", "node1.dat, line 4, is cut off"),
        ("node2", "3 3.0e-014 3.5e-005 0.04 0\n", "", "node2.dat ends at line 2 after 2 pores"),
        ("node2", "8.0e", "-8.0e", "node2.dat, line 2, has -8.0e-014 as a volume"),
        ("node2", "5.5e", "-5.5e", "node2.dat, line 2, has -5.5e-005 as a radius"),
    ],
)
def test_a_damaged_file_is_refused_with_its_name_and_line(tmp_path, cli, part, old, new, message):
    prefix = write(tmp_path)
    assert old in FILES[part]
    (tmp_path / f"Rock_{part}.dat").write_text(FILES[part].replace(old, new))
    outcome = cli("network", prefix, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("part", FILES)
def test_a_missing_or_empty_file_is_named(tmp_path, part):
    prefix, path = write(tmp_path), tmp_path / f"Rock_{part}.dat"
    for damage in (lambda: path.write_text(""), path.unlink):
        damage()
        with pytest.raises(bs.InputError, match=re.escape(str(path))):
            bs.read_network(prefix)


def test_a_network_without_an_inlet_is_refused(tmp_path):
    with pytest.raises(bs.InputError, match=r"Rock_link1\.dat has no inlet"):
        bs.read_network(write(tmp_path, lambda text: text.replace("1 -1 1", "1 0 1")))


def test_a_folder_without_a_network_says_what_it_should_hold(tmp_path):
    with pytest.raises(bs.InputError, match="no Statoil files"):
        bs.read_network(tmp_path)


def test_a_network_of_one_throat_and_no_pores_is_read(tmp_path):
    write(tmp_path)
    only = {"link1": "1\n1 -1 0 3e-5 0.02 1e-5\n", "link2": "1 -1 0 1e-5 1e-5 1e-5 1e-15 0\n"}
    for part, text in (only | {"node1": "0 3e-3 3e-3 3e-3\n", "node2": "\n"}).items():
        (tmp_path / f"Rock_{part}.dat").write_text(text)
    assert repr(bs.read_network(tmp_path)) == "<Network Rock: 0 pores, 1 throats>"


def test_a_folder_of_several_networks_asks_which(tmp_path):
    write(tmp_path)
    write(tmp_path, prefix="Sand")
    with pytest.raises(bs.InputError, match="2 networks: Rock, Sand"):
        bs.read_network(tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        str,
        lambda text: "\ufeff" + text.replace(",", ";").replace(".", ",").replace("(um", "(µm"),
        lambda text: text.replace(",", "\t").replace("pore1\tpore2", "From\tTo").upper(),
        lambda text: text.replace("inlet", "-1").replace("\n1,2", "\n1.0,2.0"),
        lambda text: re.sub(r"(?<![\w.])([123]),", r"body \1,", text),
    ],
)
def test_a_list_of_throats_gives_the_same_network(tmp_path, change):
    assert_is_the_rock(bs.read_network(table(tmp_path, change(THROATS))))


def test_statoil_numbering_in_a_list_is_taken_with_a_warning(tmp_path):
    with pytest.warns(bs.BranchsimWarning, match="0 as the outlet"):
        rock = bs.read_network(
            table(tmp_path, THROATS.replace("inlet", "-1").replace("outlet", "0"))
        )
    assert_is_the_rock(rock)


def test_a_body_may_be_given_by_its_diameter_and_the_notes_say_so(tmp_path):
    rock = bs.read_network(table(tmp_path, THROATS.replace("radius2", "diameter2")))
    np.testing.assert_allclose(rock.pore_radius, [22.5e-6, 27.5e-6, 17.5e-6])
    assert "column 5 'diameter2' in um" in rock.notes[0]


def test_pore_0_is_a_pore_where_the_inlet_is_named(tmp_path):
    rock = bs.read_network(table(tmp_path, "from,to,radius,volume\ninlet,0,2e-6,1\n0,1,1e-6,1\n"))
    assert rock.ends.tolist() == [[-1, 1], [1, 2]]


def test_a_throat_with_a_length_and_no_volume_is_a_cylinder(tmp_path):
    text = "source,target,diameter [mm],length [mm]\ninlet,1,2,3\n1,2,4,1\n"
    with pytest.warns(bs.BranchsimWarning, match="cylinder"):
        rock = bs.read_network(table(tmp_path, text))
    np.testing.assert_allclose(rock.throat_volume, [3e-9 * np.pi, 4e-9 * np.pi])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "-12.5", "line 3: column 3 'radius' has '-12.5', but a radius cannot be negative"),
        ("80000", "-80000", "line 3: .* a volume cannot be negative"),
        ("outlet", "outlte", "line 5: .* 'outlte', which is no pore"),
        ("2,3,20", "2,-3,20", "line 4: .* '-3', which is no pore"),
        ("2,3,20", "3,2,20", "line 4: .* gives pore 2 a different radius"),
        ("10,5000,,\n", "10", "line 5: column 4 'volume' is empty"),
        ("inlet", "4", "has no inlet"),
        ("radius2 (um)", "radius2", "'radius2' has no unit"),
        ("volume2 (um3)", "volume2", "'volume2' has no unit"),
        ("radius (um)", "width (um)", "no column named radius"),
        ("volume (um3)", "volume (kg)", "not a known unit of volume"),
    ],
)
def test_a_bad_list_of_throats_is_refused_with_its_line(tmp_path, old, new, message):
    with pytest.raises(bs.InputError, match=rf"throats\.csv.*{message}"):
        bs.read_network(table(tmp_path, THROATS.replace(old, new)))


def rock_graph():
    graph = nx.DiGraph()
    graph.add_node("left", inlet=True)
    for name, radius, volume in (("a", 45e-6, 1.3e-13), ("b", 55e-6, 8e-14), ("c", 35e-6, 3e-14)):
        graph.add_node(name, radius=radius, volume=volume)
    graph.add_edge("left", "a", radius=30e-6, volume=1e-15)
    graph.add_edge("a", "b", radius=12.5e-6, volume=9e-15)
    graph.add_edge("b", "c", radius=20e-6, volume=2e-15)
    graph.add_edge("c", "outlet", radius=10e-6, volume=5e-15)
    return graph


def test_a_networkx_graph_gives_the_same_network():
    assert_is_the_rock(bs.read_network(rock_graph()))


def without_volume(graph):
    nx.set_edge_attributes(graph, 0, "volume")
    nx.set_node_attributes(graph, 0, "volume")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda graph: graph.edges["a", "b"].pop("radius"), r"edge \('a', 'b'\) has no radius"),
        (lambda graph: graph.edges["a", "b"].pop("volume"), r"edge \('a', 'b'\) has no volume"),
        (lambda graph: graph.nodes["b"].update(volume=-1), "node b has the negative volume"),
        (lambda graph: graph.nodes["left"].clear(), "has no inlet"),
        (lambda graph: nx.set_edge_attributes(graph, 0, "radius"), "every throat the radius 0"),
        (without_volume, "total volume of 0"),
        (nx.DiGraph.clear, "has no inlet"),
    ],
)
def test_a_bad_graph_is_refused_with_the_node_or_edge(damage, message):
    graph = rock_graph()
    damage(graph)
    with pytest.raises(bs.InputError, match=message):
        bs.read_network(graph)
