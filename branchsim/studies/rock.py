"""How accessible a pore network is, and how far the tree theory holds in it."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar

import numpy as np

from branchsim._errors import InputError, warn
from branchsim._result import Result
from branchsim._types import FloatArray, IntArray
from branchsim.model.schedule import MAX_CELLS, MAX_STEPS, PAPER_CYCLE, Schedule, bin_edges
from branchsim.networks.network import Network
from branchsim.networks.ranked import RankedNetwork
from branchsim.networks.sources import NetworkLike, Pores, read_network
from branchsim.pages import Page
from branchsim.reading.units import positive, quantities, shown
from branchsim.theory.primary import alpha_from_area, drainage_s_n, imbibition_s_n
from branchsim.theory.scanning import exact_s_n

DEFAULT_RADII = 60


@dataclass(frozen=True, eq=False, repr=False)
class MainLoop:
    """Drainage and then imbibition at every distinct radius, with the tree theory at α_area."""

    r_c: FloatArray
    """The capillary radius in m, rising. The last is infinite."""
    f_c: FloatArray
    """F at each radius."""
    s_n: FloatArray
    """The saturation in primary drainage."""
    s_n_imbibition: FloatArray
    """The saturation in the imbibition that follows full drainage."""
    s_n_tree: FloatArray
    """The tree theory's drainage curve."""
    s_n_tree_imbibition: FloatArray
    """The tree theory's imbibition curve."""


@dataclass(frozen=True, eq=False, repr=False)
class Scanning:
    """The network along a schedule of F_c, with the exact law of trees at α_area."""

    f_c: FloatArray
    """F_c at each step, the start included."""
    r_c: FloatArray
    """The smallest radius that favours n at each step, in m."""
    turn_index: IntArray
    """The places of the turning points in ``f_c``."""
    s_n: FloatArray
    """The saturation at each step."""
    psi_n: FloatArray
    """ψ_n by step and bin."""
    s_n_tree: FloatArray
    """The saturation by the exact law of trees."""
    largest_gap: float
    """The greatest distance between ``s_n`` and ``s_n_tree``."""


@dataclass(frozen=True, eq=False, repr=False)
class NetworkResult(Result):
    """A network's curves and accessivity. Arrays follow ``r_c``, and NaN means undefined."""

    _kind: ClassVar[str] = "network"

    network: Network
    """The network as it was read."""
    alpha_geom: float
    """The share of throats that touch the inlet."""
    alpha_area: float
    """The accessivity of the tree medium that has the same ``area``."""
    area: float
    """The area between primary drainage and the capillary bundle's s_n = 1 − F_c."""
    largest_gap: float
    """The tree theory's greatest error in s_n, over the whole of primary drainage."""
    largest_gap_f_c: float = field(repr=False)
    """The F_c at which that error lies."""
    largest_gap_imbibition: float = field(repr=False)
    """The tree theory's greatest error in s_n in imbibition."""
    loop_area: float = field(repr=False)
    """The area between drainage and imbibition, against F_c."""
    unreachable_pores: int = field(repr=False)
    """The number of pores with no path to the inlet."""
    unreachable_throats: int = field(repr=False)
    """The number of throats with no path to the inlet."""
    unreachable_volume: float = field(repr=False)
    """The volume of those pores and throats, in m³."""
    unreachable_share: float = field(repr=False)
    """That volume as a share of the whole."""
    r_c: FloatArray = field(repr=False)
    """The capillary radii, in m."""
    f_c: FloatArray = field(repr=False)
    """F at each radius."""
    s_n: FloatArray = field(repr=False)
    """The saturation in primary drainage."""
    s_n_imbibition: FloatArray = field(repr=False)
    """The saturation in the imbibition that follows full drainage."""
    s_n_tree: FloatArray = field(repr=False)
    """The tree theory's drainage curve at ``alpha_area``."""
    s_n_tree_imbibition: FloatArray = field(repr=False)
    """The tree theory's imbibition curve at ``alpha_area``."""
    bin_edges: FloatArray = field(repr=False)
    """The edges of the bins of F."""
    psi_n: FloatArray = field(repr=False)
    """ψ_n in primary drainage, by radius and bin."""
    psi_n_imbibition: FloatArray = field(repr=False)
    """ψ_n in imbibition, by radius and bin."""
    scanning: Scanning = field(repr=False)
    """The scanning curves."""
    main_loop: MainLoop = field(repr=False)
    """Both curves at every distinct radius of the network."""
    schedule: Schedule = field(repr=False)
    """The schedule of the scanning curves."""
    notes: tuple[str, ...] = field(repr=False)
    """What was assumed or skipped, and why a value is undefined."""
    _radii_given: bool = field(repr=False)

    def __repr__(self) -> str:
        alphas = f"α_geom = {self.alpha_geom:.3g}, α_area = {self.alpha_area:.3g}"
        return f"<NetworkResult of {self.network.name}: {alphas}>"

    def _page(self) -> Page:
        from branchsim.studies.rock_page import page

        return page(self)

    def _fields(self) -> dict[str, Any]:
        sample = self.network
        head = {name: getattr(sample, name) for name in ("name", "pores", "throats", "volume")}
        unlisted = ("network", "main_loop", "schedule", "_radii_given")
        listed = {name: value for name, value in vars(self).items() if name not in unlisted}
        return head | listed | {"scanning": asdict(self.scanning)}


