"""The output folder: report, results, curves, figures and the study that repeats them."""

import csv
import dataclasses
import io
import os
import shlex
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from branchsim._errors import InputError
from branchsim._files import locked, replacing, write_text
from branchsim._result import Result, plain
from branchsim.report.figures import render
from branchsim.report.html import document
from branchsim.report.page import page_of

_STUDY_MARK = "# Written by branchsim. Repeat with: branchsim "
_SAVED_RUNS = {"run.npz": ("verify", "simulate"), "cells": ("sweep",), "lattices": ("lattice",)}


def write_report(result: Result, out: str | os.PathLike[str], title: str | None = None) -> Path:
    """Write what ``--out`` writes for any result, and return the path of ``report.html``."""
    folder = Path(out)
    check_folder(folder, result._kind)
    with locked(folder):
        return write_folder(result, folder, {"title": title})


def check_folder(folder: Path, command: str) -> None:
    """Refuse a folder in which this command would overwrite something that cannot be made again."""
    for name, commands in _SAVED_RUNS.items():
        saved = os.path.isfile(folder / name) or any((folder / name).glob("*.npz"))
        if saved and command not in commands:
            raise InputError(
                f"--out {folder} holds a saved run of '{commands[0]}', and '{command}' would "
                "overwrite its report.\nChoose another folder."
            )
    if _is_ours(folder / "study.toml", _STUDY_MARK) or _is_ours(folder / "results.json", '{"comm'):
        return
    for name in ("report.html", "results.json", "curves.csv"):
        if os.path.exists(folder / name):
            raise InputError(
                f"--out {folder} holds a {name} that branchsim did not write, and it would be "
                "overwritten.\nChoose another folder, or move that file."
            )


def write_folder(result: Result, folder: Path, flags: Mapping[str, Any]) -> Path:
    """``flags`` are those that the user gave; what the result knows of itself takes precedence."""
    page = page_of(result)
    if flags.get("title"):
        page = dataclasses.replace(page, title=str(flags["title"]))
    study = {key: value for key, value in {**flags, **page.study}.items() if value is not None}
    command = f"{result._kind} --study study.toml"
    if ".py:" in str(study.get("law")):
        command += f" --law {shlex.quote(str(study['law']))}"
    toml = tomli_w.dumps({key.replace("_", "-"): _toml(value) for key, value in study.items()})

    if not _is_ours(folder / "study.toml", _STUDY_MARK):
        _set_aside(folder / "study.toml")
    write_text(folder / "study.toml", f"{_STUDY_MARK}{' '.join(command.split())}\n{toml}")
    write_text(folder / "results.json", result.to_json() + "\n")
    write_text(folder / "curves.csv", csv_text(page.curves()))
    for name, text in page.attachments.items():
        if not _is_ours(folder / name, text):
            _set_aside(folder / name)
        write_text(folder / name, text)
    images = []
    for plot in page.plots:
        files = render(plot, ["png", "pdf"])
        images.append(files["png"])
        for suffix, content in files.items():
            with replacing(folder / f"{plot.name}.{suffix}") as file:
                file.write(content)
    write_text(folder / "report.html", document(page, images, f"branchsim {command}", toml))
    return folder / "report.html"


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


def _is_ours(path: Path, mark: str) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(mark.encode())) == mark.encode()
    except OSError:
        return False


def _set_aside(path: Path) -> None:
    """A file that may be the user's own is kept beside the one that replaces it."""
    if path.exists():
        names = (path.with_stem(f"{path.stem}.original-{n}") for n in count(1))
        path.rename(next(name for name in names if not name.exists()))
