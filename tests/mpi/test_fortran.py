"""A Fortran host distributes a mesh with its own communicator handle."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD
from launch import launch


class FortranHost(unittest.TestCase):
    def columns_of(self, source, ranks):
        directory = self.enterContext(tempfile.TemporaryDirectory())
        libraries = subprocess.check_output(
            ["pkg-config", "--libs", "thetacfd_mpi"], text=True,
            env={**os.environ, "PKG_CONFIG_PATH": str(BUILD / "lib/pkgconfig")})
        names = ("include/thetacfd.f90", "tests/mpi/conduction.f08", f"tests/mpi/{source}")
        sources = [Path(name).resolve() for name in names]
        subprocess.run(["mpifort", "-Wall", "-Werror", "-Wno-unused-dummy-argument", *sources,
                        *libraries.split()], cwd=directory, check=True)
        output = launch(ranks, "./a.out", cwd=directory).stdout
        return zip(*(map(float, line.split()) for line in output.splitlines()))

    def test_three_ranks_share_a_rod_and_find_its_exact_temperature(self):
        cells, errors = self.columns_of("distributed_rod.f08", 3)
        self.assertEqual((len(cells), sum(cells)), (3, 25))
        self.assertLess(max(errors), 1e-5)

    def test_two_ranks_choose_their_boxes_of_two_blocks(self):
        boxes, errors = self.columns_of("distributed_blocks.f08", 2)
        self.assertEqual(boxes, (2, 2))
        self.assertLess(max(errors), 1e-4)
