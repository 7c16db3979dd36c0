"""Sixteen numbers as one value in compiled code: a function at all the nodes of a block.

Arithmetic on lanes reads like arithmetic on numbers, and LLVM maps it onto the vector registers
of whatever processor it finds. A complex value is twice as wide: real parts, then imaginary.
It has complex arithmetic, also with real lanes and with real or complex numbers.
Lanes are in double precision, but for those of `single` and all arithmetic that these enter.
Indices address the first number of a run in a C-contiguous array, and are not checked.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from largen.base.arrays import Array, ComplexArray
from largen.base.jit import INLINED, inline
from largen.spectral.chebyshev import NODES

WIDTH = NODES
Lanes: TypeAlias = Any


_DOUBLE, _SINGLE = ir.DoubleType(), ir.FloatType()


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, single: bool = False) -> None:
        self.width, self.single = width, single
        self.vector = ir.VectorType(_SINGLE if single else _DOUBLE, width)
        super().__init__(f"Lanes{width}{'f' * single}")


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
_REAL, _COMPLEX = _LanesType(WIDTH), _LanesType(2 * WIDTH)


def _primitive(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


@cache
def _mask(*lanes: int) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)


def _pick(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, _mask(*lanes))


def _rounded(builder: Any, value: Any, element: Any) -> Any:
    convert = builder.fptrunc if element == _SINGLE else builder.fpext
    return convert(value, ir.VectorType(element, value.type.count))


def _widen(context: Any, builder: Any, value: Any, kind: Any, wide: _LanesType) -> Any:
    """Repeat a number, or real lanes, until they fill `wide`."""
    if kind == wide:
        return value
    if not isinstance(kind, _LanesType):
        number = context.cast(builder, value, kind, types.float64)
        one = ir.Constant(ir.VectorType(ir.DoubleType(), 1), None)
        value = builder.insert_element(one, number, ir.IntType(32)(0))
    value = _rounded(builder, value, wide.vector.element)
    return _pick(builder, value, value, [lane % value.type.count for lane in range(wide.width)])


def _common(*kinds: Any) -> _LanesType:
    """The lanes that can hold what comes of these lanes and numbers."""
    lanes = [x for x in kinds if isinstance(x, _LanesType)] or [_REAL]
    return _LanesType(max(x.width for x in lanes), any(x.single for x in lanes))


def _by_lane(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, wide = zip(values, signature.args, strict=True), signature.return_type
        return emit(builder, *(_widen(context, builder, *pair, wide) for pair in pairs))

    return generate


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """A function of two values, at least one of them lanes."""
    return _primitive(lambda _, a, b: (_common(a, b)(a, b), _by_lane(emit)))


def _join(_: Any, re: Any, im: Any) -> Any:
    narrow = any(getattr(part, "single", False) for part in (re, im))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        x, y = (_widen(context, builder, *pair, _LanesType(WIDTH, narrow)) for pair in pairs)
        return _pick(builder, x, y, list(range(2 * WIDTH)))

    return _LanesType(2 * WIDTH, narrow)(re, im), generate


join = _primitive(_join)  # re + i·im, from lanes or numbers


def _is_complex(kind: Any) -> bool:
    return isinstance(kind, _LanesType) and kind.width > WIDTH


def _overload_operator(name: str, instruction: str) -> None:
    """What acts on each lane alone is one instruction, since a function is slow to compile."""
    generate = _by_lane(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )
    whole = getattr(operator, name)

    def composite(a, b):  # type: ignore[no-untyped-def]  # Numba wants the lambda's very signature
        if not (isinstance(a, _LanesType) or isinstance(b, _LanesType)):
            return None
        if isinstance(a, types.Complex):
            return lambda a, b: whole(join(a.real, a.imag), b)
        if isinstance(b, types.Complex):
            return lambda a, b: whole(a, join(b.real, b.imag))
        if name == "mul" and _is_complex(a) and _is_complex(b):
            return lambda a, b: _complex_product(a, b)
        if name == "truediv" and _is_complex(b):
            return lambda a, b: a * conjugate(b) / dot(b, b)
        if name in ("add", "sub") and _is_complex(a) != _is_complex(b):
            if _is_complex(a):
                return lambda a, b: whole(a, join(b, 0.0))
            return lambda a, b: whole(join(a, 0.0), b)
        return None

    def simple(a: Any, b: Any) -> _LanesType | None:
        lanes = isinstance(a, _LanesType) or isinstance(b, _LanesType)
        return _common(a, b) if lanes and not composite(a, b) else None

    for spelling in (whole, getattr(operator, f"i{name}")):
        overload(spelling, jit_options=INLINED)(composite)
        type_callable(spelling)(lambda _: simple)
        for kinds in (
            (_LanesType, types.Any),
            (types.Number, _LanesType),
            (types.Boolean, _LanesType),
        ):
            lower_builtin(spelling, *kinds)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _overload_operator(_name, _instruction)

# The larger of two values. A NaN in the second is passed on.
larger = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _call(builder: Any, name: str, result: Any, *values: Any, flags: tuple[str, ...] = ()) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    full_name = f"llvm.{name}.v{values[-1].type.count}{values[-1].type.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, kind, full_name)
    return builder.call(function, values, fastmath=flags)


def _unary(result: Any, emit: Callable[[Any, Any], Any]) -> Any:
    """Where the `result` is lanes, they have the precision of the argument."""

    def typed(_: Any, a: Any) -> Any:
        kind = _LanesType(result.width, a.single) if isinstance(result, _LanesType) else result
        return kind(a), lambda _, builder, __, args: emit(builder, *args)

    return _primitive(typed)


def _total(builder: Any, a: Any) -> Any:
    zero = a.type.element(-0.0)
    found = _call(builder, "vector.reduce.fadd", zero.type, zero, a, flags=("reassoc",))
    return builder.fpext(found, _DOUBLE)


def _filler(kind: _LanesType) -> Any:
    return _primitive(
        lambda _, number: (
            kind(number),
            lambda context, builder, _, args: _widen(context, builder, args[0], number, kind),
        )
    )


magnitude = _unary(_REAL, lambda builder, a: _call(builder, "fabs", a.type, a))
root = _unary(_REAL, lambda builder, a: _call(builder, "sqrt", a.type, a))
nearest_integer = _unary(_REAL, lambda builder, a: _call(builder, "rint", a.type, a))
real = _unary(_REAL, lambda builder, z: _pick(builder, z, z, list(range(WIDTH))))
imag = _unary(_REAL, lambda builder, z: _pick(builder, z, z, list(range(WIDTH, 2 * WIDTH))))
largest = _unary(types.float64, lambda builder, a: _call(builder, "vector.reduce.fmax", _DOUBLE, a))
total = _unary(types.float64, _total)
uniform, single = _filler(_REAL), _filler(_LanesType(WIDTH, single=True))
# A number in all the lanes, with the precision of some others: like(others, number).
like = _lanewise(lambda _, __, number: number)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: _LanesType) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    indices = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, *pair, types.intp) for pair in indices]
    index += [context.get_constant(types.intp, 0)] * (array_type.ndim - len(index))
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, stored_as(array_type, kind.width).as_pointer())


def _on_stack_in_single(array: Any) -> bool:
    return getattr(array.dtype, "single", False)


def stored_as(array: Any, width: int) -> Any:
    """The type of lanes in an array. Numbers of single precision are widened as they are loaded."""
    narrow = array.dtype == types.float32 or _on_stack_in_single(array)
    return ir.VectorType(_SINGLE if narrow else _DOUBLE, width)


def _loader(width: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        stored = builder.load(_address(context, builder, signature, values, kind), align=4)
        return _rounded(builder, stored, kind.vector.element)

    return _primitive(
        lambda _, array, index: (
            _LanesType(width, _on_stack_in_single(array))(array, index),
            generate,
        )
    )


load = _loader(WIDTH)  # load(array, (row,)) or load(array, (row, column))
load_complex = _loader(2 * WIDTH)  # two rows of reals: the real part, then the imaginary


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, value)
        builder.store(_rounded(builder, values[2], stored_as(array, 1).element), address, align=4)

    return types.void(array, index, value), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def stack(_: Any, rows: Any, fill: Any) -> Any:
    """A constant number of rows of `fill`, on the stack. LLVM may then keep them in registers.

    It lasts only until the function that asked for it returns.
    """
    kind, count = types.Array(fill, 1, "C"), rows.literal_value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, [values[1]] * count))
        array, size = (
            context.make_array(kind)(context, builder),
            context.get_abi_sizeof(fill.vector),
        )
        layout = {"shape": [cgutils.intp_t(count)], "strides": [cgutils.intp_t(size)]}
        data = builder.bitcast(room, fill.vector.as_pointer())
        context.populate_array(array, data=data, **layout, itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(rows, fill), generate


# NumPy keeps each imaginary part next to its real part.
_SPLIT = [*range(0, 2 * WIDTH, 2), *range(1, 2 * WIDTH, 2)]
_MINGLE = [_SPLIT.index(lane) for lane in range(2 * WIDTH)]
_split = _unary(_COMPLEX, lambda builder, z: _pick(builder, z, z, _SPLIT))
_mingle = _unary(_COMPLEX, lambda builder, z: _pick(builder, z, z, _MINGLE))


@inline
def read(array: ComplexArray, index: tuple[int, ...]) -> Lanes:
    """`load` for an array of complex numbers."""
    return _split(load_complex(array, index))


@inline
def write(array: ComplexArray, index: tuple[int, ...], z: Lanes) -> None:
    """`store` for an array of complex numbers."""
    store(array, index, _mingle(z))


@inline
def _complex_product(a: Lanes, b: Lanes) -> Lanes:
    return join(real(a) * real(b) - imag(a) * imag(b), real(a) * imag(b) + imag(a) * real(b))


@inline
def conjugate(z: Lanes) -> Lanes:
    return join(real(z), -1 * imag(z))


HALF = WIDTH // 2
_FIRST_HALF, _SECOND_HALF = list(range(HALF)), list(range(HALF, WIDTH))


def _butterfly(builder: Any, a: Any, partners: list[int], order: list[int]) -> Any:
    x, y = _pick(builder, a, a, _FIRST_HALF), _pick(builder, a, a, partners)
    return _pick(builder, builder.fadd(x, y), builder.fsub(x, y), _FIRST_HALF + order)


# Twice the parts that are even and odd about the middle of a block, each in half of the lanes.
fold = _unary(_REAL, lambda builder, a: _butterfly(builder, a, _SECOND_HALF[::-1], _SECOND_HALF))
# The function that has these even and odd parts.
unfold = _unary(_REAL, lambda builder, a: _butterfly(builder, a, _SECOND_HALF, _SECOND_HALF[::-1]))
# In each half, the first lane of the other.
crossed = _unary(_REAL, lambda builder, a: _pick(builder, a, a, [HALF] * HALF + [0] * HALF))
# The first half twice, and the second half twice.
first_half = _unary(_REAL, lambda builder, a: _pick(builder, a, a, 2 * _FIRST_HALF))
second_half = _unary(_REAL, lambda builder, a: _pick(builder, a, a, 2 * _SECOND_HALF))
# One number in the first half, and another in the second.
halves = _lanewise(lambda builder, a, b: _pick(builder, a, b, [0] * HALF + [WIDTH] * HALF))


@_primitive
def exceeds(_: Any, a: Any, limit: Any) -> Any:
    """Whether any lane is above the limit, which a NaN is not. Quicker than `largest`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        above = builder.fcmp_ordered(">", values[0], _widen(context, builder, values[1], limit, a))
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(above, bits), bits(0))

    return types.boolean(a, limit), generate


