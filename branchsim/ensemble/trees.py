"""Trees as a source for the runner, and the estimates that their tallies give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence

from branchsim import _jit
from branchsim._errors import InputError
from branchsim._types import FloatArray, IntArray
from branchsim.ensemble.estimates import Estimate, ratio, ratio_in_parts
from branchsim.ensemble.means import F_C, Mean, Variable, name_of, row_shape, tallies_of
from branchsim.ensemble.source import GROUPS, Draw, SampleSource, Tally, add_rows
from branchsim.model.ell import Ell
from branchsim.model.functions import UserFunction
from branchsim.model.identity import bare, medium_arrays, medium_identity
from branchsim.model.local import varies
from branchsim.model.medium import Medium
from branchsim.model.rates import Rate
from branchsim.model.rules import OwnRule, rule_identity
from branchsim.model.schedule import Schedule, bin_edges, legs, turns_text
from branchsim.model.sharing import Functions
from branchsim.trees import blocks, tables
from branchsim.trees.kernel import batch
from branchsim.trees.kernel.growth import Events, Sizes
from branchsim.trees.kernel.tallies import VOLUME_UNIT, Plan, Tallies
from branchsim.trees.own import plain, trial
from branchsim.trees.strips import is_wide

_SECONDS_PER_EVENT = 18e-9
_EVENTS_PER_BLOCK = 20_000  # keeps a block's columns in the second-level cache
_TREES_BESIDE_TABLES = 512  # leaves room there for the larger tables of the wider media
_USUAL_PLACES = 4  # of an exact sum
_MOST_STATES = 10**7  # of the trees of one block, which take 50 bytes each
_COST_OF_A_FUNCTION = 6  # at every step, as a multiple of that of the trees


@dataclass(frozen=True)
class TreeSource(SampleSource):
    """The trees depend on the medium and the seed alone, not on what is done to them."""

    medium: Medium
    schedule: Schedule
    bins: int
    rule: str
    seed: int
    means: tuple[Mean, ...] = ()
    kind = "trees"

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """All that the means need of each tree."""
        used = (variable for mean in self.means for variable in mean.variables)
        return tuple(dict.fromkeys(variable for variable in used if variable != F_C))

    @property
    def measure(self) -> tuple[UserFunction, ...]:
        """The user's own variables."""
        return tuple(variable for variable in self.variables if isinstance(variable, UserFunction))

    @property
    def functions(self) -> Functions:
        return Functions(self.rule, self.measure)

    @property
    def params(self) -> dict[str, float]:
        """The value of each parameter of the medium, the rule and the variables."""
        return self.medium.params | self.functions.values

    @property
    def given_params(self) -> dict[str, float]:
        """The ``params`` that are not just a function's defaults."""
        return self.medium.params | self.functions.changed

    @cached_property
    def events(self) -> float:
        return tables.events_per_tree(self.medium)

    @property
    def seconds(self) -> float:
        return self.events * _SECONDS_PER_EVENT

    @property
    def block(self) -> int:
        """Trees that are grown together. Like the batch size, it sets the stream."""
        trees = max(1, int(_EVENTS_PER_BLOCK / self.events))
        return min(trees, _TREES_BESIDE_TABLES) if is_wide(self.medium) else trees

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
        rest = self.schedule, self.bins, self.rule, self.seed, self.means
        return TreeSource, (bare(self.medium), *rest)

    def identity(self) -> dict[str, Any]:
        return {
            **medium_identity(self.medium),
            "turns": turns_text(self.schedule.turns),
            "steps": self.schedule.steps,
            "bins": self.bins,
            **self.functions_identity(),
            **({"params": self.given_params} if self.given_params else {}),
            **({"means": [mean.identity() for mean in self.means]} if self.means else {}),
        }

    def functions_identity(self) -> dict[str, Any]:
        """The rule, and the digests of whichever functions are the user's."""
        measure = {variable.name: variable.digest for variable in self.measure}
        return rule_identity(self.rule) | ({"measure": measure} if measure else {})

    def arrays(self) -> dict[str, FloatArray]:
        return medium_arrays(self.medium)

    @cached_property
    def answers(self) -> dict[str, Any]:
        own = {f"measure {each.name}": (plain.VARIABLE, each) for each in self.measure}
        if isinstance(self.rule, OwnRule):
            own[f"rule {self.rule}"] = plain.RULE, self.rule.function
        return {
            label: trial.answers(role, function)
            for label, (role, function) in sorted(own.items())
            if function.pickled  # a function from a saved run has no code
        }

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: rows.shape[1:] for name, rows in self.open_tally(0)[0].items()}

    def shape_of(self, name: str) -> tuple[int, ...] | None:
        owners = (mean for mean in self.means if name.startswith(mean.prefix))
        return next((row_shape(mean, name, self.schedule.f_c) for mean in owners), None)

    def cells(self) -> int:
        sums = sum(mean.steps(self.schedule.f_c) * max(mean.columns, 1) for mean in self.means)
        return super().cells() + GROUPS * _USUAL_PLACES * sums

    def batch_seconds(self) -> float:
        functions = isinstance(self.rule, OwnRule) + sum(mean.by_step for mean in self.means)
        return super().batch_seconds() * (1 + _COST_OF_A_FUNCTION * functions)

    def prepare(self) -> None:
        most_steps = _MOST_STATES // self.block
        for own in self.measure:
            if own.takes_f_c and len(self.schedule.f_c) > most_steps:
                raise InputError(
                    f"the variable {own.name} takes f_c, so it is worked out at every step. In "
                    f"this medium the limit for that is {most_steps:,} steps.\nLower --steps."
                )
        blocks.prepare(self.rule, self.variables)
        self.answers  # noqa: B018 - a later report must know the functions as they are now

    def tally(self, rng: Generator, counts: IntArray) -> Tally:
        tally, draw = self.open_tally(len(counts))
        draw(rng, counts, 0)
        return tally

    def open_tally(self, groups: int) -> tuple[Tally, Draw]:
        tallies = tables.empty_tallies(self.plan, self.rule, groups)
        tally = as_tally(tallies)

        def draw(rng: Generator, counts: IntArray, first: int) -> None:
            def take(trees: blocks.Values) -> None:
                for mean in self.means:
                    for name, rows in tallies_of(mean, trees, len(counts), self.schedule.f_c):
                        add_rows(tally, name, slice(first, first + len(counts)), rows, groups)

            watch = blocks.Watch(self.variables, take) if self.means else None
            self._grow(rng, counts, Tallies(*(sums[first:] for sums in tallies)), watch)

        return tally, draw

    def _grow(
        self, rng: Generator, counts: IntArray, tallies: Tallies, watch: blocks.Watch | None
    ) -> None:
        work = batch.Work(self._growth, self.plan, self.rule, counts, self.block, tables.MAX_PORES)
        try:
            blocks.run_batch(rng, work, tallies, watch)
        except batch.TooLargeError:
            raise tables.too_large(self.medium) from None

    def probe(self) -> "TreeSource":
        """A user's rule is left out of the probe, since it might fail on the probe's trees."""
        rule = "inlet" if isinstance(self.rule, OwnRule) else self.rule
        return _probe(frozenset(varies(self.medium)), rule)


