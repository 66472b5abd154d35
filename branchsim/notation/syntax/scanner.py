"""Text as a list of tokens. What cannot be read becomes a fault, and the rest is still read."""

import math
import re
import unicodedata
from dataclasses import replace
from functools import cached_property

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.places import Place, ReadingError, Source, refusal
from branchsim.notation.syntax import groups, spelling, symbols, words
from branchsim.notation.syntax.spelling import GREEK, LETTER
from branchsim.notation.syntax.symbols import BOX, CLOSERS, DROPPED, HIGHLIGHT, UNSEEN, WRAPPERS
from branchsim.notation.syntax.tokens import Token, faulty, value_of, with_depths
from branchsim.reading.numbers import suggestion

_DIGITS = "[0-9](?:_?[0-9])*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?!\.)(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?"
_NUMBER = re.compile(
    rf"(0[xX](?:_?[0-9a-fA-F])+|0[oO](?:_?[0-7])+|0[bB](?:_?[01])+)|{_DECIMAL}"
)  # Python's, so that 1_000 is one
_BOUND = re.compile(r"()[0-9]+(?:\.[0-9]+)?")  # in ∫^1_0, the _ is not part of a number
_SIGN = re.compile(r"\\[A-Za-z]+|\\[\s\S]|==>|<=>|\.\.\.?|\*\*|[<>=!:]=|[=-]>|[\s\S]")
_SPACE = re.compile(r"(?:[ ~]|\\[,;:! ]|\\(?=\n)|\\right *\.)+")
_SCRIPT = re.compile(f"[{spelling.SUPERSCRIPTS}]+|[{spelling.SUBSCRIPTS}]+")
_DIRECTIVE = re.compile(rf"({LETTER}+) *:(?!=)([^#%\n]*)")
_GRID = r"\{(?:array|aligned|matrix)\}"
_CASES = re.compile(
    rf"\\begin *\{{d?cases\*?\}}|\\left *\\(?:\{{|lbrace)\s*\\begin *{_GRID}(?:\{{[lcr ]+\}})?"
)
_END_CASES = re.compile(rf"\\end *\{{d?cases\*?\}}|\\end *{_GRID}\s*\\right *\.")
_ENVIRONMENT = re.compile(r"\\(begin|end) *\{(\w+)\*?\}(?:(?<=at\})\{\d+\}|(?<=at\*\})\{\d+\})?")
_ROW = re.compile(r"\\\\\*?(?:\[ *-?[\d.]+ *[a-z]{2} *\])?")
_DISPLAY = re.compile(r"\$\$?|\\[\[\]()]")
# Signs that are spelt as words, where a name of that spelling would have no use.
_SPELT_SIGNS = {
    "Σ": re.compile(r"sum(?=_(?:z\b|\{))"),
    "∫": re.compile(r"int(?=_(?:[0-9.]+|F\w*|\{[^\n=]{1,40}?\})\^)"),
    "∏": re.compile(r"(?:prod|Π|\\Pi)(?=_\{[^{}=]{1,20}=[^{}]{1,40}\}\^)"),
    "lim": re.compile(r"lim(?![^\W_])"),
    "log": re.compile(r"\\?log(?= *_ *(?!\{ *\w+ *\}|\{?\\(?:math|text|rm))[{\\])"),
}
_SIZED = re.compile(r"\\(left|right) *(\||\\vert\b|<|>|\.)")
_AT = re.compile(r"(\\right *)?(?:\||\\r?vert|\\mid)(?= *_)")
_WRAPPER = re.compile(r"\\([A-Za-z]+)\*?(?:(?<=color)\[\w+\])?\s*(?=\{)")
_COLOURED = re.compile(r"\{(?=\s*\\color\b)")
_NOTE = re.compile(r"\s*([_^])\s*(?:\\[A-Za-z]+\s*(?=\{))?(\\[A-Za-z]+|\S)")
_ENVIRONMENT_NEXT = re.compile(r"[\s$]*\\begin *\{(?!d?cases)")
_MOST_FAULTS = 100


def tokens_of(source: Source, *, lines: bool) -> list[Token]:
    """With ``lines``, the text is a derivation, and may hold comments and directives."""
    if len(source.text) > limits.SOURCE_LENGTH:
        error = refusal(
            Place(source, limits.SOURCE_LENGTH, limits.SOURCE_LENGTH + 1),
            f"the text is longer than the limit of {limits.SOURCE_LENGTH:,} characters.",
            "Keep only the equations, or split them between runs.",
        )
        return [faulty(error, Place(source, 0, len(source.text)))]
    tokens = groups.without_highlights(with_depths(_Scanner(source, lines).scan()))
    return groups.with_means(tokens) if lines else tokens


