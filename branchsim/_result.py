"""What every result can do: become strict JSON, and show itself in a notebook."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from branchsim._version import __version__

if TYPE_CHECKING:
    from branchsim.pages import Page


class Result(ABC):
    """The outcome of a command, which can become JSON, a table or a figure."""

    # Each kind of result gives `_kind`, `_fields` and `_page`, and may refine `_hold`. That is all
    # that report/ knows of it. The underscores keep them out of the users' reference.

    _kind: ClassVar[str]
    """The command that gives this result."""

    @abstractmethod
    def _page(self) -> "Page":
        """Its words, tables, plots, columns and study, which a module beside the class makes."""

    @abstractmethod
    def _fields(self) -> dict[str, Any]:
        """The JSON fields, NumPy arrays and NaN allowed."""

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints: plain types, SI units, None where undefined."""
        head = {"command": self._kind, "branchsim": __version__}
        return {key: plain(value) for key, value in (head | self._fields()).items()}

    def to_json(self) -> str:
        """The text that ``--json`` prints."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self) -> Any:
        """The table of ``curves.csv``, as a pandas DataFrame."""
        return _views().frame(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the main figure on Matplotlib axes, new ones by default, and return them."""
        return _views().plot(self, ax)

    def _hold(self, folder: Any) -> None:
        """Refuse an output folder that belongs to another run."""
        folder.hold_to(self._kind, self._fields())

    def _repr_html_(self) -> str:
        return str(_views().html(self))


def page_of(result: Result) -> "Page":
    """What a result shows and saves."""
    return result._page()


def _views() -> ModuleType:
    """``report/`` stands above the results, so they reach it only once they are asked to."""
    return import_module("branchsim.report.views")


def plain(value: Any) -> Any:
    """The value in JSON's own types."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            value = np.where(np.isfinite(value), value, np.array(None))
        return value.tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
