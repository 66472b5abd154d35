"""Which columns make the curve: one pair, a pair for each branch, or a pair for each sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim.measurements.drive import drive_among
from branchsim.measurements.log import Log
from branchsim.tables import Table, key
from branchsim.tables.meaning import samples, words
from branchsim.tables.meaning.columns import DRIVES, Meaning, distinct, of_kind, plainest
from branchsim.tables.meaning.relations import correlation, is_counter, same_quantity
from branchsim.tables.meaning.words import DRYING, WETTING, branch_in


@dataclass(frozen=True)
class Series:
    drive: Meaning
    amount: Meaning
    branch: int | None = None

    @property
    def trend(self) -> float:
        return float(np.sign(correlation(self.drive.column.values, self.amount.column.values)))

    @property
    def label(self) -> str:
        """A name for its branch that no other series has."""
        return f"{'drying' if self.branch == DRYING else 'wetting'} {self.amount.column.position}"


@dataclass
class Search:
    """The search for the series of one sample."""

    table: Table
    found: Sequence[Meaning]
    sample: Any = None
    log: Log = field(default_factory=Log)
    sample_used: bool = False

    def series(self, pressure: Any, saturation: Any, by_names: bool) -> list[Series]:
        """``by_names`` lets the columns' names mark branches."""
        p = self._picked(pressure, "--pressure-column")
        s = self._picked(saturation, "--saturation-column")
        if p is not None and p is s:
            raise InputError(
                f"--pressure-column and --saturation-column both give {p.column.label}.\n"
                "Give two columns."
            )
        if p and s:
            return [Series(p, s)]
        free = [m for m in self.found if m is not p and m is not s]
        drives, amounts = of_kind(free, *DRIVES), amounts_among(free)
        if p is not None:
            drives = sorted([p, *drives], key=lambda m: m.column.position)
        if not drives or not (s or amounts):
            return self._unnamed(drives, s or self._one_of(amounts), p, free, by_names)
        everything = sorted([*amounts, *filter(None, [s])], key=lambda m: m.column.position)
        pairs = self._paired(drives, everything, p)
        pairs = [pair for pair in pairs if s in (None, pair.amount)]
        pairs = [pair for pair in pairs if p in (None, pair.drive)] or [
            replace(pair, drive=p) for pair in pairs if p
        ]
        chosen = pairs if s else self._one_sample(pairs, by_names)
        amount = chosen[0].amount
        others = [m for m in free if m.column.numeric and m not in (chosen[0].drive, amount)]
        if s is None and len(chosen) == 1 and amount.rank > 1 and of_kind(others, ""):
            self.log.warnings.append(
                f"No column is named as a saturation, so the fit took {amount.column.label}. "
                "--saturation-column takes another."
            )
        return chosen

    def _picked(self, wanted: Any, flag: str) -> Meaning | None:
        column = None if wanted is None else self.table.pick(wanted, flag)
        return next((meaning for meaning in self.found if meaning.column is column), None)

    def _paired(
        self, drives: list[Meaning], amounts: list[Meaning], picked: Meaning | None
    ) -> list[Series]:
        """Each amount with its pressure: that of its own block, if like blocks stand in a row."""
        like = [m for m in drives if m.kind != "size"] or drives
        ordered = sorted([*like, *amounts], key=lambda m: m.column.position)
        runs = [list(run) for _, run in groupby(ordered, like.__contains__)]
        blocks = [
            (a, b) if a[0] in like else (b, a) for a, b in zip(runs[::2], runs[1::2], strict=False)
        ]
        first = {word for m in blocks[0][0] for word in m.words[:1] + m.words[-1:]}
        alike = len(blocks) > 1 and (
            all(first & {word for m in own for word in m.words} for own, _ in blocks)
            or len({plainest(own)[0].rank for _, own in blocks}) == 1
            or {DRYING, WETTING} <= {m.branch for m in ordered}
        )
        if not alike:
            blocks = [(drives, amounts)]
        elif len(runs) % 2 and runs[-1][0] in amounts:
            blocks[-1] = (blocks[-1][0], blocks[-1][1] + runs[-1])
        pressures_name_branches = len({plainest(own)[0].branch for own, _ in blocks}) > 1
        pairs = []
        for own, values in blocks:
            if picked and picked in own:
                drive = picked
            else:
                drive = drive_among(self.table, own, plainest(values), self.log)
            # 'Extrusion pressure' names the branch of the 'Cumulative intrusion' beside it.
            branch = drive.branch if pressures_name_branches else None
            pairs += [Series(drive, amount, branch or amount.branch) for amount in values]
        return pairs

    def _one_sample(self, pairs: list[Series], by_names: bool) -> list[Series]:
        if samples.wants_all(self.sample):
            self.sample = None
        if by_names and (branches := self._branches(pairs)):
            groups = _by_sample(branches)
            if len(groups) > 1:
                return self._choose(groups)
            if len(branches) > 2:
                self.log.warnings.append(
                    f"Took {_labels(branches)} as branches of one sample, from left to right."
                )
            return branches
        best = plainest([pair.amount for pair in pairs])
        pairs = [pair for pair in pairs if pair.amount in best]
        tags = _tags(pairs)
        # Columns with one name but for a tag are samples, even if their numbers are alike.
        tagged = len(set(tags)) > 1 and all(samples.is_tag(tag.lower().split()) for tag in tags)
        kept = pairs if tagged else _distinct(pairs)
        values = kept[0].amount.column.values
        close = all(
            pair.drive is kept[0].drive
            and pair.amount.words != kept[0].amount.words
            and abs(correlation(values, pair.amount.column.values)) > 0.9995
            for pair in kept[1:]
        )
        if len(kept) > 1 and (tagged or not close):
            names = _tags(kept)
            if len(set(names) - {""}) < len(kept):
                names = [str(i) for i in range(1, len(kept) + 1)]
            return self._choose({name: [pair] for name, pair in zip(names, kept, strict=True)})
        if len(kept) > 1:
            self.log.warnings.append(
                f"Took the first of {_labels(kept)} as the saturation; --saturation-column takes "
                "another."
            )
        return kept[:1]

    def _branches(self, pairs: list[Series]) -> list[Series]:
        """The series that are branches: named so, on one scale, and not one quantity twice."""
        named = [pair for pair in pairs if pair.branch]
        families: dict[object, list[Series]] = {}
        for test in (
            lambda m: (key(m.column.unit or ""), m.rank),
            lambda m: m.form == "incremental",
        ):
            for pair in named:
                steps = pair.amount.form == "incremental"
                families.setdefault((steps or pair.trend, test(pair.amount)), []).append(pair)
        for family in sorted(families.values(), key=lambda family: family[0].amount.rank):
            kept = family if len(_by_sample(family)) > 1 else _distinct(family)
            if len({pair.branch for pair in kept}) == 2 and not _whole_history(kept):
                return kept
        sure = [pair for pair in _distinct(named) if not pair.amount.says("wettingsat")]
        if len({pair.branch for pair in sure}) == 2 and not _whole_history(sure):
            raise InputError(
                f"{self.table.path} seems to have a branch in each of {_labels(sure)}, but they do "
                "not count the same phase from the same zero.\nGive both as the volume held in the "
                "sample, or choose one, as in --saturation-column "
                f"{sure[0].amount.column.position}."
            )
        return []

    def _choose(self, groups: dict[str, list[Series]]) -> list[Series]:
        every = [pair for group in groups.values() for pair in group]
        how = f"side by side in {_labels(every)}"
        also = f", or its column, as in --saturation-column {every[0].amount.column.position}"
        name, chosen = samples.choose(groups, self.sample, self.table, how, "--sample", also)
        self.log.notes.append(f"Read the sample '{brief(name)}', one of {len(groups)}.")
        self.sample_used = True
        return chosen

    def _one_of(self, amounts: list[Meaning]) -> Meaning | None:
        best = distinct(plainest(amounts))
        if len(best) > 1:
            raise self._unsaid(["pressure", "saturation"])
        return best[0] if best else None

    def _unnamed(
        self,
        drives: list[Meaning],
        s: Meaning | None,
        p: Meaning | None,
        free: list[Meaning],
        by_names: bool,
    ) -> list[Series]:
        """By position, where the header names only one of the two or neither."""
        rest = [m for m in free if m.column.numeric and m is not s and m not in drives]
        rest = [
            m for m in rest if m.kind == "" or (m.kind == "amount" and m.form is None and not s)
        ]
        rest += [
            m for m in of_kind(free, "sample") if len(set(m.column.cells)) > len(self.table) / 3
        ]
        missing = [role for role, has in (("pressure", drives), ("saturation", s)) if not has]
        # Pressures of 1, 2, 3 are possible, but only where nothing else could be the pressure.
        counters = [m for m in rest if is_counter(m.column.values)]
        if len(rest) > len(missing) or drives:
            rest = [m for m in rest if m not in counters]
        if drives and len(rest) > 1 and all(m.column.title for m in rest):
            # Columns headed only by their samples or their branches.
            return self._one_sample(self._paired(drives, rest, p), by_names)
        if len(rest) != len(missing) or (not s and rest[-1] in counters):
            raise self._unsaid(missing)
        if len(rest) == 2:
            tops = [np.nanmax(abs(m.column.values), initial=0) for m in rest]
            one, other = (m.column for m in rest)
            if tops[0] <= 1.05 < tops[1] <= 105:
                raise InputError(
                    f"{self.table.path} does not name its columns, and either could be the "
                    f"saturation: {one.label} as a fraction, or {other.label} as a percentage.\n"
                    f"Give --pressure-column {one.position} or "
                    f"--pressure-column {other.position}."
                )
            if tops[0] <= 1.05 < tops[1]:
                rest.reverse()
        taken = (f"{m.column.label} as the {role}" for m, role in zip(rest, missing, strict=True))
        sizes = "" if drives else ", or --size for pore sizes in place of pressures"
        self.log.warnings.append(
            f"No header settles it, so the fit took {' and '.join(taken)}. If not, give "
            f"{_flags(missing)}{sizes}."
        )
        s = s or rest[-1]
        return [Series(p or drive_among(self.table, drives or rest[:1], [s], self.log), s)]

    def _unsaid(self, missing: list[str]) -> InputError:
        numbers = [c.position for c in self.table.numeric if not is_counter(c.values)]
        example = dict(zip(("pressure", "saturation"), numbers, strict=False))
        flags = [f"--{role}-column {example[role]}" for role in missing if role in example]
        offer = f", or give their numbers, as in {' '.join(flags)}" if len(example) > 1 else ""
        return InputError(
            f"{self.table.path} does not say which column is the {' and which the '.join(missing)}."
            f" It has {self.table.summary()}.\nA fit needs a column of pressures and one of "
            f"saturations or cumulative volumes. Name them in a header{offer}."
        )


