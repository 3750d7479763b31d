"""The two ways to give R: fluxes and sources on batches, or a function of the whole array."""
from collections.abc import Callable, Collection, Mapping, Sequence
from ctypes import byref, c_double, c_int64
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, c_array, choice, number, real_array, shaped, store, whole
from ._batches import Batch, Cells, Faces, Sizes, on_batches
from ._calls import Calls
from ._header import (ALL, BOUNDARIES, INPUTS, RECONSTRUCTIONS, SIDES, STENCILS, theta_cell_fn,
                      theta_residual_fn)
from ._library import Handle, theta
from ._mesh import Mesh, State
from ._state import state_for

Result = ArrayLike | Sequence[ArrayLike]
Rate = Callable[[float, Array], Result]
CellFunction = Callable[[Cells], Result]
Stencil = Literal["find", "star", "box"]
Reconstruction = Literal["first_order", "third_order", "limited"]
Condition = str | tuple[str, float]
Conditions = Condition | Mapping[Any, Condition]

# Until glibc has seen a large block freed, it gives the memory of NumPy's temporary arrays back to
# the system after each evaluation, and the page faults make a solve up to five times slower. The
# bytes of a block that teaches it otherwise: smaller covers smaller meshes; above 32 MB is ignored.
LARGE_BLOCK = 30 << 20


@dataclass(frozen=True)
class FiniteVolume:
    """R = source - div flux, discretised by the library. Callbacks may be NumPy or `numba.njit`.

    Each callback takes a batch, and returns a row of `count` values for each component.

    flux: along the normal, per unit area.
    source: per unit volume.
    primitive: the variables that reconstruction, gradients and boundaries then work on.
    wave_speed: the fastest signal, with a row for each direction.
    boundaries: for "all" or for a side such as "x_low", a kind ("gradient", "value", "reflect",
        "extrapolate", "slip", "symmetry"), or (kind, value), or a dict of those by the variable's
        number or name. The default is a gradient of 0.
    boundary_values: values that vary. None, as the result or as a row, keeps the constant.
    reconstruction: for all variables, or a list of one for each.
    inputs: all that the flux and the source read, of "left_right", "mean", "normal_gradient",
        "face_gradient" and "cell_gradient". The rest is then not formed.
    """
    flux: Callable[[Faces], Result] | None = None
    source: CellFunction | None = None
    _: KW_ONLY
    primitive: CellFunction | None = None
    wave_speed: CellFunction | None = None
    boundaries: Mapping[str, Conditions] = field(default_factory=dict)
    boundary_values: Callable[[Faces], Result | Sequence[ArrayLike | None] | None] | None = None
    reconstruction: Reconstruction | Sequence[Reconstruction] = "third_order"
    inputs: Collection[str] | None = None


