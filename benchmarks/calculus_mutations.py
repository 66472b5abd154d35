"""mutations.py for differential equations, integrals, limits and inequalities.

With the exact law in the place of each measured quantity, arithmetic alone tells whether a mutant
is false. Every false one must be refuted, as it stands and multiplied by an awkward factor, and no
true one may be. Repairs are counted as in mutations.py, for the mutants without such a factor.
"""

import argparse
import re
import sys
from collections import Counter
from functools import partial
from itertools import cycle

from _timing import TINY, sized
from mutations import count_repairs, mutants, repairs_pass

import branchsim as bs
from branchsim.claims.claim import MAX_CLAIMS, read_claims
from branchsim.claims.language import VOCABULARY
from branchsim.documents import read_derivation
from branchsim.notation import Source
from branchsim.notation.showing.plain import text

EXACT = {
    "s_n": "(q*(1 − F_c)/(F_c + q))",
    "ω": "((1 + q)*F_c/(F_c + q))",
    "s_w": "((1 + q)*F_c/(F_c + q))",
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
    rules = {text(node, VOCABULARY.symbol): rule for rule, node in mutants(equation.right)}
    changed = [(rule, left, relation, other) for other, rule in rules.items()]
    if relation in OPPOSITE:
        changed.append(("turn round", left, OPPOSITE[relation], right))
    return changed


def truth_of(claim):
    """Its verdict by arithmetic, or None if it is refused."""
    try:
        bs.check(claim, trees=1, alpha=0.5, rates="1:1", progress=False, repairs=False)
        return by_arithmetic(claim)
    except bs.InputError:
        return None


def by_arithmetic(claim):
    formula = re.sub("|".join(EXACT), lambda name: EXACT[name[0]], claim)
    return bs.check(formula, steps=20, repairs=False).verdict


def is_off(repair, tolerance):
    """Whether the exact law refutes a repair. A bound may be passed by the tolerance."""
    eased = repair.replace(" ≤ ", f" ≤ {tolerance} + ").replace(" ≥ ", f" + {tolerance} ≥ ")
    return by_arithmetic(eased) != "consistent"


def checked(claims, options):
    for start in range(0, len(claims), MAX_CLAIMS // 2):
        batch = claims[start : start + MAX_CLAIMS // 2]
        yield from zip(batch, bs.check(batch, **options).claims, strict=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tolerance", type=float, default=sized(0.03, 0.3))
    parser.add_argument("--bins", type=int, default=5)
    options = vars(parser.parse_args()) | {"progress": False}
    counts, truths, factors = Counter(), {}, cycle(FACTORS)
    origins = {}
    for original in sized(RIGHT, RIGHT[9:10]):
        [right_claim] = read_claims([Source(" ".join(original))])
        for rule, left, relation, right in changed_claims(*original):
            truth = truth_of(claim := f"{left} {relation} {right}")
            if truth not in ("consistent", "refuted"):
                counts["refused, or with no value"] += 1
                continue
            truths[claim], origins[claim] = truth, (rule, right_claim)
            if left.startswith(("d", "⟨c⟩*d")) and truth == "refuted":
                factor = next(factors)
                truths[f"({factor})*({left}) {relation} ({factor})*({right})"] = truth

    is_wrong = partial(is_off, tolerance=options["tolerance"])
    for repairs in (True, False):
        claims = [claim for claim in truths if (claim in origins) == repairs]
        for claim, found in checked(claims, options | {"repairs": repairs}):
            is_false, is_refuted = truths[claim] == "refuted", found.verdict == "refuted"
            outcome = f"{'false' if is_false else 'true'} and {found.verdict}"
            counts[outcome] += 1
            counts["WRONGLY JUDGED"] += is_false != is_refuted
            if is_false != is_refuted:
                print(f"{outcome}: {claim}\n    {found.reason}")
            if repairs and is_refuted:
                count_repairs(counts, found, *origins[claim], (), is_wrong)
    for name, count in counts.items():
        print(f"{count:5}  {name}")
    judged = not counts["WRONGLY JUDGED"] and counts["false and refuted"] >= sized(150, 1)
    return int(not (judged and (repairs_pass(counts) or TINY)))


if __name__ == "__main__":
    sys.exit(main())
