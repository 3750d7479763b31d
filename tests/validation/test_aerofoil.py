"""The transonic NACA 0012 against the grid-converged forces of the Euler equations."""
import tempfile
import unittest
from pathlib import Path

import numpy as np
from example_programs import number_after, run

LIFT, DRAG, MACH, GAMMA, INCIDENCE = 0.35, 0.0226, 0.8, 1.4, np.radians(1.25)


class Aerofoil(unittest.TestCase):
    def test_lift_and_drag_are_within_2_percent_and_the_wall_pressure_gives_them(self):
        with tempfile.TemporaryDirectory() as directory:
            output = run("aerofoil", 256, 64, Path(directory, "flow")).stdout
            x, y, pressure = np.loadtxt(Path(directory, "flow.txt"), unpack=True)
        print(output)
        self.assertAlmostEqual(number_after("lift", output) / LIFT, 1, delta=0.02)
        self.assertAlmostEqual(number_after("drag", output) / DRAG, 1, delta=0.02)

        downstream = x * np.cos(INCIDENCE) + y * np.sin(INCIDENCE)
        lift = np.sum(pressure * (np.roll(downstream, -1) - np.roll(downstream, 1))) / 2
        self.assertAlmostEqual(lift / number_after("lift", output), 1, delta=0.002)
        heating = 1 + (GAMMA - 1) / 2 * MACH**2
        stagnation = (heating ** (GAMMA / (GAMMA - 1)) - 1) / (GAMMA * MACH**2 / 2)
        self.assertAlmostEqual(pressure.max() / stagnation, 1, delta=0.02)

    def test_a_bad_mesh_or_prefix_is_named(self):
        self.assertIn("usage", run("aerofoil", 4, status=2).stderr)
        self.assertIn("missing", run("aerofoil", 32, 8, "missing/flow", status=1).stderr)
