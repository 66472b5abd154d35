"""One leg under each rule, in a pass or two over the pores, whatever the number of steps.

A rule fills ``pores.own`` and ``pores.passed``. ``LEGS`` lists those that are built in.
"""

from collections.abc import Callable

from numpy import uint32, uint64

from branchsim._jit import part
from branchsim._types import IndexArray, IntArray
from branchsim.trees.kernel.intervals import span
from branchsim.trees.kernel.tallies import Plan, Pores


@part
def inlet(pores: Pores, rows: int, plan: Plan, leg: int, trapped: IntArray) -> None:
    """A pore fills at the later of the step at which the invader passes its parent and the step at
    which its own size gives way. One that holds the invading phase already lets it through at once.
    """
    parent, _, size_class, _, _, invaded, passed, own, _ = pores
    gives_way = plan.gives_way[leg]
    passed[0] = plan.first_step[leg]
    for pore in span(1, rows):
        own[pore] = step = gives_way[size_class[pore]]
        wait = uint32(step & (invaded[pore] - 1))  # none if it is held
        passed[pore] = max(passed[parent[pore]], wait)


@part
def interface(pores: Pores, rows: int, plan: Plan, leg: int, trapped: IntArray) -> None:
    """As ``inlet``, but invader that was left in a pore's own subtree may touch it first."""
    parent, _, size_class, _, _, invaded, passed, own, wait = pores
    gives_way, first, never = plan.gives_way[leg], plan.first_step[leg], uint32(plan.never)
    for pore in span(1, rows):
        own[pore] = step = gives_way[size_class[pore]]
        wait[pore] = step & (invaded[pore] - 1)
        passed[pore] = never - invaded[pore] * (never - first)
    passed[0] = first
    for back in span(1, rows if leg else 1):  # nothing is left behind before the first leg
        child = uint64(rows) - back
        passed[parent[child]] = min(passed[parent[child]], max(passed[child], wait[child]))
    for pore in span(1, rows):
        passed[pore] = max(min(passed[parent[pore]], passed[pore]), wait[pore])


@part
def snap_off(pores: Pores, rows: int, plan: Plan, leg: int, trapped: IntArray) -> None:
    """Drainage is that of ``inlet``. In imbibition w is everywhere, but n needs a way out."""
    if plan.drains_first == (leg % 2 == 0):
        inlet(pores, rows, plan, leg, trapped)
        if leg:  # nothing is trapped before the first leg
            _rejoin(pores, rows, trapped)
    else:
        _snap(pores, rows, plan, leg, trapped)


@part
def _rejoin(pores: Pores, rows: int, trapped: IntArray) -> None:
    """The n that was cut off from the inlet is trapped no longer once the invader reaches it."""
    parent, _, _, _, volume, holds_n, passed, _, joined = pores
    later = _after_first_pores(parent, rows)
    for pore in span(1, later):
        joined[pore] = holds_n[pore]
    for pore in span(later, rows):
        joined[pore] = joined[parent[pore]] & holds_n[pore]
        trapped[passed[pore]] -= volume[pore] * (holds_n[pore] ^ joined[pore])


@part
def _after_first_pores(parent: IndexArray, rows: int) -> int:
    """The row at which the later pores begin.

    The first pores have the inlet for a way out, and so need no look at a parent.
    """
    first, later = 0, rows
    while later - first > 1:
        middle = (first + later) // 2
        first, later = (first, middle) if parent[middle] else (middle, later)
    return later


@part
def _snap(pores: Pores, rows: int, plan: Plan, leg: int, trapped: IntArray) -> None:
    """A pore empties when its size gives way, unless a pore on its way out has emptied before.

    Of a pore and those on its way out, its neck is the first to hold w. Pores give way in order of
    their true sizes, which may lie within one step.
    """
    parent, size, size_class, _, volume, holds_w, passed, own, neck = pores
    gives_way, never = plan.gives_way[leg], uint32(plan.never)
    later = _after_first_pores(parent, rows)
    for pore in span(1, rows):
        own[pore] = gives_way[size_class[pore]]
    for pore in span(1, rows):
        passed[pore], neck[pore] = own[pore] & (holds_w[pore] - 1), pore
    for pore in span(later, rows):
        before = neck[parent[pore]]
        cut = passed[before]  # 0 if the way out was cut before this leg
        stays = ((cut == 0) | (size[before] < size[pore])) & (holds_w[pore] == 0)
        passed[pore] = max(passed[pore], uint32(stays * never))
        neck[pore] = uint32(pore) + stays * (before - uint32(pore))
        trapped[cut] += stays * volume[pore]


Leg = Callable[[Pores, int, Plan, int, IntArray], None]
LEGS: dict[str, Leg] = {"inlet": inlet, "interface": interface, "snap-off": snap_off}
