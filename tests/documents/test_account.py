"""The status that each equation of a manuscript gets, before any tree is grown."""

import pytest

from branchsim.claims.media import Media
from branchsim.claims.plan import Defaults
from branchsim.claims.questions import questions_in
from branchsim.claims.turns import Turns
from branchsim.documents.arguments import passages_of

DEFAULTS = Defaults(Media({"rates": "1:2,3:1", "ell": 1}, {}), Turns.read((1, 0)), 2, 2, "inlet")


def entries(*lines):
    """A line that is no comment or environment is a display."""
    body = [line if line.startswith(("%", r"\begin")) else rf"\[{line}\]" for line in lines]
    passages = passages_of(["\n".join([r"\begin{document}", *body])])
    document, _ = questions_in(passages, (), DEFAULTS)
    return [e for e in document.entries if (e.passage.kind, e.status) != ("comment", "definition")]


def statuses(*lines):
    return [entry.status or entry.understood.read_as for entry in entries(*lines)]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["s_n = qR", "R = A", "A = 2"], ["s_n = q·R", "definition", "definition"]),
        (["s_n = qR", "R = A", "A = V", "A = 2"], ["unchecked"] * 4),
        (["s_n = b F_c", "b = 2"], ["s_n = b·F_c", "definition"]),
        (["s_n = A", "A = B", "B = A"], ["unchecked"] * 3),
        (["H = q", "H = 2"], ["definition", "H = 2"]),
        (["S = F_c", "% branchsim: S = 1 - s_w"], ["S = F_c"]),
        (["S_{nw} = s_n", "S_{nw} = F_c"], ["definition", "S_nw = F_c"]),
        (["X = V s_n", "Y = X^2"], ["unchecked", "unchecked"]),
        (["N = 100", r"\langle N \rangle = 1/\alpha"], ["unchecked"] * 2),
        (["s_n = F_c", "= 1"], ["s_n = F_c", "unchecked"]),
        (["s_n = F_c = V = 1"], ["s_n = F_c", "unchecked", "s_n = 1"]),
        ([r"\tau \in [1, \infty)", "E = mc^2", "p_c = 2/F_c"], ["unchecked"] * 3),
        ([r"s_n = F_c \quad \text{(by \eqref{x})}"], ["unchecked"]),
        (
            ["% branchsim: ignore-words", r"s_n = F_c \quad (\text{by 3})", r"q = 1 \text{ too}"],
            ["s_n = F_c", "unchecked"],
        ),
        (
            ["% branchsim: off", "s_n = V", "q = 1", "% branchsim: on", "q = 2"],
            ["skipped", "skipped", "q = 2"],
        ),
        (
            ["% branchsim: S = s_n", "% branchsim: u = F_c", r"\frac{dS}{du} = S(u) qu"],
            ["ds_n/dF_c = s_n·q·F_c"],
        ),
        (["S = F_c", "2S = 2 F_c"], ["unchecked", "2·S = 2·F_c"]),
        (["h = F", r"H = \int_0^1 h dF", "H = 1/2"], ["unchecked", "definition", "H = 1/2"]),
        ([r"s_n = 1 \quad T = 0"], ["unchecked"] * 2),
        (
            [r"\left\{\begin{aligned} s_n &= 1 \\ s_w &= 2 \end{aligned}\right."],
            ["s_n = 1", "s_w = 2"],
        ),
        ([r"s_n = F_cq + \frac12 \alpha^2F_c"], ["s_n = F_c·q + (1/2)·α^2·F_c"]),
        ([r"s_n \overset{\alpha \to 1}{=} 1 - F_c"], ["unchecked"]),
        ([r"s_n = R, \quad\text{where } R = 1"], ["s_n = R", "definition"]),
        (
            [r"s_n \overset{\text{def}}{=} 0 \quad \text{for $F_c > 0.5$}"],
            ["s_n = 0 for F_c > 0.5"],
        ),
        (["s_n = {1 - F_c}^2"], ["s_n = 1 − F_c^2"]),
        ([r"\begin{multline} s_n = q \\ \times F_c \end{multline}"], ["s_n = q·F_c"]),
        (
            ["% branchsim: skip (a sketch)", "s_n = V, s_w = V", "q = 1"],
            ["skipped"] * 2 + ["q = 1"],
        ),
        (["% branchsim: skip", "A = 1", "s_n = A"], ["skipped", "unchecked"]),
        (["% branchsim: skipp", "% branchsim: trns: 0, 1"], ["unchecked"] * 2),
        (["% branchsim: turns: 0, x", "s_n = F_c"], ["unchecked"]),
        (["% branchsim: s_n = F_c"], ["s_n = F_c"]),
        ([r"\begin{mine} s_n = 1 \end{mine} \begin{mine} x = 1 \end{mine}"], ["unchecked"]),
    ],
)
def test_each_equation_gets_its_status(lines, expected):
    assert statuses(*lines) == expected


