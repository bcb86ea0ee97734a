"""A schedule with calls gets the verdict of its text unrolled, and each definition is proved once."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import edpc
from edpc.circuits.synthesis.distances import sequence_error
from edpc.formats.unrolled import unrolled
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.preamble import AndLine
from edpc.verification import blocks, verdict
from edpc.verification.ands import AndError, with_stated_ands
from tests.oracles import implements
from tests.verification.rules_judge import broken_rule
from tests.verification.test_rules_judged import TIMES
from tests.verification.trials import judged

KEPT = edpc.Limits(unroll_below=0)
HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[4] q; bit c; '
GATES = ["h {0};", "t {0};", "s {0};", "cx {0}, {1};", "cx {1}, {0}; tdg {0};"]


def random_program(rng):
    def statements(qubits, names):
        forms = GATES + [f"{name}({{0}}, {{1}});" for name in names] * 3
        return " ".join(rng.choice(forms).format(*rng.sample(qubits, 2)) for _ in range(3))

    qubits = [f"q[{number}]" for number in range(4)]
    inner = f"def f(qubit a, qubit b) {{ {statements('ab', '')} h a; t a; }} "
    outer = f"def g(qubit a, qubit b) {{ {statements('ab', 'f')} for int i in [1:2] {{ f(b, a); }} }} "
    return f"{HEAD}{inner}{outer}g(q[0], q[1]); {statements(qubits, 'fg')}"


def altered(schedule, rng):
    """One word changed: a frame, the sign of a T, or which definition is called."""
    lines = edpc.format_schedule(schedule).splitlines()
    names = [line.split()[1] for line in lines if line.startswith("DEFINE")]
    others = {"FRAME_X": ["FRAME_Z"], "FRAME_Z": ["FRAME_X"], "T": ["T_DAG"], "T_DAG": ["T"], "TX": ["TX_DAG"]}
    others |= {name: names[:number] for number, name in enumerate(names) if number}
    words = [line.split() for line in lines]
    line, at = rng.choice(
        [(each, at) for each in words if each[0] != "DEFINE" for at, word in enumerate(each) if word in others]
    )
    line[at] = rng.choice(others[line[at]])
    return edpc.parse_schedule("\n".join(map(" ".join, words)))


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_the_verdict_is_that_of_a_state_vector_on_the_text_unrolled(strategy):
    rng, seen = random.Random(strategy), Counter()
    for _ in range(2 * TIMES):
        text = random_program(rng)
        rolled, whole = edpc.read_circuit(text, limits=KEPT), edpc.read_circuit(text)
        schedule = edpc.compile(rolled, strategy=strategy, effort=0)
        assert schedule.count(Op.CALL) >= 3 and "every call" in edpc.verify(schedule, rolled).reason
        flat = unrolled(schedule, KEPT)
        assert implements(flat, whole) and edpc.verify(flat, text).verified and edpc.verify(schedule, whole).verified
        for _ in range(4):
            found = verdict.verify(mutant := altered(schedule, rng), rolled)
            seen[rule := found.fault and found.fault.rule] += 1
            if rule in (None, "meaning"):
                assert found.verified == judged(unrolled(mutant, KEPT), whole)
    assert seen["meaning"] >= 4


ENDS = "SCHEDULE 1\nROW P.\nROW .P\nINPUT 0 0,0\nINPUT 1 1,1\n{}\nOUTPUT 0 0,0\nOUTPUT 1 1,1"
EXCHANGE = "{0} MOVE 0,0 0,1; {0} MOVE 1,1 1,0; {1} MOVE 0,1 1,1; {1} MOVE 1,0 0,0; "
ON_THE_SECOND = 'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; def f(qubit a) { t a; } f(q[1]);'


def by_hand(body):
    return edpc.parse_schedule(ENDS.format(body.replace("; ", "\n")))


@pytest.mark.parametrize(
    ("before", "after", "is_right"),
    [(True, True, True), (False, True, False), (True, False, False), (False, False, False)],
)
def test_a_call_on_another_qubit_needs_its_moves(before, after, is_right):
    body = "DEFINE f; 0 T 0,0; DONE; " + EXCHANGE.format(0, 1) * before + "2 CALL f; " + EXCHANGE.format(3, 4) * after
    found = edpc.verify(by_hand(body), ON_THE_SECOND, limits=KEPT)
    assert found.verified is is_right
    assert before or "(in f, called on line 9)" in found.reason


def tower(leaf, levels):
    calls = (f"def f{n + 1}(qubit a, qubit b) {{ {f'f{n}(a, b); ' * 6}}}" for n in range(levels))
    return f"{HEAD}def f0(qubit a, qubit b) {{ {leaf} }} {' '.join(calls)} f{levels}(q[0], q[1]);"


def test_each_block_is_proved_once_and_a_wrong_one_is_named(monkeypatch):
    schedule, proofs, proved = edpc.compile(tower("h a; t a; cx a, b;", 12), limits=KEPT, effort=0), [], blocks.proved
    monkeypatch.setattr(blocks, "proved", lambda *arguments: proofs.append(1) or proved(*arguments))
    assert edpc.verify(schedule, tower("h a; t a; cx a, b;", 12)).verified and schedule.t_count == 6**12
    assert len(proofs) == 2  # the leaf, and the empty block
    wrong = edpc.verify(schedule, tower("h a; tdg a; cx a, b;", 12))
    assert wrong.verified is None and "(in f0, called on line" in wrong.reason
    with pytest.raises(edpc.InputError, match="--max-gates"):
        unrolled(schedule, KEPT)


def test_the_error_of_a_sequence_counts_for_every_call():
    text = tower("rz(0.3) a; h a;", 3)
    schedule = edpc.compile(text, limits=KEPT, effort=0, epsilon=0.01)
    error = sequence_error(0.3, schedule.synthesis[0.3])
    assert edpc.verify(schedule, text, epsilon=0.01).synthesis_error == pytest.approx(6**3 * error)
    assert edpc.verify(schedule, text, epsilon=200 * error).verified is False


def test_a_loop_on_bits_in_a_definition_is_proved_unrolled_too():
    retry = "def f(qubit a) { c = 1; while (c) { rz(0.3) a; h a; c = measure a; } }"
    text = f"{HEAD}{retry} f(q[0]); h q[0]; f(q[0]);"
    schedule = edpc.compile(text, limits=KEPT, effort=0, epsilon=0.01)
    flat = unrolled(schedule, KEPT)
    assert schedule.count(Op.CALL) == len(flat.derivation.loop_errors) == 2
    assert sum(flat.derivation.loop_errors) == pytest.approx(sum(schedule.derivation.loop_errors))
    assert edpc.verify(schedule, text, epsilon=0.01).verified and edpc.verify(flat, text, epsilon=0.01).verified


@pytest.mark.parametrize(
    ("program", "holds"),
    [
        ("reset q[2]; f(q); reset q[2]; f(q);", True),
        ("reset q[2]; f(q); f(q);", False),
        ("reset q[2]; f(q); reset q[2]; x q[2]; f(q);", False),
        ("clear(q); for int i in [1:5] { f(q); clear(q); }", True),
        ("clear(q); for int i in [1:5] { f(q); }", False),
        ("clear(q); undone(q); f(q);", True),
        ("clear(q); spoil(q); f(q);", False),
    ],
)
def test_an_and_must_find_its_target_constant_at_every_call(program, holds):
    bodies = {"f": "ccx r[0], r[1], r[2];", "clear": "reset r[2];", "spoil": "cx r[3], r[2];"}
    bodies["undone"] = "cx r[3], r[2]; s r[2]; cx r[3], r[2];"
    definitions = "".join(f"def {name}(qubit[4] r) {{ {body} }} " for name, body in bodies.items())
    circuit = edpc.read_circuit(HEAD + definitions + program, limits=KEPT)
    (ccz,) = np.flatnonzero([gate.kind.name == "CCZ" for gate in circuit]).tolist()
    if holds:
        assert with_stated_ands(circuit, [AndLine("AND", ccz - 1, ccz + 1)]).t_count * 7 == circuit.t_count * 4
    else:
        with pytest.raises(AndError, match="not shown to hold 0 or 1"):
            with_stated_ands(circuit, [AndLine("AND", ccz - 1, ccz + 1)])


@pytest.mark.parametrize(("program", "is_right"), [("g(q[0]); f(q[0]);", True), ("f(q[0]); g(q[0]);", False)])
def test_an_output_may_be_left_out_only_after_the_last_call_has_measured_it(program, is_right):
    text = f"{HEAD}def f(qubit a) {{ c = measure a; }} def g(qubit a) {{ h a; }} g(q[0]); f(q[0]); {program}"
    circuit = edpc.read_circuit(text, limits=KEPT)
    schedule = edpc.compile(circuit, effort=0)
    without = replace(schedule, outputs={qubit: patch for qubit, patch in schedule.outputs.items() if qubit})
    assert (verdict.unmatched_ends(without, circuit) is None) is is_right


def test_stim_gets_the_calls_written_out():
    rolled = by_hand("DEFINE f; 0 S 0,0; " + EXCHANGE.format(0, 1) + "DONE; 0 CALL f; 2 CALL f")
    assert edpc.to_stim(rolled) == edpc.to_stim(unrolled(rolled, KEPT))
    assert str(edpc.to_stim(rolled)).count("S 0") == 2


@pytest.mark.parametrize("options", [{"chip": True, "factories": 1}, {"strategy": "pauli", "synthesis": "fallback"}])
def test_clean_ancillas_sources_and_coins_keep_the_judges_rules_when_unrolled(options):
    gates = "ctrl(3) @ x r[0], r[1], r[2], r[3]; h r[0];" + " rz(0.3) r[1];" * ("synthesis" in options)
    text = f"{HEAD}def f(qubit[4] r) {{ {gates} }} f(q); t q[1]; f(q);"
    schedule = edpc.compile(text, limits=KEPT, effort=0, epsilon=0.05, **options)
    flat = unrolled(schedule, KEPT)
    assert schedule.count(Op.CALL) == 2 and broken_rule(edpc.format_schedule(flat)) is None
    assert edpc.verify(schedule, text, up_to_frames=True).verified and edpc.verify(flat, text).verified
