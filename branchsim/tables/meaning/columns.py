"""The one step that works out what each column is: by its whole header, then by its numbers."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from branchsim._errors import brief
from branchsim._types import IntArray
from branchsim.reading.units import unit_kinds
from branchsim.tables.captions import is_unit
from branchsim.tables.meaning import words
from branchsim.tables.meaning.relations import are_steps, is_counter, same_quantity
from branchsim.tables.meaning.statements import fluids_in, plain
from branchsim.tables.meaning.words import branch_in, squashed, tokens
from branchsim.tables.numerals import MOLES_PER_MASS
from branchsim.tables.table import Column, Table

RELATIVE = ("humidity", "relative pressure")
DRIVES = ("pressure", *RELATIVE, "size")
"""The kinds of column that can drive a test."""

_RATIO = re.compile(r"(?<![a-z])p\w? ?/ ?p_?(?:0|o|s|sat)(?![a-z\d])|^p_?p[0o]$")
_PERCENT_RH = re.compile(r"% ?(?:rh|r\.h\.?|rf|hr)|rh ?%?")
_MOST_COMPARED = 12


@dataclass(frozen=True, eq=False)
class Meaning:
    column: Column
    kind: str = ""
    """pressure, humidity, relative pressure, saturated vapour, size, amount, sample, a condition
    such as temperature, or the description of something unrelated. Empty if it is unknown."""
    rank: int = 0
    """How plainly the header says so; 0 is the plainest."""
    size: str | None = None
    """radius, diameter, or size if the header does not say which."""
    form: str | None = None
    """Of an amount: cumulative, incremental, density or log-density, if that is known."""
    steps_of: Column | None = None

    @cached_property
    def text(self) -> str:
        """All of the header, as the patterns of ``words`` take it."""
        return squashed(self._header)

    @cached_property
    def branch(self) -> int | None:
        """The branch that the header seems to name. Its further lines win over the name."""
        return branch_in(" ".join(self.column.labels)) or branch_in(self._header)

    @cached_property
    def fluids(self) -> list[str]:
        unit = self.column.unit or ""
        return fluids_in(f"{self.column.title} {'' if unit_kinds(unit) else unit}")

    @cached_property
    def words(self) -> list[str]:
        unit = self.column.unit or ""
        return tokens(f"{self.column.title} {'' if is_unit(unit) else unit}")

    @cached_property
    def is_remarks(self) -> bool:
        """Whether it is headed so, or has phrases on only some of its rows."""
        cells = self.column.cells
        is_phrase = (len([w for w in tokens(cell) if len(w) > 2]) > 1 for cell in set(cells))
        return self.says(words.REMARKS) or (not all(cells) and any(is_phrase))

    @property
    def _header(self) -> str:
        return f"{self.column.title} {self.column.unit or ''}"

    def only(self, rows: IntArray) -> "Meaning":
        return replace(self, column=self.column.only(rows))

    def says(self, pattern: str) -> bool:
        return any(re.search(pattern, text) for text in (self.text, squashed(self.column.name)))


def meanings(table: Table) -> list[Meaning]:
    found = [_by_header(column) for column in table.columns]
    found = [Meaning(m.column, "a count") if _only_counts(m) else m for m in found]
    # In soil mechanics s is the suction, if something else is the saturation.
    if not of_kind(found, *DRIVES):
        amounts = of_kind(found, "amount")
        s = next((m for m in amounts if squashed(m.column.name) == "s"), None)
        if s and any(m is not s and m.rank < words.WEAK_AMOUNT for m in amounts):
            found[found.index(s)] = Meaning(s.column, "pressure", 2)
    totals = [m for m in of_kind(found, "amount") if m.form in (None, "cumulative")]
    open_ended = of_kind(found, "amount", "")[:_MOST_COMPARED]
    for meaning in open_ended:
        for total in totals[:_MOST_COMPARED]:
            if meaning is not total and are_steps(meaning.column.values, total.column.values):
                steps = replace(meaning, kind="amount", form="incremental", steps_of=total.column)
                found[found.index(meaning)] = steps
                break
    return found


def kinds_named(names: Iterable[tuple[str, str | None]]) -> set[str]:
    """The kinds of column that these names and units stand for."""
    columns = (Column(0, name, unit, np.empty(0), ()) for name, unit in names if name or unit)
    return {_by_header(column).kind for column in columns} - {""}


def _only_counts(meaning: Meaning) -> bool:
    """As 'Adsorption step' does. Whole millilitres are still an amount."""
    column = meaning.column
    return meaning.kind == "amount" and not is_unit(column.unit or "") and is_counter(column.values)


def of_kind(found: Iterable[Meaning], *kinds: str) -> list[Meaning]:
    return [m for m in found if m.kind in kinds and m.column.numeric]


def plainest(found: Sequence[Meaning]) -> list[Meaning]:
    best = min((meaning.rank for meaning in found), default=0)
    return [meaning for meaning in found if meaning.rank == best]


def distinct(found: Iterable[Meaning]) -> list[Meaning]:
    """The first column of each quantity, where some are others in new units, or complements."""
    kept: list[Meaning] = []
    for meaning in found:
        values = meaning.column.values
        if not any(same_quantity(other.column.values, values) for other in kept[:_MOST_COMPARED]):
            kept.append(meaning)
    return kept


def passed_over(found: Sequence[Meaning], used: Collection[Column]) -> list[str]:
    """A note of what each column of numbers is that was not used."""
    parts: list[str] = []
    for meaning in found:
        column = meaning.column
        if column in used or not column.numeric:
            continue
        twins = (c for c in used if len(parts) < _MOST_COMPARED and c.numeric)
        if twin := next((c for c in twins if same_quantity(c.values, column.values)), None):
            what = f"the same quantity as column {twin.position}"
        elif meaning.steps_of:
            what = f"the steps of column {meaning.steps_of.position}"
        else:
            what = _described(meaning)
        parts.append(column.label + (f" ({what})" if what else ""))
    return [f"Not used: {brief('; '.join(parts), 600)}."] if parts else []


def _described(meaning: Meaning) -> str:
    if meaning.kind == "amount":
        return {"incremental": "steps", None: "another amount", "cumulative": "another amount"}.get(
            meaning.form, "a derivative"
        )
    if meaning.kind == "size":
        return f"a pore {meaning.size}"
    return meaning.kind


def _by_header(column: Column) -> Meaning:
    """The name decides. Where it says nothing, the header's other lines and first word do."""
    name, unit = plain(column.name), plain(column.unit or "")
    whole = plain(column.title)
    if any(_RATIO.search(text) for text in (whole, unit)):
        return Meaning(column, "relative pressure")
    if re.fullmatch(MOLES_PER_MASS, unit) and re.fullmatch("[nq]a?", name):
        return Meaning(column, "amount", 1)
    bare = " ".join(word for word in tokens(name) if not branch_in(word))
    lead = re.match(r"(s[ _]?(?:hg|nw)|[^\W\d_]+)[\W_]*(?:\d|[\W_].)", name)
    texts = [whole, name] if re.match(r"rel|cum|incr|sat", whole) else [name, whole]
    texts += [*column.labels, bare, lead[1] if lead else ""]
    form = _form(column)
    for text in filter(None, map(squashed, texts)):
        if meaning := _named(column, text, unit, form):
            return meaning
    if unit_kinds(unit) == ("pressure",) or squashed(unit) == "pf":
        return Meaning(column, "pressure", 3)
    if _PERCENT_RH.fullmatch(unit):
        return Meaning(column, "humidity")
    if form or branch_in(whole) or re.search(r"stp|^(?:ml|cc|[cm]m\^?3) ?/ ?g", unit):
        return Meaning(column, "amount", 2, form=form)
    return Meaning(column)


