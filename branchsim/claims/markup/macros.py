"""The author's macros: how each kind is defined, and what a use of one stands for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from branchsim.claims.markup.stream import PARAGRAPH, Stream, Token, spelt

_DIGITS = frozenset("123456789")


@dataclass(frozen=True)
class Parameter:
    kind: str = "required"
    """``required``, ``optional``, ``star``, or ``delimited``, which runs up to ``tokens``."""
    tokens: tuple[str, ...] = ()
    """The default, or the delimiter."""


@dataclass(frozen=True)
class Macro:
    body: tuple[str, ...]
    parameters: tuple[Parameter, ...] = ()
    prefix: tuple[str, ...] = ()
    """What must come before its first argument."""
    is_alias: bool = False
    """Its body is one of LaTeX's own commands, whatever that name may mean later."""
    doubt: str = ""
    """Why it may stand for something else."""

    def expanded(self, use: Token, stream: Stream) -> tuple[list[Token], int] | None:
        """What this use stands for, and the length of its arguments. None if they are not there."""
        use = use._replace(within=(*use.within, use.text))
        if self.is_alias:
            return [use._replace(text=self.body[0], frozen=True)], 0
        if not all(map(stream.takes, self.prefix)):
            return None
        arguments: list[list[Token]] = []
        for parameter in self.parameters:
            if (argument := _argument(parameter, use, stream)) is None:
                for taken in reversed(arguments):
                    stream.put_back(braced(taken, use))
                return None
            arguments.append(argument)
        return list(_filled(use.like(self.body), arguments)), sum(map(len, arguments))


def braced(tokens: list[Token], beside: Token) -> list[Token]:
    first, last = (tokens[0], tokens[-1]) if tokens else (beside, beside)
    return [*first.like("{"), *tokens, *last.like("}")]


def _argument(parameter: Parameter, use: Token, stream: Stream) -> list[Token] | None:
    if parameter.kind == "required":
        return stream.argument()
    if parameter.kind == "star":
        return use.like([r"\BooleanTrue" if stream.takes("*") else r"\BooleanFalse"])
    found = stream.optional() if parameter.kind == "optional" else stream.until(parameter.tokens)
    if found is None:
        return use.like(parameter.tokens) if parameter.kind == "optional" else None
    return found[1:-1] if _is_one_group(found) else found


def _is_one_group(tokens: list[Token]) -> bool:
    depth = 0
    for place, token in enumerate(tokens):
        depth += (token.text == "{") - (token.text == "}")
        if depth == 0:
            return 0 < place == len(tokens) - 1
    return False


def _filled(body: list[Token], arguments: list[list[Token]]) -> Iterator[Token]:
    tokens = iter(body)
    for token in tokens:
        following = next(tokens, token) if token.text == "#" else token
        if token.text != "#" or following.text == "#":
            yield token
        elif following.text in _DIGITS and int(following.text) <= len(arguments):
            yield from arguments[int(following.text) - 1]
        else:
            yield from (token, following)


Defined = dict[str, Macro]


def _texts(tokens: Sequence[Token] | None) -> tuple[str, ...]:
    return tuple(token.text for token in tokens or ())


def command_name(stream: Stream) -> str:
    stream.takes("*")
    return stream.name()


def _counted(stream: Stream) -> tuple[Parameter, ...]:
    r"""The ``[2][default]`` of ``\newcommand``."""
    count = spelt(stream.optional() or ()).strip()
    parameters = [Parameter()] * (int(count) if count in _DIGITS else 0)
    if parameters and (default := stream.optional()) is not None:
        parameters[0] = Parameter("optional", _texts(default))
    return tuple(parameters)


