"""Stim's REPEAT. Each iteration measures into new bits, but in a rolled loop the iterations must share their bits."""

from dataclasses import dataclass, field

import numpy as np

from edpc.circuits.gates import IS_MEASUREMENT, IS_PAULI, NONE
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.unrolling import SHORT_LOOP
from edpc.circuits.rows import Rows, as_table, length

FEW_RECORDS = 10_000  # up to so many, each keeps a bit of its own


@dataclass
class StimBlock:
    """A REPEAT block in its first iteration, which does `done` gates. In all it runs `total_count` times."""

    line: int
    count: int
    total_count: int
    first_bit: int
    rows: bytearray = field(default_factory=bytearray)
    done: int = 0


def all_iterations(block: StimBlock, draft: Draft, reach: int, held: int) -> Rows:
    """The rows of a block that has just ended. `held` rows stand before it, and no feedback looks back over `reach`."""
    bits = draft.bits - block.first_bit
    if not bits:
        return draft.repeated(block.rows, block.count)
    # A rolled body is long enough that feedback finds every record that it names before that is measured again.
    stride = max(1, -(-reach // bits))
    if block.count < 3 * stride or not _stays_rolled(block, draft, bits, held):
        return _unrolled(block, draft, bits, block.count)
    draft.notice("a long REPEAT is kept as a loop, so later iterations measure into the bits of earlier ones")
    args = as_table(block.rows)["arg"][_names_a_bit(block.rows)]
    if stride == 1 and (args >= block.first_bit).all():
        return draft.repeated(block.rows, block.count)
    times, extra = divmod(block.count, stride)
    opening = _unrolled(block, draft, bits, extra + stride)
    body = opening[len(block.rows) * extra :]
    first_bit, named, args = draft.bits - stride * bits, _names_a_bit(body), as_table(body)["arg"]
    args[named] = first_bit + (args[named] - first_bit) % (stride * bits)
    return opening + draft.repeated(body, times - 1)


def _stays_rolled(block: StimBlock, draft: Draft, bits: int, held: int) -> bool:
    limits, size = draft.limits, max(block.done, bits)
    if held + size * block.count > limits.gates:
        return True
    if limits.unroll_below is None:
        return held + size * block.total_count > limits.gates and size * block.count >= SHORT_LOOP
    return size * block.count >= limits.unroll_below and bits * block.count > FEW_RECORDS


def _unrolled(block: StimBlock, draft: Draft, bits: int, count: int) -> bytearray:
    draft.limits.check_gates(length(block.rows) * count)
    draft.add_bits(bits * (count - 1))
    rows = block.rows * count
    if rows:
        as_table(rows)["arg"].reshape(count, -1)[:, _names_a_bit(block.rows)] += bits * np.arange(count)[:, None]
    return rows


def _names_a_bit(rows: Rows) -> np.ndarray:
    table = as_table(rows)
    return (IS_MEASUREMENT | IS_PAULI)[table["kind"]] & (table["arg"] != NONE)
