"""Mistakes, failures, exceptions in callbacks, and signals."""
import copy
import pickle
import signal
import threading
import traceback
import unittest
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.testing import assert_allclose

import thetacfd
from models import BRATU_PEAK, bratu, conduction, conductor, heat, sine
from thetacfd import Component, FiniteVolume, Mesh, Solver


class Mistakes(unittest.TestCase):
    def assert_refused(self, cases):
        for error, words, action in cases:
            with self.subTest(words), self.assertRaisesRegex(error, words):
                action()

    def test_wrong_results_of_a_rate_are_named(self):
        def returning(result, shape=(4, 4), **keywords):
            return lambda: Solver(lambda t, u: result, np.zeros(shape), **keywords).steady()

        self.assert_refused([
            (TypeError, "result of rate is None", returning(None)),
            (ValueError, r"shape \(6, 6\); it must be \(4, 4\)", returning(np.ones((6, 6)))),
            (ValueError, r"shape \(4,\); it must be \(4, 4\)", returning(np.ones(4))),
            (ValueError, r"shape \(4,\); it must be \(2, 4\)",
             returning(np.ones(4), (2, 4), components=2)),
            (ValueError, "3 entries; it must have 2", returning([1, 2, 3], (2, 4), components=2)),
            (ValueError, r"entry 1 of the result of rate has the shape \(3,\)",
             returning((0, np.ones(3)), (2, 4), components=2)),
            (TypeError, "complex128", returning(np.ones((4, 4), complex))),
            (TypeError, "need float64", returning(np.ones((4, 4), np.float32))),
            (ValueError, "masked", returning(np.ma.masked_equal(np.eye(4), 1))),
            (thetacfd.SolveError, r"cell \(1, 2\)",
             returning(np.where(np.arange(16).reshape(4, 4) == 6, np.nan, 1)))])

    def test_components_that_were_taken_for_a_direction_get_a_hint(self):
        with self.assertRaises(ValueError) as caught:
            Solver(heat, np.zeros((2, 5))).steady()
        self.assertIn("pass components=", caught.exception.__notes__[0])

    def test_wrong_arguments_are_named(self):
        u, mesh = np.zeros(4), Mesh.uniform(4)
        solver = Solver(bratu, u)
        self.assert_refused([
            (TypeError, "rate is", lambda: Solver(u, u)),
            (TypeError, "initial has the dtype complex", lambda: Solver(bratu, u + 1j)),
            (ValueError, "1 to 3 axes", lambda: Solver(bratu, 0.0)),
            (ValueError, "1 to 3 axes", lambda: Solver(bratu, np.zeros((2, 2, 2, 2)))),
            (ValueError, "number of cells is 0", lambda: Solver(bratu, [])),
            (ValueError, r"the mesh's \(4,\)", lambda: Solver(bratu, np.zeros((4, 2)), mesh)),
            (ValueError, "3 components", lambda: Solver(bratu, [u, u], components=3)),
            (TypeError, "must be a Mesh", lambda: Solver(bratu, u, 4)),
            (TypeError, "periodic goes", lambda: Solver(bratu, u, mesh, periodic=True)),
            (ValueError, "ghosts is -1", lambda: Solver(bratu, u, ghosts=-1)),
            (ValueError, "'star', 'box'", lambda: Solver(bratu, u, stencil="cross")),
            (ValueError, "reach is 4294967297",
             lambda: Solver(bratu, u, stencil="box", reach=2**32 + 1)),
            (TypeError, "low_order is 1", lambda: Solver(bratu, u, low_order=1)),
            (TypeError, "FiniteVolume", lambda: Solver(FiniteVolume(conduction), u, ghosts=1)),
            (thetacfd.ArgumentError, "tolerence.*tolerance", lambda: solver.set(tolerence=1)),
            (thetacfd.ArgumentError, "tolerance", lambda: solver.steady(tolerance=np.nan)),
            (TypeError, "option scheme", lambda: solver.set(scheme="lgs dt=1")),
            (TypeError, "time_tolerance", lambda: solver.advance(1, rtol=1e-6)),
            (TypeError, "option dt", lambda: solver.set(dt=[1])),
            (ValueError, r"state has the shape \(\)", lambda: setattr(solver, "state", 1)),
            (ValueError, "rise", lambda: solver.advance([2, 1])),
            (ValueError, "before the solver's time", lambda: solver.advance([-1, 1])),
            (ValueError, "time has the shape", lambda: solver.advance([])),
            (ValueError, "result of event", lambda: solver.advance(1, event=lambda t, u: u)),
            (ValueError, "count is 0", lambda: solver.modes(0)),
            (OSError, "absent", lambda: solver.load("/absent/restart")),
            (thetacfd.FileError, "not thetacfd restart", lambda: solver.load(__file__)),
            (ValueError, "null", lambda: solver.save("a\0b")),
            (TypeError, "cannot be pickled or copied", lambda: copy.copy(solver)),
            (TypeError, "cannot be pickled or copied", lambda: copy.deepcopy(mesh))])

    def test_wrong_fluxes_and_boundaries_are_named(self):
        mesh = Mesh.uniform((4, 3))
        self.assert_refused([
            (ValueError, "a side is 'left'", lambda: conductor(mesh, {"left": "value"})),
            (thetacfd.ArgumentError, "side", lambda: conductor(mesh, {"z_low": "value"})),
            (ValueError, "kind on all is 'wall'", lambda: conductor(mesh, {"all": "wall"})),
            (TypeError, "a pair such as", lambda: conductor(mesh, {"all": 0.0})),
            (ValueError, "a variable is 'T'", lambda: conductor(mesh, {"all": {"T": "value"}})),
            (TypeError, "flux is 1", lambda: conductor(mesh, {}, flux=1)),
            (ValueError, r"result of flux has the shape \(2, ",
             lambda: conductor(mesh, {}, flux=lambda faces: faces.normal).residual()),
            (TypeError, "result of source is None",
             lambda: conductor(mesh, {}, source=lambda cells: None).residual())])


