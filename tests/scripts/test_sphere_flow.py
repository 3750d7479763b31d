"""The command line, the files and the restarts of sphere_flow."""
import csv
import json
import os
import pty
import select
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from example_programs import BUILD, number_after, run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLStructuredGridReader

SMALL = ("--cells", "12x20")
FLOW = ("torque_inner", "torque_outer", "ur_equator", "kinetic_energy_meridional", "mass_drift")


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


class InDirectory(unittest.TestCase):
    def setUp(self):
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def sphere(self, *arguments, status=0):
        return run("sphere_flow", *arguments, status=status, cwd=self.directory)

    def report(self, *arguments, status=0):
        output = self.sphere("--json", *arguments, status=status).stdout
        return json.loads(output, parse_constant=refuse_constant)

    def assert_refused(self, cause, *arguments):
        result = self.sphere("--json", *arguments, status=2)
        self.assertIn(cause, result.stderr)
        self.assertEqual(result.stdout, "")

    def assert_same_flow(self, first, second):
        for key in (*FLOW, "steps", "time"):
            self.assertEqual(first[key], second[key], key)

    def history(self, output):
        with open(self.directory / output / "history.csv") as file:
            return list(csv.DictReader(file))


class CommandLine(InDirectory):
    def test_no_arguments_solve_the_papers_case_and_say_where_the_files_are(self):
        output = self.sphere().stdout
        self.assertAlmostEqual(number_after("inner sphere", output) / 3.473427, 1, delta=0.002)
        self.assertRegex(output, r"step +1 +residual")
        self.assertNotIn("\r", output)
        for name in ("sphere_flow_output/flow.vts", "sphere_flow_output/history.csv"):
            self.assertIn(name, output)
            self.assertTrue((self.directory / name).exists())

    def test_json_has_the_promised_keys_and_writes_no_file(self):
        report = self.report(*SMALL)
        self.assertIs(report["converged"], True)
        self.assertLessEqual(report["residual"], 1e-8)
        for key in (*FLOW[:-1], "steps", "residual_evaluations", "linear_iterations", "seconds",
                    "courant_max", "circulation_cells", "memory"):
            self.assertGreater(report[key], 0, key)
        for key in ("time", "messages", "message_bytes"):
            self.assertEqual(report[key], 0, key)
        for key in ("scheme", "preconditioner", "message"):
            self.assertTrue(report[key], key)
        self.assertEqual(list(self.directory.iterdir()), [])

    def test_running_out_of_steps_gives_status_1_and_a_report(self):
        report = self.report(*SMALL, "--max-steps", 3, status=1)
        self.assertEqual((report["converged"], report["steps"]), (False, 3))

    def test_flags_set_and_option_files_are_equivalent_and_the_last_wins(self):
        (self.directory / "options").write_bytes(
            b"\xef\xbb\xbf# test\r\nScheme = AFM\r\nlocal-steps = .true.\r\nmax_steps = 5\r\n")
        flags = self.report(*SMALL, "--scheme", "afm", "--local-steps", "--max-steps", 5, status=1)
        self.assertEqual(flags["scheme"], "afm")
        for arguments in (("--scheme=lgs", "--options", "options"),
                          ("--set=scheme=afm", "--set", "local_steps=on", "--max-steps=5")):
            self.assert_same_flow(flags, self.report("--cells=12x20", *arguments, status=1))

    def test_threads_and_sequencing_reach_the_same_state(self):
        plain = self.report()
        self.assert_same_flow(plain, self.report("--threads", 2))
        sequenced = self.report("--sequence")
        self.assertNotEqual(sequenced["residual"], plain["residual"])
        self.assertAlmostEqual(sequenced["torque_inner"], plain["torque_inner"], delta=1e-4)

    def test_a_terminal_shows_progress_on_one_line(self):
        reader, terminal = pty.openpty()
        self.addCleanup(os.close, reader)
        with open(terminal, "wb") as screen:
            subprocess.run([BUILD / "bin/sphere_flow", *SMALL, "--max-steps", "3"], stdout=screen,
                           stderr=subprocess.DEVNULL, cwd=self.directory, timeout=60)
            shown = b""
            while b"history.csv" not in shown and select.select([reader], [], [], 10)[0]:
                shown += os.read(reader, 4096)
        self.assertRegex(shown, rb"step +1 [^\n]*\rstep +2 ")

    def test_an_end_time_is_met_exactly(self):
        report = self.report(*SMALL, "--end-time", 0.1, "--output", "out")
        self.assertEqual((report["converged"], report["time"]), (True, 0.1))
        self.assertEqual(float(self.history("out")[-1]["time"]), 0.1)

    def test_help_lists_flags_and_solver_options(self):
        output = self.sphere("--help").stdout
        for word in ("--r-outer", "--restart", "newton-krylov", "time_tolerance"):
            self.assertIn(word, output)

    def test_bad_usage_is_named_and_leaves_no_file(self):
        for cause, *arguments in [
            ("unknown argument '--omeg'", "--omeg", "5"),
            ("unknown argument '30x50'", "30x50"),
            ("--omega needs a value", "--omega"),
            ("--output needs a value", "--output", "--sequence"),
            ("--json takes no value", "--json=no"),
            ("decimal comma", "--r-outer", "1,3"),
            ("decimal comma", "--tolerance", "0,1"),
            ("'5x'", "--omega", "5x"),
            ("'nan'", "--omega", "nan"),
            ("'1e999'", "--temperature", "1e999"),
            ("above 1", "--r-outer", "1"),
            ("above 0", "--viscosity", "-0.01"),
            ("negative", "--end-time", "-1"),
            ("rest or notch", "--start", "hot"),
            *(("as in 30x50", "--cells", cells)
              for cells in ("30", "0x5", "30x-5", "3x4x5", "3.5x4", "4294967300x4")),
            ("did you mean 'afm'", "--scheme", "af"),
            ("did you mean 'theta'", "--set", "teta=1"),
            ("whole number", "--max-steps", "2.5"),
            ("threads", "--threads", "0"),
            ("No such file", "--options", "missing"),
            ("No such file", "--restart", "missing"),
        ]:
            with self.subTest(arguments):
                self.assert_refused(cause, "--output", "out", *arguments)
        self.assertEqual(list(self.directory.iterdir()), [])

    def test_option_files_in_utf16_are_refused(self):
        for encoding in ("utf-16", "utf-16-be", "utf-16-le"):
            (self.directory / "options").write_text("scheme=afm", encoding)
            self.assert_refused("UTF-16", "--options", "options")

    def test_paths_that_cannot_be_written_are_refused_before_the_solve(self):
        (self.directory / "file").touch()
        self.assert_refused("Not a directory", "--output", "file")
        self.assert_refused("No such file", "--checkpoint", "missing/saved")
        self.assert_refused("not a regular file", "--checkpoint", ".")


