"""Turns what a user gives as claims into passages.

The claims may be texts, files, SymPy equations, or the tables of a study.
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.documents import limits
from branchsim.documents.passages import Passage
from branchsim.documents.tex.walker import Walker
from branchsim.notation import Source, is_sympy, sympy_text
from branchsim.reading.text import decode, read_text

SUFFIXES = {
    **dict.fromkeys((".tex", ".ltx", ".latex"), "latex"),
    **dict.fromkeys((".md", ".markdown", ".mdx", ".qmd", ".rmd"), "markdown"),
}
_DOCUMENT = re.compile(r"^(?:\\.|[^\\%#\n]|#+\d)*?\\begin\s*\{document\}", re.MULTILINE)
_LATEX = re.compile(r"^[ \t]*%|\\(?:documentclass|section|input|include|iffalse)\b", re.MULTILINE)
_MARKUP = re.compile(r"\$\$|\\\[|\\(?:begin|input|include)\b|```|~~~|<!--")


def listed(claims: Any) -> list[Any]:
    """The arguments one by one, whether there are none, one or several."""
    is_one = isinstance(claims, str | bytes | Mapping) or hasattr(claims, "read")
    if claims is None:
        return []
    return [claims] if is_one or not isinstance(claims, Iterable) else list(claims)


def passages_of(
    arguments: list[Any], *, manuscript: bool = False, root: str | os.PathLike[str] | None = None
) -> list[Passage]:
    """The passages of all the arguments, in order.

    A manuscript gives a passage of the kind ``start``, and then its displays and comments. Any
    other argument gives one passage of the kind ``comment``, since a derivation is read line by
    line, just as a manuscript's comments are.

    With ``manuscript``, any LaTeX or Markdown counts as a manuscript. Its further files may be read
    below its own folder, and below ``root``.
    """
    if root is not None and not os.path.isdir(root := os.path.expanduser(root)):
        raise InputError(f"--root {brief(root, 200)} is not a folder.\nCheck its name.")
    walker = Walker(Path(os.path.realpath(root)) if root else None)
    with_origins: list[
        tuple[Passage, dict[str, Any]]
    ] = []  # each with what its argument adds to it
    for place, argument in enumerate(arguments, start=1):
        if isinstance(argument, Mapping) and "kind" in argument:
            with_origins.append((Passage.from_table(argument), {}))
            continue
        source = _source(argument)
        language = _language(source, manuscript)
        name = os.path.basename(source.name) if source.name else f"argument {place}"
        folder = os.path.dirname(os.path.abspath(source.name)) if source.name else ""
        if language == "derivation":
            passages = [Passage("comment", name, 1, source.text)]
        else:
            walker.files.folder = Path(folder) if folder else None
            passages = [Passage("start", name, 1, ""), *_walk(walker, source.text, name, language)]
        origin = {"language": language, "argument": place, "folder": folder}
        with_origins += [(passage, origin) for passage in passages]
    withdrawn = walker.withdrawn()
    passages = [replace(one, **origin) for one, origin in with_origins if id(one) not in withdrawn]
    return passages if is_manuscript(passages) else [*map(_as_derivation, passages)]


def is_manuscript(passages: Iterable[Passage]) -> bool:
    return any(passage.language != "derivation" for passage in passages)


def _as_derivation(passage: Passage) -> Passage:
    """Number a claim that was given by itself by its place among the arguments. It has no file."""
    line = 1 if "\n" in passage.text else passage.argument
    return replace(passage, file=passage.file if passage.folder else "", line=line)


def _source(argument: Any) -> Source:
    if hasattr(argument, "read"):
        content = argument.read()
        argument = decode(content, Path("the open file")) if isinstance(content, bytes) else content
    if is_sympy(argument):
        return Source(sympy_text(argument))
    if not isinstance(argument, str | os.PathLike):
        raise InputError(
            f"{brief(repr(argument))} is not a claim.\n"
            "Give an equation as text or from SymPy, the path of a file, or a list of these."
        )
    file = os.path.expanduser(argument)
    if os.path.isdir(file):
        raise InputError(f"{brief(file, 200)} is a folder.\nName the file of claims in it.")
    if isinstance(argument, os.PathLike) or os.path.exists(file):
        # It ends with a line end, and so keeps its own numbering.
        return Source(read_text(Path(file), limits.BYTES).removesuffix("\n") + "\n", file)
    if re.fullmatch(r"[^=\n]*\.[A-Za-z]{1,4}", argument):
        raise InputError(f"cannot read {brief(file, 200)}: there is no such file. Check its name.")
    return Source(argument)


def _language(source: Source, manuscript: bool) -> str:
    text, by_suffix = source.text, SUFFIXES.get(Path(source.name or "").suffix.lower())
    if "{document}" in text and _DOCUMENT.search(text):
        return by_suffix or "latex"
    if not manuscript or not (by_suffix or _MARKUP.search(text)):
        return "derivation"
    return by_suffix or ("latex" if _LATEX.search(text) else "markdown")


def _walk(walker: Walker, text: str, name: str, language: str) -> list[Passage]:
    start = len(walker.passages)
    walker.files.count(name, len(text))
    if language == "markdown":
        from branchsim.documents.markdown import read_markdown  # it loads two libraries

        read_markdown(Source(text, name), walker)
    else:
        walker.read(Source(text, name))
    return walker.passages[start:]
