"""Drawing any plot, in one look. Pyplot is never imported, so no display is needed."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from functools import partial
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.pages import Panel, Plot
from branchsim.pages.labels import letters
from branchsim.pages.plots import COLOURS
from branchsim.report.arrows import draw_arrows

if TYPE_CHECKING:  # Matplotlib is loaded only when something is drawn
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 10,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "figure.dpi": 300,
    "svg.hashsalt": "branchsim",
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_LETTERS_PER_INCH = 15


def draw_panel(panel: Panel, axes: Axes, legend: str = "inside") -> None:
    """Draw a panel's series on these axes, with its legend unless that is ``shared``."""
    from matplotlib.collections import LineCollection

    for kind, values, options in panel.series:
        if kind == "segments":  # the one kind for which axes have no method
            axes.add_collection(LineCollection(*values, **options))
        else:
            drawn = getattr(axes, kind)(*values, **options)
        if kind == "imshow":
            axes.figure.colorbar(drawn, label=options["label"])
    axes.set(**panel.settings)
    if panel.bounds:
        axes.set(xlim=np.clip(axes.get_xlim(), *panel.bounds))
        axes.set(ylim=np.clip(axes.get_ylim(), *panel.bounds))
    for name in "xy":
        if getattr(axes, f"get_{name}scale")() == "log":
            axis = getattr(axes, f"{name}axis")
            _label_log_axis(axis, axis.get_view_interval(), f"{name}ticks" in panel.settings)
    if panel.reciprocal:
        _add_reciprocal_axis(axes, *panel.reciprocal)
    for curve in panel.arrowed:
        draw_arrows(axes, *curve)
    if not (labels := axes.get_legend_handles_labels()[1]):
        return
    if legend == "inside":
        axes.legend(loc="best")
    elif legend == "above":  # it takes the title's place, so the title heads it
        title, columns = axes.get_title(), 2 if max(map(letters, labels)) < 32 else 1
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=7, title=title)
        axes.set_title("")


def _add_reciprocal_axis(axes: Axes, label: str, product: float) -> None:
    def other(x: Any) -> Any:
        with np.errstate(divide="ignore"):
            return product / np.asarray(x, dtype=float)

    top = axes.secondary_xaxis("top", functions=(other, other), xlabel=label)
    _label_log_axis(top.xaxis, other(axes.get_xlim()), has_own_ticks=False)


def _label_log_axis(axis: Axis, limits: Any, has_own_ticks: bool) -> None:
    """A short axis of modest numbers gets ticks such as 2, 5, 10, and not powers of ten."""
    from matplotlib.ticker import LogLocator

    low, high = sorted(limits)
    is_plain = 1e-4 < low < high < min(300 * low, 3e3)
    within_a_decade = high < 4 * low
    if is_plain and not has_own_ticks:
        axis.set_major_locator(LogLocator(subs=range(1, 10) if within_a_decade else (1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    if is_plain or has_own_ticks or high > 8 * low:
        axis.set_minor_formatter("")


def draw(plot: Plot, figure: Figure) -> None:
    """Draw a plot's panels in rows."""
    grid = figure.subplots(*plot.shape, squeeze=False, **plot.grid)
    for spare in grid.flat[len(plot.panels) :]:
        spare.remove()
    keys: dict[str, Any] = {}
    for panel, axes in zip(plot.panels, grid.flat, strict=False):
        draw_panel(panel, axes, plot.legend)
        handles, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    if plot.lettered and 1 < len(plot.panels) <= len(ascii_lowercase):
        for letter, axes in zip(ascii_lowercase, grid.flat[: len(plot.panels)], strict=False):
            place = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right"}
            axes.annotate(f"({letter})", (0, 1), (-5, 7), weight="bold", **place)
    for first, *others in grid:
        for axes in others:
            if axes.get_ylabel() == first.get_ylabel():
                axes.set_ylabel("")
    if keys and plot.legend == "shared":
        widest = 8 + max(letters(line) for label in keys for line in label.splitlines())
        rows = math.ceil(len(keys) / max(1, _LETTERS_PER_INCH * plot.size[0] // widest))
        columns = math.ceil(len(keys) / rows)
        figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=columns)


def render(plot: Plot, formats: Sequence[str]) -> dict[str, bytes]:
    """The plot's file in each format."""
    return figure_files(partial(draw, plot), plot.size, formats)


def figure_files(
    draw_on: Callable[[Figure], None], size: tuple[float, float], formats: Sequence[str]
) -> dict[str, bytes]:
    """What a function draws on a figure of this size in inches, as a file in each format."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    files = {}
    with style.context(["default", _STYLE]):
        layout = ConstrainedLayoutEngine()
        figure = Figure(figsize=size, layout=layout)
        draw_on(figure)
        # Laid out once, here. While a figure has an engine, saving it draws it twice.
        layout.execute(figure)
        figure.set_layout_engine(None)
        for name in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=name, metadata=_UNDATED.get(name))
            files[name] = buffer.getvalue()
    return files
