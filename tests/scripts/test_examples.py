"""The small C and Fortran examples give their known answers."""
import math
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD, number_after, run


class CExamples(unittest.TestCase):
    def test_heat_decays_as_its_exact_solution(self):
        centre = number_after("t = 1:", run("heat").stdout)
        self.assertAlmostEqual(centre, math.exp(-2 * math.pi**2 * 0.05), delta=1e-3)

    def test_heat_has_at_most_50_lines_of_code(self):
        code = re.sub(r"/\*.*?\*/", "", Path("examples/heat.c").read_text(), flags=re.S)
        self.assertLessEqual(sum(1 for line in code.splitlines() if line.strip()), 50)

    def test_linear_solves_its_system(self):
        self.assertLess(number_after("largest defect", run("linear").stdout), 1e-7)


class FortranPrograms(unittest.TestCase):
    """Each runs with floating-point traps and run-time checks."""

    @classmethod
    def setUpClass(cls):
        cls.directory = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.compile("-c", Path("include/thetacfd.f90").resolve(),
                    Path("tests/scripts/fortran_asserts.f90").resolve())

    @classmethod
    def compile(cls, *arguments):
        subprocess.run(["gfortran", "-std=f2018", "-O2", "-Wall", "-Wextra", "-Werror",
                        "-Wno-unused-dummy-argument", "-fcheck=all",
                        "-ffpe-trap=invalid,zero,overflow", *arguments],
                       cwd=cls.directory, check=True)

    def output_of(self, source):
        libraries = subprocess.check_output(
            ["pkg-config", "--libs", "thetacfd"], text=True,
            env={**os.environ, "PKG_CONFIG_PATH": str(BUILD / "lib/pkgconfig")})
        self.compile(Path(source).resolve(), "thetacfd.o", "fortran_asserts.o", "-o", "program",
                     *libraries.split())
        return run(self.directory / "program", cwd=self.directory).stdout

    def test_a_residual_routine_finds_the_known_peak_of_bratus_problem(self):
        peak = number_after("peak temperature", self.output_of("examples/bratu.f90"))
        self.assertAlmostEqual(peak, 0.7971, delta=1e-3)

    def test_flux_callbacks_carry_a_shock_at_its_exact_speed(self):
        self.assertLess(number_after("largest error", self.output_of("examples/burgers.f90")), 5e-3)

    def test_wrappers_pass_strings_arrays_and_absent_arguments(self):
        self.output_of("tests/scripts/fortran_wrappers.f90")
        self.assertIn(b'Name="fuel"', (self.directory / "decay.vts").read_bytes())
        self.assertTrue((self.directory / "decay.restart").exists())

    def test_two_blocks_with_a_constraint_and_solid_cells_give_the_exact_solution(self):
        self.output_of("tests/scripts/fortran_blocks.f90")
