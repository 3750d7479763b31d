# mypy: disallow-untyped-defs
"""The generator of the reference values, at resolutions that take seconds."""
import unittest

import numpy as np

import spectral
from galerkin import Case, Shell


class Spectral(unittest.TestCase):
    def test_slow_rotation_gives_the_stokes_torque_on_both_spheres(self) -> None:
        case = Case(omega=1e-4)
        shell, cube = Shell(case, 10, 4), case.r_outer**3
        x = spectral.newton(shell, np.zeros(shell.size))
        stokes = 8 * np.pi * case.viscosity * case.omega * cube / (cube - 1)
        for r in (1, case.r_outer):
            self.assertAlmostEqual(spectral.torque(shell, x, r) / stokes, 1, delta=1e-7)

    def test_the_jacobian_is_the_derivative_of_the_residual(self) -> None:
        shell, step = Shell(Case(), 4, 6), 1e-6
        x, direction = 0.1 * np.random.default_rng(1).standard_normal((2, shell.size))
        ahead, behind = (shell.steady_residual(x + sign * step * direction) for sign in (1, -1))
        np.testing.assert_allclose(shell.steady_jacobian(x) @ direction,
                                   (ahead - behind) / (2 * step), atol=1e-8)

    def test_a_coarse_run_from_rest_is_close_to_the_reference(self) -> None:
        coarse, shell = Shell(Case(), 10, 40), Shell(Case(), 12, 56)
        x = spectral.newton(shell, shell.refine(coarse, spectral.settle(coarse, end=5)))
        self.assertEqual(spectral.circulation_cells(shell, x), 1)
        self.assertAlmostEqual(spectral.torque(shell, x, 1), 3.473427, delta=1e-3)
        self.assertAlmostEqual(spectral.meridional_energy(shell, x), 0.267238, delta=1e-4)
        self.assertAlmostEqual(spectral.equator_velocity(shell, x), 0.644154, delta=1e-2)
