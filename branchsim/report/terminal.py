"""A page as text, on any console."""

import os
import sys

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from branchsim._console import spelt_for
from branchsim.pages import Formula, Page

_COLOURS = {
    "consistent": "bold green",
    "refuted": "bold red",
    "inconclusive": "bold yellow",
    "unchecked": "bold yellow",
}
_PIPED_WIDTH = 100


def show(page: Page) -> None:
    stream = sys.stdout
    if stream.isatty():
        _print(page, Console(file=stream, highlight=False))
        return
    # Written by us, because Rich answers a closed pipe with exit status 1, which means "refuted".
    console = Console(file=stream, width=_PIPED_WIDTH, highlight=False, force_jupyter=False)
    with console.capture() as captured:
        _print(page, console)
    stream.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def _print(page: Page, console: Console) -> None:
    """What was run, then the tables, and the answer last, where the eye rests."""
    stream = sys.stdout

    def text(words: str, style: str = "") -> Text:
        return Text(spelt_for(stream, words), style)

    def say(line: Text) -> None:
        console.print(line, soft_wrap=not stream.isatty())

    def say_repairs(formula: Formula, indent: int) -> None:
        if formula.repairs:
            say(text(" " * (indent - 2) + "The trees agree with"))
        for repair in formula.repairs:
            say(text(" " * indent + repair.text, "green"))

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
        if table is not tables[0]:
            console.print()
        say(text(table.title, "bold"))
        console.print(grid)
    formulas = [formula for formula in page.formulas if formula.in_terminal]
    if formulas:
        console.print()
    width = max([7, *(len(formula.label) for formula in formulas)]) + 2
    for formula in formulas:
        verdict = text(f"{formula.verdict or '':<13}", _COLOURS.get(formula.verdict or "", ""))
        say(Text.assemble(text(formula.label.ljust(width)), verdict, text(formula.text)))
        if formula.verdict in ("refuted", "inconclusive") and formula.remark not in page.headline:
            say(text(" " * (width + 13) + formula.remark))
        say_repairs(formula, width + 13)
    in_list = False  # of unchecked equations, which may be many and so get one line each
    for problem in page.problems:
        if not in_list:
            console.print()
        in_list = problem.verdict == "unchecked"
        verdict = text(problem.verdict or "", _COLOURS.get(problem.verdict or "", ""))
        tag = f" ({problem.tag})" if problem.tag else ""
        parts = text(f"{_from_here(problem)}: ", "bold"), verdict, text(f"{tag}: {problem.remark}")
        console.print(Text.assemble(*parts), soft_wrap=True)
        if not in_list:
            say(text(f"    {problem.text}"))
        say_repairs(problem, 4)
    console.print()
    for note in page.notes:
        say(text(note))
    verdict = text(f"Verdict: {page.verdict}. ", _COLOURS.get(page.verdict or "", "bold"))
    say(Text.assemble(verdict if page.verdict else "", text(page.headline)))


def _from_here(problem: Formula) -> str:
    """Its file and line, as an editor finds them from where the command was run."""
    return os.path.join(problem.folder, problem.label).removeprefix(os.path.join(os.getcwd(), ""))
