"""A name and the bracket after it, which may hold its arguments or be a factor."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from branchsim.notation.grammar import averages, derivatives, integrals, points, sums
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import ONE, ZERO, Apply, At, Local, Name, Node, Number, Use
from branchsim.notation.operations import CONSTANTS, FUNCTIONS, SPECIAL_FUNCTIONS
from branchsim.notation.places import ReadingError, Source, ambiguous, refusal
from branchsim.notation.syntax.scanner import tokens_of
from branchsim.notation.syntax.symbols import INVERSES, RECIPROCALS
from branchsim.notation.syntax.tokens import BRACKETS, Token, kinds, split, words_in

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_NEEDS_NO_BRACKETS = re.compile("ln|log|exp|(?:sin|cos|tan)h?")
_LOGARITHMS: dict[Node, str] = {
    Number(10): "log10",
    Number(2): "log2",
    Number(CONSTANTS["e"]): "ln",
}


def named(parser: "Parser") -> Node:
    """Whatever starts with a word."""
    if derivatives.at_differential(parser):
        return derivatives.differential(parser)
    kind, name = parser.meaning()
    start, word = parser.at, parser.take()
    match kind:
        case "function":
            return function(parser, name)
        case "constant":
            return Number(CONSTANTS[name])
        case "shorthand":
            return _shorthand(parser, name, start)
        case "mean":
            return averages.average(parser, "mean", [word.of_kind("word", name)], start)
        case "average":
            return averages.average(parser, name, _bracket(parser).inside, start)
        case "integral" | "root":
            return integrals.ranged_call(parser, kind, _items(parser), start)
        case "step":
            return _step(parser, parser.read(_bracket(parser).inside))
        case "bessel":
            argument = parser.read(_bracket(parser).inside)
            return parser.apply(name, _order(parser, word), argument)
        case "sum":
            return sums.sum_call(parser, name, _items(parser), start)
        case "diff":
            return derivatives.diff_call(parser, _items(parser), start)
        case "limit":
            return points.limit_call(parser, _items(parser), start)
        case "defined" if parser.names.defined[name]:
            return _defined_function(parser, name, start)
    value = Use(name, (), word.place) if kind == "defined" else Name(name, word.place)
    if kind in ("bound", "variable") or not (parser.comes("(") or parser.at_bare_symbol()):
        return value
    inside = parser.token.inside
    if kind != "parameter" and "=" in kinds(inside):
        return points.at(parser, value, parser.take().inside, start)
    if kind == "measured":
        return _measured(parser, Name(name, word.place), start)
    is_at_variable = kinds(inside) == ["word"] and parser.names.is_variable(inside[0].text)
    if is_at_variable and parser.names.vocabulary.is_local(name):
        return Local(name, parser.read(parser.take().inside), parser.since(start))
    return value


def _shorthand(parser: "Parser", name: str, start: int) -> Node:
    """What a word such as ``r`` stands for, which is another value in ``r(x)`` or ``r(0.5)``."""
    value = parser.names.vocabulary.shorthands[name]
    if not isinstance(value, Local):
        return value
    point = value.argument
    if name == value.name and parser.comes("("):
        inside = parser.take().inside
        is_variable = kinds(inside) == ["word"] and parser.names.is_variable(inside[0].text)
        if not is_variable and kinds(inside) != ["number"]:
            bracket = parser.typed(start + 1)
            raise refusal(
                parser.since(start),
                f"this is ambiguous: it can be read as a product, or as {name} at a point.",
                f"Write {name}*{bracket} for the product. For the value there, define "
                f"g(x) = {name}(x), and write g{bracket}.",
            )
        point = parser.read(inside)
    return Local(value.name, point, parser.since(start))


def refuse_product_with_argument(parser: "Parser", name: Node, start: int) -> None:
    """Refuse ``α(q)`` and ``ℓ^{-1}(F)``, in which a bracket looks like the argument of a name."""
    takes_arguments = isinstance(name, Use) and name.arguments and parser.comes("(")
    if not (takes_arguments or parser.at_bare_symbol()):
        return
    if parser.names.is_option:  # these have no names of the user's, which could be functions
        is_bare_name = isinstance(name, Name) and parser.at == start + 1
        if not is_bare_name or kinds(parser.token.inside) != ["word"]:
            return
    for inside in split(parser.token.inside, ",", ";"):
        parser.read(inside)  # an unknown name is the better thing to complain of
    word, bracket = parser.typed(start), parser.typed(parser.at, parser.at + 1)
    raise refusal(
        parser.since(start).to(parser.token.place),
        f"this is ambiguous: it can be read as a product, or as the value of {word} at a point.",
        f"Write {word}*{bracket} for the product, or else the value by itself.",
    )


def is_function(names: Names, tokens: Sequence[Token]) -> bool:
    return kinds(tokens) == ["word"] and names.meaning(tokens[0].text).kind == "function"


def function(parser: "Parser", name: str) -> Node:
    """What follows the name of a function: any base and power, and the arguments."""
    start = parser.at - 1
    base = parser.read(parser.script()) if name == "log" and parser.accept("_") else None
    exponent = parser.read(parser.script()) if parser.accept("^") else None
    if name in INVERSES and exponent == Apply("neg", (ONE,)):
        name, exponent = INVERSES[name], None
    if exponent is not None and not (isinstance(exponent, Number) and exponent.value > 0):
        raise ambiguous(parser.since(start), "a power", "the inverse function")
    if parser.token.kind in BRACKETS or name in SPECIAL_FUNCTIONS:  # a bare Γ may be anything
        arguments = [parser.read(item) for item in _items(parser)]
        is_typeset = parser.is_latex and not parser.names.is_option
        if is_typeset and parser.comes("^") and _NEEDS_NO_BRACKETS.fullmatch(name):
            place = parser.since(start).to(parser.token.place)
            raise ambiguous(place, f"a power of the {name}", "one of its argument")
    else:
        arguments = [_bare_argument(parser, name, start)]
    if base in _LOGARITHMS:
        name, base = _LOGARITHMS[base], None
    elif name == "log" and base is None and len(arguments) == 2:
        base = arguments.pop()
    _, fewest, most = FUNCTIONS[RECIPROCALS.get(name, name)]
    if not fewest <= len(arguments) <= most:
        wanted = fewest if fewest == most else f"{fewest} to {most}"
        raise refusal(
            parser.since(start),
            f"{name} is given {len(arguments)} arguments, but it takes {wanted}.",
            "Put its arguments in brackets, with commas between them.",
        )
    call = parser.apply(RECIPROCALS.get(name, name), *arguments)
    if name in RECIPROCALS:
        call = parser.apply("/", ONE, call)
    if base is not None:
        call = parser.apply("/", parser.apply("ln", *arguments), parser.apply("ln", base))
    return call if exponent is None else parser.apply("^", call, exponent)


def _step(parser: "Parser", x: Node) -> Node:
    """Heaviside's function. Conventions differ on its value at 0, so it has none there."""
    below = parser.apply("where", parser.apply("<", x, ZERO), ZERO, Number(CONSTANTS["undefined"]))
    return parser.apply("where", parser.apply(">", x, ZERO), ONE, below)


