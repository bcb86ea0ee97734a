"""Subroutines as a reader builds them: kept as calls or inlined, they do the same."""

import numpy as np
import pytest

from edpc.circuits.errors import LimitError
from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.loops import without_counted_loops
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.draft import Draft
from edpc.circuits.rows import inverted, row
from edpc.circuits.tree import definitions_in
from tests.oracles import _by_history, _same_mixture, run_circuit

QUBITS = 5


def assert_same(one, other):
    """By state vectors, on a random input."""
    qubits, mixtures = one.source_qubits, []
    state = np.random.default_rng(0).normal(size=(*[2] * qubits, 2, 2)) @ [1, 1j]
    for circuit in (one, other):
        branches = run_circuit(without_counted_loops(circuit), state / np.linalg.norm(state))
        mixtures.append(_by_history(branches, range(qubits), circuit.source_bits))
    assert mixtures[0].keys() == mixtures[1].keys()
    assert all(_same_mixture(mixtures[0][key], mixtures[1][key]) for key in mixtures[0])


def random_program(seed, unroll_below):
    random, draft = np.random.default_rng(seed), Draft(CircuitLimits(unroll_below=unroll_below))
    draft.add_qubits("q", QUBITS)
    (bit,), defined = draft.add_bits(1), []

    def body(qubits):
        rows = b""
        for _ in range(3):
            a, b, *_ = order = random.permutation(qubits).tolist()
            rows += row(Kind.H, a) + row(Kind.T, a) + row(Kind.CNOT, a, b)
            if defined:
                callee, count = defined[random.integers(len(defined))]
                call = callee.on(order[:count])
                rows += (call, inverted(call), draft.repeated(call + callee.on(order[::-1][:count]), 2))[seed % 3]
        return rows

    for count in (3, 4):
        rows = body(count) * 3 + (draft.controls.flip([0, 1, 2], 3) if count == 4 and seed == 1 else b"")
        defined.append((draft.define(f"f{count}", rows, range(count)), count))
    conditional = draft.branch(Predicate.odd(bit), defined[0][0].on([4, 2, 0]))
    return draft.finish(body(QUBITS) + row(Kind.MEASURE_Z, 1, arg=bit) + conditional)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_calls_on_any_qubits_do_what_the_inlined_program_does(seed):
    kept, inlined = random_program(seed, 0), random_program(seed, None)
    assert definitions_in(kept.tree) and not inlined.loops
    assert kept.t_count == inlined.t_count and kept.count(Kind.CNOT) > inlined.count(Kind.CNOT)
    assert any("SWAP" in notice for notice in kept.notices)
    assert_same(kept, inlined)


def tower(levels, **limits):
    draft = Draft(CircuitLimits(**limits))
    draft.add_qubits("q", 1)
    rows = row(Kind.T, 0) + row(Kind.H, 0)
    for level in range(levels):
        rows = draft.define(f"level{level}", rows * 2, [0]).on([0])
    return draft.finish(rows)


def test_limits_count_what_is_stored():
    circuit = tower(80, gates=10_000)
    assert circuit.t_count == 2**80 and len(circuit) < 10_000
    with pytest.raises(LimitError, match="--max-nesting"):
        tower(101)
