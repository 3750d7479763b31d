"""Draws what `aerofoil AROUND OUTWARD PREFIX` wrote: plot.py PREFIX makes PREFIX.png."""
import sys

import numpy as np
from matplotlib.figure import Figure
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLStructuredGridReader

GAMMA = 1.4


def draw(prefix: str) -> None:
    wall_x, wall_y, pressure = np.loadtxt(f"{prefix}.txt", unpack=True)
    reader = vtkXMLStructuredGridReader()
    reader.SetFileName(f"{prefix}.vts")
    reader.Update()
    grid = reader.GetOutput()
    nodes = vtk_to_numpy(grid.GetPoints().GetData()).reshape(-1, len(wall_x) + 1, 3)
    centres = (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4
    density, along_x, along_y, energy = (
        vtk_to_numpy(grid.GetCellData().GetArray(c)).reshape(-1, len(wall_x)) for c in range(4))
    kinetic = (along_x**2 + along_y**2) / (2 * density)
    mach = np.sqrt(2 * kinetic / (GAMMA * (GAMMA - 1) * (energy - kinetic)))
    closed = [np.hstack([a, a[:, :1]]) for a in (centres[..., 0], centres[..., 1], mach)]

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    flow, wall = figure.subplots(1, 2, width_ratios=(5, 4))
    figure.colorbar(flow.contourf(*closed, np.linspace(0.2, 1.4, 25), cmap="RdYlBu_r",
                                  extend="both"), label="Mach number")
    flow.contour(*closed, [1], colors="black", linewidths=0.7)
    flow.fill(wall_x, wall_y, "0.3")
    flow.set(xlim=(-0.4, 1.4), ylim=(-0.55, 0.95), aspect="equal", xlabel="x", ylabel="y")
    for name, part in (("upper", wall_y > 0), ("lower", wall_y < 0)):
        wall.plot(wall_x[part], pressure[part], ".-", markersize=3, linewidth=0.8, label=name)
    wall.set(xlabel="x", ylabel="pressure coefficient")
    wall.invert_yaxis()
    wall.legend()
    figure.savefig(f"{prefix}.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw(sys.argv[1])
