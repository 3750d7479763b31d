"""Runs the library and its peers side by side, checks that they agree, and prints the tables.

    run.py BUILD [SECTION...]
"""
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from against_scipy import against_scipy, python_callbacks
from in_time import against_cvode, kinetics, radiation, thermal, waves
from measure import Command, Result, heading, race, require, row, run


def sphere(build: Path, cells: str, *flags: object) -> Command:
    return [build / "bin/sphere_flow", "--json", "--cells", cells, *flags]


def petsc(build: Path, cells: str, *flags: object) -> Command:
    radial, polar = cells.split("x")
    return [build / "bench/petsc_sphere", "-nr", radial, "-nt", polar, *flags]


def require_same_flow(results: list[Result], tolerance: float) -> None:
    for result in results:
        gap = abs(result["torque_inner"] / results[0]["torque_inner"] - 1)
        require(result["converged"] and result["ur_equator"] > 0 and gap < tolerance,
                f"the programs disagree: {results}")


def against_petsc(build: Path) -> None:
    heading("sphere flow", "thetacfd", "PETSc")
    hot = ("--temperature", 1e5)
    cases = [("30x50", (), 15), ("120x200", (), 5), ("240x400", (), 3), ("30x50", hot, 15)]
    for cells, flags, rounds in cases:
        # At a low Mach number the peer may use whichever of its two fluxes is faster.
        variants = [("-T0", 1e5, "-low_mach", *more) for more in ((), ("-uniform_mach",))]
        for name, ours, theirs in (("from rest", (), ("-sequence", 0)),
                                   ("sequenced", ("--sequence",), ())):
            peers = [petsc(build, cells, *theirs, *more) for more in (variants if flags else [()])]
            default = sphere(build, cells, *flags, *ours)
            results = race([[*default, "--set", "stability=off"], default, *peers], rounds)
            require_same_flow(results, 1e-4)
            for result, check in zip(results, (", `stability=off`", "")):
                row(f"{cells}{', T0 = 1e5' if flags else ''}, {name}{check}", result["seconds"],
                    min(peer["seconds"] for peer in results[2:]), "s")
    key = "residual_ns_per_cell"
    for cells in ("30x50", "120x200"):
        callbacks, inlined = race([[build / "bench/sphere_residual", *cells.split("x")],
                                   petsc(build, cells, "-bench")], 7, key)
        row(f"{cells}, one residual, a cell", callbacks[key], inlined[key], "ns")


def best_of_each(command: Command, rounds: int) -> Result:
    runs = [run(command) for _ in range(rounds)]
    return {key: (max if "bandwidth" in key else min)(result[key] for result in runs)
            for key in runs[0]}


def kernels(build: Path) -> None:
    heading("5x5 blocks, a cell", "thetacfd", "peer")
    cell = best_of_each([build / "bench/kernels", 128, 8], 3)
    row("factor and solve, in cache; LAPACKE", cell["cell"], cell["cell_lapacke"], "ns")
    for nx, ny, rounds in ((30, 50, 3), (1024, 1024, 1)):
        ours = best_of_each([build / "bench/kernels", nx, ny], rounds)
        peer = best_of_each([build / "bench/petsc_ilu", nx, ny], rounds)
        for axis in "xy":
            row(f"{axis} lines, factor and solve, {nx}x{ny}; dgbsv", ours[f"line_{axis}"],
                ours[f"line_{axis}_lapacke"], "ns")
        for kind, precision in (("ilu_single", "single"), ("ilu", "double")):
            for work in ("factor", "solve"):
                row(f"ILU(0) {work}, {precision}, {nx}x{ny}; BAIJ", ours[f"{kind}_{work}"],
                    peer[f"{work}_ns_per_cell"], "ns")
    heading("bandwidth at 1024x1024", "reading memory", "ILU(0) sweeps")
    for kind, precision in (("ilu_single", "single"), ("ilu", "double")):
        row(precision, ours["memory_bandwidth"], ours[f"{kind}_bandwidth"], "GB/s")


