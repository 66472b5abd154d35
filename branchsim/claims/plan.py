"""Which trials each claim gets. Whatever is wrong is refused here, before any tree is grown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.claims.claim import Claim, turning_names
from branchsim.claims.media import Media
from branchsim.claims.trials import ClaimTrial, LawTrial, Trial
from branchsim.claims.turns import Turns
from branchsim.model.local import varies
from branchsim.model.quantities import QUANTITIES, symbol
from branchsim.model.rules import rule_named
from branchsim.model.schedule import Schedule, bin_edges, legs
from branchsim.notation import refusal
from branchsim.theory.laws import Law

MAX_CELLS = 10**6


@dataclass(frozen=True)
class Question:
    """A claim or a law, with all of its trials."""

    subject: Claim | Law
    turns: Turns
    rule: str
    trials: list[Trial]


@dataclass(frozen=True)
class Defaults:
    """What holds wherever a derivation does not say otherwise."""

    media: Media
    turns: Turns
    steps: Any
    bins: Any
    rule: str

    def cases(self, turns: Turns, varying: frozenset[str]) -> Iterator[tuple[Any, ...]]:
        """Each medium with each schedule, its bins, and the values of its named points."""
        for place, medium in enumerate(self.media.family(varying)):
            for schedule, values in turns.schedules(place, self.steps):
                yield medium, schedule, bin_edges(self.bins, schedule), values


def check_size(claims: list[Claim], defaults: Defaults) -> None:
    """Refuse at once a run whose findings would not fit in memory."""
    cells = 0
    for claim in claims:
        turns, _ = _settings(claim, defaults)
        schedules = [schedule for schedule, _ in turns.schedules(0, defaults.steps)]
        wide = len(bin_edges(defaults.bins, schedules[0])) - 1 if claim.by_bin else 1
        points = 2 ** max(len(claim.measured) - 3, 0)  # a relation is tried at every corner
        cells += sum(len(schedule.f_c) for schedule in schedules) * wide * points
    if cells > MAX_CELLS:
        raise InputError(
            f"the claims have {cells:,} steps and bins in each medium, past the limit of "
            f"{MAX_CELLS:,}.\nLower --steps or --bins, or split the derivation in parts."
        )


def law_question(law: Law, defaults: Defaults) -> Question:
    trials: list[Trial] = [
        LawTrial(medium, schedule, defaults.rule, edges, law)
        for medium, schedule, edges, _ in defaults.cases(defaults.turns, frozenset())
    ]
    return Question(law, defaults.turns, defaults.rule, trials)


def claim_question(claim: Claim, defaults: Defaults) -> Question:
    turns, rule = _settings(claim, defaults)
    for name in turning_names(claim):
        if name not in turns.names:
            raise claim.refusal(
                name,
                f"{name} names a turning point, but the schedule ({brief(turns)}) has none by that "
                "name.",
                f"Put a line such as 'turns: 1, {name}, 1' above the claim, or write F_c.",
            )
    if "rates" not in defaults.media.pinned:
        claim.check_rates({z for m in defaults.media.family(claim.varying) for z in m.rates})
    trials: list[Trial] = []
    for medium, schedule, edges, values in defaults.cases(turns, claim.varying):
        claim.check_constant(varies(medium))
        _check_measured(claim, schedule, rule)
        trials.append(trial := ClaimTrial(medium, schedule, rule, edges, claim, values))
        trial.prepare()
    return Question(claim, turns, rule, trials)


def _settings(claim: Claim, defaults: Defaults) -> tuple[Turns, str]:
    found: dict[str, Any] = {"turns": defaults.turns, "rule": defaults.rule}
    for name, setting in claim.equation.settings.items():
        try:
            found[name] = (Turns.read if name == "turns" else rule_named)(setting.text)
            found["turns"].schedules(0, 1)
        except InputError as error:
            cause, _, remedy = str(error).replace(f"--{name}", f"`{name}`").partition("\n")
            raise refusal(setting.place, cause, remedy) from None
    return found["turns"], found["rule"]


def _check_measured(claim: Claim, schedule: Schedule, rule: str) -> None:
    for name in claim.measured:
        quantity = QUANTITIES[name]
        if quantity.legs == "first" and len(legs(schedule.f_c)) > 2:
            raise claim.refusal(
                name,
                f"{symbol(name)} is measured on a primary curve only, and F_c turns back here.",
                "Put the line 'turns: 1, 0' or 'turns: 0, 1' above the claim.",
            )
        if quantity.rules and not quantity.measured_under(rule):
            raise claim.refusal(
                name,
                f"{symbol(name)} is not measured under rule {rule}.",
                f"Put the line 'rule: {quantity.rules[0]}' above the claim.",
            )
