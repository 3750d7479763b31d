"""The wake of a cylinder against the accepted figures for an unbounded stream."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from example_programs import number_after, run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLStructuredGridReader

DRAG_AT_40, STROUHAL_AT_100, STROUHAL_AT_ONSET = 1.50, 0.165, 0.117
MESHES = {"O-mesh": (), "solid cells": ("--solid",)}


def cylinder(*arguments):
    output = run("cylinder", *arguments).stdout
    print("cylinder", *arguments, "->", "; ".join(output.splitlines()), flush=True)
    return output


class Cylinder(unittest.TestCase):
    def setUp(self):
        self.prefix = Path(self.enterContext(tempfile.TemporaryDirectory()), "wake")

    def test_the_drag_at_reynolds_40_is_within_1_5_percent(self):
        for name, flags in MESHES.items():
            with self.subTest(name):
                output = cylinder("--steady", "--reynolds", 40, *flags)
                self.assertAlmostEqual(number_after("drag", output) / DRAG_AT_40, 1, delta=0.015)
                self.assertNotIn("warning", output)

    def test_an_oscillating_mode_begins_to_grow_between_reynolds_46_and_48(self):
        for name, flags in MESHES.items():
            with self.subTest(name):
                below, above = (cylinder("--modes", "--reynolds", r, *flags) for r in (46, 48))
                self.assertLess(number_after("growth rate", below), 0)
                self.assertGreater(number_after("growth rate", above), 0)
                for output in (below, above):
                    self.assertAlmostEqual(
                        number_after("Strouhal number", output) / STROUHAL_AT_ONSET, 1, delta=0.02)

    def test_the_strouhal_number_at_reynolds_100_is_within_2_percent(self):
        strouhal = number_after("Strouhal number", cylinder("--output", self.prefix))
        self.assertAlmostEqual(strouhal / STROUHAL_AT_100, 1, delta=0.02)

        # One sine of that frequency fits the last three periods, so the shedding has settled.
        time, _, lift = np.loadtxt(f"{self.prefix}.txt", unpack=True)
        late = time > time[-1] - 3 / strouhal
        phase = 2 * np.pi * strouhal * time[late]
        waves = np.column_stack([np.sin(phase), np.cos(phase)])
        fit = waves @ np.linalg.lstsq(waves, lift[late], rcond=None)[0]
        self.assertLess(np.abs(lift[late] - fit).max(), 0.03 * fit.max())
        self.assert_draws()

    def test_solid_cells_shed_vortices_too_and_show_in_vtk(self):
        output = cylinder("--solid", "--cells", 48, "--until", 30, "--output", self.prefix)
        self.assertAlmostEqual(number_after("Strouhal number", output) / STROUHAL_AT_100, 1,
                               delta=0.05)
        reader = vtkXMLStructuredGridReader()
        reader.SetFileName(f"{self.prefix}.vts")
        reader.Update()
        solid = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("solid"))
        self.assertAlmostEqual(np.count_nonzero(solid) / (np.pi * 6**2), 1, delta=0.02)
        self.assert_draws()

    def assert_draws(self):
        subprocess.run([sys.executable, "examples/cylinder/plot.py", self.prefix], check=True)
        self.assertEqual(self.prefix.with_suffix(".png").read_bytes()[1:4], b"PNG")

    def test_bad_arguments_are_named(self):
        for flags in (["--cells", 8], ["--cells", 32.5], ["--reynolds", "x"], ["--until"], ["-z"]):
            self.assertIn("usage", run("cylinder", *flags, status=2).stderr)
        for cause, arguments in (("table of forces", ["--output", self.prefix / "missing"]),
                                 ("missing", ["--steady", "--output", self.prefix / "missing"]),
                                 ("rk3", ["integrator=rk3"])):
            self.assertIn(cause, run("cylinder", "--cells", 16, *arguments, status=1).stderr)
