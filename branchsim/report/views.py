"""A result as a Python session wants it: in a notebook, as a DataFrame, or on the user's axes."""

import math
from typing import Any

from branchsim._errors import InputError
from branchsim._result import Result, page_of, plain
from branchsim.report.figures import draw_panel
from branchsim.report.html import notebook_view as html

__all__ = ["frame", "html", "plot"]


def frame(result: Result) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "to_frame() needs pandas, which is not installed.\n"
            "Run 'pip install pandas', or take the same numbers from to_dict()."
        ) from None
    columns = page_of(result).curves()
    return pandas.DataFrame({name: _cells(column) for name, column in columns.items()})


def _cells(column: Any) -> list[Any]:
    """NaN wherever ``curves.csv`` has an empty cell, as it has for an infinite value."""
    return [math.nan if cell in (None, "") else cell for cell in plain(column)]


def plot(result: Result, ax: Any) -> Any:
    from matplotlib.axes import Axes

    page = page_of(result)
    panel = page.main() if page.main else next(iter(page.plots())).panels[0]
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(
            f"--ax is a {type(ax).__name__}, not one pair of Matplotlib axes.\n"
            "Give one, as from figure, ax = pyplot.subplots(), or leave it out for a new figure."
        )
    draw_panel(panel, ax)
    return ax
