"""The author's macros: how each kind is defined, and what a use of one stands for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

from branchsim.documents.tex.stream import PARAGRAPH, Stream, Token, braced, spelt
from branchsim.notation.syntax.symbols import one_by_one

_PARAMETER = re.compile("#[1-9]")
# A letter, a digit or a point may be part of a longer lexeme, and so be missed as a delimiter.
_DELIMITER = re.compile(r"\\.+|[][(),;|/]")
_SPECIFIER = re.compile(r"[ +!]*(?:m|O\{(\w*)\})")


@dataclass(frozen=True)
class Parameter:
    kind: str = "required"
    """``required``, ``optional``, ``star``, or ``delimited``, which runs up to ``texts``."""
    texts: tuple[str, ...] = ()
    """The default, or the delimiter."""


@dataclass(frozen=True)
class Macro:
    body: tuple[str, ...] = ()
    """The text of each token, after a space if it has one before it."""
    parameters: tuple[Parameter, ...] | None = ()
    """None if only TeX can tell how it takes its arguments, or what it stands for."""
    prefix: tuple[str, ...] = ()
    """What must come before its first argument."""
    is_alias: bool = False
    """Whether its body is one of LaTeX's own commands, whatever that name may mean later."""

    def arguments(self, use: Token, stream: Stream) -> list[list[Token]] | None:
        """Take the arguments of this use. None, with them put back, if they are not all there."""
        if not all(map(stream.takes, self.prefix)):
            return None
        arguments: list[list[Token]] = []
        for parameter in self.parameters or ():
            if (argument := _argument(parameter, use, stream)) is None:
                stream.put_back([token for taken in arguments for token in braced(taken, use)])
                return None
            arguments.append(argument)
        return arguments

    def filled(self, use: Token, arguments: list[list[Token]]) -> list[Token]:
        """The body in the place of this use, with the arguments in the places of #1, #2, …"""
        within = (*use.within, use.text)
        tokens: list[Token] = []
        is_escaped = False  # ##1 is the #1 of a macro that this one defines
        for spaced in self.body:
            text = spaced.lstrip(" ") or spaced
            if not is_escaped and _PARAMETER.fullmatch(text) and int(text[1]) <= len(arguments):
                tokens += arguments[int(text[1]) - 1]
            elif text != "#" or is_escaped:
                is_spaced = spaced != text if tokens else use.is_spaced
                tokens.append(Token(text, is_spaced, use.source, use.start, within, self.is_alias))
            is_escaped = text == "#" and not is_escaped
        return tokens

    def uses(self, number: int) -> bool:
        """Whether the argument of this number, counted from 1, appears in the body."""
        return f"#{number}" in self.body or f" #{number}" in self.body


def _argument(parameter: Parameter, use: Token, stream: Stream) -> list[Token] | None:
    if parameter.kind == "required":
        return stream.argument()
    if parameter.kind == "star":
        stream.takes("*")
        return []
    given = stream.optional() if parameter.kind == "optional" else stream.until(parameter.texts)
    if given is None:
        return Macro(parameter.texts).filled(use, []) if parameter.kind == "optional" else None
    # TeX takes the braces off an argument that is one group.
    depths = accumulate((token.text == "{") - (token.text == "}") for token in given[:-1])
    return given[1:-1] if given[1:] and all(depths) else given


Defined = dict[str, Macro]
Signature = Callable[[Stream], tuple[Parameter, ...] | None]


def _body(tokens: Sequence[Token] | None) -> tuple[str, ...]:
    return tuple(" " * token.is_spaced + token.text for token in tokens or ())


def _counted(stream: Stream) -> tuple[Parameter, ...]:
    r"""The ``[2][default]`` of ``\newcommand``."""
    count = spelt(stream.optional() or ())
    parameters = [Parameter()] * (int(count) if re.fullmatch("[1-9]", count) else 0)
    if parameters and (default := stream.optional()) is not None:
        parameters[0] = Parameter("optional", _body(default))
    return tuple(parameters)