def _named(column: Column, text: str, unit: str, form: str | None) -> Meaning | None:
    kinds = unit_kinds(unit)
    pressure_unit = kinds == ("pressure",) or squashed(unit) == "pf"
    amount_unit = is_unit(unit) and not (kinds or pressure_unit)
    if re.search(words.SAMPLE_NAME, text) and not (is_unit(unit) or text in ("no", "nr")):
        return Meaning(column, "sample")
    for kind, pattern in (words.CONDITIONS | words.UNRELATED).items():
        if re.search(pattern, text):
            return Meaning(column, kind)
    if text == "t" and re.fullmatch(r"°? ?[ck]", unit):
        return Meaning(column, "temperature")
    if not pressure_unit:
        if re.search(words.RELATIVE, text):
            return Meaning(column, "relative pressure")
        if re.search(words.HUMIDITY, text) or _PERCENT_RH.fullmatch(unit):
            return Meaning(column, "humidity")
    if re.search(words.SATURATED_VAPOUR, text) and not amount_unit:
        return Meaning(column, "saturated vapour")
    ranks = [i for i, pattern in enumerate(words.PRESSURE) if re.search(pattern, text)]
    amounts = [i for i, pattern in enumerate(words.AMOUNT) if re.search(pattern, text)]
    derivative = form in ("density", "log-density")
    if ranks and not (amounts and (amount_unit or (not kinds and amounts[0] == 0 < ranks[0]))):
        if re.search(words.OTHER_PRESSURE, text) or derivative:
            return Meaning(column, "another pressure")
        return Meaning(column, "pressure", ranks[0])
    if pressure_unit:
        other = re.search(words.OTHER_PRESSURE, text)
        return Meaning(column, "another pressure") if other else Meaning(column, "pressure", 3)
    size = next((size for size, pattern in words.SIZES.items() if re.search(pattern, text)), None)
    # 'Volume by diameter' and 'dV/dlog(radius)' mention a size without being one.
    if size and not (derivative or amount_unit or (("vol" in text or form) and not kinds)):
        return Meaning(column, "size", int(size == "size"), size)
    if amounts or (form and size):
        rank = amounts[0] if amounts else 2
        return Meaning(column, "amount", rank + ("wetbasis" in text), form=form)
    return None


def _form(column: Column) -> str | None:
    texts = [squashed(text) for text in (column.name, f"{column.title} {column.unit or ''}")]
    texts.append(squashed(f"{column.name} {column.unit or ''}"))
    if re.match("in[ck]re?m|delta", texts[1]) and not re.search("d(log|ln)", texts[1]):
        return "incremental"
    for form, pattern in words.FORMS.items():
        if any(re.search(pattern, text) for text in texts):
            return form
    return None
