"""Branch and bound: cut the unknowns' ranges into boxes, and drop each in which no value can fit.

Whatever fits lies in the boxes that are left. So their extent is an interval for each unknown,
however early the work stops, and no value fits once none is left.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import numpy as np

from branchsim._types import BoolArray, FloatArray
from branchsim.claims.unknowns.boxes import Boxes
from branchsim.claims.unknowns.constraints import Constraint, Unknowns
from branchsim.claims.unknowns.enclosures import Scaled
from branchsim.claims.unknowns.intervals import ALWAYS, NEVER, Interval, hull

_AT_ONCE = 2**14  # numbers in an array, which then stays in the processor's cache
_FEWEST_AT_ONCE = 8  # boxes
_MOST_BOXES = 4000  # past which they only multiply
_ROUNDS = 60  # for each unknown
_SPARE = 0.05  # the share of its width by which an interval may be wider than it need be
_NO_VALUE = 1e3  # the misfit of a cell in which the claim has no value
_FAR = 1e6
_LARGEST = 1e300  # stands for ∞, up to which A·exp(−A) would have no bound


class Search:
    """The values within ``ranges`` that may meet all the ``constraints``."""

    @np.errstate(all="ignore")
    def __init__(
        self, constraints: Sequence[Constraint], ranges: Mapping[str, tuple[float, float]]
    ) -> None:
        self.constraints, self.names = constraints, list(ranges)
        self.least, self.most = np.clip([*ranges.values()], -_LARGEST, _LARGEST).T
        sectors = Boxes.covering(len(ranges))
        self.boxes, self._misfits = sectors[:0], np.zeros((0, 2))
        for start in range(0, len(sectors), self._at_once):
            some = sectors[start : start + self._at_once]
            self._add(some[self._doubt(some) > 0])

    @property
    def _at_once(self) -> int:
        return max(_AT_ONCE // sum(one.cost for one in self.constraints), _FEWEST_AT_ONCE)

    def starts(self) -> Iterator[FloatArray]:
        """Ever better points from which to fit, until no box is left or the work runs out."""
        best, due, waiting = np.inf, 1, None
        for done in range(_ROUNDS * len(self.names)):
            if not len(self.boxes):
                break
            # The boxes that fit best may lead to a fit, and the largest to one that is elsewhere.
            ranks = (_ranks(key) for key in (self._misfits[:, 0], self.boxes.cuts.sum(axis=1)))
            if not self._cut(np.minimum(*ranks), np.asarray(self.boxes.can_be_cut.any(axis=1))):
                break
            if len(self.boxes) and self._misfits[:, 0].min() < 0.9 * best:
                place = self._misfits[:, 0].argmin()
                best, waiting = self._misfits[place, 0], self._centres(self.boxes)[place]
            if waiting is not None and done >= due:
                yield waiting
                due, waiting = 1 + done * 3 // 2, None
        if waiting is not None:
            yield waiting

    @np.errstate(all="ignore")
    def extent(self, fit: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Bounds on each unknown, close about those values that fit. ``fit`` is one that does."""
        reached = np.concatenate([-fit, fit])  # by values that fit, downwards and then upwards
        for _ in range(_ROUNDS * len(self.names)):
            fitting = self._centres(self.boxes)[self._misfits[:, 1] <= 1]
            low, high = self._values(self.boxes)
            far, near = np.hstack([-low, high]), np.hstack([-high, low])
            is_settled = ~self.boxes.can_be_cut.any(axis=1, keepdims=True) | (near > 1e100)
            found = [
                reached[None],
                np.hstack([-fitting, fitting]),
                np.where(is_settled, far, -np.inf),
            ]
            reached = np.vstack(found).max(axis=0)
            width = np.nan_to_num(np.add(*reached.reshape(2, -1)), posinf=np.inf)
            spare = np.tile(_SPARE * np.minimum(width, np.maximum(abs(fit), 1)), 2)
            sticks_out = far > reached + spare + 1e-7 * abs(reached)
            ranks = [_ranks(-inner, -outer) for inner, outer in zip(near.T, far.T, strict=True)]
            urgency = np.where(sticks_out, np.transpose(ranks), np.inf).min(axis=1, initial=np.inf)
            if not self._cut(urgency, sticks_out.any(axis=1)):
                break
        low, high = self._values(self.boxes)
        low, high = np.vstack([low, fit]).min(axis=0), np.vstack([high, fit]).max(axis=0)
        return np.where(low > -_LARGEST, low, -np.inf), np.where(high < _LARGEST, high, np.inf)

    @np.errstate(all="ignore")
    def residuals(self, points: FloatArray) -> FloatArray:
        """For each point, the gap in each cell as a share of what the trees' errors allow."""
        unknowns, parts = self._named(points, points), []
        for constraint in self.constraints:
            exact, bounds = (
                reduce(hull, constraint.gaps(unknowns, exact=flag)) for flag in (True, False)
            )
            gap = np.where(exact.defined == NEVER, np.nan, (exact.low + exact.high) / 2)
            allowed = np.where(gap > 0, gap - bounds.low, bounds.high - gap)
            allowed = np.maximum(allowed, (bounds.high - bounds.low) / 2) + 1e-12
            residuals = np.where(gap * constraint.side > 0, 0.0, gap / allowed)
            parts.append(np.broadcast_to(residuals, (len(points), residuals.shape[-1])))
        return np.hstack(parts)

    @np.errstate(all="ignore")
    def _cut(self, order: FloatArray, wanted: BoolArray) -> bool:
        """Cut the first few ``wanted`` boxes, each along the coordinate that tells the most."""
        count = len(self.names)
        taken = np.argsort(np.where(wanted, order, np.inf))[: min(wanted.sum(), self._at_once)]
        if not len(taken) or len(self.boxes) > _MOST_BOXES:
            return False
        boxes, is_left = self.boxes[taken], ~np.isin(np.arange(len(self.boxes)), taken)
        self.boxes, self._misfits = self.boxes[is_left], self._misfits[is_left]
        # While the boxes are few, it costs no more to cut each in four or eight.
        halvings = int(np.clip(np.log2(self._at_once / len(boxes) / count), 1, 4 - min(count, 2)))
        ways = [reduce(Boxes.halves, [axis] * halvings, boxes) for axis in range(count)]
        pieces = reduce(Boxes.__add__, ways)
        doubt = self._doubt(pieces).reshape(count, -1, len(boxes))
        merit = doubt.mean(axis=1) * (1 + 0.02 * boxes.cuts.T)  # no coordinate waits for ever
        axis = np.where(boxes.can_be_cut.T, merit, np.inf).argmin(axis=0)
        self._add(pieces[((doubt > 0) & (axis == np.arange(count)[:, None, None])).ravel()])
        return True

    def _add(self, boxes: Boxes) -> None:
        sizes = abs(self.residuals(self._centres(boxes)))
        typical = np.sqrt(np.square(np.nan_to_num(sizes, nan=_NO_VALUE).clip(0, 1e100)).sum(axis=1))
        worst = np.fmax.reduce(sizes, axis=1, initial=0) + np.isnan(sizes).all(axis=1) * _NO_VALUE
        self.boxes += boxes
        self._misfits = np.vstack([self._misfits, np.column_stack([typical, worst])])

    def _doubt(self, boxes: Boxes) -> FloatArray:
        """0 for a box that is ruled out. For any other it grows with the width of its gaps."""
        low, high = self._values(boxes)
        doubt = self._doubt_given(self._named(low, high), None) * (low <= high).all(axis=1)
        are_large = (doubt > 0) & (boxes.powers < 0).any(axis=(1, 2))
        if are_large.any():
            large = boxes[are_large]
            signs, powers = large.signs.T[..., None], large.powers.swapaxes(0, 1)
            scaled = map(Scaled, map(Interval, signs, signs), powers)
            again = self._doubt_given(dict(zip(self.names, scaled, strict=True)), large)
            doubt[are_large] = np.minimum(doubt[are_large], again)
        return np.asarray(doubt)

    def _doubt_given(self, unknowns: Unknowns, boxes: Boxes | None) -> FloatArray:
        count = len(next(iter(unknowns.values())).interval.low)
        is_out, widths = np.zeros(count, bool), [np.ones((count, 1))]
        for constraint in self.constraints:
            gaps, side = list(constraint.gaps(unknowns, boxes)), constraint.side
            fails = [(gap.low > 0) & (side <= 0) | (gap.high < 0) & (side >= 0) for gap in gaps]
            low, high, defined = reduce(hull, gaps)
            failing = reduce(np.logical_and, fails) | (defined == NEVER)
            # The judge passes over a 0/0, but a claim must have a value in most cells.
            is_out |= (failing & (defined == ALWAYS)).any(axis=-1)
            is_out |= 2 * failing.sum(axis=-1) > failing.shape[-1]
            is_out |= constraint.out_of_shape(unknowns, boxes)
            width = np.nan_to_num(high - low, nan=_FAR).clip(1 / _FAR**2, _FAR)
            widths.append(np.broadcast_to(width, (count, width.shape[-1])))
        return np.where(is_out, 0.0, np.exp(np.log(np.hstack(widths)).mean(axis=1)))

    def _named(self, low: FloatArray, high: FloatArray) -> Unknowns:
        intervals = map(Interval, low.T[..., None], high.T[..., None])
        return dict(zip(self.names, map(Scaled, intervals), strict=True))

    def _values(self, boxes: Boxes) -> tuple[FloatArray, FloatArray]:
        low, high = boxes.values
        return np.maximum(low, self.least), np.minimum(high, self.most)

    def _centres(self, boxes: Boxes) -> FloatArray:
        return np.clip(boxes.centres, self.least, self.most)


def _ranks(*keys: FloatArray) -> FloatArray:
    """Each item's place when they are sorted by the last key, and then by those before it."""
    return np.argsort(np.lexsort(keys)).astype(float)
