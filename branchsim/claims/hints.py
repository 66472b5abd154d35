"""Where a refuted claim would hold, so that its author can say what was meant."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from branchsim._errors import InputError
from branchsim.claims.calculus.functionals import with_parts
from branchsim.claims.claim import Claim
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import Trial
from branchsim.claims.plan import Defaults, Question, question_on
from branchsim.claims.turns import Turns

Judge = Callable[[list[Trial]], Mapping[Trial, Finding]]

_PRIMARY = {Turns((0.0, 1.0)): "in primary imbibition", Turns((1.0, 0.0)): "in primary drainage"}


@dataclass(frozen=True)
class Hint:
    """Other settings under which a refuted claim shows no gap."""

    words: str
    lines: tuple[str, ...]
    """The directives to put above the claim."""
    undo: tuple[str, ...]
    """The directives that give later claims back the settings that they have now."""


def hints(
    questions: Sequence[Question],
    findings: Mapping[Trial, Finding],
    defaults: Defaults,
    judge: Judge,
) -> dict[int, Hint]:
    """Try each refuted claim on the other primary curve and on the capillary bundle.

    The hints are keyed by the places of their questions. What ``judge`` finds enters no verdict.
    """
    waiting = {
        place: _alternatives(question, defaults)
        for place, question in enumerate(questions)
        if not defaults.fixed
        and any(findings[t].refuted and t.needs_trees for t in question.trials)
    }
    given: dict[int, Hint] = {}
    while tried := {p: other for p, others in waiting.items() if (other := next(others, None))}:
        # One medium is enough to dismiss most. The first has the least α, and so is least like
        # the bundle, where the two primary curves are one.
        first = judge([other.trials[0] for other in tried.values()])
        tried = {p: other for p, other in tried.items() if _may_hold(first[other.trials[0]])}
        rest = [trial for other in tried.values() for trial in other.trials[1:]]
        seen = {**first, **(judge(rest) if rest else {})}
        for place, other in tried.items():
            of_other = [seen[trial] for trial in other.trials]
            if all(map(_may_hold, of_other)):
                sure = all(f.verdict == "consistent" for f in of_other)
                given[place] = _hint(questions[place], other, sure)
                del waiting[place]
    return given


def _may_hold(finding: Finding) -> bool:
    return not finding.refuted and not finding.obstacle and finding.resolution < 1


def _alternatives(question: Question, defaults: Defaults) -> Iterator[Question]:
    """The same claim under other settings, with the smallest changes first."""
    claim = question.subject
    if not isinstance(claim, Claim) or claim.unknowns:
        return
    moves = any(one.by_step for one in with_parts(claim.measurables.values()))
    curves = [turns for turns in _PRIMARY if turns != question.turns and moves]
    settings = [(turns, question.bundle) for turns in curves]
    if not (question.bundle or claim.limited):
        settings += [(turns, True) for turns in (question.turns, *curves)]
    for turns, bundle in settings:
        try:
            other = question_on(claim, defaults, turns, question.rule, bundle)
        except InputError:  # it has no meaning there, as when it names a turning point
            continue
        if all(trial.needs_trees for trial in other.trials):
            yield other


def _hint(asked: Question, other: Question, sure: bool) -> Hint:
    changes = []
    if other.turns != asked.turns:
        changes.append((_PRIMARY[other.turns], f"turns: {other.turns}", f"turns: {asked.turns}"))
    if other.bundle != asked.bundle:
        changes.append(("on the capillary bundle", "media: bundle", "media: all"))
    where, lines, undo = zip(*changes, strict=True)
    return Hint(f"{'It holds' if sure else 'No gap shows'} {' '.join(where)}", lines, undo)
