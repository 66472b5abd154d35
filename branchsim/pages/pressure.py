"""An axis of capillary pressure for a medium with a PSD, with the pore radius along the top."""

from collections.abc import Iterable

import numpy as np

from branchsim._types import FloatArray
from branchsim.model.medium import Medium
from branchsim.pages.plots import S_N, Panel
from branchsim.reading.units import fitting_unit, unit_factor

Curve = tuple[FloatArray, FloatArray]
"""F_c and s_n along a history."""

_SETTLED = 0.001
"""A curve is drawn until its s_n is this close to the value at the end, F_c = 0 or 1."""


class PressureAxis:
    """An axis that has room for these steps of F_c, and for each law to reach both of its ends."""

    def __init__(self, medium: Medium, steps: FloatArray, laws: Iterable[Curve]) -> None:
        assert medium.psd is not None
        assert medium.fluid is not None
        self._psd, self._fluid = medium.psd, medium.fluid
        shown = np.concatenate([steps, *(_unsettled(*law) for law in laws)])
        shown = shown[np.isfinite(self._pascals(shown))]
        self._low, self._high = shown.min(initial=1), shown.max(initial=0)
        median = float(self._psd.radius(0.5))
        self._unit = fitting_unit(float(self._fluid.pressure(median)), "pressure")
        self._factor, length = (
            unit_factor(self._unit, "pressure", ""),
            fitting_unit(median, "length"),
        )
        product = self._fluid.washburn / self._factor / unit_factor(length, "length", "")
        self._radius = f"$r_c$ ({length})", product

    def __call__(self, f_c: FloatArray) -> FloatArray:
        """The pressure at each F_c, or NaN if it lies off the axis."""
        is_shown = (f_c >= self._low) & (f_c <= self._high)
        return np.where(is_shown, self._pascals(f_c) / self._factor, np.nan)

    def label(self, panel: Panel) -> Panel:
        """The panel, with this axis beneath it and the radius above."""
        panel.set(xlabel=f"$p_c$ ({self._unit})", ylabel=S_N)
        if self._low <= self._high:
            panel.set(xscale="log")
            panel.reciprocal = self._radius
        return panel

    def _pascals(self, f_c: FloatArray) -> FloatArray:
        """NaN stands for zero and infinity, which a logarithmic axis cannot show."""
        p_c = self._fluid.pressure(self._psd.radius(f_c))
        return np.where((p_c > 0) & np.isfinite(p_c), p_c, np.nan)


def _unsettled(f_c: FloatArray, s_n: FloatArray) -> FloatArray:
    """The values of F_c at which s_n can still be told from its value at the nearer end."""
    settled = np.isnan(s_n)
    for end in (0, 1):
        for value in np.unique(s_n[f_c == end]):
            settled |= (f_c.round() == end) & (abs(s_n - value) < _SETTLED)
    return f_c[~settled]
