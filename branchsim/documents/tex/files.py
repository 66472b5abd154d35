"""The further files that a manuscript names. None is read that lies outside its root folder."""

import os
import posixpath
from collections.abc import Callable
from pathlib import Path

from branchsim._errors import InputError, brief
from branchsim.documents import limits
from branchsim.documents.tex.expansion import Expander
from branchsim.documents.tex.stream import (
    IMPORTS,
    OPTIONAL_INPUTS,
    PARAGRAPH,
    SUBFILES,
    File,
    Token,
    spelt,
)
from branchsim.notation.places import Source
from branchsim.reading.text import read_text

PACKAGES = (r"\usepackage", r"\RequirePackage")
_OR_SKIP = "or skip it if it holds no equation or macro."


class Files:
    """``root`` is a folder below which files may be read, besides the manuscript's own."""

    def __init__(
        self, tex: Expander, lose: Callable[[Token, str], object], root: Path | None
    ) -> None:
        self.folder: Path | None = None
        """The folder of the manuscript, if that is a file."""
        self.has_includeonly = False
        self._tex, self._stream, self._lose, self._root = tex, tex.stream, lose, root
        self._packages: set[tuple[Path | None, str]] = set()
        self._count = self._length = 0

    def count(self, name: str, length: int) -> None:
        self._count, self._length = self._count + 1, self._length + length
        if self._count > limits.FILES or self._length > limits.BYTES:
            raise limits.too_long(name)

    def input(self, command: Token) -> None:
        stream, current = self._stream, self._stream.files[-1]
        base = current.base
        stream.takes("*")
        stream.optional()
        if command.text in IMPORTS:
            base = posixpath.join(base, self._name(command))
        name = self._name(command)
        names = [posixpath.join(at, name) + end for at in (base, "") for end in (".tex", "")]
        is_optional = command.text in OPTIONAL_INPUTS or current.is_package
        if source := self._read(command, name, names, is_optional=is_optional):
            base = posixpath.dirname(source.name or "") if command.text in SUBFILES else base
            if command.text in SUBFILES:  # it is read within a group
                self._tex.enter("group")
                stream.put_back(command.like(r"\endgroup"))
            may_be_unread = command.text == r"\include" and self.has_includeonly
            stream.files.append(File(source, base, current.is_package, may_be_unread))

    def use_packages(self, command: Token) -> None:
        """One that is not in the folder comes with TeX, unless it is named by a path."""
        self._stream.optional()
        sources = []
        for name in map(str.strip, self._name(command).split(",")):
            if (self.folder, name) not in self._packages:
                self._packages.add((self.folder, name))
                is_optional = "/" not in name
                sources.append(self._read(command, name, [f"{name}.sty"], is_optional=is_optional))
        self._stream.files += [File(one, is_package=True) for one in reversed(sources) if one]

    def _name(self, command: Token) -> str:
        """A name in braces, or one that runs up to the next space."""
        stream = self._stream
        if stream.comes("{"):
            tokens = stream.argument() or []
        else:
            tokens = []
            while (token := stream.peek()) and token.text not in ("}", PARAGRAPH):
                if tokens and token.is_spaced:
                    break
                tokens.append(token)
                stream.take()
        return spelt(self._tex.written_out(tokens, command)).strip('"')

    def _read(self, at: Token, name: str, tried: list[str], *, is_optional: bool) -> Source | None:
        """The first of the names that is a file. If none can be read, a passage says so."""
        why = "" if is_optional else f"{brief(name, 200)} is missing. Add it, {_OR_SKIP}"
        for candidate in tried if self.folder and "\0" not in name else ():
            folder = Path(os.path.realpath(self.folder or ""))
            path = Path(os.path.realpath(folder / candidate))
            if not any(path.is_relative_to(top) for top in (folder, self._root or folder)):
                why = (
                    f"{brief(name, 200)} is outside the manuscript's folder. Give a folder that "
                    f"holds it as --root, {_OR_SKIP}"
                )
                break
            if not os.path.isfile(path):
                continue
            shown = Path(os.path.relpath(path, folder)).as_posix()
            if shown in (file.source.name for file in self._stream.files):
                why = f"{brief(shown, 200)} includes itself. Remove this line."
                break
            self.count(shown, path.stat().st_size)
            try:
                return Source(read_text(path, limits.BYTES), shown)
            except InputError as error:
                why = " ".join(str(error).replace(str(path), shown).split())
                break
        if why:
            self._lose(at, why)
        return None
