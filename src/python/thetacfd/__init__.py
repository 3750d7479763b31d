"""Steady states and time-accurate runs of du/dt = R(u, t) on structured meshes.

    def rate(t, u):  # u has one layer of ghost cells
        u[0], u[-1] = -u[1], -u[-2]
        return (u[2:] - 2 * u[1:-1] + u[:-2]) * 100**2 + 1

    u = thetacfd.Solver(rate, np.zeros(100)).steady()

`Solver` takes such a function, or the fluxes of a `FiniteVolume`. `print(options_help())` lists the
options.
"""
from ._batches import Cells, Faces
from ._calls import Retry
from ._header import Boundary, Stats, Status
from ._library import (ArgumentError, Error, FileError, OutOfMemoryError, SolveError, SolverWarning,
                       options_help, version)
from ._mesh import Join, Mesh
from ._operator import FiniteVolume
from ._solver import BoundaryFaces, Solver
from ._state import Component

__version__ = version()
__all__ = [
    "ArgumentError", "Boundary", "BoundaryFaces", "Cells", "Component", "Error", "Faces",
    "FileError", "FiniteVolume", "Join", "Mesh", "OutOfMemoryError", "Retry", "SolveError",
    "Solver", "SolverWarning", "Stats", "Status", "options_help",
]
