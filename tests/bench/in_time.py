"""The sections that race time-accurate runs."""
import array
import math
import statistics
import tempfile
from pathlib import Path

from measure import Command, heading, race, require, row, run

Point = tuple[float, float]


def read_doubles(path: Path) -> list[float]:
    return list(array.array("d", path.read_bytes()))


def rms_gap(values: list[float], reference: list[float]) -> float:
    return math.dist(values, reference) / math.sqrt(len(reference))


def seconds_at(error: float, runs: list[Point]) -> float:
    """From a straight line through the logarithms of (error, seconds): single runs are erratic.

    No more than that of the fastest run that is as accurate, as a loose tolerance can cost time.
    """
    slope, intercept = statistics.linear_regression([math.log(point[0]) for point in runs],
                                                    [math.log(point[1]) for point in runs])
    return min([math.exp(intercept + slope * math.log(error)),
                *(seconds for reached, seconds in runs if reached <= error)])


def at_equal_errors(title: str, ours: Command, cvode: Command) -> None:
    """Both commands take a tolerance and a file for the last state."""
    heading(title, "thetacfd", "CVODE")
    runs: tuple[list[Point], list[Point]] = ([], [])
    with tempfile.TemporaryDirectory() as folder:
        dumps = [Path(folder, name) for name in ("ours", "cvode")]
        run([*cvode, 1e-11, dumps[1]])
        reference = read_doubles(dumps[1])
        for tolerance in (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5):
            results = race([[*ours, tolerance, dumps[0]], [*cvode, tolerance / 10, dumps[1]]], 3)
            for points, result, dump in zip(runs, results, dumps):
                points.append((rms_gap(read_doubles(dump), reference), result["seconds"]))
    require(runs[0][-1][0] < 1e-4, f"the programs disagree: errors and seconds are {runs}")
    for error in (1e-3, 1e-4, 1e-5):
        row(f"RMS error {error:.0e}", seconds_at(error, runs[0]), seconds_at(error, runs[1]), "s")


def against_cvode(build: Path) -> None:
    at_equal_errors("Brusselator, 128x128", [build / "bench/brusselator", 128],
                    [build / "bench/cvode_brusselator", 128])


def radiation(build: Path) -> None:
    at_equal_errors("Marshak wave, 500 cells", [build / "bench/stiff", "marshak"],
                    [build / "bench/cvode_stiff", "marshak"])


def kinetics(build: Path) -> None:
    """The largest relative error of any component at the end, and the evaluations."""
    print("\n| problem | tolerance | thetacfd: error | evaluations | CVODE: error | evaluations |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder, "state")
        for model in ("orego", "hires", "vdpol", "rober"):
            run([build / "bench/cvode_stiff", model, 1e-13, dump])
            reference = read_doubles(dump)
            for tolerance in (1e-3, 1e-4, 1e-6, 1e-8):
                line = f"| {model} | {tolerance:.0e} |"
                for program in ("stiff", "cvode_stiff"):
                    result = run([build / "bench" / program, model, tolerance, dump])
                    error = max(abs(a / b - 1) for a, b in zip(read_doubles(dump), reference))
                    line += f" {error:.1e} | {result['evaluations']} |"
                print(line, flush=True)


def waves(build: Path) -> None:
    heading("gas dynamics, 400 cells", "`scheme=explicit`", "default")
    for case in ("sod", "strong", "sedov", "noh", "wave"):
        for kind in ("callbacks", "routine"):
            command = [build / "bench/waves", case, kind]
            explicit, default = race([[*command, "scheme=explicit"], command], 3)
            require(abs(default["kinetic_energy"] / explicit["kinetic_energy"] - 1) < 0.01,
                    f"the schemes disagree: {explicit}, {default}")
            row(f"{case}, {kind}", explicit["seconds"], default["seconds"], "s")


def thermal(build: Path) -> None:
    """The bubble is 2 K warm. The error in space is 1.7e-3 K on the square cells."""
    heading("rising thermal", "port", "own loop")
    with tempfile.TemporaryDirectory() as folder:
        dumps = [Path(folder, kind) for kind in ("implicit", "explicit")]
        for name, cells in (("aspect 20, 40x400", (40, 400)), ("square, 160x80", (160, 80))):
            port, own = race([[build / f"bin/thermal_{dump.name}", *cells, 300, dump]
                              for dump in dumps], 2)
            gap = rms_gap(*map(read_doubles, dumps))
            require(gap < 2e-3, f"the temperatures differ by {gap} K")
            row(f"{name}; RMS difference {gap:.1e} K", port["seconds"], own["seconds"], "s")
