"""Starts programs on several ranks."""
import os
import shlex
import shutil

from example_programs import run


def launch(ranks, program, *arguments, **settings):
    """Waiting ranks give up their core, and a job that hangs is ended."""
    launcher, *flags = shlex.split(os.environ["MPIRUN"])
    environment = {"OMPI_MCA_mpi_yield_when_idle": "1", "MPIEXEC_TIMEOUT": "300", **os.environ}
    # An MPI library keeps memory to the end, which is no leak of ours.
    environment["ASAN_OPTIONS"] = environment.get("ASAN_OPTIONS", "") + ":detect_leaks=0"
    return run(shutil.which(launcher), *flags, "-np", ranks, program, *arguments,
               env=environment, **settings)
