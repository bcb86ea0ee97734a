"""Stim's REPEAT. Each round measures into new bits, which a kept loop cannot: there the rounds share their bits."""

from dataclasses import dataclass, field

import numpy as np

from edpc.circuits.gates import IS_MEASUREMENT, IS_PAULI, NONE
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.unrolling import SHORT_LOOP
from edpc.circuits.rows import Rows, as_table, length

FEW_RECORDS = 10_000  # up to so many, each keeps a bit of its own


@dataclass
class StimBlock:
    """A REPEAT block in its first round, which does `done` gates. With those round it, it runs `total_rounds` times."""

    line: int
    rounds: int
    total_rounds: int
    first_bit: int
    rows: bytearray = field(default_factory=bytearray)
    done: int = 0


def all_rounds(block: StimBlock, draft: Draft, reach: int, held: int) -> Rows:
    """The rows of a block that has just ended. `held` rows stand before it, and no feedback looks back over `reach`."""
    bits = draft.bits - block.first_bit
    if not bits:
        return draft.repeated(block.rows, block.rounds)
    # A kept round is long enough that feedback finds every record that it names before that is measured again.
    stride = max(1, -(-reach // bits))
    if block.rounds < 3 * stride or not _is_kept(block, draft, bits, held):
        return _written_out(block, draft, bits, block.rounds)
    draft.notice("a long REPEAT is kept as a loop, so later rounds measure into the bits of earlier ones")
    args = as_table(block.rows)["arg"][_names_a_bit(block.rows)]
    if stride == 1 and (args >= block.first_bit).all():
        return draft.repeated(block.rows, block.rounds)
    times, odd_rounds = divmod(block.rounds, stride)
    opening = _written_out(block, draft, bits, odd_rounds + stride)
    body = opening[len(block.rows) * odd_rounds :]
    first_bit, named, args = draft.bits - stride * bits, _names_a_bit(body), as_table(body)["arg"]
    args[named] = first_bit + (args[named] - first_bit) % (stride * bits)
    return opening + draft.repeated(body, times - 1)


def _is_kept(block: StimBlock, draft: Draft, bits: int, held: int) -> bool:
    limits, size = draft.limits, max(block.done, bits)
    if held + size * block.rounds > limits.gates:
        return True
    if limits.unroll_below is None:
        return held + size * block.total_rounds > limits.gates and size * block.rounds >= SHORT_LOOP
    return size * block.rounds >= limits.unroll_below and bits * block.rounds > FEW_RECORDS


def _written_out(block: StimBlock, draft: Draft, bits: int, rounds: int) -> bytearray:
    draft.limits.check_gates(length(block.rows) * rounds)
    draft.add_bits(bits * (rounds - 1))
    rows = block.rows * rounds
    if rows:
        as_table(rows)["arg"].reshape(rounds, -1)[:, _names_a_bit(block.rows)] += bits * np.arange(rounds)[:, None]
    return rows


def _names_a_bit(rows: Rows) -> np.ndarray:
    table = as_table(rows)
    return (IS_MEASUREMENT | IS_PAULI)[table["kind"]] & (table["arg"] != NONE)
