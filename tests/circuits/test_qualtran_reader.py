"""Qualtran's bloqs, against Qualtran's own tensors, classical runs and counts."""

import random
import runpy

import numpy as np
import pytest

import edpc
from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.tree import Call, Repeat, definitions_in, nodes_of
from tests.circuits.reference import refusal
from tests.circuits.sparse import run_sparsely
from tests.paths import CASES

pytest.importorskip("qualtran")

import attrs
import cirq
import sympy
from qualtran import Adjoint, Bloq, BloqBuilder, CBit, Controlled, CtrlSpec, QInt, QUInt, Side, Signature
from qualtran.bloqs import basic_gates as gates
from qualtran.bloqs.arithmetic import Add, LessThanEqual, Product, Subtract, Xor
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.bloqs.mcmt import And, MultiAnd, MultiControlX
from qualtran.bloqs.mod_arithmetic import KaliskiModInverse, ModAdd, ModDbl
from qualtran.bloqs.qft import QFTTextBook
from qualtran.cirq_interop import CirqGateAsBloq
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

CALLS = Limits(unroll_below=0)


def chained(*bloqs):
    """Bloqs one after another, joined by the names of their registers."""
    builder = BloqBuilder()
    held = {each.name: builder.add_register(each) for each in bloqs[0].signature if each.side == Side.THRU}
    for bloq in bloqs:
        held |= builder.add_d(bloq, **{each.name: held.pop(each.name) for each in bloq.signature.lefts()})
    return builder.finalize(**held)


def assert_same_state(found, expected):
    overlap = sum(np.conj(value) * found.get(key, 0) for key, value in expected.items())
    assert abs(overlap) == pytest.approx(1, abs=1e-7)


def basis_state(bloq, side, values):
    """Registers stand in the order of the signature, each with its highest digit first."""
    digits = []
    for register in bloq.signature:
        if register.side & side:
            digits += [bit for value in np.ravel(values[register.name]) for bit in register.dtype.to_bits(value)]
        else:
            digits += [0] * register.total_bits()
    return sum(int(digit) << at for at, digit in enumerate(digits))


UNITARIES = [
    gates.XGate(), gates.YGate(), gates.ZGate(), gates.Hadamard(), gates.SGate(), gates.TGate().adjoint(), gates.CNOT(),
    gates.CZ(), gates.CYGate(), gates.CHadamard(), gates.Toffoli(), gates.TwoBitSwap(), gates.TwoBitCSwap(),
    gates.Rx(0.3), gates.Ry(0.4), gates.Rz(0.5), gates.CRz(0.6), gates.ZPowGate(0.3), gates.CZPowGate(0.7),
    gates.XPowGate(0.2, 0.1), gates.YPowGate(0.5), gates.SU2RotationGate(0.1, 0.2, 0.3, 0.4), gates.Swap(2),
    gates.Power(gates.Ry(0.1), 3), CirqGateAsBloq(cirq.ISWAP**0.3), QFTTextBook(3), MultiControlX((1, 0, 1)),
]  # fmt: skip


@pytest.mark.parametrize("bloq", UNITARIES, ids=lambda each: type(each).__name__)
def test_a_bloq_acts_as_its_tensor_also_when_inverted_or_controlled(bloq):
    matrix = bloq.tensor_contract()
    size, dice = len(matrix), np.random.default_rng(0)
    forms = [(bloq, matrix), (bloq.adjoint(), matrix.conj().T), (Adjoint(bloq), matrix.conj().T)]
    for spec, count, active in ((CtrlSpec(), 2, 1), (CtrlSpec(QUInt(2), cvs=2), 4, 2)):
        controlled = np.eye(count * size, dtype=complex)
        controlled[active * size : (active + 1) * size, active * size : (active + 1) * size] = matrix
        forms += [(bloq.controlled(spec), controlled), (Controlled(bloq, spec), controlled)]
    for form, expected in forms:
        circuit, vector = read_circuit(form), dice.normal(size=(len(expected), 2)) @ [1, 1j]
        keys = [int(f"{key:0{circuit.source_qubits}b}"[::-1], 2) for key in range(len(expected))]
        vector /= np.linalg.norm(vector)
        found, _ = run_sparsely(circuit, dict(zip(keys, vector, strict=True)))
        assert_same_state(found, dict(zip(keys, expected @ vector, strict=True)))


