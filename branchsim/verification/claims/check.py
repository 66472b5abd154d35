"""Does a derivation hold in every medium, and if not, which line fails first?"""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.ensemble import store
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.run import Run, tree_count, tree_source
from branchsim.ensemble.runner import Job, run_jobs
from branchsim.ensemble.trees import TreeSource
from branchsim.model.rules import rule_named
from branchsim.reading.numbers import Seed, seed_from, whole
from branchsim.theory.laws import LawLike, as_law
from branchsim.verification import looks
from branchsim.verification.checks import checked_limits
from branchsim.verification.claims.claim import read_claims
from branchsim.verification.claims.language import arguments_of, sources_of
from branchsim.verification.claims.media import Media
from branchsim.verification.claims.plan import Defaults, check_size, claim_question, law_question
from branchsim.verification.claims.result import CheckResult
from branchsim.verification.claims.trials import BLURRED, Finding, Measurements, Trial
from branchsim.verification.claims.turns import Turns
from branchsim.verification.verify import as_run

_MOST_TREES_IN_THE_DARK = 2**25
"""A claim that has no resolution yet, as when it divides by a count of 0, is given this many."""
_SPARE = 1.1


def check(
    claims: Any = None,
    *,
    law: LawLike | None = None,
    formula: str | None = None,
    rates: Any = None,
    ell: Any = None,
    alpha: float | str | None = None,
    correlation: float | str | None = None,
    turns: Iterable[float | str] | str | None = None,
    steps: int = 60,
    bins: int = 20,
    rule: str = "inlet",
    trees: float | str = "auto",
    seed: Seed = None,
    rng: Seed = None,
    level: float = 0.01,
    tolerance: float = 0.01,
    run: Run | None = None,
    psd: Any = None,
    fluid: Any = None,
    jobs: int | None = None,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> CheckResult:
    """Put each line of a derivation to the trees of many media.

    ``claims`` is an equation as plain text, Unicode or LaTeX, a text or a file with several, a
    SymPy equation, or a list of these. ``law`` and ``formula`` are as for ``verify``, and go across
    the same media. ``rates``, ``ell``, ``alpha`` and ``correlation`` each pin what they name, and
    leave the rest varied. ``turns`` and ``rule`` hold until a line of the derivation changes them.

    If every claim is true, some claim is refuted with chance at most ``level``. ``trees="auto"``
    grows each medium's trees until its claims are refuted or resolved to ``tolerance``. With
    ``out``, the same call continues an interrupted run. Given a ``run``, its trees alone are used.
    """
    level, tolerance = checked_limits(level, tolerance)
    pins = {"rates": rates, "ell": ell, "alpha": alpha, "correlation": correlation}
    count: int | str = "auto" if looks.is_auto(trees) else whole(trees, "--trees")
    if run is None:
        pinned = {name: value for name, value in pins.items() if value is not None}
        media = Media(pinned, {"psd": psd, "fluid": fluid})
        first = Turns.read((1, 0) if turns is None else turns)
        defaults = Defaults(media, first, steps, bins, rule_named(rule))
    else:
        defaults = _those_of(as_run(run), pins | {"turns": turns, "seed": seed, "rng": rng})

    arguments = arguments_of(claims)
    if formula is not None:
        arguments.append((f"s_n = {formula}", None))
    written = read_claims(sources_of(arguments))
    check_size(written, defaults)
    questions = [claim_question(claim, defaults) for claim in written]
    chosen = None if law is None else as_law(law)
    questions += [law_question(chosen, defaults)] if chosen else []
    if not questions:
        raise InputError(
            "there is no claim to check.\nGive an equation such as 's_n = 1 - F_c', a file of "
            "them, or --law."
        )

    trials = [trial for question in questions for trial in question.trials]
    found = {t: t.judge(None, level, {}) for t in trials if not t.needs_trees}
    sampled = [trial for trial in trials if trial.needs_trees]
    part, auto = level / max(len(sampled), 1), count == "auto"
    with guarded(out, "check") as folder:
        seed = folder.seed(run.seed if run else seed_from(seed, rng), "check")
        if run:
            found |= _judged(_within(run, sampled), run, part)
        else:
            served = _sources(sampled, seed)
            work = _jobs(served, looks.FIRST_LOOK if auto else trees, folder)
            groups, how = list(served.values()), (jobs, scheduler, progress)
            if auto:

                def wanted(place: int, run: Run) -> float | None:
                    found.update(latest := _judged(groups[place], run, part / looks.LOOKS))
                    return _wanted(latest.values(), run.trees, tolerance)

                looks.grow(work, wanted, ([t.asked for t in sampled], level, tolerance), *how)
            else:
                with closing(run_jobs(work, *how)) as tallies:
                    for (source, group), tally in zip(served.items(), tallies, strict=True):
                        found |= _judged(group, Run(source, tally), part)

    texts = [text for text, _ in arguments]
    if run or not auto:  # a folder may have held more than was asked for
        count = max(finding.trees for finding in found.values()) or count
    return CheckResult(questions, found, level, tolerance, seed, texts, chosen, defaults, count)


def _those_of(run: Run, others: dict[str, Any]) -> Defaults:
    if given := [name for name, value in others.items() if value is not None]:
        raise InputError(f"--run takes a run as it is, so --{given[0]} cannot change it.")
    bins, turns = len(run.bin_edges) - 1, Turns(run.schedule.turns)
    return Defaults(Media.only(run.medium), turns, run.schedule.steps, bins, run.rule)


def _within(run: Run, trials: list[Trial]) -> list[Trial]:
    if any((trial.schedule, trial.rule) != (run.schedule, run.rule) for trial in trials):
        raise InputError(
            "the derivation asks for other turns or another rule than those of --run.\n"
            "Leave out --run, or the lines that set them."
        )
    return trials


def _judged(trials: list[Trial], run: Run, level: float) -> dict[Trial, Finding]:
    known: Measurements = {}
    return {trial: trial.judge(run, level, known) for trial in trials}


def _wanted(findings: Iterable[Finding], trees: int, tolerance: float) -> float | None:
    hopeful = (f for f in findings if not f.refuted and f.obstacle != BLURRED)
    unsettled = [f.resolution for f in hopeful if f.resolution > tolerance]
    if trees >= _MOST_TREES_IN_THE_DARK:
        unsettled = list(filter(math.isfinite, unsettled))
    if not unsettled:
        return None
    return _SPARE * trees * min(max(unsettled) / tolerance, 1e3) ** 2


def _sources(trials: list[Trial], seed: int) -> dict[TreeSource, list[Trial]]:
    """One set of trees for each medium, schedule and rule. Bins cost time, so few have them."""
    shared = defaultdict(list)
    for trial in trials:
        shared[trial.medium, trial.schedule, trial.rule].append(trial)
    return {
        tree_source(medium, schedule, _bins(group), rule, seed): group
        for (medium, schedule, rule), group in shared.items()
    }


def _bins(trials: list[Trial]) -> int:
    return max(len(trial.edges) - 1 if trial.by_bin else 1 for trial in trials)


def _jobs(sources: Iterable[TreeSource], trees: Any, folder: Folder) -> list[Job]:
    """A folder may be given other claims, so long as they are about some of its media."""

    def medium_of(identity: dict[str, Any]) -> list[Any]:
        return [identity.get(name) for name in ("rates", "ell", "correlation")]

    jobs = [
        Job(source, tree_count(source, trees), folder.file(f"media/{store.name_of(source)}.npz"))
        for source in sources
    ]
    theirs = [medium_of(header["identity"]) for header in folder.saved_headers("check")]
    if theirs and jobs and not any(medium_of(job.source.identity()) in theirs for job in jobs):
        raise InputError(
            f"--out {folder.path} holds a different run: none of its media is among these. One has "
            f"the rates {brief(theirs[0][0])} and ℓ = {brief(theirs[0][1])}.\n"
            "Choose another folder; this one has been left as it is."
        )
    return jobs
