"""Makes C callbacks of `numba.njit` functions, which then run without the interpreter.

Compiled code cannot tell one exception from another, nor word an error. So whenever it meets
anything out of the ordinary, it hands the batch to the same function in plain Python.
"""
from collections import namedtuple
from collections.abc import Callable
from ctypes import Structure
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload
from numpy.lib.stride_tricks import as_strided

from ._batches import SIDE_NAMES, Batch, Faces, Sizes
from ._header import CONTINUE, theta_cells, theta_faces

# The faces and cells between two visits to the interpreter, which alone sees Ctrl-C. Fewer make
# threads wait for it; more delay the answer.
POLL_INTERVAL = 1 << 18


def mirror(name: str, struct: type[Structure]) -> Any:
    """A named tuple with the members of the struct."""
    return namedtuple(name, [member[0] for member in struct._fields_])


def record(struct: type[Structure]) -> Any:
    """The struct's dtype, with whole numbers for pointers."""
    names = [member[0] for member in struct._fields_]
    return np.dtype({"names": names, "offsets": [getattr(struct, name).offset for name in names],
                     "formats": [np.dtype(member[1]) for member in struct._fields_]})


CompiledFaces = mirror("CompiledFaces", theta_faces)
CompiledCells = mirror("CompiledCells", theta_cells)
FACES, CELLS = record(theta_faces), record(theta_cells)


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))
    return types.voidptr(address), generate


