"""Rule ``inlet`` for many cells, each with a stack of the turning points that it remembers.

The stacks are linked lists in one pool, so a cell costs only as much as it remembers. Node 0 is the
dry start, F_c = 1 and s_n = 0, which lies at the bottom of every stack and below itself. A leg
drains if F_c is at or below the turning point on top.

Which way a cell goes is as good as random to the processor, so the kernels of a step do not branch
on it. They work in rounds, and each round lists the cells that need another. The nodes of a large
pool are seldom in the cache, so they are read in loops that do nothing else: many reads can then be
under way at once.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from branchsim._errors import InputError
from branchsim._jit import kernel
from branchsim._types import BoolArray, FloatArray, IndexArray, IntArray

_NODE = np.dtype([("f_c", "f8"), ("s_n", "f8"), ("below", "u4")])
_Pool = NDArray[Any]
_MAX_NODES = 2**32 - 1
_BLOCK = 2**13

# The places in a pool's ledger: the first node given back, the first never used, and the count
# of those in stacks.
_FREE, _UNUSED, _LIVE = range(3)


class Stacks:
    """The ``Memory`` of rule ``inlet``: a stack of turning points for each cell.

    Its ``change`` is two arrays: the node to which each stack is cut back, and whether the cell has
    turned.
    """

    def __init__(self, f_c: FloatArray) -> None:
        self.top = np.zeros(len(f_c), dtype=np.uint32)
        self.pool = np.array([(1.0, 0.0, 0)], dtype=_NODE)
        self.ledger = np.array([0, 1, 0], dtype=np.int64)

    def blank_change(self) -> tuple[Any, ...]:
        return np.empty_like(self.top), np.empty(len(self.top), dtype=np.bool_)

    def follow(
        self,
        part: slice,
        alpha: FloatArray,
        f_old: FloatArray,
        f_new: FloatArray,
        draining: BoolArray,
        change: tuple[Any, ...],
        s_n: FloatArray,
    ) -> FloatArray:
        base, turned = (array[part] for array in change)
        turn, steepness = np.empty(len(s_n)), np.empty(len(s_n))
        _find_legs(self.pool, self.top[part], f_old, f_new, draining, base, turned)
        _fetch(self.pool, base, turn, s_n)
        _climb(alpha, turn, f_old, f_new, turned, s_n, steepness)
        return steepness

    def invert(
        self, part: slice, alpha: FloatArray, f_old: FloatArray, s_old: FloatArray, s_n: FloatArray
    ) -> FloatArray:
        f_new = np.empty(len(s_n))
        _invert(self.pool, self.top[part], alpha, f_old, s_old, s_n, f_new)
        return f_new

    def residual(self, part: slice, alpha: FloatArray) -> FloatArray:
        return np.zeros(len(alpha))

    def commit(
        self, alpha: FloatArray, f_old: FloatArray, f_new: FloatArray, change: tuple[Any, ...]
    ) -> None:
        base, turned = change
        needed = 1 + self.remembered + int(np.count_nonzero(turned))
        if needed > len(self.pool):
            self._grow(needed)
        _restack(self.pool, self.ledger, self.top, f_old, alpha, base, turned)
        if len(self.pool) > 3 * (self.remembered + 1):
            self._shrink()

    def turns(self, cell: int, f_c: float) -> list[float]:
        points, node = [], self.top[cell]
        while node:
            points.append(self.pool["f_c"][node])
            node = self.pool["below"][node]
        return points[::-1]

    @property
    def remembered(self) -> int:
        return int(self.ledger[_LIVE])

    def _grow(self, needed: int) -> None:
        if needed > _MAX_NODES:
            raise InputError(
                f"the cells would remember more than the limit of {_MAX_NODES:,} turning points.\n"
                "Split the grid among several Cells."
            )
        pool = np.zeros(min(needed + needed // 2, _MAX_NODES), dtype=_NODE)
        pool.view(np.uint8)[: self.pool.nbytes] = self.pool.view(np.uint8)
        self.pool = pool

    def _shrink(self) -> None:
        used = self.remembered + 1
        pool, top = np.zeros(used + used // 2, dtype=_NODE), np.empty_like(self.top)
        _pack(self.pool, self.top, pool, top)
        self.pool, self.top, self.ledger = pool, top, np.array([0, used, used - 1], np.int64)


@kernel
def _on_leg(alpha: float, turn: float, s_turn: float, f_c: float) -> tuple[float, float]:
    """s_n and |ds_n/dF_c| on the leg that leaves a turning point."""
    width = abs(turn - f_c)
    inverse = 1 / (1 - width + alpha * width)
    return s_turn + alpha * (turn - f_c) * inverse, alpha * inverse * inverse


@kernel
def _reaches(f_c: float, turn: float, draining: bool) -> bool:
    return (f_c == turn) | (draining == (f_c < turn))


@kernel
def _fetch(pool: _Pool, nodes: IndexArray, f_c: FloatArray, s_n: FloatArray) -> None:
    for i in range(len(nodes)):
        f_c[i], s_n[i] = pool[nodes[i]].f_c, pool[nodes[i]].s_n


@kernel
def _look(pool: _Pool, nodes: IndexArray, f_c: FloatArray, below: IndexArray) -> None:
    for i in range(len(nodes)):
        f_c[i], below[i] = pool[nodes[i]].f_c, pool[nodes[i]].below


@kernel
def _listed(node_of: IndexArray, chosen: BoolArray) -> tuple[IndexArray, IndexArray, int]:
    """The chosen cells, their nodes, and their number."""
    cells, nodes, count = np.empty_like(node_of), np.empty_like(node_of), np.uint32(0)
    for cell in range(len(node_of)):
        cells[count], nodes[count] = cell, node_of[cell]
        count = np.uint32(count + chosen[cell])
    return cells, nodes, int(count)


@kernel
def _keep(cells: IndexArray, nodes: IndexArray, again: BoolArray, count: int) -> int:
    """Shorten a list of cells, and that of their nodes."""
    kept = np.uint32(0)
    for place in range(count):
        cells[kept], nodes[kept] = cells[place], nodes[place]
        kept = np.uint32(kept + again[place])
    return int(kept)


@kernel
def _find_legs(
    pool: _Pool,
    top: IndexArray,
    f_old: FloatArray,
    f_new: FloatArray,
    draining: BoolArray,
    base: IndexArray,
    turned: BoolArray,
) -> None:
    """A cell that reaches the last turning point ahead of it closes a loop, and may close more."""
    ahead, beyond = np.empty_like(top), np.empty_like(top)
    turn, closes, count = np.empty_like(f_old), np.empty_like(turned), len(top)
    _look(pool, top, turn, ahead)
    for i in range(count):
        drained = f_old[i] <= turn[i]
        draining[i] = drains = (f_new[i] < f_old[i]) | ((f_new[i] == f_old[i]) & drained)
        turned[i] = drains != drained
    for i in range(count):
        node, below = top[i], ahead[i]
        base[i], ahead[i] = node, node if turned[i] else below
    _look(pool, ahead, turn, beyond)
    for i in range(count):
        closes[i] = reached = _reaches(f_new[i], turn[i], draining[i])
        turned[i] &= not reached
    cells, beyond, count = _listed(beyond, closes)
    while count:
        for place in range(count):
            base[cells[place]] = beyond[place]
        _look(pool, beyond[:count], turn, ahead)
        _look(pool, ahead[:count], turn, beyond)
        for place in range(count):
            cell = cells[place]
            closes[place] = (base[cell] != 0) & _reaches(f_new[cell], turn[place], draining[cell])
        count = _keep(cells, beyond, closes, count)


@kernel
def _climb(
    alpha: FloatArray,
    turn: FloatArray,
    f_old: FloatArray,
    f_new: FloatArray,
    turned: BoolArray,
    s_n: FloatArray,
    steepness: FloatArray,
) -> None:
    """Take s_n from each cell's base to its new F_c, by way of the old one if it has turned."""
    for i in range(len(s_n)):
        old, start = f_old[i], turn[i]
        corner = old if turned[i] else start
        s_corner = _on_leg(alpha[i], start, s_n[i], corner)[0]
        s, steepness[i] = _on_leg(alpha[i], corner, s_corner, f_new[i])
        s_n[i] = min(max(s, 0.0), 1.0)


