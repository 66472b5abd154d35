"""The output folder: report, results, curves, figures and the study that repeats them."""

import csv
import dataclasses
import io
import os
import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, cast

import tomli_w

from branchsim._errors import InputError, warn
from branchsim._files import replacing
from branchsim._result import Result, plain
from branchsim.ensemble.folders import STUDY_MARK, author_of, guarded
from branchsim.reading.function_flags import flags_for, found_in, functions_in
from branchsim.report.figures import render
from branchsim.report.page import Page, page_of


def write_report(result: Result, out: str | os.PathLike[str], title: str | None = None) -> Path:
    """Write what ``--out`` writes for any result, and return the path of ``report.html``."""
    with guarded(out, result._kind) as folder:
        folder.check_room_for_report()
        result._hold(folder)
        return write_folder(result, cast(Path, folder.path), {"title": title})


def write_folder(result: Result, folder: Path, flags: Mapping[str, Any]) -> Path:
    """``flags`` are those that the user gave; what the result knows of itself takes precedence."""
    from branchsim.report.html import document  # Jinja2 is slow to import

    page = titled(page_of(result), flags.get("title"))
    study = {key: value for key, value in {**flags, **page.study}.items() if value is not None}
    functions = functions_in(study)
    study |= {key: _from_anywhere(study[key]) for key in functions}
    command = " ".join([result._kind, "--study study.toml", *flags_for(functions, Path.cwd())])
    toml = tomli_w.dumps({key.replace("_", "-"): _toml(value) for key, value in study.items()})

    # All is made before any is written, so a failure leaves no mix of two reports.
    figures = {plot.name: render(plot, ["png", "pdf"]) for plot in page.plots}
    images = [files["png"] for files in figures.values()]
    contents: dict[str, str | bytes] = {
        "results.json": result.to_json() + "\n",
        "study.toml": f"{STUDY_MARK}{' '.join(command.splitlines())}\n{toml}",
        **page.attachments,
        **page.extras,
        "curves.csv": csv_text(page.curves()),
        **{f"{name}.{end}": file for name, files in figures.items() for end, file in files.items()},
        "report.html": document(page, images, f"branchsim {command}", toml),
    }
    files = {
        name: content.encode("utf-8", "replace") if isinstance(content, str) else content
        for name, content in contents.items()
    }
    for name in ("curves.csv", *page.extras):
        _refuse_to_replace_an_input(folder / name, [*flags.values(), *study.values()])
    mine = set(files) - set(page.attachments) if author_of(folder / "results.json") else set()
    if not _untouched(folder / "study.toml"):
        mine.discard("study.toml")
    for name, content in files.items():
        if name not in mine:
            _set_aside(folder / name, content)
    for name, content in files.items():
        with replacing(folder / name) as file:
            file.write(content)
    return folder / "report.html"


def titled(page: Page, title: Any) -> Page:
    """The page under the user's title. Its own, which says what was done, becomes a line below."""
    if not title:
        return page
    return dataclasses.replace(page, title=str(title), setup=[page.title, *page.setup])


def csv_text(columns: Mapping[str, Any]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    for row in zip(*map(plain, columns.values()), strict=True):
        writer.writerow(map(_inert, row))
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def _toml(value: Any) -> Any:
    if isinstance(value, int) and abs(value) >= 2**63:  # past TOML's integers, as a seed may be
        return str(value)
    return value if isinstance(value, float) else plain(value)


def _from_anywhere(functions: Any) -> Any:
    """Each function's file by its whole path, since the study is run from another folder."""
    if isinstance(functions, list | tuple):
        return [_from_anywhere(item) for item in functions]
    return found_in(Path.cwd(), str(functions))


def _untouched(study: Path) -> bool:
    """Whether we wrote a study, and nobody has added a comment to it since."""
    if not author_of(study):
        return False
    lines = study.read_bytes().splitlines()[1:]
    return not any(b"#" in re.sub(rb'"(?:\\.|[^"\\])*"', b"", line) for line in lines)


def _refuse_to_replace_an_input(path: Path, given: list[Any]) -> None:
    for value in given:
        if isinstance(value, list):
            _refuse_to_replace_an_input(path, value)
        named = isinstance(value, str | Path) and os.path.isfile(value)
        if named and path.is_file() and path.samefile(value):
            raise InputError(
                f"{path} is an input of this run, and the report would overwrite it.\n"
                "Rename it, or choose another --out."
            )


def _set_aside(path: Path, replacement: bytes) -> None:
    """A file that may be the user's own is kept beside the one that replaces it."""
    if path.is_file() and path.read_bytes() != replacement:
        names = (path.with_stem(f"{path.stem}.original-{n}") for n in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warn(f"the report has a {path.name} of its own, so the one that was there is now {kept}.")
