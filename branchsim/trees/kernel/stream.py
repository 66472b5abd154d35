"""NumPy's random numbers, draw for draw, in a form that the compiler can inline.

A call into NumPy for each number would be nearly half of a run. So a stream is the state of PCG64
as plain integers, and each draw gives a number and the stream that follows it. Where that would not
give NumPy's numbers, the stream is NumPy's generator itself.
"""

import math
from decimal import Context, Decimal, localcontext
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy import int32, int64, uint32, uint64
from numpy.random import PCG64, Generator

from branchsim._jit import PART, inlined
from branchsim._types import FloatArray, IntArray
from branchsim.trees.kernel.llvm import likely, next_word

Stream = Any
"""PCG64's ``State``, or a ``Generator``."""

TICKS = 2**53
"""The values that a uniform number can take."""

_TAIL_TEXT = "7.6971174701310497140446280481"
_TAIL = float(_TAIL_TEXT)
"""Where the tail starts if 256 layers of equal area are to cover exp(−x) exactly."""


def _ziggurat() -> tuple[FloatArray, IntArray, FloatArray]:
    """Marsaglia and Tsang's layers under exp(−x): the base with the tail, then from the top down.

    For each: x per unit of a 53-bit draw, the draw below which x surely lies under the curve, and
    the height of its floor. The base has the curve's summit in place of a floor.
    """
    with localcontext(Context(prec=30)):
        ends = [Decimal(_TAIL_TEXT)]
        floors = [(-ends[0]).exp()]
        area = (ends[0] + 1) * floors[0]
        while len(ends) < 255:
            floors.append(floors[-1] + area / ends[-1])
            ends.append(-floors[-1].ln())
        widths = [ends[0] + 1, *reversed(ends)]
        covered = [ends[0], Decimal(0), *widths[1:-1]]
        sure = [
            2 * int(2**52 * under / width) for under, width in zip(covered, widths, strict=True)
        ]
    return np.array(widths, float) / 2**53, np.array(sure), np.array([1, *floors[::-1]], float)


_WIDTH, _SURE, _FLOOR = _ziggurat()


def stream_of(rng: Generator) -> Stream:
    """The numbers that ``rng`` would give next."""
    return _halves(rng) if type(rng.bit_generator) is PCG64 and _follows_numpy() else rng


def go_on_from(stream: Stream, rng: Generator) -> None:
    """Make ``rng`` give the numbers that a stream of its own would give next."""
    if stream is not rng:
        state: Any = rng.bit_generator.state
        state["state"]["state"] = int(stream[0]) << 64 | int(stream[1])
        rng.bit_generator.state = state


def _halves(rng: Generator) -> Stream:
    state = rng.bit_generator.state["state"]
    return tuple(uint64(half) for name in ("state", "inc") for half in divmod(state[name], 2**64))


@cache
def _follows_numpy() -> bool:
    """Runs the code below as plain Python. With this seed, the draws take every branch."""
    rng = Generator(PCG64(0))
    try:
        stream = _halves(rng)
    except (KeyError, TypeError, OverflowError):
        return False
    for _ in range(500):
        length, stream = exponential(stream)
        share, stream = uniform(stream)
        if not (
            math.isclose(length, rng.standard_exponential(), rel_tol=1e-15)
            and share == rng.random()
        ):
            return False
    return True


def tick(stream: Stream) -> tuple[int64, Stream]:
    """A uniform number, as its whole count of 1 / TICKS."""
    word, stream = next_word(stream)
    return int64(word >> uint64(11)), stream


def uniform(stream: Stream) -> tuple[float, Stream]:
    word, stream = next_word(stream)  # by way of tick, every kernel would take longer to compile
    return int64(word >> uint64(11)) * (1 / TICKS), stream


def exponential(stream: Stream) -> tuple[float, Stream]:
    """A point in a random layer, taken if it lies under the curve. 98% surely do."""
    while True:
        word, stream = next_word(stream)
        layer, along = word >> uint64(3) & uint64(255), int64(word >> uint64(11))
        x = along * _WIDTH[layer]
        if likely(along < _SURE[layer]):
            return x, stream
        up, stream = uniform(stream)
        if layer == 0:
            return _TAIL - math.log1p(-up), stream
        if _FLOOR[layer] + up * (_FLOOR[layer - uint64(1)] - _FLOOR[layer]) < math.exp(-x):
            return x, stream


def _compile(own: Any, numpys: Any) -> None:
    def by_type(stream):  # type: ignore[no-untyped-def]
        return own if isinstance(stream, types.UniTuple) else numpys

    overload(own, strict=False, jit_options=PART | {"forceinline": True})(by_type)


_compile(uniform, lambda stream: (stream.random(), stream))
_compile(tick, lambda stream: (int64(stream.random() * TICKS), stream))
_compile(exponential, lambda stream: (stream.standard_exponential(), stream))


_SECTORS = 512
_SECTOR = 2 * math.pi / _SECTORS
_COS, _SIN = (np.array([f(k * _SECTOR) for k in range(_SECTORS)]) for f in (math.cos, math.sin))


@inlined
def normals(stream: Stream) -> tuple[float, float, Stream]:
    """Two standard normals: a uniform direction, and half the squared radius is exponential."""
    half_square, stream = exponential(stream)
    turn, stream = uniform(stream)
    sector = int32(turn * _SECTORS)
    # The rest of the angle is so small that these series are within 1e-13.
    rest, radius = (turn * _SECTORS - sector - 0.5) * _SECTOR, math.sqrt(2 * half_square)
    square = rest * rest
    x, y = (
        radius * (1 - square * (1 / 2 - square * (1 / 24))),
        radius * rest * (1 - square * (1 / 6)),
    )
    cos, sin = _COS[uint32(sector)], _SIN[uint32(sector)]
    return x * cos - y * sin, x * sin + y * cos, stream
