"""One display, from its tokens to its passages."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

from branchsim.documents.passages import Marks, Passage, instruction
from branchsim.documents.tex.expansion import NOTES
from branchsim.documents.tex.stream import PARAGRAPH, Stream, Token, braced, needs_space
from branchsim.notation.syntax.symbols import DISPLAYS, one_by_one

# These take whole macros as their arguments, however long those are when written out.
_ARGUMENTS = one_by_one({
    r"\frac \dfrac \tfrac \cfrac \nicefrac \sfrac \flatfrac \binom \dbinom \tbinom \textcolor": 2,
    r"\hat \widehat \bar \overline \tilde \widetilde \mathrm \text": 1,
    r"\boxed \underbrace \overbrace": 1,
})  # fmt: skip
_PRINTS_AS = {PARAGRAPH: " ", r"\(": "$", r"\)": "$", r"\begingroup": " ", r"\endgroup": " "}
_DIRECTIVE = re.compile(r"\w+\s*:(?!=)")


class Display:
    def __init__(self, name: str, opener: Token, stream: Stream) -> None:
        self.name, self.opener, self._stream = name, opener, stream
        self.length = 0
        self.depth = 0
        """How many braces are open."""
        self.inner: list[str] = []
        """The environments that are open inside it."""
        self.prose: list[Token] = []
        """The notes in it, which are no part of its text."""
        self._pieces: list[str] = []
        self._line = opener.line
        self._last, self._last_at, self._last_line = "", -1, 0  # of what is printed
        self._rows, self._numbered_rows = [0], [0]  # where each starts
        self._labels: list[tuple[int, str]] = []
        self._comments: list[tuple[int, Passage]] = []
        self._is_in_number = False
        if name in ("dmath", "empheq", "IEEEeqnarray"):
            stream.optional()
        for _ in range(DISPLAYS.get(name, 0)):
            stream.argument()

    def add(self, token: Token) -> None:
        text, stream = token.text, self._stream
        self.depth += (text == "{") - (text == "}")
        if text == r"\label":
            stream.optional()
            self._labels.append((self.length, stream.name()))
        elif text in NOTES:
            stream.optional()
            self.prose += [*token.like(r"\relax"), *braced(stream.argument() or [], token)]
            stream.put_back(token.like(r"\\") if "intertext" in text else [])
        elif text in (r"\eqno", r"\leqno") or self._is_in_number:
            self._is_in_number = True
        elif text == r"\\":
            self._end_row(token)
        else:
            self.print(token._replace(text=_PRINTS_AS.get(text, text)))
            self._brace_arguments(token)

    def add_comment(self, comment: Passage) -> None:
        """A comment at the end of a line belongs to what that line holds."""
        is_trailing = comment.line == self._last_line
        self._comments.append((self._last_at if is_trailing else self.length, comment))

    def print(self, token: Token) -> None:
        """Add the token to the text, on the line on which the author has it."""
        gap = " " * needs_space(self._last, token)
        if token.source is self.opener.source and token.line > self._line:
            gap, self._line = "\n" * (token.line - self._line), token.line
        self._pieces += gap, token.text
        self._last, self._last_at, self._last_line = token.text, self.length + len(gap), token.line
        self.length += len(gap) + len(token.text)

    def _brace_arguments(self, command: Token) -> None:
        stream, count, tokens = self._stream, _ARGUMENTS.get(command.text, 0), []
        if command.text == r"\sqrt" and (degree := stream.optional()):
            count, tokens = 1, [*command.like("["), *degree, *command.like("]")]
        for remaining in range(count, 0, -1):
            if (remaining == 1 and stream.comes("{")) or (argument := stream.argument()) is None:
                break
            tokens += braced(argument, command)
        stream.put_back(tokens)

    def _end_row(self, token: Token) -> None:
        following = self._stream.peek()
        if following and following.text == "[" and not following.is_spaced:
            self._stream.optional()
        last_at = self._last_at
        self.print(token)
        self._last_at = last_at  # a comment after the end of a row is still about that row
        self._rows.append(self.length)
        if not self.depth and all(name in DISPLAYS for name in self.inner):
            self._numbered_rows.append(self.length)

    def passages(self, doubt: str) -> Iterator[Passage]:
        """The display and its comments. A directive between two rows divides it there."""
        text, opener = "".join(self._pieces), self.opener
        labels = [(*self._row(self._numbered_rows, at), label) for at, label in self._labels]
        skips, cuts = [], []
        for at, comment in self._comments:
            start, end = self._row(self._rows, at)
            word, reason = instruction(comment.text)
            is_on_first_line = at <= 0 and comment.line == opener.line
            if word == "skip" and not is_on_first_line:
                skips.append((start, end, reason))
            elif word in ("on", "off") or _DIRECTIVE.match(comment.text):
                cuts.append((end if text[start : at + 1].strip() else start, comment))
            else:
                cuts.append((0, comment))
        whole = Passage("display", opener.file, opener.line, text, doubt, (*labels,), (*skips,))
        start = 0
        for cut, following in [*sorted(cuts, key=lambda pair: pair[0]), (len(text), None)]:
            if text[start:cut].strip() or (following is None and not text.strip()):
                yield _part(whole, start, cut)
            yield from filter(None, [following])
            start = cut

    def _row(self, starts: list[int], at: int) -> tuple[int, int]:
        row = bisect_right(starts, max(at, 0))
        return starts[row - 1], starts[row] if row < len(starts) else self.length


def _part(whole: Passage, start: int, end: int) -> Passage:
    def moved(marks: Marks) -> Marks:
        return tuple(
            (a - start, b - start, words) for a, b, words in marks if a < end and b > start
        )

    return replace(
        whole,
        line=whole.line + whole.text.count("\n", 0, start),
        text=whole.text[start:end],
        labels=moved(whole.labels),
        skips=moved(whole.skips),
    )
