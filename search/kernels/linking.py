"""Functions that become machine code only as parts of a kernel.

Left alone, numba optimises and assembles a function, and does so again inside each of its callers
and theirs, which doubles the time spent compiling. Avoiding that takes numba's private methods, so
a version that the tests have not run on compiles the ordinary way.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import caching, codegen, compiler

NEWEST_TESTED = (0, 68)

_numba: Any = numba
_Library: Any = codegen.JITCodeLibrary
_Compiler: Any = compiler.Compiler
_Cache: Any = caching.FunctionCache


def is_tested() -> bool:
    """Whether this numba's private methods are known to work as they are used here."""
    return bool(_numba.version_info.short <= NEWEST_TESTED)


class _Unassembled(_Library):  # type: ignore[misc]
    _final_module: Any

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for callers, and assemble only the variables that numba writes to."""
        self._finalized = True
        self._get_module_for_linking()
        names = [one.name for one in self._final_module.global_variables if "NumbaEnv" in one.name]
        variables = (f'@"{name}" = common global i8* null\n' for name in names)
        self._final_module = llvm.parse_assembly("".join(variables))
        super()._finalize_final_module()


class _Whole(_Library):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Make the parts private, so that LLVM may drop the many arguments that they pass on.

        An internal one would keep its name, and LLVM's loader would call it from other kernels.
        """
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.private
        super()._optimize_final_module()


def _pipeline(library: Any) -> Any:
    class Pipeline(_Compiler):  # type: ignore[misc]
        def compile_extra(self, func: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), func.__qualname__)
            if library is _Whole:
                self.state.library.enable_object_caching()
            return super().compile_extra(func)

    return Pipeline


def kernel_options() -> dict[str, Any]:
    """numba's options for a kernel that is made of `Linked` functions."""
    return {"pipeline_class": _pipeline(_Whole)} if is_tested() else {}


class Linked:
    """Kernels call the unassembled function. A call from Python compiles an ordinary one."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        self.py_func = function
        self._whole = self._part = part = _numba.njit(**options)(function)
        if is_tested():
            options |= {"pipeline_class": _pipeline(_Unassembled), "no_cpython_wrapper": True}
            self._part = part = _numba.njit(**options)(function)
        # Otherwise it is compiled again for each constant that it is called with.
        resolve = part.get_call_template
        part.get_call_template = lambda args, kws: resolve([*map(numba.types.unliteral, args)], kws)
        self._numba_type_ = _numba.typeof(part)  # holds it only weakly

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._whole(*arguments, **named)


class KeptKernel(_Cache):  # type: ignore[misc]
    """Loads machine code without first importing all that numba could compile, which is slow."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
