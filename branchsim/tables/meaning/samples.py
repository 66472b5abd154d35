"""Several samples or runs in one table: found, named, and never joined in silence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TypeVar

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._naming import verbatim
from branchsim._types import FloatArray, IntArray
from branchsim.tables.captions import SAMPLE
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning
from branchsim.tables.meaning.words import branch_in, direction_of, squashed, tokens
from branchsim.tables.numerals import is_missing
from branchsim.tables.table import APART, Remark, Table, listed, typed

ALL = "all"
_FEWEST_ROWS = 3
_NAMED = re.compile(
    rf"(?<![^\W_])(?:{SAMPLE})(?:[ _.]*(?:id|name|no|nr|number|code)\b\.?)?"
    r"(?:[\s\"]*[:=#,;\t][\s\":=#,;]*([^\t,;\"]+)|[ _-]+(\w{0,3}\d[\w.-]*|[a-z])(?![^\W_]))",
    re.IGNORECASE,
)
T = TypeVar("T")


@dataclass(frozen=True)
class Split:
    """The rows of each sample, and how the table tells them apart."""

    rows: dict[str, IntArray]
    how: str


def wants_all(wanted: object, split: Split | None = None) -> bool:
    """Whether the samples are to be joined, and not one that has this very name."""
    return str(wanted).strip().lower() == ALL and not (split and wanted in split.rows)


def is_tag(parts: Sequence[str]) -> bool:
    """Whether these words of a header only mark a sample, as 'B', '2' and 'plug 7' do."""
    if any(re.search(words.SAMPLE_NAME, part) for part in parts):
        return True
    return len(parts) == 1 and bool(re.fullmatch(r"[\d.]+|[a-d]", parts[0]))


def choose(
    samples: dict[str, T], wanted: object, table: Table, how: str, flag: str | None, also: str = ""
) -> tuple[str, T]:
    """The sample that ``flag`` names, by its name, a word of it, or its place from 1."""
    names = list(samples)
    listing = ", ".join(f"'{verbatim(name)}'" for name in names[:40]) + ", …" * (len(names) > 40)
    if wanted is None:
        remedy = f"Choose one, as in {flag} {typed(names[0])}{also}."
        raise InputError(
            f"{table.path} holds {len(names):,} samples or runs, {how}: {listing}.\n"
            + (remedy if flag else "Keep one of them in the file.")
        )
    text = str(wanted).strip()
    parts = tokens(text)
    numbered = any(re.fullmatch(r"[\d.]+", name) for name in names)
    for found in (
        [name for name in names if text in (name, f"'{name}'")],
        [name for name in names if parts and tokens(name) == parts],
        [name for name in names if parts and set(parts) <= set(tokens(name))],
        [name for name in names if set(tokens(name)) <= set(parts) and _says_sample(text)],
        [name for i, name in enumerate(names, 1) if str(i) == text and not numbered],
    ):
        if len(found) == 1:
            return found[0], samples[found[0]]
        if found:
            break
    raise InputError(
        f"{flag} '{brief(text)}' does not name one sample of {table.path}.\nChoose from {listing}."
    )


def take(
    table: Table, split: Split, wanted: object, flag: str | None, also: str = ""
) -> tuple[Table, str]:
    """One sample's rows as a table with the remarks that speak of it, and a note."""
    name, rows = choose(split.rows, wanted, table, split.how, flag, also)
    part = table.only(rows, _remarks_on(table, rows))
    return part, (
        f"Read the sample '{brief(name)}', one of {len(split.rows)}, from "
        f"{listed('line', part.lines)}. Its data rows are counted from 1."
    )


def is_called(table: Table, found: Sequence[Meaning], wanted: object) -> bool:
    """Whether a table of one sample has this name for it."""
    names = [m.column.cells[0] for m in found if m.kind == "sample"]
    names += [label for m in found for label in m.column.labels]
    names += [_name_in(table.remarks) or "", table.sheet or ""]
    parts = set(tokens(str(wanted)))
    return wanted == table.place or any(parts and parts <= set(tokens(name)) for name in names)


