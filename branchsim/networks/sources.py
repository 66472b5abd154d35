"""A network from whatever the user has: files, a NetworkX graph or OpenPNM's arrays."""

import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim.networks.network import INLET_END, OUTLET_END, Network, check_counts
from branchsim.networks.openpnm import read_openpnm
from branchsim.networks.statoil import locate, read_statoil
from branchsim.networks.throats import read_throats
from branchsim.reading.numbers import number

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import ArrayLike

NetworkLike: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | nx.Graph | Network"
Pores: TypeAlias = "str | Iterable[str] | ArrayLike | None"


def read_network(
    source: NetworkLike,
    *,
    inlets: Pores = None,
    outlets: Pores = None,
    voxel_size: float | str | None = None,
    throat_diameter: str | None = None,
    pore_diameter: str | None = None,
) -> Network:
    """Read a pore network once, for ``network`` to use as often as you like.

    A path is the prefix, the folder or any one file of a network in the Statoil format, or else a
    table of throats.

    In a NetworkX graph the edges are throats, with a ``radius`` in m and a ``volume`` in m³, and
    nodes that are pore bodies have the same. The inlet is the node ``"inlet"`` and every node with
    ``inlet=True``; likewise the outlet.

    Whatever had to be assumed is given as a warning, and kept in the network's ``notes``.

    Args:
        source: A path, a NetworkX graph, an OpenPNM network, or the dictionary that PoreSpy
            extracts. The other arguments are for the last two alone.
        inlets: The pores that the invading phase comes from: a label such as ``"left"``, several
            labels, indices, or a boolean for each pore. They are the reservoir, so their volume
            does not count.
        outlets: Pores, given in the same way, that are left out too and pass nothing on.
        voxel_size: A length such as ``"2.5um"``, which converts lengths that are in voxels.
        throat_diameter: The key of the throats' sizes, such as ``"equivalent_diameter"``. The
            default is ``diameter``, or else the inscribed one.
        pore_diameter: The key of the pores' sizes, with the same default.

    Examples:
        >>> import networkx as nx
        >>> graph = nx.Graph(name="chain")
        >>> nx.add_path(graph, ["inlet", 1, 2, "outlet"], radius=1e-6, volume=1e-18)
        >>> read_network(graph)
        <Network chain: 2 pores, 3 throats>
    """
    options: dict[str, Any] = {
        "inlets": inlets,
        "outlets": outlets,
        "voxel_size": voxel_size,
        "throat_diameter": throat_diameter,
        "pore_diameter": pore_diameter,
    }
    # What PoreSpy's snow2 returns holds its network, and so does an OpenPNM project.
    net = source if isinstance(source, Mapping) else getattr(source, "network", None)
    if isinstance(net, Mapping):
        return read_openpnm(net, **options)
    for name in (name for name, value in options.items() if value is not None):
        raise InputError(
            f"--{name.replace('_', '-')} is only for an OpenPNM network or PoreSpy's dictionary.\n"
            "Leave it out: files and graphs name their own inlet, outlet, sizes and units."
        )
    if isinstance(source, Network):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_graph(source)
    path = Path(os.path.expanduser(source))
    if files := locate(path):
        return read_statoil(files)
    if not os.path.exists(path):
        raise InputError(
            f"cannot find {path}, as a file or as the prefix of Statoil files.\n"
            "Give a Statoil network's prefix, folder or any one file, or a CSV list of throats."
        )
    return read_throats(path)


def _from_graph(graph: Any) -> Network:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"{brief(graph)} is a {type(graph).__name__}, not a network.\n"
            "Give a path, a NetworkX graph, an OpenPNM network or PoreSpy's dictionary."
        )
    check_counts("the graph", len(graph), graph.number_of_edges())
    end: dict[Hashable, int] = {}
    pores = []
    for node, data in graph.nodes(data=True):
        if node == "inlet" or data.get("inlet"):
            end[node] = INLET_END
        elif node == "outlet" or data.get("outlet"):
            end[node] = OUTLET_END
        else:
            pores.append(_measures(f"node {brief(node)}", {"radius": 0, "volume": 0} | data))
            end[node] = len(pores)
    notes = []
    if any(end[node] <= 0 and volume for node, volume in graph.nodes(data="volume")):
        notes.append(
            "Inlet and outlet nodes lie outside the sample, so their volumes are left out."
        )

    edges = list(graph.edges(data=True))
    default = {}
    if not any("volume" in data for *_, data in edges):
        default = {"volume": 0 if any(volume for _, volume in pores) else 1}
        notes.append(f"No edge has a volume, so each counts as {default['volume']}.")
    throats = [_measures(f"edge {brief((u, v))}", default | data) for u, v, data in edges]
    ends = np.array([(end[u], end[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    throat_radius, throat_volume = np.reshape(throats, (-1, 2)).T
    pore_radius, pore_volume = np.reshape(pores, (-1, 2)).T
    sample = Network(
        str(graph.name or "the graph"), ends,
        throat_radius, throat_volume, pore_radius, pore_volume, notes=tuple(notes),
    )  # fmt: skip
    for note in notes:
        warn(note)
    return sample


def _measures(what: str, data: Mapping[str, Any]) -> tuple[float, float]:
    values = []
    for name, unit in (("radius", "m"), ("volume", "m³")):
        if name not in data:
            raise InputError(f"{what} has no {name}. Give every edge a '{name}' in {unit}.")
        value = number(data[name], f"the {name} of {what}")
        if value < 0:
            raise InputError(f"{what} has the negative {name} {value:g}. Give one from 0 up.")
        values.append(value)
    return values[0], values[1]
