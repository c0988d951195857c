"""Lets kernels pass a named tuple by reference.

numba passes a tuple field by field, and an array as seven words or more. With dozens of arrays
that costs more than a small kernel's work, and makes compiling several times slower.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import types
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from quayplan.plugins.methods.jit.private import AttributeTemplate, cgutils

T = TypeVar("T")


class _Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        # numba looks types up all the time, and would hash dozens of fields anew each time.
        self.target, self._hash = target, hash(target)
        super().__init__(f"pointer({target.instance_class.__name__})")

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> Any:
        return _pointer_to, (self.target,)

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()


@cache
def _pointer_to(target: Any) -> _Pointer:
    return _Pointer(target)


class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Pointer

    def generic_resolve(self, kind: _Pointer, name: str) -> Any:
        if name not in kind.target.fields:
            return None
        field = kind.target[kind.target.fields.index(name)]
        return _pointer_to(field) if isinstance(field, types.BaseNamedTuple) else field


def _read_field(context: Any, builder: Any, kind: _Pointer, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(kind.target[index], types.BaseNamedTuple):
        return address
    return builder.load(address)


def _point_to(typing_context: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _pointer_to(target)(target), generate


register_model(_Pointer)(_PointerModel)
infer_getattr(_Fields)
lower_getattr_generic(_Pointer)(_read_field)
by_reference = cast(Callable[[T], T], intrinsic(_point_to))
"""The tuple with the same fields, held as one pointer. It is valid until the caller returns."""
