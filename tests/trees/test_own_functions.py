"""Compiled or not, a user's function means what it means in Python, and fails with its own line."""

import functools
import inspect
import itertools
import math
from dataclasses import dataclass
from types import SimpleNamespace

import networkx as nx
import numba
import numpy as np
import pytest

import branchsim as bs
from branchsim.model.rules import Pore, rule_named
from branchsim.model.variables import as_variables
from branchsim.trees import blocks, single
from branchsim.trees.kernel import arrangement, batch
from branchsim.trees.own import compiling, integers, plain, running, trial
from tests.trees import local_rules

SCHEDULE = bs.Schedule([1, 0.25, 0.75], 4)
CHAIN = nx.path_graph(10, nx.DiGraph)
nx.set_node_attributes(CHAIN, 0.5, "size")
PORE = Pore(0.5, 1.0, 70, True, True, False, 1, 1, 0.5)
TABLE, WEIGHTS, SETTINGS = {"shift": 0.0}, [1.0, 2.0], SimpleNamespace(scale=1.0)


def run(trees=2_000, **options):
    return bs.simulate(None, SCHEDULE, trees, 1, 1, **options)


def line_of(function, below=1):
    return rf"\(test_own_functions.py, line {inspect.getsourcelines(function)[1] + below}\)"


def compiled(function):
    rule = rule_named(function).function
    code = compiling.compile_function(plain.RULE, rule, (PORE, 0.5))
    return lambda pore, f_c: code(pore, f_c, *rule.keywords(f_c).values())


@numba.njit
def already_jitted(f_c):
    return f_c * WEIGHTS[0] * SETTINGS.scale


def size(pore):
    return pore.size


def with_keywords(scale, pore, f_c, shift=0.0, *, power):
    return size(pore) >= scale * already_jitted(f_c) ** power + shift


@dataclass
class Threshold:
    scale: float

    def __call__(self, pore, f_c):
        return pore.size >= self.scale * f_c


@pytest.mark.parametrize(
    "function",
    [functools.partial(with_keywords, 0.5, power=1), Threshold(0.5)],
    ids=["partial", "object"],
)
def test_any_callable_is_compiled_with_its_helpers_and_constants(function):
    expected = [pore.size >= f_c / 2 for pore, f_c in trial.cases(plain.RULE)]
    assert trial.outcomes(plain.RULE, compiled(function)) == expected


def parting(pore, f_c):
    """Numba alone would give each of these a value, and not Python's."""
    if pore.depth < 9:
        unset = 1
    case = int(f_c)
    if case == 0:
        return 2**pore.depth > 0
    if case == 1:
        return 2**-pore.depth > 0
    if case == 2:
        return pore.depth * 2**61 > 0
    if case == 3:
        return 1 << pore.depth > 2**40
    if case == 4:
        return math.log(pore.size - 0.5) > 0
    if case == 5:
        return (-pore.size) ** 0.5 > 0
    if case == 6:
        return int(pore.size * 1e30) > 0
    if case == 7:
        return ~pore.holds_n != 0
    if case == 8:
        return pore.size / (pore.depth - 70) > 0
    if case == 9:
        return WEIGHTS[pore.depth] > 0
    if case == 10:
        return unset > 0
    return WEIGHTS[-1] * 2 ** (pore.depth - 60) == 2048


def test_compiled_code_raises_wherever_it_would_part_from_python():
    function = compiled(parting)
    for case in range(11):
        with pytest.raises((ArithmeticError, IndexError)):
            function(PORE, float(case))
    assert function(PORE, 11.0)


def inlet_by_way_of_large_integers(pore, f_c):
    return local_rules.inlet(pore, f_c) and 1000**pore.depth > 0


def n_volume_by_way_of_large_integers(tree):
    return tree.volume[tree.holds_n].sum() * (2 ** len(tree.size) > 0)