@kernel
def _invert(
    pool: _Pool,
    top: IndexArray,
    alpha: FloatArray,
    f_old: FloatArray,
    s_old: FloatArray,
    s_n: FloatArray,
    f_new: FloatArray,
) -> None:
    """The F_c at which each cell has s_n. Loops close in the same order in s_n as in F_c."""
    for i in range(len(top)):
        s, sign = s_n[i], 1.0 if s_n[i] > s_old[i] else -1.0
        node = top[i]
        if (sign > 0) == (f_old[i] <= pool[node].f_c):
            turn, s_turn, ahead = pool[node].f_c, pool[node].s_n, pool[node].below
        else:
            turn, s_turn, ahead = f_old[i], s_old[i], node
        passed = f_old[i]
        while ahead and sign * (s - pool[ahead].s_n) >= 0:
            passed, node = pool[ahead].f_c, pool[ahead].below
            turn, s_turn, ahead = pool[node].f_c, pool[node].s_n, pool[node].below
        rise = abs(s - s_turn)
        f = turn - sign * rise / (alpha[i] + (1 - alpha[i]) * rise)
        # Rounding must not take F_c out of this stretch of the leg.
        if sign > 0:
            f_new[i] = min(max(f, pool[ahead].f_c if ahead else 0.0), passed)
        else:
            f_new[i] = max(min(f, pool[ahead].f_c), passed)


