"""The names that a manuscript defines, in whatever order, and which of them are probably slips."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from branchsim.notation import (
    Definition,
    Name,
    Reader,
    Reading,
    ReadingError,
    Statement,
    Vocabulary,
)

_DEEPEST = 100  # definitions, each of which needs a later one
_LONGEST_GLUED = 20
_COMMAND_ALONE = re.compile(r"\\[A-Za-z@]+(?:\s*(?:\\left)?\([^=]*\))?[\s&]*=")


class Glossary:
    """``defining`` are the statements that may define a name, with those to prefer first.

    ``others`` count only as uses of names.
    """

    def __init__(
        self, vocabulary: Vocabulary, defining: Sequence[Statement], others: Sequence[Statement]
    ) -> None:
        self._reader, self._vocabulary = Reader(vocabulary), vocabulary
        self._plain = plain = Reader(vocabulary)  # with no definition, which could hide a name
        self._candidates: dict[str, list[Statement]] = defaultdict(list)
        self._tried: set[str] = set()
        for statement in defining:
            if name := plain.defines(statement):
                self._candidates[name].append(statement)
        self._mentions = {
            one: self._with_parts(plain.mentions(one)) for one in (*defining, *others)
        }

        needs: dict[str, set[str]] = defaultdict(set)
        needed_by: dict[str, set[str]] = defaultdict(set)
        for name, candidates in self._candidates.items():
            needs[name].update(*(self._mentions[candidate] for candidate in candidates))
            for other in needs[name]:
                needed_by[other].add(name)
        measuring = [
            name for name, some in self._candidates.items() if any(map(plain.measures, some))
        ]
        self._measuring = _reached(measuring, needed_by)
        self._moving = _reached([vocabulary.step], needed_by)
        claims = [one for one in self._mentions if self.measures(one) and not plain.defines(one)]
        self._tested = _reached((name for one in claims for name in self._mentions[one]), needs)

    def _with_parts(self, names: set[str]) -> set[str]:
        """A word that means nothing may be several names, some of which are defined later."""
        glued = [name for name in names if len(name) <= _LONGEST_GLUED and self._is_unknown(name)]
        parts = {n[a:b] for n in glued for a in range(len(n)) for b in range(a + 1, len(n) + 1)}
        return names | (parts & self._candidates.keys() if glued else set())

    def _is_unknown(self, name: str) -> bool:
        return name not in self._candidates and not self._vocabulary.canonical(name)

    def read(self, statement: Statement, link: int) -> Reading:
        """After the definitions that it needs, wherever they stand."""
        reader = self._reader
        if statement.directive:  # it may give values to a name that a definition lacked
            self._tried &= reader.definitions.keys()
        self._define([*filter(None, [reader.defines(statement)]), *self._needs(statement)], 0)
        try:
            return reader.read(statement, link)
        except ReadingError:
            if not self._define(sorted(self._mentions[statement]), 0):
                raise
        return reader.read(statement, link)  # a name such as b or N was meant as the author's own

    def _needs(self, statement: Statement) -> list[str]:
        mentions = self._mentions[statement]
        return sorted(name for name in mentions if name not in self._vocabulary.variables)

    def _define(self, names: Iterable[str], depth: int) -> bool:
        """Each by the first of its equations that can be read. Says whether any was."""
        count = len(self._reader.definitions)
        for name in names:
            if name in self._tried or depth > _DEEPEST:
                continue
            self._tried.add(name)
            for candidate in self._candidates.get(name, ()):
                self._define(self._needs(candidate), depth + 1)
                with suppress(ReadingError):  # it is refused again when its own turn comes
                    self._reader.define(candidate)
                    break
        return len(self._reader.definitions) > count

    def restated(self, statement: Statement) -> Definition | None:
        """The definition of its left side, if that is why it is a claim."""
        earlier = self._reader.definitions.get(self._plain.defines(statement) or "")
        return None if self._reader.defines(statement) else earlier

    def measures(self, statement: Statement) -> bool:
        """Whether it names a measured quantity, even through a definition that cannot be read."""
        names = self._mentions[statement] | {self._plain.defines(statement)}
        return self._plain.measures(statement) or not names.isdisjoint(self._measuring)

    def slip(self, statement: Statement, definition: Definition | None = None) -> str | None:
        """The measured quantity that the new name on its left was probably meant to be."""
        name = self._plain.defines(statement)
        if not name or name in self._tested or not self.is_about_the_model(statement):
            return None
        is_alias = definition and isinstance(definition.body, Name) and self.measures(statement)
        if is_alias:
            return None
        is_curve = name in self._moving
        return self._plain.resembles(name) or (self._of_the_same_letter(name) if is_curve else None)

    def _of_the_same_letter(self, name: str) -> str | None:
        """``s_{n,dr}`` and ``S`` are not spelt like s_n, but they may well stand for it."""
        symbols = map(self._vocabulary.symbol, self._vocabulary.measured)
        alike = [symbol for symbol in symbols if _stem(symbol) == _stem(name)]
        return " or ".join(alike) or None

    def has_unknown_subject(self, statement: Statement) -> bool:
        """A macro from a file that we have not seen may stand for a measured quantity."""
        command = _COMMAND_ALONE.match(statement.place.text)
        is_unknown = statement.fault and statement.fault.place.start == statement.place.start
        return bool(command and is_unknown) and self.is_about_the_model(statement)

    def is_about_the_model(self, statement: Statement) -> bool:
        mentions = self._mentions[statement]
        names = self._vocabulary.parameters.keys() | self._reader.definitions.keys()
        has_rate = any(name.startswith("lambda_") for name in mentions)
        return self.measures(statement) or has_rate or not mentions.isdisjoint(names)


def _stem(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    return "⟨" if name.startswith("⟨") else re.split("[_^']", "".join(letters))[0].lower()


def _reached(starts: Iterable[str], links: Mapping[str, set[str]]) -> set[str]:
    reached, waiting = set(), list(starts)
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += links.get(name, ())
    return reached
