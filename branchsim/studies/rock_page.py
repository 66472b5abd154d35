"""The page of ``network``."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from branchsim.networks.network import Network
from branchsim.networks.statoil import PARTS, statoil_text
from branchsim.pages import Page, Panel, Plot, Table, panels, series, setups
from branchsim.pages.digits import formatted
from branchsim.pages.labels import valued
from branchsim.pages.plots import BLUE, F_C, GREY, S_N, VERMILION, colour
from branchsim.reading.units import fitting_unit, shown, spelt, unit_factor
from branchsim.studies.rock import NetworkResult

_ROWS, _PROFILES = 15, 6
_LEGS = (("drainage", BLUE, ""), ("imbibition", VERMILION, "_imbibition"))
_COPY = "saved-graph"


class _Copy(Mapping[str, str]):
    """A network as Statoil files. They take long to spell out, and only a folder wants them."""

    def __init__(self, sample: Network) -> None:
        self._text = cache(partial(statoil_text, sample))
        self._parts = {f"{_COPY}_{part}.dat": part for part in PARTS}

    def __getitem__(self, name: str) -> str:
        return self._text()[self._parts[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


def page(result: NetworkResult) -> Page:
    sample = result.network
    radii = ",".join(spelt(r, "length") for r in result.r_c) if result._radii_given else None
    return Page(
        title=f"Pore network: {sample.name}",
        headline=_headline(result),
        setup=[
            f"{sample.pores:,} pores and {sample.throats:,} throats hold {sample.volume:.4g} m³.",
            f"Scanning: {setups.schedule_words(result.schedule)}.",
        ],
        notes=[_unreachable(result), *result.notes],
        tables=[*_loop_tables(result), _scanning_table(result)],
        plots=lambda: _plots(result),
        curves=lambda: series.stacked(_blocks(result)),
        study={
            "network": str(sample.path or f"{_COPY}_link1.dat"),
            "radii": radii,
            **setups.grid_flags(result.schedule, len(result.bin_edges) - 1),
        },
        attachments={} if sample.path else _Copy(sample),
    )


def _share(value: float) -> str:
    return formatted(value, ".4f")


def _headline(result: NetworkResult) -> str:
    geometric = f"α_geom = {result.alpha_geom:.3g}"
    if np.isnan(result.alpha_area):
        return f"α_area is undefined, and {geometric}."
    return (
        f"α_area = {result.alpha_area:.3g} (area {result.area:.3g}) and {geometric}. The tree "
        f"theory at α_area misses s_n by up to {result.largest_gap:.3f} in drainage (at F_c = "
        f"{result.largest_gap_f_c:.2f}), {result.largest_gap_imbibition:.3f} in imbibition and "
        f"{result.scanning.largest_gap:.3f} along the scanning schedule."
    )


def _unreachable(result: NetworkResult) -> str:
    if not (result.unreachable_pores or result.unreachable_throats):
        return "Every pore and throat can be reached from the inlet."
    pores, throats = result.unreachable_pores, result.unreachable_throats
    return (
        f"Unreachable from the inlet: {pores:,} pore{'s' * (pores != 1)} and {throats:,} "
        f"throat{'s' * (throats != 1)}, holding {result.unreachable_volume:.3g} m³, or "
        f"{100 * result.unreachable_share:.3g}% of the volume."
    )


def _loop_tables(result: NetworkResult) -> list[Table]:
    names = ["r_c", "F_c", "s_n, drainage", "tree theory", "s_n, imbibition", "tree theory"]
    shares = (
        result.f_c, result.s_n, result.s_n_tree, result.s_n_imbibition, result.s_n_tree_imbibition
    )  # fmt: skip
    rows = [
        [shown(r_c, "length"), *map(_share, row)]
        for r_c, *row in zip(result.r_c, *shares, strict=True)
    ]
    if result._radii_given or len(rows) <= _ROWS:
        return [Table("Main loop", names, rows)]
    few = [rows[i] for i in np.linspace(0, len(rows) - 1, _ROWS).round().astype(int)]
    return [
        Table(f"Main loop, at {_ROWS} of the {len(rows)} radii", names, few, in_html=False),
        Table("Main loop", names, rows, in_terminal=False),
    ]


def _scanning_table(result: NetworkResult) -> Table:
    scan = result.scanning
    rows = [
        [_share(scan.f_c[i]), shown(scan.r_c[i], "length"), *map(_share, (scan.s_n[i], tree))]
        for i, tree in zip(scan.turn_index, scan.s_n_tree[scan.turn_index], strict=True)
    ]
    return Table("Scanning, at the turning points", ["F_c", "r_c", "s_n", "tree theory"], rows)


def _blocks(result: NetworkResult) -> Iterator[dict[str, Any]]:
    """The columns of ``curves.csv`` for each of the three curves."""
    for name, source, suffix in (
        ("drainage", result, ""),
        ("imbibition", result, "_imbibition"),
        ("scanning", result.scanning, ""),
    ):
        s_n, s_n_tree, psi_n = (getattr(source, n + suffix) for n in ("s_n", "s_n_tree", "psi_n"))
        block = {
            "curve": name,
            "r_c": source.r_c,
            "f_c": source.f_c,
            "s_n": s_n,
            "s_n_tree": s_n_tree,
        }
        yield block | {f"psi_n_{k}": column for k, column in enumerate(psi_n.T, 1)}


def _plots(result: NetworkResult) -> Iterator[Plot]:
    caption = (
        "Drainage, and the imbibition that follows it, against the capillary radius (left) "
        "and against F_c (right). Dashed lines are the tree theory at α_area. Points are "
        "the radii in the table."
    )
    yield Plot("network", caption, _main_loop(result), "shared", grid={"sharey": True})
    caption = (
        "(a) Scanning curves, with the exact law of trees at α_area dashed. (b) ψ_n "
        "by volume-weighted size in primary drainage. It is above 0 below F_c wherever a "
        "pore is narrower than the throat that fills it."
    )
    yield Plot("scanning", caption, [_scanning(result), _profiles(result)], "above", height=3)


def _main_loop(result: NetworkResult) -> list[Panel]:
    loop = result.main_loop
    unit = fitting_unit(float(np.median(loop.r_c[:-1])), "length")
    scale = unit_factor(unit, "length", "")
    by_radius = Panel(f"$r_c$ ({unit})", S_N, xscale="log", ylim=(-0.02, 1.02))
    by_share = Panel(F_C, xlim=(0, 1))
    stairs = partial(by_radius.line, loop.r_c / scale, drawstyle="steps-pre")
    for name, tint, suffix in _LEGS:
        for line in (stairs, partial(by_share.line, loop.f_c)):
            line(getattr(loop, f"s_n{suffix}"), color=tint, label=name)
            line(getattr(loop, f"s_n_tree{suffix}"), "--", color=tint, lw=0.9)
        along = slice(None, None, 1 if suffix else -1)  # the radii are listed as they rise
        for panel, x in ((by_radius, loop.r_c / scale), (by_share, loop.f_c)):
            panel.arrows(x[along], getattr(loop, f"s_n{suffix}")[along], tint)
        by_radius.line(result.r_c / scale, getattr(result, f"s_n{suffix}"), "o", color=tint, ms=2.5)
    stairs(1 - loop.f_c, ":", color=GREY, label="capillary bundle")
    by_share.bundle()
    if not np.isnan(result.alpha_area):
        label = f"trees, {valued('α', result.alpha_area, '.3g')}"
        by_radius.line([], "--", color=GREY, lw=0.9, label=label)
        at = np.searchsorted(loop.f_c, result.largest_gap_f_c)
        label = f"largest gap in drainage, {result.largest_gap:.3f}"
        by_share.line([loop.f_c[at]] * 2, [loop.s_n[at], loop.s_n_tree[at]], "k_-", label=label)
    return [by_radius, by_share]


def _scanning(result: NetworkResult) -> Panel:
    scan, panel = result.scanning, Panel(F_C, S_N, xlim=(0, 1), ylim=(-0.02, 1.02))
    for leg, (first, last) in enumerate(pairwise(scan.turn_index)):
        steps = slice(first, last + 1)
        label = f"leg {leg + 1}" if len(scan.turn_index) <= 8 else None
        panel.line(scan.f_c[steps], scan.s_n[steps], color=colour(leg), label=label)
        if label:
            panel.arrows(scan.f_c[steps], scan.s_n[steps], colour(leg))
        panel.line(scan.f_c[steps], scan.s_n_tree[steps], "--", color=colour(leg), lw=0.8)
    return panel


def _profiles(result: NetworkResult) -> Panel:
    """ψ_n at every radius, or at those whose saturations lie nearest to an even spread."""
    panel = panels.by_size(title=f"$r_c$ ({F_C})")
    targets = np.linspace(0, 1, _PROFILES + 2)[1:-1]
    rows = np.unique(abs(result.s_n - targets[:, None]).argmin(axis=1))
    for index, row in enumerate(range(len(result.r_c)) if len(result.r_c) <= _PROFILES else rows):
        label = f"{shown(result.r_c[row], 'length')} ({result.f_c[row]:.2f})"
        panel.stairs(result.psi_n[row], result.bin_edges, color=colour(index), label=label, lw=1.2)
    return panel
