"""The first three moments of what a tree holds, where its rates or its sizes' links vary."""

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.local import rate_at
from branchsim.model.medium import Medium
from branchsim.theory.windows.correlated import CorrelatedWindows
from branchsim.theory.windows.quadrature import SizeNodes


class Moments:
    """A tree is a branching process whose types are the sizes.

    For X = ∫ w(F) dV over all that grows from a branch of size F, the moments m_k(F) solve
    (1/c + 1/ℓ) m_k − K m_k / ℓ = g_k, with g_1 = w, g_2 = 2 w m_1 + P m_1², and
    g_3 = 3 w m_2 + 3 P m_1 m_2 + T m_1³. Here P and T are the rates at which ordered pairs and
    triples of branches begin. K keeps the density 1/ℓ, so over first pores ⟨X^k⟩ = ⟨c⟩ ∫ g_k dF.
    """

    def __init__(self, medium: Medium, points: FloatArray) -> None:
        self.sizes = sizes = SizeNodes(medium, points)
        self._windows = CorrelatedWindows(sizes, medium.correlation)
        self.junctions, self._pairs, self._triples = np.zeros((3, *sizes.f.shape))
        for z in medium.rates:
            rate = rate_at(medium, z, sizes.f)
            self.junctions += rate
            self._pairs += rate * (z - 1) * (z - 2)
            self._triples += rate * (z - 1) * (z - 2) * (z - 3)

    def of(self, weight: FloatArray) -> tuple[float, float, float]:
        """⟨X⟩, ⟨X²⟩ and ⟨X³⟩ over trees, for a weight given at the nodes of ``sizes``."""
        sizes, solve = self.sizes, self._windows.descended
        leaving, net = sizes.net + sizes.change, sizes.total(sizes.net)
        first = solve(weight / leaving)
        source = (2 * weight + self._pairs * first) * first
        third = 3 * (weight + self._pairs * first) * solve(source / leaving)
        third += self._triples * first**3
        return sizes.total(weight) / net, sizes.total(source) / net, sizes.total(third) / net
