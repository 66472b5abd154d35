"""Does a derivation hold in every medium, and if not, which line fails first?"""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any, cast

from branchsim._errors import InputError
from branchsim.claims.claim import read_claims
from branchsim.claims.hints import hints
from branchsim.claims.judging.trials import Trial
from branchsim.claims.language import Argument, is_free, sources_of
from branchsim.claims.manuscripts.account import account
from branchsim.claims.manuscripts.arguments import may_be_manuscript, passages_of, read_given
from branchsim.claims.manuscripts.result import ManuscriptResult
from branchsim.claims.media import Media
from branchsim.claims.plan import Defaults, Question, check_size, claim_question, law_question
from branchsim.claims.result import CheckResult, Inquiry
from branchsim.claims.running import Batch, Findings, on_run
from branchsim.claims.turns import Turns
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.run import Run
from branchsim.model.functions import UserFunction
from branchsim.model.rules import OwnRule, RuleLike, rule_named
from branchsim.model.variables import as_variables
from branchsim.notation import Source
from branchsim.reading.numbers import Seed, seed_from, whole
from branchsim.theory.laws import LawLike, as_law
from branchsim.verification import looks
from branchsim.verification.checks import checked_limits
from branchsim.verification.verify import as_run


def check(
    claims: Any = None,
    *,
    manuscript: bool = False,
    law: LawLike | None = None,
    formula: str | None = None,
    rates: Any = None,
    ell: Any = None,
    alpha: float | str | None = None,
    correlation: float | str | None = None,
    turns: Iterable[float | str] | str | None = None,
    steps: int = 60,
    bins: int = 20,
    rule: RuleLike = "inlet",
    measure: Any = None,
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
    ``rule`` may be a function of your own, and ``measure`` lists functions that claims may average.

    A file with ``\\begin{document}`` is read as a manuscript, and so is any LaTeX or Markdown with
    ``manuscript=True``. The result then has ``equations``, with the status of each displayed one.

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
        defaults = Defaults(media, first, steps, bins, rule_named(rule), tolerance)
    else:
        others = pins | {"turns": turns, "seed": seed, "rng": rng}
        defaults = _those_of(as_run(run), others, rule_named(rule), tolerance)

    variables = as_variables(measure)
    if run and not variables:  # what the run has measured needs no function
        variables = tuple(one for one in run._source.measure if is_free(one.name))
    given = read_given(claims, manuscript=manuscript)
    if formula is not None:
        given.append((f"s_n = {formula}", None))
    passages = passages_of(given, manuscript=manuscript)
    if passages is None:
        sources, entries = sources_of(cast(list[Argument], given)), []
        questions = _questions(sources, variables, defaults)
    else:
        sources, entries = [], account(passages, variables, defaults)
        questions = [entry.question for entry in entries if entry.question]
    chosen = None if law is None else as_law(law)
    questions += [law_question(chosen, defaults)] if chosen else []
    if not questions and passages is None:
        raise InputError(
            "there is no claim to check.\nGive an equation such as 's_n = 1 - F_c', a file of "
            "them, or --law."
        )

    trials = [trial for question in questions for trial in question.trials]
    found = {t: t.judge(None, level, {}) for t in trials if not t.needs_trees}
    sampled = [trial for trial in trials if trial.needs_trees]
    part = level / max(len(sampled), 1)
    with guarded(out, "check") as folder:
        seed = folder.seed(run.seed if run else seed_from(seed, rng), "check")

        def judged(some: list[Trial], saved_in: Folder) -> Findings:
            if run:
                return on_run(some, run, part)
            batch = Batch(some, seed, saved_in, (jobs, scheduler, progress))
            return batch.grown(part, tolerance) if count == "auto" else batch.of_size(trees, part)

        found |= judged(sampled, folder)
        hinted = hints(questions, found, defaults, lambda some: judged(some, _aside(folder, some)))

    if run or count != "auto":  # a folder may have held more than was asked for
        count = max((finding.trees for finding in found.values()), default=0) or count
    inquiry = Inquiry(questions, sources, chosen, variables, defaults, level, seed, count)
    if passages is None:
        return CheckResult(inquiry, found, hinted)
    return ManuscriptResult(inquiry, found, hinted, passages, entries)


def _aside(folder: Folder, trials: list[Trial]) -> Folder:
    """The trees for hints are saved apart, so that they never replace those of a verdict."""
    asked = repr([(trial.medium, trial.asked) for trial in trials])
    return Folder(folder.file(f"hints/{hashlib.sha256(asked.encode()).hexdigest()[:12]}"), {})


def _questions(
    sources: list[Source], variables: Sequence[UserFunction], defaults: Defaults
) -> list[Question]:
    """Of a derivation, which is refused whole if any line is."""
    try:
        written = read_claims(sources, variables)
    except InputError as error:
        if any(may_be_manuscript(source.name) for source in sources):
            raise InputError(f"{error}\nIf the file has prose, add --manuscript.") from None
        raise
    check_size(written, defaults)
    return [claim_question(claim, defaults) for claim in written]


def _those_of(run: Run, others: dict[str, Any], rule: str, tolerance: float) -> Defaults:
    given = [name for name, value in others.items() if value is not None]
    if given := given + ["rule"] * (isinstance(rule, OwnRule) and rule != run.rule):
        raise InputError(f"--run takes a run as it is, so --{given[0]} cannot change it.")
    bins, turns, steps = len(run.bin_edges) - 1, Turns(run.schedule.turns), run.schedule.steps
    return Defaults(Media.only(run.medium), turns, steps, bins, run.rule, tolerance, fixed=True)
