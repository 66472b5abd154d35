from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING

from branchsim._errors import InputError, brief
from branchsim._naming import verbatim
from branchsim.cli.options import SHAPE, SHAPE_PARAM
from branchsim.cli.psd_options import ANGLE, FLUID, PSD, TABLE_OPTIONS, TENSION
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result

_FILE = Option(
    "file",
    "FILE",
    "A table of capillary pressure and saturation, water content or cumulative volume.",
    positional=True,
    path=True,
)
_OPTIONS = (
    replace(
        PSD,
        help="The families to try: lognormal, van-genuchten, van-genuchten-free, brooks-corey, "
        "weibull, bimodal. Or a distribution that you know, as for curve. [default: all six]",
    ),
    Option("alpha", "A", "Fix the accessivity, in (0, 1]. With one curve, this corrects the PSD."),
    Option("kappa", "K", "Fix the contact-angle hysteresis, in (0, 1]."),
    SHAPE,
    Option(
        "unknown",
        "NAME=LOW..HIGH",
        "A parameter of --ell to fit within a range, as in m=-4..4. May be repeated.",
        many=True,
    ),
    Option("law", "LAW", "exact or published. [default: exact]"),
    Option(
        "rule",
        "RULE",
        "inlet, or snap-off, which traps the nonwetting phase with no more parameters. "
        "[default: inlet]",
    ),
    Option("hold_out", "ROWS", "Data rows to predict but not fit, counted from 1: 18-36,40."),
    Option(
        "trapping",
        "WHEN",
        "Under inlet, allow empirically for a loop that does not close: auto, yes or no. "
        "[default: auto]",
    ),
    Option(
        "pressure_unit",
        "UNIT",
        "The unit of the pressure column, such as kPa, psi, psig, cmH2O, pF, %RH or p/p0. "
        "[default: the file's]",
    ),
    Option(
        "pressure_column",
        "COLUMN",
        "The pressure column, by name or number from 1, or a number for each branch: 1,3.",
    ),
    Option("saturation_column", "COLUMN", "The same for saturation, water content or volume."),
    Option("branch_column", "COLUMN", "The column that says drying or wetting; none ignores it."),
    Option(
        "size",
        "KIND",
        "The pressure column holds a radius or a diameter. --pressure-unit is then a length.",
    ),
    Option(
        "order",
        "ORDER",
        "The order of the rows: measured or reversed; drying-wetting or wetting-drying, for two "
        "unnamed branches that are each sorted by pressure; or invasion, for pores "
        "listed as they were invaded. [default: auto, the file's order unless "
        "its numbers object]",
    ),
    Option(
        "start",
        "PHASE",
        "What filled the pores at first: wetting or nonwetting. [default: from the data]",
    ),
    Option("sample", "NAME", "The sample or run to fit, where the file holds several."),
    Option(
        "volume",
        "KIND",
        "cumulative, or incremental if the saturation column holds steps to be summed. "
        "[default: the file's]",
    ),
    Option(
        "sheet",
        "SHEET",
        "The sheet of a workbook, by name or number. [default: the one that holds measurements]",
    ),
    Option(
        "lines",
        "FIRST-LAST",
        "The lines, or a sheet's rows, that hold the numbers, as in 6-38 or 6-20,22-38. With both "
        "columns and --pressure-unit, they are read whatever else the file says.",
    ),
    Option("encoding", "NAME", "The code page of a text file, such as cp1251, gbk or shift-jis."),
    Option("decimal", "MARK", "point or comma, where numbers such as 1,234 leave it open."),
    replace(
        FLUID,
        help="water, mercury or nitrogen, for the radii. Another vapour, such as argon or other, "
        "needs --molar-volume and --tension. [default: the file's; else mercury if the "
        "saturation rises with pressure, else water]",
    ),
    Option(
        "temperature",
        "T",
        "That of the test, as in 25C or 77K. It sets water's tension, and Kelvin's equation. "
        "[default: the file's; else for sorption 20C, or 77.35K with nitrogen]",
    ),
    Option("molar_volume", "V", "That of a sorbed liquid with no preset, in cm3/mol."),
    TENSION,
    ANGLE,
    *TABLE_OPTIONS,
)


_RECORDED_FOR = Option(
    "recorded_for",
    "NAME",
    "In a study, the name of the file that its lines and columns describe. Another is refused.",
)


def _run(settings: Settings) -> "Result":
    from branchsim.fitting import fit
    from branchsim.tables.table import typed

    file = settings.get("file", "")
    name = PurePath(str(file)).name
    if settings.get("recorded_for", name) != name:
        raise InputError(
            f"the study's lines, columns and units are those of {brief(settings['recorded_for'])}, "
            f"and may not suit {name}.\nFit it without the study, or add "
            f"{verbatim('--recorded-for')} {typed(name)} to read it in just the same way."
        )
    return fit(
        file, params=settings.get("param"), **pick(settings, *(option.name for option in _OPTIONS))
    )


COMMAND = Command(
    name="fit",
    help="What alpha, kappa and PSD explain my measurements?\n\n"
    "Fits drying and wetting, or intrusion and extrusion, curves with their scanning loops, and "
    "says what the data cannot determine. No flag is needed if the file says enough. A fit "
    "that fails exits with status 3.",
    example="examples/synthetic-sand.csv --out out/fit",
    options=(_FILE, *_OPTIONS, SHAPE_PARAM, _RECORDED_FOR),
    run=_run,
    judges=True,
)
