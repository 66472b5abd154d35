"""s_n along one pressure history, for many trial parameters at once.

A pore that fills at p empties at κp, so it is still a relay, and the turning points that the medium
remembers depend on the pressures alone. They are found once. Each trial then costs one value of the
PSD for each point: at p where the pressure rises, and at p/κ where it falls.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.fitting.strips import Strips
from branchsim.theory.scanning import _remembered_turn

LAWS = ("exact", "published")
SNAP_OFF = "snap-off"
MAX_TURNS_PUBLISHED = 20
FAR = 1e4
"""Stands for ln p at zero and at infinite pressure."""

Cumulative = Callable[[FloatArray], FloatArray]
"""F at each ln p, with one row for each trial."""


class History:
    """ln p at each point, from a wet or a dry start."""

    def __init__(self, x: FloatArray, dry: bool) -> None:
        self.x = np.concatenate([[-FAR, FAR if dry else -FAR], x])
        values, rank = np.unique(self.x, return_inverse=True)
        # Any falling function of the pressure has the turning points of F_c.
        self._origin = np.maximum(_remembered_turn(1 - rank / len(values)), 0)
        self._falling = self.x < self.x[self._origin]
        moves = np.flatnonzero(np.diff(self.x))
        ways = np.sign(np.diff(self.x))[moves]
        self.turns = [0, *moves[1:][ways[1:] != ways[:-1]].tolist(), len(self.x) - 1]

    def s_n(self, law: str, f: Cumulative, alpha: FloatArray, log_kappa: FloatArray) -> FloatArray:
        """``law`` is one of ``LAWS`` for the rule inlet, or the exact law of ``SNAP_OFF``.

        ``alpha`` and ``log_kappa`` are columns, with one row for each trial.
        """
        laws = {"exact": self._exact, "published": self._published, SNAP_OFF: self._snap_off}
        return laws[law](f, alpha, log_kappa)[:, 2:]

    def s_n_by_size(self, law: str, strips: Strips, log_kappa: FloatArray) -> FloatArray:
        """The same where ℓ depends on size, for which there is no published law."""
        points = np.arange(len(self.x))
        if law == SNAP_OFF:
            x = self._effective(log_kappa)
            furthest = np.maximum.accumulate(x, axis=1)
            drained = strips.reached(furthest, points, np.zeros_like(points))
            now, then = np.hsplit(strips.narrowest(np.hstack([x, furthest])), 2)
            return np.maximum(drained - (now - then), 0)[:, 2:]
        # Each point's window runs from its own size to that of the turn that it remembers.
        low, high = np.where(self._falling, [self._origin, points], [points, self._origin])
        reached = strips.reached(self.x - log_kappa * self._falling, low, high)
        return self._chained(np.where(self._falling, -1.0, 1.0) * reached)[:, 2:]

    @property
    def reversals(self) -> int:
        return len(self.turns) - 2

    def refuse_if_too_long(self, law: str, remedy: str) -> None:
        if law == "published" and self.reversals > MAX_TURNS_PUBLISHED:
            raise InputError(
                f"the pressure turns back {self.reversals} times, past the limit of "
                f"{MAX_TURNS_PUBLISHED} for --law published.\n{remedy}"
            )

    def _effective(self, log_kappa: FloatArray) -> FloatArray:
        """ln of the pressure that sets F_c, which each point clamps between p and p/κ."""
        low, high = self.x + 0 * log_kappa, self.x - log_kappa
        # Two clamps in a row are one clamp, so each chain of turns folds as in the exact law.
        origin = self._origin
        while origin.any():
            low, high = np.clip(low[:, origin], low, high), np.clip(high[:, origin], low, high)
            origin = origin[origin]
        return np.asarray(low)

    def _snap_off(self, f: Cumulative, alpha: FloatArray, log_kappa: FloatArray) -> FloatArray:
        f_c = f(self._effective(log_kappa))
        f_0 = np.minimum.accumulate(f_c, axis=1)
        psi_n = alpha / ((1 - alpha) * f_0 + alpha)
        # q ln((F_c + q)/(F_0 + q)), in a form that holds at α = 1.
        t = np.maximum((f_c - f_0) * psi_n * (1 - alpha) / alpha, 1e-300)
        return np.asarray(psi_n * (1 - f_0 - (f_c - f_0) * (np.log1p(t) / t)))

    def _exact(self, f: Cumulative, alpha: FloatArray, log_kappa: FloatArray) -> FloatArray:
        f_c = f(self.x - log_kappa * self._falling)
        sign = np.where(self._falling, -1.0, 1.0)
        # A window of no width is a reversal that has not yet crossed the gap from p to κp.
        width = np.maximum(sign * (f_c[:, self._origin] - f_c), 0)
        return self._chained(sign * alpha * width / (1 - (1 - alpha) * width))

    def _chained(self, s_n: FloatArray) -> FloatArray:
        """Add up the windows of each point's remembered turns, doubling the reach at every pass."""
        origin = self._origin
        while origin.any():
            s_n += s_n[:, origin]
            origin = origin[origin]
        return s_n

    def _published(self, f: Cumulative, alpha: FloatArray, log_kappa: FloatArray) -> FloatArray:
        legs = [(slice(a + 1, b + 1), self.x[b] > self.x[a]) for a, b in pairwise(self.turns)]
        f_c = f(self._effective(log_kappa))
        # ψ_n is constant between the values of F_c at the turning points.
        edges = np.sort(np.column_stack([np.zeros(len(f_c)), f_c[:, self.turns]]))
        low, width = edges[:, None, :-1], np.diff(edges)[:, None, :]
        a, psi, s_n = alpha[:, :, None], np.zeros_like(width), np.zeros_like(f_c)
        for leg, rising in legs:
            below = np.clip(f_c[:, leg, None] - low, 0, width)
            # Imbibition is drainage with the phases, and the two sides of F_c, exchanged.
            held, behind = (psi, below) if rising else (1 - psi, width - below)
            bound = a / ((1 - a) * ((1 - held) * behind).sum(axis=2, keepdims=True) + a)
            gain = np.maximum(bound - held, 0) * (1 if rising else -1)
            s_n[:, leg] = (psi * width + gain * (width - behind)).sum(axis=2)
            psi = psi + gain[:, -1:] * (behind[:, -1:] < width / 2)
        return s_n


def with_trapping(
    s_n: FloatArray, share: FloatArray, power: FloatArray, bend: FloatArray
) -> FloatArray:
    """s_n if a share of the most that was ever reached stays behind.

    This is no part of the theory. It only takes up the gap in a loop that does not close: in step
    with the retreat if ``power`` is 1, and as a floor under it if ``power`` is large. ``share``
    holds after full drainage. After less, it is the same if ``bend`` is 0, and Land's if it is 1.
    """
    most = np.maximum(np.maximum.accumulate(s_n, axis=1), 1e-12)
    share = share / (share + (1 - share) * most**bend)
    free, trapped = np.clip(s_n / most, 0, 1) ** power, share**power
    return np.asarray(most * (free + trapped * (1 - free)) ** (1 / power))
