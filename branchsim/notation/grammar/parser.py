"""The grammar of operators. Precedence is Python's, with products that need no sign."""

import math
from collections.abc import Sequence
from itertools import pairwise

from branchsim.notation import limits
from branchsim.notation.grammar import averages, calls, derivatives, integrals, points, sums
from branchsim.notation.grammar.cursor import Cursor
from branchsim.notation.grammar.names import Names
from branchsim.notation.nodes import ONE, Apply, Name, Node, Number, is_test
from branchsim.notation.operations import COMPARISONS
from branchsim.notation.places import ambiguous, refusal
from branchsim.notation.syntax.tokens import BRACKETS, STARTS_OPERAND, Token, kinds, place_of, split

_IF, _OR, _AND, _NOT, _COMPARISON, _BAR, _AMPERSAND, _SUM = range(8)
_BINDING = {
    "if": _IF, "or": _OR, "and": _AND, "|": _BAR, "&": _AMPERSAND, "+": _SUM, "-": _SUM,
    **dict.fromkeys([*COMPARISONS, "∈"], _COMPARISON),
}  # fmt: skip
_OF_TWO_GROUPS = {r"\frac": "/", r"\binom": "binomial"}
_INFINITY = ("inf", "oo", "infinity")
_ONLY_PUNCTUATES = (",", ";", ".", "&", r"\quad", "if", "for")


def parse(tokens: Sequence[Token], names: Names, *, is_condition: bool = False) -> Node:
    """The tree of one expression, with its definitions still called by name."""
    place, is_latex = place_of(tokens), any(token.is_latex for token in tokens)
    try:
        marked = integrals.with_differentials(derivatives.marked(tokens, names))
        parser = Parser(marked, names, place, is_latex)
        return parser.finished(parser.condition() if is_condition else parser.expression())
    except RecursionError:
        raise limits.too_deep(place) from None


