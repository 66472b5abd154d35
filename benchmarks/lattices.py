"""The invasion engine against OpenPNM's drainage, and its time and memory on large lattices.

Run: python benchmarks/lattices.py

Both sides drain the same network through the same 60 pressures on one core, warm. Berea needs
BRANCHSIM_DATA. The exit status is 1 if the saturations differ, if the lattice is less than 30 times
as fast as in OpenPNM, or if N = 2000 takes 1 GB.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import _openpnm
import numpy as np
from _timing import Scoreboard, all_times, sized

import branchsim as bs
from branchsim.networks.engine import saturation
from branchsim.networks.lattices import bond_count, bond_places, lattice_graph
from branchsim.networks.ranked import RankedNetwork

SIZES = sized((200, 632, 2000), (10, 20))
DRAINAGE = bs.Schedule([1, 0], steps=60)


def lattice_race(board, size):
    f = np.random.default_rng(1).random(bond_count(size, 2))
    volume = np.ones(len(f))
    perimeter = np.pad(np.zeros((size - 2, size - 2)), 1, constant_values=1)
    theirs = _openpnm.drainage(
        bond_places(size) @ [size, 1], f, volume,
        np.zeros(size**2), np.flatnonzero(perimeter), DRAINAGE.f_c[1:],
    )  # fmt: skip

    def ours():
        return saturation(lattice_graph(size, 2), f, volume, DRAINAGE.f_c)[1:]

    _openpnm.race(board, f"N = {size} lattice", theirs, ours, 1e-12, least=30)


def rock_race(board, path):
    rock = bs.read_network(path)
    r_c = np.geomspace(rock.throat_radius.max(), rock.throat_radius.min(), 60)
    # Each end at the inlet or the outlet gets a pore of its own, which holds nothing.
    ends, outside = rock.ends - 1, rock.ends <= 0
    ends[outside] = rock.pores + np.arange(outside.sum())
    theirs = _openpnm.drainage(
        ends, rock.throat_radius, rock.throat_volume,
        np.pad(rock.pore_volume, (0, outside.sum())), ends[rock.ends == -1], r_c,
    )  # fmt: skip

    def ours():
        ranked = RankedNetwork(rock)
        return ranked.main_loop()[0][ranked.cut_at_radius(r_c)]

    name = f"{rock.name} (ours: the whole loop, at every radius)"
    _openpnm.race(board, name, theirs, ours, 1e-12)


def scaling(board):
    def leg(size):
        graph = lattice_graph(size, 2)
        f, volume = np.random.default_rng(size).random(graph.bonds), np.ones(graph.bonds)
        return lambda: saturation(graph, f, volume, DRAINAGE.f_c), graph.bonds

    def trials(size):
        count = max(1, sized(4 * 10**6, 1000) // bond_count(size, 2))
        arguments = {"trials": count, "seed": 1, "jobs": 1, "progress": False}
        return lambda: bs.lattice(size, DRAINAGE, **arguments), count * bond_count(size, 2)

    for name, work in (("one leg", leg), ("a whole trial, areas included", trials)):
        runs, bonds = zip(*map(work, SIZES), strict=True)
        runs[0]()
        times = all_times(dict(zip(SIZES, runs, strict=True)), 5, time.process_time)
        print(f"Time per bond in ns, {name}")
        for size, count in zip(SIZES, bonds, strict=True):
            board.ratio(f"N = {size}", 1e9 * times[size] / count)


def peak_memory(board):
    import resource

    command = f"-m branchsim lattice --sizes {SIZES[-1]} --trials 1 --seed 1 --json"
    subprocess.run([sys.executable, *command.split()], check=True, capture_output=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    board.ratio(f"peak memory for one N = {SIZES[-1]} lattice, in MB", peak / 1e6, most=1000)


def races(board):
    lattice_race(board, SIZES[0])
    berea = Path(os.environ.get("BRANCHSIM_DATA", ""), "networks", "Berea_link1.dat")
    if berea.exists():
        rock_race(board, berea)
    else:
        print("Berea is skipped: set BRANCHSIM_DATA to a folder with networks/Berea_link1.dat.")


def main():
    board = Scoreboard()
    if sys.platform != "win32":
        peak_memory(board)  # first, because a child process starts with its parent's peak
    scaling(board)
    if _openpnm.AVAILABLE:
        races(board)
    else:
        print(_openpnm.MISSING)
    return int(board.missed)


if __name__ == "__main__":
    sys.exit(main())
