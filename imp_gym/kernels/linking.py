"""Functions that only kernels call need no machine code of their own.

Numba optimises each function and generates its code together with all that it calls, so a deep
one would be compiled once for every level above it. Here that is left to the kernel on top.
This overrides private parts of numba, and importing it fails where one of them is missing.
"""

import logging
from functools import cache
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions

from .private_parts import require


class _InnerLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_InnerLibrary":
        """Numba asks for it only to store an environment in the machine code."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # A call passes some 200 words for its arrays. Private functions lose the unused ones.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "imp_gym" in function.name:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _LinkedOnly(Compiler):
    library: type[JITCodeLibrary] = _InnerLibrary

    def compile_extra(self, function: Any) -> Any:
        if function in (_trial_kernel, _trial_callee.py_func) or _trial_passes():
            codegen = self.state.targetctx.codegen()
            self.state.library = self.library(codegen, function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Linking(_LinkedOnly):
    library = _KernelLibrary


require(JITCodeLibrary, "_optimize_final_module", "_finalize_final_module", "_ensure_finalized")
require(JITCodeLibrary, "get_pointer_to_function", "codegen", "enable_object_caching")
require(CPUTargetOptions, "_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")

# Without the runtime there is no reference counting, whose atomics threads would fight over.
_BARE = {"_nrt": False, "no_cfunc_wrapper": True}
KERNEL_OPTIONS: dict[str, Any] = _BARE | {"pipeline_class": _Linking}
CALLEE_OPTIONS: dict[str, Any] = _BARE | {"pipeline_class": _LinkedOnly, "no_cpython_wrapper": True}


@numba.njit(**CALLEE_OPTIONS)
def _trial_callee(number: int) -> int:
    return number + 1


def _trial_kernel(number: int) -> int:
    return 2 * _trial_callee(number)


@cache
def _trial_passes() -> bool:
    """A part can keep its name and change its use. Tried only once there is code to compile."""
    try:
        return bool(numba.njit(**KERNEL_OPTIONS)(_trial_kernel)(20) == 42)
    except Exception as error:
        logging.getLogger("imp_gym").warning(
            f"imp-gym: numba {numba.__version__} links in another way ({type(error).__name__}), "
            "so compiling takes longer."
        )
        return False
