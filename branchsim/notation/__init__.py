"""Mathematics as people write it: plain text, Unicode or LaTeX. Nothing is ever run as code.

``syntax`` turns text into trees, ``derivation`` gathers them into claims, ``showing`` writes them
back, and ``numerics`` finds their values. The caller's `Vocabulary` supplies every name.
"""

from branchsim.notation.definitions import Definition
from branchsim.notation.derivation import Equation, Setting, read_derivation
from branchsim.notation.derivatives import derivative
from branchsim.notation.from_sympy import is_sympy, sympy_text
from branchsim.notation.nodes import (
    Apply,
    At,
    Average,
    Binder,
    Derivative,
    Differential,
    Integral,
    Limit,
    Local,
    Name,
    Node,
    Number,
    Series,
    Sum,
    applied,
    children,
    free_names,
    rewrite,
    substituted,
    walk,
)
from branchsim.notation.numerics.evaluation import (
    Scope,
    average,
    evaluate,
    over_bins,
    rounding,
)
from branchsim.notation.places import Place, ReadingError, Source, refusal
from branchsim.notation.vocabulary import Vocabulary

__all__ = [
    "Apply", "At", "Average", "Binder", "Definition", "Derivative", "Differential", "Equation",
    "Integral", "Limit", "Local", "Name", "Node", "Number", "Place", "ReadingError", "Scope",
    "Series", "Setting", "Source", "Sum", "Vocabulary", "applied", "average", "children",
    "derivative", "evaluate", "free_names", "is_sympy", "over_bins", "read_derivation", "refusal",
    "rewrite", "rounding", "substituted", "sympy_text", "walk",
]  # fmt: skip
