"""Adding some trees to the tallies of a mean.

Its tallies are named by its prefix and one of these. Each comes into being when a tree first adds
to it, so a missing one is 0.

- ``sum.PLACE``: by step and column, the change in one place of the exact sum
- ``size.PLACE``: trees by the largest magnitude of their values, within that place's range,
  in one row for all groups
- ``negative``: whether any value is below 0, as a count of them
- ``counted``: by step, the change in the trees that count, where not all do
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.ensemble.means import digits
from branchsim.ensemble.means.mean import F_C, Mean, name_of
from branchsim.trees.blocks import SIZE, Filled, Values

_VALUES_AT_ONCE = 2**16  # stay in the cache
_VOLUME = "volume of the pore"

Rows = Iterator[tuple[str, IntArray]]
"""Tallies by name, each with a row for every group, or with one for all."""


@dataclass(frozen=True)
class _Spells:
    """Each row is a spell of steps, from a start up to a stop, in which a tree stays as it is.

    For a mean over pores, it is one in which a pore of that tree holds n.
    """

    tree: IntArray
    start: IntArray
    stop: IntArray
    values: Mapping[str, FloatArray]

    def __getitem__(self, rows: slice | BoolArray | IntArray) -> "_Spells":
        values = {name: column[rows] for name, column in self.values.items()}
        return _Spells(self.tree[rows], self.start[rows], self.stop[rows], values)


def row_shape(mean: Mean, name: str, f_c: FloatArray) -> tuple[int, ...] | None:
    """The shape of one group's row in a tally, or None if the mean has no tally of this name."""
    steps = mean.steps(f_c)
    shapes = {"negative": (), "counted": (steps,)}
    for place in range(digits.PLACES):
        shapes[f"sum.{place}"] = (steps, max(mean.columns, 1))
        shapes[f"size.{place}"] = (digits.SIZES_PER_PLACE,)
    return shapes.get(name.removeprefix(mean.prefix))


def tallies_of(mean: Mean, trees: Values, groups: int, f_c: FloatArray) -> Rows:
    """What the trees add to each tally. A name may come more than once."""
    for name, rows in _all(mean, trees, groups, f_c):
        if rows.any():
            yield mean.prefix + name, rows


def _all(mean: Mean, trees: Values, groups: int, f_c: FloatArray) -> Rows:
    steps, sizes = mean.steps(f_c), np.full(len(trees.group), -1)
    for spells in _pieces(mean, _spells(mean, trees, steps), f_c):
        values, group = _values(mean, spells), trees.group[spells.tree]
        digits.note_largest(values.view(np.int64), spells.tree, sizes)
        yield from _sums(values, spells, group, groups, steps)
        if values.min() < 0:
            yield "negative", np.bincount(group, (values < 0).sum(axis=1), groups).astype(np.int64)
        if mean.condition:
            starts, stops = (
                _count(group, at, groups, steps + 1) for at in (spells.start, spells.stop)
            )
            yield "counted", (starts - stops)[:, :steps]
    yield from _sizes(sizes[sizes >= 0])


def _spells(mean: Mean, trees: Values, steps: int) -> _Spells:
    """The spells of these trees that count for the mean."""
    if mean.by_pore:
        return _spells_of_pores(mean, trees.filled)
    fixed = {name_of(v): trees.fixed[v] for v in mean.variables if v in trees.fixed}
    moving = {name_of(v): trees.moving[v] for v in mean.variables if v in trees.moving}
    if not moving:
        tree = np.arange(len(trees.group))
        return _Spells(tree, np.zeros_like(tree), np.full_like(tree, steps), fixed)
    values = {name: column[trees.tree] for name, column in fixed.items()} | moving
    spells = _Spells(trees.tree, trees.step, np.minimum(trees.until, steps), values)
    if mean.condition:
        return spells[(spells.start < steps) & ~np.isnan(values[mean.condition])]
    return spells


def _spells_of_pores(mean: Mean, filled: Filled) -> _Spells:
    """The parts of the pores' spells that lie within the mean's windows."""
    assert mean.windows is not None
    parts = []
    for opens, closes in mean.windows(filled.size):
        start, stop = np.maximum(filled.start, opens), np.minimum(filled.stop, closes)
        rows = np.flatnonzero(start < stop)
        parts.append((rows, start[rows], stop[rows]))
    rows, start, stop = map(np.concatenate, zip(*parts, strict=True))
    values = {SIZE: filled.size[rows], _VOLUME: filled.volume[rows].astype(float)}
    return _Spells(filled.tree[rows], start, stop, values)


def _pieces(mean: Mean, spells: _Spells, f_c: FloatArray) -> Iterator[_Spells]:
    at_each_step = F_C in mean.variables
    values_per_spell = max(mean.columns, 1) * (mean.steps(f_c) if at_each_step else 1)
    length = max(1, _VALUES_AT_ONCE // values_per_spell)
    for first in range(0, len(spells.tree), length):
        piece = spells[first : first + length]
        yield _step_by_step(piece, f_c) if at_each_step else piece


def _step_by_step(spells: _Spells, f_c: FloatArray) -> _Spells:
    lengths = spells.stop - spells.start
    each = spells[np.repeat(np.arange(len(lengths)), lengths)]
    step = each.start + np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return replace(each, start=step, stop=step + 1, values={**each.values, F_C: f_c[step]})


def _values(mean: Mean, spells: _Spells) -> FloatArray:
    """The values of the mean's function, with a row for each spell and at least one column."""
    if mean.function is None:
        [values] = spells.values.values()
    else:
        with np.errstate(all="ignore"):
            values = np.asarray(mean.function(spells.values))
            if mean.by_pore:
                values = values * spells.values[_VOLUME]
    rows = len(spells.tree)
    shape = (rows, mean.columns) if mean.columns else (rows,)
    return np.array(np.broadcast_to(values, shape), dtype=float, order="C").reshape(rows, -1)


def _sums(values: FloatArray, spells: _Spells, group: IntArray, groups: int, steps: int) -> Rows:
    bits = values.view(np.int64)
    places = digits.places_of(bits)
    changes = np.zeros((groups, steps + 1, values.shape[1], len(places)), dtype=np.int64)
    digits.add_digits(bits, group, spells.start, spells.stop, places.start, changes)
    for index, place in enumerate(places):
        yield f"sum.{place}", changes[:, :steps, :, index]


def _sizes(sizes: IntArray) -> Rows:
    if len(sizes):
        width = digits.SIZES_PER_PLACE
        places = range(sizes.min() // width, sizes.max() // width + 1)
        counts = np.bincount(sizes - places.start * width, minlength=len(places) * width)
        for place, rows in zip(places, counts.reshape(-1, 1, width), strict=True):
            yield f"size.{place}", rows


def _count(group: IntArray, slot: IntArray, groups: int, slots: int) -> IntArray:
    return np.bincount(group * slots + slot, minlength=groups * slots).reshape(groups, slots)
