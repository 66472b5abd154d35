"""Measurements with a known answer."""

import numpy as np

import branchsim as bs

PSD = "lognormal:1um,0.8"
SCANNING, MAIN = "20kPa,1.5MPa,0.4MPa,30MPa,20kPa", "20kPa,30MPa,20kPa"


def made(pressures=SCANNING, psd=PSD, **options):
    options = {"alpha": 0.4, "kappa": 0.7, "steps": 15} | options
    curve = bs.curve(psd, fluid="mercury", pressures=pressures, **options)
    return curve.p_c, curve.s_n


def noisy(p, s, noise=0.005, seed=0):
    return bs.Measurements(p, s + np.random.default_rng(seed).normal(0, noise, len(s)))


def close_to(truth, value, interval):
    """Within twice the 95% interval, which is about four standard errors."""
    low, high = interval
    return value - 2 * (value - low) <= truth <= value + 2 * (high - value)


def says(result, words):
    return any(words in warning for warning in result.warnings)
