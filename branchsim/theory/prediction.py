"""Everything that a law says about one medium on one schedule."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from branchsim._errors import InputError, warn
from branchsim._result import Result
from branchsim._types import BoolArray, FloatArray
from branchsim.model.local import varies
from branchsim.model.medium import Medium, in_radii
from branchsim.model.params import ParamsLike
from branchsim.model.quantities import QUANTITIES
from branchsim.model.rules import RuleLike, rule_record
from branchsim.model.schedule import Schedule, bin_edges, legs
from branchsim.model.sharing import Functions, shared
from branchsim.pages import Page
from branchsim.reading.numbers import given_or_default
from branchsim.theory import interface, primary
from branchsim.theory.laws import Law, LawLike, as_law, evaluate, for_trees
from branchsim.theory.scanning import EXACT, published_volume
from branchsim.theory.size_dependence import SizeDependence, size_dependence
from branchsim.theory.windows import ConstantWindows, Windows, windows_of


class Prediction(Result):
    """A law's values, named and shaped as in a ``Run``.

    A quantity that the law does not give is None, and a step at which no law is known is NaN.
    """

    _kind = "theory"

    s_n: FloatArray
    psi_n: FloatArray | None
    trapped_n: FloatArray | None

    def __init__(
        self, medium: Medium, schedule: Schedule, edges: FloatArray, law: Law, rule: str = "inlet"
    ) -> None:
        self.medium, self.schedule, self.rule, self._law = medium, schedule, rule, law
        self._own_rule = rule_record(rule).own
        known = None if self._own_rule else "exact"
        self.law = known if law.unnamed else law.name
        self.alpha, self.q = medium.alpha, medium.q
        self.params = {**medium.params, **Functions(rule).values, **law.params}
        self.f_c, self.turn_index, self.bin_edges = schedule.f_c, schedule.turn_index, edges
        self._in_radii = in_radii(medium, self.f_c, edges)
        vars(self).update(self._in_radii)
        self._values = _values_of(law, medium, self.f_c, edges, rule)
        self._known = steps_with_a_law(medium, self.f_c, law, rule)
        for name in self._values:
            if QUANTITIES[name].legs == "every":
                self._values[name][~self._known] = np.nan
        for name, quantity in QUANTITIES.items():
            values = self._values.get(name)
            setattr(
                self, name, None if values is None else quantity.reported(values, len(self.f_c))
            )

    @cached_property
    def loop_area(self) -> float | None:
        """H, the area between the primary curves."""
        if self._law.function is not None or self._own_rule:
            return None
        if self.law == "published":
            return primary.loop_area(self.alpha)
        return windows_of(self.medium, np.empty(0)).loop_area(self.rule)

    @cached_property
    def size_dependence(self) -> SizeDependence | None:
        """α(F), and the constant α that comes closest to this medium. None if it is the paper's."""
        if not varies(self.medium) or self._own_rule:
            return None
        f_c = self.f_c[steps_with_a_law(self.medium, self.f_c, Law("auto"), self.rule)]
        return size_dependence(self.medium, f_c, self.bin_edges, self.rule)

    def __repr__(self) -> str:
        return f"<Prediction of {self._law.label} for {self.medium}>"

    def _page(self) -> Page:
        from branchsim.theory.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        names = ["alpha", "q", "law", "rule", "f_c", "turn_index", "bin_edges"]
        names += [name for name, q in QUANTITIES.items() if q.measured_under(self.rule)]
        names += ["loop_area"]
        fields = {name: getattr(self, name) for name in names} | {"params": self.params}
        return fields | self._in_radii | self._size_fields()

    def _size_fields(self) -> dict[str, Any]:
        dependence = self.size_dependence
        return {"size_dependence": asdict(dependence) if dependence else None}


def predict(
    medium: Medium | None = None,
    schedule: Schedule | None = None,
    *,
    bins: int = 20,
    law: LawLike = "auto",
    formula: str | None = None,
    rule: RuleLike = "inlet",
    params: ParamsLike = None,
) -> Prediction:
    """Evaluate a law along a schedule, as the ``theory`` command does. No tree is grown.

    Args:
        medium: The medium. By default it has the rates 1:1.25,3:1 and ℓ = 1.
        schedule: The history of F_c. By default it is the paper's cycle.
        bins: The number of equal bins of F, over which ψ_n is averaged.
        law: ``"exact"``, ``"published"``, ``"file.py:function"``, or a function
            ``law(medium, f_c, bin_edges)``. ``"auto"`` is the exact law.
        formula: Instead of ``law``, s_n on one leg, in ``F_c``, ``alpha`` and ``q``.
        rule: The rule whose exact law is meant. ``"snap-off"`` adds ``trapped_n``, and
            ``"interface"`` has no values after a second reversal, until that loop has closed. The
            published law is the same under every rule.
        params: The values of further names in ``formula``.

    Examples:
        >>> predict(Medium(alpha=0.5), Schedule([1, 0.5], steps=2)).s_n.round(4).tolist()
        [0.0, 0.3333]
    """
    medium, schedule = given_or_default(medium, Medium), given_or_default(schedule, Schedule)
    functions, values = shared(medium.params, Functions.read(rule, None), params, formula)
    rule, chosen = functions.rule, as_law(law, formula, values)
    if chosen.function is None and rule_record(rule).own:
        raise InputError(
            f"--rule {rule} is your own, and branchsim has no law for it, even on the first leg.\n"
            "See what the trees do with 'simulate', or try a law of yours on them with 'verify'."
        )
    exact = chosen.function is None and chosen.name != "published"
    if exact and not steps_with_a_law(medium, schedule.f_c, Law("auto"), rule).all():
        chosen = Law("auto")
        warn(
            f"--rule {rule} has no known law {interface.where_unsolved(medium)}, so some steps "
            "have no values. 'simulate' shows what the trees do there."
        )
    return Prediction(medium, schedule, bin_edges(bins, schedule), chosen, rule)


