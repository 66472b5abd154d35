"""The exact law for many cells, each with a stack of the turning points that it remembers.

The stacks are linked lists in one pool, so a cell costs only as much as it remembers. Node 0 is the
dry start, F_c = 1 and s_n = 0, which lies at the bottom of every stack and below itself. A leg
drains if F_c is at or below the turning point on top.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from branchsim._jit import kernel
from branchsim._types import BoolArray, FloatArray, IndexArray, IntArray

NODE = np.dtype([("f_c", "f8"), ("s_n", "f8"), ("below", "u4")])
Pool = NDArray[Any]

# The places in a pool's ledger: the first node given back, the first never used, and the count
# of those in stacks.
FREE, UNUSED, LIVE = range(3)
_AHEAD = 128


@kernel
def _on_leg(alpha: float, turn: float, s_turn: float, f_c: float) -> tuple[float, float]:
    """s_n and |ds_n/dF_c| on the leg that leaves a turning point."""
    width = abs(turn - f_c)
    inverse = 1 / (1 - width + alpha * width)
    return s_turn + alpha * (turn - f_c) * inverse, alpha * inverse * inverse


@kernel
def saturations(turns: Pool, f_c: FloatArray, alpha: FloatArray, s_n: FloatArray) -> None:
    for i in range(len(s_n)):
        s_n[i] = min(max(_on_leg(alpha[i], turns[i].f_c, turns[i].s_n, f_c[i])[0], 0.0), 1.0)


@kernel
def clamp(
    p_c: FloatArray,
    held: FloatArray,
    kappa: FloatArray,
    washburn: FloatArray,
    effective: FloatArray,
    r_c: FloatArray,
) -> bool:
    """Fill in the effective pressures and their radii, and say whether every p_c is a number."""
    valid = True
    for i in range(len(p_c)):
        valid &= p_c[i] == p_c[i]
        p = p_c[i] if p_c[i] > 0 else 0.0
        effective[i] = min(max(held[i], p), p / kappa[i])
        r_c[i] = washburn[i] / effective[i]
    return valid


@kernel
def evaluate(
    pool: Pool,
    top: IndexArray,
    f_old: FloatArray,
    f_new: FloatArray,
    alpha: FloatArray,
    kappa: FloatArray,
    p_c: FloatArray,
    effective: FloatArray,
    density: FloatArray,
    s_n: FloatArray,
    slope: FloatArray,
    base: IndexArray,
    turned: BoolArray,
) -> None:
    """Fill in s_n and ds_n/dp_c, and how each stack would change. The stacks are left alone.

    A stack would be cut back to ``base``, and then get the cell's old state if it has ``turned``.
    """
    for i in range(len(top)):
        if i % _AHEAD == 0:
            # A loop without branches fetches the coming cells' nodes from memory side by side.
            for j in range(i, min(i + _AHEAD, len(top))):
                s_n[j] = pool[pool[pool[top[j]].below].below].f_c
        node, old, f = top[i], f_old[i], f_new[i]
        turn, s_turn = pool[node].f_c, pool[node].s_n
        draining = f < old or (f == old and old <= turn)
        pushed = draining != (old <= turn)
        sign = 1.0 if draining else -1.0
        if pushed and sign * (f - turn) > 0:
            s_turn, turn = _on_leg(alpha[i], turn, s_turn, old)[0], old
        else:
            if pushed:  # it turned, and has already come all the way back
                node, pushed = pool[node].below, False
            while node and sign * (f - pool[pool[node].below].f_c) <= 0:
                node = pool[pool[node].below].below
            turn, s_turn = pool[node].f_c, pool[node].s_n
        s, steepness = _on_leg(alpha[i], turn, s_turn, f)
        p = p_c[i]
        moving = p > 0 and effective[i] == (p if draining else p / kappa[i])
        s_n[i] = min(max(s, 0.0), 1.0)
        slope[i] = steepness * density[i] / p if moving else 0.0
        base[i], turned[i] = node, pushed


@kernel
def restack(
    pool: Pool,
    ledger: IntArray,
    top: IndexArray,
    f_old: FloatArray,
    alpha: FloatArray,
    base: IndexArray,
    turned: BoolArray,
) -> None:
    """Make the changes that ``evaluate`` found. The pool must have room for them."""
    free, unused, live = ledger[FREE], ledger[UNUSED], ledger[LIVE]
    for i in range(len(top)):
        node = np.int64(top[i])
        if turned[i]:
            new = free if free else unused
            if free:
                free = np.int64(pool[free].below)
            else:
                unused += 1
            pool[new].s_n = _on_leg(alpha[i], pool[node].f_c, pool[node].s_n, f_old[i])[0]
            pool[new].f_c, pool[new].below = f_old[i], node
            top[i] = new
            live += 1
        else:
            while node != base[i]:
                below = np.int64(pool[node].below)
                pool[node].below = free
                free, node = node, below
                live -= 1
            top[i] = node
    ledger[FREE], ledger[UNUSED], ledger[LIVE] = free, unused, live


@kernel
def pack(pool: Pool, top: IndexArray, packed: Pool, packed_top: IndexArray) -> None:
    """Copy the stacks to the front of another pool, in the order of their cells."""
    packed[0] = pool[0]
    place = 1
    for i in range(len(top)):
        node = top[i]
        packed_top[i] = place if node else 0
        while node:
            packed[place] = pool[node]
            node = pool[node].below
            packed[place].below = place + 1 if node else 0
            place += 1
