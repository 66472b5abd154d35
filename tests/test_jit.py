import gc
import importlib
import sys

import numba
import pytest

from branchsim import _jit

FILES = {
    "piece": "from branchsim._jit import part\n@part\ndef scaled(x):\n    return 2 * x\n",
    "whole": "from branchsim._jit import assembled\nfrom piece import scaled\n"
    "@assembled\ndef run(x):\n    return scaled(x) + 1\n",
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel of a folder of two files, as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(_jit._NOTICE, "given", False)
    monkeypatch.syspath_prepend(tmp_path)
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)

    def load():
        _jit._stamp.cache_clear()
        _jit._NOTICE.given = False
        for name in FILES:
            sys.modules.pop(name, None)
        return importlib.import_module("whole").run

    yield load
    for name in FILES:
        sys.modules.pop(name, None)


def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(fresh, capsys):
    run = fresh()
    assert (run(1), run(1.5)) == (3, 4)
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "happens once" in err
    assert fresh()(2) == 5
    assert capsys.readouterr().err == ""


def test_compiling_a_users_own_function_is_not_announced(fresh, capsys):
    assert numba.njit(lambda: 1)() == 1
    assert capsys.readouterr().err == ""


def test_the_collector_is_back_on_after_compiling_even_if_that_fails(fresh):
    assert fresh()(1) == 3
    assert gc.isenabled()
    with pytest.raises(numba.TypingError):
        fresh()(None)
    assert gc.isenabled()


def test_a_change_to_a_part_in_another_file_is_noticed(fresh, tmp_path):
    assert fresh()(1) == 3
    (tmp_path / "piece.py").write_text(FILES["piece"].replace("2 * x", "10 * x"))
    assert fresh()(1) == 11


def test_a_kernel_runs_and_is_cached_if_numba_hides_its_cache(fresh, monkeypatch):
    class Hidden:
        """A dispatcher with no ``_cache``."""

        def __init__(self, dispatcher):
            self.dispatcher = dispatcher

        def __call__(self, *arguments):
            return self.dispatcher(*arguments)

    class Numba:
        @staticmethod
        def njit(**options):
            return lambda function: Hidden(numba.njit(**options)(function))

    monkeypatch.setattr(_jit, "numba", Numba)
    assert fresh()(1) == 3
    again = fresh()
    assert (again(2), sum(again.dispatcher.stats.cache_hits.values())) == (5, 1)
    assert not hasattr(again, "_cache")


def test_an_option_that_numba_does_not_have_is_left_out():
    assert _jit._offered({"error_model": "numpy", "_no_such_option": 1}) == {"error_model": "numpy"}
