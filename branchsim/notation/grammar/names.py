"""What a word means where it stands, and what was probably meant if it means nothing."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from branchsim._errors import brief
from branchsim.notation.nodes import FAMILY, INDEX, MEMBER
from branchsim.notation.operations import CONSTANTS, FUNCTIONS
from branchsim.notation.places import ReadingError, refusal
from branchsim.notation.syntax import symbols
from branchsim.notation.syntax.spelling import GREEK, key
from branchsim.notation.syntax.tokens import Token
from branchsim.notation.vocabulary import Vocabulary

_LONGEST_GLUED = 20
_MOST_COMPARED = 200  # definitions that a slip is compared with
_SPELT_OUT = {letter: name for name, letter in reversed(GREEK.items())} | {"⟨": "<", "⟩": ">"}


class Meaning(NamedTuple):
    kind: str = ""
    """``measured``, ``parameter``, ``bound``, ``defined``, ``variable`` of a tree, ``constant``,
    ``function``, ``average``, ``mean``, ``shorthand``, or the word of a special call such as
    ``integral``. An unknown word has no kind."""
    name: str = ""
    """Its name in trees."""


@dataclass(frozen=True)
class Names:
    """The names that have a meaning at one point of a text."""

    vocabulary: Vocabulary
    defined: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The author's definitions, each with the names of its arguments."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The words that the author uses in the place of others."""
    given: Collection[str] = ()
    """The names to which ``for:`` lines give values."""
    bound: tuple[str, ...] = ()
    """The variables of the integrals, the sums and the definition that are being read."""
    per_tree: Collection[str] = ()
    """The variables of one tree that are at home here: in an average, or beside their law."""
    index: str = INDEX
    """The letter that runs over the coordination numbers."""
    is_option: bool = False
    """Whether the text is the value of an option, where nothing can be defined."""

    def binding(self, *variables: str) -> "Names":
        return replace(self, bound=(*self.bound, *variables))

    def meaning(self, word: str) -> Meaning:
        """What the word names, as a whole."""
        if (firm := self.firm_meaning(word)).kind:
            return firm
        word = self.aliases.get(key(word), word)
        if name := self.vocabulary.tree_variable(key(word)):
            return Meaning("variable", name)
        if key(word) in self.vocabulary.shorthands:
            return Meaning("shorthand", key(word))
        if self.vocabulary.variables and word in symbols.AVERAGES:
            return Meaning("average", symbols.AVERAGES[word])
        if self.vocabulary.variables and word.startswith("⟨"):
            return Meaning("mean", word[1:-1])
        if self.is_option and word.startswith(("I_", "J_", "bessel")):
            return Meaning()  # the bounds of a rate are found only for functions with known turns
        if word.startswith(("I_", "J_")):
            return Meaning("bessel", "bessel" + word[0].lower())
        return Meaning(*symbols.YIELDING.get(word, ()))

    def firm_meaning(self, word: str) -> Meaning:
        """The meaning of a word that is no tree's variable, average or rare function."""
        word = key(self.aliases.get(key(word), word))
        if self.index != INDEX:
            usual = {self.index: INDEX, f"{key(FAMILY)}_{self.index}": key(MEMBER)}
            word = usual.get(word, "" if word in usual.values() else word)
        name = self.vocabulary.canonical(word)
        if (name or word) in self.bound or word in self.given:
            return Meaning("bound", name or word)
        if name:
            return Meaning("measured" if name in self.vocabulary.measured else "parameter", name)
        if word in self.defined:
            return Meaning("defined", word)
        if word in symbols.FUNCTION_SPELLINGS:
            return Meaning("function", symbols.FUNCTION_SPELLINGS[word])
        if word == "integral" or (word == "sum" and self.vocabulary.has_sums):
            return Meaning(word, "+")
        return Meaning("constant", word) if word in CONSTANTS else Meaning()

    def variable(self, word: str) -> str:
        """The name in trees of a word that is about to be bound."""
        word = key(self.aliases.get(key(word), word))
        return self.vocabulary.canonical(word) or word

    def is_variable(self, word: str) -> bool:
        """Whether the word names a point at which something may be taken, as F and x do."""
        kind, name = self.meaning(word)
        if kind == "bound" and name not in self.vocabulary.parameters:
            return True
        return kind in ("bound", "parameter") and self.vocabulary.is_variable(name)

    def is_differential_sign(self, word: str) -> bool:
        """Whether the word is a d that has no other meaning here."""
        is_free = word == "d" and not self.firm_meaning("d").kind and "d" not in self.per_tree
        return (is_free or word == symbols.UPRIGHT_D) and not self.is_option

    def readings(self, word: str) -> list[list[str]]:
        """Up to two ways to read the word: as itself, or as known names glued together."""
        if self.meaning(word).kind:
            return [[word]]
        if len(word) > _LONGEST_GLUED:
            return []
        ways: list[list[list[str]]] = [[[]]]  # for each length of the word's beginning
        for end in range(1, len(word) + 1):
            starts = [at for at in range(end) if ways[at] and self._may_be_glued(word[at:end])]
            ways.append([[*way, word[at:end]] for at in starts for way in ways[at]][:2])
        return ways[-1]

    def _may_be_glued(self, word: str) -> bool:
        return bool(self.firm_meaning(word).kind) or self.meaning(word).name in self.per_tree

    def unknown(self, token: Token) -> ReadingError:
        """Why the word cannot be read."""
        typed = brief(" ".join(token.place.text.split()))
        if len(ways := self.readings(token.text)) > 1:
            first, second = ("·".join(way) for way in ways)
            cause = f"'{typed}' can be read in two ways, as {first} or as {second}."
            return refusal(token.place, cause, "Put * or a space between the names.")
        if token.text.endswith("'") and self.firm_meaning(token.text.rstrip("'")).kind:
            return refusal(token.place, *symbols.DERIVATIVE)
        own = [*islice(self.defined, _MOST_COMPARED), *self.bound, *self.given]
        indexed = [
            f"{key(stem)}_{digits}"
            for digits in re.findall("[0-9]{1,3}$", token.text)
            for stem in self.vocabulary.indexed
        ]
        hint = did_you_mean(token.text, [*self.vocabulary.spellings, *own, *indexed, *FUNCTIONS])
        if note := self.vocabulary.withheld.get(key(token.text)):
            hint = f" {note}"
        if self.is_option:
            cause = f"'{typed}' is not a variable or a function here.{hint}"
            error = refusal(token.place, cause, "")
            error.is_unknown_name = True
            return error
        remedy = f"Correct it, or define it as in {typed} = ... Words belong in a comment, after #."
        if self.per_tree:
            remedy = (
                f"The variables of a tree are {', '.join(self.vocabulary.variables)}. Give a "
                "parameter its values on a line above, as in for: s = 0.3, 1, 4"
            )
        error = refusal(token.place, f"'{typed}' is not a known name.{hint}", remedy)
        error.is_unknown_name = True
        return error


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A question that names the closest known name, in the word's alphabet, if any is close."""
    by_letters: dict[str, str] = {}
    for name in known:
        by_letters.setdefault(_letters(name), name)
    close = get_close_matches(_letters(word)[:100], list(by_letters), n=1, cutoff=0.7)
    if not close:
        return ""
    name = by_letters[close[0]]
    return f" Did you mean '{_spelt_out(name) if word.isascii() else name}'?"


def _spelt_out(word: str) -> str:
    return "".join(_SPELT_OUT.get(letter, letter) for letter in word)


def _letters(word: str) -> str:
    return re.sub("[_{}<>]", "", _spelt_out(word)).lower()
