"""The examples of release 1.0, built with its own headers, give their answers on this library.

They come from an archive, so that this needs no history. It was made by

    git archive 1c62c1f include examples ':!*.py' ':!*.mk' | xz -9e >tests/abi/1.0/examples.tar.xz
"""
import json
import math
import os
import re
import subprocess
import tarfile
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD, number_after

SPECTRAL_TORQUE = 3.473427
C, FORTRAN = "cc -std=gnu11 -O2", "gfortran -O2 -fcheck=all include/thetacfd.f90"

# How each program is built, and the numbers that it prints: by label, the right value and the
# relative error of its mesh.
PROGRAMS = {
    f"{C} examples/heat.c": {"t = 1:": (math.exp(-2 * math.pi**2 * 0.05), 3e-3)},
    f"{C} examples/cavity.c": {"u_min": (-0.3885698, 0.01), "v_max": (0.3769447, 0.01)},
    f"{C} examples/shock_tube.c": {"pressure": (0.30313, 0.01), "velocity": (0.92745, 0.01)},
    f"{C} examples/staggered/implicit.c examples/staggered/flow.c":
        {"torque": (SPECTRAL_TORQUE, 0.01)},
    f"{C} examples/paper/angular_momentum.c examples/sphere_flow/physics.c":
        {"torque": (SPECTRAL_TORQUE, 3e-3)},
    f"{FORTRAN} examples/bratu.f90": {"peak temperature": (0.7971, 2e-3)},
}

# The same for those that print an error of their own, with its bound.
ERRORS = {f"{C} examples/linear.c": ("largest defect", 1e-7),
          f"{FORTRAN} examples/burgers.f90": ("largest error", 5e-3)}


class Release10(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.home = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        with tarfile.open("tests/abi/1.0/examples.tar.xz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(cls.home)

    def shell(self, command):
        result = subprocess.run(command, shell=True, cwd=self.home, capture_output=True, text=True,
                                env={**os.environ, "PKG_CONFIG_PATH": str(BUILD / "lib/pkgconfig")})
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")
        return result.stdout

    def build(self, compiler, package="thetacfd"):
        """The release's include directory comes first, and hides today's."""
        self.shell(f"{compiler} -Iinclude $(pkg-config --cflags --libs {package}) -lm -o program")
        self.assertIn(f"{BUILD}/lib/libthetacfd.so", self.shell("ldd program"))

    def assert_solves_the_sphere_flow(self, command):
        result = json.loads(self.shell(f"{command} --json"))
        self.assertTrue(result["converged"])
        self.assertAlmostEqual(result["torque_inner"] / SPECTRAL_TORQUE, 1, delta=0.002)

    def test_the_programs_see_the_header_of_that_release(self):
        seen = self.shell("cc -E -dD examples/heat.c -Iinclude $(pkg-config --cflags thetacfd)")
        self.assertEqual(re.findall(r"define THETA_VERSION_M\w+ (\d+)", seen), ["1", "0"])
        self.assertNotIn("theta_mesh_join", seen)

    def test_the_c_and_fortran_programs_print_the_right_numbers(self):
        for compiler, numbers in PROGRAMS.items():
            with self.subTest(compiler):
                self.build(compiler)
                output = self.shell("./program")
                for label, (right, error) in numbers.items():
                    self.assertAlmostEqual(number_after(label, output) / right, 1, delta=error)

    def test_the_programs_that_measure_their_error_find_it_small(self):
        for compiler, (label, bound) in ERRORS.items():
            with self.subTest(compiler):
                self.build(compiler)
                self.assertLess(number_after(label, self.shell("./program")), bound)

    def test_the_cxx_program_finds_the_exact_temperature(self):
        self.build("g++ -std=c++17 -O2 examples/cmake/fin.cpp")
        output = self.shell("./program")
        self.assertAlmostEqual(number_after("tip temperature", output)
                               / number_after("exact", output), 1, delta=1e-3)

    def test_the_sphere_flow_is_solved_alone_and_on_two_ranks(self):
        self.build(f"{C} examples/sphere_flow/*.c")
        self.assert_solves_the_sphere_flow("./program")
        self.build(f"{C} -DSPHERE_MPI examples/sphere_flow/*.c", "thetacfd_mpi")
        self.assert_solves_the_sphere_flow(f"{os.environ['MPIRUN']} -np 2 ./program")
