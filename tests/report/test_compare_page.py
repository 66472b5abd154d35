import branchsim as bs
from tests.runs import skip_figures


def test_the_study_keeps_the_tables_of_the_two_runs_apart(cli, tmp_path, monkeypatch):
    skip_figures(monkeypatch)
    media = [bs.Medium({1: lambda f, a=a: a + f}, lambda f, a=a: a - f) for a in (2, 3)]
    runs = [bs.simulate(medium, bs.Schedule([1, 0], 4), 500, 1, bins=2) for medium in media]
    result = bs.compare(*runs)
    bs.write_report(result, tmp_path)
    again = cli("compare", "--study", tmp_path, "--json").json
    assert again["s_n_gap"] == result.to_dict()["s_n_gap"]
    assert any(again["s_n_gap"])
