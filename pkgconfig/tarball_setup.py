"""Becomes the setup.py at the top of the tarball, so that `pip install .` works there too."""
import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).parent / "src/python/setup.py"), run_name="__main__")
