"""The bindings say what include/thetacfd.h says."""
import ctypes
import re
import unittest
from pathlib import Path
from typing import get_args

import thetacfd
from thetacfd import _batches, _header, _library, _mesh, _operator

HEADER = re.sub(r"/\*.*?\*/", "", Path("include/thetacfd.h").read_text(), flags=re.S)
SCALARS = {"int": ctypes.c_int, "double": ctypes.c_double, "int64_t": ctypes.c_int64,
           "size_t": ctypes.c_size_t, "void": None, "theta_status": _header.Status,
           **dict.fromkeys(re.findall(r"typedef enum (theta_(?!status)\w+)", HEADER), ctypes.c_int)}
CALLBACKS = {name: (result, arguments) for result, name, arguments
             in re.findall(r"typedef (\w+) \(\*(\w+)\)\((.*?)\);", HEADER, re.S)}
FUNCTIONS = {name: (result, arguments) for result, name, arguments
             in re.findall(r"^THETA_API ([\w *]+?)theta_(\w+)\((.*?)\);", HEADER, re.S | re.M)}

# A new function must be bound, or be named here.
UNBOUND = {
    # NumPy's arrays, or another function, serve in their place.
    "mesh_box", "mesh_cell", "state_create", "state_wrap", "state_at", "state_at_box",
    "operator_set_reconstruction", "solver_set_number", "solver_save", "solver_load",
    # Left to C and Fortran.
    "operator_set_jacobians", "operator_set_blocks", "linear_create", "linear_set_blocks",
    "linear_wrap_blocks", "linear_solve", "linear_destroy"}


def c_type(declaration):
    """The ctypes class of a declaration such as `const double *normal[3]`."""
    base = re.sub(r"\bconst\b", "", declaration).replace("*", " ").split()[0]
    if "*" in declaration or base in CALLBACKS:
        kind = ctypes.c_char_p if re.match(r"\s*const char \*", declaration) else ctypes.c_void_p
    else:
        kind = SCALARS[base]
    for length in reversed(re.findall(r"\[(\d+)\]", declaration)):
        kind *= int(length)
    return kind


def signature(result, arguments):
    return c_type(result), *(c_type(one) for one in arguments.split(",") if one != "void")


def members(body):
    for declaration in body.split(";")[:-1]:
        first, *others = declaration.split(",")
        base = re.match(r"\s*(const )?\w+", first)[0]
        for one in (first, *(f"{base} {other}" for other in others)):
            yield re.search(r"(\w+)(\[\d+\])*\s*$", one)[1], c_type(one)


def enumeration(member, prefix=""):
    """The enum that has THETA_`member`, by lower-case names."""
    body = re.search(rf"enum[\w ]*\{{([^}}]*\bTHETA_{member}\b[^}}]*)\}}", HEADER)[1]
    return {name.lower(): int(value)
            for name, value in re.findall(rf"THETA_{prefix}(\w+) = (-?\d+)", body)}


class Header(unittest.TestCase):
    maxDiff = None

    def test_each_function_is_bound_with_its_signature_or_is_left_out_on_purpose(self):
        self.assertEqual(len(FUNCTIONS), len(re.findall(r"^THETA_API", HEADER, re.M)))
        self.assertEqual(_header.FUNCTIONS, {name: signature(*FUNCTIONS[name])
                                             for name in FUNCTIONS.keys() - UNBOUND})
        self.assertEqual(UNBOUND - FUNCTIONS.keys(), set())

    def test_the_library_has_each_bound_function(self):
        self.assertEqual([name for name in _header.FUNCTIONS if not hasattr(_library.theta, name)],
                         [])

    def test_each_struct_has_the_same_members_in_the_same_order(self):
        structs = re.findall(r"typedef struct (\w+) \{(.*?)\}", HEADER, re.S)
        self.assertGreaterEqual(len(structs), 5)
        for name, body in structs:
            with self.subTest(name):
                self.assertEqual(getattr(_header, name)._fields_, list(members(body)))

    def test_batches_offer_every_member(self):
        for batch in (thetacfd.Faces, thetacfd.Cells):
            struct = batch._kind()
            offered = {*dir(batch), *vars(batch(ctypes.addressof(struct), _batches.Sizes(1, 1, 0)))}
            self.assertEqual({name for name in offered if name[0] != "_"},
                             {name for name, _ in struct._fields_})

    def test_callbacks_have_the_same_signatures(self):
        for name in CALLBACKS.keys() - {"theta_block_fn"}:
            bound = getattr(_header, name)
            self.assertEqual((bound._restype_, *bound._argtypes_), signature(*CALLBACKS[name]))

    def test_enumerations_are_whole_and_have_the_same_values(self):
        for bound, declared in (
                ({status.name.lower(): status for status in thetacfd.Status}, enumeration("OK")),
                (_header.BOUNDARIES, enumeration("SLIP")),
                (_header.GEOMETRIES, enumeration("POLAR")),
                (_header.FLAGS, enumeration("POSITIVE")),
                (_header.INPUTS, enumeration("READS_MEAN", "READS_")),
                (_header.RECONSTRUCTIONS, enumeration("LIMITED")),
                (_header.SIDES | {"no_side": _header.NO_SIDE, "all": _header.ALL},
                 enumeration("ALL")),
                ({name.replace("find", "find_stencil"): value
                  for name, value in _header.STENCILS.items()}, enumeration("STAR")),
                ({"continue": _header.CONTINUE, "retry": _header.RETRY, "stop": _header.STOP},
                 enumeration("RETRY"))):
            self.assertEqual(bound, declared)
        self.assertEqual(enumeration("AUTO")["auto"], _header.AUTO)
        for name, value in _header.SIDES.items():
            self.assertEqual(_batches.SIDE_NAMES[value], name)

    def test_the_annotations_list_the_same_choices(self):
        self.assertEqual(set(get_args(_mesh.Geometry)), set(_header.GEOMETRIES))
        self.assertEqual(set(get_args(_operator.Stencil)), set(_header.STENCILS))
        self.assertEqual(set(get_args(_operator.Reconstruction)), set(_header.RECONSTRUCTIONS))

    def test_the_version_is_that_of_the_header(self):
        self.assertEqual(thetacfd.__version__,
                         ".".join(re.findall(r"define THETA_VERSION_\w+ (\d+)", HEADER)))
