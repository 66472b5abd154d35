"""A page as self-contained HTML."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from branchsim._result import Result, page_of
from branchsim._version import __version__
from branchsim.pages import Page, Plot
from branchsim.report import figures

_TEMPLATES = Environment(
    loader=PackageLoader("branchsim.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["base64"] = lambda image: base64.b64encode(image).decode()


def document(
    page: Page, drawn: Sequence[tuple[Plot, dict[str, bytes]]], command: str, study: str
) -> str:
    """The whole report, given each plot with its files by format."""
    return _TEMPLATES.get_template("report.html").render(
        page=page, figures=drawn, command=command, study=study, versions=versions()
    )


def versions() -> dict[str, str]:
    """The versions of all that the numbers of a report depend on."""
    own = {"branchsim": __version__, "Python": platform.python_version()}
    return own | {name: version(name) for name in ("numpy", "scipy", "numba")}


def notebook_view(result: Result) -> str:
    page = page_of(result)
    drawn = [(plot, figures.render(plot, ["png"])) for plot in page.plots()]
    tables = [table for table in page.tables if table.in_terminal]
    return _TEMPLATES.get_template("body.html").render(page=page, figures=drawn, tables=tables)
