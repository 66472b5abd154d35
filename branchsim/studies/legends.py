"""Legends for runs that are set side by side. They are typeset, and name only what varies."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.pages.labels import letters, literal, path, typeset, valued
from branchsim.reading.numbers import number

Options = Mapping[str, Any]
"""The values of a run's options and parameters by name, as numbers or as the texts of flags."""

_SYMBOLS = {"alpha": "α", "ell": "ℓ", "correlation": "ρ", "um": "µm"}
_IN_WORDS = {
    "rule": "rule {}",
    "steps": "{:,} steps",
    "bins": "{:,} bins",
    "trees": "{:,} trees",
    "seed": "seed {}",
    "tolerance": "tolerance {:g}",
}
_LAWS = {"auto": "known law", "exact": "exact law", "published": "published law"}
_VARIABLES = "F", "r", "nm", "um", "mm", "F_c", "alpha", "q"
_LONGEST = 60
_PAIR = re.compile(r"(?:^|,)\s*(\d+)\s*:")


class Legends:
    """Labels for some runs, given all the options of each, and the names of their parameters."""

    def __init__(self, runs: Sequence[Options], params: Iterable[str] = ()) -> None:
        self._params, self._is_scaled = list(params), any("alpha" in run for run in runs)
        rates = [_rates_of(run["rates"]) for run in runs if "rates" in run]
        self._junctions = sorted({z for each in rates for z in each})
        spread = [self._spread(run) for run in runs]
        self._parts: dict[str, dict[Any, str]] = {}
        for name in {name for run in spread for name in run}:
            values = list(dict.fromkeys(run[name] for run in spread if name in run))
            if len(values) > 1 or not all(name in run for run in spread):
                parts = [self._part(name, value, values) for value in values]
                if len(set(parts)) < len(
                    parts
                ):  # as when long texts differ only where they are cut
                    parts = [f"{part} #{place}" for place, part in enumerate(parts, start=1)]
                self._parts[name] = dict(zip(values, parts, strict=True))

    def __call__(self, options: Options, width: int = 60) -> str:
        """Those of these options that vary, in lines of about ``width`` letters."""
        lines: list[str] = []
        for name, value in self._spread(options).items():
            if name in self._parts:
                part = self._parts[name][value]
                if lines and letters(lines[-1] + part) < width:
                    lines[-1] += f", {part}"
                else:
                    lines.append(part)
        return ",\n".join(lines)

    def _part(self, name: str, value: Any, values: list[Any]) -> str:
        """One option with its value, which has the digits to tell it from the other ``values``."""
        if name in _IN_WORDS:
            return literal(brief(_IN_WORDS[name].format(value), _LONGEST))
        if name == "law":
            return _LAWS.get(value) or literal(brief(f"law {value}", _LONGEST))
        if name == "turns":
            turns = {each: [number(turn, "") for turn in each.split(",")] for each in values}
            return "$F_c$: " + path(turns[value], _form(set(chain(*turns.values()))))
        is_shape = name == "ell" and self._is_scaled
        if isinstance(value, str):
            left = "s_n" if name == "formula" else "λ_z" if name == "rates" else name
            return self._formula(left, "∝" if is_shape else "=", value)
        if is_shape:
            return "constant $ℓ$"
        numbers = {each for each in values if not isinstance(each, str)}
        return valued(symbol(name), value, _form(numbers))

    def _spread(self, options: Options) -> dict[str, Any]:
        """The options, with each junction's rate as one of its own."""
        spread: dict[str, Any] = {}
        for name, value in options.items():
            if name == "rates" and (rates := _rates_of(value)):
                spread |= {f"λ_{z}": rates.get(z, 0.0) for z in self._junctions}
            else:
                spread[name] = value
        return spread

    def _formula(self, left: str, relation: str, text: str) -> str:
        from branchsim.notation.expression import Expression  # slow to import
        from branchsim.notation.nodes import Name
        from branchsim.notation.showing.latex import equation

        plain = f"{_letter(left)} {relation} {brief(text, _LONGEST)}"
        variables = [name for name in _VARIABLES if name not in self._params]
        try:
            tree = Expression(text, variables, "", self._params)._tree
        except InputError:  # it is the name of a table or of a Python function
            return literal(plain)
        if len(text) > _LONGEST:
            return literal(plain)
        return typeset(equation(Name(left), tree, _letter, relation), plain)


def symbol(name: str) -> str:
    """An option or a parameter as LaTeX, such as φ for ``phi``."""
    from branchsim.notation.showing.latex import _name

    return _name(_letter(name))


def _letter(name: str) -> str:
    from branchsim.notation.syntax.spelling import key

    return _SYMBOLS.get(name) or key(name)


def _rates_of(text: str) -> dict[int, float | str]:
    """The rate of each z in a text such as ``1:2-F,3:1``, or none if it is no list of pairs."""
    before, *parts = _PAIR.split(text)
    pairs = () if before else zip(parts[::2], parts[1::2], strict=True)
    numeral = r"[\d.]+(e[-+]?\d+)?"
    return {int(z): float(rate) if re.fullmatch(numeral, rate) else rate for z, rate in pairs}


def _form(values: set[float]) -> str:
    """The format with the fewest digits, but at least four, that tells these values apart."""
    forms = (f".{digits}g" for digits in range(4, 18))
    return next(form for form in forms if len({format(v, form) for v in values}) == len(values))
