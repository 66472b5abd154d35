"""A Numba compiler whose code raises wherever it would silently part from Python.

Numba's integers wrap round, 2 ** -1 is 0, ``math.log(0)`` is −inf, and a name that was never set is
0. The call that raised is then made again in plain Python. So a guard may raise too often, which
only costs time, but never too seldom.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils, compiler, compiler_machinery, lowering, typed_passes
from numba.core import ir as numba_ir

_BIT, _DOUBLE = ir.IntType(1), ir.DoubleType()
_LARGEST = 2.0**62
"""The largest integer that is let through. It is tested as a float, hence the margin."""
_LARGEST_IN_ARRAYS = 2.0**31
"""No product of two such integers can wrap round, and no sum over a tree's pores."""
_POWERS = {
    **dict.fromkeys([pow, operator.pow, operator.ipow, np.power], operator.pow),
    **dict.fromkeys([operator.lshift, operator.ilshift, np.left_shift], operator.lshift),
    **dict.fromkeys([operator.rshift, operator.irshift, np.right_shift], operator.rshift),
}
"""Operations whose right side must be guarded too, however they are spelt."""
_BINARY = ("binop", "inplace_binop")
_WHOLE = (types.Integer, types.Boolean)


def _range_of(array: Any) -> tuple[float, float]:
    least, greatest = 0, 0
    for value in array.flat:
        least, greatest = min(least, value), max(greatest, value)
    return float(least), max(float(greatest), -float(least))


