"""Every command: its help, its options, and the library call that it makes.

The library loads only when a command runs, so that ``--help`` needs neither NumPy nor Numba.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import branchsim
from branchsim._errors import InputError, brief
from branchsim.cli import options
from branchsim.cli.commands import check, compare, fit, verify
from branchsim.cli.medium import (
    arguments,
    lab_of,
    medium_of_study,
    scheduled_arguments,
    tree_arguments,
)
from branchsim.cli.psd_options import ANGLE, PSD_NAMES, PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, names_of, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def _sweep(settings: Settings) -> Result:
    from branchsim.studies.sweeps.grid import AXES

    for name, value in pick(settings, "level", "psd", "fluid", "tension", "jobs").items():
        if isinstance(value, list):
            raise InputError(
                f"--{name} = {brief(value)} is a list, but one value holds for the whole grid.\n"
                f"Give it one value. A sweep can vary {', '.join(AXES)}."
            )
    grid = {name: value for name, value in settings.items() if name in AXES}
    return branchsim.sweep(grid, **arguments(settings, *AXES, *PSD_NAMES), **lab_of(settings))


def _network(settings: Settings) -> Result:
    if "network" not in settings:
        raise InputError(
            "no network was given.\nName a Statoil network's prefix, folder or any one file, or a "
            "CSV list of throats: branchsim network path/to/Berea."
        )
    return branchsim.network(settings["network"], **arguments(settings, "network", "out"))


def _curve(settings: Settings) -> Result:
    given = arguments(settings, "psd", "out", "param", *_OF_TREES)
    given["params"] = settings.get("param")
    return branchsim.curve(settings.get("psd"), **given | medium_of_study(settings))


_OF_TREES = ("rates", "correlation")
_NOT_OF_NETWORKS = (*names_of(options.MEDIUM), *PSD_NAMES, "law")

_COMMANDS = (
    check.COMMAND,
    verify.COMMAND,
    Command(
        "simulate",
        "What do the trees do?\n\nGrows random pore trees, moves menisci through each along the "
        "schedule, and estimates s_n, psi_n and the rest with their standard errors.",
        "--alpha 0.5 --turns 1,0,1 --trees 1e5 --seed 1",
        (*options.RUN, *PSD_OPTIONS),
        lambda settings: branchsim.simulate(**tree_arguments(settings)),
        ignores=("law",),
    ),
    Command(
        "theory",
        "What does the law say?\n\nEvaluates the closed forms along the schedule, with no trees.",
        "--alpha 0.5 --law published",
        (
            *options.MEDIUM,
            *options.SCHEDULE,
            options.BUILT_IN_RULE,
            options.LAW,
            options.FORMULA,
            *PSD_OPTIONS,
        ),
        lambda settings: branchsim.predict(**tree_arguments(settings, "out")),
    ),
    compare.COMMAND,
    Command(
        "converge",
        "How does the error fall with more trees, and how many do I need?\n\nRepeats the study at "
        "seven sizes, of which --trees is the largest, and tries other step and bin counts.",
        "--tolerance 0.001 --out out/convergence",
        (
            *options.RUN,
            Option("repeats", "N", "Independent runs of each size. [default: 32]"),
            *options.VERDICT,
            *PSD_OPTIONS,
        ),
        lambda settings: branchsim.converge(**tree_arguments(settings)),
    ),
    Command(
        "audit",
        "Which of the paper's statements hold?\n\nTries each on several media or lattices, with "
        "one --level for them all. Exits 0 whatever it finds.",
        "--seed 1 --out out/audit",
        (
            Option(
                "trees",
                "N",
                "Trees for each medium; fewer shrinks the lattice runs too. [default: 4e6]",
            ),
            options.SEED,
            options.LEVEL,
            options.TOLERANCE,
            *options.WORKERS,
        ),
        lambda settings: branchsim.audit(**arguments(settings)),
        ignores=(*_NOT_OF_NETWORKS, "turns", "steps"),
    ),
    Command(
        "sweep",
        "How does the answer change across media?\n\nVerifies every combination of the values "
        "listed in a study, such as alpha = [0.1, 0.5], with one --level for them all. In a flag, "
        "list values with commas, or with semicolons for --rates and --turns. Exits 0 whatever "
        "the verdict.",
        "--alpha 0.1,0.5,0.9 --rule inlet,interface --out out/grid",
        (*options.RUN, *options.VERDICT, *PSD_OPTIONS),
        _sweep,
    ),
    Command(
        "lattice",
        "What happens on lattices, which have loops?\n\n"
        "Invades random lattices from their boundary along the schedule, and estimates their "
        "accessivity from their geometry and from the area under their drainage curve.",
        "--sizes 4,9,35 --trials 2000 --turns 1,0",
        (
            Option(
                "sizes",
                "N,...",
                "Vertices along a side: 2 to 4000, or to 200 if cubic. [default: 4,9,35]",
            ),
            Option(
                "trials", "N,...", "Lattices of each size: one count, or one each. [default: 2000]"
            ),
            Option("shape", "SHAPE", "square or cubic. [default: square]"),
            *options.SCHEDULE,
            options.SEED,
            *options.WORKERS,
        ),
        lambda settings: branchsim.lattice(**scheduled_arguments(settings)),
        ignores=_NOT_OF_NETWORKS,
    ),
    Command(
        "network",
        "How accessible is this pore network, and does the tree theory fit?\n\nDrains and refills "
        "an extracted network, follows it along the scanning curves of --turns, and compares it "
        "with the tree medium of the same area.",
        "path/to/F42A --radii 80um,60um,50um",
        (
            Option(
                "network",
                "NETWORK",
                "the prefix, the folder or any one file of a network in the Statoil format, or a "
                "CSV list of throats with the columns pore1, pore2, radius and volume.",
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
            options.BINS,
        ),
        _network,
        ignores=_NOT_OF_NETWORKS,
    ),
    Command(
        "curve",
        "What capillary pressure curve does this PSD give?\n\nFollows the saturation along any "
        "history of pressure. Lists for --alpha, --kappa and --law draw every combination in one "
        "report.",
        "--psd lognormal:1um,0.8 --fluid mercury --alpha 0.5 --kappa 0.7 --pressures 0,2MPa,0.3MPa",
        (
            *(option for option in PSD_OPTIONS if option is not ANGLE),
            replace(
                ANGLE,
                help="The contact angle of drainage (intrusion). A second one, that of imbibition "
                "(extrusion), sets kappa: 140,122.",
            ),
            Option("alpha", "A,...", "Accessivity, in (0, 1]. [default: 1, the capillary bundle]"),
            options.SHAPE,
            options.SHAPE_PARAM,
            Option(
                "kappa",
                "K,...",
                "A pore that fills at p empties at kappa p. In (0, 1]. [default: 1]",
            ),
            Option("law", "LAW,...", "exact or published. [default: exact]"),
            Option(
                "rule",
                "RULE",
                "inlet, which traps nothing, or snap-off, which leaves a residual. [default: "
                "inlet]",
            ),
            Option(
                "end_saturations",
                "FIRST,LAST",
                "Your own saturation or water content at s_n = 0 and at s_n = 1, as in 0.38,0.05. "
                "Adds 'saturation', which runs between the two.",
            ),
            Option(
                "pressures",
                "P,...",
                "Turning points of the capillary pressure, with units: 0,2MPa,300kPa. "
                "[default: one whole loop]",
            ),
            Option(
                "radii",
                "R,...",
                "Instead of --pressures: turning points of the radius r_c, as in inf,10nm,1um.",
                instead_of=("pressures",),
            ),
            Option(
                "turns",
                "F_C,...",
                "Instead of --pressures: turning points of F_c, as in 1,2/6,4/6.",
                instead_of=("pressures", "radii"),
            ),
            Option("steps", "N", "Steps in each leg, equal in log pressure. [default: 100]"),
            Option(
                "start",
                "PHASE",
                "What fills the pores at first: wetting or nonwetting. [default: wetting]",
            ),
            Option(
                "pressure_unit",
                "UNIT",
                "The unit of pressures in the report, such as kPa, bar, psi or cmH2O. "
                "[default: that of --pressures]",
            ),
            Option("radius_unit", "UNIT", "The unit of radii in the report, such as nm or um."),
        ),
        _curve,
        borrows=_OF_TREES,
    ),
    fit.COMMAND,
)
COMMANDS = {command.name: command for command in _COMMANDS}
