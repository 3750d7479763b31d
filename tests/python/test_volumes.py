"""Fluxes and sources in NumPy, on each kind of single mesh."""
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import thetacfd
from models import conduction, conductor, shock_tube
from thetacfd import FiniteVolume, Mesh, Solver

HOT_TO_COLD = {"x_low": ("value", 1), "x_high": "value"}


class Meshes(unittest.TestCase):
    def test_centres_and_volumes_follow_the_faces_axis_by_axis(self):
        faces = [0, 1, 3], np.array([9, 5, 4, 2])[::-1], np.arange(5)
        mesh = Mesh(*faces)
        self.assertEqual((mesh.shape, mesh.ndim), ((2, 3, 4), 3))
        assert_allclose(mesh.centres, np.meshgrid([0.5, 2], [3, 4.5, 7], np.arange(4) + 0.5,
                                                  indexing="ij"))
        assert_allclose(mesh.volumes, np.einsum("i,j,k", *map(np.diff, faces)))

    def test_heat_flows_through_each_kind_of_shell_at_its_exact_rate(self):
        r, angle = np.meshgrid(np.linspace(1, 2, 41), np.linspace(0, 2 * np.pi, 121), indexing="ij")
        per_length = 2 * np.pi / np.log(2)
        for mesh, exact in (
                (Mesh.uniform(40, 1, 2, geometry="spherical"), 8 * np.pi),
                (Mesh.uniform((40, 3), (1, 0), (2, 5), geometry="cylindrical"), 5 * per_length),
                (Mesh(r[:, 0], angle[0], geometry="polar", periodic=1), per_length),
                (Mesh.curvilinear(r * np.cos(angle), r * np.sin(angle), periodic=[1]), per_length),
                (Mesh.axisymmetric(r, angle), 2 * np.pi * per_length)):
            with self.subTest(exact=exact, mesh=mesh):
                solver = conductor(mesh, HOT_TO_COLD)
                solver.steady()
                assert_allclose(solver.boundary_flux("x_high"), [exact], rtol=1e-3)
                faces = solver.boundary_faces("x_low")
                assert_allclose(faces.flux @ faces.area, [-exact], rtol=1e-3)
                self.assertLess((faces.normal * faces.position).sum(axis=0).max(), -0.99)

    def test_wrong_meshes_are_named(self):
        x = np.ones((3, 3))
        for error, words, action in (
                (ValueError, "Mesh.uniform", lambda: Mesh(4, 4)),
                (thetacfd.ArgumentError, "faces", lambda: Mesh([0, 2, 1])),
                (TypeError, "whole number", lambda: Mesh.uniform(2.5)),
                (ValueError, r"upper has the shape \(1,\)", lambda: Mesh.uniform((2, 2), 0, [1])),
                (ValueError, "'spherical'", lambda: Mesh.uniform(2, geometry="round")),
                (TypeError, "numbers of directions", lambda: Mesh.uniform(2, periodic=[False])),
                (thetacfd.ArgumentError, "direction", lambda: Mesh.uniform(2, periodic=1)),
                (ValueError, r"\(3, 3\), \(2, 3\)", lambda: Mesh.curvilinear(x, x[1:])),
                (ValueError, "three with three", lambda: Mesh.curvilinear(x, x, x))):
            with self.subTest(words), self.assertRaisesRegex(error, words):
                action()