def network(
    source: NetworkLike,
    radii: Iterable[float | str] | float | str | None = None,
    *,
    turns: Iterable[float | str] | str | None = None,
    steps: int = 240,
    bins: int = 20,
    inlets: Pores = None,
    outlets: Pores = None,
    voxel_size: float | str | None = None,
    throat_diameter: str | None = None,
    pore_diameter: str | None = None,
) -> NetworkResult:
    """Drain and refill a pore network, and set the tree theory beside it.

    ``read_network`` explains ``inlets`` and the arguments after it.

    Args:
        source: A path, a NetworkX graph, an OpenPNM network or PoreSpy's dictionary. The last two
            need ``inlets``, such as ``"left"``.
        radii: The values of r_c at which to report the main loop, in any order, in m or as text
            such as ``"80um,60um"``. By default they span the network's own radii.
        turns: The turning points of the scanning curves, by default inside the main loop.
        steps: The steps per unit of F_c along them.
        bins: The number of equal bins of F, over which ψ_n is averaged.

    Examples:
        >>> network("examples/synthetic-throats.csv", radii="40um,20um").s_n.shape
        (2,)
    """
    schedule = Schedule((1, 0) if turns is None else turns, steps)
    edges = bin_edges(bins, schedule)
    chosen = None if radii is None else _radii(radii, len(edges) - 1)
    sample = read_network(
        source,
        inlets=inlets,
        outlets=outlets,
        voxel_size=voxel_size,
        throat_diameter=throat_diameter,
        pore_diameter=pore_diameter,
    )
    ranked = RankedNetwork(sample)
    r_c = _default_radii(ranked.radii, len(edges) - 1) if chosen is None else chosen
    if r_c.min() > ranked.radii[-1] or r_c.max() > 1_000 * ranked.radii[-1]:
        warn(
            f"--radii has {shown(r_c.max(), 'length')}, but the network's largest radius is "
            f"{shown(ranked.radii[-1], 'length')}, so nothing drains there. A bare number is in "
            "metres: add the unit to each, as in 80um,60um."
        )

    f, (drained, refilled) = ranked.f, ranked.main_loop()
    area = round(float(np.trapezoid(1 - f - drained, f)), 14) + 0.0
    alpha, notes = _alpha_area(area)
    if np.isnan(alpha):
        tree = tree_back = np.full(len(f), np.nan)
    else:
        tree, tree_back = drainage_s_n(alpha, f), imbibition_s_n(alpha, f)
    gap = abs(drained - tree)
    if turns is None:
        schedule = Schedule(_default_turns(f, drained, refilled), steps)
        edges = bin_edges(bins, schedule)

    cuts = ranked.cut_at_radius(r_c)
    rising, place = np.unique(cuts, return_inverse=True)
    _, psi_n = ranked.follow(np.concatenate([rising[::-1], [0], rising]), edges)
    throats, pores, share = ranked.unreachable()
    return NetworkResult(
        network=sample,
        alpha_geom=ranked.graph.inlet_share,
        alpha_area=alpha,
        area=area,
        largest_gap=float(gap.max()),
        largest_gap_f_c=np.nan if np.isnan(alpha) else float(f[gap.argmax()]),
        largest_gap_imbibition=float(abs(refilled - tree_back).max()),
        loop_area=float(np.trapezoid(refilled - drained, f)),
        unreachable_pores=pores,
        unreachable_throats=throats,
        unreachable_volume=share * sample.volume,
        unreachable_share=share,
        r_c=r_c,
        f_c=f[cuts],
        s_n=drained[cuts],
        s_n_imbibition=refilled[cuts],
        s_n_tree=tree[cuts],
        s_n_tree_imbibition=tree_back[cuts],
        bin_edges=edges,
        psi_n=psi_n[len(rising) - 1 - place],
        psi_n_imbibition=psi_n[len(rising) + 1 + place],
        scanning=_scanning(ranked, schedule, edges, alpha),
        main_loop=MainLoop(
            ranked.radius_at_cut(np.arange(len(f))), f, drained, refilled, tree, tree_back
        ),
        schedule=schedule,
        notes=(*notes, *_unsized(sample), *sample.notes),
        _radii_given=chosen is not None,
    )


