"""The methods of a convergence study, in words that a reader of a paper can follow unaided."""

from branchsim.model.rules import rule_record
from branchsim.studies.convergence import Convergence
from branchsim.studies.repeats import profile_steps

_MODEL = (
    "Pore space is simulated as an ensemble of random trees, after Z. Gu and M. Z. Bazant, "
    "“Microscopic theory of capillary pressure hysteresis based on pore-space accessivity and "
    "radius-resolved saturation”. Each tree grows from one inlet. Along a branch, junctions of "
    "coordination z occur at the rate λ_z per unit of volume (given as pairs z:rate), and the "
    "pore size changes at the rate 1/ℓ. The accessivity α is the share of the volume that lies in "
    "the pores at the inlets. A pore's size F is the share of the volume in smaller pores, and "
    "pores larger than F_c favour the nonwetting phase. F_c follows a schedule: it moves in equal "
    "steps along legs, each from one turning point to the next, and at each step the menisci come "
    "to rest under a rule. The saturation s_n is the nonwetting volume of all trees "
    "over their whole volume, and ψ_n is the same ratio within one of several equal bins of F."
)
_RULES = {
    "inlet": "the invading phase comes from the inlet, passes through pores that hold it, fills "
    "any pore that favours it, and is pinned at any other",
    "interface": "a pore that favours the invading phase fills if it touches the inlet or any "
    "pore that holds that phase",
    "snap-off": "the nonwetting phase comes from the inlet, and leaves a pore that favours the "
    "wetting phase only if it is still joined to the inlet",
}
_GRIDS = (
    "Steps (per unit of F_c) and bins were then varied on one set of trees, and compared with the "
    "finest grid, which has no error of its own to show. The change at turning points is the "
    "largest gap in s_n there, and the error between steps is the largest when the steps are "
    "joined by straight lines. The detail lost is the rms gap in ψ_n between a bin and the finest "
    "bins within it. The resolution is the smallest error in s_n that the test would catch 95% of "
    "the time."
)


def methods(result: Convergence) -> list[str]:
    """Three paragraphs: the model, the errors and the grids."""
    model, source = _MODEL, result._source
    if source.rule in _RULES and not rule_record(source.rule).own:
        model += f" Under rule {source.rule}, {_RULES[source.rule]}."
    if source.medium.correlation:
        model += " ρ is the correlation between the normal scores of neighbouring sizes' ranks."
    return [model, f"{_runs(result)} {_errors(result)} {_one_run(result)}", _GRIDS]


def _runs(result: Convergence) -> str:
    references = result.reference
    if result.psi_n_reference != references:
        references += f" for s_n, and {result.psi_n_reference} for ψ_n"
    if result.measured and result.reference != result._POOLED:
        references += f" ({result._POOLED} for {', '.join(result.measured)})"
    words = (
        f"At each of {len(result.trees)} sizes, from {result.trees[0]:,} to {result.trees[-1]:,} "
        f"trees, {result.repeats} independent runs were made. The reference is {references}."
    )
    if result._POOLED in references:
        words += " A run is part of that pool, and its error is enlarged to allow for this."
    return words


def _errors(result: Convergence) -> str:
    source = result._source
    steps = len(profile_steps(source))
    return (
        "The rms error is the root-mean-square distance from the reference, over the runs and "
        f"over the steps with 0 < F_c < 1. For ψ_n it is taken over all bins at {steps} of those "
        "steps, evenly spread. Values that are exact in every run, and bins without volume, are "
        "left out. The stated error is the rms of the standard errors that the runs give "
        "themselves, by a jackknife over independent groups of trees. The slope is that of a "
        "least-squares line through the logarithms of rms error and size, and is −1/2 if the "
        "reference is right. The coverage is how often a run's 95% interval (Student's t) holds "
        "the reference. Since the steps of a run see the same trees, the interval of a coverage "
        "counts each run as one trial, by Clopper and Pearson's method. ± is one standard error."
    )


def _one_run(result: Convergence) -> str:
    return (
        f"One further run of {result.trees[-1]:,} trees gives the curves. It is tested against "
        "the law, wherever one is known, with a band that holds for all steps and quantities at "
        f"once: a true law is refuted with a chance of at most {result.level:g}."
    )
