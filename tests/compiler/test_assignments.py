"""Bits that are set to a constant or a parity, and scratch qubits. Stim's sampler is the judge."""

from edpc.circuits.circuit import Assignment, Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.verification.rules.legality import first_fault
from tests.oracles import circuit_of


def with_assignments(qubits, bits, gates, conditions=()):
    """Like `circuit_of`, but an `Assignment` may stand among the gates."""
    assignments = [gate for gate in gates if isinstance(gate, Assignment)]
    rows = [
        (Kind.ASSIGN, NONE, NONE, NONE, assignments.index(gate))
        if isinstance(gate, Assignment)
        else [column[0] for column in circuit_of(qubits, gate).gates]
        for gate in gates
    ]
    return Circuit(qubits, bits, gates_from_rows(rows), conditions=tuple(conditions), assignments=tuple(assignments))


def legal(circuit, **options):
    compilation = compile_circuit(circuit, Options(**options))
    assert first_fault(compilation.schedule) is None
    assert (compilation.lower_bound or 0) <= compilation.schedule.depth
    return compilation.schedule
