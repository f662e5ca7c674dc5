"""Eight numbers at a time, for use inside kernels.

Numba's own vector loops pay for checks and remainders that cost more than a row of a few dozen
sites. These are LLVM's portable vectors, added through Numba's extension API: the compiler maps
them to whatever the processor has, and every processor gives the same integers.

Lanes take ``+``, ``-``, ``*``, ``&``, ``|``, ``<``, ``>``, ``==``, ``min`` and ``max``, with other
lanes or with one number. They are loaded from and stored to the views of ``unchecked``.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import DTypeLike, NDArray

from mcep_xl.simulation.unchecked import address, intrinsic

WIDTH = 8
_ALIGNMENT = 64


def padded(count: int) -> int:
    """The least whole number of lanes' worth that holds so many."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array that starts on a cache line, so that no load has to span two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + size].view(dtype).reshape(shape)


class Lanes(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@extending.register_model(Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, models: Any, kind: Lanes) -> None:
        element = models.lookup(kind.dtype).get_value_type()
        super().__init__(models, kind, ir.VectorType(element, WIDTH))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    vector, first = context.get_value_type(wanted), ir.IntType(32)
    value = context.cast(builder, value, given, wanted.dtype)
    one = builder.insert_element(vector(ir.Undefined), value, first(0))
    return builder.shuffle_vector(one, one, ir.VectorType(first, WIDTH)(None))


def _alike(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """All the values as lanes, of the type of the first that is lanes already."""
    wanted = next(kind for kind in kinds if isinstance(kind, Lanes))
    pairs = zip(values, kinds, strict=True)
    return [_as_lanes(context, builder, value, kind, wanted) for value, kind in pairs]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = context.get_value_type(Lanes(signature.args[0].dtype))
    return builder.bitcast(address(context, builder, signature.args, values), vector.as_pointer())


def _is_float(value: Any) -> bool:
    return isinstance(value.type.element, ir.DoubleType)


def _compared(builder: Any, relation: str, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if _is_float(left) else builder.icmp_signed
    return compare(relation, left, right)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compared(builder, "<", left, right), left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compared(builder, ">", left, right), left, right)


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], flags: bool = False) -> None:
    """Let a function of two numbers take lanes."""

    def typer(left: Any, right: Any) -> Lanes | None:
        lanes = [kind for kind in (left, right) if isinstance(kind, Lanes)]
        if not lanes or lanes[0] != lanes[-1]:
            return None
        return Lanes(types.boolean) if flags else lanes[0]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_alike(context, builder, signature.args, values))

    extending.type_callable(function)(lambda _: typer)
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        extending.lower_builtin(function, *kinds)(lower)


_define(operator.add, lambda ops, a, b: (ops.fadd if _is_float(a) else ops.add)(a, b))
_define(operator.sub, lambda ops, a, b: (ops.fsub if _is_float(a) else ops.sub)(a, b))
_define(operator.mul, lambda ops, a, b: (ops.fmul if _is_float(a) else ops.mul)(a, b))
_define(operator.and_, lambda ops, a, b: ops.and_(a, b))
_define(operator.or_, lambda ops, a, b: ops.or_(a, b))
_define(operator.lt, lambda ops, a, b: _compared(ops, "<", a, b), flags=True)
_define(operator.gt, lambda ops, a, b: _compared(ops, ">", a, b), flags=True)
_define(operator.eq, lambda ops, a, b: _compared(ops, "==", a, b), flags=True)
_define(min, _lesser)
_define(max, _greater)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index]`` and the seven values that follow it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return Lanes(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    return types.none(array, index, Lanes(array.dtype)), emit


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same number in every lane."""
    kind = Lanes(types.unliteral(value))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], value, kind)

    return kind(value), emit


@intrinsic
def counting(_: Any) -> Any:
    """0 to 7."""
    kind = Lanes(types.int64)
    return kind(), lambda context, *_: context.get_value_type(kind)(list(range(WIDTH)))


@intrinsic
def where(_: Any, flags: Any, chosen: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_alike(context, builder, signature.args[1:], values[1:]))

    return (chosen if isinstance(chosen, Lanes) else other)(flags, chosen, other), emit


@intrinsic
def plus_product(_: Any, total: Any, lanes: Any, factor: Any) -> Any:
    """``total + lanes * factor`` for floats, rounded once where the processor can."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        before, left, right = _alike(context, builder, signature.args, values)
        product = builder.fmul(left, right, flags=["contract"])
        return builder.fadd(before, product, flags=["contract"])

    return lanes(total, lanes, factor), emit


@intrinsic
def bits(_: Any, flags: Any) -> Any:
    """The flags as one number, the first lane's in its lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(flags), emit


@intrinsic
def lowest(_: Any, flags: Any) -> Any:
    """The first lane whose flag is set, from ``bits`` that are not all 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


def _reducing(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,), place = values, ir.IntType(32)
        while (half := value.type.count // 2) > 0:
            parts = (ir.VectorType(place, half)(list(range(at, at + half))) for at in (0, half))
            value = combine(builder, *(builder.shuffle_vector(value, value, p) for p in parts))
        return builder.extract_element(value, place(0))

    return intrinsic(lambda _, lanes: (lanes.dtype(lanes), emit))


least, most = _reducing(_lesser), _reducing(_greater)
