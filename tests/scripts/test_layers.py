"""The layout check of `make lint` finds each kind of fault, in small trees made for it."""
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path


def function(name, callee=None):
    if callee:
        return f"int {callee}(void);\nint {name}(void) {{ return {callee}(); }}\n"
    return f"int {name}(void) {{ return 0; }}\n"


class Layers(unittest.TestCase):
    def faults(self, files, compiled=True):
        with tempfile.TemporaryDirectory() as root:
            for name, text in files.items():
                source = Path(root, name)
                source.parent.mkdir(parents=True, exist_ok=True)
                source.write_text(text)
                if compiled and source.suffix == ".c":
                    target = Path(root, "obj", name).with_suffix(".o")
                    target.parent.mkdir(parents=True, exist_ok=True)
                    compiler = shlex.split(os.environ.get("CC", "cc"))
                    subprocess.run([*compiler, "-c", source, "-o", target], check=True)
            result = subprocess.run([sys.executable, ".ci/layers.py", root, Path(root, "obj")],
                                    capture_output=True, text=True)
        self.assertEqual((result.returncode, result.stderr), (int(bool(result.stdout)), ""))
        return result.stdout

    def test_a_folder_may_use_those_before_it(self):
        self.assertEqual("", self.faults({
            "lib/base/a.c": function("a"), "lib/base/a.h": "",
            "src/base/b.c": function("b", "a"), "src/time/c.h": '#include "base/a.h"\n'}))

    def test_an_include_of_a_later_folder_is_a_fault(self):
        for name in ("time/b.h", "../time/b.h"):
            self.assertIn("src/time comes after src/steady", self.faults({
                "src/steady/a.h": f'#include "{name}"\n', "src/time/b.h": ""}))

    def test_a_symbol_of_a_later_folder_is_a_fault(self):
        self.assertIn("src/base comes after lib/base", self.faults({
            "lib/base/a.c": function("a", "b"), "src/base/b.c": function("b")}))

    def test_a_circle_of_calls_is_a_fault_whatever_its_length(self):
        for length in (2, 5):
            found = self.faults({f"src/mesh/f{k}.c": function(f"f{k}", f"f{(k + 1) % length}")
                                 for k in range(length)})
            self.assertEqual((found.count("circle"), found.count("->")), (1, length))

    def test_a_circle_of_includes_is_a_fault(self):
        self.assertIn("circle", self.faults({
            "src/mesh/a.h": '#include "b.h"\n', "src/mesh/b.h": '#include "mesh/a.h"\n'}))

    def test_a_folder_holds_twenty_files_at_most(self):
        self.assertEqual("", self.faults({f"src/io/{k}.h": "" for k in range(20)}))
        self.assertIn("holds 21 files", self.faults({f"src/io/{k}.h": "" for k in range(21)}))

    def test_nothing_escapes_the_check(self):
        self.assertIn("src/new has no place", self.faults({"src/new/a.h": ""}))
        self.assertIn("no object", self.faults({"src/io/a.c": function("a")}, compiled=False))