def by_label(
    table: Table, found: Sequence[Meaning], curve: tuple[FloatArray, FloatArray] | None
) -> Split | None:
    """The samples that columns or headings mark.

    A column or a heading that says 'sample' is believed. Any other marks samples only if it cuts
    the ``curve``, given as its x and y, into parts that cover the same ground.
    """
    labels, origins = [""] * len(table), []
    for meaning in sorted(found, key=lambda meaning: meaning.kind != "sample"):
        cells = _filled_down(meaning)
        if cells is None:
            continue
        finer = [f"{old} {new}".strip() for old, new in zip(labels, cells, strict=True)]
        if meaning.kind == "sample":
            parts = len(set(finer)) > len(set(labels))
        else:
            parts = curve is not None and any(
                _repeat(list(_groups([cells[i] for i in rows], rows).values()), *curve)
                for rows in _groups(labels).values()
            )
        if parts:
            labels = finer
            origins.append(meaning.column.label)
    if origins:
        return Split(_groups(labels), f"named in {' and '.join(origins)}")
    return _by_headings(table, curve)


def legs(x: FloatArray) -> list[IntArray]:
    """The stretches along which x goes one way. There are none if the rows are in no order."""
    rows = np.flatnonzero(np.isfinite(x))
    moves = np.flatnonzero(np.diff(x[rows]))
    ways = np.sign(np.diff(x[rows])[moves])
    turns = moves[1:][ways[1:] != ways[:-1]]
    if len(turns) > len(rows) / 4:
        return []
    found = [rows[a : b + 1] for a, b in pairwise([0, *turns.tolist(), len(rows) - 1])]
    # Where the two stages of a porosimeter meet, a few rows step back.
    rank = np.searchsorted(np.sort(x[rows]), x)
    whole = [leg for leg in found if len(leg) > _FEWEST_ROWS or np.ptp(rank[leg]) > len(rows) / 4]
    merged = whole[:1]
    for leg in whole[1:]:
        last = merged[-1]
        if (x[leg[0]] < x[leg[-1]]) == (x[last[0]] < x[last[-1]]):
            merged[-1] = rows[(rows >= last[0]) & (rows <= leg[-1])]
        else:
            merged.append(leg)
    return merged


def by_restart(table: Table, x: FloatArray, y: FloatArray) -> Split | None:
    """The runs of a table in which x jumps back, and goes over the same ground again."""
    found = legs(x)
    cuts = [
        int(after[0])
        for before, jump, after in zip(found, found[1:], found[2:], strict=False)
        if len(set(x[jump])) == 2
        and min(len(before), len(after)) > _FEWEST_ROWS - 1
        and min(x[before].max(), x[after].max()) > max(x[before].min(), x[after].min())
    ]
    if not cuts:
        return None
    runs = np.split(np.arange(len(table)), cuts)
    # Rows that were added later, between the others, leave the curve as smooth as it was.
    apart = max(np.nansum(abs(np.diff(y[rows]))) for rows in runs)
    if len(np.unique(x)) == len(x) and np.nansum(abs(np.diff(y[np.argsort(x)]))) <= 1.5 * apart:
        return None
    how = f"since its rows start again on {listed('line', table.lines[cuts])}"
    return Split({str(i): rows for i, rows in enumerate(runs, 1)}, how)


def refuse_several(table: Table, split: Split | None) -> None:
    """For a reader that has no flag with which to choose."""
    if split:
        choose(split.rows, None, table, split.how, None)


def _filled_down(meaning: Meaning) -> list[str] | None:
    """Each row's label, if the column sorts the rows into a few groups that are not branches."""
    column = meaning.column
    marks = set(column.cells)
    if not 1 < len(marks) <= len(column.cells) / _FEWEST_ROWS + 1:
        return None
    if meaning.kind != "sample":
        ways = {direction_of(mark) for mark in list(marks)[:50]}
        measured = meaning.kind in ("pressure", "amount", "size") and column.numeric
        names_branches = meaning.says(words.LEG_NAME) or {words.DRYING, words.WETTING} <= ways
        if measured or names_branches or meaning.is_remarks:
            return None
    cells, last = [], next((cell for cell in column.cells if not is_missing(cell)), "")
    for cell, value in zip(column.cells, column.values.tolist(), strict=True):
        if not is_missing(cell):  # a spreadsheet often names a sample on its first row only
            last = cell[:200].strip() if np.isnan(value) else f"{value:.12g}"
        cells.append(last)
    return cells


