"""A vocabulary and a scope like those of `check`, for the reader's tests."""

from xml.etree import ElementTree

import numpy as np

from branchsim.documents import read_derivation
from branchsim.notation import Scope, Source, Vocabulary, evaluate

VOCABULARY = Vocabulary(
    measured={
        "s_n": [], "s_w": [], "psi_n": ["ψ_n"], "psi_w": ["ψ_w"], "omega": ["ω"],
        "displacement": ["⟨d⟩"], "descendants": ["⟨n⟩"], "tree_size": ["⟨c⟩"],
        "branch_size": ["⟨b⟩"], "pores_per_tree": [],
    },
    parameters={"alpha": ["α"], "q": [], "ell": ["ℓ"], "rho": ["ρ"], "F_c": [], "F": []},
    local={"alpha", "ell", "lambda"},
    arguments={
        **dict.fromkeys(["s_n", "s_w", "omega", "displacement", "descendants"], ("F_c",)),
        **dict.fromkeys(["psi_n", "psi_w"], ("F", "F_c")),
    },
    directives=("turns", "rule", "for"),
    variables={name: [] for name in ["c", "N", "b", "d", "n", "depth"]},
    counts=("N", "n"),
    stepped=("d", "n"),
)  # fmt: skip
RATES = {1: 2.3, 3: 0.4, 5: 0.1}
ELL, F_C, F, F_0 = 0.7, 0.35, 0.6, 0.2
Q = ELL * sum((2 - z) * rate for z, rate in RATES.items())
ALPHA = Q / (1 + Q)
S_N = 0.45


def scope(**changes):
    values = {"alpha": ALPHA, "q": Q, "ell": ELL, "rho": 0.1, "F_c": F_C, "F": F, "F_0": F_0}
    values |= {f"lambda_{z}": rate for z, rate in RATES.items()}
    values |= dict.fromkeys(VOCABULARY.measured, S_N)
    local = {"ell": lambda x: 0.2 + 1.8 * x, "alpha": lambda x: (0.2 + 1.8 * x) / (1.2 + 1.8 * x)}
    return Scope(values | changes, local, list(RATES))


def read(*texts):
    return read_derivation([Source(text) for text in texts], VOCABULARY)


def tree(text, above=""):
    return read(f"{above}\n0 = {text}")[-1].right


def value(text, above="", **changes):
    return np.asarray(evaluate(tree(text, above), scope(**changes)))[()]


def assert_reads_back(claim):
    above = [f"for: {name} = 1" for name in claim.values]
    above += [definition.read_as for definition in claim.definitions]
    again = read("\n".join([*above, claim.read_as]))[-1]
    for part in "left", "relation", "right", "condition":
        assert getattr(again, part) == getattr(claim, part)
    assert ElementTree.fromstring(claim.mathml).tag == "math"