class Callbacks(unittest.TestCase):
    def test_the_shock_tube_reaches_its_exact_pressure_in_batches_of_any_length(self):
        results = [shock_tube(**options).advance(0.2) for options in ({}, {"batch": 96})]
        density, momentum, energy = results[0][:, 150]
        self.assertAlmostEqual(0.4 * (energy - momentum**2 / (2 * density)), 0.30313, delta=2e-3)
        assert_allclose(*results, atol=1e-6)

    def test_numpy_gets_long_batches_unless_the_option_is_set(self):
        for options, longest in (({}, 4096), ({"batch": 96}, 96)):
            counts = []
            conductor(Mesh.uniform((100, 100)), {}, **options,
                      flux=lambda faces: counts.append(faces.count) or 0).residual()
            self.assertEqual(max(counts), longest)

    def test_a_batch_holds_the_geometry_and_the_linear_state_of_its_points(self):
        mesh = Mesh.uniform((6, 5), upper=(3, 10))
        slopes = np.array([[1.0, 2], [3, 4], [5, 6]])
        seen = set()

        def look(batch, values, fields, shift):
            seen.add(type(batch))
            assert_allclose(values, slopes @ batch.position)
            assert_allclose(batch.gradient, slopes.T[..., None] * np.ones(batch.count))
            assert_allclose(batch.position, (batch.index + 0.5 - shift) * [[0.5], [2]])
            assert_allclose(fields, (batch.index + 0.5) * [[0.5], [2]])
            self.assertEqual(batch.time, 7)
            return np.zeros((3, batch.count))

        def flux(faces):
            if faces.side:
                return 0, 0, 0
            assert_allclose(faces.normal, np.eye(2)[:, [faces.direction] * faces.count])
            assert_allclose(faces.area, [2, 0.5][faces.direction])
            assert_allclose(faces.normal_gradient, slopes @ faces.normal)
            assert_allclose([faces.left, faces.right], [faces.mean] * 2)
            return look(faces, faces.mean, faces.right_fields, faces.normal / 2)

        def source(cells):
            assert_allclose(cells.width.prod(axis=0), cells.volume)
            assert_array_equal(cells.conserved, cells.state)
            return look(cells, cells.state, cells.fields, 0)

        Solver(FiniteVolume(flux, source, boundaries={"all": "extrapolate"}),
               np.tensordot(slopes, mesh.centres, 1), mesh, fields=mesh.centres, time=7).residual()
        self.assertEqual(seen, {thetacfd.Faces, thetacfd.Cells})

    def test_arrays_outlive_their_batch_but_the_batch_does_not(self):
        kept = []
        mesh = Mesh.uniform(5)
        conductor(mesh, {}, source=lambda cells: kept.append((cells, cells.position)) or 0).steady()
        assert_array_equal(kept[0][1], mesh.centres)
        with self.assertRaisesRegex(RuntimeError, "ends with its callback"):
            kept[0][0].volume

    def test_conditions_go_by_side_and_variable_with_the_particular_over_the_general(self):
        mesh = Mesh.uniform(10)
        volumes = FiniteVolume(conduction, boundaries={
            "x_high": {"b": ("gradient", 3), "all": ("value", 5)}, "x_low": {0: ("value", 2)},
            "all": ("value", 1)})
        [x] = mesh.centres
        assert_allclose(Solver(volumes, np.zeros((2, 10)), components=["a", "b"]).steady(),
                        [2 + 3 * x, 1 + 3 * x], rtol=1e-6)

    def test_boundary_values_may_vary_keep_the_constant_and_change_the_kind(self):
        def values(faces):
            if faces.side == "x_high":
                faces.condition[0] = thetacfd.Boundary.GRADIENT
                return [None]
            return None if faces.side == "x_low" else 2 + 2 * faces.position[0]

        mesh = Mesh.uniform((6, 5))
        assert_allclose(conductor(mesh, {"all": ("value", 2)}, boundary_values=values).steady(),
                        2 + 2 * mesh.centres[0], rtol=1e-6)

    def test_fields_may_change_between_calls(self):
        solver = Solver(FiniteVolume(source=lambda cells: cells.fields - cells.state), np.zeros(4),
                        fields=np.arange(4))
        solver.fields[0] += 1
        assert_allclose(solver.steady(), [1, 2, 3, 4], rtol=1e-6)

    def test_the_wave_speed_sets_the_courant_number_of_a_periodic_run(self):
        volumes = FiniteVolume(lambda faces: 2 * faces.left * faces.normal[0],
                               wave_speed=lambda cells: (2, 0), reconstruction=["first_order"])
        start = np.arange(20.0).reshape(10, 2)
        solver = Solver(volumes, start, periodic=True, scheme="explicit", theta=0,
                        step_control="courant", courant=1)
        assert_allclose(solver.advance(0.15), np.roll(start, 3, axis=0), atol=1e-9)

    def test_threads_give_the_same_bits(self):
        assert_array_equal(*(conductor(Mesh.uniform((128, 96)), HOT_TO_COLD, threads=n).steady()
                             for n in (1, 2)))
