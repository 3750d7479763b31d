"""VTK's own reader finds the values, names and points that a host under a German locale wrote."""
import itertools
import os
import shlex
import subprocess
import tempfile
import unittest
from math import cos, sin
from pathlib import Path
from xml.etree import ElementTree

from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXML import vtkXMLPStructuredGridReader, vtkXMLStructuredGridReader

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


def indices(counts):
    return [index[::-1] for index in itertools.product(*map(range, reversed(counts)))]


class Vtk(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        cls.files = Path(directory.name)
        compiler = shlex.split(f"{os.environ.get('CC', 'cc')} {os.environ.get('INSTRUMENT', '')}")
        subprocess.run([*compiler, "-Iinclude", "tests/scripts/vtk_samples.c", f"-L{BUILD}/lib",
                        f"-Wl,-rpath,{BUILD}/lib", "-lthetacfd", "-lm", "-o",
                        cls.files / "samples"], check=True)
        run(cls.files / "samples", cwd=cls.files, env={**os.environ, "LC_ALL": "de_DE.UTF-8"})

    def read(self, name):
        """The grid, and the times that the reader offers to a viewer."""
        listed = name.endswith(".pvts")
        reader = vtkXMLPStructuredGridReader() if listed else vtkXMLStructuredGridReader()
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
