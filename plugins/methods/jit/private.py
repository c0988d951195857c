"""The parts of numba that it does not promise to keep. A version without them is refused."""

import numba

from quayplan.errors import SolverError

__all__ = [
    "AttributeTemplate",
    "Compiler",
    "JITCodeLibrary",
    "cgutils",
    "event",
    "rtsys",
    "trailing_zeros",
]

try:
    from numba.core import cgutils, event
    from numba.core.caching import Cache
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
    from numba.core.compiler import Compiler
    from numba.core.cpu import CPUTargetOptions
    from numba.core.dispatcher import Dispatcher
    from numba.core.runtime import rtsys
    from numba.core.typing.templates import AttributeTemplate
    from numba.cpython.unsafe.numbers import trailing_zeros

    _USED = (
        Dispatcher.get_call_template,
        Cache._guard_against_spurious_io_errors,
        Cache._load_overload,
        Cache.flush,
        rtsys.initialize,
        Compiler.compile_extra,
        JITCodeLibrary._get_module_for_linking,
        JITCodeLibrary._optimize_functions,
        JITCodeLibrary._optimize_final_module,
        JITCPUCodegen._module_pass_manager,
        CPUTargetOptions._nrt,
        CPUTargetOptions.no_cfunc_wrapper,
        CPUTargetOptions.no_cpython_wrapper,
        cgutils.alloca_once_value,
        cgutils.gep_inbounds,
        event.install_listener,
    )
except (ImportError, AttributeError) as error:
    raise SolverError(
        f"numba {numba.__version__} lacks a part that the search needs ({error}); "
        "install quayplan again with pip, which brings a version of numba that is tested"
    ) from None
