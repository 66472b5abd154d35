"""One main loop, and the means to write it as a table and to know it again."""

import io

import numpy as np
import pytest

import branchsim as bs
from tests.measurements.laboratory import loop

X, S, UP = loop(scanning=False)
PSI = 6894.757293168
P = X * bs.Fluid("mercury").washburn  # in MPa, for a median radius of 1 µm
RH = np.exp(-X * 14.4 / 135.03)  # for 10 nm
V, STEPS, NONE = 0.2 * S, np.diff(0.2 * S, prepend=0), np.full(len(X), np.nan)
OTHER = np.interp(X * 2.2, X[UP], S[UP]) * UP + np.interp(X * 2.2, X[::-1][:15], S[::-1][:15]) * ~UP
HALVES = P[UP], V[UP], [*P[~UP], np.nan], [*V[~UP], np.nan]


def table(header, *columns, separator=","):
    def cell(value):
        return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.6g}"

    rows = [separator.join(map(cell, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def read(text, **flags):
    return bs.read_measurements(io.StringIO(text), **flags)


def twice(values, second=None):
    return [*values, *(values if second is None else second)]


def assert_is_the_loop(data, median=1e-6, rows=slice(None), **flags):
    fluid = data._conditions(**flags).fluid
    radii = fluid.washburn / (data._drive * data._pascals(fluid))
    assert radii == pytest.approx(median / X[rows], rel=1e-3)
    assert abs(np.corrcoef(data.saturation, S[rows])[0, 1]) > 0.99999
    assert data.drying.tolist() == UP[rows].tolist()
