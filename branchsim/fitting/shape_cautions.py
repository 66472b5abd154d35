"""What a fit cannot tell about an ℓ that depends on size, and why."""

from collections.abc import Iterator
from itertools import permutations

from branchsim.fitting.result import Fit
from branchsim.fitting.shape import Unknown

_WIDE = 0.5
"""An interval that covers more than this much of an unknown's range determines nothing."""
_EXCHANGED = 0.2
"""The same, where each of two families of PSD rules out the other's best value."""


def undetermined(result: Fit, unknown: Unknown) -> str | None:
    """Why the data do not determine an unknown of ℓ, or None if they do."""
    name, whole = unknown.name, unknown.high - unknown.low
    cannot = f"These data cannot determine {name}"
    if result._best.problem.alpha == 1:
        return f"{cannot}: at α = 1 every pore fills on its own, whatever ℓ is."
    if result._any_ell_fits:
        return (
            f"{cannot}: each shape of ℓ has a PSD that fits one curve exactly, so the two stand in "
            "for each other. Measure the way back too, or give the PSD with --psd."
        )
    spans = {f["family"]: f["unknowns"][name] for f in result.families if f["plausible"]}
    low, high = (result.unknowns[name][end] for end in ("low", "high"))
    for (first, lower), (second, higher) in permutations(spans.items(), 2):
        at_odds = lower["value"] < higher["low"] and lower["high"] < higher["value"]
        if at_odds and high - low > _EXCHANGED * whole:
            return (
                f"{cannot}: the shape of ℓ and the PSD stand in for each other. {first} gives "
                f"{lower['value']:.3g} and {second} gives {higher['value']:.3g}, and they fit "
                "about equally well. A PSD from elsewhere (--psd) would settle it."
            )
    if high - low > _WIDE * whole:
        return (
            f"{cannot}: values from {low:.3g} to {high:.3g}, over half of its range, fit about "
            "equally well. Unless that range is narrow, the PSD or the other parameters stand in "
            "for it. Scanning curves would help, as would a PSD from elsewhere (--psd)."
        )
    if low == unknown.low or high == unknown.high:
        return (
            f"{cannot}: its interval, {low:.3g} to {high:.3g}, runs to the end of its range, so "
            "it may lie beyond. The other intervals hold only if it does not. Widen --unknown."
        )
    return None


def cautions(result: Fit) -> Iterator[str]:
    best = result._best
    found = [name for name, each in result.unknowns.items() if each["value"] is not None]
    if found and len(result._candidates) == 1 and best.problem.family.bounds:
        yield (
            f"The shape of ℓ rests on that of the {result.family} family, whose skew it can mimic. "
            f"Leave out --psd to see what becomes of {' and '.join(found)} with other families."
        )
    if best.problem.alpha == 1 and not result.unknowns:
        yield "At α = 1 every pore fills on its own, so --ell has no effect."
    elif best.problem.strips(best.theta[None]).endless[0]:
        yield (
            "The fitted ℓ falls to 0 so fast at one end of the PSD that trees would have endlessly "
            "many pores. The fit follows the limit of the law, but 'curve' and 'simulate' refuse "
            "such an ℓ unless it is given a floor."
        )
    if (error := best.error_of_strips) > result._noise.variance:
        yield (
            "ℓ changes too sharply to be followed as closely as these data are measured. The "
            f"intervals leave out an error of {(error / result._noise.count) ** 0.5:.1g} in s_n."
        )