class Failures(unittest.TestCase):
    def test_a_failure_has_the_librarys_message_and_status_also_in_another_process(self):
        solver = Solver(lambda t, u: u**2, [1.0], ghosts=0)
        with self.assertRaises(thetacfd.SolveError) as caught:
            solver.advance(2)
        self.assertAlmostEqual(solver.time, 1, delta=0.01)
        sent = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((str(sent), sent.status), (solver.message, caught.exception.status))
        self.assertNotEqual(sent.status, thetacfd.Status.OK)

    def test_a_doubt_is_a_warning_at_the_callers_line(self):
        solver = Solver(heat, sine(20)[0], components=Component("heat", conserved=True))
        for words, call in (("heat.*does not sum", lambda: solver.advance(0.1)),
                            ("no accuracy", lambda: Solver(heat, [0, 0]).steady(tolerance=1e8))):
            with self.assertWarnsRegex(thetacfd.SolverWarning, words) as caught:
                call()
            self.assertEqual(caught.filename, __file__)

    def test_overflow_in_a_trial_state_is_no_warning_but_a_trap_that_was_asked_for_stays(self):
        solver = Solver(lambda t, u: np.minimum(np.exp(1000 + u), 1) - u, [0.0], ghosts=0)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert_allclose(solver.steady(), 1, rtol=1e-6)
        with np.errstate(over="raise"), self.assertRaises(FloatingPointError):
            solver.residual()

    def test_retry_brings_a_smaller_step(self):
        refused = []

        def rate(t, u):
            if u.min() <= 0:
                refused.append(u)
                raise thetacfd.Retry
            return -np.log(u / 1e-3)

        assert_allclose(Solver(rate, [1.0], ghosts=0, dt=1e3, step_control="adaptive").steady(),
                        1e-3, rtol=1e-5)
        self.assertTrue(refused)

    def test_an_exception_at_any_evaluation_comes_out_and_the_solver_goes_on(self):
        def rate(t, u):
            nonlocal left
            left -= 1
            if left == 0:
                raise KeyError(countdown)
            return bratu(t, u)

        left = -1
        Solver(rate, np.zeros(200)).steady()
        for countdown in range(1, -left):
            left, solver = countdown, Solver(rate, np.zeros(200))
            with self.assertRaisesRegex(KeyError, str(countdown)):
                solver.steady()
            self.assertEqual(left, 0)
            self.assertAlmostEqual(solver.steady().max(), BRATU_PEAK, delta=1e-4)

    def test_each_callbacks_exception_keeps_its_traceback(self):
        def broken(*arguments):
            return 1 / 0

        mesh = Mesh.uniform((100, 100))
        for action in (lambda: conductor(mesh, {}, flux=broken, threads=2).steady(),
                       lambda: conductor(mesh, {}, boundary_values=broken).steady(),
                       lambda: Solver(bratu, np.zeros(9), monitor=broken).steady(),
                       lambda: Solver(bratu, np.zeros(9)).advance(1, event=broken)):
            try:
                action()
                self.fail("no exception")
            except ZeroDivisionError as error:
                self.assertEqual(traceback.extract_tb(error.__traceback__)[-1].name, "broken")
                self.assertIsNone(error.__context__)

    def test_a_solver_is_not_for_its_own_callbacks_nor_for_a_second_thread(self):
        solver = Solver(lambda t, u: solver.residual(), np.zeros(9))
        with self.assertRaisesRegex(RuntimeError, "only the monitor"):
            solver.steady()
        with self.assertRaisesRegex(RuntimeError, "may not step"):
            Solver(bratu, np.zeros(9), monitor=lambda solver: solver.advance([1])).steady()
        with ThreadPoolExecutor(1) as pool, self.assertRaisesRegex(RuntimeError, "another thread"):
            Solver(bratu, np.zeros(9), monitor=lambda s: pool.submit(s.residual).result()).steady()

    def test_other_solvers_may_run_in_callbacks_and_in_threads(self):
        def peak(*_):
            return Solver(bratu, np.zeros(200)).steady().max()

        with ThreadPoolExecutor(2) as pool:
            self.assertEqual(list(pool.map(peak, range(4))), [peak()] * 4)
        assert_allclose(Solver(lambda t, u: peak() - u, [0.0], ghosts=0).steady(), peak(), 1e-6)


