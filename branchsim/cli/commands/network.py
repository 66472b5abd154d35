from __future__ import annotations

from typing import TYPE_CHECKING

from branchsim._errors import InputError
from branchsim.cli.options import BINS
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def _run(settings: Settings) -> Result:
    from branchsim.studies.rock import network

    if "network" not in settings:
        raise InputError(
            "no network was given.\nName a Statoil network's prefix, folder or any one file, or a "
            "CSV list of throats: branchsim network path/to/Berea."
        )
    return network(settings["network"], **pick(settings, "radii", "turns", "steps", "bins"))


COMMAND = Command(
    name="network",
    help="How accessible is this pore network, and does the tree theory fit?\n\n"
    "Drains and refills an extracted network, follows it along the scanning curves of --turns, and "
    "compares it with the tree medium of the same area.",
    example="path/to/F42A --radii 80um,60um,50um",
    options=(
        Option(
            "network",
            "NETWORK",
            "the prefix, the folder or any one file of a network in the Statoil format, or a CSV "
            "list of throats with the columns pore1, pore2, radius and volume.",
            positional=True,
            path=True,
        ),
        Option(
            "radii",
            "R_C,...",
            "Capillary radii at which to report, with units: 80um,60um. "
            "[default: 60 across the network's own]",
        ),
        Option(
            "turns",
            "F_C,...",
            "Turning points of F_c for the scanning curves, starting at 1 or 0. "
            "[default: five legs inside the main loop]",
        ),
        Option("steps", "N", "Steps per unit of F_c along them. [default: 240]"),
        BINS,
    ),
    run=_run,
)
