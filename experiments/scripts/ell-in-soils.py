"""Does ℓ ∝ r^m predict the rows left out of measured loops any better than a constant ℓ?

Run: python experiments/run.py ell-in-soils

The data are Hostun sand, of Lins, Zou and Schanz (2007) by way of cpmech/pmsim, and six soils of
the USDA's UNSODA database, by way of sekika/unsatfit. Every fit chooses its own family of PSD.
"""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from _common import options, publish

import branchsim as bs
from branchsim.pages.plots import BLUE, GREY, VERMILION

POWER = {"ell": "(r/um)^m", "unknown": {"m": (-8, 8)}}
SOILS = (1410, 2150, 3340, 4880, 4890, 4940)
SCANNING_LOOP = "18-36"
FOLDS = 5
SHORT = 12
"""A file with fewer rows than this can spare only one at a time."""


def both_fits(data, **given):
    return bs.fit(data, **given), bs.fit(data, **given, **POWER)


def rms(errors):
    return float(np.sqrt(np.mean(errors**2)))


def exponent(fit):
    m = fit.unknowns["m"]
    if m["low"] is None:
        return "the fit failed"
    value = "not determined" if m["value"] is None else f"{m['value']:.2f}"
    return f"{value} ({m['low']:.2f} to {m['high']:.2f})"


def row_of(name, whole, held_out, **given):
    """Both models' errors on the rows fitted, and on each set of rows that is left out in turn."""
    pairs = [both_fits(whole[0].data, hold_out=rows, **given) for rows in held_out]
    constant, power = (
        np.concatenate([fit.residuals[fit.held_out] for fit in fits])
        for fits in zip(*pairs, strict=True)
    )
    gains = constant**2 - power**2
    return {
        "sample": name,
        "m (95%)": exponent(whole[1]),
        "fitted, constant": whole[0].rmse,
        "fitted, r^m": whole[1].rmse,
        "left out, constant": rms(constant),
        "left out, r^m": rms(power),
        "gain / its error": float(gains.mean() / gains.std(ddof=1) * np.sqrt(len(gains))),
    }


def interleaved(name, data, small):
    """Every fifth row is left out, starting from each of the first rows in turn."""
    folds = FOLDS if len(data.row) >= SHORT else len(data.row)
    held_out = [data.row[fold::folds].tolist() for fold in range(1 if small else folds)]
    given = {"psd": "lognormal"} if small else {}
    return row_of(name, both_fits(data, **given), held_out, **given)


def by_family(constant, power):
    others = {family["family"]: family for family in constant.families}
    for family in power.families:
        other = others[family["family"]]
        yield {
            "PSD": family["family"],
            "m": family["unknowns"]["m"]["value"],
            "α": family["alpha"],
            "κ": family["kappa"],
            "fitted, constant": other["rmse"],
            "fitted, r^m": family["rmse"],
            "left out, constant": other["rmse_held_out"],
            "left out, r^m": family["rmse_held_out"],
        }


def draw(constant, power, figure):
    held, suction = power.held_out, power.p_c / 1e3
    panels = figure.subplots(1, 2, sharey=True)
    for axes, fit, shade in zip(panels, (constant, power), (BLUE, VERMILION), strict=True):
        axes.plot(suction[~held], fit.saturation[~held], "o", c=GREY, label="fitted")
        axes.plot(suction[held], fit.saturation[held], "o", c="k", mfc="none", label="left out")
        axes.plot(suction, fit.fitted, color=shade, label="fit")
        axes.set(xscale="log", xlabel="suction (kPa)")
    panels[0].set(title=r"constant $\ell$", ylabel="water saturation")
    panels[1].set_title(r"$\ell \propto r^m$")
    panels[0].legend()
    figure.supxlabel("Data: Lins, Zou and Schanz (2007)", x=0.99, ha="right", size=8)


def main():
    given = options(__doc__, __file__)
    if not (folder := os.environ.get("BRANCHSIM_DATA")):
        print("Skipped: this needs the folder of public data in BRANCHSIM_DATA.")
        return
    warnings.simplefilter("ignore", bs.BranchsimWarning)
    sand = bs.read_measurements(Path(folder, "retention", "hostun_sand.dat"), pressure_unit="kPa")
    samples = {"Hostun sand": sand}
    for soil in SOILS[:1] if given.small else SOILS:
        file = Path(folder, "retention", f"unsoda_{soil}.csv")
        samples[f"UNSODA {soil}"] = bs.read_measurements(file)
    main_loop = both_fits(sand, hold_out=SCANNING_LOOP)
    print(f"The main loop of Hostun sand gives m: {exponent(main_loop[1])}")
    tables = {
        "Hostun sand, with its scanning loop left out": list(by_family(*main_loop)),
        "Every fifth row left out": [interleaved(*each, given.small) for each in samples.items()],
    }
    publish(given.out, tables, partial(draw, *main_loop), (7.2, 3.3))


if __name__ == "__main__":
    main()
