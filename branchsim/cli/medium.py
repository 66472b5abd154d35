"""From a command's settings to the arguments of the library."""

import branchsim
from branchsim._errors import InputError
from branchsim._naming import is_from_study
from branchsim.cli.options import MEDIUM
from branchsim.cli.psd_options import PSD_NAMES
from branchsim.cli.spec import Settings, names_of, pick


def arguments(settings: Settings, *taken: str) -> Settings:
    """The settings that the library takes as they are: not those of the report, nor ``taken``."""
    left_out = {"study", "title", "json", *taken}
    return {name: value for name, value in settings.items() if name not in left_out}


def lab_of(settings: Settings) -> Settings:
    """``psd`` and ``fluid``, if any option about them was given."""
    if not (given := pick(settings, *PSD_NAMES)):
        return {}
    from branchsim.psd.making import psd_and_fluid

    return dict(zip(("psd", "fluid"), psd_and_fluid(**given), strict=True))


def scheduled_arguments(settings: Settings, *taken: str) -> Settings:
    """``arguments``, with a ``schedule`` in place of the turns and the steps."""
    one_leg: Settings = {"turns": (1, 0)} if "formula" in settings else {}
    schedule = branchsim.Schedule(**(one_leg | pick(settings, "turns", "steps")))
    return arguments(settings, "turns", "steps", *taken) | {"schedule": schedule}


def tree_arguments(settings: Settings, *taken: str) -> Settings:
    """``scheduled_arguments``, with a ``medium`` in place of the settings that describe one."""
    from branchsim.model.params import Offered, as_params
    from branchsim.model.sharing import Functions

    given = pick(settings, *names_of(MEDIUM))
    params = as_params(given.pop("param", None))
    functions = Functions.read(settings.get("rule", "inlet"), settings.get("measure"))
    offered = Offered(functions.defaults | params)
    medium = branchsim.Medium(**given, **lab_of(settings), params=offered)
    loaded = {"rule": functions.rule, "measure": functions.variables}  # so no file is run twice
    rest = scheduled_arguments(
        settings | pick(loaded, *settings), *names_of(MEDIUM), *PSD_NAMES, *taken
    )
    return rest | {"medium": medium, "params": params}


def medium_of_study(settings: Settings) -> Settings:
    """What ``curve`` takes from a study of trees, whose rates and ℓ give α if nothing else does."""
    from branchsim.model.local import varies
    from branchsim.model.params import Offered, as_params
    from branchsim.reading.units import quantities

    of_trees = pick(settings, "rates", "correlation")
    if not of_trees and ("alpha" in settings or not is_from_study("ell")):
        return {}
    params = as_params(settings.get("param"))
    lab = pick(settings, *PSD_NAMES)  # ℓ may use the radius
    if "angle" in lab:
        lab["angle"] = quantities(lab["angle"], "--angle")[0]  # a second one only sets κ
    rest = pick(settings, "ell") | lab_of(lab)
    medium = branchsim.Medium(**of_trees, **rest, params=params)
    if varying := sorted(varies(medium) - {"ell"}):
        raise InputError(
            f"with this --{varying[0]}, α and the shape of ℓ do not describe the medium, and a "
            "curve knows no other kind.\nUse 'theory', which gives pressures too, or take that key "
            "out of the study."
        )
    # The medium has found a use for every parameter, though perhaps only in its rates.
    return {"alpha": settings.get("alpha", medium.alpha), "params": Offered(params)}
