"""Mathematics as people write it: plain text, Unicode or LaTeX. Nothing is ever run as code.

``syntax`` turns text into statements and ``grammar`` their sides into trees. ``meaning`` writes
definitions out, ``reader`` and ``derivation`` gather claims, ``showing`` writes them back, and
``numerics`` finds their values. The caller's `Vocabulary` supplies every name.
"""

from branchsim.notation.derivation import read_derivation
from branchsim.notation.equations import Definition, Equation, Setting
from branchsim.notation.from_sympy import is_sympy, sympy_text
from branchsim.notation.meaning.derivatives import derivative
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
from branchsim.notation.reader import Reader, Reading
from branchsim.notation.syntax.chains import Statement
from branchsim.notation.syntax.statements import statements
from branchsim.notation.vocabulary import Vocabulary

__all__ = [
    "Apply", "At", "Average", "Binder", "Definition", "Derivative", "Differential", "Equation",
    "Integral", "Limit", "Local", "Name", "Node", "Number", "Place", "Reader", "Reading",
    "ReadingError", "Scope", "Series", "Setting", "Source", "Statement", "Sum", "Vocabulary",
    "applied", "average", "children", "derivative", "evaluate", "free_names", "is_sympy",
    "over_bins", "read_derivation", "refusal", "rewrite", "rounding", "statements", "substituted",
    "sympy_text", "walk",
]  # fmt: skip
