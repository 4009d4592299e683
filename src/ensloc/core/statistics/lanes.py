"""Short vectors for compiled code: one value for each of ``LANES`` columns.

Code that uses them reads as if it handled one column. The compiler cannot fail to vectorise it,
and keeps what it adds up in registers. LLVM maps the vectors to whatever the processor has.
An array that holds them is C-contiguous, and its last axis has length ``LANES``.

Kernels have ``+ − * / & < > >=`` and ``abs``, and these functions:

- To and from memory: ``load``, ``store``, ``load_from``, ``prefetch``, ``look_up``.
- Lane by lane: ``multiply_add``, ``where``, ``at_most``, ``with_sign``, ``root``.
- Precision: ``single``, ``double``, ``like``.
- From and to a plain number: ``filled``, ``total``.

The rest of this file teaches them to Numba, and need not be read to follow a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Vector = Any  # exists only in compiled code


class _Lanes(types.Type):
    """Numba's type for a vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


_SINGLE = _Lanes(types.float32)
_DOUBLE = _Lanes(types.float64)
_MASK = _Lanes(types.boolean)
_SCALARS = {_SINGLE: ir.FloatType(), _DOUBLE: ir.DoubleType(), _MASK: ir.IntType(1)}
_INDEX = ir.IntType(32)
# Where `look_up` puts each lane's row, so that AVX2 can part the two columns cheaply.
_PLACES = (0, 1, 4, 5, 2, 3, 6, 7)


def _llvm(lanes: _Lanes) -> Any:
    return ir.VectorType(_SCALARS[lanes], LANES)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _llvm(lanes))


def _shuffle(builder: Any, values: Any, order: range | list[int]) -> Any:
    indices = ir.VectorType(_INDEX, len(order))(list(order))
    return builder.shuffle_vector(values, values, indices)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    """Put a plain number into every lane. A vector stays as it is."""
    if isinstance(kind, _Lanes):
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(_llvm(lanes)(None), number, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _common_type(kinds: Any) -> _Lanes | None:
    """The type of the vectors among these, or None if their precisions differ."""
    vectors = {kind for kind in kinds if isinstance(kind, _Lanes)}
    if len(vectors) > 1:
        vectors.discard(_MASK)
    return vectors.pop() if len(vectors) == 1 else None


def _lanewise(
    function: Any, emit: Callable[..., Any], count: int, result: _Lanes | None = None
) -> None:
    """Define ``function`` for ``count`` vectors. All but the first may be plain numbers."""

    def kind_of(*kinds: Any) -> _Lanes | None:
        lanes = _common_type(kinds) if isinstance(kinds[0], _Lanes) else None
        if lanes is None or result is None:
            return lanes
        return result

    # Numba reads the number of arguments from the typer's signature.
    typers = (lambda a: kind_of(a), lambda a, b: kind_of(a, b), lambda a, b, c: kind_of(a, b, c))
    type_callable(function)(lambda _: typers[count - 1])

    @lower_builtin(function, _Lanes, *[types.Any] * (count - 1))
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _common_type(signature.args)
        assert lanes
        vectors = [
            _broadcast(context, builder, value, kind, lanes)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *vectors)


def _builtin(name: str) -> Callable[..., Any]:
    """Call LLVM's function of this name."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        signature = ir.FunctionType(kind, [kind] * len(values))
        full_name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, values)

    return emit


def _unfused(method: str) -> Callable[..., Any]:
    """An operation that the compiler may not fuse into a multiply-add.

    Its choice of what to fuse, and with it the last bit, varies between processes. Numba allows
    fusing on any operation without flags, so this one gets a flag that has no effect on it.
    """
    return lambda builder, a, b: getattr(builder, method)(a, b, flags=["afn"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _conversion(lanes: _Lanes, method: str) -> Callable[..., Any]:
    return lambda builder, a: getattr(builder, method)(a, _llvm(lanes))


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _compiled_only(doc: str) -> Callable[..., Vector]:
    def function(*_: Vector) -> Vector:
        raise TypeError("this works only in compiled code")

    function.__doc__ = doc
    return function


multiply_add = _compiled_only("a × b + c, in one step where the processor can.")
where = _compiled_only("b in the lanes where a holds, and c in the others.")
at_most = _compiled_only("The smaller of a and b.")
with_sign = _compiled_only("a with the sign of b.")
root = _compiled_only("The square root.")
single = _compiled_only("In float32.")
double = _compiled_only("In float64.")

_lanewise(operator.add, _unfused("fadd"), 2)
_lanewise(operator.iadd, _unfused("fadd"), 2)
_lanewise(operator.sub, _unfused("fsub"), 2)
_lanewise(operator.mul, _unfused("fmul"), 2)
_lanewise(operator.imul, _unfused("fmul"), 2)
_lanewise(operator.truediv, ir.IRBuilder.fdiv, 2)
_lanewise(operator.and_, ir.IRBuilder.and_, 2)
_lanewise(operator.gt, _comparison(">"), 2, _MASK)
_lanewise(operator.ge, _comparison(">="), 2, _MASK)
_lanewise(operator.lt, _comparison("<"), 2, _MASK)
_lanewise(abs, _builtin("fabs"), 1)
_lanewise(root, _builtin("sqrt"), 1)
_lanewise(with_sign, _builtin("copysign"), 2)
_lanewise(multiply_add, _builtin("fmuladd"), 3)
_lanewise(where, ir.IRBuilder.select, 3)
_lanewise(at_most, _smaller, 2)
_lanewise(single, _conversion(_SINGLE, "fptrunc"), 1, _SINGLE)
_lanewise(double, _conversion(_DOUBLE, "fpext"), 1, _DOUBLE)


# Each intrinsic below takes its arguments' types. It returns its signature with a function that
# generates its code, or None if it cannot take those types.


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of ``array[index]``, for a tuple of all axes but the last. It is not checked."""
    array_kind, index_kinds = kinds[:2]
    array = context.make_array(array_kind)(context, builder, values[0])
    lengths = cgutils.unpack_tuple(builder, array.shape)
    indices = cgutils.unpack_tuple(builder, values[1])
    offset = context.get_constant(types.intp, 0)
    for length, index, kind in zip(lengths, indices, index_kinds, strict=False):
        step = context.cast(builder, index, kind, types.intp)
        offset = builder.add(builder.mul(offset, length), step)
    vectors = builder.bitcast(array.data, _llvm(_Lanes(array_kind.dtype)).as_pointer())
    return builder.gep(vectors, [offset], inbounds=True)


def _holds_vectors(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.ndim == len(index) + 1)


def _load(_: Any, array: Any, index: Any) -> Any:
    """``load(array, index)`` is the vector ``array[*index, :]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    if not _holds_vectors(array, index):
        return None
    return _Lanes(array.dtype)(array, index), generate


def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """``store(array, index, vector)`` sets ``array[*index, :]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature.args, values), align=4)

    if not _holds_vectors(array, index) or vector != _Lanes(array.dtype):
        return None
    return types.none(array, index, vector), generate


