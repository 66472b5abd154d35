"""The verdict on each claim, and on them all."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from branchsim._naming import worded
from branchsim._result import Result
from branchsim.claims import wording
from branchsim.claims.claim import Claim
from branchsim.claims.hints import Hint
from branchsim.claims.judging import reasons
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import Trial
from branchsim.claims.plan import Defaults, Question
from branchsim.claims.unknowns.results import Unknown, disagreements, undetermined, unknowns_of
from branchsim.ensemble.folders import Folder
from branchsim.ensemble.run import medium_fields
from branchsim.model.functions import UserFunction
from branchsim.model.medium import Medium
from branchsim.model.params import usual_name
from branchsim.model.schedule import turns_text
from branchsim.model.sharing import Functions
from branchsim.notation import Equation, Name, Source
from branchsim.pages import Page
from branchsim.theory.laws import Law
from branchsim.verification.checks import Check, overall


@dataclass(frozen=True)
class TriedMedium:
    """A medium on which claims were tried. ``trees`` is the most that any of its schedules got."""

    rates: str
    ell: float | str | None
    correlation: float
    alpha: float
    trees: int
    params: dict[str, float]
    _medium: Medium = field(repr=False)


@dataclass(frozen=True)
class ClaimResult:
    """One claim's verdict. Media are given by their places in the result's ``media``."""

    text: str
    read_as: str
    """The claim as it was understood."""
    line: int
    argument: int
    """Which of the files and texts it is from, counted from 1."""
    verdict: str
    reason: str
    resolution: float
    """The smallest error that would be caught 95% of the time, in the noisiest cell of any medium.
    It is 0 for a claim that arithmetic settles."""
    refuted_in: list[int]
    holds_in: list[int]
    scope: str
    turns: str
    rule: str
    worst: Check
    """The cell that speaks most against the claim."""
    worst_in: int
    _label: str = field(repr=False)
    _question: Question = field(repr=False)
    _findings: list[tuple[int, Finding]] = field(repr=False)
    unknowns: dict[str, list[Unknown]]
    """For each of its unknowns, the value and the interval in each medium."""
    hint: list[str] | None = None
    """For a refuted claim, the lines to put above it under which no gap shows."""
    repairs: list[str] = field(default_factory=list)
    """For a refuted claim, up to three that are one edit away and consistent on fresh trees."""
    _repairs: Sequence[Equation] = field(default=(), repr=False)


@dataclass(frozen=True)
class Inquiry:
    """What a check was asked, and with what means."""

    questions: Sequence[Question]
    sources: list[Source]
    law: Law | None
    variables: Sequence[UserFunction]
    defaults: Defaults
    level: float
    seed: int
    trees: int | str
    seeks_repairs: bool


class Origin(NamedTuple):
    """Where a claim was written."""

    line: int
    argument: int
    label: str
    language: str = "derivation"


class CheckResult(Result):
    """A ``verdict`` on a derivation with its ``reason``, and one for each of its ``claims``.

    ``first_refuted`` is the line of the first refuted claim, or None. ``scope`` says in words which
    ``media`` the verdict is about.
    """

    _kind = "check"
    reason: str

    def __init__(
        self,
        inquiry: Inquiry,
        found: Mapping[Trial, Finding],
        hints: Mapping[int, Hint],
        repairs: Mapping[int, Sequence[Equation]],
    ) -> None:
        self.level, self.tolerance = inquiry.level, inquiry.defaults.tolerance
        self.seed, self._trees, self._defaults = inquiry.seed, inquiry.trees, inquiry.defaults
        self._sources, self._law, self._variables = inquiry.sources, inquiry.law, inquiry.variables
        questions, self._seeks_repairs = inquiry.questions, inquiry.seeks_repairs
        self.params = _values_tried(questions)
        most: dict[Medium, int] = {}
        for trial in (trial for question in questions for trial in question.trials):
            most[trial.medium] = max(most.get(trial.medium, 0), found[trial].trees)
        self.media = [_tried(medium, count) for medium, count in most.items()]
        places = {medium: place for place, medium in enumerate(most)}
        self.claims = [
            self._claim(question, [(places[t.medium], found[t]) for t in question.trials])
            for question in questions
        ]
        for place, hint in hints.items():
            later = [q for q in questions[place + 1 :] if isinstance(q.subject, Claim)]
            self.claims[place] = self._hinted(self.claims[place], hint, is_last=not later)
        for place, mended in repairs.items():
            texts = [equation.read_as for equation in mended]
            self.claims[place] = replace(self.claims[place], repairs=texts, _repairs=mended)
        self.resolution = max((claim.resolution for claim in self.claims), default=math.nan)
        refuted = (claim.line for claim in self.claims if claim.verdict == "refuted")
        self.first_refuted = next(refuted, None)
        self.scope = wording.scope(list(most)) if most else "no medium"
        self._conclude()
        self.reason = " ".join([self.reason, *disagreements(self.claims)])

    def _conclude(self) -> None:
        self.verdict = overall(claim.verdict for claim in self.claims)
        self.reason = self._why()

    def _hinted(self, claim: ClaimResult, hint: Hint, *, is_last: bool) -> ClaimResult:
        language = self._origin(claim._question).language
        advice = wording.advice(hint.lines, () if is_last else hint.undo, language)
        return replace(claim, reason=f"{claim.reason} {hint.words}. {advice}", hint=[*hint.lines])

    def _claim(self, question: Question, findings: list[tuple[int, Finding]]) -> ClaimResult:
        """One claim's result, from its findings, each with the place of its medium."""
        verdicts = {
            place: overall(f.verdict for other, f in findings if other == place)
            for place, _ in findings
        }
        fails, holds = (
            [place for place, verdict in verdicts.items() if verdict == wanted]
            for wanted in ("refuted", "consistent")
        )
        place, worst = max(findings, key=lambda pair: pair[1].severity)
        verdict, subject = overall(verdicts.values()), question.subject
        if verdict == "refuted":
            turns = turns_text(worst.trial.schedule.turns).replace(",", ", ")
            where, medium = self._where(holds, fails, len(verdicts)), wording.named([place])
            if worst.trial.is_probe:
                where = "It fails outside the usual media and steps."
                medium += f" ({wording.described(worst.trial.medium)})"
            if question.turns.names:
                medium += f" with the turns {turns}"
            if worst.fit:
                medium += f" no values fit. With {worst.fit}, the closest found"
            reason = f"{where} In {medium}, {reasons.gap(worst)}.{_on_pinning(subject)}"
        else:
            reason = self._unrefuted(findings)
        unknowns = unknowns_of(findings)
        if unknowns and verdict == "consistent":
            reason = f"Values of {' and '.join(unknowns)} were fitted in each medium. {reason}"
        reason += reasons.notes([finding for _, finding in findings]) + undetermined(unknowns)
        if isinstance(subject, Law):
            text, read_as = subject.name, subject.label
        else:
            text, read_as = subject.equation.text, subject.equation.read_as
        origin = self._origin(question)
        return ClaimResult(
            text=text,
            read_as=read_as,
            line=origin.line,
            argument=origin.argument,
            verdict=verdict,
            reason=reason,
            resolution=max(finding.resolution for _, finding in findings),
            refuted_in=fails,
            holds_in=holds,
            scope=wording.scope([self.media[place]._medium for place in verdicts]),
            turns=str(question.turns),
            rule=question.rule,
            worst=worst.check,
            worst_in=place,
            unknowns=unknowns,
            _label=origin.label,
            _question=question,
            _findings=findings,
        )

    def _origin(self, question: Question) -> Origin:
        if isinstance(question.subject, Law):
            place = len(self._sources) + 1
            return Origin(place, place, self._label(place, place, None))
        line, source = question.subject.equation.line, question.subject.equation.source
        argument = 1 + [one is source for one in self._sources].index(True)
        return Origin(line, argument, self._label(line, argument, source))

    def _label(self, line: int, argument: int, source: Source | None) -> str:
        """A name for a claim: its line, and which text that is in if several have lines."""
        has_lines = ["\n" in one.text for one in self._sources]
        if not any(has_lines) or len(has_lines) + bool(self._law) == 1:
            return f"line {line}"
        if source is None or not has_lines[argument - 1]:
            return f"argument {argument}" if source else "the law"
        return f"line {line} of argument {argument}"  # a study keeps the text, and not its name

    def _where(self, holds: list[int], fails: list[int], tried: int) -> str:
        """In which media a refuted claim fails, and in which it holds."""
        if len(fails) == tried:
            return f"It fails in all {tried} media." if tried > 1 else "It fails."
        if not holds:
            return f"It fails in {wording.named(fails)}, and is not settled in the others."
        words = wording.pattern(*([self.media[p]._medium for p in ps] for ps in (holds, fails)))
        where = f"{words} ({wording.named(holds)})" if words else f"in {wording.named(holds)}"
        only = "only " if len(holds) + len(fails) == tried else ""
        return f"Within the tolerance it holds {only}{where}. It fails in {wording.named(fails)}."

    def _unrefuted(self, findings: list[tuple[int, Finding]]) -> str:
        for place, finding in findings:
            if finding.obstacle:
                return f"No gap shows, but in {wording.named([place])} {finding.obstacle}."
        unrefuted = [finding for _, finding in findings]
        return reasons.unrefuted(unrefuted) + reasons.single_values(unrefuted)

    def _why(self) -> str:
        """The reason for the verdict on all the claims."""
        alike = [claim for claim in self.claims if claim.verdict == self.verdict]
        first, many = alike[0], len(self.claims) > 1
        if self.verdict == "consistent":
            on_curves = (
                c for c in alike if any(f.trees and f.trial.claim.by_step for _, f in c._findings)
            )
            legs = wording.legs(
                {(c.turns, c.rule, isinstance(c._question.subject, Law)) for c in on_curves}
            )
            if many:
                held = "Both claims hold" if len(alike) == 2 else f"All {len(alike)} claims hold"
                scopes = "; others in ".join(dict.fromkeys(claim.scope for claim in alike))
                return f"{held}{' in' if scopes == first.scope else ': some in'} {scopes}{legs}."
            return f"The claim holds in {self.scope}{legs}. {first.reason}"
        if not many:
            return first.reason
        refuted = self.verdict == "refuted"
        if len(alike) > 1:
            which = f"the first of {len(alike)} that {'fail' if refuted else 'are not settled'}"
        else:
            which = f"the only one that {'fails' if refuted else 'is not settled'}"
        label = first._label[0].upper() + first._label[1:]
        return f"{label} is {which}: {first.read_as}. {first.reason}"

    def __repr__(self) -> str:
        return f"<CheckResult: {self.verdict}. {self.reason}>"

    def _hold(self, folder: Folder) -> None:
        folder.seed(self.seed, "check")

    def _page(self) -> Page:
        from branchsim.claims.page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        names = "verdict reason scope first_refuted resolution level tolerance seed params"
        return {name: getattr(self, name) for name in names.split()} | {
            "media": [public(medium) for medium in self.media],
            "claims": [_claim_fields(claim) for claim in self.claims],
        }


