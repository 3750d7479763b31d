"""The solver: an operator, a state, and the calls that step or examine it."""
import numbers
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from ctypes import c_double, c_void_p
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Array, c_array, choice, number, real_array, shaped, whole
from ._batches import Faces, read_rows, table
from ._header import (AUTO, SIDES, STOP, Stats, Status, theta_event_fn, theta_face_fn,
                      theta_monitor_fn, theta_output_fn, theta_stats)
from ._library import FilePath, Handle, SolveError, SolverWarning, c_text, message, theta
from ._mesh import Mesh, Periodic, State
from ._operator import CellFunction, FiniteVolume, Operator, Rate, Stencil
from ._progress import Progress
from ._state import Components, describe, listed, mesh_for, state_for

Option = float | str | bool | None

# The option `batch` for NumPy callbacks. In shorter batches the interpreter's time counts; longer
# ones take a flux's temporary arrays out of the cache.
NUMPY_BATCH = 4096

# An output time may lie this share behind the clock. Less refuses a time that differs from the last
# call's end by rounding; more lets the library pass one over, which would shift the others.
CLOCK_ROUNDING = 2 * sys.float_info.epsilon


class BoundaryFaces(NamedTuple):
    """The faces of one side, along the last axis, with outward normals and fluxes per unit area."""
    position: Array
    normal: Array
    area: Array
    flux: Array


