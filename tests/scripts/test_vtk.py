"""VTK's own reader finds the values, names and points that a host under a German locale wrote."""
import itertools
import os
import shlex
import subprocess
import tempfile
import unittest
from math import cos, sin
from pathlib import Path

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
                        f"-Wl,-rpath,{BUILD}/lib", "-lthetacfd", "-o", cls.files / "samples"],
                       check=True)
        run(cls.files / "samples", cwd=cls.files, env={**os.environ, "LC_ALL": "de_DE.UTF-8"})

    def compare(self, name, dimensions, position):
        listed = name.endswith(".pvts")
        reader = vtkXMLPStructuredGridReader() if listed else vtkXMLStructuredGridReader()
        reader.SetFileName(str(self.files / name))
        reader.Update()
        grid = reader.GetOutput()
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
