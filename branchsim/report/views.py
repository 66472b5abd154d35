"""A result as a Python session wants it: in a notebook, as a DataFrame, or on the user's axes."""

import io
from typing import Any

from branchsim._errors import InputError
from branchsim._result import Result
from branchsim.report.folder import csv_text
from branchsim.report.html import notebook_view as html
from branchsim.report.page import page_of

__all__ = ["frame", "html", "plot"]


def frame(result: Result) -> Any:
    """Read from the very text of ``curves.csv``, so that the two cannot differ."""
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "to_frame() needs pandas, which is not installed.\n"
            "Run 'pip install pandas', or take the same numbers from to_dict()."
        ) from None
    return pandas.read_csv(
        io.StringIO(csv_text(page_of(result).curves())),
        float_precision="round_trip",
        keep_default_na=False,  # a sample may be called NA
        na_values=[""],
        low_memory=False,
    )


def plot(result: Result, ax: Any) -> Any:
    from matplotlib.axes import Axes

    draw = page_of(result).main
    if draw is None:
        raise NotImplementedError(f"the page of '{result._kind}' has no main figure")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(
            f"--ax is a {type(ax).__name__}, not one pair of Matplotlib axes.\n"
            "Give one, as from figure, ax = pyplot.subplots(), or leave it out for a new figure."
        )
    draw(ax)
    return ax
