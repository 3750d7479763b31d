#!/usr/bin/python3
# mypy: disallow-untyped-defs
"""Computes the spectral reference values of the sphere flow that the tests compare with."""
import argparse
from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from galerkin import AZIMUTHAL, POLAR, RADIAL, Array, Case, Shell, gauss

# Radial functions and highest degree: to find a state in time, to polish it, and for the spin-up.
COARSE, FINE, SPIN_UP = (14, 72), (32, 176), (24, 96)

# Each steady state's case, whether it starts from the notch instead of rest, and its resolution.
STEADY = {
    "rest": (Case(), False, FINE),
    "notch": (Case(), True, FINE),
    "warm": (Case(temperature=1e3), False, FINE),
    "hot": (Case(temperature=1e5), False, FINE),
    "narrow": (Case(r_outer=1.18, omega=9), False, (24, 240)),
}

SETTLING_STEP, SETTLING_TIME = 0.01, 30
SPIN_UP_STEP, SPIN_UP_TIMES = 0.001, (0.5, 1, 5)

# The largest change of a coefficient at which an iteration ends.
STEP_TOLERANCE, NEWTON_TOLERANCE = 1e-7, 1e-10
MOST_ITERATIONS = 100

# Newton's method keeps its factors, which are nearly all of its cost, while each change is at most
# this share of the last.
CONTRACTION = 0.4


def notch_swirl(shell: Shell) -> Array:
    """u_azimuth of `--start notch`: Stokes rotation, with a slow band at the equator."""
    case, r = shell.case, shell.r[:, None]
    stokes = case.omega * r * ((case.r_outer / r) ** 3 - 1) / (case.r_outer**3 - 1)
    band = 2 * np.cos(shell.polar) / (case.r_outer - 1)
    return np.asarray(stokes * np.sin(shell.polar) * (1 - np.exp(-band**2)))


def factor_at_rest(shell: Shell, shift: float) -> sparse.linalg.SuperLU:
    """Factors the matrix of an implicit step for the gas at rest, where no two degrees couple."""
    rest = np.zeros_like(shell.jet(np.zeros(shell.size)))
    matrix = shell.linearise(lambda jet: shell.weak_form(jet, shift * shell.evolved(jet)), rest)
    degree = np.concatenate([np.tile(degrees, shell.modes) for degrees in shell.degrees])
    return splu(sparse.csc_matrix(matrix * (degree[:, None] == degree)))


def solve_step(shell: Shell, factors: sparse.linalg.SuperLU, shift: float, known: Array,
               x: Array) -> Array:
    """Iterates from x on the equations whose time derivative is shift * evolved - known."""
    for _ in range(MOST_ITERATIONS):
        jet = shell.jet(x)
        form = shell.weak_form(jet, shift * shell.evolved(jet) - known)
        change = factors.solve(shell.project(form))
        x = x - change
        if abs(change).max() < STEP_TOLERANCE:
            return x
    raise RuntimeError("a time step does not converge")


def march(shell: Shell, dt: float, end: float, notch: bool = False) -> Iterator[Array]:
    """Yields the coefficients after each step: one of backward Euler, then BDF2."""
    before = np.zeros((4, *shell.volumes.shape))
    if notch:
        before[2] = notch_swirl(shell)
    x = solve_step(shell, factor_at_rest(shell, 1 / dt), 1 / dt, before / dt, np.zeros(shell.size))
    yield x
    factors, last = factor_at_rest(shell, 1.5 / dt), x
    for _ in range(round(end / dt) - 1):
        now = shell.evolved(shell.jet(x))
        x, last = solve_step(shell, factors, 1.5 / dt, (2 * now - before / 2) / dt, 2 * x - last), x
        before = now
        yield x


