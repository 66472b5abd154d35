"""A network under OpenPNM's names, which PoreSpy's dictionaries share. Neither is imported.

Keys are ``pore.NAME`` and ``throat.NAME``, with a value for each pore or throat. ``throat.conns``
has the two pores of each throat, counted from 0, and a label is an array of booleans.
"""

from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

from branchsim._errors import InputError, brief, warn
from branchsim._naming import worded
from branchsim._types import BoolArray, FloatArray, IntArray
from branchsim.networks.network import INLET_END, OUTLET_END, Network, check_counts
from branchsim.reading.numbers import suggestion
from branchsim.reading.units import positive, shown

_CONNS = "throat.conns"
_SIZES = ("diameter", "radius", "inscribed_diameter", "inscribed_radius")
"""The keys of sizes, best first. A meniscus feels the largest sphere that fits: the inscribed one.
"""
_LARGEST_RADIUS = 0.01
"""No network of capillaries has a larger median radius in metres, nor a smaller one in voxels."""


def read_openpnm(
    net: Mapping[str, Any],
    inlets: Any = None,
    outlets: Any = None,
    voxel_size: float | str | None = None,
    throat_diameter: str | None = None,
    pore_diameter: str | None = None,
) -> Network:
    arrays = _Arrays(net)
    arrays.check_one_phase()
    inlet = arrays.pores(arrays.own_inlets() if inlets is None else inlets, "--inlets")
    if not inlet.any():
        raise InputError(f"--inlets picks no pore, so nothing can invade.\n{arrays.how_to_pick()}")
    inside = ~(inlet | arrays.pores([] if outlets is None else outlets, "--outlets"))

    throat_key = arrays.size_key("throat", throat_diameter)
    pore_key = arrays.size_key("pore", pore_diameter)
    if throat_key is None:
        raise InputError(
            "the network has no throat.diameter, nor any other diameter or radius of its throats.\n"
            "Add its geometry, or name the key that holds the diameters with --throat-diameter."
        )
    throat_radius = arrays.radii(throat_key)
    pore_radius = arrays.radii(pore_key, inside) if pore_key else np.zeros(inside.sum())
    if np.asarray(net[throat_key]).dtype == np.float32:
        pore_radius = _tied(pore_radius, throat_radius)
    scale = arrays.metres(voxel_size, float(np.median(throat_radius)))
    throat_volume, pore_volume = arrays.volumes(inside, throat_radius, scale)
    if outlets is None:
        arrays.mind_the_padding(inside, pore_volume, throat_volume.sum())

    number = np.where(inside, np.cumsum(inside), np.where(inlet, INLET_END, OUTLET_END))
    outside = f"{inlet.sum():,} inlet"
    if outlets is not None:
        outside += f" and {(~inside & ~inlet).sum():,} outlet"
    taken = (
        f"Read sizes from {' and '.join(filter(None, (throat_key, pore_key)))}. The volume of the "
        f"{outside} pores is left out."
    )
    sample = Network(
        str(getattr(net, "name", "") or "the network"),
        number[arrays.conns],
        throat_radius * scale,
        throat_volume,
        pore_radius * scale,
        pore_volume,
        notes=tuple(map(worded, (*arrays.assumed, taken))),
    )
    for note in arrays.assumed:
        warn(note)
    return sample


