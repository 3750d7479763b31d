"""The lid-driven cavity at Re = 1000 against Botella and Peyret (1998)."""
import unittest

from example_programs import number_after, run

PUBLISHED = {"u_min": -0.3885698, "v_max": 0.3769447, "v_min": -0.5270771}


class Cavity(unittest.TestCase):
    def test_centre_line_extremes_are_within_1_percent_with_default_options(self):
        output = run("cavity").stdout
        print(output)
        for name, published in PUBLISHED.items():
            with self.subTest(name):
                self.assertAlmostEqual(number_after(name, output) / published, 1, delta=0.01)
