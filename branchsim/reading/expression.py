"""Arithmetic typed by a user. It is parsed and walked, never executed."""

import ast
import functools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from branchsim._errors import InputError, brief
from branchsim._types import FloatArray
from branchsim.reading.numbers import suggestion

MAX_LENGTH = 2_000
MAX_DEPTH = 100

_ONE_ARGUMENT = (
    "sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan arcsin arccos arctan "
    "sinh cosh tanh arcsinh arccosh arctanh abs sign floor ceil"
)
# Each function with its fewest and most arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(np, name), 1, 1) for name in _ONE_ARGUMENT.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1, 1) for name in ("sin", "cos", "tan")},
    "ln": (np.log, 1, 1),
    "erf": (np.vectorize(math.erf, otypes=[float]), 1, 1),
    "erfc": (np.vectorize(math.erfc, otypes=[float]), 1, 1),
    "pow": (np.power, 2, 2),
    "min": (lambda *values: functools.reduce(np.minimum, values), 2, 20),
    "max": (lambda *values: functools.reduce(np.maximum, values), 2, 20),
    "clip": (np.clip, 3, 3),
    "where": (np.where, 3, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
    ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Not: np.logical_not,
}  # fmt: skip
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.And: np.logical_and, ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or, ast.BitOr: np.logical_or,
}  # fmt: skip
_CONSTANTS = {"pi": math.pi, "e": math.e}
# Replaced before parsing, so that ^ binds as tightly as a power should.
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*", "α": "alpha", "π": "pi", "²": "**2"}

_Values = Mapping[str, FloatArray]
_Term = Callable[[_Values], Any]


class Expression:
    """Arithmetic in the named variables. All of it is in floats, so no power can take long."""

    def __init__(self, text: str, variables: Sequence[str], flag: str) -> None:
        self.text = " ".join(text.split())
        self._variables = tuple(variables)
        self._flag = flag
        tree = self._parse()
        self._term = self._build(tree, 0)
        self.names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}

    def __call__(self, **values: ArrayLike) -> FloatArray:
        arrays = {name: np.asarray(value, dtype=float) for name, value in values.items()}
        with np.errstate(all="ignore"):
            result = np.asarray(self._term(arrays), dtype=float)
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        return np.array(np.broadcast_to(result, shape))

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self._variables, self._flag)

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._flag} '{brief(self.text)}' {cause}\n"
            f"Write arithmetic in {', '.join(self._variables)} with + - * / ^, brackets, and "
            "functions such as exp, log, sqrt, min, max and where."
        )

    def _parse(self) -> ast.expr:
        if len(self.text) > MAX_LENGTH:
            raise self._refusal(f"is longer than the limit of {MAX_LENGTH:,} characters.")
        if "#" in self.text:  # Python would drop the rest in silence
            raise self._refusal("holds a #, which is not arithmetic.")
        source = self.text
        for symbol, spelling in _SPELLINGS.items():
            source = source.replace(symbol, spelling)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal(
                "cannot be read: check its brackets, and write every product with *."
            ) from None

    def _build(self, node: ast.expr, depth: int) -> _Term:
        if depth > MAX_DEPTH:
            raise self._refusal(f"is nested deeper than the limit of {MAX_DEPTH} operations.")

        def applied(function: Callable[..., Any], *operands: ast.expr) -> _Term:
            terms = [self._build(operand, depth + 1) for operand in operands]
            return lambda values: np.asarray(function(*(term(values) for term in terms)), float)

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if value > float(np.finfo(float).max):
                    raise self._refusal("holds a number too large for floating point.")
                constant = float(value)
                return lambda _: constant
            case ast.Name(id=name) if name in self._variables:
                return lambda values: values[name]
            case ast.Name(id=name) if name in _CONSTANTS:
                return lambda _: _CONSTANTS[name]
            case ast.Name(id=name):
                known = {variable.lower(): variable for variable in self._variables}
                close = suggestion(known.get(name.lower(), name), self._variables)
                raise self._refusal(f"uses '{brief(name)}', which is not a variable here.{close}")
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return applied(_OPERATORS[type(operator)], left, right)
            case ast.BoolOp(logic, parts):
                return applied(lambda *v: functools.reduce(_LOGIC[type(logic)], v), *parts)
            case ast.BinOp(left, operator, right) if type(operator) in _LOGIC:
                if not (_is_test(left) and _is_test(right)):
                    # F > 0.3 & F < 0.6 would compare F with 0.3 & F.
                    raise self._refusal("needs brackets around each comparison beside & or |.")
                return applied(_LOGIC[type(operator)], left, right)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return applied(_OPERATORS[type(sign)], operand)
            case ast.Compare(left, tests, rest) if all(type(t) in _OPERATORS for t in tests):
                return applied(functools.partial(_chain, tests), left, *rest)
            case ast.IfExp(test, body, otherwise):
                return applied(np.where, test, body, otherwise)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return applied(self._function(name, len(arguments)), *arguments)
        raise self._refusal("holds something that is not arithmetic.")

    def _function(self, name: str, arguments: int) -> Callable[..., Any]:
        if name not in _FUNCTIONS:
            close = suggestion(name, _FUNCTIONS)
            raise self._refusal(f"calls '{brief(name)}', which is not a known function.{close}")
        function, fewest, most = _FUNCTIONS[name]
        if not fewest <= arguments <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            raise self._refusal(f"gives {name} {arguments} arguments, but it takes {wanted}.")
        return function


def _is_test(node: ast.expr) -> bool:
    return isinstance(node, ast.Compare) or type(getattr(node, "op", None)) in _LOGIC


def _chain(tests: Sequence[ast.cmpop], *values: FloatArray) -> Any:
    """A comparison such as ``0.2 < F <= 0.4``."""
    pairs = zip(tests, pairwise(values), strict=True)
    return functools.reduce(np.logical_and, (_OPERATORS[type(test)](*pair) for test, pair in pairs))