@pytest.mark.filterwarnings("ignore:The mean of")
def test_the_few_trees_that_compiled_code_cannot_take_are_run_in_python():
    found = run(rule=inlet_by_way_of_large_integers, measure=n_volume_by_way_of_large_integers)
    np.testing.assert_array_equal(found.psi_n, run().psi_n)
    [measured] = found.measured.values()
    assert measured.mean == pytest.approx(found.s_n * found.tree_volume)


def inlet_with_a_dict(pore, f_c):
    return local_rules.inlet(pore, f_c + TABLE["shift"])


def n_volume_by_a_generator(tree):
    return sum(volume for volume, held in zip(tree.volume, tree.holds_n, strict=True) if held)


def catching(pore, f_c):
    try:
        return 2**pore.depth > 0
    except OverflowError:
        return False


def test_what_cannot_be_compiled_runs_as_plain_python_with_a_warning_of_line_and_cost():
    with pytest.warns(bs.BranchsimWarning) as caught:
        found = run(300, rule=inlet_with_a_dict, measure=n_volume_by_a_generator)
    assert sum("times slower" in str(warning.message) for warning in caught) == 2
    with pytest.warns(
        bs.BranchsimWarning, match=f"cannot be compiled {line_of(inlet_with_a_dict)}"
    ):
        run(1, rule=inlet_with_a_dict)
    np.testing.assert_array_equal(found.psi_n, run(300).psi_n)
    [measured] = found.measured.values()
    assert measured.mean == pytest.approx(found.s_n * found.tree_volume)


def recursing(pore, f_c):
    return pore.size >= f_c or recursing(pore, f_c)


@pytest.mark.parametrize(("function", "below"), [(catching, 3), (recursing, 0)])
def test_a_function_that_catches_exceptions_or_recurses_is_left_to_python(function, below):
    with pytest.raises(compiling.NotCompiledError, match=line_of(function, below)):
        compiled(function)


def misspelt(pore, f_c):
    return pore.sise >= f_c


def no_truth(pore, f_c):
    return pore.size - f_c


def forgetful(pore, f_c):
    if pore.depth < 9:
        return True


def restless(pore, f_c):
    return not pore.holds_n


def stateful(pore, f_c, calls=itertools.count()):  # noqa: B008
    return next(calls) % 7 == 0


@pytest.mark.parametrize(
    ("rule", "below", "cause"),
    [
        (misspelt, 1, "Did you mean 'size'"),
        (no_truth, 1, "not a truth value"),
        (forgetful, 1, "returned None"),
        (restless, 0, "never comes to rest"),
        (stateful, 0, "two answers for the same pore"),
    ],
)
def test_a_faulty_rule_is_an_error_with_its_file_and_line(rule, below, cause):
    with pytest.raises(bs.InputError, match=cause) as caught:
        run(rule=rule)
    assert caught.match(line_of(rule, below))
    with pytest.raises(bs.InputError, match=cause):
        bs.phases(CHAIN, SCHEDULE, rule, engine="networkx")


def writing(tree):
    tree.size[0] = 0.5
    return 1


def out_of_range(tree):
    return tree.size[tree.depth * (1 + 1000 * (len(tree.size) > 40))].sum()


def not_finite(tree):
    return np.log(tree.holds_n.sum())


def an_array(tree):
    return tree.size


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        (writing, "may not change the tree"),
        (out_of_range, "IndexError"),
        (not_finite, "returned -inf"),
        (an_array, "returned an array"),
    ],
)
def test_a_faulty_variable_is_an_error_with_its_file_and_line(variable, cause):
    with pytest.raises(bs.InputError, match=cause) as caught:
        run(measure=variable)
    assert caught.match(line_of(variable))


def by_pow(pore, f_c):
    return pore.size >= f_c and pow(2, 5 - pore.depth) > 0.1


@pytest.mark.long
def test_pow_with_a_negative_exponent_is_pythons_in_deep_pores():
    found = bs.phases(CHAIN, bs.Schedule([1, 0], 1), by_pow)
    assert "".join(found[pore][-1] for pore in CHAIN) == "nnnnnnnnnw"


