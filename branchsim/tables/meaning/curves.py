"""Which columns make a curve: one pair, a pair for each branch, or a pair for each sample."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.reading.units import unit_factor, unit_kinds
from branchsim.tables.meaning import words
from branchsim.tables.meaning.columns import Meaning, plainest
from branchsim.tables.meaning.statements import fluids_in
from branchsim.tables.meaning.words import plain, without_branch
from branchsim.tables.table import Table, labels_of


class Pair(NamedTuple):
    """A column of pressures or sizes, and the column of amounts that goes with it."""

    drive: Meaning
    amount: Meaning
    branch: int | None = None

    @property
    def words(self) -> list[str]:
        """The words of its headers that do not name a branch."""
        return list(dict.fromkeys(without_branch(f"{self.amount.header} {self.drive.header}")))


Curve = list[Pair]
"""One sample's columns: a single pair, or one for each branch."""


def curves_in(
    table: Table,
    drives: Sequence[Meaning],
    amounts: Sequence[Meaning],
    remedy: str,
    picked: Sequence[Meaning] = (),
) -> dict[str, Curve]:
    """The curves that stand side by side, by the words that tell them apart.

    Only the most plainly named amounts count. If several share a column of pressures, and their
    headers mark no samples, they are taken for one quantity unless their numbers object.
    ``remedy`` says how to choose among several columns of pressures. If a flag has ``picked``
    some columns, only the pairs with one of them count.
    """
    pairs = _pairs(table, drives, amounts, remedy, picked)
    pairs = [pair for pair in pairs if pair.drive in picked or pair.amount in picked] or pairs
    # Beside a column that is headed 'Sorption' alone, a 'Desorption' is its other branch, whatever
    # title is centred over the two.
    bare = [pair for pair in pairs if not without_branch(pair.amount.column.name)]
    is_one_loop = len(bare) == len(pairs) == 2 and not all(
        without_branch(p.amount.header) for p in bare
    )
    branches: dict[object, Curve] = {}
    for pair in pairs:
        # The branches of one sample have one name, apart from the words for the branches.
        name = plain(" ".join(pair.words)) if pair.branch else pair
        if pair.branch and is_one_loop:
            name = ""
        branches.setdefault(name, []).append(pair)
    best = min(pair.amount.rank for pair in pairs)
    kept = [curve for curve in branches.values() if any(p.amount.rank == best for p in curve)]
    kept += [curve for curve in branches.values() if _would_be_lost(curve, kept)]
    # Columns that all name the same branch are no loop, but curves of their own.
    kept = [part for curve in kept for part in _loop_or_parts(curve)]
    names = _names(kept)
    are_samples = all(map(_marks_a_sample, names))
    if not are_samples and all(_is_same_quantity(kept[0], curve) for curve in kept[1:]):
        return {"": kept[0]}
    if len(set(names) - {""}) < len(kept):
        names = [str(number) for number in range(1, len(kept) + 1)]
    return dict(zip(names, kept, strict=True))


def _pairs(
    table: Table,
    drives: Sequence[Meaning],
    amounts: Sequence[Meaning],
    remedy: str,
    picked: Sequence[Meaning],
) -> list[Pair]:
    """Each amount with its drive: that of its own block, if blocks of both stand in a row."""
    drives = [drive for drive in drives if drive.kind != "size"] or drives
    ordered = sorted([*drives, *amounts], key=lambda meaning: meaning.column.position)
    runs = [list(run) for _, run in groupby(ordered, lambda meaning: meaning in drives)]
    drive_runs = [run for run in runs if run[0] in drives]
    amount_runs = [run for run in runs if run[0] not in drives]
    if len(drive_runs) == 1 or len(amount_runs) == 1:
        drive_runs, amount_runs = [list(drives)], [list(amounts)]
    if len(drive_runs) != len(amount_runs):
        raise _several(table, drives, remedy)
    own = []
    for run, values in zip(drive_runs, amount_runs, strict=True):
        drive = _one_drive(table, [m for m in run if m in picked] or run, ordered, remedy)
        own += [drive] * len(values)
    return paired(own, [amount for run in amount_runs for amount in run])


