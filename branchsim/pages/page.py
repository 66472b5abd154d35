"""What a report says, apart from how it is shown: in a terminal, a browser or a notebook."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from branchsim.pages.plots import Panel, Plot


@dataclass(frozen=True)
class Table:
    """Rows of text under headings. A terminal and a browser may each get their own table."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    in_terminal: bool = True
    in_html: bool = True


@dataclass(frozen=True)
class Formula:
    """An equation or a line about one, with its verdict if it has one."""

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
    repairs: Sequence["Formula"] = ()
    """For a refuted equation, others that the trees agree with."""


@dataclass(frozen=True)
class Page:
    """All that a result shows and saves. Every string here is plain text, never markup."""

    title: str
    headline: str
    """The answer, in a sentence or two."""
    verdict: str | None = None
    setup: Sequence[str] = ()
    """What was run."""
    notes: Sequence[str] = ()
    methods: Sequence[str] = ()
    """Paragraphs that define the page's terms. A page that has them is also written as LaTeX."""
    problems: Sequence[Formula] = ()
    """Each is labelled with its file and line, as ``paper.tex:395``, for an editor to follow."""
    formulas: Sequence[Formula] = ()
    tables: Sequence[Table] = ()
    plots: Callable[[], Iterable[Plot]] = tuple
    """Gives the figures. Like ``curves``, it is not called for a terminal."""
    main: Callable[[], Panel] | None = None
    """Gives what ``plot()`` draws, if that is not the first panel of the first figure."""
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
