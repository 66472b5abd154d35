"""End saturations, which turn s_n into the user's own measure, such as water content."""

from typing import Any, NamedTuple, Self

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.reading.numbers import items, number

_REMEDY = "Give the saturation at s_n = 0 and then that at s_n = 1, as in 0.38,0.05."


def two_ends(pair: Any) -> list[Any]:
    """The two members of ``--end-saturations``, with text read as numbers."""
    ends = items(pair, "--end-saturations")
    if len(ends) != 2:
        raise InputError(f"--end-saturations {brief(pair)} is not a pair of values.\n{_REMEDY}")
    return [number(end, "--end-saturations") if isinstance(end, str) else end for end in ends]


class Scale(NamedTuple):
    """A measure that runs from ``first`` to ``last``, each one value or one for every cell."""

    name: str
    first: FloatArray
    last: FloatArray

    @classmethod
    def of_s_n(cls) -> Self:
        return cls("s_n", np.zeros(1), np.ones(1))

    @classmethod
    def between(cls, first: Any, last: Any) -> Self:
        first, last = (np.array(end, ndmin=1) for end in np.broadcast_arrays(first, last))
        with np.errstate(all="ignore"):
            wrong = (first == last) | ~np.isfinite(last - first)
        if wrong.any():
            raise InputError(
                f"--end-saturations has {first[wrong][0]:g} and {last[wrong][0]:g}, but the two "
                f"must differ and be finite.\n{_REMEDY}"
            )
        return cls("saturation", first, last)

    def part(self, part: slice) -> Self:
        if len(self.first) == 1:
            return self
        return self._replace(first=self.first[part], last=self.last[part])

    @property
    def span(self) -> FloatArray:
        return self.last - self.first

    @property
    def coarseness(self) -> FloatArray:
        """How many times larger a rounding error is in this measure than in s_n."""
        return (abs(self.first) + abs(self.last)) / abs(self.span)

    def at(self, s_n: FloatArray) -> FloatArray:
        """The saturation at s_n, which meets both ends exactly and never passes them."""
        return np.where(s_n < 1, self.first + self.span * s_n, self.last)

    def s_n(self, saturation: FloatArray) -> FloatArray:
        return (saturation - self.first) / self.span

    def refusal(self, given: FloatArray, lowest: FloatArray, i: int, cell: str) -> InputError:
        """The error for ``given[i]``, whose s_n is not between ``lowest[i]`` and 1."""
        low, high = sorted(float(self.at(end)[i]) for end in (lowest, np.ones(len(lowest))))
        trapped = ", since snap-off traps some nonwetting phase" if lowest[i] > 1e-12 else ""
        return InputError(
            f"{self.name} is {float(given[i])!r} in {cell}, which can reach only "
            f"{low!r} to {high!r}{trapped}.\n"
            "No cell has moved. Keep each saturation within its range, or take a shorter step."
        )