class Solver:
    """Solves M du/dt = R(u, t) from `initial`, which it copies. Other keywords are options.

    rate: a function rate(t, u) that returns R for the cells inside, or a FiniteVolume.
    initial: an array of the mesh's shape, or with one more axis in front for the components.
    mesh: by default, equal cells on the unit line, square or cube, with `periodic` directions.
    components: their number, or a name or a Component for each.
    mass: the diagonal of M, where 0 makes an equation a constraint; or a function of Cells.
    solid: True for the cells that keep their values, and are walls to a FiniteVolume.
    fields: data of your own for each cell, which batches carry.
    ghosts: the layers of ghost cells round the `u` of rate(t, u); 1 by default. They come as zeros.
    stencil, reach: the neighbours that R reads, if the library is not to find them.
    low_order: a cheaper or more dissipative rate(t, u), from which to build the preconditioner.
    monitor: called with the solver after each step. It may raise StopIteration to end the call.
    progress: True, or a text stream, to show how a solve is getting on.
    """

    def __init__(self, rate: Rate | FiniteVolume, initial: ArrayLike | Sequence[ArrayLike],
                 mesh: Mesh | None = None, *, components: Components = None,
                 periodic: Periodic = False, mass: ArrayLike | CellFunction | None = None,
                 solid: ArrayLike | None = None, fields: ArrayLike | None = None,
                 ghosts: int | None = None, stencil: Stencil = "find", reach: int | None = None,
                 low_order: Rate | None = None, monitor: Callable[["Solver"], object] | None = None,
                 progress: bool | TextIO = False, **options: Option) -> None:
        values, described = real_array(initial, "initial"), listed(components)
        self._mesh = mesh_for(values, mesh, described, periodic)
        self._state = state_for(values, self._mesh, "initial")
        self._bare = values.shape == self._mesh.shape
        names = describe(self._state, described)
        self._operator = operator = Operator(self._mesh, names, fields)
        if not isinstance(rate, FiniteVolume):
            operator.set_rate(rate, low_order, self._bare, ghosts, stencil, reach)
        elif (ghosts, stencil, reach, low_order) == (None, "find", None, None):
            operator.set_volumes(rate)
        else:
            raise TypeError("ghosts, stencil, reach and low_order do not go with a FiniteVolume")
        if mass is not None:
            operator.set_mass(mass)
        if solid is not None:
            theta.operator_set_solid(operator, state_for(solid, self._mesh, "solid"))
        self._handle = Handle(theta.solver_create, theta.solver_destroy, operator, AUTO)
        self._lock = threading.RLock()
        self._busy = False  # the library is running, and is not in the monitor
        self._in_solve = False
        self.monitor, self.progress = monitor, progress
        self.message = ""  #: how the last solve ended
        self.stopped = False  #: whether an event or the monitor ended it
        self.set(**({"batch": NUMPY_BATCH} if operator.in_numpy else {}) | options)

    def __reduce__(self) -> str:
        return self._handle.__reduce__()

    def _shown(self, state: State) -> Array:
        view: Array = state.array[0] if self._bare else state.array[...]
        return view

    def _new_state(self) -> State:
        return State(self._mesh, len(self._state.array))

    @property
    def mesh(self) -> Mesh:
        return self._mesh

    @property
    def state(self) -> Array:
        """The solver's own array. You may change it between calls, and in the monitor."""
        return self._shown(self._state)

    @state.setter
    def state(self, values: ArrayLike) -> None:
        self.state[...] = shaped(values, self.state.shape, "state")

    @property
    def fields(self) -> Array | None:
        """The solver's copy of the fields, by field. You may change it as you may the state."""
        return self._operator.fields.array[...] if self._operator.fields else None

    @property
    def stats(self) -> Stats:
        struct = theta_stats.from_address(theta.solver_stats(self._handle))
        values = {name: getattr(struct, name) for name in Stats.__annotations__}
        values["error_cell"] = tuple(struct.error_cell)
        for name, value in values.items():
            if isinstance(value, bytes):
                values[name] = value.decode(errors="replace")
        return Stats(**values)

    @property
    def time(self) -> float:
        """The solver's clock, which the option `time` sets."""
        return float(theta_stats.from_address(theta.solver_stats(self._handle)).time)

    @contextmanager
    def _held(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("the solver is in use by another thread")
        try:
            if self._busy:
                raise RuntimeError("of a solver's callbacks, only the monitor may use it")
            yield
        finally:
            self._lock.release()

    def _call(self, function: Callable[..., None], *arguments: object) -> None:
        with self._held():
            try:
                self._busy = True
                self._operator.calls.run(function, self._handle, self._state, *arguments)
            finally:
                self._busy = False

    def _warn(self) -> None:
        if warning := theta_stats.from_address(theta.solver_stats(self._handle)).warning:
            warnings.warn(warning.decode(errors="replace"), SolverWarning, stacklevel=3)

    def set(self, **options: Option) -> None:
        """Sets options, which hold until they are set again. None stands for "auto"."""
        if options.keys() & {"rtol", "atol"}:
            raise TypeError("SciPy's rtol is the option time_tolerance here, and its atol is the "
                            "tolerance of a Component")
        text = " ".join(f"{key}={option_text(key, value)}" for key, value in options.items())
        with self._held():
            theta.solver_set_options(self._handle, c_text(text))

    def steady(self, **options: Option) -> Array:
        """Sets the options, finds the steady state, and returns a copy of it."""
        with self._solving(options, True):
            self._solve(theta.solver_steady)
        self._warn()
        return self.state.copy()

    def step(self, dt: float, /, **options: Option) -> Array:
        """Sets the options, takes one time step of `dt`, and returns a copy of the state."""
        with self._solving(options, False):
            self._solve(theta.solver_step, number(dt, "dt"))
        self._warn()
        return self.state.copy()

    def advance(self, time: ArrayLike, /, *,
                event: Callable[[float, Array], float] | None = None,
                **options: Option) -> Array:
        """Sets the options, runs in true time until `time`, and returns a copy of the state.

        For an array of rising times it returns the state at each, along a new first axis; that
        shortens no step. The run ends early where event(t, u) changes sign, and then returns the
        state there, or those of the times that it has passed.
        """
        times = np.array(real_array(time, "time"), float, order="C")
        if times.ndim > 1 or times.size == 0:
            raise ValueError(f"time has the shape {times.shape}; it must be a number, or a list")
        with self._solving(options, False) as stack:
            if event is not None:
                self._watch(stack, event)
            samples = self._sample(stack, times) if times.ndim else None
            self._solve(theta.solver_advance, times.flat[-1])
        self._warn()
        return self.state.copy() if samples is None else samples()

    @contextmanager
    def _solving(self, options: dict[str, Option], steady: bool) -> Iterator[ExitStack]:
        """Sets the options and the monitor. The stack is unwound at the end of the solve."""
        with self._held(), ExitStack() as stack:
            if self._in_solve:
                raise RuntimeError("a monitor may not step its own solver")
            if options:
                self.set(**options)
            stack.callback(setattr, self, "_in_solve", False)
            self._in_solve, self.message, self.stopped = True, "", False
            if self.progress or self.monitor:  # a monitor costs an evaluation of R in each step
                self._observe(stack, Progress(self.progress, steady) if self.progress else None)
            yield stack

    def _solve(self, function: Callable[..., None], *arguments: float) -> None:
        try:
            self._call(function, *arguments)
            self.message = message()
        except SolveError as error:
            self.message = str(error)
            if error.status != Status.STOPPED:
                raise
            self.stopped = True

    def _lend(self, stack: ExitStack, setter: Callable[..., None], *arguments: object) -> None:
        """Hands a callback to the library, and keeps it alive until the stack takes it back."""
        def take_back() -> None:
            setter(self._handle, *(0 if isinstance(one, int) else None for one in arguments), None)
            self._handle.kept.pop()

        self._handle.kept.append(arguments)
        stack.callback(take_back)
        setter(self._handle, *arguments, None)

    def _observe(self, stack: ExitStack, progress: Progress | None) -> None:
        def after_step(stats: int, context: object) -> int | None:
            if progress:
                progress.show(self.stats)
            try:
                self._busy = False
                if self.monitor:
                    self.monitor(self)
            except StopIteration:
                return STOP
            finally:
                self._busy = True
            return None

        if progress:
            end = progress.end
            stack.callback(lambda: end(self.stats))
        self._lend(stack, theta.solver_set_monitor,
                   self._operator.calls.callback(theta_monitor_fn, after_step, may_retry=False))

    def _watch(self, stack: ExitStack, event: Callable[[float, Array], float]) -> None:
        sample = self._new_state()

        def read(time: float, value: int, context: object) -> None:
            c_double.from_address(value).value = number(event(time, self._shown(sample).copy()),
                                                        "the result of event")

        self._lend(stack, theta.solver_set_event, sample,
                   self._operator.calls.callback(theta_event_fn, read))

    def _sample(self, stack: ExitStack, times: Array) -> Callable[[], Array]:
        """Returns a function that gives the states at the `times` that have been passed."""
        if times[0] < self.time and not np.isclose(times[0], self.time, CLOCK_ROUNDING, 0):
            raise ValueError(f"time[0] is {times[0]}, before the solver's time {self.time}")
        sample, states, taken = self._new_state(), np.empty((len(times), *self.state.shape)), 0

        def take(time: float, context: object) -> None:
            nonlocal taken
            states[taken] = self._shown(sample)
            taken += 1

        self._lend(stack, theta.solver_set_output, sample, len(times), times.ctypes.data,
                   self._operator.calls.callback(theta_output_fn, take))
        return lambda: states[:taken]

    def eigenvalues(self, count: int = 1) -> NDArray[np.complex128]:
        """The leading eigenvalues of dR/du at the state, by falling real part."""
        return self._modes(whole(count, "count", 1), [])

    def modes(self, count: int = 1) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """The same, and their eigenvectors along a new first axis."""
        parts = [self._new_state() for _ in range(whole(count, "count", 1))]
        values = self._modes(count, parts)
        if values[-1].imag > 0:  # half of a pair, whose mode takes two places
            parts.append(self._new_state())
            values = self._modes(count + 1, parts)
        vectors = np.array([self._shown(part) for part in parts], complex)
        for k in np.flatnonzero(values[:count].imag > 0):
            vectors[k] += 1j * vectors[k + 1]
            vectors[k + 1] = vectors[k].conj()
        return values[:count], vectors[:count]

    def _modes(self, count: int, parts: list[State]) -> NDArray[np.complex128]:
        real, imaginary = np.zeros((2, count))
        self._call(theta.solver_modes, count, real.ctypes.data, imaginary.ctypes.data,
                   c_array(c_void_p, (part._as_parameter_ for part in parts)) if parts else None)
        return np.asarray(real + 1j * imaginary)

    def residual(self) -> Array:
        """R of the state, at the solver's time."""
        result = self._new_state()
        self._call(theta.solver_residual, result)
        return self._shown(result)

    def boundary_flux(self, side: str) -> Array:
        """Each component's flux out of the domain, integrated over a side such as "x_low"."""
        flux = np.zeros(len(self._state.array))
        self._call(theta.solver_boundary_flux, choice(side, SIDES, "side"), flux.ctypes.data)
        return flux

    def boundary_faces(self, side: str) -> BoundaryFaces:
        """The same face by face, for distributions of pressure, friction and heat."""
        sizes = self._operator.sizes
        vectors, rows = np.empty((sizes.dimensions, 0)), np.empty((sizes.variables, 0))
        batches = [(vectors, vectors, np.empty(0), rows)]

        def visit(address: int, out: int, context: object) -> None:
            faces = Faces(address, sizes)
            batches.append((faces.position, faces.outward * faces.normal, faces.area,
                            read_rows(table(out, sizes.variables), faces.count, np.float64)))

        self._call(theta.solver_boundary_faces, choice(side, SIDES, "side"),
                   self._operator.calls.callback(theta_face_fn, visit), None)
        return BoundaryFaces(*(np.concatenate(parts, axis=-1) for parts in zip(*batches)))

    def check(self) -> None:
        """Raises SolveError if the checker finds a mistake in R, such as too narrow a stencil."""
        self._call(theta.solver_check)

    def save(self, path: FilePath) -> None:
        """Writes a restart file: the state, the options, and all that the solver remembers."""
        self._call(theta.solver_save_file, c_text(path))

    def load(self, path: FilePath) -> None:
        """Goes on, bit for bit, from a restart file of the same problem."""
        self._call(theta.solver_load_file, c_text(path))
        self._warn()

    def write_vtk(self, path: FilePath) -> None:
        """Writes the state for ParaView; a path that ends in .pvd adds a frame to that series."""
        with self._held():
            theta.state_write_vtk(self._state, c_text(path))


def option_text(key: str, value: object) -> str:
    if value is None:
        return "auto"
    if isinstance(value, (bool, np.bool_)):
        return "on" if value else "off"
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, str) and re.fullmatch(r"[-+.\w]+", value):
        return value
    raise TypeError(f"the option {key} is {value!r}; it must be a number, a word, a bool or None")
