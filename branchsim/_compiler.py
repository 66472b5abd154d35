"""Numba's compiler, less three kinds of work that make no kernel faster.

Numba has no public way to leave them out. Should it rename the methods that are replaced here, it
will simply do that work again.
"""

from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler

_WRAPPER = "_ZN7cpython"  # starts the name of the code that unpacks Python's arguments


class _Kernel(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that Python calls."""

    def add_ir_module(self, module: Any) -> None:
        """Leave the wrapper unoptimised. It is long, and runs only once for each call."""
        for function in module.functions:
            if function.name.startswith(_WRAPPER) and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Skip the passes on each function. Those on the whole module, which follow, have them."""
        module.data_layout = str(self.codegen.target_data)


class _Part(_Kernel):
    """The code of a function that only kernels call. Each of them takes a copy of it."""

    def _finalize_specific(self) -> None:
        """Make no machine code, which nothing would run. LLVM makes none for this linkage."""
        defined = list(self.get_defined_functions())
        linkages = [function.linkage for function in defined]
        for function in defined:
            function.linkage = "available_externally"
        super()._finalize_specific()
        for function, linkage in zip(defined, linkages, strict=True):
            function.linkage = linkage


class LeanCompiler(compiler.Compiler):  # type: ignore[misc]
    """For Numba's option ``pipeline_class``."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Kernel
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