def steps_with_a_law(medium: Medium, f_c: FloatArray, law: Law, rule: str) -> BoolArray:
    """The steps that a law speaks for. ``auto`` leaves out those where the rule's is not known."""
    record = rule_record(rule)
    if record.solved or not law.unnamed:
        return np.full(len(f_c), True)
    return np.full(len(f_c), False) if record.own else interface.solved_steps(medium, f_c)


def s_n_along(law: Law, medium: Medium, f_c: FloatArray, rule: str) -> FloatArray:
    """A built-in law's or a formula's s_n along any history. It is NaN where there is none."""
    law, one_bin = for_trees(law, medium, rule), np.array([0.0, 1.0])
    if law.function is not None:
        with np.errstate(all="ignore"):
            return np.asarray(law.function(medium, f_c, one_bin))
    s_n = _values_of(law, medium, f_c, one_bin, rule)["s_n"]
    return np.where(steps_with_a_law(medium, f_c, law, rule), s_n, np.nan)


def _values_of(
    law: Law, medium: Medium, f_c: FloatArray, edges: FloatArray, rule: str
) -> dict[str, FloatArray]:
    """Under a user's rule nothing is known, and a law that they name speaks of s_n and ψ_n."""
    if law.function is not None:
        return evaluate(for_trees(law, medium, rule), medium, f_c, edges)
    if not rule_record(rule).own:
        return closed_forms(medium, f_c, edges, law.name == "published", rule)
    if law.unnamed:
        return {}
    for_inlet = closed_forms(medium, f_c, edges, law.name == "published", "inlet")
    return {name: for_inlet[name] for name in ("s_n", "psi_n")}


def closed_forms(
    medium: Medium, f_c: FloatArray, edges: FloatArray, published: bool, rule: str
) -> dict[str, FloatArray]:
    """The paper knows one α, so its law takes the medium's mean α where that varies."""
    tree_volume = primary.mean_tree_volume(medium)
    cuts = np.column_stack([np.tile(edges, (len(f_c), 1)), f_c])
    windows: Windows
    if published:
        windows, n_below = ConstantWindows(medium.alpha), published_volume(medium.alpha, f_c, cuts)
    else:
        windows = windows_of(medium, np.union1d(f_c, edges))
        n_below = EXACT[rule](windows, f_c, cuts)
        if rule == "interface":
            n_below = interface.with_returns(n_below, medium, f_c, cuts)
    s_n, metastable_n = n_below[:, -2], n_below[:, -1]
    snapping, one = rule == "snap-off" and not published, np.ones(len(f_c))
    joined = windows.volume(f_c, one, one) if snapping else s_n

    first_leg = f_c[: legs(f_c)[1] + 1]
    low, high = np.minimum(first_leg, f_c[0]), np.maximum(first_leg, f_c[0])
    if snapping and f_c[0] == 0:
        invaded, pinned = windows.narrowest(low, high), windows.stranded(high)
    else:
        invaded, pinned = windows.volume(low, high, high), windows.pinned(low, high)
    entered = np.where(high > low, windows.entered(low, high), np.nan)
    shut = windows.entered(np.zeros(1), low) + windows.entered(high, np.ones(1))
    values = {
        "s_n": s_n,
        "psi_n": np.clip(np.diff(n_below[:, :-1]) / np.diff(edges), 0, 1),
        "stable_w": f_c - metastable_n,
        "metastable_w": np.maximum(1 - f_c - (s_n - metastable_n), 0),
        "stable_n": s_n - metastable_n,
        "metastable_n": metastable_n,
        "trapped_n": np.maximum(s_n - joined, 0),
        "omega": shut + pinned,
        "displacement": tree_volume * invaded / entered,
        "descendants": pinned / entered,
        "branch_volume": np.array(primary.mean_branch_volume(medium)),
        "tree_volume": np.array(tree_volume),
        "pores_per_tree": np.array(1 + windows.changes),
        "bin_volume": np.diff(edges),
    }
    return {name: v for name, v in values.items() if QUANTITIES[name].measured_under(rule)}
