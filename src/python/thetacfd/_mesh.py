"""Meshes, and NumPy arrays as states on them."""
import math
from collections.abc import Iterable, Sequence
from ctypes import POINTER, byref, c_double, c_int, c_ssize_t
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Array, Shape, addresses, c_array, choice, number, real_array, shaped, whole
from ._batches import Cells, Sizes, on_batches
from ._calls import Calls
from ._header import ALL, GEOMETRIES, theta_box, theta_cell_fn, theta_join
from ._library import FilePath, Handle, c_text, theta

Geometry = Literal["cartesian", "cylindrical", "polar", "spherical"]
Periodic = bool | int | Iterable[int]


@dataclass(frozen=True)
class Join:
    """A point-matched join between parts of the sides of two `blocks`, or of one with itself.

    The node first[0] of blocks[0] meets the node first[1] of blocks[1], and so do the opposite
    corners `last`. In a periodic join, part 0 comes to lie on part 1 when it is turned by `angle`
    about `axis`, then translated. Without `blocks`, it stands for all joins of that motion.
    """
    blocks: tuple[int, int] | None = None
    first: Sequence[Sequence[int]] = ()
    last: Sequence[Sequence[int]] = ()
    translation: Sequence[float] | None = None
    angle: float = 0.0
    axis: Sequence[float] = (0.0, 0.0, 1.0)

    def _struct(self, ndim: int) -> theta_join:
        join = theta_join(angle=number(self.angle, "a join's angle"))
        join.axis[:] = shaped(self.axis, (3,), "a join's axis")
        if self.translation is not None:
            join.translation[:ndim] = shaped(self.translation, (ndim,), "a join's translation")
        if self.blocks is None and (len(self.first) or len(self.last)):
            raise ValueError("a join with corners must name its blocks")
        if self.blocks is not None:
            join.block[:] = [whole(b, "a join's block")
                             for b in shaped(self.blocks, (2,), "a join's blocks")]
            for name in ("first", "last"):
                corners = shaped(getattr(self, name), (2, ndim), f"a join's {name}")
                for part, corner in zip(getattr(join, name), corners):
                    part[:ndim] = [whole(i, "a join's node index") for i in corner]
        return join


