"""What the findings on one claim say, in words."""

from collections.abc import Sequence

from branchsim._naming import worded
from branchsim.claims.judging.findings import Finding
from branchsim.verification.checks import rounded_up

_STRICT = {"<": "≤", ">": "≥"}


def gap(finding: Finding) -> str:
    """Where the worst cell of a finding is, and what the two sides are there."""
    check, named = finding.check, finding.trial.measurables
    ours, theirs = check._pair
    if check.name in named:
        sides = f"the trees give {named[check.name].symbol} = {ours} and the claim {theirs}"
    elif finding.since is not None:
        sides = f"the trees give a {check.name} of {ours} and the claim {theirs}"
    else:
        sides = f"the left side is {ours} and the right side {theirs}"
    return f"{_place(finding)}{sides}, a gap of {check._gap_text}"


def unrefuted(findings: Sequence[Finding]) -> str:
    """What a claim that has met no gap and no obstacle was tested to, and what would settle it."""
    worst = max(findings, key=lambda finding: (finding.resolution, finding.trees))
    sign, tolerance = worst.trial.claim.relation, worst.trial.tolerance
    if not worst.trees:
        return "It holds by arithmetic."
    if worst.resolution == 0:
        return (
            "It holds whatever the trees give." if sign == "=" else "It holds with room to spare."
        )
    size = _size(worst) if worst.since is None else _in_a_change(worst, findings)
    if worst.resolution <= tolerance:
        if sign == "≈":
            return f"The gap is at most {size.rstrip(',')}."
        return f"An error of {size} would have been caught."
    if not worst.noise < 1 and worst.most_trees is None:
        return worded("No gap shows, but the trees are too few to catch one. Raise --trees.")
    if sign == "≈":
        start = f"No gap past the tolerance shows, but it could be as wide as {size.rstrip(',')}"
    else:
        start = f"No gap shows, but only an error of {size} would have been caught"
    return f"{start}, and the tolerance is {tolerance:g}. {_remedy(worst, sign, tolerance)}"


def notes(findings: Sequence[Finding]) -> str:
    """What was judged otherwise than it is written. Each sentence has a space before it."""
    sign = findings[0].trial.claim.relation
    said = [f"{sign} is judged as {_STRICT[sign]}."] if sign in _STRICT else []
    if not any(f.refuted or f.obstacle or f.resolution >= 1 for f in findings):
        said += max((finding.notes for finding in findings), key=lambda n: len(str(n)))
    return "".join(f" {sentence}" for sentence in said)


def single_values(findings: Sequence[Finding]) -> str:
    """The claim's names that took one value only, such as a function's default, in a sentence."""
    names = findings[0].trial.claim.listed
    tried = {name: {finding.trial.values[name] for finding in findings} for name in names}
    single = [f"{name} = {min(values):g}" for name, values in tried.items() if len(values) == 1]
    return f" It was tried only at {' and '.join(single)}." if single else ""


def _remedy(worst: Finding, sign: str, tolerance: float) -> str:
    rest = worst.resolution - worst.noise
    if rest < tolerance or rest < 4 * worst.noise:  # some of the rest may be noise too
        excess = worst.noise / (tolerance - rest) if sign == "≈" and rest < tolerance else 0
        needed = worst.trees * max(worst.resolution / tolerance, min(excess, 1e3)) ** 2
        return f"About {rounded_up(1.5 * needed):,} trees would settle it."
    if sign == "≈":
        return worded("The gap is close to the tolerance itself. Change --tolerance.")
    return worded(
        "Most of that is doubt about the curves between steps. Raise --steps, or end the claim "
        "with a test, such as 'for F_c > 0.1', that leaves out a jump or a singular point."
    )


def _place(finding: Finding) -> str:
    check, trial = finding.check, finding.trial
    parts = [] if check.leg in (None, 1) else [f"leg {check.leg}"]
    if finding.since is not None:
        parts.append(f"from F_c = {finding.since:.4g} to {check.f_c:.4g}")
    elif check.f_c is not None:
        parts.append(f"F_c = {_short(check.f_c)}")
    if check.bin:
        across = next((one.bins for one in trial.measurables.values() if one.bins), "F")
        low, high = check.bin
        parts.append(
            f"{across} = {_short(low)}" if low == high else f"{across} in {low:.4g}–{high:.4g}"
        )
    parts += [f"{name} = {trial.values[name]:g}" for name in trial.claim.listed]
    if not parts:
        return ""
    place = ", ".join(parts)
    return f"{place}, " if place.startswith("from") else f"at {place}, "


def _short(value: float) -> str:
    """Four digits, or enough of them to tell it from 1."""
    return f"{value:.{8 if 0.999 < value < 1 else 4}g}"


def _in_a_change(worst: Finding, findings: Sequence[Finding]) -> str:
    where = f"in the {worst.check.name} over any span"
    if all((finding.gap.unit == 1).all() for finding in findings):
        return f"{worst.resolution:.2g} {where}"
    return f"{100 * worst.resolution:.2g}% of the largest value, {where},"


def _size(finding: Finding) -> str:
    """The resolution of a finding, with what it is relative to."""
    resolution, measured = finding.resolution, list(finding.trial.measurables.values())
    if finding.relative_to:
        largest = "the largest value of " if finding.gap.left.size > 1 else ""
        return f"{100 * resolution:.2g}% of {largest}{finding.relative_to}"
    others = [one for one in measured if one.kind != "share"]
    if not others:
        return f"{resolution:.2g}"
    relative = f"{100 * resolution:.2g}%"
    by_step = any(one.by_step for one in others)
    floor = max(finding.floor, by_step and any(one.kind == "count" for one in others))
    if by_step or floor:
        relative += " of the largest value" if by_step else " of the value"
    if floor:
        relative += f" (or of {floor:.2g}, if that is more)"
    if len(others) == len(measured):
        return relative
    return f"{resolution:.2g} in a share, or otherwise of {relative},"
