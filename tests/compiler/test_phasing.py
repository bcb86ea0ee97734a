"""Hamming-weight phasing: the compiler's pass and the verifier's check, each against state vectors."""

import random
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import edpc
from edpc.circuits.gates import Kind
from edpc.circuits.loops import without_counted_loops
from edpc.compiler.passes.phasing import (
    Prices,
    adders_and_digits,
    commuting_sets,
    cut,
    in_batches,
    phased,
    phased_within,
)
from edpc.compiler.pbc.products import Commuting, Opcode, commute_cliffords, weight
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.batches import read_batch
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.support.errors import InputError, ScheduleError
from edpc.verification.phasing import PhasingError, with_stated_batches
from tests.oracles import REFERENCE, run_circuit, run_schedule

ROLLED = edpc.Limits(unroll_below=0)
ZZ = "cx A, B; rz(ANGLE) B; cx A, B;"
TERMS = (
    "rz(ANGLE) A;",
    "rx(ANGLE) A;",
    "ry(ANGLE) A;",
    ZZ,
    f"h A; h B; {ZZ} h A; h B;",
    f"sx A; sx B; {ZZ} inv @ sx A; inv @ sx B;",
)
CLIFFORDS = ("h A;", "s A;", "sdg A;", "sx A;", "inv @ sx A;", "x A;", "y A;", "z A;", "cx A, B;", "cx A, B;")
OTHERS = (
    "t A;",
    "rx(pi/4) A;",
    "rz(0.7) A;",
    "ccx A, B, C;",
    "reset A;",
    "m = measure A;",
    "m = measure A; if (m) x B;",
    "m = measure A; if (m) { cx B, C; }",
    "m = measure A; if (m) { rz(0.3) B; }",
    "for int i in [0:1] { h A; t A; }",
)


def program(qubits, body):
    return f'OPENQASM 3.0; include "stdgates.inc"; qubit[{qubits}] q; bit m; {body}'


def on(text, *qubits, angle=0.3):
    for name, qubit in zip("ABC", qubits, strict=False):
        text = text.replace(f" {name}", f" q[{qubit}]")
    return text.replace("ANGLE", str(angle))


def lattice(side, steps):
    edges = [(n, n + 1) for n in range(side**2) if (n + 1) % side] + [(n, n + side) for n in range(side**2 - side)]
    body = "".join(on(ZZ, *edge, angle=0.05) for edge in edges) + "rx(0.152) q;"
    return edpc.read_circuit(program(side**2, f"for int s in [1:{steps}] {{ {body} }}"), limits=ROLLED)


def random_circuit(dice):
    """Terms of one kind, which often commute, with Clifford gates and others that may be in their way."""
    kinds, parts = dice.choice([TERMS[:1], (TERMS[0], ZZ), (TERMS[0], ZZ), TERMS[3:], TERMS]), []
    for _ in range(dice.randint(4, 6)):
        parts += [dice.choice(kinds), *dice.choices(CLIFFORDS, k=dice.choice([0, 0, 1, 2]))]
        parts += dice.choices(OTHERS, k=dice.random() < 0.2)
    body = "".join(on(part, *dice.sample(range(4), 3), angle=dice.choice([0.3, -0.3])) for part in parts)
    return edpc.read_circuit(program(4, body), limits=ROLLED)