def _order(parser: "Parser", bessel: Token) -> Node:
    """The order of a Bessel function, which was read as part of its name."""
    subscript = bessel.text.partition("_")[2]
    try:
        return parser.read(tokens_of(Source(subscript), "expression"))
    except ReadingError:
        raise parser.names.unknown(bessel) from None


def _bracket(parser: "Parser") -> Token:
    """Take the bracket that must follow the word just taken."""
    if not (bracket := parser.accept(*BRACKETS)):
        word = parser.last.text
        cause = f"'{word}' is not a known name, but for a function with its arguments in brackets."
        raise refusal(parser.last.place, cause, f"Add them, or define {word}.")
    return bracket


def _items(parser: "Parser") -> list[list[Token]]:
    """Take that bracket, and give the tokens of each argument. A comma may end the last."""
    items = split(_bracket(parser).inside, ",", ";")
    return items[:-1] if items[1:] and not items[-1] else items


def _bare_argument(parser: "Parser", name: str, start: int) -> Node:
    """The x of ``ln x``, which must be plain to see the end of."""
    first, argument = parser.at, parser.factor()
    middle = parser.at
    if not (parser.comes("/") or parser.starts_factor(after=argument)):
        return argument
    if parser.comes("word") and parser.names.meaning(parser.token.text).kind == "function":
        return argument
    sign = "/" if parser.accept("/") else "*"
    second = parser.at
    parser.factor()
    a, b = parser.typed(first, middle), parser.typed(second)
    raise ambiguous(parser.since(start), f"{name}({a}){sign}{b}", f"{name}({a}{sign}{b})")


def _defined_function(parser: "Parser", name: str, start: int) -> Node:
    """One that is defined in F or F_c may stand without its arguments."""
    wanted = parser.names.defined[name]
    arguments: list[Node] = []
    if parser.token.kind in ("(", "["):
        arguments = [parser.read(item) for item in _items(parser)]
    elif all(map(parser.names.vocabulary.is_variable, wanted)):
        arguments = [Name(variable, parser.last.place) for variable in wanted]
    if len(arguments) != len(wanted):
        raise refusal(
            parser.since(start),
            f"{name} is given {len(arguments)} arguments, but it was defined with {len(wanted)}.",
            f"Write it like {name}({', '.join(wanted)}).",
        )
    return Use(name, tuple(arguments), parser.since(start))


def _measured(parser: "Parser", quantity: Name, start: int) -> Node:
    """A measured quantity before a bracket: with its own variables, at a point, or as a factor."""
    names, bracket = parser.names, parser.token
    own, profile = names.vocabulary.arguments.get(quantity.name, ()), names.vocabulary.profile
    items = split(bracket.inside, ",", ";")
    first, *others = [
        names.meaning(item[0].text).name if kinds(item) == ["word"] else "" for item in items
    ]
    is_mean = names.vocabulary.symbol(quantity.name).startswith("⟨")
    words = list(words_in(bracket.inside))
    only_variables = all(
        names.is_variable(part) or names.meaning(part).kind in ("function", "constant")
        for word in words
        for part in next(iter(names.readings(word)), [word])
    )
    if not others and not parser.at_bare_symbol() and (is_mean or not only_variables):
        return quantity
    parser.take()
    if {first, *others} <= set(own):
        return quantity
    if profile in own and first in names.bound and set(others) <= set(own) - {profile}:
        return Local(quantity.name, Name(first, bracket.place), parser.since(start))
    is_point = first in names.given or (first in names.bound and not is_mean)
    if len(own) == len(items) == 1 and is_point and only_variables:
        return At(quantity, own[0], Name(first, bracket.place), parser.since(start))
    for item in items:  # an unknown name is the better thing to complain of
        parser.read(item)
    word, inside = parser.typed(start, start + 1), parser.typed(start + 1)
    other = f"{word}({own[0]} = {inside[1:]} for the value there, " if len(own) == 1 else ""
    shown = f"{word}({', '.join(own)})" if own else word
    raise refusal(
        parser.since(start),
        f"this is ambiguous: it can be read as a product, or as {word} at another point.",
        f"Write {word}*{inside} for the product, {other}or {shown} for the quantity.",
    )
