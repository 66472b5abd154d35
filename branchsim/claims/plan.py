"""Which trials each claim gets. Whatever is wrong is refused here, before any tree is grown."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.claims import probes
from branchsim.claims.calculus.formulas import stand_ins
from branchsim.claims.calculus.functionals import Along, Functional, with_parts
from branchsim.claims.calculus.limits import must_be_finite
from branchsim.claims.calculus.reading import STEP
from branchsim.claims.claim import Claim, claim_of, turning_names
from branchsim.claims.judging import spans
from branchsim.claims.judging.steps import judge_arithmetic
from branchsim.claims.judging.trials import Trial
from branchsim.claims.measurable import BUILT_IN, last_leg
from branchsim.claims.media import Media
from branchsim.claims.parameters import Parameters
from branchsim.claims.sides import Sides
from branchsim.claims.turns import Turns
from branchsim.claims.unknowns.reading import first_guesses
from branchsim.ensemble import store
from branchsim.model.functions import names_a_function
from branchsim.model.local import varies
from branchsim.model.medium import Medium
from branchsim.model.params import usual_name
from branchsim.model.rules import rule_named
from branchsim.model.schedule import Schedule, bin_edges, legs
from branchsim.model.sharing import Functions
from branchsim.notation import Limit, Name, limits, refusal
from branchsim.reading.numbers import choice
from branchsim.theory.laws import Law
from branchsim.theory.prediction import Prediction

MAX_CELLS = 10**6
_SMOOTH_Q = 0.2
_THROUGH_BINS = 4  # times the steps
_FEWEST_STEPS = 4  # on the last leg, of which two may be singular
_MOST_FINER, _FINEST = 8, 500  # times the steps, and steps


@dataclass(frozen=True)
class Question:
    """A claim or a law, with all of its trials."""

    subject: Claim | Law
    turns: Turns
    rule: str
    trials: list[Trial]
    bundle: bool = False
    """Whether a directive puts it on the capillary bundle."""


@dataclass(frozen=True)
class Defaults:
    """The media, schedule and rule that hold wherever a derivation does not say otherwise."""

    media: Media
    turns: Turns
    steps: Any
    bins: Any
    rule: str
    tolerance: float = 0.01
    fixed: bool = False
    """Whether the trees are those of a given run, so that no others can be had."""
    parameters: Parameters = field(default_factory=Parameters)


def check_size(claims: list[Claim], defaults: Defaults) -> None:
    """Refuse at once a run whose findings would not fit in memory."""
    cells = 0
    for claim in claims:
        turns, rule, _ = _settings(claim, defaults)
        schedules = [schedule for schedule, _ in turns.schedules(0, defaults.steps)]
        wide = len(bin_edges(defaults.bins, schedules[0])) - 1 if claim.by_bin else 1
        points = 2 ** max(len(claim.measured) - 3, 0)  # a relation is tried at every corner
        points *= _count_of_values(claim, defaults, rule)
        cells += sum(len(schedule.f_c) for schedule in schedules) * wide * points
    if cells > MAX_CELLS:
        raise InputError(
            f"the claims have {cells:,} steps and bins in each medium, past the limit of "
            f"{MAX_CELLS:,}.\nLower --steps or --bins, or split the derivation in parts."
        )


def _count_of_values(claim: Claim, defaults: Defaults, rule: str) -> int:
    """At how many sets of values the claim is tried. Too many are refused."""
    equation = claim.equation
    names = _shared(_functions(claim, rule), defaults) | set(map(usual_name, equation.values))
    count = math.prod(map(len, defaults.parameters.listed(names, equation.offered).values()))
    if count > limits.VALUES:
        raise limits.too_many_values(equation.place)
    return count


def law_question(law: Law, defaults: Defaults) -> Question:
    """A law, as the claims that s_n and ψ_n equal its tables at every step of every leg."""
    functions = Functions(defaults.rule)
    shared = _shared(functions, defaults)
    _check_law_arguments(law, shared, defaults.parameters)
    trials: list[Trial] = []
    for chosen in defaults.parameters.combinations(shared, {}):
        media, rule = defaults.media.at(chosen), functions.given(chosen).rule
        trials += _law_trials(law, replace(defaults, media=media, rule=rule))
    return Question(law, defaults.turns, defaults.rule, trials)


def _check_law_arguments(law: Law, shared: set[str], parameters: Parameters) -> None:
    """Refuse a value that claims or variables would take, while the law kept its own default."""
    for one in law.arguments:
        values = parameters.given.get(one.name, (one.default,))
        if one.name not in shared and values != (one.default,):
            raise InputError(
                f"{law.label} takes the value of {one.name} only from the rule or the medium, and "
                "neither has that parameter.\nSet it in the law, under another name."
            )


def _law_trials(law: Law, defaults: Defaults) -> Iterator[Trial]:
    for place, medium in enumerate(defaults.media.family(frozenset())):
        for schedule, _ in defaults.turns.schedules(place, defaults.steps):
            edges, steps = bin_edges(defaults.bins, schedule), len(schedule.f_c)
            tables = Prediction(medium, schedule, edges, law, defaults.rule)._values
            for name in (name for name in ("s_n", "psi_n") if name in tables):
                label = f"law {store.digest({name: tables[name]})}"
                quantity = replace(BUILT_IN[name], profile=False)  # the table is by bin already
                claim = Sides(left=Name(name), right=Name(label), measurables={name: quantity})
                values = {label: tables[name].reshape(steps, -1)}
                case = medium, schedule, defaults.rule, edges, values, slice(0, steps)
                yield Trial(*case, claim, defaults.tolerance)


def claim_question(claim: Claim, defaults: Defaults) -> Question:
    """The trials of a claim, under the directives that stand above it."""
    return question_on(claim, defaults, *_settings(claim, defaults))


def question_on(
    claim: Claim, defaults: Defaults, turns: Turns, rule: str, bundle: bool
) -> Question:
    """The claim on these turns and under this rule, in the usual media or on their bundles."""
    for name in turning_names(claim):
        if name not in turns.names:
            raise claim.refusal(
                name,
                f"{name} names a turning point, but the schedule ({brief(turns)}) has none by that "
                "name.",
                f"Put a line such as 'turns: 1, {name}, 1' above the claim, or write F_c.",
            )
    variants = list(_variants(claim, defaults, rule))
    trials = [trial for one in variants for trial in _usual_trials(*one, turns, bundle)]
    if not trials:
        raise refusal(
            claim.equation.place,
            "no whole step or bin of any medium lies where this claim is made.",
            "Correct its test, raise --steps or --bins, or pin a medium that passes the test. For "
            "α = 1, put the line 'media: bundle' above the claim.",
        )
    if not (claim.unknowns or any(t.needs_trees or judge_arithmetic(t).refuted for t in trials)):
        probing = (probe for one in variants for probe in _probes(*one, turns, bundle))
        trials += islice(filter(probes.refutes, probing), 1)  # one counterexample is enough
    return Question(claim, turns, rule, trials, bundle)


def _functions(claim: Claim, rule: str) -> Functions:
    """Those of the user's functions that matter to the claim."""
    return Functions(rule if claim.measured else "inlet", claim.variables)


