"""How a result reaches its report, which lies in a layer that results cannot import.

The package's ``__init__`` stands outside the layers, and joins the two.
"""

from collections.abc import Callable
from typing import Any, Protocol


class Views(Protocol):
    def html(self, result: Any) -> str: ...

    def frame(self, result: Any) -> Any: ...

    def plot(self, result: Any, ax: Any) -> Any: ...


load: Callable[[], Views]