def amounts_among(found: Sequence[Meaning]) -> list[Meaning]:
    """The totals, or failing those the steps. A derivative cannot be summed back."""
    named = [m for m in of_kind(found, "amount") if m.rank < words.WEAK_AMOUNT]
    named = [m for m in named if len(set(m.column.cells)) > 1] or named
    totals = [m for m in named if m.form in (None, "cumulative") and not m.column.logarithmic]
    return totals or [m for m in named if m.form == "incremental"]


def _distinct(pairs: Sequence[Series]) -> list[Series]:
    kept: list[Series] = []
    for pair in pairs:
        if not any(_same(other, pair) for other in kept[:12]):
            kept.append(pair)
    return kept


def _same(one: Series, other: Series) -> bool:
    p, q = one.drive.column, other.drive.column
    if p is not q and not (
        np.array_equal(p.values, q.values, equal_nan=True)
        or (p.unit != q.unit and same_quantity(p.values, q.values))
    ):
        return False
    return same_quantity(one.amount.column.values, other.amount.column.values)


def _whole_history(pairs: Sequence[Series]) -> bool:
    """Whether the columns share rows in which the pressure goes both up and down."""
    if len({pair.drive for pair in pairs}) > 1:
        return False
    shared = np.all([np.isfinite(pair.amount.column.values) for pair in pairs], axis=0)
    steps = np.diff(pairs[0].drive.column.values[shared])
    return bool(min((steps > 0).sum(), (steps < 0).sum()) > 2)


