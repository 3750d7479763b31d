"""Runs the example programs that make has built."""
import os
import re
import subprocess
from pathlib import Path

BUILD = Path(os.environ.get("BUILD", "build")).resolve()


def run(program, *arguments, status=0, **settings):
    """Runs a program of the build, or one at an absolute path, and checks its exit status."""
    command = [str(BUILD / "bin" / program), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=900, **settings)
    if result.returncode != status:
        raise AssertionError(f"{' '.join(command)} gave status {result.returncode}, not {status}:\n"
                             f"{result.stdout}{result.stderr}")
    return result


def number_after(label, text):
    match = re.search(re.escape(label) + r" +([-+]?\d[-+.\deE]*)", text)
    if not match:
        raise AssertionError(f"no number follows '{label}' in:\n{text}")
    return float(match[1])
