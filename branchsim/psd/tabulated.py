"""A measured pore-size distribution: a smooth, monotone curve through a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.psd.families import PSD, bisect
from branchsim.reading.numbers import choice
from branchsim.reading.units import shown

VOLUMES = ("cumulative", "incremental", "density", "log-density")
_NOISE = 0.01  # the share of the volume by which a cumulative column may step backwards


class Tabulated(PSD):
    """F is a monotone cubic in ln r, so that the density is continuous and never negative."""

    def __init__(self, r: FloatArray, f: FloatArray, notes: Sequence[str]) -> None:
        self.notes = tuple(notes)
        self._r, self._f = r, f
        self._smallest, self._largest = float(r[f == 0][-1]), float(r[f == 1][0])
        self._spline = _monotone_cubic(np.log(r), f)

    def __getstate__(self) -> dict[str, Any]:
        return {"_r": self._r, "_f": self._f, "notes": self.notes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the spline again, since one version of SciPy cannot use that of another."""
        vars(self).update(vars(Tabulated(state["_r"], state["_f"], state["notes"])))

    def _at(self, r: FloatArray, order: int) -> Any:
        return self._spline(np.log(np.clip(r, self._smallest, self._largest)), order)

    def _below(self, r: FloatArray) -> FloatArray:
        return np.where(r >= self._largest, 1.0, np.clip(self._at(r, 0), 0, 1))[()]

    def _density(self, r: FloatArray) -> FloatArray:
        outside = (r < self._smallest) | (r > self._largest)
        return np.where(outside, 0.0, np.maximum(self._at(r, 1), 0))[()]

    def _radius(self, f: FloatArray) -> FloatArray:
        return bisect(self, f, self._smallest, self._largest)

    def _table(self) -> tuple[FloatArray, FloatArray]:
        return self._r, self._f

    def __str__(self) -> str:
        radii = (self._smallest, self._largest, float(self.radius(0.5)))
        return "a table, radii from {} to {}, median {}".format(
            *(shown(r, "length") for r in radii)
        )


def _monotone_cubic(x: FloatArray, y: FloatArray) -> Any:
    from scipy.interpolate import PchipInterpolator

    with np.errstate(over="ignore"):  # a step close to underflow
        return PchipInterpolator(x, y)


def table(radii: ArrayLike, volumes: ArrayLike, kind: str = "cumulative") -> PSD:
    """A distribution from radii and volumes, which may come in any order.

    Args:
        radii: The radii, in metres.
        volumes: A volume for each radius, on any scale.
        kind: What the volumes are: ``cumulative`` (from either end), ``incremental`` (in a bin
            around each radius), ``density`` (dV/dr) or ``log-density`` (dV/dlog r).

    Examples:
        >>> round(float(table([1e-7, 1e-6, 1e-5], [0, 30, 40]).cdf(1e-6)), 4)
        0.75
    """
    try:
        r, v = np.array([radii, volumes], dtype=float)
    except (TypeError, ValueError):
        r = v = np.array(np.nan)
    if r.ndim != 1 or not np.isfinite([r, v]).all():
        raise InputError(
            "radii and volumes are not two lists of finite numbers of one length.\n"
            "Give a volume for each radius."
        )
    places = [f"entry {index}" for index in range(len(r))]
    return tabulated(r, v, choice(kind, "kind", VOLUMES), "the table", places, [])


def tabulated(
    r: FloatArray, v: FloatArray, kind: str, source: str, places: Sequence[str], notes: list[str]
) -> PSD:
    """A distribution from radii ``r`` and volumes ``v`` of a given ``kind``.

    ``source`` and ``places`` name the table and its rows in messages. Whatever had to be assumed is
    added to ``notes``.
    """
    for values, what in ((r, "size"), (v, "volume")):
        if (values < 0).any():
            raise InputError(
                f"{source}, {places[int(np.argmax(values < 0))]}: the {what} is negative.\n"
                "Correct it, or delete the row. Sizes are lengths, not their logarithms."
            )
    if (r == 0).any():
        notes.append(f"Left out {places[int(np.argmin(r))]}, since no pore has a size of zero.")
    rows = np.flatnonzero(r > 0)
    # Radii that differ only by rounding would have one logarithm.
    log_r, first, group = np.unique(np.log(r[rows]), return_index=True, return_inverse=True)
    if len(log_r) < 2:
        raise InputError(f"{source} has fewer than two different sizes. Give at least two rows.")
    r, v = r[rows][first], np.bincount(group, v[rows]).astype(float)
    if kind != "incremental":
        v /= np.bincount(group)
    if len(r) < len(rows):
        merged = "added" if kind == "incremental" else "averaged"
        notes.append(f"Volumes at a repeated size are {merged}.")
    if not (np.ptp(v) if kind == "cumulative" else v.any()):
        raise InputError(
            f"{source} holds no volume: every row has the same value.\n"
            "Check the columns, and give --psd-columns or --psd-volume if they were mistaken."
        )

    if kind == "cumulative":
        r, v = _from_cumulative(r, v, source, [places[row] for row in rows[first]], notes)
    elif kind == "incremental":
        padded = np.concatenate([[2 * log_r[0] - log_r[1]], log_r, [2 * log_r[-1] - log_r[-2]]])
        r, v = np.exp((padded[1:] + padded[:-1]) / 2), np.append(0.0, np.cumsum(v))
        notes.append("Each volume fills a bin that reaches halfway, in ln r, to the next sizes.")
    else:
        x = r / r[-1] if kind == "density" else log_r
        v = np.maximum.accumulate(_monotone_cubic(x, v).antiderivative()(x))
    return Tabulated(r, v / v[-1], notes)


def backstep(v: FloatArray) -> FloatArray:
    """How far each value falls short of monotone, as a share of the largest."""
    rising = v if v[-1] >= v[0] else -v
    short: FloatArray = (np.maximum.accumulate(rising) - rising) / (np.abs(v).max() or 1)
    return short


def is_cumulative(r: FloatArray, v: FloatArray) -> bool:
    order = np.argsort(r, kind="stable")
    sizes, volumes = r[order], v[order]
    is_new_size = np.diff(sizes, prepend=-np.inf) > 0
    return bool(backstep(volumes[is_new_size]).max() <= _NOISE)


def _from_cumulative(
    r: FloatArray, v: FloatArray, source: str, places: Sequence[str], notes: list[str]
) -> tuple[FloatArray, FloatArray]:
    short = backstep(v)
    if short.max() > _NOISE:
        raise InputError(
            f"{source}, {places[int(np.argmax(short > _NOISE))]}: the cumulative volume turns "
            f"back, by up to {100 * short.max():.2g}% of the whole.\n"
            "Keep one branch of the data, or give --psd-volume if the column is not cumulative."
        )
    if short.any():
        notes.append(f"Levelled backward steps of up to {100 * short.max():.2g}% of the volume.")
    # A falling column counts from the largest pores, as a porosimeter does.
    way = 1 if v[-1] >= v[0] else -1
    r, v = r[::way], np.maximum.accumulate(v[::way])
    if way < 0:
        notes.append("The volume falls with size, so it is the volume in larger pores.")
    if v[0] > 0:
        side = "below the smallest" if way > 0 else "above the largest"
        notes.append(
            f"{100 * v[0] / v[-1]:.2g}% of the volume lies {side} size, and is put within one more "
            "step of it."
        )
        r, v = np.append(r[0] * (r[0] / r[1]), r), np.append(0.0, v)
    return (r, v) if way > 0 else (r[::-1], v[-1] - v[::-1])