class _Guarded(lowering.Lower):  # type: ignore[misc]
    def pre_lower(self) -> None:
        super().pre_lower()
        self._unset: dict[str, Any] = {}
        self._may_be_unset = any(any(b.find_exprs("null")) for b in self.blocks.values())

    def lower_inst(self, inst: Any) -> None:
        if self._may_be_unset:
            self._guard_unset(inst)
        super().lower_inst(inst)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "call":
            self._guard_rounding(resty, expr)
            # A helper of the user's is no such function, and has guards of its own.
            if self._is(expr.func, types.Function | types.BoundFunction):
                self._guard_numpy(resty, self.typeof(expr.func.name).typing_key, expr)
        elif expr.op == "unary" and expr.fn is operator.invert:
            # It means "not" for NumPy's truth values, and −1 − x for Python's.
            self._raise_if(_BIT(self._is(expr.value, types.Boolean)))
        elif expr.op in _BINARY and self._is(expr.lhs, _WHOLE) and self._is(expr.rhs, _WHOLE):
            self._guard_integers(expr.fn if expr.op == "binop" else expr.immutable_fn, expr)
        elif expr.op in _BINARY:
            self._guard_numpy(resty, expr.fn, expr)
        result = super().lower_expr(resty, expr)
        if isinstance(resty, types.Float) and self._python_raises_for_infinity(expr):
            value = self.context.cast(self.builder, result, resty, types.float64)
            self._raise_unless_within(value, float("inf"))
        return result

    def _guard_unset(self, inst: Any) -> None:
        """Numba gives ``null`` to a name that may have no value, and copies it onward."""
        target, value = getattr(inst, "target", None), getattr(inst, "value", None)
        assigns = isinstance(inst, numba_ir.Assign)
        if assigns and isinstance(value, numba_ir.Var):
            self.builder.store(self.builder.load(self._flag(value)), self._flag(target))
            return
        for variable in inst.list_vars():
            if not (assigns and variable is target):
                self._raise_if(self.builder.load(self._flag(variable)))
        if assigns:
            null = isinstance(value, numba_ir.Expr) and value.op == "null"
            self.builder.store(_BIT(null), self._flag(target))

    def _flag(self, variable: Any) -> Any:
        if variable.name not in self._unset:
            self._unset[variable.name] = cgutils.alloca_once(self.builder, _BIT)  # it starts at 0
        return self._unset[variable.name]

    def _guard_rounding(self, resty: Any, expr: Any) -> None:
        built_in = self._is(expr.func, types.NumberClass | types.Function)
        from_float = expr.args and self._is(expr.args[0], types.Float)
        if built_in and from_float and isinstance(resty, types.Integer):
            self._raise_unless_within(self._as_float(expr.args[0]), _LARGEST)

    def _guard_integers(self, operation: Any, expr: Any) -> None:
        code, left, right = self.builder, self._as_float(expr.lhs), self._as_float(expr.rhs)
        growing = {operator.add: code.fadd, operator.sub: code.fsub, operator.mul: code.fmul}
        if operation in growing:
            self._raise_unless_within(growing[operation](left, right), _LARGEST)
        elif operation in _POWERS:
            self._guard_power(operation, left, right, right)
        both_truths = self._is(expr.lhs, types.Boolean) and self._is(expr.rhs, types.Boolean)
        if both_truths and operation is operator.add:  # NumPy's True + True is True
            self._raise_unless_within(code.fadd(left, right), 2)

    def _guard_power(self, operation: Any, base: Any, least: Any, greatest: Any) -> None:
        """Guard a power or a shift whose right side lies between two values."""
        self._raise_if(self.builder.fcmp_ordered("<", least, _DOUBLE(0)))
        if _POWERS[operation] is operator.pow:
            self._raise_unless_within(self._call("llvm.pow", base, greatest), _LARGEST)
            return
        self._raise_unless_within(greatest, 64)
        if _POWERS[operation] is operator.lshift:
            shifted = self.builder.fmul(base, self._call("llvm.exp2", greatest))
            self._raise_unless_within(shifted, _LARGEST)

    def _guard_numpy(self, resty: Any, operation: Any, expr: Any) -> None:
        """Guard a library call, or an operator on arrays, if it gives integers."""
        integer = getattr(resty, "dtype", resty)
        # Numba knows a method by a pair of its type and its name.
        name = operation[-1] if isinstance(operation, tuple) else getattr(operation, "__name__", "")
        if not isinstance(integer, types.Integer) or name in ("len", "min", "max"):
            return
        if name.endswith("prod") or integer.bitwidth < 64 or not integer.signed:
            self._raise_if(_BIT(1))
        operands = [expr.func, *expr.args] if expr.op == "call" else [expr.lhs, expr.rhs]
        elements = [getattr(self.typeof(operand.name), "dtype", None) for operand in operands]
        if operation is operator.mul and types.boolean in elements:  # a mask makes nothing larger
            return
        ranges = [bounds for operand in operands if (bounds := self._range(operand))]
        for _, size in ranges:
            self._raise_unless_within(size, _LARGEST_IN_ARRAYS)
        if operation in _POWERS:
            self._guard_power(operation, ranges[0][1], *ranges[1])

    def _range(self, variable: Any) -> tuple[Any, Any] | None:
        """The least value and the greatest magnitude of an integer, or of an array of them."""
        kind = self.typeof(variable.name)
        if isinstance(kind, _WHOLE):
            value = self._as_float(variable)
            return value, self._call("llvm.fabs", value)
        kind = getattr(kind, "this", kind)  # the value of a method is the array that it belongs to
        if not (isinstance(kind, types.Array) and isinstance(kind.dtype, _WHOLE)):
            return None
        if isinstance(kind.dtype, types.Boolean):
            return _DOUBLE(0), _DOUBLE(1)
        signature = types.UniTuple(types.float64, 2)(kind)
        array = self.loadvar(variable.name)
        pair = self.context.compile_internal(self.builder, _range_of, signature, [array])
        return self.builder.extract_value(pair, 0), self.builder.extract_value(pair, 1)

    def _python_raises_for_infinity(self, expr: Any) -> bool:
        if expr.op == "call":
            function = getattr(self.typeof(expr.func.name), "typing_key", None)
            return function is pow or getattr(function, "__module__", None) == "math"
        return expr.op in _BINARY and expr.fn in (operator.pow, operator.ipow)

    def _is(self, variable: Any, kinds: Any) -> bool:
        return isinstance(self.typeof(variable.name), kinds)

    def _as_float(self, variable: Any) -> Any:
        value, kind = self.loadvar(variable.name), self.typeof(variable.name)
        return self.context.cast(self.builder, value, kind, types.float64)

    def _call(self, name: str, *arguments: Any) -> Any:
        shape = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(arguments))
        return self.builder.call(self.module.declare_intrinsic(name, [_DOUBLE], shape), arguments)

    def _raise_unless_within(self, value: Any, limit: float) -> None:
        size = self._call("llvm.fabs", value)
        self._raise_if(self.builder.fcmp_unordered(">=", size, _DOUBLE(limit)))

    def _raise_if(self, condition: Any) -> None:
        with self.builder.if_then(condition, likely=False):
            self.return_exception(ArithmeticError)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "branchsim_guarded_lowering"
    lowering_class = _Guarded


class GuardedCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_GuardedLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step is not typed_passes.NopythonRewrites  # it fuses operators, past the guards
        ]
        pipeline.finalize()
        return [pipeline]