def _tags(pairs: Sequence[Series]) -> list[str]:
    """The words by which the series' headers differ, but for those that name branches."""
    own = [
        [w for w in dict.fromkeys(pair.amount.words + pair.drive.words) if not branch_in(w)]
        for pair in pairs
    ]
    common = set.intersection(*map(set, own))
    marks = {word for word in common if re.search(words.SAMPLE_NAME, word)}
    return [
        " ".join(_as_written(word, pair) for word in ours if word not in common - marks)
        for pair, ours in zip(pairs, own, strict=True)
    ]


def _as_written(word: str, pair: Series) -> str:
    titles = f"{pair.amount.column.title} {pair.drive.column.title}"
    found = re.search(rf"(?<![^\W\d_]){re.escape(word)}(?![^\W\d_])", titles, re.IGNORECASE)
    return found[0] if found else word


def _by_sample(branches: Sequence[Series]) -> dict[str, list[Series]]:
    """Branches by sample. Numbers alone, as in 'Drying 1' and 'Drying 2', count cycles."""
    groups: dict[str, list[Series]] = {}
    for pair, tag in zip(branches, _tags(branches), strict=True):
        name = " ".join(
            word for word in tag.split() if not re.fullmatch(words.OF_A_CYCLE, word, re.I)
        )
        groups.setdefault(name, []).append(pair)
    named = all(samples.is_tag(name.lower().split()) and not name.isdigit() for name in groups)
    whole = all(len({pair.branch for pair in group}) == 2 for group in groups.values())
    cycles = all(not name or name.isdigit() for name in groups)
    apart = len({tuple(pair.branch for pair in group) for group in groups.values()}) == 1
    return groups if not cycles and (named or (whole and apart)) else {"": list(branches)}


def _labels(pairs: Sequence[Series]) -> str:
    return brief(", ".join(pair.amount.column.label for pair in pairs), 300)


def _flags(roles: Sequence[str]) -> str:
    return " and ".join(f"--{role}-column" for role in roles)
