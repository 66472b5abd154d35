"""The least and greatest value of an expression over a range of F, by interval arithmetic.

Sampling can step over a narrow spike, and these bounds cannot. They only say where to look: a
medium is refused for its values, never for its bounds.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np

from branchsim._types import FloatArray
from branchsim.notation import Node, Scope, evaluate
from branchsim.notation.nodes import Apply
from branchsim.notation.operations import OPERATIONS

Range = tuple[FloatArray, FloatArray]

# Where a function of one argument turns or has a pole: the first such value, and the period.
_TURNS = {"sin": (np.pi / 2, np.pi), "cos": (0.0, np.pi), "tan": (np.pi / 2, np.pi)}
_FOLDED = ("min", "max", "clip", "and", "or")


def bounds(node: Node, ends: tuple[Mapping[str, FloatArray], ...]) -> Range:
    """The least and the greatest value that an expression can take in each range of F.

    ``ends`` gives the variables, which are monotone in F, at the two ends of each range.
    """
    if not isinstance(node, Apply):
        return _hull([evaluate(node, Scope(end)) for end in ends])
    name, parts = node.operation, [bounds(argument, ends) for argument in node.arguments]
    with np.errstate(all="ignore"):
        return _applied(name, parts)


def _applied(name: str, parts: list[Range]) -> Range:
    """The range of an operation, given the ranges of its arguments.

    Between its turning points, every operation takes its extremes at the corners.
    """
    function, (low, high) = OPERATIONS[name], parts[0]
    if name == "where":
        never, always = (low == 0) & (high == 0), (low > 0) | (high < 0)
        sides = [np.where(never, np.nan, end) for end in parts[1]]
        return _hull(sides + [np.where(always, np.nan, end) for end in parts[2]])
    if name in _FOLDED:
        return _hull([function(*side) for side in zip(*parts, strict=True)])
    values = [function(*corner) for corner in product(*parts)]
    if name in ("abs", "cosh", "not", "^", "pow"):
        values += [function(np.clip(0, low, high), *rest) for rest in product(*parts[1:])]
    elif name in ("==", "!="):
        shared = np.maximum(low, parts[1][0])
        values.append(function(np.minimum(shared, high), np.minimum(shared, parts[1][1])))
    elif name in _TURNS:
        first, period = _TURNS[name]
        turn = first + period * np.ceil((low - first) / period)
        values += [function(np.minimum(x, high)) for x in (turn, turn + period)]
        if name == "tan":
            values += [np.where(turn <= high, side * np.inf, np.nan) for side in (-1, 1)]
    elif name == "/":
        pole = np.where((parts[1][0] <= 0) & (parts[1][1] >= 0), np.inf, np.nan)
        values += [side * np.sign(top) * pole for top in parts[0] for side in np.sign(parts[1])]
    return _hull(values)


def _hull(values: list[FloatArray]) -> Range:
    stacked = np.array(np.broadcast_arrays(*values), dtype=float)
    return np.fmin.reduce(stacked), np.fmax.reduce(stacked)
