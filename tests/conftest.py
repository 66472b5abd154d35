import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from branchsim import _jit
from branchsim.claims import probes
from branchsim.claims.repairs import confirming
from branchsim.cli.main import run
from branchsim.report import figures, folder
from tests.runs import skip_figures

_jit._NOTICE.given = True  # whichever test compiles first would find that line in its output
figures._STYLE["figure.dpi"] = 72  # print quality only costs time

# The first example compiles a kernel, so no example has a deadline.
settings.register_profile(
    "seeded",
    max_examples=50,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries' million objects live to the end, so the collector need not visit them."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def _no_pdf():
    """Embedding fonts is most of a figure's cost. tests/report/test_pages.py makes real PDFs."""

    def render(plot, formats):
        return dict.fromkeys(formats, b"figure") | figures.render(plot, ["png"])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folder, "render", render)
        yield


@pytest.fixture(autouse=True)
def _no_repairs(request, monkeypatch):
    """Hundreds of tests refute a claim. Only those marked `repairs` pay for the search."""
    if not request.node.get_closest_marker("repairs"):
        monkeypatch.setattr(confirming, "repairs", lambda *_: {})


@pytest.fixture(autouse=True)
def _few_extreme_media(request, monkeypatch):
    """Only tests marked `extreme_media` try a claim in as many of them as users do."""
    if not request.node.get_closest_marker("extreme_media"):
        monkeypatch.setattr(probes, "_MANY", 4)
        monkeypatch.setattr(probes, "_FEW", 4)


@pytest.fixture
def no_figures(monkeypatch):
    skip_figures(monkeypatch)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def data():
    """The folder of public measurements, which the project does not ship."""
    if not os.environ.get("BRANCHSIM_DATA"):
        pytest.skip("BRANCHSIM_DATA is not set")
    return Path(os.environ["BRANCHSIM_DATA"])
