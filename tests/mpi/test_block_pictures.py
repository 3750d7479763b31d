"""VTK's reader finds the same cells in the pieces of all ranks as in those of one."""
import itertools
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from example_programs import BUILD
from launch import attempt, launch
from vtkmodules.vtkCommonDataModel import vtkStructuredGrid
from vtkmodules.vtkIOXML import vtkXMLMultiBlockDataReader


def pieces_of(path: Path) -> list[tuple[int, vtkStructuredGrid]]:
    """Each piece with the number of its block."""
    reader = vtkXMLMultiBlockDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    pieces = []
    for number in range(reader.GetOutput().GetNumberOfBlocks()):
        block = reader.GetOutput().GetBlock(number)
        is_cut = block.IsA("vtkMultiBlockDataSet")
        grids = map(block.GetBlock, range(block.GetNumberOfBlocks())) if is_cut else [block]
        pieces += [(number, grid) for grid in grids]
    return pieces


def cells_of(path: Path) -> list[str]:
    cells = []
    for number, grid in pieces_of(path):
        arrays = [grid.GetCellData().GetArray(name) for name in ("u_y", "u", "solid")]
        for k in range(grid.GetNumberOfCells()):
            bounds = [0.0] * 6
            grid.GetCellBounds(k, bounds)
            values = [array.GetTuple(k) for array in arrays]
            cells.append(repr((number, bounds, values, grid.IsCellVisible(k))))
    return sorted(cells)


class BlockPictures(unittest.TestCase):
    def test_pieces_of_any_distribution_join_to_the_serial_picture(self) -> None:
        directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        launch(4, BUILD / "tests/mpi/test_block_files", "pictures", cwd=directory)
        whole = cells_of(directory / "whole.vtm")
        frame, = ElementTree.parse(directory / "strips.pvd").findall("Collection/DataSet")
        strips = directory / frame.attrib["file"]
        self.assertEqual((len(whole), len(pieces_of(strips))), (2 * 52, 14))
        self.assertEqual(cells_of(strips), whole)
        self.assertEqual(cells_of(directory / "balanced.vtm"), whole)
        self.assertEqual(list(directory.glob("*staged*")), [])

    def test_the_old_picture_serves_until_the_new_one_is_whole(self) -> None:
        directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shown = None
        for turn in itertools.count():
            result = attempt(2, BUILD / "tests/mpi/test_crash", "picture_of_blocks", cwd=directory,
                             variables={"CRASH": f"{turn} 0 {turn}"})
            self.assertNotIn("test_crash.c", result.stderr)
            values = [grid.GetCellData().GetArray("q0").GetValue(k)
                      for _, grid in pieces_of(directory / "blocks.vtm")
                      for k in range(grid.GetNumberOfCells())]
            self.assertIn(values, ([shown] * 52, [turn] * 52))
            shown = values[0]
            if turn > 0 and result.returncode == 0:
                break
        self.assertGreater(turn, 5)
        self.assertEqual((shown, list(directory.glob("*staged*"))), (turn, []))
