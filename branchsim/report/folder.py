"""The output folder: report, results, curves, figures and the study that repeats them."""

import contextlib
import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, warn
from branchsim._files import OwnFile, relative_to, remove_drafts
from branchsim._result import Result, page_of
from branchsim.ensemble.folders import Folder, guarded
from branchsim.pages import Page
from branchsim.pages.files import csv_text, toml_text
from branchsim.reading.function_flags import flags_for, functions_in
from branchsim.report import latex
from branchsim.report.figures import render

CHECKSUMS = ".branchsim-checksums"
"""The file that lists what branchsim wrote. Any other content may be the user's, and is kept."""
_STUDY_MARK = "# Written by branchsim. Repeat with: "
_NAMING_FILES = ("file", "network", "claims", "root", "psd", "ell", "rates")
"""The keys of a study whose values may be paths."""


def write_report(result: Result, out: str | os.PathLike[str], title: str | None = None) -> Path:
    """Write what ``--out`` writes for any result: its report, curves, figures and study.

    Args:
        result: What any of branchsim's commands returns in Python.
        out: The folder, which is made if need be. One that holds another run is refused.
        title: A title for the report.

    Returns:
        The path of ``report.html``.

    Examples:
        >>> import tempfile, branchsim as bs
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_report(bs.predict(), folder).name
        'report.html'
    """
    with reporting(out, result._kind) as write:
        return write(result, {"title": title})


@contextlib.contextmanager
def reporting(
    out: str | os.PathLike[str], command: str
) -> Iterator[Callable[[Result, Mapping[str, Any]], Path]]:
    """Hold a folder for a command. It yields a function that writes a result, given its flags."""
    with guarded(out, command) as folder:
        assert folder.path is not None
        checksums = OwnFile(folder.path / CHECKSUMS)
        if not folder.reported and not checksums.path.exists():
            _check_room(folder.path)
        yield partial(write_folder, folder, checksums)


def _check_room(folder: Path) -> None:
    for name in ("report.html", "results.json", "curves.csv"):
        if os.path.exists(folder / name):
            raise InputError(
                f"--out {folder} holds a {name} that branchsim did not write, and it would be "
                "overwritten.\nChoose another folder, or move that file."
            )


def write_folder(
    folder: Folder, checksums: OwnFile, result: Result, flags: Mapping[str, Any]
) -> Path:
    """``flags`` are those that the user gave; what the result knows of itself takes precedence."""
    from branchsim.report.html import document, versions  # Jinja2 is slow to import

    path = checksums.path.parent
    result._hold(folder)
    page = titled(page_of(result), flags.get("title"))
    study = {key: value for key, value in {**flags, **page.study}.items() if value is not None}
    for name in ("curves.csv", *page.extras, *page.optional):
        _refuse_to_replace_an_input(path / name, [*flags.values(), *study.values()])

    # All is made before any is written, so a failure leaves no mix of two reports.
    drawn = [(plot, render(plot, ["png", "pdf"])) for plot in page.plots()]
    command, toml = _study_text(result._kind, study, partial(relative_to, path))
    shared = _study_text(result._kind, study, os.path.basename)  # it names no folders
    contents: dict[str, str | bytes] = {
        "results.json": result.to_json() + "\n",
        "study.toml": f"{_STUDY_MARK}{command}\n{toml}",
        **page.attachments,
        **page.extras,
        "curves.csv": csv_text(page.curves()),
        **{f"{plot.name}.{end}": file for plot, files in drawn for end, file in files.items()},
        "report.html": document(page, drawn, *shared),
    }
    if page.methods:
        plots = [plot for plot, _ in drawn]
        contents[latex.FILE] = latex.supplement(page, plots, *shared, versions())
    files = {
        name: content.encode("utf-8", "replace") if isinstance(content, str) else content
        for name, content in contents.items()
    }
    _write_files(checksums, files, {*files, *page.optional})
    return path / "report.html"


def _write_files(checksums: OwnFile, files: Mapping[str, bytes], names: set[str]) -> None:
    """Put the files in the place of all that have these names. What is not our own is renamed."""
    folder = checksums.path.parent
    earlier = set(checksums.path.read_bytes().splitlines()) if checksums.path.exists() else set()
    ours = {_checksum_line(name, content) for name, content in files.items()}
    # Until all are written, a file of either report is ours. This also stops a second process.
    _write_lines(checksums, earlier | ours)
    remove_drafts(folder)
    kept = [
        _set_aside(path).name
        for path in map(folder.joinpath, sorted(names))
        if path.is_file() and _checksum_line(path.name, path.read_bytes()) not in earlier | ours
    ]
    if kept:
        warn(
            f"{folder} had files in the way of this report that may be your own, or edited by you. "
            f"They are kept as {', '.join(kept)}."
        )
    for name in names - files.keys():
        if (folder / name).is_file():
            (folder / name).unlink()
    for name, content in files.items():
        with OwnFile(folder / name).replacing() as file:
            file.write(content)
    others = {line for line in earlier if line.partition(b"  ")[2].decode() not in names}
    _write_lines(checksums, others | ours)


def _checksum_line(name: str, content: bytes) -> bytes:
    """A line as ``sha256sum`` writes it."""
    return f"{hashlib.sha256(content).hexdigest()}  {name}".encode()


def _write_lines(file: OwnFile, lines: set[bytes]) -> None:
    with file.replacing() as draft:
        draft.writelines(line + b"\n" for line in sorted(lines))


def _set_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.original-{number}") for number in count(1))
    return path.rename(next(name for name in names if not name.exists()))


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


def _study_text(
    command: str, study: Mapping[str, Any], spell: Callable[[str], str]
) -> tuple[str, str]:
    """The command line that repeats a study, and the study as TOML. ``spell`` writes each path."""

    def respelt(value: Any, is_function: bool) -> Any:
        if isinstance(value, list | tuple):
            return [respelt(item, is_function) for item in value]
        if is_function:
            file, _, name = str(value).rpartition(":")
            is_known = os.path.isabs(file) or os.path.isfile(os.path.expanduser(file))
            return f"{spell(file)}:{name}" if is_known else value
        return spell(value) if isinstance(value, str) and os.path.isabs(value) else value

    functions = functions_in(study)
    study = {
        key: respelt(value, key in functions) if key in (*functions, *_NAMING_FILES) else value
        for key, value in study.items()
    }
    words = ["branchsim", command, "--study study.toml", *flags_for(functions_in(study), Path())]
    return " ".join(" ".join(words).splitlines()), toml_text(study)


def titled(page: Page, title: Any) -> Page:
    """The page under the user's title. Its own, which says what was done, becomes a line below."""
    if not title:
        return page
    return dataclasses.replace(page, title=str(title), setup=[page.title, *page.setup])
