"""A page as text, on any console."""

import sys
import unicodedata
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from branchsim.report.page import Page

_COLOURS = {"consistent": "bold green", "refuted": "bold red", "inconclusive": "bold yellow"}
_SPELLINGS = {
    "ℓ": "ell", "λ": "lambda", "µ": "u", "μ": "u", "⟨": "<", "⟩": ">", "±": "+/-", "→": "->",
    "−": "-", "–": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf",
    "°": " deg", "…": "...", "∫": "integral of ", "√": "sqrt ", "²": "^2", "³": "^3",
}  # fmt: skip
_PIPED_WIDTH = 100


def spelt_for(stream: TextIO, text: str) -> str:
    """The text as it is on a UTF-8 stream, and with its symbols spelt out on any other."""
    if (stream.encoding or "utf-8").lower().startswith("utf"):
        return text.encode("utf-8", "replace").decode()
    return "".join(c if c.isascii() else _SPELLINGS.get(c) or _spelling(c) for c in text)


def _spelling(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"


def show(page: Page) -> None:
    """Print what was run, then the tables, and the answer last, where the eye rests."""
    stream = sys.stdout
    width = None if stream.isatty() else _PIPED_WIDTH
    console = Console(file=stream, width=width, highlight=False)

    def text(words: str, style: str = "") -> Text:
        return Text(spelt_for(stream, words), style)

    def say(line: Text) -> None:
        console.print(line, soft_wrap=not stream.isatty())

    say(text(page.title, "bold"))
    for line in page.setup:
        say(text(line))
    tables = [table for table in page.tables if table.in_terminal]
    for table in tables:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column in table.columns:
            grid.add_column(text(column), overflow="fold")
        for row in table.rows:
            grid.add_row(*map(text, row))
        console.print()
        if len(tables) > 1:
            say(text(table.title, "bold"))
        console.print(grid)
    console.print()
    for note in page.notes:
        say(text(note))
    verdict = text(f"Verdict: {page.verdict}. ", _COLOURS.get(page.verdict or "", "bold"))
    say(Text.assemble(verdict if page.verdict else "", text(page.headline)))