class Signals(unittest.TestCase):
    def setUp(self):
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))

    def test_ctrl_c_at_any_moment_stops_the_run_at_a_good_step(self):
        """Most of this run's time is in C, where an exception cannot be raised."""
        u, rate = sine(3000)
        for delay in np.linspace(0.001, 0.03, 20):
            started = threading.Event()
            solver = Solver(lambda t, u: started.set() or heat(t, u), u, dt=1e-6, scheme="lgs")
            timer = threading.Thread(target=lambda: started.wait() and threading.Timer(
                delay, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)).run())
            timer.start()
            with self.assertRaises(KeyboardInterrupt):
                solver.advance(0.1)
            timer.join()
            self.assertLess(solver.time, 0.1)
            self.assertIs(signal.getsignal(signal.SIGINT), signal.default_int_handler)
            assert_allclose(solver.step(1e-6), np.exp(rate * solver.time) * u, rtol=1e-6)

    def test_a_signal_ends_a_callback_that_hangs_and_a_quiet_handler_ends_nothing(self):
        def hang(t, u):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            threading.Event().wait(60)

        def time_out(number, frame):
            raise TimeoutError

        self.addCleanup(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, time_out))
        with self.assertRaises(TimeoutError):
            Solver(hang, [0.0]).steady()
        seen = []
        signal.signal(signal.SIGINT, lambda number, frame: seen.append(number))
        solver = Solver(bratu, np.zeros(9), monitor=lambda _: signal.raise_signal(signal.SIGINT))
        solver.steady()
        self.assertEqual(seen, [signal.SIGINT] * solver.stats.steps)
