"""What a NumPy callback sees of a batch of faces or cells, and how its result goes back."""
from collections.abc import Callable, Sequence
from ctypes import c_void_p, memmove
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array, store
from ._header import SIDES, theta_cells, theta_faces

T = TypeVar("T")
SIDE_NAMES = (*SIDES, "")  # the last one is that of NO_SIDE, which is -1


class Sizes(NamedTuple):
    """The lengths of a batch's axes, apart from its count."""
    dimensions: int
    variables: int
    fields: int


def table(address: int, count: int) -> list[Any]:
    """The addresses in a C array of pointers."""
    return (c_void_p * count).from_address(address)[:] if address else []


def read_rows(rows: Sequence[int], count: int, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.empty((len(rows), count), dtype)
    start, size = array.ctypes.data, count * array.itemsize
    for r, row in enumerate(rows):
        memmove(start + r * size, row, size)
    return array


def write_rows(rows: Sequence[int], array: NDArray[Any]) -> None:
    start, size = array.ctypes.data, array.shape[1] * array.itemsize
    for r, row in enumerate(rows):
        memmove(row, start + r * size, size)


class Member(Generic[T]):
    """An array of a batch, with the given leading `axes`, by their names in Sizes.

    It is copied when it is first read, so that no array ever points into the library's memory.
    """

    def __init__(self, *axes: str, dtype: type = np.float64) -> None:
        self.axes, self.dtype = axes, dtype

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, batch: "Batch | None", owner: type) -> T:
        result: Any = self
        if batch is not None:
            result = batch.__dict__[self.name] = self.read(batch)
        array: T = result
        return array

    def read(self, batch: "Batch") -> NDArray[Any]:
        if batch._struct is None:
            raise RuntimeError(f"a batch ends with its callback; read `{self.name}` in there")
        member = getattr(batch._struct, self.name)
        shape = [getattr(batch._sizes, axis) for axis in self.axes]
        if member is None:
            return np.empty((0, batch.count), self.dtype)
        rows = member[:shape[0]] if "dimensions" in self.axes else [member]
        if self.axes and self.axes[-1] != "dimensions":
            rows = [row for address in rows for row in table(address, shape[-1])]
        return read_rows(rows, batch.count, self.dtype).reshape(*shape, batch.count)


class Batch:
    """The last axis of every array has the length `count`."""
    _kind: Any

    gradient = Member[Array]("dimensions", "variables")
    position = Member[Array]("dimensions")
    axis_distance = Member[Array]()
    curvature = Member[Array]("dimensions")
    index = Member[NDArray[np.intc]]("dimensions", dtype=np.intc)

    def __init__(self, address: int, sizes: Sizes) -> None:
        struct = self._kind.from_address(address)
        self._struct, self._sizes = struct, sizes
        self.count: int = struct.count
        self.time: float = struct.time
        self.linearising: bool = struct.linearising != 0
        self.block: int = struct.block

    def _end(self) -> None:
        self._struct = None


class Cells(Batch):
    """A batch of cells: theta_cells of the C interface, in NumPy arrays."""
    _kind = theta_cells

    conserved = Member[Array]("variables")
    state = Member[Array]("variables")
    width = Member[Array]("dimensions")
    volume = Member[Array]()
    fields = Member[Array]("fields")


class Faces(Batch):
    """A batch of faces: theta_faces of the C interface, in NumPy arrays.

    `side` names the boundary, such as "x_low", and is empty inside the mesh.
    """
    _kind = theta_faces

    left = Member[Array]("variables")
    right = Member[Array]("variables")
    mean = Member[Array]("variables")
    normal_gradient = Member[Array]("variables")
    normal = Member[Array]("dimensions")
    area = Member[Array]()
    left_fields = Member[Array]("fields")
    right_fields = Member[Array]("fields")
    condition = Member[NDArray[np.intc]]("variables", dtype=np.intc)

    def __init__(self, address: int, sizes: Sizes) -> None:
        super().__init__(address, sizes)
        self.direction: int = self._struct.direction
        self.side: str = SIDE_NAMES[self._struct.side]
        self.outward: int = self._struct.outward


def on_batches(function: Callable[[Any], object], name: str, kind: type[Batch], sizes: Sizes,
               outputs: int) -> Callable[[int, int, object], None]:
    """The C callback `name`, which stores the `outputs` rows that `function` returns."""
    what = f"the result of {name}"

    def callback(address: int, out: int, context: object) -> None:
        batch = kind(address, sizes)
        try:
            result = function(batch)
            rows, values = table(out, outputs), np.empty((outputs, batch.count))
            if name == "boundary_values":
                result = settle_boundary(batch, result, read_rows(rows, batch.count, np.float64))
            store(values, result, what)
            write_rows(rows, values)
        finally:
            batch._end()

    return callback


def settle_boundary(faces: Batch, result: object, constants: Array) -> object:
    """Hands back the kinds of condition, and puts the constant values in place of None."""
    if (changed := faces.__dict__.get("condition")) is not None:
        kinds = np.empty(constants.shape, np.intc)
        kinds[...] = changed
        write_rows(table(faces._struct.condition, len(kinds)), kinds)
    if isinstance(result, (list, tuple)) and len(result) == len(constants):
        return [constant if row is None else row for row, constant in zip(result, constants)]
    return constants if result is None else result
