#!/usr/bin/python3
"""Computes and draws Figs. 3, 4 and 5 of the paper, and tabulates what each scheme costs."""
import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "sphere_flow"))
import plot  # noqa: E402

COURANT_COLOUR, RESIDUAL_COLOUR = "tab:blue", "tab:red"
COVERED_TIME = 5
MOST_STEPS = 200_000

METHODS = {
    "explicit": ["--scheme", "explicit"],
    "explicit, per-cell steps": ["--scheme", "explicit", "--local-steps"],
    "semi-explicit": ["--scheme", "semi-explicit"],
    "operator splitting": ["--scheme", "operator-split"],
    "fully implicit (AFM)": ["--scheme", "afm"],
}
SCHEMES = ["explicit", "semi-explicit", "operator-split", "defect-correction", "adi", "afm", "lgs",
           "auto"]
SCALAR_RUNS = {
    "explicit, Courant number 1.1": "scheme=explicit step_control=courant courant=1.1",
    "explicit, per-cell steps": "scheme=explicit step_control=courant courant=1 local_steps=on",
    "semi-explicit, Courant number 10": "step_control=courant courant=10",
    "semi-explicit, Courant number $10^6$": "step_control=courant courant=1e6",
}


def output_of(program: Path, arguments: list[str], statuses: tuple[int, ...] = (0,)) -> str:
    result = subprocess.run([str(program), *arguments], capture_output=True, text=True)
    if result.returncode not in statuses:
        sys.exit(f"figures.py: {program} {' '.join(arguments)} failed:\n{result.stderr}")
    return result.stdout


def sphere_flow(build: Path, arguments: list[str], may_stall: bool = False) -> Any:
    statuses = (0, 1) if may_stall else (0,)
    return json.loads(output_of(build / "bin" / "sphere_flow", ["--json", *arguments], statuses))


def read_csv(text: str) -> Any:
    return np.genfromtxt(text.splitlines(), delimiter=",", names=True)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)
    print(f"Drew {path}\n", flush=True)


def draw_history(axes: Axes, x: plot.Array, courant: plot.Array, residual: plot.Array) -> Axes:
    """Draws the Courant number on the left axis and the residual on the right, and returns it."""
    right = axes.twinx()
    for side, values, label, colour in ((axes, courant, "Courant number", COURANT_COLOUR),
                                        (right, residual, "residual", RESIDUAL_COLOUR)):
        side.semilogy(x, values, color=colour, linewidth=0.9)
        side.set_ylabel(label, color=colour)
    axes.axhline(1, color="grey", linewidth=0.6, linestyle="dotted")
    return right


def figure_3(build: Path, out: Path) -> None:
    figure = Figure(figsize=(7, 8.5), layout="constrained")
    panels = figure.subplots(len(METHODS), sharex=True)
    print(f"| method | steps to t = {COVERED_TIME} | Courant number | residual |")
    print("|---|---|---|---|")
    for axes, (name, flags) in zip(panels, METHODS.items()):
        sphere_flow(build, [*flags, "--set", "step_control=residual", "--max-steps", "14000",
                            "--output", str(out / "history")], may_stall=True)
        rows = read_csv((out / "history" / "history.csv").read_text())
        if rows["time"][-1] < COVERED_TIME:
            sys.exit(f"figures.py: {name} ended at time {rows['time'][-1]}")
        rows = rows[rows["time"] <= COVERED_TIME]
        draw_history(axes, rows["time"], rows["courant"], rows["residual"]).set_ylim(1e-6, 2)
        axes.set(title=f"{name}: {len(rows):,} steps", ylim=(1e-2, 1e3), xlim=(0, COVERED_TIME))
        late = rows[rows["time"] > COVERED_TIME - 1]
        print(f"| {name} | {len(rows):,} | {np.median(late['courant']):.2g} "
              f"| {np.median(late['residual']):.0e} |")
    panels[-1].set_xlabel("covered time")
    save(figure, out / "figure_3.png")


def draw_velocity(axes: Axes, flow: plot.Flow) -> None:
    x, z = plot.centres(flow.x), plot.centres(flow.z)
    sine, cosine = x / np.hypot(x, z), z / np.hypot(x, z)
    radial, polar = (flow.fields[name] / flow.fields["density"]
                     for name in ("radial_momentum", "polar_momentum"))
    some = np.s_[1::3, 2::5]
    axes.quiver(x[some], z[some], (radial * sine + polar * cosine)[some],
                (radial * cosine - polar * sine)[some], scale=14, scale_units="xy", width=0.003)


def figure_4(build: Path, out: Path) -> None:
    figure = Figure(figsize=(9, 5), layout="constrained")
    for axes, start in zip(figure.subplots(1, 2, sharey=True), ("rest", "notch")):
        result = sphere_flow(build, ["--cells", "60x100", "--start", start,
                                     "--output", str(out / start)])
        flow = plot.read_flow(out / start)
        omega = plot.at_corners(plot.angular_velocity(flow))
        colours = axes.contourf(flow.x, flow.z, omega.clip(0, 5), np.linspace(0, 5, 21),
                                cmap=plot.COLOUR_MAP)
        draw_velocity(axes, flow)
        vortex = "with" if result["circulation_cells"] > 1 else "without"
        axes.set(aspect="equal", xlim=(0.55, 1.32), ylim=(0, 0.9), xlabel="distance from the axis",
                 title=f"{vortex} the Taylor vortex: torque {result['torque_inner']:.3f}")
    figure.axes[0].set_ylabel("height above the equator")
    figure.colorbar(colours, label="angular velocity", ticks=MaxNLocator(5), shrink=0.8)
    save(figure, out / "figure_4.png")


def figure_5(build: Path, out: Path) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for (name, options), style in zip(SCALAR_RUNS.items(), ("-", "-", "-", "--")):
        rows = read_csv(output_of(build / "bin" / "paper_angular_momentum", [options]))
        axes.semilogy(rows["step"], rows["residual"], style, label=f"{name}: {len(rows):,} steps")
        print(f"{name}: {len(rows):,} steps")
    axes.set(xlabel="step", ylabel="residual", title="The angular momentum equation alone")
    axes.legend(frameon=False)
    save(figure, out / "figure_5.png")


def cost(result: Any) -> str:
    if not result["converged"]:
        return f"residual {result['residual']:.0e} after {result['steps']:,} | "
    return f"{result['steps']:,} | {result['seconds']:.2g}"


def tabulate_schemes(build: Path) -> None:
    print("| scheme | steps | seconds | per-cell steps | seconds |\n|---|---|---|---|---|")
    for scheme in SCHEMES:
        flags = ["--scheme", scheme, "--max-steps", str(MOST_STEPS)]
        uniform = sphere_flow(build, flags, may_stall=True)
        local = sphere_flow(build, [*flags, "--local-steps"], may_stall=True)
        print(f"| `{scheme}` | {cost(uniform)} | {cost(local)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build directory; figures go to its figures/")
    build = parser.parse_args().build
    out = build / "figures"
    out.mkdir(parents=True, exist_ok=True)
    for draw in (figure_3, figure_4, figure_5):
        draw(build, out)
    tabulate_schemes(build)


if __name__ == "__main__":
    main()