class Mesh:
    """Where the cells are. Axis d of an array is direction d of the mesh. A mesh never changes.

    `shape` is that of an array with one value a cell, and `ndim` counts the directions. On a mesh
    of blocks such an array is flat, and `split` gives its blocks. `periodic` is a direction,
    several, or True for all.
    """
    shape: Shape
    ndim: int

    def __init__(self, *faces: ArrayLike, geometry: Geometry = "cartesian",
                 periodic: Periodic = False) -> None:
        """A stretched mesh, from the rising face coordinates of each direction."""
        arrays = [real_array(f, f"faces[{d}]").astype(float) for d, f in enumerate(faces)]
        for d, array in enumerate(arrays):
            if array.ndim != 1:
                raise ValueError(f"faces[{d}] has the shape {array.shape}; it must have one axis. "
                                 "See Mesh.uniform and Mesh.curvilinear for other meshes")
        cells = [len(array) - 1 for array in arrays]
        self._create(cells, periodic, theta.mesh_create, choice(geometry, GEOMETRIES, "geometry"),
                     len(cells), c_array(c_int, cells), addresses(arrays))

    def _create(self, cells: Sequence[int], periodic: Periodic, create: Any,
                *arguments: object) -> "Mesh":
        self._handle = Handle(create, theta.mesh_destroy, *arguments)
        self.shape, self.ndim = tuple(cells), len(cells)
        self._blocks: list[Shape] = []
        if isinstance(periodic, (bool, np.bool_)):
            periodic = range(self.ndim if periodic else 0)
        for direction in periodic if isinstance(periodic, Iterable) else [periodic]:
            if isinstance(direction, (bool, np.bool_)):
                raise TypeError("periodic lists the numbers of directions, such as (0, 2)")
            theta.mesh_set_periodic(self._handle, whole(direction, "a periodic direction"))
        return self

    @classmethod
    def uniform(cls, cells: int | Sequence[int], lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, *,
                geometry: Geometry = "cartesian", periodic: Periodic = False) -> "Mesh":
        """Equal cells between `lower` and `upper`: numbers, or one for each direction."""
        counts = [whole(n, "a number of cells", 1) for n in np.atleast_1d(cells)]
        ends = [c_array(c_double, shaped(end if np.ndim(end) else [end] * len(counts),
                                         (len(counts),), name))
                for name, end in (("lower", lower), ("upper", upper))]
        return cls.__new__(cls)._create(
            counts, periodic, theta.mesh_create_uniform, choice(geometry, GEOMETRIES, "geometry"),
            len(counts), c_array(c_int, counts), *ends)

    @classmethod
    def curvilinear(cls, *nodes: ArrayLike, periodic: Periodic = False) -> "Mesh":
        """A body-fitted mesh from x[i, j] and y[i, j] of the cell corners, or from x, y and z."""
        arrays, cells = corners(nodes, "the mesh")
        return cls.__new__(cls)._create(cells, periodic, theta.mesh_create_curvilinear, len(cells),
                                        c_array(c_int, cells), addresses(arrays))

    @classmethod
    def axisymmetric(cls, r: ArrayLike, z: ArrayLike, *, periodic: Periodic = False) -> "Mesh":
        """A body-fitted mesh of revolution, from r[i, j] and z[i, j] of the cell corners."""
        arrays, cells = corners((r, z), "the mesh")
        return cls.__new__(cls)._create(cells, periodic, theta.mesh_create_axisymmetric,
                                        c_array(c_int, cells), addresses(arrays))

    @classmethod
    def blocks(cls, blocks: Iterable[Sequence[ArrayLike]], *, geometry: Geometry = "cartesian",
               joins: Iterable[Join] = (), find_joins: bool = True) -> "Mesh":
        """A mesh of body-fitted blocks, each given as (x, y) or (x, y, z) of its cell corners.

        "cylindrical" makes it one of revolution. `find_joins` joins all the sides that coincide.
        """
        parts = [corners(nodes, f"block {b}") for b, nodes in enumerate(blocks)]
        dimensions = {len(cells) for _, cells in parts}
        if len(dimensions) != 1:
            raise ValueError("there must be at least one block, and all of the same dimension")
        return cls.__new__(cls)._create(
            (), False, theta.mesh_create_blocks, choice(geometry, GEOMETRIES, "geometry"),
            dimensions.pop(), len(parts), c_array(c_int, (n for _, cells in parts for n in cells)),
            addresses(array for arrays, _ in parts for array in arrays))._join(joins, find_joins)

    @classmethod
    def plot3d(cls, path: FilePath, *, geometry: Geometry = "cartesian", joins: Iterable[Join] = (),
               find_joins: bool = True) -> "Mesh":
        """A mesh of blocks from a Plot3D grid file."""
        return cls.__new__(cls)._create(
            (), False, theta.mesh_read_plot3d, choice(geometry, GEOMETRIES, "geometry"),
            c_text(path))._join(joins, find_joins)

    def _join(self, joins: Iterable[Join], find: bool) -> "Mesh":
        boxes = POINTER(theta_box)()
        count = theta.mesh_boxes(self._handle, byref(boxes))
        self.ndim = 3 if boxes[0].nodes[2] else 2
        self._blocks = [tuple(box.cells[:self.ndim]) for box in boxes[:count]]
        self.shape = (sum(map(math.prod, self._blocks)),)
        for join in joins:
            theta.mesh_join(self._handle, 1 if join.blocks is not None else ALL,
                            byref(join._struct(self.ndim)))
        if find:
            theta.mesh_join(self._handle, ALL, None)
        return self

    def split(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """A view of each block of `values`, whose last axes have the mesh's shape."""
        if values.shape[-len(self.shape):] != self.shape:
            raise ValueError(f"values has the shape {values.shape}; it must end in {self.shape}")
        if not self._blocks:
            return [values]
        ends = np.cumsum([math.prod(shape) for shape in self._blocks])
        return [part.reshape(*values.shape[:-1], *shape)
                for part, shape in zip(np.split(values, ends[:-1], axis=-1), self._blocks)]

    @property
    def centres(self) -> Array:
        """The cells' centres in the mesh's coordinates: `x, y = mesh.centres`."""
        return self._geometry[:-1]

    @property
    def volumes(self) -> Array:
        """The cells' volumes."""
        volumes: Array = self._geometry[-1]
        return volumes

    @cached_property
    def _geometry(self) -> Array:
        state, calls = State(self, self.ndim + 1), Calls()
        fill = on_batches(lambda cells: (*cells.position, cells.volume), "fill", Cells,
                          Sizes(self.ndim, self.ndim + 1, 0), self.ndim + 1)
        calls.run(theta.state_fill, state, calls.callback(theta_cell_fn, fill), None)
        state.array.flags.writeable = False
        return state.array

    def __repr__(self) -> str:
        shapes = ", ".join("x".join(map(str, shape)) for shape in self._blocks or [self.shape])
        return f"<thetacfd.Mesh of {shapes} cells>"


def corners(nodes: Sequence[ArrayLike], what: str) -> tuple[list[Array], list[int]]:
    """The coordinates with the first index fastest, and the numbers of cells."""
    arrays = [np.asfortranarray(real_array(x, f"a coordinate of {what}"), float) for x in nodes]
    shapes = [array.shape for array in arrays]
    if len(set(shapes)) != 1 or len(shapes[0]) != len(shapes):
        raise ValueError(f"the coordinates of {what} have the shapes {shapes}; they must be two "
                         "equal ones with two axes, or three with three")
    return arrays, [n - 1 for n in shapes[0]]


class State(Handle):
    """A theta_state of zeros, in an `array` with the components along its first axis.

    `native` puts the first index fastest, as the library does, which it then copies sooner.
    """

    def __init__(self, mesh: Mesh, components: int, native: bool = False) -> None:
        self.array = (np.moveaxis(np.zeros((*mesh.shape, components), order="F"), -1, 0) if native
                      else np.zeros((components, *mesh.shape)))
        boxes = mesh.split(self.array)
        strides = (stride // 8 for box in boxes for stride in box.strides[1:])
        super().__init__(theta.state_wrap_fields, theta.state_destroy, mesh._handle, components,
                         addresses(row for box in boxes for row in box),
                         c_array(c_ssize_t, strides))
