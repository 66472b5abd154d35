"""Schedules whose turning points have names, each of which takes several values."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.claims.media import toward_ends
from branchsim.model.schedule import Schedule, turns_text
from branchsim.reading.numbers import items, number

VARIANTS = 3
"""Schedules for each medium, besides one with a long last leg. No two media have the same."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_MARGIN = 0.1  # of a window, so that no leg is too short to show anything
_NARROWEST = 1e-4  # part of the whole range, for the innermost loop of an extreme schedule
_LOST = 0.1  # from this to twice this part of the whole range is lost in all the widest loops


@dataclass(frozen=True)
class Turns:
    """The turning points of F_c. Each is a number, or a name such as F_0."""

    points: tuple[float | str, ...]

    @classmethod
    def read(cls, given: Any) -> "Turns":
        """The turns in a text such as ``1, F_0, 1``, or in a list."""
        if isinstance(given, str):
            given = unicodedata.normalize("NFKC", re.sub(r"[${}]", "", given)).replace("⁄", "/")
            given = re.sub(r" ?(→|->) ?", ",", given).rstrip(". ")
        points = tuple(_point(item) for item in items(given, "--turns"))
        if points and isinstance(points[0], str):
            raise InputError(
                f"--turns starts at {points[0]}, where the state of the pores is unknown.\n"
                "Start at 1 (all wetting) or at 0 (all nonwetting)."
            )
        return cls(points)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(point for point in self.points if isinstance(point, str)))

    def __str__(self) -> str:
        return ", ".join(p if isinstance(p, str) else turns_text([p]) for p in self.points)

    def schedules(self, medium: int, steps: Any) -> list[tuple[Schedule, dict[str, float]]]:
        """The schedules for the medium in this place of its family, with the names' values."""
        chosen = [self._values(partial(_spread, medium, variant)) for variant in range(VARIANTS)]
        chosen = [*chosen, self._with_long_last_leg(medium)] if self.names else [{}]
        return [(Schedule(self._at(values), steps), values) for values in chosen]

    def extreme(self, place: int, steps: Any) -> tuple[Schedule, dict[str, float]]:
        """One of an endless row of schedules, most with a loop that is very narrow or very wide."""

        def share(name: int) -> float:
            return 1 / (1 + math.pow(_NARROWEST, toward_ends(place, 12 + name) / len(self.names)))

        values = self._values(share, digits=6)
        return Schedule(self._at(values), steps), values

    def _at(self, values: dict[str, float]) -> list[float]:
        return [values[point] if isinstance(point, str) else point for point in self.points]

    def _with_long_last_leg(self, medium: int) -> dict[str, float]:
        """Values for the names that leave the last leg as long as it can be.

        Each loop nearly fills the one around it, unless a small last loop leaves more room.
        """
        count = len(self.names)

        def wide(place: int) -> float:
            return 1 - _LOST * (1 + _within(medium, place + 0.5)) / count

        def last_narrow(place: int) -> float:
            return 1 - wide(place) if place == count - 1 else wide(place)

        def last_leg(values: dict[str, float]) -> float:
            *earlier, end = self._at(values)
            return next((abs(end - turn) for turn in reversed(earlier) if turn != end), 0.0)

        digits = 2 + len(str(count))
        return max((self._values(share, digits) for share in (wide, last_narrow)), key=last_leg)

    def _values(self, share: Callable[[int], float], digits: int = 3) -> dict[str, float]:
        """A value for each name. It lies between the two points before it, as in an inner loop.

        ``share`` gives how far across it lies, from its place among the names.
        """
        values: dict[str, float] = {}
        visited: list[float] = []
        for point, following in zip(self.points, [*self.points[1:], None], strict=False):
            if isinstance(point, str) and point not in values:
                here = visited[-1]
                far = next((t for t in reversed(visited) if t != here), 1 - visited[0])
                ahead = values.get(following) if isinstance(following, str) else following
                if ahead is not None and min(here, far) < ahead < max(here, far):
                    here = ahead  # F_c must pass the next point, or it would not turn back to it
                decimals = digits - 1 - math.floor(math.log10(max(abs(far - here) * 0.99, 1e-12)))
                values[point] = round(here + share(len(values)) * (far - here), decimals)
            visited.append(values[point] if isinstance(point, str) else point)
        return values


def _spread(medium: int, variant: int, place: int) -> float:
    """A share in each third of the window, one for each variant."""
    third = (variant + place * (medium + 1)) % VARIANTS
    return _MARGIN + (1 - 2 * _MARGIN) * (third + _within(medium, place)) / VARIANTS


def _within(medium: int, place: float) -> float:
    """A number from 0 to 1 that differs for each medium and each name."""
    return (_GOLDEN * (medium + 1 + 3.3 * place)) % 1


def _point(item: Any) -> float | str:
    if isinstance(item, str) and (named := re.fullmatch(r"F_?(\d{1,6})", item)):
        return f"F_{int(named[1])}"
    if isinstance(item, str) and re.search("[A-DF-Za-df-z]", item):
        raise InputError(
            f"--turns has '{brief(item)}', which is no turning point.\n"
            "Give numbers from 0 to 1, or the names F_0, F_1, …, as in 1, F_0, 1."
        )
    return number(item, "--turns")
