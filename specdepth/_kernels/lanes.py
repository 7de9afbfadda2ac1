"""A Numba number type that holds one value for each of several matrices.

Code written with it reads like the algorithm for one matrix and runs on many matrices at once, one to a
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

Lanes: TypeAlias = Any
Parts: TypeAlias = tuple[Any, Any]
"""The real and imaginary vectors of a value in LLVM; the second is None for a real value."""

REAL = "Real"
COMPLEX = "Complex"
MASK = "Mask"
_FUSE = ("contract",)


class LanesType(types.Type):
    """``width`` real numbers, complex numbers or truth values. Numbers have 64 or 32 ``bits``."""

    def __init__(self, role: str, bits: int, width: int) -> None:
        self.role = role
        self.bits = bits
        self.width = width
        super().__init__(f"{role}{bits}Lanes{width}")

    def __reduce__(self) -> Any:
        return LanesType, (self.role, self.bits, self.width)

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.width)

    def holding(self, role: str) -> "LanesType":
        return LanesType(role, self.bits, self.width)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        layouts = {COMPLEX: ir.LiteralStructType([kind.vector] * 2), MASK: ir.VectorType(ir.IntType(1), kind.width)}
        super().__init__(manager, kind, layouts.get(kind.role, kind.vector))


def _constant(value: float, kind: Any) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def _is_complex(kind: Any) -> bool:
    return getattr(kind, "role", "") == COMPLEX or isinstance(kind, types.Complex)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def split(context: Any, builder: Any, kind: Any, value: Any, like: LanesType) -> Parts:
    """Return the parts of lanes, or of a scalar repeated in every lane, in the precision of ``like``."""
    own = types.float64 if like.bits == 64 else types.float32

    def converted(part: Any) -> Any:
        if isinstance(kind, LanesType):
            return part if kind.bits == like.bits else builder.fpext(part, like.vector)
        scalar = context.cast(builder, part, getattr(kind, "underlying_float", kind), own)
        first = builder.insert_element(_constant(0.0, like.vector), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _constant(0, ir.VectorType(ir.IntType(32), like.width)))

    if _is_complex(kind):
        return converted(builder.extract_value(value, 0)), converted(builder.extract_value(value, 1))
    return converted(value), None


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
        like = _lanes_among(*signature.args, signature.return_type)
        parts = [split(context, builder, kind, value, like) for kind, value in zip(signature.args, values, strict=True)]
        return join(builder, emit(builder, *parts))

    return lower


def _define_operator(symbol: Any, emit: Callable[..., Parts], role: str = "") -> None:
    def typer(a: Any, b: Any) -> LanesType | None:
        like = _lanes_among(a, b)
        return like and like.holding(role or (COMPLEX if _is_complex(a) or _is_complex(b) else REAL))

    type_callable(symbol)(lambda context: typer)
    for operands in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(symbol, *operands)(_lowering(emit))


for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _define_operator(getattr(operator, _name), _emit)
    _define_operator(getattr(operator, f"i{_name}"), _emit)
_define_operator(operator.gt, _comparison(">"), MASK)
_define_operator(operator.le, _comparison("<="), MASK)


def _call(builder: Any, name: str, vector: Any) -> Any:
    kind = vector.type
    bits = 64 if isinstance(vector.type.element, ir.DoubleType) else 32
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.v{kind.count}f{bits}"
    )
    return builder.call(function, [vector])


def _real_from(x: Lanes, emit: Callable[..., Any]) -> Any:
    """Return an intrinsic's signature and lowering, from a function of the builder and the parts."""
    return _lanes_among(x).holding(REAL)(x), _lowering(lambda builder, a: (emit(builder, a), None))


@intrinsic
def repeated(typing: Any, x: Any, like: Any) -> Lanes:
    """Return a real scalar in every lane, of the kind that the grid ``like`` holds."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return split(context, builder, signature.args[0], values[0], signature.return_type)[0]

    return like.entry.holding(REAL)(x, like), lower


@intrinsic
def real(typing: Any, x: Lanes) -> Lanes:
    if isinstance(x, LanesType):
        return _real_from(x, lambda builder, a: a[0])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_value(values[0], 0) if _is_complex(x) else values[0]

    # A scalar stays one, and takes its precision from the lanes that it meets.
    part: Any = getattr(x, "underlying_float", x)
    return part(x), lower


@intrinsic
def imag(typing: Any, x: Lanes) -> Lanes:
    return _real_from(x, lambda builder, a: _constant(0.0, a[0].type) if a[1] is None else a[1])


@intrinsic
def conj(typing: Any, x: Lanes) -> Lanes:
    return x(x), _lowering(lambda builder, a: (a[0], _negate(builder, a)[1]))


@intrinsic
def abs2(typing: Any, x: Lanes) -> Lanes:
    """Return the squared modulus."""
    return _real_from(x, lambda builder, a: _multiply(builder, a, (a[0], _negate(builder, a)[1]))[0])


@intrinsic
def add_product(typing: Any, total: Lanes, x: Lanes, y: Lanes) -> Lanes:
    """Return ``total + x * y`` in fewer instructions. They run in a chain, so a loop with a single sum gains little."""

    def emit(builder: Any, start: Parts, a: Parts, b: Parts) -> Parts:
        result = _add(builder, start, _multiply(builder, (a[0], None), b))
        if a[1] is None:
            return result
        return _add(builder, result, _multiply(builder, (a[1], None), (builder.fneg(b[1]), b[0])))

    return total(total, x, y), _lowering(emit)


@intrinsic
def sqrt(typing: Any, x: Lanes) -> Lanes:
    return _real_from(x, lambda builder, a: _call(builder, "sqrt", a[0]))


@intrinsic
def where(typing: Any, mask: Lanes, x: Lanes, y: Lanes) -> Lanes:
    """Choose between real lanes or scalars, lane by lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen, other = (split(context, builder, signature.args[k], values[k], mask)[0] for k in (1, 2))
        return builder.select(values[0], chosen, other)

    return mask.holding(REAL)(mask, x, y), lower


@intrinsic
def every(typing: Any, mask: Lanes) -> Any:
    """Tell whether a mask is true in all lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("==", builder.bitcast(values[0], bits), bits(-1))

    return types.boolean(mask), lower


def _logarithm(builder: Any, x: Parts) -> Parts:
    # x = 2^k m with m between √½ and √2, and log m = 2 artanh(s) for s = (m − 1) / (m + 1), by its series.
    reals = x[0].type
    integers = ir.VectorType(ir.IntType(64), x[0].type.count)
    bits = builder.bitcast(x[0], integers)
    root_half = _constant(0x3FE6A09E667F3BCD, integers)
    shift = _constant(52, integers)
    k = builder.ashr(builder.sub(bits, root_half), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), reals)
    s = builder.fdiv(builder.fsub(m, _constant(1.0, reals)), builder.fadd(m, _constant(1.0, reals))), None
    square = _multiply(builder, s, s)
    series: Parts = _constant(2 / 21, reals), None
    for odd in range(19, 0, -2):
        series = _add(builder, _multiply(builder, series, square), (_constant(2 / odd, reals), None))
    octaves = _multiply(builder, (builder.sitofp(k, reals), None), (_constant(0.6931471805599453, reals), None))
    return _add(builder, _multiply(builder, s, series), octaves)


@intrinsic
def log(typing: Any, x: Lanes) -> Lanes:
    """Return the natural logarithm of positive, normal doubles. Other input gives nonsense, not NaN."""
    return _real_from(x, lambda builder, a: _logarithm(builder, a)[0])
