"""Several samples or runs in one table: named by its words, and never joined in silence."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._naming import verbatim
from branchsim._types import FloatArray, IntArray
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.runs import are_different_curves, restarts
from branchsim.tables.meaning.words import plain, tokens
from branchsim.tables.numerals import is_missing
from branchsim.tables.table import Column, Table, labels_of, listed, typed

_FEWEST_ROWS = 3
_HEADING = re.compile(
    rf"\W*(?:{words.SAMPLE})(?:[ _.]*(?:id|name|no|nr|number|code)\b\.?)?"
    r"(?:[\s\"]*[:=#,;\t][\s\":=#,;]*([^\t,;\"]+)|[ _-]+(\w{0,3}\d[\w.-]*|[a-z])(?![^\W_]))",
    re.IGNORECASE,
)
_TITLE = re.compile(r"[\w-]+(?: [\w-]+)*")
T = TypeVar("T")


class Split(NamedTuple):
    """The rows of each sample, and how the table tells them apart."""

    rows: dict[str, IntArray]
    how: str


def wants_all(wanted: object, names: Sequence[str] = ()) -> bool:
    """Whether the samples are to be joined, and not one that has this very name."""
    return str(wanted).strip().lower() == "all" and wanted not in names


def choose(
    samples: dict[str, T], wanted: object, table: Table, how: str, flag: str | None, also: str = ""
) -> tuple[str, T]:
    """The sample that ``flag`` names: by its name, by some words of it, or by its place from 1."""
    names = list(samples)
    listing = ", ".join(f"'{verbatim(name)}'" for name in names[:40]) + ", …" * (len(names) > 40)
    if wanted is None:
        remedy = f"Choose one, as in {flag} {typed(names[0])}{also}."
        raise InputError(
            f"{table.path} holds {len(names):,} samples or runs, {how}: {listing}.\n"
            + (remedy if flag else f"Keep one of them in the file{also}.")
        )
    text = str(wanted).strip()
    matches = [name for name in names if text in (name, f"'{name}'")]
    matches = matches or [name for name in names if tokens(plain(name)) == tokens(plain(text))]
    matches = matches or [name for name in names if _has_words(name, text)]
    if not matches and not any(re.fullmatch(r"[\d.]+", name) for name in names):
        matches = [name for number, name in enumerate(names, 1) if str(number) == text]
    if len(matches) != 1:
        raise InputError(
            f"{flag} '{brief(text)}' does not name one sample of {table.path}.\n"
            f"Choose from {listing}."
        )
    return matches[0], samples[matches[0]]


def _has_words(name: str, wanted: str) -> bool:
    parts = set(tokens(plain(wanted)))
    return bool(parts) and parts <= set(tokens(plain(name)))


def refuse_several(table: Table, split: Split | None) -> None:
    """For a reader that has no flag with which to choose."""
    if split:
        choose(split.rows, None, table, split.how, None)


def refuse_another_name(table: Table, wanted: object, flag: str) -> None:
    """A table of one sample must have the name that ``flag`` gives it."""
    names = ["1", "all", table.place, table.sheet or ""]
    names += [remark.text for remark in table.remarks if _HEADING.match(remark.text)]
    names += [text for column in table.columns for text in (column.title, column.cells[0])]
    if wanted is not None and not any(_has_words(name, str(wanted)) for name in names):
        raise InputError(
            f"{flag} '{brief(wanted)}' was given, but {table.path} holds one sample, and not by "
            "that name.\nLeave it out."
        )


def by_name(table: Table, meanings: Sequence[Meaning]) -> Split | None:
    """The samples that columns such as 'Run', or headings such as 'Sample: B', name."""
    named = [m.column for m in meanings if m.kind == "sample" and _has_groups(m.column)]
    if named:
        labels = [" ".join(cells) for cells in zip(*map(_filled_down, named), strict=True)]
        return Split(_groups(labels), f"named in {labels_of(named)}")
    headings = {}
    for remark in table.remarks:
        if 0 <= remark.row < len(table) and (heading := _HEADING.match(remark.text[:300])):
            headings[remark.row] = re.split(r"\s{2,}", (heading[1] or heading[2]).strip())[0]
    if len(set(headings.values())) < 2:
        return None
    cells = [headings.get(row, "") for row in range(len(table))]
    return Split(_groups(filled_down(cells, "the first")), "under headings of their own")


def in_any_order(
    table: Table, meanings: Sequence[Meaning], x: FloatArray, y: FloatArray
) -> Split | None:
    """The samples of a table of y against x, whose rows may come in any order.

    Rows that were added later leave the curve as smooth as it was, but another sample's do not.
    """
    if split := by_name(table, meanings):
        return split
    splits = list(by_other_columns(meanings))
    if cuts := restarts(x):
        splits.append(at_rows(table, meanings, cuts, "its rows start again"))
    by_x = np.argsort(x, kind="stable")
    return next((s for s in splits if are_different_curves(s.rows.values(), by_x, y)), None)


def by_other_columns(meanings: Sequence[Meaning]) -> Iterator[Split]:
    """The groups that each column of an unknown name makes, which may or may not be samples."""
    for meaning in meanings:
        if not meaning.kind and not meaning.says(words.REMARKS) and _has_groups(meaning.column):
            yield Split(_groups(_filled_down(meaning.column)), f"named in {meaning.column.label}")


def at_rows(table: Table, meanings: Sequence[Meaning], cuts: Sequence[int], how: str) -> Split:
    """The runs that start on these rows. A column or titles that agree give them their names."""
    for split in by_other_columns(meanings):
        starts = [rows[0] for rows in split.rows.values()][1:]
        if len(starts) == len(cuts) and np.allclose(starts, cuts, rtol=0, atol=1):
            return split
    titles = {r.row: text for r in table.remarks if _TITLE.fullmatch(text := r.text.strip(",;\t "))}
    names = [titles.get(row, "") for row in (0, *cuts)]
    if len(set(names) - {""}) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    runs = np.split(np.arange(len(table)), cuts)
    lines = listed("line", table.lines[list(cuts)])
    return Split(dict(zip(names, runs, strict=True)), f"since {how} on {lines}")


def filled_down(cells: Sequence[str], first: str = "") -> list[str]:
    """Each row's label, where a spreadsheet gives one only on the first row that has it."""
    labels = [first]
    for cell in cells:
        labels.append(labels[-1] if is_missing(cell) else cell)
    return labels[1:]


def _filled_down(column: Column) -> list[str]:
    """The same for a column, with one spelling for each number."""
    pairs = zip(column.cells, column.values.tolist(), strict=True)
    cells = [cell[:200] if np.isnan(value) else f"{value:.12g}" for cell, value in pairs]
    return filled_down(cells, next((cell for cell in cells if not is_missing(cell)), ""))


def _has_groups(column: Column) -> bool:
    """Whether a column sorts the rows into a few groups, and does not name each point."""
    return 1 < len(set(_filled_down(column))) <= len(column.cells) / _FEWEST_ROWS + 1


def _groups(labels: Sequence[str]) -> dict[str, IntArray]:
    rows_by_label: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows_by_label.setdefault(label, []).append(row)
    return {label: np.array(rows, dtype=np.int64) for label, rows in rows_by_label.items()}
