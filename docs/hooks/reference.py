"""Add every public name to the Python reference, and warn of any that has no docstring.

The names are the package's own ``__all__``, which ``branchsim/__init__.pyi`` sets, and those of
the modules in it. The build is strict, so a warning fails it.
"""

import inspect
import logging
from collections.abc import Iterator
from functools import cached_property
from types import ModuleType
from typing import Any

from mkdocs.structure.pages import Page

import branchsim
from branchsim._result import Result

log = logging.getLogger("mkdocs.hooks.reference")

PAGE = "docs/reference.md"
TOPICS = {
    "Media, trees and laws": ("model", "trees", "ensemble", "theory"),
    "Verdicts": ("verification",),
    "Studies": ("studies", "networks"),
    "Pressure curves and fits": ("psd", "capillary", "fitting"),
}
"""Headings, each with the packages whose names go under it."""
OTHERS = "Reports and errors"


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.src_uri != PAGE:
        return markdown
    for name in sorted(set(undocumented(branchsim))):
        log.warning(f"{name} is public and has no docstring.")
    topics: dict[str, dict[str, Any]] = {title: {} for title in [*TOPICS, OTHERS]}
    modules = []
    for name, value in public(branchsim):
        if inspect.ismodule(value):
            title = f"`bs.{name.removeprefix('branchsim.')}`"
            modules.append(_section(title, dict(public(value)), inspect.getdoc(value) or ""))
        else:
            topics[_topic(value)][name] = value
    shared = "## Every result\n\n" + _entry("branchsim._result.Result", Result)
    sections = [_section(title, names) for title, names in topics.items() if names]
    return "\n\n".join([markdown, *sections, shared, *modules])


def public(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """Functions first, since a class is mostly what one of them returns."""
    named = [(name, getattr(module, name)) for name in module.__all__ if name[0] != "_"]
    for name, value in sorted(named, key=lambda pair: (inspect.isclass(pair[1]), pair[0])):
        yield f"{module.__name__}.{name}", value


def undocumented(module: ModuleType) -> Iterator[str]:
    for name, value in public(module):
        # A dataclass with no docstring is given its signature for one.
        if not (value.__doc__ or "").strip() or value.__doc__.startswith(f"{value.__name__}("):
            yield name
        if inspect.ismodule(value):
            yield from undocumented(value)
        elif inspect.isclass(value):
            yield from _undocumented_members(value)


def _undocumented_members(cls: type) -> Iterator[str]:
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] == "branchsim"]
    for base in ours:
        for name, member in vars(base).items():
            called = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if called and name[0] != "_":
                versions = [vars(other)[name] for other in ours if name in vars(other)]
                if not any((version.__doc__ or "").strip() for version in versions):
                    yield f"{base.__name__}.{name}"


def _topic(value: Any) -> str:
    """By the file of its code: ``Cells`` gives its module as ``branchsim``, for its pickles."""
    if inspect.isclass(value):
        value = next(filter(inspect.isfunction, vars(value).values()), value)
    package = (value.__module__ + ".").split(".")[1]
    return next((title for title, packages in TOPICS.items() if package in packages), OTHERS)


def _section(title: str, names: dict[str, Any], opening: str = "") -> str:
    index = " · ".join(f"[`{name.rpartition('.')[2]}`](#{name})" for name in names)
    entries = [_entry(name, value) for name, value in names.items()]
    return "\n\n".join([f"## {title}", opening, index, *entries])


def _entry(name: str, value: Any) -> str:
    """Users do not construct results or errors, so those show no arguments."""
    made = inspect.isclass(value) and issubclass(value, Result | Exception)
    options = {"merge_init_into_class": not made, "inherited_members": not made}
    return f"::: {name}\n    options: {options}"
