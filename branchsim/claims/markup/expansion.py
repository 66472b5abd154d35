"""The tokens that TeX would typeset: macros written out, and conditionals decided."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from branchsim._errors import brief
from branchsim.claims.markup import limits
from branchsim.claims.markup.macros import DEFINERS, Macro, command_name
from branchsim.claims.markup.stream import File, Stream, Token, spelt

_PRIMITIVE_TESTS = re.compile(
    r"\\if(|x|num|dim|odd|cat|case|defined|csname|[hvm]mode|inner|[hv]box|void|eof|true|false)"
)
_COMPARISON = re.compile(r"(\d{1,9}) ?([<=>]) ?(\d{1,9}) ?")
# Commands that print nothing of an equation, or only their argument.
_PRELUDE = r"""
\def\ensuremath#1{#1} \def\AtBeginDocument#1{#1} \def\lefteqn#1{#1} \def\mathclap#1{{#1}}
\def\shoveleft#1{#1} \def\shoveright#1{#1} \newcommand\smash[2][]{{#2}} \def\Aboxed#1{#1}
\def\intertext#1{\\} \def\shortintertext#1{\\} \def\noalign#1{} \def\index#1{}
\newcommand\MoveEqLeft[1][]{} \def\xspace{} \def\protect{} \def\relax{} \def\qedhere{}
\let\upomega\omega \let\uppsi\psi \let\upalpha\alpha \let\uplambda\lambda
\def\long{} \def\protected{} \def\IEEEnonumber{} \def\IEEEyesnumber{} \def\IEEEyessubnumber{}
"""


@dataclass
class _Group:
    opener: str
    is_argument: bool
    """It follows a command, which may use it, leave it, or lift its definitions out."""
    hidden: dict[str, Macro | None] = field(default_factory=dict)
    """The meanings that come back at its end."""


class Expander:
    def __init__(self, stream: Stream, lose: Callable[[Token, str], None]) -> None:
        self.stream, self._lose = stream, lose
        self.macros: dict[str, Macro] = {}
        self.in_display = False
        self.doubts: list[str] = []
        """About the macros and conditionals that were met. The caller empties it."""
        self._groups: list[_Group] = []
        self._decided: list[bool] = []  # for each conditional that is open
        self._globally = False
        self._grown = 0
        stream.open(File(_PRELUDE, "prelude"))
        while self.take():
            pass
        stream.close()

    def take(self, *, runs: bool = False) -> Token | None:
        """The next token that is no macro, definition or conditional. None at a file's end."""
        while True:
            if not self.stream.is_replaying:
                self._grown = 0
            token = self.stream.take(runs=runs)
            if token is None or token.text[0] != "\\":
                return token
            if not (self.expand(token) or self._defines(token) or self._decides(token)):
                return token

    def expand(self, use: Token) -> bool:
        """Put in its place what the token stands for, if it is a macro."""
        macro = None if use.frozen else self.macros.get(use.text)
        if macro is None or self._is_left_alone(use, macro):
            return False
        if (expanded := macro.expanded(use, self.stream)) is None:
            return False
        tokens, consumed = expanded
        self._grown += max(len(tokens) - consumed, 1)
        if len(use.within) >= limits.MACRO_DEPTH or self._grown > limits.ONE_EXPANSION:
            raise limits.past_limit(
                use.file,
                use.line,
                f"{brief((*use.within, use.text)[0])} passes the limit of {limits.MACRO_DEPTH} "
                f"macros within one another, or of {limits.ONE_EXPANSION:,} characters and "
                "commands from one use.",
                "Check whether it is defined in terms of itself.",
            )
        if macro.doubt:
            self.doubts.append(f"{use.text} {macro.doubt}. Define it plainly above the equation.")
        self.stream.put_back(tokens)
        return True

    def _is_left_alone(self, use: Token, macro: Macro) -> bool:
        """In prose, a wrong guess at what TeX does could hide a display."""
        if self.in_display:
            return bool(macro.doubt) and self._is_test(use.text)
        is_internal = "@" in use.text
        may_be_a_loop = use.text in use.within and not self.is_sure
        return is_internal or may_be_a_loop or bool(macro.doubt)

    @property
    def is_sure(self) -> bool:
        """Whether TeX certainly carries out what stands here."""
        in_argument = bool(self._groups) and self._groups[-1].is_argument
        return not in_argument and False not in self._decided[-limits.MACRO_DEPTH :]

    def settle(self) -> None:
        """Forget what a preamble seemed to leave open."""
        self._groups.clear()
        self._decided.clear()

    def enter(self, opener: str, *, is_argument: bool = False) -> None:
        self._groups.append(_Group(opener, is_argument))

    def leave(self, opener: str) -> None:
        if self._groups and self._groups[-1].opener == opener:
            for name, macro in self._groups.pop().hidden.items():
                if macro:
                    self.macros[name] = macro
                else:
                    self.macros.pop(name, None)

    def _define(self, name: str, macro: Macro, at: Token) -> None:
        earlier = self.macros.get(name)
        if earlier not in (None, macro) and not self.is_sure:
            place = f"{at.file}:{at.line}"
            macro = replace(macro, doubt=f"is redefined at {place}, where only TeX can tell if so")
        if self._globally or at.text in (r"\gdef", r"\xdef"):
            for group in self._groups[-limits.MACRO_DEPTH :]:
                group.hidden.pop(name, None)
        elif self._groups and not self._groups[-1].is_argument:
            self._groups[-1].hidden.setdefault(name, earlier)
        self.macros[name] = macro

    def _defines(self, token: Token) -> bool:
        """Carry out the command, if it is one that gives or builds a name."""
        stream, defined = self.stream, {}
        match token.text:
            case text if text in DEFINERS:
                defined = DEFINERS[text](stream)
                if text.lower().startswith(r"\provide"):
                    defined = {n: m for n, m in defined.items() if n not in self.macros}
                if text in (r"\edef", r"\xdef"):
                    defined = {n: self._fixed(m, token) for n, m in defined.items()}
            case r"\let" | r"\NewCommandCopy" | r"\RenewCommandCopy" | r"\LetLtxMacro":
                name = command_name(stream)
                stream.takes("=")
                if other := stream.name():
                    defined = {name: self.macros.get(other, Macro((other,), is_alias=True))}
            case r"\newif":
                defined = _switches(stream.name())
            case r"\global":
                self._globally = True
                return True
            case r"\makeatletter" | r"\makeatother":
                stream.at_is_letter = token.text == r"\makeatletter"
            case r"\csname":
                self._build_name(token)
            case r"\expandafter":
                self._expand_after()
            case _:
                return False
        for name, macro in defined.items():
            self._define(name, macro, token)
        self._globally &= token.text == r"\expandafter"
        return True

    def written_out(self, tokens: list[Token], at: Token) -> list[Token]:
        """The tokens with their macros written out, and nothing else carried out."""
        self.stream.open(File("", at.file))
        self.stream.put_back(tokens)
        result = []
        while token := self.stream.take():
            result += [] if self.expand(token) else [token]
        self.stream.close()
        return result

    def _fixed(self, macro: Macro, at: Token) -> Macro:
        body = self.written_out(at.like(macro.body), at)
        return replace(macro, body=tuple(token.text for token in body))

    def _build_name(self, at: Token) -> None:
        if (inside := self.stream.until([r"\endcsname"])) is not None:
            name = spelt(self.written_out(inside, at)).strip()
            self.stream.put_back(at.like([f"\\{name or 'relax'}"]))

    def _expand_after(self) -> None:
        first, second = self.stream.visible(), self.stream.visible()
        if second and second.text == r"\csname":
            self._build_name(second)
        elif second and not self.expand(second):
            self.stream.put_back([second])
        self.stream.put_back([first] if first else [])

    def _decides(self, token: Token) -> bool:
        """Follow a conditional. Both branches are read of one that only TeX could decide."""
        if token.text in (r"\else", r"\fi") and self._decided:
            if token.text == r"\fi" or (self._decided[-1] and self._skip(token, r"\fi")):
                self._decided.pop()
            return True
        if not self._is_test(token.text):
            return False
        truth = self._truth(token.text)
        if truth is None:
            self.doubts.append(f"Only TeX can decide {token.text}. Write the equation without it.")
        if truth is not False or self._skip(token, r"\else", r"\fi") == r"\else":
            self._decided.append(truth is not None)
        return True

    def _is_test(self, name: str) -> bool:
        r"""Whether it ends at a ``\fi``, as ``\iff`` and ``\ifthenelse{…}`` do not."""
        if macro := self.macros.get(name):
            return macro.is_alias and bool(_PRIMITIVE_TESTS.fullmatch(macro.body[0]))
        if not name.startswith(r"\if") or name == r"\iff":
            return False
        return bool(_PRIMITIVE_TESTS.fullmatch(name)) or self.stream.peek() != "{"

    def _truth(self, test: str) -> bool | None:
        stream = self.stream
        if test == r"\ifdefined":
            return stream.name() in self.macros or None
        if test == r"\ifx":  # its operands are not carried out
            stream.visible()
            stream.visible()
        if test == r"\if" and stream.peek().isdigit():
            return stream.name() == self.stream.character()
        if test == r"\ifnum":
            return self._comparison()
        return {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": self.in_display}.get(test)

    def _comparison(self) -> bool | None:
        taken: list[Token] = []
        while len(taken) < 24 and (token := self.stream.take()):
            if not self.expand(token):
                taken.append(token)
                if token.text not in "0123456789<=> ":
                    break
        text = spelt(taken)
        found = _COMPARISON.search(text)
        if not found or text[: found.start()].strip():
            self.stream.put_back(taken)
            return None
        self.stream.put_back(taken[found.end() :])
        left, right = int(found[1]), int(found[3])
        return {"<": left < right, "=": left == right, ">": left > right}[found[2]]

    def _skip(self, start: Token, *ends: str) -> str:
        """Pass over a branch that is not taken, and give the command that ended it."""
        depth, before = 0, ""
        while token := self.stream.take(runs=True):
            if depth == 0 and token.text in ends:
                return token.text
            is_test = token.text[0] == "\\" and before != r"\newif" and self._is_test(token.text)
            depth += is_test - (token.text == r"\fi")
            before = before if token.is_blank else token.text
        if not self.stream.files[-1].is_package:
            self._lose(start, rf"This {start.text} has no \fi, so all after it is hidden. Add one.")
        return ""


def _switches(test: str) -> dict[str, Macro]:
    r"""What ``\newif\ifdraft`` defines."""
    stem = "\\" + test.removeprefix(r"\if")
    settings = {f"{stem}{to}": Macro((r"\let", test, rf"\if{to}")) for to in ("true", "false")}
    return {test: Macro((r"\iffalse",), is_alias=True), **settings}
