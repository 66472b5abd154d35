"""Does a derivation hold in every medium, and if not, which line fails first?"""

import hashlib
import os
from collections.abc import Iterable
from math import inf
from typing import Any

from branchsim._errors import InputError
from branchsim.claims.hints import hints
from branchsim.claims.judging import budget
from branchsim.claims.judging.trials import Trial
from branchsim.claims.language import VOCABULARY, is_free
from branchsim.claims.manuscript import ManuscriptResult
from branchsim.claims.media import Media
from branchsim.claims.parameters import Parameters
from branchsim.claims.plan import Defaults, law_question
from branchsim.claims.questions import questions_in
from branchsim.claims.repairs import confirming
from branchsim.claims.result import CheckResult, Inquiry
from branchsim.claims.running import Findings, TrialRunner, on_run
from branchsim.claims.turns import Turns
from branchsim.claims.unknowns.fitting import fitted_together
from branchsim.documents.arguments import is_manuscript, listed, passages_of
from branchsim.documents.passages import Passage
from branchsim.documents.reader import values_in
from branchsim.ensemble.folders import Folder, Out, guarded
from branchsim.ensemble.run import Run
from branchsim.model.params import ParamsLike
from branchsim.model.rules import OwnRule, RuleLike
from branchsim.model.sharing import Functions
from branchsim.reading.numbers import Seed, seed_from, whole
from branchsim.theory.laws import LawLike, as_law
from branchsim.verification import looks
from branchsim.verification.checks import checked_limits, overall
from branchsim.verification.verify import as_run


