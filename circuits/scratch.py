"""A circuit's scratch qubits, and doing without them."""

from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit, Construction
from edpc.support.progress import log


def within_sites(circuit: Circuit, sites: int) -> Circuit:
    """`circuit`, or if its scratch qubits alone have no room on so many sites, the same gates built without any."""
    if not (circuit.reread and circuit.source_qubits <= sites < circuit.qubits):
        return circuit
    borrowing = widened(circuit.reread(Construction.BORROWED), circuit.source_qubits)
    log.warning(
        "the layout lacks %s of the sites for scratch qubits, so gates under many controls borrow idle qubits or "
        "use small angles, which takes more T; give it %s data sites",
        f"{circuit.qubits - sites:,}",
        f"{circuit.qubits:,}",
    )
    return borrowing


def widened(circuit: Circuit, source_qubits: int) -> Circuit:
    """`circuit` with idle qubits added before its scratch qubits, until there are so many."""
    first, added = circuit.source_qubits, source_qubits - circuit.source_qubits
    if added <= 0:
        return circuit
    names = list(map(circuit.qubit_name, range(circuit.qubits)))
    names[first:first] = [f"idle[{qubit}]" for qubit in range(first, source_qubits)]
    a, b, c = (np.where(column < first, column, column + added) for column in circuit.gates[1:4])
    gates = circuit.gates._replace(a=a, b=b, c=c)
    return replace(circuit, qubits=circuit.qubits + added, gates=gates, qubit_names=tuple(names))


def with_ancillas(circuit: Circuit, count: int) -> Circuit:
    """`circuit` with so many more scratch qubits, on which no gate acts yet."""
    if count <= 0:
        return circuit
    names = circuit.qubit_names and (*circuit.qubit_names, *(f"ancilla[{circuit.scratch + n}]" for n in range(count)))
    return replace(circuit, qubits=circuit.qubits + count, scratch=circuit.scratch + count, qubit_names=names)


def with_tested_bits(circuit: Circuit, count: int) -> Circuit:
    """`circuit` with so many more bits of its own, and for each in turn the condition that it is 1."""
    bits = range(circuit.bits, circuit.bits + count)
    return replace(
        circuit,
        bits=bits.stop,
        own_bits=circuit.own_bits + len(bits),
        conditions=(*circuit.conditions, *(((bit, 1),) for bit in bits)),
        bit_names=circuit.bit_names and (*circuit.bit_names, *(f"own[{bit}]" for bit in bits)),
    )
