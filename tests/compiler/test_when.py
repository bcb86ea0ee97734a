"""Coins and unbooked branches, compiled: right by the verifier and by a state vector, and side by side."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import edpc
from edpc.circuits.circuit import Assignment, Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.circuits.tree import Block, Repeat, Seq
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.unbooked import whens_of
from edpc.verification.verdict import verify
from tests.oracles import assert_implements
from tests.verification.samples import UNITARY, compiled, random_circuit

FIXED = edpc.Machine(distance=15)
STRATEGIES = ["spacetime", "pauli"]


def row(name, *qubits, arg=NONE):
    return (Kind[name], *(*qubits, NONE, NONE, NONE)[:3], arg)


def protocols(count, length, seed=0):
    """For each qubit: one of two sequences on an ancilla, as a coin says, and a third if the ancilla then reads 1."""
    random, ancillas = np.random.default_rng(seed), range(count, 2 * count)
    conditions = [((bit, value),) for bit in range(2 * count) for value in (0, 1)]

    def branch(qubit, bit, value):
        names = [name for _ in range(length) for name in (random.choice(["T", "T_DAG"]), "H")]
        return [row("IF", arg=2 * bit + value), *(row(name, qubit) for name in names), row("END")]

    rows = [each for data, own in enumerate(ancillas) for each in (row("RESET_Z", own), row("CNOT", data, own))]
    for data, own in enumerate(ancillas):
        rows += [row("ASSIGN", arg=data), *branch(own, data, 0), *branch(own, data, 1)]
    rows += [
        each for data, own in enumerate(ancillas) for each in (row("CNOT", data, own), row("MEASURE_Z", own, arg=own))
    ]
    rows += [each for data, own in enumerate(ancillas) for each in branch(data, own, 1)]
    coins = tuple(Assignment(bit, probability=0.25) for bit in range(count))
    circuit = Circuit(2 * count, 2 * count, gates_from_rows(rows), conditions=tuple(conditions), assignments=coins)
    return replace(
        circuit, own_bits=2 * count, unbooked=frozenset(range(4 * count)), odds=dict.fromkeys(ancillas, 0.01)
    )


def random_branches(seed):
    """Branches of any gates on three qubits, on coins and on measurements, some of them within other branches."""
    random, rows = np.random.default_rng(seed), []

    def some(count):
        names = (*UNITARY, "MEASURE_Z", "RESET_X")
        return np.stack(random_circuit(random.choice([1, 3]), count, random.integers(2**31), names).gates, 1).tolist()

    for _ in range(3):
        rows += some(random.integers(3)) + [row("ASSIGN", arg=0)] * (random.random() < 0.5)
        inner = some(random.integers(1, 5)) + [row("ASSIGN", arg=1)] * (random.random() < 0.2)
        rows += [
            row("IF", arg=random.integers(4)),
            *inner,
            *[row("ELSE"), *some(1)] * (random.random() < 0.15),
            row("END"),
        ]
    conditions = (((3, 1),), ((3, 0),), ((0, 1),), ((1, 0), (2, 0)))
    coins = Assignment(3, probability=0.3), Assignment(2, probability=0.9)
    return Circuit(3, 4, gates_from_rows(rows), conditions=conditions, assignments=coins, unbooked=frozenset(range(4)))


@pytest.mark.parametrize("options", [{}, {"strategy": "pauli"}, {"strategy": "pauli", "twists": False}])
def test_any_branches_are_compiled_right(options):
    whens = 0
    for seed in (*range(13), 25, 44):  # the last two test a bit that a WHEN has set
        schedule = compiled(circuit := random_branches(seed), **options)
        assert (verdict := verify(schedule, circuit)).verified, f"{seed}: {verdict.reason}"
        assert_implements(schedule, circuit, shots=2)
        whens += schedule.count(Op.WHEN)
    assert whens > 15


@pytest.mark.parametrize("strategy", ["edpc", "swap"])
def test_a_baseline_books_every_branch(strategy):
    schedule = compiled(circuit := protocols(1, 2), strategy=strategy)
    assert verify(schedule, circuit).verified
    assert [schedule.count(op) for op in (Op.COIN, Op.IF, Op.WHEN)] == [1, 3, 0]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "machine",
    [
        {},
        {"factories": 2},
        {"factories": 2, "chip": True, "machine": FIXED},
        {"factory": "cultivation-d3", "chip": True, "machine": FIXED},
    ],
)
def test_protocols_in_a_loop_are_proved_on_any_machine(strategy, machine):
    once, nothing = protocols(3, 3), Block(gates_from_rows([]))
    circuit = once.with_tree(Seq((nothing, Repeat(once.tree, 1000), nothing)))
    schedule = edpc.compile(circuit, strategy=strategy, effort=0, **machine)
    assert (verdict := verify(edpc.parse_schedule(edpc.format_schedule(schedule)), circuit)).verified, verdict.reason
    assert [schedule.count(op) for op in (Op.COIN, Op.IF, Op.WHEN)] == [3000, 0, 9000]
    assert schedule.derivation.odds == circuit.odds


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_whens_of_one_step_share_patches_only_if_they_share_a_qubit(strategy):
    schedule = compiled(protocols(18, 10), strategy=strategy)
    whens, users = whens_of(schedule.statements, schedule.layout), {}
    times = schedule.statements.time[whens.opener].tolist()
    for number, time in enumerate(times):
        own = slice(*whens.first[number : number + 2])
        qubits = set(whens.cell[own][whens.holds[own]].tolist())
        assert all(users.setdefault((time, cell), qubits) == qubits for cell in whens.cell[own].tolist())
    assert len(times) == 54 and max(Counter(times).values()) >= 8
    assert schedule.depth < 60  # each of the sequences alone takes over ten steps


RARELY = """OPENQASM 3; include "stdgates.inc"; qubit[5] q; bit c; c = measure q[0];
if (c) { for int i in [1:5] { h q[1]; t q[1]; cx q[1], q[2]; } ccx q[1], q[2], q[3]; } t q[3];"""


@pytest.mark.parametrize("options", [{}, {"ccz": True}, {"strategy": "pauli"}])
def test_a_branch_that_the_odds_make_rare_books_no_time(options):
    rare, likely, unsaid = (
        edpc.compile(RARELY, odds=odds, effort=0, **options) for odds in ({"c": 0.02}, {0: 0.9}, {})
    )
    assert [each.count(Op.WHEN) for each in (rare, likely, unsaid)] == [1, 0, 0]
    assert rare.depth < unsaid.depth / 2 and (result := edpc.verify(rare, RARELY)).verified
    assert "without the time of 1 WHEN" in str(result)
    assert edpc.simulate(rare, odds={0: 0.02}).steps < edpc.simulate(unsaid, odds={0: 0.02}).steps / 2


def test_pauli_books_a_branch_that_no_one_region_of_the_layout_can_hold():
    rows = [row("IF", arg=0), row("T", 0), row("T", 1), row("END")]
    circuit = Circuit(2, 1, gates_from_rows(rows), conditions=(((0, 0),),), unbooked=frozenset([0]))
    layouts = (edpc.Layout(("QxQ", lane, "PxP")) for lane in (".x.", "..."))
    apart, joined = (compiled(circuit, strategy="pauli", layout=layout) for layout in layouts)
    assert [apart.count(Op.WHEN), joined.count(Op.WHEN)] == [0, 1] and verify(apart, circuit).verified
