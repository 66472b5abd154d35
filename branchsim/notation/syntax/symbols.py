"""What each sign, LaTeX command and word stands for."""

from collections.abc import Mapping
from typing import TypeVar

from branchsim.notation.operations import FUNCTIONS, SPECIAL_FUNCTIONS

T = TypeVar("T")


def one_by_one(table: Mapping[str, T]) -> dict[str, T]:
    """The table with a row for each of the spellings that a key lists between spaces."""
    return {name: value for names, value in table.items() for name in names.split()}


# The kind of token of each sign that is not its own kind.
SIGNS = one_by_one({
    r"\div \slash": "/", r"\cdot \times \ast": "*", "**": "^",
    r":= ≡ ≔ ≝ ≜ \equiv \coloneqq \triangleq": "=", r"≠ \ne \neq \not": "!=",
    r"\lt": "<", r"\gt": ">", r"≤ \le \leq \leqslant": "<=", r"≥ \ge \geq \geqslant": ">=",
    r"≃ ≅ ≊ \approx \approxeq \simeq \cong": "≈",
    r"≪ ≫ ≲ ≳ ∝ \ll \gg \lesssim \gtrsim \sim \propto": "∼",
    r"-> ⟶ \to \rightarrow \longrightarrow": "→", r"\in": "∈", r"\setminus \backslash": "∖",
    r"=> ==> <=> ⟹ ⇔ ⟺ ∴ \implies \iff \Rightarrow \Longrightarrow \Leftrightarrow "
    r"\Longleftrightarrow \therefore": "⇒",
    r"\qand ∧ \land \wedge": "and", r"∨ \lor \vee": "or", r"¬ \neg \lnot": "not",
    r"\qfor ∀ \forall": "for", r"\qif": "if", r"\qotherwise \qelse": "otherwise",
    r"\vert \mid": "|", r"\qc \qcomma": ",", r"... … \dots \ldots \cdots": "..",
    r"\qquad": r"\quad", r"\lbrack": "[", r"\rbrack": "]", r"\lbrace": r"\{", r"\rbrace": r"\}",
    r"\lvert \left| \left\vert": "abs", r"\right| \right\vert": r"\rvert",
    r"⌊ \lfloor": "floor", r"\rfloor": "⌋", r"⌈ \lceil": "ceil", r"\rceil": "⌉",
    r"\langle \left<": "⟨", r"\rangle \right>": "⟩",
    r"\int": "∫", r"\sum \Sigma": "Σ", r"\prod": "∏", r"\lim": "lim", r"\partial": "∂",
    r"\infty": "∞", r"∓ \pm \mp": "±", r"∇ \nabla \dot \ddot": "'",
})  # fmt: skip
CLOSERS = {"(": ")", "[": "]", r"\{": r"\}", "abs": r"\rvert", "floor": "⌋", "ceil": "⌉", "⟨": "⟩"}
# Commands and signs that change only how the mathematics looks.
_LAYOUT = (
    r"~ \, \; \: \! \right. \nonumber \notag \limits \nolimits \displaystyle \textstyle "
    r"\scriptstyle \rm \it \middle \big \Big \bigg \Bigg \bigl \Bigl \biggl \Biggl \bigr \Bigr "
    r"\biggr \Biggr \thinspace \enspace \medspace \thickspace \negthinspace \negmedspace "
    r"\negthickspace \allowbreak \mathstrut \strut \ensuremath \xspace \protect \relax "
    r"\qedhere \lefteqn \mathclap \shoveleft \shoveright \IEEEnonumber \IEEEyesnumber"
)
LAYOUT = {*_LAYOUT.split(), "\\", "\\ "}

DISPLAYS = one_by_one({
    "equation displaymath multline dmath align flalign gather eqnarray subeqnarray": 0,
    "alignat xalignat xxalignat IEEEeqnarray empheq": 1,
})  # fmt: skip
"""The environments that display equations, each with the number of its arguments."""
ROW_ENVIRONMENTS = DISPLAYS | one_by_one(
    {"split aligned gathered multlined subequations math": 0, "alignedat array": 1}
)

EQUALS = ("=", "==")
INEQUALITIES = ("<", "<=", ">", ">=")
DERIVATIVE = (
    "this derivative does not say what it is taken with respect to.",
    "Write it like ds_n/dF_c.",
)
# Each of these tables has the cause and the remedy of a refusal.
UNCHECKABLE_RELATIONS = {
    "!=": (
        "that two sides differ cannot be checked.",
        "State an equation or an inequality. After a factorial, put a space before the =.",
    ),
    "∼": (
        "this relation cannot be checked, since it does not say how close its sides are.",
        "Write =, ≈ or an inequality.",
    ),
    "→": ("this arrow does not say what tends to what.", r"Write it like \lim_{α \to 1} s_n = …"),
    "∈": ("that a value is in a set cannot be checked.", "Write it like 0 ≤ s_n ≤ 1."),
}
UNREADABLE = {
    "'": DERIVATIVE,
    "±": ("± stands for two claims.", "Write one line for each sign."),
    r"\lg": ("this is ambiguous: the base may be 10 or 2.", r"Write \log_{10} or \log_2."),
    "words": ("words stand in the equation.", "Write it in symbols alone."),
}
RELATIONS = (*EQUALS, "≈", *INEQUALITIES, *UNCHECKABLE_RELATIONS)

KEYWORDS = {
    "and": "and", "or": "or", "not": "not", "if": "if", "for": "for", "when": "for",
    "else": "else", "otherwise": "otherwise", "lim": "lim",
}  # fmt: skip
# The words that are understood in \text, with their kind of token.
PHRASES = KEYWORDS | one_by_one({
    "at for_all": "for", "where with since": "where",
    "so so_that and_so hence thus then therefore i_e that_is": "⇒",
})  # fmt: skip

FUNCTION_SPELLINGS = {name: name for name in FUNCTIONS if name not in SPECIAL_FUNCTIONS}
FUNCTION_SPELLINGS["sgn"] = "sign"
RECIPROCALS = {
    "sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh",
}  # fmt: skip
AVERAGES = one_by_one(
    {"E": "mean", "Var var": "variance", "Cov cov": "covariance", "Pr Prob P ℙ": "chance"}
)
INVERSES = {"ndtr": "ndtri", "erf": "erfinv"}
"""The functions whose power −1 can only be their inverse."""
# Words that a definition may take for itself, each with its kind and its name.
YIELDING = {
    **{name: ("function", name) for name in (*SPECIAL_FUNCTIONS, *RECIPROCALS)},
    **one_by_one({
        "Γ Gamma": ("function", "gamma"), "binom comb": ("function", "binomial"),
        "prod product": ("sum", "*"), "diff": ("diff", ""), "limit": ("limit", ""),
        "root": ("root", ""), "Θ Theta": ("step", ""), "Φ Phi": ("function", "ndtr"),
        "W W_0": ("function", "lambertw"),
    }),
}  # fmt: skip
RESERVED = {*FUNCTION_SPELLINGS, *KEYWORDS, "integral", "sum", "π", "undefined"}
UPRIGHT_D = "ⅆ"
"""A d that is set upright, and so is a differential's whatever else d may mean."""
