"""One display, from its tokens to the text that TeX would print."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

from branchsim.claims.markup.macros import braced
from branchsim.claims.markup.passages import Passage, skip_reason
from branchsim.claims.markup.remarks import TEXT_COMMANDS, without_remarks
from branchsim.claims.markup.stream import PARAGRAPH, Stream, Token, spelt
from branchsim.notation.syntax.spelling import GREEK

_ARGUMENTS = {
    "equation displaymath multline dmath align flalign gather eqnarray subeqnarray dgroup": 0,
    "alignat xalignat xxalignat IEEEeqnarray empheq": 1,
}
ENVIRONMENTS = {name: count for names, count in _ARGUMENTS.items() for name in names.split()}
"""Those that display, each with the number of its arguments."""
_ONE_NUMBER = ("equation", "displaymath", "multline", "dmath", r"\[", "$$")
_ROWS = {"split": 0, "aligned": 0, "gathered": 0, "multlined": 0, "alignedat": 1, **ENVIRONMENTS}
_SYSTEMS = {"array": 1, "cases": 0, "dcases": 0, "rcases": 0, **_ROWS}
_BEFORE_SYSTEM = re.compile(r"\s*(\\left\s*(\\\{|\\lbrace|\.)\s*)?")
_TAKING = {
    "frac dfrac tfrac cfrac nicefrac sfrac binom dbinom tbinom": 2,
    "sqrt hat widehat bar overline tilde widetilde mathrm text boxed underbrace overbrace": 1,
}
_ARITY = {f"\\{name}": count for names, count in _TAKING.items() for name in names.split()}
_COMMAND = re.compile(r"\\[A-Za-z@]+")
_SCRIPT = re.compile(r"(?<!\\)[_^]\s*([^\W_])\Z")
_SPELT_NAME = re.compile(r"(?<![\\A-Za-z])[A-Za-z]{3,}_\w\Z")
_DIRECTIVE = re.compile(r"\w+\s*:(?!=)")
_SYMBOLS = {*GREEK, "cdot", "times", ",", ";", " "}
_NOTHING = re.compile(r"(?:[\s,.;]|\\[\\,;! ]|\\no(?:number|tag)|\\tag\*?\{[^{}]*\})*")
_UNSEEN = (" ", PARAGRAPH, "$", r"\(", r"\)", r"\begingroup", r"\endgroup")
_RELATIONS = ("=", "<", ">", r"\le", r"\leq", r"\ge", r"\geq", r"\approx")
_LONGEST_GROUP = 1000
_OPERATORS = ("+", "-", "=", ",", ".", r"\times", r"\cdot")


class Display:
    def __init__(self, name: str, opener: Token, stream: Stream) -> None:
        self.name, self.opener, self._stream = name, opener, stream
        self._braces: list[int | None] = []  # the piece of each, if it is no command's argument
        self._remarks: list[int] = []
        self._pieces: list[str] = []
        self.length, self._line = 0, opener.line
        self._last, self._last_at, self._last_line = "", -1, 0  # of what is visible
        self._fences = 0  # \left that are open
        self._inner: list[tuple[str, str]] = []  # environments, each with how it is written
        self._rows, self._numbered = [0], [0]  # where each starts
        self._labels: list[tuple[int, str]] = []
        self._comments: list[tuple[int, Token]] = []
        self._in_number = False
        self._system_end: int | None = None
        self._arguments(ENVIRONMENTS.get(name, 0))

    @property
    def depth(self) -> int:
        return len(self._braces)

    @property
    def is_empty(self) -> bool:
        return not self._last

    def is_inside(self, name: str) -> bool:
        return bool(self._inner) and self._inner[-1][0] == name

    @property
    def _is_outermost(self) -> bool:
        is_kept = any(written == "kept" for _, written in self._inner[-1:])
        return not (self.depth or self._fences or is_kept)

    def add(self, token: Token) -> None:
        text, stream = token.text, self._stream
        self._fences += (text == r"\left") - (text == r"\right")
        if token.is_comment:
            is_trailing = token.line == self._last_line
            self._comments.append((self._last_at if is_trailing else self.length, token))
        elif text == r"\label":
            stream.optional()
            self._labels.append((self.length, stream.name()))
        elif text in (r"\eqno", r"\leqno") or self._in_number:
            self._in_number = True
        elif text in _UNSEEN:
            self._write(" ")
        elif text == r"\\":
            self._end_row(token)
        elif text in (r"\stackrel", r"\overset", r"\underset"):
            self._stacked(token)
        elif text in ("{", "}"):
            self._brace(token)
        else:
            self._print(token, r"\#" if text == "#" else text)
            if text in TEXT_COMMANDS and self._is_outermost:
                self._remarks.append(self._last_at)
            if text in _ARITY:
                self._brace_arguments(token)

    def _stacked(self, command: Token) -> None:
        """What stands over a relation only says why it holds. Over a letter it makes a new name."""
        note, base = self._stream.argument() or [], self._stream.argument() or []
        if spelt(base).strip() not in _RELATIONS:
            self._print(command, command.text)
            base = braced(note, command) + braced(base, command)
        self._stream.put_back(base)

    def _brace(self, token: Token) -> None:
        """Braces print as nothing, so ``q{1 - F_c}`` is not q times the difference."""
        is_argument = self._last in ("}", "]", "^", "_", "*") or (
            self._last[:1] == "\\" and self._last[1:] not in _SYMBOLS
        )
        self._print(token, token.text)
        if token.text == "{":
            self._braces.append(None if is_argument else len(self._pieces) - 1)
        elif self._braces and (start := self._braces.pop()) is not None:
            inside = self._pieces[start + 2 : start + _LONGEST_GROUP]
            if ("+" in inside or "-" in inside) and not {r"\over", r"\choose"} & {*inside}:
                self._pieces[start] = self._pieces[-1] = " "

    def _print(self, token: Token, text: str) -> None:
        if token.file == self.opener.file and token.line > self._line:
            self._write("\n" * (token.line - self._line))
            self._line = token.line
        if self._would_join(text):
            self._write(" ")
        self._last, self._last_at, self._last_line = text, self.length, token.line
        self._write(text)

    def _would_join(self, text: str) -> bool:
        """TeX lowers one character, so ``F_cq`` is F_c times q. But ``tree_volume`` is a name."""
        if not (text.isalnum() or text == "."):
            return False
        before = "".join(self._pieces[-20:])
        if self._pieces and _COMMAND.fullmatch(self._pieces[-1]):
            return text.isalpha()
        script = _SCRIPT.search(before)
        is_cut = script and (text != "." or script[1].isdigit())
        return bool(is_cut) and not _SPELT_NAME.search(before)

    def _write(self, text: str) -> None:
        self._pieces.append(text)
        self.length += len(text)

    def _brace_arguments(self, command: Token) -> None:
        r"""In ``\frac\a\b`` each macro is a whole argument, however long it is written out."""
        stream = self._stream
        if command.text == r"\sqrt" and stream.peek() == "[":
            degree = stream.optional() or []
            tokens = [*command.like("["), *degree, *command.like("]")]
        else:
            tokens = []
        for place in range(_ARITY[command.text], 0, -1):
            if (place == 1 and stream.peek() == "{") or (argument := stream.argument()) is None:
                break
            tokens += braced(argument, command)
        stream.put_back(tokens)

    def _end_row(self, token: Token) -> None:
        stream = self._stream
        if stream.peek(adjacent=True) == "*":
            stream.take()
        if stream.peek(adjacent=True) == "[":
            stream.optional()
        is_one_formula = self.name == "multline" or self.is_inside("multlined")
        if is_one_formula and self._is_outermost and self._last not in _OPERATORS:
            return self._write(" ")
        visible = self._last_at
        self._print(token, r"\\")
        self._last_at = visible
        if self._is_outermost:
            self._rows.append(self.length)
            inner = [name for name, _ in self._inner] or [self.name]
            if inner[-1] in ENVIRONMENTS and inner[-1] not in _ONE_NUMBER:
                self._numbered.append(self.length)

    def begin(self, name: str, token: Token) -> None:
        """An environment that only arranges rows is left out, so that they are the display's."""
        written = "kept"
        is_first = len(self._pieces) < 20 and _BEFORE_SYSTEM.fullmatch("".join(self._pieces))
        if name in _SYSTEMS and is_first:
            written = "system" if self._fences or name.endswith("cases") else "plain"
            self._pieces = [re.sub(r"\S", " ", piece) for piece in self._pieces]
            self._fences, self._last = 0, ""
        elif name in _ROWS and self._is_outermost:
            written = "plain"
        self._inner.append((name, written))
        if written == "kept":
            self._print(token, rf"\begin{{{name}}}")
        else:
            self._arguments(_SYSTEMS[name])

    def end(self, token: Token) -> None:
        name, written = self._inner.pop()
        if written == "kept":
            self._print(token, rf"\end{{{name}}}")
        elif written == "system":
            self._system_end = self.length
            if self._stream.takes(r"\right"):
                self._stream.visible()
        elif name in ENVIRONMENTS:
            self._print(token, r"\\")

    def _arguments(self, count: int) -> None:
        """Pass over an environment's arguments, but not a bracket that starts its first row."""
        stream = self._stream
        if stream.peek(adjacent=True) == "[" and (option := stream.optional()) is not None:
            is_setting = count or self.name == "dmath" or spelt(option) in ("t", "b", "c")
            if not is_setting:
                stream.put_back([*self.opener.like("["), *option, *self.opener.like("]")])
        for _ in range(count):
            stream.argument()

    def passages(self, doubt: str) -> Iterator[Passage]:
        """The display and its comments. A directive between two rows divides it there."""
        text, opener = without_remarks("".join(self._pieces), self._remarks), self.opener
        if self._system_end is not None and not _NOTHING.fullmatch(text, self._system_end):
            doubt = "What follows its brace cannot be read with it. Put that first, or in each row."
        labels = [(*self._stretch(self._numbered, at), label) for at, label in self._labels]
        skips, comments = [], []
        for at, token in self._comments:
            comment = Passage("comment", token.file, token.line, token.text[1:])
            start, end = self._stretch(self._rows, at)
            reason = skip_reason(comment.text)
            if at <= 0 and token.line == opener.line:
                comments.append((0, comment))
            elif reason is not None:
                skips.append((start, end, reason))
            elif _DIRECTIVE.match(comment.text):
                comments.append((end if text[start : at + 1].strip() else start, comment))
            else:
                comments.append((len(text), comment))
        whole = Passage("display", opener.file, opener.line, text, doubt, (*labels,), (*skips,))
        start = 0
        for cut, following in [*sorted(comments, key=lambda pair: pair[0]), (len(text), None)]:
            if text[start:cut].strip() or (following is None and not text.strip()):
                yield _part(whole, start, cut)
            if following:
                yield following
            start = cut

    def _stretch(self, starts: list[int], at: int) -> tuple[int, int]:
        row = bisect_right(starts, max(at, 0))
        return starts[row - 1], starts[row] if row < len(starts) else self.length


def _part(whole: Passage, start: int, end: int) -> Passage:
    def moved(marks: tuple[tuple[int, int, str], ...]) -> tuple[tuple[int, int, str], ...]:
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
