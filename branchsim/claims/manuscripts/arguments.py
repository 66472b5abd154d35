"""Which of the arguments of a check are manuscripts, and the passages in them."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from branchsim.claims.language import Argument, arguments_of, file_of
from branchsim.claims.markup import limits
from branchsim.claims.markup.latex import Walker
from branchsim.claims.markup.passages import Passage
from branchsim.claims.markup.stream import File
from branchsim.reading.text import encoding_of, read_text

_SUFFIXES = {
    **dict.fromkeys((".tex", ".ltx", ".latex"), "latex"),
    **dict.fromkeys((".md", ".markdown", ".mdx", ".qmd", ".rmd"), "markdown"),
}
_DOCUMENT = re.compile(r"^(?:\\.|[^\\%#\n]|#+\d)*?\\begin\s*\{document\}", re.MULTILINE)
_LATEX = re.compile(r"^[ \t]*%|\\(?:documentclass|section|input|include|iffalse)\b", re.MULTILINE)
_MARKUP = re.compile(r"\$\$|\\\[|\\(?:begin|input|include)\b|```|~~~|<!--")

Given = Argument | Passage


def read_given(claims: Any, *, manuscript: bool) -> list[Given]:
    """Each argument's text, read once. A study gives a manuscript's passages in place of it."""
    is_one = isinstance(claims, str | bytes | Mapping) or hasattr(claims, "read")
    if is_one or not isinstance(claims, Iterable):
        is_file = file_of(claims) is not None
        return read_given([claims], manuscript=manuscript) if is_file else [*arguments_of(claims)]
    given: list[Given] = []
    for one in claims:
        if isinstance(one, Mapping) and "kind" in one:
            given.append(Passage.from_table(one))
        elif (file := file_of(one)) and _is_manuscript_file(file, manuscript):
            if os.path.getsize(file) > limits.BYTES:
                raise limits.too_long(file)
            given.append((read_text(Path(file), limits.BYTES).removesuffix("\n") + "\n", file))
        else:
            given += arguments_of([one])
    return given


def _is_manuscript_file(file: str, manuscript: bool) -> bool:
    """Whether the larger limit on size is the one that applies."""
    if not (os.path.isfile(file) and os.access(file, os.R_OK)):
        return False
    with open(file, "rb") as opened:
        head = opened.read(limits.BYTES)
    text = head.decode(encoding_of(head[:4096]), "replace").replace("\r", "\n")
    return _language(text, file, manuscript) != "derivation"


def _language(text: str, name: str | None, manuscript: bool) -> str:
    by_suffix = _SUFFIXES.get(Path(name or "").suffix.lower())
    if "{document}" in text and _DOCUMENT.search(text):
        return by_suffix or "latex"
    if not manuscript or not (by_suffix or _MARKUP.search(text)):
        return "derivation"
    return by_suffix or ("latex" if _LATEX.search(text) else "markdown")


def passages_of(given: list[Given], *, manuscript: bool) -> list[Passage] | None:
    """None if there is no manuscript. Other arguments beside one count as its comments do."""
    languages = ["" if isinstance(one, Passage) else _language(*one, manuscript) for one in given]
    if set(languages) <= {"derivation"}:
        return None
    walker, passages = Walker(), []
    for place, (one, language) in enumerate(zip(given, languages, strict=True), start=1):
        if isinstance(one, Passage):
            passages.append(one)
            continue
        text, path = one
        name = os.path.basename(path) if path else f"argument {place}"
        folder = os.path.dirname(os.path.abspath(path)) if path else ""
        if language == "derivation":
            found = [Passage("comment", name, 1, text)]
        else:
            walker.files.folder = Path(folder) if folder else None
            found = [Passage("start", name, 1, ""), *_walk(walker, File(text, name), language)]
        passages += [replace(p, language=language, argument=place, folder=folder) for p in found]
    return passages


def _walk(walker: Walker, file: File, language: str) -> list[Passage]:
    start = len(walker.passages)
    walker.files.count(file.name, len(file.text))
    if language == "markdown":
        from branchsim.claims.markup.markdown import read_markdown

        read_markdown(file.text, file.name, walker)
    else:
        walker.read(file)
    return walker.passages[start:]


def may_be_manuscript(name: str | None) -> bool:
    return Path(name or "").suffix.lower() in _SUFFIXES
