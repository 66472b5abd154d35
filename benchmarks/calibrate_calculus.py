"""calibrate_claims.py for differential equations, integrals, limits and inequalities.

Small runs are real. A large one is the true curves with the noise that so many trees would leave,
as _endless.py makes it: there the error of the steps is all that can refute a true claim.
"""

import sys
from functools import partial

import numpy as np
from _endless import as_if, real_run
from calibrate_claims import CHAIN, EDGE, HEAVY, LEVEL, main, row

import branchsim as bs

STEEP = {"rates": "1:1", "alpha": 0.02}
SINGULAR = "ds_n/dF_c = −ω q/(F_c (F_c + q))"
BALANCE = "⟨c⟩ ds_n = −(ω/F_c) ⟨d⟩ dF_c"
RATIO = "ds_n/dω = −1"
PROFILE = "∂ψ_n/∂F_c = −ψ_n/(F_c + q)"
AREA = "integral(s_n(x), x, 0, 1) = q ((1 + q) ln(1 + 1/q) − 1)"
TIGHT = "s_n ≤ q (1 − F_c)/(F_c + q)"
# A curve that a user's rule might give, with a kink at F_c = 0.71 and a jump at 0.43.
BROKEN = "ds_n/dF_c = where(F_c > 0.71, 0, −s_n/(where(F_c < 0.43, 1, 0.71) − F_c))"


def broken(f_c):
    return np.where(f_c < 0.43, 1 - f_c, 0.6 * np.maximum(0.71 - f_c, 0))


def check_large(claim, media, trees, steps, s_n, seed):
    run = real_run(bs.Medium(**media), steps)
    truth = {"s_n": s_n(run.f_c)} if s_n else {}
    return bs.check(claim, run=as_if(run, trees, seed, **truth), level=LEVEL).verdict


def large(words, claim, media, trees=10**8, steps=60, s_n=None):
    case = partial(check_large, claim, media, trees, steps, s_n)
    return f"{words}, {steps} steps, scaled", media, {"trees": trees}, case


TRUE = [
    row("singular slope", SINGULAR, CHAIN, trees=300),
    row("differentials", BALANCE, HEAVY, trees=2_000),
    row("ds_n/dω", RATIO, EDGE, trees=300),
    row("ds_n/dω", RATIO, CHAIN, trees=50_000),
    row("slope of ψ_n", PROFILE, CHAIN, trees=5_000, bins=5),
    row("area", AREA, HEAVY, trees=300),
    row("limit", "limit(s_n, α, 1) = 1 − F_c", CHAIN, trees=5_000),
    row("tight inequality", TIGHT, CHAIN, trees=5_000),
    row("singular slope", SINGULAR, CHAIN, tolerance=0.05),
    large("singular slope", SINGULAR, CHAIN),
    large("differentials", BALANCE, STEEP),
    large("singular slope", SINGULAR, STEEP, trees=10**11, steps=9),
    large("ds_n/dω", RATIO, CHAIN),
    large("kink and jump", BROKEN, CHAIN, s_n=broken),
    large("area", AREA, CHAIN),
    large("tight inequality", TIGHT, CHAIN),
]
# Wrong by the tolerance, over a tenth of the leg.
_SLIP = " + where(abs(F_c − 0.35) < 0.05, 0.5, 0)"
FALSE = [
    row("singular slope", SINGULAR + _SLIP, CHAIN, tolerance=0.05),
    row("tight inequality", TIGHT + " − where(F_c == 0.5, 0.05, 0)", CHAIN, tolerance=0.05),
]

if __name__ == "__main__":
    sys.exit(main(TRUE, FALSE, seeds=300))
