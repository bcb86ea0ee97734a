"""A run of a wide circuit whose state has few terms, with its outcomes drawn at random."""

import cmath
import random
from collections import defaultdict

from edpc.circuits.gates import Kind
from edpc.circuits.loops import without_counted_loops
from tests.oracles import MATRICES


def run_sparsely(circuit, state, seed=0):
    """`state` gives the amplitude of each basis state, with qubit 0 as the lowest digit. The last state, and the bits.

    Clean ancillas start in |1⟩, and are measured away at the end.
    """
    dice, bits, is_skipping = random.Random(seed), [0] * circuit.bits, False
    state = {key | (1 << circuit.qubits) - (1 << circuit.source_qubits): value for key, value in state.items()}
    turned = set()  # qubits that were measured in X, whose Hadamard waits so that the terms stay few
    for gate in without_counted_loops(circuit):
        name, qubits = gate.kind.name, gate.qubits
        for qubit in turned.intersection(qubits) if not is_skipping else ():
            turned.remove(qubit)
            state = _applied(MATRICES["H"], qubit, state)
        if name in ("IF", "ELSE", "END"):
            fails = name == "IF" and any(bits[bit] != value for bit, value in gate.condition)
            is_skipping = fails or (name == "ELSE" and not is_skipping)
        elif is_skipping:
            continue
        elif name == "ASSIGN":
            bits[gate.assignment.bit] = (
                sum(bits[each] for each in gate.assignment.sources) + gate.assignment.inverted
            ) % 2
        elif name.startswith(("MEASURE", "RESET")):
            turn = MATRICES["H" if name == "MEASURE_X" else "I"]
            outcome, state = _measured(_applied(turn, *qubits, state), *qubits, dice)
            if name.startswith("MEASURE"):
                bits[gate.bit] = outcome
                turned.update(qubits if name == "MEASURE_X" else ())
            else:
                state = {key & ~(1 << qubits[0]): value for key, value in state.items()}
                state = _applied(MATRICES["H" if name == "RESET_X" else "I"], *qubits, state)
        elif gate.kind == Kind.CNOT:
            state = {key ^ (key >> qubits[0] & 1) << qubits[1]: value for key, value in state.items()}
        elif gate.kind in (Kind.CCZ, Kind.RZ):
            phase = -1 if gate.angle is None else cmath.exp(1j * gate.angle)
            state = {key: value * phase ** all(key >> each & 1 for each in qubits) for key, value in state.items()}
        elif gate.bit is None or bits[gate.bit]:
            state = _applied(MATRICES[name], *qubits, state)
    for qubit in turned.intersection(range(circuit.source_qubits)):
        state = _applied(MATRICES["H"], qubit, state)
    for qubit in range(circuit.source_qubits, circuit.qubits):
        _, state = _measured(state, qubit, dice)
    return {key % (1 << circuit.source_qubits): value for key, value in state.items()}, bits[: circuit.source_bits]


def _applied(matrix, qubit, state):
    entries, found = matrix.tolist(), defaultdict(complex)
    for key, value in state.items():
        for digit in (0, 1):
            found[key & ~(1 << qubit) | digit << qubit] += entries[digit][key >> qubit & 1] * value
    return {key: value for key, value in found.items() if abs(value) > 1e-9}


def _measured(state, qubit, dice):
    (drawn,) = dice.choices(list(state), [abs(value) ** 2 for value in state.values()])
    kept = {key: value for key, value in state.items() if not (key ^ drawn) >> qubit & 1}
    norm = sum(abs(value) ** 2 for value in kept.values()) ** 0.5
    return drawn >> qubit & 1, {key: value / norm for key, value in kept.items()}
