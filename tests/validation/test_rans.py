"""The RANS example against the results of NASA's Turbulence Modeling Resource, and exact ones.

The grids are made here. If RANS_GRIDS names a folder with NASA's own, those are solved too."""
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from example_programs import number_after, run

GAMMA = 1.4
PLATE, PLATE_FRICTION, PLATE_DRAG = ("--mach", 0.2, "--reynolds", 5e6), 0.002706, 2 * 0.00286
AEROFOIL, LIFT, DRAG = ("--mach", 0.15, "--reynolds", 6e6, "--alpha", 10), 1.091, 0.0123

# A plate on 17 x 13 nodes, as NASA would write its map.
SMALL_MAP = """\
# Block#   IDIM   JDIM   KDIM \\
      1 \\
 \\
      1      2    17     13 \\
'symmetry_y_strong'   1   3   1   17   1   13 \\
'symmetry_y_strong'   1   4   1   17   1   13 \\
'subsonic_inflow_pt'  1   5   1   13   1    2 \\
'back_pressure'       1   6   1   13   1    2 \\
'symmetry_z_strong'   1   1   1    2   1    5 \\
'viscous_solid'       1   1   1    2   5   17 \\
'farfield_riem'       1   2   1    2   1   17
"""


def stretched(cells, length, rate):
    return length * np.expm1(np.linspace(0, rate, cells + 1)) / np.expm1(rate)


