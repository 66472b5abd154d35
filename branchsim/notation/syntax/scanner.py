"""The lexemes of some mathematics as tokens: names are put together, and brackets are paired.

A sign or a command that is not known becomes a token of its own kind. The parser refuses it, so
that it costs only the equation in which it stands.
"""

import math
import re
import unicodedata
from dataclasses import replace
from typing import Literal

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.places import Place, Source, refusal
from branchsim.notation.syntax import braces, commands, spelling, symbols
from branchsim.notation.syntax.lexer import Lexeme, lexeme_at
from branchsim.notation.syntax.spelling import GREEK, LETTER
from branchsim.notation.syntax.symbols import CLOSERS, ROW_ENVIRONMENTS
from branchsim.notation.syntax.tokens import GAPS, OPERATORS, ROW_ENDS, Token, kinds

Form = Literal["lines", "display", "expression"]
"""The lines of a derivation, a display of a manuscript, or the value of an option."""

_CLOSING = {*CLOSERS.values(), "}", ""}
_NAMED = {*symbols.FUNCTION_SPELLINGS, *symbols.RECIPROCALS, *symbols.AVERAGES}
_DELIMITERS = {r"\[": r"\]", r"\(": r"\)", "$": "$", "$$": "$$"}
_DIRECTIVE = re.compile(rf"({LETTER}+) *:(?!=)([^#%\n]*)")
_MEAN = re.compile(r"(?![\s=])(?:(?!\b(?:and|or|if|else|for)\b)[\w ^*/+.(){}-])+(?<![ -])>")
_MARK = re.compile(
    r"'|\^(?:\\prime|\{\\prime\})|\^(\*|\\ast|\\star|\{(?:\*|\\ast|\\star)\})|\^\{(\(\w\))\}"
)
_PLAIN_SUBSCRIPT = re.compile(rf"(?:{LETTER}|[0-9])+")
_BRACED_GRID = re.compile(r"\s*\\begin *\{(?:array|aligned|matrix)\}")
_ROW_OPTIONS = re.compile(r"\*?(?:\[ *-?[\d.]+ *[a-z]{2} *\])?")
_UNSEEN_CLOSER = re.compile(r"\s*\\right *\.")
_ALIGNMENT = re.compile(r"(?:\[[tbc]\])?")


def tokens_of(source: Source, form: Form) -> list[Token]:
    """All of a text. It is refused if its brackets do not pair."""
    if len(source.text) > limits.SOURCE_LENGTH:
        raise refusal(
            Place(source, limits.SOURCE_LENGTH, limits.SOURCE_LENGTH + 1),
            f"the text is longer than the limit of {limits.SOURCE_LENGTH:,} characters.",
            "Keep only the equations, or split them between runs.",
        )
    scanner = Scanner(source, form)
    tokens = scanner.sequence(None, "")
    if scanner.environments and form != "display":
        place = scanner.environments[-1][1]
        raise refusal(place, f"{brief(place.text)} is never closed.", "Add its end.")
    if form == "expression":
        return [token for token in tokens if token.kind not in (*ROW_ENDS, r"\quad")]
    return tokens


