from dataclasses import replace
from typing import TYPE_CHECKING

from branchsim.cli.psd_options import ANGLE, PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result

_OPTIONS = (
    *(option for option in PSD_OPTIONS if option is not ANGLE),
    replace(
        ANGLE,
        help="The contact angle of drainage (intrusion). A second one, that of imbibition "
        "(extrusion), sets kappa: 140,122.",
    ),
    Option("alpha", "A,...", "Accessivity, in (0, 1]. [default: 1, the capillary bundle]"),
    Option("kappa", "K,...", "A pore that fills at p empties at kappa p. In (0, 1]. [default: 1]"),
    Option("law", "LAW,...", "exact or published. [default: exact]"),
    Option(
        "rule",
        "RULE",
        "inlet, which traps nothing, or snap-off, which leaves a residual. [default: inlet]",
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
        "start", "PHASE", "What fills the pores at first: wetting or nonwetting. [default: wetting]"
    ),
    Option(
        "pressure_unit",
        "UNIT",
        "The unit of pressures in the report, such as kPa, bar, psi or cmH2O. "
        "[default: that of --pressures]",
    ),
    Option("radius_unit", "UNIT", "The unit of radii in the report, such as nm or um."),
)


def _run(settings: Settings) -> "Result":
    from branchsim.capillary.curves import curve

    given = pick(settings, *(option.name for option in _OPTIONS))
    return curve(given.pop("psd", None), **given)


COMMAND = Command(
    name="curve",
    help="What capillary pressure curve does this PSD give?\n\n"
    "Follows the saturation along any history of pressure. Lists for --alpha, --kappa and --law "
    "draw every combination in one report.",
    example="--psd lognormal:1um,0.8 --fluid mercury --alpha 0.5 --kappa 0.7 "
    "--pressures 0,2MPa,0.3MPa",
    options=_OPTIONS,
    run=_run,
)
