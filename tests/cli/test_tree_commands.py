import numpy as np
import pytest

import branchsim as bs

DRAINAGE = "alpha*(1-F_c)/((1-alpha)*F_c+alpha)"
SIMULATED = {"alpha", "f_c", "turn_index", "s_n", "s_n_se", "bin_edges", "psi_n", "psi_n_se"}


def test_theory_gives_the_promised_fields(cli):
    found = cli("theory", "--alpha", 0.5, "--json").json
    assert found["turn_index"] == [0, 40, 60, 90, 130, 160]
    assert np.shape(found["psi_n"]) == (len(found["f_c"]), len(found["bin_edges"]) - 1) == (161, 20)
    assert [found["alpha"], found["s_n"][60], found["loop_area"]] == pytest.approx(
        [0.5, 0.3, 0.22741127776]
    )


def test_simulate_gives_the_numbers_that_python_does(cli):
    found = cli("simulate", "--trees", "1e3", "--seed", 0, "--turns", "1, 1/2, 1/2", "--json").json
    run = bs.simulate(schedule=bs.Schedule([1, 0.5, 0.5]), trees=1000, seed=0)
    assert (found["trees"], found["seed"]) == (1000, 0)
    for name in SIMULATED:
        assert np.array_equal(found[name], getattr(run, name)), name


def test_a_fresh_seed_is_shown_and_repeats_the_run(cli):
    first = cli("simulate", "--trees", 100, "--json").json
    again = cli("simulate", "--trees", 100, "--seed", first["seed"])
    assert f"seed {first['seed']}" in again.out
    assert bs.simulate(trees=100, seed=first["seed"]).s_n.tolist() == first["s_n"]


