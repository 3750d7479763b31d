"""The paper's Fig. 5, and the shock tube example."""
import unittest

from example_programs import number_after, run


def angular_momentum(options):
    summary = run("paper_angular_momentum", options).stdout.splitlines()[-1]
    print(f"Fig. 5, {options}: {summary[2:]}")
    return {label: number_after(label, summary) for label in ("steps", "rejected", "torque")}


class Paper(unittest.TestCase):
    def test_semi_explicit_is_stable_at_courant_1e6_in_a_fifth_of_the_explicit_steps(self):
        semi = angular_momentum("scheme=semi-explicit step_control=courant courant=1e6")
        # The explicit scheme diverges at 1.15.
        explicit = angular_momentum("scheme=explicit step_control=courant courant=1.1")
        self.assertEqual(semi["rejected"], 0)
        self.assertGreaterEqual(explicit["steps"], 5 * semi["steps"])
        for result in (semi, explicit):
            self.assertAlmostEqual(result["torque"] / 3.473427, 1, delta=0.003)

    def test_the_shock_tube_example_finds_the_star_state(self):
        for courant in (0.5, 5):
            output = run("shock_tube", f"courant={courant}").stdout
            self.assertAlmostEqual(number_after("pressure", output) / 0.30313, 1, delta=0.01)
            self.assertAlmostEqual(number_after("velocity", output) / 0.92745, 1, delta=0.01)
