"""The verdict on a manuscript, with the status of each of its equations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from branchsim.claims.hints import Hint
from branchsim.claims.judging.findings import Finding
from branchsim.claims.judging.trials import Trial
from branchsim.claims.manuscripts.entries import Entry
from branchsim.claims.markup.passages import Passage
from branchsim.claims.plan import Question
from branchsim.claims.result import CheckResult, ClaimResult, Inquiry, Origin, public
from branchsim.verification.checks import overall

PROBLEMS = ("refuted", "unchecked", "inconclusive")
_STATUSES = (*PROBLEMS, "consistent", "definition", "skipped", "unrelated")


@dataclass(frozen=True)
class EquationResult:
    """What became of one equation. ``file`` is given from the manuscript's folder."""

    file: str
    line: int
    label: str | None
    status: str
    reason: str
    text: str
    """With the author's macros written out."""
    claim: int | None
    """Its place in the result's ``claims``, if it was checked."""
    _entry: Entry = field(repr=False)

    @property
    def _place(self) -> str:
        return f"{self.file}:{self.line}"


class ManuscriptResult(CheckResult):
    """A `CheckResult` that also accounts for each of the manuscript's ``equations``."""

    def __init__(
        self,
        inquiry: Inquiry,
        found: Mapping[Trial, Finding],
        hints: Mapping[int, Hint],
        passages: Sequence[Passage],
        entries: Sequence[Entry],
    ) -> None:
        self._passages, self._entries = passages, entries
        super().__init__(inquiry, found, hints)

    def _origin(self, question: Question) -> Origin:
        for entry in self._entries:
            if entry.question is question:
                passage = entry.passage
                label = f"{passage.file}:{entry.line}"
                return Origin(entry.line, passage.argument, label, passage.language)
        place = 1 + max(passage.argument for passage in self._passages)
        return Origin(place, place, "the law")

    def _conclude(self) -> None:
        places = {id(claim._question): place for place, claim in enumerate(self.claims)}
        self.equations = [
            _settled(entry, places.get(id(entry.question)), self.claims) for entry in self._entries
        ]
        statuses = Counter(equation.status for equation in self.equations)
        none_checked = all(equation.claim is None for equation in self.equations)
        is_open = statuses["unchecked"] > 0 or none_checked
        self.verdict = overall([*(c.verdict for c in self.claims), *["inconclusive"] * is_open])
        self.reason = f"{self._finding(none_checked)} {_counted(statuses)}".strip()

    def _finding(self, none_checked: bool) -> str:
        if self.verdict == "consistent":
            return self._why()
        wanted = ("refuted",) if self.verdict == "refuted" else PROBLEMS
        alike = [equation for equation in self.equations if equation.status in wanted]
        if alike:
            label = f" ({alike[0].label})" if alike[0].label else ""
            state = "fails" if self.verdict == "refuted" else "is not settled"
            which = "first" if alike[1:] else "only"
            return f"The {which} equation that {state} is at {alike[0]._place}{label}."
        if none_checked and self.verdict != "refuted":
            return (
                "No equation was checked, since no display makes a claim about the model. If the "
                "manuscript has names of its own, define them in comments, as in "
                "'branchsim: S_{nw} = s_n'."
            )
        return f"The law is {self.verdict}. {self.claims[-1].reason}"

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"equations": [public(one) for one in self.equations]}


def _settled(entry: Entry, place: int | None, claims: Sequence[ClaimResult]) -> EquationResult:
    status, reason = entry.status, entry.reason
    if place is not None:
        status = claims[place].verdict
        reason = f"{claims[place].reason} {reason * (status == 'refuted')}".strip()
    file = entry.passage.file
    return EquationResult(file, entry.line, entry.label, status, reason, entry.text, place, entry)


def _counted(statuses: Counter[str]) -> str:
    counts = [
        f"{count} {status}{'s' * (status == 'definition' and count > 1)}"
        for status in _STATUSES
        if (count := statuses[status])
    ]
    return f"Equations: {', '.join(counts)}." if counts else ""
