"""On two soils whose loops do not close, does snap-off fit as well as the empirical trapping?

Run: python experiments/run.py open-loops

The data are soils 3340 and 4880 of the USDA's UNSODA database, by way of sekika/unsatfit.
"""

import math
import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from _common import options, publish

import branchsim as bs
from branchsim.pages.plots import BLUE, GREY, VERMILION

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


def left_out_errors(data, model, folds):
    """Every fifth row is left out and predicted, starting from each of the first rows in turn."""
    errors = []
    for fold in range(folds):
        result = bs.fit(data, psd=FAMILY, hold_out=data.row[fold::FOLDS].tolist(), **model)
        errors.append(result.residuals[result.held_out])
    return np.concatenate(errors)


def compared(soil, fits, folds):
    def bic(name):
        count = fits[name].rows
        return count * math.log(fits[name].rmse ** 2) + MODELS[name][1] * math.log(count)

    for name, fit in fits.items():
        errors = left_out_errors(fit.data, MODELS[name][0], folds)
        which = {"soil": soil, "model": name}
        values = {
            "α": fit.families[0]["alpha"],
            "95%": "{:.2f}-{:.2f}".format(*fit.alpha_ci),
            "κ": fit.families[0]["kappa"],
            "trapped": fit.trapped or 0.0,
            "wet end": fit.end_saturations[0],
        }
        misfit = {
            "RMSE": fit.rmse,
            "left out": math.sqrt(np.mean(errors**2)),
            "ΔBIC": bic(name) - min(map(bic, fits)),
        }
        yield which | values, which | misfit


def draw(soils, figure):
    panels = figure.subplots(1, len(soils), sharey=True)
    for axes, (soil, fits) in zip(panels, soils.items(), strict=True):
        data = fits["snap-off"].data
        for way, name, face in ((data.drying, "drying", GREY), (~data.drying, "wetting", "none")):
            axes.plot(data.pressure[way], data.saturation[way], "o", c=GREY, mfc=face, label=name)
        rising = np.geomspace(data.pressure.min(), data.pressure.max(), 300)
        head = np.concatenate([rising, rising[::-1]])
        for name, style, shade in (
            ("empirical trapping", "-", BLUE),
            ("snap-off", "--", VERMILION),
        ):
            p_c = head * fits[name].p_c[0] / data.pressure[0]
            axes.plot(head, fits[name].predict(p_c), style, color=shade, label=name)
        axes.set(xscale="log", xlim=(1.5, 1500), ylim=(0, 0.5), xlabel="suction head (cm)")
        axes.set_title(f"UNSODA soil {soil}")
    panels[0].set_ylabel("water content")
    panels[0].legend()
    figure.supxlabel("Data: USDA UNSODA, by way of sekika/unsatfit", x=0.99, ha="right", size=8)


def main():
    given = options(__doc__, __file__)
    if not (folder := os.environ.get("BRANCHSIM_DATA")):
        print("Skipped: this needs the folder of public data in BRANCHSIM_DATA.")
        return
    warnings.simplefilter("ignore", bs.BranchsimWarning)
    soils, rows = {}, []
    for soil in SOILS:
        data = bs.read_measurements(Path(folder, "retention", f"unsoda_{soil}.csv"))
        soils[soil] = {name: bs.fit(data, psd=FAMILY, **MODELS[name][0]) for name in MODELS}
        rows += compared(soil, soils[soil], 1 if given.small else FOLDS)
    tables = dict(zip(("Best values", "Errors"), zip(*rows, strict=True), strict=True))
    publish(given.out, tables, partial(draw, soils), (7.2, 3.3))


if __name__ == "__main__":
    main()
