"""Text as a list of tokens, in which the notations no longer differ."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.places import Place, ReadingError, Source, refusal
from branchsim.notation.syntax import spelling, symbols
from branchsim.notation.syntax.spelling import GREEK, LETTER
from branchsim.notation.syntax.words import braced, word_at
from branchsim.reading.numbers import suggestion

_DIGITS = "[0-9](?:_?[0-9])*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?!\.)(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?"
_NUMBER = re.compile(
    rf"(0[xX](?:_?[0-9a-fA-F])+|0[oO](?:_?[0-7])+|0[bB](?:_?[01])+)|{_DECIMAL}"
)  # Python's, so that 1_000 is one
_BOUND = re.compile(r"()[0-9]+(?:\.[0-9]+)?")  # in ∫^1_0, the _ is not part of a number
_SIGN = re.compile(r"\\[A-Za-z]+|\\[\s\S]|==>|<=>|\.\.\.?|\*\*|[<>=!:]=|[=-]>|[\s\S]")
_SPACE = re.compile(r"(?:[ ~]|\\[,;:! ]|\\(?=\n)|\\(?:left|right) *\.)+")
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
_SPELT_SIGN = re.compile(r"sum(?=_(?:z\b|\{))|int(?=_(?:[0-9.]+|F\w*|\{[^\n=]{1,40}?\})\^)")
_SIZED_BAR = re.compile(r"\\(left|right) *(?:\||\\vert\b)")


@dataclass(frozen=True)
class Token:
    kind: str
    """``number``, ``word``, or the usual spelling of a sign."""
    text: str
    place: Place
    depth: int = 0
    """How many brackets are around it. A bracket is not inside itself."""
    latex: bool = False

    @property
    def value(self) -> float:
        return _value(self.text)


def tokens_of(source: Source, *, lines: bool) -> list[Token]:
    """With ``lines``, the text is a derivation, and may hold comments and directives."""
    if len(source.text) > limits.SOURCE_LENGTH:
        raise refusal(
            Place(source, limits.SOURCE_LENGTH, limits.SOURCE_LENGTH + 1),
            f"the text is longer than the limit of {limits.SOURCE_LENGTH:,} characters.",
            "Keep only the equations, or split them between runs.",
        )
    tokens = _Scanner(source, lines).scan()
    return _with_means(tokens) if lines else tokens


class _Scanner:
    def __init__(self, source: Source, lines: bool) -> None:
        self.source, self.lines = source, lines
        self.text = spelling.folded(source.text)
        self.start = self.at = 0
        self.tokens: list[Token] = []
        self.brackets: list[Token] = []
        self.environments: list[tuple[str, Place]] = []
        self.unseen: set[int] = set()  # the braces of \text{...} and its kind
        self.text_end = 0

    def scan(self) -> list[Token]:
        while self.at < len(self.text):
            self.start = self.at
            if self.at in self.unseen:
                self.at += 1
            elif not (self._take(_SPACE) or self._layout() or self._operand()):
                self._sign()
        self._all_closed()
        if self.environments:
            place = self.environments[-1][1]
            raise refusal(place, f"{brief(place.text)} is never closed.", "Add its end.")
        return self.tokens

    @property
    def _place(self) -> Place:
        return Place(self.source, self.start, self.at)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def _add(self, kind: str, text: str = "") -> None:
        if kind in symbols.CLOSERS.values():
            self._close(kind)
        since = self.tokens[-1].place.end if self.tokens else 0
        latex = bool(self.environments) or "\\" in self.text[since : self.at]
        self.tokens.append(Token(kind, text or kind, self._place, len(self.brackets), latex))
        if kind in symbols.CLOSERS:
            self.brackets.append(self.tokens[-1])
            if len(self.brackets) > limits.BRACKET_DEPTH:
                raise refusal(
                    self._place,
                    f"brackets are nested deeper than the limit of {limits.BRACKET_DEPTH}.",
                    "Write it more simply.",
                )

    def _close(self, kind: str) -> None:
        typed = self._place.text
        if not self.brackets:
            raise refusal(self._place, f"this {typed} closes no bracket.", "Check the brackets.")
        opened = self.brackets.pop()
        if symbols.CLOSERS[opened.kind] != kind:
            raise refusal(
                self._place,
                f"this {brief(typed)} does not match the {brief(opened.place.text)} at "
                f"line {opened.place.line}, column {opened.place.column}.",
                "Check the brackets.",
            )

    def _all_closed(self) -> None:
        if self.brackets:
            place = self.brackets[-1].place
            raise refusal(
                place, f"this {brief(place.text)} is never closed.", "Check the brackets."
            )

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
        is_bound = [token.kind for token in self.tokens[-2:]] in (["∫", "^"], ["Σ", "^"])
        if found := self._take(_BOUND if is_bound else _NUMBER):
            if _value(found[0]) == math.inf:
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
        elif found := self._take(_SPELT_SIGN):
            self._add("Σ" if found[0] == "sum" else "∫")
        elif word := word_at(self.text, self.at):
            text, self.at = word
            if (stem := text.partition("_")[0]) in symbols.UNCHECKABLE:
                raise refusal(self._place, *symbols.UNCHECKABLE[stem])
            self._add(symbols.KEYWORDS.get(text, "word"), text)
        else:
            return False
        return True

    def _sign(self) -> None:
        if found := self._take(_SIZED_BAR):
            return self._add(r"\lvert" if found[1] == "left" else r"\rvert")
        found = self._take(_SIGN)
        sign = found[0] if found else ""
        command = sign[1:] if sign[0] == "\\" else ""
        if sign in symbols.SIGNS:
            self._add(symbols.SIGNS[sign], sign)
        elif command in symbols.LAYOUT_WITH_ARGUMENT or command in spelling.FONTS:
            if not (group := braced(self.text, self.at + self.text.startswith("*", self.at))):
                raise refusal(self._place, f"{sign} lacks its braces.", f"Write {sign}{{...}}.")
            self.at = group[0] if command in spelling.FONTS else group[1] + 1
            self.unseen.add(group[1])
            self.text_end = max(self.text_end, group[1])
        elif command not in symbols.LAYOUT:
            raise self._unreadable(sign, command)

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


def _value(text: str) -> float:
    if text[1:2].lower() not in ("x", "o", "b"):
        return float(text)
    whole = int(text, 0)
    return float(whole) if whole.bit_length() < 1024 else math.inf


def _with_means(tokens: list[Token]) -> list[Token]:
    """Make one name of ``<d>`` and of ``⟨d⟩``."""
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        kinds = " ".join([last.kind for last in result[-3:]])
        if kinds in ("< word >", "⟨ word ⟩") or (kinds, token.text) == ("< word >=", ">="):
            first, word, _ = result[-3:]
            end = token.place.end - (token.kind == ">=")
            place = replace(first.place, end=end)
            result[-3:] = [Token("word", f"⟨{word.text}⟩", place, word.depth, first.latex)]
            if token.kind == ">=":
                result.append(Token("=", "=", replace(token.place, start=end), word.depth))
    return result
