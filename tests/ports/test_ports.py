"""Builds the library for other MPIs, tools and processors, and runs the examples on each."""
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from example_programs import BUILD, number_after

ROOT = Path.cwd()
SPECTRAL_TORQUE = 3.473427
QUICKLY = "CFLAGS=-O0 KERNEL_FLAGS='-O1 -DBLOCK_GENERIC' EXAMPLE_CFLAGS="
MPICH_RUN = "mpiexec.mpich -launcher fork -np 2"


class Port(unittest.TestCase):
    """A directory of its own, and none of the outer make's settings but WERROR."""

    def setUp(self):
        self.home = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.build = self.home / "build"

    def shell(self, command, succeeds=True):
        environment = {"PATH": os.environ["PATH"], "HOME": os.environ.get("HOME", "/"),
                       "WERROR": os.environ.get("WERROR", ""), "MPIEXEC_TIMEOUT": "300",
                       "UCX_TLS": "self,sm", "PKG_CONFIG_PATH": f"{self.home}/lib/pkgconfig"}
        result = subprocess.run(command, shell=True, cwd=self.home, env=environment,
                                capture_output=True, text=True)
        self.assertEqual(result.returncode == 0, succeeds,
                         f"{command}\n{result.stdout}{result.stderr}")
        return result.stdout if succeeds else result.stderr

    def make(self, arguments, succeeds=True):
        return self.shell(f"make -C {ROOT} -j{os.cpu_count()} BUILD={self.build} {arguments}",
                          succeeds)

    def start_from_the_default_build(self):
        for part in ("obj/lib", "obj/src", "lib"):
            shutil.copytree(BUILD / part, self.build / part, symlinks=True)
        for file in filter(Path.is_file, (BUILD / "obj").iterdir()):
            shutil.copy2(file, self.build / "obj")

    def needed_by(self, path):
        return " ".join(re.findall(r"NEEDED\s+(\S+)", self.shell(f"objdump -p {path}")))

    def assert_solves_the_sphere_flow(self, command):
        result = json.loads(self.shell(f"{command} --json"))
        self.assertTrue(result["converged"])
        self.assertAlmostEqual(result["torque_inner"] / SPECTRAL_TORQUE, 1, delta=0.002)


class Settings(Port):
    def test_mpich_installs_after_a_default_build_and_serves_c_and_cxx(self):
        self.start_from_the_default_build()
        self.make(f"install PREFIX={self.home} MPICC=mpicc.mpich")
        self.assertRegex(self.needed_by("lib/libthetacfd_mpi.so"), r"libmpich\.")
        flags = "$(pkg-config --cflags --libs thetacfd_mpi)"
        self.shell(f"cc -DSPHERE_MPI share/doc/thetacfd/examples/sphere_flow/*.c {flags}")
        self.assert_solves_the_sphere_flow(f"{MPICH_RUN} ./a.out")
        self.shell(f"g++ {ROOT}/tests/install/ranks.cpp {flags}")
        self.assertEqual(self.shell(f"{MPICH_RUN} ./a.out"), "5\n5\n")
        self.make(f"MPICC=mpicc.mpich {self.build}/tests/mpi/test_equality")
        self.assertIn("passed", self.shell(f"{MPICH_RUN} build/tests/mpi/test_equality"))

    def test_the_libraries_of_one_mpi_with_the_header_of_another_are_refused(self):
        self.start_from_the_default_build()
        for settings in ("MPI_LIBS=-lmpich",
                         "MPI_CFLAGS=\"$(pkg-config --cflags mpich)\""):
            self.assertIn("not those of one MPI", self.make(f"library {settings}", succeeds=False))

    def test_link_settings_relink_and_reach_the_package_file(self):
        self.start_from_the_default_build()
        self.make("library LAPACK_LIBS='-llapacke -llapack -lblas'")
        self.assertNotIn("openblas", self.needed_by("build/lib/libthetacfd.so"))
        self.assertNotIn("openblas", (self.build / "lib/pkgconfig/thetacfd.pc").read_text())
        self.assertIn("LINK", self.make("library"))
        self.assertIn("openblas", self.needed_by("build/lib/libthetacfd.so"))
        self.assertNotRegex(self.make("library"), "CC|LINK")
        self.make("library LDFLAGS=-Wl,-rpath,/opt/elsewhere")
        self.assertIn("/opt/elsewhere", self.shell("objdump -p build/lib/libthetacfd.so"))

    def test_each_compile_setting_recompiles(self):
        target = f"{self.build}/obj/lib/base/isa.o"
        for setting in ("CC=gcc", "CFLAGS=-O1", "CPPFLAGS=\"-DNAME='a b'\"", "OPENMP=0",
                        "LAPACK_CFLAGS=-I/opt"):
            self.make(target)
            self.assertIn("CC", self.make(f"{target} {setting}"), setting)
            self.assertNotIn("CC", self.make(f"{target} {setting}"), setting)

    def test_fast_math_is_refused_with_the_makefile_and_without(self):
        for setting in ("CFLAGS=-Ofast", "LDFLAGS=-ffast-math", "CC='cc -ffinite-math-only'"):
            self.assertIn("NaN", self.make(setting, succeeds=False))
        self.assertIn("NaN", self.shell(f"cc -ffast-math -I{ROOT}/lib -c {ROOT}/lib/base/isa.c",
                                        succeeds=False))


