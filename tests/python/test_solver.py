"""Steady states, runs in time, eigenvalues and restarts of functions rate(t, u)."""
import gc
import inspect
import io
import re
import tempfile
import unittest
import weakref
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import thetacfd
from models import BRATU_PEAK, bratu, heat, laplacian, sine
from thetacfd import Component, Solver


def oscillator(t, q):
    return q[1], -q[0]


class Steady(unittest.TestCase):
    def test_it_finds_the_known_peak_and_leaves_the_initial_array_alone(self):
        initial = np.zeros(200)
        solver = Solver(bratu, initial)
        u = solver.steady()
        self.assertAlmostEqual(u.max(), BRATU_PEAK, delta=1e-4)
        self.assertFalse(initial.any() or np.shares_memory(u, solver.state))
        self.assertLess(abs(solver.residual()).max(), 1e-5)
        self.assertLess(solver.stats.residual, 1e-8)
        self.assertIn("converged", solver.message)

    def test_axes_and_components_keep_their_places_in_any_layout_and_dtype(self):
        target = np.arange(2 * 3 * 4 * 5).reshape(2, 3, 4, 5)
        for initial in (target, np.asfortranarray(target, np.float32), target[::-1, :, ::-1],
                        target.tolist()):
            solver = Solver(lambda t, q: target - q[:, 2:-2, 2:-2, 2:-2], initial, components=2,
                            ghosts=2)
            assert_array_equal(solver.residual(), target - initial)
            assert_allclose(solver.steady(), target, atol=1e-5)

    def test_one_component_may_have_an_axis_of_its_own_or_none(self):
        for shape, cells in (((4, 3), (4, 3)), ((1, 4, 3), (4, 3)), ((1,), (1,))):
            solver = Solver(lambda t, u: 1 - u, np.zeros(shape), components=["T"], ghosts=0)
            self.assertEqual((solver.mesh.shape, solver.residual().shape), (cells, shape))

    def test_ghost_cells_come_as_zeros_whatever_the_last_call_did_to_its_array(self):
        def rate(t, u):
            self.assertEqual((u[0], u[-1]), (0, 0))
            result = bratu(t, u)
            u[...] = np.nan
            return result

        assert_array_equal(*(Solver(each, np.zeros(20)).steady() for each in (rate, bratu)))

    def test_the_checker_finds_a_stencil_that_is_wider_than_stated(self):
        def rate(t, u):
            return np.roll(u, 2) - 3 * u

        start = sine(30)[0]
        Solver(rate, start, ghosts=0, periodic=True, stencil="star", reach=2).check()
        with self.assertRaisesRegex(thetacfd.SolveError, "reach"):
            Solver(rate, start, ghosts=0, periodic=True, stencil="star").check()

    def test_the_low_order_rate_builds_the_jacobian_and_leaves_the_answer(self):
        calls = []
        solver = Solver(bratu, np.zeros(200), low_order=lambda t, u: calls.append(t) or heat(t, u))
        self.assertAlmostEqual(solver.steady().max(), BRATU_PEAK, delta=1e-4)
        self.assertTrue(calls)

    def test_options_of_each_type_reach_the_library(self):
        solver = Solver(bratu, np.zeros(20), scheme="lgs", local_steps=False, max_steps=np.int64(2),
                        dt_max=np.inf, time=np.float32(0.5), dt=None)
        with self.assertRaises(thetacfd.SolveError) as caught:
            solver.steady()
        self.assertEqual(caught.exception.status, thetacfd.Status.OUT_OF_STEPS)
        self.assertEqual((solver.stats.scheme, solver.stats.steps, solver.time), ("lgs", 2, 0.5))
        solver.steady(max_steps=None, tolerance=1e-11)
        self.assertLess(solver.stats.residual, 1e-11)

    def test_no_option_has_the_name_of_a_keyword(self):
        options = set(re.findall(r"^(\w+)=", thetacfd.options_help(), re.M))
        self.assertIn("tolerance", options)
        for method in (Solver, Solver.advance, Solver.step):
            parameters = inspect.signature(method).parameters.values()
            self.assertFalse(options & {p.name for p in parameters if p.kind != p.POSITIONAL_ONLY})


