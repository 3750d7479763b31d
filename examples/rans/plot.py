"""Draws what `rans --output DIR` wrote: plot.py DIR makes DIR/rans.png."""
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLMultiBlockDataReader

Array = NDArray[np.float64]
Block = dict[str, Array]


def read_blocks(path: Path) -> list[Block]:
    """Arrays are indexed [j, i]: x and y at the nodes, and the fields in the cells."""
    reader = vtkXMLMultiBlockDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    blocks = []
    walk = reader.GetOutput().NewIterator()
    walk.InitTraversal()
    while not walk.IsDoneWithTraversal():
        grid = walk.GetCurrentDataObject()
        first, last = grid.GetExtent()[:2]
        nodes = vtk_to_numpy(grid.GetPoints().GetData()).reshape(-1, last - first + 1, 3)
        fields = {name: vtk_to_numpy(grid.GetCellData().GetArray(name)).reshape(-1, last - first)
                  for name in ("mach", "eddy_viscosity")}
        blocks.append({"x": nodes[..., 0], "y": nodes[..., 1], **fields})
        walk.GoToNextItem()
    if not blocks:
        raise ValueError(f"{path} holds no blocks")
    return blocks


def window(blocks: list[Block], surface: Array) -> tuple[Array, Array]:
    """The corners of a view round the surface, and within the grid."""
    nodes = np.hstack([[block["x"].ravel(), block["y"].ravel()] for block in blocks])
    points = surface[:, :2].T if len(surface) else nodes
    low, high = points.min(axis=1), points.max(axis=1)
    size = max(high - low) or np.ptp(nodes)
    return (np.maximum(low - size * np.array([0.25, 0.25]), nodes.min(axis=1)),
            np.minimum(high + size * np.array([0.5, 0.35]), nodes.max(axis=1)))


def draw_field(axes: Axes, blocks: list[Block], name: str, view: tuple[Array, Array]) -> None:
    """The colours span the values in view."""
    (left, bottom), (right, top) = view
    seen = np.concatenate([
        b[name][(left <= b["x"][1:, 1:]) & (b["x"][1:, 1:] <= right)
                & (bottom <= b["y"][1:, 1:]) & (b["y"][1:, 1:] <= top)] for b in blocks])
    scale = Normalize(0, seen.max(initial=0) or 1)
    for block in blocks:
        axes.pcolormesh(block["x"], block["y"], block[name], norm=scale,
                        cmap="RdYlBu_r" if name == "mach" else "YlOrRd")
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="x", ylabel="y", facecolor="0.3",
             aspect="equal" if right - left < 5 * (top - bottom) else "auto")


def draw(directory: Path) -> Path:
    rows = (directory / "surface.csv").read_text().splitlines()[1:]
    surface = np.array([row.split(",") for row in rows], dtype=float).reshape(-1, 5)
    blocks = read_blocks(directory / "flow.vtm")

    figure = Figure(figsize=(11, 6.4), layout="constrained")
    (mach, pressure), (eddy, friction) = figure.subplots(2, 2, width_ratios=(5, 4))
    for axes, name, label in ((mach, "mach", "Mach number"),
                              (eddy, "eddy_viscosity", "eddy viscosity / molecular")):
        draw_field(axes, blocks, name, window(blocks, surface))
        figure.colorbar(axes.collections[0], label=label)
    for patch in np.unique(surface[:, 4]):
        x, _, cp, cf, _ = surface[surface[:, 4] == patch].T
        pressure.plot(x, cp, ".-", markersize=3, linewidth=0.8)
        friction.plot(x, cf, ".-", markersize=3, linewidth=0.8)
    pressure.set(xlabel="x", ylabel="pressure coefficient")
    pressure.invert_yaxis()
    friction.set(xlabel="x", ylabel="skin friction coefficient")
    friction.axhline(0, color="0.6", linewidth=0.5)
    figure.savefig(directory / "rans.png", dpi=90)
    return directory / "rans.png"


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] in ("-h", "--help"):
        sys.exit(__doc__)
    try:
        print("Wrote", draw(Path(sys.argv[1])))
    except (OSError, ValueError) as error:
        sys.exit(f"plot.py: {error}")