class Systems(Port):
    def test_a_cluster_has_only_mpicc_and_neither_openmp_nor_pkg_config(self):
        self.make(f"{QUICKLY} CC=mpicc.mpich OPENMP=0 PKG_CONFIG=absent"
                  " LAPACK_LIBS='-llapacke -lopenblas'"
                  f" library {self.build}/bin/sphere_flow_mpi")
        self.assertNotRegex(self.needed_by("build/lib/libthetacfd.so"), "omp|mpi")
        self.assert_solves_the_sphere_flow(f"{MPICH_RUN} build/bin/sphere_flow_mpi --threads 2")

    def test_the_examples_run_on_aarch64(self):
        root = BUILD / "arm64"
        self.shell(f"sh {ROOT}/tests/ports/arm64_root.sh {root}")
        compiler = self.home / "cross-cc"  # one that knows where its system's libraries are
        compiler.write_text(f'#!/bin/sh\nexec aarch64-linux-gnu-gcc "$@" -isystem {root}/include'
                            f" -L{root}/lib -Wl,-rpath-link,{root}/lib\n")
        compiler.chmod(0o755)
        programs = ("heat", "linear", "shock_tube", "cavity", "sphere_flow")
        self.make(f"CC={compiler} library " + " ".join(f"{self.build}/bin/{p}" for p in programs))
        qemu = (f"timeout 300 qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu"
                f" -E LD_LIBRARY_PATH={root}/lib:/usr/aarch64-linux-gnu/lib build/bin")
        self.assertAlmostEqual(number_after("t = 1:", self.shell(f"{qemu}/heat")),
                               math.exp(-2 * math.pi**2 * 0.05), delta=1e-3)
        self.assertLess(number_after("largest defect", self.shell(f"{qemu}/linear")), 1e-7)
        self.assertAlmostEqual(number_after("star pressure", self.shell(f"{qemu}/shock_tube")),
                               0.30313, delta=1e-3)
        self.assertAlmostEqual(number_after("v_min", self.shell(f"{qemu}/cavity")),
                               -0.52708, delta=5e-3)
        self.assert_solves_the_sphere_flow(f"{qemu}/sphere_flow --threads 2")
        # A wrong Jacobian can still reach the right answer, but not by the same steps.
        there, here = (json.loads(self.shell(f"{place}/sphere_flow --cells 8x12 --json"))
                       for place in (qemu, BUILD / "bin"))
        self.assertAlmostEqual(there["steps"], here["steps"], delta=1)

    def test_the_commands_for_macos_hold_nothing_of_gnu_ld(self):
        commands = self.make("-n all install TARGET=arm64-apple-darwin23 MPI_LIBS=")
        self.assertIn("-install_name @rpath/libthetacfd.1.dylib", commands)
        self.assertNotRegex(commands, r"objcopy|soname|version-script|as-needed|ORIGIN|\.so\b")