class _Arrays:
    """The user's arrays, checked as they are taken, and what had to be ``assumed`` about them."""

    def __init__(self, net: Mapping[str, Any]) -> None:
        self._net, self._keys = net, [key for key in net if isinstance(key, str)]
        self.assumed: list[str] = []
        if _CONNS not in self._keys:
            raise InputError(
                f"the dictionary has no '{_CONNS}', so it is not a network; its keys are "
                f"{brief(', '.join(self._keys), 200) or 'none'}.\n"
                "Give an OpenPNM network, or the one that PoreSpy extracts."
            )
        conns = self._numbers(_CONNS)
        if conns.ndim != 2 or conns.shape[1] != 2 or not len(conns):
            raise InputError(
                f"{_CONNS} has the shape {conns.shape}.\n"
                "Give one row for each throat, with the indices of its two pores."
            )
        by_pore = ["pore.coords", "pore.volume", *(k for k in self._keys if k.startswith("pore."))]
        lengths = (np.shape(net[key])[:1] for key in by_pore if key in self._keys)
        last_joined = int(conns[np.isfinite(conns)].max(initial=0))
        (pores,) = next(filter(None, lengths), (last_joined + 1,))
        check_counts("the network", pores, len(conns))
        if (bad := ~_is_index(conns, pores)).any():
            raise InputError(
                f"{_CONNS} joins throat {bad.any(axis=1).argmax()} to pore {conns[bad][0]:g}, but "
                f"the network has {pores:,} pores.\nCount pores from 0 to {pores - 1}."
            )
        self.conns: IntArray = conns.astype(np.int64)
        self._count = {"pore": pores, "throat": len(conns)}

    def check_one_phase(self) -> None:
        if "pore.phase" in self._keys and (count := len(np.unique(self._net["pore.phase"]))) > 1:
            raise InputError(
                f"pore.phase has {count} values, so some of these pores may be grains of solid.\n"
                "Extract the pore space alone, or trim the other phases. If every phase is pore "
                "space, delete 'pore.phase'."
            )

    def pores(self, which: Any, flag: str) -> BoolArray:
        """The pores that labels, indices or a mask pick."""
        count = self._count["pore"]
        given = np.ravel(list(which) if isinstance(which, Set | Iterator) else which)
        if given.dtype.kind == "U":
            masks = [self._label(str(name), flag) for name in given]
            return np.asarray(np.any(masks, axis=0))
        if len(given) == count and _is_mask(given):
            return given.astype(bool)
        if given.dtype.kind not in "iuf":
            cause = f"has {len(given):,} booleans" if given.dtype == bool else f"is {brief(which)}"
        elif (bad := ~_is_index(given, count)).any():
            cause = f"has the index {given[bad][0]:g}"
        else:
            return np.isin(np.arange(count), given)
        raise InputError(
            f"{flag} {cause}, but the network has {count:,} pores, counted from 0.\n"
            f"{self.how_to_pick()}"
        )

    def own_inlets(self) -> str:
        for name in ("inlets", "inlet"):
            if name in self._labels():
                self.assumed.append(f"Took the pores labelled '{name}' as --inlets.")
                return name
        raise InputError(
            f"the network does not say where the invasion starts: --inlets is missing.\n"
            f"{self.how_to_pick()}"
        )

    def how_to_pick(self) -> str:
        labels = ", ".join(name for name in self._labels() if name != "all")
        named = f", or a label: {brief(labels, 300)}" if labels else ""
        return f"Give the indices of pores, or a boolean for each pore{named}."

    def size_key(self, element: str, wanted: str | None) -> str | None:
        """The key of the diameters or radii to use, if there is any."""
        flag, start = f"--{element}-diameter", f"{element}."
        own = [key.removeprefix(start) for key in self._keys if key.startswith(start)]
        sizes = [name for name in (*_SIZES, *sorted(own)) if name.endswith(("diameter", "radius"))]
        sizes = [name for name in dict.fromkeys(sizes) if name in own]
        if wanted is not None:
            name = str(wanted).removeprefix(start)
            for spelling in (name, f"{name}_diameter", f"{name}_radius"):
                if spelling in own:
                    return start + spelling
            choices = ", ".join(start + size for size in sizes)
            remedy = f"Name one of them: {choices}." if sizes else "Name one of them."
            raise InputError(
                f"{flag} '{brief(wanted)}' is not a key of the network's {element}s.\n{remedy}"
            )
        if len(sizes) > 1 and sizes[0] != "diameter":
            self.assumed.append(
                f"Took {start}{sizes[0]} as the size of {element}s. {flag} can choose "
                f"{' or '.join(sizes[1:])} instead."
            )
        return start + sizes[0] if sizes else None

    def radii(self, key: str, where: BoolArray | None = None) -> FloatArray:
        return self._measure(key, where) / (1 if key.endswith("radius") else 2)

    def metres(self, voxel_size: float | str | None, median: float) -> float:
        """The network's unit of length, given its median radius."""
        if voxel_size is None:
            if median > _LARGEST_RADIUS:
                self.assumed.append(
                    f"Lengths were taken as metres, but a median throat radius of {median:.3g} "
                    "suggests voxels. If so, give --voxel-size, such as '2.5um'. It scales radii "
                    "and volumes, and leaves the accessivities as they are."
                )
            return 1.0
        size, voxel = positive(voxel_size, "length", "--voxel-size"), self._voxel()
        if np.ptp(voxel) > 0:
            cause = "the network was extracted with voxels that are not cubes"
        elif median / voxel[0] < _LARGEST_RADIUS:
            cause = f"a median throat radius of {median:.3g} is in metres already, not in voxels"
        else:
            return size / float(voxel[0])
        raise InputError(
            f"--voxel-size {shown(size, 'length')} cannot be applied: {cause}.\nLeave it out."
        )

    def volumes(
        self, inside: BoolArray, radius: FloatArray, scale: float
    ) -> tuple[FloatArray, FloatArray]:
        """The volumes of the throats, and of the pores that are ``inside`` the sample, in m³."""
        voxel, cube = self._voxel(), scale**3
        flat = self._parameter("ndim", 3)[0] == 2
        pore = np.zeros(inside.sum())
        if key := self._first("pore.volume", "pore.region_volume"):
            pore = self._measure(key, inside)
        if "pore.region_volume" in self._keys and not flat:
            # With accuracy="high", PoreSpy leaves pore.volume in voxels, whatever their size.
            counted, one = self._measure("pore.region_volume", inside).sum(), voxel[0] ** 3
            if not 0.01 < one < 100 and counted / 3 < pore.sum() * one < 3 * counted:
                self.assumed.append("pore.volume is in voxels, unlike the rest, and was scaled.")
                pore = pore * one
        if "throat.volume" in self._keys:
            if key is None:
                self.assumed.append("There is no pore.volume, so the throats hold all the volume.")
            return self._measure("throat.volume") * cube, pore * cube
        if pore.any():
            throat, how = np.zeros(len(radius)), "the pores hold all the volume"
            if flat:  # PoreSpy's volumes are areas then
                pore, how = pore * voxel[0], f"{how}, in a layer one voxel thick"
        elif key := self._first("throat.length", "throat.actual_length"):
            throat = np.pi * radius**2 * self._measure(key)
            how = f"throats are cylinders of {key}, and pores hold nothing"
        else:
            throat, how = np.full(len(radius), 1 / cube), "each throat counts as 1, and pores as 0"
        self.assumed.append(f"There is no throat.volume, so {how}. Set it to change that.")
        return throat * cube, pore * cube

    def mind_the_padding(self, inside: BoolArray, volume: FloatArray, in_throats: float) -> None:
        """Warn of the pores with which PoreSpy pads an image, which are no part of the sample."""
        if "boundary" in self._labels():
            padding = volume[self._label("boundary", "")[inside]].sum()
            if padding > 0:
                self.assumed.append(
                    "Pores labelled 'boundary', other than the inlets, count as "
                    f"{100 * padding / (volume.sum() + in_throats):.2g}% of the volume. If they "
                    "only pad the image, give 'boundary' as --outlets to leave them out."
                )

    def _labels(self) -> list[str]:
        arrays = {key: np.asarray(self._net[key]) for key in self._keys if key.startswith("pore.")}
        return [key.removeprefix("pore.") for key, a in arrays.items() if a.dtype == bool]

    def _label(self, name: str, flag: str) -> BoolArray:
        name = name.removeprefix("pore.")
        mask = np.asarray(self._net[f"pore.{name}"] if f"pore.{name}" in self._keys else ())
        if mask.shape != (self._count["pore"],) or not _is_mask(mask):
            hint = suggestion(name, set(self._labels()) - {name})
            raise InputError(
                f"{flag} '{brief(name)}' is not a label of the network's pores.{hint}\n"
                f"{self.how_to_pick()}"
            )
        return mask.astype(bool)

    def _first(self, *keys: str) -> str | None:
        return next((key for key in keys if key in self._keys), None)

    def _voxel(self) -> FloatArray:
        """A voxel's sides in the network's own unit, which PoreSpy records."""
        return self._parameter("voxel_size", 1)

    def _parameter(self, name: str, default: float) -> FloatArray:
        try:  # OpenPNM answers for these keys without listing them
            return np.ravel(self._numbers(f"param.{name}"))
        except KeyError:
            return np.array([default], dtype=float)

    def _numbers(self, key: str) -> FloatArray:
        try:
            return np.asarray(self._net[key], dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"{key} is {brief(self._net[key])}, which is not an array of numbers. Give one."
            ) from None

    def _measure(self, key: str, where: BoolArray | None = None) -> FloatArray:
        """The lengths or volumes under a key, of only those elements that ``where`` picks."""
        element = key.partition(".")[0]
        values, count = self._numbers(key), self._count[element]
        if values.shape not in ((), (count,)):
            raise InputError(
                f"{key} has the shape {values.shape}, but the network has {count:,} {element}s.\n"
                f"Give one value for each {element}."
            )
        values = np.broadcast_to(values, count)
        wanted = np.ones(count, bool) if where is None else where
        if (bad := wanted & ~(np.isfinite(values) & (values >= 0))).any():
            raise InputError(
                f"{key} is negative or undefined for {bad.sum():,} of {count:,} {element}s: "
                f"{element} {bad.argmax()} has {values[bad][0]:g}.\nGive each a value from 0 up. "
                f"In OpenPNM, {element}s that were added later may need regenerate_models()."
            )
        return values[wanted]


def _tied(pores: FloatArray, throats: FloatArray) -> FloatArray:
    """Pore radii, made equal to those of throats where only single precision parts them.

    An image has few distinct radii, so ties hold much volume, and breaking them would move α_area.
    """
    known, slack = np.unique(throats), 2 * float(np.finfo(np.float32).eps)
    near = known[np.searchsorted(known, pores * (1 - slack)).clip(max=len(known) - 1)]
    return np.where(abs(near - pores) <= slack * pores, near, pores)


def _is_index(values: Any, count: int) -> BoolArray:
    return np.asarray((values >= 0) & (values < count) & (values == np.round(values)))


def _is_mask(values: Any) -> bool:
    """Whether the values are booleans, or too many zeros and ones to be distinct indices."""
    numeric = values.dtype.kind in "iuf" and len(values) > 2
    return bool(values.dtype == bool or (numeric and np.isin(values, (0, 1)).all()))
