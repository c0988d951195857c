"""Pickle a backend so that a fresh process can load it, wherever it was defined."""

import sys
import threading
from types import ModuleType

from quayplan.errors import SolverError
from quayplan.milp.backend import Backend

_registry_lock = threading.Lock()


def pickle_backend(backend: Backend) -> bytes:
    import cloudpickle

    # cloudpickle takes any module in sys.modules for importable; one loaded from a path is not.
    names = {base.__module__ for base in type(backend).__mro__} & sys.modules.keys()
    with _registry_lock:
        names -= cloudpickle.list_registry_pickle_by_value()
        by_value = [sys.modules[name] for name in names if not _importable(sys.modules[name])]
        for module in by_value:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(backend))
        except Exception as error:
            raise SolverError(
                f"the backend {backend.name!r} cannot be sent to its process ({error}): "
                "keep only plain settings on it, and open the solver inside solve()"
            ) from error
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)


def _importable(module: ModuleType) -> bool:
    """Whether importing its top package afresh would find the same file."""
    top = module.__name__.partition(".")[0]
    if top in sys.stdlib_module_names:
        return True
    loaded = getattr(sys.modules.get(top), "__file__", None)
    found = (finder.find_spec(top, None) for finder in sys.meta_path)
    return loaded is not None and any(spec and spec.origin == loaded for spec in found)
