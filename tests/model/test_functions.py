import functools
import pickle
import random
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy import stats

import branchsim as bs
from branchsim.model import rules
from branchsim.model.functions import UserFunction, as_function, place_of
from branchsim.model.functions.files import is_users
from branchsim.model.variables import as_variables
from tests.runs import environment

MINE = """\
import dataclasses, enum, functools, math
import numpy as np
import helpers
from helpers import twice

GLOBAL, UNUSED, ARRAY = 101, 0, np.array([102])

class Kind(enum.Enum):
    ONE = 103

@dataclasses.dataclass
class Settings:
    field: int
    def method(self):
        return self.field + 104

SETTINGS = Settings(105)

@functools.cache
def remembered(depth):
    return remembered(depth - 1) if depth else 106

def make(enclosed):
    def inner(x, default=107, *, keyword=108, bound=None):
        own = enclosed + default + keyword + bound + GLOBAL + ARRAY[0] + Kind.ONE.value
        others = SETTINGS.method() + remembered(2) + helpers.shift() + twice(109)
        return (own + others + math.floor(np.sqrt(len({"a", "b", "c", "d"})))) / x
    return inner

f = functools.partial(make(110), bound=111)
"""
HELPERS = """\
import threading
LOCK, SHIFT = threading.Lock(), 112
def shift(): return SHIFT
def twice(x): return x + 113
"""
TOTAL = sum(range(101, 114)) + 2


def taken(folder, old="", new=""):
    (folder / "mine.py").write_text(MINE.replace(old, new, 1))
    (folder / "helpers.py").write_text(HELPERS.replace(old, new, 1))
    return as_function(f"{folder / 'mine.py'}:f", "--measure", ("x",))


@pytest.fixture(autouse=True)
def _own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_a_change_to_anything_that_a_function_reaches_changes_its_digest(tmp_path):
    first = taken(tmp_path)
    for number in range(101, 114):
        edited = taken(tmp_path, str(number), str(number + 100))
        assert edited.digest != first.digest, number
        assert edited.thawed()(1) == TOTAL + 100
    assert taken(tmp_path, "math.floor", "math.ceil").digest != first.digest
    assert first.thawed()(1) == TOTAL


def test_comments_unused_names_and_the_folder_leave_the_digest_alone(tmp_path):
    first = taken(tmp_path)
    (tmp_path / "moved").mkdir()
    assert taken(tmp_path / "moved", "", "# a comment\n\n") == first
    assert taken(tmp_path, "101, 0", "101, 1") == first


def test_another_process_finds_the_same_digest_and_runs_the_copy_without_the_files(tmp_path):
    function = taken(tmp_path)
    script = (
        "import pathlib, pickle, sys\n"
        "from branchsim.model.functions import as_function, place_of\n"
        "copy = pickle.load(sys.stdin.buffer)\n"
        "print(as_function(copy.spec, '', ('x',)).digest)\n"
        "for file in pathlib.Path(copy.spec).parent.glob('*.py'): file.unlink()\n"
        "print(int(copy.thawed()(1)))\n"
        "try: copy.thawed()('text')\n"
        "except TypeError as error: print(place_of(error))\n"
    )
    given = {"input": pickle.dumps(function), "env": environment(PYTHONHASHSEED=7)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, **given)
    assert done.stdout.decode().splitlines() == [function.digest, str(TOTAL), " (mine.py, line 27)"]


SCALE = 1


class Scaled:
    def __call__(self, tree):
        return SCALE


def test_a_function_is_frozen_when_it_is_taken_and_the_original_lives_on(monkeypatch):
    [before] = as_variables(Scaled())
    assert before.thawed()(None) == 1
    monkeypatch.setitem(globals(), "SCALE", 2)
    [after] = as_variables(Scaled())
    assert (before.thawed()(None), after.thawed()(None), Scaled()(None)) == (1, 2, 2)
    assert before != after


def test_a_wrapper_that_borrows_a_librarys_name_is_still_followed():
    def wrapped(scale):
        return functools.wraps(random.sample)(lambda tree: scale)

    assert as_variables(wrapped(1)) != as_variables(wrapped(2))


def test_a_scipy_distribution_does_not_bring_numpys_random_state_into_the_digest():
    def variable(tree, sizes=stats.lognorm(0.5)):  # noqa: B008
        return sizes.ppf(tree.size[0])

    before = as_variables(variable)
    np.random.random()  # noqa: NPY002
    assert as_variables(variable) == before


def test_a_library_is_known_wherever_it_was_installed(tmp_path):
    (tmp_path / "libraries" / "solver-1.0.dist-info").mkdir(parents=True)
    sys.path += [str(tmp_path), str(tmp_path / "libraries")]
    assert is_users(str(tmp_path / "helpers.py"))
    assert not is_users(str(tmp_path / "libraries" / "solver" / "core.py"))


def test_own_rules_of_one_name_differ_by_their_functions_and_are_saved_without_code():
    def named(threshold):
        def inlet(pore, f_c):
            return pore.size >= threshold

        return rules.rule_named(inlet)

    rule = named(0.5)
    assert rule == named(0.5) == pickle.loads(pickle.dumps(rule)) == "inlet (own)"
    assert len({rule, named(0.6), "inlet"}) == 3
    assert rules.rule_record(rule).own
    saved = rules.saved_rule(rules.rule_identity(rule), {})
    assert saved == rule
    with pytest.raises(bs.InputError, match="only the name"):
        saved.function.thawed()


LOCK, RNG = threading.Lock(), np.random.default_rng(1)


def importing_late(tree):
    from tests import known

    return known


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        ("mine.py", "does not name a function"),
        ("absent.py:f", "not a file"),
        (lambda: 1, r"line \d+\) cannot be called as lambda\(tree\)"),
        (lambda tree: LOCK.locked(), "cannot be copied"),
        (importing_late, r"imports tests \(test_functions.py, line \d+\) only as it runs"),
        (lambda tree: np.random.rand(), r"draws random numbers \(test_functions.py"),  # noqa: NPY002
        (lambda tree: random.random(), "draws random numbers"),
        (lambda tree: RNG.random(), "draws random numbers"),
        ([lambda tree: 1, lambda tree: 2], "both named lambda"),
        ({"s_n": len}, "built-in quantity"),
        ({"two words": len}, "cannot name a variable"),
    ],
)
def test_what_cannot_serve_is_refused_with_the_cause(measure, cause):
    with pytest.raises(bs.InputError, match=cause):
        as_variables(measure)


def test_a_file_that_fails_to_load_is_reported_with_its_line(tmp_path):
    with pytest.raises(bs.InputError, match=r"NameError .* \(helpers.py, line 2\)") as caught:
        taken(tmp_path, "threading.Lock()", "nothing")
    assert place_of(caught.value.__cause__) == " (helpers.py, line 2)"


def test_variables_may_be_named_by_a_mapping_and_are_listed_once():
    [first, second] = found = as_variables({"pores": lambda tree: 1, "one": lambda tree: 1})
    assert (first.name, second.name) == ("pores", "one")
    assert as_variables([*found, UserFunction("one", second.digest)]) == found
