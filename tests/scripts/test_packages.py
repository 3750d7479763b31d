"""`make deps` and the missing-package messages, on a mock system that lacks LAPACKE."""
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

MOCKS = {
    "id": 'echo "$MOCK_USER"',
    "sudo": 'echo sudo >>"$MOCK/log"; exec "$@"',
    "apt-get": 'echo "apt-get $*" >>"$MOCK/log"\n'
               'case "$*" in *install*) sleep 0.2; $MOCK_INSTALL "$MOCK/installed";; esac',
    "cc": 'case "$*" in *-llapacke*) test -e "$MOCK/installed" || exit 1;; esac\n'
          f'PATH="{os.environ["PATH"]}" exec cc "$@"',
    "pkg-config": 'case "$*" in *lapacke*) test -e "$MOCK/installed" || exit 1;; esac\n'
                  f'exec {shutil.which("pkg-config")} "$@"',
}


class Packages(unittest.TestCase):
    def setUp(self):
        self.mock = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.mock)
        (self.mock / "log").touch()
        for name, script in MOCKS.items():
            (self.mock / name).write_text(f"#!/bin/sh\n{script}\n")
            (self.mock / name).chmod(0o755)

    def make(self, *arguments, user=0, install="touch"):
        environment = {"PATH": f"{self.mock}:{os.environ['PATH']}", "MOCK": str(self.mock),
                       "MOCK_USER": str(user), "MOCK_INSTALL": install}
        result = subprocess.run(["make", f"BUILD={self.mock}/build", *arguments], env=environment,
                                capture_output=True, text=True)
        self.log = (self.mock / "log").read_text()
        return result

    def test_plain_make_names_the_missing_package_and_installs_nothing(self):
        result = self.make("-j2")
        self.assertNotEqual(result.returncode, 0)
        self.assertIn("Missing Debian packages: liblapacke-dev\n", result.stderr)
        self.assertEqual(self.log, "")
        self.assertEqual(list(self.mock.rglob("*.o")), [])

    def test_later_goals_see_what_deps_installed_even_in_parallel(self):
        result = self.make("-j2", "deps", "info")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r"LAPACK_CFLAGS .*openblas")
        self.assertRegex(self.log, r"install -y --no-install-recommends liblapacke-dev\n")
        self.assertNotIn("sudo", self.log)

    def test_an_ordinary_user_installs_through_sudo(self):
        self.assertEqual(self.make("deps", "info", user=1000).returncode, 0)
        self.assertRegex(self.log, r"sudo\napt-get .*install")

    def test_deps_leaves_a_complete_system_alone(self):
        (self.mock / "installed").touch()
        self.assertEqual(self.make("deps", "info", user=1000).returncode, 0)
        self.assertEqual(self.log, "")

    def test_a_failed_installation_stops_the_later_goals(self):
        result = self.make("-j2", "deps", "info", install="false")
        self.assertNotEqual(result.returncode, 0)
        self.assertNotIn("LAPACK_LIBS", result.stdout)
