"""The look of every figure. Pyplot is never imported, so no display is needed."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

from branchsim.report.page import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

F_C, S_N, PSI_N, ALPHA = "$F_c$", "$s_n$", r"$\psi_n$", r"$\alpha$"

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "figure.dpi": 300,
    "svg.hashsalt": "branchsim",
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def plain_log_ticks(axes: "Axes") -> None:
    """Make the horizontal axis logarithmic, with ticks such as 2, 5, 10 and not powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 3e3 * low else (1,)))


def literal(text: str) -> str:
    """A user's text, kept from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def render(plot: Plot, formats: Sequence[str]) -> dict[str, bytes]:
    """The figure's file in each format."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine
    from matplotlib.rcsetup import cycler

    files = {}
    with style.context(["default", _STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}]):
        layout = ConstrainedLayoutEngine()
        figure = Figure(figsize=plot.size, layout=layout)
        plot.draw(figure)
        # Laid out once, here. While a figure has an engine, saving it draws it twice.
        layout.execute(figure)
        figure.set_layout_engine(None)
        for name in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=name, metadata=_UNDATED.get(name))
            files[name] = buffer.getvalue()
    return files
