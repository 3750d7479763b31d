"""The program in docs/mpi.md prints what the page says."""
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD
from launch import launch


class Manual(unittest.TestCase):
    def test_the_plate_conducts_the_exact_heat_flow(self):
        directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        page = Path("docs/mpi.md").read_text(encoding="utf-8")
        [source] = re.findall(r"^```c\n(.*?)^```$", page, re.M | re.S)
        (directory / "plate.c").write_text(source)
        flags = subprocess.check_output(
            ["pkg-config", "--cflags", "--libs", "thetacfd_mpi"], text=True,
            env={**os.environ, "PKG_CONFIG_PATH": str(BUILD / "lib/pkgconfig")})
        subprocess.run(["mpicc", "-Wall", "-Wextra", "-Werror", "plate.c", *flags.split(),
                        "-o", "plate"], cwd=directory, check=True)
        self.assertEqual(launch(4, "./plate", cwd=directory).stdout, "heat flow 2.0000\n")
        self.assertIn("# heat flow 2.0000", page)
        self.assertEqual(len(list(directory.glob("plate_*.vts"))), 4)
