"""The grammar of operators. Precedence is Python's, with products that need no sign."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from branchsim.notation.grammar import averages, calculus, calls, derivatives, integrals, sums
from branchsim.notation.grammar.cursor import Cursor, too_deep
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import Apply, Name, Node, Number, is_test
from branchsim.notation.operations import COMPARISONS, CONSTANTS
from branchsim.notation.places import refusal
from branchsim.notation.syntax.symbols import CLOSERS, ENCLOSING_FUNCTIONS, SIGNS
from branchsim.notation.syntax.tokens import STARTS_OPERAND, Token

_IF, _OR, _AND, _NOT, _COMPARISON, _BAR, _AMPERSAND, _SUM = range(8)
_BINDING = {
    "if": _IF, "or": _OR, "and": _AND, "|": _BAR, "&": _AMPERSAND, "+": _SUM, "-": _SUM,
    **dict.fromkeys([*COMPARISONS, "∈"], _COMPARISON),
}  # fmt: skip
_OF_TWO_GROUPS = {r"\frac": "/", r"\binom": "binomial"}
_BETWEEN_TWO_HALVES = {r"\over": "/", r"\choose": "binomial"}


def parse(tokens: Sequence[Token], names: Names, *, is_condition: bool = False) -> Node:
    """The tree of one expression, with its definitions still called by name."""
    names = replace(names, bound=list(names.bound))  # a refusal must leave no variable bound
    parser = Parser(derivatives.marked(tokens, names), names)
    try:
        integrals.find_differentials(parser)
        calculus.bind_points(parser)
        node = parser.condition() if is_condition else parser.expression()
    except RecursionError:
        raise too_deep(parser.token.place) from None
    parser.expect("end")
    return node


class Parser(Cursor):
    def __init__(self, tokens: Sequence[Token], names: Names) -> None:
        super().__init__(tokens, names)
        self.bars: list[int] = []  # the bracket depth of each |...| that is open
        self._unread: dict[int, tuple[Node, int]] = {}

    def unread(self, start: int, group: Node) -> None:
        """Step back over a bracket that turned out to be a factor, and keep what it held."""
        self._unread[start], self.at = (group, self.at), start

    def expression(self, weakest: int = _IF) -> Node:
        if weakest <= _NOT and self.accept("not"):
            left = self.apply("not", self.expression(_NOT))
        else:
            left = self.term()
        while (binding := _BINDING.get(self.token.kind, -1)) >= weakest and not self._closes_bar():
            if binding == _COMPARISON:
                left = self._interval(left) if self.token.kind == "∈" else self._comparison(left)
                continue
            sign = self.take()
            right = self.expression(binding + 1)
            if sign.kind == "if":
                self.expect("else")
                left = self.apply("where", right, left, self.expression())
            elif sign.kind in ("&", "|"):
                if not (_is_comparison(left) and _is_comparison(right)):
                    # In Python, F > 0.3 & F < 0.6 compares F with 0.3 & F.
                    cause = f"{sign.kind} needs brackets around each comparison beside it."
                    raise refusal(sign.place, cause, "Add them, or write 'and' or 'or'.")
                left = self._joined("and" if sign.kind == "&" else "or", left, right)
            elif sign.kind in ("and", "or"):
                left = self._joined(sign.kind, left, right)
            else:
                left = self.apply(sign.kind, left, right)
        return left

    def arithmetic(self) -> Node:
        """An expression that stops at any comparison."""
        return self.expression(_SUM)

    def condition(self) -> Node:
        """A test in which = compares, as it does in cases and under a sum."""
        start, test = self.at, self.comparing()
        if not is_test(test):
            raise refusal(self.since(start), "this is not a condition.", "Write one like F < F_c.")
        return test

    def comparing(self) -> Node:
        """An expression in which = compares."""
        depth = self.token.depth
        for at in range(self.at, len(self.tokens)):
            token = self.tokens[at]
            if token.depth < depth:
                break
            if token.kind == "=":
                self.tokens[at] = Token("==", "==", token.place, token.depth)
        return self.expression(_OR)

    def term(self) -> Node:
        start = self.at
        left = latest = calculus.at_point(self, self.factor(), None, start)
        slash = None
        while True:
            position = self.at
            if sign := self.accept("*", "/"):
                slash = position if sign.kind == "/" else None
                latest = calculus.at_point(self, self.factor(), left, start)
                left = self.apply(sign.kind, left, latest)
            elif self.starts_factor(after=latest):
                self._no_bare_number(latest)
                latest = calculus.at_point(self, self.factor(), left, start)
                if slash is not None:
                    a, b = self.typed(start, slash), self.typed(slash + 1, position)
                    c = self.typed(position)
                    raise self.ambiguous(start, f"({a}/{b})*{c}", f"{a}/({b}*{c})")
                left = self.apply("*", left, latest)
            else:
                return left

    def starts_factor(self, after: Node) -> bool:
        if self.token.kind == "|":
            later = (t for t in self.tokens[self.at + 1 :] if t.depth == self.token.depth)
            return not (self._closes_bar() or _is_comparison(after)) and any(
                t.kind == "|" for t in later
            )
        return self.token.kind in STARTS_OPERAND

    def factor(self, *, is_exponent: bool = False) -> Node:
        if sign := self.accept("-", "+"):
            operand = self.factor(is_exponent=is_exponent)
            return self.apply("neg", operand) if sign.kind == "-" else operand
        start = self.at
        base = self._with_factorial(self.atom(), start, is_exponent)
        if not is_exponent and self.tokens[start].kind == "number" and self._at_unit():
            return self.apply("*", base, self.factor())
        caret = self.at
        if not self.accept("^"):
            return base
        self.no_loose_digits()
        exponent = self.factor(is_exponent=True)
        if self._may_extend_exponent(caret, exponent):
            middle = self.at
            is_divisor = bool(self.accept("/"))
            self.factor()
            a, b = self.typed(start, caret), self.typed(caret + 1, middle)
            c = ("/" if is_divisor else "*") + self.typed(middle + is_divisor)
            raise self.ambiguous(start, f"({a}^{b}){c}", f"{a}^({b}{c})")
        calls.no_arguments_after_power(self, base, start)
        return self.apply("^", base, exponent)

    def atom(self) -> Node:
        kind = self.token.kind
        if kind == "number":
            return Number(self.take().value)
        if kind == "word":
            return calls.named(self)
        if kind == "cases":
            return self._cases()
        if kind == "⟨":
            return averages.bracket(self)
        if kind in CLOSERS or kind == "|":
            return calls.named(self) if calls.unwrap_function(self) else self.group()
        if kind in _OF_TWO_GROUPS:
            self.take()
            return self.apply(_OF_TWO_GROUPS[kind], self.argument(), self.argument())
        if kind == "derivative":
            return derivatives.derivative(self)
        if kind == "lim":
            return calculus.limit_sign(self)
        if kind == "√":
            return calls.root(self)
        if kind == "∫":
            return integrals.integral_sign(self)
        if kind in ("Σ", "∏"):
            return sums.sum_sign(self)
        if kind == "inner differential":
            return Name(integrals.DIFFERENTIAL, self.take().place)
        raise self.unexpected()

    def group(self) -> Node:
        if self.at in self._unread:
            inside, self.at = self._unread.pop(self.at)
            return inside
        opener = self.take()
        if opener.kind == "|":
            self.bars.append(opener.depth)
        inside = self.expression()
        if opener.kind == "{" and (sign := self.accept(*_BETWEEN_TWO_HALVES)):
            inside = self.apply(_BETWEEN_TWO_HALVES[sign.kind], inside, self.expression())
        self.expect(CLOSERS.get(opener.kind, "|"))
        if opener.kind == "|":
            self.bars.pop()
        function = ENCLOSING_FUNCTIONS.get(opener.kind)
        return self.apply(function, inside) if function else inside

    def argument(self) -> Node:
        """What LaTeX takes as an argument: a group, or else one digit or name."""
        token = self.token
        if token.kind == "number" and token.text.isdigit() and len(token.text) > 1:
            self.split([token.text[0], token.text[1:]])
        return self.single()

    def single(self) -> Node:
        """A number, a group, or a name that takes no notice of a bracket after it."""
        return calls.named(self, alone=True) if self.token.kind == "word" else self.atom()

    def _with_factorial(self, base: Node, start: int, is_exponent: bool) -> Node:
        if not self.accept("!"):
            return base
        typed = self.typed(start, self.at - 1)
        if is_exponent:
            raise self.ambiguous(start, f"(…^{typed})!", f"…^({typed}!)")
        if self.accept("!"):
            raise self.ambiguous(start, f"({typed}!)!", "a double factorial")
        return self.apply("factorial", base)

    def _closes_bar(self) -> bool:
        return self.token.kind == "|" and self.bars[-1:] == [self.token.depth]

    def _joined(self, logic: str, left: Node, right: Node) -> Node:
        earlier = left.arguments if isinstance(left, Apply) and left.operation == logic else [left]
        return self.apply(logic, *earlier, right)

    def _comparison(self, first: Node) -> Node:
        signs, sides = [], [first]
        while sign := self.accept(*COMPARISONS):
            signs.append(sign.kind)
            sides.append(self.expression(_COMPARISON + 1))
        tests = [self.apply(s, *pair) for s, pair in zip(signs, pairwise(sides), strict=True)]
        return tests[0] if len(tests) == 1 else self.apply("and", *tests)

    def _interval(self, member: Node) -> Node:
        """The test ``x ∈ [a, b)``."""
        if self.ahead().kind not in ("(", "["):
            raise self.unexpected()
        self.take()
        opener = self.take()
        low = self.arithmetic()
        self.expect(",")
        high = integrals.infinity(self) or self.arithmetic()
        is_closed = SIGNS.get(self.expect(CLOSERS[opener.kind]).text) == "]"
        above = self.apply("<=" if opener.kind == "[" else "<", low, member)
        below = self.apply("<=" if is_closed else "<", member, high)
        return above if high == Number(math.inf) else self.apply("and", above, below)

    def _cases(self) -> Node:
        self.take()
        rows: list[tuple[Node, Node]] = []
        result: Node | None = None
        while result is None and (not rows or self.token.kind != "end cases"):
            self.accept("column")
            value = self.arithmetic()
            while self.accept(",", ";", "column", "if", "for"):
                pass
            if self.accept("otherwise", "else"):
                result = value
            else:
                rows.append((self.condition(), value))
            self.accept(",", ";", ".")
            if self.token.kind != "end cases":
                self.expect("row")
        self.expect("end cases")
        result = result or Number(CONSTANTS["undefined"])
        for test, value in reversed(rows):
            result = self.apply("where", test, value, result)
        return result

    def _at_unit(self) -> bool:
        meaning = self.names.meaning(self.token.text) if self.token.kind == "word" else None
        return meaning is not None and meaning[1] in self.names.vocabulary.units

    def _may_extend_exponent(self, caret: int, exponent: Node) -> bool:
        """Whether what follows an exponent with no brackets may be part of it, as in ``2^3x``."""
        last, length = self.last, self.at - caret - 1
        if last.kind not in ("number", "word") or self.tokens[caret + 1].kind == "{":
            return False
        if self.token.kind == "/":  # nobody raises to the power 1, so x^1/2 is meant as a root
            return last.text == "1" and length <= 2 and not self.names.alone
        if not self.starts_factor(after=exponent) or self.token.kind == "number":
            return False
        if self.latex and length == 1 and self.tokens[caret].text == "^":
            return False
        if last.kind == "word":
            return self.glued or length > 1
        return self.glued and self.token.kind not in CLOSERS

    def no_loose_digits(self) -> None:
        digits = self.token.text
        if self.latex and self.last.text == "^" and digits.isdigit() and len(digits) > 1:
            self.take()
            raise self.ambiguous(self.at - 2, f"^{{{digits}}}", f"^{digits[0]} * {digits[1:]}")

    def _no_bare_number(self, before: Node) -> None:
        """Refuse ``F_c 2``, which may have lost its ^, and ``2½``."""
        kinds = [token.kind for token in self.tokens[self.at : self.at + 7]]
        fraction = [kind for kind in kinds if kind not in "{}"][:3] == [r"\frac", *["number"] * 2]
        has_full_stop = self.last.kind == "number" and self.last.text[-1] == "." and not self.glued
        if has_full_stop:
            raise refusal(
                self.last.place,
                "this is ambiguous: the point may be a decimal one, or end a label or a sentence.",
                "Remove the point, or what it ends.",
            )
        is_base = kinds[1:2] == ["^"] and self.last.kind != "number"  # as in k 2^{-k}
        is_clear = is_base or self.last.kind == "!"
        if (kinds[0] == "number" and not is_clear) or (fraction and isinstance(before, Number)):
            raise refusal(
                self.token.place,
                "a sign is missing before this number.",
                "Write * for a product, ^ for a power, or _ for a subscript.",
            )


def _is_comparison(node: Node) -> bool:
    return isinstance(node, Apply) and node.operation in (*COMPARISONS, "and", "or")
