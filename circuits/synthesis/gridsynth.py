"""Qiskit's `gridsynth_rz`, made repeatable.

It keeps caches for the life of a process, and its answer for an angle depends on what it was asked before. So each
batch of angles goes to a fresh process, and the words depend on the batch alone.
"""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

from edpc.circuits.errors import CircuitError

_BATCH = 512  # angles; a few seconds of work, against which the start of a process counts for little
_MOST_PROCESSES = 8
_PROGRAM = """
import json, sys
sys.path[:], angles, error = json.load(sys.stdin)
from qiskit.synthesis import gridsynth_rz
print(json.dumps([[gate.name for gate in gridsynth_rz(angle, error).data] for angle in angles]))
"""
_LETTERS = {"h": "H", "s": "S", "t": "T", "x": "X", "y": "Y", "z": "Z", "sdg": "ZS", "tdg": "ZST"}


def gridsynth(angles: Sequence[float], error: float) -> list[str]:
    """A word within `error` of each Z rotation. The same arguments always give the same words."""
    batches = [tuple(angles[start : start + _BATCH]) for start in range(0, len(angles), _BATCH)]
    words: list[str] = []
    log = logging.getLogger("edpc")
    log.info("synthesizing %s angles", f"{len(angles):,}")
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES)) as pool:
        for batch in pool.map(lambda batch: _batch(batch, error), batches):
            words += batch
            log.info("synthesized %s of %s angles", f"{len(words):,}", f"{len(angles):,}")
    return words


@lru_cache(maxsize=256)
def _batch(angles: tuple[float, ...], error: float) -> tuple[str, ...]:
    request = json.dumps([[str(folder) for folder in sys.path], angles, error])
    # With -P, a json.py in the user's folder is not taken for the library's.
    done = subprocess.run([sys.executable, "-P", "-c", _PROGRAM], input=request, capture_output=True, text=True)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        raise CircuitError(f"Qiskit's gridsynth_rz failed at an error of {error:.3g} an angle: {reason}")
    return tuple("".join(_LETTERS[name] for name in names) for names in json.loads(done.stdout))
