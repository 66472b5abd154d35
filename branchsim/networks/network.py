"""An extracted pore network: throats and the pore bodies between them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from branchsim._errors import InputError
from branchsim._types import FloatArray, IntArray
from branchsim.networks.graph import INLET, Graph

INLET_END, OUTLET_END = -1, 0
MAX_THROATS = MAX_PORES = 2_000_000


def check_counts(what: str, pores: int, throats: int) -> None:
    if pores > MAX_PORES or throats > MAX_THROATS:
        raise InputError(
            f"{what} has {pores:,} pores and {throats:,} throats, past the limit of "
            f"{MAX_PORES:,} pores and {MAX_THROATS:,} throats. Give a smaller sample."
        )


@dataclass(frozen=True, eq=False)
class Network:
    """A pore network as ``read_network`` gives it.

    Radii are in m and volumes in m³. A pore with neither radius nor volume is a mere junction.
    """

    name: str
    """What reports call it."""
    ends: IntArray
    """The two ends of each throat: a pore, counted from 1, or −1 (inlet), or 0 (outlet)."""
    throat_radius: FloatArray
    """The radius of each throat, in m."""
    throat_volume: FloatArray
    """The volume of each throat, in m³."""
    pore_radius: FloatArray
    """The radius of each pore, in m, or 0 if it has none."""
    pore_volume: FloatArray
    """The volume of each pore, in m³."""
    path: Path | None = None
    """Where it was read from."""
    notes: tuple[str, ...] = ()
    """What was assumed or skipped in reading it."""

    def __post_init__(self) -> None:
        if not (self.ends == INLET_END).any():
            raise InputError(
                f"{self.path or self.name} has no inlet, so nothing can invade it.\n"
                "Give at least one throat an end there: -1 in Statoil files, 'inlet' in a list of "
                "throats or a graph, and an inlet pore in an OpenPNM network."
            )
        if not 0 < self.volume < np.inf:
            raise InputError(
                f"{self.path or self.name} has a total volume of {self.volume:g}, so it has no "
                "saturation.\nGive its throats or its pores their volumes."
            )
        if not self.throat_radius.any():
            raise InputError(
                f"{self.path or self.name} gives every throat the radius 0, so none can fill.\n"
                "Check that the radii were saved with enough digits."
            )

    def __repr__(self) -> str:
        return f"<Network {self.name}: {self.pores:,} pores, {self.throats:,} throats>"

    @property
    def pores(self) -> int:
        """The number of pores, without the inlet and the outlet."""
        return len(self.pore_radius)

    @property
    def throats(self) -> int:
        """The number of throats."""
        return len(self.ends)

    @property
    def volume(self) -> float:
        """The volume of all pores and throats, in m³."""
        with np.errstate(over="ignore"):
            return float(self.throat_volume.sum() + self.pore_volume.sum())

    @property
    def unsized_pores(self) -> int:
        """The number of pores that have a volume and no radius."""
        return int(np.count_nonzero((self.pore_radius == 0) & (self.pore_volume > 0)))

    def graph(self) -> Graph:
        """The network as a graph in which pore p is vertex p.

        The outlet passes nothing on, so each of its throats becomes a loop at its other end. A
        throat with both ends at the outlet loops on a last vertex that nothing else touches.
        """
        ends = np.where(self.ends == OUTLET_END, self.ends[:, ::-1], self.ends)
        ends[ends == OUTLET_END] = self.pores + 1
        ends[ends == INLET_END] = INLET
        return Graph(self.pores + 2, ends)

    def elements(self) -> tuple[FloatArray, FloatArray]:
        """The radius and the volume of each element of ``graph()``. Junctions have radius NaN.

        A body with a volume and no radius takes that of its widest throat.
        """
        widest = np.zeros(self.pores + 2)  # the inlet's -1 is the last place
        np.maximum.at(widest, self.ends, self.throat_radius[:, None])
        assumed = np.where(self.pore_volume > 0, widest[1:-1], np.nan)
        radius = np.where(self.pore_radius > 0, self.pore_radius, assumed)
        radius, volume = np.pad(radius, 1, constant_values=np.nan), np.pad(self.pore_volume, 1)
        return np.append(self.throat_radius, radius), np.append(self.throat_volume, volume)
