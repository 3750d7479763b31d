"""From the user's arrays to described states."""
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, number, real_array, whole
from ._header import FLAGS
from ._library import c_text, theta
from ._mesh import Mesh, Periodic, State


@dataclass(frozen=True)
class Component:
    """What the solver may know of one component of the state.

    typical: its magnitude, which scales norms and tolerances; 0 lets the solver estimate it.
    tolerance: the absolute error that a time step may make; 0 lets the solver choose.
    conserved: its volume integral is constant.
    positive: no step may make it negative.
    vector: it begins a vector, which periodic joins may turn.
    """
    name: str | None = None
    _: KW_ONLY
    typical: float = 0.0
    tolerance: float = 0.0
    conserved: bool = False
    positive: bool = False
    vector: bool = False


Components = int | str | Component | Sequence[str | Component] | None


def state_for(values: ArrayLike, mesh: Mesh, what: str) -> State:
    array = real_array(values, what)
    rows = array[np.newaxis] if array.shape == mesh.shape else array
    if rows.shape[1:] != mesh.shape:
        raise ValueError(f"{what} has the shape {array.shape}; it must be the mesh's {mesh.shape}, "
                         "with or without one more axis in front")
    state = State(mesh, len(rows))
    state.array[...] = rows
    return state


def listed(components: Components) -> list[Component] | None:
    if components is None:
        return None
    if isinstance(components, (str, Component)):
        components = [components]
    if not isinstance(components, Sequence):
        return [Component()] * whole(components, "components, unless it is a list,", 1)
    for c, component in enumerate(components):
        if not isinstance(component, (str, Component)):
            raise TypeError(f"components[{c}] is {component!r}; it must be a name or a Component")
    return [Component(c) if isinstance(c, str) else c for c in components]


def mesh_for(values: Array, mesh: Mesh | None, components: list[Component] | None,
             periodic: Periodic) -> Mesh:
    if mesh is None:
        bare = components is None or (len(components) == 1 and (
            values.ndim < 2 or len(values) > 1))
        shape = values.shape if bare else values.shape[1:]
        if not 1 <= len(shape) <= 3:
            raise ValueError(
                f"initial has the shape {values.shape}; it must have 1 to 3 axes for the cells, "
                "after one for the components if `components` is given")
        return Mesh.uniform(shape, periodic=periodic)
    if not isinstance(mesh, Mesh):
        raise TypeError(f"mesh is {mesh!r}; it must be a Mesh")
    if periodic is not False:
        raise TypeError("periodic goes to the Mesh, if you give one")
    return mesh


def describe(state: State, components: list[Component] | None) -> list[str | None]:
    """Returns the components' names."""
    count = len(state.array)
    if components is None:
        return [None] * count
    if len(components) != count:
        raise ValueError(f"there are {len(components)} components, but the first axis of initial "
                         f"stands for {count}")
    for c, component in enumerate(components):
        flags = sum(bit for flag, bit in FLAGS.items() if getattr(component, flag))
        theta.state_describe(state, c, None if component.name is None else c_text(component.name),
                             number(component.typical, "typical"), flags)
        theta.state_set_tolerance(state, c, number(component.tolerance, "tolerance"))
    return [component.name for component in components]