def _element_address(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer())


def _load_from(_: Any, flat: Any, start: Any) -> Any:
    """``load_from(flat, start)`` is the vector ``flat[start : start + LANES]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _llvm(signature.return_type)
        return builder.load(_element_address(context, builder, signature, values, kind), align=4)

    return _Lanes(flat.dtype)(flat, types.intp), generate


def _prefetch(_: Any, flat: Any, start: Any) -> Any:
    """``prefetch(flat, start)`` asks the cache for ``flat[start]``, which may lie outside it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _element_address(context, builder, signature, values, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # data, to be read soon

    return types.none(flat, types.intp), generate


def _filled(_: Any, number: Any) -> Any:
    """``filled(number)`` has the number in every lane, in that number's precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(context, builder, values[0], number, signature.return_type)

    return _Lanes(number)(number), generate


def _like(_: Any, vector: Any, model: Any) -> Any:
    """``like(vector, model)`` is a float64 vector in the precision of ``model``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0] if vector == model else builder.fptrunc(values[0], _llvm(model))

    return model(vector, model), generate


def _total(_: Any, vector: Any) -> Any:
    """``total(vector)`` is the sum of its lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (rest,) = values
        while rest.type.count > 1:
            half = rest.type.count // 2
            lower = _shuffle(builder, rest, range(half))
            upper = _shuffle(builder, rest, range(half, 2 * half))
            rest = builder.fadd(lower, upper)
        return builder.extract_element(rest, _INDEX(0))

    return vector.dtype(vector), generate


def _look_up(_: Any, table: Any, rows: Any) -> Any:
    """``look_up(table, rows)`` gives the two columns of ``table[int(rows)]``, as two vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        # Through memory, the row numbers cost less than when taken from their register.
        numbers = cgutils.alloca_once(builder, ir.VectorType(_INDEX, LANES))
        builder.store(builder.fptosi(values[1], numbers.type.pointee), numbers)
        numbers = builder.bitcast(numbers, _INDEX.as_pointer())
        barrier = ir.FunctionType(ir.VoidType(), [numbers.type])  # or that would be optimised away
        builder.asm(barrier, "", "r,~{memory}", [numbers], side_effect=True)
        # The two float32 of a row are loaded at once, as if they were one float64.
        doubles = builder.bitcast(data, ir.DoubleType().as_pointer())
        gathered = _llvm(_DOUBLE)(None)
        for lane, place in enumerate(_PLACES):
            row = builder.load(builder.gep(numbers, [_INDEX(lane)]))
            pair = builder.load(builder.gep(doubles, [row]), align=4)
            gathered = builder.insert_element(gathered, pair, _INDEX(place))
        flat = builder.bitcast(gathered, ir.VectorType(ir.FloatType(), 2 * LANES))
        columns = [_shuffle(builder, flat, [2 * place + k for place in _PLACES]) for k in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    if table != types.float32[:, ::1] or rows != _SINGLE:
        return None
    return types.UniTuple(_SINGLE, 2)(table, rows), generate


load: Callable[..., Vector] = intrinsic(_load)
load_from: Callable[..., Vector] = intrinsic(_load_from)
prefetch: Callable[..., None] = intrinsic(_prefetch)
store: Callable[..., None] = intrinsic(_store)
filled: Callable[..., Vector] = intrinsic(_filled)
like: Callable[..., Vector] = intrinsic(_like)
total: Callable[..., float] = intrinsic(_total)
look_up: Callable[..., Vector] = intrinsic(_look_up)
