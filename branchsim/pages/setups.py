"""A tree study in words, and as the flags that repeat it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from branchsim.model.ell import Ell
from branchsim.model.functions import UserFunction
from branchsim.model.local import varies
from branchsim.model.medium import Medium, rates_text
from branchsim.model.params import params_texts, params_words
from branchsim.model.rates import all_written
from branchsim.model.rules import OwnRule
from branchsim.model.schedule import Schedule, turns_text
from branchsim.reading.function_flags import placeholder

Study = tuple[dict[str, Any], dict[str, str]]
"""Flags, and the files that they name."""


def medium_words(medium: Medium) -> str:
    """The rates, ℓ, ρ and α, in one line."""
    ell = medium.ell.label if isinstance(medium.ell, Ell) else f"{medium.ell:.6g}"
    alpha = "∫α(F)dF" if varies(medium) - {"correlation"} else "α"
    rho = f"ρ = {medium.correlation:g}; " if medium.correlation else ""
    return f"λ_z = {rates_text(medium.rates)}; ℓ = {ell}; {rho}{alpha} = {medium.alpha:.6g}"


def shape_words(ell: str, params: Mapping[str, float]) -> str:
    """An ℓ whose scale is left to α, as a laboratory gives it."""
    return f"ℓ ∝ {ell}{', with ' * bool(params)}{params_words(params)}. α is the mean of α(F)."


def schedule_words(schedule: Schedule) -> str:
    """The turning points and the count of steps. A long schedule loses its middle."""
    turns = turns_text(schedule.turns).split(",")
    path = " → ".join(turns if len(turns) <= 10 else [*turns[:8], "…", turns[-1]])
    return f"F_c = {path} in {len(schedule.f_c) - 1} steps"


def psd_lines(medium: Medium) -> list[str]:
    """The PSD and the fluid in words, or nothing if the medium has none."""
    if medium.psd is None:
        return []
    return [f"Pore sizes: {medium.psd}; {medium.fluid}", *medium.psd.notes]


def setup_lines(
    medium: Medium,
    schedule: Schedule,
    bins: int,
    rest: str = "",
    params: Mapping[str, float] | None = None,
) -> list[str]:
    """The lines under a page's title. ``rest`` is added to the first, on the medium."""
    grid = f"{schedule_words(schedule)}; {bins} bins"
    values = [f"Parameters: {params_words(params)}"] if (params := params or medium.params) else []
    return [medium_words(medium) + rest, *values, grid, *psd_lines(medium)]


def param_flag(params: Mapping[str, Any]) -> dict[str, Any]:
    """The flag that gives these values to parameters."""
    return {"param": params_texts(params) or None}


def grid_flags(schedule: Schedule, bins: int) -> dict[str, Any]:
    """The flags that give this schedule and these bins."""
    return {"turns": turns_text(schedule.turns), "steps": schedule.steps, "bins": bins}


def rates_study(medium: Medium, file: str = "study-rates.csv") -> tuple[str, dict[str, str]]:
    """The value of ``--rates``, with a table to save if the rates cannot be written out."""
    if all_written(medium.rates):
        return rates_text(medium.rates), {}
    from branchsim.model.rates.table import table_text  # it brings the whole table reader

    return file, {file: table_text(medium.rates)}


def ell_study(
    ell: float | str | Ell, file: str = "study-ell.csv"
) -> tuple[float | str, dict[str, str]]:
    """The value of ``--ell``, with a table to save if ℓ has no number or formula."""
    if isinstance(ell, Ell):
        return (ell.text, {}) if ell.text else (file, {file: ell.table_text()})
    return ell, {}


def psd_study(medium: Medium) -> Study:
    """The flags that give a medium's PSD and fluid, if it has them."""
    if medium.psd is None or medium.fluid is None:
        return {}, {}
    from branchsim.psd.making import study_of

    return study_of(medium.psd, medium.fluid)


def study_flags(medium: Medium, schedule: Schedule, bins: int) -> Study:
    """The flags that give this medium, schedule and bins, with the tables that they name."""
    ell, files = ell_study(medium.ell)
    size: dict[str, Any] = {"ell": ell, "alpha": None}
    if isinstance(ell, float):
        alpha = float(f"{medium.alpha:.12g}")
        if ell == math.inf or _was_given_as_alpha(medium, ell, alpha):
            size = {"ell": None, "alpha": alpha}
    elif isinstance(medium.ell, Ell) and medium.ell.text and medium.ell.scale != 1:
        size["alpha"] = float(f"{medium.alpha:.14g}")
    lab, lab_files = psd_study(medium)
    grid = grid_flags(schedule, bins)
    rates, rate_files = rates_study(medium)
    size["correlation"] = medium.correlation or None
    size |= medium.typed_flags | param_flag(medium.params)
    return {"rates": rates, **size, **grid, **lab}, rate_files | files | lab_files


def _was_given_as_alpha(medium: Medium, ell: float, alpha: float) -> bool:
    """Whether α is a rounder number than ℓ, and gives back this very ℓ."""
    rounder = len(repr(alpha)) <= len(repr(ell)) and ell != 1
    return rounder and 1e-12 < alpha < 1 and Medium(medium.rates, alpha=alpha).ell == ell


def function_flags(rule: str, variables: Sequence[UserFunction] = ()) -> dict[str, Any]:
    """The rule and the variables. A function from Python is named as one in a file would be."""
    return {
        "rule": _as_flag(rule.function) if isinstance(rule, OwnRule) else rule,
        "measure": [_as_flag(variable) for variable in variables] or None,
    }


def _as_flag(function: UserFunction) -> str:
    """A variable that was given another name in Python would not get it from its file."""
    spec = function.spec or ""
    return spec if spec.endswith(f":{function.name}") else placeholder(function.name)
