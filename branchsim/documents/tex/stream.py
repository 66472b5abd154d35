"""A manuscript as a stream of tokens, into which macros and further files put their own."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from branchsim.documents import limits
from branchsim.documents.passages import MARK
from branchsim.notation.places import Source
from branchsim.notation.syntax.lexer import lexeme_at

PARAGRAPH = "\n\n"
IMPORTS = [
    f"\\{sub}{verb}" for sub in ("", "sub") for verb in ("import", "inputfrom", "includefrom")
]
SUBFILES = (r"\subfile", r"\subfileinclude")
OPTIONAL_INPUTS = (r"\InputIfFileExists", r"\@input")
INPUTS = {r"\input", r"\include", r"\includestandalone", *OPTIONAL_INPUTS, *SUBFILES, *IMPORTS}
"""The commands that put a further file into the stream."""
_OUR_COMMENT = re.compile(f"%+{MARK}(.*)", re.IGNORECASE)


class Token(NamedTuple):
    """A lexeme, with where it came from."""

    text: str
    """A blank line is PARAGRAPH. Only the comments for us are kept, as a % and their words."""
    is_spaced: bool
    """Whether white space comes before it."""
    source: Source
    start: int
    within: tuple[str, ...] = ()
    """The macros that it came out of."""
    is_frozen: bool = False
    r"""Whether it has LaTeX's own meaning, which ``\let`` kept from a later definition."""

    @property
    def file(self) -> str:
        return self.source.name or ""

    @property
    def line(self) -> int:
        return self.source.line_at(self.start)

    def like(self, *texts: str) -> list["Token"]:
        """Other tokens, in this one's place."""
        return [Token(text, False, self.source, self.start, self.within) for text in texts]


@dataclass
class File:
    source: Source
    base: str = ""
    """The folder in which the files that it names are looked for first."""
    is_package: bool = False
    may_be_unread: bool = False
    r"""Whether TeX may not read this part of it, as after an ``\endinput``."""
    at: int = 0
    waiting: list[Token] = field(default_factory=list)
    """The tokens that come before the rest of its text. The next one is last."""


class Stream:
    def __init__(self) -> None:
        self.files: list[File] = []
        self.unclosed: list[Token] = []
        """The braces that began an argument and never ended it. The caller empties it."""
        self._replayed = 0

    def take(self) -> Token | None:
        """The next token, or None at the end of a file."""
        file, is_spaced = self.files[-1], False
        if file.waiting:
            return file.waiting.pop()
        while True:
            kind, text, start, end = lexeme_at(file.source.text, file.at)
            is_spaced |= start > file.at
            file.at = end
            if kind == "end":
                return None
            if kind == "comment" and (ours := _OUR_COMMENT.match(text)):
                return Token(f"%{ours[1].strip()}", is_spaced, file.source, start)
            if kind == "line" and text.count("\n") > 1:
                return Token(PARAGRAPH, True, file.source, start)
            if kind not in ("line", "comment"):
                return Token(text, is_spaced, file.source, start)
            is_spaced = True

    def put_back(self, tokens: Sequence[Token]) -> None:
        self.files[-1].waiting.extend(reversed(tokens))
        self._replayed += len(tokens)
        if self._replayed > limits.ALL_EXPANSIONS:
            raise limits.past_limit(
                tokens[0].file,
                tokens[0].line,
                f"by this line, macros have given more than the limit of "
                f"{limits.ALL_EXPANSIONS:,} words, signs and commands.",
            )

    def peek(self) -> Token | None:
        if token := self.take():
            self.files[-1].waiting.append(token)
        return token

    def comes(self, text: str) -> bool:
        return (token := self.peek()) is not None and token.text == text

    def takes(self, text: str) -> bool:
        """Take the next token, if it is this one."""
        return self.comes(text) and self.take() is not None

    def argument(self) -> list[Token] | None:
        """What is in braces, or one command or character. None, with nothing taken, if neither."""
        token = self.peek()
        if token is None or token.text in ("}", PARAGRAPH) or token.text[0] == "%":
            return None
        if token.text == "{":
            return self._enclosed("}")
        self.take()
        if token.text[0] not in "\\#" and token.text[1:]:
            self.put_back(token.like(token.text[1:]))
            token = token._replace(text=token.text[0])
        return [token]

    def optional(self) -> list[Token] | None:
        return self._enclosed("]") if self.comes("[") else None

    def name(self) -> str:
        """An argument as text."""
        return spelt(self.argument() or ())

    def command_name(self) -> str:
        r"""The name of the command that is about to be defined, even if ``\csname`` builds it."""
        self.takes("*")
        self.takes(r"\expandafter")
        name = self.name()
        return self.built_name() if name == r"\csname" else name

    def built_name(self) -> str:
        r"""The command that the tokens up to ``\endcsname`` spell."""
        return "\\" + spelt(self.until([r"\endcsname"]) or ())

    def _enclosed(self, closer: str) -> list[Token] | None:
        opener = self.take()
        inside = self.until([closer])
        if inside is None and opener:
            self.put_back([opener])
            self.unclosed += [opener] if closer == "}" else []
        return inside

    def until(self, end: Sequence[str]) -> list[Token] | None:
        """All before ``end``, outside braces. None, with nothing taken, if it never comes."""
        taken: list[Token] = []
        depths = [0]  # before each token
        while depths[-1] >= 0 and (token := self.take()):
            taken.append(token)
            depths.append(depths[-1] + (token.text == "{") - (token.text == "}"))
            start = len(taken) - len(end)
            may_end = token.text == end[-1] and start >= 0 and depths[start] == 0
            if may_end and [last.text for last in taken[start:]] == [*end]:
                return taken[:start]
        self.put_back(taken)
        return None

    def skip_verbatim(self, pattern: re.Pattern[str]) -> bool:
        """Pass over the text that comes next, if it matches. What a macro gave is not verbatim."""
        file = self.files[-1]
        match = None if file.waiting else pattern.match(file.source.text, file.at)
        file.at = match.end() if match else file.at
        return bool(match)


def braced(tokens: list[Token], beside: Token) -> list[Token]:
    first, last = (tokens[0], tokens[-1]) if tokens else (beside, beside)
    return [*first.like("{"), *tokens, *last.like("}")]


def spelt(tokens: Iterable[Token]) -> str:
    """The text of a name or an option."""
    return "".join(" " * t.is_spaced + t.text for t in tokens if t.text[0] != "%").strip()


def needs_space(before: str, token: Token) -> bool:
    """Whether a space must come between the two, so that they are read back as they are."""
    return token.is_spaced or (bool(before) and lexeme_at(before + token.text, 0).text != before)


def written(tokens: Sequence[Token]) -> str:
    """The text of some mathematics."""
    before = ["", *(token.text for token in tokens)]
    pairs = zip(before, tokens, strict=False)
    return "".join(" " * needs_space(last, token) + token.text for last, token in pairs).strip()
