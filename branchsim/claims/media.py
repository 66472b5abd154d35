"""The media on which claims are tried, chosen so that no coincidence can hide a slip."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from branchsim._errors import InputError
from branchsim.model.ell import as_ell
from branchsim.model.local import ell_at
from branchsim.model.medium import MAX_CORRELATION, Medium, with_params
from branchsim.model.params import Offered
from branchsim.model.profile import Context
from branchsim.theory.primary import mean_tree_volume


@dataclass(frozen=True)
class _Template:
    """A medium as it is when nothing is pinned."""

    rates: dict[int, float]
    ell: float
    shape: str
    """What multiplies ℓ, where it is to vary."""
    correlation: float


# No α is 1/2, no ℓ, q, ⟨c⟩ or rate is 1, and none of them is another. α and ℓ do not rise together,
# nor does either with the branching.
_TEMPLATES = (
    _Template({1: 0.7}, 0.11, "(0.2+1.8*F)", 0.8),
    _Template({1: 2.3}, 5.9, "(2-1.85*F)", -0.5),
    _Template({1: 0.83, 3: 0.37}, 1.55, "exp(2.9*F-1.7)", 0.35),
    _Template({1: 1.7, 3: 0.45}, 1.8, "(0.15+6*F*(1-F)**2)", 0.9),
    _Template({1: 0.31, 3: 0.05, 4: 0.045}, 1.4, "(2.6-5.3*F+3.1*F**2)", -0.75),
    _Template({1: 3.7, 4: 0.55, 5: 0.25}, 0.73, "(0.4+2.7*F**2)", 0.6),
    _Template({1: 9.4, 3: 1.3, 6: 0.6}, 0.08, "1/(0.3+1.9*F)", -0.2),
    _Template({1: 27, 3: 3.1, 4: 0.9, 7: 0.3}, 0.19, "(0.1+1.4*F**3+0.9*F)", 0.45),
)
# Dead ends and forks, in turn rising and falling with size. Dead ends prevail at every size.
_RATE_SHAPES = (("(0.8+1.5*F)", "(1.1-0.7*F)"), ("(2.1-1.3*F**2)", "(0.3+0.8*F)"))
_MOST_FORKS = 0.7  # for each dead end, if dead ends are to prevail under those shapes


@dataclass
class Media:
    """The families of media for one run. What the user has ``pinned`` is the same in all."""

    pinned: dict[str, Any]
    lab: dict[str, Any]
    """The PSD and the fluid, which an ℓ in terms of the radius needs."""
    params: Mapping[str, float] = field(default_factory=dict)
    """Values for any parameters in what is pinned."""
    _families: dict[frozenset[str], list[Medium]] = field(default_factory=dict)
    _extremes: dict[tuple[frozenset[str], int], Medium] = field(default_factory=dict)
    _others: dict[tuple[float, ...], "Media"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        offered = Offered(self.params)
        self.given = Medium(**self.pinned, **self.lab, params=offered)
        """Reads the user's tables and functions once, and refuses them before any work."""
        self._shape = as_ell(self.pinned.get("ell", 1.0), Context(self.given.psd, offered))

    @classmethod
    def only(cls, medium: Medium) -> "Media":
        """The media for a run that the user gave: its own medium, and no other."""
        pinned = {"rates": medium.rates, "ell": medium.ell, "correlation": medium.correlation}
        media = cls(pinned, {"psd": medium.psd, "fluid": medium.fluid})
        media.given = with_params(media.given, medium.params, {})  # its numbers no longer name them
        return media

    def at(self, values: Mapping[str, float]) -> "Media":
        """The media with these values for their parameters, of which none may be missing."""
        if missing := sorted(self.given.params.keys() - values.keys()):
            raise InputError(
                f"the medium has the parameter {missing[0]}, which has no value here.\n"
                f"Give it one with --param, or move the line 'for: {missing[0]} = …' further up."
            )
        own = {name: values[name] for name in self.given.params}
        if own == self.given.params:
            return self
        if (chosen := tuple(own.values())) not in self._others:
            self._others[chosen] = Media(self.pinned, self.lab, own)
        return self._others[chosen]

    def family(self, varying: frozenset[str]) -> list[Medium]:
        """The eight usual media, or fewer if what is pinned makes some of them equal.

        ``varying`` names which of ``ell``, ``rates`` and ``correlation`` must vary.
        """
        if varying not in self._families:
            made = (self._medium(one, place, varying) for place, one in enumerate(_TEMPLATES))
            self._families[varying] = list(dict.fromkeys(made))
        return self._families[varying]

    def extreme(self, varying: frozenset[str], place: int) -> Medium:
        """One of an endless row of media, most of them close to an end of some range."""
        if (varying, place) not in self._extremes:
            template = _extreme_template(place, _MOST_FORKS if "rates" in varying else 0.98)
            self._extremes[varying, place] = self._medium(template, place, varying)
        return self._extremes[varying, place]

    def _medium(self, template: _Template, place: int, varying: frozenset[str]) -> Medium:
        """The template's medium, with what the user has pinned. It keeps its α if it can."""
        pinned, given = self.pinned, self.given
        rates: Any = template.rates
        if "rates" in pinned:
            rates = given.rates
        elif "ell" in pinned:  # the rates must then give the template's α
            mean = float(np.mean(ell_at(given, (np.arange(64) + 0.5) / 64)))
            scale = template.ell / mean if np.isfinite(mean) else 1.0
            rates = {z: _short(rate * scale) for z, rate in rates.items()}
        if "rates" in varying and not pinned.keys() & {"rates", "alpha"}:
            shapes = _RATE_SHAPES[place % 2]
            rates = {z: f"{rate:g}*{shapes[z > 1]}" for z, rate in rates.items()}

        length: dict[str, Any]
        if "alpha" in pinned:
            length = {"alpha": pinned["alpha"], "ell": self._shape}
        elif "ell" in pinned:
            length = {"ell": given.ell}
        else:
            ell = template.ell
            if "rates" in pinned:  # ℓ must then give the template's α
                ell = _short(Medium(template.rates, ell).q * mean_tree_volume(given))
            length = {"ell": f"{ell:g}*{template.shape}" if "ell" in varying else ell}

        free = "correlation" in varying and "correlation" not in pinned
        correlation = template.correlation if free else given.correlation
        medium = Medium(rates, **length, correlation=correlation, **self.lab)
        return with_params(medium, given.params, {})


