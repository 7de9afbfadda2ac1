"""A Numba view of an array (rows, columns, lanes) in which ``grid[i, j]`` reads and writes lanes.

A grid is a bare pointer: it checks no bounds and keeps nothing alive. Make grids only of a kernel's
arguments. A complex entry holds all its real parts and then all its imaginary parts, so NumPy cannot read it.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from specdepth._kernels.lanes import COMPLEX, REAL, LanesType, join, split
from specdepth._kernels.loader import helper
from specdepth._kernels.scratch import WIDTH
from specdepth._support import Array

Grid: TypeAlias = Any


class GridType(types.Type):
    def __init__(self, entry: LanesType) -> None:
        self.entry = entry
        super().__init__(f"GridOf{entry}")


@register_model(GridType)
class _GridModel(models.StructModel):
    def __init__(self, manager: Any, kind: GridType) -> None:
        super().__init__(manager, kind, [("data", types.voidptr), ("columns", types.intp)])


def _viewing(array: Any, width: int) -> tuple[GridType, Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        data = builder.bitcast(source.data, cgutils.voidptr_t)
        return cgutils.make_anonymous_struct(builder, [data, builder.extract_value(source.shape, 1)])

    role = COMPLEX if isinstance(array.dtype, types.Complex) else REAL
    return GridType(LanesType(role, _bits(array), width)), lower


def _bits(array: Any) -> int:
    return int(getattr(array.dtype, "underlying_float", array.dtype).bitwidth)


@intrinsic
def grid(typing: Any, array: Any) -> Grid:
    """View an array from ``scratch.lane_array`` as a grid."""
    kind, lower = _viewing(array, WIDTH * 64 // _bits(array))
    return kind(array), lower


@intrinsic
def grid_beside(typing: Any, array: Any, other: Grid) -> Grid:
    """View an array that has as many lanes as the grid ``other``. What is written to it takes on its precision."""
    kind, lower = _viewing(array, other.entry.width)
    return kind(array, other), lower


@intrinsic
def n_lanes(typing: Any, view: Grid) -> Any:
    return types.intp(view), lambda context, *_: context.get_constant(types.intp, view.entry.width)


def _addresses(builder: Any, kind: GridType, view: Any, index: Any) -> list[Any]:
    """Return pointers to the real vector of an entry and, if it has one, the imaginary vector."""
    data, columns = cgutils.unpack_tuple(builder, view, 2)
    row, column = cgutils.unpack_tuple(builder, index, 2)
    n_parts = 2 if kind.entry.role == COMPLEX else 1
    first = builder.mul(builder.add(builder.mul(row, columns), column), row.type(n_parts))
    vectors = builder.bitcast(data, kind.entry.vector.as_pointer())
    return [builder.gep(vectors, [builder.add(first, row.type(part))]) for part in range(n_parts)]


@type_callable(operator.getitem)
def _type_read(context: Any) -> Any:
    return lambda view, index: view.entry if isinstance(view, GridType) else None


@lower_builtin(operator.getitem, GridType, types.BaseTuple)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parts = [builder.load(address, align=8) for address in _addresses(builder, signature.args[0], *values)]
    return join(builder, (parts[0], parts[1] if len(parts) == 2 else None))


@type_callable(operator.setitem)
def _type_write(context: Any) -> Any:
    return lambda view, index, value: types.none if isinstance(view, GridType) else None


@lower_builtin(operator.setitem, GridType, types.BaseTuple, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parts = split(context, builder, signature.args[2], values[2], entry := signature.args[0].entry)
    for address, part in zip(_addresses(builder, signature.args[0], *values[:2]), parts, strict=False):
        builder.store(ir.Constant(entry.vector, None) if part is None else part, address, align=8)
    return context.get_dummy_value()


@intrinsic
def _write_lane(typing: Any, view: Grid, index: Any, lane: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, values[3], 2) if view.entry.role == COMPLEX else [values[3]]
        for address, part in zip(_addresses(builder, view, *values[:2]), parts, strict=True):
            builder.store(part, builder.gep(builder.bitcast(address, part.type.as_pointer()), [values[2]]))
        return context.get_dummy_value()

    return types.none(view, index, lane, value), lower


@helper
def gather_lower(group: Array, into: Grid, turn: int) -> None:
    """Put the lower triangles of a group of matrices into the lanes, as a ring that starts at ``turn``."""
    size, d, _ = group.shape
    for lane in range(n_lanes(into)):
        k = (lane + turn) % size
        for i in range(d):
            for j in range(i + 1):
                _write_lane(into, (i, j), lane, group[k, i, j])
