"""Make wrong claims from right ones by rule, and see that check refutes each that it should.

A mutant must be refuted if, by the exact law, it is off by more than its resolution somewhere.
Each is also tried on one medium with α = 0.5 and ℓ = 1, as a single verification would try it.
"""

import argparse
import sys
from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np

import branchsim as bs
from branchsim.claims.claim import MAX_CLAIMS, read_claims
from branchsim.claims.language import VOCABULARY
from branchsim.notation import Apply, Name, Source, children, rewrite, walk
from branchsim.notation.nodes import with_children
from branchsim.notation.showing.plain import equation

RIGHT = {
    "1, 0": [
        "⟨b⟩ = 1/sum(λ_z)",
        "⟨c⟩ = 1/sum((2 − z) λ_z)",
        "⟨c⟩ = ⟨b⟩ + ⟨b⟩ ⟨c⟩ sum((z − 1) λ_z)",
        "pores_per_tree = 1 + ⟨c⟩/ℓ",
        "q = ℓ sum((2 − z) λ_z)",
        "q = α/(1 − α)",
        "⟨d⟩ = ℓ/(F_c + q)",
        "⟨n⟩ = F_c/(F_c + q)",
        "ω = (q + 1) F_c/(F_c + q)",
        "s_n = α (1 − F_c)/((1 − α) F_c + α)",
        "s_n = q (1 − F_c)/(F_c + q)",
        "⟨c⟩ s_n = (1 − F_c) ⟨d⟩",
        "ω = 1 − s_n",
        "metastable_w = (1 − α) F_c (1 − F_c)/((1 − α) F_c + α)",
        "ψ_n = where(F < F_c, 0, α/((1 − α) F_c + α))",
    ],
    "0, 1": [
        "s_n = 1 − α F_c/((1 − α) (1 − F_c) + α)",
        "ψ_n = where(F < F_c, 1 − q/(1 − F_c + q), 1)",
    ],
    "1, F_0, 1": [
        "s_n = q (1 − F_0)/(F_0 + q) − α (F_c − F_0)/(1 − (1 − α) (F_c − F_0))",
    ],
}
# Slips of the pen: one of these written for the other.
LOOK_ALIKE = [("alpha", "q"), ("alpha", "ell"), ("q", "ell"), ("F_c", "F_0")]


def local_mutants(node):
    """The tree with one sign flipped, or one factor or term dropped."""
    if isinstance(node, Apply) and node.operation in ("+", "-"):
        yield "flip a sign", Apply("+" if node.operation == "-" else "-", node.arguments)
        yield from (("drop a term", kept) for kept in node.arguments)
    if isinstance(node, Apply) and node.operation in ("*", "/"):
        yield from (
            ("drop a factor", kept) for kept in node.arguments[: 1 + (node.operation == "*")]
        )
    parts = children(node)
    for place, part in enumerate(parts):
        for rule, changed in local_mutants(part):
            yield rule, with_children(node, [*parts[:place], changed, *parts[place + 1 :]])


def mutants(right):
    yield from local_mutants(right)
    names = sorted({node.name for node in walk(right) if isinstance(node, Name)})
    for a, b in [*combinations(names, 2), *LOOK_ALIKE]:
        swap = {a: b, b: a}
        yield (
            "swap two symbols",
            rewrite(
                right,
                lambda n, swap=swap: Name(swap.get(n.name, n.name)) if isinstance(n, Name) else n,
            ),
        )


def wrong_claims(turns, texts):
    """Those that can be read, by text, each with the rule that made it."""
    found, refused = {}, 0
    for text in texts:
        [claim] = read_claims([Source(text, None)])
        left, right = claim.equation.left, claim.equation.right
        for rule, changed in mutants(right):
            mutant = equation(left, changed, VOCABULARY.symbol)
            if changed != right and mutant not in found:
                try:
                    bs.check(mutant, turns=turns, trees=1, steps=2, alpha=0.5, rates="1:1")
                    found[mutant] = rule
                except bs.InputError:
                    refused += 1
    return found, refused


@cache
def exact(medium, schedule):
    return bs.predict(medium, schedule)


def true_error(finding):
    """The widest gap that endless trees would show, in the units of the resolution."""
    trial = finding.trial
    law, truth = exact(trial.medium, trial.schedule), {}
    for name in trial.claim.measured:
        values = np.asarray(getattr(law, name))
        truth[name] = (values[trial.steps] if values.ndim else values).reshape(
            len(values[trial.steps]) if values.ndim else 1, -1
        )
    with np.errstate(all="ignore"):
        left, right = trial._sides(truth)
        error = abs(left - right) / finding.gaps.unit
    return error[np.isfinite(error)].max(initial=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tolerance", type=float, default=0.01)
    options = vars(parser.parse_args()) | {"progress": False}
    counts, rules = Counter(), Counter()
    for turns, texts in RIGHT.items():
        found, refused = wrong_claims(turns, texts)
        counts["refused as unreadable or out of place"] += refused
        rules.update(found.values())
        wrong = list(found)
        for start in range(0, len(wrong), MAX_CLAIMS):
            batch = wrong[start : start + MAX_CLAIMS]
            many = bs.check(batch, turns=turns, **options)
            one = bs.check(batch, turns=turns, rates="1:1", ell=1, **options)
            for claim, alone in zip(many.claims, one.claims, strict=True):
                counts["mutants"] += 1
                counts[claim.verdict] += 1
                if claim.verdict == "refuted":
                    counts["refuted, but passed at α = 0.5, ℓ = 1"] += alone.verdict == "consistent"
                    continue
                error = max(true_error(finding) for _, finding in claim._findings)
                missed = bool(error > max(claim.resolution, 1e-9))
                counts["MISSED"] += missed
                print(f"{claim.verdict}, off by {error:.2g}: {claim.read_as}{'  MISSED' * missed}")
    for name, count in (*rules.items(), *counts.items()):
        print(f"{count:5}  {name}")
    return int(counts["MISSED"] > 0 or counts["refuted"] < 200)


if __name__ == "__main__":
    sys.exit(main())
