"""The explicit staggered code and its implicit port reach the same, right, steady state."""
import difflib
import unittest
from pathlib import Path

from example_programs import number_after, run

SPECTRAL_TORQUE = 3.473427
SPECTRAL_UR_EQUATOR = 0.644154


class Staggered(unittest.TestCase):
    def test_the_port_adds_and_removes_at_most_25_lines_in_all(self):
        before, after = (Path(f"examples/staggered/{name}.c").read_text().splitlines()
                         for name in ("explicit", "implicit"))
        changes = [line for line in difflib.ndiff(before, after) if line[0] in "+-"]
        self.assertLessEqual(len(changes), 25)

    def test_both_are_within_1_percent_of_the_spectral_solution_and_agree(self):
        outputs = [run(f"staggered_{name}").stdout for name in ("explicit", "implicit")]
        print(*outputs, sep="\n")
        for label, spectral in (("torque", SPECTRAL_TORQUE), ("ur_equator", SPECTRAL_UR_EQUATOR)):
            with self.subTest(label):
                explicit, implicit = (number_after(label, output) for output in outputs)
                self.assertAlmostEqual(implicit / spectral, 1, delta=0.01)
                self.assertAlmostEqual(implicit / explicit, 1, delta=1e-5)