def _groups(labels: Sequence[str], rows: IntArray | None = None) -> dict[str, IntArray]:
    found: dict[str, list[int]] = {}
    for row, label in zip(range(len(labels)) if rows is None else rows, labels, strict=True):
        found.setdefault(label, []).append(int(row))
    return {label: np.array(members, dtype=np.int64) for label, members in found.items()}


def _repeat(groups: Sequence[IntArray], x: FloatArray, y: FloatArray) -> bool:
    """Whether these groups of rows are curves of their own, and not parts of one."""
    known = np.isfinite(x) & np.isfinite(y)
    groups = [rows[known[rows]] for rows in groups]
    groups = [rows for rows in groups if len(rows) > _FEWEST_ROWS][:50]
    if len(groups) < 2:
        return False
    together = np.sort(np.concatenate(groups))
    if any(a[-1] > b[0] for a, b in pairwise(groups)):
        # Rows that take turns: a flag on one curve does not make that curve any rougher.
        apart = sum(abs(np.diff(y[rows])).sum() for rows in groups)
        if abs(np.diff(y[together])).sum() > 1.2 * apart:
            return True
        return all(np.array_equal(x[rows], x[groups[0]]) for rows in groups)
    rank = np.zeros(len(x))
    rank[together] = np.argsort(np.argsort(x[together]))
    for a, b in combinations(groups, 2):
        one, other = rank[a], rank[b]
        # A new page goes on from where the last one ended, but a new sample starts afresh.
        afresh = abs(y[a[0]] - y[b[0]]) < 0.1 * np.ptp(y[together])
        afresh = afresh or abs(one[0] - other[0]) < 0.2 * len(together)
        shared = min(one.max(), other.max()) - max(one.min(), other.min())
        starts = [rows[0] < rows[len(rows) // 3 + 1] for rows in (one, other)]
        if afresh and starts[0] == starts[1] and shared > 0.5 * max(np.ptp(one), np.ptp(other)):
            return True
    return False


def _by_headings(table: Table, curve: tuple[FloatArray, FloatArray] | None) -> Split | None:
    places: dict[int, list[Remark]] = {0: []}
    for remark in table.remarks:
        if 0 <= remark.row < len(table):
            places.setdefault(remark.row, []).append(remark)
    blocks = np.split(np.arange(len(table)), list(places)[1:])
    names = [_name_in(remarks) for remarks in places.values()]
    starts_again = curve is None or _repeat(blocks, *curve)
    first_is_unnamed = names[0] is None and any(names) and len(blocks[0]) > 5
    if len(set(names) - {None}) > 1 or (first_is_unnamed and starts_again):
        labels: list[str] = []
        for name, rows in zip(names, blocks, strict=True):
            labels += [name or (labels[-1] if labels else "the first")] * len(rows)
        return Split(_groups(labels), "under headings of their own")
    # Without that word, headings that name branches mark one history.
    titles = [next((r.text for r in remarks if not r.header), "") for remarks in places.values()]
    if curve is None or any(branch_in(r.text) for r in table.remarks if r.row > 0 and not r.header):
        return None
    if all(names) or not starts_again:
        return None
    titles = [" ".join(title.strip(",;")[:40].split()) for title in titles]
    if len(set(titles) - {""}) < len(titles):
        titles = [str(i) for i in range(1, len(blocks) + 1)]
    starts = listed("line", [table.lines[rows[0]] for rows in blocks])
    return Split(dict(zip(titles, blocks, strict=True)), f"in blocks that start on {starts}")


def _name_in(remarks: Sequence[Remark]) -> str | None:
    found = (_NAMED.search(remark.text[:300]) for remark in remarks if not remark.header)
    return next((re.split(r"\s{2,}", (m[1] or m[2]).strip())[0] for m in found if m), None)


def _says_sample(text: str) -> bool:
    return any(re.search(words.SAMPLE_NAME, squashed(word)) for word in tokens(text))


def _remarks_on(table: Table, rows: IntArray) -> list[Remark]:
    """Those above and among a sample's rows. Those atop the file speak for every sample."""
    inside = set(rows.tolist())
    own = [remark for remark in table.remarks if remark.row in inside]
    shared = [r for r in table.remarks if r.row <= 0 and r.row not in inside]
    ends = [r for r in table.remarks if r.row == len(table)]
    return [*(Remark(APART, r.where, r.text) for r in shared), *own, *ends]
