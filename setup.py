"""Lets `pip install .` work at the top of the sources, as it does in src/python."""
import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).parent / "src/python/setup.py"), run_name="__main__")
