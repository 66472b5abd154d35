"""The integral along a leg of any formula in measured curves and their slopes, with its errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.calculus.curves import Curve, powers_of
from branchsim.claims.calculus.formulas import Formula
from branchsim.claims.calculus.linearised import Range, linearised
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
        return float(self.f_c[-1] - self.f_c[0]) / (len(self.f_c) - 1)

    @cached_property
    def steps(self) -> IntArray:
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
        """Their F_c, as one column."""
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


@dataclass(frozen=True)
class Inputs:
    """What a formula is given at the nodes of a mesh."""

    mesh: Mesh
    curves: Mapping[str, Curve]
    slopes: Mapping[str, Curve]
    """The curves whose slopes these names stand for."""
    constants: Mapping[str, Measurement]
    threshold: float

    @cached_property
    def powers(self) -> dict[str, FloatArray]:
        plain, derived = powers_of(self.mesh.parts)
        derived = derived / self.mesh.step
        return dict.fromkeys(self.curves, plain) | dict.fromkeys(self.slopes, derived)

    @cached_property
    def ranges(self) -> dict[str, Range]:
        steps, powers = self.mesh.steps, self.powers
        found = {name: curve.value(steps, powers[name]) for name, curve in self.curves.items()}
        found |= {name: curve.slope(steps, powers[name]) for name, curve in self.slopes.items()}
        rows = len(self.mesh.nodes)
        return {
            name: Range(*(part.reshape(rows, -1) for part in (one.value, one.below, one.above)))
            for name, one in found.items()
        } | {name: Range.of(one, self.threshold) for name, one in self.constants.items()}

    @cached_property
    def known(self) -> BoolArray:
        """The pieces in which every input has a value and an error."""
        known = np.ones((len(self.mesh.steps), 1), bool)
        for one in self.ranges.values():
            known = known & np.isfinite(self.mesh.by_piece(one.value + one.above)).all(axis=1)
        return known


@dataclass
class Pieces:
    """The integral over each piece, in the direction in which F_c moves."""

    value: FloatArray
    residuals: FloatArray
    reach: FloatArray
    bias: FloatArray
    missed: FloatArray
    weight: FloatArray
    """How much it changes if every input does by its unit."""
    # A slope's errors cancel from piece to piece, and so count only at the ends of a span.
    end_reach: FloatArray
    end_bias: FloatArray
    end_weight: FloatArray
    jump: FloatArray
    """How much of it could come from a jump in the curves."""
    singular: BoolArray
    """At an end of the leg, where the formula or its response to an input has no bound."""

    @property
    def finite(self) -> BoolArray:
        errors = self.value + self.bias + self.missed + self.reach + self.residuals.sum(axis=0)
        return np.asarray(np.isfinite(errors) & ~self.singular)

    def spans(self) -> Callable[[IntArray, IntArray], "Pieces"]:
        """From the cuts at which spans begin and end, the sums over them. NaN unless all finite."""
        finite = self.finite
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        clean = {name: np.where(finite, part, 0.0) for name, part in parts.items()}
        clean["singular"] = 1.0 * ~finite
        running = {name: _running(part) for name, part in clean.items()}
        bins = np.arange(finite.shape[1])

        def between(begin: IntArray, end: IntArray) -> Pieces:
            sums = {name: r[..., end, bins] - r[..., begin, bins] for name, r in running.items()}
            broken = sums.pop("singular") > 0
            first, last = np.minimum(begin, len(finite) - 1), np.maximum(end - 1, 0)
            for name in ("reach", "bias", "weight"):
                ends = clean[f"end_{name}"]
                ends = np.where(end > begin, ends[first, bins] + ends[last, bins], 0.0)
                sums[name] = np.maximum(sums[name], 0) + ends
            sums["value"] = np.where(broken, np.nan, sums["value"])
            return Pieces(**sums, singular=broken)

        return between


def integrated(formula: Formula, inputs: Inputs) -> Pieces:
    """The formula is made linear in its inputs at each node, so that their errors add up."""
    mesh, ranges = inputs.mesh, inputs.ranges
    line = linearised(formula, ranges)
    values, sizes = mesh.by_piece(line.value), abs(mesh.weights)
    with np.errstate(all="ignore"):
        rounding = mesh.by_piece(_rounding(formula, ranges, line.value))
        zero = np.zeros_like(values[:, 0])
        found = Pieces(
            value=(mesh.weights * values).sum(axis=1),
            residuals=zero[None],
            bias=(sizes * rounding).sum(axis=1) + abs(mesh.spacing) * _simpsons_error(values),
            missed=(sizes * mesh.by_piece(line.missed)).sum(axis=1),
            singular=_singular(values),
            **dict.fromkeys(
                ("reach", "weight", "end_reach", "end_bias", "end_weight", "jump"), zero
            ),
        )
        for name in ranges:
            response = mesh.by_piece(line.slopes[name])
            _add_input(found, inputs, name, response)
            found.singular = found.singular | _singular(response)
    return found


def _add_input(found: Pieces, inputs: Inputs, name: str, response: FloatArray) -> None:
    """The errors that come through one input, to which the formula responds by so much."""
    mesh, steps = inputs.mesh, inputs.mesh.steps
    size = (abs(mesh.weights * response)).sum(axis=1)
    # The median is not misled by a pole.
    typical = np.median(abs(response), axis=1) * abs(mesh.weights).sum(axis=1)
    if name in inputs.constants:
        one = inputs.constants[name]
        found.residuals = found.residuals + (mesh.weights * response).sum(axis=1) * one.errors
        found.reach = found.reach + size * one.band.reach
        found.bias = found.bias + size * one.bias
        found.weight = found.weight + typical * one.unit
        return
    curve = {**inputs.curves, **inputs.slopes}[name]
    moments = np.einsum("kmb,kmp->kbp", mesh.weights * response, inputs.powers[name])
    found.residuals = found.residuals + curve.residuals(steps, moments)
    reach, bias, roughness = curve.reach[steps], curve.bias[steps], curve.roughness[steps]
    if name in inputs.slopes:
        # By parts, an error e in the curve adds a e at the ends, less the integral of e da.
        nodes = response.reshape(-1, response.shape[-1])
        changes = mesh.by_piece(np.nan_to_num(abs(np.diff(nodes, axis=0, prepend=nodes[:1]))))
        size, largest = changes.sum(axis=1), abs(response).max(axis=1)
        cut_short = np.diff(mesh.cuts)[:, None] < 1
        found.end_reach = found.end_reach + largest * reach
        found.end_bias = found.end_bias + largest * (bias + cut_short * roughness)
        found.end_weight = (
            found.end_weight + np.median(abs(response), axis=1) * curve.measured.unit / 2
        )
        found.jump = found.jump + largest * roughness
    else:
        found.weight = found.weight + typical * curve.measured.unit
    found.reach = found.reach + size * reach
    found.bias = found.bias + size * (bias + roughness)


def _rounding(formula: Formula, ranges: Mapping[str, Range], value: FloatArray) -> FloatArray:
    """That of an inner integral would cost five times its value, and is far below this."""
    if formula.node.plain and not formula.profiles:
        return formula.error({name: one.value for name, one in ranges.items()})
    return 1e-7 * abs(value)


def _simpsons_error(values: FloatArray) -> FloatArray:
    """For a spacing of 1. It holds for a jump between any two nodes, and so for anything milder."""
    fourth = abs(np.diff(values, 4, axis=1))
    inset = (1 - _SPAN) * values.shape[1] * np.ptp(values, axis=1)
    return np.asarray(fourth.sum(axis=1) / 8 + 2 / 3 * (fourth[:, 0] + fourth[:, -1]) + inset)


def _singular(values: FloatArray) -> BoolArray:
    size, found = abs(values), np.zeros(values[:, 0].shape, bool)
    found[0] = size[0, 0] > _SINGULAR * size[0, 1:].max(axis=0)
    found[-1] |= size[-1, -1] > _SINGULAR * size[-1, :-1].max(axis=0)
    return found


def _running(parts: FloatArray) -> FloatArray:
    """Sums along the pieces, from 0."""
    return np.asarray(np.insert(np.cumsum(parts, axis=-2), 0, 0, axis=-2))
