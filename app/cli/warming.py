"""A second process that shares the first run's work of compiling kernels, through their cache on disk."""

import atexit
import subprocess
import sys

from edpc.support.cores import usable_cores

# It skips simplification and placement, so its kernels are ready about when the real run comes to need them.
_LATER_STAGES = """
import edpc
circuit = "OPENQASM 2.0;\\nqreg q[3];\\nccx q[0], q[1], q[2];\\n"
edpc.run(circuit, optimize=False, placement="rows", effort=0, factories=1)
"""


def warm_later_stages(first_module: str) -> None:
    """Start that process if the first kernel to be compiled is the simplifier's, as it is with an empty cache."""
    if first_module.startswith("edpc.compiler.simplify.") and usable_cores() > 1:
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([sys.executable, "-P", "-c", _LATER_STAGES], stdin=quiet, stdout=quiet, stderr=quiet)
        atexit.register(process.wait)
        atexit.register(process.terminate)