def on_a_chain(variable, pores=70):
    """The variable's value for one deep tree, by the way that a run takes."""
    chain = nx.path_graph(pores, nx.DiGraph)
    nx.set_node_attributes(chain, 0.5, "size")
    trees = blocks.arranged(batch.as_block(single.as_forest(chain)[1]), 1.0, np.zeros(pores))
    flips = arrangement.new_flips(0)
    [function] = as_variables(variable)
    [value] = running.measure(function, trees, flips, blocks._states(trees, flips, 1), np.zeros(1))
    return value


LEVELS = np.arange(100)


def wrapping(tree):
    """In 64 bits each of these is nonsense for some depth of tree, which chooses the case."""
    case = len(tree.size) - 70
    if case == 0:
        return (3**tree.depth).max()
    if case == 1:
        return (2 ** (12 - tree.depth)).sum()
    if case == 2:
        return (1 << tree.depth).max()
    if case == 3:
        return (tree.depth * 10**9 * 10**9).max()
    if case == 4:
        return (tree.depth + 1).prod()
    if case == 5:
        return np.power(3, tree.depth)[-1]
    if case == 6:
        return (2 ** np.minimum(tree.depth, 61)).sum()
    if case == 7:
        return (3 ** np.arange(len(tree.size)))[-1]
    if case == 8:
        return (3 ** LEVELS[tree.depth])[-1]
    if case == 9:
        return 3 ** tree.depth[-1]
    if case == 10:
        return 3 ** tree.holds_n.sum()
    return (tree.depth**2).sum()


def wrapping_in_python(tree):
    return wrapping(tree) + TABLE["shift"]


@pytest.mark.filterwarnings("ignore:the variable wrapping_in_python cannot be compiled")
@pytest.mark.parametrize("variable", [wrapping, wrapping_in_python])
def test_integers_of_a_deep_tree_give_pythons_number_or_an_error(variable):
    for case in range(9):
        with pytest.raises(bs.InputError, match=r"test_own_functions.py, line.*\n.*Use floats"):
            on_a_chain(variable, 70 + case)
    assert on_a_chain(variable, 79) == float(3**78)
    assert on_a_chain(variable, 80) == float(3**80)
    assert on_a_chain(variable, 81) == sum(depth**2 for depth in range(81))


def test_modest_integer_arrays_stay_in_compiled_code():
    def squares(tree):
        return (tree.depth**2).sum()

    [function], [tree] = as_variables(squares), trial.cases(plain.VARIABLE)[19]
    assert compiling.compile_function(plain.VARIABLE, function, (tree,))(tree) == squares(tree)


@pytest.mark.parametrize(
    "variable",
    [
        lambda t: np.bincount(t.depth, t.volume).max() + np.cumsum(t.holds_n)[-1],
        lambda t: len({*t.parent}) + sum(d * v for d, v in zip(t.depth, t.volume, strict=True)),
        lambda t: np.where(~t.holds_n, t.depth, 0).mean() + np.median(t.size) + t.size.std(),
        lambda t: np.unique(t.depth, return_counts=True)[1].max() + t.depth @ t.depth,
        lambda t: np.add.reduceat(t.depth, [0])[0] + np.concatenate([t.depth, [1]]).sum(),
        lambda t: (t.holds_n + t.holds_n).sum() + np.outer(t.depth, t.depth).sum(axis=0)[-1],
        lambda t: np.zeros(3, int)[:2].sum() + np.array([1.5, 2]).sum() + np.prod(t.size),
    ],
)
def test_checked_arrays_give_numpys_numbers_where_nothing_wraps(variable):
    call = plain.checked(plain.VARIABLE, *as_variables(variable))
    for [tree] in trial.cases(plain.VARIABLE)[:20]:
        assert call(tree._make(map(integers.checked, tree))) == variable(tree)