def pilot(
    source: TreeSource, variables: Sequence[Variable], trees: int = 4096
) -> dict[str, FloatArray]:
    """Each variable's values in a few trees that are in no run: one for each state of each."""
    seen: list[dict[Variable, FloatArray]] = []
    watch = blocks.Watch(tuple(variables), lambda values: seen.append(values.fixed | values.moving))
    blocks.prepare(source.rule, watch.variables)
    rng = Generator(PCG64(SeedSequence(source.seed, spawn_key=(0, 1))))
    source._grow(rng, np.array([trees]), tables.empty_tallies(source.plan, source.rule, 1), watch)
    columns = {name_of(v): np.concatenate([part[v] for part in seen]) for v in variables}
    return {name: column[~np.isnan(column)] for name, column in columns.items()}


@cache
def _probe(varying: frozenset[str], rule: str) -> TreeSource:
    """A tiny source that varies what the run varies, so that it compiles only the run's kernels."""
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
    favours_w = smaller.take(np.searchsorted(edges, f_c), axis=1)

    draining = np.diff(f_c) < 0
    sign = np.where(draining, 1, -1)
    at_start = tally["at_start"] if "at_start" in tally else in_bin * (f_c[0] == 0)
    n, metastable_n = (np.zeros((len(trees), len(f_c)), dtype=np.int64) for _ in range(2))
    n[:, 0] = at_start.sum(axis=1)
    metastable_n[:, 0] = n[:, 0] * (f_c[0] == 1)

    def n_in_bin(groups: slice) -> IntArray:
        held = np.empty((*n[groups].shape, source.bins), dtype=np.int64)
        held[:, 0] = at_start[groups]
        moved = np.ascontiguousarray(tally["moved"][groups])
        _follow(moved, sign, favours_w[groups], held, n[groups], metastable_n[groups])
        return held

    # This fills in n and metastable_n too.
    psi_n = ratio_in_parts(n_in_bin, (len(f_c), source.bins), in_bin, trees, (unit, unit))
    stable_n = n - metastable_n
    entered, pinned, invaded, menisci = _front(tally, n[:, : legs(f_c)[1] + 1])

    def of_volume(part: IntArray) -> Estimate:
        return ratio(part, volume, trees, (unit, unit))

    return {
        "s_n": of_volume(n),
        "psi_n": psi_n,
        "stable_w": of_volume(favours_w - metastable_n),
        "metastable_w": of_volume(volume[:, None] - favours_w - stable_n),
        "stable_n": of_volume(stable_n),
        "metastable_n": of_volume(metastable_n),
        **({"trapped_n": of_volume(_running(tally["trapped"]))} if "trapped" in tally else {}),
        "omega": ratio(menisci, trees, trees),
        "displacement": ratio(invaded, entered, trees, (unit, 1)),
        "descendants": ratio(pinned, entered, trees),
        "branch_volume": ratio(volume, tally["branches"], trees, (unit, 1)),
        "tree_volume": ratio(volume, trees, trees, (unit, 1)),
        "pores_per_tree": ratio(tally["pores"], trees, trees),
        "bin_volume": of_volume(in_bin),
    }