def unchanged(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return impl_ret_borrowed(context, builder, signature.return_type, arguments[0])


@intrinsic
def read_only(typing: Any, array: Any) -> Any:
    return array.copy(readonly=True)(array), unchanged


@intrinsic
def present(typing: Any, optional: Any) -> Any:
    kind = getattr(optional, "type", optional)
    return kind(kind), unchanged


@numba.njit
def row(address: Any, count: int, dtype: Any) -> Any:
    return read_only(carray(pointer(address), count, dtype))


@numba.njit
def writable_rows(address: Any, length: int, count: int, dtype: Any) -> Any:
    """A C array of rows as one array, which needs them equally far apart."""
    length = length if address else 0
    starts = carray(pointer(address), length, np.intp)
    pitch = starts[1] - starts[0] if length > 1 else 0
    for r in range(2, length):
        if starts[r] - starts[r - 1] != pitch:
            raise ValueError
    first = carray(pointer(starts[0] if length else 0), count, dtype)
    return as_strided(first, (length, count), (pitch, first.itemsize))


@numba.njit
def rows(address: Any, length: int, count: int) -> Any:
    return read_only(writable_rows(address, length, count, np.float64))


@numba.njit
def vector(starts: Any, count: int, dtype: Any) -> Any:
    return row(starts[0], count, dtype), row(starts[1], count, dtype), row(starts[2], count, dtype)


@numba.njit
def gradient(starts: Any, length: int, count: int) -> Any:
    return (rows(starts[0], length, count), rows(starts[1], length, count),
            rows(starts[2], length, count))


def put(out: Any, count: Any, result: Any, keeps: Any) -> None:
    """Stores `result` in the rows whose addresses are `out`. None leaves them, if it `keeps`."""


def put_entries(out: Any, count: Any, result: Any, keeps: Any) -> None:
    put(out[:1], count, result[0], keeps)
    put(out[1:], count, result[1:], keeps)


def put_no_entries(out: Any, count: Any, result: Any, keeps: Any) -> None:
    if len(out):
        raise ValueError


def put_none(out: Any, count: Any, result: Any, keeps: Any) -> None:
    if not (keeps and len(out)):
        raise ValueError


def put_optional(out: Any, count: Any, result: Any, keeps: Any) -> None:
    if result is None:
        put(out, count, None, keeps)
    else:
        put(out, count, present(result), keeps)


def put_table(out: Any, count: Any, result: Any, keeps: Any) -> None:
    if len(result) != len(out):
        raise ValueError
    for r in range(len(out)):
        put(out[r:r + 1], count, result[r], keeps)


def put_row(out: Any, count: Any, result: Any, keeps: Any) -> None:
    if len(out) != 1 or len(result) != count:
        raise ValueError
    to = carray(pointer(out[0]), count, np.float64)
    for k in range(count):
        to[k] = result[k]


def put_number(out: Any, count: Any, result: Any, keeps: Any) -> None:
    if len(out) != 1:
        raise ValueError
    carray(pointer(out[0]), count, np.float64)[:] = result


@overload(put)
def put_by_type(out: Any, count: Any, result: Any, keeps: Any) -> Any:
    kind = getattr(result, "dtype", result)
    if isinstance(result, (types.NoneType, types.Optional)):
        chosen = put_optional if isinstance(result, types.Optional) else put_none
    elif isinstance(result, types.BaseTuple):
        chosen = put_entries if len(result) else put_no_entries
    elif isinstance(result, types.List) or (isinstance(result, types.Array) and result.ndim == 2):
        chosen = put_table
    elif kind == types.float64 or isinstance(kind, (types.Integer, types.Boolean)):
        chosen = put_row if isinstance(result, types.Array) else put_number
    else:
        raise numba.TypingError(f"a callback returns {result}; it must be rows of float64")
    return chosen


def reader(kind: type[Batch], sizes: Sizes) -> Any:
    """A compiled function from the address of a batch to its arrays, which are views."""
    d, m, fields = sizes
    real = np.float64

    def faces(address: Any) -> Any:
        b = carray(address, 1, FACES)[0]
        n = np.intp(b.count)
        return CompiledFaces(
            n, b.direction, SIDE_NAMES[b.side], b.linearising != 0, b.time,
            rows(b.left, m, n), rows(b.right, m, n), rows(b.mean, m, n),
            rows(b.normal_gradient, m, n), gradient(b.gradient, m, n)[:d],
            vector(b.normal, n, real)[:d], vector(b.position, n, real)[:d],
            row(b.axis_distance, n, real), vector(b.curvature, n, real)[:d],
            vector(b.index, n, np.intc)[:d], row(b.area, n, real),
            rows(b.left_fields, fields, n), rows(b.right_fields, fields, n),
            writable_rows(b.condition, m, n, np.intc), b.block, b.outward)

    def cells(address: Any) -> Any:
        b = carray(address, 1, CELLS)[0]
        n = np.intp(b.count)
        return CompiledCells(
            n, b.linearising != 0, b.time, rows(b.conserved, m, n), rows(b.state, m, n),
            gradient(b.gradient, m, n)[:d], vector(b.position, n, real)[:d],
            row(b.axis_distance, n, real), vector(b.curvature, n, real)[:d],
            vector(b.width, n, real)[:d], row(b.volume, n, real), vector(b.index, n, np.intc)[:d],
            rows(b.fields, fields, n), b.block)

    return numba.njit(faces if kind is Faces else cells)


def compile_callback(function: Any, name: str, kind: type[Batch], sizes: Sizes, outputs: int,
                     plain: Callable[..., int], poll: Callable[..., int]) -> Any:
    """`plain` is the C callback of the uncompiled function; `poll` is one that does nothing."""
    read, keeps = reader(kind, sizes), name == "boundary_values"

    @numba.njit
    def run(address: Any, out: Any) -> Any:
        batch = read(address)
        put(carray(out, outputs, np.intp), batch.count, function(batch), keeps)
        return batch.count

    @numba.cfunc(types.intc(types.voidptr, types.voidptr, types.voidptr))
    def callback(address: Any, out: Any, context: Any) -> int:
        try:
            count = run(address, out)
        except Exception:
            count = -1
        if count < 0:
            return plain(address, out, context)
        work = carray(context, 1, np.int64)  # threads race for it, which only moves the visit
        work[0] += count
        if work[0] < POLL_INTERVAL:
            return CONTINUE
        work[0] = 0
        return poll(address, out, context)

    return callback
