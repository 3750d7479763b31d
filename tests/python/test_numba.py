"""Callbacks that numba compiles do what those in NumPy do, without the interpreter."""
import functools
import signal
import unittest

import numba
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import thetacfd
from models import BRATU_PEAK, conduction, conductor, gas_flux, gas_variables, shock_tube
from thetacfd import FiniteVolume, Mesh, Solver


def compiled_only(function):
    """Compiled, and failing the test if the interpreter gets a batch."""
    @functools.wraps(function)
    def interpreted(batch):
        raise AssertionError("the interpreter got a batch")

    compiled = numba.njit(function)
    compiled.py_func = interpreted
    return compiled


def face_members(f):
    return (f.left[0] + 2 * f.right[1] + 3 * f.mean[2] + 4 * f.normal_gradient[1] + f.area
            + 5 * f.gradient[1][2] + f.left_fields[1] * f.right_fields[2] + 6 * f.normal[1],
            f.position[1] * f.axis_distance + f.curvature[0] + 7 * f.index[1] + f.count,
            f.time + f.direction + f.block + (f.side == "y_high") + f.linearising + len(f.normal)
            + 8 * f.outward)


def cell_members(c):
    result = c.state + 2 * c.conserved + 3 * c.gradient[1] + 4 * c.fields
    for k in range(c.count):
        result[0, k] += c.position[1][k] * c.axis_distance[k] + c.curvature[0][k] + c.time
        result[1, k] += c.width[1][k] + 5 * c.volume[k] + c.index[1][k] + c.linearising + c.block
    return result


def side_values(faces):
    if faces.side != "x_low":
        return None
    faces.condition[2] = thetacfd.Boundary.VALUE.value
    return faces.position[1], None, 3


class Numba(unittest.TestCase):
    def test_every_member_of_a_batch_is_that_which_numpy_sees(self):
        mesh = Mesh.uniform((30, 20), 1, 2, geometry="spherical")
        state, fields = np.random.default_rng(1).random((2, 3, *mesh.shape))
        assert_allclose(*(
            Solver(FiniteVolume(made(face_members), made(cell_members),
                                boundary_values=made(side_values),
                                boundaries={"all": ("gradient", 2)}),
                   state, mesh, fields=fields, time=3, batch=96).residual()
            for made in (compiled_only, lambda function: function)), rtol=1e-10)

    def test_the_shock_tube_gives_the_same_flow(self):
        assert_allclose(shock_tube(numba.njit(gas_flux), numba.njit(gas_variables)).advance(0.2),
                        shock_tube().advance(0.2), atol=1e-6)

    def test_exceptions_and_wrong_shapes_come_out_as_in_numpy(self):
        @numba.njit
        def source(cells):
            if cells.time == 1:
                raise KeyError("one")
            if cells.time == 2:
                raise thetacfd.Retry
            return np.ones(cells.count + 1)

        solver = Solver(FiniteVolume(source=source), np.zeros(5))
        for time, error, words in ((1, KeyError, "one"), (2, thetacfd.SolveError, "returned 1"),
                                   (3, ValueError, r"\(6,\); it must be \(5,\)")):
            solver.set(time=time)
            with self.assertRaisesRegex(error, words):
                solver.residual()

    def test_a_callback_that_writes_to_its_inputs_does_not_compile(self):
        @numba.njit
        def source(cells):
            cells.state[0, 0] = 1
            return 0

        with self.assertRaisesRegex(numba.TypingError, "readonly"):
            Solver(FiniteVolume(source=source), np.zeros(5))

    def test_threads_give_the_same_bits_and_a_signal_stops_them(self):
        flux = compiled_only(conduction)
        solvers = [conductor(Mesh.uniform((128, 96)), {"x_low": ("value", 1)}, flux, threads=n)
                   for n in (1, 2)]
        assert_array_equal(*(solver.advance(1e-3) for solver in solvers))
        self.addCleanup(signal.signal, signal.SIGALRM,
                        signal.signal(signal.SIGALRM, signal.default_int_handler))
        for solver in solvers:
            with self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.05)
                solver.advance(1, dt=1e-5)
            self.assertLess(solver.time, 0.5)

    def test_a_rate_may_be_compiled_too(self):
        @numba.njit
        def rate(t, u):
            u[0], u[-1] = -u[1], -u[-2]
            return np.diff(u, 2) * 200**2 + 3 * np.exp(u[1:-1])

        self.assertAlmostEqual(Solver(rate, np.zeros(200)).steady().max(), BRATU_PEAK, delta=1e-4)
