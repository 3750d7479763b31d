"""Checks the layout of lib/ and src/, from the sources and from their compiled objects.

    layers.py ROOT OBJECTS

OBJECTS mirrors ROOT: ROOT/a/b.c is compiled to OBJECTS/a/b.o, or to OBJECTS/a/b.TAG.o.
Prints each fault and exits with 1 if there is any.
"""

import re
import subprocess
import sys
from collections import Counter, deque
from pathlib import Path

# A folder may use itself and those before it.
ORDER = (
    "lib/base", "lib/kernels", "lib/krylov", "lib/matrix", "lib/precond",
    "src/base", "src/options", "src/mesh", "src/state", "src/operator", "src/system",
    "src/solver", "src/steady", "src/time", "src/io", "src/mpi", "src/python",
)
MOST_FILES = 20

# For each file, the files that it uses, each with a symbol or a header that shows it.
Uses = dict[Path, dict[Path, str]]


def layer(file: Path) -> str:
    return "/".join(file.parts[:2])


def includes(root: Path, files: list[Path]) -> Uses:
    uses: Uses = {file: {} for file in files}
    for file in files:
        text = (root / file).read_text(errors="replace")
        for name in re.findall(r'^\s*#\s*include\s*["<]([^">]+)[">]', text, re.MULTILINE):
            for folder in (file.parent, Path("src"), Path("lib")):
                header = (root / folder / name).resolve()
                if header.is_file() and header.is_relative_to(root):
                    uses[file][header.relative_to(root)] = f"#include {name}"
                    break
    return uses


def symbols(objects: list[Path], which: str) -> list[str]:
    command = ["nm", "--extern-only", "--portability", which, *map(str, objects)]
    listing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return [line.split()[0] for line in listing.splitlines() if line and line[-1] != ":"]


def calls(compiled: dict[Path, list[Path]]) -> Uses:
    home = {name: file for file, objects in compiled.items()
            for name in symbols(objects, "--defined-only")}
    return {file: {home[name]: name for name in symbols(objects, "--undefined-only")
                   if home.get(name, file) != file}
            for file, objects in compiled.items()}


def order_faults(uses: Uses) -> list[str]:
    return [f"{file} uses {used} ({how}), but {layer(used)} comes after {layer(file)}"
            for file in uses for used, how in uses[file].items()
            if layer(file) in ORDER and layer(used) in ORDER[ORDER.index(layer(file)) + 1:]]


def shortest_circle(uses: Uses, start: Path) -> list[Path]:
    """The files on a shortest way from `start` back to it; empty if there is none."""
    paths = deque([[start]])
    seen = {start}
    while paths:
        path = paths.popleft()
        for used in uses.get(path[-1], {}):
            if used == start:
                return path
            if used not in seen:
                seen.add(used)
                paths.append(path + [used])
    return []


def circle_faults(uses: Uses) -> list[str]:
    faults = []
    reported: set[Path] = set()
    for start in uses:
        circle = [] if start in reported else shortest_circle(uses, start)
        if circle:
            reported.update(circle)
            steps = [f" -> {used} ({uses[file][used]})"
                     for file, used in zip(circle, circle[1:] + [start])]
            faults.append(f"circle: {start}{''.join(steps)}")
    return faults


def folder_faults(files: list[Path]) -> list[str]:
    sizes = Counter(file.parent for file in files)
    crowded = [f"{folder} holds {size} files, more than {MOST_FILES}"
               for folder, size in sizes.items() if size > MOST_FILES]
    unplaced = sorted({layer(file) for file in files} - set(ORDER))
    return crowded + [f"{name} has no place in ORDER" for name in unplaced]


def find_faults(root: Path, objects: Path) -> list[str]:
    files = sorted(path.relative_to(root) for top in ("lib", "src")
                   for path in (root / top).rglob("*") if path.is_file() and path.suffix != ".pyc")
    compiled = {file: sorted((objects / file.parent).glob(f"{file.stem}.*o"))
                for file in files if file.suffix == ".c"}
    faults = folder_faults(files)
    faults += [f"{file} has no object in {objects}" for file in compiled if not compiled[file]]
    built = {file: found for file, found in compiled.items() if found}
    for uses in (includes(root, files), calls(built)):
        faults += order_faults(uses) + circle_faults(uses)
    return faults


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    faults = find_faults(Path(arguments[0]).resolve(), Path(arguments[1]))
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
