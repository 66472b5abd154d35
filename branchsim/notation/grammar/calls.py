"""A name and the bracket after it, which may hold its arguments or be a factor."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from branchsim.notation.grammar import averages, calculus, derivatives, integrals, sums
from branchsim.notation.nodes import Apply, At, Local, Name, Node, Number, Use, walk
from branchsim.notation.operations import CONSTANTS, FUNCTIONS, SPECIAL_FUNCTIONS
from branchsim.notation.places import refusal
from branchsim.notation.syntax.symbols import CLOSERS, RECIPROCALS

if TYPE_CHECKING:
    from branchsim.notation.grammar.parser import Parser

_BRACKETS = ("(", "[", "{", r"\{")


def named(parser: "Parser", *, alone: bool = False) -> Node:
    """Whatever starts with a word. If ``alone``, a bracket after a value is left unread."""
    kind, name = parser.meaning()
    start = parser.at
    if kind == "variable" and derivatives.at_differential(parser):
        return derivatives.differential(parser)
    if kind == "mean":
        return averages.named_mean(parser, name)
    if kind == "logarithm":
        _part_base(parser, name)
        kind, name = "function", "log"
    place = parser.take().place
    if kind == "function":
        return _function(parser, name, start)
    if kind == "average":
        return averages.call(parser, name)
    if call := _special_call(kind):
        return call(parser)
    if kind == "constant":
        return Number(CONSTANTS[name])
    if kind == "defined" and parser.names.defined[name]:
        return _defined_function(parser, name, start)
    value = Use(name, (), place) if kind == "defined" else Name(name, place)
    if alone or kind in ("bound", "variable") or not _at_round_bracket(parser):
        return value
    if kind != "parameter" and parser.outermost(parser.at, "="):
        return calculus.at_arguments(parser, value, start)
    if kind == "measured":
        return _measured(parser, Name(name, place), start)
    variable = parser.at_lone_variable()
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


def _special_call(kind: str) -> Callable[["Parser"], Node] | None:
    """The reader of a call in which some argument is a variable, and no value."""
    return {
        "integral": integrals.integral_call,
        "sum": sums.sum_call,
        "product": sums.sum_call,
        "diff": derivatives.diff_call,
        "limit": calculus.limit_call,
    }.get(kind)


def _part_base(parser: "Parser", base: str) -> None:
    """Make three tokens of ``log_b``."""
    word = parser.token
    if not (base.isascii() and base.isdigit() and len(base) < 20) and not parser.names.meaning(
        base
    ):
        raise refusal(
            word.place,
            "the base of this logarithm is not a number or a known name.",
            r"Write it like \log_{3} x, or log(x, 3).",
        )
    parts = [("word", "log"), ("_", "_"), ("number" if base.isdigit() else "word", base)]
    parser.tokens[parser.at : parser.at + 1] = [word.of_kind(*part) for part in parts]


def no_arguments_after_power(parser: "Parser", base: Node, start: int) -> None:
    """Refuse ``ℓ^{-1}(F)``, which would otherwise be a product."""
    vocabulary = parser.names.vocabulary
    takes_one = isinstance(base, Use) or (
        isinstance(base, Name)
        and (base.name in vocabulary.measured or vocabulary.is_local(base.name))
    )
    is_bare = parser.tokens[start].kind == "word" and parser.tokens[start + 1].kind == "^"
    if takes_one and is_bare and _at_round_bracket(parser) and parser.at_lone_variable():
        bracket = parser.at
        _arguments(parser)
        word, power = parser.typed(start, start + 1), parser.typed(start + 1, bracket)
        inside = parser.typed(bracket)
        raise parser.ambiguous(start, word + inside + power, f"{word}{power}*{inside}")


def unwrap_function(parser: "Parser") -> bool:
    """Drop the brackets of ``(exp)(x)``, which Python allows, if that comes next."""
    if [parser.ahead(steps).kind for steps in range(4)] != ["(", "word", ")", "("]:
        return False
    if parser.names.kind_of(parser.ahead().text) != "function":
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
    parser.unwrap_braces()
    return parser.token.kind == "(" or (parser.token.kind == "[" and parser.at_lone_variable())


def _arguments(parser: "Parser") -> list[Node]:
    closer = CLOSERS[parser.take().kind]
    arguments = [parser.expression()]
    while parser.accept(",", ";") and parser.token.kind != closer:
        arguments.append(parser.expression())
    parser.expect(closer)
    return arguments


def _function(parser: "Parser", name: str, start: int) -> Node:
    base = parser.single() if name == "log" and parser.accept("_") else None
    exponent = parser.single() if parser.accept("^") else None
    if exponent is not None and not (isinstance(exponent, Number) and exponent.value > 0):
        raise refusal(
            parser.since(start),
            "this is ambiguous: it can be read as a power or as the inverse function.",
            f"Write {name}(x)^n for a power, or the inverse by its name.",
        )
    parser.unwrap_braces()
    if (opener := parser.token.kind) in _BRACKETS:
        bracket = parser.at
        arguments = _arguments(parser)
        if opener == "{" and parser.token.kind == "^":  # the braces do not show in print
            inside = parser.typed(bracket + 1, parser.at - 1)
            raise parser.ambiguous(start, f"({name} {inside})^…", f"{name}({inside}^…)")
    elif name in SPECIAL_FUNCTIONS:  # a bare Γ may be anything
        cause = f"'{parser.typed(start)}' is a function, and has no arguments here."
        raise refusal(parser.since(start), cause, "Put them in brackets, or define it above.")
    else:
        arguments = [_bare_argument(parser, name, start)]
    if name == "log" and base is None and len(arguments) == 2:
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
        call = parser.apply("/", Number(1), call)
    if base is not None:
        call = parser.apply("/", parser.apply("ln", *arguments), parser.apply("ln", base))
    return call if exponent is None else parser.apply("^", call, exponent)


def _bare_argument(parser: "Parser", name: str, start: int) -> Node:
    """The x of ``ln x``, which must be plain to see the end of."""
    first = parser.at
    argument = parser.factor()
    middle = parser.at
    if parser.starts_factor(after=argument):
        if parser.token.kind == "word" and parser.meaning()[0] in ("function", "logarithm"):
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
    word = parser.typed(start)
    arguments = _arguments(parser)
    given = [node.name if isinstance(node, Name) else "" for node in arguments]
    if set(given) <= set(own):
        return quantity
    profile = names.vocabulary.profile
    if profile in own and given[0] in names.bound and set(given[1:]) <= set(own) - {profile}:
        return Local(quantity.name, arguments[0], parser.since(start))
    is_mean = parser.tokens[start].text.startswith("⟨")
    is_bound = given[0] in (*names.bound, *names.given)
    is_point = not is_mean or given[0] not in names.bound  # ⟨d⟩(x) in an integral is a product
    if len(own) == len(given) == 1 and is_bound and is_point and names.is_variable(given[0]):
        return At(quantity, own[0], arguments[0], parser.since(start))
    if len(arguments) == 1 and (is_mean or not _only_variables(parser, arguments[0])):
        parser.unread(bracket, arguments[0])
        return quantity
    inside = parser.typed(bracket)
    other = f"{word}({own[0]} = {inside[1:]} for the value there" if len(own) == 1 else ""
    shown = f"{word}({', '.join(own)})" if own else word
    raise refusal(
        parser.since(start),
        f"this is ambiguous: it can be read as a product, or as {word} at another point.",
        f"Write {word}*{inside} for the product, {other + ', ' * bool(other)}or {shown} for the "
        "quantity.",
    )


def _only_variables(parser: "Parser", node: Node) -> bool:
    return all(
        isinstance(part, Number | Apply)
        or (isinstance(part, Name) and parser.names.is_variable(part.name))
        for part in walk(node)
    )