class Scanner:
    """A position in the text. Methods that take ``tokens`` add what they read to that list."""

    def __init__(self, source: Source, form: Form) -> None:
        self.source, self.form = source, form
        self.text = spelling.folded(source.text)
        self.at = 0
        self.environments: list[tuple[str, Place]] = []
        """What closes each environment that is open, and where that began."""
        self._open: list[str] = []  # what closes each bracket and brace that is open
        self._line_has_command = False

    @property
    def is_printed(self) -> bool:
        """Whether TeX would typeset the text here, so that it means what it prints."""
        return self.form == "display" or (self.form == "lines" and bool(self.environments))

    def token(self, kind: str, start: int, text: str = "", *inside: Token) -> Token:
        """A token that stands for the text from ``start`` up to here."""
        is_latex = self.is_printed or self._line_has_command or bool(self.environments)
        return Token(kind, text or kind, Place(self.source, start, self.at), inside, is_latex)

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Take the text that comes next, if it matches."""
        if matched := pattern.match(self.text, self.at):
            self.at = matched.end()
        return matched

    def peek(self) -> Lexeme:
        """The next lexeme that is no line end or comment."""
        lexeme = lexeme_at(self.text, self.at)
        while lexeme.kind in ("line", "comment"):
            lexeme = lexeme_at(self.text, lexeme.end)
        return lexeme

    def take_one(self) -> Lexeme:
        """Take what TeX sees as one thing: a command or a single character."""
        lexeme = self.peek()
        if lexeme.kind != "command":
            lexeme = lexeme._replace(text=lexeme.text[:1], end=min(lexeme.end, lexeme.start + 1))
        self.at = lexeme.end
        return lexeme

    def raw_argument(self) -> str:
        """Take the argument of a command as text, without its braces."""
        first = self.take_one()
        depth = int(first.text == "{")
        while depth:
            lexeme = self.peek()
            if lexeme.kind == "end":
                place = Place(self.source, first.start, first.end)
                raise refusal(place, "this { is never closed.", "Check the brackets.")
            self.at = lexeme.end
            depth += (lexeme.text == "{") - (lexeme.text == "}")
        return self.text[first.end : self.at - 1] if first.text == "{" else first.text

    def argument(self) -> Token:
        """Take the argument of a command, as a group in braces."""
        lexeme, inside = self.take_one(), list[Token]()
        if lexeme.text == "{":
            inside = self.sequence(lexeme, "}")
        elif (
            lexeme.text in ("(", "[")
            and self._line_has_command | self.is_printed
            and self.form != "expression"
        ):
            cause = (
                f"LaTeX takes only this {lexeme.text} as the argument, and not what it encloses."
            )
            raise refusal(Place(self.source, lexeme.start, lexeme.end), cause, "Use braces.")
        elif lexeme.text not in _CLOSING:
            self._enter(lexeme, "}")
            self._add(inside, lexeme)
            self._open.pop()
        else:
            self.at = lexeme.start  # the parser says that something is missing
        return self.token("{", lexeme.start, "", *inside)

    def formula(self) -> Token:
        """Take an argument that holds one formula, and so no spacing that matters."""
        argument = self.argument()
        return replace(argument, inside=self.unbroken([*argument.inside]))

    def sequence(self, opener: Lexeme | None, closer: str) -> list[Token]:
        """Take all up to the closer of this opener, or up to the end if there is none."""
        tokens: list[Token] = []
        unseen_opener = None  # where among the tokens a \left. stands
        self._enter(opener, closer)
        while True:
            lexeme = self._next()
            kind = symbols.SIGNS.get(lexeme.text, lexeme.text)
            if kind == closer or {kind, closer} == {")", "]"}:  # an interval may be half open
                break
            if kind == r"\left.":
                unseen_opener = len(tokens)
            elif kind in (r"\rvert", "|") and self.peek().text == "_":
                self._value_at(tokens, lexeme, unseen_opener if kind != "|" else None)
            elif kind in _CLOSING:
                raise self._unpaired(opener, lexeme)
            else:
                self._add(tokens, lexeme)
        self._open.pop()
        return braces.resolved(tokens)

    def bracket(self, kind: str, opener: Lexeme, closer: str) -> Token:
        """A pair of brackets, in which nothing separates equations."""
        inside = self.sequence(opener, closer)
        if kinds(inside[:1]) == ["words"]:
            return self.token("words", opener.start)
        if kind in ("(", "[") and self.text[self.at - 1] in {")", "]"} - {CLOSERS[kind], closer}:
            return self.token("interval", opener.start, kind, *self.unbroken(inside))
        return self.token(kind, opener.start, "", *self.unbroken(inside))

    def unbroken(self, tokens: list[Token]) -> list[Token]:
        """The tokens without spacing, and without the row ends that only break a long formula."""
        spacing = GAPS if self.is_printed or self._line_has_command else (r"\quad",)
        tokens = [token for token in tokens if token.kind not in spacing]
        beside = ["", *kinds(tokens), ""]
        return [
            token
            for token, before, after in zip(tokens, beside, beside[2:], strict=False)
            if token.kind != "row" or not (before in OPERATORS or after in OPERATORS)
        ]

    def add_word(self, tokens: list[Token], start: int, word: str) -> None:
        """Add a word, or join it to a Δ or a μ before it, as in Δω and μm."""
        before = tokens[-1].place.text.strip("{}") if kinds(tokens[-1:]) == ["word"] else ""
        is_change = before in (r"\Delta", r"\delta") and word not in ("d", symbols.UPRIGHT_D)
        if word in symbols.KEYWORDS:
            tokens.append(self.token(symbols.KEYWORDS[word], start, word))
        elif is_change or (before, word, self.form) == (r"\mu", "m", "expression"):
            self._extend_name(tokens, -1, spelling.key(word))
        else:
            tokens.append(self.token("word", start, word))

    def _enter(self, opener: Lexeme | None, closer: str) -> None:
        self._open.append(closer)
        if opener and len(self._open) > limits.BRACKET_DEPTH + 1:
            raise refusal(
                Place(self.source, opener.start, opener.end),
                f"brackets are nested deeper than the limit of {limits.BRACKET_DEPTH}.",
                "Write it more simply.",
            )

    def _unpaired(self, opener: Lexeme | None, closer: Lexeme) -> Exception:
        blamed = opener if opener and closer.kind == "end" else closer
        if opener is None:
            cause = "closes no bracket"
        elif closer.kind == "end":
            cause = "is never closed"
        else:
            cause = f"does not match the {brief(opener.text)} before it"
        place = Place(self.source, blamed.start, blamed.end)
        return refusal(place, f"this {brief(place.text)} {cause}.", "Check the brackets.")

    def _next(self) -> Lexeme:
        r"""Take a lexeme. A ``\left``, a ``\begin`` and their ends come with what follows them."""
        lexeme = lexeme_at(self.text, self.at)
        self.at, text = lexeme.end, lexeme.text
        self._line_has_command |= lexeme.kind == "command"
        if text == r"\left" and self.peek().text in (r"\{", r"\lbrace"):
            self.take_one()
            grid = self.match(_BRACED_GRID)
            text = "cases " + grid[0].partition("{")[2][:-1] if grid else r"\{"
        elif text in (r"\left", r"\right"):
            sign = self.take_one().text
            text = text + sign if sign in (".", "|", r"\vert", "<", ">") else sign
        elif text in (r"\begin", r"\end"):
            text += " " + self.raw_argument().strip().removesuffix("*")
        elif text == "$" and self.text.startswith("$", self.at) and self._closer != "$":
            self.at, text = self.at + 1, "$$"
        return Lexeme(lexeme.kind, text, lexeme.start, self.at)

    @property
    def _closer(self) -> str:
        return self.environments[-1][0] if self.environments else ""

    def _add(self, tokens: list[Token], lexeme: Lexeme) -> None:
        text, start = lexeme.text, lexeme.start
        kind = text if text == "**" and self.is_printed else symbols.SIGNS.get(text, text)
        if text in symbols.LAYOUT or self._layout(tokens, lexeme) or self._name(tokens, lexeme):
            return
        if lexeme.kind == "number":
            tokens.append(self._number(start, text))
        elif lexeme.kind == "script":
            tokens += self._script(start, text)
        elif text in spelling.FRACTIONS:
            digits = unicodedata.normalize("NFKC", text)[::2]
            halves = [self.token("{", start, "", self._number(start, one)) for one in digits]
            tokens.append(self.token(r"\frac", start, "", *halves))
        elif text == "{":
            braces.add(self, tokens, lexeme)
        elif kind in CLOSERS:
            tokens.append(self.bracket(kind, lexeme, CLOSERS[kind]).as_name())
        elif text == "<" and self.form != "expression" and _MEAN.match(self.text, self.at):
            inside = self.stretch(self.at, self.text.index(">", self.at))
            tokens.append(self.token("⟨", start, "", *inside).as_name())
        elif text in commands.COMMANDS:
            commands.COMMANDS[text](self, tokens, lexeme)
        else:
            # In ∫^b_a the a is a bound, and no subscript of b.
            is_first_bound = text == "^" and kinds(tokens[-1:]) in (["∫"], ["Σ"], ["∏"])
            tokens.append(self.token(kind, start, text))
            is_braced = self.peek().text == "{" or self.is_printed or is_first_bound
            if text in ("^", "_") and is_braced:
                tokens.append(self.formula())

    def stretch(self, start: int, end: int) -> list[Token]:
        """The tokens between two offsets. The position is then after the character at ``end``."""
        whole, self.text, self.at = self.text, self.text[:end], start
        tokens = self.sequence(None, "")
        self.text, self.at = whole, end + 1
        return tokens

    def _layout(self, tokens: list[Token], lexeme: Lexeme) -> bool:
        """Take what divides the text into lines, rows and cases, if this lexeme does."""
        text, start = lexeme.text, lexeme.start
        is_outermost = len(self._open) == 1
        if lexeme.kind == "line":
            if is_outermost and self.form == "lines" and not self.environments:
                tokens.append(self.token("line", start))
                self._line_has_command = False
        elif text[0] in "%#" and self.form == "lines":
            self._comment(start)
        elif text == r"\\":
            self.match(_ROW_OPTIONS)
            tokens.append(self.token("row", start))
        elif text.startswith((r"\begin ", "cases ")):
            tokens.append(self._environment(lexeme))
        elif text == self._closer or (text.startswith(r"\end ") and self.form == "display"):
            del self.environments[-1:]  # a comment may have cut a display inside an environment
            tokens.append(self.token("row", start))
        elif text in _DELIMITERS:
            self.environments.append((_DELIMITERS[text], Place(self.source, start, self.at)))
            tokens.append(self.token("row", start))
        elif is_outermost and self.form == "lines" and kinds(tokens[-1:]) in ([], ["line"]):
            if not (directive := _DIRECTIVE.match(self.text, start)):
                return False
            self.at = start + len(directive[0].rstrip())
            tokens.append(self.token("directive", start, f"{directive[1]}:{directive[2].strip()}"))
        else:
            return False
        return True

    def _comment(self, start: int) -> None:
        if re.fullmatch("[0-9]%", self.text[start - 1 : start + 1]) and not self.environments:
            raise refusal(
                Place(self.source, start, start + 1),
                "this % could be a percentage or the start of a comment.",
                "Write 0.5 for 50%, or start the comment with #.",
            )
        end = self.text.find("\n", start)
        self.at = len(self.text) if end < 0 else end

    def _environment(self, opener: Lexeme) -> Token:
        command, name = opener.text.split(" ", 1)
        self.match(_ALIGNMENT)
        for _ in range(ROW_ENVIRONMENTS.get(name, 0)):
            self.raw_argument()
        if command == "cases" or name in ("cases", "dcases"):
            rows = self.sequence(opener, rf"\end {name}")
            self.match(_UNSEEN_CLOSER)
            return self.token("cases", opener.start, "", *rows)
        if name in ROW_ENVIRONMENTS and set(self._open) <= {"", "}"}:
            self.environments.append((rf"\end {name}", Place(self.source, opener.start, self.at)))
            return self.token("row", opener.start)
        unknown = self.token(rf"\begin{{{name}}}", opener.start)
        self.sequence(opener, rf"\end {name}")
        return unknown

    def _name(self, tokens: list[Token], lexeme: Lexeme) -> bool:
        """Take a word, or a subscript or mark that belongs to the last one, if this is such."""
        text, start = lexeme.text, lexeme.start
        is_other = text in symbols.SIGNS or text in commands.COMMANDS
        command = text[1:] if lexeme.kind == "command" and not is_other else ""
        if lexeme.kind == "word" or text == symbols.UPRIGHT_D:
            self.add_word(tokens, start, text)
        elif command in GREEK or command in _NAMED:
            self.add_word(tokens, start, GREEK.get(command, command))
        elif kinds(tokens[-1:]) == ["word"] and (mark := _MARK.match(self.text, start)):
            self.at = mark.end()
            self._extend_name(
                tokens, -1, "^*" if mark[1] else f"^{{{mark[2]}}}" if mark[2] else "'"
            )
        elif (text in ("_", r"\_") or text[0] in spelling.SUBSCRIPTS) and (at := _stem_at(tokens)):
            self._extend_name(tokens, at, spelling.subscript(self._subscript(lexeme, tokens[at])))
        else:
            return False
        return True

    def _extend_name(self, tokens: list[Token], at: int, more: str) -> None:
        """Marks stay at the end of a name, so that x'_a and x_a' are one."""
        name = tokens[at]
        stem = re.sub(r"(?:'|\^\*|\^\{\(\w\)\})+$", "", name.text) if more[0] == "_" else name.text
        tokens[at] = replace(name, text=stem + more + name.text[len(stem) :])
        tokens[-1] = tokens[-1].reaching(Place(self.source, self.at, self.at))

    def _subscript(self, sign: Lexeme, stem: Token) -> str:
        if sign.kind == "script":
            return spelling.on_the_line(sign.text)
        # TeX lowers one character, so that F_cq is F_c times q. But tree_volume is a name.
        is_spelt_out = sign.text == r"\_" or re.match("[A-Za-z]{3}", stem.place.text)
        if (is_spelt_out or not self.is_printed) and (plain := self.match(_PLAIN_SUBSCRIPT)):
            return plain[0]
        if self.peek().text[1:] in spelling.TEXT_FONTS + spelling.MATH_FONTS:
            self.take_one()
        return self.raw_argument()

    def _number(self, start: int, text: str) -> Token:
        number = self.token("number", start, text)
        if self.is_printed and not re.fullmatch("[0-9.]+", text):
            cause = "this is ambiguous: LaTeX does not print it as one number."
            raise refusal(number.place, cause, r"Write it like 2 \times 10^{-3}, or add a \cdot.")
        has_underflowed = number.value == 0 and re.match("[0._]*[1-9]", text)
        if number.value == math.inf or has_underflowed:
            cause = "this number is too large or too small for floating point."
            raise refusal(number.place, cause, "Keep numbers between 1e-308 and 1e308.")
        return number

    def _script(self, start: int, text: str) -> list[Token]:
        """Raised or lowered characters, as a ^ or a _ with its argument."""
        inside = [
            self.token(
                "number" if part.isdigit() else "word" if part.isalpha() else part, start, part
            )
            for part in re.findall("[0-9]+|.", spelling.on_the_line(text))
        ]
        sign = "^" if text[0] in spelling.SUPERSCRIPTS else "_"
        return [self.token(sign, start), self.token("{", start, "", *inside)]

    def _value_at(self, tokens: list[Token], bar: Lexeme, opener: int | None) -> None:
        r"""The bar of ``f|_{x = 1}``. With a ``\left.``, the two enclose a group."""
        if opener is None or not tokens[opener:]:
            tokens.append(self.token("at", bar.start))
        else:
            inside = self.unbroken(braces.resolved(tokens[opener:]))
            tokens[opener:] = [self.token("{", tokens[opener].place.start, "", *inside)]


def _stem_at(tokens: list[Token]) -> int | None:
    """Where the name stands, counted from the end, that a subscript would belong to.

    It may have its power first, as in ``F^2_c``. What is lowered after ``log`` is its base.
    """
    last = kinds(tokens[-3:])
    at = -3 if last in (["word", "^", "{"], ["word", "^", "number"]) else -1
    return at if last and last[at] == "word" and tokens[at].text != "log" else None