def check(
    claims: Any = None,
    *,
    manuscript: bool = False,
    root: str | os.PathLike[str] | None = None,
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
    params: ParamsLike = None,
    trees: float | str = "auto",
    seed: Seed = None,
    rng: Seed = None,
    level: float = 0.01,
    tolerance: float = 0.01,
    repairs: bool = True,
    run: Run | None = None,
    psd: Any = None,
    fluid: Any = None,
    jobs: int | None = None,
    out: Out = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> CheckResult:
    """Test each line of a derivation against the simulated trees of many media.

    If every claim is true, some claim is refuted with chance at most ``level``. Each of ``rates``,
    ``ell``, ``alpha`` and ``correlation`` pins what it names, and leaves the rest varied.

    Args:
        claims: An equation as plain text, Unicode or LaTeX, a text or a file with several, a SymPy
            equation, or a list of these.
        manuscript: Whether to read any LaTeX or Markdown as a manuscript. A file with
            ``\\begin{document}`` is always read so. The result then has ``equations``, with the
            status of each displayed one.
        root: A folder below which a manuscript may read further files, besides its own folder.
        law: A law as for ``verify``, to try on the same media.
        formula: An expression for s_n, which adds the claim ``s_n = formula``.
        rates: The junction rates, as for ``Medium``.
        ell: The segment length ℓ, as for ``Medium``.
        alpha: Instead of ``ell``, the accessivity.
        correlation: The correlation of sizes. By default it is 0, unless a claim uses ρ.
        turns: The turning points of F_c, by default 1 and 0. They hold until a line of the
            derivation changes them.
        steps: The steps per unit of F_c.
        bins: The number of equal bins of F, over which ψ_n is averaged.
        rule: A built-in rule's name, or a function of your own. It holds until a line of the
            derivation changes it.
        measure: Functions ``f(tree)`` that claims may average.
        params: A value or a list of values for each parameter of the medium, the rule, the
            variables or the claims. They hold until a ``for:`` line gives others.
        trees: The trees for each medium and schedule. With ``"auto"`` they are grown until each
            claim is refuted or resolved to ``tolerance``.
        seed: An integer from 0, or a NumPy ``Generator``. By default a fresh one is drawn.
        rng: Another name for ``seed``.
        level: The greatest chance of a false alarm, for all the claims together.
        tolerance: The error that the trees must be able to catch before a claim is called
            consistent. It is absolute for shares, and relative for volumes and counts.
        repairs: Whether to search for claims that are one edit away from a refuted one, and that
            fresh trees agree with.
        run: A run from ``simulate`` or ``load``, whose trees alone are then used.
        psd: A pore-size distribution, so that ``ell`` and ``rates`` may use the radius ``r``.
        fluid: The fluid that goes with ``psd``.
        jobs: The number of workers, by default one for each core.
        out: A folder in which the runs are saved as they go. The same call continues them.
        scheduler: The address of a Dask cluster to run on.
        progress: Whether a long run shows its progress on standard error.

    Examples:
        >>> claims = ["s_n = q (1 - F_c)/(F_c + q)", "s_n = 1 - F_c"]
        >>> result = check(claims, rates="1:1", alpha=0.5, tolerance=0.05, seed=1)
        >>> [claim.verdict for claim in result.claims]
        ['consistent', 'refuted']
    """
    level, tolerance = checked_limits(level, tolerance)
    pins = {"rates": rates, "ell": ell, "alpha": alpha, "correlation": correlation}
    count: int | str = "auto" if looks.is_auto(trees) else whole(trees, "--trees")
    arguments = listed(claims) if formula is None else [*listed(claims), f"s_n = {formula}"]
    passages = passages_of(arguments, manuscript=manuscript, root=root)
    functions = Functions.read(rule, measure)
    if run is None:
        parameters = Parameters.read(params, functions, {})
        media = _media(pins, {"psd": psd, "fluid": fluid}, parameters, passages)
        first_turns = Turns.read((1, 0) if turns is None else turns)
        settings = media, first_turns, steps, bins, functions.rule, tolerance
        defaults = Defaults(*settings, parameters=parameters)
    else:
        others = pins | {"turns": turns, "seed": seed, "rng": rng}
        defaults = _defaults_of_run(as_run(run), others, functions, params, tolerance)

    # Read the claims, and plan the trials of each.
    variables = functions.variables
    if run and not variables:  # what the run has measured needs no function
        variables = tuple(one for one in run._source.measure if is_free(one.name))
    document, question_of = questions_in(passages, variables, defaults)
    chosen_law = None if law is None else as_law(law)
    law_questions = [law_question(chosen_law, defaults)] if chosen_law else []
    questions = [*question_of.values(), *law_questions]
    if not questions and not is_manuscript(passages):
        raise InputError(
            "there is no claim to check.\nGive an equation such as 's_n = 1 - F_c', a file of "
            "them, or --law."
        )

    # Judge the trials, and then look for what the author of a refuted claim may have meant.
    trials = [trial for question in questions for trial in question.trials]
    with guarded(out, "check") as folder:
        seed = folder.seed(run.seed if run else seed_from(seed, rng), "check")

        def judged(
            some: list[Trial], seed: int, saved_in: Folder, trial_level: float, most: float = inf
        ) -> Findings:
            settled = {t: t.judge(None, level, {}) for t in some if not t.needs_trees}
            sampled = [trial for trial in some if trial.needs_trees]
            if run:
                return settled | on_run(sampled, run, trial_level)
            runner = TrialRunner(sampled, seed, saved_in, (jobs, scheduler, progress), most)
            if count == "auto":
                return settled | runner.grown(trial_level, tolerance)
            return settled | runner.of_size(trees, trial_level)

        def for_hints(some: list[Trial]) -> Findings:
            return judged(some, seed, _hints_folder(folder, some), _share(level, trials))

        def for_repairs(some: list[Trial]) -> Findings:
            fresh, most = confirming.fresh_seed(seed), budget.most_for_a_repair(tolerance)
            return judged(some, fresh, Folder(None, {}), _share(level, some), most)

        findings = fitted_together(judged(trials, seed, folder, _share(level, trials)))
        for entry, question in question_of.items():
            entry.status = overall(findings[trial].verdict for trial in question.trials)
        document.settle()
        still_checked = [question for entry, question in question_of.items() if entry.claim]
        questions = [*still_checked, *law_questions]
        hinted = hints(questions, findings, defaults, for_hints)
        searched = questions if repairs else []
        mended = confirming.repairs(searched, findings, defaults, variables, for_repairs)

    if run or count != "auto":  # a folder may have held more than was asked for
        most_trees = max((finding.trees for finding in findings.values()), default=0)
        count = most_trees or count
    sources = [] if is_manuscript(passages) else [passage.source for passage in passages]
    inquiry = Inquiry(
        questions, sources, chosen_law, variables, defaults, level, seed, count, repairs
    )
    if is_manuscript(passages):
        return ManuscriptResult(inquiry, findings, hinted, mended, passages, document)
    return CheckResult(inquiry, findings, hinted, mended)


def _share(level: float, trials: list[Trial]) -> float:
    """The level of each trial. Those that need trees share it equally, by Bonferroni's bound."""
    return level / max(sum(trial.needs_trees for trial in trials), 1)


def _hints_folder(folder: Folder, trials: list[Trial]) -> Folder:
    """The trees for hints are saved apart, so that they never replace those of a verdict."""
    asked = repr([(trial.medium, trial.asked) for trial in trials])
    return Folder(folder.file(f"hints/{hashlib.sha256(asked.encode()).hexdigest()[:12]}"), {})


def _media(
    pins: dict[str, Any], lab: dict[str, Any], parameters: Parameters, passages: list[Passage]
) -> Media:
    """The media, whose expressions may name a parameter that only a ``for:`` line introduces."""
    pinned = {name: value for name, value in pins.items() if value is not None}
    in_document = {}
    if pinned.keys() & {"rates", "ell"}:
        in_document = values_in(passages, VOCABULARY, is_manuscript=is_manuscript(passages))
    return Media(pinned, lab, parameters.first(in_document))


def _defaults_of_run(
    run: Run, others: dict[str, Any], functions: Functions, params: ParamsLike, tolerance: float
) -> Defaults:
    """The medium, schedule and rule of a given run. Options that would change them are refused."""
    given = [name for name, value in others.items() if value is not None]
    if isinstance(functions.rule, OwnRule) and functions.given(run.params).rule != run.rule:
        given.append("rule")
    if given:
        raise InputError(f"--run takes a run as it is, so --{given[0]} cannot change it.")
    bins, turns, steps = len(run.bin_edges) - 1, Turns(run.schedule.turns), run.schedule.steps
    settings = Media.only(run.medium), turns, steps, bins, run.rule, tolerance
    return Defaults(
        *settings, fixed=True, parameters=Parameters.read(params, functions, run.params)
    )
