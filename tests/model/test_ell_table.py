import pytest

import branchsim as bs

# ℓ = 0.2 + 1.8 F, whose s_n on the default cycle is known for these rates.
RATES = "1:1.5,3:0.5"
S_N = [0.459290, 0.263137, 0.614097, 0.158809, 0.480287]


@pytest.fixture
def theory(cli, tmp_path):
    def call(text):
        (tmp_path / "ell.csv").write_text(text, encoding="utf-8")
        return cli("theory", "--rates", RATES, "--ell", tmp_path / "ell.csv", "--json")

    return call


@pytest.mark.parametrize(
    "text",
    [
        "F,ell\n0,0.2\n1,2\n",
        "0 0.2\n0.5 1.1\n1 2\n",
        "ℓ;F\n2;1\n1,1;0,5\n0,2;0\n",
        "F (%),length\n50,1.1\n0,0.2\n100,2\n",
        "id,F,L\n-,-,-\n1,0,0.2\n2,0.5,1.1\n3,0.5,1.1\n4,1,2\n",
        "F,ell\n-,um\n0,0.2\n1,2\n",
    ],
)
def test_every_form_of_a_table_gives_the_same_medium(theory, text):
    found = theory(text).json
    assert [found["s_n"][i] for i in found["turn_index"][1:]] == pytest.approx(S_N, abs=1e-6)


@pytest.mark.parametrize("rows", ["0,1 0.5,1 0.5,3 1,3", "1,3 0.5,3 0.5,1 0,1"])
def test_a_step_keeps_its_sides_whichever_way_the_table_runs(tmp_path, rows):
    (tmp_path / "step.csv").write_text("\n".join(["F,ell", *rows.split()]))
    assert bs.Medium(ell=tmp_path / "step.csv").ell([0.4, 0.6]).tolist() == [1, 3]


def test_a_table_that_stops_short_is_held_constant_with_a_warning(theory):
    short = theory("F,ell\n0.25,1\n0.75,2\n")
    assert "held constant" in short.err
    assert short.json["s_n"] == theory("F,ell\n0,1\n0.25,1\n0.75,2\n1,2\n").json["s_n"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F,ell\n0,1\n100,2\n", "head it 'F (%)'"),
        ("F (%),ell\n0,0.2\n0.5,1.1\n1,2\n", "says %, but never passes 1"),
        ("F,ell\n0,0\n1,2\n", "line 2"),
        ("F,ell\n0,1\n0.5,\n1,2\n", "line 3"),
        ("F,ell\n0.5,1\n0.5,2\n", "one F only"),
        ("0,1,2\n1,2,3\n", "Head them F and ell"),
    ],
)
def test_a_bad_table_is_refused_with_the_way_out(theory, text, cause):
    outcome = theory(text)
    assert outcome.status == 2
    assert cause in outcome.err
