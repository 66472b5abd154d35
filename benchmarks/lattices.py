"""The invasion engine against OpenPNM's drainage, and its time and memory on large lattices.

Run: python benchmarks/lattices.py

Both sides drain the same network through the same 60 pressures on one core, warm. Berea needs
BRANCHSIM_DATA. The exit status is 1 if the saturations differ, if the lattice is less than 30 times
as fast as in OpenPNM, or if N = 2000 takes 1 GB.
"""

import os
import subprocess
import sys
from pathlib import Path

import _openpnm
import numpy as np

import branchsim as bs
from branchsim.networks.engine import saturation
from branchsim.networks.lattices import bond_count, bond_places, lattice_graph
from branchsim.networks.ranked import RankedNetwork

TARGET, MEMORY = 30, 10**9
DRAINAGE = bs.Schedule([1, 0], steps=60)


def lattice_race(size=200):
    f = np.random.default_rng(1).random(bond_count(size, 2))
    volume = np.ones(len(f))
    perimeter = np.pad(np.zeros((size - 2, size - 2)), 1, constant_values=1)
    theirs = _openpnm.drainage(
        bond_places(size) @ [size, 1], f, volume,
        np.zeros(size**2), np.flatnonzero(perimeter), DRAINAGE.f_c[1:],
    )  # fmt: skip

    def ours():
        return saturation(lattice_graph(size, 2), f, volume, DRAINAGE.f_c)[1:]

    return _openpnm.race(f"N = {size} lattice", theirs, ours, 1e-12)


def rock_race(path):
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

    _openpnm.race(f"{rock.name} (ours: the whole loop, at every radius)", theirs, ours, 1e-12)


def scaling(sizes=(200, 632, 2000), rounds=5):
    def leg(size):
        graph = lattice_graph(size, 2)
        f, volume = np.random.default_rng(size).random(graph.bonds), np.ones(graph.bonds)
        return lambda: saturation(graph, f, volume, DRAINAGE.f_c), graph.bonds

    def trials(size):
        count = max(1, 4 * 10**6 // bond_count(size, 2))
        arguments = {"trials": count, "seed": 1, "jobs": 1, "progress": False}
        return lambda: bs.lattice(size, DRAINAGE, **arguments), count * bond_count(size, 2)

    for name, work in (("one leg", leg), ("a whole trial, areas included", trials)):
        tasks = [work(size) for size in sizes]
        tasks[0][0]()
        times = [[_openpnm.seconds(run) / bonds for run, bonds in tasks] for _ in range(rounds)]
        cost = 1e9 * np.median(times, axis=0)
        print(f"Time per bond, {name}:")
        for index, size in enumerate(sizes):
            growth = f", {cost[index] / cost[index - 1]:.2f} times the last" if index else ""
            print(f"  N = {size}: {cost[index]:.1f} ns{growth}")


def peak_memory():
    import resource

    command = "-m branchsim lattice --sizes 2000 --trials 1 --seed 1 --json"
    subprocess.run([sys.executable, *command.split()], check=True, capture_output=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(f"Peak memory of the command for one N = 2000 lattice: {peak / 1e6:.0f} MB")
    return peak


def main():
    # First, because a child process starts with its parent's peak.
    missed = sys.platform != "win32" and peak_memory() >= MEMORY
    scaling()
    if not _openpnm.AVAILABLE:
        print(_openpnm.MISSING)
        return missed
    missed |= lattice_race() < TARGET
    berea = Path(os.environ.get("BRANCHSIM_DATA", ""), "networks", "Berea_link1.dat")
    if berea.exists():
        rock_race(berea)
    else:
        print("Berea is skipped: set BRANCHSIM_DATA to a folder with networks/Berea_link1.dat.")
    return missed


if __name__ == "__main__":
    sys.exit(int(main()))
