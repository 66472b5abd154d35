"""Options that several commands share."""

from dataclasses import replace

from branchsim.cli.spec import Option
from branchsim.model.rules import RULES

OUTPUT = (
    Option("study", "FILE", "Read flags from a TOML file. Flags given as well win."),
    Option("out", "DIR", "Write the report, results, curves, figures and study to this folder."),
    Option("title", "TEXT", "A title for the report."),
    Option("json", None, "Print one JSON object instead of the summary."),
)

RATES = Option(
    "rates",
    "Z:RATE,...",
    "Junction rates by coordination z. A rate may be an expression in F, as in 1:2.5-1.5*F,3:0.5. "
    "Or a table file of F, lambda_1, lambda_3, ... [default: 1:1.25,3:1]",
    path=True,
)
ELL = Option(
    "ell",
    "ELL",
    "Mean volume between size changes: a number, an expression in F such as 0.2+1.8*F, "
    "or a table file of F and ell. [default: 1]",
    path=True,
)
ALPHA = Option(
    "alpha",
    "A",
    "The accessivity; 1 is the capillary bundle. ell is constant, or keeps the shape of --ell, and "
    "is scaled to give it.",
    displaces=("ell",),
)
CORRELATION = Option(
    "correlation",
    "RHO",
    "Correlation between the sizes of neighbouring pores, from -0.99 to 0.99. [default: 0]",
)
PARAM = Option(
    "param",
    "NAME=VALUE",
    "The value of a parameter: a new name in --ell or --rates, or a further argument of your rule "
    "or variable. May be repeated.",
    many=True,
)
MEDIUM = (RATES, ELL, ALPHA, CORRELATION, PARAM)
SHAPE = replace(
    ELL,
    help="The shape of an ell that depends on size: an expression in F or r, such as (r/um)^2, or "
    "a table file of F and ell. alpha sets its scale. [default: constant]",
)
SHAPE_PARAM = replace(PARAM, help="The value of a new name in --ell. May be repeated.")

TURNS = Option(
    "turns",
    "F_C,...",
    "Turning points of F_c, starting at 1 or 0. [default: 1,2/6,4/6,1/6,5/6,2/6]",
)
STEPS = Option("steps", "N", "Steps per unit of F_c. [default: 60]")
BINS = Option("bins", "N", "Equal bins of the pore size F. [default: 20]")
SCHEDULE = (TURNS, STEPS, BINS)

_RULES = "; ".join(f"{rule.name} ({rule.meaning})" for rule in RULES.values())
BUILT_IN_RULE = Option("rule", "RULE", f"How menisci move: {_RULES}. [default: inlet]")
RULE = Option(
    "rule",
    "RULE",
    f"How menisci move: {_RULES}; or FILE.py:NAME, your own function of (pore, f_c) that says "
    "whether the pore should hold n. [default: inlet]",
)
MEASURE = Option(
    "measure",
    "FILE.py:NAME",
    "Your own variable: a function that gives a number for one tree as it stands. May be repeated.",
    many=True,
)
TREES = Option("trees", "N", "Trees in the ensemble. [default: 1e6]")
SEED = Option("seed", "N", "Any integer from 0. [default: fresh, or that of the run in --out]")
WORKERS = (
    Option("jobs", "N", "Workers. [default: all cores]"),
    Option("scheduler", "ADDRESS", "Run on the Dask cluster whose scheduler is at this address."),
)

LAW = Option(
    "law",
    "LAW",
    "exact, published or file.py:function, on every leg; or auto, which is the exact law "
    "wherever it is known to hold. [default: auto]",
)
FORMULA = Option(
    "formula",
    "EXPR",
    "Instead of --law: s_n on a one-leg schedule, in F_c, alpha and q. --turns defaults to 1,0.",
    instead_of=("law",),
)
LEVEL = Option(
    "level", "P", "Chance of refuting a true law, over all checks together. [default: 0.01]"
)
TOLERANCE = Option(
    "tolerance", "S_N", "The error in s_n that a run must be able to catch. [default: 0.01]"
)

RUN = (*MEDIUM, *SCHEDULE, RULE, MEASURE, TREES, SEED, *WORKERS)
VERDICT = (LAW, FORMULA, LEVEL, TOLERANCE)