def _claim_fields(claim: ClaimResult) -> dict[str, Any]:
    unknowns = {name: [*map(asdict, found)] for name, found in claim.unknowns.items()}
    return public(claim) | {"worst": asdict(claim.worst), "unknowns": unknowns}


def _on_pinning(subject: Claim | Law) -> str:
    """A remark for a claim such as α = 0.5, which was probably meant to set α."""
    flags = {"alpha": "--alpha", "ell": "--ell", "rho": "--correlation", "lambda": "--rates"}
    if isinstance(subject, Law) or not isinstance(subject.left, Name):
        return ""
    if subject.left.name in subject.listed:
        return f" An equation cannot set {subject.left.name}, which is a parameter; 'for:' does."
    if not re.fullmatch(r"\S+ = −?[0-9./]+", subject.equation.read_as):
        return ""
    flag = flags.get(subject.left.name.partition("_")[0])
    return worded(f" An equation does not set a parameter; {flag} does.") if flag else ""


def _values_tried(questions: Sequence[Question]) -> dict[str, list[float]]:
    """Each parameter and each name of a ``for:`` line, with its values in all the trials."""
    tried: dict[str, set[float]] = {}
    for trial in (trial for question in questions for trial in question.trials):
        listed = {usual_name(name): trial.values[name] for name in trial.claim.listed}
        for name, value in (Functions(trial.rule).values | trial.medium.params | listed).items():
            tried.setdefault(name, set()).add(value)
    return {name: sorted(values) for name, values in tried.items()}


def _tried(medium: Medium, trees: int) -> TriedMedium:
    fields = medium_fields(medium)
    return TriedMedium(
        fields["rates"],
        fields["ell"],
        medium.correlation,
        medium.alpha,
        trees,
        medium.params,
        medium,
    )


def public(record: object) -> dict[str, Any]:
    """The fields of a record that go into the JSON."""
    return {name: value for name, value in vars(record).items() if not name.startswith("_")}