@kernel
def _restack(
    pool: _Pool,
    ledger: IntArray,
    top: IndexArray,
    f_old: FloatArray,
    alpha: FloatArray,
    base: IndexArray,
    turned: BoolArray,
) -> None:
    """Make the changes that ``_find_legs`` found. The pool must have room for them."""
    for first in range(0, len(top), _BLOCK):
        part = slice(first, first + _BLOCK)
        _pop(pool, ledger, top[part], base[part])
        _push(pool, ledger, top[part], f_old[part], alpha[part], turned[part])


@kernel
def _pop(pool: _Pool, ledger: IntArray, top: IndexArray, base: IndexArray) -> None:
    again, below, free = top != base, np.empty_like(top), np.uint32(ledger[_FREE])
    cells, nodes, count = _listed(top, again)
    while count:
        for place in range(count):
            below[place] = pool[nodes[place]].below
        for place in range(count):
            pool[nodes[place]].below, free = free, nodes[place]
            again[place] = below[place] != base[cells[place]]
        ledger[_LIVE] -= count
        nodes, below = below, nodes
        count = _keep(cells, nodes, again, count)
    for cell in range(len(top)):
        top[cell] = base[cell]
    ledger[_FREE] = free


@kernel
def _push(
    pool: _Pool,
    ledger: IntArray,
    top: IndexArray,
    f_old: FloatArray,
    alpha: FloatArray,
    turned: BoolArray,
) -> None:
    cells, nodes, count = _listed(top, turned)
    turn, s_turn = np.empty(count), np.empty(count)
    _fetch(pool, nodes[:count], turn, s_turn)
    free, unused = np.uint32(ledger[_FREE]), ledger[_UNUSED]
    for place in range(count):
        if free:
            new, free = free, pool[free].below
        else:
            new, unused = np.uint32(unused), unused + 1
        cell = cells[place]
        pool[new].s_n = _on_leg(alpha[cell], turn[place], s_turn[place], f_old[cell])[0]
        pool[new].f_c, pool[new].below, top[cell] = f_old[cell], nodes[place], new
    ledger[_FREE], ledger[_UNUSED] = free, unused
    ledger[_LIVE] += count


@kernel
def _pack(pool: _Pool, top: IndexArray, packed: _Pool, packed_top: IndexArray) -> None:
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
