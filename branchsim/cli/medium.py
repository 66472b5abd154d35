"""From the settings of a tree command to the library's values."""

from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim.cli.psd_options import PSD_NAMES
from branchsim.cli.spec import Settings, pick

if TYPE_CHECKING:
    from branchsim.ensemble.run import Run
    from branchsim.model.medium import Medium
    from branchsim.model.schedule import Schedule


def lab_of(settings: Settings) -> Settings:
    """``psd`` and ``fluid``, if any option about them was given."""
    if not (given := pick(settings, *PSD_NAMES)):
        return {}
    from branchsim.psd.making import psd_and_fluid

    return dict(zip(("psd", "fluid"), psd_and_fluid(**given), strict=True))


def study_of(settings: Settings) -> tuple[Medium, Schedule]:
    from branchsim.model.medium import Medium
    from branchsim.model.schedule import Schedule

    medium = Medium(**pick(settings, "rates", "ell", "alpha", "correlation"), **lab_of(settings))
    one_leg: Settings = {"turns": (1, 0)} if "formula" in settings else {}
    return medium, Schedule(**(one_leg | pick(settings, "turns", "steps")))


def run_of(settings: Settings, medium: Medium, schedule: Schedule) -> Run:
    from branchsim.ensemble.run import simulate

    names = ("trees", "seed", "jobs", "bins", "rule", "measure", "out", "scheduler")
    return simulate(medium, schedule, **pick(settings, *names))
