"""Rates that depend on size, as narrow strips of constant rates.

They share one mesh, and a strip holds each rate's mean. So the small difference between dead ends
and new branches, which sets the size of the trees, is a true mean too.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.model.profile import Profile
from branchsim.model.rates.growth import Balance
from branchsim.model.tabulation import END, merged, refined, sampled, summary


class Rate(Profile):
    """λ_z(F), with the table of constant strips that stands for it in the simulator."""


def on_one_mesh(rates: Mapping[int, float | Rate], shown: str) -> dict[int, float | Rate]:
    """The same rates, checked at every size and tabulated. Tables made earlier are kept."""
    varying = [rate for rate in rates.values() if isinstance(rate, Rate)]
    balance = Balance(rates, shown)
    corners = (rate.points[0] if rate.points and rate.function else rate.edges for rate in varying)
    knots = np.unique(np.concatenate(list(corners)))
    edges = varying[0].edges
    are_step_functions = all(rate.function is None for rate in varying)
    balance.check(knots, between=not are_step_functions)
    if len(edges) and all(np.array_equal(rate.edges, edges) for rate in varying):
        means = np.column_stack([rate.values for rate in varying])
    else:
        if are_step_functions:
            edges, means = knots, balance(knots[:-1]).T
        else:
            edges, means = _tabulated(balance, knots)
        means = means[:, [isinstance(rate, Rate) for rate in rates.values()]]
    edges, means = merged(edges, means)
    columns = iter(means.T.copy())
    on_mesh = dict(rates)
    for z, rate in rates.items():
        if isinstance(rate, Rate):
            values = next(columns)
            flat = (values == values[0]).all()
            on_mesh[z] = float(values[0]) if flat else replace(rate, edges=edges, values=values)
    return on_mesh


def _tabulated(balance: Balance, knots: FloatArray) -> tuple[FloatArray, FloatArray]:
    def measure(left: FloatArray, right: FloatArray) -> tuple[FloatArray, ...]:
        samples = sampled(balance.checked, left, right)
        mean, least, most = summary(samples)
        _, low, high = summary(balance.net(samples))
        total = most.sum(axis=0)
        spread_of_rates = (most - least).max(axis=0) / total
        spread_of_net = 1 - low / high
        return mean.T, total, np.maximum(spread_of_rates, spread_of_net)

    edges, means, poles = refined(measure, knots, balance.shown)
    ends = balance.checked(np.array([END, 1 - END])).T
    unbounded = END * ends.sum(axis=1) > 1e-6 * (np.diff(edges) @ means).sum()
    for f in (*poles, *np.flatnonzero(unbounded)):
        raise InputError(
            f"{balance.shown} rises so fast at F = {f:.6g} that its mean over all sizes cannot be "
            "taken.\nGive the rate a ceiling, as in min(1/F, 100)."
        )
    return np.concatenate([[0], edges, [1]]), np.vstack([ends[0], means, ends[1]])
