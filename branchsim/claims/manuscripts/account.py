"""What becomes of each equation: a question for the trees, or a status that says why not."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from branchsim._errors import InputError
from branchsim._naming import worded
from branchsim.claims.claim import Claim, claim_of
from branchsim.claims.language import vocabulary
from branchsim.claims.manuscripts.entries import Entry, Part, parts_of
from branchsim.claims.manuscripts.glossary import Glossary
from branchsim.claims.markup import limits
from branchsim.claims.markup.passages import Passage
from branchsim.claims.plan import Defaults, check_size, claim_question
from branchsim.claims.wording import as_comments
from branchsim.model.functions import UserFunction
from branchsim.model.schedule import bin_edges
from branchsim.notation import Apply, Definition, Equation, Name, ReadingError, Statement, walk

_ASSIGNMENT = re.compile(r"←|↦|\\(?:leftarrow|gets|mapsto)\b|\^\W*(?:\w+\{)?(?:new|old)\b")
_UPDATE = (
    "This is an update rule, with an old and a new value under one name, and the trees give only "
    "one. Write it as a function, and check that with --law FILE.py:NAME."
)
_TAIL = (
    r"Its last part may be a factor or a condition. Start a factor with \times, and a condition "
    r"as in \text{for } F_c < 0.5. Write a limit with \lim, and put words in \text."
)
_EXTREMES = ("min", "max")
_CONTINUES = re.compile(r"[-+=<>≤≥≈]|\\(?:times|cdot|approx|[lg]eq?)\b")
# What the reader advises for a derivation, which has other comments and no prose.
_FOR_DERIVATIONS = re.compile(r"put [#%]|after #|with #|Keep only the equations")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z])")


def account(
    passages: Sequence[Passage], variables: Sequence[UserFunction], defaults: Defaults
) -> list[Entry]:
    """Every equation, in order. One that is refused does not stop the rest."""
    _check_defaults(defaults)
    known = vocabulary(variables)
    items = list(parts_of(passages, known))
    parts = [item for item in items if isinstance(item, Part)]
    comments_first = sorted(parts, key=lambda part: part.passage.kind != "comment")
    glossary = Glossary(
        known,
        defining=[part.statement for part in comments_first if _may_define(part)],
        others=[part.statement for part in parts if not _may_define(part)],
    )
    accountant = _Accountant(glossary, variables, defaults)
    for item in items:
        for entry in accountant.read(item) if isinstance(item, Part) else [item]:
            accountant.entries.append(entry)
    return accountant.planned()


def _check_defaults(defaults: Defaults) -> None:
    """A bad option is the command's fault, and must not pass for that of an equation."""
    defaults.media.family(frozenset())
    for schedule, _ in defaults.turns.schedules(0, defaults.steps):
        bin_edges(defaults.bins, schedule)


def _may_define(part: Part) -> bool:
    is_cut_short = part.tail and len(part.statement.links) == 1
    is_skipped = part.skip_at(part.statement.links[0]) is not None
    return not (part.passage.doubt or is_cut_short or is_skipped)


