"""Optimises an entry once, together with all the kernels that it calls.

numba would optimise each kernel and make its machine code, and then do both again within each of
its callers. That was most of the time that compiling took.
"""

from types import SimpleNamespace
from typing import Any

from quayplan.plugins.methods.jit.private import Compiler, JITCodeLibrary


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Keeps a kernel's code as it is, for an entry to link."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Without machine code there is nowhere to store Python objects, and kernels use none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        # The linker drops what nothing calls yet, so callers must come before their callees.
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                is_ours = isinstance(library, _KernelLibrary | _EntryLibrary)
                for callee in library._linking_libraries if is_ours else ():
                    visit(callee)
                callees_first[library] = None

        visit(self)
        self._linking_libraries = list(callees_first)[-2::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        """numba's first round only serves to prune reference counts, and kernels have none."""
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class KernelCompiler(Compiler):  # type: ignore[misc]
    library_class: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class EntryCompiler(KernelCompiler):
    library_class = _EntryLibrary
