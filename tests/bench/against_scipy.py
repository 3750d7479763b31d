"""The sections that race the Python package."""
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

import thetacfd
from in_time import Point, seconds_at
from measure import heading, require, row

# The Brusselator of brusselator.c.
CELLS, DIFFUSIVITY, END_TIME = 128, 0.02, 6
LEAST_RATIO = 10


def start() -> Any:
    x, y = thetacfd.Mesh.uniform((CELLS, CELLS)).centres
    return np.array([0.5 + y, 1 + 5 * x])


def reaction(u: Any, v: Any) -> Any:
    made = u * (u * v - 3.4)
    return 1 + made - u, -made


def rate(t: float, q: Any) -> Any:
    """Both solvers call this, on an array with one layer of ghost cells."""
    q[:, 0], q[:, -1], q[:, :, 0], q[:, :, -1] = q[:, 1], q[:, -2], q[:, :, 1], q[:, :, -2]
    inside = q[:, 1:-1, 1:-1]
    change = q[:, 2:, 1:-1] + q[:, :-2, 1:-1] + q[:, 1:-1, 2:] + q[:, 1:-1, :-2] - 4 * inside
    change *= DIFFUSIVITY * CELLS**2
    for values, source in zip(change, reaction(*inside)):
        values += source
    return change


def by_thetacfd(tolerance: float) -> Any:
    return thetacfd.Solver(rate, start(), components=2, time_tolerance=tolerance).advance(END_TIME)


def by_scipy(tolerance: float) -> Any:
    """With the exact pattern: five points within a species, and one between the two."""
    padded = np.zeros((2, CELLS + 2, CELLS + 2))

    def flat_rate(t: float, y: Any) -> Any:
        padded[:, 1:-1, 1:-1] = y.reshape(2, CELLS, CELLS)
        return rate(t, padded).ravel()

    line = sparse.diags([1, 1, 1], [-1, 0, 1], (CELLS, CELLS))
    star, own = sparse.kronsum(line, line), sparse.identity(CELLS**2)
    result = solve_ivp(flat_rate, (0, END_TIME), start().ravel(), "BDF", t_eval=[END_TIME],
                       rtol=tolerance, atol=tolerance,
                       jac_sparsity=sparse.bmat([[star, own], [own, star]], "csc"))
    require(result.success, result.message)
    return result.y.reshape(2, CELLS, CELLS)


def timed(solve: Callable[[], Any], reference: Any, rounds: int) -> Point:
    """The RMS error, and the least processor time."""
    seconds = []
    for _ in range(rounds):
        began = time.process_time()
        result = solve()
        seconds.append(time.process_time() - began)
    return float(np.sqrt(np.mean((result - reference)**2))), min(seconds)


def against_scipy(build: Path) -> None:
    heading(f"Brusselator in NumPy, {CELLS}x{CELLS}", "thetacfd", "SciPy's BDF")
    reference = by_thetacfd(1e-8)
    ours = [timed(partial(by_thetacfd, tolerance), reference, 2)
            for tolerance in (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)]
    theirs = [timed(partial(by_scipy, tolerance), reference, 1)
              for tolerance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)]
    # SciPy's approach to the reference also shows that the reference is right.
    require(max(ours[-1][0], theirs[-1][0]) < 1e-5, f"errors and seconds are {ours} and {theirs}")
    ratios = []
    for error in (1e-3, 1e-4, 1e-5):
        seconds = seconds_at(error, ours), seconds_at(error, theirs)
        row(f"RMS error {error:.0e}", *seconds, "s")
        ratios.append(seconds[1] / seconds[0])
    require(min(ratios) >= LEAST_RATIO, f"thetacfd is less than {LEAST_RATIO} times as fast")


def python_callbacks(build: Path) -> None:
    """The same problem from fluxes and sources. numba's time to compile is left out."""
    import numba

    def flux(faces: Any) -> Any:
        return -DIFFUSIVITY * faces.normal_gradient[0], -DIFFUSIVITY * faces.normal_gradient[1]

    def source(cells: Any) -> Any:
        u, v = cells.state[0], cells.state[1]
        made = u * (u * v - 3.4)
        return 1 + made - u, -made

    def solver_of(*callbacks: Any, **options: Any) -> thetacfd.Solver:
        volumes = thetacfd.FiniteVolume(*callbacks, inputs=["normal_gradient"])
        return thetacfd.Solver(volumes, start(), components=2, **options)

    heading("Brusselator from callbacks", "this", "NumPy, `batch=96`")
    reference = by_thetacfd(1e-6)
    results = [timed(partial(solver.advance, END_TIME), reference, 1) for solver in (
        solver_of(flux, source, batch=96), solver_of(flux, source),
        solver_of(numba.njit(flux), numba.njit(source)))]
    require(max(results)[0] < 1e-3, f"the callbacks disagree: {results}")
    for name, (_, seconds) in zip(("NumPy", "numba"), results[1:]):
        row(name, seconds, results[0][1], "s")
