"""Cirq's circuits, against Cirq's own matrices and runs. Cirq and Qualtran are optional."""

from collections import Counter

import numpy as np
import pytest

import edpc
from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from tests.circuits.reference import distance, probabilities, refusal, unitary

cirq = pytest.importorskip("cirq")
sympy = pytest.importorskip("sympy")
a, b, c, d = QUBITS = cirq.LineQubit.range(4)

GATES = [
    cirq.H, cirq.H**0.3, cirq.X**0.25, cirq.Y**-0.5, cirq.rx(0.3), cirq.rz(0.4), cirq.T, cirq.I, cirq.CZ, cirq.CZ**0.3,
    cirq.CNOT, cirq.CNOT**0.5, cirq.CXPowGate(exponent=1, global_shift=0.3), cirq.CCX, cirq.CCZ**0.5,
    cirq.CSWAP, cirq.SWAP,
    cirq.SWAP**0.5, cirq.ISWAP, cirq.ISWAP**0.3, cirq.XX**0.2, cirq.YY**0.5, cirq.ZZ**0.25, cirq.FSimGate(0.3, 0.5),
    cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3), cirq.GlobalPhaseGate(1j),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)), cirq.QuantumFourierTransformGate(3),
    cirq.DensePauliString("XYZ", coefficient=1j), cirq.DiagonalGate([0.1, 0.2, 0.3, 0.5]),
    cirq.QubitPermutationGate([2, 0, 1]),
    cirq.SingleQubitCliffordGate.X_sqrt, cirq.X.controlled(2, control_values=cirq.SumOfProducts([(0, 1), (1, 0)])),
]  # fmt: skip


def assert_acts_as_in_cirq(source):
    assert distance(unitary(read_circuit(source)), source.unitary(sorted(source.all_qubits())[::-1])) < 1e-7


@pytest.mark.parametrize("gate", GATES, ids=range(len(GATES)))
def test_a_gate_acts_as_in_cirq_with_and_without_controls(gate):
    qubits = cirq.LineQubit.range(5)
    operation = gate.on(*qubits[2 : 2 + cirq.num_qubits(gate)][::-1])
    for each in (operation, operation.controlled_by(a), operation.controlled_by(b, a, control_values=[0, 1])):
        assert_acts_as_in_cirq(cirq.Circuit(cirq.I(a), each.with_tags("any")))


def test_repetitions_stay_rolled():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(a), cirq.CNOT(a, b), cirq.H(a)))
    outer = cirq.CircuitOperation(cirq.FrozenCircuit(inner.repeat(-3).with_qubit_mapping({b: c}), cirq.H(b)))
    assert_acts_as_in_cirq(cirq.Circuit(outer.repeat(2), outer.repeat(2).controlled_by(d)))
    circuit = read_circuit(cirq.Circuit(outer.repeat(10**9)), limits=Limits(unroll_below=0))
    assert ([loop.rounds for loop in circuit.loops], circuit.t_count) == ([10**9, 3], 3 * 10**9)


@pytest.mark.parametrize(
    "condition",
    [
        "m",
        sympy.Eq(sympy.Symbol("m"), 2),
        sympy.Symbol("m") > 1,
        sympy.Xor(sympy.IndexedBase("m")[0], sympy.IndexedBase("m")[1]),
        sympy.Eq(sympy.IndexedBase("m")[0], 1),
        cirq.BitMaskKeyCondition("m", bitmask=1, target_value=1, equal_target=True),
    ],
)
def test_feedback_has_cirqs_outcomes(condition):
    source = cirq.Circuit(
        cirq.H(a), cirq.H(b), cirq.measure(a, b, key="m", invert_mask=(True,)),
        cirq.X(c).with_classical_controls(condition),
        cirq.reset(b), cirq.measure(a, b, c, key="out"),
    )  # fmt: skip
    found = cirq.Simulator(seed=0).run(source, repetitions=40).measurements
    readings = Counter("".join(map(str, shot[::-1])) for shot in np.hstack([found["m"], found["out"]]))
    circuit = read_circuit(source)
    assert probabilities(circuit).keys() == readings.keys()
    assert circuit.bit_names[:3] == ("m[0]", "m[1]", "out[0]")


def test_repeat_until_is_a_loop_on_bits():
    body = cirq.FrozenCircuit(cirq.H(a), cirq.T(a), cirq.measure(a, key="done"))
    loop = cirq.CircuitOperation(
        body, use_repetition_ids=False, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("done"))
    )
    circuit = read_circuit(cirq.Circuit(loop))
    assert ([each.rounds for each in circuit.loops], circuit.t_count) == ([None], 1)


def test_parameters_noise_and_what_has_no_meaning():
    turning = cirq.Circuit(cirq.Z(a) ** sympy.Symbol("t"), cirq.depolarize(0.1)(a))
    circuit = read_circuit(turning, inputs={"t": 0.25})
    assert (circuit.t_count, circuit.notices) == (1, ("noise is left out",))
    assert "t has no value" in refusal(turning).message
    assert "3 levels" in refusal(cirq.Circuit(cirq.IdentityGate(qid_shape=(3,)).on(cirq.LineQid(0, 3)))).message
    assert "before it is measured" in refusal(cirq.Circuit(cirq.X(a).with_classical_controls("m"))).message


def test_qualtrans_and_takes_four_t_and_its_inverse_none():
    pytest.importorskip("qualtran")  # the `ci` extra
    from qualtran.bloqs.mcmt import And

    gate = And(1, 0)
    steps = [gate.on(a, b, c), cirq.CNOT(c, d), gate.adjoint().on(a, b, c)]
    source = cirq.Circuit(cirq.H(a), cirq.H(b), *steps, *steps, cirq.H(a), cirq.H(b), cirq.measure(a, b, c, d, key="m"))
    assert probabilities(read_circuit(source)) == pytest.approx({"0000": 1})
    result = edpc.run(cirq.Circuit(steps))
    assert (result.verified, result.t_count) == (True, 4)