class Output(InDirectory):
    def test_the_history_has_a_row_for_each_step(self):
        report = self.report(*SMALL, "--output", "a/b c")
        rows = self.history("a/b c")
        self.assertEqual(list(rows[0]),
                         ["step", "time", "dt", "courant", "residual", "linear_iterations"])
        self.assertEqual([int(row["step"]) for row in rows], list(range(1, report["steps"] + 1)))
        self.assertAlmostEqual(float(rows[-1]["residual"]) / report["residual"], 1)
        self.assertEqual(float(rows[-1]["time"]), report["pseudo_time"])

    def test_writing_files_does_not_change_the_answer(self):
        self.assert_same_flow(self.report(*SMALL), self.report(*SMALL, "--output", "out"))

    def test_vtk_reads_the_flow_that_the_report_describes(self):
        report = self.report("--cells", "15x24", "--output", "out")
        reader = vtkXMLStructuredGridReader()
        reader.SetFileName(str(self.directory / "out/flow.vts"))
        reader.Update()
        grid = reader.GetOutput()
        self.assertEqual(grid.GetDimensions(), (16, 25, 1))
        x, y, z = vtk_to_numpy(grid.GetPoints().GetData()).reshape(25, 16, 3).transpose(2, 0, 1)
        radius = np.hypot(x, z)[0]
        np.testing.assert_allclose([radius[0], radius[-1], np.abs(y).max()], [1, 1.3, 0])

        data = grid.GetCellData()
        q = {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)).reshape(24, 15)
             for i in range(data.GetNumberOfArrays())}
        self.assertEqual(list(q), ["density", "radial_momentum", "polar_momentum",
                                   "angular_momentum", "entropy"])
        volume = 4 * np.pi / 3 * np.outer(-np.diff(z[:, 0]), np.diff(radius**3))
        energy = (q["radial_momentum"]**2 + q["polar_momentum"]**2) / (2 * q["density"])
        self.assertAlmostEqual((volume * energy).sum(), report["kinetic_energy_meridional"], 10)
        self.assertAlmostEqual((volume * q["density"]).sum(), volume.sum(), 10)
        self.assertAlmostEqual(q["radial_momentum"][-1, 7] / q["density"][-1, 7],
                               report["ur_equator"], delta=0.03)

    def test_circulation_cells_are_counted(self):
        self.assertEqual(self.report("--max-steps", 0, status=1)["circulation_cells"], 0)
        self.assertEqual(self.report(*SMALL, "--omega", 0.01)["circulation_cells"], 1)
        self.assertEqual(self.report("--start", "notch")["circulation_cells"], 2)

    def test_the_plot_script_draws_a_picture_or_says_why_not(self):
        script = Path("examples/sphere_flow/plot.py").resolve()
        self.assertIn("no flow.vts", run(sys.executable, script, self.directory, status=1).stderr)
        self.report(*SMALL, "--output", ".")
        picture = self.directory / "flow.png"
        self.assertIn(str(picture), run(sys.executable, script, self.directory).stdout)
        self.assertTrue(picture.read_bytes().startswith(b"\x89PNG"))


