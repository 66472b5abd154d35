"""The further files that a manuscript names. None is read that lies outside its folder."""

import os
import posixpath
from collections.abc import Callable
from pathlib import Path

from branchsim._errors import InputError, brief
from branchsim.claims.markup import limits
from branchsim.claims.markup.expansion import Expander
from branchsim.claims.markup.stream import PARAGRAPH, File, Token, spelt
from branchsim.reading.text import read_text

_IMPORTS = [
    f"\\{sub}{verb}" for sub in ("", "sub") for verb in ("import", "inputfrom", "includefrom")
]
_SUBFILES = (r"\subfile", r"\subfileinclude")
INPUTS = {r"\input", r"\include", r"\InputIfFileExists", *_SUBFILES, *_IMPORTS}
PACKAGES = (r"\usepackage", r"\RequirePackage")
_REMEDY = "Put it in the manuscript's folder, or skip it if it holds no equation or macro."


class Files:
    def __init__(self, tex: Expander, lose: Callable[[Token, str, str], None]) -> None:
        self.folder: Path | None = None
        self._tex, self._stream, self._lose = tex, tex.stream, lose
        self._packages: set[tuple[Path | None, str]] = set()
        self._count = self._length = 0

    def count(self, name: str, length: int) -> None:
        self._count, self._length = self._count + 1, self._length + length
        if self._count > limits.FILES or self._length > limits.BYTES:
            raise limits.too_long(name)

    def input(self, command: Token) -> None:
        stream, current = self._stream, self._stream.files[-1]
        base = current.base
        if command.text in _IMPORTS:
            stream.takes("*")
            base = posixpath.join(base, self._name(command))
        name = self._name(command)
        names = [posixpath.join(at, name) + end for at in (base, "") for end in (".tex", "")]
        is_optional = command.text == r"\InputIfFileExists" or current.is_package
        if file := self._read(command, name, names, is_optional=is_optional):
            file.base = posixpath.dirname(file.name) if command.text in _SUBFILES else base
            file.is_package = current.is_package or file.name.endswith(".sty")
            stream.open(file)

    def use_packages(self, command: Token) -> None:
        """One that is not in the folder comes with TeX, unless it is named by a path."""
        self._stream.optional()
        files = []
        for name in map(str.strip, self._name(command).split(",")):
            if (self.folder, name) not in self._packages:
                self._packages.add((self.folder, name))
                files.append(
                    self._read(command, name, [f"{name}.sty"], is_optional="/" not in name)
                )
        for file in filter(None, reversed(files)):
            file.is_package = True
            self._stream.open(file)

    def _name(self, command: Token) -> str:
        stream = self._stream
        if stream.peek() == "{":
            return spelt(self._tex.written_out(stream.argument() or [], command)).strip(' "')
        letters, token = [], stream.visible()
        while token and not token.is_blank and token.text not in ("}", PARAGRAPH):
            letters += [] if self._tex.expand(token) else [token]
            token = stream.take()
        stream.put_back([token] if token else [])
        return spelt(letters).strip('"')

    def _read(self, at: Token, name: str, tried: list[str], *, is_optional: bool) -> File | None:
        """The first of the names that is a file. If none can be read, the account says so."""
        why = "" if is_optional else f"{brief(name, 200)} is missing. {_REMEDY}"
        for candidate in tried if self.folder and "\0" not in name else ():
            folder = Path(os.path.realpath(self.folder or ""))
            path = Path(os.path.realpath(folder / candidate))
            if not path.is_relative_to(folder):
                why = f"{brief(name, 200)} is outside the manuscript's folder. {_REMEDY}"
                break
            if not os.path.isfile(path):
                continue
            inside = path.relative_to(folder).as_posix()
            if inside in (file.name for file in self._stream.files):
                why = f"{brief(inside, 200)} includes itself. Remove this line."
                break
            self.count(inside, path.stat().st_size)
            try:
                return File(read_text(path, limits.BYTES), inside)
            except InputError as error:
                why = " ".join(str(error).replace(str(path), inside).split())
                break
        if why:
            self._lose(at, why, f"{at.text}{{{name}}}")
        return None
