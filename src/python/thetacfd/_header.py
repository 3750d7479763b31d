"""thetacfd.h for ctypes. Every pointer to data is an address. A test holds this to the header."""
from ctypes import (CFUNCTYPE, Structure, c_char_p, c_double, c_int, c_int64, c_size_t,
                    c_void_p as pointer)
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

NO_SIDE, ALL = -1, -2
AUTO = 0
CONTINUE, RETRY, STOP = 0, 1, -1


class Status(IntEnum):
    """How a call of the library ended."""
    OK = 0
    BAD_ARGUMENT = 1
    NO_MEMORY = 2
    CALLBACK_FAILED = 3
    NOT_FINITE = 4
    SINGULAR = 5
    STALLED = 6
    DIVERGED = 7
    OUT_OF_STEPS = 8
    STEP_TOO_SMALL = 9
    STOPPED = 10
    IO_ERROR = 11
    BAD_RESTART = 12
    CHECK_FAILED = 13


class Boundary(IntEnum):
    """The kinds of boundary condition, as `Faces.condition` holds them."""
    GRADIENT = 0
    VALUE = 1
    REFLECT = 2
    EXTRAPOLATE = 3
    SLIP = 8
    SYMMETRY = 9


BOUNDARIES = {kind.name.lower(): kind.value for kind in Boundary}
GEOMETRIES = {"cartesian": 0, "cylindrical": 1, "polar": 2, "spherical": 3}
SIDES = {"x_low": 0, "x_high": 1, "y_low": 2, "y_high": 3, "z_low": 4, "z_high": 5, "solid": 6}
FLAGS = {"conserved": 1, "positive": 2, "vector": 4}
INPUTS = {"left_right": 1, "mean": 2, "normal_gradient": 4, "face_gradient": 8, "cell_gradient": 16}
RECONSTRUCTIONS = {"first_order": 0, "third_order": 1, "limited": 2}
STENCILS = {"star": 0, "box": 1, "find": 2}


