"""Legends and titles as typeset mathematics, in the part of LaTeX that Matplotlib can draw."""

import re
from collections.abc import Iterable
from functools import cache

from branchsim.model.schedule import turns_text

_MOST_TURNS = 8
_TERM = r"[\w.]+|\\mathrm\{\w+\}|\w_\{\w+\}"
_LONE_QUOTIENT = re.compile(
    rf"(^|= |\\left\(|\{{)\\frac\{{({_TERM})\}}\{{({_TERM})\}}(?=$|\\right\)|\}})"
)
_IN_MATPLOTLIB = {
    r"\frac": r"\dfrac",
    r"\le ": r"\leq ",
    r"\ge ": r"\geq ",
    r"\begin{cases}": r"\{",
    r"\end{cases}": r"\}",
    " & ": r"\ ",
    r" \\ ": r";\ ",
}


def literal(text: str) -> str:
    """A user's text, kept from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def valued(symbol: str, value: float, form: str = ".4g") -> str:
    """A label such as ``$α = 0.3$``."""
    number = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", format(value, form))
    number = number.removeprefix(r"1 \times ").replace("inf", r"\infty")
    return f"${symbol} = {number}$"


def path(turns: Iterable[float], form: str = ".3g") -> str:
    """The turning points of F_c, joined by arrows. A long schedule loses its middle."""
    points = [turning_point(turn, form) for turn in turns]
    if len(points) > _MOST_TURNS:
        points[_MOST_TURNS - 3 : -2] = [r"\cdots"]
    return "$" + r" \to ".join(points) + "$"


def turning_point(f_c: float, form: str = ".3g") -> str:
    """A value of F_c as it was most likely given, such as 2/6, or else rounded."""
    exact = turns_text([float(f_c)])
    return exact if len(exact) <= 6 else format(f_c, form)


def letters(line: str) -> int:
    """About how many letters wide a line is, once its mathematics has been typeset."""
    unseen = r"\\(left|right|mathrm|text|dfrac)|[${}^_]"
    return len(re.sub(r"\\[a-z]+", "x", re.sub(unseen, "", line)))


@cache
def typeset(latex: str, plain: str) -> str:
    """A formula as ``notation/`` prints it, or its plain text if Matplotlib cannot draw that."""
    from matplotlib.mathtext import MathTextParser  # labels are made only to be drawn

    latex = _LONE_QUOTIENT.sub(r"\1\2/\3", latex)
    for command, known in _IN_MATPLOTLIB.items():
        latex = latex.replace(command, known)
    try:
        MathTextParser("path").parse(f"${latex}$")
    except (ValueError, RecursionError):
        return literal(plain)
    return f"${latex}$"
