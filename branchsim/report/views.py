"""A result as a Python session wants it: in a notebook, as a DataFrame, or on the user's axes."""

from typing import Any

from branchsim._result import Result
from branchsim.report.html import notebook_view as html
from branchsim.report.page import page_of

__all__ = ["frame", "html", "plot"]


def frame(result: Result) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas. Run: pip install pandas") from None
    return pandas.DataFrame(dict(page_of(result).curves()))


def plot(result: Result, ax: Any) -> Any:
    draw = page_of(result).main
    assert draw is not None
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    draw(ax)
    return ax