def _shared(functions: Functions, defaults: Defaults) -> set[str]:
    """The parameters on which the trees and these functions depend."""
    return functions.names | defaults.media.given.params.keys()


def _variants(claim: Claim, defaults: Defaults, rule: str) -> Iterator[tuple[Claim, Defaults, str]]:
    """The claim, its media and its rule for each value of the parameters that they share."""
    functions, equation = _functions(claim, rule), claim.equation
    for chosen in defaults.parameters.combinations(_shared(functions, defaults), equation.offered):
        own, variant = functions.given(chosen), claim
        if chosen:
            spelt = {usual_name(name): name for name in equation.values}
            single = {spelt.get(name, name): (value,) for name, value in chosen.items()}
            values = {**equation.values, **single}
            variant = claim_of(replace(equation, values=values), own.variables)
        media = defaults.media.at(chosen)
        yield variant, replace(defaults, media=media), own.rule if claim.measured else rule


def _usual_trials(
    claim: Claim, defaults: Defaults, rule: str, turns: Turns, bundle: bool
) -> Iterator[Trial]:
    family = defaults.media.family(claim.varying)
    if "rates" not in defaults.media.pinned:
        claim.check_rates({z for medium in family for z in medium.rates})
    for place, (medium, outside) in enumerate(_media(claim, family, bundle)):
        claim.check_constant(varies(medium))
        for schedule, turning in turns.schedules(place, defaults.steps):
            _check_measured(claim, schedule, rule)
            used = schedule if defaults.fixed else _fine_enough(schedule, claim, medium)
            made = _trials(claim, defaults, medium, used, rule, turning | dict(outside))
            yield from (_prepared(trial) for trial in made if _has_claimed_cells(trial))


