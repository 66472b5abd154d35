"""Further arguments of rules and variables, a variable's F_c, and the size of a pore's parent."""

import math
from functools import partial

import numpy as np
import pytest

import branchsim as bs
from branchsim.trees.own import compiling
from tests.trees.local_rules import mixed

MEDIUM, DRAINAGE = bs.Medium("1:1", alpha=0.5), bs.Schedule([1, 0], steps=10)


def below(tree, f_c, *, shift):
    return (tree.volume * (tree.size < f_c + shift)).sum()


def law(phi):
    shut = DRAINAGE.f_c * (1 - phi)
    return (1 - shut) / (1 + shut)


def simulate(medium=MEDIUM, trees=4000, **given):
    return bs.simulate(medium, DRAINAGE, trees, seed=1, jobs=1, progress=False, **given)


def test_each_value_reaches_the_rule_and_none_compiles_it_again(monkeypatch):
    simulate(rule=mixed)
    monkeypatch.setattr(compiling, "compile_function", None)
    for phi in (0, 0.6, 1):
        run = simulate(rule=mixed, params={"φ": phi})
        assert run.to_dict()["params"] == {"phi": phi}
        assert (abs(run.s_n - law(phi)) <= 4.5 * run.s_n_se + 1e-12).all()


def test_the_rule_takes_the_value_that_the_medium_has():
    medium = bs.Medium("1:1", ell="phi/0.6", params={"phi": 0.6})
    assert np.array_equal(
        simulate(medium, rule=mixed).s_n, simulate(rule=mixed, params="phi=0.6").s_n
    )
    with pytest.raises(bs.InputError, match=r"both 0\.6 and 0\.1"):
        simulate(medium, rule=mixed, params={"phi": 0.1})


def test_a_rule_that_has_only_moved_keeps_its_code_and_gives_its_new_line(tmp_path, monkeypatch):
    source = "def moving(pore, f_c, most=9999):\n    return (1, 0)[2 * (pore.depth > most)] > f_c\n"
    (file := tmp_path / "mine.py").write_text(source)
    before = simulate(rule=f"{file}:moving", trees=500)
    monkeypatch.setattr(compiling, "compile_function", None)
    file.write_text("\n\n\n" + source)
    assert simulate(rule=f"{file}:moving", trees=500).to_json() == before.to_json()
    with pytest.raises(bs.InputError, match=r"mine\.py, line 5"):
        simulate(rule=f"{file}:moving", trees=500, params={"most": 1})


def test_a_variable_gets_f_c_at_steps_where_nothing_flips():
    def in_python(tree, f_c, shift):
        return below(tree, f_c, shift=shift) + len(repr({})) - 2

    with pytest.warns(bs.BranchsimWarning, match="plain Python"):
        run = simulate(trees=600, measure=[below, in_python], params={"shift": -0.1})
    ours, plain = run.measured["below"], run.measured["in_python"]
    assert (abs(ours.mean - (DRAINAGE.f_c - 0.1).clip(0)) <= 4.5 * ours.se).all()
    assert plain.mean == pytest.approx(ours.mean, abs=1e-12)


def test_both_simulators_show_a_rule_the_size_of_the_parent():
    def widening(pore, f_c, by):
        return math.isnan(pore.parent_size) or pore.size > pore.parent_size + by * f_c

    tree = max((bs.sample_tree(bs.Medium(ell=0.3), seed) for seed in range(8)), key=len)
    size = dict(tree.nodes(data="size"))
    expected = {0: ["n"] * 11} | {
        child: np.where(size[child] > size[parent] + 0.5 * DRAINAGE.f_c, "n", "w").tolist()
        for parent, child in tree.edges
    }
    for engine in ("kernel", "networkx"):
        phases = bs.phases(tree, DRAINAGE, widening, params={"by": 0.5}, engine=engine)
        assert {pore: each.tolist() for pore, each in phases.items()} == expected


def test_a_saved_run_is_held_to_its_parameters(tmp_path):
    first = simulate(trees=500, rule=mixed, params={"phi": 0.6}, out=tmp_path)
    assert bs.load(tmp_path).to_dict() == first.to_dict()
    for other in ({"phi": 0.5}, None):
        with pytest.raises(bs.InputError, match=r"its params are phi = 0\.6, not"):
            simulate(rule=mixed, params=other, out=tmp_path)
    assert simulate(trees=900, rule=mixed, params={"phi": 0.6}, out=tmp_path).trees == 900


def test_the_default_is_the_same_run_whether_or_not_it_is_given(tmp_path):
    simulate(trees=500, rule=mixed, out=tmp_path)
    simulate(trees=900, rule=mixed, params={"phi": 0.3}, out=tmp_path)
    assert bs.load(tmp_path).params == {"phi": 0.3}


def test_a_formula_shares_the_parameter():
    given = {"schedule": DRAINAGE, "rule": mixed, "trees": 20_000, "seed": 1, "tolerance": 0.05}
    formula = "(1 - F_c (1 - phi))/(1 + F_c (1 - phi))"
    assert bs.verify(MEDIUM, formula=formula, params={"phi": 0.6}, **given).verdict == "consistent"


def test_a_law_that_is_a_function_gets_the_value_of_the_rule():
    def required(medium, f_c, bin_edges, phi):
        return law(phi)

    def with_default(medium, f_c, bin_edges, phi=0.1):
        return law(phi)

    usual, other = (simulate(rule=mixed, params=given) for given in (None, {"phi": 0.6}))
    for run, its_law in (usual, required), (other, required), (other, with_default):
        assert bs.verify(run, its_law, tolerance=0.1).verdict == "consistent"
    assert bs.verify(other, partial(required, phi=0.1)).verdict == "refuted"
    with pytest.raises(bs.InputError, match=r"default 0\.1 in the law .*, and 0\.3 in the rule"):
        bs.verify(usual, with_default)


def whole(tree, k: int):
    return tree.size[:k].sum()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"measure": below}, "shift, which has no value"),
        ({"rule": mixed, "params": {"phy": 1}}, "nothing here uses that name. Did you mean 'phi'"),
        ({"measure": whole, "params": {"k": 1.5}}, "takes an int"),
        ({"measure": partial(lambda tree, q: q)}, "cannot be named"),
    ],
)
def test_a_parameter_that_does_not_fit_is_refused(given, message):
    with pytest.raises(bs.InputError, match=message):
        simulate(**given)