def _scanning(
    ranked: RankedNetwork, schedule: Schedule, edges: FloatArray, alpha: float
) -> Scanning:
    f_c = schedule.f_c
    cuts = ranked.cut_at_share(f_c)
    s_n, psi_n = ranked.follow(cuts, edges, all_n=f_c[0] == 0)
    tree = np.full(len(f_c), np.nan) if np.isnan(alpha) else exact_s_n(alpha, f_c)
    gap = float(abs(s_n - tree).max())
    return Scanning(f_c, ranked.radius_at_cut(cuts), schedule.turn_index, s_n, psi_n, tree, gap)


def _alpha_area(area: float) -> tuple[float, tuple[str, ...]]:
    if 0 <= area < 1 / 2:
        return alpha_from_area(2 * area), ()
    reason = (
        "the network drains ahead of a capillary bundle, because pores are narrower than the "
        "throats that fill them"
        if area < 0
        else "the inlet reaches none of the volume"
    )
    return np.nan, (f"α_area is undefined, since no tree medium has area {area:.3g}: {reason}.",)


def _unsized(sample: Network) -> list[str]:
    count = sample.unsized_pores
    note = f"Pores with a volume and no radius ({count:,}) take the radius of their widest throat."
    return [note] if count else []


def _radii(radii: Any, bins: int) -> FloatArray:
    given = quantities(radii, "--radii")
    limit = min(MAX_STEPS, MAX_CELLS // bins)
    if not 0 < len(given) <= limit:
        raise InputError(
            f"--radii has {len(given):,} values, but with {bins:,} bins it takes 1 to {limit:,}.\n"
            "List the radii to report, as in 80um,60um,50um."
        )
    return np.array([positive(item, "length", "--radii") for item in given])


def _default_radii(own: FloatArray, bins: int) -> FloatArray:
    """Equal steps in log r, from just above the largest radius to the smallest."""
    count = max(2, min(DEFAULT_RADII, MAX_CELLS // bins))
    return np.geomspace(1.05 * own[-1], own[own > 0][0], count)


def _default_turns(f: FloatArray, drained: FloatArray, refilled: FloatArray) -> list[float]:
    """The paper's cycle, moved to where the main loop has the saturations of a bundle.

    As it stands, that cycle stops short of the pressure at which a rock begins to drain.
    """
    turns = [1.0]
    for leg, turn in enumerate(PAPER_CYCLE[1:]):
        s_n = (1 - turn) * drained[0]
        if leg % 2 == 0:
            turns.append(math.floor(1000 * f[drained >= s_n][-1]) / 1000)
        else:
            turns.append(math.ceil(1000 * f[refilled <= s_n + 1e-9][0]) / 1000)
    return turns if min(turns) < 1 else list(PAPER_CYCLE)  # the network may never drain
