"""The Fortran module declares exactly what the C headers declare.

Both are reduced to one form: "double" for a value, "double*" for the address of numbers, and
"pointer" for an address that Fortran keeps in a c_ptr.
"""
import re
import unittest
from pathlib import Path

HEADER = Path("include/thetacfd.h").read_text() + Path("include/thetacfd_mpi.h").read_text()
MODULE = Path("include/thetacfd.f90").read_text()

C_ONLY = {"theta_mesh_distribute", "theta_mesh_distribute_boxes"}  # Fortran has no MPI_Comm
RENAMED = {"theta_box_type": "theta_box"}  # Fortran ignores case, and has THETA_BOX
# c_loc() makes the compiler ask for a target.
KEPT_ADDRESSES = {("theta_state_wrap", "first"), ("theta_linear_wrap_blocks", "first")}


def c_kind(declared, integers, member=False):
    base = re.sub(r"\bconst\b|\*", "", declared).strip()
    base = "int" if base in integers else base
    stars = declared.count("*")
    if stars == 0:
        return base
    if member:
        return "pointer"
    if stars == 2:
        return "pointer*"
    opaque = base == "void" or f"typedef struct {base} {base};" in HEADER
    return "pointer" if opaque else base + "*"


def c_declarations(header):
    text = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    found = {name: int(value) for name, value in
             re.findall(r"\b(THETA_\w+) (?:= )?(-?\d+)\b", text)}
    integers = re.findall(r"typedef enum (\w+)", text) + ["MPI_Fint"]
    for name, body in re.findall(r"typedef struct (\w+) \{(.*?)\}", text, re.S):
        found[name] = [(member, c_kind(kind + stars, integers, True), re.findall(r"\d+", sizes))
                       for kind, members in re.findall(r"((?:const )?\w+)\s+([^;]+);", body)
                       for stars, member, sizes in
                       re.findall(r"((?:\*(?:const )?)*)(\w+)((?:\[\d+\])*)", members)]
    functions = re.findall(r"^THETA_API ([\w *]+?)(\w+)\((.*?)\);", text, re.S | re.M)
    callbacks = re.findall(r"typedef (int) \(\*(\w+)\)\((.*?)\);", text, re.S)
    for result, name, arguments in functions + callbacks:
        signature = [c_kind(result, integers, True)]
        for kind, argument in re.findall(r"([\w *]+[ *])(\w+)(?:,|$)", arguments):
            whole = (name, argument) in KEPT_ADDRESSES or argument == "out"
            signature.append((argument, c_kind(kind, integers, whole)))
        if name not in C_ONLY:
            found[name] = signature
    return found


def fortran_kind(declared):
    kind = re.search(r"\((?:kind=)?(?:c_)?(\w+)\)", declared)[1]
    return "pointer" if kind == "ptr" else RENAMED.get(kind, kind)


def fortran_variables(body):
    """Yields the name, kind, attributes and bounds of each variable, in order."""
    for declared, names in re.findall(r"^ *(.*) :: (.*)$", body, re.M):
        for name, bounds in re.findall(r"(\w+)(?:\((.*?)\))?(?: = \w+)?", names):
            yield name, fortran_kind(declared), declared, bounds


def fortran_signature(result, arguments, body):
    kinds = {name: kind + ("" if re.search(r", value|procedure", declared) else "*")
             for name, kind, declared, _ in fortran_variables(body)}
    return ([fortran_kind(result) if result else "void"]
            + [(name, kinds[name]) for name in re.findall(r"\w+", arguments)])


def fortran_declarations(module):
    text = re.sub(r" *&\n *", " ", re.sub(r"!.*", "", module))
    specification, wrappers = text.split("\ncontains\n")
    found = {name: int(value) for name, value in re.findall(r"(THETA_\w+) = (-?\d+)", text)}
    for name, body in re.findall(r"type, bind\(c\) :: (\w+)\n(.*?)end type", text, re.S):
        found[RENAMED.get(name, name)] = [
            (member, kind, [str(int(last) + 1) for last in re.findall(r"\b0:(\d+)", bounds)[::-1]])
            for member, kind, _, bounds in fortran_variables(body)]
    procedure = r'(?:(\S+) function|subroutine) (\w+)\(([^)]*)\) bind\(c(?:, name="(\w+)")?\)'
    for result, name, arguments, label, body in re.findall(
            procedure + r"(.*?)\n *end ", specification, re.S):
        if not label or f"function {label}(" in wrappers:
            found[label or name] = fortran_signature(result, arguments, body)
    return found


def differences(header, module):
    c, fortran = c_declarations(header), fortran_declarations(module)
    return {name: (c.get(name), fortran.get(name)) for name in c.keys() | fortran.keys()
            if c.get(name) != fortran.get(name)}


class FortranDrift(unittest.TestCase):
    maxDiff = None

    def test_module_and_header_agree(self):
        self.assertEqual(differences(HEADER, MODULE), {})

    def test_every_function_and_constant_of_the_header_is_compared(self):
        code = re.sub(r"/\*.*?\*/", "", HEADER, flags=re.S)
        names = set(re.findall(r"\btheta_\w+(?=\()|\bTHETA_\w+", code)) - C_ONLY - {"THETA_API"}
        self.assertEqual(names - c_declarations(HEADER).keys(), set())

    def test_each_kind_of_drift_is_noticed(self):
        for name, old, new in [
            ("THETA_STALLED", "THETA_STALLED = 6", "THETA_STALLED = 60"),
            ("theta_new", "THETA_API void", "THETA_API void theta_new(void);\nTHETA_API void"),
            ("theta_solver_step", "state, double dt)", "state, double dt, int order)"),
            ("theta_solver_step", "state, double dt)", "state, float dt)"),
            ("theta_solver_step", "state, double dt)", "state, double *dt)"),
            ("theta_residual_fn", "double time, int linearising", "int linearising, double time"),
            ("theta_stats", "int64_t memory;", "int memory;"),
            ("theta_cells", "width[3]", "width[4]"),
            ("theta_join", "last[2][3]", "last[3][2]"),
            ("theta_box", "first[3], cells[3]", "cells[3], first[3]"),
        ]:
            with self.subTest(new):
                self.assertEqual(list(differences(HEADER.replace(old, new, 1), MODULE)), [name])
