"""Do correlated sizes and a size-dependent α give the same loops? If not, what tells them apart?

The truth has correlated sizes and α = 0.2 at every size. Its mimics have independent sizes, and
are given more and more freedom to copy it.
"""

from dataclasses import dataclass

import numpy as np
from _common import confirmed, options, publish, s_n_at
from scipy import optimize

import branchsim as bs
from branchsim.pages.plots import BLACK, BLUE, GREEN, GREY, VERMILION

CORRELATIONS, SHOWN = [-0.5, 0.4, 0.8, 0.95], 0.8
STEPS, CELLS, KNOTS = 20, 400, 11
EDGES = np.linspace(0, 1, CELLS + 1)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
PLACES = (1 - np.cos(np.linspace(0, np.pi, KNOTS))) / 2

# Drain to each F_0 in turn, and wet fully again. These curves fix s_n along every other history.
PAIRS = np.array([(low, now) for low in range(STEPS)[::-1] for now in range(low, STEPS + 1)])
F_0, F_C = PAIRS.T / STEPS
MAIN = (F_0 == F_C) | (F_0 == 0)
MIMICS = {
    "ℓ(F), fitted to the main loop": (1, MAIN),
    "ℓ(F) and λ(F), fitted to all curves": (2, F_C < 1),
    "ℓ(F), λ(F) and the PSD, fitted to all curves": (3, F_C < 1),
}


