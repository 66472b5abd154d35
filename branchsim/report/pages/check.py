"""The report of ``check``."""

from __future__ import annotations

import math
import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim.claims.judging.findings import Finding
from branchsim.claims.manuscript import ManuscriptResult
from branchsim.claims.result import CheckResult, ClaimResult
from branchsim.claims.wording import letter, named
from branchsim.model.quantities import QUANTITIES
from branchsim.model.schedule import turns_text
from branchsim.report import figures, setups
from branchsim.report.figures import BLACK, F_C, GREY
from branchsim.report.page import Formula, Page, Plot, Table
from branchsim.theory.laws import Law

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = 6  # in one figure
_MOST_DRAWN = 24
_CAPTION = (
    "The left side less the right in each medium, with the band that holds the true gap. An "
    "equation is refuted where a band leaves zero, an inequality where one is wholly on the wrong "
    "side, and ≈ where one is wholly past the tolerance. A differential equation is shown by the "
    "gap in the change over a span that ends at each step. A scaled gap is relative to the "
    "quantity's size, and ψ_n or a distribution is shown at its worst bin."
)


def page(result: CheckResult) -> Page:
    if not isinstance(result, ManuscriptResult):
        return _of_claims(result)
    from branchsim.report.pages.manuscript import adapted  # it loads a typesetter

    return adapted(_of_claims(result), result)


def _of_claims(result: CheckResult) -> Page:
    claims = result.claims
    drawn = [claim for claim in claims if claim.verdict != "consistent" or _sampled(claim)]
    drawn = sorted(drawn, key=lambda claim: claim.verdict != "refuted")[:_MOST_DRAWN]
    groups = [drawn[start : start + _PANELS] for start in range(0, len(drawn), _PANELS)]
    flags, files = _study(result)
    return Page(
        title=f"Claims against the trees, at a false-alarm level of {result.level:g}",
        headline=result.reason,
        verdict=result.verdict,
        setup=[f"Tried on {result.scope}; seed {result.seed}"],
        formulas=_formulas(result),
        tables=[_media(result)],
        plots=[
            Plot(f"gaps-{place}", _CAPTION, partial(_draw, group), _size(len(group)))
            for place, group in enumerate(groups, start=1)
        ],
        main=partial(_main, (drawn or claims)[0]) if claims else None,
        curves=partial(_columns, result),
        study=flags,
        attachments=files,
    )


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
        formulas.append(Formula(claim._label, claim.read_as, markup, claim.verdict, claim.reason))
    return formulas


def _media(result: CheckResult) -> Table:
    correlated = any(medium.correlation for medium in result.media)
    rows = [
        [
            letter(place),
            medium.rates,
            f"{medium.ell:.4g}" if isinstance(medium.ell, float) else medium.ell or "∞",
            *[f"{medium.correlation:g}"] * correlated,
            f"{medium.alpha:.3g}",
            f"{medium.trees:,}",
        ]
        for place, medium in enumerate(result.media)
    ]
    return Table("Media", ["medium", "λ_z", "ℓ", *["ρ"] * correlated, "α", "trees"], rows)


def _study(result: CheckResult) -> setups.Study:
    defaults = result._defaults
    given = defaults.media.given
    flags, files = setups.study_flags(given, defaults.turns.schedules(0, 1)[0][0], 1)
    pinned = dict.fromkeys(("rates", "ell", "alpha", "correlation"))
    for name, value in defaults.media.pinned.items():
        pinned[name] = flags.get(name, 0.0 if name == "correlation" else None)
        if name == "alpha":
            pinned[name] = value
        elif name == "ell" and isinstance(
            given.ell, float
        ):  # and not the α that it happens to give
            pinned |= {"ell": given.ell} if math.isfinite(given.ell) else {"alpha": 1}
    law = setups.law_flags(result._law) if result._law else {}
    return flags | pinned | {
        "claims": [source.text for source in result._sources] or None,
        "formula": None,
        "run": None,
        "root": None,
        **law,
        "turns": str(defaults.turns),
        "steps": defaults.steps,
        "bins": defaults.bins,
        **setups.function_flags(defaults.rule, result._variables),
        "trees": result._trees,
        **{name: getattr(result, name) for name in ("seed", "level", "tolerance")},
    }, files


def _size(panels: int) -> tuple[float, float]:
    return 7.2, 3.6 if panels == 1 else 0.7 + 2.5 * math.ceil(panels / 2)


def _draw(claims: list[ClaimResult], figure: Figure) -> None:
    columns = min(2, len(claims))
    legend: dict[str, Any] = {}
    for place, claim in enumerate(claims, start=1):
        axes = figure.add_subplot(math.ceil(len(claims) / columns), columns, place)
        _gaps(claim, axes, 90 // columns)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        figure.legend(legend.values(), list(legend), loc="outside lower center", ncols=4)


def _main(claim: ClaimResult, axes: Axes) -> None:
    _gaps(claim, axes, 60)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(ncols=2, fontsize="small")


def _gaps(claim: ClaimResult, axes: Axes, width: int) -> None:
    by_step, labelled = claim.worst.f_c is not None, set()
    shade = min(0.2, 1 / len(claim._findings))
    for place, finding in claim._findings:
        gap, below, above = _by_step(finding)
        trial = finding.trial
        colour = GREY if place % 8 == 7 else figures.colour(place % 8)
        if by_step:
            f_c = trial.f_c
            label = None if place in labelled else f"{letter(place)}: α = {trial.medium.alpha:.2g}"
            axes.fill_between(f_c, gap - below, gap + above, color=colour, alpha=shade, linewidth=0)
            style = ("-", "--", ":")[place // 8 % 3]
            axes.plot(f_c, gap, style, color=colour, linewidth=0.9, label=label)
        else:
            axes.errorbar([letter(place)], gap, [below, above], fmt="o", color=colour)
        labelled.add(place)
    axes.axhline(0, color=BLACK, linewidth=0.7)
    share = claim.worst.name in QUANTITIES and QUANTITIES[claim.worst.name].kind == "share"
    axes.set(xlabel=F_C if by_step else "medium", ylabel="gap" if share else "scaled gap")
    shown = textwrap.shorten(claim.read_as, width, placeholder=" …")
    title = f"{claim._label}: {claim.verdict}\n{shown}"
    axes.set_title(figures.literal(title), loc="left", fontsize=8)


def _by_step(finding: Finding) -> list[Any]:
    """The gap and its margins at each step's worst bin, in the units of the tolerance."""
    gap = finding.gap
    with np.errstate(invalid="ignore"):
        parts = [gap.left - gap.right, gap.below, gap.above]
        worst = np.nan_to_num(abs(gap.deviation), nan=-1).argmax(axis=1)[:, None]
        scaled = [np.take_along_axis(part / gap.unit, worst, axis=1)[:, 0] for part in parts]
    return [np.where(np.isfinite(part), part, np.nan) for part in scaled]


def _columns(result: CheckResult) -> dict[str, Any]:
    """A row for each cell of each trial."""
    blocks = []
    has_values = any(f.trial.claim.listed for claim in result.claims for _, f in claim._findings)
    for claim in result.claims:
        for place, finding in claim._findings:
            gap, trial = finding.gap, finding.trial
            rows, bins = gap.left.shape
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
            blocks.append({k: np.broadcast_to(v, (rows, bins)).ravel() for k, v in block.items()})
    names = blocks[0] if blocks else ()
    return {name: np.concatenate([block[name] for block in blocks]) for name in names}
