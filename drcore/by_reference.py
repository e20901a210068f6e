"""Handing a named tuple to compiled kernels as one pointer.

Numba passes a tuple of thirty arrays as two hundred arguments, at every call. Most of the time of
compiling the pivot loop went into that.
"""

from typing import Any, TypeVar

from numba.core import cgutils, imputils
from numba.core.types.abstract import Type
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

T = TypeVar("T")


def by_reference(fields: T) -> T:
    """A view of a named tuple with the same attributes.

    It does not keep the arrays alive: the caller must use the tuple itself after the view.
    """
    return fields


class _Reference(Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


def _load(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return imputils.impl_ret_borrowed(context, builder, reference.target[index], value)


type_callable(by_reference)(lambda _: lambda fields: _Reference(fields))
lower_builtin(by_reference, BaseNamedTuple)(_store)
lower_getattr_generic(_Reference)(_load)
