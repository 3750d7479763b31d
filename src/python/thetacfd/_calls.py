"""Carries exceptions, and Ctrl-C, from callbacks across the C library to its caller."""
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any

import numpy as np

from ._header import CONTINUE, RETRY, STOP
from ._library import Error

# Those whose Python handlers commonly raise: Ctrl-C, time limits, and a scheduler's notices.
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM, signal.SIGHUP, signal.SIGUSR1,
           signal.SIGUSR2)


class Retry(Exception):
    """Raise it in a callback to refuse a state: the library tries a smaller step."""


class Calls:
    """Keeps the first exception of a group of callbacks, which all say stop from then on."""

    def __init__(self) -> None:
        self.exception: BaseException | None = None

    def callback(self, kind: Any, function: Callable[..., int | None],
                 may_retry: bool = True) -> Any:
        """`function` as a C function of that `kind`, which lives as long as the result."""
        return kind(partial(self.enter, function, Retry if may_retry else ()))

    def enter(self, function: Callable[..., int | None], retry: Any, *arguments: object) -> int:
        try:
            return STOP if self.exception is not None else function(*arguments) or CONTINUE
        except retry:
            return RETRY
        except BaseException as exception:
            if self.exception is None:
                self.exception = exception
            return STOP

    def run(self, function: Callable[..., None], *arguments: object) -> None:
        """Calls a function of the library, and raises what its callbacks raised."""
        # Trial states may overflow. The library copes, or else says where.
        quiet: Any = {kind: "ignore" for kind, action in np.geterr().items() if action == "warn"}
        try:
            with signals_relayed(), np.errstate(**quiet):
                function(*arguments)
        except Error:
            if self.exception is None:
                raise
        finally:
            exception, self.exception = self.exception, None
        if exception is not None:
            raise exception


def relay(handler: Callable[..., object], number: int, frame: FrameType | None) -> None:
    """A signal that comes while C runs is handled on the way into a callback, before its `try`.

    ctypes would drop an exception from there, and give C an undefined result.
    """
    try:
        handler(number, frame)
    except BaseException as exception:
        while frame is not None and frame.f_code is relay.__code__:
            frame = frame.f_back
        if frame is None or frame.f_code is not Calls.enter.__code__:
            raise
        frame.f_locals["self"].exception = exception


@contextmanager
def signals_relayed() -> Iterator[None]:
    replaced: list[tuple[int, Any, object]] = []
    try:
        for number in SIGNALS if threading.current_thread() is threading.main_thread() else ():
            handler = signal.getsignal(number)
            if callable(handler) and getattr(handler, "func", None) is not relay:
                relayed = partial(relay, handler)
                replaced.append((number, handler, relayed))
                signal.signal(number, relayed)
        yield
    finally:
        for which, before, ours in replaced:
            if signal.getsignal(which) is ours:
                signal.signal(which, before)
