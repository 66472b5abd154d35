"""Make wrong claims from right ones by rule, and see that check refutes each that it should.

A mutant must be refuted if, by the exact law, it is off by more than its resolution somewhere.
Each is also tried on one medium with α = 0.5 and ℓ = 1, as a single verification would try it.

Nine in ten of the refuted single slips must get a repair that is equal to the original, and no
repair may be off by more than its resolution. A mutant is a single slip unless it has lost a part
with more than one operation in it.
"""

import argparse
import re
import sys
from collections import Counter
from dataclasses import replace
from functools import cache, partial
from itertools import combinations, permutations

import numpy as np
from _examples import condensing, moment
from _timing import TINY, sized
from scipy.optimize import brentq

import branchsim as bs
from branchsim.claims.calculus.formulas import stand_ins
from branchsim.claims.calculus.reading import STEP
from branchsim.claims.claim import MAX_CLAIMS, claim_of, read_claims
from branchsim.claims.language import vocabulary
from branchsim.claims.measurable import BUILT_IN
from branchsim.model.variables import as_variables
from branchsim.notation import Apply, Name, Number, Source, children, rewrite, walk
from branchsim.notation.nodes import with_children
from branchsim.notation.showing.plain import equation

PAPER = {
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
CONDENSATION = {
    "1, F_0, 1": ["s_n = (1 − F_c) α/(α + (1 − α) F_0)"],
    "0, F_0, 0": ["s_n = 1 − F_0 + (F_0 − F_c) α/(α + (1 − α) F_c)"],
}
MOMENTS = {
    "1, 0": [
        "⟨c²⟩ = 2⟨c⟩² + ⟨c⟩³ sum((z − 1)(z − 2) λ_z)",
        "(s + sum(λ_z)) ⟨exp(−s c)⟩ = sum(λ_z ⟨exp(−s c)⟩^(z − 1))",
        "Pr(N = 1) = ⟨exp(−c/ℓ)⟩",
        "⟨N c⟩ = ⟨c⟩ + ⟨c²⟩/ℓ",
        "⟨N²⟩ = 1 + 3⟨c⟩/ℓ + ⟨c²⟩/ℓ²",
        "⟨moment⟩ = ⟨c⟩²/ℓ",
        "Pr(b) = sum(λ_z) exp(−sum(λ_z) b)",
    ]
}
UNBRANCHED = {"1, 0": ["Pr(c) = λ_1 exp(−λ_1 c)", "Pr(N) = α (1 − α)^(N − 1)"]}
# b is exponential, so these are quotients of chances from about 1 in 150 to 1 in 3,000.
QUOTIENTS = {
    "1, 0": [
        "Pr(b > (5 + α)/sum(λ_z))/Pr(b > 5/sum(λ_z)) = exp(−q/(1 + q))",
        "Pr(b > 6/sum(λ_z))/Pr(b > (7 + α)/sum(λ_z)) = exp(2 − 1/(1 + q))",
        "⟨b (b > 5/sum(λ_z))⟩/Pr(b > 5/sum(λ_z)) = (5 + 1)/sum(λ_z)",
    ]
}


# Each has its right claims by their turns, and the options that they are checked with.
GROUPS = {
    "paper": (PAPER, {}),
    "condensation": (CONDENSATION, {"rule": condensing}),
    "moments": (MOMENTS, {"measure": [moment]}),
    "unbranched": (UNBRANCHED, {"rates": "1:0.7"}),
    "quotients": (QUOTIENTS, {"tolerance": 0.2}),
}
FEWEST_REFUTED = {
    "paper": 200,
    "condensation": 20,
    "moments": 50,
    "unbranched": 10,
    "quotients": 15,
}
# Slips of the pen: one of these written for the other.
LOOK_ALIKE = [("alpha", "q"), ("alpha", "ell"), ("q", "ell"), ("F_c", "F_0")]
LONG_DROP = "drop a longer part"


def dropped(what, lost):
    operations = sum(isinstance(node, Apply) for node in walk(lost))
    return f"drop a {what}" if operations <= 1 else LONG_DROP


def local_mutants(node):
    """The tree with another sign, operator or power, or with one factor or term dropped."""
    if isinstance(node, Apply) and node.operation in ("+", "-"):
        yield "flip a sign", Apply("+" if node.operation == "-" else "-", node.arguments)
        yield from ((dropped("term", lost), kept) for kept, lost in permutations(node.arguments))
    if isinstance(node, Apply) and node.operation in ("*", "/"):
        first, second = node.arguments
        yield dropped("factor", second), first
        if node.operation == "*":
            yield dropped("factor", first), second
        else:
            yield "multiply for divide", Apply("*", node.arguments)
            yield "square a denominator", Apply("/", (first, Apply("^", (second, Number(2.0)))))
    if isinstance(node, Apply) and node.operation == "^":
        yield "drop a power", node.arguments[0]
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


def with_values(texts):
    """Below the line that gives s its values, if any of them needs it."""
    return ["for: s = 0.3, 4"] * any(re.search(r"\bs\b", text) for text in texts) + texts


def wrong_claims(turns, texts, options):
    """Those that can be read, by text, each with its rule and the right claim that it came from."""
    found, refused, variables = {}, 0, as_variables(options.get("measure"))
    for text in texts:
        [claim] = read_claims([Source(line, None) for line in with_values([text])], variables)
        left, right = claim.equation.left, claim.equation.right
        for rule, changed in mutants(right):
            mutant = equation(left, changed, vocabulary(variables).symbol)
            if changed != right and mutant not in found:
                tiny = {"trees": 1, "steps": 2, "alpha": 0.5, "rates": "1:1", "repairs": False}
                try:
                    bs.check(with_values([mutant]), turns=turns, **options | tiny)
                    found[mutant] = rule, claim
                except bs.InputError:
                    refused += 1
    return found, refused


@cache
def predicted(medium, schedule):
    return bs.predict(medium, schedule)


def exact(trial, name):
    """What endless trees would give for a quantity or an average. NaN if no law for it is known."""
    law, rates = predicted(trial.medium, trial.schedule), trial.medium.rates
    if name in BUILT_IN:
        values = np.asarray(getattr(law, name))
        values = values[trial.steps] if values.ndim else values[None]
        return values.reshape(len(values), -1)

    def generating(s):
        return brentq(lambda x: sum(k * (x ** (z - 1) - x) for z, k in rates.items()) - s * x, 0, 1)

    c, pairs = law.tree_volume, sum((z - 1) * (z - 2) * rate for z, rate in rates.items())
    known = {
        "⟨c^2⟩": 2 * c**2 + c**3 * pairs,
        **dict.fromkeys(("⟨exp(−s·c)⟩", "⟨exp(−c·s)⟩"), generating(trial.values.get("s", 1))),
        "⟨exp(−c/ℓ)⟩": generating(1 / trial.medium.ell),
    }
    return np.full((1, 1), known.get(name, np.nan))


def true_error(finding, right_claim):
    """The widest gap that endless trees would show, in the units of the resolution.

    The left side is the right claim's, so the gap is that between the two right sides.
    """
    trials = finding.trial, replace(finding.trial, claim=right_claim)
    truth = {name: exact(trial, name) for trial in trials for name in trial.claim.measured}
    if any(np.isnan(truth.get(name, 0)).all() for name in finding.trial.claim.right.variables):
        return np.inf if finding.verdict == "consistent" else 0
    with np.errstate(all="ignore"):
        (_, wrong), (_, right) = (trial.sides(truth) for trial in trials)
        error = abs(wrong - right) / finding.gap.unit
    return error[np.isfinite(error)].max(initial=0)


def is_equal(repair, right_claim, trials):
    """Whether a repair has the original's left side, and a right side of the same value.

    The measured quantities get arbitrary values, so a repair that is true for another reason fails.
    """
    if (repair.left, repair.relation) != (right_claim.left, right_claim.relation):
        return False
    values = stand_ins({*repair.measured, *right_claim.measured}) | {STEP: np.ones((1, 1))}
    for trial in trials:
        f_c = (trial.f_c[1:, None] + trial.f_c[:-1, None]) / 2 if trial.claim.by_step else np.nan
        both = (replace(trial, claim=claim) for claim in (repair, right_claim))
        ours, theirs = (one.formula(one.claim.right, f_c)(values) for one in both)
        if not np.allclose(ours, theirs, rtol=1e-7, atol=1e-12, equal_nan=True):
            return False
    return True


def count_repairs(counts, result, rule, right_claim, variables, is_wrong):
    """Count what the repairs of one refuted mutant come to."""
    trials = result._question.trials
    equal = [is_equal(claim_of(one, variables), right_claim, trials) for one in result._repairs]
    kind = "longer slips" if rule == LONG_DROP else "single slips"
    counts[f"{kind} refuted"] += 1
    counts[f"{kind} repaired to the original"] += any(equal)
    if not any(equal) and rule != LONG_DROP:
        print(f"not repaired: {result.read_as}    {result.repairs}")
    for text in (text for text, same in zip(result.repairs, equal, strict=True) if not same):
        counts["other repairs"] += 1
        if is_wrong(text):
            counts["WRONG REPAIRS"] += 1
            print(f"WRONG REPAIR of {result.read_as}: {text}")


def repairs_pass(counts):
    single, repaired = (
        counts[f"single slips {w}"] for w in ("refuted", "repaired to the original")
    )
    print(f"\n{repaired} of {single} single slips were repaired to the original.")
    return repaired >= 0.9 * single and not counts["WRONG REPAIRS"]


def is_off(text, right_claim, **options):
    """Whether a claim is wrong by more than its resolution, by the right claim or the exact law."""
    [result] = bs.check(with_values([text]), **options, repairs=False).claims
    errors = []
    for _, finding in result._findings:
        trial = finding.trial
        if trial.claim.left == right_claim.left:
            errors.append(true_error(finding, right_claim))
            continue
        with np.errstate(all="ignore"):
            left, right = trial.sides({name: exact(trial, name) for name in trial.claim.measured})
            errors.append(np.fmax.reduce(abs(left - right) / finding.gap.unit, axis=None))
    return not np.max(errors) <= max(result.resolution, 1e-9)


def tried(right, options):
    """Counts of what became of the mutants of one group."""
    counts, variables = Counter(), as_variables(options.get("measure"))
    for turns, texts in right.items():
        found, refused = wrong_claims(turns, sized(texts, texts[:1]), options)
        counts["refused as unreadable or out of place"] += refused
        wrong = sized(list(found), list(found)[:1])
        counts.update(found[text][0] for text in wrong)
        for start in range(0, len(wrong), MAX_CLAIMS):
            batch = wrong[start : start + MAX_CLAIMS]
            many = bs.check(with_values(batch), turns=turns, **options)
            single = {"rates": "1:1", "ell": 1, "repairs": False}
            one = bs.check(with_values(batch), turns=turns, **options | single)
            for text, claim, alone in zip(batch, many.claims, one.claims, strict=True):
                counts["mutants"] += 1
                counts[claim.verdict] += 1
                if claim.verdict == "refuted":
                    counts["refuted, but passed at α = 0.5, ℓ = 1"] += alone.verdict == "consistent"
                    is_wrong = partial(is_off, right_claim=found[text][1], turns=turns, **options)
                    count_repairs(counts, claim, *found[text], variables, is_wrong)
                    continue
                error = max(true_error(finding, found[text][1]) for _, finding in claim._findings)
                missed = bool(error > max(claim.resolution, 1e-9))
                counts["MISSED"] += missed
                print(f"{claim.verdict}, off by {error:.2g}: {claim.read_as}{'  MISSED' * missed}")
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=GROUPS, help="a group of claims")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tolerance", type=float, default=sized(0.01, 0.2))
    options = vars(parser.parse_args()) | {"progress": False}
    passed, total = True, Counter()
    for name in options.pop("only") or GROUPS:
        print(f"\n{name}", flush=True)
        right, own = GROUPS[name]
        counts = tried(right, options | own)
        for words, count in counts.items():
            print(f"{count:5}  {words}", flush=True)
        passed &= not counts["MISSED"] and counts["refuted"] >= FEWEST_REFUTED[name]
        total += counts
    passed &= repairs_pass(total)
    return 0 if passed or TINY else 1


if __name__ == "__main__":
    sys.exit(main())