def _trials(
    claim: Claim,
    defaults: Defaults,
    medium: Medium,
    schedule: Schedule,
    rule: str,
    given: dict[str, float],
) -> Iterator[Trial]:
    """A trial in this medium and on this schedule for each set of values on ``for:`` lines."""
    listed, edges = claim.equation.values, bin_edges(defaults.bins, schedule)
    given = given | first_guesses(claim)
    if STEP in claim.names:
        given = given | {STEP: float(np.sign(schedule.f_c[-1] - schedule.f_c[-2]))}
    for chosen in product(*listed.values()):
        values = given | dict(zip(listed, chosen, strict=True))
        case = medium, schedule, rule, edges, values, last_leg(schedule)
        trial = Trial(*case, claim, defaults.tolerance)
        if claim.form and not spans.has_slopes(trial, claim.form):
            trial = replace(trial, claim=claim.without_slopes)
        yield trial


def _probes(
    claim: Claim, defaults: Defaults, rule: str, turns: Turns, bundle: bool
) -> Iterator[Trial]:
    """Further trials for a claim that costs no trees, close to the ends of every range."""
    for place in range(probes.count(claim, defaults.media.family(claim.varying)[0])):
        try:
            family = [defaults.media.extreme(claim.varying, place)]
        except InputError:  # with what the user has pinned, it lies outside the model's range
            continue
        [(medium, outside)] = _media(claim, family, bundle)
        schedule, turning = turns.extreme(place, defaults.steps)
        for trial in _trials(claim, defaults, medium, schedule, rule, turning | dict(outside)):
            yield probes.near_the_ends(trial, place)


def _has_claimed_cells(trial: Trial) -> bool:
    """Whether any of the trial's cells lies where its claim is made."""
    if trial.claim.form:
        return bool(spans.claimed_steps(trial).any())
    return bool(trial.holds_at(trial.f_c[:, None]).any())


def _prepared(trial: Trial) -> Trial:
    """Evaluate the parts of a trial that need no trees, so that any refusal comes early."""
    claim, unused = trial.claim, stand_ins(trial.claim.measured)
    for one in with_parts(claim.measurables.values()):
        if isinstance(one, Functional):
            one.prepare(trial)
    if claim.form:
        spans.integrand(trial, claim.form, claim.form.leads[0])(unused)
    elif not trial.needs_trees or trial.expected is None:
        trial.sides(unused)
    for limit in (node for node in claim.nodes if isinstance(node, Limit)):
        for part in must_be_finite(limit, limit.variables & {*claim.measured}):
            if not np.isfinite(trial.formula(part, trial.f_c[:, None])(unused)).any():
                raise refusal(
                    limit.place,
                    "the capillary bundle does not give this limit, in which a measured quantity "
                    "is multiplied by something that grows without bound.",
                    "Put a formula in the place of the measured quantity.",
                )
    return trial


