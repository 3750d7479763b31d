"""A rank ends at each step of a save and of VTK output. Each run starts from what the last left.
"""
import itertools
import re
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD
from launch import attempt
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPStructuredGridReader

RANKS = 2
CELLS = 6 * 8


class Crashes(unittest.TestCase):
    def setUp(self):
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, value, rank, turn):
        return attempt(RANKS, BUILD / "tests/mpi/test_crash", "replaced_whole", cwd=self.directory,
                       variables={"CRASH": f"{value} {rank} {turn}"})

    def pictured(self):
        reader = vtkXMLPStructuredGridReader()
        reader.SetFileName(str(self.directory / "picture.pvts"))
        reader.Update()
        values = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("q0")).tolist()
        self.assertEqual(values, values[:1] * CELLS)
        return values[0]

    def test_the_old_files_serve_until_the_new_ones_are_whole(self):
        self.assertEqual(self.write(1, 0, 0).returncode, 0)
        value = saved = pictured = 1
        for rank in range(RANKS):
            for turn in itertools.count(1):
                value += 1
                result = self.write(value, rank, turn)
                self.assertNotIn("test_crash.c", result.stderr)
                found = int(re.search(r"found (\d+)", result.stdout)[1])
                self.assertIn(found, (saved, value - 1))
                self.assertIn(self.pictured(), (pictured, value))
                saved, pictured = found, self.pictured()
                if result.returncode == 0:
                    break
            self.assertGreater(turn, 10)
            self.assertEqual(pictured, value)
            self.assertEqual({path.name for path in self.directory.glob("[!.]*")},
                             {"saved", "saved.1", "picture.pvts", "picture_0.vts", "picture_1.vts"})

    def test_a_rank_that_mpi_fails_alone_gets_to_end_the_job(self):
        result = attempt(RANKS, BUILD / "tests/mpi/test_network", cwd=self.directory,
                         variables={"FAIL_ALONE": "1"})
        self.assertIn("status 11: MPI_Allreduce failed on rank 1", result.stderr)
