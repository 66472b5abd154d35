"""The exact laws and the published one, for any history of F_c.

Each gives the n-filled volume in pores smaller than chosen sizes. s_n, the bin averages of ψ_n and
the quadrants are all differences of that.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError
from branchsim._types import FloatArray, IntArray
from branchsim.theory.primary import accessivity, fractions, reached_share
from branchsim.theory.windows import ConstantWindows, Windows


def exact_s_n(alpha: float, f_c: ArrayLike) -> FloatArray:
    """s_n along a history of F_c, by the exact law for rule ``inlet``.

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c at each step. The first is 1 (all wetting) or 0 (all nonwetting).

    Examples:
        >>> exact_s_n(0.5, [1, 0.25, 0.75]).round(4).tolist()
        [0.0, 0.6, 0.2667]
    """
    return _s_n(exact_volume, ConstantWindows(accessivity(alpha)), f_c)


def snap_off_s_n(alpha: float, f_c: ArrayLike) -> FloatArray:
    """s_n along a history of F_c, by the exact law for rule ``snap-off``.

    With F_0 the lowest F_c so far, it is the s_n of drainage to F_0, less
    q ln((F_c + q) / (F_0 + q)).

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c at each step. The first is 1 (all wetting) or 0 (all nonwetting).

    Examples:
        >>> snap_off_s_n(0.5, [1, 0, 1]).round(4).tolist()  # 1 − ln 2 stays behind
        [0.0, 1.0, 0.3069]
    """
    return _s_n(snap_off_volume, ConstantWindows(accessivity(alpha)), f_c)


def published_s_n(alpha: float, f_c: ArrayLike) -> FloatArray:
    """s_n along a history of F_c, by the paper's update rule in the limit of small steps.

    Args:
        alpha: The accessivity, above 0 and at most 1.
        f_c: F_c at each step. The first is 1 (all wetting) or 0 (all nonwetting).

    Examples:
        >>> published_s_n(0.5, [1, 0.25]).round(4).tolist()
        [0.0, 0.6]
    """
    return _s_n(published_volume, accessivity(alpha), f_c)


def _s_n(volume: Callable[..., FloatArray], medium: Any, f_c: ArrayLike) -> FloatArray:
    """s_n is the volume of n in all pores smaller than F = 1."""
    history = fractions(f_c)
    if history.ndim != 1 or not len(history) or history[0] not in (0, 1):
        raise InputError(
            "f_c is not a history that starts at 1 or 0, so the state of the pores is unknown.\n"
            "Give a list of values whose first is 1 (all wetting) or 0 (all nonwetting)."
        )
    return volume(medium, history, np.ones((len(history), 1)))[:, 0]


def exact_volume(windows: Windows, f_c: FloatArray, below: FloatArray) -> FloatArray:
    """n volume in pores smaller than each of ``below[step]``.

    A step's state is that of the turning point it still remembers, plus or minus one window.
    """
    origin = _remembered_turn(f_c)
    start = np.where(origin < 0, 1.0, f_c[origin])
    sign = np.sign(start - f_c)
    low, high = np.minimum(start, f_c), np.maximum(start, f_c)
    volume = np.zeros(below.shape)
    steps = term = np.arange(len(f_c))
    while len(steps):
        part = windows.volume(low[term, None], high[term, None], below[steps])
        volume[steps] += sign[term, None] * part
        remains = origin[term] >= 0
        steps, term = steps[remains], origin[term][remains]
    return np.clip(volume, 0, below)


def snap_off_volume(windows: Windows, f_c: FloatArray, below: FloatArray) -> FloatArray:
    """``exact_volume`` for snap-off: all that n has reached, less the narrowest pores below F_c."""
    lowest = np.minimum.accumulate(f_c)[:, None]
    emptied = windows.narrowest(lowest, np.clip(below, lowest, f_c[:, None]))
    return np.clip(windows.volume(lowest, np.ones_like(lowest), below) - emptied, 0, below)


EXACT = {"inlet": exact_volume, "interface": exact_volume, "snap-off": snap_off_volume}
"""Each rule's exact law. That of ``inlet`` holds for ``interface`` only on primary curves."""


def _remembered_turn(f_c: FloatArray) -> IntArray:
    """For each step, the step of the last turning point not yet wiped out; −1 is the dry start."""
    values = [*f_c.tolist(), 1.0]  # so that index −1 reads as F_c = 1
    origin = np.empty(len(f_c), dtype=np.int64)
    alive = [-1]
    for step, value in enumerate(values[:-1]):
        falling = len(alive) % 2 == 0
        if len(alive) > 1 and (value <= values[step - 1] if falling else value >= values[step - 1]):
            alive.pop()  # the last step was no turning point
        # Passing the turning point before last closes an inner loop.
        while len(alive) > 2 and (
            value <= values[alive[-2]] if len(alive) % 2 else value >= values[alive[-2]]
        ):
            del alive[-2:]
        origin[step] = alive[-1]
        alive.append(step)
    return origin


def published_volume(alpha: float, f_c: FloatArray, below: FloatArray) -> FloatArray:
    """The volume of n in pores smaller than each of ``below[step]``, by the published law.

    Along a leg the bound on ψ_n only tightens, and it depends only on pores that the leg has not
    yet touched. So the limit of small steps is one update from the profile at the leg's start.
    """
    turns = _reversals(f_c)
    edges = np.union1d(f_c[turns], [0.0, 1.0])  # ψ_n is constant between these
    psi = np.full(len(edges) - 1, 1 - f_c[0])
    volume = below * psi[0]
    for first, last in pairwise(turns):
        steps = slice(first + 1, last + 1)
        if f_c[last] < f_c[first]:
            volume[steps], psi = _drain(alpha, edges, psi, f_c[steps], below[steps])
        else:  # the mirror image, in −F so that no size is rounded
            cuts = -np.column_stack([below[steps], np.zeros(last - first)])
            w, psi_w = _drain(alpha, -edges[::-1], 1 - psi[::-1], -f_c[steps], cuts)
            volume[steps], psi = below[steps] - (w[:, -1:] - w[:, :-1]), 1 - psi_w[::-1]
    return np.asarray(np.clip(volume, 0, below))


def _drain(
    alpha: float, edges: FloatArray, psi: FloatArray, f_c: FloatArray, below: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Invaded volume below each cut at each step of one leg, and the profile at its end."""

    def integral(profile: FloatArray, upto: FloatArray) -> FloatArray:
        running = np.concatenate([[0], np.cumsum(profile * np.diff(edges))])
        return np.asarray(np.interp(upto, edges, running))

    bound = reached_share(alpha, integral(1 - psi, f_c))
    # ψ_n never falls with F, so the bound lifts it from F_c up to where it is already higher.
    reach = np.maximum(f_c, edges[np.searchsorted(psi, bound)])
    top = np.clip(below, f_c[:, None], reach[:, None])
    lifted = bound[:, None] * (top - f_c[:, None])
    lifted -= integral(psi, top) - integral(psi, f_c)[:, None]
    final = np.where(edges[:-1] >= f_c[-1], np.maximum(psi, bound[-1]), psi)
    return integral(psi, below) + lifted, final


def _reversals(f_c: FloatArray) -> IntArray:
    """The first and last step, and those between at which F_c turns back."""
    moves = np.flatnonzero(np.diff(f_c))
    direction = np.sign(np.diff(f_c))[moves]
    turns = moves[1:][direction[1:] != direction[:-1]]
    return np.concatenate([[0], turns, [len(f_c) - 1] if len(moves) else []]).astype(np.int64)
