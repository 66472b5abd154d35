"""What a word means where it stands, and what was probably meant if it means nothing."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice

from branchsim._errors import brief
from branchsim.notation.operations import CONSTANTS, FUNCTIONS
from branchsim.notation.places import Place, ReadingError, refusal
from branchsim.notation.syntax.spelling import GREEK, key
from branchsim.notation.syntax.symbols import (
    AVERAGES,
    CLOSERS,
    DERIVATIVE,
    FUNCTION_SPELLINGS,
    YIELDING,
)
from branchsim.notation.syntax.tokens import Token
from branchsim.notation.vocabulary import Vocabulary

_LONGEST_GLUED = 20
_RECENT_DEFINITIONS = 200  # that a slip is compared with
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
    given: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """The names that ``for:`` lines have introduced, with their values."""
    per_tree: Collection[str] = ()
    """The variables of one tree that are at home here: in an average, or beside their law."""
    members: Mapping[str, str] = field(default_factory=dict)
    """The λ_k of each sum over k that is being read, with its name in trees."""

    def meaning(self, word: str) -> tuple[str, str] | None:
        """The kind of thing that the word names, and its name in trees."""
        return self.firm_meaning(word) or self._yielding_meaning(word)

    def kind_of(self, word: str) -> str:
        """The first half of its ``meaning``. An unknown word has no kind."""
        return (self.meaning(word) or ("", ""))[0]

    def averaging(self) -> "Names":
        """The names as they are inside an average."""
        return replace(self, per_tree=self.vocabulary.variables)

    def firm_meaning(self, word: str) -> tuple[str, str] | None:
        """A meaning that no definition can take from the word."""
        word = key(word)
        name = self.vocabulary.canonical(word)
        if (name or word) in self.bound or word in self.given:
            return "bound", name or word
        if name:
            return "measured" if name in self.vocabulary.measured else "parameter", name
        if word in self.members:
            return "parameter", self.members[word]
        if word in self.defined:
            return "defined", word
        if word in FUNCTION_SPELLINGS:
            return "function", FUNCTION_SPELLINGS[word]
        if word == "integral" or (word == "sum" and self.vocabulary.has_sums):
            return word, word
        is_redefined = word == "e" and word in self.later
        return ("constant", word) if word in CONSTANTS and not is_redefined else None

    def _yielding_meaning(self, typed: str) -> tuple[str, str] | None:
        word, has_averages = key(typed), bool(self.vocabulary.variables)
        if word in self.later:
            return None
        if name := self.vocabulary.tree_variable(word):
            return "variable", name
        if _cut(typed, self.firm_meaning):  # Pr is P·r to whoever has defined those two
            return None
        if has_averages and typed in AVERAGES:
            return "average", AVERAGES[typed]
        if has_averages and word.startswith("⟨"):
            return "mean", typed[1:-1]
        if word == "d" and not self.alone:
            return "variable", word  # or the d of a differential
        if word.startswith("log_"):
            return "logarithm", word.removeprefix("log_")
        return YIELDING.get(typed) or YIELDING.get(word)

    def is_new(self, word: str) -> bool:
        """Whether a definition may take the word."""
        return not self.firm_meaning(word) and not _cut(word, self.firm_meaning)

    def is_d(self, word: str) -> bool:
        """Whether the word may be the d of a differential, with or without a name glued to it."""
        if word == "d":
            return not self.firm_meaning(word) and word not in (*self.per_tree, *self.later)
        return word[0] == "d" and self.is_d("d") and self.is_new(word) and not self.meaning(word)

    def variable(self, token: Token) -> str:
        """The name in trees of a word that is about to be bound."""
        return self.vocabulary.canonical(key(token.text)) or key(token.text)

    def is_variable(self, name: str) -> bool:
        if (name in self.bound or name in self.given) and name not in self.vocabulary.parameters:
            return True
        return self.vocabulary.is_variable(name)

    def readings(self, word: str) -> list[list[str]]:
        """Up to two ways to cut the word into known names."""
        if ways := _cut(word, self.firm_meaning):
            return ways
        ways = _cut(word, self._may_be_glued)
        return [way for way in ways if way[-1] != "d" or "d" in self.per_tree]

    def words(self, tokens: Sequence[Token]) -> Iterator[tuple[str, str]]:
        """The kind and the name of each word, without parsing. An unknown one has no kind."""
        names = self
        for at, token in enumerate(tokens):
            kind = self.kind_of(token.text) if token.kind == "word" else token.kind
            after = tokens[at + 1].kind if at + 1 < len(tokens) else ""
            if kind in ("⟨", "mean") or (kind == "average" and after in CLOSERS):
                names = self.averaging()
                yield "average", ""
            elif kind == "average":  # a bare E is no average, but may be defined further on
                yield "", key(token.text)
            is_sign = token.text == "d" and names.is_d("d") and after in ("word", "}", "^", "/")
            if kind == "mean":
                inside = list(names._pieces(token.text[1:-1]))
                yield from inside if all(kind for kind, _ in inside) else [("", key(token.text))]
            elif token.kind == "word" and kind != "average" and not is_sign:
                yield from names._pieces(token.text)

    def _pieces(self, word: str) -> Iterator[tuple[str, str]]:
        pieces = [word] if self.meaning(word) else next(iter(self.readings(word)), [word])
        for piece in pieces:
            if piece == word or piece != "d" or not self.is_d(piece):
                yield self.meaning(piece) or ("", key(piece))

    def _may_be_glued(self, word: str) -> bool:
        kind, name = self.meaning(word) or ("", "")
        if kind == "variable":
            return name in self.per_tree or name == "d"
        return bool(self.firm_meaning(word))

    def resembling(self, word: str, among: Collection[str] = ()) -> str | None:
        """The known name that the word is closest to, in the alphabet in which it was typed."""
        recent = [*islice(reversed(self.defined), _RECENT_DEFINITIONS)][::-1]
        own = [*recent, *self.bound, *self.given, *self.per_tree]
        known = list(among) or [*self.vocabulary.spellings, *own, *FUNCTIONS]
        if not among:
            digits = re.search("[0-9]{1,3}$", word)
            known += [f"{key(s)}_{digits[0]}" for s in self.vocabulary.indexed if digits]
        loose = {_loosely(name): name for name in reversed(known) if name != key(word)}
        close = get_close_matches(_loosely(word)[:100], list(loose), n=1, cutoff=0.65)
        if not close:
            return None
        return _spelt_out(loose[close[0]]) if word.isascii() else loose[close[0]]

    def unknown(self, token: Token) -> ReadingError:
        """Why the word cannot be read."""
        word, typed = key(token.text), brief(" ".join(token.place.text.split()))
        if len(ways := self.readings(token.text)) > 1:
            first, second = ("·".join(way) for way in ways)
            cause = f"'{typed}' can be read in two ways, as {first} or as {second}."
            return refusal(token.place, cause, "Put * or a space between the names.")
        if self.is_derivative(token.text):
            return refusal(token.place, *DERIVATIVE)
        if (place := self.later.get(word)) and not self.alone:
            return refusal(
                token.place,
                f"'{typed}' is used before its definition, at {place}, is complete.",
                "Define it above this line, and not in terms of itself.",
            )
        close = self.resembling(token.text)
        stems = [name for name in self.vocabulary.spellings if name.startswith(f"{word}_")]
        close = "' or '".join(sorted(stems)) if 1 < len(stems) < 4 else close
        hint = f" Did you mean '{close}'?" if close else ""
        if self.alone:
            return refusal(
                token.place, f"'{typed}' is not a variable or a function here.{hint}", ""
            )
        if self.per_tree:
            hint = "" if close and close[0] in "<⟨" else hint
            return refusal(
                token.place,
                f"'{typed}' is not a known name.{hint}",
                f"The variables of a tree are {', '.join(self.vocabulary.variables)}. Give a "
                "parameter its values on a line above, as in for: s = 0.3, 1, 4",
            )
        return refusal(
            token.place,
            f"'{typed}' is not a known name.{hint}",
            f"Correct it, or define it on a line above, as in {typed} = ... "
            "Words belong in a comment, after #.",
        )

    def is_derivative(self, word: str) -> bool:
        """Whether it is a known name with a prime."""
        return word.endswith("'") and bool(self.firm_meaning(word.rstrip("'")))


def _cut(word: str, is_name: Callable[[str], object]) -> list[list[str]]:
    if len(word) > _LONGEST_GLUED:
        return []
    ways: list[list[list[str]]] = [[[]]]
    for end in range(1, len(word) + 1):
        starts = [start for start in range(end) if ways[start] and is_name(word[start:end])]
        ways.append([[*way, word[start:end]] for start in starts for way in ways[start]][:2])
    return ways[-1]


def _spelt_out(word: str) -> str:
    return "".join(_SPELT_OUT.get(letter, letter) for letter in word).translate(
        {ord("⟨"): "<", ord("⟩"): ">"}
    )


def _loosely(word: str) -> str:
    return re.sub("[_{}<>]", "", _spelt_out(word)).lower()
