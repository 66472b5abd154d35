"""Verdicts for a user's own test suite."""

from typing import Any

from branchsim.claims.check import check
from branchsim.claims.manuscript import PROBLEMS, ManuscriptResult
from branchsim.claims.result import CheckResult
from branchsim.ensemble.run import Run
from branchsim.model.medium import Medium
from branchsim.notation import is_sympy
from branchsim.theory.laws import LawLike
from branchsim.verification.verify import Verification, verify


def assert_consistent(
    run: Any,
    law: LawLike = "auto",
    level: float = 0.01,
    tolerance: float = 0.01,
    *,
    formula: str | None = None,
    **options: Any,
) -> Verification | CheckResult:
    """Raise ``AssertionError`` with the findings, unless the verdict is consistent.

    Given claims or a law's function, this calls ``check``. Given a run or a medium, it calls
    ``verify``. Unless a run is given, the seed is 0 by default, so that a test always gives one
    answer.

    Args:
        run: Claims as for ``check``, a law's function, a ``Run`` or a ``Medium``.
        law: A law as for ``verify``. With a run it may be an equation, which is then checked on
            that run alone.
        level: The greatest chance of a false alarm.
        tolerance: The error that the trees must be able to catch.
        formula: An expression for s_n, in place of ``law``.
        **options: Further arguments of ``check`` or ``verify``.

    Examples:
        >>> claim = "s_n = q (1 - F_c)/(F_c + q)"
        >>> assert_consistent(claim, rates="1:1", alpha=0.5, tolerance=0.05).verdict
        'consistent'
    """
    __tracebackhide__ = True  # pytest then points at the caller
    limits: dict[str, Any] = {"level": level, "tolerance": tolerance, "formula": formula}
    result: Verification | CheckResult
    if not isinstance(run, Run) and "rng" not in options:
        options.setdefault("seed", 0)
    if isinstance(run, Run) and isinstance(law, str) and "=" in law:
        result = check(law, run=run, **limits, **options)
    elif isinstance(run, Run | Medium):
        result = verify(run, law, **limits, **options)
    elif callable(run) and not is_sympy(run):
        result = check(law=run, **limits, **options)
    else:
        result = check(run, law=None if law == "auto" else law, **limits, **options)
    if result.verdict != "consistent":
        raise AssertionError("\n".join(_findings(result)))
    return result


def _findings(result: Verification | CheckResult) -> list[str]:
    if isinstance(result, Verification):
        failed = [f"  {check}" for check in result.checks if check.verdict == "refuted"]
        head = f"The verdict on {result.prediction._law.label} is {result.verdict}. {result.reason}"
        return [head, *failed[1:], repr(result.run)]
    head = f"The verdict is {result.verdict}, with seed {result.seed}."
    if isinstance(result, ManuscriptResult):
        problems = [one for one in result.equations if one.status in PROBLEMS]
        lines = [f"{one._entry.where}: {one.status}: {one.reason}" for one in problems]
        return [f"{head} {result.reason}", *lines]
    return [
        head,
        *(
            f"  {claim._label}, {claim.read_as}: {claim.verdict}. {claim.reason}"
            for claim in result.claims
            if claim.verdict != "consistent"
        ),
    ]
