"""Functions that only kernels call need no machine code of their own.

Numba optimises each function and generates its code together with all that it calls, so a deep
one would be compiled once for every level above it. Here that is left to the kernel on top.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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


class LinkedOnly(Compiler):
    library: type[JITCodeLibrary] = _InnerLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Linking(LinkedOnly):
    library = _KernelLibrary
