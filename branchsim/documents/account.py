"""Which equations of a document count as checked, given how its claims have fared so far."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from branchsim._errors import brief
from branchsim.documents.entries import Entry
from branchsim.notation import Binder, Definition, Equation, Name, Node, Vocabulary, children
from branchsim.notation.grammar.names import did_you_mean
from branchsim.notation.nodes import Use
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.tokens import words_in

_HOLDS = ("", "consistent", "definition")  # the first is a claim that is yet to be judged


@dataclass
class Document:
    """The entries of a derivation or a manuscript. The caller gives each claim its verdict."""

    entries: list[Entry]
    definers: Mapping[str, Entry]
    """The entry that defines each name."""
    vocabulary: Vocabulary
    is_manuscript: bool
    untested: list[str] = field(default_factory=list)
    """The defined names that only claims without trees use."""

    def settle(self) -> None:
        """Leave unchecked whatever rests on something unchecked, or serves nothing that is checked.

        This is done before the claims are judged, and again after. A derivation is then refused
        with the first thing in it that is unchecked.
        """
        self._refuse_if_derivation()
        while True:
            self._settle_definitions()
            if not self._withdraw_rows():
                break
        self._refuse_if_derivation()

    def _refuse_if_derivation(self) -> None:
        errors = (entry.error for entry in self.entries if entry.error)
        if not self.is_manuscript and (error := next(errors, None)):
            raise error

    def _settle_definitions(self) -> None:
        claims = [entry.claim for entry in self.entries if entry.claim]
        used = {definition.name for claim in claims for definition in claim.definitions}
        tested = {d.name for claim in claims if self._meets_trees(claim) for d in claim.definitions}
        self.untested = []
        for name, entry in self.definers.items():
            if entry.status != "definition" or name in tested:
                continue
            if name not in used:
                self._leave_unused(name, entry)
            elif self._is_curve(name) and (self.is_manuscript or self._hint(name)):
                alias = entry.passage.as_comment(f"{name} = s_n")
                entry.leave_unchecked(
                    f"'{brief(name)}' depends on F_c or F, but no claim about the trees uses it, "
                    f"so it may be a law under another name.{self._hint(name)}",
                    f"If so, say which with a line such as {alias}.",
                )
            else:
                self.untested.append(name)

    def _leave_unused(self, name: str, entry: Entry) -> None:
        user = next((one for one in self._mentions[name] if one is not entry), None)
        if user and user.status == "unchecked" and self.is_manuscript:
            entry.leave_unchecked(f"it defines {brief(name)} for {user.where}, which is unchecked.")
            return
        entry.leave_unchecked(
            f"'{brief(name)}' is a new name, so this defines it, but no claim uses it."
            + self._hint(name),
            "" if self.is_manuscript else "Correct the name, use it, or put # before the line.",
        )

    @cached_property
    def _mentions(self) -> dict[str, list[Entry]]:
        """The entries in which each word stands, with those that cannot be read first."""
        mentions = defaultdict(list)
        for entry in sorted(self.entries, key=lambda entry: entry.status != "unchecked"):
            sides = entry.statement.sides if entry.statement else []
            tokens = sides[entry.link + 1] + (sides[0] if not entry.link else []) if sides else []
            for word in words_in(tokens):
                mentions[key(word)].append(entry)
        return mentions

    def _meets_trees(self, claim: Equation) -> bool:
        return self.vocabulary.is_measured(claim.left) or self.vocabulary.is_measured(claim.right)

    def _hint(self, name: str) -> str:
        spellings, measured = self.vocabulary.spellings, self.vocabulary.measured
        return did_you_mean(name, [word for word in spellings if spellings[word] in measured])

    def _is_curve(self, name: str) -> bool:
        body = self._definition(name).body
        return not self._free_names(body).isdisjoint(
            [self.vocabulary.step, self.vocabulary.profile]
        )

    def _definition(self, name: str) -> Definition:
        definition = self.definers[name].understood
        assert isinstance(definition, Definition)
        return definition

    def _free_names(self, node: Node) -> set[str]:
        """The names on which a tree depends, itself or through the definitions that it calls."""
        parts = [self._free_names(child) for child in children(node)]
        if isinstance(node, Binder):
            parts[0].discard(node.variable)
        if isinstance(node, Use):
            definition = self._definition(node.name)
            parts.append(self._free_names(definition.body).difference(definition.parameters))
        return {node.name} if isinstance(node, Name) else set[str]().union(*parts)

    def _withdraw_rows(self) -> bool:
        """Withdraw each row with a part that may be no claim, and does not hold as one.

        Claims that use a definition in such a row go with it. Says whether anything was withdrawn.
        """
        withdrawn: list[Entry] = []
        for part in self.entries:
            if not part.other_reading or part.status in _HOLDS:
                continue
            statuses = {entry.status for entry in part.row}
            if part.status == "unchecked" or "refuted" in statuses:
                withdrawn += self._withdraw(part)
        lost = {
            one.understood.name: one for one in withdrawn if isinstance(one.understood, Definition)
        }
        for entry in self.entries if lost else ():
            for definition in entry.claim.definitions if entry.claim else ():
                if start := lost.get(definition.name):
                    entry.leave_unchecked(f"it needs {definition.name}, and so {start.where}.")
        return bool(withdrawn)

    def _withdraw(self, part: Entry) -> list[Entry]:
        others = [entry for entry in part.row if entry.status not in ("unchecked", "skipped")]
        for entry in others:
            entry.leave_unchecked(
                f"'{brief(part.text)}' is not seen to hold as a claim, and may be "
                f"{part.other_reading}.",
                r"Write a condition like \text{for } F_c = 0, a claim in a row of its own, and "
                "another meaning under another name.",
            )
        return others