def paired(drives: Sequence[Meaning], amounts: Sequence[Meaning]) -> list[Pair]:
    """Each amount with the drive in the same place, and with the branch that they name."""
    # 'Extrusion pressure' names the branch of the 'Cumulative intrusion' beside it.
    name_branches = len({drive.branch for drive in drives}) > 1
    return [
        Pair(drive, amount, (name_branches and drive.branch) or amount.branch)
        for drive, amount in zip(drives, amounts, strict=True)
    ]


def _one_drive(table: Table, drives: list[Meaning], every: list[Meaning], remedy: str) -> Meaning:
    """The most plainly named. Others as plain are the same in other units, or are refused."""
    drives = [m for m in drives if not m.says(words.NOT_MEASURED)] or drives
    if any("mercury" in fluids_in(m.header) for m in every):
        # Core analysis lists the mercury's pressure beside those that it works out for brine.
        drives = [m for m in drives if "water" not in fluids_in(m.header)] or drives
    best = plainest(drives)
    best = [m for m in best if not (m.column.logarithmic or m.says("pf$"))] or best
    first = _in_si(best[0])
    slack = 0.02 * np.nanmax(abs(first), initial=0)
    if any((abs(_in_si(other) - first) > slack).any() for other in best[1:]):
        raise _several(table, best, remedy)
    return best[0]


def _in_si(drive: Meaning) -> FloatArray:
    unit, kind = drive.column.unit or "", "length" if drive.size else "pressure"
    factor = unit_factor(unit, kind, "") if kind in unit_kinds(unit) else 1
    return drive.column.values * factor / (2 if drive.size == "diameter" else 1)


def _several(table: Table, drives: Sequence[Meaning], remedy: str) -> InputError:
    return InputError(
        f"{table.path} has several columns that could be the {drives[0].kind}: "
        f"{labels_of(drive.column for drive in drives)}.\n{remedy}"
    )


def _loop_or_parts(curve: Curve) -> list[Curve]:
    return [curve] if len({pair.branch for pair in curve}) > 1 else [[pair] for pair in curve]


def _would_be_lost(curve: Curve, kept: Sequence[Curve]) -> bool:
    """Whether a less plainly named curve has pressures or a branch that the plainest lack."""
    pairs = [pair for other in kept for pair in other]
    if curve[0].drive not in [pair.drive for pair in pairs]:
        return True
    # 'Wetting saturation' names a phase, unless a 'Drying saturation' stands beside it.
    ours, theirs = (
        {pair.branch for pair in some if pair.branch and not pair.amount.says("wettingsat")}
        for some in (pairs, curve)
    )
    return len(ours | theirs) > max(len(ours), 1)


def _names(curves: Sequence[Curve]) -> list[str]:
    """The words by which the curves' headers differ, with any such as 'Plug' that they share."""
    shared = set.intersection(*(set(curve[0].words) for curve in curves))
    shared = {word for word in shared if not re.fullmatch(words.SAMPLE, plain(word))}
    return [" ".join(word for word in curve[0].words if word not in shared) for curve in curves]


def _marks_a_sample(name: str) -> bool:
    """Whether it is such as 'B', '2' and 'Plug 7'."""
    return bool(re.fullmatch(rf"[\d.]+|[a-d]|(?:{words.SAMPLE}) .*", plain(name)))


def _is_same_quantity(one: Curve, other: Curve) -> bool:
    """Whether the other curve is the first in other units, or counts the other phase."""
    return len(one) == len(other) and all(
        a.drive is b.drive
        and abs(correlation(a.amount.column.values, b.amount.column.values)) > 0.9995
        for a, b in zip(one, other, strict=True)
    )


def correlation(a: FloatArray, b: FloatArray) -> float:
    """Over the rows that have both. It is 0 where they are too few, or one is constant."""
    both = np.isfinite(a) & np.isfinite(b)
    x, y = a[both], b[both]
    if len(x) < 3 or not (0 < np.ptp(x) < 1e150 and 0 < np.ptp(y) < 1e150):
        return 0.0
    return float(np.corrcoef(x / np.ptp(x), y / np.ptp(y))[0, 1])
