"""The integral along a leg of any formula in measured curves and their slopes, with its errors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.calculus.curves import EVERY_STEP, Curve, powers_of
from branchsim.claims.calculus.formulas import Formula
from branchsim.claims.delta import Errors, Range, added, linearised
from branchsim.claims.measurable import Measurement

_NODES = 2048  # along a leg, or a quarter of that in each of many bins
# Nodes lie just inside their piece, and off centre, so that none falls on a round number.
_INSET, _SPAN = 1e-7, 1 - 2.618e-7
_SINGULAR = 30  # times as large at the leg's very end as elsewhere in that step


@dataclass(frozen=True)
class Mesh:
    """A leg in pieces, each within one step, with the nodes of Simpson's rule in each."""

    f_c: FloatArray
    cuts: FloatArray
    """Where pieces meet, in steps from the leg's start. Every step is among them."""
    by_bin: bool

    @property
    def step(self) -> float:
        """The change in F_c from one step to the next."""
        return float(self.f_c[-1] - self.f_c[0]) / (len(self.f_c) - 1)

    @cached_property
    def steps(self) -> IntArray:
        """The step in which each piece lies."""
        return np.floor(self.cuts[:-1]).astype(np.int64)

    @cached_property
    def parts(self) -> FloatArray:
        """How far into its step each node lies."""
        nodes = _NODES // 4 if self.by_bin else _NODES
        count = 2 * int(np.clip(nodes / len(self.f_c) / 2, 3, 128))
        shares = _INSET + _SPAN * np.arange(count + 1) / count
        return (self.cuts[:-1] - self.steps)[:, None] + np.diff(self.cuts)[:, None] * shares

    @cached_property
    def nodes(self) -> FloatArray:
        """F_c at every node, as one column."""
        return np.asarray(self.f_c[self.steps, None] + self.step * self.parts).reshape(-1, 1)

    @cached_property
    def spacing(self) -> FloatArray:
        """The change in F_c from node to node, in each piece."""
        return np.asarray(np.diff(self.cuts)[:, None] * self.step / (self.parts.shape[1] - 1))

    @cached_property
    def weights(self) -> FloatArray:
        simpson = np.where(np.arange(self.parts.shape[1]) % 2, 4.0, 2.0)
        simpson[[0, -1]] = 1
        return np.asarray(self.spacing * simpson / 3)[..., None]

    def by_piece(self, values: FloatArray) -> FloatArray:
        """From a row for each node, or one for all, to axes for pieces, nodes and bins."""
        values = np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self.nodes.shape))
        return values.reshape(*self.parts.shape, -1)


class Inputs:
    """The measurements in a formula, read at the nodes of a mesh.

    Each is a constant, a curve, or (if it is named in ``slopes``) the slope of a curve. No cubic
    reaches across a step that is not ``usable``.
    """

    def __init__(
        self,
        mesh: Mesh,
        measured: Mapping[str, Measurement],
        slopes: Collection[str],
        threshold: float,
        usable: BoolArray = EVERY_STEP,
    ) -> None:
        self.mesh, self.measured, self.slopes = mesh, measured, slopes
        self.curves: dict[str, Curve] = {}
        self.powers: dict[str, FloatArray] = {}
        self.ranges: dict[str, Range] = {}
        powers, derivatives = powers_of(mesh.parts)
        for name, one in measured.items():
            if len(one.value) == 1:
                self.ranges[name] = one.range(threshold)
                continue
            curve = self.curves[name] = Curve(one, threshold, mesh.step, usable)
            self.powers[name] = derivatives / mesh.step if name in slopes else powers
            read = curve.slope if name in slopes else curve.value
            at_nodes = read(mesh.steps, self.powers[name])
            self.ranges[name] = Range(*(part.reshape(len(mesh.nodes), -1) for part in at_nodes))

    @cached_property
    def known(self) -> BoolArray:
        """The pieces in which every input has a value and an error."""
        known = np.ones((len(self.mesh.steps), 1), bool)
        for one in self.ranges.values():
            known = known & np.isfinite(self.mesh.by_piece(one.value + one.above)).all(axis=1)
        return known


class Span(NamedTuple):
    """The integral over some spans of a leg. It is NaN over any that has a singular piece."""

    value: FloatArray
    errors: Errors
    unit: FloatArray


