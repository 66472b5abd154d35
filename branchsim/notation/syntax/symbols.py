"""What each sign and LaTeX command stands for."""

from branchsim.notation.operations import FUNCTIONS, SPECIAL_FUNCTIONS
from branchsim.notation.syntax.spelling import FONTS

# Each kind of token, with the other ways to write it.
_SIGNS = {
    "+": "", "-": "", "/": r"\div \slash", "*": r"\cdot \times \ast", "^": "**", "_": "", "!": "",
    "=": r":= ≡ ≔ ≝ ≜ \equiv \coloneqq \triangleq", "==": "", "!=": r"≠ \ne \neq",
    "<": r"\lt", ">": r"\gt", "<=": r"≤ \le \leq \leqslant", ">=": r"≥ \ge \geq \geqslant",
    "≈": r"≃ ≅ ≊ \approx \approxeq \simeq \cong",
    "→": r"-> ⟶ \to \rightarrow \longrightarrow", "lim": r"\lim", "∂": r"\partial",
    r"\dv": r"\odv \derivative", r"\pdv": r"\pderivative \partialderivative",
    "∏": r"\prod", r"\binom": r"\dbinom \tbinom", r"\choose": "",
    "and": r"\qand ∧ \land \wedge", "or": r"∨ \lor \vee", "not": r"¬ \neg \lnot",
    "&": "", "|": r"\vert \mid", ",": r"\qc \qcomma",
    ";": "", ".": "", "..": r"... … \dots \ldots \cdots",
    "(": "", ")": "", "[": r"\lbrack", "]": r"\rbrack", "{": "", "}": "",
    r"\{": r"\lbrace", r"\}": r"\rbrace", r"\lvert": "", r"\rvert": "",
    "⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil",
    "⟨": r"\langle", "⟩": r"\rangle",
    "∫": r"\int", "Σ": r"\sum \Sigma", "√": r"\sqrt", "∞": r"\infty", "∈": r"\in",
    "∖": r"\setminus \backslash",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac \flatfrac", r"\over": "",
    r"\quad": r"\qquad", "for": r"\qfor ∀ \forall",
    "if": r"\qif", "otherwise": r"\qotherwise \qelse",
    "⇒": r"=> ==> <=> ⟹ ⇔ ⟺ ∴ \implies \iff \Rightarrow \Longrightarrow \Leftrightarrow "
         r"\Longleftrightarrow \therefore",
}  # fmt: skip
SIGNS = {other: kind for kind, others in _SIGNS.items() for other in (kind, *others.split())}
EQUALS = ("=", "==")
INEQUALITIES = ("<", "<=", ">", ">=")
RELATIONS = (*EQUALS, "≈", *INEQUALITIES)
KEYWORDS = {
    "and": "and", "or": "or", "not": "not", "if": "if", "for": "for", "when": "for",
    "else": "else", "otherwise": "otherwise",
}  # fmt: skip
CLOSERS = {
    "(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\lvert": r"\rvert", "⌊": "⌋", "⌈": "⌉",
    "⟨": "⟩", "cases": "end cases",
}  # fmt: skip
ENCLOSING_FUNCTIONS = {r"\lvert": "abs", "|": "abs", "⌊": "floor", "⌈": "ceil"}
FUNCTION_SPELLINGS = {
    **{name: name for name in FUNCTIONS if name not in SPECIAL_FUNCTIONS},
    "log_10": "log10", "log_2": "log2", "log_e": "ln", "sgn": "sign",
}  # fmt: skip
RECIPROCALS = {
    "sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh",
}  # fmt: skip
# Words that a definition may take for itself, each with its kind and its name.
YIELDING = {
    **{name: ("function", name) for name in (*SPECIAL_FUNCTIONS, *RECIPROCALS)},
    "Γ": ("function", "gamma"), "binom": ("function", "binomial"), "comb": ("function", "binomial"),
    "prod": ("product", "*"), "product": ("product", "*"), "diff": ("diff", "diff"),
    "limit": ("limit", "limit"),
}  # fmt: skip
AVERAGES = {"E": "mean", "Var": "variance", "Cov": "covariance", "Pr": "chance", "ℙ": "chance"}
RESERVED = {*FUNCTION_SPELLINGS, *KEYWORDS, "integral", "sum", "lim", "π", "undefined"}
ACCENTS = {
    "hat": "\u0302", "widehat": "\u0302", "bar": "\u0304", "overline": "\u0304",
    "tilde": "\u0303", "widetilde": "\u0303", "check": "\u030c",
}  # fmt: skip
_ENVIRONMENTS = (
    "align alignat aligned alignedat flalign equation eqnarray gather gathered multline split "
    "displaymath math dmath subequations"
)
ENVIRONMENTS = _ENVIRONMENTS.split()
# Commands that change only how the mathematics looks.
_LAYOUT = (
    "nonumber notag limits nolimits displaystyle textstyle scriptstyle rm it left right middle "
    "big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr thinspace enspace medspace "
    "thickspace negthinspace negmedspace negthickspace allowbreak displaybreak mathstrut strut "
    "qty quantity"
)
LAYOUT = _LAYOUT.split()
# A letter in one of these is a name of its own.
ALPHABETS = {"mathcal": "cal", "mathscr": "scr", "mathfrak": "frak"}
SIZED = r"\right|"  # the text of a bar whose reach is marked
BOX, HIGHLIGHT, DROPPED, UNSEEN = "box", "highlight", "dropped", "unseen"
# What becomes of each argument of a command: one of those four, or a pair of brackets.
_WRAPPERS = {
    "label tag hspace vspace phantom hphantom vphantom color": [DROPPED],
    " ".join([*FONTS, "qq", "qqtext"]): [UNSEEN],
    "boxed Aboxed fbox": [BOX],
    "underbrace overbrace underbracket overbracket smash ensuremath": [HIGHLIGHT],
    "textcolor mathcolor colorbox": [DROPPED, HIGHLIGHT],
    "expval ev expectationvalue": ["⟨"],
    "abs absolutevalue vqty": [r"\lvert"],
    "pqty": ["("],
    "bqty eval evaluated": ["["],
    "Bqty qty quantity": [r"\{"],
}
WRAPPERS = {name: roles for names, roles in _WRAPPERS.items() for name in names.split()}

DERIVATIVE = (
    "this derivative does not say what it is taken with respect to.",
    "Write it like ds_n/dF_c.",
)
UNCHECKABLE_RELATIONS = {
    "!=": (
        "that two sides differ cannot be checked.",
        "State an equation or an inequality. After a factorial, put a space before the =.",
    ),
    "→": ("this arrow does not say what tends to what.", r"Write it like \lim_{α \to 1} s_n = …"),
    "∈": ("that a value is in a set cannot be checked.", "Write it like 0 ≤ s_n ≤ 1."),
}
_UNCHECKABLE = {
    r"∇ \nabla \dot \ddot": DERIVATIVE,
    r"≪ ≫ ≲ ≳ ∼ ∝ \ll \gg \lesssim \gtrsim \sim \propto": (
        "this relation cannot be checked, since it does not say how close its sides are.",
        "Write =, ≈ or an inequality.",
    ),
    r"± ∓ \pm \mp": ("± stands for two claims.", "Write one line for each sign."),
    r"\lg": ("this is ambiguous: the base may be 10 or 2.", r"Write \log_{10} or \log_2."),
}
UNCHECKABLE = {sign: why for signs, why in _UNCHECKABLE.items() for sign in signs.split()}
