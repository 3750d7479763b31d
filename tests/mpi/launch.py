"""Starts programs on several ranks."""
import os
import shlex
import shutil
import subprocess

from example_programs import run


def job(ranks, program, *arguments):
    """The command and its environment: waiting ranks give up their core, and a job that hangs is
    ended."""
    launcher, *flags = shlex.split(os.environ["MPIRUN"])
    environment = {"OMPI_MCA_mpi_yield_when_idle": "1", "OMPI_MCA_odls_base_sigkill_timeout": "0",
                   "MPIEXEC_TIMEOUT": "300", **os.environ}
    # An MPI library keeps memory to the end, which is no leak of ours.
    environment["ASAN_OPTIONS"] = environment.get("ASAN_OPTIONS", "") + ":detect_leaks=0"
    return [shutil.which(launcher), *flags, "-np", str(ranks), program, *arguments], environment


def launch(ranks, program, *arguments, **settings):
    command, environment = job(ranks, program, *arguments)
    return run(*command, env=environment, **settings)


def attempt(ranks, program, *arguments, variables, cwd):
    """With more environment variables, and any exit status."""
    command, environment = job(ranks, program, *arguments)
    return subprocess.run(command, env={**environment, **variables}, cwd=cwd, capture_output=True,
                          text=True, timeout=900)
