"""Trees as a source for the runner, and the estimates that their tallies give."""

from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.random import Generator

from branchsim import _jit
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.estimates import Estimate, ratio
from branchsim.ensemble.source import Tally
from branchsim.model.ell import Ell
from branchsim.model.identity import bare, medium_arrays, medium_identity
from branchsim.model.local import varies
from branchsim.model.medium import Medium
from branchsim.model.rates import Rate
from branchsim.model.schedule import Schedule, bin_edges, legs, turns_text
from branchsim.trees import tables
from branchsim.trees.kernel import batch
from branchsim.trees.kernel.growth import Events, Sizes
from branchsim.trees.kernel.tallies import VOLUME_UNIT, Plan, Tallies

_SECONDS_PER_EVENT = 18e-9
_EVENTS_PER_BLOCK = 20_000  # keeps a block's columns in the second-level cache


@dataclass(frozen=True)
class TreeSource:
    """The trees depend on the medium and the seed alone, not on what is done to them."""

    medium: Medium
    schedule: Schedule
    bins: int
    rule: str
    seed: int
    kind = "trees"

    @cached_property
    def events(self) -> float:
        return tables.events_per_tree(self.medium)

    @property
    def seconds(self) -> float:
        return self.events * _SECONDS_PER_EVENT

    @cached_property
    def bin_edges(self) -> FloatArray:
        return bin_edges(self.bins, self.schedule)

    @cached_property
    def plan(self) -> Plan:
        return tables.plan_of(self.schedule.f_c, self.bin_edges)

    @cached_property
    def _growth(self) -> tuple[Events, Sizes | None]:
        return tables.growth_of(self.medium)

    def __reduce__(self) -> tuple[Any, ...]:
        return TreeSource, (bare(self.medium), self.schedule, self.bins, self.rule, self.seed)

    def identity(self) -> dict[str, Any]:
        return {
            **medium_identity(self.medium),
            "turns": turns_text(self.schedule.turns),
            "steps": self.schedule.steps,
            "bins": self.bins,
            "rule": self.rule,
        }

    def arrays(self) -> dict[str, FloatArray]:
        return medium_arrays(self.medium)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        empty = as_tally(tables.empty_tallies(self.plan, self.rule, 0))
        return {name: rows.shape[1:] for name, rows in empty.items()}

    def tally(self, rng: Generator, counts: IntArray) -> Tally:
        empty = partial(tables.empty_tallies, self.plan, self.rule, len(counts))
        block = max(1, int(_EVENTS_PER_BLOCK / self.events))
        work = self._growth, self.plan, self.rule, counts, block, tables.MAX_PORES
        try:
            return as_tally(batch.run_batch(rng, *work, empty))
        except batch.TooLargeError:
            raise tables.too_large(self.medium) from None

    def probe(self) -> "TreeSource":
        return _probe(frozenset(varies(self.medium)), self.rule)


@cache
def _probe(varying: frozenset[str], rule: str) -> TreeSource:
    """It varies what the run varies, so that it compiles nothing that the run does not need."""
    halves = np.array([0, 0.5, 1])
    ell = Ell(halves, np.array([0.5, 0.25]), "a step") if "ell" in varying else 0.5
    ends = Rate(halves, np.array([2.0, 3.0]), "a step") if "rates" in varying else 2.0
    medium = Medium({1: ends, 3: 0.5, 5: 0.25}, ell, correlation=0.5 * ("correlation" in varying))
    return TreeSource(medium, Schedule([1, 0.25, 0.75], 4), 2, rule, 0)


def as_tally(tallies: Tallies) -> Tally:
    """The kernel's sums by step, from step 1, without the slots for what does not move."""
    by_step = ("moved", "menisci", "entered", "trapped")
    kept = {name: rows for name, rows in tallies._asdict().items() if all(rows.shape[1:])}
    return {name: rows[:, 1:-1] if name in by_step else rows for name, rows in kept.items()}


def estimates(source: TreeSource, tally: Tally) -> dict[str, Estimate]:
    """Every quantity by its public name. Those about menisci cover the first leg only."""
    f_c, trees = source.schedule.f_c, tally["samples"]
    unit = VOLUME_UNIT / tables.event_rate(source.medium)
    edges, smaller = tables.class_edges(f_c, source.bin_edges), _running(tally["by_class"])
    volume = smaller[:, -1]
    in_bin = np.diff(smaller[:, np.searchsorted(edges, source.bin_edges)])
    favours_w = smaller[:, np.searchsorted(edges, f_c)]

    draining = np.diff(f_c) < 0
    moved = np.ascontiguousarray(tally["moved"])
    n_in_bin = np.empty((len(trees), len(f_c), source.bins), dtype=np.int64)
    n = np.empty(n_in_bin.shape[:2], dtype=np.int64)
    n_in_bin[:, 0], n[:, 0] = (in_bin, volume) if f_c[0] == 0 else (0, 0)
    _follow(moved, np.where(draining, 1, -1), n_in_bin, n)
    # In imbibition, a pore that comes to favour w is left as metastable n unless it holds w
    # already or is filled. In drainage, metastable n only ever relaxes.
    metastable_n = _running(
        np.where(draining, 0, np.diff(favours_w) + np.diff(n)) - moved[:, :, -1]
    )

    entered, pinned = _running(tally["entered"]), _running(tally["menisci"])
    invaded = np.abs(n - n[:, :1])[:, : legs(f_c)[1] + 1]

    def of_volume(part: IntArray) -> Estimate:
        return ratio(part, volume, trees, (unit, unit))

    return {
        "s_n": of_volume(n),
        "psi_n": ratio(n_in_bin, in_bin, trees, (unit, unit)),
        "stable_w": of_volume(favours_w - metastable_n),
        "metastable_w": of_volume(volume[:, None] - favours_w - (n - metastable_n)),
        "stable_n": of_volume(n - metastable_n),
        "metastable_n": of_volume(metastable_n),
        **({"trapped_n": of_volume(_running(tally["trapped"]))} if "trapped" in tally else {}),
        "omega": ratio(trees[:, None] - entered + pinned, trees, trees),
        "displacement": ratio(invaded, entered, trees, (unit, 1)),
        "descendants": ratio(pinned, entered, trees),
        "branch_volume": ratio(volume, tally["branches"], trees, (unit, 1)),
        "tree_volume": ratio(volume, trees, trees, (unit, 1)),
        "pores_per_tree": ratio(tally["pores"], trees, trees),
        "bin_volume": of_volume(in_bin),
    }


def _running(changes: IntArray) -> IntArray:
    """Each group's running sums, starting from 0."""
    sums = np.zeros((len(changes), changes.shape[1] + 1), dtype=np.int64)
    np.cumsum(changes, axis=1, out=sums[:, 1:])
    return sums


@_jit.kernel
def _follow(moved: IntArray, sign: IntArray, n_in_bin: IntArray, n: IntArray) -> None:
    """From their first step on, fill in the volume of n in each bin and in all."""
    for group in range(len(n)):
        for step in range(len(sign)):
            total = 0
            for b in range(n_in_bin.shape[2]):
                held = n_in_bin[group, step, b] + sign[step] * moved[group, step, b]
                n_in_bin[group, step + 1, b] = held
                total += held
            n[group, step + 1] = total
