"""The rules by which menisci come to rest at each step: one record for each."""

from dataclasses import dataclass
from typing import Any

from branchsim.reading.numbers import choice


@dataclass(frozen=True)
class Rule:
    name: str
    meaning: str
    """In a few words, for ``--help``."""
    solved: bool
    """An exact law is known after a reversal. On a primary curve one always is."""


RULES = {
    rule.name: rule
    for rule in (
        Rule("inlet", "the invader comes from the inlet", solved=True),
        Rule("interface", "also from fluid that earlier legs left behind", solved=False),
        Rule("snap-off", "w creeps along the walls, and traps n that cannot leave", solved=True),
    )
}


def rule_named(name: Any) -> str:
    return choice(name, "--rule", tuple(RULES))
