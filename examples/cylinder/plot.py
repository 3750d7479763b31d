"""Draws what `cylinder --output PREFIX` wrote: plot.py PREFIX makes PREFIX.png."""
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLStructuredGridReader

Field = NDArray[np.float64]


def read_vorticity(path: str) -> tuple[Field, Field, Field]:
    """x, y and the vorticity of each cell. The last is NaN in solid cells and beside them."""
    reader = vtkXMLStructuredGridReader()
    reader.SetFileName(path)
    reader.Update()
    grid = reader.GetOutput()
    cells = grid.GetCellData()
    columns = grid.GetExtent()[1]
    nodes = vtk_to_numpy(grid.GetPoints().GetData()).reshape(-1, columns + 1, 3)
    centres = (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4
    velocity = vtk_to_numpy(cells.GetArray("velocity")).reshape(centres.shape)
    if cells.HasArray("solid"):
        velocity[vtk_to_numpy(cells.GetArray("solid")).reshape(-1, columns) != 0] = np.nan
    else:  # close the O-mesh
        centres, velocity = (np.hstack([a, a[:, :1]]) for a in (centres, velocity))
    x, y = centres[..., 0], centres[..., 1]
    (x_j, x_i), (y_j, y_i), (u_j, u_i), (v_j, v_i) = (
        np.gradient(a) for a in (x, y, velocity[..., 0], velocity[..., 1]))
    return x, y, (v_i * y_j - v_j * y_i + u_i * x_j - u_j * x_i) / (x_i * y_j - x_j * y_i)


def draw_forces(axes: Axes, path: Path) -> None:
    time, drag, lift = np.loadtxt(path, unpack=True, ndmin=2)
    axes.plot(time, drag, ".-", markersize=3, linewidth=0.8, label="drag")
    axes.plot(time, lift, ".-", markersize=3, linewidth=0.8, label="lift")
    axes.set(xlim=(0, time[-1]), ylim=(-0.7, 2), xlabel="time", ylabel="coefficient")
    axes.legend(loc="center right", ncols=2)


def draw(prefix: str) -> None:
    forces = Path(f"{prefix}.txt")
    heights = (3, 2) if forces.exists() else (3,)
    figure = Figure(figsize=(10, 1.1 * sum(heights)), layout="constrained")
    wake, *below = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    shades = wake.contourf(*read_vorticity(f"{prefix}.vts"), np.linspace(-2.1, 2.1, 22),
                           cmap="RdBu_r", extend="both")
    figure.colorbar(shades, pad=0.01, ticks=range(-2, 3), label="vorticity")
    angle = np.linspace(0, 2 * np.pi, 100)
    wake.fill(np.cos(angle) / 2, np.sin(angle) / 2, "0.3")
    wake.set(xlim=(-2, 14), ylim=(-2.5, 2.5), aspect="equal", xlabel="x", ylabel="y")
    for axes in below:
        draw_forces(axes, forces)
    figure.savefig(f"{prefix}.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw(sys.argv[1])