def random_state(qubits):
    state = np.random.default_rng(0).normal(size=(2 ** (qubits + 1), 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def channel(circuit):
    """The density matrix for each history of the bits. It is no pure state if an ancilla keeps anything."""
    found = {}
    for branch in run_circuit(without_counted_loops(circuit), random_state(circuit.source_qubits)):
        matrix = branch.matrix((*range(circuit.source_qubits), REFERENCE))
        history = tuple(each for each in branch.history if each[0] < circuit.source_bits)
        found[history] = found.get(history, 0) + matrix @ matrix.conj().T
    return found


def act_alike(first, second):
    one, other = channel(first), channel(second)
    return all(np.allclose(one.get(history, 0), other.get(history, 0)) for history in one | other)


def dear(_):
    return Prices(30, 30)


def test_batches_keep_the_meaning_of_random_circuits_and_the_verifier_builds_the_same_gates():
    dice, steps = random.Random(1), set()
    for _ in range(30):
        circuit = random_circuit(dice)
        found, batches = phased(circuit, commuting_sets(circuit), dice.choice([None, None, 1]), dice.random() < 0.5)
        if batches:
            assert act_alike(circuit, found)
            assert list(with_stated_batches(circuit, batches)) == list(found)
            steps |= {name for batch in batches for name, _ in batch.gates}
            steps |= {(len(adder), batch.ccz) for batch in batches for adder in batch.adders}
            steps |= {"copy" for batch in batches if max(batch.wires) >= circuit.qubits}
    assert steps == {"H", "S", "X", "CX", (3, False), (4, False), (3, True), (4, True), "copy"}


def test_whatever_the_verifier_accepts_keeps_the_meaning():
    """True lines on a circuit with one more gate, which most often makes them false."""
    dice, verdicts = random.Random(2), []
    extras = CLIFFORDS + OTHERS[4:8]
    while len(verdicts) < 60:
        parts = [on(dice.choice((TERMS[0], ZZ)), *dice.sample(range(4), 2)) for _ in range(3)]
        circuit = edpc.read_circuit(program(4, "".join(parts)))
        batches = phased(circuit, commuting_sets(circuit)).batches
        parts.insert(dice.randint(1, 2), on(dice.choice(extras), *dice.sample(range(4), 3)))
        changed = edpc.read_circuit(program(4, "".join(parts)))
        try:
            verdicts.append(act_alike(changed, with_stated_batches(changed, batches)))
        except PhasingError:
            verdicts.append(None)
    assert set(verdicts) == {True, None}


THREE = "rz(0.3) q[0]; MIDDLE rz(0.3) q[1]; rz(-0.3) q[2];"


@pytest.mark.parametrize(
    ("middle", "line", "reason"),
    [
        ("", "0:0 1:1 2:2 ADD:0,1,2,4", "do not take the axis of rotation 2 to \\+Z"),
        ("", "0:0 1:3 2:2 X:2 ADD:0,3,2,4", "do not take the axis of rotation 1"),
        ("", "0:0 1:1 2:4 H:4 CX:2,4 X:4 ADD:0,1,4,5", "do not take the axis of rotation 2"),
        ("", "0:0 1:1 2:2 X:2 ADD:0,1,2,3", "no clean ancilla"),
        ("", "0:0 1:1 2:2 X:2 X:4 ADD:0,1,2,4", "no clean ancilla"),
        ("", "0:0 1:1 2:2 X:2 ADD:0,1,4 ADD:1,2,4", "no clean ancilla"),
        ("", "0:0 1:1 2:2 X:2 ADD:0,1,4 ADD:4,2,5", "one weight"),
        ("", "0:0 1:1 2:2 X:2 ADD:0,1,4 ADD:0,2,5", "one weight"),
        ("", "0:0 1:1 2:2 X:2 ADD:0,1,2,999999999", "beyond the ancillas"),
        ("", "0:0 1:1 3:2", "no rotation 3"),
        ("rz(0.3) q[0];", "0:0 1:0", "the same qubit"),
        ("rz(0.4) q[3];", "0:0 1:3", "different angles"),
        ("t q[3];", "0:0 1:3", "none by an arbitrary angle"),
        ("m = measure q[3]; if (m) { rz(0.3) q[3]; }", "0:0 1:3", "always happens"),
        ("rx(pi/4) q[0];", "0:0 2:1", "does not commute"),
        ("h q[0]; rz(0.3) q[0]; h q[0];", "0:0 1:0 2:1", "does not commute"),
        ("for int i in [0:3] { t q[3]; }", "0:0 2:1", "a loop begins"),
    ],
)
def test_a_false_line_is_refuted(middle, line, reason):
    circuit = edpc.read_circuit(program(4, THREE.replace("MIDDLE", middle)), limits=ROLLED)
    with pytest.raises(PhasingError, match=reason):
        with_stated_batches(circuit, [read_batch(line.split(), 1)])


def test_a_rotation_is_in_one_batch_only():
    circuit = edpc.read_circuit(program(4, "rz(0.3) q;"))
    with pytest.raises(PhasingError, match="two such lines"):
        with_stated_batches(circuit, [read_batch(line.split(), 1) for line in ("0:0 2:2", "1:1 2:2")])


@pytest.mark.parametrize(
    "line", ["", "0:0", "1:0 0:1", "0:0 1:1 T:0", "0:0 1:1 CX:1,1", "0:0 1:1 ADD:0,1,2 X:0", "0:0 1:1 ADD:0,1"]
)
def test_a_malformed_line_is_refused(line):
    with pytest.raises(ScheduleError):
        parse_schedule(f"SCHEDULE 1\nPHASING {line}\nROW Q\n")


@pytest.mark.parametrize("size", [3, 6, 7, 12, 33, 100])
def test_the_count_takes_the_known_number_of_adders(size):
    circuit = edpc.read_circuit(program(size, "rx(0.3) q;"))
    found, _ = phased(circuit, commuting_sets(circuit))
    assert found.scratch == found.t_count / 4 == size - size.bit_count()
    assert found.angles == tuple(0.3 * 2**power for power in range(size.bit_length()))


@pytest.mark.parametrize(("size", "depth", "left"), [(100, 1, 67), (100, 3, 31), (100, 5, 17), (7, 9, 3), (4, 9, 3)])
def test_each_level_of_adders_leaves_about_two_thirds_of_the_rotations(size, depth, left):
    circuit = edpc.read_circuit(program(size, "rz(0.3) q;"))
    found, (batch,) = phased(circuit, commuting_sets(circuit), depth)
    assert (len(batch.adders), found.count(Kind.RZ)) == adders_and_digits(size, depth) == (size - left, left)
    levels = defaultdict(int)
    for adder in batch.adders:
        levels |= dict.fromkeys(adder, 1 + max(levels[qubit] for qubit in adder))
    assert max(levels.values()) <= depth


def test_the_pauli_strategy_runs_only_the_cnots_of_an_adder_that_make_its_sum():
    circuit = edpc.read_circuit(program(3, "rz(0.3) q;"))
    found, _ = phased(circuit, commuting_sets(circuit))
    adders = replace(found, gates=found.gates.select(found.gates.kind != Kind.RZ), angles=())
    products = [each for block in commute_cliffords(adders, Commuting(1)).blocks for each in block.products]
    assert [weight(each.paulis[0]) for each in products if each.value % 2 and each.opcode == Opcode.ROTATION][:3] == [
        2
    ] * 3
    assert sum(each.opcode == Opcode.CONTROLLED for each in products) <= 3


def test_the_terms_of_a_lattice_are_one_set_and_those_that_depend_on_others_are_copied():
    circuit = lattice(4, 1000)
    assert [len(each) for each in commuting_sets(circuit)] == [24, 16]
    whole, _ = phased(circuit, commuting_sets(circuit)).batches
    assert sum(wire >= 16 for wire in whole.wires) == 24 - 15


def test_batches_are_as_large_as_pays():
    circuit = edpc.read_circuit(program(8, "rz(0.3) q;"))

    def sizes(most, price):
        return [
            len(part) for part in in_batches(circuit, commuting_sets(circuit), most, lambda _: Prices(price, price))
        ]

    assert (sizes(8, 30), sizes(4, 30), sizes(2, 30), sizes(8, 4)) == ([7], [3, 3], [], [])


def test_a_limit_on_the_depth_does_not_make_batches_small():
    assert [len(cut(121, 121, Prices(15, 15), depth)) for depth in (1, 2, 3)] == [1, 1, 1]


def test_batches_shrink_to_fit_a_layout():
    assert [phased_within(lattice(4, 9), 24, dear, sites).circuit.qubits for sites in (16, 17, 20)] == [16, 17, 20]
    result = edpc.run(program(7, "rz(0.3) q;"), phasing=7, layout=Layout.standard(9), effort=0)
    assert result.verified
    assert {len(batch.rotations) for batch in result.schedule.derivation.batches} == {3}


TRIANGLE = program(
    3, "".join(on(ZZ, *edge, angle=angle) for edge, angle in (((0, 1), 0.3), ((1, 2), -0.3), ((0, 2), 0.3)))
)


@cache
def compiled(**options):
    return edpc.run(TRIANGLE, phasing=3, effort=0, **options)


@pytest.mark.parametrize(
    "options", [{}, {"ccz": True}, {"strategy": "pauli", "settle": True}, {"optimize": False}], ids=str
)
def test_the_schedule_does_the_rotations_on_a_state_vector(options):
    result, state = compiled(**options), random_state(3)
    assert result.verified and len(result.schedule.derivation.batches) == 1
    assert result.t_count < edpc.compile(TRIANGLE, effort=0, **options).t_count
    ((exact,), dice) = run_circuit(result.circuit, state), np.random.default_rng(0)
    for _ in range(3):
        (found,) = run_schedule(result.schedule, state, dice)
        outputs = found.matrix((*(result.schedule.outputs[qubit] for qubit in range(3)), REFERENCE))
        assert abs(np.vdot(exact.matrix((0, 1, 2, REFERENCE)), outputs)) > 1 - 1e-6


def test_a_stored_schedule_is_proved_and_a_false_one_refuted():
    schedule = compiled().schedule
    text, (batch,) = format_schedule(schedule), schedule.derivation.batches
    assert parse_schedule(text).derivation == schedule.derivation
    assert edpc.verify(parse_schedule(text), TRIANGLE).verified
    unsigned = batch._replace(gates=batch.gates[:-1])
    refuted = edpc.verify(parse_schedule(text.replace(str(batch), str(unsigned))), TRIANGLE)
    assert refuted.verified is False
    assert text.splitlines()[refuted.line - 1].startswith("PHASING")
    assert (
        edpc.verify(replace(schedule, derivation=replace(schedule.derivation, batches=())), TRIANGLE).verified is False
    )


@pytest.mark.parametrize("options", [{}, {"strategy": "pauli", "chip": True, "factories": 1}], ids=str)
def test_a_rolled_loop_is_proved(options):
    result = edpc.run(lattice(2, 10), phasing=3, effort=0, epsilon=0.01, **options)
    assert result.verified and result.schedule.has_loops and len(result.schedule.derivation.batches) == 2


def test_adders_take_ccz_states_on_a_chip_and_stop_at_their_depth():
    machine = edpc.Machine(factories=[edpc.Factories(preset=name) for name in ("15-to-1", "8-to-ccz")])
    options = {"machine": machine, "strategy": "pauli", "chip": True, "ccz": True}
    result = edpc.run(program(7, "rz(0.3) q;"), phasing=7, adder_depth=1, synthesis="fallback", effort=0, **options)
    assert result.verified and result.schedule.count(Op.CCZ) == 2


def test_it_is_not_used_where_it_costs_more():
    """Each of these rotations is near enough to none, but four times the angle is not."""
    schedule = edpc.compile(program(7, "rz(0.0002) q;"), phasing=7, effort=0)
    assert (schedule.t_count, schedule.derivation.batches) == (0, ())


@pytest.mark.parametrize("value", [-1, 2.5, True, "8"])
def test_a_bad_size_is_refused(value):
    with pytest.raises(InputError, match="most rotations in a batch"):
        edpc.compile(TRIANGLE, phasing=value)
    with pytest.raises(InputError, match="adder_depth is"):
        edpc.compile(TRIANGLE, phasing=3, adder_depth=value)
