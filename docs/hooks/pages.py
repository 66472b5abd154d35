"""Lay the site out as the repository is, so that one link works both there and on GitHub.

A folder, notebook or source file that the manual links to becomes a page too. MkDocs itself then
reports the links and anchors that lead nowhere.
"""

import json
import posixpath
import re
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
MANUAL = ["*.md", "docs/*.md", "docs/hooks/*.css"]
PICTURES = {".png", ".svg", ".jpg", ".gif"}
LINK = re.compile(r"(?:\]\(|^\[[^\]]+\]: +)([^)#\s:]+)(?=[)#\s]|$)", re.MULTILINE)


class Shown(File):
    """Something other than Markdown, shown as a page."""

    def is_documentation_page(self) -> bool:
        return True

    @cached_property
    def name(self) -> str:
        return posixpath.basename(self.src_uri)

    @property
    def content_string(self) -> str:
        path = ROOT / self.src_uri
        if path.is_dir():
            names = sorted(item.name for item in path.iterdir() if item.name[0] not in "._")
            links = [f"- [{name}]({path.name}/{name})" for name in names]
            return "\n".join([f"# {self.src_uri}\n", *links])
        text = path.read_text("utf-8", errors="replace")
        if path.suffix == ".ipynb":
            return "\n\n".join(map(_cell, json.loads(text)["cells"]))
        return f"# {self.src_uri}\n\n{_fenced(text, path.suffix[1:] or 'text')}"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    site = Files(file for file in files if file.src_dir != config.docs_dir)  # the theme's own
    manual = {path.relative_to(ROOT).as_posix() for kind in MANUAL for path in ROOT.glob(kind)}
    waiting = sorted(manual)
    while waiting:
        uri = waiting.pop()
        if uri in site.src_uris or uri.startswith((".", "/")) or not (ROOT / uri).exists():
            continue
        kind = File if Path(uri).suffix in {".md", ".css", *PICTURES} else Shown
        listed = InclusionLevel.INCLUDED if uri in manual else InclusionLevel.NOT_IN_NAV
        file = kind(uri, str(ROOT), config.site_dir, config.use_directory_urls, inclusion=listed)
        site.append(file)
        if file.is_documentation_page():
            for target in LINK.findall(file.content_string):
                beside = posixpath.join(posixpath.dirname(uri), unquote(target))
                waiting.append(posixpath.normpath(beside))
    return site


def _cell(cell: dict) -> str:
    text = "".join(cell["source"])
    return _fenced(text, "python") if cell["cell_type"] == "code" else text


def _fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"
