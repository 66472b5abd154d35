"""The options that describe a pore-size distribution and a fluid.

``branchsim.psd.making.psd_and_fluid(**pick(settings, *PSD_NAMES))`` turns them into the two.
"""

from branchsim.cli.spec import Option

PSD = Option(
    "psd",
    "PSD",
    "The pore-size distribution: lognormal:RADIUS,SIGMA; van-genuchten:P0,N[,M]; "
    "brooks-corey:ENTRY,LAMBDA; weibull:P0,N; scipy.NAME:...; a mixture such as "
    "'0.4*lognormal:50nm,0.5+0.6*lognormal:2um,0.4'; or a table file of size and volume.",
    path=True,
)
TABLE_OPTIONS = (
    Option("psd_unit", "UNIT", "The unit of the sizes in a --psd table, such as um."),
    Option("psd_size", "KIND", "What the sizes in a --psd table are: radius or diameter."),
    Option("psd_columns", "SIZE,VOLUME", "The two columns of a --psd table, by name or number."),
    Option(
        "psd_volume",
        "KIND",
        "What the volumes in a --psd table are: cumulative, incremental, density (dV/dr) or "
        "log-density (dV/dlog r).",
    ),
    Option("psd_sample", "NAME", "The sample to read, where a --psd table holds several."),
)
FLUID = Option(
    "fluid", "NAME", "water, mercury or nitrogen: a preset tension and angle. [default: water]"
)
TENSION = Option("tension", "GAMMA", "Interfacial tension, in N/m or as in 72mN/m.")
ANGLE = Option("angle", "DEGREES", "The contact angle of drainage (intrusion).")

PSD_OPTIONS = (PSD, *TABLE_OPTIONS, FLUID, TENSION, ANGLE)
PSD_NAMES = tuple(option.name for option in PSD_OPTIONS)
