"""What a word means where it stands, and what was probably meant if it means nothing."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from branchsim._errors import brief
from branchsim.notation.operations import CONSTANTS, FUNCTIONS
from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.spelling import GREEK, key
from branchsim.notation.syntax.symbols import DERIVATIVE, FUNCTION_SPELLINGS
from branchsim.notation.syntax.tokens import Token
from branchsim.notation.vocabulary import Vocabulary

_LONGEST_GLUED = 20
_SPELT_OUT = {letter: name for name, letter in reversed(GREEK.items())}


@dataclass
class Names:
    vocabulary: Vocabulary
    defined: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The definitions so far, each with the names of its arguments."""
    bound: list[str] = field(default_factory=list)
    """The variables of the integrals and of the definition that are being read."""
    later: Mapping[str, Place] = field(default_factory=dict)
    """Where each name first stands alone on the left of an equation."""
    alone: bool = False
    """Whether the text is one expression, where nothing can be defined."""

    def meaning(self, word: str) -> tuple[str, str] | None:
        """The kind of thing that the word names, and its name in trees."""
        word = key(word)
        name = self.vocabulary.canonical(word)
        if (name or word) in self.bound:
            return "bound", name or word
        if name:
            return "measured" if name in self.vocabulary.measured else "parameter", name
        if word in self.defined:
            return "defined", word
        if word in FUNCTION_SPELLINGS:
            return "function", FUNCTION_SPELLINGS[word]
        if word == "integral" or (word == "sum" and self.vocabulary.has_sums):
            return word, word
        is_redefined = word == "e" and word in self.later
        return ("constant", word) if word in CONSTANTS and not is_redefined else None

    def variable(self, token: Token) -> str:
        """The name in trees of a word that is about to be bound."""
        return self.vocabulary.canonical(key(token.text)) or key(token.text)

    def is_variable(self, name: str) -> bool:
        if name in self.bound and name not in self.vocabulary.parameters:
            return True
        return self.vocabulary.is_variable(name)

    def readings(self, word: str) -> list[list[str]]:
        """Up to two ways to cut the word into known names."""
        if len(word) > _LONGEST_GLUED:
            return []
        ways: list[list[list[str]]] = [[[]]]
        for end in range(1, len(word) + 1):
            starts = [
                start for start in range(end) if ways[start] and self.meaning(word[start:end])
            ]
            ways.append([[*way, word[start:end]] for start in starts for way in ways[start]][:2])
        return ways[-1]

    def resembling(self, word: str, among: Collection[str] = ()) -> str | None:
        """The known name that the word is closest to, in the alphabet in which it was typed."""
        known = list(among) or [*self.vocabulary.spellings, *self.defined, *self.bound, *FUNCTIONS]
        if not among:
            digits = re.search("[0-9]{1,3}$", word)
            known += [f"{key(s)}_{digits[0]}" for s in self.vocabulary.indexed if digits]
        loose = {_loosely(name): name for name in reversed(known) if name != key(word)}
        close = get_close_matches(_loosely(word)[:100], list(loose), n=1, cutoff=0.65)
        if not close:
            return None
        return _spelt_out(loose[close[0]]) if word.isascii() else loose[close[0]]

    def unknown(self, token: Token, others: Sequence[Token]) -> ReadingError:
        """Why the word cannot be read. ``others`` are the tokens from it onwards."""
        word, typed = key(token.text), brief(" ".join(token.place.text.split()))
        if ways := self.readings(token.text):
            first, second = ("·".join(way) for way in ways)
            cause = f"'{typed}' can be read in two ways, as {first} or as {second}."
            return refusal(token.place, cause, "Put * or a space between the names.")
        if self.is_derivative(token.text, others[1:2]):
            return refusal(token.place, *DERIVATIVE)
        if (place := self.later.get(word)) and not self.alone:
            return refusal(
                token.place,
                f"'{typed}' is used before its definition, at {place}, is complete.",
                "Define it above this line, and not in terms of itself.",
            )
        close = self.resembling(token.text)
        hint = f" Did you mean '{close}'?" if close else ""
        if self.alone:
            return refusal(
                token.place, f"'{typed}' is not a variable or a function here.{hint}", ""
            )
        return refusal(
            token.place,
            f"'{typed}' is not a known name.{hint}",
            f"Correct it, or define it on a line above, as in {typed} = ... "
            "Words belong in a comment, after #.",
        )

    def is_derivative(self, word: str, following: Sequence[Token] = ()) -> bool:
        if word in ("d", "D"):
            return any(token.kind in ("word", "/", "^", "}") for token in following)
        if word in ("diff", "Derivative") or (word[-1] == "'" and self.meaning(word.rstrip("'"))):
            return True
        meaning = self.meaning(word[1:]) if word[0] == "d" else None
        return meaning is not None and meaning[0] != "constant"


def _spelt_out(word: str) -> str:
    return "".join(_SPELT_OUT.get(letter, letter) for letter in word).translate(
        {ord("⟨"): "<", ord("⟩"): ">"}
    )


def _loosely(word: str) -> str:
    return re.sub("[_{}<>]", "", _spelt_out(word)).lower()
