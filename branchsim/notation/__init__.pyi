from .equations import Definition, Equation, Setting
from .from_sympy import is_sympy, sympy_text
from .meaning.derivatives import derivative
from .nodes import (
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
    Root,
    Series,
    Sum,
    applied,
    children,
    free_names,
    rewrite,
    substituted,
    walk,
)
from .numerics.evaluation import (
    Scope,
    average,
    evaluate,
    over_bins,
    rounding,
)
from .places import Place, ReadingError, Source, refusal
from .vocabulary import Vocabulary

__all__ = [
    "Apply", "At", "Average", "Binder", "Definition", "Derivative", "Differential", "Equation",
    "Integral", "Limit", "Local", "Name", "Node", "Number", "Place",
    "ReadingError", "Root", "Scope", "Series", "Setting", "Source", "Sum", "Vocabulary",
    "applied", "average", "children", "derivative", "evaluate", "free_names", "is_sympy",
    "over_bins", "refusal", "rewrite", "rounding", "substituted",
    "sympy_text", "walk",
]  # fmt: skip
