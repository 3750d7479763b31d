"""Checks what the user passes or returns, and brings it into the form that C takes."""
import ctypes
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def real_array(values: object, what: str) -> NDArray[Any]:
    if values is None:
        raise TypeError(f"{what} is None; it must be real numbers")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{what} is no regular array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} has the dtype {array.dtype}; it must be real numbers")
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise ValueError(f"{what} has masked values")
    return array


def shaped(values: object, shape: Shape, what: str) -> NDArray[Any]:
    array = real_array(values, what)
    if array.shape != shape:
        raise ValueError(f"{what} has the shape {array.shape}; it must be {shape}")
    return array


def store(out: Array, values: object, what: str) -> None:
    """Copies a callback's result to `out`, whose first axis counts the components.

    The result is an array of that shape, or a list or tuple of one entry for each component. Only a
    number is broadcast, since an array that fits by chance would give a wrong answer.
    """
    if isinstance(values, (list, tuple)) and len(values) == len(out):
        for c, entry in enumerate(values):
            store_one(out[c], entry, f"entry {c} of {what}")
    elif len(out) == 1 and np.ndim(real_array(values, what)) < out.ndim:
        store_one(out[0], values, what)
    elif isinstance(values, (list, tuple)):
        raise ValueError(f"{what} has {len(values)} entries; it must have {len(out)}")
    else:
        out[...] = precise(shaped(values, out.shape, what), what)


def store_one(out: Array, values: object, what: str) -> None:
    array = real_array(values, what)
    out[...] = precise(shaped(array, out.shape, what) if array.ndim else array, what)


def precise(array: NDArray[Any], what: str) -> NDArray[Any]:
    if array.dtype.kind == "f" and array.itemsize < 8:
        raise TypeError(f"{what} has the dtype {array.dtype}; its differences need float64")
    return array


def whole(value: Any, what: str, least: int = 0) -> int:
    """ctypes would cut a number that is too large for an int without a word."""
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{what} is {value!r}; it must be a whole number")
    if not least <= int(value) < 2**31:
        raise ValueError(f"{what} is {value}; it must be from {least} to {2**31 - 1}")
    return int(value)


def number(value: object, what: str) -> float:
    return float(shaped(value, (), what))


def choice(name: object, choices: Mapping[str, int], what: str) -> int:
    if not isinstance(name, str) or name not in choices:
        raise ValueError(f"{what} is {name!r}; it must be one of {', '.join(map(repr, choices))}")
    return choices[name]


def c_array(kind: Any, values: Iterable[object]) -> Any:
    listed = list(values)
    return (kind * len(listed))(*listed)


def addresses(arrays: Iterable[Array]) -> Any:
    """The caller keeps the arrays alive."""
    return c_array(ctypes.c_void_p, (array.ctypes.data for array in arrays))
