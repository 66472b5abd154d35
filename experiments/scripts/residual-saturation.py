"""How does the residual saturation under snap-off depend on the initial one, beside Land's curve?

Land's curve is s_r = s_i / (1 + C s_i). Each medium gets the C that matches it after full drainage.
"""

import numpy as np
from _common import confirmed, options, publish

import branchsim as bs
from branchsim.pages.plots import GREY, colour

PANELS = {
    "Constant α": {f"α = {alpha}": bs.Medium.from_alpha(alpha) for alpha in (0.05, 0.2, 0.5)},
    "Other media": {
        "ρ = 0.8": bs.Medium(correlation=0.8),
        "ℓ = 0.2 + 1.8 F": bs.Medium(ell="0.2+1.8*F"),
        "ℓ = 2 − 1.8 F": bs.Medium(ell="2-1.8*F"),
    },
}


def deeper_and_deeper(depths: np.ndarray) -> bs.Schedule:
    """Snap-off remembers only the deepest drainage, so one schedule serves for every depth."""
    return bs.Schedule([1, *(turn for depth in depths for turn in (depth, 1))], steps=1)


def initial_and_residual(result: bs.Run | bs.Prediction) -> tuple[np.ndarray, np.ndarray]:
    s_n = result.s_n[result.turn_index]
    return s_n[1::2], s_n[2::2]


def land(s_i: np.ndarray, largest: float) -> np.ndarray:
    return s_i / (1 + (1 / largest - 1) * s_i)


def main() -> None:
    given = options(__doc__, __file__)
    fine = deeper_and_deeper(np.linspace(1, 0, 11 if given.small else 101)[1:] ** 2)
    coarse = deeper_and_deeper(np.linspace(1, 0, 7)[1:] ** 2)
    laws, trees, rows = {}, {}, []
    for name, medium in (pair for media in PANELS.values() for pair in media.items()):
        law = bs.predict(medium, fine, rule="snap-off")
        s_i, s_r = laws[name] = initial_and_residual(law)
        trees[name] = initial_and_residual(confirmed(medium, coarse, given.trees // 2, "snap-off"))
        half = float(np.interp(0.5, s_i, s_r))
        rows.append({
            "medium": name,
            "α": medium.alpha,
            "residual from s_i = 1": s_r[-1],
            "by trees": trees[name][1][-1],
            "from s_i = 0.5": half,
            "Land, from 0.5": land(0.5, s_r[-1]),
            "Land's widest excess": (land(s_i, s_r[-1]) - s_r).max(),
            "convex": bool((np.diff(np.diff(s_r) / np.diff(s_i)) > -1e-3).all()),
        })  # fmt: skip

    def draw(figure) -> None:
        grid, along = figure.subplots(1, 2, sharey=True), np.linspace(0, 1, 101)
        for axes, (title, media) in zip(grid, PANELS.items(), strict=True):
            for index, name in enumerate(media):
                axes.plot(*laws[name], color=colour(index), label=name)
                axes.plot(*trees[name], "o", color=colour(index))
                axes.plot(along, land(along, laws[name][1][-1]), "--", color=colour(index), lw=0.8)
            axes.plot([], "--", color=GREY, lw=0.8, label="Land's curve to the same end")
            axes.set(xlabel="initial saturation $s_i$", title=title, ylim=(0, 1))
            axes.legend(loc="upper left")
        grid[0].set(ylabel="residual saturation $s_r$")

    publish(given.out, {"Residual saturation under snap-off": rows}, draw, (7.2, 3.5))


if __name__ == "__main__":
    main()
