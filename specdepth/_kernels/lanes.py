"""A Numba number type that holds one value for each of several matrices.

Code written with it reads like the algorithm for one matrix and runs on ``WIDTH`` matrices at once, one to a
SIMD lane. Complex lanes keep real and imaginary parts apart, so one source serves real and complex data.
Lanes mix with scalars in arithmetic; comparing them gives a mask for ``where`` and ``every``.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from specdepth._kernels.scratch import WIDTH

Lanes: TypeAlias = Any
Parts: TypeAlias = tuple[Any, Any]
"""The real and imaginary vectors of a value in LLVM; the second is None for a real value."""

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSE = ("contract",)


class LanesType(types.Type):
    """``WIDTH`` real numbers, complex numbers or truth values."""


REAL, COMPLEX, MASK = LanesType("RealLanes"), LanesType("ComplexLanes"), LanesType("MaskLanes")
_LAYOUTS = {
    REAL: VECTOR,
    COMPLEX: ir.LiteralStructType([VECTOR, VECTOR]),
    MASK: ir.VectorType(ir.IntType(1), WIDTH),
}


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _LAYOUTS[kind])


def _constant(value: float, kind: Any = VECTOR) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def _is_complex(kind: Any) -> bool:
    return kind == COMPLEX or isinstance(kind, types.Complex)


def split(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    """Return the parts of lanes, or of a scalar repeated in every lane."""

    def repeat(scalar: Any) -> Any:
        first = builder.insert_element(_constant(0.0), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _constant(0, ir.VectorType(ir.IntType(32), WIDTH)))

    if _is_complex(kind):
        re, im = builder.extract_value(value, 0), builder.extract_value(value, 1)
        return (re, im) if kind == COMPLEX else (repeat(re), repeat(im))
    return value if kind == REAL else repeat(context.cast(builder, value, kind, types.float64)), None


def join(builder: Any, parts: Parts) -> Any:
    """Return the lanes that have these parts."""
    return parts[0] if parts[1] is None else cgutils.make_anonymous_struct(builder, parts)


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    re = builder.fadd(a[0], b[0], flags=_FUSE)
    if a[1] is None or b[1] is None:
        return re, b[1] if a[1] is None else a[1]
    return re, builder.fadd(a[1], b[1], flags=_FUSE)


def _negate(builder: Any, a: Parts) -> Parts:
    return builder.fneg(a[0]), None if a[1] is None else builder.fneg(a[1])


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return _add(builder, a, _negate(builder, b))


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    def times(x: Any, y: Any) -> Any:
        return None if x is None or y is None else builder.fmul(x, y, flags=_FUSE)

    by_real = times(a[0], b[0]), times(a[0], b[1])
    if a[1] is None:
        return by_real
    if b[1] is None:
        return by_real[0], times(a[1], b[0])
    return _add(builder, by_real, (times(builder.fneg(a[1]), b[1]), times(a[1], b[0])))


def _divide(builder: Any, a: Parts, b: Parts) -> Parts:
    if a[1] is not None or b[1] is not None:
        raise TypeError("only real lanes divide; multiply by a reciprocal")
    return builder.fdiv(a[0], b[0]), None


def _comparison(sign: str) -> Callable[..., Parts]:
    return lambda builder, a, b: (builder.fcmp_ordered(sign, a[0], b[0]), None)


def _lowering(emit: Callable[..., Parts]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [split(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
        return join(builder, emit(builder, *parts))

    return lower


def _define_operator(symbol: Any, emit: Callable[..., Parts], result: LanesType | None = None) -> None:
    def typer(a: Any, b: Any) -> LanesType | None:
        if not {a, b} & {REAL, COMPLEX}:
            return None
        return result or (COMPLEX if _is_complex(a) or _is_complex(b) else REAL)

    type_callable(symbol)(lambda context: typer)
    for operands in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(symbol, *operands)(_lowering(emit))


for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _define_operator(getattr(operator, _name), _emit)
    _define_operator(getattr(operator, f"i{_name}"), _emit)
_define_operator(operator.gt, _comparison(">"), MASK)
_define_operator(operator.le, _comparison("<="), MASK)


def _call(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


@intrinsic
def repeated(typing: Any, x: Any) -> Lanes:
    """Return a real scalar in every lane."""
    return REAL(x), _lowering(lambda builder, a: a)


@intrinsic
def real(typing: Any, x: Lanes) -> Lanes:
    return REAL(x), _lowering(lambda builder, a: (a[0], None))


@intrinsic
def imag(typing: Any, x: Lanes) -> Lanes:
    return REAL(x), _lowering(lambda builder, a: (_constant(0.0) if a[1] is None else a[1], None))


@intrinsic
def conj(typing: Any, x: Lanes) -> Lanes:
    return x(x), _lowering(lambda builder, a: (a[0], _negate(builder, a)[1]))


@intrinsic
def abs2(typing: Any, x: Lanes) -> Lanes:
    """Return the squared modulus."""
    return REAL(x), _lowering(lambda builder, a: (_multiply(builder, a, (a[0], _negate(builder, a)[1]))[0], None))


@intrinsic
def sqrt(typing: Any, x: Lanes) -> Lanes:
    return REAL(x), _lowering(lambda builder, a: (_call(builder, "sqrt", a[0]), None))


@intrinsic
def where(typing: Any, mask: Lanes, x: Lanes, y: Lanes) -> Lanes:
    """Choose between real lanes or scalars, lane by lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen, other = (split(context, builder, signature.args[k], values[k])[0] for k in (1, 2))
        return builder.select(values[0], chosen, other)

    return REAL(mask, x, y), lower


@intrinsic
def every(typing: Any, mask: Lanes) -> Any:
    """Tell whether a mask is true in all lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(values[0], bits), bits(-1))

    return types.boolean(mask), lower


def _logarithm(builder: Any, x: Parts) -> Parts:
    # x = 2^k m with m between √½ and √2, and log m = 2 artanh(s) for s = (m − 1) / (m + 1), by its series.
    bits = builder.bitcast(x[0], _INTEGERS)
    root_half, shift = _constant(0x3FE6A09E667F3BCD, _INTEGERS), _constant(52, _INTEGERS)
    k = builder.ashr(builder.sub(bits, root_half), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), VECTOR)
    s = builder.fdiv(builder.fsub(m, _constant(1.0)), builder.fadd(m, _constant(1.0))), None
    square = _multiply(builder, s, s)
    series: Parts = _constant(2 / 21), None
    for odd in range(19, 0, -2):
        series = _add(builder, _multiply(builder, series, square), (_constant(2 / odd), None))
    octaves = _multiply(builder, (builder.sitofp(k, VECTOR), None), (_constant(0.6931471805599453), None))
    return _add(builder, _multiply(builder, s, series), octaves)


@intrinsic
def log(typing: Any, x: Lanes) -> Lanes:
    """Return the natural logarithm of positive, normal numbers. Other input gives nonsense, not NaN."""
    return REAL(x), _lowering(_logarithm)
