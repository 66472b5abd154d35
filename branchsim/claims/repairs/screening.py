"""Ranks thousands of candidates on the trees already grown, at a few cells of each trial.

The errors here are rough, and decide only which candidates go before the judge, and in what order.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from branchsim._errors import InputError
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.claims.calculus.functionals import Slope
from branchsim.claims.calculus.reading import STEP
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import Trial
from branchsim.claims.language import scope_of
from branchsim.claims.measurable import Reading
from branchsim.claims.repairs.candidates import Candidate
from branchsim.notation import Apply, Name, Node, Number, walk
from branchsim.notation.operations import OPERATIONS

_ROWS, _MOST_TRIALS = 8, 16
_FAR = 5.0  # standard errors
_MOST_FAR = 0.15  # of the cells, since a jump or a pole makes the rough errors wrong beside it
_ROUNDING = 1e-7

InMeasurables = Callable[[Node], Node]
"""Rewrites a part of a claim as it was typed in terms of what is measured, or refuses it."""


def plausible(
    candidates: Sequence[Candidate],
    written: Candidate,
    findings: Sequence[Finding],
    in_measurables: InMeasurables,
) -> Iterator[Candidate]:
    """The candidates that fit every trial, with the closest first.

    Of those that say the same, only the simplest is given. One in which the measured quantities
    cancel is left out. So is a new bound that a curve nowhere touches, since such a one may hold in
    these media by mere luck.
    """
    worst_first = sorted(findings, key=lambda finding: finding.severity, reverse=True)
    needs_trees = any(finding.readings for finding in findings)
    deviations: dict[int, list[FloatArray]] = {place: [] for place in range(len(candidates))}
    felt: set[int] = set()
    for finding in worst_first[:: -(-len(findings) // _MOST_TRIALS)]:
        screen = _Screen(finding, in_measurables)
        for place in list(deviations):
            deviation, is_felt = screen.deviations(candidates[place])
            relation = candidates[place].relation
            is_loose = screen.sees_ends and not (abs(deviation) <= _FAR).any()
            if _fits(deviation, relation) and not (is_loose and relation == written.relation):
                deviations[place].append(deviation)
                felt |= {place} if is_felt else set()
            else:
                del deviations[place]
    if needs_trees:
        kept = [place for place in deviations if place in felt]
    else:
        kept = [place for place in deviations if _has_a_subject(candidates[place])]
    kept = [place for place in kept if not _cancels_itself(candidates[place].right)]
    table = np.array([abs(np.concatenate(deviations[place])) for place in kept])
    return _distinct([candidates[place] for place in kept], table, written)


def _has_a_subject(candidate: Candidate) -> bool:
    """Whether a claim in parameters has kept a subject, which q = q and 1 = α/α have not."""
    return candidate.left != candidate.right and not isinstance(candidate.left, Number)


def _cancels_itself(side: Node) -> bool:
    """Whether it is a part less that part, or over it. Such an edit only wipes out the formula."""
    return isinstance(side, Apply) and side.operation in ("-", "/") and len({*side.arguments}) == 1


def _fits(deviation: FloatArray, relation: str) -> bool:
    excess = {"<": deviation, ">": -deviation}.get(relation[0], abs(deviation))
    return bool(np.count_nonzero(excess <= _FAR) >= (1 - _MOST_FAR) * excess.size)


def _distinct(
    candidates: list[Candidate], table: FloatArray, written: Candidate
) -> Iterator[Candidate]:
    """By their rows of deviations, which are equal for claims that say the same in other words."""
    if not candidates:
        return
    table = np.nan_to_num(table, nan=_FAR, posinf=_FAR)
    misfit = np.log1p(table**2).mean(axis=1)
    # Many bounds hold, so for an inequality the size of the edit counts before the fit.
    is_bound = written.relation not in ("=", "≈")
    growth = [max(one.right.size - written.right.size, 0) * is_bound for one in candidates]
    is_kept = [one.relation == written.relation for one in candidates]
    waiting = np.lexsort((misfit, growth, is_kept))
    while len(waiting):
        alike = np.isclose(table[waiting], table[waiting[0]], rtol=0.02, atol=0.05).all(axis=1)
        yield min((candidates[place] for place in np.sort(waiting[alike])), key=clumsiness)
        waiting = waiting[~alike]


def clumsiness(candidate: Candidate) -> tuple[int, int, int]:
    """Orders claims as an author would prefer them: solved for one thing, short, and factored."""
    left, _, right = candidate
    nodes = list(walk(right))
    names = sum(isinstance(node, Name) for node in nodes)
    return left.size + nodes.count(left), right.size, names


class _Screen:
    """The cells of one trial, at which any formula as it was typed can be evaluated quickly.

    Values have a first axis, on which they are taken at the readings and then with each reading
    moved by its error. Only the arithmetic above an edit is worked out anew for each candidate.
    """

    def __init__(self, finding: Finding, in_measurables: InMeasurables) -> None:
        self._trial = trial = finding.trial
        self._in_measurables = in_measurables
        spacing = max((len(trial.f_c) - 1) // 16, 1) if trial.claim.form else 0
        inside = np.broadcast_to(trial.holds_at(trial.f_c[:, None]), finding.gap.counted.shape)
        rows = np.flatnonzero(inside.any(axis=1))
        rows = rows[(rows >= 2 * spacing) & (rows < len(inside) - 2 * spacing)]
        # Many a formula is 0/0 at an end, but that is also where most bounds are touched.
        is_bound = trial.claim.relation not in ("=", "≈")
        self.sees_ends = is_bound and trial.claim.by_step and trial.needs_trees and not spacing
        if len(rows) > _ROWS:
            rows = rows[np.linspace(0, len(rows) - 1, _ROWS + 2).astype(int)]
            rows = rows if self.sees_ends else rows[1:-1]
        self._f_c, self._usable = trial.f_c[rows, None], inside[rows]
        if any(one.bins == "F" for one in trial.profiles.values()):
            self._usable = self._usable & ~_holds_a_jump(trial, self._f_c)

        self._values: dict[str, FloatArray] = {STEP: np.sign(trial.leg[-1] - trial.leg[0])}
        moves = np.eye(len(finding.readings) + 1)[1:, :, None, None]
        for move, (name, reading) in zip(moves, finding.readings.items(), strict=True):
            if isinstance(trial.measurables.get(name), Slope):
                value, error = _slope(reading, trial.f_c, rows, spacing)
            else:
                value, error = (part[rows] if len(part) > 1 else part for part in reading)
            error = error + _unevenness(value) + abs(np.nan_to_num(value)).max(initial=0) * 1e-4
            self._values[name] = value + move * error
            if name in trial.measurables:
                self._usable = self._usable & np.isfinite(value + error)
        self._shape = len(moves) + 1, *self._usable.shape
        self._known = {*self._values, *scope_of(trial.medium, trial.values).values, "F_c"}
        self._by_identity: dict[int, tuple[Node, FloatArray]] = {}
        self._by_value: dict[Node, FloatArray] = {}

    @np.errstate(all="ignore")
    def deviations(self, candidate: Candidate) -> tuple[FloatArray, bool]:
        """The gap over its error in each cell, and whether the readings move the gap at all."""
        left, right = self._value(candidate.left), self._value(candidate.right)
        gap = np.broadcast_to(left - right, self._shape)[:, self._usable]
        size = np.broadcast_to(abs(left) + abs(right), self._shape)[0, self._usable]
        error = np.sqrt(np.square(gap - gap[0]).sum(axis=0))
        slack = self._trial.tolerance / _FAR if candidate.relation == "≈" else _ROUNDING
        return gap[0] / (error + slack * size + 1e-300), bool((error > 1e-11 * size).any())

    def _value(self, node: Node) -> FloatArray:
        if kept := self._by_identity.get(id(node)):
            return kept[1]
        if isinstance(node, Apply):
            value: FloatArray = OPERATIONS[node.operation](*map(self._value, node.arguments))
        elif (value := self._by_value.get(node)) is None:  # type: ignore[assignment]
            value = self._by_value[node] = self._evaluated(node)
        self._by_identity[id(node)] = node, value  # holding the node keeps its id from being reused
        return value

    def _evaluated(self, node: Node) -> FloatArray:
        """The value of a part that is not plain arithmetic, or NaN if it needs other readings."""
        try:
            is_across = isinstance(node, Name) and node.name in self._trial.claim.across
            formula = node if is_across else self._in_measurables(node)
            if formula.variables <= self._known | self._trial.claim.across:
                values = {name: self._values[name] for name in formula.variables & {*self._values}}
                return self._trial.formula(formula, self._f_c)(values)
        except InputError:  # the edit has made something that could not be checked
            pass
        return np.full((), np.nan)


def _slope(
    curve: Reading, f_c: FloatArray, rows: IntArray, spacing: int
) -> tuple[FloatArray, FloatArray]:
    """The slope at some rows by central differences of fourth order, and about its error."""
    width = 2 * spacing * (f_c[1] - f_c[0])
    near, far = (
        (curve.value[rows + reach] - curve.value[rows - reach]) * spacing / (reach * width)
        for reach in (spacing, 2 * spacing)
    )
    return near + (near - far) / 3, curve.se[rows] / abs(width) + abs(near - far) / 10


def _holds_a_jump(trial: Trial, f_c: FloatArray) -> BoolArray:
    """Whether F_c or a turning point lies within each bin, whose middle then says little of it."""
    low, high = trial.columns(0)
    points = np.stack(np.broadcast_arrays(f_c, *trial.schedule.turns))
    return np.asarray(((low + 1e-9 < points) & (points < high - 1e-9)).any(axis=0))


def _unevenness(value: FloatArray) -> FloatArray:
    """About how far the mean over each bin may be from the value at its middle."""
    if value.shape[1] < 3:
        return np.zeros(1)
    return np.pad(abs(np.diff(value, 2)) / 24, ((0, 0), (1, 1)), mode="edge")
