"""The page of ``check``."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from branchsim.claims.judging.findings import Finding
from branchsim.claims.result import CheckResult, ClaimResult
from branchsim.claims.unknowns.results import table
from branchsim.claims.wording import letter, named
from branchsim.model.params import params_texts
from branchsim.model.quantities import QUANTITIES
from branchsim.model.schedule import turns_text
from branchsim.pages import Formula, Page, Panel, Plot, Table, series, setups
from branchsim.pages.labels import literal, path, typeset, valued
from branchsim.pages.plots import COLOURS, F_C, GREY
from branchsim.theory.laws import Law
from branchsim.theory.page import law_flags

_PANELS = 6  # in one figure
_MOST_DRAWN = 24
_CAPTION = (
    "The left side less the right in each medium, with the band that holds the true gap. An "
    "equation is refuted where a band leaves zero, an inequality where one is wholly on the wrong "
    "side, and ≈ where one is wholly past the tolerance. A differential equation is shown by the "
    "gap in the change over a span that ends at each step. A scaled gap is relative to the "
    "quantity's size, and ψ_n or a distribution is shown at its worst bin. Where a medium has "
    "several schedules, its worst is shown, and the legend gives that one's turning points."
)


def page(result: CheckResult) -> Page:
    claims = result.claims
    drawn = [claim for claim in claims if claim.verdict != "consistent" or _sampled(claim)]
    drawn = sorted(drawn, key=lambda claim: claim.verdict != "refuted")[:_MOST_DRAWN]
    flags, files = _study(result)
    return Page(
        title=f"Claims against the trees, at a false-alarm level of {result.level:g}",
        headline=result.reason,
        verdict=result.verdict,
        setup=setup_of(result),
        formulas=_formulas(result),
        tables=[_media(result), *(table(one, result.level) for one in claims if one.unknowns)],
        plots=lambda: _plots(drawn),
        main=lambda: _main(drawn or claims),
        curves=lambda: series.stacked(_blocks(result)),
        study=flags,
        attachments=files,
    )


def setup_of(result: CheckResult) -> list[str]:
    """The lines that say what the verdict is about."""
    values = [f"Values of {text.replace('=', ': ')}" for text in params_texts(result.params)]
    return [f"Tried on {result.scope}; seed {result.seed}", *values]


def _sampled(claim: ClaimResult) -> bool:
    return any(finding.trees for _, finding in claim._findings)


def _formulas(result: CheckResult) -> list[Formula]:
    """Each claim, after any definitions and any change of setting that it is the first to use."""
    formulas, shown = [], set()
    setting = "1, 0", "inlet", [*range(len(result.media))]
    for claim in result.claims:
        subject = claim._question.subject
        places = list(dict.fromkeys(place for place, _ in claim._findings))
        if (claim.turns, claim.rule, places) != setting:
            setting = claim.turns, claim.rule, places
            legs = "every leg" if isinstance(subject, Law) else "the last leg"
            words = f"{legs} of F_c = {claim.turns}, under rule {claim.rule}"
            words += f", in {named(places)}" * (len(places) < len(result.media))
            formulas.append(Formula("on", words))
        markup = None
        if not isinstance(subject, Law):
            markup = subject.equation.mathml
            for definition in subject.equation.definitions:
                if definition.read_as not in shown:
                    shown.add(definition.read_as)
                    formulas.append(Formula("with", definition.read_as, definition.mathml))
        shown_as = claim._label, claim.read_as, markup, claim.verdict, claim.reason
        formulas.append(Formula(*shown_as, repairs=repairs_of(claim)))
    return formulas


def repairs_of(claim: ClaimResult) -> list[Formula]:
    return [Formula("", equation.read_as, equation.mathml) for equation in claim._repairs]


def _media(result: CheckResult) -> Table:
    correlated = any(medium.correlation for medium in result.media)
    names = list(dict.fromkeys(name for medium in result.media for name in medium.params))
    rows = [
        [
            letter(place),
            medium.rates,
            f"{medium.ell:.4g}" if isinstance(medium.ell, float) else medium.ell or "∞",
            *[f"{medium.correlation:g}"] * correlated,
            *(f"{medium.params[name]:g}" if name in medium.params else "" for name in names),
            f"{medium.alpha:.3g}",
            f"{medium.trees:,}",
        ]
        for place, medium in enumerate(result.media)
    ]
    return Table("Media", ["medium", "λ_z", "ℓ", *["ρ"] * correlated, *names, "α", "trees"], rows)


def _study(result: CheckResult) -> setups.Study:
    defaults = result._defaults
    given = defaults.media.given
    flags, files = setups.study_flags(given, defaults.turns.schedules(0, 1)[0][0], 1)
    pinned = dict.fromkeys(("rates", "ell", "alpha", "correlation"))
    for name, value in defaults.media.pinned.items():
        pinned[name] = flags.get(name, 0.0 if name == "correlation" else None)
        if name == "alpha":
            pinned[name] = value
        elif name == "ell" and isinstance(given.ell, float) and name not in given.typed_flags:
            # ℓ itself, and not the α that it happens to give
            pinned |= {"ell": given.ell} if math.isfinite(given.ell) else {"alpha": 1}
    law = law_flags(result._law) if result._law else {}
    return flags | pinned | {
        "claims": [source.text for source in result._sources] or None,
        "formula": None,
        "run": None,
        "root": None,
        "no_repairs": None if result._seeks_repairs else True,
        **law,
        "turns": str(defaults.turns),
        "steps": defaults.steps,
        "bins": defaults.bins,
        **setups.function_flags(defaults.rule, result._variables),
        **setups.param_flag(defaults.parameters.given),
        "trees": result._trees,
        **{name: getattr(result, name) for name in ("seed", "level", "tolerance")},
    }, files


def _plots(claims: list[ClaimResult]) -> Iterator[Plot]:
    for place, start in enumerate(range(0, len(claims), _PANELS), start=1):
        group = claims[start : start + _PANELS]
        panels = [_gaps(claim, 45 if group[1:] else 75) for claim in group]
        if any(map(_has_own_turns, group)):  # each panel then needs a legend of its own
            yield Plot(f"gaps-{place}", _CAPTION, panels, "above", height=3.2)
        else:
            yield Plot(f"gaps-{place}", _CAPTION, panels, "shared")


def _has_own_turns(claim: ClaimResult) -> bool:
    return len({finding.trial.schedule.turns for _, finding in claim._findings}) > 1


def _worst_schedules(claim: ClaimResult) -> list[tuple[int, Finding]]:
    """The findings of each medium on the schedule that comes nearest to refuting the claim."""
    rising = sorted(claim._findings, key=lambda pair: pair[1].severity)
    worst = {place: finding.trial.schedule for place, finding in rising}
    return [(place, one) for place, one in claim._findings if one.trial.schedule == worst[place]]


def _main(claims: list[ClaimResult]) -> Panel:
    if not claims:
        raise NotImplementedError("the page of 'check' has no main figure")
    return _gaps(claims[0], 60)


def _gaps(claim: ClaimResult, width: int) -> Panel:
    """A claim's gap in each medium, under a title of at most ``width`` letters."""
    by_step, labelled = claim.worst.f_c is not None, set()
    share = claim.worst.name in QUANTITIES and QUANTITIES[claim.worst.name].kind == "share"
    plain = textwrap.shorten(claim.read_as, width, placeholder=" …")
    subject, shown = claim._question.subject, literal(plain)
    if plain == claim.read_as and not isinstance(subject, Law):
        shown = typeset(subject.equation.latex, plain)
    title = literal(f"{claim._label}: {claim.verdict}\n") + shown
    panel = Panel(F_C if by_step else "medium", "gap" if share else "scaled gap", title=title)
    drawn, has_own_turns = _worst_schedules(claim), _has_own_turns(claim)
    for place, finding in drawn:
        gap, *margins = _by_step(finding)
        trial, colour = finding.trial, (*COLOURS, GREY)[place % 8]
        if by_step:
            name = (
                path(trial.schedule.turns)
                if has_own_turns
                else valued("α", trial.medium.alpha, ".2g")
            )
            label = None if place in labelled else f"{letter(place)}: {name}"
            panel.band(trial.f_c, gap, margins, colour, min(0.2, 1 / len(drawn)))
            dashes = ("-", "--", ":")[place // 8 % 3]
            panel.line(trial.f_c, gap, dashes, color=colour, linewidth=0.9, label=label)
        else:
            panel.error_bars([letter(place)], gap, margins, color=colour)
        labelled.add(place)
    panel.level(0)
    return panel


def _by_step(finding: Finding) -> list[Any]:
    """The gap and its margins at each step's worst bin, in the units of the tolerance."""
    gap = finding.gap
    with np.errstate(invalid="ignore"):
        parts = [gap.left - gap.right, gap.below, gap.above]
        worst = np.nan_to_num(abs(gap.deviation), nan=-1).argmax(axis=1)[:, None]
        scaled = [np.take_along_axis(part / gap.unit, worst, axis=1)[:, 0] for part in parts]
    return [np.where(np.isfinite(part), part, np.nan) for part in scaled]


def _blocks(result: CheckResult) -> Iterator[dict[str, Any]]:
    """For each trial, the columns of ``curves.csv``, with a row for each step and bin."""
    has_values = any(f.trial.claim.listed for claim in result.claims for _, f in claim._findings)
    for claim in result.claims:
        for place, finding in claim._findings:
            gap, trial = finding.gap, finding.trial
            bins = gap.left.shape[1]
            block: dict[str, Any] = {
                "argument": claim.argument,
                "line": claim.line,
                "medium": letter(place),
                "turns": turns_text(trial.schedule.turns),
                "f_c": trial.f_c[:, None],
                "f": trial.middles(bins) if bins > 1 else np.nan,
                "left": gap.left,
                "right": gap.right,
                "se": gap.se,
                "deviation": gap.deviation,
                "limit": finding.check.threshold,
            }
            if has_values:
                given = {name: trial.values[name] for name in trial.claim.listed}
                block["for"] = "; ".join(f"{name} = {value:g}" for name, value in given.items())
            yield block
