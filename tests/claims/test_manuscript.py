"""A manuscript from end to end: its verdict, its report and its folder."""

import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import branchsim as bs
from branchsim._result import page_of
from branchsim.notation.showing.mathml import typeset

NOTE = Path(__file__).parents[2] / "examples" / "note.tex"
ONE_MEDIUM = {"rates": "1:2,3:1", "ell": 1, "steps": 60, "tolerance": 0.1, "seed": 1}
QUICK = [word for name, value in ONE_MEDIUM.items() for word in (f"--{name}", value)]
TRUE, IMBIBITION = r"\[\omega + s_n = 1\]", r"\[s_w = q F_c/(q + 1 - F_c)\]"


def document(body):
    return f"\\begin{{document}}\n{body}\n\\end{{document}}\n"


def test_the_example_has_one_slip_and_holds_once_it_is_mended(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(NOTE.parents[1])
    outcome = cli("check", "examples/note.tex", *QUICK)
    problems = [line for line in outcome.out.splitlines() if line.startswith("examples/note.tex:")]
    assert outcome.status == 1
    assert [line.split(" (")[0] for line in problems] == ["examples/note.tex:26: refuted"]
    mended = NOTE.read_text("utf-8").replace(r"q)}{\Fc + q}", r"q)}{(\Fc + q)^2}")
    assert bs.assert_consistent(mended, **ONE_MEDIUM).equations[0].status == "skipped"


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (TRUE + r"\[E = mc^2\]", 3),
        (TRUE + "% branchsim: skip\n" + r"\[E = mc^2\]", 0),
        (r"\[\omega + s_n = 1 \implies s_n = F_c\]", 1),
        (r"\[s_n = F_c \implies \omega + s_n = 1\]", 3),
        (r"\[s_n = F_c \quad q = \alpha/(1 - \alpha)\]", 1),
        (r"\[s_n = 0 \quad F_c = 1\]", 3),
        (r"\[I = \int_0^1 x dx = 1/3\]", 1),
        (r"\[\ln 2 = 0.694\]", 1),
        (TRUE + r"\[s_n = V\]", 3),
        (TRUE + r"\input{gone}", 3),
        (TRUE + "\n% branchsim: skip\n" + r"\input{gone}", 0),
        (r"\[s_n = V\] \[s_n = F_c\]", 1),
        (r"\[E = mc^2\]", 3),
        ("Prose alone.", 3),
    ],
)
def test_only_a_manuscript_that_was_checked_is_consistent(cli, no_figures, tmp_path, body, status):
    (tmp_path / "paper.tex").write_text(document(body))
    assert cli("check", tmp_path / "paper.tex", *QUICK, "--out", tmp_path / "out").status == status


def test_a_bad_option_is_not_blamed_on_the_equations(cli):
    assert cli("check", document(TRUE), "--steps", 0).status == 2


def test_a_file_is_a_derivation_unless_it_is_marked_as_a_manuscript(cli, tmp_path):
    (tmp_path / "d.txt").write_text("# no \\begin{document}\nq = α/(1 − α)\n", "utf-8")
    assert "equations" not in cli("check", tmp_path / "d.txt", "--json").json
    (tmp_path / "notes.md").write_text("Some words.\n\n$$q = x$$\n")
    refused = cli("check", tmp_path / "notes.md")
    assert (refused.status, "--manuscript" in refused.err) == (2, True)
    assert cli("check", "x = α/(1 − α)", tmp_path / "notes.md", "--manuscript").status == 0


@pytest.mark.hints
def test_the_comment_in_a_hint_makes_the_line_true():
    text = f"{IMBIBITION}\n\n{TRUE}".replace(r"\[", "$$").replace(r"\]", "$$")
    refuted = bs.check(text, manuscript=True, **ONE_MEDIUM)
    comment = "<!-- branchsim: turns: 0, 1 -->"
    assert (refuted.first_refuted, refuted.claims[0].hint) == (1, ["turns: 0, 1"])
    assert comment in refuted.equations[0].reason
    added = f"{comment}\n{text}".replace("\n\n", "\n<!-- branchsim: turns: 1, 0 -->\n")
    assert bs.check(added, manuscript=True, **ONE_MEDIUM).verdict == "consistent"
    with pytest.raises(AssertionError, match=":1: refuted"):
        bs.assert_consistent(text, manuscript=True, **ONE_MEDIUM)


def test_a_folder_repeats_without_the_manuscript_and_shows_it_safely(cli, no_figures, tmp_path):
    (tmp_path / "paper").mkdir()
    markup = r"\[s_n = \text{<script>} \href{javascript:x}{y} \label{<b>}\] \[s_n = {\]"
    (tmp_path / "paper" / "part.tex").write_text(markup)
    (tmp_path / "paper" / "main.tex").write_text(document(TRUE + r"Unpublished. \input{part}"))
    cli("check", tmp_path / "paper" / "main.tex", *QUICK, "--out", tmp_path / "out")
    shutil.rmtree(tmp_path / "paper")
    results = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))
    assert cli("check", "--study", tmp_path / "out", "--json").json == results
    assert [(e["file"], e["line"], e["label"], e["status"]) for e in results["equations"]] == [
        ("main.tex", 2, None, "consistent"),
        ("part.tex", 1, "<b>", "unchecked"),
        ("part.tex", 1, None, "unchecked"),
    ]
    html = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert html.index("part.tex:1") < html.index("main.tex, line 2")
    assert html.count("<math") >= 2
    assert not any(text in html for text in ("<script", "<b>", "href=", "Unpublished"))