@dataclass
class Mimic:
    """ln ℓ, ln c and the ln of a factor on the PSD, each joined by lines between the knots."""

    knots: np.ndarray

    def __post_init__(self) -> None:
        rows = np.zeros((3, KNOTS))
        rows.flat[: len(self.knots)] = self.knots
        self.ell, self.c, weight = (np.exp(np.interp(CENTRES, PLACES, row)) for row in rows)
        self.edges = np.concatenate([[0], np.cumsum(weight)])
        self.edges /= self.edges[-1]

    def curves(self) -> np.ndarray:
        """The closed form for independent sizes, which is quick enough to search with."""
        volume, alpha = np.diff(self.edges), self.ell / (self.ell + self.c)
        p = volume / self.ell / (volume / self.ell).sum()
        parts = [volume * alpha, volume * (1 - alpha), p * alpha, p * (1 - alpha)]
        sums = np.pad(np.cumsum(parts, axis=1), [(0, 0), (1, 0)])[:, :: CELLS // STEPS]

        def window(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            first, later, ending, going_on = sums[:, high] - sums[:, low]
            return first + later * ending / (1 - going_on)

        return window(PAIRS[:, 0], np.full(len(PAIRS), STEPS)) - window(*PAIRS.T)

    def own(self, f: np.ndarray) -> np.ndarray:
        """Its own F at the radius where the truth has f."""
        return np.interp(f, EDGES, self.edges)

    def medium(self) -> bs.Medium:
        """Unbranched, since branching matters only through c."""
        at = self.own(CENTRES)
        return bs.Medium(
            {1: lambda f: np.interp(f, at, 1 / self.c)}, lambda f: np.interp(f, at, self.ell)
        )


def closest(truth: np.ndarray, functions: int, rows: np.ndarray, starts: int) -> Mimic:
    def errors(knots: np.ndarray) -> np.ndarray:
        # The faint penalty settles the directions that the curves leave free.
        return np.concatenate([(Mimic(knots).curves() - truth)[rows], 1e-4 * knots])

    tries = np.random.default_rng(0).normal(0, 0.5, (starts, functions * KNOTS))
    found = [optimize.least_squares(errors, x, bounds=(-7, 7), max_nfev=150) for x in tries]
    return Mimic(min(found, key=lambda result: result.cost).x)


def main() -> None:
    given = options(__doc__, __file__)
    rows, shown = [], {}
    for rho in [SHOWN] if given.small else CORRELATIONS:
        truth = s_n_at(bs.Medium(correlation=rho), F_C)
        for name, (functions, fitted) in MIMICS.items():
            mimic = closest(truth, functions, fitted, 1 if given.small else 3)
            gap = s_n_at(mimic.medium(), mimic.own(F_C)) - truth
            rows.append({
                "ρ": rho,
                "mimic": name,
                "its α": mimic.medium().alpha,
                "worst gap, main loop": float(abs(gap[MAIN]).max()),
                "worst gap, scanning": float(abs(gap[~MAIN]).max()),
                "after turning at": float(F_0[~MAIN][abs(gap[~MAIN]).argmax()]),
                "RMS gap": float(np.sqrt(np.mean(gap[F_C < 1] ** 2))),
            })  # fmt: skip
            if rho == SHOWN:
                shown[name] = mimic, gap

    media = {"truth": bs.Medium(correlation=SHOWN), "mimic": next(iter(shown.values()))[0].medium()}
    schedule = bs.Schedule([1, 0.5, 1, 0.25, 1, 0, 1], steps=STEPS)
    laws = {name: bs.predict(medium, schedule) for name, medium in media.items()}
    runs = {name: confirmed(medium, schedule, given.trees) for name, medium in media.items()}
    drained, wetted, middle = schedule.turn_index[3], schedule.turn_index[5] + 15, slice(5, 15)

    def left_behind(result: bs.Run | bs.Prediction) -> np.ndarray:
        """Over 0.25 < F < 0.75: w after drainage to 0.25, and n after imbibition to 0.75."""
        shares = np.array([1 - result.psi_n[drained, middle], result.psi_n[wetted, middle]])
        return shares / shares.mean(axis=1, keepdims=True)

    measured = [
        {
            "medium": name,
            "worst gap in s_n": abs(run.s_n - runs["truth"].s_n).max(),
            "w left, large / small pores": left_behind(run)[0, -1] / left_behind(run)[0, 0],
            "n left, large / small pores": left_behind(run)[1, -1] / left_behind(run)[1, 0],
        }
        for name, run in runs.items()
    ]

    def draw(figure) -> None:
        loops, gaps, profiles = figure.subplots(1, 3)
        for name, colour, style in [("truth", BLACK, "-"), ("mimic", VERMILION, "--")]:
            law, run = laws[name], runs[name]
            loops.plot(law.f_c, law.s_n, style, color=colour, lw=0.9)
            loops.plot(run.f_c[::2], run.s_n[::2], "o", color=colour, ms=2)
            centres = (law.bin_edges[1:] + law.bin_edges[:-1])[middle] / 2
            for exact, found, mark in zip(left_behind(law), left_behind(run), "<>", strict=True):
                profiles.plot(centres, exact, style, color=colour, lw=0.9)
                profiles.plot(centres, found, mark, color=colour)
        gaps.plot([], color=BLACK, label=f"correlated sizes, ρ = {SHOWN}")
        profiles.plot([], "<", color=GREY, label="w left by drainage")
        profiles.plot([], ">", color=GREY, label="n left by imbibition")
        turns = np.unique(F_0)
        for (name, (_, gap)), colour in zip(shown.items(), [VERMILION, BLUE, GREEN], strict=True):
            worst = [abs(gap[turn == F_0]).max() for turn in turns]
            gaps.plot(turns, worst, "--", color=colour, label=name)
        gaps.axhline(0, color=GREY, lw=0.5)
        loops.set(xlabel="$F_c$", ylabel="$s_n$", title="Main loop and scanning curves")
        gaps.set(xlabel="$F_c$ at which wetting begins", ylabel="worst gap in $s_n$")
        gaps.set(title="How far each mimic is off")
        profiles.set(xlabel="$F$", ylabel="share left, over its mean", title="Fluid left behind")
        figure.legend(loc="outside lower center", ncols=3)

    publish(given.out, {"The mimics": rows, f"Trees at ρ = {SHOWN}": measured}, draw, (8, 3.6))


if __name__ == "__main__":
    main()
