"""Runs the C test programs of this directory, and opens the VTK files that one of them writes."""
import os
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from example_programs import BUILD
from launch import launch
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXML import vtkXMLPStructuredGridReader, vtkXMLStructuredGridReader

os.environ["RESTART_FIXTURES"] = str(Path(__file__).resolve().parent / "fixtures")


def arrays_of(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    arrays = (grid.GetPoints().GetData(), *map(grid.GetCellData().GetArray, ("q0", "q1")))
    return [vtk_to_numpy(array).copy() for array in arrays]


class Programs(unittest.TestCase):
    def setUp(self):
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def passes(self, ranks, name, *words):
        result = launch(ranks, BUILD / "tests/mpi" / name, *words, cwd=self.directory)
        self.assertIn("passed", result.stdout)

    def test_every_program_passes_on_four_ranks(self):
        for source in sorted(Path(__file__).parent.glob("test_*.c")):
            with self.subTest(source.stem):
                self.passes(4, source.stem)

    def test_one_rank_three_ranks_and_2x2x2_give_the_serial_results(self):
        self.passes(1, "test_solves", "every")
        self.passes(3, "test_equality")
        self.passes(8, "test_equality", "residuals")
        self.passes(8, "test_equality", "afm")
        self.passes(8, "test_solves", "periodic_cube")
        self.passes(8, "test_traffic")

    def test_blocks_give_the_uncut_results_on_one_to_eight_ranks(self):
        for ranks in (1, 3, 8):
            self.passes(ranks, "test_cut_flows")
            self.passes(ranks, "test_balance")

    def test_vtk_joins_the_pieces_to_the_serial_file(self):
        self.passes(4, "test_files", "pieces")
        for dimensions, cells in ((1, 11), (2, 7 * 6), (3, 5 * 7 * 6)):
            pieces = arrays_of(vtkXMLPStructuredGridReader(),
                               self.directory / f"pieces{dimensions}.pvts")
            whole = arrays_of(vtkXMLStructuredGridReader(),
                              self.directory / f"whole{dimensions}.vts")
            self.assertEqual(len(pieces[1]), cells)
            for found, expected in zip(pieces, whole):
                np.testing.assert_allclose(found, expected, rtol=1e-15)
        frames = ElementTree.parse(self.directory / "series.pvd").findall("Collection/DataSet")
        self.assertEqual([float(frame.get("timestep")) for frame in frames], [0.125, 0.25])
        reader = vtkXMLPStructuredGridReader()
        self.assertEqual(len(arrays_of(reader, self.directory / frames[1].get("file"))[1]), 7 * 6)
        times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
        self.assertEqual(times, (0.25,))
