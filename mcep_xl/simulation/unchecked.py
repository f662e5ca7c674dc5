"""Bare views of arrays, for the innermost loops of kernels.

Numba tests every index for being negative, counts references to every array that is passed on,
and unrolls every loop. On rows of a few dozen values that is most of the work. A view has ``[]``
with one whole number for each axis, ``len`` and ``shape``, and does none of those things. An
index may run past the end of its axis, into the rows that follow.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import cgutils

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


class View(types.Type):
    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View({dtype}, {ndim})")


@extending.register_model(View)
class _Model(extending.models.StructModel):
    def __init__(self, models: Any, kind: View) -> None:
        shape = types.UniTuple(types.intp, kind.ndim)
        super().__init__(models, kind, [("data", types.CPointer(kind.dtype)), ("shape", shape)])


extending.make_attribute_wrapper(View, "shape", "shape")


@intrinsic
def view(_: Any, array: Any) -> Any:
    """Of a contiguous array, which must be the kernel's argument or be passed to ``keep``."""
    if array.layout != "C":
        return None
    kind = View(array.dtype, array.ndim)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(array)(context, builder, values[0])
        return _packed(context, builder, kind, whole.data, whole.shape)

    return kind(array), emit


@intrinsic
def keep(_: Any, arrays: Any) -> Any:
    """Numba frees an array after its last use, and does not know of its views. This is a use."""
    return types.none(arrays), lambda context, *_: context.get_dummy_value()


def address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of the element of a view, the first of the ``values``, that the second starts to index."""
    # Unrolling does not pay where loops are short, and LLVM leaves it out of small functions.
    builder.function.attributes.add("optsize")
    (kind, index), (whole, place) = kinds[:2], values[:2]
    places = cgutils.unpack_tuple(builder, place) if _is_tuple(index) else [place]
    given = index if _is_tuple(index) else [index]
    parts = cgutils.create_struct_proxy(kind)(context, builder, value=whole)
    offset = context.get_constant(types.intp, 0)
    for axis, length in enumerate(cgutils.unpack_tuple(builder, parts.shape)):
        offset = builder.mul(offset, length)
        if axis < len(places):
            offset = builder.add(
                offset, context.cast(builder, places[axis], given[axis], types.intp)
            )
    return builder.gep(parts.data, [offset])


def _is_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseTuple)


def _packed(context: Any, builder: Any, kind: View, data: Any, shape: Any) -> Any:
    parts = cgutils.create_struct_proxy(kind)(context, builder)
    parts.data, parts.shape = data, shape
    return parts._getvalue()


def _indexed(kind: Any, index: Any) -> Any:
    """The type of ``kind[index]``: an element, or a view of the axes that are left."""
    places = index if _is_tuple(index) else (index,)
    if not isinstance(kind, View) or not all(isinstance(at, types.Integer) for at in places):
        return None
    left = kind.ndim - len(places)
    return View(kind.dtype, left) if left > 0 else kind.dtype if left == 0 else None


extending.type_callable(operator.getitem)(lambda _: _indexed)
extending.type_callable(operator.setitem)(
    lambda _: lambda kind, index, value: types.none if _indexed(kind, index) else None
)
extending.type_callable(len)(lambda _: lambda kind: types.intp if isinstance(kind, View) else None)


@extending.lower_builtin(operator.getitem, View, types.Integer)
@extending.lower_builtin(operator.getitem, View, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, pointer = signature.return_type, address(context, builder, signature.args, values)
    if not isinstance(kind, View):
        return context.unpack_value(builder, kind, pointer)
    lengths = cgutils.unpack_tuple(builder, builder.extract_value(values[0], 1))
    shape = cgutils.pack_array(builder, lengths[-kind.ndim :])
    return _packed(context, builder, kind, pointer, shape)


@extending.lower_builtin(operator.setitem, View, types.Integer, types.Number)
@extending.lower_builtin(operator.setitem, View, types.BaseTuple, types.Number)
@extending.lower_builtin(operator.setitem, View, types.BaseTuple, types.Boolean)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, _, given = signature.args
    value = context.cast(builder, values[2], given, kind.dtype)
    pointer = address(context, builder, signature.args, values)
    context.pack_value(builder, kind.dtype, value, pointer)
    return context.get_dummy_value()


@extending.lower_builtin(len, View)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])
