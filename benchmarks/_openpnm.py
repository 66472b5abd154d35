"""OpenPNM's drainage as a contender, and timing side by side."""

import os
import time
from importlib.util import find_spec

import numpy as np
from _timing import all_times

AVAILABLE = find_spec("openpnm") is not None
MISSING = 'OpenPNM is not installed, so that comparison is skipped: pip install ".[bench]".'


def drainage(ends, size, throat_volume, pore_volume, inlets, levels):
    """A function that drains this network in OpenPNM and gives s_n at each level.

    A throat fills once its size is at least the level. Building the network is not timed.
    """
    os.environ["TQDM_DISABLE"] = "1"
    import openpnm as op

    op.Workspace().settings["loglevel"] = 50
    conns = np.sort(ends, axis=1).astype(np.int64)
    network = op.network.Network(coords=np.zeros((len(pore_volume), 3)), conns=conns)
    network["pore.volume"], network["throat.volume"] = pore_volume, throat_volume
    phase = op.phase.Phase(network=network)
    phase["throat.entry_pressure"] = -size  # any falling function of size gives the same curve
    algorithm = op.algorithms.Drainage(network=network, phase=phase)
    algorithm.set_inlet_BC(pores=inlets)

    def run():
        algorithm.reset()
        algorithm.run(pressures=-levels)
        return algorithm.pc_curve(-levels).snwp

    return run


def race(board, name, theirs, ours, tolerance, least=None):
    """Check that the two agree, which also warms them, and score their time over ours."""
    from openpnm import __version__

    gap = abs(theirs() - ours()).max()
    if not gap <= tolerance:
        raise SystemExit(f"{name}: the saturations differ by {gap:.2g}.")
    # Ours is repeated, so that it is not timed only on the caches that theirs has emptied.
    contenders = {"theirs": theirs, "ours": lambda: [ours() for _ in range(5)]}
    times = all_times(contenders, 7, time.process_time)
    print(f"{name}: s_n differs by at most {gap:.1g}")
    board.ratio(
        f"OpenPNM {__version__} over ours", 5 * times["theirs"] / times["ours"], least=least
    )