class Operator(Handle):
    """A theta_operator for components of these `names`, whose exceptions go to `calls`."""

    def __init__(self, mesh: Mesh, names: Sequence[str | None], fields: ArrayLike | None) -> None:
        self.mesh, self.names, self.calls = mesh, names, Calls()
        np.empty(LARGE_BLOCK, np.uint8)
        self.in_numpy = False  # whether the interpreter runs for each batch
        self.context = c_int64()  # the work of compiled callbacks since they looked for signals
        super().__init__(theta.operator_create, theta.operator_destroy, mesh._handle, len(names),
                         byref(self.context))
        self.fields = None if fields is None else state_for(fields, mesh, "fields")
        theta.operator_set_fields(self, self.fields)

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.mesh.ndim, len(self.names), len(self.fields.array) if self.fields else 0)

    def callback(self, function: Any, name: str, kind: type[Batch]) -> Any:
        if function is None:
            return None
        if not callable(function):
            raise TypeError(f"{name} is {function!r}; it must be a function")
        outputs = self.mesh.ndim if name == "wave_speed" else len(self.names)
        plain = getattr(function, "py_func", function)
        made = self.calls.callback(theta_cell_fn,
                                   on_batches(plain, name, kind, self.sizes, outputs))
        self.kept.append(made)
        if plain is function:
            self.in_numpy = True
            return made
        from ._compiled import compile_callback
        poll = self.calls.callback(theta_cell_fn, lambda *_: None)
        compiled = compile_callback(function, name, kind, self.sizes, outputs, made, poll)
        self.kept += [poll, compiled]
        return compiled.address

    def set_volumes(self, volumes: FiniteVolume) -> None:
        for name, kind in (("flux", Faces), ("source", Cells), ("primitive", Cells),
                           ("wave_speed", Cells), ("boundary_values", Faces)):
            setter = getattr(theta, f"operator_set_{name}")
            setter(self, self.callback(getattr(volumes, name), name, kind))
        kinds: Sequence[str] = volumes.reconstruction
        kinds = [kinds] * len(self.names) if isinstance(kinds, str) else kinds
        if len(kinds) != len(self.names):
            raise ValueError(f"reconstruction has {len(kinds)} entries, not {len(self.names)}")
        for variable, name in enumerate(kinds):
            theta.operator_set_variable_reconstruction(
                self, variable, choice(name, RECONSTRUCTIONS, "reconstruction"))
        if volumes.inputs is not None:
            inputs = [volumes.inputs] if isinstance(volumes.inputs, str) else volumes.inputs
            theta.operator_set_inputs(self, sum({choice(i, INPUTS, "an input") for i in inputs}))
        for side in sorted(volumes.boundaries, key=lambda side: side != "all"):
            self.set_side(side, volumes.boundaries[side])

    def set_side(self, side: str, conditions: Conditions) -> None:
        where = choice(side, SIDES | {"all": ALL}, "a side")
        names = {name: c for c, name in enumerate(self.names) if name} | {"all": ALL}
        each = conditions if isinstance(conditions, Mapping) else {"all": conditions}
        for key in sorted(each, key=lambda key: str(key) != "all"):
            variable = choice(key, names, "a variable") if isinstance(key, str) else whole(
                key, "a variable")
            condition = (each[key], 0.0) if isinstance(each[key], str) else each[key]
            if not isinstance(condition, (tuple, list)) or len(condition) != 2:
                raise TypeError(f"the condition on {side} is {condition!r}; it must be a kind, or "
                                "a pair such as ('value', 1.0), or a dict of those by variable")
            theta.operator_set_boundary(self, where, variable,
                                        choice(condition[0], BOUNDARIES, f"the kind on {side}"),
                                        number(condition[1], f"the value on {side}"))

    def set_rate(self, rate: Rate, low_order: Rate | None, bare: bool, ghosts: int | None,
                 stencil: Stencil, reach: int | None) -> None:
        """`bare` says that the user's arrays have no axis for the components."""
        if not callable(rate):
            raise TypeError(f"rate is {rate!r}; it must be a function rate(t, u) or a FiniteVolume")
        if not (low_order is None or callable(low_order)):
            raise TypeError(f"low_order is {low_order!r}; it must be a function like rate")
        flat = bool(self.mesh._blocks)
        layers = int(not flat) if ghosts is None else whole(ghosts, "ghosts")
        if flat and layers:
            raise ValueError("arrays on a mesh of blocks are flat, and have no ghost cells")
        if stencil == "find" and reach is not None:
            raise ValueError("reach goes with stencil='star' or stencil='box'")
        q, r = (State(self.mesh, len(self.names), native=True) for _ in range(2))
        padded = (len(self.names), *(n + 2 * layers for n in self.mesh.shape))
        inside = (slice(None), *(slice(layers, layers + n) for n in self.mesh.shape))

        def residual(time: float, linearising: int, context: object) -> None:
            u = np.zeros(padded)  # a new one, so that R depends on nothing that a call left there
            u[inside] = q.array
            function = low_order if linearising and low_order else rate
            try:
                store(r.array, function(time, u[0] if bare else u), "the result of rate")
            except (ValueError, IndexError) as error:
                if bare and u.ndim > 2 and hasattr(error, "add_note"):
                    error.add_note(f"rate got the shape {padded[1:]}, with ghost cells on every "
                                   "axis. If the first counts components, pass components=.")
                raise

        made = self.calls.callback(theta_residual_fn, residual)
        self.kept.append(made)
        theta.operator_set_residual(self, made, q, r, choice(stencil, STENCILS, "stencil"),
                                    max(layers, 1) if reach is None else whole(reach, "reach"))

    def set_mass(self, mass: ArrayLike | CellFunction) -> None:
        if callable(mass):
            theta.operator_set_mass(self, None, self.callback(mass, "mass", Cells))
        else:
            diagonal = shaped(np.atleast_1d(real_array(mass, "mass")), (len(self.names),), "mass")
            theta.operator_set_mass(self, c_array(c_double, diagonal), None)
