"""The names that a manuscript defines, in whatever order, and which of them are probably slips."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache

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
_LONGEST_SYMBOL = 3
_OWN_PARAMETERS = ("F_c", "alpha", "q", "ell", "lambda_z", "lambda_1")  # ρ, F and z mean much else
_CHANCE = re.compile(r"\bP\}?\s*(?:\\left)?[(\[]\s*[bcdnN]\b")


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
        self._symbols = {name: vocabulary.symbol(name) for name in vocabulary.measured}
        self._names_measured = cache(plain.measures)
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
            name for name, some in self._candidates.items() if any(map(self._names_measured, some))
        ]
        self._measuring = _reached(measuring, needed_by)
        self._modelled = _reached(_OWN_PARAMETERS, needed_by)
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
            if not (
                self.measures(statement) and self._define(sorted(self._mentions[statement]), 0)
            ):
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

    def is_new(self, statement: Statement) -> bool:
        """Whether its left side would be a new name even if nothing else were defined."""
        return self._plain.defines(statement) is not None

    def measures(self, statement: Statement) -> bool:
        """Whether it names a measured quantity, even through a definition that cannot be read."""
        names = self._mentions[statement] | {self._plain.defines(statement) or ""}
        changed = {self._vocabulary.canonical(name[1:]) for name in names if name[:1] in ("Δ", "δ")}
        return (
            self._names_measured(statement)
            or not names.isdisjoint(self._measuring)
            or not changed.isdisjoint(self._vocabulary.measured)
        )

    def is_about_the_model(self, statement: Statement) -> bool:
        return self.measures(statement) or not self._names(statement).isdisjoint(self._modelled)

    def _is_about_a_curve(self, statement: Statement) -> bool:
        return not self._names(statement).isdisjoint(self._moving)

    def _names(self, statement: Statement) -> set[str]:
        """With those that a definition takes as arguments, but without the one that it defines."""
        typed = (self._vocabulary.canonical(token.text) for token in statement.tokens)
        return self._mentions[statement].union(filter(None, typed))

    def slip(self, statement: Statement, definition: Definition | None = None) -> str | None:
        """The measured quantity that the new name on its left was probably meant to be."""
        name = self._plain.defines(statement)
        if not name or name in self._tested or not self.is_about_the_model(statement):
            return None
        if name in self._vocabulary.variables:
            return f"⟨{name}⟩"
        if _CHANCE.match(statement.place.text):
            return "Pr"
        alike = self._spelt_like(name)
        if not alike and (self._is_about_a_curve(statement) or self.measures(statement)):
            alike = self._of_the_same_letter(name)
        body = definition.body if definition else None
        is_alias = isinstance(body, Name) and self._vocabulary.symbol(body.name) in alike
        return None if is_alias else " or ".join(alike) or None

    def _spelt_like(self, name: str) -> list[str]:
        """A short name must have the same letters, or p_c would be taken for ⟨c⟩."""
        close = self._plain.resembles(name) if len(_bare(name)) > _LONGEST_SYMBOL else None
        return [
            symbol
            for measured, symbol in self._symbols.items()
            if _bare(name) == _bare(symbol) or close in (measured, symbol)
        ]

    def _of_the_same_letter(self, name: str) -> list[str]:
        """``s_{n,dr}`` and ``S`` are not spelt like s_n, but they may well stand for it."""
        return [symbol for symbol in self._symbols.values() if _stem(symbol) == _stem(name)]

    def suspicion(self, statement: Statement) -> str | None:
        """Why a statement that cannot be read may be about a measured quantity after all."""
        if meant := self.slip(statement):
            return f"Is its left side meant to be {meant}?"
        if _CHANCE.search(statement.place.text) and self.is_about_the_model(statement):
            return "For a chance, write Pr."
        is_curve = self._is_about_a_curve(statement)
        is_ours = is_curve or len(self._names(statement) & self._modelled) > 1
        for command in (token.place.text for token in statement.tokens if token.fault):
            is_alike = _bare(command) in map(_bare, self._vocabulary.measured)
            if (is_ours or is_alike) and _is_undefined(command):
                return f"{command} may stand for a measured quantity. Define it, or skip this."
        for name in sorted(self._reader.unknown(statement)) if is_curve else ():
            if alike := self._of_the_same_letter(name.removeprefix("d") or name):
                return f"Is {name} meant to be {' or '.join(alike)}?"
        return None


def _is_undefined(command: str) -> bool:
    """Whether it is a command, but none of LaTeX's symbols and fonts."""
    from latex2mathml.symbols_parser import convert_symbol  # it reads a long table

    is_command = re.fullmatch(r"\\(?!math|text)[A-Za-z@]+", command)
    return bool(is_command) and convert_symbol(command) is None


def _bare(name: str) -> str:
    """Its letters alone, so that Ŝ_n, sn and s_n' are all like s_n."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFD", name))).lower()


def _stem(name: str) -> str:
    return "⟨" if name.startswith("⟨") else _bare(re.split("[_^]", name)[0]).replace("w", "ω")


def _reached(starts: Iterable[str], links: Mapping[str, set[str]]) -> set[str]:
    reached, waiting = set(), list(starts)
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += links.get(name, ())
    return reached
