"""Text as a list of tokens. What cannot be read becomes a fault, and the rest is still read."""

import math
import re
import unicodedata
from dataclasses import replace

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.places import Place, ReadingError, Source, refusal
from branchsim.notation.syntax import groups, spelling, symbols, words, wrappers
from branchsim.notation.syntax.spelling import GREEK, LETTER
from branchsim.notation.syntax.stream import Stream
from branchsim.notation.syntax.symbols import WRAPPERS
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


class _Scanner(Stream):
    def __init__(self, source: Source, lines: bool) -> None:
        super().__init__(source)
        self.lines = lines
        self.condition_end = 0  # of the last \text{for $...$}
        self.invisible: list[tuple[int, int]] = []  # each \left. by its token and its depth

    def scan(self) -> list[Token]:
        while self.at < len(self.text):
            self.start = self.at
            try:
                self._next()
            except ReadingError as error:
                self.at = max(self.at, self.start + 1)
                self.fault(error)
        self.start = self.at
        self.all_closed()
        if self.environments:
            place = self.environments[-1][1]
            self.fault(refusal(place, f"{brief(place.text)} is never closed.", "Add its end."))
        return self.tokens

    def _next(self) -> None:
        if self.at in self.instead:
            kind, self.at = self.instead[self.at]
            if kind:
                self.add(kind)
        elif not (self.take(_SPACE) or self._layout() or wrappers.take(self) or self._operand()):
            self._sign()

    def _layout(self) -> bool:
        """Take what divides the text into lines, rows and cases."""
        letter = self.text[self.at]
        fresh = self.lines and (not self.tokens or self.tokens[-1].kind == "line")
        in_cases = bool(self.brackets) and self.brackets[-1].kind == "cases"
        if letter == "\n":
            self.at += 1
            if self.lines and not self.brackets and not self.environments:
                self.add("line")
        elif letter in "#%" and self.lines:
            self._comment()
        elif fresh and (found := self.take(_DIRECTIVE)):
            self.at = self.start + len(found[0].rstrip())
            self.add("directive", f"{found[1]}:{found[2].strip()}")
        elif letter == "&" and in_cases:
            self.at += 1
            self.add("column")
        elif letter == "&" and self.brackets and self.environments and self._starts_row():
            self.at += 1
        elif letter not in "\\$":
            return False
        elif self.take(_CASES):
            self.add("cases")
        elif self.take(_END_CASES):
            self.add("end cases")
        elif self.take(_ROW):
            if in_cases or not self.brackets:
                self.add("row")
        elif found := self.take(_ENVIRONMENT):
            self._environment(found[2], opens=found[1] == "begin")
        elif found := self.take(_DISPLAY):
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
                self.place,
                "this % could be a percentage or the start of a comment.",
                "Write 0.5 for 50%, or start the comment with #.",
            )
        end = self.text.find("\n", self.at)
        self.at = len(self.text) if end < 0 else end

    def _display(self, mark: str) -> None:
        if self.tokens and self.tokens[-1].kind in ("for", "if"):
            self.condition_end = self.text_end
        if mark == "$" and self.at <= (self.text_end if self.brackets else self.condition_end):
            return  # mathematics inside \text
        name = {"\\]": "\\[", "\\)": "\\("}.get(mark, mark)
        closes = name != mark or (mark[0] == "$" and mark in dict(self.environments))
        self._environment(name, opens=not closes)

    def _environment(self, name: str, *, opens: bool) -> None:
        if name[0] not in "$\\" and name not in symbols.ENVIRONMENTS:
            if opens or self.brackets:  # so that its rows stay in one statement
                self.add("{" if opens else "}")
            raise refusal(
                self.place,
                f"{brief(self.place.text)} is not an environment of equations.",
                "Keep only the equations, in align, equation, gather or cases.",
            )
        self.all_closed()
        if opens:
            self.environments.append((name, self.place))
        elif not self.environments or self.environments.pop()[0] != name:
            raise refusal(
                self.place,
                f"{brief(self.place.text)} ends something that has not begun.",
                "Paste the whole block, or remove this.",
            )
        if self.lines:
            self.add("row")

    def _operand(self) -> bool:
        """Take a number or a name."""
        is_bound = [t.kind for t in self.tokens[-2:]] in (["∫", "^"], ["Σ", "^"], ["∏", "^"])
        if found := self._number(is_bound):
            if value_of(found[0]) == math.inf:
                cause = "this number is too large for floating point."
                raise refusal(self.place, cause, "Keep numbers below 1e308.")
            self.add("number", found[0])
        elif found := self.take(_SCRIPT):
            self.add("^" if found[0][0] in spelling.SUPERSCRIPTS else "_")
            self.add("{")
            for part in re.findall("[0-9]+|.", spelling.on_the_line(found[0])):
                self.add("number" if part.isdigit() else "word" if part.isalpha() else part, part)
            self.add("}")
        elif self.text[self.at] in spelling.FRACTIONS:
            self.at += 1
            self.add(r"\frac")
            for digit in unicodedata.normalize("NFKC", self.place.text)[::2]:
                self.add("number", digit)
        elif kind := next((k for k, sign in _SPELT_SIGNS.items() if self.take(sign)), None):
            self.add("word" if kind == "log" else kind, kind)
        else:
            return self._word(is_bound)
        return True

    def _number(self, is_bound: bool) -> re.Match[str] | None:
        before_subscript = self.at + 1 in self.instead
        return self.take(_BOUND if is_bound or before_subscript else _NUMBER)

    def _word(self, is_bound: bool) -> bool:
        is_script = bool(self.tokens) and self.tokens[-1].kind in ("^", "_")
        word = (words.letter_at if is_bound else words.word_at)(self.text, self.at)
        if not word and not is_script:
            word = words.braced_word_at(self.text, self.at)
        if not word:
            return False
        text, self.at = word
        if text == "P" and re.search("mathbb|ℙ", self.place.text):
            text = "ℙ"
        may_lack_subscript = not is_script and "_" not in text
        late = words.subscript_after_power(self.text, self.at) if may_lack_subscript else None
        if late and (self.lines or not late[0][1:].isdigit()):  # in Python, 2_0 is a number
            text += late[0]
            self.instead[late[1]] = "", late[2]
        self.add(symbols.KEYWORDS.get(text, "word"), text)
        return True

    def _sign(self) -> None:
        if found := self.take(_AT):
            return self._value_at(is_sized=bool(found[1]))
        if found := self.take(_SIZED):
            return self._sized(found[2], opens=found[1] == "left")
        found = self.take(_SIGN)
        sign = found[0] if found else ""
        command = sign[1:] if sign[0] == "\\" else ""
        is_after_name = [token.kind for token in self.tokens[-2:]] == ["⟨", "word"]
        if sign == ">" and is_after_name and "<" in self.tokens[-2].place.text:  # \left< d >
            self.add("⟩")
        elif sign in symbols.SIGNS:
            self.at += symbols.SIGNS[sign] in (r"\dv", r"\pdv") and self.text.startswith(
                "*", self.at
            )
            self.add(symbols.SIGNS[sign], sign)
        elif command not in symbols.LAYOUT:
            raise (
                wrappers.lacks_braces(self, sign)
                if command in WRAPPERS
                else self._unreadable(sign, command)
            )

    def _sized(self, sign: str, *, opens: bool) -> None:
        if sign == ".":
            self.invisible.append((len(self.tokens), len(self.brackets)))
        elif sign == "<":
            self.add("⟨")
        elif sign == ">":
            self.add("⟩" if self.brackets and self.brackets[-1].kind == "⟨" else ">")
        else:
            self.add(r"\lvert" if opens else r"\rvert")

    def _value_at(self, *, is_sized: bool) -> None:
        r"""The bar of ``f|_{x = 1}``, which is about all since its ``\left.`` if it has one."""
        if is_sized and self.invisible and self.invisible[-1][1] == len(self.brackets):
            start = self.invisible.pop()[0]
            self.add("{")
            opener = self.tokens.pop()
            place = self.tokens[start].place if start < len(self.tokens) else opener.place
            self.tokens.insert(start, replace(opener, place=replace(place, end=place.start)))
            self.add("}")
            return self.add("at", symbols.SIZED)
        self.add("at")

    def _unreadable(self, sign: str, command: str) -> ReadingError:
        if sign in symbols.UNCHECKABLE:
            return refusal(self.place, *symbols.UNCHECKABLE[sign])
        if sign == "'" and self.tokens and self.tokens[-1].kind in (")", "]", "}"):
            return refusal(self.place, *symbols.DERIVATIVE)
        if command in symbols.ACCENTS:
            return refusal(self.place, f"{sign} must stand on one letter.", f"Write {sign}{{F}}.")
        if command.isalpha():
            known = [
                *symbols.SIGNS,
                *(f"\\{name}" for name in (*GREEK, *symbols.FUNCTION_SPELLINGS)),
            ]
            return refusal(
                self.place,
                f"{brief(sign)} is not a command that can be read.{suggestion(sign, known)}",
                "Write out macros of your own, and put % before anything that is not mathematics.",
            )
        shown = sign if sign.isprintable() else f"the character U+{ord(sign[-1]):04X}"
        remedy = "Remove it. Words belong in a comment, after #." if self.lines else "Remove it."
        return refusal(self.place, f"{shown} is not arithmetic.", remedy)