def _front(tally: Tally, n: IntArray) -> Iterable[IntArray]:
    """On the first leg: trees entered, the menisci and volume of their invader, and all menisci."""
    if "front" in tally:  # a user's rule may leave either phase anywhere
        return np.moveaxis(np.cumsum(tally["front"], axis=1), 2, 0)
    entered, pinned = _running(tally["entered"]), _running(tally["menisci"])
    return entered, pinned, np.abs(n - n[:, :1]), tally["samples"][:, None] - entered + pinned


def _running(changes: IntArray) -> IntArray:
    """Each group's running sums, starting from 0."""
    sums = np.zeros((len(changes), changes.shape[1] + 1), dtype=np.int64)
    np.cumsum(changes, axis=1, out=sums[:, 1:])
    return sums


@_jit.filling
def _follow(
    moved: IntArray,
    sign: IntArray,
    favours_w: IntArray,
    n_in_bin: IntArray,
    n: IntArray,
    metastable_n: IntArray,
) -> None:
    """Fill in the volume of n at each later step: in each bin, in all, and where metastable."""
    bins = n_in_bin.shape[2]
    for group in range(len(n)):
        for step in range(len(sign)):
            change = 0
            for b in range(bins):
                flipped = moved[group, step, b] if sign[step] > 0 else -moved[group, step, b]
                n_in_bin[group, step + 1, b] = n_in_bin[group, step, b] + flipped
                change += flipped
            n[group, step + 1] = n[group, step] + change
            # In imbibition, a pore that comes to favour w is left as metastable n unless it holds
            # w already or is filled. In drainage, metastable n only ever relaxes.
            left = favours_w[group, step + 1] - favours_w[group, step] + change
            gain = (0 if sign[step] > 0 else left) - moved[group, step, bins]
            metastable_n[group, step + 1] = metastable_n[group, step] + gain