@pytest.mark.parametrize(
    "formula",
    [
        "S_n = 1 - F_c",
        r"s_m = 1 - \omega",
        r"\bar{s}_n = 1 - F_c",
        r"s_{n,\mathrm{dr}}(F_c) = 1 - F_c",
        "omgea = 1 - s_n",
        r"S_w = \omega",
        "S_n = s_w",
        r"\langle D \rangle = \ell/(F_c + q)",
        r"c = \ell/q",
        r"f(b) = e^{-b/\ell}",
        "1 - S_n = F_c",
        r"1 - \sat = F_c",
        r"\sn + \sw = 1",
        r"\Delta s_n = V",
        r"s_n = 1 - \omega \quad (1 + q)",
        r"s_n = 1 - \omega \\ & \quad 2",
        "s_n = 0,5",
        r"s_n = 1 - F_c, \quad \alpha \to 1",
        r"s_n = 1 - \omega # + 1",
        r"s_n = \ifpdf 1 \else 2 \fi",
    ],
)
def test_what_may_be_a_claim_is_never_passed_over(formula):
    assert set(statuses(formula)) == {"unchecked"}


@pytest.mark.parametrize(
    "formula",
    [
        r"\psi_n = \max(\psi_n, q)",
        r"s_w = \begin{cases} \min(s_w, q), & F_c < 1 \\ 0, & F_c = 1 \end{cases}",
    ],
)
def test_an_update_rule_points_to_a_law(formula):
    [entry] = entries(formula)
    assert (entry.status, "`law`" in entry.reason) == ("unchecked", True)


def test_a_comment_cannot_run_a_file(tmp_path):
    (tmp_path / "x.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\ndef f(pore, f_c): ...")
    [entry] = entries(f"% branchsim: rule: {tmp_path}/x.py:f", "s_n = F_c")
    assert "never runs code" in entry.reason
    assert not (tmp_path / "ran").exists()


def test_a_chain_of_unchecked_equations_names_its_start():
    first, second, claim = entries("A = V", "B = 2A", "s_n = B")
    assert first.reason == "'V' is not a known name."
    for entry in second, claim:
        assert entry.reason.endswith("and so argument 1:2. There: 'V' is not a known name.")


def turns(entry):
    setting = entry.understood.settings.get("turns")
    return setting.text if setting else "1, 0"


def test_rows_have_their_own_lines_labels_and_comments():
    rows = r"""\begin{align}
        s_n &= 1 \nonumber \\
            &= 2 \label{chain} \\
        % branchsim: turns: 0, 1
        s_n &= 3 \\
        s_n &= 4 \label{four} \\ % branchsim: skip
        % branchsim: skip
        s_n &= 5 \\
        s_n &= 6
    \end{align}
    \begin{equation}\label{lone}
        s_n = 7
    \end{equation}"""
    found = [(e.line, e.label, e.status or turns(e)) for e in entries(rows)]
    assert found == [
        (3, "chain", "1, 0"),
        (4, "chain", "1, 0"),
        (6, None, "0, 1"),
        (7, "four", "skipped"),
        (9, None, "skipped"),
        (10, None, "0, 1"),
        (12, "lone", "0, 1"),
    ]
