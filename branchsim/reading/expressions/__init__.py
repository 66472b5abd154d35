"""Mathematics as people write it: plain text, Unicode or LaTeX. Nothing is ever run as code.

``syntax`` turns text into trees, ``derivation`` gathers them into claims, ``showing`` writes them
back, and ``numerics`` finds their values. The caller's `Vocabulary` supplies every name.
"""

from branchsim.reading.expressions.definitions import Definition
from branchsim.reading.expressions.derivation import Equation, Setting, read_derivation
from branchsim.reading.expressions.from_sympy import is_sympy, sympy_text
from branchsim.reading.expressions.nodes import (
    Apply,
    Integral,
    Local,
    Name,
    Node,
    Number,
    Sum,
    children,
    free_names,
    rewrite,
    walk,
)
from branchsim.reading.expressions.numerics.evaluation import (
    Scope,
    average,
    evaluate,
    over_bins,
    rounding,
)
from branchsim.reading.expressions.places import Place, Source, refusal
from branchsim.reading.expressions.vocabulary import Vocabulary

__all__ = [
    "Apply", "Definition", "Equation", "Integral", "Local", "Name", "Node", "Number", "Place",
    "Scope", "Setting", "Source", "Sum", "Vocabulary", "average", "children", "evaluate",
    "free_names", "is_sympy", "over_bins", "read_derivation", "refusal", "rewrite", "rounding",
    "sympy_text", "walk",
]  # fmt: skip
