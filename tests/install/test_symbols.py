"""What the built libraries export, import, link and keep in writable memory."""
import os
import re
import subprocess
import unittest
from pathlib import Path

LIB = Path(os.environ.get("BUILD", "build")) / "lib"
NAMES = [name for name in ("thetacfd", "thetacfd_mpi") if (LIB / f"lib{name}.so").exists()]

ENDS_THE_PROCESS = r"_?exit|_Exit|quick_exit|(__cxa_)?atexit|abort|__assert\w*|v?errx?|MPI_Abort"
SIGNALS = r"\w*signal|sig[a-z]+|pthread_(sigmask|kill)|raise|kill|alarm|\w*longjmp\w*"
PRINTS = r"(__)?v?printf(_chk)?|puts|putchar|perror|stdout|stderr"
CHANGES_THE_HOST = (r"setlocale|setenv|putenv|s?rand|strtok|umask|chdir|fork|system"
                    r"|omp_set_(num_threads|dynamic|nested|schedule)|openblas_set_num_threads"
                    r"|MPI_Init(_thread)?|MPI_Finalize")
SYSTEM_LIBRARIES = r"lib(c|m|mvec|pthread|lapacke|openblas|gomp|omp)\.so.*|ld-linux.*"


def output(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def symbols(path, which):
    table = "--dynamic" if path.suffix == ".so" else "--extern-only"
    rows = (line.split() for line in output("nm", "--portability", table, which, path).splitlines())
    return {row[0].split("@")[0] for row in rows if len(row) > 1 and row[1] != "A"}


def files(name):
    return LIB / f"lib{name}.so", LIB / f"lib{name}.a"


def declared(name):
    header = Path(f"include/{name}.h").read_text()
    return set(re.findall(r"^THETA_API\b[^;(]*?(\w+)\(", header, re.MULTILINE))


@unittest.skipIf(os.environ.get("INSTRUMENT"), "instrumentation brings symbols of its own")
class Symbols(unittest.TestCase):
    def test_the_exports_are_the_headers_functions_and_the_mpi_hooks(self):
        self.assertIn("thetacfd", NAMES)
        for name in NAMES:
            for path in files(name):
                exported = symbols(path, "--defined-only")
                public = {symbol for symbol in exported if not symbol.startswith("theta_private_")}
                self.assertEqual(public, declared(name), path)
                self.assertEqual([s for s in exported if not s.startswith("theta_")], [], path)

    def test_the_interface_stays_small(self):
        self.assertLessEqual(len(declared("thetacfd")), 70)

    def test_no_import_exits_signals_prints_or_changes_the_host(self):
        forbidden = re.compile("|".join([ENDS_THE_PROCESS, SIGNALS, PRINTS, CHANGES_THE_HOST]))
        self.assertIn("free", symbols(LIB / "libthetacfd.so", "--undefined-only"))
        for name in NAMES:
            for path in files(name):
                imported = symbols(path, "--undefined-only")
                self.assertEqual(sorted(filter(forbidden.fullmatch, imported)), [], path)

    def test_the_serial_library_links_only_libc_lapacke_openblas_and_openmp(self):
        dynamic = output("objdump", "--private-headers", LIB / "libthetacfd.so")
        needed = re.findall(r"NEEDED\s+(\S+)", dynamic)
        self.assertTrue(needed)
        self.assertEqual([name for name in needed if not re.fullmatch(SYSTEM_LIBRARIES, name)], [])

    def test_every_import_resolves(self):
        for name in NAMES:
            self.assertNotRegex(output("ldd", "-r", files(name)[0]), "undefined symbol|not found")

    def test_the_soname_carries_the_major_version(self):
        major = re.search(r"THETA_VERSION_MAJOR (\d+)", Path("include/thetacfd.h").read_text())[1]
        for name in NAMES:
            dynamic = output("objdump", "--private-headers", files(name)[0])
            self.assertRegex(dynamic, rf"SONAME\s+lib{name}\.so\.{major}\n")

    def test_no_variable_is_shared_between_threads(self):
        for name in NAMES:
            table = output("objdump", "--syms", files(name)[1])
            writable = re.findall(r" O \.(?:bss|data|data\.rel|data\.rel\.local)\s.* (\S+)", table)
            self.assertEqual(writable, [], name)
