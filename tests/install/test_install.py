"""Installs copies of the library, and builds the examples against them outside the checkout."""
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path.cwd()
BUILD = Path(os.environ.get("BUILD", "build")).resolve()
SPECTRAL_TORQUE = 3.473427

# What matters here is that no file is missing, so the copies skip the slow optimisations.
MAKE = f"make -j{os.cpu_count()} CFLAGS=-O0 KERNEL_FLAGS='-O1 -DBLOCK_GENERIC'"
FLAGS = "$(pkg-config --cflags --libs thetacfd)"

RANKS_PROJECT = f"""
cmake_minimum_required(VERSION 3.15)
project(ranks LANGUAGES CXX)
find_package(thetacfd REQUIRED COMPONENTS mpi)
add_executable(ranks {ROOT}/tests/install/ranks.cpp)
target_link_libraries(ranks PRIVATE thetacfd::mpi)
"""

FORTRAN_HOST = """
program host
    use, intrinsic :: iso_c_binding
    use thetacfd
    call callback()
contains
    subroutine callback()
        real(8) :: large_local(100000)
        call random_number(large_local)
        print *, sum(large_local), theta_message(), theta_version(), theta_string(c_null_ptr)
    end subroutine
end program
"""


def shell(command, directory, **variables):
    """Runs a command as a user would, with none of the outer make's settings."""
    environment = {"PATH": os.environ["PATH"], "HOME": str(directory), **variables}
    result = subprocess.run(command, shell=True, cwd=directory, env=environment,
                            capture_output=True, text=True)
    if result.returncode != 0:
        raise AssertionError(f"{command}\n{result.stdout}{result.stderr}")
    return result.stdout


def files_under(directory):
    return {str(path.relative_to(directory)) for path in directory.rglob("*") if not path.is_dir()}


class Host(unittest.TestCase):
    """A directory with a copy of the examples, and pkg-config pointed at a library."""

    @classmethod
    def setUpClass(cls):
        cls.home = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.home)
        cls.prefix = cls.home / "prefix"
        cls.source = cls.home / "source"

    @classmethod
    def install(cls, settings=""):
        shell(f"{MAKE} install PREFIX={cls.prefix} {settings}", cls.source)
        shutil.copytree(cls.prefix / "share/doc/thetacfd/examples", cls.home / "examples")

    def run_here(self, command):
        return shell(command, self.home, PKG_CONFIG_PATH=str(self.prefix / "lib/pkgconfig"))

    def build_ranks_with_cmake(self, prefix):
        (self.home / "CMakeLists.txt").write_text(RANKS_PROJECT)
        shell(f"cmake -S . -B ranks -DCMAKE_PREFIX_PATH={prefix} && cmake --build ranks", self.home)

    def assert_solves_the_sphere_flow(self, command):
        result = json.loads(self.run_here(f"{command} --json"))
        self.assertTrue(result["converged"])
        self.assertAlmostEqual(result["torque_inner"] / SPECTRAL_TORQUE, 1, delta=0.002)


