"""A position in a text, with the tokens so far and the brackets that are open."""

import re
from functools import cached_property

from branchsim._errors import brief
from branchsim.notation import limits
from branchsim.notation.places import Place, ReadingError, Source, refusal
from branchsim.notation.syntax import spelling
from branchsim.notation.syntax.symbols import CLOSERS
from branchsim.notation.syntax.tokens import Token, faulty

_MOST_FAULTS = 100


class Stream:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = spelling.folded(source.text)
        self.start = self.at = 0
        self.tokens: list[Token] = []
        self.brackets: list[Token] = []
        self.environments: list[tuple[str, Place]] = []
        # What stands in for the text from one offset up to another: a token's kind, or nothing.
        self.instead: dict[int, tuple[str, int]] = {}
        self.intervals: set[Place] = set()  # the brackets that may be half open
        self.text_end = self.faults = 0

    def fault(self, error: ReadingError) -> None:
        self.faults += 1
        if self.faults == _MOST_FAULTS:  # this is no mathematics, and the last fault takes it all
            self.at = len(self.text)
        self.tokens.append(faulty(error, self.place, len(self.brackets)))

    @property
    def place(self) -> Place:
        return Place(self.source, self.start, self.at)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def add(self, kind: str, text: str = "") -> None:
        if kind in CLOSERS.values():
            kind = self._close(kind)
        since = self.tokens[-1].place.end if self.tokens else 0
        latex = bool(self.environments) or "\\" in self.text[since : self.at]
        self.tokens.append(Token(kind, text or kind, self.place, len(self.brackets), latex))
        if kind in ("(", "[") and [token.kind for token in self.tokens[-2:-1]] == ["∈"]:
            self.intervals.add(self.place)
        if kind in CLOSERS:
            self.brackets.append(self.tokens[-1])
            if len(self.brackets) > limits.BRACKET_DEPTH:
                raise refusal(
                    self.place,
                    f"brackets are nested deeper than the limit of {limits.BRACKET_DEPTH}.",
                    "Write it more simply.",
                )

    def _close(self, kind: str) -> str:
        """The kind of closer that is due, which keeps the brackets paired even after a fault."""
        typed = self.place.text
        if not self.brackets:
            raise refusal(self.place, f"this {typed} closes no bracket.", "Check the brackets.")
        opened = self.brackets[-1]
        is_interval = opened.place in self.intervals and kind in (")", "]")
        if CLOSERS[opened.kind] != kind and not is_interval:
            cause = (
                f"this {brief(typed)} does not match the {brief(opened.place.text)} at "
                f"line {opened.place.line}, column {opened.place.column}."
            )
            self.fault(refusal(self.place, cause, "Check the brackets."))
        return CLOSERS[self.brackets.pop().kind]

    def all_closed(self) -> None:
        if self.brackets:
            place = self.brackets[-1].place
            cause = f"this {brief(place.text)} is never closed."
            self.fault(refusal(place, cause, "Check the brackets."))
        while self.brackets:
            self.add(CLOSERS[self.brackets[-1].kind])

    @cached_property
    def closing_braces(self) -> dict[int, int]:
        pairs, waiting = {}, []
        for found in re.finditer(r"\\.|[{}]|%.*", self.text):
            if found[0] == "{":
                waiting.append(found.start())
            elif found[0] == "}" and waiting:
                pairs[waiting.pop()] = found.start()
        return pairs
