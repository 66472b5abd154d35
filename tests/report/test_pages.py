"""Every kind of report, written by its command and opened in a browser with no network."""

import csv
import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import pytest

import branchsim as bs
from branchsim.cli.main import COMMANDS
from branchsim.report import figures

EXAMPLES = Path(__file__).parents[2] / "examples"
TITLE = '=1+1 <script>document.title="ran"</script> & $\\bad{x}$'
SMALL = ["--trees", 2_000, "--seed", 1]
FLAGS = {
    "check": [EXAMPLES / "derivation.txt", *SMALL],
    "verify": ["--alpha", 0.1, "--law", "published", *SMALL],
    "simulate": ["--psd", "lognormal:1um,0.5", "--fluid", "water", *SMALL],
    "theory": ["--ell", "where(F<0.5, 1, 2)"],
    "compare": ["a", "b"],
    "converge": ["--rates", "1:1", "--steps", 6, "--repeats", 2, "--trees", 10_000, "--seed", 1],
    "audit": ["--trees", 500, "--seed", 1],
    "sweep": ["--study", "grid.toml", *SMALL],
    "lattice": ["--sizes", "4,6", "--trials", 100, "--seed", 1],
    "network": [EXAMPLES / "synthetic-throats.csv"],
    "curve": ["--psd", "lognormal:1um,0.8", "--alpha", 0.5, "--pressures", "0,2MPa,0.3MPa"],
    "fit": [EXAMPLES / "synthetic-sand.csv", "--psd", "weibull"],
}
# Each page is shown in a frame, so that what is read is what the browser made of it.
FRAME = '<iframe src="{0}/report.html" name="{0}" width="1000" height="800"></iframe>'
PROBE = """<body onload="
  const shown = element => element.getBoundingClientRect(), read = page => ({
    text: page.body.innerText,
    scripts: page.scripts.length,
    links: [...page.querySelectorAll('[src], link[href]')].map(e => (e.src || e.href).slice(0, 5)),
    figures: [...page.images].map(image => [image.naturalWidth, shown(image).height]),
    caption: page.querySelector('figcaption').innerText,
  });
  document.body.textContent = JSON.stringify(Object.fromEntries(
    [...document.querySelectorAll('iframe')].map(f => [f.name, read(f.contentDocument)])
  ))">"""


def in_chromium(folder, commands):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    (folder / "probe.html").write_text(PROBE + "".join(map(FRAME.format, commands)))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [browser, *flags.split(), offline, f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run(
        [*command, (folder / "probe.html").as_uri()], capture_output=True, timeout=120, check=True
    )
    return json.loads(unescape(re.search(r'\)\)">(.*)</body>', done.stdout.decode(), re.S)[1]))


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("commands", [["check", "verify"], COMMANDS], ids=["two", "all"])
def test_a_report_shows_its_answer_first_and_then_its_figures(cli, tmp_path, monkeypatch, commands):
    """One browser opens them all, since it is slow to start."""
    monkeypatch.chdir(tmp_path)
    Path("grid.toml").write_text("alpha = [0.3, 0.6]\n")
    for seed, folder in enumerate("ab"):
        bs.simulate(trees=2_000, seed=seed, out=folder)
    results = {command: written_by(cli, command) for command in commands}
    pages = in_chromium(tmp_path, commands)
    for command, result in results.items():
        assert_shown(command, pages[command], result)


def written_by(cli, command):
    outcome = cli(command, *FLAGS[command], "--title", TITLE, "--out", command, "--json")
    out = Path(command)
    assert outcome.status in (0, 1, 3), outcome.err
    assert json.loads((out / "results.json").read_text("utf-8")) == outcome.json
    with (out / "curves.csv").open(encoding="utf-8-sig", newline="") as file:
        assert len({len(row) for row in csv.reader(file)}) == 1
    return outcome.json


def assert_shown(command, page, result):
    text = page["text"]
    assert TITLE in text
    assert (page["scripts"], set(page["links"])) == (0, {"data:"})
    assert len(page["figures"]) == len(list(Path(command).glob("*.pdf"))) > 0
    assert all(width > 100 and height > 100 for width, height in page["figures"])
    if verdict := result.get("verdict"):
        assert -1 < text.lower().find(verdict) < text.index(page["caption"])
    assert f"branchsim {bs.__version__}" in text
    assert "seed" not in result or "seed = " in text


def test_a_figure_for_a_journal_is_a_pdf_without_type_3_fonts(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("branchsim.report.folder.render", figures.render)
    cli("theory", *FLAGS["theory"], "--title", TITLE, "--out", tmp_path)
    journals = [path.read_bytes() for path in tmp_path.glob("*.pdf")]
    assert journals
    assert all(pdf.startswith(b"%PDF") and b"/Type3" not in pdf for pdf in journals)


def test_a_result_shows_its_verdict_and_figure_in_a_notebook():
    run = bs.simulate(schedule=bs.Schedule([1, 0]), trees=2_000, seed=1)
    view = bs.verify(run, formula="where(F_c<0.5, 1, 0)")._repr_html_()
    assert "refuted" in view.lower()
    assert "F_c&lt;0.5" in view
    assert "<img" in view
    assert "<html" not in view
