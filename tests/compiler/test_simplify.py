import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator

import edpc
from edpc.circuits.gates import Kind
from edpc.compiler.passes import fold
from edpc.compiler.passes.axial import to_axial, to_circuit
from edpc.compiler.passes.networks import Timing
from edpc.compiler.passes.simplify import Shaping, reduce, shape
from edpc.verification.equivalence.meaning import proved
from edpc.verification.segments.provers import Prover
from tests.compiler.samples import EVERY_GATE, random_circuit
from tests.oracles import assert_implements, circuit_of
from tests.paths import CASES
from tests.verification.samples import compiled

ANGLES = {"S": 2, "S_DAG": -2, "T": 1, "T_DAG": -1}


def simplified(circuit, shaping=None, keep_ccz=False):
    gates, ends = shape(reduce(to_axial(circuit), keep_ccz=keep_ccz), shaping or Shaping())
    return to_circuit(gates, circuit), ends.tolist()


def unitary(circuit, ends=None):
    built = QuantumCircuit(circuit.qubits)
    for kind, qubits, *_ in circuit:
        if (about_z := kind.name.replace("X", "")) in ANGLES:
            (built.rz if about_z == kind.name else built.rx)(ANGLES[about_z] * np.pi / 4, *qubits)
        else:
            getattr(built, "cx" if kind == Kind.CNOT else kind.name.lower())(*qubits)
    if ends:
        built.append(PermutationGate(ends), built.qubits)
    return Operator(built)


def names(circuit):
    return [(gate.kind.name, *gate.qubits) for gate in circuit]


MIXES = (EVERY_GATE, ("H", "CNOT", "CNOT", "CNOT", "T", "X"), ("CCZ", "CCZ", "CNOT", "H", "X", "S"))


@settings(max_examples=80)
@given(st.integers(1, 4), st.integers(0, 40), st.integers(0, 10**6), st.sampled_from(MIXES), st.booleans())
def test_simplifying_keeps_the_unitary_and_never_adds_a_t(qubits, gates, seed, mix, keep_ccz):
    circuit = random_circuit(qubits, gates, seed, mix)
    shaping = Shaping(seed % 3 / 2, seed % 5, seed % 4, Timing(seed % 4), seed)
    shorter, ends = simplified(circuit, shaping, keep_ccz)
    assert unitary(shorter, ends).equiv(unitary(circuit))
    assert shorter.t_count <= circuit.t_count


def test_folding_without_a_tableau_is_still_right(monkeypatch):
    monkeypatch.setattr(fold, "LARGEST_TABLEAU", 0)
    for seed in range(60):
        circuit = random_circuit(2, 30, seed, ("H", "H", "CNOT", "CNOT", "CNOT", "CNOT", "T"))
        assert unitary(*simplified(circuit)).equiv(unitary(circuit))


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ([("H", 0), ("T", 0), ("H", 0)], [("TX", 0)]),
        ([("CNOT", 0, 1), ("T", 0), ("SX", 1), ("CNOT", 0, 1)], [("SX", 1), ("T", 0)]),
        ([("H", 0), ("H", 1), ("CNOT", 0, 1), ("H", 0), ("H", 1)], [("CNOT", 1, 0)]),
        ([("T", 0), ("CNOT", 0, 1), ("T", 0)], [("CNOT", 0, 1), ("S", 0)]),
        ([("T", 0), ("X", 0), ("T", 0), ("X", 0)], []),
        ([("CCZ", 0, 1, 2), ("CCZ", 2, 0, 1)], []),
    ],
)
def test_known_identities(gates, expected):
    assert sorted(names(simplified(circuit_of(3, *gates))[0])) == expected


def test_a_swap_is_a_renaming():
    shorter, ends = simplified(circuit_of(2, ("CNOT", 0, 1), ("CNOT", 1, 0), ("CNOT", 0, 1), ("T", 0)))
    assert (names(shorter), ends) == ([("T", 1)], [1, 0])


def test_toffolis_that_share_their_controls_share_three_rotations():
    shorter, _ = simplified(circuit_of(4, ("CCZ", 0, 1, 2), ("CCZ", 0, 1, 3)))
    assert shorter.t_count == 8


def around_a_block(before, inside, after):
    return circuit_of(4, ("MEASURE_Z", 3, 0), *before, ("IF", 0), *inside, ("END",), *after, conditions=[((0, 1),)])


AROUND = [("H", 0), ("T", 1), ("CNOT", 0, 1), ("X", 1), ("T", 1)]
UNDONE = [("T_DAG", 1), ("X", 1), ("CNOT", 0, 1), ("T_DAG", 1), ("H", 0)]


@pytest.mark.parametrize(
    ("before", "inside", "after", "left"),
    [
        pytest.param(AROUND, [("H", 2)], UNDONE, ["H"], id="all cancels"),
        pytest.param([("T", 0)], [("H", 2)], [("CNOT", 0, 2), ("T", 0)], ["CNOT", "H", "S"], id="past a later CNOT"),
        pytest.param(
            [("T", 0), ("CNOT", 1, 0)], [("H", 2)], [("CNOT", 1, 0), ("T", 0)], ["H", "S"], id="a parity is kept"
        ),
        pytest.param([("CNOT", 0, 1), ("CNOT", 1, 0), ("CNOT", 0, 1)], [("T", 0)], [], ["T"], id="a SWAP renames"),
        pytest.param([("T", 0)], [("X", 0)], [("T_DAG", 0)], ["T", "T_DAG", "X"], id="its own qubit is walled"),
        pytest.param([("CNOT", 0, 1)], [("S", 1)], [("CNOT", 0, 1)], ["CNOT", "CNOT", "S"], id="by one end"),
        pytest.param([("T", 0)], [("T", 0), ("ELSE",), ("T", 0)], [("T", 0)], ["T"] * 4, id="and so is each branch"),
        pytest.param([("CCZ", 0, 1, 2)], [("H", 0), ("H", 0)], [("CCZ", 0, 1, 2)], [], id="the block comes to nothing"),
    ],
)
def test_a_block_is_a_wall_only_for_its_qubits(before, inside, after, left):
    circuit = around_a_block(before, inside, after)
    shorter, _ = simplified(circuit, keep_ccz=True)
    assert sorted(gate.kind.name for gate in shorter if gate.qubits and gate.bit is None) == left
    schedule = compiled(circuit, ccz=True)
    assert proved(schedule, circuit, Prover("stim"))
    assert_implements(schedule, circuit)


def test_gates_across_a_branch():
    result = edpc.run(CASES / "gates_across_a_branch.qasm")
    assert (result.verified, result.schedule.t_count) == (True, 0)


@pytest.mark.parametrize("strategy", ["spacetime", "edpc"])
def test_layers_that_are_listed_between_blocks_are_routed_as_one(strategy):
    block, measure = [("IF", 0), ("X", 16), ("END",)], ("MEASURE_Z", 16, 0)
    layer = [("CNOT", qubit, qubit + 1) for qubit in range(0, 16, 2)]
    listings = [*layer, *block * len(layer)], [gate for cnot in layer for gate in (cnot, *block)]
    together, apart = (circuit_of(17, measure, *gates, conditions=[((0, 1),)]) for gates in listings)
    schedule = compiled(apart, strategy=strategy)
    assert schedule.depth == compiled(together, strategy=strategy).depth
    assert proved(schedule, apart, Prover("stim"))
