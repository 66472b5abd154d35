r"""Macros are written out where their meaning is certain, and are in doubt everywhere else.

No conditional is decided, but for a literal ``\iffalse``. All branches are read, and a macro that
is defined in one is in doubt from then on. So is one that is defined in the argument of a command,
which may drop it, or carry it out later.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from branchsim._errors import brief
from branchsim.documents import limits
from branchsim.documents.passages import RELATION_SIGN, Passage
from branchsim.documents.tex.macros import DEFINERS, Macro
from branchsim.documents.tex.stream import INPUTS, File, Stream, Token, braced
from branchsim.notation.places import Source
from branchsim.notation.syntax.spelling import GREEK
from branchsim.notation.syntax.symbols import DISPLAYS

NOTES = (
    r"\intertext",
    r"\shortintertext",
    r"\footnote",
    r"\marginpar",
    r"\marginnote",
    r"\todo",
    r"\noalign",
)
"""The commands whose argument is prose, even in a display."""

_COPIERS = (r"\let", r"\NewCommandCopy", r"\RenewCommandCopy", r"\LetLtxMacro")
_PRIMITIVE_TEST = re.compile(r"\\if(|x|num|dim|odd|cat|case|defined|csname|[hvm]mode|true|false)")
# These take their branches as arguments, and so end at no \fi.
_HAS_NO_FI = re.compile(
    r"\\if(f|thenelse|(cs)?(un)?def(?!ined)\w*|bool\w*|toggle|blank|str\w+|num\w+|dim\w+)"
)
_OPENS_DISPLAY = re.compile(rf"\\\[|\$\$|\\(?:begin\{{)?(?:{'|'.join(DISPLAYS)})\b")


@dataclass
class _Group:
    opener: str
    is_argument: bool
    """Whether it follows a command, so that only TeX knows what becomes of it."""
    hidden: dict[str, Macro | None] = field(default_factory=dict)
    """The meanings that come back at its end."""


class Expander:
    """``lose`` records, and returns, a passage that says what could not be read at a token."""

    def __init__(self, stream: Stream, lose: Callable[[Token, str], Passage]) -> None:
        self.stream, self._lose = stream, lose
        self.macros: dict[str, Macro] = {}
        self.in_display = False
        self.doubt = ""
        """Why the latest display may print something else. The caller empties it."""
        self._doubtful: set[str] = set()
        self._weighty: set[str] = {*DEFINERS, *_COPIERS, *INPUTS}
        """The commands that may give an equation, a file or a definition."""
        self._displaying: list[tuple[Macro, Passage]] = []  # those that hold a display
        self._expanded: set[Macro] = set()
        self._groups: list[_Group] = []
        self._open_arguments = self._open_conditionals = self._grown = 0
        self._previous: Token | None = None

    @property
    def is_sure(self) -> bool:
        """Whether TeX certainly carries out what stands here."""
        is_unread = any(file.may_be_unread for file in self.stream.files)
        return not (self._open_conditionals or self._open_arguments or is_unread)

    def take(self) -> Token | None:
        """The next token that is no macro or definition. None at the end of a file."""
        while True:
            if not self.stream.files[-1].waiting:
                self._grown = 0
            token = self.stream.take()
            is_command = token is not None and token.text[0] == "\\"
            is_done = token and is_command and (self.expand(token) or self._carries_out(token))
            self._previous = token
            if not is_done:
                return token

    def written_out(self, tokens: list[Token], at: Token) -> list[Token]:
        """The tokens with their macros written out, and nothing else carried out."""
        self.stream.files.append(File(Source("", at.file)))
        self.stream.put_back(tokens)
        result = []
        while token := self.stream.take():
            result += [] if self.expand(token) else [token]
        self.stream.files.pop()
        return result

    def needless_warnings(self) -> list[Passage]:
        """The passages that stood in for the displays of macros which were then used."""
        return [passage for macro, passage in self._displaying if macro in self._expanded]

    def enter(self, opener: str, *, is_argument: bool = False) -> None:
        self._groups.append(_Group(opener, is_argument))
        self._open_arguments += is_argument

    def leave(self, opener: str) -> None:
        if self._groups and self._groups[-1].opener == opener:
            group = self._groups.pop()
            self._open_arguments -= group.is_argument
            for name, macro in group.hidden.items():
                self.macros.pop(name, None)
                self.macros |= {name: macro} if macro else {}

    def expand(self, use: Token) -> bool:
        """Put in its place what the token stands for, if it is a macro of certain meaning."""
        name, macro = use.text, self.macros.get(use.text)
        if macro is None or use.is_frozen or (self.in_display and name in NOTES):
            return False
        # With no conditional decided, a macro that calls itself in a branch would never stop.
        if name in self._doubtful or (name in use.within and not self.is_sure):
            self.doubt = (
                f"Only TeX can tell what {name} stands for. Give it one definition, outside any "
                "conditional or argument."
            )
            in_body = not (self.in_display or self.stream.files[-1].is_package)
            if name in self._weighty and in_body:
                self._lose(use, self.doubt)
            return False
        if (arguments := macro.arguments(use, self.stream)) is None:
            return False
        tokens = macro.filled(use, arguments)
        for number, argument in enumerate(arguments, start=1):
            if argument and not macro.uses(number) and not self.in_display:  # it hides no display
                tokens += [*use.like(r"\relax"), *braced(argument, use)]
        self._expanded.add(macro)
        self._count(use, len(tokens) - sum(map(len, arguments)))
        self.stream.put_back(tokens)
        return True

    def _count(self, use: Token, growth: int) -> None:
        self._grown += max(growth, 1)
        if len(use.within) >= limits.MACRO_DEPTH or self._grown > limits.ONE_EXPANSION:
            raise limits.past_limit(
                use.file,
                use.line,
                f"{brief((*use.within, use.text)[0])} passes the limit of {limits.MACRO_DEPTH} "
                f"macros within one another, or of {limits.ONE_EXPANSION:,} words, signs and "
                "commands from one use.",
                "Check whether it is defined in terms of itself.",
            )

    def _carries_out(self, token: Token) -> bool:
        """Carry out the command, if it defines a macro or belongs to a conditional."""
        stream, command = self.stream, token.text
        if command in DEFINERS:
            for name, macro in DEFINERS[command](stream).items():
                self._define(name, macro, token)
        elif command in _COPIERS:
            name = stream.command_name()
            stream.takes("=")
            other = stream.command_name()
            self._define(name, self.macros.get(other, Macro((other,), is_alias=True)), token)
            self._doubtful |= {name} if other in self._doubtful else set()
        elif command == r"\newif":
            stream.command_name()
        elif command == r"\csname":
            stream.put_back(token.like(stream.built_name()))
        elif command in (r"\else", r"\fi") or command.startswith(r"\if"):
            return self._follow_conditional(token)
        else:
            return False
        return True

    def _define(self, name: str, macro: Macro, at: Token) -> None:
        earlier = self.macros.get(name)
        if at.text.lower().startswith(r"\provide") and (earlier or name[1:] in GREEK):
            return
        if at.text in (r"\edef", r"\xdef") and any(t.strip() in self.macros for t in macro.body):
            macro = replace(macro, parameters=None)
        if macro.parameters is None or (macro != earlier and not self.is_sure):
            self._doubtful.add(name)
        self._note_equations(name, macro, at)
        is_global = self._previous is not None and self._previous.text == r"\global"
        if is_global or at.text in (r"\gdef", r"\xdef"):
            for group in self._groups[-limits.MACRO_DEPTH :]:
                group.hidden.pop(name, None)
        elif self._groups and not self._groups[-1].is_argument:
            self._groups[-1].hidden.setdefault(name, earlier)
        self.macros[name] = macro

    def _note_equations(self, name: str, macro: Macro, at: Token) -> None:
        """A display in a macro is unchecked until a use of the macro is seen."""
        texts = [text.strip() for text in macro.body]
        if not any(RELATION_SIGN.fullmatch(text) or text in self._weighty for text in texts):
            return
        self._weighty.add(name)
        bodies = [macro.body, *(self.macros[text].body for text in texts if text in self.macros)]
        has_relation = any(RELATION_SIGN.fullmatch(t.strip()) for body in bodies for t in body)
        if has_relation and any(_OPENS_DISPLAY.search("".join(body)) for body in bodies):
            why = f"The macro {name} holds a display, but no certain use of it was found."
            self._displaying.append((macro, self._lose(at, why)))

    def _follow_conditional(self, token: Token) -> bool:
        if _HAS_NO_FI.fullmatch(token.text):
            return False
        before = self._previous
        is_operand = before and before.text[0] == "\\" and before.line == token.line
        is_literal = token.text == r"\iffalse" and not token.within and not is_operand
        if is_literal and self._skip_false_branch(token):
            return True
        if token.text == r"\fi":
            self._open_conditionals = max(self._open_conditionals - 1, 0)
        elif token.text != r"\else":
            self._open_conditionals += 1
        self.doubt = f"Only TeX can decide {token.text}. Write the equation without it."
        return False

    def _skip_false_branch(self, start: Token) -> bool:
        r"""Pass over the branch, and say whether its ``\fi`` ended it.

        Only TeX's own conditionals are known to need a ``\fi`` of their own. Any other ends the
        branch early, which shows too much and never too little.
        """
        conditionals = braces = 0
        while token := self.stream.take():
            macro = self.macros.get(token.text)
            text = macro.body[0] if macro and macro.is_alias else token.text
            braces += (text == "{") - (text == "}")
            if braces < 0 or (text == r"\else" and not conditionals):
                self.stream.put_back([token])
                return False
            conditionals += bool(_PRIMITIVE_TEST.fullmatch(token.text)) - (text == r"\fi")
            if conditionals < 0:
                return True
        self._lose(start, r"This \iffalse has no \fi, so all after it is hidden. Add one.")
        return True