@dataclass(frozen=True)
class Pieces:
    """The integral over each piece of a leg, in the direction in which F_c moves."""

    value: FloatArray
    errors: Errors
    unit: FloatArray
    """How much it changes if every input does by its own unit."""
    at_ends: FloatArray
    """The reach, bias and unit that come through slopes, on a first axis. They cancel from piece
    to piece, and so count only at the ends of a span."""
    jump: FloatArray
    """How much of it could come from a jump in the curves."""
    finite: BoolArray
    """Whether it has a value and errors, and is not singular."""

    def between(self, begin: IntArray, end: IntArray) -> Span:
        """The integrals over spans, from the cuts at which each begins and ends."""
        bins = np.arange(self.finite.shape[1])
        finite, value, unit, residuals, reach, bias, remainder = (
            sums[..., end, bins] - sums[..., begin, bins] for sums in self._running_sums
        )
        ends = np.where(self.finite, self.at_ends, 0.0)
        first, last = np.minimum(begin, len(self.finite) - 1), np.maximum(end - 1, 0)
        ends = np.where(end > begin, ends[:, first, bins] + ends[:, last, bins], 0.0)
        reach, bias, unit = ends + np.array([reach, bias, unit])
        value = np.where(finite == end - begin, value, np.nan)
        return Span(value, Errors(residuals, reach, bias, remainder), unit)

    @cached_property
    def _running_sums(self) -> list[FloatArray]:
        parts = (np.where(self.finite, p, 0.0) for p in (1, self.value, self.unit, *self.errors))
        return [np.insert(part.cumsum(axis=-2), 0, 0, axis=-2) for part in parts]


@np.errstate(all="ignore")  # a piece with no finite value is marked
def integrated(formula: Formula, inputs: Inputs) -> Pieces:
    """Integrate a formula by Simpson's rule, with its errors by the delta method at each node."""
    mesh, sizes = inputs.mesh, abs(inputs.mesh.weights)
    line = linearised(formula, inputs.ranges)
    values = mesh.by_piece(line.value)
    rounding = mesh.by_piece(_rounding(formula, inputs.ranges, line.value))
    bias = (sizes * rounding).sum(axis=1) + abs(mesh.spacing) * _simpsons_error(values)
    remainder = (sizes * mesh.by_piece(line.remainder)).sum(axis=1)

    terms, singular = [Errors(np.zeros(1), 0.0, bias, remainder)], _singular(values)
    unit, jump, at_ends = np.zeros(bias.shape), np.zeros(bias.shape), np.zeros((3, *bias.shape))
    for name, measured in inputs.measured.items():
        response = mesh.by_piece(line.slopes[name])
        terms.append(_errors_through(inputs, name, response))
        singular |= _singular(response)
        typical = np.median(abs(response), axis=1)  # which a pole does not mislead
        if name not in inputs.slopes:
            unit += typical * sizes.sum(axis=1) * measured.unit
            continue
        curve, largest = inputs.curves[name], abs(response).max(axis=1)
        roughness, cut_short = curve.roughness[mesh.steps], np.diff(mesh.cuts)[:, None] < 1
        at_ends[0] += largest * curve.reach[mesh.steps]
        at_ends[1] += largest * (curve.bias[mesh.steps] + cut_short * roughness)
        at_ends[2] += typical * measured.unit / 2
        jump += largest * roughness

    value, errors = (mesh.weights * values).sum(axis=1), added(terms)
    finite = np.isfinite(value + errors.se + errors.reach + errors.bias + remainder) & ~singular
    return Pieces(value, errors, unit, at_ends, jump, finite)


def _errors_through(inputs: Inputs, name: str, response: FloatArray) -> Errors:
    """The errors of each piece that come through one input, given the formula's slope in it."""
    mesh = inputs.mesh
    weights = mesh.weights * response
    if name not in inputs.curves:
        return inputs.measured[name].errors.times(weights.sum(axis=1))
    if name in inputs.slopes:
        # By parts, an error e in the curve adds a e at the ends, less the integral of e da.
        nodes = response.reshape(-1, response.shape[-1])
        sizes = mesh.by_piece(np.nan_to_num(abs(np.diff(nodes, axis=0, prepend=nodes[:1]))))
    else:
        sizes = abs(weights)
    moments = np.einsum("kmb,kmp->kbp", weights, inputs.powers[name])
    return inputs.curves[name].errors(mesh.steps, moments, sizes.sum(axis=1))


def _rounding(formula: Formula, ranges: Mapping[str, Range], value: FloatArray) -> FloatArray:
    """A bound on the rounding. For an inner integral, a generous guess spares a costly one."""
    if formula.node.plain and not formula.profiles:
        return formula.error({name: one.value for name, one in ranges.items()})
    return 1e-7 * abs(value)


def _simpsons_error(values: FloatArray) -> FloatArray:
    """A bound on the rule's error at a spacing of 1. It holds even for a jump between two nodes."""
    fourth = abs(np.diff(values, 4, axis=1))
    inset = (1 - _SPAN) * values.shape[1] * np.ptp(values, axis=1)
    return np.asarray(fourth.sum(axis=1) / 8 + 2 / 3 * (fourth[:, 0] + fourth[:, -1]) + inset)


def _singular(values: FloatArray) -> BoolArray:
    """The first piece or the last, if the values grow without bound at that end of the leg."""
    size, singular = abs(values), np.zeros(values[:, 0].shape, bool)
    singular[0] = size[0, 0] > _SINGULAR * size[0, 1:].max(axis=0)
    singular[-1] |= size[-1, -1] > _SINGULAR * size[-1, :-1].max(axis=0)
    return singular
