"""A figure as data: panels, and the series on each. ``report/figures.py`` draws them.

Styles and settings have Matplotlib's names, but Matplotlib is not loaded here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
MARKERS = "osDPXph"  # no triangles, which would be taken for arrows
# Shares of a leg's length. None is a half, where the arrows of a retraced leg would meet.
_ARROW_PLACES = (0.42, 0.62, 0.3, 0.72)
_TALLEST = 9.2  # inches, which leaves room on a page for the caption

F_C, S_N, PSI_N, ALPHA = "$F_c$", "$s_n$", r"$\psi_n$", r"$\alpha$"


class Panel:
    """One pair of axes, with the series that have been added to it.

    ``settings`` are properties of Matplotlib's axes, such as ``title``, ``xlim`` or ``xscale``.
    A series that has a ``label`` enters the legend.
    """

    def __init__(self, xlabel: str = "", ylabel: str = "", **settings: Any) -> None:
        self.settings = dict(xlabel=xlabel, ylabel=ylabel, **settings)
        self.series: list[tuple[str, Any, Any]] = []
        self.arrowed: list[tuple[Any, Any, str, float]] = []
        self.bounds: tuple[float, float] | None = None
        """Values that the margins of neither axis may pass."""
        self.reciprocal: tuple[str, float] | None = None
        """A label and a constant, for a second axis along the top that shows it divided by x."""

    def set(self, **settings: Any) -> None:
        self.settings |= settings

    def add(self, kind: str, *values: Any, **style: Any) -> None:
        """Add any series. ``kind`` is the method of Matplotlib's axes that draws it."""
        self.series.append((kind, values, style))

    def line(self, *values: Any, **style: Any) -> None:
        """Add a line or points: x, y and a format such as ``"o"``. Without x, it is the step."""
        self.add("plot", *values, **style)

    def arrows(self, x: Any, y: Any, colour: str, place: int = 0) -> None:
        """Add an arrowhead to each leg of a curve. Curves that lie close take different places."""
        self.arrowed.append((x, y, colour, _ARROW_PLACES[place % len(_ARROW_PLACES)]))

    def band(self, x: Any, y: Any, margins: Any, colour: str, alpha: float = 0.25) -> None:
        """Shade about y. ``margins`` are a pair: how far below, and how far above."""
        self.add("fill_between", x, y - margins[0], y + margins[1], fc=colour, alpha=alpha)

    def error_bars(self, x: Any, y: Any, errors: Any, fmt: str = "o", **style: Any) -> None:
        self.add("errorbar", x, y, errors, fmt=fmt, **style)

    def stairs(self, values: Any, edges: Any, baseline: Any = None, **style: Any) -> None:
        """Add a value for each bin."""
        self.add("stairs", values, edges, baseline=baseline, **style)

    def level(self, y: float) -> None:
        """Add a thin horizontal line to compare with, such as the zero of a gap."""
        self.add("axhline", y, color=BLACK, linewidth=0.7)

    def bundle(self, label: str | None = "capillary bundle") -> None:
        """Add the dotted line s_n = 1 − F_c, behind the rest."""
        self.line([0, 1], [1, 0], ":", color=GREY, label=label, zorder=1)

    def remark(self, text: str) -> None:
        """Add a few words in small print, above the right corner."""
        self.add("set_title", text, loc="right", fontsize=7)


@dataclass(frozen=True)
class Plot:
    """A figure of panels in rows. ``name`` names its files."""

    name: str
    caption: str
    panels: Sequence[Panel]
    legend: Literal["inside", "above", "shared"] = "inside"
    """A legend inside each panel or above it, or one for them all below the figure."""
    across: int = 2
    """The most panels in a row."""
    height: float = 2.7
    """The height of a row, in inches."""
    grid: Mapping[str, Any] = field(default_factory=dict)
    """Options of Matplotlib's ``subplots``, such as ``sharey``."""
    lettered: bool = True
    """Whether several panels are named (a), (b) and so on."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        columns = min(self.across, len(self.panels))
        return len(self.panels[::columns]), columns

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height, in inches."""
        return 7.2 if self.panels[1:] else 6.0, min(0.9 + self.height * self.shape[0], _TALLEST)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]
