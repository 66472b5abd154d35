"""Lines such as ``turns: 1, F_0, 1`` and ``for: s = 0.3, 1, 4``."""

import math
import re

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

FOR = "for"
Values = dict[str, tuple[float, ...]]

_REMEDY = "Write it like for: s = 0.3, 1, 4"
_NO_NAMES = Vocabulary(indexed=())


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


def given_values(line: Setting, names: Names) -> Values:
    """The names that a ``for:`` line introduces, each with its values."""
    try:
        return _given(line, names)
    except ReadingError as error:  # its place is in the text after the colon
        raise refusal(line.place, error.cause, error.remedy or _REMEDY) from None


def _given(line: Setting, names: Names) -> Values:
    given: dict[str, list[float]] = {}
    for item in split(tokens_of(Source(line.text.removesuffix(".")), "expression"), ",", ";"):
        if kinds(item[:2]) == ["word", "="]:
            name, item = key(item[0].text), item[2:]
            if name in given or name in names.aliases or names.firm_meaning(name).kind:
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
    tree = Expansion(_NO_NAMES, {}, place)(parse(item, Names(_NO_NAMES, is_option=True)))
    value = math.nan if tree.variables else float(evaluate(tree, Scope()))
    if not math.isfinite(value):
        raise refusal(place, "one of these values is not a finite number.", _REMEDY)
    return [value]
