"""The kernel's stream is NumPy's, draw for draw."""

import numba
import numpy as np
import pytest
from numpy.random import PCG64, Generator
from scipy import stats

import branchsim as bs
from branchsim.trees.kernel import llvm, stream
from branchsim.trees.kernel.stream import exponential, normals, uniform


@numba.njit
def exponentials_then_uniforms(source, out):
    for i in range(out.shape[1]):
        out[0, i], source = exponential(source)
    for i in range(out.shape[1]):
        out[1, i], source = uniform(source)
    return source


def assert_as_numpy(make, count):
    ours, theirs, out = make(), make(), np.empty((2, count))
    source = stream.stream_of(ours)
    assert isinstance(source, tuple)
    stream.go_on_from(exponentials_then_uniforms(source, out), ours)
    assert np.array_equal(out, [theirs.standard_exponential(count), theirs.random(count)])
    assert ours.bit_generator.state == theirs.bit_generator.state
    return out


def about_to_give(word, seed):
    """A generator whose next 64 bits are these: a state's low half, if its high half is 0."""
    bits = PCG64(seed)
    state = bits.state
    before = (word - state["state"]["inc"]) * pow(llvm._MULTIPLIER, -1, 2**128)
    state["state"]["state"] = before % 2**128
    bits.state = state
    return Generator(bits)


def test_millions_of_draws_are_numpys_the_tail_included():
    lengths, _ = assert_as_numpy(lambda: Generator(PCG64(1)), 3_000_000)
    assert (lengths > stream._TAIL).sum() > 1000


def test_every_layer_of_the_ziggurat_ends_just_where_numpys_does():
    assert about_to_give(12345, 0).bit_generator.random_raw() == 12345
    for layer, sure in enumerate(stream._SURE.tolist()):
        for along in {max(sure - 1, 0), sure, (sure + 2**53) // 2, 2**53 - 1}:
            word = along << 11 | layer << 3
            assert_as_numpy(lambda: about_to_give(word, layer), 2)  # noqa: B023


def test_the_normals_are_standard_and_independent():
    @numba.njit
    def fill(source, out):
        for i in range(len(out)):
            out[i, 0], out[i, 1], source = normals(source)

    out = np.empty((200_000, 2))
    fill(stream.stream_of(np.random.default_rng(1)), out)
    assert stats.kstest(out, "norm").pvalue.min() > 1e-4
    assert stats.kstest(np.arctan2(*out.T), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-4
    rng = np.random.default_rng(1)
    radius, angle = np.sqrt(2 * rng.standard_exponential()), 2 * np.pi * (rng.random() - 1 / 1024)
    assert out[0] == pytest.approx(radius * np.array([np.cos(angle), np.sin(angle)]), abs=1e-12)


def test_tables_that_miss_numpys_numbers_are_not_used_and_the_run_is_the_same(monkeypatch):
    def run():
        return bs.simulate(trees=3000, seed=1, jobs=1).to_json()

    usual = run()
    monkeypatch.setattr(stream, "_WIDTH", stream._WIDTH * (1 + 1e-14))
    monkeypatch.setattr(stream, "_follows_numpy", stream._follows_numpy.__wrapped__)
    assert isinstance(stream.stream_of(np.random.default_rng(1)), Generator)
    monkeypatch.setattr(stream, "_follows_numpy", lambda: False)
    assert run() == usual
