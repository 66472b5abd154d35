"""What must be followed between displays, so that none is missed and none is imagined."""

import re
from collections.abc import Callable

from branchsim.claims.markup.expansion import Expander
from branchsim.claims.markup.passages import Passage
from branchsim.claims.markup.stream import PARAGRAPH, Token

_VERBATIM = "verbatim Verbatim BVerbatim LVerbatim lstlisting minted comment filecontents alltt"
_NAMES_VERBATIM = (r"\excludecomment", r"\lstnewenvironment", r"\DefineVerbatimEnvironment")
_QUOTES = (r"\verb", r"\Verb", r"\lstinline", r"\mintinline", r"\url", r"\href", r"\path")
_COMMAND = re.compile(r"\\[A-Za-z@]+")
_OF_TEXT = re.compile(
    r"\\(text\w*|emph|item|par|noindent|\w*(cite|ref|caption|section|graphics|note)\w*)"
)
_WORD = re.compile(r"[A-Za-z]{4}")
_RELATION = re.compile(r"=|\\(?:[lg]eq?|approx)\b")


class Prose:
    def __init__(self, tex: Expander, add: Callable[[Passage], None]) -> None:
        self.verbatim = set(_VERBATIM.split())
        self.in_formula = False
        self.line = 0
        """Of the last token that was not a space."""
        self._tex, self._stream, self._add = tex, tex.stream, add
        self._before = ""
        self._wordless: list[Token] = []  # from a command that may open a display

    def add(self, token: Token) -> None:
        text = token.text
        if text == PARAGRAPH:
            return self.end_paragraph()
        if token.is_comment:
            self._end_wordless()
            return self._add(Passage("comment", token.file, token.line, text[1:]))
        if text in ("$", r"\(", r"\)"):
            self.in_formula = not self.in_formula if text == "$" else text == r"\("
        elif text == "{":
            follows_command = self._before[:1] == "\\" or self._before.rstrip()[-1:] in ("}", "]")
            self._tex.enter("{", is_argument=follows_command)
        elif text == "}":
            self._tex.leave("{")
        elif text[0] == "\\" and self._carried_out(text):
            return None
        if not self.in_formula and not self._stream.files[-1].is_package:
            self._follow_wordless(token)
        if not text.isspace():
            self._before, self.line = text, token.line
        return None

    def _carried_out(self, command: str) -> bool:
        if command in (r"\begingroup", r"\bgroup"):
            self._tex.enter("group")
        elif command in (r"\endgroup", r"\egroup"):
            self._tex.leave("group")
        elif command in _QUOTES:
            self._skip_quotation(command)
        elif command in (r"\label", r"\string"):
            self._stream.argument()
        elif command in _NAMES_VERBATIM:
            self.verbatim.add(name := self._stream.name())
            self._tex.macros.pop(f"\\end{name}", None)
        elif command == r"\includecomment":
            self.verbatim.discard(self._stream.name())
        else:
            return False
        self._before = ""
        return True

    def _skip_quotation(self, command: str) -> None:
        stream = self._stream
        if command == r"\path" and stream.peek(adjacent=True) != "{":
            return  # TikZ has a command of this name
        opener = stream.character()
        if opener == "[" and stream.skip_past("]", in_line=True):
            opener = stream.character()
        if command == r"\mintinline" and stream.skip_past("}", in_line=True):
            opener = stream.character()
        opener = stream.character() if opener == "*" else opener
        if opener.strip() and opener != "}":
            stream.skip_past("}" if opener == "{" else opener, in_line=True)

    def begin(self, name: str, token: Token) -> None:
        """An environment that is not known to display."""
        self._tex.enter(name)
        self.in_formula = name == "math"
        self._wordless = token.like([rf"\begin{{{name}}}"])

    def end_paragraph(self) -> None:
        self.in_formula, self._before = False, ""
        self._end_wordless()

    def _follow_wordless(self, token: Token) -> None:
        if token.text[0] == "\\":
            if _OF_TEXT.fullmatch(token.text) and not self._wordless[1:]:
                self._wordless = []
            elif self._wordless or _COMMAND.fullmatch(token.text):
                self._wordless.append(token)
        elif self._wordless and token.text != "$":
            word = None if self._before == "{" else _WORD.search(token.text)
            self._wordless.append(token._replace(text=token.text[: word.start() if word else None]))
            if word:
                self._end_wordless()

    def _end_wordless(self) -> None:
        """An equation after a command that we do not know may be in a display that it opens."""
        tokens, self._wordless = self._wordless, []
        text = "".join(t.text + " " * bool(_COMMAND.fullmatch(t.text)) for t in tokens)
        if _RELATION.search(text) and r"\_" not in text:
            opener = tokens[0]
            doubt = (
                f"This looks like an equation, but {opener.text} is not known to open a display. "
                "Define it in the manuscript, or use an environment of amsmath."
            )
            body = text.removeprefix(opener.text).strip()
            self._add(Passage("loose", opener.file, opener.line, body, doubt))