def plate_nodes(along, upward):
    """x + iy, indexed [j, i]. The plate runs from 0 to 2, over the last three quarters of i."""
    x = np.r_[-stretched(along // 4, 1 / 3, 3)[:0:-1], stretched(3 * along // 4, 2, 3.8)]
    return x + 1j * stretched(upward, 1, 11)[:, None]


def plate_map(along, upward):
    sizes = {"17": along + 1, "13": upward + 1}
    lines = [[str(sizes.get(word, word)) for word in line.split()]
             for line in SMALL_MAP.splitlines()]
    lines[8][6] = lines[9][5] = str(along // 4 + 1)
    return "\n".join(" ".join(line) for line in lines)


def plot3d(blocks):
    """Each block is a list of its coordinates, with the first index last."""
    sizes = [" ".join(map(str, block[0].shape[::-1])) for block in blocks]
    values = [f"{value:.17g}" for block in blocks for value in np.ravel(block)]
    return "\n".join([str(len(blocks)), *sizes, *values, ""])


def plane(*blocks):
    return plot3d([[nodes.real, nodes.imag] for nodes in blocks])


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def files(self, grid, boundaries):
        (self.folder / "grid.xy").write_text(grid)
        (self.folder / "grid.nmf").write_bytes(
            boundaries if isinstance(boundaries, bytes) else boundaries.encode())
        return "--grid", self.folder / "grid.xy", "--map", self.folder / "grid.nmf"

    def solve(self, *flags):
        report = json.loads(run("rans", *flags, "--json", "--output", self.folder).stdout)
        self.assertIs(report["converged"], True)
        return report

    def surface(self):
        return np.genfromtxt(self.folder / "surface.csv", delimiter=",", names=True)

    def friction_at(self, x):
        return np.interp(x, self.surface()["x"], self.surface()["cf"])

    def check_aerofoil(self, report):
        print(f"\n{report}; the drag on the finest grids is {DRAG}")
        self.assertAlmostEqual(report["cl"] / LIFT, 1, delta=0.02)
        self.assertAlmostEqual(report["cd"] / DRAG, 1, delta=0.15)
        self.assertLessEqual(report["steps"], 100)
        self.assertLessEqual(report["residual_evaluations"], 700)


class Flows(Case):
    def test_a_flat_plate_has_the_published_friction_and_drag(self):
        report = self.solve(*self.files(plane(plate_nodes(64, 112)), plate_map(64, 112)), *PLATE)
        self.assertAlmostEqual(self.friction_at(0.97) / PLATE_FRICTION, 1, delta=0.005)
        self.assertAlmostEqual(report["cd"] / PLATE_DRAG, 1, delta=0.01)

    def test_its_own_aerofoil_has_the_published_lift_which_the_surface_gives_too(self):
        report = self.solve()
        self.assertEqual(list(report),
                         ["converged", "steps", "residual_evaluations", "seconds", "cl", "cd"])
        self.check_aerofoil(report)
        wall = self.surface()
        downstream = wall["x"] * np.cos(np.radians(10)) + wall["y"] * np.sin(np.radians(10))
        lift = -np.sum(wall["cp"] * (np.roll(downstream, -1) - np.roll(downstream, 1))) / 2
        self.assertAlmostEqual(lift / report["cl"], 1, delta=0.003)
        self.assertAlmostEqual(wall["cp"].max(), 1 + 0.15**2 / 4, delta=0.02)

    def test_a_plate_gives_the_same_forces_when_it_is_turned_and_cut_into_mirrored_blocks(self):
        nodes = plate_nodes(16, 12)
        whole = self.solve(*self.files(plane(nodes), SMALL_MAP), *PLATE)
        friction = np.sort(self.surface()["cf"])
        nodes = nodes * np.exp(1j * np.radians(130))
        cut = self.solve(*self.files(plane(nodes[:, :9], nodes[:7, :7:-1].T, nodes[:5:-1, 8:]), """
            3
            1 2 9 13
            2 2 7 9
            3 2 9 7
            subsonic_inflow_pt 1 5 1 13 1 2
            symmetry_z 1 1 1 2 1 5
            viscous_solid 1 1 1 2 5 9
            farfield_riem 1 2 1 2 1 9
            viscous_solid 2 5 1 9 1 2
            back_pressure 2 1 1 2 1 7
            back_pressure 3 6 1 7 1 2
            farfield_riem 3 1 1 2 1 9
            one-to-one 1 6 1 7 1 2  2 2 1 2 1 7 true
            one-to-one 1 6 7 13 1 2  3 5 7 1 1 2 false
            one-to-one 2 6 1 9 1 2  3 2 1 2 9 1 true
            one-to-one 3 2 1 2 1 9  2 6 9 1 1 2 true"""), *PLATE, "--alpha", 130)
        self.assertAlmostEqual(cut["cd"] / whole["cd"], 1, delta=1e-4)
        self.assertAlmostEqual(cut["cl"] / whole["cl"], 1, delta=1e-3)
        np.testing.assert_allclose(np.sort(self.surface()["cf"]), friction, rtol=1e-4)

    def test_a_nozzle_between_given_pressures_is_isentropic(self):
        x = np.linspace(0, 10, 81)
        height = 1 - 0.15 * (1 - np.cos(np.pi * np.clip((x - 1) / 8, 0, 1)))
        self.solve(*self.files(plane(x + 1j * np.outer(np.linspace(0, 1, 7), height)), """
            1
            1 2 81 7
            subsonic_inflow_pt 1 5 1 7 1 2 total_pressure=1.2 total_temperature=1.5
            back_pressure 1 6 1 7 1 2 pressure=1.05
            symmetry_z 1 1 1 2 1 81
            tangency 1 2 1 2 1 81"""), "--mach", 0.4)
        pressure = 1 + self.surface()["cp"][[0, -1]] * GAMMA * 0.4**2 / 2
        cooling = (pressure / 1.2) ** ((GAMMA - 1) / GAMMA)
        mass = pressure / cooling * np.sqrt(1 - cooling) * height[[0, -1]]
        self.assertAlmostEqual(pressure[1], 1.05, delta=1e-3)
        self.assertAlmostEqual(mass[0] / mass[1], 1, delta=0.003)

    def test_a_supersonic_ramp_has_the_pressure_of_its_oblique_shock(self):
        x = np.linspace(-0.25, 1, 41)
        floor = np.maximum(x, 0) * np.tan(np.radians(10))
        self.solve(*self.files(plane(x + 1j * np.linspace(floor, 1, 25)), """
            1
            1 2 41 25
            supersonic_inflow 1 5 1 25 1 2
            extrapolate 1 6 1 25 1 2
            tangency 1 1 1 2 1 41
            farfield_riem 1 2 1 2 1 41"""), "--mach", 2)
        self.assertAlmostEqual(1 + self.surface()["cp"][-8] * GAMMA * 2, 1.7066, delta=0.005)


@unittest.skipUnless(os.environ.get("RANS_GRIDS"), "RANS_GRIDS names no folder of NASA's grids")
class NasaGrids(Case):
    def solve_on(self, name, *flags):
        stem = Path(os.environ["RANS_GRIDS"], name)
        return self.solve("--grid", f"{stem}.p2dfmt", "--map", f"{stem}.nmf", *flags)

    def test_the_flat_plate_has_the_friction_of_the_finest_grid(self):
        self.solve_on("flatplate_clust2_2levelsdown_137x97", *PLATE)
        print(f"\nfriction {self.friction_at(0.97):.6f}")
        self.assertAlmostEqual(self.friction_at(0.97) / PLATE_FRICTION, 1, delta=0.005)

    def test_the_aerofoil_has_the_lift_of_the_finest_grid(self):
        self.check_aerofoil(self.solve_on("n0012_225-65", *AEROFOIL))


class Input(Case):
    GRID = plane(plate_nodes(16, 12))

    def drag(self, grid, boundaries):
        return self.solve(*self.files(grid, boundaries), *PLATE)["cd"]

    def refusal(self, *flags):
        result = run("rans", *flags, status=2, cwd=self.folder)
        self.assertEqual((result.stdout, result.stderr.count("\n")), ("", 1))
        self.assertFalse((self.folder / "rans_output").exists())
        return result.stderr

    def test_a_map_means_the_same_however_it_is_written(self):
        expected = self.drag(self.GRID, SMALL_MAP)
        for name, boundaries in {
            "Windows": "\ufeff" + SMALL_MAP.replace("\n", "\r\n"),
            "UTF-16": SMALL_MAP.encode("utf-16"),
            "bare": SMALL_MAP.replace("'", "").replace("\\", "").replace("   ", "\t").strip(),
            "capitals": SMALL_MAP.upper().replace("_", "-").replace("VISCOUS-SOLID", "WALL"),
            "commas": SMALL_MAP.replace("   1   ", ", 1, ").replace("\n", " ! remark\r"),
            "backward": SMALL_MAP.replace("5   17", "17   5"),
            "twice": SMALL_MAP + "viscous_solid 1 1 1 2 7 9",
            "thin in k": "1\n1 17 13 1\ninflow 1 3 1 13 1 1\noutflow 1 4 1 13 1 1\n"
                         "symmetry-y 1 5 1 1 1 5\nwall 1 5 1 1 5 17\nfarfield 1 6 1 1 1 17",
        }.items():
            with self.subTest(name):
                self.assertEqual(self.drag(self.GRID, boundaries), expected)

    def test_the_twin_of_a_grid_in_three_dimensions_gives_its_plane(self):
        nodes = np.repeat(plate_nodes(16, 12)[..., None], 2, axis=2)
        twin = plot3d([[nodes.real, np.zeros(nodes.shape) + [0, -1], nodes.imag]])
        self.assertEqual(self.drag(twin, SMALL_MAP), self.drag(self.GRID, SMALL_MAP))

    def test_a_mistake_in_a_map_is_named_with_its_line(self):
        for old, new, message in [
            ("viscous_solid", "wall_function", ":10: unknown boundary type 'wall_function'"),
            ("symmetry_y_strong", "periodic_1deg", ":5: 'periodic_1deg' belongs to a flow about"),
            ("symmetry_y_strong", "viscous_solid", ":5: viscous_solid at an end of the span"),
            ("2    17", "2    33", ":4: block 1 has 2 x 33 x 13 nodes here, but 17 x 13"),
            ("      1 \\", "2", ":2: the map has 2 blocks, but the grid has 1"),
            ("5   17", "5   18", ":10: a range's last node is 18, but at most 17"),
            ("5   17", "5", ":10: the line ends before a range's last node"),
            ("5   17", "5 1.5", ":10: a range's last node must be a whole number"),
            ("5   17", "5 5", ":10: the range from node 5 to 5 is empty"),
            ("5   17", "7   17", "no condition for block 1 at its least j, from node 5 to 7"),
            ("5   17", "3   17", ":10: line 9 has another condition for block 1"),
            ("5   17", "5 17 pressure=2", ":10: 'pressure' means nothing after viscous_solid"),
            ("1   6   1   13   1    2", "1 6 1 13 1 2 pressure=0", ":8: pressure takes a ratio"),
            ("1   6", "1   7", ":8: the face is 7, but at most 6"),
            ("1   6", "2   6", ":8: the block is 2, but at most 1"),
            ("'subsonic_inflow_pt'  1   5   1   13   1    2 \\\n'back_pressure'",
             "one-to-one 1 5 1 13 1 2", ":7: theta_mesh_join"),
            (SMALL_MAP, "", "holds no map"),
        ]:
            with self.subTest(message):
                files = self.files(self.GRID, SMALL_MAP.replace(old, new))
                self.assertIn(message, self.refusal(*files))

    def test_a_bad_flag_or_file_is_named(self):
        _, grid, _, boundaries = self.files(self.GRID[:len(self.GRID) // 2], SMALL_MAP)
        for flags, message in [
            (["--angle", 3], "unknown argument '--angle'"),
            (["--mach"], "--mach needs a value"),
            (["--mach", "--json"], "--mach needs a value"),
            (["--mach", "0,2"], "without commas"),
            (["--mach=0"], "--mach takes a number from"),
            (["--reynolds", "-1e6"], "--reynolds takes a number from"),
            (["--alpha", "nan"], "--alpha takes a number from"),
            (["--json=yes"], "--json takes no value"),
            (["--grid", grid], "--grid needs --map"),
            (["--map", boundaries], "--map needs --grid"),
            (["--grid", "absent.xy", "--map", boundaries], "absent.xy"),
            (["--grid", grid, "--map", boundaries], "grid.xy"),
            (["--output", grid / "below"], "cannot create"),
        ]:
            with self.subTest(message):
                self.assertIn(message, self.refusal(*flags))
        self.files(self.GRID, SMALL_MAP)
        self.assertIn("cannot read 'absent'", self.refusal("--grid", grid, "--map", "absent"))

    def test_a_number_may_be_written_in_fortrans_way_and_end_a_line_from_windows(self):
        flags = *self.files(self.GRID, SMALL_MAP), "--reynolds=5D+06", "--mach", "+.2\r"
        self.assertEqual(self.solve(*flags)["cd"], self.drag(self.GRID, SMALL_MAP))

    def test_a_plain_run_shows_its_progress_and_writes_what_one_command_draws(self):
        drag = self.drag(self.GRID, SMALL_MAP)
        text = run("rans", *self.files(self.GRID, SMALL_MAP), *PLATE, cwd=self.folder).stdout
        self.assertRegex(text, r"\n +1 +\d\.\d\de.*\n +2 +\d\.\d\de")
        self.assertAlmostEqual(number_after("drag coefficient", text), drag, delta=1e-6)
        output = self.folder / "rans_output"
        subprocess.run([sys.executable, "examples/rans/plot.py", output], check=True,
                       capture_output=True)
        self.assertTrue((output / "rans.png").read_bytes().startswith(b"\x89PNG"))
