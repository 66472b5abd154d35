import gc
import json
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from branchsim import _jit
from branchsim.claims import hints, probes
from branchsim.claims.repairs import confirming
from branchsim.cli.main import run
from branchsim.report import figures, folder
from branchsim.studies.audit import trees as audit_trees
from tests.runs import skip_figures

_jit._NOTICE.given = True  # whichever test compiles first would find that line in its output
figures._STYLE["figure.dpi"] = 72  # print quality only costs time

# The first example compiles a kernel, so no example has a deadline.
settings.register_profile(
    "seeded",
    max_examples=30,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=200)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test marked `quick_cases(n)` is `long` in all but its first n cases."""
    seen = Counter()
    for item in items:
        if quick := item.get_closest_marker("quick_cases"):
            seen[item.function] += 1
            if seen[item.function] > quick.args[0]:
                item.add_marker("long")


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
def _no_hints(request, monkeypatch):
    """Only tests marked `hints` try a refuted claim on other curves and media."""
    if not request.node.get_closest_marker("hints"):
        monkeypatch.setattr(hints, "_alternatives", lambda *_: iter(()))


@pytest.fixture(autouse=True)
def _few_extreme_media(request, monkeypatch):
    """Only tests marked `extreme_media` try a claim in as many of them as users do."""
    if not request.node.get_closest_marker("extreme_media"):
        monkeypatch.setattr(probes, "_MANY", 4)
        monkeypatch.setattr(probes, "_FEW", 4)


@pytest.fixture
def no_figures(monkeypatch):
    skip_figures(monkeypatch)


@pytest.fixture
def short_audit(monkeypatch):
    """An audit of trees with one equation, and one statement that has a test of its own."""
    kept = {name: audit_trees.STATEMENTS[name] for name in ("pores-per-tree", "scanning-rule")}
    monkeypatch.setattr(audit_trees, "STATEMENTS", kept)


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
