"""Small problems with known answers."""
import numpy as np

import thetacfd

# The peak of u'' + 3 exp(u) = 0 between cold ends: 2 log cosh(a / 4), with a = sqrt(6) cosh(a / 4).
BRATU_PEAK = 0.640147


def laplacian(u):
    """On the unit line, between ends at 0."""
    u[..., 0], u[..., -1] = -u[..., 1], -u[..., -2]
    return np.diff(u, 2) * (u.shape[-1] - 2)**2


def heat(t, u):
    return laplacian(u)


def bratu(t, u):
    return laplacian(u) + 3 * np.exp(u[1:-1])


def sine(n, waves=1):
    """An eigenvector of `laplacian`, and its eigenvalue."""
    x = (np.arange(n) + 0.5) / n
    return np.sin(waves * np.pi * x), -(2 * n * np.sin(waves * np.pi / (2 * n)))**2


def conduction(faces):
    return -faces.normal_gradient


def conductor(mesh, boundaries, flux=conduction, source=None, boundary_values=None, **keywords):
    volumes = thetacfd.FiniteVolume(flux, source, boundaries=boundaries,
                                    boundary_values=boundary_values)
    return thetacfd.Solver(volumes, np.zeros(mesh.shape), mesh, **keywords)


def gas_variables(cells):
    density, momentum, energy = cells.state[0], cells.state[1], cells.state[2]
    return density, momentum / density, 0.4 * (energy - 0.5 * momentum**2 / density)


def gas_flux(faces):
    """Rusanov's, in a form that NumPy and numba both take."""
    flux, jump, speed = np.zeros((3, faces.count)), np.zeros((3, faces.count)), 0 * faces.area
    for sign, w in ((-1, faces.left), (1, faces.right)):
        density, u, p = w[0], w[1], w[2]
        energy = p / 0.4 + 0.5 * density * u**2
        flux += np.stack((density * u, density * u**2 + p, (energy + p) * u))
        jump += sign * np.stack((density + 0, density * u, energy))
        speed = np.maximum(speed, np.abs(u) + np.sqrt(1.4 * p / density))
    return 0.5 * (flux - speed * jump)


def shock_tube(flux=gas_flux, primitive=gas_variables, **options):
    """Sod's. At t = 0.2, the pressure at x = 0.75 is 0.30313."""
    mesh = thetacfd.Mesh.uniform(200)
    left = mesh.centres[0] < 0.5
    volumes = thetacfd.FiniteVolume(flux, primitive=primitive, reconstruction="limited",
                                    inputs=["left_right"])
    return thetacfd.Solver(volumes, [np.where(left, 1, 0.125), 0 * left, np.where(left, 2.5, 0.25)],
                           mesh, **options)
