"""The value of an integral, for every value of the names in it at once."""

from typing import TYPE_CHECKING

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.notation.nodes import Binder, Integral, Name, Node, Number, ends, walk
from branchsim.notation.numerics.arithmetic import Bounded
from branchsim.notation.numerics.jumps import Branch, cut_at_changes, panels_between
from branchsim.notation.numerics.plans import hoisted, switches
from branchsim.notation.numerics.quadrature import Integrand, Panels, integrate, roughly
from branchsim.notation.numerics.rows import Rows, batches

if TYPE_CHECKING:
    from branchsim.notation.numerics.evaluation import Evaluator, Names

_POINTS_IN_A_ROW = 24  # about as many as a smooth integrand needs
_ROUNDED = 2e-15  # the relative error of the ends of a panel


def integral(evaluator: "Evaluator", node: Integral, names: "Names") -> Bounded:
    """The integral over a finite range, or NaN where it does not converge."""
    low, high = (evaluator.bounded(end, names) for end in ends(node))
    node, constants = hoisted(node)
    found = {name: evaluator.bounded(part, names) for part, name in constants.items()}
    table = Rows(evaluator, node, found, low.value, high.value, low.error + high.error)
    start, end, slip = table.ends
    lesser, greater = np.minimum(start, end), np.maximum(start, end)
    value, error, size = totals = np.full((3, len(start)), np.nan)
    rows = np.flatnonzero(np.isfinite(end - start))
    if table.only_ends_differ and len(rows) > 1:
        totals[:, rows] = _from_pieces(table, node, lesser[rows], greater[rows])
        rows = rows[np.isnan(value[rows])]
    totals[:, rows] = _directly(table, node, rows, lesser[rows], greater[rows])
    from_ends = np.where(start == end, 0, size * slip / (greater - lesser))
    table.results[:] = np.where(end < start, -value, value), error + from_ends
    return table.gathered()


def _from_pieces(table: Rows, node: Integral, low: FloatArray, high: FloatArray) -> FloatArray:
    """Integrals of one function, as differences of its running total. NaN if digits are lost.

    An inner integral of a tabulated ℓ would otherwise cross the whole table for every outer point.
    """
    points, places = np.unique(np.concatenate([low, high]), return_inverse=True)
    first, last = places.reshape(2, -1)
    pieces = _directly(table, node, np.zeros(len(points) - 1, int), points[:-1], points[1:])
    running = np.pad(pieces.cumsum(axis=1), ((0, 0), (1, 0)))
    value, error, size = running[:, last] - running[:, first]
    cancelled = _ROUNDED * running[2, last]
    return np.array([np.where(cancelled < 1e-11 * size, value, np.nan), error + cancelled, size])


def _directly(
    table: Rows, node: Integral, rows: IntArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """For each row: the integral from low to high, its error, and the integral of its size."""
    totals = np.empty((3, len(rows)))
    for part in batches(np.arange(len(rows)), _POINTS_IN_A_ROW + len(table.evaluator.scope.breaks)):
        some = rows[part]
        panels = _smooth_panels(table, node, some, low[part], high[part])
        value, error = table.at(node.body, some[panels.owner], panels.nodes())
        slip = _ROUNDED * np.abs(panels.high) / (panels.high - panels.low)
        noise = roughly(error + slip[:, None] * np.abs(value), panels, len(some))
        totals[:, part] = integrate(_function(table, node.body, some), panels, noise)
    return totals


def _smooth_panels(
    table: Rows, node: Integral, rows: IntArray, low: FloatArray, high: FloatArray
) -> Panels:
    """The range of each row, cut wherever the integrand may jump, kink or peak."""
    breaks = np.sort(table.evaluator.scope.breaks)
    variable, own = Name(node.variable), node.body.variables
    # Some cuts can be read off. The rest are searched for.
    known = [end for part in walk(node.body) if isinstance(part, Binder) for end in ends(part)]
    cuts, searched = [], []
    for switch in switches(node):
        kind, *sides = switch
        is_simple = all(isinstance(side, Name | Number) for side in sides)
        if is_simple and kind == "sign":
            known += sides
        elif is_simple and kind == "cell":
            cuts = [breaks[None, (breaks > low.min()) & (breaks < high.max())]]
        elif variable.name in switch.difference.variables <= own:
            searched.append(switch)
    for cut in dict.fromkeys(known):
        if cut.variables <= own - {variable.name}:
            cuts.append(table.at(cut, rows, np.zeros((len(rows), 1)), quickly=True).value)

    panels = panels_between(low, high, cuts)
    branches: dict[str, Branch] = {"sign": np.sign, "floor": np.floor, "cell": breaks.searchsorted}
    for switch in searched:
        difference = _function(table, switch.difference, rows)
        panels = cut_at_changes(panels, difference, branches[switch.kind])
    return panels


def _function(table: Rows, body: Node, rows: IntArray) -> Integrand:
    return lambda points, owner: table.at(body, rows[owner], points, quickly=True).value
