"""The page of ``theory``."""

from collections.abc import Iterator
from typing import Any

from branchsim.pages import Page, Panel, Plot, panels, series, setups
from branchsim.pages.plots import ALPHA, BLUE, F_C, GREY, S_N, VERMILION
from branchsim.pages.tables import turning_point_tables
from branchsim.reading.function_flags import placeholder
from branchsim.theory.fine import fine_curves
from branchsim.theory.interface import where_unsolved
from branchsim.theory.laws import Law
from branchsim.theory.prediction import Prediction
from branchsim.theory.size_dependence import SizeDependence


def page(law: Prediction) -> Page:
    bins = len(law.bin_edges) - 1
    flags, files = setups.study_flags(law.medium, law.schedule, bins)
    headline = f"α = {law.alpha:.6g} and q = {law.q:.6g}."
    if law.loop_area is not None:
        headline += f" The primary loop has the area H = {law.loop_area:.6g}."
    notes = size_notes(law.size_dependence)
    if not law._known.all():
        notes.append(f"No law is known for rule {law.rule} {where_unsolved(law.medium)}.")
    return Page(
        title=f"What {law._law.label} says",
        headline=headline,
        setup=setups.setup_lines(law.medium, law.schedule, bins, f"; rule {law.rule}", law.params),
        notes=notes,
        tables=turning_point_tables(law),
        plots=lambda: _plots(law),
        curves=lambda: series.step_columns({"": law}),
        study=flags
        | setups.function_flags(law.rule)
        | law_flags(law._law)
        | setups.param_flag(law.params),
        attachments=files,
    )


def _plots(law: Prediction) -> Iterator[Plot]:
    loop = Panel(F_C, S_N)
    loop.line(law.f_c, law.s_n, "o-", color=BLUE, markevery=law.turn_index.tolist(), label="law")
    if law.trapped_n is not None:
        loop.line(law.f_c, law.trapped_n, color=VERMILION, linewidth=0.8, label="trapped")
    loop.arrows(law.f_c, law.s_n, BLUE)
    loop.bundle()
    profiles = [] if law.psi_n is None else [panels.profiles(law, law.psi_n, points=False)]
    caption = "s_n along the schedule, and ψ_n averaged over each bin."
    yield Plot("theory", caption, [loop, *profiles], "above")
    yield from pressure_plots(law, law)
    yield from size_plots(law)


def pressure_plots(run: Any, law: Prediction, name: str = "law") -> Iterator[Plot]:
    """The law against pressure, if there is a PSD. ``run`` is the trees, or else the law again."""
    if law.medium.psd:
        fine = fine_curves(law._law, law.medium, law.rule, law.f_c, law.s_n)
        yield from panels.pressure_plots(run, fine, name)


def size_plots(law: Prediction) -> Iterator[Plot]:
    """α(F), for a medium that is not the paper's."""
    if sizes := law.size_dependence:
        panel = Panel("$F$", ALPHA, xlim=(0, 1), ylim=(0, 1))
        panel.line(sizes.f, sizes.alpha_of_f, label=r"$\alpha(F)$")
        panel.add("axhline", law.alpha, color=GREY, ls=":", label="its integral")
        panel.add("axhline", sizes.best_alpha, color=VERMILION, ls="--", label="best constant")
        caption = (
            "Accessivity by pore size, and the constant α that best mimics it on this schedule."
        )
        yield Plot("accessivity", caption, [panel])


def size_notes(sizes: SizeDependence | None) -> list[str]:
    """How far a medium is from any with a constant α, in words."""
    if sizes is None:
        return []
    low, high = sizes.alpha_of_f.min(), sizes.alpha_of_f.max()
    spread = f"α(F) runs from {low:.3g} to {high:.3g}. " if high > low else ""
    best = (
        f"The best constant α is {sizes.best_alpha:.4g}, and misses s_n by up to "
        f"{sizes.best_alpha_error:.2g}."
    )
    table = f" Tabulating the medium changes s_n and ψ_n by at most {sizes.tabulation_error:.1g}."
    return [spread + best + (table if sizes.tabulation_error or spread else "")]


def law_flags(law: Law) -> dict[str, Any]:
    """The flag that names a law in a study."""
    return {law.flag: law.spec or law.name} if law.flag else {"law": placeholder(law.name)}