class FromTarball(Host):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        shell(f"make dist BUILD={cls.home}", ROOT)
        cls.source.mkdir()
        shell("tar -xf ../thetacfd-*.tar.gz --strip-components=1", cls.source)
        cls.install()
        shell(f"{MAKE} install PREFIX=/usr DESTDIR='{cls.home}/staged root'", cls.source)
        shutil.rmtree(cls.source / "build")

    def test_the_sphere_flow_needs_only_pkg_config(self):
        self.run_here(f"cc examples/sphere_flow/*.c {FLAGS} -o shared")
        self.assertIn(f"{self.prefix}/lib/libthetacfd.so.", self.run_here("ldd shared"))
        self.assert_solves_the_sphere_flow("./shared")

    def test_a_static_program_solves_the_sphere_flow(self):
        self.run_here("cc -static examples/sphere_flow/*.c -o static"
                      " $(pkg-config --static --cflags --libs thetacfd)")
        self.assertNotIn("NEEDED", self.run_here("objdump --private-headers static"))
        self.assert_solves_the_sphere_flow("./static")

    def test_the_headers_compile_as_old_and_new_c_and_cxx(self):
        for compiler in ("cc -xc -std=c99", "cc -xc -std=c2x", "c++ -xc++ -std=c++11",
                         "c++ -xc++ -std=c++20"):
            self.run_here(f"echo '#include <thetacfd.h>' | {compiler} -Wall -Wextra -Wpedantic"
                          " -Werror -fsyntax-only $(pkg-config --cflags thetacfd) -")
            self.run_here(f"echo '#include <thetacfd_mpi.h>' | {compiler} -fsyntax-only"
                          " $(pkg-config --cflags thetacfd_mpi) -")

    def test_cmake_builds_the_cxx_example(self):
        shell(f"cmake -S examples/cmake -B cmake -DCMAKE_PREFIX_PATH={self.prefix}"
              " && cmake --build cmake", self.home)
        self.assertRegex(self.run_here("cmake/fin"), r"\d\.\d")

    def test_cmake_builds_an_mpi_host_against_a_copy_that_has_moved(self):
        shutil.copytree(self.prefix, self.home / "moved", symlinks=True)
        self.build_ranks_with_cmake(self.home / "moved")
        self.assertIn("/moved/lib/libthetacfd_mpi", self.run_here("ldd ranks/ranks"))
        self.assertEqual(self.run_here(f"{os.environ['MPIRUN']} -np 2 ranks/ranks"), "5\n5\n")

    def test_a_cxx_host_links_with_the_mpi_package_alone(self):
        self.run_here(f"g++ {ROOT}/tests/install/ranks.cpp -o cxx"
                      " $(pkg-config --cflags --libs thetacfd_mpi)")
        self.assertEqual(self.run_here(f"{os.environ['MPIRUN']} -np 2 ./cxx"), "5\n5\n")

    def test_the_manual_is_installed_with_its_pages_and_the_licence(self):
        manual = self.prefix / "share/doc/thetacfd"
        self.assertEqual(files_under(manual / "docs"), files_under(self.source / "docs"))
        self.assertIn("the thetacfd authors", (manual / "LICENSE").read_text())

    def test_the_documented_fortran_line_leaves_threads_no_static_variable_to_share(self):
        (self.home / "host.f90").write_text(FORTRAN_HOST)
        for page in ("include/thetacfd.f90", "share/doc/thetacfd/docs/porting.md"):
            text = re.sub(r"(?m)^!", "", (self.prefix / page).read_text()).replace("\\\n", "")
            self.run_here(re.search(r"gfortran .*host\.f90.*", text)[0])
            self.assertNotRegex(self.run_here("nm a.out"), r" [bd] (large_local|slen)\.", page)

    def test_the_fortran_examples_run_while_trapping_exceptions(self):
        programs = sorted((self.home / "examples").glob("*.f90"))
        self.assertTrue(programs)
        for program in programs:
            self.run_here("gfortran -fcheck=all -ffpe-trap=invalid,zero,overflow"
                          f" $(pkg-config --variable=fortran_module thetacfd) {program} {FLAGS}")
            self.assertRegex(self.run_here("./a.out"), r"\d\.\d")

    def test_the_mpi_sphere_flow_runs_on_two_ranks(self):
        self.run_here("cc -DSPHERE_MPI examples/sphere_flow/*.c -o parallel"
                      " $(pkg-config --cflags --libs thetacfd_mpi)")
        self.assert_solves_the_sphere_flow(f"{os.environ['MPIRUN']} -np 2 ./parallel")

    def test_the_version_of_the_package_is_that_of_the_header(self):
        header = (self.prefix / "include/thetacfd.h").read_text()
        version = ".".join(re.findall(r"define THETA_VERSION_\w+ (\d+)", header))
        self.assertEqual(self.run_here("pkg-config --modversion thetacfd").strip(), version)

    def test_destdir_stages_the_same_files_and_uninstall_removes_only_those(self):
        staged = self.home / "staged root/usr"
        self.assertEqual(files_under(staged), files_under(self.prefix))
        package = (staged / "lib/pkgconfig/thetacfd.pc").read_text()
        self.assertIn("prefix=/usr\n", package)
        self.assertNotRegex(package, "staged|rpath")
        (staged / "lib/libother.so").touch()
        shell(f"make uninstall PREFIX=/usr DESTDIR='{staged.parent}'", self.source)
        self.assertEqual(files_under(staged), {"lib/libother.so"})


@unittest.skipUnless((ROOT / ".git").exists(), "this is not a git checkout")
class FromClone(Host):
    def test_the_last_commit_installs_without_mpi_and_solves_the_sphere_flow(self):
        subprocess.run(["git", "clone", "--quiet", ROOT, self.source], check=True)
        self.install("MPI_LIBS=")
        shutil.rmtree(self.source)
        self.assertEqual([name for name in files_under(self.prefix) if "_mpi" in name], [])
        with self.assertRaisesRegex(AssertionError, "built without `mpi`"):
            self.build_ranks_with_cmake(self.prefix)
        self.run_here(f"cc examples/sphere_flow/*.c {FLAGS}")
        self.assert_solves_the_sphere_flow("./a.out")


class Uninstalled(Host):
    def test_the_build_directory_serves_as_a_prefix(self):
        self.prefix = BUILD
        self.run_here(f"cc {ROOT}/examples/sphere_flow/*.c {FLAGS}")
        self.assert_solves_the_sphere_flow("./a.out")