class InTime(unittest.TestCase):
    def test_output_times_give_the_exact_decay_and_change_no_step(self):
        u, rate = sine(50)
        times = np.linspace(0, 0.2, 41)
        sampled, plain = (Solver(heat, u, time_tolerance=1e-6) for _ in range(2))
        assert_allclose(sampled.advance(times), np.outer(np.exp(rate * times), u), atol=3e-5)
        assert_array_equal(sampled.state, plain.advance(0.2))
        assert_allclose(sampled.advance([0.2, 0.3]), np.outer(np.exp([0.2 * rate, 0.3 * rate]), u),
                        atol=3e-5)
        self.assertEqual(sampled.advance([0.3]).shape, (1, 50))

    def test_the_rate_sees_the_time(self):
        solver = Solver(lambda t, u: np.cos(t), [np.sin(2.0)], time=2, time_tolerance=1e-8)
        assert_allclose(solver.advance(3), np.sin(3), atol=1e-6)

    def test_a_step_of_backward_euler_divides_by_one_minus_dt_lambda(self):
        u, rate = sine(50)
        solver = Solver(heat, u)
        assert_allclose(solver.step(0.1, theta=1, iteration_tolerance=1e-10), u / (1 - 0.1 * rate),
                        rtol=1e-7)
        self.assertEqual(solver.time, 0.1)

    def test_an_event_ends_the_run_at_its_root_and_is_gone_in_the_next(self):
        solver = Solver(oscillator, [[1], [0]], components=2, ghosts=0, time_tolerance=1e-8)
        states = solver.advance([1, 1.5, 2, 3], event=lambda t, q: q[0, 0])
        assert_allclose(states[:, 0, 0], np.cos([1, 1.5]), atol=1e-6)
        self.assertAlmostEqual(solver.time, np.pi / 2, delta=1e-6)
        self.assertTrue(solver.stopped)
        assert_allclose(solver.advance(6)[0], np.cos(6), atol=1e-5)
        self.assertFalse(solver.stopped)

    def test_a_state_that_is_set_between_calls_is_taken_up(self):
        u, rate = sine(20)
        solver = Solver(heat, 0 * u, time_tolerance=1e-7)
        solver.advance(0.1)
        solver.state = u
        solver.state *= 2
        assert_allclose(solver.advance(0.2), 2 * np.exp(0.1 * rate) * u, rtol=1e-4)


class Modes(unittest.TestCase):
    def test_those_of_diffusion_are_sines(self):
        solver = Solver(heat, np.ones(200))
        assert_allclose(solver.eigenvalues(3), [sine(200, k)[1] for k in (1, 2, 3)], rtol=1e-5)
        vector = solver.modes()[1][0]
        assert_allclose(vector / vector[99] * sine(200)[0][99], sine(200)[0], atol=1e-4)

    def test_complex_pairs_satisfy_their_equation_also_where_count_splits_one(self):
        def rate(t, q):
            return laplacian(q) + 5 * q[::-1, 1:-1] * [[1], [-4]]

        for count in (1, 2, 3):
            values, vectors = Solver(rate, np.ones((2, 30)), components=2).modes(count)
            assert_allclose(values, [sine(30)[1] + 10j, sine(30)[1] - 10j,
                                     sine(30, 2)[1] + 10j][:count], rtol=1e-5)
            for value, vector in zip(values, vectors, strict=True):
                assert_allclose(rate(0, np.pad(vector, ((0, 0), (1, 1)))), value * vector,
                                atol=1e-3 * abs(value * vector).max())


class Watching(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_a_restart_from_the_monitor_goes_on_bit_for_bit(self):
        def save(solver):
            if solver.stats.steps == 3:
                solver.save(self.folder / "restart")

        whole = Solver(bratu, np.zeros(50), monitor=save, time_tolerance=1e-6).advance(1)
        resumed = Solver(bratu, np.zeros(50))
        resumed.load(self.folder / "restart")
        self.assertEqual(resumed.stats.steps, 3)
        assert_array_equal(resumed.advance(1), whole)

    def test_a_load_warns_of_options_that_it_replaces(self):
        Solver(bratu, np.zeros(5)).save(self.folder / "restart")
        with self.assertWarnsRegex(thetacfd.SolverWarning, "tolerance") as caught:
            Solver(bratu, np.zeros(5), tolerance=1e-3).load(str(self.folder / "restart"))
        self.assertEqual(caught.filename, __file__)

    def test_stop_iteration_ends_a_call_and_a_monitors_result_does_not(self):
        def stop_once(solver):
            if solver.stats.steps == 2:
                raise StopIteration
            return True

        solver = Solver(bratu, np.zeros(200), monitor=stop_once)
        solver.steady()
        self.assertEqual((solver.stopped, solver.stats.steps), (True, 2))
        self.assertAlmostEqual(solver.steady().max(), BRATU_PEAK, delta=1e-4)
        self.assertFalse(solver.stopped)

    def test_progress_shows_the_first_and_the_last_step_and_changes_nothing(self):
        log = io.StringIO()
        solver = Solver(bratu, np.zeros(50), progress=log)
        assert_array_equal(solver.advance(1), Solver(bratu, np.zeros(50)).advance(1))
        self.assertRegex(log.getvalue(), rf"(?s)^step 1: t = .*step {solver.stats.steps}: t = 1,")
        solver.steady()
        self.assertIn(f"residual {solver.stats.residual:.2e}", log.getvalue().splitlines()[-1])

    def test_vtk_files_carry_the_components_names(self):
        solver = Solver(oscillator, np.ones((2, 3)), ghosts=0,
                        components=["höhe", Component("speed", typical=2)])
        solver.write_vtk(self.folder / "state.vts")
        for name in ("höhe", "speed"):
            self.assertIn(f'Name="{name}"'.encode(), (self.folder / "state.vts").read_bytes())

    def test_a_solver_is_freed_at_once_and_its_state_outlives_it(self):
        gc.disable()
        self.addCleanup(gc.enable)
        solver = Solver(bratu, np.zeros(200), monitor=lambda solver: None)
        solver.advance([1, 2], event=lambda t, u: 1)
        state, handles = solver.state, [weakref.ref(solver._handle), weakref.ref(solver._operator)]
        del solver
        self.assertEqual([handle() for handle in handles], [None, None])
        self.assertAlmostEqual(state.max(), BRATU_PEAK, delta=1e-2)
