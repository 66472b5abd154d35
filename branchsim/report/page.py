"""What a report says, apart from how it is shown: in a terminal, a browser or a notebook."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from branchsim._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    in_terminal: bool = True
    in_html: bool = True


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only if it is wanted. ``name`` names its files, and ``size`` is in inches."""

    name: str
    caption: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = (7.2, 3.4)


@dataclass(frozen=True)
class Formula:
    label: str
    text: str
    mathml: str | None = None
    """The same typeset. It is trusted as markup, so whoever makes it escapes the user's part."""
    verdict: str | None = None
    remark: str = ""
    tag: str = ""
    """The author's own name for it."""
    in_terminal: bool = True
    folder: str = ""
    """If its label starts with the name of a file, where that is."""


@dataclass(frozen=True)
class Page:
    """Every string here is plain text, never markup."""

    title: str
    headline: str
    """The answer, in a sentence or two."""
    verdict: str | None = None
    setup: Sequence[str] = ()
    """What was run."""
    notes: Sequence[str] = ()
    problems: Sequence[Formula] = ()
    """Each is labelled with its file and line, as ``paper.tex:395``, for an editor to follow."""
    formulas: Sequence[Formula] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    main: Callable[[Axes], None] | None = None
    """Draws the main figure on one pair of axes."""
    curves: Callable[[], Mapping[str, Any]] = dict
    """Gives the columns of ``curves.csv``, all of one length."""
    study: Mapping[str, Any] = field(default_factory=dict)
    """Flags that repeat the run, written with underscores. None removes a flag."""
    attachments: Mapping[str, str] = field(default_factory=dict)
    """Text files that the study refers to, by name."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """Further results for the folder, by name."""
    optional: Sequence[str] = ()
    """Files that only some results of this kind have. An earlier result's must not stay."""


def page_of(result: Result) -> Page:
    page: Page = import_module(f"branchsim.report.pages.{result._kind}").page(result)
    return page
