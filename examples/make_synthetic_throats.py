"""Write synthetic-throats.csv: a made-up cubic network, invaded from one face.

Run: python examples/make_synthetic_throats.py
"""

from pathlib import Path

import networkx as nx
import numpy as np

SIDE, THROAT_LENGTH = 6, 40  # pores along an edge; µm
MEDIAN, SIGMA = 10, 0.45  # of the throats' lognormal radii, in µm


def text() -> str:
    rng = np.random.default_rng(1)
    grid = nx.convert_node_labels_to_integers(nx.grid_graph([SIDE] * 3), 1, "sorted")
    pores, face = sorted(grid), SIDE**2
    throats = [("inlet", pore) for pore in pores[:face]]
    throats += [edge for edge in sorted(grid.edges) if rng.random() < 0.65]
    throats += [(pore, "outlet") for pore in pores[-face:]]
    radii = rng.lognormal(np.log(MEDIAN), SIGMA, len(throats)).round(1)

    # Each body is a sphere somewhat wider than its widest throat.
    body = {}
    for pore in pores:
        own = [r for ends, r in zip(throats, radii, strict=True) if pore in ends]
        radius = round(max(own, default=MEDIAN) * rng.uniform(1.1, 1.8), 1)
        body[pore] = f"{radius},{4 / 3 * np.pi * radius**3:.0f}"
    head = (
        "# SYNTHETIC DATA, not a measurement. Made by make_synthetic_throats.py.\n"
        "pore1,pore2,radius (um),volume (um3),"
        "radius1 (um),volume1 (um3),radius2 (um),volume2 (um3)\n"
    )
    return head + "".join(
        f"{u},{v},{r},{np.pi * r**2 * THROAT_LENGTH:.0f},{body.get(u, ',')},{body.get(v, ',')}\n"
        for (u, v), r in zip(throats, radii, strict=True)
    )


if __name__ == "__main__":
    Path(__file__).with_name("synthetic-throats.csv").write_text(text(), encoding="utf-8")
