"""A name and the bracket after it, which may hold its arguments or be a factor."""

from typing import TYPE_CHECKING

from branchsim.notation.nodes import Apply, Local, Name, Node, Number, Use, walk
from branchsim.notation.operations import CONSTANTS, FUNCTIONS
from branchsim.notation.places import refusal
from branchsim.notation.syntax import integrals, sums
from branchsim.notation.syntax.symbols import CLOSERS

if TYPE_CHECKING:
    from branchsim.notation.syntax.parser import Parser

_BRACKETS = ("(", "[", "{", r"\{")


def named(parser: "Parser", *, alone: bool = False) -> Node:
    """Whatever starts with a word. If ``alone``, a bracket after a value is left unread."""
    kind, name = parser.meaning()
    start = parser.at
    place = parser.take().place
    if kind == "function":
        return _function(parser, name, start)
    if kind == "integral":
        return integrals.integral_call(parser)
    if kind == "sum":
        return sums.sum_call(parser)
    if kind == "constant":
        return Number(CONSTANTS[name])
    if kind == "defined" and parser.names.defined[name]:
        return _defined_function(parser, name, start)
    value = Use(name, (), place) if kind == "defined" else Name(name, place)
    if alone or kind == "bound" or not _at_round_bracket(parser):
        return value
    if kind == "measured":
        return _measured(parser, Name(name, place), start)
    variable = _lone_variable(parser)
    if variable and parser.names.vocabulary.is_local(name):
        argument = _arguments(parser)[0]
        return Local(name, argument, parser.since(start))
    is_point = variable or [parser.ahead(steps).kind for steps in (1, 2)] == ["number", ")"]
    if is_point if kind == "defined" else variable and parser.names.alone:
        bracket = parser.at
        _arguments(parser)
        word, inside = parser.typed(start, bracket), parser.typed(bracket)
        raise refusal(
            parser.since(start),
            f"this is ambiguous: {word} takes no arguments, but this looks like its value there.",
            f"Write {word}*{inside} for the product, or else {word} alone.",
        )
    return value


def no_arguments_after_power(parser: "Parser", base: Node, start: int) -> None:
    """Refuse ``ℓ^{-1}(F)``, which would otherwise be a product."""
    vocabulary = parser.names.vocabulary
    takes_one = isinstance(base, Use) or (
        isinstance(base, Name)
        and (base.name in vocabulary.measured or vocabulary.is_local(base.name))
    )
    is_bare = parser.tokens[start].kind == "word" and parser.tokens[start + 1].kind == "^"
    if takes_one and is_bare and _at_round_bracket(parser) and _lone_variable(parser):
        bracket = parser.at
        _arguments(parser)
        word, power = parser.typed(start, start + 1), parser.typed(start + 1, bracket)
        inside = parser.typed(bracket)
        raise parser.ambiguous(start, word + inside + power, f"{word}{power}*{inside}")


def unwrap_function(parser: "Parser") -> bool:
    """Drop the brackets of ``(exp)(x)``, which Python allows, if that comes next."""
    if [parser.ahead(steps).kind for steps in range(4)] != ["(", "word", ")", "("]:
        return False
    if (parser.names.meaning(parser.ahead().text) or ("", ""))[0] != "function":
        return False
    del parser.tokens[parser.at + 2], parser.tokens[parser.at]
    return True


def root(parser: "Parser") -> Node:
    start = parser.at
    if parser.take().text == "√":
        return _function(parser, "sqrt", start)
    if parser.token.kind != "[":
        return parser.apply("sqrt", parser.argument())
    degree, body = parser.group(), parser.argument()
    if degree == Number(3):
        return parser.apply("cbrt", body)
    return parser.apply("^", body, parser.apply("/", Number(1), degree))


def _at_round_bracket(parser: "Parser") -> bool:
    """Whether one comes next. Braces around it, as SymPy prints them, are dropped."""
    at = parser.at
    wrapped = (parser.token.kind, parser.ahead().kind) == ("{", "(")
    if wrapped and (end := parser.closer(at)) == parser.closer(at + 1) + 1:
        del parser.tokens[end], parser.tokens[at]
    return parser.token.kind == "(" or (parser.token.kind == "[" and _lone_variable(parser))


def _arguments(parser: "Parser") -> list[Node]:
    closer = CLOSERS[parser.take().kind]
    arguments = [parser.expression()]
    while parser.accept(",", ";") and parser.token.kind != closer:
        arguments.append(parser.expression())
    parser.expect(closer)
    return arguments


