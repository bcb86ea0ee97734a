"""How much memory a physical circuit takes, so that one which would exhaust it is refused before it is built."""

import os
from contextlib import suppress
from pathlib import Path

from edpc.hardware.machine.error_models import patch_qubits
from edpc.support.errors import InputError

# For one qubit in one code cycle, from measured peaks. benchmarks/physical.py prints the second.
CIRCUIT_BYTES, DECODER_BYTES = 1000, 7000
USABLE_SHARE = 0.5
_ASSUMED_BYTES = 8 * 10**9  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def qubit_cycles(cubes: int, distance: int) -> int:
    return cubes * distance * patch_qubits(distance)


def usable_bytes() -> float:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return USABLE_SHARE * min(limits, default=_ASSUMED_BYTES)


def check_memory(cubes: int, distance: int, is_decoded: bool) -> None:
    size = qubit_cycles(cubes, distance)
    needed, usable = size * (DECODER_BYTES if is_decoded else CIRCUIT_BYTES), usable_bytes()
    if needed > usable:
        raise InputError(
            f"at distance {distance}, about {cubes:,} patch-steps are {size:,} qubit-cycles, which need "
            f"{needed / 1e9:,.1f} GB of memory where {usable / 1e9:,.1f} GB can be used; "
            "give a smaller --distance, or a window with --steps A:B"
        )


def decoders_that_fit(size: int) -> int:
    """`size` is in qubit-cycles."""
    return max(int(usable_bytes() // (DECODER_BYTES * size)), 1)
