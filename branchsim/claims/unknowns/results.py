"""The values that were found for a claim's unknowns, as records and in words."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

from branchsim.claims.judging.findings import Finding
from branchsim.claims.unknowns.fitting import group_of
from branchsim.claims.wording import letter, named
from branchsim.model.params import usual_name
from branchsim.pages import Table

if TYPE_CHECKING:
    from branchsim.claims.result import ClaimResult


@dataclass(frozen=True)
class Unknown:
    """One unknown in one medium. All three numbers are None where no value fits."""

    value: float | None
    """A value that fits. It is None if none was found, or if the trees do not determine it."""
    low: float | None
    high: float | None
    """The ends of its interval, which are infinite where no bound was found."""
    medium: int
    """The medium's place in the result's ``media``."""
    params: dict[str, float]
    """The values of the parameters for which it was found."""


def _grouped(findings: Sequence[tuple[int, Finding]]) -> list[tuple[int, list[Finding]]]:
    """The findings in groups that share their unknowns, each with the place of its medium."""
    groups: dict[tuple[int, Hashable], list[Finding]] = {}
    for place, finding in findings:
        groups.setdefault((place, group_of(finding.trial)), []).append(finding)
    return [(place, group) for (place, _), group in groups.items()]


def unknowns_of(findings: Sequence[tuple[int, Finding]]) -> dict[str, list[Unknown]]:
    """For each unknown of a claim, what was found in each medium."""
    ranges = findings[0][1].trial.claim.unknowns
    unknowns: dict[str, list[Unknown]] = {name: [] for name in ranges}
    for place, group in _grouped(findings) if ranges else ():
        fit, where = group[0].fit, (place, _common_values(group))
        assert fit is not None
        for at, (name, whole) in enumerate(ranges.items()):
            if any(finding.refuted for finding in group):
                unknowns[name].append(Unknown(None, None, None, *where))
                continue
            low, high = (float(ends[at]) for ends in fit.bounds)
            is_found = fit.fits and (low, high) != whole
            value = float(fit.values[at]) if is_found else None
            unknowns[name].append(Unknown(value, low, high, *where))
    return unknowns


def _common_values(group: Sequence[Finding]) -> dict[str, float]:
    """The values of parameters that all these findings have."""
    trial = group[0].trial
    values = {name: trial.values[name] for name in trial.claim.listed}
    common = (n for n, v in values.items() if all(f.trial.values[n] == v for f in group))
    return {usual_name(name): values[name] for name in common}


def undetermined(unknowns: Mapping[str, Sequence[Unknown]]) -> str:
    """Which unknowns have no bound on some side. Each sentence has a space before it."""
    said = ""
    for name, found in unknowns.items():
        loose = (one for one in found if one.low is not None and _is_loose(one))
        if places := list(dict.fromkeys(one.medium for one in loose)):
            is_everywhere = places[1:] and {*places} == {one.medium for one in found}
            where = "any medium" if is_everywhere else named(places)
            said += f" The search could not bound {name} in {where}."
    return said and f"{said} A narrower range, or more trees, may help."


def _is_loose(one: Unknown) -> bool:
    return one.value is None or math.isinf((one.high or 0) - (one.low or 0))


def disagreements(claims: Sequence[ClaimResult]) -> Iterator[str]:
    """A sentence for each name for which two claims need different values on the same trees."""
    for name in dict.fromkeys(name for claim in claims for name in claim.unknowns):
        for first, second in combinations((c for c in claims if name in c.unknowns), 2):
            pairs = ((a, b) for a in first.unknowns[name] for b in second.unknowns[name])
            if first.rule == second.rule and any(_are_apart(*pair) for pair in pairs):
                yield (
                    f"Each claim finds its own {name}: that of {first._label} is not that of "
                    f"{second._label}."
                )
                break


def _are_apart(a: Unknown, b: Unknown) -> bool:
    if a.low is None or a.high is None or b.low is None or b.high is None:
        return False
    return (a.medium, a.params) == (b.medium, b.params) and (a.low > b.high or b.low > a.high)


def table(claim: ClaimResult, level: float) -> Table:
    """A row for each medium, with the values beside the parameters that they may depend on."""
    media = {place: finding.trial.medium for place, finding in claim._findings}
    rows = list(zip(*claim.unknowns.values(), strict=True))
    listed = list(dict.fromkeys(name for row in rows for name in row[0].params))
    cells = [
        [
            letter(row[0].medium),
            *(f"{value:.4g}" for value in (media[row[0].medium].alpha, media[row[0].medium].q)),
            *(f"{row[0].params[name]:g}" if name in row[0].params else "" for name in listed),
            *map(_shown, row),
        ]
        for row in rows
    ]
    title = f"Unknowns of {claim._label}, with intervals that all hold at {100 * (1 - level):.10g}%"
    return Table(title, ["medium", "α", "q", *listed, *claim.unknowns], cells)


def _shown(one: Unknown) -> str:
    """As in 0.512 (0.507 to 0.518), with the digits that tell the ends apart."""
    if one.low is None or one.high is None:
        return "no value fits"
    size, width = max(abs(one.low), abs(one.high)), one.high - one.low
    digits = min(2 + int(math.log10(size / width) + 0.7), 7) if 0 < width < math.inf else 4
    low, high, value = (
        f"{x:.{digits}g}".replace("inf", "∞")
        for x in (_rounded(one.low, digits, -1), _rounded(one.high, digits, 1), one.value or 0)
    )
    return f"{'not determined' if one.value is None else value} ({low} to {high})"


def _rounded(end: float, digits: int, direction: int) -> float:
    """The end of an interval, rounded outwards."""
    if not 1e-200 < abs(end) < 1e200:
        return end if abs(end) > 1 else 0.0
    step = 10.0 ** (math.floor(math.log10(abs(end))) + 1 - digits)
    return direction * math.ceil(direction * end / step - 1e-9) * step
