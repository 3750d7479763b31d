"""VTK's own reader finds the values, names and points that a host under a German locale wrote."""
import itertools
import os
import shlex
import subprocess
import tempfile
import unittest
from math import cos, isnan, sin
from pathlib import Path
from xml.etree import ElementTree

from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkIOXML import (vtkXMLMultiBlockDataReader, vtkXMLPStructuredGridReader,
                                 vtkXMLStructuredGridReader)

from example_programs import BUILD, run

CELLS = (3, 2, 2)
FACES = (0.5, 1, 1.75, 3)
NAMES = ("ρ <a & \"b\"> 'c' %s", "q2", "q2_1")
TO_CARTESIAN = (
    lambda x, y=0, z=0: (x, y, z),
    lambda r, z=0, azimuth=0: (r * cos(azimuth), r * sin(azimuth), z),
    lambda r, azimuth=0, z=0: (r * cos(azimuth), r * sin(azimuth), z),
    lambda r, polar=None, azimuth=0: (r, 0, 0) if polar is None else (
        r * sin(polar) * cos(azimuth), r * sin(polar) * sin(azimuth), r * cos(polar)),
)
READERS = {".vts": vtkXMLStructuredGridReader, ".pvts": vtkXMLPStructuredGridReader,
           ".vtm": vtkXMLMultiBlockDataReader}
# The cells of each block of tests/support/quilt.h, and the place of a node in its lattice.
QUILT = (((6, 4, 2), lambda i, j: (i, j)), ((4, 4, 2), lambda i, j: (6 + j, 4 - i)),
         ((4, 3, 2), lambda i, j: (4 - i, 4 + j)))


def indices(counts):
    return [index[::-1] for index in itertools.product(*map(range, reversed(counts)))]


