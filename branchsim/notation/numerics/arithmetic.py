"""One step of arithmetic, with a running bound on its error.

Floats hold sizes from about 1e-308 to 1e308. A result outside that range becomes 0 or infinite,
and is called *lost*. A lost number may be added to a larger one, or go through any other step whose
result does not depend on its true size. Every other use of it gives NaN.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from branchsim.notation.operations import OPERATIONS, SPECIAL_FUNCTIONS, STEPS

EPSILON = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)
NEGLIGIBLE = 1e-80
"""A lost number may be scaled up until its error is this large."""

_HAVE_TRUE_ZEROS = ("ndtri", "erfinv", "lambertw")
_MAY_UNDERFLOW = ("*", "/", "^", "pow", "exp", "erfc", *SPECIAL_FUNCTIONS.keys() - _HAVE_TRUE_ZEROS)
_MAY_OVERFLOW = (*_MAY_UNDERFLOW, "+", "-", "expm1", "sinh", "cosh")


class Bounded(NamedTuple):
    """Values, and bounds on their errors.

    The error of an infinite value is that of its reciprocal. So 1/0 is infinite with no error,
    and exp(800) is infinite with an error of ``TINY``.
    """

    value: Any
    error: Any = 0.0

    def is_swamped(self) -> Any:
        """Whether the error is so large that the value may be 0, or an infinite one finite."""
        return (self.error > 0) & (np.isinf(self.value) | (np.abs(self.value) <= self.error))

    def is_lost(self) -> Any:
        """Whether underflow or overflow has left nothing of the value."""
        return self.is_swamped() & (self.error < NEGLIGIBLE)


def propagated(operation: str, arguments: Sequence[Bounded]) -> Bounded:
    """The result of an operation, or NaN where it depends on a lost number.

    Its error is that of its own rounding, plus how far the error of each argument can shift it.
    """
    result = OPERATIONS[operation](*[argument.value for argument in arguments])
    shifts = [_shift(operation, arguments, place, result) for place in range(len(arguments))]
    error = sum(shifts, _own_rounding(operation, arguments, result))
    size = np.abs(result)
    if ((size > error + TINY) & (size < np.inf)).all():
        return Bounded(result, error)

    loss = TINY * _leaves_range(operation, arguments, result)
    error = np.where(np.isinf(result), sum(shifts), error) + loss
    for argument, shift in zip(arguments, shifts, strict=True):
        loss = loss + np.where(argument.is_lost(), shift, 0)
    is_swamped = Bounded(result, error).is_swamped()
    return Bounded(
        np.where(is_swamped & (loss >= NEGLIGIBLE), np.nan, result),
        # What mere rounding has swamped, such as (1 − x)⁸ at x = 1, must not pass for lost.
        np.where(is_swamped & (loss == 0), np.maximum(error, NEGLIGIBLE), error),
    )


def _shift(operation: str, arguments: Sequence[Bounded], place: int, result: Any) -> Any:
    """How far the result moves if one argument is at an end of its error, or at 0 between them."""
    values, (value, error) = [argument.value for argument in arguments], arguments[place]
    if not np.count_nonzero(error):
        return 0.0
    has_infinity = np.isinf(result).any()
    if operation in ("+", "-", "*") and not has_infinity:
        return error * np.abs(values[1 - place]) if operation == "*" else error
    others = [value + error, value - error]
    if np.any(is_swamped := arguments[place].is_swamped()):
        nearest = np.where(np.isinf(value), np.sign(value) / error, 0)
        others.append(np.where(is_swamped, nearest, value))
    shift: Any = 0.0
    for other in others:
        moved = OPERATIONS[operation](*values[:place], other, *values[place + 1 :])
        distance = moved - result
        if has_infinity:
            distance = np.where(np.isinf(result), 1 / moved, distance)
        shift = np.fmax(shift, np.abs(distance))  # an end outside the domain is passed over
    return shift


def _own_rounding(operation: str, arguments: Sequence[Bounded], result: Any) -> Any:
    """The part of the error that shifting one argument at a time does not show."""
    if operation in ("==", "!="):
        left, right = arguments
        return 1.0 * Bounded(left.value - right.value, left.error + right.error).is_swamped()
    if operation in (*STEPS, "neg"):
        return 0.0
    error = EPSILON * np.abs(result)
    if operation == "*":
        return error + arguments[0].error * arguments[1].error
    if operation == "binomial":  # SciPy loses digits where n is nearly a whole number
        n = arguments[0].value
        error = error / np.where(n % 1, np.abs(n - np.round(n)), 1)
    if operation == "besselj":  # near a zero, its error is that of the waves around it
        order, x = (np.abs(argument.value) for argument in arguments)
        error = error + EPSILON * (x > order)
    if operation in ("ln gamma", "ln besseli"):
        return 64 * (error + EPSILON * (1 + sum(np.abs(one.value) for one in arguments)))
    if operation in SPECIAL_FUNCTIONS:  # they pass through the logarithm of Γ
        # At infinity they give their limits exactly, as Φ gives 1.
        sizes = [np.nan_to_num(np.abs(argument.value), posinf=0) for argument in arguments]
        return error * (64 + 8 * sum(size * np.log(2 + size) for size in sizes))
    return error


def _leaves_range(operation: str, arguments: Sequence[Bounded], result: Any) -> Any:
    """Whether this step underflows or overflows. A true 0 or ∞ comes of a true 0 or ∞."""
    has_left = np.isinf(result) & (operation in _MAY_OVERFLOW)
    has_left |= (np.abs(result) < TINY) & (operation in _MAY_UNDERFLOW)
    if operation == "binomial":  # it is also 0 past the ends of a row of Pascal's triangle
        has_left &= (result != 0) | (arguments[0].value % 1 + arguments[1].value % 1 != 0)
    for argument in arguments:
        is_ordinary = np.isfinite(argument.value) & (argument.value != 0)
        has_left &= is_ordinary | argument.is_lost()
    return has_left
