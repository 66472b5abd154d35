"""How far from the truth is the best constant α, and when would a laboratory notice?

Every medium here has α = 0.2. Either its sizes are correlated, or its dead ends depend on size.
"""

import warnings
from itertools import pairwise

import numpy as np
from _common import SEED, confirmed, options, publish, s_n_at
from scipy import optimize, special, stats

import branchsim as bs
from branchsim.pages.plots import BLUE, GREEN, GREY, VERMILION

ALPHA = 0.2
CORRELATIONS = [-0.9, -0.7, -0.5, -0.25, 0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95]
CONTRASTS = [1 / 100, 1 / 30, 1 / 10, 1 / 3, 1, 3, 10, 30, 100]

# The laboratory's sample has a lognormal PSD and κ = 1. Radii are in standard deviations of ln r.
TURNS = [3, -3, 3, -1, 1.5, -3]
RADII = np.concatenate(
    [TURNS[:1], *(np.linspace(a, b, round(4 * abs(b - a)) + 1)[1:] for a, b in pairwise(TURNS))]
)
PRESSURES = 5e3 * np.exp(-0.6 * RADII)
F_C = special.ndtr(RADII)
LEVEL, POWER, NOISE = 0.05, 0.8, 0.01
FITTED = 9  # α, κ, two end saturations and the five parameters of the widest family


def with_contrast(contrast: float) -> bs.Medium:
    """The net rate of dead ends, 1/c(F), grows by this factor from the smallest pore up."""
    shape = contrast ** ((np.arange(1000) + 0.5) / 1000 - 0.5)
    scale = optimize.brentq(lambda a: np.mean(a * shape / (1 + a * shape)) - ALPHA, 1e-6, 1e3)
    return bs.Medium({1: f"1+{scale:.6g}*{contrast:.6g}**(F-0.5)", 3: 1})


def best_alpha(s_n: np.ndarray) -> tuple[float, float]:
    """The constant α with the least squared error when F_c is known, and its worst error."""

    def errors(alpha: float) -> np.ndarray:
        return bs.theory.exact_s_n(alpha, [1, *F_C])[1:] - s_n

    best = optimize.minimize_scalar(lambda a: errors(a) @ errors(a), bounds=(1e-3, 1))
    return float(best.x), float(abs(errors(best.x)).max())


def fitted(s_n: np.ndarray, family: str | None = None) -> bs.Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BranchsimWarning)
        data = bs.Measurements(PRESSURES, 1 - s_n)
        return bs.fit(data, psd=family, trapping="no")


def limit() -> float:
    """The sum of squared residuals, in noise variances, past which a laboratory rejects a fit."""
    return float(stats.chi2.isf(LEVEL, len(F_C) - FITTED))


def power(misfit: float, noise: float) -> float:
    return float(stats.ncx2.sf(limit(), len(F_C) - FITTED, len(F_C) * (misfit / noise) ** 2))


def noticed_below(misfit: float) -> float:
    """The noise at which the laboratory notices a misfit with the chance POWER."""
    return misfit * optimize.brentq(lambda noise: power(1, noise) - POWER, 0.1, 100)


def study(medium: bs.Medium) -> dict:
    s_n = s_n_at(medium, F_C)
    alpha, error = best_alpha(s_n)
    best = fitted(s_n).families[0]
    return {
        "α, PSD known": alpha,
        "worst error": error,
        "α, PSD fitted": best["alpha"],
        "κ": best["kappa"],
        "family": best["family"],
        "RMSE": best["rmse"],
        "noticed below": noticed_below(best["rmse"]),
    }


def with_noise(medium: bs.Medium, row: dict, repeats: int) -> dict:
    """The same laboratory, simulated: how often it rejects the fit, and what it concludes."""
    rng, s_n = np.random.default_rng(SEED), s_n_at(medium, F_C)
    fits = [fitted(s_n + rng.normal(0, NOISE, len(s_n)), row["family"]) for _ in range(repeats)]
    return {
        "fits": repeats,
        "rejected": sum(len(s_n) * (fit.rmse / NOISE) ** 2 > limit() for fit in fits),
        "expected": repeats * power(row["RMSE"], NOISE),
        "median α": float(np.median([fit.families[0]["alpha"] for fit in fits])),
        "intervals that hold 0.2": sum(f.alpha_ci[0] <= ALPHA <= f.alpha_ci[1] for f in fits),
    }


def main() -> None:
    given = options(__doc__, __file__)
    correlations, contrasts = ([0.6], [10]) if given.small else (CORRELATIONS, CONTRASTS)
    media = {
        "correlation": {rho: bs.Medium(correlation=rho) for rho in correlations},
        "contrast": {contrast: with_contrast(contrast) for contrast in contrasts},
    }
    rows = {kind: {x: study(medium) for x, medium in of.items()} for kind, of in media.items()}
    tables = {f"By {kind}": [{kind: x} | row for x, row in rows[kind].items()] for kind in rows}

    chosen, trees = [("correlation", 0.6), ("contrast", 10)], {}
    for kind, x in chosen:
        schedule = bs.Schedule([1, *F_C], steps=1)
        run = confirmed(media[kind][x], schedule, given.trees // 2)
        trees[kind] = x, best_alpha(run.s_n[schedule.turn_index[1:]])[0]
    rho = chosen[0][1]
    tables[f"ρ = {rho}, with noise of {NOISE}"] = [
        with_noise(media["correlation"][rho], rows["correlation"][rho], 2 if given.small else 100)
    ]

    def draw(figure) -> None:
        grid = figure.subplots(2, 2, sharex="col", sharey="row")
        for (top, bottom), kind in zip(grid.T, rows, strict=True):
            x = list(rows[kind])
            y = {key: [row[key] for row in rows[kind].values()] for key in rows[kind][x[0]]}
            top.axhline(ALPHA, color=GREY, ls="--", label="true α")
            top.plot(x, y["α, PSD known"], color=BLUE, label="best α, PSD known")
            top.plot(x, y["α, PSD fitted"], color=VERMILION, label="best α, PSD and κ fitted")
            top.plot(*trees[kind], "o", color=BLUE, label="trees")
            bottom.plot(x, y["RMSE"], color=VERMILION, label="misfit, PSD and κ fitted")
            for noise, style in [(NOISE, "-."), (NOISE / 2, ":")]:
                label = f"noticed above this, with noise of {noise}"
                bottom.axhline(noise / noticed_below(1), color=GREEN, ls=style, label=label)
        grid[0, 0].set(ylabel="α", ylim=(0, None))
        grid[1, 0].set(xlabel="correlation ρ", ylabel="RMSE in $s_n$", ylim=(0, None))
        grid[1, 1].set(xlabel="contrast in the net rate of dead ends", xscale="log")
        grid[0, 1].legend()
        grid[1, 1].legend(loc="upper center")

    publish(given.out, tables, draw, (7.2, 5.2))


if __name__ == "__main__":
    main()
