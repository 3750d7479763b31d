"""The checkpoints and the picture of sphere_flow_mpi."""
import json
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from example_programs import BUILD, run
from launch import launch

sys.path.append("examples/sphere_flow")
from plot import read_flow  # noqa: E402

CASE = ("--cells", "13x22")


class ParallelFiles(unittest.TestCase):
    def setUp(self):
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def sphere(self, ranks, *arguments, status=0):
        return launch(ranks, BUILD / "bin/sphere_flow_mpi", "--json", *arguments, status=status,
                      cwd=self.directory)

    def test_a_restart_goes_on_bit_for_bit_and_on_other_ranks_to_the_same_flow(self):
        self.sphere(3, *CASE, "--max-steps", 4, "--checkpoint", "saved", status=1)
        whole = json.loads(self.sphere(3, *CASE).stdout)
        resumed = json.loads(self.sphere(3, "--restart", "saved").stdout)
        for key in ("steps", "torque_inner", "ur_equator"):
            self.assertEqual(whole[key], resumed[key], key)
        moved = json.loads(self.sphere(2, "--restart", "saved").stdout)
        self.assertAlmostEqual(moved["torque_inner"] / whole["torque_inner"], 1, delta=1e-5)

    def test_the_plot_script_joins_the_pieces_to_the_serial_flow(self):
        self.sphere(4, *CASE, "--output", "parallel")
        run("sphere_flow", *CASE, "--output", self.directory / "serial")
        parallel, serial = (read_flow(self.directory / name) for name in ("parallel", "serial"))
        np.testing.assert_array_equal([parallel.x, parallel.z], [serial.x, serial.z])
        for name, field in serial.fields.items():
            np.testing.assert_allclose(parallel.fields[name], field, atol=1e-4, err_msg=name)
