"""Whatever is written to a folder, its saved run and its study give back."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from scipy import stats

import branchsim as bs
from branchsim.psd.making import as_psd
from tests.runs import skip_figures

NO_SCALE = Path(__file__).with_name("format-1-no-scale")
SCHEDULE = bs.Schedule("1,1/4,3/4", 4)
SMALL = {"trees": 200, "seed": 7, "jobs": 1}

lengths, shapes = st.floats(1e-8, 1e-4), st.floats(0.3, 3)
from_scipy = st.one_of(
    st.builds(lambda low, k: stats.loguniform(low, low * (2 + k)), lengths, shapes),
    st.builds(lambda r, k: stats.lognorm(k, scale=r), lengths, shapes),
    st.builds(lambda r, k: stats.gamma(np.float32(k), r / 3, r), lengths, shapes),
    st.builds(lambda r, k: stats.truncnorm(-k, np.inf, loc=4 * r, scale=r), lengths, shapes),
    st.builds(lambda r: stats.uniform(loc=r, scale=2 * r), lengths),
)
families = st.one_of(
    from_scipy,
    st.builds(bs.psd.lognormal, lengths, shapes),
    st.builds(bs.psd.van_genuchten, st.floats(1e3, 1e6), st.floats(1.5, 4)),
    st.builds(bs.psd.brooks_corey, st.floats(1e3, 1e6), shapes),
)
distributions = families | st.builds(
    bs.psd.mixture, st.lists(families, min_size=2, max_size=2), st.tuples(shapes, shapes)
)
fluids = st.sampled_from(["water", "mercury"]) | st.builds(
    bs.Fluid, tension=st.floats(0.01, 0.5), angle=st.floats(5, 80)
)
lengths_between_changes = st.floats(0.2, 5) | st.sampled_from(["1/3 + F", "0.5 + r/(r + um)"])
COMMANDS = {
    "simulate": lambda medium, out: bs.simulate(medium, SCHEDULE, bins=2, out=out, **SMALL),
    "verify": lambda medium, out: bs.verify(medium, schedule=SCHEDULE, bins=2, out=out, **SMALL),
    "converge": lambda medium, _: bs.converge(medium, SCHEDULE, repeats=2, **SMALL),
}


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    skip_figures(monkeypatch)


@pytest.mark.filterwarnings("ignore:Tree volumes are heavy-tailed")
@settings(max_examples=6, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(COMMANDS)), distributions, fluids, lengths_between_changes)
@example("simulate", stats.loguniform(1e-6, 1e-4), "water", 1.0)
@example("simulate", stats.truncnorm(-2, np.inf, 3e-6, 1e-6), "water", "0.5 + r/(r + um)")
def test_what_a_command_writes_it_reads_back(cli, tmp_path_factory, command, psd, fluid, ell):
    out = tmp_path_factory.mktemp("written")
    result = COMMANDS[command](bs.Medium(ell=ell, psd=psd, fluid=fluid), out)
    bs.write_report(result, out)
    written = json.loads((out / "results.json").read_text())
    assert cli(command, "--study", out, "--json").json == written
    if command != "converge":
        opened = bs.load(out).to_dict()
        assert [opened[name] for name in ("s_n", "r_c", "p_c")] == [
            written[name] for name in ("s_n", "r_c", "p_c")
        ]


@pytest.mark.parametrize(
    "given",
    [
        stats.expon(),
        stats.gamma(1e20, scale=1e-26),
        stats.truncnorm(2, np.inf, loc=-1e-6, scale=1e-6),
        stats.truncpareto(b=2, c=50, scale=1e-7),
        stats.beta(2, 3, 1e-7),
    ],
)
def test_a_scipy_distribution_is_written_as_text_that_gives_it_again(given):
    psd = as_psd(given)
    f = np.linspace(0.1, 0.9, 5)
    assert as_psd(psd._text()).radius(f).tolist() == psd.radius(f).tolist()


def test_a_run_that_was_saved_without_a_scale_opens_and_its_study_extends_it(tmp_path, cli):
    folder = shutil.copytree(NO_SCALE, tmp_path / "old")
    with warnings.catch_warnings(action="error"):
        run = bs.load(folder)
    assert run.s_n.tolist() == [0, 0.26007748511106993, 1]
    assert run.r_c == pytest.approx([1e-4, 1e-5, 1e-6])
    longer = cli("simulate", "--study", folder, "--out", folder, "--trees", 400, "--json").json
    assert (longer["trees"], longer["r_c"]) == (400, run.r_c.tolist())


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no such variables")
def test_scipys_newer_variables_are_taken_only_if_they_are_continuous():
    assert as_psd(stats.Uniform(a=1e-6, b=3e-6)).radius(0.5) == pytest.approx(2e-6)
    for discrete in (stats.Binomial(n=100, p=0.6), stats.make_distribution(stats.geom)(p=0.5)):
        with pytest.raises(bs.InputError, match="not one continuous"):
            as_psd(discrete)