def _lone_variable(parser: "Parser") -> bool:
    if parser.ahead().kind != "word" or parser.ahead(2).kind not in (")", "]"):
        return False
    kind, name = parser.names.meaning(parser.ahead().text) or ("", "")
    if parser.names.alone:
        return kind in ("bound", "parameter") and name not in parser.names.vocabulary.units
    return kind in ("bound", "parameter") and parser.names.is_variable(name)


def _function(parser: "Parser", name: str, start: int) -> Node:
    exponent = parser.single() if parser.accept("^") else None
    if exponent is not None and not (isinstance(exponent, Number) and exponent.value > 0):
        raise refusal(
            parser.since(start),
            "this is ambiguous: it can be read as a power or as the inverse function.",
            f"Write {name}(x)^n for a power, or the inverse by its name.",
        )
    _at_round_bracket(parser)
    if (opener := parser.token.kind) in _BRACKETS:
        bracket = parser.at
        arguments = _arguments(parser)
        if opener == "{" and parser.token.kind == "^":  # the braces do not show in print
            inside = parser.typed(bracket + 1, parser.at - 1)
            raise parser.ambiguous(start, f"({name} {inside})^…", f"{name}({inside}^…)")
    else:
        arguments = [_bare_argument(parser, name, start)]
    _, fewest, most = FUNCTIONS[name]
    if not fewest <= len(arguments) <= most:
        wanted = fewest if fewest == most else f"{fewest} to {most}"
        raise refusal(
            parser.since(start),
            f"{name} is given {len(arguments)} arguments, but it takes {wanted}.",
            "Put its arguments in brackets, with commas between them.",
        )
    call = parser.apply(name, *arguments)
    return call if exponent is None else parser.apply("^", call, exponent)


def _bare_argument(parser: "Parser", name: str, start: int) -> Node:
    """The x of ``ln x``, which must be plain to see the end of."""
    first = parser.at
    argument = parser.factor()
    middle = parser.at
    if parser.starts_factor(after=argument):
        if parser.token.kind == "word" and parser.meaning()[0] == "function":
            return argument
    elif parser.token.kind != "/":
        return argument
    sign = "/" if parser.accept("/") else "*"
    second = parser.at
    parser.factor()
    a, b = parser.typed(first, middle), parser.typed(second)
    raise parser.ambiguous(start, f"{name}({a}){sign}{b}", f"{name}({a}{sign}{b})")


def _defined_function(parser: "Parser", name: str, start: int) -> Node:
    wanted = parser.names.defined[name]
    arguments: list[Node] = []
    if _at_round_bracket(parser) or parser.token.kind == "[":
        arguments = _arguments(parser)
    elif all(parser.names.vocabulary.is_variable(variable) for variable in wanted):
        arguments = [Name(variable, parser.last.place) for variable in wanted]
    if len(arguments) != len(wanted):
        raise refusal(
            parser.since(start),
            f"{name} is given {len(arguments)} arguments, but it was defined with {len(wanted)}.",
            f"Write it like {name}({', '.join(wanted)}).",
        )
    return Use(name, tuple(arguments), parser.since(start))


def _measured(parser: "Parser", quantity: Name, start: int) -> Node:
    names, bracket = parser.names, parser.at
    own = names.vocabulary.arguments.get(quantity.name, ())
    inside = parser.tokens[bracket + 1 : parser.closer(bracket)]
    word = parser.typed(start)
    if any(token.kind == "=" for token in inside):
        raise refusal(
            quantity.place.to(inside[-1].place),
            f"{word} is measured along the whole curve, so its value at one point has no name.",
            f"State a formula for {word} along the curve.",
        )
    arguments = _arguments(parser)
    given = [node.name if isinstance(node, Name) else "" for node in arguments]
    if set(given) <= set(own):
        return quantity
    profile = names.vocabulary.profile
    if profile in own and given[0] in names.bound and set(given[1:]) <= set(own) - {profile}:
        return Local(quantity.name, arguments[0], parser.since(start))
    is_mean = parser.tokens[start].text.startswith("⟨")
    if len(arguments) == 1 and (is_mean or not _only_variables(parser, arguments[0])):
        parser.unread(bracket, arguments[0])
        return quantity
    shown = f"{word}({', '.join(own)})" if own else word
    raise refusal(
        parser.since(start),
        f"this is ambiguous: it can be read as a product, or as {word} at another point, which "
        "cannot be checked.",
        f"Write {word}*{parser.typed(bracket)} for the product, or {shown} for the quantity.",
    )


def _only_variables(parser: "Parser", node: Node) -> bool:
    return all(
        isinstance(part, Number | Apply)
        or (isinstance(part, Name) and parser.names.is_variable(part.name))
        for part in walk(node)
    )