class Restart(InDirectory):
    def save(self, *arguments):
        self.report(*SMALL, "--max-steps", 4, "--checkpoint", "saved", *arguments, status=1)

    def test_a_restart_goes_on_bit_for_bit_with_the_saved_case_and_options(self):
        for options in (("--omega", 4.1), ("--scheme", "afm", "--tolerance", 1e-3)):
            with self.subTest(options):
                whole = self.report(*SMALL, *options)
                self.save(*options)
                self.assert_same_flow(whole, self.report("--restart", "saved"))
                self.assert_same_flow(whole, self.report("--restart", "saved", *SMALL, *options))

    def test_a_run_in_true_time_goes_on_bit_for_bit(self):
        self.save("--end-time", 0.1)
        self.assert_same_flow(self.report(*SMALL, "--end-time", 0.1),
                              self.report("--restart", "saved", "--end-time", 0.1))

    def test_flags_override_saved_options(self):
        self.save()
        report = self.report("--restart", "saved", "--scheme", "lgs", "--max-steps", 2, status=1)
        self.assertEqual((report["scheme"], report["steps"]), ("lgs", 6))

    def test_the_history_goes_on_from_the_checkpoint(self):
        self.save("--output", "out")
        for _ in range(2):
            self.report("--restart", "saved", "--max-steps", 2, "--output", "out", status=1)
        self.assertEqual([row["step"] for row in self.history("out")], list("123456"))

    def test_another_case_is_refused(self):
        self.save()
        for flag in (("--omega", 6), ("--viscosity", 0.02), ("--cells", "20x12")):
            self.assert_refused("another case", "--restart", "saved", *flag)

    def test_a_damaged_checkpoint_is_refused(self):
        self.save()
        good = (self.directory / "saved").read_bytes()
        flipped = good[:-500] + bytes([good[-500] ^ 1]) + good[-499:]
        for bad in (b"", good[:30], good[:-1], good + b"x", flipped,
                    good.replace(b"--omega 5", b"--omega 6")):
            (self.directory / "saved").write_bytes(bad)
            self.assert_refused("damaged", "--restart", "saved")

    def test_ctrl_c_stops_cleanly_and_saves(self):
        slow = ("--scheme", "explicit")
        with subprocess.Popen([BUILD / "bin/sphere_flow", *slow, "--cells", "60x100"], text=True,
                              cwd=self.directory, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as process:
            next(line for line in process.stdout if line.startswith("step"))
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        self.assertEqual(process.returncode, 1)
        self.assertIn("--restart sphere_flow_output/checkpoint", errors)
        steps = len(self.history("sphere_flow_output")) + 1
        self.assert_same_flow(
            self.report("--restart", "sphere_flow_output/checkpoint", "--max-steps", 1, status=1),
            self.report(*slow, "--cells", "60x100", "--max-steps", steps, status=1))
