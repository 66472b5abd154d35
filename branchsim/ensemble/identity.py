"""What makes a run the run that it is, and the one comparison that keeps two runs from being mixed.

A source of samples, a saved file and a report each give an ``Identity``. Whatever is about to use
or replace something in a folder first compares its own identity with that thing's.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._result import plain
from branchsim.ensemble.source import SampleSource
from branchsim.model.identity import FUNCTION
from branchsim.model.params import params_words

_LEFT = "this one has been left as it is"
_IF_LEFT_OUT: dict[str, Any] = {"correlation": 0, "rule_digest": None, "measure": {}}


@dataclass(frozen=True)
class Identity:
    """All that a run's numbers depend on, apart from its size. Only what both state is compared."""

    flags: Mapping[str, Any]
    """JSON values, named after the flags. A user's function is a name and a digest of its code."""
    tables: Mapping[str, Any] = field(default_factory=dict)
    """Lists of numbers, which may differ in their last bits from one machine to another."""
    answers: Mapping[str, Any] = field(default_factory=dict)
    """What each of the user's functions gave for some fixed pores or trees."""

    @classmethod
    def of(cls, source: SampleSource) -> Self:
        flags = {"kind": source.kind, **source.identity(), "seed": source.seed}
        return cls.of_flags(flags, source.arrays(), source.answers)

    @classmethod
    def of_flags(
        cls, flags: Mapping[str, Any], tables: Mapping[str, Any], answers: Mapping[str, Any]
    ) -> Self:
        means = sorted(plain(flags.get("means", [])), key=json.dumps)
        return cls({**_IF_LEFT_OUT, "params": {}, **flags, "means": means}, tables, answers)

    @classmethod
    def of_report(cls, command: str, fields: Mapping[str, Any]) -> Self:
        """The identity that a result's JSON fields state.

        A law and its curves are about no sample and draw no numbers, so any may replace another.
        """

        def stated(*names: str) -> dict[str, Any]:
            return {name: fields[name] for name in names if name in fields}

        if command == "fit":
            return cls({}, {f"sample's {k}": v for k, v in stated("p_c", "saturation").items()})
        if command == "network":
            return cls(stated("pores", "throats"), stated("volume"))
        if command in ("check", "audit", "lattice"):
            return cls(stated("seed", "shape"))
        if command not in ("simulate", "verify", "converge") or not fields:
            return cls({})
        flags = _IF_LEFT_OUT | fields.get("medium", {}) | stated("seed", "rule", *_IF_LEFT_OUT)
        if isinstance(flags.get("ell"), str):  # it has many spellings, and its table speaks for it
            flags["ell"] = FUNCTION
        flags |= {f"the parameter {name}": each for name, each in fields.get("params", {}).items()}
        flags |= {"alpha": f"{fields['alpha']:.6g}", "bins": len(fields["bin_edges"]) - 1}
        return cls(flags, {"schedule": fields["f_c"]})

    @property
    def functions(self) -> dict[str, str]:
        """The digest of each of the user's functions, by a label such as ``rule mine``."""
        digests = {f"measure {name}": each for name, each in self.flags.get("measure", {}).items()}
        if self.flags.get("rule_digest"):
            return {f"rule {self.flags['rule']}": self.flags["rule_digest"]} | digests
        return digests

    def differences(self, saved: "Identity") -> list[str]:
        """A phrase for each way in which a saved run differs from this one."""
        ours, theirs = self.flags.get("params"), saved.flags.get("params")
        if ours is not None and theirs is not None and ours != theirs:
            here, there = (params_words(each) or "the defaults" for each in (ours, theirs))
            return [f"its params are {there}, not {here}"]
        phrases = [
            f"it has {name} = {brief(saved.flags[name])}, not {brief(value)}"
            for name, value in self.flags.items()
            if saved.flags.get(name, value) != value
        ]
        return phrases or [
            f"its table of {name} differs"
            for name, values in self.tables.items()
            if name in saved.tables and not _close(values, saved.tables[name], 1e-12)
        ]

    def check_same(self, saved: "Identity", place: Path) -> None:
        """Refuse what is saved in this place if it is of any other run."""
        check_unedited(saved, [self], place)
        if "rule" in self.flags and "rule" in saved.flags:
            if missing := [_shown(each) for each in saved.functions if each not in self.functions]:
                raise InputError(
                    f"{place} was made with {' and '.join(missing)}. A saved run holds no code, so "
                    "it cannot be continued without each function that it was made with.\n"
                    f"Give the same again, or choose another --out folder; {_LEFT}."
                )
            if added := [_shown(each) for each in self.functions if each not in saved.functions]:
                raise InputError(
                    f"{place} was made without {' and '.join(added)}, and a run does not keep its "
                    f"trees.\nChoose another --out folder; {_LEFT}."
                )
        if differences := self.differences(saved):
            raise InputError(
                f"{place} holds a different run: {'; '.join(differences)}.\n"
                f"Choose another --out folder; {_LEFT}."
            )


def check_unedited(saved: Identity, runs: Sequence[Identity], place: Path) -> None:
    """Refuse what was saved with another version of a function than any that these runs have."""
    for label, digest in saved.functions.items():
        namesakes = [run for run in runs if label in run.functions]
        same_code = [run for run in namesakes if run.functions[label] == digest]
        if namesakes and not same_code:
            cause = "its code, or a value that it uses, has changed since"
        elif same_code and not any(_answers_agree(saved, run, label) for run in same_code):
            cause = (
                "its code is the same, but it now gives other answers, perhaps from a file or an "
                "environment variable that it reads"
            )
        else:
            continue
        raise InputError(
            f"{place} was made with another version of {_shown(label)}: {cause}. Their trees must "
            f"not be mixed.\nUndo the change, or choose another --out folder; {_LEFT}."
        )


def _answers_agree(first: Identity, second: Identity, label: str) -> bool:
    """A report has no answers, and neither has a run in format 3 or a function without its code."""
    if label not in first.answers or label not in second.answers:
        return True
    if first.differences(second):  # such as another parameter, which is refused in its own words
        return True
    return _close(first.answers[label], second.answers[label], 1e-9)


def _close(first: Any, second: Any, tolerance: float) -> bool:
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    return first.shape == second.shape and np.allclose(first, second, tolerance, 0, equal_nan=True)


def _shown(label: str) -> str:
    """The flag is worded for whoever reads it, and the user's name for the function is not."""
    flag, _, name = label.partition(" ")
    return f"--{flag} {brief(name)}"
