"""The library, told nothing, finds the nodes that VTK's reader finds when told a file's form."""
import itertools
import json
import os
import shlex
import struct
import subprocess
import tempfile
import unittest
from math import sin
from pathlib import Path
from typing import NamedTuple

from vtkmodules.vtkIOParallel import vtkMultiBlockPLOT3DReader

from example_programs import BUILD, run

Block = tuple[list[int], list[float]]  # its cells, and all x, then all y and z
SIZES = ((4, 3, 5), (2, 6, 3), (5, 2, 2))


class Form(NamedTuple):
    dimensions: int
    blocks: int  # 0 stands for one without a count
    blanked: bool
    real: str  # "d" or "f" as for struct; "" in text
    order: str = "<"
    marked: bool = False


def make_block(number: int, dimensions: int) -> Block:
    sizes = SIZES[number][:dimensions]
    nodes = [node[::-1] for node in itertools.product(*map(range, reversed(sizes)))]
    return [n - 1 for n in sizes], [7 * number - 2 + node[d] + sin(d + sum(node)) / 9
                                    for d in range(dimensions) for node in nodes]


def encode(form: Form) -> bytes:
    blocks = [make_block(b, form.dimensions) for b in range(max(form.blocks, 1))]
    records: list[list[float]] = [[form.blocks]] if form.blocks else []
    records.append([n + 1 for cells, _ in blocks for n in cells])
    for _, values in blocks:
        nodes = len(values) // form.dimensions
        records.append(values + [(1, 2, -3)[k % 3] for k in range(nodes * form.blanked)])
    if not form.real:
        return "".join(" ".join(map(repr, record)) + "\n" for record in records).encode()
    data = b""
    for record in records:
        types = "".join("i" if isinstance(value, int) else form.real for value in record)
        body = struct.pack(form.order + types, *record)
        mark = struct.pack(form.order + "i", len(body)) * form.marked
        data += mark + body + mark
    return data


def read_with_vtk(path: Path, form: Form) -> list[Block]:
    reader = vtkMultiBlockPLOT3DReader()
    reader.SetXYZFileName(str(path))
    reader.SetBinaryFile(bool(form.real))
    reader.SetDoublePrecision(form.real != "f")
    reader.SetByteOrder(form.order == "<")
    reader.SetHasByteCount(form.marked)
    reader.SetMultiGrid(form.blocks > 0)
    reader.SetIBlanking(form.blanked)
    reader.SetTwoDimensionalGeometry(form.dimensions == 2)
    reader.ForceReadOn()  # over its own guess at the form
    reader.Update()
    grids = map(reader.GetOutput().GetBlock, range(reader.GetOutput().GetNumberOfBlocks()))
    return [([n - 1 for n in grid.GetDimensions()[:form.dimensions]],
             [grid.GetPoint(k)[d] for d in range(form.dimensions)
              for k in range(grid.GetNumberOfPoints())]) for grid in grids]


class Plot3d(unittest.TestCase):
    def setUp(self) -> None:
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.files = Path(directory.name)
        compiler = shlex.split(f"{os.environ.get('CC', 'cc')} {os.environ.get('INSTRUMENT', '')}")
        subprocess.run([*compiler, "-Iinclude", "tests/scripts/plot3d_nodes.c", f"-L{BUILD}/lib",
                        f"-Wl,-rpath,{BUILD}/lib", "-lthetacfd", "-o", self.files / "nodes"],
                       check=True)

    def read(self, paths: list[Path]) -> list[list[Block]]:
        german = {**os.environ, "LC_ALL": "de_DE.UTF-8"}
        lines = run(self.files / "nodes", *paths, env=german).stdout
        return [[(cells, list(struct.unpack(f">{len(bits) // 16}d", bytes.fromhex(bits))))
                 for cells, bits in json.loads(line)] for line in lines.splitlines()]

    def test_every_form_that_vtk_reads_gives_the_same_bits(self) -> None:
        encodings = [("", "<", False), *itertools.product("df", "<>", (False, True))]
        forms = [Form(*shape, *encoding) for encoding in encodings
                 for shape in itertools.product((2, 3), (0, 1, 3), (False, True))]
        paths = [self.files / f"{k}.xyz" for k in range(len(forms))]
        for path, form in zip(paths, forms):
            path.write_bytes(encode(form))
        for path, form, blocks in zip(paths, forms, self.read(paths), strict=True):
            with self.subTest(form):
                self.assertEqual(len(blocks), max(form.blocks, 1))
                self.assertEqual(blocks, read_with_vtk(path, form))
