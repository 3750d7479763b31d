"""Builds libthetacfd with the project's Makefile, and bundles it with the Python package.

There is no pyproject.toml: with one, pip would download setuptools in place of using the system's.
"""
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
BUILD = Path("build/python")  # under ROOT, whose own path may hold spaces, which make cannot take
SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"

# Settings of the Makefile that shorten the build. The environment overrides them.
QUICK = {"CFLAGS": "-O2", "FAST_ISAS": "native"}


class BuildLibrary(build_ext):
    def get_ext_filename(self, name: str) -> str:
        return os.path.join(*name.split(".")) + SUFFIX

    def build_extension(self, extension: Extension) -> None:
        make = shutil.which("gmake") or shutil.which("make")
        if make is None:
            sys.exit("thetacfd needs GNU make and a C compiler; see docs/python.md")
        jobs = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        command = [make, f"-j{jobs}", f"BUILD={BUILD}/c", "MPI_LIBS=", "shared"]
        if subprocess.call(command, cwd=ROOT, env=QUICK | os.environ) != 0:
            sys.exit("libthetacfd did not build; make says why above")
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / BUILD / "c/lib" / target.name, target)
        shutil.copy(ROOT / "LICENSE", target.parent)


def version() -> str:
    header = ROOT / "include/thetacfd.h"
    if not header.exists():
        sys.exit("src/python builds only within the whole source tree of thetacfd")
    return ".".join(re.findall(r"define THETA_VERSION_\w+ (\d+)", header.read_text()))


VERSION = version()
(ROOT / BUILD).mkdir(parents=True, exist_ok=True)
setup(
    name="thetacfd",
    version=VERSION,
    description="Implicit steady and time-accurate solvers for structured-mesh CFD",
    long_description=(ROOT / "docs/python.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="BSD-3-Clause",
    python_requires=">=3.10",
    install_requires=["numpy>=1.24"],
    extras_require={"numba": ["numba>=0.56"]},
    packages=["thetacfd"],
    package_dir={"": os.path.relpath(HERE)},
    package_data={"thetacfd": ["py.typed"]},
    ext_modules=[Extension("thetacfd.libthetacfd", [])],
    cmdclass={"build_ext": BuildLibrary},
    options={"build": {"build_base": os.path.relpath(ROOT / BUILD)}},
    zip_safe=False,
)
