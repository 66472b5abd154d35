"""Four things that Numba cannot say, each in plain Python and then in LLVM for compiled code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import lower_builtin, type_callable
from numpy import uint64

State = tuple[uint64, uint64, uint64, uint64]
"""The high and low halves of PCG64's state, and then of its increment."""

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_BIT, _HALF, _WHOLE = map(ir.IntType, (1, 64, 128))
_STATE = types.UniTuple(types.uint64, 4)


def next_word(state: State) -> tuple[uint64, State]:
    """PCG64: a linear congruential step in 128 bits, whose halves are folded and rotated."""
    high, low, more_high, more_low = map(int, state)
    whole = (high << 64 | low) * _MULTIPLIER + (more_high << 64 | more_low)
    high, low = divmod(whole % 2**128, 2**64)
    word = ((high ^ low) << 64 | high ^ low) >> (high >> 58)
    return uint64(word % 2**64), (uint64(high), uint64(low), state[2], state[3])


def _next_word(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    high, low, *halves = (code.extract_value(arguments[0], place) for place in range(4))
    more_high, more_low = (code.zext(half, _WHOLE) for half in halves)
    more = code.or_(code.shl(more_high, _WHOLE(64)), more_low)
    # The old high half comes in last, so that a step waits for one product and one sum.
    whole = code.add(code.mul(code.zext(low, _WHOLE), _WHOLE(_MULTIPLIER)), more)
    upper, low = code.trunc(code.lshr(whole, _WHOLE(64)), _HALF), code.trunc(whole, _HALF)
    high = code.add(upper, code.mul(high, _HALF(_MULTIPLIER % 2**64)))
    folded = code.xor(high, low)
    word = _call(code, "llvm.fshr", folded, folded, code.lshr(high, _HALF(58)))
    state = context.make_tuple(code, _STATE, [high, low, *halves])
    return context.make_tuple(code, signature.return_type, [word, state])


def likely(condition: Any) -> bool:
    """The condition. The compiler then keeps its registers for the case in which it holds."""
    return bool(condition)


def _likely(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    return _call(code, "llvm.expect", arguments[0], _BIT(1))


def trailing_zeros(word: uint64) -> uint64:
    """The place of the lowest bit that is set, or 64."""
    return uint64((int(word) & -int(word)).bit_length() - 1 if word else 64)


def _trailing_zeros(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    return code.cttz(arguments[0], _BIT(0))


def keep_loads_above(_: bool) -> None:
    """Nothing. The compiler takes it for a write to memory, and so moves no load past it."""


def _keep_loads_above(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    shape = ir.FunctionType(ir.VoidType(), [])
    code.call(code.module.declare_intrinsic("llvm.sideeffect", [], shape), [])
    return context.get_dummy_value()


def _call(code: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    shape = ir.FunctionType(kind, [kind] * len(arguments))
    return code.call(code.module.declare_intrinsic(name, [kind], shape), arguments)


def _teach(function: Callable[..., Any], takes: Any, gives: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda argument: gives if argument == takes else None)
    lower_builtin(function, takes)(emit)


_teach(next_word, _STATE, types.Tuple([types.uint64, _STATE]), _next_word)
_teach(likely, types.boolean, types.boolean, _likely)
_teach(trailing_zeros, types.uint64, types.uint64, _trailing_zeros)
_teach(keep_loads_above, types.boolean, types.none, _keep_loads_above)
