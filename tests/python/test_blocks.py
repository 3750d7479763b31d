"""Meshes of blocks, against the same cells as one block."""
import tempfile
import unittest
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import thetacfd
from models import conduction, conductor
from thetacfd import FiniteVolume, Join, Mesh, Solver

X, Y = np.meshgrid(np.linspace(0, 1, 9)**1.5, np.linspace(0, 2, 6), indexing="ij")
BLOCKS = [(X[:4], Y[:4]), (X[3:].T, Y[3:].T)]
SEAM = Join((0, 1), first=[(3, 0), (0, 0)], last=[(3, 5), (5, 0)])


def rejoined(mesh, values):
    first, second = mesh.split(values)
    return np.concatenate([first, second.swapaxes(-1, -2)], axis=-2)


def heated(mesh):
    def source(cells):
        x, y = cells.position
        return np.stack([x, y * y]) - 5 * cells.state

    return Solver(FiniteVolume(conduction, source), np.zeros((2, *mesh.shape)), mesh).steady()


class Blocks(unittest.TestCase):
    def test_found_given_and_periodic_joins_give_the_answer_of_one_block(self):
        for periodic, keywords in ((False, {}), (False, {"joins": [SEAM], "find_joins": False}),
                                   (1, {"joins": [Join(translation=(0, 2))]})):
            with self.subTest(keywords):
                mesh, whole = Mesh.blocks(BLOCKS, **keywords), Mesh.curvilinear(X, Y,
                                                                                periodic=periodic)
                self.assertEqual((mesh.shape, mesh.ndim), ((40,), 2))
                assert_allclose(rejoined(mesh, mesh.centres), whole.centres)
                assert_allclose(rejoined(mesh, heated(mesh)), heated(whole), atol=1e-6)

    def test_sides_that_are_not_joined_are_boundaries_and_batches_name_their_block(self):
        mesh = Mesh.blocks(BLOCKS, find_joins=False)
        u = conductor(mesh, {}, source=lambda cells: cells.block + 1 - cells.state).steady()
        for block, values in enumerate(mesh.split(u)):
            assert_allclose(values, block + 1, rtol=1e-6)

    def test_a_rate_gets_the_flat_array(self):
        def rate(t, u):
            whole = np.pad(rejoined(mesh, u), 1)
            change = np.diff(whole[:, 1:-1], 2, axis=0) + np.diff(whole[1:-1], 2) + 1
            result = np.empty_like(u)
            first, second = mesh.split(result)
            first[...], second[...] = change[:3], change[3:].T
            return result

        mesh = Mesh.blocks(BLOCKS)
        single = Solver(lambda t, u: np.diff(u[:, 1:-1], 2, axis=0) + np.diff(u[1:-1], 2) + 1,
                        np.zeros((8, 5)))
        assert_allclose(rejoined(mesh, Solver(rate, np.zeros(mesh.shape), mesh).steady()),
                        single.steady(), rtol=1e-6)

    def test_a_plot3d_file_gives_the_same_mesh_in_two_and_three_dimensions(self):
        path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "grid.xyz"
        for blocks in (BLOCKS, [np.meshgrid([0, 1, 3], [0, 2], [1, 2, 4, 5], indexing="ij")]):
            lines = [[len(blocks)], *(nodes[0].shape for nodes in blocks),
                     *(x.ravel("F").astype(float) for nodes in blocks for x in nodes)]
            path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
            assert_array_equal(Mesh.plot3d(path).centres, Mesh.blocks(blocks).centres)
        self.assertAlmostEqual(Mesh.plot3d(path).volumes.sum(), 24)

    def test_wrong_blocks_and_joins_are_named(self):
        crooked = Join((0, 1), SEAM.first, [(3, 5), (0, 5)])
        for error, words, action in (
                (ValueError, "at least one block", lambda: Mesh.blocks([])),
                (ValueError, "block 1", lambda: Mesh.blocks([(X, Y), (X, Y.T)])),
                (thetacfd.ArgumentError, "join", lambda: Mesh.blocks(BLOCKS, joins=[crooked])),
                (ValueError, "first has", lambda: Mesh.blocks(BLOCKS, joins=[Join((0, 1))])),
                (OSError, "absent", lambda: Mesh.plot3d("/absent/grid")),
                (ValueError, "no ghost", lambda: Solver(min, np.zeros(40), Mesh.blocks(BLOCKS),
                                                        ghosts=1))):
            with self.subTest(words), self.assertRaisesRegex(error, words):
                action()
