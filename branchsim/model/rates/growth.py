"""Refusing rates with which trees could grow without end, at any size."""

import math
from collections.abc import Mapping

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray
from branchsim.model.profile import Profile, Written
from branchsim.model.rates.bounds import bounds
from branchsim.model.tabulation import END

# Rates that balance in decimals may miss by a rounding error in floats.
_ROUNDING = 1e-14
_PROBES = 100_000
_DIPS = 64
_SUSPECTS = 1024


def check_constants(rates: Mapping[int, float], shown: str) -> None:
    """Refuse constant rates unless dead ends outweigh new branches."""
    ends = rates.get(1, 0.0)
    births = math.fsum((z - 2) * rate for z, rate in rates.items() if z > 2)
    if ends - births <= _ROUNDING * ends:
        raise _endless(shown, ends, births)


def _endless(shown: str, ends: float, births: float, sizes: str = "", at: str = "") -> InputError:
    there = " there" if sizes else ""
    otherwise = ", or lower the other rates" if births else ""
    return InputError(
        f"{shown} makes trees grow without end{sizes}: {at}dead ends ({ends:g}) must outweigh new "
        f"branches ({births:g}).\nRaise the rate for z = 1 above {births:g}{there}{otherwise}."
    )


class Balance:
    """The balance of dead ends against new branches, at every size.

    Calling it gives all of a medium's rates at some values of F, with a row for each z.
    """

    def __init__(self, rates: Mapping[int, float | Profile], shown: str) -> None:
        self.rates, self.shown = rates, shown
        self._gain = np.array([2.0 - z for z in rates])

    def __call__(self, f: FloatArray) -> FloatArray:
        return np.array([r(f) if callable(r) else np.full(f.shape, r) for r in self.rates.values()])

    def net(self, values: FloatArray) -> FloatArray:
        """Σ (2 − z) λ_z."""
        return np.einsum("z,z...->...", self._gain, values)  # type: ignore[no-any-return]

    def checked(self, f: FloatArray) -> FloatArray:
        """The rates at these sizes, refused if one is invalid or if trees would not end."""
        values = self(f)
        for z, row in zip(self.rates, values, strict=True):
            if (wrong := ~((row >= 0) & (row < np.inf))).any():
                at = np.argmin(np.where(wrong, abs(f - np.median(f[wrong])), np.inf))
                raise InputError(
                    f"{self.shown} has the rate {row.flat[at]:g} for z = {z} at F = "
                    f"{f.flat[at]:.6g}.\nGive rates that are finite and not negative at any F."
                )
        if (wrong := self._margin(values) <= 0).any():
            raise self._refusal(f.ravel(), wrong.ravel())
        return values

    def check(self, knots: FloatArray, between: bool) -> None:
        """Refuse rates with which trees would grow without end at some size.

        ``knots`` are the corners of the rates' tables. With ``between``, the sizes between them are
        searched too, as functions need.
        """
        if not between:
            self.checked(knots[:-1])
            return
        shells = 2.0 ** -np.arange(17, 41)
        grid = np.concatenate([np.arange(1, _PROBES) / _PROBES, shells, 1 - shells, knots])
        grid = np.unique(grid[(grid >= END) & (grid <= 1 - END)])
        net = self.net(self.checked(grid))
        self._check_ends(net)
        self._check_spikes()
        # Between two probes the balance may still touch 0, so follow the deepest dips down.
        dips = np.flatnonzero((net[1:-1] < net[:-2]) & (net[1:-1] <= net[2:])) + 1
        dips = dips[np.argsort(net[dips])[:_DIPS]]
        left, right, rows = grid[dips - 1], grid[dips + 1], np.arange(len(dips))
        for _ in range(16 if len(dips) else 0):
            f = np.linspace(left, right, 17, axis=1)
            lowest = self.net(self.checked(f)).argmin(axis=1).clip(1, 15)
            left, right = f[rows, lowest - 1], f[rows, lowest + 1]
        touches_zero = self.net(self(left)) <= _ROUNDING * net[dips].clip(net.mean())
        for f in left[touches_zero]:
            raise self._refusal(np.array([f]), np.array([True]))

    def _check_spikes(self) -> None:
        """Halve every range in which the bounds of the expressions leave room for a fault."""
        left, right = np.array([[END**2], [np.nextafter(1, 0)]])
        for _ in range(75):
            low, high = np.swapaxes([_range(r, left, right) for r in self.rates.values()], 0, 1)
            least = self._margin(np.where(self._gain[:, None] > 0, low, high))
            room = np.fmin(least, np.where(low < 0, low, np.inf).min(axis=0))
            # Bounds that are merely loose come ever closer to 0, and a true fault does not.
            suspects = min(_SUSPECTS, np.count_nonzero(room <= 0))
            worst = np.argsort(room)[:suspects]
            left, right = left[worst], right[worst]
            middle = (left + right) / 2
            if not (split := (left < middle) & (middle < right)).any():
                return
            left, middle, right = left[split], middle[split], right[split]
            self.checked(middle[(middle >= END) & (middle <= 1 - END)])
            if (spent := self._margin(self(middle)) <= 0).any():
                raise self._refusal(middle, spent)
            left, right = np.append(left, middle), np.append(middle, right)

    def _check_ends(self, net: FloatArray) -> None:
        """A function need have no value at 0 and 1, but its balance may not run out there."""
        for end in (0, 1):
            f = np.array([float(end)])
            try:
                spent = self._margin(self(f)) <= 0
            except InputError:
                continue
            if spent[0] and net[-end] < 1e-2 * net.mean():
                raise self._refusal(f, spent)

    def _margin(self, values: FloatArray) -> FloatArray:
        with np.errstate(invalid="ignore"):
            return np.asarray(self.net(values) - _ROUNDING * values[0])

    def _refusal(self, f: FloatArray, wrong: np.typing.NDArray[np.bool_]) -> InputError:
        """The error for endless trees, which names the first range of sizes at fault."""
        first = float(f[wrong].min())
        sound = np.concatenate([[0], f[~wrong], [1]])
        below, above = sound[sound <= first].max(), sound[sound >= first].min()
        at = float(np.median(f[wrong & (f >= below) & (f <= above)]))
        if self._margin(self(np.array([at])))[0] > 0:
            at = first
        low, high = self._border(at, below), self._border(at, above)
        digits = 6 if high - low > 1e-4 or high - low < 1e-6 * END else 13
        low_text, high_text = (f"{round(size, digits):.13g}" for size in (low, high))
        values = self(np.array([at]))[:, 0] * self._gain
        ends, births = values.clip(0).sum(), abs(values.clip(max=0).sum())
        if low_text == high_text:
            return _endless(self.shown, ends, births, f" at F = {low_text}")
        sizes = f" at sizes from F = {low_text} to {high_text}"
        return _endless(self.shown, ends, births, sizes, f"at F = {at:.{digits}g}, ")

    def _border(self, wrong: float, sound: float) -> float:
        """Where the rates go wrong, by bisection between a faulty size and a sound one."""
        for _ in range(50):
            middle = (wrong + sound) / 2
            if not END <= middle <= 1 - END:
                return round(middle)
            spent = self._margin(self(np.array([middle])))[0] <= 0
            wrong, sound = (middle, sound) if spent else (wrong, middle)
        return wrong


def _range(rate: float | Profile, left: FloatArray, right: FloatArray) -> FloatArray:
    """The least and the greatest value of a rate in each range of F.

    Only an expression can be bounded. Any other function is taken at the range's ends.
    """
    if not isinstance(rate, Profile):
        return np.full((2, len(left)), rate)
    if isinstance(written := rate.function, Written):
        ends = written.variables(left), written.variables(right)
        return np.array(bounds(written.expression._tree, ends))
    return np.sort([rate(f.clip(END, 1 - END)) for f in (left, right)], axis=0)
