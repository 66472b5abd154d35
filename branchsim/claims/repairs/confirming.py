"""Puts the plausible repairs of refuted claims to the judge, on trees that had no part in them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import numpy as np

from branchsim._errors import InputError
from branchsim.claims.claim import Claim, claim_of
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import Trial
from branchsim.claims.language import vocabulary
from branchsim.claims.measurable import BUILT_IN
from branchsim.claims.plan import Defaults, Question, question_on
from branchsim.claims.repairs.candidates import Candidate, Supply, as_written, rounds
from branchsim.claims.repairs.screening import plausible
from branchsim.claims.unknowns.formulas import with_formulas
from branchsim.model.functions import UserFunction
from branchsim.notation import Equation, Name, Node
from branchsim.notation.meaning.checks import check_free_names
from branchsim.notation.meaning.expansion import Expansion
from branchsim.notation.nodes import ZERO
from branchsim.notation.showing import shown

MOST_SHOWN = 3
_MOST_JUDGED = 9  # of one round of candidates
_RELATED = ("s_n", "omega", "displacement", "descendants", "tree_volume", "branch_volume")
_FRESH = 2**40  # no batch of the run's own trees has this key

Judge = Callable[[list[Trial]], Mapping[Trial, Finding]]
"""Judges trials on fresh trees, with the run's level shared among them."""


def fresh_seed(seed: int) -> int:
    """The seed of the trees that confirm repairs. They are independent of those of ``seed``."""
    return int(np.random.SeedSequence(seed, spawn_key=(_FRESH,)).generate_state(1)[0])


def repairs(
    questions: Sequence[Question],
    findings: Mapping[Trial, Finding],
    defaults: Defaults,
    variables: Sequence[UserFunction],
    judge: Judge,
) -> dict[int, list[Equation]]:
    """The repairs of each refuted claim that has any, keyed by the place of its question.

    The repairs of a claim with unknowns have formulas in their places.

    All claims put their next few candidates to the judge together, so that they share the trees.
    """
    waiting = {
        place: _Search(question, question.subject, defaults, variables).offers(findings)
        for place, question in enumerate(questions)
        if isinstance(question.subject, Claim)
        and (question.subject.unknowns or any(findings[t].refuted for t in question.trials))
        and not (defaults.fixed and any(trial.needs_trees for trial in question.trials))
    }
    confirmed: dict[int, list[Equation]] = {}
    while offered := {place: few for place, rest in waiting.items() if (few := next(rest, None))}:
        judged = judge([trial for few in offered.values() for one in few for trial in one.trials])
        for place, few in offered.items():
            good = [
                one for one in few if all(judged[t].verdict == "consistent" for t in one.trials)
            ]
            if good:
                confirmed[place] = [
                    o.subject.equation for o in good if isinstance(o.subject, Claim)
                ]
                del waiting[place]
    return confirmed


@dataclass(frozen=True)
class _Search:
    """The search for the repairs of one claim."""

    question: Question
    claim: Claim
    defaults: Defaults
    variables: Sequence[UserFunction]

    def offers(self, findings: Mapping[Trial, Finding]) -> Iterator[list[Question]]:
        """The candidates that are worth fresh trees, a few at a time, with the best first."""
        own = [findings[trial] for trial in self.question.trials]
        equation, supply = self.claim.equation, self._supply(own[0])
        if self.claim.unknowns:
            ranked = with_formulas(equation, own, supply.parameters)
        else:
            screen = as_written(equation), own, cache(self._in_measurables)
            ranked = (plausible(some, *screen) for some in rounds(equation, supply))
        for best in ranked:
            questions = filter(None, map(self._question, islice(best, _MOST_JUDGED)))
            while few := list(islice(questions, MOST_SHOWN)):
                yield few

    def _supply(self, finding: Finding) -> Supply:
        claim, trial = self.claim, finding.trial
        names = ["F_c"] * claim.by_step + [*self.question.turns.names, *sorted(claim.across)]
        names += [*claim.listed, "alpha", "q", "ell", *sorted(claim.names & {"rho"})]
        names += sorted(name for name in claim.names if name.startswith("lambda_"))
        quantities = [name for name in _RELATED if name in finding.readings]
        quantities = [name for name in quantities if claim.by_step or not BUILT_IN[name].by_step]
        is_relation = len(trial.measurables) > 1 or claim.form
        return Supply([*map(Name, names)], [*map(Name, quantities)] if is_relation else [])

    def _in_measurables(self, part: Node) -> Node:
        return claim_of(self._equation(part, "=", ZERO), self.variables).left

    def _question(self, candidate: Candidate) -> Question | None:
        """The candidate as a claim with its trials, just as if it had been pasted in."""
        left, relation, right = candidate
        asked, symbol = self.question, vocabulary(self.variables).symbol
        text, latex = shown(left, right, symbol, relation, *self.claim.equation.typed[2:])
        text = _with_superscripts(text)
        try:
            equation = replace(self._equation(*candidate), text=text, read_as=text, latex=latex)
            claim = claim_of(equation, self.variables)
            question = question_on(claim, self.defaults, asked.turns, asked.rule, asked.bundle)
        except InputError:  # it could not be checked, so it is no repair
            return None
        met_trees, meets_trees = (any(t.needs_trees for t in q.trials) for q in (asked, question))
        return question if meets_trees == met_trees else None

    def _equation(self, left: Node, relation: str, right: Node) -> Equation:
        """The claim's equation with other sides, whose definitions are written out."""
        original, known = replace(self.claim.equation, unknowns={}), vocabulary(self.variables)
        definitions = {definition.name: definition for definition in original.definitions}
        expand = Expansion(known, definitions, original.place, original.offered)
        sides = expand(left), expand(right)
        check_free_names(sides, known, original.offered, original.place)
        named = sides[0].variables | sides[1].variables | original.values.keys()
        original = replace(
            original, values={n: v for n, v in original.offered.items() if n in named}
        )
        typed = left, right, *original.typed[2:]
        return replace(original, left=sides[0], relation=relation, right=sides[1], typed=typed)


def _with_superscripts(text: str) -> str:
    return re.sub(r"\^([23])(?![\d.])", lambda power: "²³"[int(power[1]) - 2], text)