def _specified(stream: Stream) -> tuple[Parameter, ...] | None:
    r"""The ``{s O{default} m}`` of ``\NewDocumentCommand``. None for its rarer letters."""
    letters, parameters = list(_texts(stream.argument())), []
    kinds = {"m": Parameter(), "s": Parameter("star"), "o": Parameter("optional", (r"\NoValue",))}
    while letters:
        letter = letters.pop(0)
        if letter == "O" and letters[:1] == ["{"] and "}" in letters:
            end = letters.index("}")
            parameters.append(Parameter("optional", tuple(letters[1:end])))
            del letters[: end + 1]
        elif letter in kinds:
            parameters.append(kinds[letter])
        elif letter not in " +!":
            return None
    return tuple(parameters)


Signature = Callable[[Stream], tuple[Parameter, ...] | None]


def _macro(stream: Stream, signature: Signature) -> Macro:
    parameters = signature(stream)
    doubt = "takes its arguments in a way that cannot be followed" if parameters is None else ""
    return Macro(_texts(stream.argument()), parameters or (), doubt=doubt)


def _command(stream: Stream, signature: Signature = _counted) -> Defined:
    name = command_name(stream)
    return {name: _macro(stream, signature)}


def _environment(stream: Stream, signature: Signature = _counted) -> Defined:
    name = command_name(stream)
    begin = _macro(stream, signature)
    return {f"\\{name}": begin, f"\\end{name}": Macro(_texts(stream.argument()))}


def _collecting_environment(stream: Stream) -> Defined:
    r"""``\NewEnviron``, whose ``\BODY`` is the same as a beginning and an end around it."""
    name = command_name(stream)
    whole = _macro(stream, _counted)
    cut = whole.body.index(r"\BODY") if r"\BODY" in whole.body else None
    if cut is None:
        hidden = Parameter("delimited", (r"\end", *f"{{{name}}}"))
        body = (*whole.body, *hidden.tokens)
        return {f"\\{name}": Macro(body, (*whole.parameters, hidden)), f"\\end{name}": Macro(())}
    begin = replace(whole, body=whole.body[:cut])
    return {f"\\{name}": begin, f"\\end{name}": Macro(whole.body[cut + 1 :])}


def _def(stream: Stream) -> Defined:
    name, pattern = stream.visible(), []
    while stream.peek(adjacent=True) not in ("{", "}", "", PARAGRAPH) and (token := stream.take()):
        pattern.append(token.text)
    if not name or stream.peek() != "{":
        return {}
    parts: list[list[str]] = [[]]
    for before, text in zip(["", *pattern], pattern, strict=False):
        if text == "#":
            parts.append([])
        elif before != "#" and not (text == " " and before[:1] in ("", "\\")):
            parts[-1].append(text)
    parameters = [Parameter("delimited", tuple(end)) if end else Parameter() for end in parts[1:]]
    return {name.text: Macro(_texts(stream.argument()), tuple(parameters), tuple(parts[0]))}


def _operator(stream: Stream) -> Defined:
    name = command_name(stream)
    return {name: Macro((r"\operatorname", "{", *_texts(stream.argument()), "}"))}


def _delimiters(stream: Stream) -> Defined:
    name = command_name(stream)
    left, right = _texts(stream.argument()), _texts(stream.argument())
    parameters = Parameter("star"), Parameter("optional"), Parameter()
    return {name: Macro((r"\left", *left, "#", "3", r"\right", *right), parameters)}


_DEFINERS: dict[str, Callable[[Stream], Defined]] = {
    "newcommand renewcommand providecommand DeclareRobustCommand newrobustcmd renewrobustcmd": (
        _command
    ),
    "NewDocumentCommand RenewDocumentCommand ProvideDocumentCommand DeclareDocumentCommand": (
        partial(_command, signature=_specified)
    ),
    "newenvironment renewenvironment": _environment,
    "NewDocumentEnvironment RenewDocumentEnvironment": partial(_environment, signature=_specified),
    "NewEnviron RenewEnviron": _collecting_environment,
    "def gdef edef xdef": _def,
    "DeclareMathOperator": _operator,
    "DeclarePairedDelimiter": _delimiters,
}
DEFINERS = {f"\\{name}": read for names, read in _DEFINERS.items() for name in names.split()}
"""For each command that defines, how to read what it defines."""
