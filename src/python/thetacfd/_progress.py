"""A line that shows how a solve is getting on."""
import sys
import time
from typing import TextIO

from ._header import Stats

# Seconds between lines on a terminal, where each overwrites the last, and in a log. Less floods
# them; more looks like a hang.
TERMINAL_INTERVAL, LOG_INTERVAL = 0.2, 2.0


class Progress:
    """Shows the first step, the last, and one at each interval."""

    def __init__(self, stream: bool | TextIO, steady: bool) -> None:
        self.stream = stream if hasattr(stream, "write") and not isinstance(stream, bool) else (
            sys.stderr)
        self.steady, self.terminal = steady, self.stream.isatty()
        self.start = self.due = time.monotonic()
        self.width = 0

    def show(self, stats: Stats) -> None:
        if time.monotonic() >= self.due:
            self.write(stats, "" if self.terminal else "\n")
            self.due = time.monotonic() + (TERMINAL_INTERVAL if self.terminal else LOG_INTERVAL)

    def end(self, stats: Stats) -> None:
        self.write(stats, "\n")

    def write(self, stats: Stats, ending: str) -> None:
        reached = (f"residual {stats.residual:.2e}" if self.steady
                   else f"t = {stats.time:.6g}, dt = {stats.dt:.3g}")
        line = (f"step {stats.steps}: {reached}, CFL {stats.courant:.3g}, "
                f"{stats.residual_evaluations} evaluations, {time.monotonic() - self.start:.1f} s")
        self.stream.write(("\r" + line.ljust(self.width) if self.terminal else line) + ending)
        self.stream.flush()
        self.width = len(line)