class _Accountant:
    def __init__(
        self, glossary: Glossary, variables: Sequence[UserFunction], defaults: Defaults
    ) -> None:
        self.entries: list[Entry] = []
        self._glossary, self._variables, self._defaults = glossary, variables, defaults
        self._claims: dict[int, tuple[Part, Claim]] = {}  # by their places among the entries
        self._last_measured = False

    def read(self, part: Part) -> Iterator[Entry]:
        statement = part.statement
        if part.skip is not None or len(statement.relations) < 2 or part.passage.doubt:
            yield from self._link(part, None)
        else:
            for link in range(len(statement.links)):
                yield from self._link(part, link)
        if part.passage.kind != "comment":
            self._last_measured = self._glossary.measures(statement)

    def _link(self, part: Part, link: int | None) -> Iterator[Entry]:
        statement, entry = part.statement, part.entry(link)
        place = statement.place if link is None else statement.links[link]
        if (words := part.skip_at(place)) is not None:
            yield entry.skipped(words)
        elif part.passage.doubt:
            yield self._unread(part, entry, part.passage.doubt, may_matter=True)
        elif part.tail and place.end == statement.place.end and not statement.fault:
            yield self._unread(part, entry, _TAIL, may_matter=True)
        else:
            try:
                reading = self._glossary.read(statement, link or 0)
            except ReadingError as error:
                yield self._refused(part, entry, error)
                return
            if reading.definition:
                yield from self._definition(part, entry, reading.definition)
            for equation in reading.equations:
                yield self._claim(part, entry, equation)

    def _definition(self, part: Part, entry: Entry, definition: Definition) -> Iterator[Entry]:
        statement, glossary = part.statement, self._glossary
        entry, is_comment = replace(entry, understood=definition), part.passage.kind == "comment"
        is_translation = is_comment and glossary.measures(statement)
        if not glossary.is_new(statement):
            reason = (
                "Its left side is not taken from the trees, since the manuscript gives a name in "
                "it another meaning. Skip the equation that defines that name."
            )
            yield replace(entry, status="unchecked", reason=reason)
        elif not is_translation and (meant := glossary.slip(statement, definition)):
            yield replace(entry, status="unchecked", reason=_slip(part, definition.name, meant))
        elif not is_comment:
            yield replace(entry, status="definition", reason=f"It defines {definition.name}.")

    def _claim(self, part: Part, entry: Entry, equation: Equation) -> Entry:
        entry = replace(entry, text=equation.text, understood=equation)
        if _is_update(equation) and self._glossary.measures(part.statement):
            return replace(entry, status="unchecked", reason=worded(_UPDATE))
        try:
            claim = claim_of(equation, self._variables)
            check_size([claim], self._defaults)
        except InputError as error:
            return self._refused(part, entry, error)
        if len(self._claims) == limits.CLAIMS:
            cause = f"this claim is past the limit of {limits.CLAIMS:,} in one run."
            raise limits.past_limit(part.passage.file, entry.line, cause)
        self._claims[len(self.entries)] = part, claim
        if earlier := self._glossary.restated(part.statement):
            where = f"{earlier.place.source.name}:{earlier.line}"
            entry = replace(entry, reason=f"{earlier.name} is already defined, at {where}.")
        return entry

    def planned(self) -> list[Entry]:
        check_size([claim for _, claim in self._claims.values()], self._defaults)
        for place, (part, claim) in self._claims.items():
            entry = self.entries[place]
            try:
                entry = replace(entry, question=claim_question(claim, self._defaults))
            except InputError as error:
                entry = self._refused(part, entry, error)
            self.entries[place] = entry
        return self.entries

    def _refused(self, part: Part, entry: Entry, error: InputError) -> Entry:
        statement, glossary = part.statement, self._glossary
        reason = _explained(error, statement, part.passage.language)
        if glossary.measures(statement):
            reason = worded(_UPDATE) if _ASSIGNMENT.search(statement.place.text) else reason
        elif suspicion := glossary.suspicion(statement):
            return replace(entry, status="unchecked", reason=f"{reason} {suspicion}")
        elif statement.fault and _CONTINUES.match(entry.text) and self._last_measured:
            reason = (
                "This goes on with the display above it. Join the two, or repeat the left side."
            )
            return replace(entry, status="unchecked", reason=reason)
        return self._unread(part, entry, reason)

    def _unread(self, part: Part, entry: Entry, reason: str, *, may_matter: bool = False) -> Entry:
        statement, glossary = part.statement, self._glossary
        matters = (
            part.passage.kind == "comment"
            or glossary.measures(statement)
            or (may_matter and glossary.is_about_the_model(statement))
        )
        if matters:
            return replace(entry, status="unchecked", reason=reason)
        cause = _BETWEEN_SENTENCES.split(reason)[0]
        return replace(entry, status="unrelated", reason=f"It names no measured quantity. {cause}")


def _is_update(equation: Equation) -> bool:
    """Whether its left side is set to the larger or the smaller of itself and something else."""
    choices = (n for n in walk(equation.right) if isinstance(n, Apply) and n.operation in _EXTREMES)
    return isinstance(equation.left, Name) and any(equation.left in n.arguments for n in choices)


def _slip(part: Part, name: str, meant: str) -> str:
    skip = as_comments(["skip"], part.passage.language)
    return (
        f"This would define the new name {name}, which no claim about the trees uses. Did you "
        f"mean {meant}? If not, put {skip} above it."
    )


def _explained(error: InputError, statement: Statement, language: str) -> str:
    """On one line, and with remedies that suit a manuscript."""
    if not isinstance(error, ReadingError):
        text = " ".join(str(error).split())
        return text[:1].upper() + text[1:]
    cause, place = re.sub(r", column \d+", "", error.cause), error.place  # macros move columns
    if place.source is not statement.place.source and place.source.name:
        cause = f"At {place.source.name}:{place.line}, {cause}"
    elif re.match("[a-z]+ ", cause):
        cause = cause[0].upper() + cause[1:]
    remedy = error.remedy
    if language != "derivation":
        apt = (one for one in _BETWEEN_SENTENCES.split(remedy) if not _FOR_DERIVATIONS.search(one))
        remedy = " ".join(apt).replace("on a line above", "in a comment")
        remedy = re.sub(r"'(\w+: [^']+)'", lambda line: as_comments([line[1]], language), remedy)
    return worded(f"{cause} {remedy.strip()}".strip())
