"""Which equations of a document introduce its names. A name means one thing throughout."""

from collections.abc import Sequence
from dataclasses import replace

from branchsim.documents.entries import Entry
from branchsim.notation.grammar.names import Names
from branchsim.notation.syntax.spelling import key
from branchsim.notation.syntax.tokens import Token, kinds


def aliases_in(entries: Sequence[Entry], names: Names) -> tuple[Names, list[Entry]]:
    """The names with the aliases that comments such as ``S = s_n`` make, and the other entries."""
    aliases: dict[str, str] = {}
    names, others = replace(names, aliases=aliases), []
    for entry in entries:
        statement = entry.statement
        is_comment = entry.passage.kind == "comment" and not entry.status
        if is_comment and statement and kinds(statement.tokens) == ["word", "=", "word"]:
            new, _, old = statement.tokens
            is_known = names.meaning(old.text).kind not in ("", "constant")
            if is_known and _is_new([new], names):
                aliases[key(new.text)] = aliases.get(key(old.text), old.text)
                continue
        others.append(entry)
    return names, others


def definitions_in(entries: Sequence[Entry], names: Names) -> tuple[Names, dict[str, Entry]]:
    """The names with those that the document defines, and the entry that defines each.

    That is the first equation with the name on its left, and comments come before displays. Short
    names are settled first, since a longer word may be several of them glued together.
    """
    defined: dict[str, tuple[str, ...]] = {}
    names, definers = replace(names, defined=defined), {}
    heads = [
        (entry, entry.statement.head)
        for entry in entries
        if entry.statement and entry.statement.head and not entry.link and entry.status != "skipped"
    ]

    def precedence(candidate: tuple[Entry, list[Token]]) -> tuple[bool, int, bool]:
        entry, (word, *_) = candidate
        is_average = names.meaning(word.text).kind == "average"
        return is_average, len(key(word.text)), entry.passage.kind != "comment"

    for entry, (word, *arguments) in sorted(heads, key=precedence):
        if _is_new([word, *arguments], names):
            defined[key(word.text)] = tuple(names.variable(one.text) for one in arguments)
            definers[key(word.text)] = entry
    return names, definers


def _is_new(head: Sequence[Token], names: Names) -> bool:
    """Whether a left side such as ``g(x)`` has no value as it stands, so that it can be defined.

    A definition may take the name of a tree's variable or of a rare function, and ``e``. But
    ``⟨N⟩``, ``Var(c)``, ``dω`` and ``diff(s_n, F_c)`` have values, and so start claims.
    """
    word = head[0].text
    kind, name = names.meaning(word)
    arguments = [names.meaning(argument.text).kind for argument in head[1:]]
    if names.firm_meaning(word).kind or key(word) in names.aliases:
        return (kind, name) == ("constant", "e")
    if kind == "average":
        return not {"variable", "defined"}.intersection(arguments)
    if kind == "diff" or word == "d":
        return not any(arguments[:1])
    if kind:
        return kind != "mean"
    is_differential = word[0] == "d" and names.firm_meaning(word[1:]).kind
    is_derivative = names.meaning(word.rstrip("'")).kind == "measured"
    return not (is_differential or is_derivative or names.readings(word))
