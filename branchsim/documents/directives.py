"""Lines such as ``turns: 1, F_0, 1``, ``for: s = 0.3, 1, 4`` and ``unknown: A = 0..5``."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from branchsim._errors import brief
from branchsim.notation import Scope, Setting, Vocabulary, evaluate, limits
from branchsim.notation.grammar.names import Names
from branchsim.notation.grammar.parser import parse
from branchsim.notation.meaning.expansion import Expansion
from branchsim.notation.places import ReadingError, Source, refusal
from branchsim.notation.syntax.scanner import tokens_of
from branchsim.notation.syntax.spelling import SUBSCRIPTS, key, on_the_line
from branchsim.notation.syntax.tokens import Token, kinds, split
from branchsim.reading.numbers import suggestion

FOR, UNKNOWN = "for", "unknown"
Values = dict[str, tuple[float, ...]]

_REMEDY = "Write it like for: s = 0.3, 1, 4"
_UNKNOWN_REMEDY = "Write it like unknown: A, B or, with a range, like unknown: A = 0..5"
_NO_NAMES = Vocabulary(indexed=())


class Range(NamedTuple):
    """The values that an unknown may have."""

    low: float = -math.inf
    high: float = math.inf


def setting(token: Token, vocabulary: Vocabulary) -> tuple[str, Setting]:
    """The name of a directive, and what follows its colon."""
    name, _, text = token.text.partition(":")
    name, known = name.lower(), vocabulary.directives
    if name not in known:
        raise refusal(
            token.place,
            f"'{brief(name)}:' is not a directive.{suggestion(name, known)}",
            f"Use {' or '.join(f'{word}:' for word in known)}, or make a comment of the line.",
        )
    if not text:
        raise refusal(token.place, f"'{name}:' has no value.", "Give one after the colon.")
    text = re.sub(f"[{SUBSCRIPTS}]+", lambda run: "_" + on_the_line(run[0]), text)
    return name, Setting(re.sub(r"_\{ ?(\w+) ?\}", r"_\1", text), token.place)


def given_values(directive: str, line: Setting, names: Names, shared: Collection[str]) -> Values:
    """The names that a line introduces, each with its values or, if unknown, with its `Range`.

    The trees or the variables depend on the ``shared`` names, which therefore cannot be unknown.
    """
    try:
        if directive == UNKNOWN:
            return _unknown(line, names, shared)
        return _given(line, names) if directive == FOR else {}
    except ReadingError as error:  # its place is in the text after the colon
        remedy = _UNKNOWN_REMEDY if directive == UNKNOWN else _REMEDY
        raise refusal(line.place, error.cause, error.remedy or remedy) from None


def _items(line: Setting) -> list[list[Token]]:
    return split(tokens_of(Source(line.text.removesuffix(".")), "expression"), ",", ";")


def _is_taken(name: str, names: Names) -> bool:
    return name in names.aliases or bool(names.firm_meaning(name).kind)


def _unknown(line: Setting, names: Names, shared: Collection[str]) -> Values:
    ranges: Values = {}
    for item in _items(line):
        ends = split(item[2:], "..")
        has_range = kinds(item[:2]) == ["word", "="] and len(ends) == 2 and all(ends)
        if kinds(item) != ["word"] and not has_range:
            raise refusal(line.place, "this line must list names, each with a range or none.", "")
        name = key(item[0].text)
        if name in ranges or _is_taken(name, names):
            cause = f"{brief(name)} already has a meaning, so it cannot be an unknown."
            raise refusal(line.place, cause, "Use a new name.")
        if name in shared:
            cause = f"{brief(name)} is a parameter of the rule, the medium or a variable."
            raise refusal(line.place, cause, "Give it values with 'for:', or use a new name.")
        low, high = ranges[name] = Range(*map(_end, ends)) if has_range else Range()
        if not low < high:
            cause = f"the range of {brief(name)} must run from a number up to a larger one."
            raise refusal(line.place, cause, "")
    return ranges


def _end(item: list[Token]) -> float:
    """One end of a range, which may be infinite."""
    if item[-1].text in ("∞", "inf") and kinds(item[:-1]) in ([], ["-"], ["+"]):
        return -math.inf if item[0].kind == "-" else math.inf
    return _number(item)


def _given(line: Setting, names: Names) -> Values:
    given: dict[str, list[float]] = {}
    for item in _items(line):
        if kinds(item[:2]) == ["word", "="]:
            name, item = key(item[0].text), item[2:]
            if name in given or _is_taken(name, names):
                cause = f"{brief(name)} already has a meaning, so it cannot be given values."
                raise refusal(line.place, cause, "Use a new name. Options set the medium.")
            given[name] = []
        if not given or not item:
            raise refusal(line.place, "this line must give a name and its values.", _REMEDY)
        values = given[next(reversed(given))]
        values += _values(item)
        if len(values) > limits.VALUES:
            raise limits.too_many_values(line.place)
    return {name: tuple(dict.fromkeys(values)) for name, values in given.items()}


def _values(item: list[Token]) -> list[float]:
    """One number, or the whole numbers of ``1..5``."""
    place = item[0].place
    if kinds(item) == ["number", "..", "number"]:
        low, high = item[0].value, item[2].value
        if low.is_integer() and high.is_integer() and low <= high:
            return [low + step for step in range(min(int(high - low), limits.VALUES) + 1)]
    if not math.isfinite(value := _number(item)):
        raise refusal(place, "one of these values is not a finite number.", _REMEDY)
    return [value]


def _number(item: list[Token]) -> float:
    tree = Expansion(_NO_NAMES, {}, item[0].place)(parse(item, Names(_NO_NAMES, is_option=True)))
    return math.nan if tree.variables else float(evaluate(tree, Scope()))