@_primitive
def half_totals(_: Any, a: Any) -> Any:
    """The sum of each half."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mingled = [lane // 2 + lane % 2 * HALF for lane in range(WIDTH)]
        a = _pick(builder, values[0], values[0], mingled)
        while (count := a.type.count) > 2:
            lanes = list(range(count))
            low, high = lanes[: count // 2], lanes[count // 2 :]
            a = builder.fadd(_pick(builder, a, a, low), _pick(builder, a, a, high))
        sums = [builder.extract_element(a, ir.IntType(32)(lane)) for lane in range(2)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float64, 2)(a), generate


@inline
def mean(a: Lanes) -> float:
    return total(a) / WIDTH


@inline
def dot(a: Lanes, b: Lanes) -> Lanes:
    """Re(a* b), of two complex values."""
    return real(a) * real(b) + imag(a) * imag(b)


AVX512 = bool(binding.get_host_cpu_features().get("avx512f"))
_SUMS = 6 if AVX512 else 2  # that fit in the registers


@inline
def multiply(factors: Array, rows: Array, out: Array, add: bool = False) -> None:
    """out = factors @ rows, or with `add` out += it, for `rows` and `out` of WIDTH columns."""
    count, depth = factors.shape
    # Several sums at a time keep the multipliers busy. Past the end, the last one is repeated.
    for i in range(0, count, _SUMS):
        last = count - 1
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        n, p = min(i + 4, last), min(i + 5, last)
        a = b = c = d = e = f = uniform(0.0)
        if add:
            a, b, c = load(out, (i,)), load(out, (j,)), load(out, (k,))
            d, e, f = load(out, (m,)), load(out, (n,)), load(out, (p,))
        for s in range(depth):
            row = load(rows, (s,))
            a, b, c = a + factors[i, s] * row, b + factors[j, s] * row, c + factors[k, s] * row
            d, e, f = d + factors[m, s] * row, e + factors[n, s] * row, f + factors[p, s] * row
        store(out, (i,), a)
        store(out, (j,), b)
        if _SUMS > 2:  # or else LLVM drops these sums
            store(out, (k,), c)
            store(out, (m,), d)
            store(out, (n,), e)
            store(out, (p,), f)
