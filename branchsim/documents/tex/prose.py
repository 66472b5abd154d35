"""The text between displays, in which a relation sign shows that a display was not recognised."""

import re
from collections.abc import Callable

from branchsim.documents.passages import RELATION_SIGN
from branchsim.documents.tex.expansion import Expander
from branchsim.documents.tex.stream import PARAGRAPH, Token
from branchsim.notation.syntax.symbols import one_by_one

_VERBATIM = "verbatim Verbatim BVerbatim LVerbatim lstlisting minted comment"
_IN_BRACES = r"\{[^}\n]*\}"
_DELIMITED = r"(?P<mark>[^\s{])[^\n]*?(?P=mark)"
_OPTION = r"(?:\[[^]\n]*\])?"
_QUOTATIONS = one_by_one({
    r"\verb": re.compile(rf"\*?{_DELIMITED}"),
    r"\Verb \lstinline": re.compile(rf"{_OPTION}(?:{_IN_BRACES}|{_DELIMITED})"),
    r"\mintinline": re.compile(rf"{_OPTION}{_IN_BRACES}(?:{_IN_BRACES}|{_DELIMITED})"),
    r"\url \href \path \nolinkurl \doi": re.compile(_IN_BRACES),
})  # fmt: skip
# The commands whose argument is inline mathematics, a list of options or an address.
_TAKES_NO_DISPLAY = re.compile(
    r"\\(ensuremath|url|href|label|index|(eq|c|C|auto|page)?ref|cite\w*|newgeometry|\w+setup"
    r"|(tikz|pgfplots|lst|tcb)set)"
)
_SPAN_ENDS = {"$": "$", r"\(": r"\)"}


class Prose:
    """``report`` is told of each relation sign outside any inline formula, option or address.

    It also learns whether the sign is in a further row of the last one's formula.
    """

    def __init__(self, tex: Expander, report: Callable[[Token, bool], None]) -> None:
        self.verbatim = set(_VERBATIM.split())
        """The environments whose text is not read."""
        self._tex, self._stream, self._report = tex, tex.stream, report
        # The environments in which only TeX knows how far a definition reaches.
        self._unsure = {"tabular", "tabularx", "longtable", "filecontents"}
        self._before = ""
        self._depth = 0  # of braces
        self._spans: list[tuple[str, int]] = []  # what closes each, and the depth that it began at
        self._excused: list[Token] = []  # the relation signs in this paragraph's spans
        self._row_has_sign = self._row_goes_on = False

    @property
    def is_in_formula(self) -> bool:
        """Whether the next $ ends an inline formula."""
        return self._spans[-1:] == [("$", self._depth)]

    def add(self, token: Token) -> None:
        text = token.text
        if text == PARAGRAPH:
            self.end_paragraph()
        elif RELATION_SIGN.fullmatch(text):
            self._relation(token)
        elif text in ("{", "}"):
            self._brace(opens=text == "{")
        elif self._spans[-1:] == [(text, self._depth)]:
            self._spans.pop()
        elif text in _SPAN_ENDS:
            self._spans.append((_SPAN_ENDS[text], self._depth))
        elif text == "[" and self._follows_command and not token.is_spaced and not self._spans:
            self._spans.append(("]", self._depth))
        elif text[0] == "\\":
            text = self._command(text)
        self._before = text

    def end_paragraph(self) -> None:
        """If a span is still open, its marks did not pair as they seemed to, and excuse nothing."""
        for sign in self._excused if self._spans else ():
            self._report(sign, False)
        self._spans, self._excused = [], []
        self.end_formula()

    def end_formula(self) -> None:
        """The next relation sign belongs to another formula than the last."""
        self._row_has_sign = self._row_goes_on = False
        self._before = ""

    def begin(self, name: str) -> None:
        """An environment that is not known to display. It may have options."""
        self._tex.enter(name, is_argument=name in self._unsure)
        self._before = "}"

    @property
    def _follows_command(self) -> bool:
        return self._before[:1] == "\\" or self._before in ("}", "]", "*")

    def _relation(self, sign: Token) -> None:
        if self._spans:
            self._excused.append(sign)
        else:
            self._report(sign, self._row_goes_on)
            self._row_has_sign, self._row_goes_on = True, False

    def _brace(self, *, opens: bool) -> None:
        if opens:
            self._depth += 1
            self._tex.enter("{", is_argument=self._follows_command)
            if _TAKES_NO_DISPLAY.fullmatch(self._before):
                self._spans.append(("}", self._depth))
        else:
            while self._spans and self._spans[-1][1] >= self._depth:
                self._spans.pop()
            self._depth -= 1
            self._tex.leave("{")

    def _command(self, command: str) -> str:
        """Follow a command that bears on what is hidden, and give what then comes last."""
        if command == r"\\":
            self._row_goes_on = self._row_has_sign
        elif command in (r"\begingroup", r"\bgroup"):
            self._tex.enter("group")
        elif command in (r"\endgroup", r"\egroup"):
            self._tex.leave("group")
        elif command in _QUOTATIONS and self._stream.skip_verbatim(_QUOTATIONS[command]):
            return "}"
        elif command in (r"\lstnewenvironment", r"\DefineVerbatimEnvironment"):
            name = self._stream.name()
            self.verbatim |= {name} if self._tex.is_sure else set()
        elif command in (
            r"\includecomment",
            r"\specialcomment",
            r"\includeversion",
            r"\newtheorem",
        ):
            self.verbatim.discard(self._stream.command_name())
        elif command in (r"\excludecomment", r"\excludeversion"):
            self._unsure.add(self._stream.name())
        return command
