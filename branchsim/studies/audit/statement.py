"""One of the paper's statements, and what became of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from branchsim.ensemble.source import Tally

Grow = Callable[[Sequence[tuple[Any, int]]], Iterator[Tally]]
"""Gives a tally for each source and its count of samples."""


@dataclass(frozen=True)
class Claim:
    id: str
    statement: str
    """In our words."""
    source: str
    """Where the paper makes it."""
    verdict: str
    """``consistent``, ``refuted``, ``inconclusive``, or ``described`` if it is qualitative."""
    finding: str
    """The figures that matter, in a sentence or two."""
    figures: list[dict[str, Any]]
    """A row of numbers for each case that was tried."""
