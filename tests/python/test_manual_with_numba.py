"""The programs of docs/python.md print what the page says, and it names all that is public."""
import contextlib
import inspect
import io
import re
import unittest
from pathlib import Path

import thetacfd

PAGE = Path("docs/python.md").read_text(encoding="utf-8")


class Manual(unittest.TestCase):
    def test_each_program_prints_the_block_that_follows_it(self):
        programs = re.findall(r"```python\n(.*?)```.*?```text\n(.*?)```", PAGE, re.S)
        self.assertEqual(len(programs), PAGE.count("```python"))
        names = {}
        for program, output in programs:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(program, names)
            self.assertEqual(printed.getvalue(), output)

    def test_it_names_each_argument_and_member(self):
        quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PAGE))))
        for kind in (thetacfd.Solver, thetacfd.FiniteVolume, thetacfd.Component):
            names = {*inspect.signature(kind).parameters, *dir(kind)}
            self.assertEqual({name for name in names if name[0] != "_"} - quoted, set())
