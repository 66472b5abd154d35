"""The statements that are equations, read from the derivation that ships as an example."""

import re
from collections import defaultdict
from importlib.resources import files

from branchsim._types import FloatArray
from branchsim.claims.claim import Claim, read_claims
from branchsim.claims.judging.trials import Trial
from branchsim.claims.language import scope_of
from branchsim.claims.measurable import last_leg
from branchsim.ensemble.run import Run
from branchsim.notation import Source, evaluate

DERIVATION = files("branchsim") / "examples" / "primary-curves.txt"


def claims_by_id() -> dict[str, list[Claim]]:
    """A claim belongs to the nearest ``# [id]`` above it."""
    text, found = DERIVATION.read_text("utf-8"), defaultdict(list)
    for claim in read_claims([Source(text, DERIVATION.name)]):
        above = "\n".join(text.split("\n")[: claim.equation.line])
        found[re.findall(r"^# \[([a-z-]+)\]", above, re.MULTILINE)[-1]].append(claim)
    return found


def drains(claim: Claim) -> bool:
    turns = claim.equation.settings.get("turns")
    return turns is None or turns.text.startswith("1")


def expected(claim: Claim, run: Run) -> FloatArray:
    """What the claim gives its one quantity in this run; or, if it has none, its right side."""
    if not claim.subject:
        return evaluate(claim.right, scope_of(run.medium, {}))
    values = Trial(
        run.medium, run.schedule, run.rule, run.bin_edges, {}, last_leg(run.schedule), claim, 0
    ).expected
    assert values is not None
    return values.reshape(run._estimates[claim.subject].value.shape)