def newton(shell: Shell, x: Array) -> Array:
    """The steady state near x."""
    factors, last = None, np.inf
    for _ in range(MOST_ITERATIONS):
        if factors is None:  # the transpose is in LAPACK's order, and so is factored in place
            factors, last = linalg.lu_factor(shell.steady_jacobian(x).T, overwrite_a=True), np.inf
        change = linalg.lu_solve(factors, shell.steady_residual(x), trans=1, check_finite=False)
        x, size = x - change, abs(change).max()
        if size < NEWTON_TOLERANCE:
            return x
        if size > CONTRACTION * last:
            factors = None
        last = size
    raise RuntimeError("Newton's method does not converge")


def settle(shell: Shell, notch: bool = False, end: float = SETTLING_TIME) -> Array:
    """The steady state that the flow reaches in time, which is therefore a stable one."""
    *_, x = march(shell, SETTLING_STEP, end, notch)
    return newton(shell, x)


def torque(shell: Shell, x: Array, r: float) -> float:
    """The viscous torque across the whole sphere of radius r."""
    jet = shell.jet(x, (np.array([r]), shell.polar))
    stress = shell.case.viscosity * shell.density(jet) * (jet[AZIMUTHAL + 1] - jet[AZIMUTHAL] / r)
    return -2 * np.pi * r**3 * float(stress[0] @ (shell.polar_weights * np.sin(shell.polar)))


def meridional_energy(shell: Shell, x: Array) -> float:
    jet = shell.jet(x)
    masses = shell.volumes * shell.density(jet)
    return float(np.sum(masses * (jet[RADIAL] ** 2 + jet[POLAR] ** 2))) / 2


def equator_velocity(shell: Shell, x: Array) -> float:
    """u_r in the middle of the gap."""
    middle = np.array([(1 + shell.case.r_outer) / 2])
    return float(shell.jet(x, (middle, np.array([np.pi / 2])))[RADIAL, 0, 0])


def circulation_cells(shell: Shell, x: Array) -> int:
    """In one hemisphere: the mass flux along the gap's inner half turns round between two cells."""
    r, weights = gauss(shell.modes + 8, 1, (1 + shell.case.r_outer) / 2)
    jet = shell.jet(x, (r, np.linspace(0.1, np.pi / 2 - 1e-3, 800)))  # it vanishes at both ends
    flux = (weights * r) @ (shell.density(jet) * jet[POLAR])
    return 1 + int(np.sum(flux[1:] * flux[:-1] < 0))


def print_steady(name: str, resolution: tuple[int, int] | None) -> None:
    case, notch, usual = STEADY[name]
    coarse, shell = Shell(case, *COARSE), Shell(case, *(resolution or usual))
    x = newton(shell, shell.refine(coarse, settle(coarse, notch)))
    print(f"{name}: circulation cells {circulation_cells(shell, x)}, "
          f"torque {torque(shell, x, 1):.6f}, meridional energy {meridional_energy(shell, x):.6f}, "
          f"u_r {equator_velocity(shell, x):.6f}", flush=True)


def print_spin_up() -> None:
    shell = Shell(Case(), *SPIN_UP)
    times = {round(time / SPIN_UP_STEP): time for time in SPIN_UP_TIMES}
    for step, x in enumerate(march(shell, SPIN_UP_STEP, max(SPIN_UP_TIMES)), 1):
        if step in times:
            print(f"spin-up, t = {times[step]}: inner torque {torque(shell, x, 1):.4f}, "
                  f"outer torque {torque(shell, x, shell.case.r_outer):.4f}", flush=True)


def main() -> None:
    known = [*STEADY, "spin-up"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    parser.add_argument("--resolution", nargs=2, type=int, metavar=("MODES", "DEGREE"),
                        help="radial functions and highest angular degree of the steady states")
    arguments = parser.parse_args()
    modes, degree = arguments.resolution or FINE
    if unknown := set(arguments.cases) - set(known):
        parser.error(f"unknown case {min(unknown)}; choose from {', '.join(known)}")
    if modes < COARSE[0] or degree < COARSE[1]:
        parser.error(f"the resolution must be at least {COARSE[0]} {COARSE[1]}")
    for name in arguments.cases or known:
        if name in STEADY:
            print_steady(name, arguments.resolution)
        else:
            print_spin_up()


if __name__ == "__main__":
    main()
