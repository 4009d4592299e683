"""Short vectors for compiled code: one value for each of ``LANES`` columns.

Code that uses them reads as if it handled one column. The compiler cannot fail to vectorise it,
and keeps what it adds up in registers. LLVM maps the vectors to whatever the processor has.
An array that holds them is C-contiguous, and its last axis has length ``LANES``.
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
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


_SINGLE, _DOUBLE, _MASK = (_Lanes(t) for t in (types.float32, types.float64, types.boolean))
_SCALARS = {_SINGLE: ir.FloatType(), _DOUBLE: ir.DoubleType(), _MASK: ir.IntType(1)}
_INDEX = ir.IntType(32)
_PLACES = (0, 1, 4, 5, 2, 3, 6, 7)


def _llvm(lanes: _Lanes) -> Any:
    return ir.VectorType(_SCALARS[lanes], LANES)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _llvm(lanes))


def _shuffle(builder: Any, values: Any, order: range | list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(_INDEX, len(order))(list(order)))


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    """A plain number goes into every lane."""
    if isinstance(kind, _Lanes):
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(_llvm(lanes)(None), number, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _common(kinds: Any) -> _Lanes | None:
    """The one precision of the vectors among these."""
    vectors = {kind for kind in kinds if isinstance(kind, _Lanes)}
    numeric = vectors - {_MASK} or vectors
    return numeric.pop() if len(numeric) == 1 else None


def _lanewise(
    function: Any, emit: Callable[..., Any], count: int, result: _Lanes | None = None
) -> None:
    """Define ``function`` for ``count`` vectors. All but the first may be plain numbers."""

    def kind_of(*kinds: Any) -> _Lanes | None:
        lanes = _common(kinds) if isinstance(kinds[0], _Lanes) else None
        return lanes and (result or lanes)

    typers = (lambda a: kind_of(a), lambda a, b: kind_of(a, b), lambda a, b, c: kind_of(a, b, c))
    type_callable(function)(lambda _: typers[count - 1])

    @lower_builtin(function, _Lanes, *[types.Any] * (count - 1))
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, typed = _common(signature.args), zip(values, signature.args, strict=True)
        assert lanes
        return emit(builder, *(_spread(context, builder, *each, lanes) for each in typed))


def _builtin(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        signature = ir.FunctionType(kind, [kind] * len(values))
        full_name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, full_name), values
        )

    return emit


def _unfused(method: str) -> Callable[..., Any]:
    """With a flag that means nothing here, which keeps Numba from adding that for fusing.

    The compiler's choice of what to fuse, and with it the last bit, varies between processes.
    """
    return lambda builder, a, b: getattr(builder, method)(a, b, flags=["afn"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _conversion(lanes: _Lanes, method: str) -> Callable[..., Any]:
    return lambda builder, a: getattr(builder, method)(a, _llvm(lanes))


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

for _operators, _emit in {
    (operator.add, operator.iadd): _unfused("fadd"),
    (operator.sub,): _unfused("fsub"),
    (operator.mul, operator.imul): _unfused("fmul"),
    (operator.truediv,): ir.IRBuilder.fdiv,
    (operator.and_,): ir.IRBuilder.and_,
}.items():
    for _operator in _operators:
        _lanewise(_operator, _emit, 2)
for _operator, _sign in ((operator.gt, ">"), (operator.ge, ">="), (operator.lt, "<")):
    _lanewise(_operator, _comparison(_sign), 2, _MASK)
_lanewise(abs, _builtin("fabs"), 1)
_lanewise(root, _builtin("sqrt"), 1)
_lanewise(with_sign, _builtin("copysign"), 2)
_lanewise(multiply_add, _builtin("fmuladd"), 3)
_lanewise(where, ir.IRBuilder.select, 3)
_lanewise(at_most, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), 2)
_lanewise(single, _conversion(_SINGLE, "fptrunc"), 1, _SINGLE)
_lanewise(double, _conversion(_DOUBLE, "fpext"), 1, _DOUBLE)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of the vector at an index, which is a tuple of all axes but the last. It is not checked."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    lengths, offset = (
        cgutils.unpack_tuple(builder, array.shape),
        context.get_constant(types.intp, 0),
    )
    for length, at, kind in zip(
        lengths, cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=False
    ):
        offset = builder.add(
            builder.mul(offset, length), context.cast(builder, at, kind, types.intp)
        )
    vectors = builder.bitcast(array.data, _llvm(_Lanes(kinds[0].dtype)).as_pointer())
    return builder.gep(vectors, [offset], inbounds=True)


def _holds_vectors(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.ndim == len(index) + 1)


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return (_Lanes(array.dtype)(array, index), generate) if _holds_vectors(array, index) else None


def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature.args, values), align=4)

    fits = _holds_vectors(array, index) and vector == _Lanes(array.dtype)
    return (types.none(array, index, vector), generate) if fits else None


def _element(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer())


def _load_from(_: Any, flat: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _llvm(signature.return_type)
        return builder.load(_element(context, builder, signature, values, kind), align=4)

    return _Lanes(flat.dtype)(flat, types.intp), generate


def _prefetch(_: Any, flat: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _element(context, builder, signature, values, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # data, to be read soon

    return types.none(flat, types.intp), generate


def _filled(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], number, signature.return_type)

    return _Lanes(number)(number), generate


def _converted(_: Any, vector: Any, model: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0] if vector == model else builder.fptrunc(values[0], _llvm(model))

    return model(vector, model), generate


def _total(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (rest,) = values
        while half := rest.type.count // 2:
            halves = (_shuffle(builder, rest, range(at, at + half)) for at in (0, half))
            rest = builder.fadd(*halves)
        return builder.extract_element(rest, _INDEX(0))

    return vector.dtype(vector), generate


def _look_up(_: Any, table: Any, rows: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        # Through memory, the row numbers cost less than when taken from their register.
        numbers = cgutils.alloca_once(builder, ir.VectorType(_INDEX, LANES))
        builder.store(builder.fptosi(values[1], numbers.type.pointee), numbers)
        numbers = builder.bitcast(numbers, _INDEX.as_pointer())
        barrier = ir.FunctionType(ir.VoidType(), [numbers.type])  # or that would be optimised away
        builder.asm(barrier, "", "r,~{memory}", [numbers], side_effect=True)
        # A row is loaded as one double, into the place from which it is cheapest to sort out.
        doubles, found = builder.bitcast(data, ir.DoubleType().as_pointer()), _llvm(_DOUBLE)(None)
        for lane, place in enumerate(_PLACES):
            row = builder.load(builder.gep(numbers, [_INDEX(lane)]))
            pair = builder.load(builder.gep(doubles, [row]), align=4)
            found = builder.insert_element(found, pair, _INDEX(place))
        flat = builder.bitcast(found, ir.VectorType(ir.FloatType(), 2 * LANES))
        columns = [_shuffle(builder, flat, [2 * place + k for place in _PLACES]) for k in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    fits = table == types.float32[:, ::1] and rows == _SINGLE
    return (types.UniTuple(_SINGLE, 2)(table, rows), generate) if fits else None


load: Callable[..., Vector] = intrinsic(_load)
load_from: Callable[..., Vector] = intrinsic(_load_from)  # flat[start : start + LANES]
prefetch: Callable[..., None] = intrinsic(_prefetch)  # flat[start], which may lie outside
store: Callable[..., None] = intrinsic(_store)
filled: Callable[..., Vector] = intrinsic(_filled)  # with a number, in that number's precision
like: Callable[..., Vector] = intrinsic(_converted)  # float64, in the precision of another
total: Callable[..., float] = intrinsic(_total)  # of the lanes
look_up: Callable[..., Vector] = intrinsic(_look_up)  # both columns of table[int(rows)]
