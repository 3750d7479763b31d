"""The steady flow between spheres against an independent spectral solution."""
import json
import math
import unittest
from concurrent.futures import ThreadPoolExecutor

from example_programs import run

# Flags, then circulation cells, torque, meridional kinetic energy, and u_r on the equator.
REST = ((), 1, 3.473427, 0.267238, 0.644154)
NOTCH = (("--start", "notch"), 2, 3.764978, 0.272746, -0.410460)
WARM = (("--temperature", 1e3), 1, 3.538175, 0.283079, 0.635233)
HOT = (("--temperature", 1e5), 1, 3.538830, 0.283245, 0.635083)
NARROW = (("--omega", 9, "--r-outer", 1.18), 3, 8.559463, 0.272850, 0.849791)


def solve(*flags):
    result = json.loads(run("sphere_flow", "--json", *flags).stdout)
    print(f"{' '.join(map(str, flags)):60} {result['steps']:6} steps "
          f"{result['linear_iterations']:6} iterations, torque {result['torque_inner']:.6f}, "
          f"u_r {result['ur_equator']:.4f}")
    return result


def solve_all(flag_lists):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda flags: solve(*flags), flag_lists))


class Sphere(unittest.TestCase):
    def assert_state(self, result, state, tolerance):
        _, cells, torque, _, ur = state
        self.assertTrue(result["converged"])
        self.assertLessEqual(result["residual"], 1e-8)
        self.assertEqual(result["circulation_cells"], cells)
        self.assertAlmostEqual(result["torque_inner"] / torque, 1, delta=tolerance)
        self.assertGreater(result["ur_equator"] / ur, 0.9)
        self.assertLess(result["mass_drift"], 1e-12)

    def test_both_stable_states_are_found_on_the_papers_mesh(self):
        for state, tolerance in ((REST, 0.002), (NOTCH, 0.003)):
            result = solve(*state[0])
            self.assert_state(result, state, tolerance)
            self.assertAlmostEqual(result["torque_inner"], result["torque_outer"], delta=1e-5)

    def test_the_error_of_the_torque_falls_at_second_order(self):
        errors = [solve("--cells", cells, "--tolerance", 1e-11)["torque_inner"] - REST[2]
                  for cells in ("30x50", "60x100", "120x200")]
        for coarse, fine in zip(errors, errors[1:]):
            print(f"order {math.log2(coarse / fine):.2f}")
            self.assertAlmostEqual(math.log2(coarse / fine), 2, delta=0.15)

    def test_every_scheme_reaches_the_same_state_untuned(self):
        schemes = ("explicit", "semi-explicit", "defect-correction", "lgs", "afm", "adi",
                   "newton-krylov")
        runs = [("--scheme", scheme, *local) for scheme in schemes
                for local in ((), ("--local-steps",))]
        reference = solve("--tolerance", 1e-11)["torque_inner"]
        for flags, result in zip(runs, solve_all(runs)):
            with self.subTest(flags):
                self.assert_state(result, REST, 0.002)
                self.assertAlmostEqual(result["torque_inner"], reference, delta=1e-5)
                self.assertAlmostEqual(result["torque_outer"], reference, delta=1e-5)
                if "afm" in flags:
                    self.assertLessEqual(result["steps"], 600)

    def test_operator_splitting_reaches_it_too(self):
        runs = [("--cells", "15x25", "--scheme", "operator-split", *local)
                for local in ((), ("--local-steps",))]
        reference = solve("--cells", "15x25")["torque_inner"]
        for result in solve_all(runs):
            self.assertAlmostEqual(result["torque_inner"] / reference, 1, delta=1e-5)

    def test_the_two_back_ends_agree(self):
        """At equal precision step for step. The default's single precision takes its own path,
        and the slowest mode hides an error of 1e-9 in a residual of 1e-13."""
        for scheme, *flags in (("afm",), ("adi",), ("lgs",), ("auto", "--set", "precision=double"),
                               ("auto", "--tolerance", 3e-14)):
            simd, lapacke = solve_all([("--scheme", scheme, "--backend", backend, *flags)
                                       for backend in ("simd", "lapacke")])
            for key in ("torque_inner", "torque_outer", "ur_equator", "kinetic_energy_meridional"):
                with self.subTest(scheme=scheme, key=key):
                    self.assertAlmostEqual(simd[key], lapacke[key], delta=1e-9)

    def test_the_default_is_quick_and_right_on_any_mesh_from_any_courant_number(self):
        runs = [("--cells", cells, "--set", f"courant={courant}")
                for cells in ("30x50", "37x53", "61x97", "120x200")
                for courant in (1, 3, 10, 30, 100, 200)]
        runs += [("--cells", "240x400"), ("--cells", "240x400", "--set", "courant=1"),
                 ("--cells", "240x400", "--sequence"), ("--cells", "61x97", "--sequence")]
        for flags, result in zip(runs, solve_all(runs)):
            with self.subTest(flags):
                self.assert_state(result, REST, 0.002)
                self.assertLessEqual(result["steps"], 25)
                self.assertLessEqual(result["linear_iterations"], 130)

    def test_every_stable_state_is_within_a_tenth_of_a_percent_at_120x200(self):
        states = (REST, NOTCH, WARM, HOT, NARROW)
        for state, result in zip(states, solve_all([("--cells", "120x200", *state[0])
                                                    for state in states])):
            with self.subTest(state[0]):
                self.assert_state(result, state, 0.001)
                self.assertAlmostEqual(result["kinetic_energy_meridional"] / state[3], 1,
                                       delta=0.005)

    def test_low_mach_numbers_cost_no_accuracy_and_few_iterations(self):
        for state in (WARM, HOT):
            result = solve(*state[0])
            self.assert_state(result, state, 0.003)
            self.assertAlmostEqual(result["ur_equator"] / state[4], 1, delta=0.03)
            self.assertLessEqual(result["linear_iterations"], 300)

    def test_threads_change_no_bit(self):
        results = [solve("--cells", "75x130", "--threads", threads) for threads in (1, 2, 5)]
        for key in ("torque_inner", "torque_outer", "residual", "kinetic_energy_meridional"):
            self.assertEqual(len({result[key] for result in results}), 1)
