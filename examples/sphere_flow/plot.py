#!/usr/bin/python3
"""Draws the streamlines of a sphere_flow run over its angular velocity."""
import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Of the angular velocity, here and in the paper's figures.
COLOUR_MAP = "YlOrRd"


@dataclass
class Flow:
    """Arrays are indexed [polar, radial]: x and z at cell corners, fields at cell centres."""

    x: Array
    z: Array
    fields: dict[str, Array]


def spans(extent: str) -> tuple[slice, slice]:
    """The cells that a VTK extent covers."""
    bounds = [int(word) for word in extent.split()]
    return slice(bounds[2], bounds[3]), slice(bounds[0], bounds[1])


def read_piece(path: Path) -> Flow:
    """Reads a .vts file with raw appended data, as the library writes it."""
    head, _, tail = path.read_bytes().partition(b'<AppendedData encoding="raw">')
    root = ElementTree.fromstring(head + b"</VTKFile>")
    order = "<" if root.get("byte_order") == "LittleEndian" else ">"
    start = tail.index(b"_") + 1

    def values(element: ElementTree.Element) -> Array:
        offset = start + int(element.attrib["offset"])
        size = int(np.frombuffer(tail, order + "u8", 1, offset)[0])
        return np.frombuffer(tail, order + "f8", size // 8, offset + 8)

    piece = root.findall("StructuredGrid/Piece")[0]
    rows, columns = (span.stop - span.start for span in spans(piece.attrib["Extent"]))
    points = values(piece.findall("Points/DataArray")[0]).reshape(rows + 1, columns + 1, 3)
    fields = {array.attrib["Name"]: values(array).reshape(rows, columns)
              for array in piece.findall("CellData/DataArray")}
    return Flow(points[..., 0], points[..., 2], fields)


def read_pieces(path: Path) -> Flow:
    """Joins the pieces that a .pvts file names."""
    grid = ElementTree.parse(path).findall("PStructuredGrid")[0]
    rows, columns = (span.stop for span in spans(grid.attrib["WholeExtent"]))
    flow = Flow(np.zeros((rows + 1, columns + 1)), np.zeros((rows + 1, columns + 1)), {})
    for entry in grid.findall("Piece"):
        piece = read_piece(path.parent / entry.attrib["Source"])
        cells = spans(entry.attrib["Extent"])
        corners = tuple(slice(span.start, span.stop + 1) for span in cells)
        flow.x[corners], flow.z[corners] = piece.x, piece.z
        for name, field in piece.fields.items():
            flow.fields.setdefault(name, np.zeros((rows, columns)))[cells] = field
    return flow


def read_flow(directory: Path) -> Flow:
    """Reads the fields of the latest run in a directory."""
    paths = [path for path in (directory / "flow.vts", directory / "flow.pvts") if path.exists()]
    if not paths:
        raise FileNotFoundError("it holds no flow.vts; run sphere_flow with --output first")
    path = max(paths, key=lambda path: path.stat().st_mtime_ns)
    return read_piece(path) if path.suffix == ".vts" else read_pieces(path)


def centres(corners: Array) -> Array:
    return (corners[1:, 1:] + corners[1:, :-1] + corners[:-1, 1:] + corners[:-1, :-1]) / 4


def angular_velocity(flow: Flow) -> Array:
    radius, polar = centres(np.hypot(flow.x, flow.z)), centres(np.arctan2(flow.x, flow.z))
    inertia = flow.fields["density"] * (radius * np.sin(polar)) ** 2
    return np.asarray(flow.fields["angular_momentum"] / inertia)


def stream_function(flow: Flow) -> Array:
    """The mass flux between the inner wall and each corner, per radian of azimuth."""
    radius = np.hypot(flow.x[0], flow.z[0])
    sine = flow.x[1:-1, :1] / radius[0]
    momentum = flow.fields["polar_momentum"]
    flux = (momentum[1:] + momentum[:-1]) / 2 * sine * np.diff(radius**2) / 2
    stream = np.zeros_like(flow.x)
    stream[1:-1, 1:] = np.cumsum(flux, axis=1)
    # The outer wall is a streamline: spread the discretisation error over the gap.
    return np.asarray(stream - stream[:, -1:] * (radius - radius[0]) / (radius[-1] - radius[0]))


def at_corners(field: Array) -> Array:
    """Mirrors a cell field at pole and equator, and extrapolates it to the walls."""
    field = np.pad(field, ((1, 1), (0, 0)), "edge")
    return centres(np.pad(field, ((0, 0), (1, 1)), "reflect", reflect_type="odd"))


def draw(axes: Axes, flow: Flow) -> QuadContourSet:
    """Streamlines are solid where the gas moves outward on their equator side, else dashed."""
    omega = at_corners(angular_velocity(flow))
    shades = np.linspace(omega.min(), omega.max() if np.ptp(omega) > 0 else omega.min() + 1, 26)
    colours = axes.contourf(flow.x, flow.z, omega, shades, cmap=COLOUR_MAP)
    stream = stream_function(flow)
    for sense, style in ((stream, "solid"), (-stream, "dashed")):
        if sense.max() > max(0.01 * np.abs(stream).max(), 1e-12):
            levels = sense.max() * np.array([0.03, 0.15, 0.35, 0.55, 0.75, 0.92])
            axes.contour(flow.x, flow.z, sense, levels, colors="black", linewidths=0.7,
                         linestyles=style)
    axes.plot(flow.x[:, [0, -1]], flow.z[:, [0, -1]], color="black", linewidth=1.2)
    axes.set(aspect="equal", xlabel="distance from the axis", ylabel="height above the equator")
    axes.spines[["top", "right"]].set_visible(False)
    return colours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, nargs="?", default=Path("sphere_flow_output"),
                        help="the output directory of the run")
    directory = parser.parse_args().directory
    picture = directory / "flow.png"
    try:
        figure = Figure(figsize=(6.6, 5.6), layout="constrained")
        axes = figure.subplots()
        colours = draw(axes, read_flow(directory))
        figure.colorbar(colours, label="angular velocity", ticks=MaxNLocator(6), shrink=0.85)
        axes.set_title("Meridional streamlines")
        figure.savefig(picture, dpi=130)
    except (OSError, ValueError, LookupError, ElementTree.ParseError) as error:
        sys.exit(f"plot.py: cannot draw {directory}: {error}")
    print(f"Drew {picture}")


if __name__ == "__main__":
    main()
