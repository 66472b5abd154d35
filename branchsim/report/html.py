"""A page as self-contained HTML."""

import base64
import platform
from collections.abc import Sequence
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from branchsim._result import Result
from branchsim._version import __version__
from branchsim.report.figures import render
from branchsim.report.page import Page, page_of

_TEMPLATES = Environment(
    loader=PackageLoader("branchsim.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def document(page: Page, images: Sequence[bytes], command: str, study: str) -> str:
    """The whole report, given a PNG image for each plot."""
    versions = {"branchsim": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    return _TEMPLATES.get_template("report.html").render(
        page=page, images=_encoded(images), command=command, study=study, versions=versions
    )


def notebook_view(result: Result) -> str:
    page = page_of(result)
    images = [render(plot, ["png"])["png"] for plot in page.plots]
    tables = [table for table in page.tables if table.in_terminal]
    return _TEMPLATES.get_template("body.html").render(
        page=page, images=_encoded(images), tables=tables
    )


def _encoded(images: Sequence[bytes]) -> list[str]:
    return [base64.b64encode(image).decode() for image in images]
