"""``branchsim check``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from branchsim.cli import medium, options
from branchsim.cli.commands.verify import SAVED
from branchsim.cli.psd_options import PSD_OPTIONS
from branchsim.cli.spec import Command, Option, Settings, pick

if TYPE_CHECKING:
    from branchsim._result import Result


def run(settings: Settings) -> Result:
    from branchsim.claims.check import check
    from branchsim.ensemble.run import load

    names = [option.name for option in (*options.RUN, *options.VERDICT)]
    saved = load(settings["run"]) if "run" in settings else None
    given = pick(settings, "claims", "manuscript", "root", "out", *names)
    given |= {"params": given.pop("param", None), "repairs": not settings.get("no_repairs")}
    return check(**given, **medium.lab_of(settings), run=saved)


_HELP = {
    "rates": "Pin the junction rates, as in 1:1.25,3:1. [default: varied]",
    "ell": "Pin ell: a number, an expression in F, or a table file. [default: varied]",
    "alpha": "Instead of --ell: pin the accessivity. [default: varied]",
    "correlation": "Pin the correlation of sizes. [default: 0, or varied for a claim with rho]",
    "param": "A value or a list of values for a parameter of the rule, a variable, the medium or "
    "the claims, as in phi=0.1,0.3. A 'for:' line wins. May be repeated.",
    "turns": "Turning points of F_c, which may be named: 1,F_0,1. A 'turns:' line wins. "
    "[default: 1,0]",
    "trees": "Trees for each medium and schedule, or auto to grow them until each claim is refuted "
    "or resolved to --tolerance. [default: auto]",
    "law": "A law to try on the same media: exact, published or file.py:function.",
    "formula": "Instead of --law: the claim s_n = EXPR.",
    "tolerance": "The error that a run must be able to catch: absolute for shares, and relative "
    "for volumes and counts. [default: 0.01]",
}

COMMAND = Command(
    "check",
    "Does my derivation or manuscript hold, and which line fails first?\n\nTries each claim on "
    "eight media. Exits 0 if all are consistent with the trees, 1 if one is refuted, and 3 if the "
    "run is too small to tell or an equation of a manuscript could not be checked.",
    "'s_n = alpha (1 - F_c) / ((1 - alpha) F_c + alpha)' 'omega + s_n = 1'",
    (
        Option(
            "claims",
            "CLAIM...",
            "an equation in plain text, Unicode or LaTeX, a file with one on each line, or a "
            "manuscript.",
            positional=True,
            many=True,
            path=True,
        ),
        Option(
            "manuscript",
            None,
            "Read a LaTeX or Markdown file as a manuscript: check its displayed equations, and "
            "pass over the prose. A file with \\begin{document} needs no such flag.",
        ),
        Option(
            "root",
            "DIR",
            "Let a manuscript read files anywhere below this folder, and not only below its own.",
            path=True,
        ),
        Option("no_repairs", None, "Do not search for repairs of the refuted claims."),
        *(
            replace(option, help=_HELP.get(option.name, option.help))
            for option in (*options.RUN, *options.VERDICT)
        ),
        SAVED,
        *PSD_OPTIONS,
    ),
    run,
    judges=True,
)
