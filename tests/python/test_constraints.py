"""Masses, constraints and solid cells."""
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from models import conductor, heat, laplacian, sine
from thetacfd import Mesh, Solver


def decay_by_potential(t, q):
    """du/dt = phi, where phi'' = u."""
    return q[1, 1:-1], laplacian(q[1]) - q[0, 1:-1]


class Masses(unittest.TestCase):
    def test_a_constraint_holds_at_each_output_time_and_sets_the_decay(self):
        u, eigenvalue = sine(40)
        solver = Solver(decay_by_potential, [u, 0 * u], components=2, mass=[1, 0],
                        time_tolerance=1e-6)
        times = np.array([1, 5, 10])
        exact = np.outer(np.exp(times / eigenvalue), u)
        states = solver.advance(times)
        assert_allclose(states[:, 0], exact, atol=1e-4)
        assert_allclose(states[:, 1], exact / eigenvalue, atol=1e-5)

    def test_a_mass_divides_the_eigenvalues_whether_it_is_a_number_or_a_function(self):
        for mass in (4, [4], lambda cells: 160 * cells.volume):
            assert_allclose(Solver(heat, np.ones(40), mass=mass).eigenvalues(), sine(40)[1] / 4,
                            rtol=1e-5)

    def test_wrong_masses_and_masks_are_named(self):
        for words, keywords in ((r"mass has the shape \(3,\)", {"mass": [1, 1, 0]}),
                                ("negative", {"mass": [1, -1]}),
                                (r"solid has the shape \(5,\)", {"solid": np.zeros(5, bool)})):
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                Solver(decay_by_potential, np.zeros((2, 4)), components=2, **keywords)


class Solid(unittest.TestCase):
    def test_solid_cells_keep_their_values_and_are_a_wall_to_fluxes(self):
        mesh = Mesh.uniform((10, 4))
        x = mesh.centres[0]
        solver = conductor(mesh, {"x_low": "value", "solid": ("value", 3)}, solid=x > 0.6)
        assert_allclose(solver.steady(), np.where(x > 0.6, 0, 5 * x), rtol=1e-6)
        assert_allclose(solver.boundary_flux("solid"), [-5], rtol=1e-6)
        assert_array_equal(solver.boundary_faces("solid").normal, [[1] * 4, [0] * 4])

    def test_a_rate_may_have_single_values_held(self):
        held = np.zeros((2, 7), bool)
        held[0, 0] = held[0, -1] = held[1, 3] = True
        start = np.where(held, [np.arange(7), np.full(7, 4)], 1)
        solver = Solver(lambda t, q: np.diff(q, 2), start, components=2, solid=held)
        assert_allclose(solver.steady(), [np.arange(7), [1, 2, 3, 4, 3, 2, 1]], atol=1e-6)
