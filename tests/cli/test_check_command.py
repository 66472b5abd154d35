import json
import shutil

import pytest

from tests.runs import OWN_FUNCTIONS, skip_figures

QUICK = ("--seed", 1, "--steps", 5, "--tolerance", 0.1)
TEXT = "# Drainage\ng(w) = α w/(1 − (1 − α) w)\ns_n = g(1 − F_c)\n\ns_n = g(F_c)  # <b>slip</b>\n"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["omega + s_n = 1", r"\alpha = \frac{q}{1+q}"], 0),
        (["omega + s_n = 1", "s_n = F_c"], 1),
        (["s_n = 1/2F_c"], 2),
        ([], 2),
        (["omega + s_n = 1", "--trees", 50], 3),
    ],
)
def test_the_status_is_the_verdict(cli, arguments, status):
    assert cli("check", *arguments, *QUICK).status == status


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-8", "\n")]
)
def test_a_file_reads_the_same_however_it_was_saved(cli, tmp_path, encoding, end):
    (tmp_path / "d.txt").write_bytes(TEXT.replace("\n", end).encode(encoding))
    found = cli("check", tmp_path / "d.txt", *QUICK, "--json").json
    assert found == cli("check", TEXT, *QUICK, "--json").json
    assert (found["first_refuted"], [c["line"] for c in found["claims"]]) == (5, [3, 5])
    assert {"text", "read_as", "verdict", "resolution", "refuted_in"} <= found["claims"][0].keys()
    assert found["media"][0].keys() == {"rates", "ell", "correlation", "alpha", "trees", "params"}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "pins",
    [
        pytest.param((), marks=pytest.mark.repairs),
        ("--ell", 2),
        ("--alpha", 0.3),
        ("--rates", "1:2,3:1", "--turns", "1,F_0,1"),
    ],
)
def test_a_folder_repeats_without_its_file_and_typesets_the_claims(
    cli, tmp_path, monkeypatch, pins
):
    skip_figures(monkeypatch)
    (tmp_path / "d.txt").write_text(TEXT, "utf-8")
    first = cli("check", tmp_path / "d.txt", "q = α", *pins, *QUICK, "--out", tmp_path / "a")
    assert "Verdict: refuted" in first.out
    assert "line 5 of argument 1  refuted" in first.out
    (tmp_path / "d.txt").unlink()
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    results = json.loads((moved / "results.json").read_text("utf-8"))
    assert cli("check", "--study", moved, "--json").json == results
    html = (moved / "report.html").read_text("utf-8")
    typeset = 4 + sum(len(claim["repairs"]) for claim in results["claims"])
    assert (html.count("<math"), "<b>" in html, "<script" in html) == (typeset, False, False)


def test_a_law_in_a_file_goes_across_the_media(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def law(m, f_c, edges):\n    return m.q*(1-f_c)/(f_c+1)\n")
    outcome = cli("check", "--law", f"{tmp_path}/mine.py:law", *QUICK, "--json")
    assert (outcome.status, len(outcome.json["media"])) == (1, 8)


def test_verify_with_trees_that_grow_repeats_from_its_study(cli, tmp_path, monkeypatch):
    skip_figures(monkeypatch)
    first = cli("verify", "--trees", "auto", *QUICK, "--out", tmp_path, "--json")
    assert (first.status, first.json) == (0, cli("verify", "--study", tmp_path, "--json").json)


def test_own_functions_come_from_the_command_and_never_from_the_study(cli, tmp_path, no_figures):
    mine = tmp_path / "mine.py"
    mine.write_text(OWN_FUNCTIONS)
    claims = ["turns: 0, 1", "s_n = 1 - q F_c/(q + 1 - F_c)", "rule: inlet"]
    claims += ["s_n = 1 - q F_c/(q + 1 - F_c)", "rule: sticky", "E[deep] ≥ 0"]
    own = ("--rule", f"{mine}:sticky", "--measure", f"{mine}:deep")
    medium = ("--rates", "1:2", "--ell", 1)
    found = cli("check", *claims, *own, *medium, *QUICK, "--out", tmp_path / "a", "--json").json
    assert [(claim["rule"], claim["verdict"]) for claim in found["claims"]] == [
        ("sticky", "refuted"),
        ("inlet", "consistent"),
        ("sticky", "consistent"),
    ]
    assert cli("check", "--study", tmp_path / "a").status == 2
    assert cli("check", "--study", tmp_path / "a", *own, "--json").json == found
    size = ("--trees", 50_000, "--steps", 5, "--seed", 1)  # enough to know the variable's tail
    cli("simulate", *own, *medium, *size, "--out", tmp_path / "run")
    assert cli("check", "E[deep] < -1", "--run", tmp_path / "run").status == 1