class Parser(Cursor):
    def read(self, tokens: Sequence[Token], names: Names | None = None) -> Node:
        """The expression that these tokens make, which stand inside the last one taken."""
        inner = self.inner(tokens, names)
        return inner.finished(inner.expression())

    def read_test(self, tokens: Sequence[Token], names: Names | None = None) -> Node:
        """The same for a condition."""
        inner = self.inner(tokens, names)
        return inner.finished(inner.condition())

    def read_bound(self, tokens: Sequence[Token]) -> Node:
        """The same for the end of a range, which may be infinite."""
        if tokens and kinds(tokens[:-1]) in ([], ["+"], ["-"]):
            word = tokens[-1].text
            if tokens[-1].kind == "∞" or (word in _INFINITY and not self.names.meaning(word).kind):
                return Number(-math.inf if tokens[0].kind == "-" else math.inf)
        return self.read(tokens)

    def script(self) -> Sequence[Token]:
        """Take what is raised or lowered after a sign such as ∫: a group, a number or a name."""
        self._refuse_loose_digits()
        if self.comes("-", "∞"):
            return [self.take(), self.take()]
        if self.comes("word") and self.names.readings(self.token.text):
            self.meaning()
        token = self.take()
        return token.inside if token.kind in ("{", "(") else [token]

    def expression(self, weakest: int = _IF) -> Node:
        """Take operators, and what they join, for as long as they bind at least this tightly."""
        if weakest <= _NOT and self.accept("not"):
            left = self.apply("not", self.expression(_NOT))
        else:
            left = self.term()
        while (binding := _BINDING.get(self._sign(), -1)) >= weakest:
            if binding == _COMPARISON:
                left = self._membership(left) if self.accept("∈") else self._comparison(left)
                continue
            sign = self.take()
            is_apart = sign.place.line != self.token.place.line
            if sign.kind == self.token.kind == "-" and (self.is_latex or is_apart):
                raise ambiguous(self.token.place, "the last minus sign, repeated", "a second one")
            right = self.expression(binding + 1)
            if sign.kind == "if":
                self.expect("else")
                left = self.apply("where", right, left, self.expression())
            elif sign.kind in ("+", "-"):
                left = self.apply(sign.kind, left, right)
            else:
                left = self._logic(sign, left, right)
        return left

    def arithmetic(self) -> Node:
        """An expression that stops at any comparison."""
        return self.expression(_SUM)

    def condition(self) -> Node:
        """A test in which = compares, as it does in cases and under a sum."""
        self.equals_compares = True
        start, test = self.at, self.expression(_OR)
        if not is_test(test):
            raise refusal(self.since(start), "this is not a condition.", "Write one like F < F_c.")
        return test

    def term(self) -> Node:
        """Factors, with or without signs between them."""
        start, slash = self.at, None
        product = latest = points.factor_at_point(self, None, start)
        while True:
            position, sign = self.at, self.accept("*", "/")
            if not sign and not self.starts_factor(after=latest):
                return product
            if not sign:
                self._refuse_bare_number(latest)
            latest = points.factor_at_point(self, product, start)
            if sign:
                slash = position if sign.kind == "/" else None
            elif slash is not None:
                a, b = self.typed(start, slash), self.typed(slash + 1, position)
                c = self.typed(position)
                raise ambiguous(self.since(start), f"({a}/{b})*{c}", f"{a}/({b}*{c})")
            elif self.is_latex and is_test(latest) and self._is_last_bracket(position):
                raise ambiguous(self.since(position), "a factor", "a condition")
            product = self.apply(sign.kind if sign else "*", product, latest)

    def starts_factor(self, after: Node) -> bool:
        """Whether a further factor follows with no sign. A bar after a test is Python's "or"."""
        if self.comes("|"):
            return not is_test(after) and "|" in kinds(self.rest[1:])
        return self.token.kind in STARTS_OPERAND

    def factor(self, *, is_exponent: bool = False) -> Node:
        if sign := self.accept("-", "+"):
            operand = self.factor(is_exponent=is_exponent)
            return self.apply("neg", operand) if sign.kind == "-" else operand
        start, base = self.at, self.atom()
        is_name = kinds(self.tokens[start : self.at]) == ["word"]
        if self.accept("!"):
            typed = self.typed(start, self.at - 1)
            if is_exponent:
                raise ambiguous(self.since(start), f"(…^{typed})!", f"…^({typed}!)")
            if self.accept("!"):
                raise ambiguous(self.since(start), f"({typed}!)!", "a double factorial")
            base, is_name = self.apply("factorial", base), False
        if not is_exponent and self.tokens[start].kind == "number" and self._at_unit():
            return self.apply("*", base, self.factor())
        power = self._power(base, start) if self.accept("^") else base
        if is_name:
            calls.refuse_product_with_argument(self, base, start)
        return power

    def atom(self) -> Node:
        if self.comes("word"):
            return calls.named(self)
        if self.comes("∂") or not self.starts_factor(after=ONE):
            raise self.unexpected()
        token = self.take()
        match token.kind:
            case "number":
                return Number(token.value)
            case "(" if self.comes("(") and calls.is_function(self.names, token.inside):
                self.at -= 1  # Python allows (exp)(x)
                self.tokens[self.at] = token.inside[0]
                return calls.named(self)
            case "abs" | "floor" | "ceil":
                return self.apply(token.kind, self.read(token.inside))
            case "|":
                inside = self.rest[: kinds(self.rest).index("|")]
                self.at += len(inside) + 1
                return self.apply("abs", self.read(inside))
            case r"\frac" | r"\binom":
                halves = [self.read(half.inside) for half in token.inside]
                return self.apply(_OF_TWO_GROUPS[token.kind], *halves)
            case r"\sqrt":
                return self._root(*[self.read(part.inside) for part in reversed(token.inside)])
            case "√":
                return calls.function(self, "sqrt")
            case "𝟙":
                test = self.script() if self.accept("_") else self.take().inside
                return self.read_test(test[0].inside if kinds(test) == [r"\{"] else test)
            case "cases":
                return self._cases(token)
            case "⟨":
                return averages.average(self, "mean", token.inside, self.at - 1)
            case "derivative":
                return derivatives.derivative(self, token)
            case "lim":
                return points.limit_sign(self)
            case "∫":
                return integrals.integral_sign(self, token)
            case "dx":
                return Name(integrals.DIFFERENTIAL, token.place)
            case "Σ" | "∏":
                return sums.sum_sign(self, "+" if token.kind == "Σ" else "*")
        return self.read(token.inside)

    def _is_last_bracket(self, position: int) -> bool:
        return kinds(self.tokens[position + 1 :]) == ["end"] and self.last.kind in BRACKETS

    def _sign(self) -> str:
        kind = self.token.kind
        return "==" if kind == "=" and self.equals_compares else kind

    def _logic(self, sign: Token, left: Node, right: Node) -> Node:
        if sign.kind in ("&", "|") and not (is_test(left) and is_test(right)):
            # In Python, F > 0.3 & F < 0.6 compares F with 0.3 & F.
            cause = f"{sign.kind} needs brackets around each comparison beside it."
            raise refusal(sign.place, cause, "Add them, or write 'and' or 'or'.")
        logic = "and" if sign.kind in ("&", "and") else "or"
        earlier = left.arguments if isinstance(left, Apply) and left.operation == logic else [left]
        return self.apply(logic, *earlier, right)

    def joined(self, logic: str, tests: Sequence[Node]) -> Node:
        """One test that is the ``and`` or the ``or`` of these."""
        return tests[0] if len(tests) == 1 else self.apply(logic, *tests)

    def _comparison(self, first: Node) -> Node:
        signs, sides = [], [first]
        while self._sign() in COMPARISONS:
            signs.append(self._sign())
            self.take()
            sides.append(self.expression(_COMPARISON + 1))
        pairs = zip(signs, pairwise(sides), strict=True)
        return self.joined("and", [self.apply(sign, *pair) for sign, pair in pairs])

    def _membership(self, member: Node) -> Node:
        r"""The tests ``x ∈ [a, b)`` and ``x ∈ \{a, b\}``."""
        items = split(self.token.inside, ",")
        if self.accept(r"\{"):
            return self.joined("or", [self.apply("==", member, self.read(one)) for one in items])
        if len(items) != 2 or not (group := self.accept("(", "[", "interval")):
            raise self.unexpected()
        low, high = map(self.read_bound, items)
        is_closed_below = group.text == "["
        is_closed_above = is_closed_below != (group.kind == "interval")
        above = self.apply("<=" if is_closed_below else "<", low, member)
        below = self.apply("<=" if is_closed_above else "<", member, high)
        return above if high == Number(math.inf) else self.apply("and", above, below)

    def _root(self, body: Node, degree: Node | None = None) -> Node:
        if degree is None or degree == Number(3):
            return self.apply("cbrt" if degree else "sqrt", body)
        return self.apply("^", body, self.apply("/", ONE, degree))

    def _cases(self, cases: Token) -> Node:
        """The first row whose test is true gives the value. With none, it is undefined."""
        result: Node = Number(math.nan)
        rows = [row for row in split(cases.inside, "row") if row] or [[]]
        for row in reversed(rows):
            columns = [column for column in split(row, *_ONLY_PUNCTUATES) if column]
            if len(columns) != 2:
                cause = "each row of cases needs one value, and then one test."
                raise refusal(cases.place, cause, r"Write it like 0 & F < F_c \\")
            value = self.read(columns[0])
            if row is rows[-1] and kinds(columns[1]) in (["otherwise"], ["else"]):
                result = value
            else:
                result = self.apply("where", self.read_test(columns[1]), value, result)
        return result

    def _at_unit(self) -> bool:
        return self.names.meaning(self.token.text).name in self.names.vocabulary.units

    def _power(self, base: Node, start: int) -> Node:
        caret = self.at - 1
        if self.tokens[start].kind == r"\frac" and self.is_latex and not self.names.is_option:
            raise ambiguous(self.since(start), "a power of the fraction", "one of its numerator")
        self._refuse_loose_digits()
        exponent = self.atom() if self.comes("{") else self.factor(is_exponent=True)
        if self._may_extend_exponent(caret, exponent):
            middle, is_divisor = self.at, bool(self.accept("/"))
            self.factor()
            a, b = self.typed(start, caret), self.typed(caret + 1, middle)
            c = ("/" if is_divisor else "*") + self.typed(middle + is_divisor)
            raise ambiguous(self.since(start), f"({a}^{b}){c}", f"{a}^({b}{c})")
        return self.apply("^", base, exponent)

    def _may_extend_exponent(self, caret: int, exponent: Node) -> bool:
        """Whether what follows an exponent with no brackets may be part of it, as in ``2^3x``."""
        last, length = self.last, self.at - caret - 1
        if last.kind not in ("number", "word"):
            return False
        if self.comes("/"):  # nobody raises to the power 1, so x^1/2 is meant as a root
            return last.text == "1" and length <= 2 and not self.names.is_option
        if not self.starts_factor(after=exponent) or self.comes("number"):
            return False
        if self.is_latex and length == 1 and self.tokens[caret].text == "^":
            return False
        is_glued = self.token.place.start <= last.place.end
        if last.kind == "word":
            return is_glued or length > 1
        return is_glued and self.token.kind not in BRACKETS

    def _refuse_loose_digits(self) -> None:
        """LaTeX raises only the first digit of ``x^10``."""
        digits = self.token.text
        if self.is_latex and self.last.text == "^" and digits.isdigit() and len(digits) > 1:
            self.take()
            raise ambiguous(self.since(self.at - 2), f"^{{{digits}}}", f"^{digits[0]}*{digits[1:]}")

    def _refuse_bare_number(self, before: Node) -> None:
        """Refuse ``F_c 2``, which may have lost its ^, ``2½``, and the label of ``2. s_n``."""
        last, token = self.last, self.token
        if last.kind == "number" and last.text[-1] == "." and last.place.end < token.place.start:
            raise refusal(
                last.place,
                "this is ambiguous: the point may be a decimal one, or end a label or a sentence.",
                "Remove the point, or what it ends.",
            )
        is_clear = last.kind == "!" or (self.comes("number", "^") and last.kind != "number")
        is_mixed_number = (
            isinstance(before, Number)
            and token.kind == r"\frac"
            and all(kinds(half.inside) == ["number"] for half in token.inside)
        )
        if (token.kind == "number" and not is_clear) or is_mixed_number:
            cause = "a sign is missing before this number."
            remedy = "Write * for a product, ^ for a power, or _ for a subscript."
            raise refusal(token.place, cause, remedy)
