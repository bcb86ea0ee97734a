"""Qiskit's `gridsynth_rz`, made repeatable.

It keeps caches for the life of a process, and its answer for an angle depends on what it was asked before. So each
batch of requests goes to a fresh process, and the sequences depend on the batch alone. Batches are remembered.
"""

import json
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import NamedTuple

from edpc.circuits.errors import CircuitError
from edpc.support.cores import usable_cores
from edpc.support.progress import Progress

_BATCH = 512  # requests; a few seconds of work, against which the start of a process counts for little
_MOST_PROCESSES = 8
_PROGRAM = """
import json, sys
sys.path[:], requests = json.load(sys.stdin)
from qiskit.synthesis import gridsynth_rz
print(json.dumps([[gate.name for gate in gridsynth_rz(*request).data] for request in requests]))
"""
_LETTERS = {"h": "H", "s": "S", "t": "T", "x": "X", "y": "Y", "z": "Z", "sdg": "ZS", "tdg": "ZST"}


class Request(NamedTuple):
    angle: float
    error: float


def gridsynth(requests: Sequence[Request]) -> list[str]:
    """A sequence for each Z rotation, meant to be within its error. The same requests always give the same ones."""
    if not requests:
        return []
    count = -(-len(requests) // _BATCH)
    ends = [len(requests) * number // count for number in range(count + 1)]
    batches = [tuple(requests[ends[number] : ends[number + 1]]) for number in range(count)]
    sequences: list[str] = []
    progress = Progress("synthesizing", len(requests), "Clifford+T sequences")
    with ThreadPoolExecutor(min(usable_cores(), _MOST_PROCESSES)) as pool, progress:
        for batch in pool.map(_batch, batches):
            sequences += batch
            progress.advance(len(batch))
    return sequences


@lru_cache(maxsize=256)
def _batch(requests: tuple[Request, ...]) -> tuple[str, ...]:
    # gridsynth_rz keeps to half of the error that it is given.
    text = json.dumps([[str(folder) for folder in sys.path], [(angle, 2 * error) for angle, error in requests]])
    # With -P, a json.py in the user's folder is not taken for the library's.
    done = subprocess.run([sys.executable, "-P", "-c", _PROGRAM], input=text, capture_output=True, text=True)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        least = min(error for _, error in requests)
        raise CircuitError(f"Qiskit's gridsynth_rz failed at an error of {least:.3g} an angle: {reason}")
    return tuple("".join(_LETTERS[name] for name in names) for names in json.loads(done.stdout))
