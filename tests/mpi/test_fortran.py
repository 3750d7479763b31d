"""A Fortran host distributes a mesh with its own communicator handle."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD
from launch import launch


class FortranHost(unittest.TestCase):
    def test_three_ranks_share_a_rod_and_find_its_exact_temperature(self):
        directory = self.enterContext(tempfile.TemporaryDirectory())
        libraries = subprocess.check_output(
            ["pkg-config", "--libs", "thetacfd_mpi"], text=True,
            env={**os.environ, "PKG_CONFIG_PATH": str(BUILD / "lib/pkgconfig")})
        sources = [Path(name).resolve()
                   for name in ("include/thetacfd.f90", "tests/mpi/distributed_rod.f08")]
        subprocess.run(["mpifort", "-Wall", "-Werror", "-Wno-unused-dummy-argument", *sources,
                        *libraries.split()], cwd=directory, check=True)
        output = launch(3, "./a.out", cwd=directory).stdout
        cells, errors = zip(*(map(float, line.split()) for line in output.splitlines()))
        self.assertEqual((len(cells), sum(cells)), (3, 25))
        self.assertLess(max(errors), 1e-5)