def components(build: Path) -> None:
    heading("a cell and evaluation", "8 components", "more")
    cost = best_of_each([build / "bench/components", 8, 9, 20], 3)
    for count in ("9", "20"):
        row(f"{count} components", cost["8"], cost[count], "ns")


def line_solves(build: Path) -> None:
    heading("5x5 line solves with new blocks, a cell", "`theta_linear`", "scalar elimination")
    cost = best_of_each([build / "bench/line_solves", 22], 3)
    for kind in ("wrapped", "copied"):
        row(f"{kind} blocks", cost[f"{kind}_ns"], cost["scalar_ns"], "ns")


def against_ourselves(build: Path) -> None:
    heading("sphere flow", "this", "that")
    default, explicit = race([sphere(build, "30x50"),
                              sphere(build, "30x50", "--scheme", "explicit")], 3)
    require_same_flow([default, explicit], 1e-5)
    row("30x50: the default; explicit", default["seconds"], explicit["seconds"], "s")
    hot, cool = race([sphere(build, "120x200", "--temperature", 1e5), sphere(build, "120x200")], 5)
    row("120x200: T0 = 10; T0 = 1e5", cool["seconds"], hot["seconds"], "s")
    large, small = race([sphere(build, "480x800"), sphere(build, "120x200")], 3)
    row("a cell: 120x200; 480x800", 1e6 * small["seconds"] / (120 * 200),
        1e6 * large["seconds"] / (480 * 800), "us")
    implicit, marching = race([[build / f"bin/staggered_{kind}"]
                               for kind in ("implicit", "explicit")], 5)
    row("staggered code: implicit; explicit", implicit["seconds"], marching["seconds"], "s")


def in_parallel(build: Path) -> None:
    heading("sphere flow, 240x400", "two", "one")
    results = race([sphere(build, "240x400", "--threads", count) for count in (2, 1)], 9,
                   OMP_PROC_BIND="true")
    require(results[0]["torque_inner"] == results[1]["torque_inner"], "threads change the result")
    row("threads", results[0]["seconds"], results[1]["seconds"], "s")
    program = build / "bin/sphere_flow_mpi"
    if program.exists() and "MPIRUN" in os.environ:
        results = race([[*shlex.split(os.environ["MPIRUN"]), "-np", count, program, "--json",
                         "--cells", "240x400"] for count in (2, 1)], 9)
        require_same_flow(results, 1e-5)
        row("ranks", results[0]["seconds"], results[1]["seconds"], "s")


def memory(build: Path) -> None:
    print("\n| sphere flow, 480x800 | peak memory of the process, a cell |\n|---|---|")
    for scheme in ("auto", "afm", "semi-explicit", "explicit"):
        flags = () if scheme == "auto" else ("--max-steps", 10)
        # A weaker scheme borrows multigrid for its last checks, so stop it before them.
        result = run(sphere(build, "480x800", "--scheme", scheme, *flags), 1 if flags else 0)
        print(f"| {scheme} | {result['peak'] / (480 * 800):.0f} bytes |", flush=True)


def cube(build: Path) -> None:
    print("\n| lid-driven cube, 100x100x100 | time | steps | Krylov iterations | memory a cell |")
    print("|---|---|---|---|---|")
    for threads in (1, 2):
        result = run([build / "bench/cube", 100, f"threads={threads}"], OMP_PROC_BIND="true")
        print(f"| threads = {threads} | {result['seconds']:.3g} s | {result['steps']} | "
              f"{result['linear_iterations']} | {result['peak'] / 1e6:.0f} bytes |", flush=True)


SECTIONS: list[Callable[[Path], None]] = [
    against_petsc, against_cvode, radiation, kinetics, waves, thermal, against_scipy,
    python_callbacks, kernels, components, line_solves, against_ourselves, in_parallel, memory,
    cube]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(f"{__doc__}\nsections: {', '.join(section.__name__ for section in SECTIONS)}")
    for section in SECTIONS:
        if len(sys.argv) == 2 or section.__name__ in sys.argv[2:]:
            section(Path(sys.argv[1]))


if __name__ == "__main__":
    main()
