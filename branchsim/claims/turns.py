"""Schedules whose turning points have names, each of which takes several values."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.model.schedule import Schedule, turns_text
from branchsim.reading.numbers import items, number

VARIANTS = 3
"""Schedules for each medium. No two media have the same ones."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_MARGIN = 0.1  # of a window, so that no leg is too short to show anything


@dataclass(frozen=True)
class Turns:
    points: tuple[float | str, ...]

    @classmethod
    def read(cls, given: Any) -> "Turns":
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
        found = [self._values(medium, variant) for variant in range(VARIANTS if self.names else 1)]
        return [
            (Schedule([values[p] if isinstance(p, str) else p for p in self.points], steps), values)
            for values in found
        ]

    def _values(self, medium: int, variant: int) -> dict[str, float]:
        """Each new name lies between the two points before it, so that its loop is an inner one."""
        values: dict[str, float] = {}
        visited: list[float] = []
        for point, following in zip(self.points, [*self.points[1:], None], strict=False):
            if isinstance(point, str) and point not in values:
                here = visited[-1]
                far = next((t for t in reversed(visited) if t != here), 1 - visited[0])
                ahead = values.get(following) if isinstance(following, str) else following
                if ahead is not None and min(here, far) < ahead < max(here, far):
                    here = ahead  # F_c must pass the next point, or it would not turn back to it
                third = (variant + len(values) * (medium + 1)) % VARIANTS
                within = (_GOLDEN * (medium + 1 + 3.3 * len(values))) % 1
                share = _MARGIN + (1 - 2 * _MARGIN) * (third + within) / VARIANTS
                digits = 2 - math.floor(math.log10(max(abs(far - here) * 0.99, 1e-12)))
                values[point] = round(here + share * (far - here), digits)
            visited.append(values[point] if isinstance(point, str) else point)
        return values


def _point(item: Any) -> float | str:
    if isinstance(item, str) and (named := re.fullmatch(r"F_?(\d{1,6})", item)):
        return f"F_{int(named[1])}"
    if isinstance(item, str) and re.search("[A-DF-Za-df-z]", item):
        raise InputError(
            f"--turns has '{brief(item)}', which is no turning point.\n"
            "Give numbers from 0 to 1, or the names F_0, F_1, …, as in 1, F_0, 1."
        )
    return number(item, "--turns")