def lookup_and_back(data, **options):
    table = QROAMClean.build_from_data(*data, **options)
    return chained(table, table.adjoint())


TABLE = np.random.default_rng(1).integers(0, 16, 16)
REVERSIBLE = {
    "add": (Add(QUInt(4)), 16),
    "subtract": (Subtract(QInt(4)), 8),
    "controlled": (ModAdd(3, 5).controlled(), 5),
    "compare": (LessThanEqual(3, 3), 2),
    "modular": (ModAdd(5, 29), 29),
    "lookup": (QROM.build_from_data(TABLE), 16),
    "junk": (MultiAnd((1, 0, 1, 1)), 2),
    "inverse": (KaliskiModInverse(3, 5), 5),
    "permuting": (chained(*[ModDbl(QUInt(4), 13)] * 3), 13),
    "unlookup": (lookup_and_back([TABLE], log_block_sizes=(0,)), 16),
    "unlookup of a square": (lookup_and_back([TABLE.reshape(4, 4)], log_block_sizes=(0, 0), num_controls=1), 4),
}


@pytest.mark.parametrize("limits", [Limits(), CALLS], ids=["inlined", "calls"])
@pytest.mark.parametrize("name", REVERSIBLE)
def test_a_superposition_goes_where_qualtrans_classical_runs_go(name, limits):
    (bloq, beyond), dice, before, after = REVERSIBLE[name], random.Random(0), {}, {}
    for _ in range(4 if name == "inverse" else 24):
        values = {}
        for each in bloq.signature.lefts():
            drawn = [dice.randrange(min(beyond, 2**each.bitsize)) for _ in each.all_idxs()]
            values[each.name] = np.reshape(drawn, each.shape) if each.shape else drawn[0]
        results = values.values() if "unlookup" in name else bloq.call_classically(**values)
        results = dict(zip((each.name for each in bloq.signature.rights()), results, strict=True))
        before[basis_state(bloq, Side.LEFT, values)] = after[basis_state(bloq, Side.RIGHT, results)] = 1
    circuit = read_circuit(bloq, limits=limits)
    found, _ = run_sparsely(circuit, dict.fromkeys(before, len(before) ** -0.5))
    assert_same_state(found, dict.fromkeys(after, len(after) ** -0.5))


def test_the_unlookup_of_blocks_does_the_same_whatever_its_outcomes():
    circuit = read_circuit(lookup_and_back([TABLE[:7], TABLE[9:]], log_block_sizes=(1,)))
    start = dict.fromkeys(range(7), 7**-0.5)
    first, *others = (run_sparsely(circuit, start, seed)[0] for seed in range(3))
    assert first.keys() == start.keys()
    for other in others:
        assert_same_state(other, first)


def test_what_qualtran_cannot_control_has_each_gate_controlled():
    circuit = read_circuit(chained(Controlled(MultiAnd((1, 0, 1)), CtrlSpec())))
    found, _ = run_sparsely(circuit, {0b1011: 0.6, 0b1010: 0.8})
    assert_same_state(found, {0b111011: 0.6, 0b001010: 0.8})


def test_a_reordering_that_qualtran_does_not_control_is_told():
    assert "ModDbl reorders its qubits" in read_circuit(ModDbl(QUInt(4), 13).controlled()).notices[0]


def test_published_counts():
    assert read_circuit(gates.CSwap(4)).t_count == 28
    assert read_circuit(ModAdd(8, 251)).t_count == 124
    assert read_circuit(chained(And(0, 1), And(0, 1).adjoint())).t_count == 4


def test_each_bloq_is_a_definition_and_a_run_takes_qualtrans_count():
    bloq = KaliskiModInverse(3, 5)
    circuit, counts = read_circuit(bloq, limits=CALLS), get_cost_value(bloq, QECGatesCost())
    assert {"_KaliskiIteration", "ModDbl", "CSwap"} <= {each.name for each in definitions_in(circuit.tree)}
    assert circuit.t_count == 4 * counts.and_bloq + 7 * (counts.cswap + counts.toffoli)
    assert circuit.qubits == get_cost_value(bloq, QubitCount())
    assert not any("Qualtran counts" in each for each in circuit.notices)
    summary = edpc.run(ModAdd(4, 13), ccz=True, limits=CALLS).as_dict()
    assert summary["verified"] is True
    assert 0 < summary["ccz_count"] <= get_cost_value(ModAdd(4, 13), QECGatesCost()).and_bloq
    assert summary["t_count"] == 0


