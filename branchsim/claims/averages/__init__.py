"""Averages over trees, as things that a claim can measure like any built-in quantity.

``reading`` turns each average of a claim into a record: a mean, a combination of means, or a
distribution. ``terms`` takes an expression apart, and ``extremes`` looks past the trees of a run.
``over_sizes`` does the same for an integral of ψ_n, whose record is in ``weighted``.
"""

from branchsim.claims.averages.reading import as_measured

__all__ = ["as_measured"]
