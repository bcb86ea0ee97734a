"""Runs every workload, and keeps beside the code the kernels that they used."""

import contextlib
import io
import multiprocessing
import os
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from edpc.cli import main
from edpc.cli.output import Exit
from edpc.precompile.workloads import Workload, workloads
from edpc.support.cores import usable_cores
from edpc.support.kernels import store

INPUTS = Path(__file__).with_name("inputs")
MOST_PROCESSES = 4  # the few largest kernels take a quarter of the time each


def precompile(*, ship: bool) -> None:
    """Compile the kernels that are missing into the cache and, with `ship`, bring the shipped ones up to date."""
    with tempfile.TemporaryDirectory() as scratch:
        # A build leaves the user's own cache alone, unless it is told to use one.
        os.environ.setdefault("EDPC_KERNEL_CACHE", scratch)
        with ProcessPoolExecutor(min(usable_cores(), MOST_PROCESSES), multiprocessing.get_context("spawn")) as pool:
            used = set[Path]().union(*pool.map(kernels_used_by, workloads()))
        if ship:
            store.ship(used)


def kernels_used_by(workload: Workload) -> set[Path]:
    """Run the commands in a copy of `inputs/`, and give the files of all kernels that this process has loaded."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(shutil.copytree(INPUTS, Path(scratch, "inputs"))):
        for line in workload:
            command, _, expected = line.partition("# exits")
            said = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
            with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                code = main(command.split())
            if code != int(expected or Exit.SUCCESS):
                said.seek(0)
                raise RuntimeError(f"`edpc {command}` exited with {code}:\n{said.read()}")
    return store.files_used