def test_the_default_verification_is_consistent_and_fits_one_screen(cli):
    outcome = cli("verify", "--seed", 1)
    lines = outcome.out.splitlines()
    assert outcome.status == 0
    assert sum(1 + (len(line) - 1) // 80 * bool(line) for line in lines) <= 24
    assert max(len(line) for line in lines if "─" in line) <= 80
    assert "The published law is up to 0.0" in outcome.out
    assert "CONSISTENT" in " ".join(lines[-2:]).upper()


@pytest.mark.parametrize(
    ("flags", "status", "verdict"),
    [
        (["--formula", DRAINAGE], 0, "consistent"),
        (["--formula", "q*(1-F_c)/(F_c+q)", "--turns", "1,0.5,0"], 0, "consistent"),
        (["--formula", "-F_c+1"], 1, "refuted"),
        (["--law", "published"], 1, "refuted"),
        (["--trees", 500], 3, "inconclusive"),
        (["--rule", "interface"], 3, "inconclusive"),
    ],
)
def test_the_exit_status_is_the_verdict(cli, flags, status, verdict):
    outcome = cli("verify", "--rates", "1:1", "--seed", 1, "--json", *flags)
    assert (outcome.status, outcome.json["verdict"]) == (status, verdict)
    assert outcome.json.keys() >= SIMULATED | {"trees", "seed", "resolution"}
    assert outcome.json["checks"][0]["name"] == "s_n"


def test_a_law_in_a_file_may_give_psi_n_too(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def flat(medium, f_c, bin_edges):\n"
        "    s_n = medium.q * (1 - f_c) / (f_c + medium.q)\n"
        "    return s_n, np.tile(s_n[:, None], len(bin_edges) - 1)\n"
    )
    law = f"{tmp_path / 'mine.py'}:flat"
    found = cli("verify", "--law", law, "--turns", "1,0", "--seed", 1, "--json").json
    verdicts = {check["name"]: check["verdict"] for check in found["checks"]}
    assert verdicts == {"s_n": "consistent", "psi_n": "refuted"}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "raised ZeroDivisionError"),
        ("raise SystemExit(1)", "raised SystemExit"),
        ("return f_c * float('nan')", "returned NaN for s_n at F_c = 1"),
        ("return f_c[1:]", "of shape (160,), not (161,)"),
        ("return f_c, f_c", "psi_n of shape (161,), not (161, 20)"),
        ("pass", "returned None"),
        ("return (", "SyntaxError"),
    ],
)
def test_a_faulty_law_is_bad_input_and_not_a_refutation(cli, tmp_path, body, message):
    (tmp_path / "law.py").write_text(f"def law(medium, f_c, bin_edges):\n    {body}\n")
    outcome = cli("verify", "--law", f"{tmp_path / 'law.py'}:law", "--trees", "1e11")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("flags", "cause", "remedy"),
    [
        ("--rates 1:1,3:2", "1:1,3:2 makes trees grow without end", "above 2"),
        ("--rates 1:1,3:1", "without end", "above 1"),
        ("--rates 1:0.3,3:0.1,4:0.1", "without end", "above 0.3"),
        ("--rates 1:1,2:1", "z = 2", "Leave it out"),
        ("--rates 1:1,0:1", "z = 0", "Use z = 1"),
        ("--rates 1:9,3.5:1", "z = 3.5", "Use z = 1"),
        ("--rates 1:1,1:2", "twice", "one rate"),
        ("--rates 1:1,3:-1", "negative rate -1", "0 or more"),
        ("--rates 1:nan", "nan, which is not finite", "finite number"),
        ("--rates 1:inf", "inf, which is not finite", "finite number"),
        ("--rates 1.25", "z:rate pairs", "1:1.25,3:1"),
        ("--rates 1:1.0000001,3:1", "events per tree", "raise the rate"),
        ("--ell -1", "-1 is not positive", "above 0"),
        ("--ell 0", "0 is not positive", "above 0"),
        ("--ell nan", "not finite", "finite number"),
        ("--ell inf", "not finite", "--alpha 1"),
        ("--ell F", "F = 0", "0.01+F"),
        ("--ell missing.csv", "missing.csv", "Check"),
        ("--alpha 0", "--alpha 0 is out of range", "Try 0.5"),
        ("--alpha 1.5", "--alpha 1.5 is out of range", "at most 1"),
        ("--alpha 1e-9", "events per tree", "Raise --ell or --alpha"),
        ("--turns 0.5,0", "starts at 0.5", "Start at 1"),
        ("--turns 1,1.2", "leaves [0, 1] at 1.2", "between 0 and 1"),
        ("--turns 1,-0.1", "leaves [0, 1] at -0.1", "between 0 and 1"),
        ("--turns 1", "two different points", "as in 1,0"),
        ("--turns 1,1/0", "'1/0', which is not a number", "2/6"),
        ("--turns 1,,0", "empty entry", "one value"),
        ("--steps 0", "--steps 0 is too small", "1 or more"),
        ("--steps 1e9", "limit of 100,000 steps", "Lower --steps"),
        ("--steps 10000 --bins 1000", "steps × bins", "Lower --bins"),
        ("--trees 0", "--trees 0 is too small", "1 or more"),
        ("--trees 1.5", "not a whole number", "from 1 up"),
        ("--trees 1e30", "past the limit", "at most"),
        ("--seed -1", "--seed -1 is too small", "0 or more"),
        ("--rule intlet", "Did you mean 'inlet'", "inlet, interface"),
        ("--level 1", "--level 1 is out of range", "Try 0.01"),
        ("--tolerance 0", "--tolerance 0 is out of range", "Try 0.01"),
        ("--law exakt", "Did you mean 'exact'", "file.py:function"),
        ("--law absent.py:law", "absent.py, which is not a file", "Check its name"),
        ("--run saved --alpha 0.5", "--alpha cannot change it", "Leave that out"),
        ("--law exact --formula F_c", "--formula", "only one"),
        ("--formula 1-F_c --turns 1,0.5,1", "has no memory", "one leg"),
        ("--formula 1/F_c", "infinite value for s_n at F_c = 0", "finite value"),
        ("--fluid water", "without pore radii", "Add --psd"),
    ],
)
def test_bad_input_names_the_cause_and_the_remedy(cli, flags, cause, remedy):
    outcome = cli("verify", "--json", *flags.split())
    message = " ".join(outcome.err.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in message
    assert remedy in message
    assert "Traceback" not in message


def test_a_varying_ell_reports_its_best_constant_alpha(cli):
    flags = ["theory", "--rates", "1:1.5,3:0.5", "--ell", "0.2+1.8*F"]
    found = cli(*flags, "--json").json["size_dependence"]
    assert len(found["f"]) == len(found["alpha_of_f"])
    assert f"{found['best_alpha']:.4g}" in cli(*flags).out


@pytest.mark.parametrize("command", ["theory", "simulate --trees 100", "verify --trees 100"])
def test_a_psd_adds_pressures_and_lets_ell_depend_on_the_radius(cli, command):
    lab = ["--psd", "lognormal:1um,0.5", "--tension", 0.07, "--angle", 0, "--turns", "1,0.5"]
    found = cli(*command.split(), *lab, "--ell", "where(r < 1*um, 1, 4)", "--json").json
    assert (found["r_c"][0], found["p_c"][0]) == (None, 0)
    assert (found["r_c"][-1], found["p_c"][-1]) == pytest.approx((1e-6, 1.4e5))
    assert found["alpha"] == pytest.approx((0.2 + 0.5) / 2)


def test_a_misspelt_law_is_met_with_the_nearest_function_in_its_file(cli, tmp_path):
    (tmp_path / "law.py").write_text("def bundle(medium, f_c, bin_edges):\n    return 1 - f_c\n")
    assert "Did you mean 'bundle'" in cli("theory", "--law", f"{tmp_path}/law.py:bundel").err


def test_a_verdict_on_one_saved_run_is_kept_out_of_the_folder_of_another(cli, tmp_path):
    for seed in (1, 2):
        bs.simulate(trees=10, seed=seed, out=tmp_path / str(seed))
    outcome = cli("verify", "--run", tmp_path / "1", "--out", tmp_path / "2")
    assert (outcome.status, "holds a different run" in outcome.err) == (2, True)


def test_converge_needs_a_step_with_an_error(cli):
    outcome = cli("converge", "--turns", "1,0", "--steps", 1)
    assert (outcome.status, "Raise --steps" in outcome.err) == (2, True)


def test_converge_gives_the_promised_fields(cli):
    flags = "--rates 1:1 --steps 6 --trees 1e4 --repeats 3 --seed 1 --json"
    found = cli("converge", *flags.split()).json
    assert len(found["trees"]) == len(found["rms_error"]) == 7
    assert found["slope"] < 0 < found["coverage"] <= 1 < found["trees_needed"]