def test_a_study_with_a_damaged_passage_is_refused(cli, tmp_path):
    (tmp_path / "study.toml").write_text('[[claims]]\nkind = "display"\nline = 1\nlabels = [[1]]\n')
    assert cli("check", "--study", tmp_path).status == 2


def test_no_prose_leaves_the_manuscript(cli, no_figures, tmp_path):
    notes = r"\todo{k = 3, ask the referee} \[q = q \footnote{the client's well}\] $$ a secret"
    (tmp_path / "paper.tex").write_text(document(TRUE + notes))
    outcome = cli("check", tmp_path / "paper.tex", *QUICK, "--out", tmp_path / "out")
    saved = [file.read_text("utf-8") for file in (tmp_path / "out").glob("*.*")]
    assert "paper.tex:2: unchecked" in outcome.out
    for word in "referee", "client", "secret":
        assert not any(word in text for text in (outcome.out, *saved))


def test_the_verdict_says_what_it_vouches_for():
    body = TRUE + r"\[A = 2q\] \[A/2 = q\]" + "% branchsim: skip\n" + r"\[a = b = c\]"
    assert bs.check(document(body), **ONE_MEDIUM).reason.endswith(
        "1 claim met the trees, arithmetic settled 1, and comments skipped 1 display. "
        "Only arithmetic uses the definition of A. Inline mathematics is not read."
    )


def test_a_derivation_whose_premise_fails_is_refused():
    with pytest.raises(bs.InputError, match="may be a condition"):
        bs.check("F_c = 1 ⇒ s_n = 0", **ONE_MEDIUM)


# The comments that the paper needs, by the lines that they end, and its two misprints.
COMMENTS = {
    60: "off", 153: "on", 176: "skip", 188: "off", 261: "on", 350: "media: bundle",
    354: "media: all", 490: "turns: 0, 1", 495: "turns: 1, 0", 552: "turns: 0, 1",
    560: "off", 715: "on", 749: "skip",
}  # fmt: skip
MISPRINTS = {397: ("F/", "F_c/"), 504: (" s ", " s_n ")}


def test_the_paper_holds_once_it_is_mended_and_commented(data):
    paper = data.parent / "paper.tex"
    if not paper.exists():
        pytest.skip("the paper is not beside the data")
    lines = paper.read_text("utf-8").split("\n")
    for line, comment in COMMENTS.items():
        lines[line - 1] += f" % branchsim: {comment}"
    for line, (wrong, right) in MISPRINTS.items():
        lines[line - 1] = lines[line - 1].replace(wrong, right)
    result = bs.check("\n".join(lines), progress=False, **ONE_MEDIUM | {"tolerance": 0.2})
    consistent = [one.line for one in result.equations if one.status == "consistent"]
    assert result.verdict == "consistent"
    assert len(consistent) == 47
    assert {351, 395, 491, 503, 553} <= set(consistent)


@pytest.mark.long
def test_a_follow_up_paper_in_its_own_notation_holds_and_a_slip_in_it_does_not(data):
    paper = data.parent / "cases" / "manuscripts" / "follow-up.tex"
    if not paper.exists():
        pytest.skip("the paper is not beside the data")
    text, options = paper.read_text("utf-8"), ONE_MEDIUM | {"tolerance": 0.2, "steps": 6}
    assert bs.check(text, progress=False, **options).verdict == "consistent"
    assert bs.check(text.replace("2/\\mu", "4"), progress=False, **options).verdict == "refuted"


_PIECES = r"""
    \[ \] $$ $ \begin{align} \end{align} \begin{cases} \end{cases} \begin{split} \end{split} \begin
    \end \begin{document} \end{document} \begin{verbatim} { } [ ] ( ) & \\ \ # #1 % ^ _ = = < , .
    \def \newcommand \let \edef \csname \endcsname \expandafter \newenvironment \a \b \a{ \iffalse
    \ifx \ifnum \if \else \fi \newif \input \usepackage \label \verb \text{ \frac \left \right \quad
    \int \sum \lim \to \langle \rangle s_n s_n \psi_n F_c q \alpha x d N 0 1 skip turns: for: ``` `
    + - <!-- --> > <pre> é
"""
_TEXTS = st.lists(
    st.sampled_from([*_PIECES.split(), "\n", "\n\n", "\n% branchsim:", "<!-- branchsim:"])
    | st.text(max_size=2),
    max_size=25,
).map(" ".join)
_FORMS = ["\\begin{{document}}{}", "\\begin{{document}}\\[s_n={}\\]", "$${}$$\n", "<!---->{}\n"]


@given(st.sampled_from(_FORMS), _TEXTS)
def test_any_text_gives_a_result_or_a_refusal(form, text):
    options = ONE_MEDIUM | {"trees": 100, "steps": 2, "progress": False}
    try:
        result = bs.check(form.format(text), manuscript=True, **options)
    except bs.InputError:
        return
    statuses = {equation["status"] for equation in json.loads(result.to_json())["equations"]}
    holds = "consistent" in statuses and statuses.isdisjoint(
        {"refuted", "unchecked", "inconclusive"}
    )
    assert (result.verdict == "consistent") == holds
    page = page_of(result)
    assert len(page.problems) + len(page.formulas) == len(result.equations)
    assert (typeset(text) or "").count("<math") <= 1
