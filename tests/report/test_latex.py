"""The report as a section for LaTeX."""

import re
import shutil
import subprocess

import pytest

import branchsim as bs
from branchsim._result import page_of
from branchsim.report.figures import render
from branchsim.report.latex import escaped, prose

HOSTILE = '50% #1 a_b & $x^2$ {~} \\input{secret} \\end{document} ^^5c <|> "é" 孔\n\n[α]±'


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("in s_n and ψ_n", r"in $s_n$ and $\psi_n$"),
        ("the law s_n.py:my_s_n", r"the law s\_n.py:my\_s\_n"),
        ("-0.5 to 1e-05, snap-off", "$-$0.5 to 1e-05, snap-off"),
        ("αβ $$ --", r"$\alpha${}$\beta$ \$\$ -{}-"),
        ("Gödel 孔\x00", r"G\"{o}del {[}U+5B54{]}{[}U+0000{]}"),
    ],
)
def test_symbols_are_typeset_and_all_else_stays_text(text, latex):
    assert prose(text) == latex


def test_a_report_compiles_from_another_folder_with_its_text_and_figures(tmp_path, monkeypatch):
    monkeypatch.setattr("branchsim.report.folder.render", render)  # LaTeX needs real PDFs

    def law(medium, f_c, bin_edges):
        return bs.theory.exact_s_n(medium.alpha, f_c)

    law.__name__ = HOSTILE
    grid = bs.Medium("1:1"), bs.Schedule([1, 0.25, 0.75], 4)
    result = bs.converge(*grid, 5_000, 1, repeats=2, bins=2, law=law)
    bs.write_report(result, tmp_path / "out", title=HOSTILE)
    latex, page = (tmp_path / "out/supplement.tex").read_text("ascii"), page_of(result)
    cells = [cell for table in page.tables for row in table.rows for cell in row]
    assert all(prose(text) in latex for text in (page.headline, *page.methods, *cells))
    assert escaped(HOSTILE) in latex
    figures = re.findall(r"\\includegraphics.*\{(.*)\}", latex)
    assert sorted(figures) == sorted(path.name for path in tmp_path.glob("out/*.pdf"))

    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{graphicx}"
        r"\begin{document}\input{out/supplement}\typeout{reached the end}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120).stdout
    assert b"reached the end" in log
    assert b"Output written" in log
    assert b"Overfull" not in log
