"""Exact sums of floats of any magnitude, as integers.

Every float is a whole multiple of 2⁻¹⁰⁷⁵. Written in base 2²⁶, that multiple has three digits in a
row and zeros elsewhere. Each place is summed apart, with no carrying, so that values may be added
and taken out again in any order. Few of the places are ever used, and only those are kept.
"""

from collections.abc import Mapping

import numpy as np

from branchsim import _jit
from branchsim._types import FloatArray, IntArray

DIGIT_BITS = 26
"""This leaves room for 2³⁷ values in a sum, which is more than a group of the longest run."""
PLACES = 81
SIZES_PER_OCTAVE = 4
SIZES_PER_PLACE = DIGIT_BITS * SIZES_PER_OCTAVE
"""Magnitudes are also counted, in classes that their leading bits tell apart."""

_FRACTION_BITS = 52
_SIZE_SHIFT = _FRACTION_BITS - 2
_LEAST_EXPONENT = -1075
_MAGNITUDE = 2**63 - 1
_FRACTION = 2**_FRACTION_BITS - 1
_DIGIT = 2**DIGIT_BITS - 1


def places_of(bits: IntArray) -> range:
    """The places that the digits of these floats fall in. There are none if all are 0."""
    least, greatest = _extremes(bits.ravel())
    first, last = ((size >> _SIZE_SHIFT) // SIZES_PER_PLACE for size in (least, greatest))
    return range(first, last + 3) if greatest else range(0)


def least_in(sizes: IntArray) -> FloatArray:
    """The smallest magnitude in each of these classes. It is not finite for inf and NaN."""
    return (sizes.astype(np.int64) << _SIZE_SHIFT).view(np.float64)


def as_floats(sums: Mapping[int, IntArray], shape: tuple[int, ...], exponent: int) -> FloatArray:
    """Sums by place, as floats in units of 2 to the ``exponent``."""
    total = np.zeros(shape)
    for place in sorted(sums):
        total += np.ldexp(sums[place], place * DIGIT_BITS + _LEAST_EXPONENT - exponent)
    return total


@_jit.filling
def _extremes(bits: IntArray) -> tuple[int, int]:
    """The least and the greatest magnitude other than 0. Their bits sort as their values do."""
    least, greatest = _MAGNITUDE, 0
    for entry in range(len(bits)):
        size = bits[entry] & _MAGNITUDE
        least = min(least, size if size else _MAGNITUDE)
        greatest = max(greatest, size)
    return least, greatest


@_jit.filling
def add_digits(
    bits: IntArray,
    group: IntArray,
    start: IntArray,
    stop: IntArray,
    first_place: int,
    changes: IntArray,
) -> None:
    """Each row's values hold from its start to its stop.

    ``changes`` runs over groups, steps, columns and places.
    """
    for row in range(len(bits)):
        for column in range(bits.shape[1]):
            value = bits[row, column]
            if value & _MAGNITUDE == 0:
                continue
            exponent = (value & _MAGNITUDE) >> _FRACTION_BITS
            whole = (value & _FRACTION) + (_FRACTION + 1) if exponent else 2 * (value & _FRACTION)
            place, shift = exponent // DIGIT_BITS - first_place, exponent % DIGIT_BITS
            upper = whole >> (DIGIT_BITS - shift)
            digits = ((whole & _DIGIT) << shift) & _DIGIT, upper & _DIGIT, upper >> DIGIT_BITS
            for higher in range(3):
                digit = -digits[higher] if value < 0 else digits[higher]
                changes[group[row], start[row], column, place + higher] += digit
                changes[group[row], stop[row], column, place + higher] -= digit


@_jit.filling
def note_largest(bits: IntArray, tree: IntArray, sizes: IntArray) -> None:
    """Raise each tree's entry to the class of the largest magnitude in its rows, if not 0."""
    for row in range(len(bits)):
        largest = 0
        for column in range(bits.shape[1]):
            largest = max(largest, bits[row, column] & _MAGNITUDE)
        if largest:
            sizes[tree[row]] = max(sizes[tree[row]], largest >> _SIZE_SHIFT)
