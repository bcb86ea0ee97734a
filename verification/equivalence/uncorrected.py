"""Which outcome the frames have failed to cancel."""

import random
from collections import defaultdict

from edpc.circuits.gates import Kind
from edpc.verification.segments.program import (
    ADD,
    AXIS_OF,
    BIT,
    EIGHTHS,
    MEASURES,
    NON_CLIFFORD,
    PAULIS,
    RESETS,
    Program,
    each_row,
)

_PASSES = 24  # each halves the suspects


def uncorrected_outcome(program: Program) -> int | None:
    """A random outcome that changes the sign of a T, the value of a bit or an output, if one is found."""
    suspects, generator = program.random_outcomes().tolist(), random.Random(0)
    for _ in range(_PASSES if suspects else 0):
        labels = {outcome: generator.getrandbits(60) for outcome in suspects}
        effect = _first_effect(program, labels)
        if not effect:
            return None
        if culprit := next((outcome for outcome, label in labels.items() if label == effect), None):
            return culprit
        # Several random outcomes act together. Where the frames are plainly missing, the first few will do.
        for size in (1, len(suspects) // 2):
            if _first_effect(program, {outcome: labels[outcome] for outcome in suspects[:size]}):
                suspects = suspects[:size]
                break
        else:
            suspects = suspects[len(suspects) // 2 :]
    return None


def _first_effect(program: Program, labels: dict[int, int]) -> int:
    """The sum of the labels of the outcomes that flip the first thing to be flipped. It reads through IF blocks."""
    flips, values = defaultdict[int, int](int), defaultdict(int, labels)
    stops, about_x, eighths, paulis = NON_CLIFFORD.tolist(), AXIS_OF.tolist(), EIGHTHS.tolist(), PAULIS.tolist()
    cnot = int(Kind.CNOT)
    for kind, a, b, c, arg in each_row(program.rows):
        z, x = 2 * a, 2 * a + 1
        if kind == cnot:
            flips[x] ^= flips[2 * b + 1]
            flips[2 * b] ^= flips[z]
        elif stops[kind]:
            if effect := flips[x] if about_x[kind] else flips[z] or flips[2 * b] or flips[2 * c]:
                return effect
        elif kind == ADD:
            values[a] ^= values[arg]
        elif kind == BIT:
            if values[arg]:
                return values[arg]
        elif paulis[kind]:
            flips[z] ^= values[arg] * (kind != Kind.Z)
            flips[x] ^= values[arg] * (kind != Kind.X)
        elif kind == Kind.H:
            flips[z], flips[x] = flips[x], flips[z]
        elif eighths[kind]:
            flips[x - about_x[kind]] ^= flips[z + about_x[kind]]
        elif MEASURES[kind]:
            values[arg] = flips[z + about_x[kind]]
        elif RESETS[kind]:
            flips[z] = flips[x] = 0
    return next(filter(None, (flips[2 * wire + axis] for wire in program.outputs.values() for axis in (0, 1))), 0)
