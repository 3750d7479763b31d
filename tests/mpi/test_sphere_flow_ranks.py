"""sphere_flow_mpi gives the serial torque, in about as many iterations."""
import json
import unittest

from example_programs import BUILD, run
from launch import launch


class SphereOnRanks(unittest.TestCase):
    def compare(self, rank_counts, *arguments):
        serial = json.loads(run("sphere_flow", "--json", *arguments).stdout)
        for ranks in rank_counts:
            with self.subTest(ranks=ranks):
                result = launch(ranks, BUILD / "bin/sphere_flow_mpi", "--json", *arguments)
                found = json.loads(result.stdout)
                self.assertAlmostEqual(found["torque_inner"] / serial["torque_inner"], 1,
                                       delta=1e-6)
                self.assertLessEqual(found["linear_iterations"], 1.3 * serial["linear_iterations"])
                self.assertLess(abs(found["mass_drift"]), 1e-13)

    def test_the_paper_s_case(self):
        self.compare((1, 2, 3, 4, 8))

    def test_prime_counts_of_cells(self):
        # Here the default tolerance leaves even the serial torque uncertain by 1e-6.
        self.compare((2, 3, 4, 8), "--cells", "61x101", "--tolerance", "1e-9")

    def test_mesh_sequencing(self):
        self.compare((3, 8), "--sequence")

    def test_true_time(self):
        # Each stage is solved to a share of the time tolerance, which is 1e-4 by default.
        self.compare((3, 4), "--end-time", "0.1", "--set", "time_tolerance=1e-5")
