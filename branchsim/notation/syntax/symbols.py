"""What each sign and LaTeX command stands for."""

from branchsim.notation.operations import FUNCTIONS

# Each kind of token, with the other ways to write it.
_SIGNS = {
    "+": "", "-": "", "/": r"\div \slash", "*": r"\cdot \times \ast", "^": "**", "_": "",
    "=": r":= ≡ ≔ ≝ ≜ \equiv \coloneqq \triangleq", "==": "", "!=": r"≠ \ne \neq",
    "<": r"\lt", ">": r"\gt", "<=": r"≤ \le \leq \leqslant", ">=": r"≥ \ge \geq \geqslant",
    "and": r"∧ \land \wedge", "or": r"∨ \lor \vee", "not": r"¬ \neg \lnot",
    "&": "", "|": r"\vert", ",": "", ";": "", ".": "", "..": r"... … \dots \ldots \cdots",
    "(": "", ")": "", "[": r"\lbrack", "]": r"\rbrack", "{": "", "}": "",
    r"\{": r"\lbrace", r"\}": r"\rbrace", r"\lvert": "", r"\rvert": "",
    "⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil",
    "⟨": r"\langle", "⟩": r"\rangle",
    "∫": r"\int", "Σ": r"\sum \Sigma", "√": r"\sqrt", "∞": r"\infty", "∈": r"\in",
    "∖": r"\setminus \backslash",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac", r"\over": "", r"\quad": r"\qquad",
    "⇒": r"=> ==> <=> ⟹ ⇔ ⟺ ∴ \implies \iff \Rightarrow \Longrightarrow \Leftrightarrow "
         r"\Longleftrightarrow \therefore",
}  # fmt: skip
SIGNS = {other: kind for kind, others in _SIGNS.items() for other in (kind, *others.split())}
KEYWORDS = {
    "and": "and", "or": "or", "not": "not", "if": "if", "for": "for", "when": "for",
    "else": "else", "otherwise": "otherwise",
}  # fmt: skip
CLOSERS = {
    "(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\lvert": r"\rvert", "⌊": "⌋", "⌈": "⌉",
    "cases": "end cases",
}  # fmt: skip
ENCLOSING_FUNCTIONS = {r"\lvert": "abs", "|": "abs", "⌊": "floor", "⌈": "ceil"}
FUNCTION_SPELLINGS = {
    **{name: name for name in FUNCTIONS},
    "log_10": "log10", "log_2": "log2", "log_e": "ln", "sgn": "sign",
}  # fmt: skip
RESERVED = {*FUNCTION_SPELLINGS, *KEYWORDS, "integral", "sum", "π", "undefined"}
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
    "thickspace negthinspace boxed allowbreak displaybreak mathstrut strut"
)
LAYOUT = _LAYOUT.split()
LAYOUT_WITH_ARGUMENT = ["label", "tag", "hspace", "vspace", "phantom", "hphantom", "vphantom"]

DERIVATIVE = (
    "a derivative or a differential cannot be checked, since trees give values at separate steps.",
    "Check the integrated form, and put # before this line.",
)
INEQUALITY = (
    "an inequality cannot be checked.",
    "State an equation. For a formula that holds in part of the range, use where(test, a, b).",
)
_UNCHECKABLE = {
    r"∂ ∇ \partial \nabla \dot \ddot \dv \pdv \odv": DERIVATIVE,
    r"≪ ≫ \ll \gg": INEQUALITY,
    r"lim → -> \lim \to \rightarrow": (
        "a limit cannot be checked.",
        "State the formula before the limit is taken, or fix the parameter with its option.",
    ),
    r"≈ ≃ ≅ ∼ ∝ \approx \simeq \cong \sim \propto": (
        "an approximation cannot be checked, since it does not say how close it is.",
        "Write = to check it as an equation.",
    ),
    r"± ∓ \pm \mp": ("± stands for two claims.", "Write one line for each sign."),
}
UNCHECKABLE = {sign: why for signs, why in _UNCHECKABLE.items() for sign in signs.split()}
