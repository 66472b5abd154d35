"""Derivations and manuscripts, from their files to the equations in them.

``arguments`` turns what the user gave into passages, with the help of ``tex`` and ``markdown``.
``entries`` finds the equations in the passages, ``reader`` gives each its meaning, and ``account``
settles which of them count as checked.

What is not understood is reported, and never guessed at or passed over. So every equation ends as
checked, as used by a checked claim, as skipped by its author, or else as ``unchecked``. A
derivation is a document that is refused if anything in it is unchecked.
"""

from branchsim.documents.reader import read_derivation

__all__ = ["read_derivation"]
