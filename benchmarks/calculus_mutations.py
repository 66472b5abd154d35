"""mutations.py for differential equations, integrals, limits and inequalities.

With the exact law in the place of each measured quantity, arithmetic alone tells whether a mutant
is false. Every false one must be refuted, as it stands and multiplied by an awkward factor, and no
true one may be.
"""

import argparse
import re
import sys
from collections import Counter
from itertools import cycle

from _timing import sized
from mutations import mutants

import branchsim as bs
from branchsim.claims.claim import MAX_CLAIMS
from branchsim.claims.language import VOCABULARY
from branchsim.documents import read_derivation
from branchsim.notation import Source
from branchsim.notation.showing.plain import text

EXACT = {
    "s_n": "(q*(1 − F_c)/(F_c + q))",
    "ω": "((1 + q)*F_c/(F_c + q))",
    "ψ_n": "where(F < F_c, 0, q/(F_c + q))",
    "⟨c⟩": "(ℓ/q)",
    "⟨d⟩": "(ℓ/(F_c + q))",
    "⟨n⟩": "(F_c/(F_c + q))",
}
RIGHT = [
    ("⟨c⟩*d(s_n)", "=", "−(ω/F_c)*⟨d⟩*dF_c"),
    ("diff(s_n, F_c)", "=", "−(ω/F_c)*q/(F_c + q)"),
    ("diff(s_n, F_c)", "=", "−α/((1 − α)*F_c + α)^2"),
    ("d(ω)", "=", "(ω/F_c)*(1 − ⟨n⟩)*dF_c"),
    ("diff(ln(ω), F_c)", "=", "1/F_c − 1/(F_c + q)"),
    ("d(s_n)/d(ω)", "=", "−(s_n + ω)"),
    ("diff(ψ_n, F_c)", "=", "−ψ_n/(F_c + q)"),
    ("integral(s_n, F_c, 0, 1)", "=", "q*((1 + q)*ln(1 + 1/q) − 1)"),
    ("(s_n)|_{F_c = 0.123}", "=", "q*(1 − 0.123)/(0.123 + q)"),
    ("limit(s_n, α, 1)", "=", "1 − F_c"),
    ("limit(diff(ω, F_c), α, 1)", "=", "(1 + q)*(1 − α)"),
    ("limit(ψ_n, α, 1)", "=", "where(F < F_c, 0, 1)"),
    ("s_n", "≤", "1 − F_c"),
    ("s_n", "≥", "α*(1 − F_c)"),
    ("ω", "≤", "F_c/α"),
    ("diff(s_n, F_c)", "≥", "−(1 + q)/q"),
]
FACTORS = ["1e-12", "F_c^9*(1 − F_c)^9", "exp(−60*F_c)", "ω^3", "1e9/(F_c + q)"]
OPPOSITE = {"≤": "≥", "≥": "≤"}


def changed_claims(left, relation, right):
    [equation] = read_derivation([Source(f"0 = {right}")], VOCABULARY)
    rights = (text(node, VOCABULARY.symbol) for _, node in mutants(equation.right))
    changed = [(left, relation, other) for other in dict.fromkeys(rights)]
    return [*changed, (left, OPPOSITE[relation], right)] if relation in OPPOSITE else changed


def truth_of(claim):
    """Its verdict by arithmetic, or None if it is refused."""
    formula = re.sub("|".join(EXACT), lambda name: EXACT[name[0]], claim)
    try:
        bs.check(claim, trees=1, alpha=0.5, rates="1:1", progress=False)
        return bs.check(formula, steps=20).verdict
    except bs.InputError:
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tolerance", type=float, default=sized(0.03, 0.3))
    parser.add_argument("--bins", type=int, default=5)
    options = vars(parser.parse_args()) | {"progress": False}
    counts, truths, factors = Counter(), {}, cycle(FACTORS)
    for left, relation, right in (
        new for old in sized(RIGHT, RIGHT[9:10]) for new in changed_claims(*old)
    ):
        truth = truth_of(claim := f"{left} {relation} {right}")
        if truth not in ("consistent", "refuted"):
            counts["refused, or with no value"] += 1
            continue
        truths[claim] = truth
        if left.startswith(("d", "⟨c⟩*d")) and truth == "refuted":
            factor = next(factors)
            truths[f"({factor})*({left}) {relation} ({factor})*({right})"] = truth

    claims = list(truths)
    for start in range(0, len(claims), MAX_CLAIMS // 2):
        batch = claims[start : start + MAX_CLAIMS // 2]
        for claim, found in zip(batch, bs.check(batch, **options).claims, strict=True):
            is_false, is_refuted = truths[claim] == "refuted", found.verdict == "refuted"
            outcome = f"{'false' if is_false else 'true'} and {found.verdict}"
            counts[outcome] += 1
            counts["WRONGLY JUDGED"] += is_false != is_refuted
            if is_false != is_refuted:
                print(f"{outcome}: {claim}\n    {found.reason}")
    for name, count in counts.items():
        print(f"{count:5}  {name}")
    return int(counts["WRONGLY JUDGED"] > 0 or counts["false and refuted"] < sized(150, 1))


if __name__ == "__main__":
    sys.exit(main())