def test_a_large_part_that_permutes_its_qubits_is_still_called_on_the_same_wires():
    circuit = read_circuit(chained(*[ModDbl(QUInt(64), 2**61 - 1)] * 5), limits=CALLS)
    whole = definitions_in(circuit.tree)[-1].body.children
    assert [type(each) for each in whole[1::2]] == [Call] * 5
    assert not any(map(len, whole[::2]))


def test_a_power_is_a_loop():
    for bloq in (power := gates.Power(gates.CSwap(2), 10**9)), power.adjoint(), Controlled(power, CtrlSpec()):
        circuit = read_circuit(bloq)
        assert [node.count for node, _ in nodes_of(circuit.tree) if isinstance(node, Repeat)] == [10**9]
        assert circuit.t_count >= 14 * 10**9


def test_tiny_lookup():
    circuit = read_circuit(runpy.run_path(str(CASES / "tiny_lookup.py"))["bloq"])
    assert (circuit.qubits, circuit.t_count) == (7, 0)
    for seed in range(4):
        assert_same_state(run_sparsely(circuit, {0: 0.6, 1: 0.8}, seed)[0], {0b1010: 0.6, 0b0101: 0.8})
    assert edpc.run(circuit).verified


def test_measurements_classical_controls_and_their_order():
    builder = BloqBuilder()
    q, coin = builder.add_register("q", 1), builder.add(gates.PlusState())
    coin, q = builder.add(gates.CNOT(), ctrl=coin, target=q)
    bit = builder.add(gates.MeasureZ(), q=coin)
    bit, q = builder.add(gates.XGate().controlled(CtrlSpec(CBit(), cvs=0)), ctrl=bit, q=q)
    minus = builder.add(gates.MeasureX(), q=builder.add(gates.MinusState()))
    circuit = read_circuit(builder.finalize(q=q, minus=minus, coin=bit))
    runs = [run_sparsely(circuit, {0: 1}, seed) for seed in range(8)]
    assert {(*state, *bits) for state, bits in runs} == {(1, 1, 0), (1, 1, 1)}


@attrs.frozen
class Understated(Bloq):
    signature = Signature.build(ctrl=1, x=2, y=2)

    def build_composite_bloq(self, bb, **soqs):
        return bb.add_d(gates.CSwap(2), **soqs)

    def build_call_graph(self, ssa):
        return {gates.TGate(): 3}


@attrs.frozen
class Endless(Bloq):
    signature = Signature.build(q=1)

    def build_composite_bloq(self, bb, q):
        return {"q": bb.add(self, q=q)}


def test_a_count_that_differs_from_the_decomposition_is_told():
    circuit = read_circuit(chained(Understated(), Understated()))
    assert circuit.t_count == 28
    assert circuit.notices == (
        "Qualtran counts 0 controlled swaps, 6 T, but edpc reads the decomposition, with 4 controlled swaps, 0 T; "
        "they differ in Understated",
    )


def test_symbolic_angles_are_inputs():
    assert read_circuit(gates.Rz(sympy.pi / 4)).t_count == 1
    assert read_circuit(gates.Rz(sympy.Symbol("theta")), inputs={"theta": 0.3}).angles == pytest.approx((0.3,))


@pytest.mark.parametrize(
    ("bloq", "words"),
    [
        (chained(Product(2, 2)), "Product, at CompositeBloq > Product: it has no decomposition"),
        (Product(2, 2).adjoint(), "Adjoint(Product): it has no decomposition"),
        (Xor(QUInt(sympy.Symbol("n"))), "Xor: the register x has a symbolic size"),
        (ModAdd(4, sympy.Symbol("p")), "ModAdd"),
        (QROM.build_from_bitsize((8,), (3,)), "QROM: Qualtran cannot decompose it"),
        (gates.Rz(sympy.Symbol("theta")), "the parameter theta has no value"),
        (gates.Discard(), "the classical register c has no value"),
        (Add(QUInt(10**9)), "limit of 100,000 qubits"),
        (Endless(), "nested"),
    ],
    ids=range(9),
)
def test_refusals(bloq, words):
    assert words in refusal(bloq).message
