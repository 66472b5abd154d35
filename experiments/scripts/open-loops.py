"""On two soils whose loops do not close, does snap-off fit as well as the empirical trapping?

Run: python experiments/run.py open-loops

The data are soils 3340 and 4880 of the USDA's UNSODA database, by way of sekika/unsatfit.
"""

import argparse
import math
import os
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import branchsim as bs

SOILS = (3340, 4880)
MODELS = {
    "empirical trapping": ({"trapping": "yes"}, 3),
    "snap-off": ({"rule": "snap-off"}, 0),
    "no trapping": ({"trapping": "no"}, 0),
}
"""Each one's arguments to fit, and the parameters that it adds."""
FAMILY = "bimodal"
"""The family that fit ranks first for both soils under all three."""
FOLDS = 5


def left_out_errors(data, options, folds):
    """Every fifth row is left out and predicted, starting from each of the first rows in turn."""
    errors = []
    for fold in range(folds):
        result = bs.fit(data, psd=FAMILY, hold_out=data.row[fold::FOLDS].tolist(), **options)
        errors.append(result.residuals[result.held_out])
    return np.concatenate(errors)


def draw(axes, soil, data, fits):
    for way, name, symbol in ((data.drying, "drying", "o"), (~data.drying, "wetting", "s")):
        points = data.pressure[way], data.saturation[way]
        axes.plot(
            *points,
            symbol,
            color="#555555",
            mfc="none" if name == "wetting" else None,
            ms=3.5,
            label=name,
        )
    low, high = data.pressure.min(), data.pressure.max()
    head = np.concatenate([np.geomspace(low, high, 300), np.geomspace(high, low, 300)])
    for name, style, shade in (
        ("empirical trapping", "-", "#0072B2"),
        ("snap-off", "--", "#D55E00"),
    ):
        pascals = fits[name].p_c[0] / data.pressure[0]
        axes.plot(head, fits[name].predict(head * pascals), style, color=shade, lw=1.2, label=name)
    axes.set(xscale="log", xlim=(1.5, 1500), ylim=(0, 0.5), title=f"UNSODA soil {soil}")
    axes.set_xlabel("suction head (cm)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/open-loops"))
    parser.add_argument("--small", action="store_true", help="leave out only one set of rows")
    given = parser.parse_args()
    if not os.environ.get("BRANCHSIM_DATA"):
        print("Skipped: this needs the folder of public data in BRANCHSIM_DATA.")
        return
    out, folds = given.out, 1 if given.small else FOLDS
    warnings.simplefilter("ignore", bs.BranchsimWarning)
    figure = Figure(figsize=(8, 3.5), layout="constrained")
    panels = figure.subplots(1, len(SOILS), sharey=True)
    print("| Soil | Model | α | κ | Trapped | RMSE | RMSE, rows left out | ΔBIC |")
    print("| --- " * 8 + "|")
    for soil, axes in zip(SOILS, panels, strict=True):
        file = Path(os.environ["BRANCHSIM_DATA"], "retention", f"unsoda_{soil}.csv")
        data = bs.read_measurements(file)
        fits = {name: bs.fit(data, psd=FAMILY, **MODELS[name][0]) for name in MODELS}
        n = len(data)
        bic = {
            name: n * math.log(fits[name].rmse ** 2) + added * math.log(n)
            for name, (_, added) in MODELS.items()
        }
        for name, fit in fits.items():
            best, errors = fit.families[0], left_out_errors(data, MODELS[name][0], folds)
            low, high = fit.alpha_ci
            print(
                f"| {soil} | {name} | {best['alpha']:.2f} ({low:.2f} to {high:.2f}) "
                f"| {best['kappa']:.2f} | {fit.trapped or 0:.0%} | {fit.rmse:.4f} "
                f"| {np.sqrt(np.mean(errors**2)):.4f} | {bic[name] - min(bic.values()):.1f} |",
                flush=True,
            )
        draw(axes, soil, data, fits)
    panels[0].set_ylabel("water content")
    panels[0].legend(frameon=False)
    figure.supxlabel("Data: USDA UNSODA, by way of sekika/unsatfit", x=0.99, ha="right", size=8)
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "open-loops.png", dpi=150)


if __name__ == "__main__":
    main()
