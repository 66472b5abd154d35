"""What is averaged, as a function that workers can be sent."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy.special import expit

from branchsim._types import FloatArray
from branchsim.claims.language import RADIUS, scope_of
from branchsim.claims.measurable import Case
from branchsim.ensemble import store
from branchsim.ensemble.means.mean import F_C
from branchsim.model.schedule import Schedule
from branchsim.notation import Node, Number, Scope, children, evaluate
from branchsim.notation.nodes import (
    INDEX,
    MEMBER,
    Apply,
    Binder,
    Local,
    Name,
    Sum,
    walk,
    with_children,
)
from branchsim.psd.families import PSD

_SUMS_AT_ONCE = 512
_NODES = 2**14 + 1
_SIZES = np.union1d(np.linspace(0, 1, _NODES), expit(np.linspace(-37, 37, _NODES)))
"""They crowd towards both ends, where a function of the size may have a pole."""


@dataclass(frozen=True)
class Expression:
    """A function of the variables of many trees or pores at once."""

    node: Node
    scope: Scope
    key: str
    """Equal keys stand for equal functions, in one medium."""

    def __call__(self, variables: Mapping[str, FloatArray]) -> FloatArray:
        if all(isinstance(part, Apply | Name | Number | Local) for part in walk(self.node)):
            return evaluate(self.node, self.at(variables))
        # The work of one evaluation is limited, and an integral for each tree is much work.
        rows = len(next(iter(variables.values())))
        parts = (
            {name: column[start : start + _SUMS_AT_ONCE] for name, column in variables.items()}
            for start in range(0, max(rows, 1), _SUMS_AT_ONCE)
        )
        return np.concatenate([evaluate(self.node, self.at(part)) for part in parts])

    def at(self, variables: Mapping[str, FloatArray]) -> Scope:
        return replace(self.scope, values={**self.scope.values, **variables})


def expression_in(case: Case, body: Node, variables: Iterable[str]) -> Expression:
    """The body as a function of these variables and F_c, with all else as it is in this case."""
    scope = scope_of(case.medium, case.values)
    node = worked_out(body, frozenset([*variables, F_C]), scope)
    if node.plain:
        return Expression(node, Scope(), repr((node, {})))
    key, local = repr((node, dict(scope.values))), {}
    used = {part.name for part in walk(node) if isinstance(part, Local)}
    # A medium's functions reach no worker, so tables stand for them.
    if used - {RADIUS}:
        breaks = np.asarray(scope.breaks)
        sizes = np.concatenate([_SIZES, case.schedule.f_c, breaks - 1e-12, breaks + 1e-12])
        sizes = np.unique(sizes)
        for name in scope.local.keys() - {RADIUS}:
            local[name] = partial(np.interp, xp=sizes, fp=np.asarray(scope.local[name](sizes)))
    if RADIUS in used:
        sizes, radii, digest = _table_of_radii(case.medium.psd, case.schedule)
        local[RADIUS] = partial(np.interp, xp=sizes, fp=radii, left=np.nan, right=np.nan)
        key += f" with the radii {digest}"  # the PSD is no other part of a run's identity
    return Expression(node, replace(scope, local=local), key)


@lru_cache(maxsize=8)
def _table_of_radii(psd: PSD, schedule: Schedule) -> tuple[FloatArray, FloatArray, str | None]:
    """Sizes, their radii and a digest. Straight lines between them are good to five digits."""
    # Equal steps in ln r resolve a gap between two modes, across which F hardly moves.
    least, greatest = psd.radius([1e-9, 1 - 1e-9])
    across = psd.cdf(np.geomspace(least, greatest, _NODES))
    sizes = np.unique(np.concatenate([_SIZES, schedule.f_c, across, np.nextafter(across, 1)]))
    with np.errstate(all="ignore"):
        digest = store.digest({RADIUS: np.log(psd.radius(_SIZES[::16]))})
    return sizes, psd.radius(sizes), digest


def worked_out(node: Node, varying: frozenset[str], scope: Scope) -> Node:
    """The node with a number for every part that is the same in all trees and at all steps."""
    rate_of_a_sum = MEMBER in varying and not node.plain  # λ_z(x) lists no name of the sum
    if not (node.variables & varying or rate_of_a_sum):
        return Number(float(evaluate(node, scope)))
    if isinstance(node, Binder | Sum):
        varying |= {node.variable} if isinstance(node, Binder) else {INDEX, MEMBER}
    return with_children(node, [worked_out(part, varying, scope) for part in children(node)])
