"""Loads the library, turns its statuses into exceptions, and owns its handles."""
import ctypes
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._header import FUNCTIONS, Status

FilePath = str | os.PathLike[str]


class Error(Exception):
    """A failure, with the library's message and its `status`."""
    status: Status


class ArgumentError(Error, ValueError):
    """The library refuses an argument or an option."""


class SolveError(Error, RuntimeError):
    """A solve or a check has failed. The solver's state is that of the last accepted step."""


class FileError(Error, OSError):
    """A file cannot be read or written, or is no restart file of this problem."""


class OutOfMemoryError(Error, MemoryError):
    """The library could not allocate what it needs."""


class SolverWarning(UserWarning):
    """The library's doubt about a solve or a restart."""


ERRORS = {Status.BAD_ARGUMENT: ArgumentError, Status.NO_MEMORY: OutOfMemoryError,
          Status.IO_ERROR: FileError, Status.BAD_RESTART: FileError}


def library_path() -> str:
    """The one that THETACFD_LIBRARY names, the bundled one, or that of the surrounding sources."""
    if named := os.environ.get("THETACFD_LIBRARY"):
        return named
    package = Path(__file__).resolve().parent
    for folder in (package, package / "../../../build/lib"):
        for name in ("libthetacfd.so", "libthetacfd.dylib"):
            if (folder / name).exists():
                return str(folder / name)
    raise ImportError("libthetacfd is not built: install this package with pip, or run make")


def raise_failure(status: int, *_: object) -> None:
    if status != Status.OK:
        error = ERRORS.get(Status(status), SolveError)(message())
        error.status = Status(status)
        raise error


class Library:
    """The C functions, without their prefix. Those that return a status raise in its place."""

    def __init__(self, path: str) -> None:
        try:
            self._functions = ctypes.CDLL(path)
        except OSError as error:
            raise ImportError(f"libthetacfd does not load: {error}") from None

    def __getattr__(self, name: str) -> Any:
        function: Any = getattr(self._functions, f"theta_{name}")
        result, *function.argtypes = FUNCTIONS[name]
        if result is Status:
            function.errcheck = raise_failure
        else:
            function.restype = result
        setattr(self, name, function)
        return function


theta = Library(library_path())


class Handle:
    """An object that `create(&object, *arguments)` makes. ctypes takes it as its pointer."""
    _as_parameter_: ctypes.c_void_p | None = None

    def __init__(self, create: Callable[..., None], destroy: Callable[..., None],
                 *arguments: object) -> None:
        self._destroy = destroy
        self._as_parameter_ = ctypes.c_void_p()
        self.kept: list[object] = []  # the arrays and callbacks whose addresses it holds
        create(ctypes.byref(self._as_parameter_), *arguments)

    def __del__(self) -> None:
        if self._as_parameter_:
            self._destroy(self._as_parameter_)

    def __reduce__(self) -> str:
        raise TypeError("meshes and solvers cannot be pickled or copied; see Solver.save()")


def message() -> str:
    return str(theta.message(), errors="replace")


def version() -> str:
    return str(theta.version(), "ascii")


def options_help() -> str:
    """All the options, with their defaults."""
    text = ctypes.create_string_buffer(theta.options_help(None, 0) + 1)
    theta.options_help(text, len(text))
    return text.value.decode()


def c_text(text: FilePath) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError(f"{text!r} holds a null character")
    return encoded