def _specified(stream: Stream) -> tuple[Parameter, ...] | None:
    r"""The ``{O{default} m}`` of ``\NewDocumentCommand``. None for its other letters."""
    letters = stream.name()
    if _SPECIFIER.sub("", letters).strip():
        return None
    return tuple(
        Parameter() if match[1] is None else Parameter("optional", tuple(match[1].split()))
        for match in _SPECIFIER.finditer(letters)
    )


def _command(stream: Stream, signature: Signature = _counted) -> Defined:
    name, parameters = stream.command_name(), signature(stream)
    return {name: Macro(_body(stream.argument()), parameters)}


def _environment(stream: Stream, signature: Signature = _counted) -> Defined:
    ((name, begin),) = _command(stream, signature).items()
    return {f"\\{name}": begin, f"\\end{name}": Macro(_body(stream.argument()))}


def _collecting_environment(stream: Stream) -> Defined:
    r"""``\NewEnviron``, whose ``\BODY`` is the same as a beginning and an end around it."""
    ((name, whole),) = _command(stream).items()
    cut = next((at for at, text in enumerate(whole.body) if text.strip() == r"\BODY"), 0)
    begin, end = replace(whole, body=whole.body[:cut]), Macro(whole.body[cut + 1 :])
    return {f"\\{name}": begin, f"\\end{name}": end}


def _def(stream: Stream) -> Defined:
    name = stream.command_name()
    parts: list[list[str]] = [[]]  # what stands before #1, and after each parameter
    is_plain = True
    while (token := stream.peek()) and token.text not in ("{", "}", PARAGRAPH):
        stream.take()
        is_plain &= not (token.is_spaced and parts[1:])
        if _PARAMETER.fullmatch(token.text):
            parts.append([])
        else:
            parts[-1].append(token.text)
            is_plain &= bool(_DELIMITER.fullmatch(token.text))
    parameters = [Parameter("delimited", tuple(end)) if end else Parameter() for end in parts[1:]]
    body = _body(stream.argument())
    return {name: Macro(body, tuple(parameters) if is_plain else None, tuple(parts[0]))}


def _operator(stream: Stream) -> Defined:
    name = stream.command_name()
    return {name: Macro((r"\operatorname", "{", *_body(stream.argument()), "}"))}


def _delimiters(stream: Stream) -> Defined:
    name, left, right = stream.command_name(), _body(stream.argument()), _body(stream.argument())
    parameters = Parameter("star"), Parameter("optional"), Parameter()
    return {name: Macro((r"\left", *left, "#3", r"\right", *right), parameters)}


def _changed(stream: Stream) -> Defined:
    """A command such as \\appto changes a macro in a way that is not followed."""
    name = stream.command_name()
    return {name if name.startswith("\\") else f"\\{name}": Macro(parameters=None)}


DEFINERS: dict[str, Callable[[Stream], Defined]] = one_by_one({
    r"\newcommand \renewcommand \providecommand \DeclareRobustCommand \newrobustcmd "
    r"\renewrobustcmd": _command,
    r"\NewDocumentCommand \RenewDocumentCommand \ProvideDocumentCommand \DeclareDocumentCommand":
        partial(_command, signature=_specified),
    r"\newenvironment \renewenvironment": _environment,
    r"\NewDocumentEnvironment \RenewDocumentEnvironment":
        partial(_environment, signature=_specified),
    r"\NewEnviron \RenewEnviron": _collecting_environment,
    r"\def \gdef \edef \xdef": _def,
    r"\DeclareMathOperator": _operator,
    r"\DeclarePairedDelimiter": _delimiters,
    r"\appto \gappto \eappto \preto \gpreto \apptocmd \pretocmd \patchcmd \xpatchcmd \csdef "
    r"\csgdef \csedef \cslet \letcs \@namedef \g@addto@macro \pgfmathsetmacro \foreach": _changed,
})  # fmt: skip
"""For each command that defines, how to read what it defines."""
