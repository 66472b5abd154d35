"""A claim with unknowns, rewritten as formulas that can be 0 wherever the unknowns are true.

In these, each measured quantity stands for any value in its band. The bands all hold together but
for the trial's level, and so true values are ruled out with no greater chance than that.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._types import FloatArray, IntArray
from branchsim.claims.algebra import linear
from branchsim.claims.calculus.curves import EVERY_STEP, Curve, powers_of
from branchsim.claims.calculus.formulas import stand_ins
from branchsim.claims.delta import Range
from branchsim.claims.judging.spans import claimed_steps
from branchsim.claims.language import scope_of
from branchsim.claims.measurable import Measurement, threshold_for
from branchsim.claims.unknowns.boxes import Boxes
from branchsim.claims.unknowns.enclosures import PANELS, Enclosure, Scaled
from branchsim.claims.unknowns.intervals import ALWAYS, ANYTHING, Interval, chosen, hull, operated
from branchsim.notation import Apply, Binder, Name, Node, Number, Scope, applied, evaluate, walk
from branchsim.notation.nodes import ONE
from branchsim.notation.numerics.plans import written_out

if TYPE_CHECKING:
    from branchsim.claims.judging.trials import Trial

Unknowns = Mapping[str, Scaled]

_FIRST_CELLS, _MORE_CELLS = 64, 16
_JUMP = 2  # times the noise in a step's change, from which its roughness may be a jump


class AtSteps:
    """The gap between a claim's sides, in some of its cells. Any cells give a valid test."""

    def __init__(self, trial: Trial, measured: Mapping[str, Measurement], level: float) -> None:
        self.side, self._unknowns = trial.relation.side, trial.claim.unknowns
        self._ranges = _ranges(trial, measured, _threshold(trial, measured, level))
        node, self._whole = _gap(trial)
        self._node = _ready(node, self._whole)
        inside = trial.holds_at(trial.f_c[:, None])
        for one in self._ranges.values():
            inside = inside & np.isfinite(one.value + one.below + one.above)
        shapes = map(np.shape, self._whole.values.values())
        self._inside = np.broadcast_to(inside, np.broadcast_shapes(inside.shape, *shapes))
        # The golden ratio spreads the cells evenly, whatever the number of bins.
        usable = np.flatnonzero(self._inside)
        spread = (np.arange(_FIRST_CELLS) * (np.sqrt(5) - 1) / 2 % 1 * len(usable)).astype(int)
        self._use(usable if len(usable) <= _FIRST_CELLS else usable[[*spread, -1]])

    def attend_to(self, deviation: FloatArray) -> None:
        """Add the cells in which the judge has found the widest gaps."""
        sizes = np.where(self._inside, np.nan_to_num(abs(deviation)), 0).ravel()
        worst = np.argsort(-sizes)[:_MORE_CELLS]
        if new := set(worst[sizes[worst] > 0]) - set(self._cells):
            self._use(np.array([*self._cells, *new]))

    def _use(self, cells: IntArray) -> None:
        self._cells = np.unique(cells)
        self._known: dict[tuple[int, int], Scaled] = {}
        values = {n: self._taken(v) if np.ndim(v) else v for n, v in self._whole.values.items()}
        self._scope = replace(self._whole, values=values)
        self._measured = {n: Range(*map(self._taken, one)) for n, one in self._ranges.items()}
        self.cost = max(len(self._cells), 1) * _pieces(self._node)
        """About how many numbers one box takes."""
        self._shape = None
        if not self.side and isinstance(self._node, Apply) and self._node.operation in "+-":
            self._shape = Apply(
                "/", (self._node.arguments[0], self._shaped(self._node.arguments[1]))
            )

    def _shaped(self, node: Node, *, divides: bool = False) -> Node:
        """The node, less any factor that is the same in all cells and cannot make it 0/0."""
        by_cell = {name for name, values in self._scope.values.items() if np.ndim(values)}
        by_cell |= self._measured.keys()
        match node:
            case _ if node.variables.isdisjoint(by_cell):
                return node if divides else ONE
            case Apply("*" | "neg" as operation, factors):
                return Apply(operation, tuple(self._shaped(f, divides=divides) for f in factors))
            case Apply("/", (above, below)):
                parts = self._shaped(above, divides=divides), self._shaped(below, divides=True)
                return Apply("/", parts)
            case Apply("^", (base, exponent)) if exponent.variables.isdisjoint(by_cell):
                if base.variables.isdisjoint({*self._unknowns, *self._measured}):
                    sizes = np.sort(evaluate(base, self._scope), axis=None)
                    if sizes.size and 0 < (middle := float(sizes[sizes.size // 2])) < np.inf:
                        return Apply("^", (Apply("/", (base, Number(middle))), exponent))
        return node

    def out_of_shape(self, unknowns: Unknowns, boxes: Boxes | None) -> Any:
        """For each box, whether no one factor could make the two terms cancel in all cells.

        Cell by cell, A·x^B can be anything as A → ∞ and B → −∞. Only this test rules that out.
        """
        if self._shape is None:
            return False
        names = {**unknowns, **_as_names(self._measured, exact=False)}
        ratio = Enclosure(self._scope, names, self._known, boxes).scaled(self._shape).interval
        low, high, _ = np.atleast_1d(*chosen(ratio.defined == ALWAYS, ratio, ANYTHING))
        return np.fmax.reduce(low, -1, initial=-np.inf) > np.fmin.reduce(high, -1, initial=np.inf)

    def _taken(self, values: Any) -> FloatArray:
        return np.asarray(np.broadcast_to(values, self._inside.shape).ravel()[self._cells])

    def gaps(
        self, unknowns: Unknowns, boxes: Boxes | None = None, *, exact: bool = False
    ) -> Iterator[Interval]:
        """Intervals, one of which holds the gap. ``exact`` leaves out the errors of the trees."""
        names = {**unknowns, **_as_names(self._measured, exact)}
        for side in (1, -1):
            enclosure = Enclosure(self._scope, names, self._known, boxes, side)
            gap = enclosure(self._node)
            yield gap._replace(low=gap.low + np.zeros(len(self._cells)))
            if not np.any(enclosure.divided):
                break


class OverSpans:
    """The integral of y′ − f over spans of 1, 2, 4, … steps, for a differential equation.

    In each step, the integral of f lies between what the midpoint and the trapezoid rule give. That
    holds for a convex or concave f, and for one that jumps.
    """

    def __init__(self, trial: Trial, measured: Mapping[str, Measurement], level: float) -> None:
        form = trial.claim.form
        assert form is not None
        threshold, lead = _threshold(trial, measured, level), form.leads[0]
        self._step, self._claimed = trial.f_c[1] - trial.f_c[0], claimed_steps(trial)[:, 0]
        nodes = np.linspace(trial.f_c[0], trial.f_c[-1], 2 * len(trial.f_c) - 1)
        self._scope = scope_of(trial.medium, {**trial.values, "F_c": nodes})
        factor = trial.formula(form.factors[lead], nodes[:1, None])(stand_ins(measured))
        self.side = trial.relation.side and trial.relation.side * np.sign(
            factor.item() * self._step
        )
        self._known: dict[tuple[int, int], Scaled] = {}

        # y′ − f is a sum of slopes, each with its factor, and a rest.
        rest, self._factors = form.solved_for(lead), {}
        for name in form.factors:
            parts = linear(rest, name)
            assert parts is not None
            self._factors[name], rest = _ready(parts[0], self._scope), parts[1]
        self._rest, self.cost = _ready(rest, self._scope), 4 * len(nodes) * _pieces(rest)
        curves = {n: Curve(one, threshold, self._step, EVERY_STEP) for n, one in measured.items()}
        self._at_nodes = {n: _at_nodes(c) for n, c in curves.items() if n not in form.factors}
        self._ends = _ranges(trial, {name: measured[name] for name in form.factors}, threshold)
        self._jumps = {name: _jumps(curves[name]) for name in form.factors}

    def attend_to(self, deviation: FloatArray) -> None:
        """All of its steps are in use from the start."""

    def out_of_shape(self, unknowns: Unknowns, boxes: Boxes | None) -> Any:
        return False

    def gaps(
        self, unknowns: Unknowns, boxes: Boxes | None = None, *, exact: bool = False
    ) -> Iterator[Interval]:
        """An interval that holds the gap. ``exact`` leaves out the errors of the trees."""
        names = {**unknowns, **_as_names(self._at_nodes, exact)}
        enclosure = Enclosure(self._scope, names, self._known, boxes)
        starts, middles, ends = self._in_steps(enclosure(self._rest))
        trapezoid = operated("*", operated("+", starts, ends), Interval(0.5, 0.5))
        rest = operated("*", hull(trapezoid, middles), Interval(self._step, self._step))
        total = _over_spans(chosen(self._claimed, rest, ANYTHING), np.add, np.add)
        for name, factor in self._factors.items():
            bounds = reduce(hull, self._in_steps(enclosure(factor)))
            bounds = _over_spans(bounds, np.minimum, np.maximum)
            total = operated("+", total, self._along(name, bounds, exact))
        yield total

    def _in_steps(self, at_nodes: Interval) -> list[Interval]:
        """The values at the start, the middle and the end of each step."""
        parts = np.broadcast_arrays(*at_nodes, np.asarray(self._scope.values["F_c"]))[:3]
        places = slice(0, -1, 2), slice(1, None, 2), slice(2, None, 2)
        return [Interval(*(part[..., place] for part in parts)) for place in places]

    def _along(self, name: str, factor: Interval, exact: bool) -> Interval:
        """The integral of factor · dy. A y that turns back adds to it as the factor varies."""
        value, below, above = (part[:, 0] for part in np.broadcast_arrays(*self._ends[name]))
        begin, end = _spans(len(value) - 1)
        jumps, path = (np.append(0, np.cumsum(a)) for a in (self._jumps[name], abs(np.diff(value))))
        change, unsure = value[end] - value[begin], jumps[end] - jumps[begin]
        low, high = change - below[end] - above[begin], change + above[end] + below[begin]
        bounds = Interval(change, change) if exact else Interval(low - unsure, high + unsure)
        back = (path[end] - path[begin] - abs(change)) * (factor.high - factor.low) / 2
        return operated("+", operated("*", factor, bounds), Interval(-abs(back), abs(back)))


Constraint = AtSteps | OverSpans


def constraint_of(trial: Trial, measured: Mapping[str, Measurement], level: float) -> Constraint:
    """What the measurements ask of the trial's unknowns, but for a chance of ``level``."""
    return (OverSpans if trial.claim.form else AtSteps)(trial, measured, level)


def _threshold(trial: Trial, measured: Mapping[str, Measurement], level: float) -> float:
    """Bonferroni's, over every cell of every quantity."""
    if not measured:
        return 0.0
    return threshold_for(measured.values(), level, sum(m.value.size for m in measured.values()))


def _ranges(
    trial: Trial, measured: Mapping[str, Measurement], threshold: float
) -> dict[str, Range]:
    """The band of each quantity, with what the judge allows for rounding and for ≈."""
    ranges = {}
    for name, one in measured.items():
        value, below, above = one.range(threshold)
        spare = trial.relation.allowed(one.unit)[1] if trial.relation.sign == "≈" else 0.0
        spare = spare + 1e-9 * threshold * abs(value)
        ranges[name] = Range(value, below + spare, above + spare)
    return ranges


def _as_names(ranges: Mapping[str, Range], exact: bool) -> dict[str, Scaled]:
    return {
        name: Scaled(Interval(value, value) if exact else Interval(value - below, value + above))
        for name, (value, below, above) in ranges.items()
    }


def _gap(trial: Trial) -> tuple[Node, Scope]:
    """The claim's gap and its scope. Like the judge, it solves for a profile or a lone quantity."""
    claim, given = trial.claim, trial.values
    is_lone = len(trial.measurables) == 1 and not trial.relation.side
    if not (trial.profiles or (is_lone and claim.solved)):
        across = trial.formula(claim.left, trial.f_c[:, None]).fixed
        return Apply("-", (claim.left, claim.right)), scope_of(trial.medium, {**given, **across})

    assert claim.solved is not None
    assert claim.subject is not None
    slope, offset = claim.solved
    gap, rest = Name(claim.subject), applied("/", offset, slope)
    if not trial.profiles:
        across = trial.formula(rest, trial.f_c[:, None]).fixed
        return Apply("+", (gap, rest)), scope_of(trial.medium, {**given, **across})
    terms: list[Node] = [gap]
    for name in trial.profiles.keys() - {claim.subject}:
        parts = linear(rest, name)
        assert parts is not None
        terms.append(applied("*", parts[0], Name(name)))
        rest = parts[1]
    scope = scope_of(trial.medium, {**given, "F_c": trial.f_c})
    rest, scope = trial.profiles[claim.subject].over_bins(rest, trial, scope)
    total = reduce(lambda a, b: Apply("+", (a, b)), terms, rest)
    return applied("*", total, slope) if trial.relation.side else total, scope


def _ready(node: Node, scope: Scope) -> Node:
    return written_out(node, tuple(scope.z), frozenset(scope.local))


def _pieces(node: Node) -> int:
    return PANELS if any(isinstance(part, Binder) for part in walk(node)) else 1


def _at_nodes(curve: Curve) -> Range:
    """A measured quantity at each step and half way between them."""
    at_steps = np.broadcast_arrays(*curve.measured.range(curve.threshold))
    steps = np.arange(len(curve.measured.value) - 1)
    if not len(steps):
        return Range(*(part[0] for part in at_steps))
    between = curve.value(steps, powers_of(np.full((len(steps), 1), 0.5))[0])
    pairs = zip(at_steps, between, strict=True)
    return Range(*(np.insert(ends[:, 0], steps + 1, half.ravel()) for ends, half in pairs))


def _jumps(curve: Curve) -> FloatArray:
    """In each step, how far the curve may jump. An equation may hold on both sides of a jump."""
    steps = np.arange(len(curve.known))
    noise = curve.slope(steps, np.zeros((len(steps), 1, 4))).above.ravel() * abs(curve.step)
    roughness = curve.roughness[:, 0]
    return np.where(roughness > _JUMP * noise, roughness, 0.0)


def _lengths(steps: int) -> list[int]:
    return [2**power for power in range(steps.bit_length())]


def _spans(steps: int) -> tuple[IntArray, IntArray]:
    """Where each span begins and ends, in the order of `_over_spans`."""
    spans = [(begin, begin + n) for n in _lengths(steps) for begin in range(steps - n + 1)]
    begins, ends = np.array(spans).T
    return begins, ends


def _over_spans(in_steps: Interval, of_lows: Any, of_highs: Any) -> Interval:
    """What joining the steps' bounds with these functions gives for each span."""
    levels = [list(np.broadcast_arrays(*in_steps))]
    for n in _lengths(levels[0][0].shape[-1])[:-1]:
        joins = zip((of_lows, of_highs, np.minimum), levels[-1], strict=True)
        levels.append([join(part[..., :-n], part[..., n:]) for join, part in joins])
    return Interval(*(np.concatenate(parts, axis=-1) for parts in zip(*levels, strict=True)))
