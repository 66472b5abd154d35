"""How a result reaches its report, which lies in a layer that results cannot import.

The package's ``__init__`` stands outside the layers, and joins the two.
"""

from collections.abc import Callable
from typing import Any, Protocol


class Views(Protocol):
    def html(self, result: Any) -> str: ...


load: Callable[[], Views]