class _Scanner:
    def __init__(self, source: Source, lines: bool) -> None:
        self.source, self.lines = source, lines
        self.text = spelling.folded(source.text)
        self.start = self.at = 0
        self.tokens: list[Token] = []
        self.brackets: list[Token] = []
        self.environments: list[tuple[str, Place]] = []
        # What stands in for the text from one offset up to another: a token's kind, or nothing.
        self.instead: dict[int, tuple[str, int]] = {}
        self.invisible: list[tuple[int, int]] = []  # each \left. by its token and its depth
        self.intervals: set[Place] = set()  # the brackets that may be half open
        self.text_end = self.faults = 0

    def scan(self) -> list[Token]:
        while self.at < len(self.text):
            self.start = self.at
            try:
                self._next()
            except ReadingError as error:
                self.at = max(self.at, self.start + 1)
                self._fault(error)
        self.start = self.at
        self._all_closed()
        if self.environments:
            place = self.environments[-1][1]
            self._fault(refusal(place, f"{brief(place.text)} is never closed.", "Add its end."))
        return self.tokens

    def _next(self) -> None:
        if self.at in self.instead:
            kind, self.at = self.instead[self.at]
            if kind:
                self._add(kind)
        elif not (self._take(_SPACE) or self._layout() or self._wrapper() or self._operand()):
            self._sign()

    def _fault(self, error: ReadingError) -> None:
        self.faults += 1
        if self.faults == _MOST_FAULTS:  # this is no mathematics, and the last fault takes it all
            self.at = len(self.text)
        self.tokens.append(faulty(error, self._place, len(self.brackets)))

    @property
    def _place(self) -> Place:
        return Place(self.source, self.start, self.at)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def _add(self, kind: str, text: str = "") -> None:
        if kind in CLOSERS.values():
            kind = self._close(kind)
        since = self.tokens[-1].place.end if self.tokens else 0
        latex = bool(self.environments) or "\\" in self.text[since : self.at]
        self.tokens.append(Token(kind, text or kind, self._place, len(self.brackets), latex))
        if kind in ("(", "[") and [token.kind for token in self.tokens[-2:-1]] == ["∈"]:
            self.intervals.add(self._place)
        if kind in CLOSERS:
            self.brackets.append(self.tokens[-1])
            if len(self.brackets) > limits.BRACKET_DEPTH:
                raise refusal(
                    self._place,
                    f"brackets are nested deeper than the limit of {limits.BRACKET_DEPTH}.",
                    "Write it more simply.",
                )

    def _close(self, kind: str) -> str:
        """The kind of closer that is due, which keeps the brackets paired even after a fault."""
        typed = self._place.text
        if not self.brackets:
            raise refusal(self._place, f"this {typed} closes no bracket.", "Check the brackets.")
        opened = self.brackets[-1]
        is_interval = opened.place in self.intervals and kind in (")", "]")
        if CLOSERS[opened.kind] != kind and not is_interval:
            cause = (
                f"this {brief(typed)} does not match the {brief(opened.place.text)} at "
                f"line {opened.place.line}, column {opened.place.column}."
            )
            self._fault(refusal(self._place, cause, "Check the brackets."))
        return CLOSERS[self.brackets.pop().kind]

    def _all_closed(self) -> None:
        if self.brackets:
            place = self.brackets[-1].place
            cause = f"this {brief(place.text)} is never closed."
            self._fault(refusal(place, cause, "Check the brackets."))
        while self.brackets:
            self._add(CLOSERS[self.brackets[-1].kind])

    def _layout(self) -> bool:
        """Take what divides the text into lines, rows and cases."""
        letter = self.text[self.at]
        fresh = self.lines and (not self.tokens or self.tokens[-1].kind == "line")
        in_cases = bool(self.brackets) and self.brackets[-1].kind == "cases"
        if letter == "\n":
            self.at += 1
            if self.lines and not self.brackets and not self.environments:
                self._add("line")
        elif letter in "#%" and self.lines:
            self._comment()
        elif fresh and (found := self._take(_DIRECTIVE)):
            self.at = self.start + len(found[0].rstrip())
            self._add("directive", f"{found[1]}:{found[2].strip()}")
        elif letter == "&" and in_cases:
            self.at += 1
            self._add("column")
        elif letter == "&" and self.brackets and self.environments and self._starts_row():
            self.at += 1
        elif letter not in "\\$":
            return False
        elif self._take(_CASES):
            self._add("cases")
        elif self._take(_END_CASES):
            self._add("end cases")
        elif self._take(_ROW):
            if in_cases or not self.brackets:
                self._add("row")
        elif found := self._take(_ENVIRONMENT):
            self._environment(found[2], opens=found[1] == "begin")
        elif found := self._take(_DISPLAY):
            self._display(found[0])
        else:
            return False
        return True

    def _starts_row(self) -> bool:
        return "\\\\" in self.text[self.tokens[-1].place.end : self.at]

    def _comment(self) -> None:
        if re.fullmatch("[0-9]%", self.text[self.at - 1 : self.at + 1]) and not self.environments:
            self.at += 1
            raise refusal(
                self._place,
                "this % could be a percentage or the start of a comment.",
                "Write 0.5 for 50%, or start the comment with #.",
            )
        end = self.text.find("\n", self.at)
        self.at = len(self.text) if end < 0 else end

    def _display(self, mark: str) -> None:
        if mark == "$" and self.brackets and self.at <= self.text_end:
            return  # mathematics inside \text
        name = {"\\]": "\\[", "\\)": "\\("}.get(mark, mark)
        closes = name != mark or (mark[0] == "$" and mark in dict(self.environments))
        self._environment(name, opens=not closes)

    def _environment(self, name: str, *, opens: bool) -> None:
        if name[0] not in "$\\" and name not in symbols.ENVIRONMENTS:
            if opens or self.brackets:  # so that its rows stay in one statement
                self._add("{" if opens else "}")
            raise refusal(
                self._place,
                f"{brief(self._place.text)} is not an environment of equations.",
                "Keep only the equations, in align, equation, gather or cases.",
            )
        self._all_closed()
        if opens:
            self.environments.append((name, self._place))
        elif not self.environments or self.environments.pop()[0] != name:
            raise refusal(
                self._place,
                f"{brief(self._place.text)} ends something that has not begun.",
                "Paste the whole block, or remove this.",
            )
        if self.lines:
            self._add("row")

    def _operand(self) -> bool:
        """Take a number or a name."""
        is_bound = [t.kind for t in self.tokens[-2:]] in (["∫", "^"], ["Σ", "^"], ["∏", "^"])
        if found := self._number(is_bound):
            if value_of(found[0]) == math.inf:
                cause = "this number is too large for floating point."
                raise refusal(self._place, cause, "Keep numbers below 1e308.")
            self._add("number", found[0])
        elif found := self._take(_SCRIPT):
            self._add("^" if found[0][0] in spelling.SUPERSCRIPTS else "_")
            self._add("{")
            for part in re.findall("[0-9]+|.", spelling.on_the_line(found[0])):
                self._add("number" if part.isdigit() else "word" if part.isalpha() else part, part)
            self._add("}")
        elif self.text[self.at] in spelling.FRACTIONS:
            self.at += 1
            self._add(r"\frac")
            for digit in unicodedata.normalize("NFKC", self._place.text)[::2]:
                self._add("number", digit)
        elif kind := next((k for k, sign in _SPELT_SIGNS.items() if self._take(sign)), None):
            self._add("word" if kind == "log" else kind, kind)
        else:
            return self._word(is_bound)
        return True

    def _number(self, is_bound: bool) -> re.Match[str] | None:
        before_subscript = self.at + 1 in self.instead
        return self._take(_BOUND if is_bound or before_subscript else _NUMBER)

    def _word(self, is_bound: bool) -> bool:
        is_script = bool(self.tokens) and self.tokens[-1].kind in ("^", "_")
        word = (words.letter_at if is_bound else words.word_at)(self.text, self.at)
        if not word and not is_script:
            word = words.braced_word_at(self.text, self.at)
        if not word:
            return False
        text, self.at = word
        if text == "P" and re.search("mathbb|ℙ", self._place.text):
            text = "ℙ"
        may_lack_subscript = self.lines and not is_script and "_" not in text
        if may_lack_subscript and (late := words.subscript_after_power(self.text, self.at)):
            text += late[0]
            self.instead[late[1]] = "", late[2]
        self._add(symbols.KEYWORDS.get(text, "word"), text)
        return True

    @cached_property
    def _closing_braces(self) -> dict[int, int]:
        pairs, waiting = {}, []
        for found in re.finditer(r"\\.|[{}]|%.*", self.text):
            if found[0] == "{":
                waiting.append(found.start())
            elif found[0] == "}" and waiting:
                pairs[waiting.pop()] = found.start()
        return pairs

    def _wrapper(self) -> bool:
        """Take a command whose arguments are dropped, or are read with other brackets or none."""
        if self._take(_COLOURED):
            self._add("{", HIGHLIGHT)
            return True
        found = _WRAPPER.match(self.text, self.at)
        if not found or found[1] not in WRAPPERS:
            return False
        if WRAPPERS[found[1]] == [UNSEEN] and words.word_at(self.text, self.at):
            return False
        command, self.at = found[1], found.end()
        for role in WRAPPERS[command]:
            self._take(_SPACE)
            if (end := self._closing_braces.get(self.at)) is None:
                raise self._lacks_braces(f"\\{command}")
            self.at = end + 1 if role == DROPPED else self.at + 1
        if role == UNSEEN or (role == BOX and _ENVIRONMENT_NEXT.match(self.text, self.at)):
            self.instead[end] = "", end + 1
            self.text_end = max(self.text_end, end)
        elif role in (BOX, HIGHLIGHT):
            self.instead[end] = "}", self._after_note(command, end + 1)
            self._add("{", role)
        elif role != DROPPED:
            self.instead[end] = CLOSERS[role], end + 1
            self._add(role)
            if role in ("⟨", r"\{") and self.text.startswith("{", end + 1):
                cause = f"\\{command} with a second argument, a unit or a state, cannot be read."
                raise refusal(self._place, cause, r"For a product, put \cdot between the two.")
        return True

    def _after_note(self, command: str, at: int) -> int:
        """Where the note ends that stands at the tip of a brace."""
        script = "_" if command.startswith("under") else "^" if command.startswith("over") else ""
        found = _NOTE.match(self.text, at)
        if not found or found[1] != script:
            return at
        return self._closing_braces.get(found.end() - 1, found.end() - 1) + 1

    def _lacks_braces(self, sign: str) -> ReadingError:
        return refusal(self._place, f"{sign} lacks its braces.", f"Write {sign}{{...}}.")

    def _sign(self) -> None:
        if found := self._take(_AT):
            return self._value_at(is_sized=bool(found[1]))
        if found := self._take(_SIZED):
            return self._sized(found[2], opens=found[1] == "left")
        found = self._take(_SIGN)
        sign = found[0] if found else ""
        command = sign[1:] if sign[0] == "\\" else ""
        if sign in symbols.SIGNS:
            self.at += symbols.SIGNS[sign] in (r"\dv", r"\pdv") and self.text.startswith(
                "*", self.at
            )
            self._add(symbols.SIGNS[sign], sign)
        elif command not in symbols.LAYOUT:
            raise (
                self._lacks_braces(sign) if command in WRAPPERS else self._unreadable(sign, command)
            )

    def _sized(self, sign: str, *, opens: bool) -> None:
        if sign == ".":
            self.invisible.append((len(self.tokens), len(self.brackets)))
        elif sign == "<":
            self._add("⟨")
        elif sign == ">":
            self._add("⟩" if self.brackets and self.brackets[-1].kind == "⟨" else ">")
        else:
            self._add(r"\lvert" if opens else r"\rvert")

    def _value_at(self, *, is_sized: bool) -> None:
        r"""The bar of ``f|_{x = 1}``, which is about all since its ``\left.`` if it has one."""
        if is_sized and self.invisible and self.invisible[-1][1] == len(self.brackets):
            start = self.invisible.pop()[0]
            self._add("{")
            opener = self.tokens.pop()
            place = self.tokens[start].place if start < len(self.tokens) else opener.place
            self.tokens.insert(start, replace(opener, place=replace(place, end=place.start)))
            self._add("}")
        self._add("at")

    def _unreadable(self, sign: str, command: str) -> ReadingError:
        if sign in symbols.UNCHECKABLE:
            return refusal(self._place, *symbols.UNCHECKABLE[sign])
        if sign == "'" and self.tokens and self.tokens[-1].kind in (")", "]", "}"):
            return refusal(self._place, *symbols.DERIVATIVE)
        if command in symbols.ACCENTS:
            return refusal(self._place, f"{sign} must stand on one letter.", f"Write {sign}{{F}}.")
        if command.isalpha():
            known = [
                *symbols.SIGNS,
                *(f"\\{name}" for name in (*GREEK, *symbols.FUNCTION_SPELLINGS)),
            ]
            return refusal(
                self._place,
                f"{brief(sign)} is not a command that can be read.{suggestion(sign, known)}",
                "Write out macros of your own, and put % before anything that is not mathematics.",
            )
        shown = sign if sign.isprintable() else f"the character U+{ord(sign[-1]):04X}"
        remedy = "Remove it. Words belong in a comment, after #." if self.lines else "Remove it."
        return refusal(self._place, f"{shown} is not arithmetic.", remedy)
