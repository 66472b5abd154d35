"""The flags that say how to read a table of measurements."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Flags:
    """The keywords of ``read_measurements``, which explains them. None leaves one to the file."""

    pressure_column: str | int | None
    saturation_column: str | int | None
    branch_column: str | int | None
    pressure_unit: str | None
    size: str | None
    order: str
    start: str | None
    sample: str | int | None
    volume: str | None
    fluid: Any
    temperature: float | str | None
    molar_volume: float | str | None
