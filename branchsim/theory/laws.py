"""Which law to use: one of ours by name, or the user's own formula or function."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.model.functions import load_function, names_a_function, place_of
from branchsim.model.functions.arguments import Argument, arguments_of
from branchsim.model.medium import Medium
from branchsim.model.schedule import legs
from branchsim.model.sharing import FORMULA_NAMES, Functions
from branchsim.reading.numbers import suggestion

if TYPE_CHECKING:
    from branchsim.notation.expression import Expression

BUILT_IN = ("auto", "exact", "published")
_SIGNATURE = "law(medium, f_c, bin_edges)"

LawFunction = Callable[[Medium, FloatArray, FloatArray], Any]


@dataclass(frozen=True)
class Law:
    name: str
    """A built-in law's name, a formula, or a function's name after the bare name of its file."""
    function: LawFunction | None = None
    """None for the laws built in."""
    flag: str | None = "law"
    """The flag that gives it; None for a function that lives in no file we know of."""
    spec: str | None = None
    """``file.py:function`` as it was given, with any folders."""
    params: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The value of each parameter in a formula."""

    @property
    def unnamed(self) -> bool:
        """The user named none, and so means the exact law wherever that is known to hold."""
        return self.function is None and self.name == "auto"

    @property
    def arguments(self) -> tuple[Argument, ...]:
        """The arguments that can take a number, after the medium, F_c and the bins' edges."""
        if self.function is None:
            return ()
        return arguments_of(self.function, 3) or ()

    @property
    def label(self) -> str:
        if self.function is None:
            return "the published law" if self.name == "published" else "the exact law"
        return f"the {'formula' if self.flag == 'formula' else 'law'} {self.name}"


LawLike = str | LawFunction | Law


def as_law(
    law: LawLike = "auto", formula: str | None = None, params: Mapping[str, float] | None = None
) -> Law:
    """The law that these arguments give. A formula takes those of the ``params`` that it names."""
    if formula is not None:
        if law != "auto":
            raise InputError("both a law and a formula were given. Give only one of them.")
        return _from_formula(str(formula), params or {})
    if isinstance(law, Law):
        return law
    if callable(law):
        return Law(getattr(law, "__name__", type(law).__name__), law, flag=None)
    text = str(law).strip()
    if text.lower() in BUILT_IN:
        return Law(text.lower())
    if not names_a_function(text):
        raise InputError(
            f"--law '{brief(text)}' is not known.{suggestion(text, BUILT_IN)}\n"
            "Give exact, published, auto or file.py:function, or use --formula for an expression."
        )
    return Law(os.path.basename(text), load_function(text, "--law", _SIGNATURE), spec=text)


def for_trees(law: Law, medium: Medium, rule: str) -> Law:
    """The law, with the value that the medium or the rule has for each of its further arguments.

    An argument that ``functools.partial`` has set is the caller's choice, and is left as it is.
    """
    if law.function is None or law.flag == "formula":
        return law
    functions, keywords = Functions(rule), {}
    values, given = medium.params | functions.values, medium.params | functions.changed
    pinned = law.function.keywords if isinstance(law.function, partial) else {}
    for one in law.arguments:
        if one.name not in values or one.keyword in pinned:
            continue
        if one.name not in given and one.default not in (None, values[one.name]):
            raise InputError(
                f"{one.name} has the default {one.default:g} in {law.label}, and "
                f"{values[one.name]:g} in the rule {rule}, but a name means one thing throughout.\n"
                "Take the default out of the law, or give its argument another name."
            )
        keywords[one.keyword] = one.typed(values[one.name])
    return replace(law, function=partial(law.function, **keywords))


def evaluate(
    law: Law, medium: Medium, f_c: FloatArray, bin_edges: FloatArray
) -> dict[str, FloatArray]:
    """What a user's law gives, checked: ``s_n``, and perhaps ``psi_n``."""
    assert law.function is not None
    try:
        with np.errstate(all="ignore"):
            given = law.function(medium, f_c.copy(), bin_edges.copy())
    except (Exception, SystemExit) as error:
        if law.flag == "formula":
            raise
        raise InputError(
            f"{law.label} raised {type(error).__name__}: {brief(error, 300)}{place_of(error)}\n"
            f"Fix the function. It is called as {_SIGNATURE}, with f_c and bin_edges as arrays."
        ) from error
    pair = isinstance(given, tuple | list) and len(given) == 2 and not np.isscalar(given[0])
    s_n, psi_n = given if pair else (given, None)
    values = {"s_n": _checked(law, "s_n", s_n, f_c, f_c.shape)}
    if psi_n is not None:
        values["psi_n"] = _checked(law, "psi_n", psi_n, f_c, (len(f_c), len(bin_edges) - 1))
    return values


def _checked(
    law: Law, name: str, given: Any, f_c: FloatArray, shape: tuple[int, ...]
) -> FloatArray:
    remedy = "Return s_n with a value for each F_c, or (s_n, psi_n) with psi_n as steps × bins."
    try:
        if given is None or np.iscomplexobj(given):
            raise TypeError
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{law.label} returned {brief(repr(given))} for {name}, not real numbers.\n{remedy}"
        ) from None
    if values.shape != shape:
        raise InputError(
            f"{law.label} returned {name} of shape {values.shape}, not {shape}.\n{remedy}"
        )
    if not np.isfinite(values).all():
        where = tuple(np.argwhere(~np.isfinite(values))[0])
        kind = "NaN" if np.isnan(values[where]) else "an infinite value"
        raise InputError(
            f"{law.label} returned {kind} for {name} at F_c = {f_c[where[0]]:.6g}.\n"
            "Give it a finite value there (look for 0/0), or keep --turns away from that F_c."
        )
    return values


def _from_formula(text: str, params: Mapping[str, float]) -> Law:
    from branchsim.notation.expression import Expression  # slow to import

    expression = Expression(text, FORMULA_NAMES, "--formula", params)
    used = {name: value for name, value in params.items() if name in expression.names}
    return Law(expression.text, partial(_on_one_leg, expression, used), "formula", params=used)


def _on_one_leg(
    formula: "Expression",
    params: Mapping[str, float],
    medium: Medium,
    f_c: FloatArray,
    _: FloatArray,
) -> FloatArray:
    if len(legs(f_c)) > 2:
        raise InputError(
            f"--formula '{brief(formula.text)}' has no memory, and this schedule reverses at "
            f"F_c = {f_c[legs(f_c)[1]]:.4g}.\nUse one leg, such as --turns 1,0, or write the "
            "law as a function and give --law file.py:function."
        )
    return formula(F_c=f_c, alpha=medium.alpha, q=medium.q, **params)
