"""pip builds and installs the Python package offline, and it works once the sources are gone."""
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path.cwd()
FIRST_PROGRAM = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[0]
VERSION = ".".join(re.findall(r"define THETA_VERSION_\w+ (\d+)",
                              (ROOT / "include/thetacfd.h").read_text()))

WRONGLY_TYPED = """import thetacfd
solver = thetacfd.Solver(lambda t, u: -u, [1.0])
peak: float = solver.steady().max()
steps: str = solver.stats.steps
"""


class Pip(unittest.TestCase):
    def setUp(self):
        self.home = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.shell(f"{sys.executable} -m venv --system-site-packages --without-pip venv")
        self.python = self.home / "venv/bin/python"
        self.install = f"{self.python} -m pip install --no-index"

    def shell(self, command, status=0):
        """As a user would, with none of the outer make's settings."""
        environment = {"PATH": os.environ["PATH"], "HOME": os.environ.get("HOME", "/"),
                       "PIP_NO_CACHE_DIR": "1"}
        result = subprocess.run(command, shell=True, cwd=self.home, env=environment, text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.assertEqual(result.returncode, status, f"{command}\n{result.stdout}")
        return result.stdout

    def assert_works_and_uninstalls(self):
        (self.home / "program.py").write_text(FIRST_PROGRAM)
        self.assertEqual(self.shell(f"{self.python} program.py"), "0.797\n")
        self.assertIn(f"Version: {VERSION}\n", self.shell(f"{self.python} -m pip show thetacfd"))
        [package] = self.home.glob("venv/lib/*/site-packages/thetacfd")
        self.assertLessEqual({"libthetacfd.so", "py.typed", "LICENSE"}, set(os.listdir(package)))
        self.shell(f"{self.python} -m pip uninstall --yes thetacfd")
        self.assertFalse(package.exists())

    def test_from_both_folders_of_the_tarball_with_types_that_mypy_reads(self):
        self.shell(f"make -C {ROOT} dist BUILD={self.home} && mkdir 'the sources' && "
                   "tar -xf thetacfd-*.tar.gz --strip-components=1 -C 'the sources'")
        self.shell(f"cd 'the sources' && {self.install} .")
        self.assert_works_and_uninstalls()
        self.shell(f"{self.install} 'the sources/src/python'")
        shutil.rmtree(self.home / "the sources")
        (self.home / "typed.py").write_text(WRONGLY_TYPED)
        report = self.shell(f"{self.python} -m mypy typed.py", status=1)
        self.assertEqual(re.findall(r"(\S+): error", report), ["typed.py:4"])
        self.assert_works_and_uninstalls()

    @unittest.skipUnless((ROOT / ".git").exists(), "this is not a git checkout")
    def test_from_a_git_url(self):
        # What matters here is that no file is missing, so it skips the slow optimisations.
        self.shell(f"CFLAGS=-O0 FAST_ISAS= {self.install} "
                   f"'git+{ROOT.as_uri()}#subdirectory=src/python'")
        self.assert_works_and_uninstalls()
