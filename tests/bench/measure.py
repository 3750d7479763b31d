"""Runs benchmark programs, and prints their comparisons."""
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

Command = Sequence[object]
Result = dict[str, Any]


def run(command: Command, expected: int = 0, /, **environment: str) -> Result:
    """What a program prints, as JSON or as lines of name and number, and its `peak` memory."""
    words = [str(word) for word in command]
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != expected:
        sys.exit(f"{' '.join(words)} failed with status {process.returncode}")
    if output.startswith(b"{"):
        result: Result = json.loads(output)
    else:
        pairs = map(str.split, output.decode().splitlines())
        result = {name: float(value) for name, value in pairs}
    return result | {"peak": 1024 * usage.ru_maxrss}


def race(commands: Sequence[Command], rounds: int, key: str = "seconds",
         **environment: str) -> list[Result]:
    """Runs the commands in turn, so that noise meets them alike, and keeps each one's best run."""
    runs = [[run(command, **environment) for command in commands] for _ in range(rounds)]
    return [min(results, key=lambda result: float(result[key])) for results in zip(*runs)]


def require(condition: bool, failure: str) -> None:
    if not condition:
        sys.exit(failure)


def heading(title: str, first: str, second: str) -> None:
    print(f"\n| {title} | {first} | {second} | ratio |\n|---|---|---|---|", flush=True)


def row(name: str, first: float, second: float, unit: str) -> None:
    print(f"| {name} | {first:.3g} {unit} | {second:.3g} {unit} | {second / first:.3g} |",
          flush=True)
