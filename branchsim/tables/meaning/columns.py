"""What each column is, by the words and the unit of its header."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from branchsim._errors import brief
from branchsim.reading.units import unit_kinds
from branchsim.tables.captions import is_unit
from branchsim.tables.meaning import words
from branchsim.tables.meaning.words import branch_in, plain, squashed, without_branch
from branchsim.tables.numerals import MOLES_PER_MASS
from branchsim.tables.table import Column, Table

RELATIVE = ("humidity", "relative pressure")
DRIVES = ("pressure", *RELATIVE, "size")
"""The kinds of column that can drive a test."""

# Where several columns could drive a test, the one of the lowest rank does.
_RELATIVE_PRESSURE, CAPILLARY, _ANY_PRESSURE, _BY_UNIT, _SIZE, _ANY_SIZE = range(6)

_RATIO = re.compile(r"(?<![a-z])p\w? ?/ ?p_?(?:0|o|s|sat|°)(?![a-z\d])|^p_?p[0o]$")
_PERCENT_RH = re.compile(r"% ?(?:rh|r\.h\.?|rf|hr)|rh ?%?")
_FIRST_WORD = re.compile(r"(s[ _]?(?:hg|nw)|[^\W\d_]+)[\W_]*(?:\d|[\W_].)")


@dataclass(frozen=True, eq=False)
class Meaning:
    column: Column
    kind: str = ""
    """One of ``DRIVES``, or saturated vapour, amount, sample, a condition such as temperature, or
    the description of something unrelated. It is empty if the header is not understood."""
    rank: int = 0
    """How plainly the header says so; 0 is the plainest."""
    size: str | None = None
    """radius, diameter, or size if the header does not say which."""
    form: str | None = None
    """Of an amount: cumulative, incremental, density or log-density, if the header says."""

    @property
    def header(self) -> str:
        """All that the header says, with anything in brackets that is no unit."""
        unit = self.column.unit or ""
        return f"{self.column.title} {'' if is_unit(unit) else unit}"

    @property
    def branch(self) -> int | None:
        """The branch that the header names. Its further lines win over the name."""
        return branch_in(self.column.title.replace(self.column.name, "")) or branch_in(self.header)

    def says(self, pattern: str) -> bool:
        texts = self.column.name, f"{self.column.title} {self.column.unit or ''}"
        return any(re.search(pattern, squashed(text)) for text in texts)


def meanings(table: Table) -> list[Meaning]:
    """The meaning of each column of a table."""
    column_meanings = [meaning_of(column) for column in table.columns]
    # In soil mechanics s is the suction, if something else is the saturation.
    amounts = [m for m in of_kind(column_meanings, "amount") if m.rank < words.WEAK_AMOUNT]
    if len(amounts) > 1 and not of_kind(column_meanings, *DRIVES):
        return [
            Meaning(m.column, "pressure", CAPILLARY) if m.says("^s$") else m
            for m in column_meanings
        ]
    return column_meanings


def of_kind(candidates: Iterable[Meaning], *kinds: str) -> list[Meaning]:
    """The columns of numbers that are of these kinds."""
    return [m for m in candidates if m.kind in kinds and m.column.numeric]


def plainest(candidates: Sequence[Meaning]) -> list[Meaning]:
    best = min((meaning.rank for meaning in candidates), default=0)
    return [meaning for meaning in candidates if meaning.rank == best]


def passed_over(unused: Sequence[Meaning]) -> list[str]:
    """A note of the columns of numbers that were not used, and of what each was taken for."""
    parts = [
        m.column.label + (f" ({m.kind})" if m.kind else "") for m in unused if m.column.numeric
    ]
    return [f"Not used: {brief('; '.join(parts), 600)}."] if parts else []


def meaning_of(column: Column) -> Meaning:
    """The name decides. Where it says nothing, the whole title, its first word and the unit do."""
    name, title, unit = plain(column.name), plain(column.title), plain(column.unit or "")
    if _RATIO.search(title) or _RATIO.search(unit):
        return Meaning(column, "relative pressure", _RELATIVE_PRESSURE)
    if re.fullmatch(MOLES_PER_MASS, unit) and re.fullmatch("[nq]a?", name):
        return Meaning(column, "amount", 1)
    if re.search(words.SAMPLE_NAME, squashed(name)) and not is_unit(unit):
        return Meaning(column, "a count" if squashed(name) in ("no", "nr") else "sample")
    form = _form(column)
    # The line above may change what a name means, as in 'Relative' over 'Pressure'.
    texts = [title, name] if re.match(r"rel|cum|incr|sat", title) else [name, title]
    first_word = _FIRST_WORD.match(name)
    texts += [" ".join(without_branch(name)), first_word[1] if first_word else ""]
    for text in filter(None, map(squashed, texts)):
        if meaning := _named(column, text, unit, form):
            return meaning
    if _is_pressure_unit(unit):
        return Meaning(column, "pressure", _BY_UNIT)
    if form or branch_in(title) or re.search(r"stp|^(?:ml|cc|[cm]m\^?3) ?/ ?g", unit):
        return Meaning(column, "amount", 2, form=form)
    return Meaning(column)


def _named(column: Column, text: str, unit: str, form: str | None) -> Meaning | None:
    for kind, pattern in (words.CONDITIONS | words.UNRELATED).items():
        if re.search(pattern, text):
            return Meaning(column, kind)
    if text == "t" and re.fullmatch(r"°? ?[ck]", unit):
        return Meaning(column, "temperature")
    if re.search(words.RELATIVE, text) and not _is_pressure_unit(unit):
        return Meaning(column, "relative pressure", _RELATIVE_PRESSURE)
    if re.search(words.HUMIDITY, text) or _PERCENT_RH.fullmatch(unit):
        return Meaning(column, "humidity", _ANY_PRESSURE)
    has_amount_unit = is_unit(unit) and not (unit_kinds(unit) or _is_pressure_unit(unit))
    if re.search(words.SATURATED_VAPOUR, text) and not has_amount_unit:
        return Meaning(column, "saturated vapour")

    pressure, amount = _rank(words.PRESSURE, text), _rank(words.AMOUNT, text)
    is_derivative = form in ("density", "log-density")
    # 'Volume at pressure (mL)' and 'Saturation by pressure plate' only mention a pressure.
    is_saturation = amount == 0 and pressure == 1 and not unit_kinds(unit)
    is_amount = amount is not None and (has_amount_unit or is_saturation)
    if _is_pressure_unit(unit) or (pressure is not None and not is_amount):
        if re.search(words.OTHER_PRESSURE, text) or is_derivative:
            return Meaning(column, "another pressure")
        ranks = {0: CAPILLARY, 1: _ANY_PRESSURE, None: _BY_UNIT}
        return Meaning(column, "pressure", ranks[pressure])

    size = next((size for size, pattern in words.SIZES.items() if re.search(pattern, text)), None)
    # 'Volume by diameter' and 'dV/dlog(radius)' only mention a size.
    is_volume = ("vol" in text or form) and not unit_kinds(unit)
    if size and not (is_derivative or has_amount_unit or is_volume):
        return Meaning(column, "size", _ANY_SIZE if size == "size" else _SIZE, size)
    if amount is not None:
        return Meaning(column, "amount", amount + ("wetbasis" in text), form=form)
    return None


def _is_pressure_unit(unit: str) -> bool:
    """Whether it can measure nothing else, unlike a head in cm."""
    return unit_kinds(unit) == ("pressure",) or squashed(unit) == "pf"


def _rank(patterns: Sequence[str], text: str) -> int | None:
    return next((i for i, pattern in enumerate(patterns) if re.search(pattern, text)), None)


def _form(column: Column) -> str | None:
    header = Meaning(column)
    if header.says("^(in[ck]re?m|delta)") and not header.says("d(log|ln)"):
        return "incremental"
    return next((form for form, pattern in words.FORMS.items() if header.says(pattern)), None)