def _media(
    claim: Claim, family: list[Medium], bundle: bool
) -> list[tuple[Medium, tuple[tuple[str, float], ...]]]:
    """The family or its bundles, each with the values of any parameters outside a limit.

    Outside a limit, α keeps its value in the medium that the bundle was made from.
    """
    if not (bundle or claim.limited):
        return [(medium, ()) for medium in family]
    names = ["alpha", "q"] + ["ell"] * isinstance(family[0].ell, float)
    if bundle or claim.names.isdisjoint(["alpha", "q", "ell"]):
        names = []
    if claim.limited and "ell" in claim.varying:
        raise refusal(
            claim.equation.place,
            "a limit as α → 1 cannot stand beside an ℓ or an α that depends on the size.",
            "Make a claim about each by itself.",
        )
    outside = (tuple((name, getattr(medium, name)) for name in names) for medium in family)
    return list(dict.fromkeys(zip(map(_bundle_of, family), outside, strict=True)))


def _fine_enough(schedule: Schedule, claim: Claim, medium: Medium) -> Schedule:
    """The schedule, with more steps if the claim reads a sharply turning curve between them.

    Curves turn sharply within about q of an end, and as F_c passes a bin. No verdict rests on this
    guess.
    """
    things = [one for one in with_parts(claim.measurables.values()) if isinstance(one, Functional)]
    if not things:
        return schedule
    through_bins = any(isinstance(one, Along) and one.bins == "F" for one in things)
    on_last_leg = len(schedule.f_c[last_leg(schedule)]) - 1
    wanted = max(_SMOOTH_Q / medium.q, _THROUGH_BINS * through_bins, _FEWEST_STEPS / on_last_leg)
    finer = min(math.ceil(wanted), _MOST_FINER, _FINEST // schedule.steps)
    return Schedule(schedule.turns, schedule.steps * max(finer, 1))


def _bundle_of(medium: Medium) -> Medium:
    rest: dict[str, Any] = {"psd": medium.psd, "fluid": medium.fluid}
    return Medium(medium.rates, math.inf, correlation=medium.correlation, **rest)


def _settings(claim: Claim, defaults: Defaults) -> tuple[Turns, str, bool]:
    """The turns, the rule, and whether the media are bundles."""
    chosen: dict[str, Any] = {"turns": defaults.turns, "rule": defaults.rule, "media": "all"}
    for name, setting in claim.equation.settings.items():
        try:
            chosen[name] = _setting(name, setting.text, defaults)
        except InputError as error:
            cause, _, remedy = str(error).replace(f"--{name}", f"`{name}`").partition("\n")
            raise refusal(setting.place, cause, remedy) from None
    return chosen["turns"], chosen["rule"], chosen["media"] == "bundle"


def _setting(name: str, text: str, defaults: Defaults) -> Turns | str:
    if name == "turns":
        turns = Turns.read(text)
        turns.schedules(0, 1)
        return turns
    if name == "media":
        return choice(text, "--media", ("all", "bundle"))
    if text.strip() == str(defaults.rule):  # the caller's own rule goes by its name
        return defaults.rule
    if names_a_function(text):
        raise InputError(
            "a derivation never runs code.\n"
            "Give that rule with the command, and write 'rule: NAME' here, or no such line."
        )
    return rule_named(text)


def _check_measured(claim: Claim, schedule: Schedule, rule: str) -> None:
    """Refuse a quantity that is not measured on this schedule, or under this rule."""
    for one in with_parts(claim.measurables.values()):
        name = one.name
        if one.legs == "first" and len(legs(schedule.f_c)) > 2:
            raise claim.refusal(
                name,
                f"{one.symbol} is measured on a primary curve only, and F_c turns back here.",
                "Put the line 'turns: 1, 0' or 'turns: 0, 1' above the claim.",
            )
        if one.rules and rule not in one.rules:
            raise claim.refusal(
                name,
                f"{one.symbol} is not measured under rule {rule}.",
                f"Put the line 'rule: {one.rules[0]}' above the claim.",
            )