def toward_ends(place: int, axis: int) -> float:
    """A number from −1 to 1, most often near an end. Each axis has a sequence of its own."""
    step = math.sqrt((2, 3, 5, 7, 11, 13, 17)[axis % 7]) * (1 + axis // 7)
    return math.cos(math.pi * ((place + 1) * step % 1))


def _extreme_template(place: int, most_forks: float) -> _Template:
    """A usual template, with q from 10⁻⁴ to 10⁴ and a rate of dead ends from 0.01 to 100.

    For each dead end, forks start from nearly no new branch up to ``most_forks`` of them.
    """
    usual = _TEMPLATES[place % len(_TEMPLATES)]
    q, dead_ends = 1e4 ** toward_ends(place, 0), 100 ** toward_ends(place, 1)
    weights = {z: 10 ** toward_ends(place, 2 + z) for z in usual.rates if z > 1}
    forks = most_forks / (1 + 1e3 ** toward_ends(place, 2))
    per_weight = dead_ends * forks / (sum((z - 2) * weight for z, weight in weights.items()) or 1)
    rates = {1: _short(dead_ends)} | {z: _short(per_weight * w) for z, w in weights.items()}
    net = sum((2 - z) * rate for z, rate in rates.items())
    shape = f"({usual.shape})**{1.5 + toward_ends(place, 3):.2f}"
    correlation = round(MAX_CORRELATION * toward_ends(place, 4), 3)
    return _Template(rates, _short(q / net), shape, correlation)


def _short(value: float) -> float:
    """The value to three digits, so that a user can type the medium again."""
    return float(f"{value:.3g}")
