"""The Statoil format: four files of columns, named PREFIX_link1.dat and so on."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import BoolArray, FloatArray
from branchsim.networks.network import INLET_END, MAX_PORES, MAX_THROATS, OUTLET_END, Network
from branchsim.reading.text import read_text

MAX_BYTES = 256 * 2**20
PARTS = ("link1", "link2", "node1", "node2")
_NAME = re.compile(
    r"(.*?)_?(link[12]|node[12])(\.dat|\.txt|\.dat\.txt)?", re.IGNORECASE | re.DOTALL
)
_WHOLE_AGAIN = "Copy or export the four files again."


def locate(path: Path) -> dict[str, Path] | None:
    """The four files that a prefix, a folder or one of them stands for, or else None."""
    if os.path.isfile(path):
        named = _NAME.fullmatch(path.name)
        if not named:
            return None
        prefix, parts = named[1], _sets(path.parent).get(named[1], {}) | {named[2].lower(): path}
    elif parts := _sets(path.parent).get(prefix := path.name.removesuffix("_"), {}):
        pass
    elif os.path.isdir(path):
        prefix, parts = _only_set(path)
    else:
        return None
    for part in PARTS:
        if part not in parts:
            missing = next(iter(parts.values())).with_name(f"{prefix}_{part}.dat")
            raise InputError(
                f"{missing} is missing. A Statoil network is four files: {', '.join(PARTS)}.\n"
                "Put them in one folder, under one prefix."
            )
    return parts


def _sets(folder: Path) -> dict[str, dict[str, Path]]:
    sets: dict[str, dict[str, Path]] = {}
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return sets
    for name in names:
        # macOS leaves a hidden twin beside each file in an archive.
        if (named := _NAME.fullmatch(name)) and not name.startswith("."):
            sets.setdefault(named[1], {}).setdefault(named[2].lower(), folder / name)
    return sets


def _only_set(folder: Path) -> tuple[str, dict[str, Path]]:
    sets = _sets(folder)
    if not sets:
        raise InputError(
            f"{folder} is a folder with no Statoil files, such as PREFIX_link1.dat.\n"
            "Give the folder that holds them, or the file that lists the throats."
        )
    if len(sets) > 1:
        raise InputError(
            f"{folder} holds {len(sets)} networks: {brief(', '.join(sets), 200)}.\n"
            f"Give the prefix of one, as in {folder / next(iter(sets))}."
        )
    return next(iter(sets.items()))


def read_statoil(files: dict[str, Path]) -> Network:
    link1, node1 = _Rows.of(files["link1"]), _Rows.of(files["node1"])
    throats, pores = link1.take_count("throats", MAX_THROATS), node1.take_count("pores", MAX_PORES)
    node1.expect(pores, "pores", node1)
    coordination = node1.numbers(width=7, ragged=True)[:, 4]
    if pores and len(node1.lines[-1].split()) < 7 + 2 * coordination[-1]:
        node1.fail(-1, f"is cut off before the last of that pore's throats.\n{_WHOLE_AGAIN}")
    link1.expect(throats, "throats", link1)
    _, *ends, throat_radius, _, _ = link1.numbers(width=6).T
    link2, node2 = _Rows.of(files["link2"]), _Rows.of(files["node2"])
    link2.expect(throats, "throats", link1)
    _, *ends_again, _, _, _, throat_volume, _ = link2.numbers(width=8).T
    node2.expect(pores, "pores", node1)
    _, pore_volume, pore_radius, _, _ = node2.numbers(width=5).T

    for column, end in enumerate(ends, 2):
        link1.refuse(
            (end < INLET_END) | (end > pores) | (end != np.round(end)),
            column,
            f"as a throat's end, but there is no such pore: {node1.path.name} counts {pores:,}.\n"
            "An end is a pore's number, -1 for the inlet or 0 for the outlet.",
        )
    swapped = (ends_again[0] == ends[1]) & (ends_again[1] == ends[0])
    for side in range(2):
        link2.refuse(
            (ends_again[side] != ends[side]) & ~swapped,
            side + 2,
            f"as a throat's end, where {link1.path.name} has another.\n"
            "Check that the four files belong to one network.",
        )
    for rows, column, values, what in (
        (link1, 4, throat_radius, "radius"),
        (link2, 7, throat_volume, "volume"),
        (node2, 2, pore_volume, "volume"),
        (node2, 3, pore_radius, "radius"),
    ):
        rows.refuse(
            ~np.isfinite(values) | (values < 0),
            column,
            f"as a {what}, which cannot be negative or undefined.\nGive a finite {what} from 0 up.",
        )
    named = _NAME.fullmatch(link1.path.name)
    name = (named and named[1]) or link1.path.absolute().parent.name
    return Network(
        name, np.column_stack(ends).astype(np.int64),
        throat_radius, throat_volume, pore_radius, pore_volume, link1.path.absolute(),
    )  # fmt: skip


@dataclass
class _Rows:
    """A file's lines that are not blank, with their places in it."""

    path: Path
    lines: list[str]
    places: list[int]

    @classmethod
    def of(cls, path: Path) -> "_Rows":
        text = read_text(path, MAX_BYTES).replace("−", "-")
        lines = [line.partition("#")[0].strip() for line in text.split("\n")]
        places = [place for place, line in enumerate(lines, 1) if line]
        if not places and not path.name.lower().count("node2"):
            raise InputError(f"{path} is empty. {_WHOLE_AGAIN}")
        return cls(path, [line for line in lines if line], places)

    def fail(self, row: int, message: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.places[row]}, {message}")

    def refuse(self, bad: BoolArray, column: int, reason: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            self.fail(row, f"has {brief(self.lines[row].split()[column - 1])} {reason}")

    def take_count(self, what: str, limit: int) -> int:
        word = self.lines[0].split()[0]
        if not re.fullmatch(r"[0-9]{1,18}", word) or len(self.lines[0].split()) > 4:
            self.fail(
                0,
                f"is '{brief(self.lines[0])}', but should begin the file with the number of {what}."
                "\nCheck that the file is in the Statoil format and has kept its first line.",
            )
        if int(word) > limit:
            self.fail(
                0,
                f"counts {int(word):,} {what}, past the limit of {limit:,}. Give a smaller sample.",
            )
        del self.lines[0], self.places[0]
        return int(word)

    def expect(self, count: int, what: str, header: "_Rows") -> None:
        if len(self.lines) == count:
            return
        counts = f"the first line of {header.path.name} counts {count:,}"
        if len(self.lines) > count:
            self.fail(
                count,
                f"runs past the count: the file lists {len(self.lines):,} {what}, but {counts}.\n"
                "Check that the four files belong to one network, or correct the count.",
            )
        last = f" at line {self.places[-1]}" if self.places else ""
        raise InputError(
            f"{self.path} ends{last} after {len(self.lines):,} {what}, but {counts}.\n"
            f"The file is cut off, or belongs to another network. {_WHOLE_AGAIN}"
        )

    def numbers(self, width: int, ragged: bool = False) -> FloatArray:
        """Row × column, the first column numbering the rows. Ragged rows are cut to ``width``."""
        if not self.lines:
            return np.empty((0, width))
        try:
            table = np.loadtxt(self.lines, usecols=range(width) if ragged else None, ndmin=2)
        except ValueError:
            table = np.empty((0, 0))
        if table.shape[1] != width:
            table = np.array([self._row(row, width, ragged) for row in range(len(self.lines))])
        self.refuse(
            table[:, 0] != np.arange(1, len(table) + 1),
            1,
            "as its number, which is out of turn.\nNumber the rows 1, 2, 3 and so on, in order.",
        )
        return table

    def _row(self, row: int, width: int, ragged: bool) -> Sequence[float]:
        """The slow way, which reads Fortran's 1.0D-05 too and finds the line at fault."""
        words = self.lines[row].split()
        if len(words) < width or (len(words) > width and not ragged):
            self.fail(
                row,
                f"has {len(words)} columns where the Statoil format has {width}.\n"
                f"The line is cut off or damaged. {_WHOLE_AGAIN}",
            )
        values = []
        for word in words[:width]:
            try:
                values.append(float(word.lower().replace("d", "e")))
            except ValueError:
                self.fail(
                    row, f"has '{brief(word)}', which is not a number.\nWrite it as in 1.5e-05."
                )
        return values


def statoil_text(network: Network) -> dict[str, str]:
    """The four files, by part. Lengths, places, shapes and clay are not kept, so they are 0."""
    link1, link2 = [str(network.throats)], []
    meets: list[list[tuple[int, int]]] = [[] for _ in range(network.pores)]
    throats = network.ends.tolist(), network.throat_radius.tolist(), network.throat_volume.tolist()
    for throat, ((u, v), radius, volume) in enumerate(zip(*throats, strict=True), 1):
        link1.append(f"{throat} {u} {v} {radius} 0 0")
        link2.append(f"{throat} {u} {v} 0 0 0 {volume} 0")
        for pore, other in ((u, v), (v, u)):
            if pore > 0:
                meets[pore - 1].append((other, throat))
    node1, node2 = [f"{network.pores} 0 0 0"], []
    pores = meets, network.pore_radius.tolist(), network.pore_volume.tolist()
    for pore, (met, radius, volume) in enumerate(zip(*pores, strict=True), 1):
        others = [other for other, _ in met]
        faces = [int(INLET_END in others), int(OUTLET_END in others)]
        row = [pore, 0, 0, 0, len(met), *others, *faces, *(throat for _, throat in met)]
        node1.append(" ".join(map(str, row)))
        node2.append(f"{pore} {volume} {radius} 0 0")
    files = zip(PARTS, (link1, link2, node1, node2), strict=True)
    return {part: "\n".join(lines) + "\n" for part, lines in files}