class Vtk(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        cls.files = Path(directory.name)
        compiler = shlex.split(f"{os.environ.get('CC', 'cc')} {os.environ.get('INSTRUMENT', '')}")
        subprocess.run([*compiler, "-Iinclude", "-Itests/support", "tests/support/quilt.c",
                        "tests/scripts/vtk_samples.c", f"-L{BUILD}/lib",
                        f"-Wl,-rpath,{BUILD}/lib", "-lthetacfd", "-lm", "-o",
                        cls.files / "samples"], check=True)
        run(cls.files / "samples", cwd=cls.files, env={**os.environ, "LC_ALL": "de_DE.UTF-8"})

    def read(self, name):
        """The grid, and the times that the reader offers to a viewer."""
        reader = READERS[Path(name).suffix]()
        reader.SetFileName(str(self.files / name))
        reader.Update()
        times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
        return reader.GetOutput(), times

    def frames(self, name):
        return [(float(frame.get("timestep")), *self.read(frame.get("file")))
                for frame in ElementTree.parse(self.files / name).findall("Collection/DataSet")]

    def compare(self, name, dimensions, position):
        grid, _ = self.read(name)
        cells = indices(CELLS[:dimensions])
        self.assertEqual(grid.GetNumberOfCells(), len(cells))
        self.assertEqual(grid.GetCellData().GetNumberOfArrays(), len(NAMES))
        for component, array in enumerate(map(grid.GetCellData().GetArray, NAMES)):
            self.assertEqual(
                [array.GetValue(k) for k in range(len(cells))],
                [1000 * component + sum(i * 10**d for d, i in enumerate(cell)) + 1 / 3
                 for cell in cells])
        for k, node in enumerate(indices([n + 1 for n in CELLS[:dimensions]])):
            for found, expected in zip(grid.GetPoint(k), position(*node)):
                self.assertAlmostEqual(found, expected, places=13)

    def test_every_geometry_in_every_dimension(self):
        for geometry, dimensions in itertools.product(range(4), (1, 2, 3)):
            with self.subTest(geometry=geometry, dimensions=dimensions):
                self.compare(f"{geometry}_{dimensions}.vts", dimensions,
                             lambda *node: TO_CARTESIAN[geometry](*(FACES[i] for i in node)))

    def test_curvilinear_meshes_alone_and_as_a_list_of_pieces(self):
        self.compare("bent.vts", 2, lambda i, j: (i + j * j / 4, j, 0))
        self.compare("a&b.pvts", 3, lambda i, j, k: (i + j * j / 4, j, k + i / 8))

    def test_named_components_form_cartesian_vectors(self):
        for geometry in range(4):
            data = self.read(f"vectors{geometry}.pvts")[0].GetCellData()
            vectors = {"b": (4, 5, 0), "the_wind": (1, 2, 3)} if geometry else {"b": (4, 5, 0)}
            self.assertEqual(data.GetNumberOfArrays(), 6 + len(vectors))
            for (name, vector), k in itertools.product(vectors.items(), range(12)):
                for found, expected in zip(data.GetArray(name).GetTuple3(k), vector):
                    self.assertAlmostEqual(found, expected, places=13)

    def test_a_series_goes_on_from_a_restart_and_each_frame_has_its_time(self):
        frames = self.frames("a&b.pvd")
        self.assertEqual([frame[0] for frame in frames], [0, 0.25, 0.375, 0.625])
        for time, grid, times in frames:
            self.assertEqual(times, (time,))
            self.assertAlmostEqual(grid.GetCellData().GetArray("q0").GetValue(0), time)

    def test_loaded_and_derived_states_have_the_time_of_the_solver(self):
        self.assertEqual(self.read("loaded.vts")[1], (0.25,))
        self.assertEqual(self.read("derived.vts")[1], (0.875,))

    def test_steady_states_have_no_time_and_are_counted(self):
        self.assertEqual([(time, times) for time, _, times in self.frames("steady.pvd")],
                         [(0, None), (1, None)])

    def compare_quilt(self, blocks, dimensions, solid):
        self.assertEqual(blocks.GetNumberOfBlocks(), len(QUILT))
        for number, (sizes, place) in enumerate(QUILT):
            grid = blocks.GetBlock(number)
            nodes = indices([n + 1 for n in sizes[:dimensions]])
            self.assertEqual([grid.GetPoint(k) for k in range(grid.GetNumberOfPoints())],
                             [(x + y * y / 64, y, sum(node[2:]))
                              for node in nodes for x, y in [place(*node[:2])]])
            for k, cell in enumerate(indices(sizes[:dimensions])):
                value = grid.GetCellData().GetArray("u").GetTuple3(k)
                x, y = place(cell[0] + 0.5, cell[1] + 0.5)
                hidden = solid and cell[:2] == (1, 1)
                self.assertEqual((isnan(value[0]), not grid.IsCellVisible(k)), (hidden, hidden))
                if not hidden:
                    self.assertAlmostEqual(value[0], 1 + (x + y * y / 64) / 10, places=2)
                    self.assertAlmostEqual(value[1], 1 + y / 10, places=13)

    def test_a_mesh_of_blocks_has_a_piece_for_each_whatever_the_path_ends_in(self):
        blocks, times = self.read("b&c.vtm")
        self.compare_quilt(blocks, 2, solid=False)
        self.assertEqual(times, (0.5,))
        self.compare_quilt(self.read("deep.vtm")[0], 3, solid=True)
        (time, blocks, _), = self.frames("blocks.pvd")
        self.assertEqual(time, 0.5)
        self.compare_quilt(blocks, 2, solid=True)

    def test_solid_cells_of_a_single_block_are_marked_and_are_not_drawn(self):
        for grid in (self.read("solid.vts")[0], self.read("solids.pvts")[0],
                     self.read("single.vtm")[0].GetBlock(0)):
            marks = grid.GetCellData().GetArray("solid")
            self.assertEqual([marks.GetValue(k) for k in range(6)], [0, 0, 0, 0, 1, 0])
            surface = vtkGeometryFilter()
            surface.SetInputData(grid)
            surface.Update()
            self.assertEqual(surface.GetOutput().GetNumberOfCells(), 5)