def members(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class theta_join(Structure):
    _fields_ = [("block", c_int * 2), *members(c_int * 3 * 2, "first last"),
                ("translation", c_double * 3), ("angle", c_double), ("axis", c_double * 3)]


class theta_box(Structure):
    _fields_ = [("block", c_int), *members(c_int * 3, "first cells block_cells"),
                ("nodes", pointer * 3)]


class theta_faces(Structure):
    _fields_ = [*members(c_int, "count direction side linearising"), ("time", c_double),
                *members(pointer, "left right mean normal_gradient"),
                *members(pointer * 3, "gradient normal position"), ("axis_distance", pointer),
                *members(pointer * 3, "curvature index"),
                *members(pointer, "area left_fields right_fields condition"),
                *members(c_int, "block outward")]


class theta_cells(Structure):
    _fields_ = [*members(c_int, "count linearising"), ("time", c_double),
                *members(pointer, "conserved state"), *members(pointer * 3, "gradient position"),
                ("axis_distance", pointer), *members(pointer * 3, "curvature width"),
                ("volume", pointer), ("index", pointer * 3), ("fields", pointer), ("block", c_int)]


@dataclass(frozen=True)
class Stats:
    """A solver's statistics at one moment. Counts run over its life."""
    steps: int
    rejected_steps: int
    residual_evaluations: int
    linearisations: int
    factorisations: int
    linear_iterations: int
    messages: int
    message_bytes: int
    reductions: int
    memory: int
    time: float
    pseudo_time: float
    dt: float
    courant: float
    courant_max: float
    residual: float
    scheme: str
    preconditioner: str
    precision: str
    backend: str
    warning: str
    error: float
    error_cell: tuple[int, int, int]
    error_component: int
    growth_rate: float
    jacobian_evaluations: int
    explicit_steps: int
    diagonal_steps: int
    factored_steps: int
    krylov_steps: int
    integrator: str
    residual_seconds: float
    jacobian_seconds: float
    factor_seconds: float
    sweep_seconds: float
    error_block: int


# The C type of a statistic, by its name or else by its Python type.
STAT_TYPES: dict[object, Any] = {
    "error_cell": c_int * 3, "error_component": c_int, "error_block": c_int,
    int: c_int64, float: c_double, str: c_char_p}


class theta_stats(Structure):
    _fields_ = [(field.name, STAT_TYPES.get(field.name) or STAT_TYPES[field.type])
                for field in fields(Stats)]


theta_face_fn = theta_cell_fn = CFUNCTYPE(c_int, pointer, pointer, pointer)
theta_residual_fn = CFUNCTYPE(c_int, c_double, c_int, pointer)
theta_monitor_fn = CFUNCTYPE(c_int, pointer, pointer)
theta_output_fn = CFUNCTYPE(c_int, c_double, pointer)
theta_event_fn = CFUNCTYPE(c_int, c_double, pointer, pointer)

# The result and the arguments of each function in use, without its prefix theta_.
FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "message": (c_char_p,),
    "version": (c_char_p,),
    "options_help": (c_size_t, pointer, c_size_t),
    "mesh_create": (Status, pointer, c_int, c_int, pointer, pointer),
    "mesh_create_uniform": (Status, pointer, c_int, c_int, pointer, pointer, pointer),
    "mesh_create_curvilinear": (Status, pointer, c_int, pointer, pointer),
    "mesh_create_axisymmetric": (Status, pointer, pointer, pointer),
    "mesh_create_blocks": (Status, pointer, c_int, c_int, c_int, pointer, pointer),
    "mesh_read_plot3d": (Status, pointer, c_int, c_char_p),
    "mesh_join": (Status, pointer, c_int, pointer),
    "mesh_set_periodic": (Status, pointer, c_int),
    "mesh_boxes": (c_int, pointer, pointer),
    "mesh_destroy": (None, pointer),
    "state_wrap_fields": (Status, pointer, pointer, c_int, pointer, pointer),
    "state_describe": (Status, pointer, c_int, c_char_p, c_double, c_int),
    "state_set_tolerance": (Status, pointer, c_int, c_double),
    "state_fill": (Status, pointer, pointer, pointer),
    "state_write_vtk": (Status, pointer, c_char_p),
    "state_destroy": (None, pointer),
    "operator_create": (Status, pointer, pointer, c_int, pointer),
    "operator_set_flux": (Status, pointer, pointer),
    "operator_set_source": (Status, pointer, pointer),
    "operator_set_primitive": (Status, pointer, pointer),
    "operator_set_wave_speed": (Status, pointer, pointer),
    "operator_set_fields": (Status, pointer, pointer),
    "operator_set_mass": (Status, pointer, pointer, pointer),
    "operator_set_solid": (Status, pointer, pointer),
    "operator_set_inputs": (Status, pointer, c_int),
    "operator_set_variable_reconstruction": (Status, pointer, c_int, c_int),
    "operator_set_boundary": (Status, pointer, c_int, c_int, c_int, c_double),
    "operator_set_boundary_values": (Status, pointer, pointer),
    "operator_set_residual": (Status, pointer, pointer, pointer, pointer, c_int, c_int),
    "operator_destroy": (None, pointer),
    "solver_create": (Status, pointer, pointer, c_int),
    "solver_set_options": (Status, pointer, c_char_p),
    "solver_set_monitor": (Status, pointer, pointer, pointer),
    "solver_steady": (Status, pointer, pointer),
    "solver_advance": (Status, pointer, pointer, c_double),
    "solver_step": (Status, pointer, pointer, c_double),
    "solver_set_output": (Status, pointer, pointer, c_int, pointer, pointer, pointer),
    "solver_set_event": (Status, pointer, pointer, pointer, pointer),
    "solver_modes": (Status, pointer, pointer, c_int, pointer, pointer, pointer),
    "solver_stats": (pointer, pointer),
    "solver_residual": (Status, pointer, pointer, pointer),
    "solver_boundary_flux": (Status, pointer, pointer, c_int, pointer),
    "solver_boundary_faces": (Status, pointer, pointer, c_int, pointer, pointer),
    "solver_check": (Status, pointer, pointer),
    "solver_save_file": (Status, pointer, pointer, c_char_p),
    "solver_load_file": (Status, pointer, pointer, c_char_p),
    "solver_destroy": (None, pointer),
}
