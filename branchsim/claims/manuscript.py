"""The verdict on a manuscript, with the status of each of its equations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from branchsim.claims.hints import Hint
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import Trial
from branchsim.claims.plan import Question
from branchsim.claims.result import CheckResult, Inquiry, Origin, public
from branchsim.documents.account import Document
from branchsim.documents.entries import Entry
from branchsim.documents.passages import Passage
from branchsim.notation import Equation
from branchsim.pages import Page
from branchsim.verification.checks import overall

PROBLEMS = ("refuted", "inconclusive", "unchecked")
_STATUSES = (*PROBLEMS, "consistent", "definition", "skipped")


@dataclass(frozen=True)
class EquationResult:
    """What became of one equation. ``file`` is given from the manuscript's folder."""

    file: str
    line: int
    label: str | None
    status: str
    reason: str
    text: str
    """The equation with the author's macros written out. It is empty outside a display."""
    claim: int | None
    """Its place in the result's ``claims``, if it was checked."""
    _entry: Entry = field(repr=False)


class ManuscriptResult(CheckResult):
    """A `CheckResult` that also accounts for each of the manuscript's ``equations``."""

    def __init__(
        self,
        inquiry: Inquiry,
        found: Mapping[Trial, Finding],
        hints: Mapping[int, Hint],
        repairs: Mapping[int, Sequence[Equation]],
        passages: Sequence[Passage],
        document: Document,
    ) -> None:
        self._passages, self._untested = passages, document.untested
        self._entries = [
            entry
            for entry in document.entries
            if entry.passage.kind != "comment" or entry.status != "definition"
        ]
        self._claimed = [entry for entry in self._entries if entry.claim]
        self._entry_of = {id(q): e for q, e in zip(inquiry.questions, self._claimed, strict=False)}
        super().__init__(inquiry, found, hints, repairs)

    def _origin(self, question: Question) -> Origin:
        if entry := self._entry_of.get(id(question)):
            return Origin(entry.line, entry.passage.argument, entry.where, entry.passage.language)
        place = 1 + max(passage.argument for passage in self._passages)
        return Origin(place, place, "the law")

    def _conclude(self) -> None:
        places = {entry: place for place, entry in enumerate(self._claimed)}
        self.equations = [self._settled(entry, places.get(entry)) for entry in self._entries]
        statuses = Counter(equation.status for equation in self.equations)
        is_open = statuses["unchecked"] > 0 or not self._claimed
        self.verdict = overall([*(c.verdict for c in self.claims), *["inconclusive"] * is_open])
        sentences = self._finding(), _counted(statuses), self._coverage()
        self.reason = " ".join(filter(None, sentences))

    def _settled(self, entry: Entry, place: int | None) -> EquationResult:
        status, reason = entry.status, entry.reason
        if place is not None:
            status, reason = self.claims[place].verdict, self.claims[place].reason
        file = entry.passage.file
        return EquationResult(
            file, entry.line, entry.label, status, reason, entry.text, place, entry
        )

    def _finding(self) -> str:
        if self.verdict == "consistent":
            return self._why()
        wanted = ("refuted",) if self.verdict == "refuted" else PROBLEMS
        if alike := [equation for equation in self.equations if equation.status in wanted]:
            label = f" ({alike[0].label})" if alike[0].label else ""
            state = "fails" if self.verdict == "refuted" else "is not settled"
            which = "first" if alike[1:] else "only"
            return f"The {which} equation that {state} is at {alike[0]._entry.where}{label}."
        if not self._claimed and self.verdict != "refuted":
            return "No equation was checked, since no display makes a claim."
        return f"The law is {self.verdict}. {self.claims[-1].reason}"

    def _coverage(self) -> str:
        """What the verdict vouches for, and what it does not."""
        own = self.claims[: len(self._claimed)]
        sampled = sum(any(finding.trees for _, finding in claim._findings) for claim in own)
        skipped = {id(entry.passage) for entry in self._entries if entry.status == "skipped"}
        words = (
            f"{_many(sampled, 'claim')} met the trees, arithmetic settled {len(own) - sampled}, "
            f"and comments skipped {_many(len(skipped), 'display')}."
        )
        if self._untested:
            words += f" Only arithmetic uses the definition of {', '.join(self._untested)}."
        return f"{words} Inline mathematics is not read."

    def _page(self) -> Page:
        from branchsim.claims.manuscript_page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"equations": [public(one) for one in self.equations]}


def _many(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _counted(statuses: Counter[str]) -> str:
    counts = [
        _many(count, status) if status == "definition" else f"{count} {status}"
        for status in _STATUSES
        if (count := statuses[status])
    ]
    return f"Equations: {', '.join(counts)}." if counts else ""
