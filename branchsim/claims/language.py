"""What claims may speak of, and the values of the parameters in a medium."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from branchsim._errors import InputError
from branchsim.model.functions import UserFunction
from branchsim.model.local import alpha_at, ell_at, jumps, rate_at, varies
from branchsim.model.medium import Medium
from branchsim.model.profile import LENGTHS
from branchsim.model.quantities import QUANTITIES
from branchsim.model.variables import BUILT_IN
from branchsim.notation import (
    Integral,
    Local,
    Name,
    Node,
    Number,
    Scope,
    Vocabulary,
    evaluate,
    rounding,
)
from branchsim.notation.syntax.spelling import folded, key

COMPLEMENTS = {"s_w": "s_n", "psi_w": "psi_n"}
"""Names for 1 less a measured share."""
RADIUS = "r"
"""The function that gives the radius of a size, in metres."""

_SYMBOLS = {name: q.symbol for name, q in QUANTITIES.items()} | {"s_w": "s_w", "psi_w": "ψ_w"}
_RECORDS = QUANTITIES | {name: QUANTITIES[other] for name, other in COMPLEMENTS.items()}

VOCABULARY = Vocabulary(
    measured={name: [symbol] * (" " not in symbol) for name, symbol in _SYMBOLS.items()},
    parameters={"alpha": ["α"], "q": [], "ell": ["ℓ"], "rho": ["ρ"], "F_c": [], "F": []},
    local=("ell", "alpha", "lambda"),
    arguments={name: ["F"] * q.by_bin + ["F_c"] for name, q in _RECORDS.items() if q.by_step},
    directives=("turns", "rule", "media", "for", "unknown"),
    variables=dict.fromkeys(BUILT_IN, ()),
    counts=[name for name, variable in BUILT_IN.items() if variable.kind == "count"],
    stepped=[name for name, variable in BUILT_IN.items() if not variable.fixed],
    withheld={
        "r": "With --psd, it is the radius of a pore.",
        "r_c": "With --psd, it is the capillary radius.",
    },
)


def is_free(name: str, known: Vocabulary = VOCABULARY) -> bool:
    """Whether a user's variable may have this name in claims."""
    return not (known.is_taken(name) or known.tree_variable(key(folded(name))))


def vocabulary(variables: Sequence[UserFunction] = ()) -> Vocabulary:
    """With the user's own variables, each by the name of its function."""
    known = VOCABULARY
    for name in (variable.name for variable in variables):
        if not is_free(name, known):
            raise InputError(
                f"--measure: the name {name} means something else in claims.\n"
                f"Rename the function, for instance to my_{name}."
            )
        stepped = [*(known.stepped or ()), name]
        known = replace(known, variables={**known.variables, name: ()}, stepped=stepped)
        known = replace(known, counts=[*known.counts, name])
    return known


def with_radii(known: Vocabulary) -> Vocabulary:
    """The vocabulary for media with a PSD. It gains r, r_c and the units of length."""
    units = LENGTHS | {"μm": LENGTHS["um"]}
    shorthands: dict[str, Node] = {unit: Number(metres) for unit, metres in units.items()}
    shorthands |= {"r": Local(RADIUS, Name("F")), "r_c": Local(RADIUS, Name("F_c"))}
    return replace(known, shorthands=shorthands, units=units)


def scope_of(medium: Medium, values: Mapping[str, Any]) -> Scope:
    """What the parameters stand for in a medium, with further values."""
    parameters = _parameters(medium, id(medium))
    return replace(parameters, values={**parameters.values, **values})


@lru_cache(maxsize=128)
def _parameters(medium: Medium, _: int) -> Scope:
    """The values of a medium's parameters. One that depends on size has only local values.

    Equal media may differ in those local values, so the medium's id is part of the cache's key.
    """
    varying = varies(medium)
    known: dict[str, Any] = {"alpha": medium.alpha, "q": medium.q, "rho": medium.correlation}
    if "ell" not in varying:
        known["ell"] = medium.ell
    if "rates" not in varying:
        known |= {f"lambda_{z}": rate for z, rate in medium.rates.items()}
    local: dict[str, Any] = {"ell": partial(ell_at, medium), "alpha": partial(alpha_at, medium)}
    local |= {f"lambda_{z}": partial(rate_at, medium, z) for z in medium.rates}
    if medium.psd is not None:
        local[RADIUS] = medium.psd.radius
    scope = Scope(known, local, tuple(medium.rates), jumps(medium))
    return _with_mean_alpha(scope) if varying - {"correlation"} else scope


def _with_mean_alpha(scope: Scope) -> Scope:
    """α as ∫α(F)dF. The medium's own is a sum over strips, which arithmetic can tell from it."""
    mean = Integral(Local("alpha", Name("F")), "F", Number(0.0), Number(1.0))
    alpha, error = float(evaluate(mean, scope)), float(rounding(mean, scope))
    if not 0 < alpha < 1:
        return scope
    values = {**scope.values, "alpha": alpha, "q": alpha / (1 - alpha)}
    return replace(scope, values=values, errors={"alpha": error, "q": error / (1 - alpha) ** 2})
