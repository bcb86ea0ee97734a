"""Fallback synthesis and coins in loops, from a circuit to a proved schedule."""

import logging
from functools import reduce

import numpy as np
import pytest

import edpc
from edpc.circuits.tree import Call, Definition, Seq
from edpc.hardware.schedule.operations import TABLE, Op
from tests.oracles import BASES, MATRICES, REFERENCE, run_circuit

HEAD = 'OPENQASM 3; include "stdgates.inc"; '
LOOP = HEAD + "qubit[2] q; for int i in [1:50] { rz(0.3) q[0]; cx q[0], q[1]; rx(0.7) q[0]; }"
LAYER = HEAD + "qubit[5] q; h q[0]; rz(0.3) q; cx q[0], q[1]; rx(1.1) q[1];"
ROLLED = edpc.Limits(unroll_below=0)


def compiled(source, **options):
    return edpc.compile(source, **{"synthesis": "fallback", "epsilon": 0.01, "effort": 0, "limits": ROLLED, **options})


class Shots:
    """Many runs of a schedule of merges, each on its own state vector. An empty patch is a qubit in |0⟩."""

    def __init__(self, schedule, start, count, coin=None):
        self.statements, self.coin = list(schedule.with_copies(schedule.unrolled())), coin
        prepared = (each.patches[0] for each in self.statements if "PREP" in each.op.name)
        self.patches = list(dict.fromkeys([*schedule.inputs.values(), *prepared]))
        self.states = np.tile(self.padded(start + 0j), (count, 1))
        self.generator, self.records, self.bits = np.random.default_rng(1), [], {}
        self.everyone = self.active = np.arange(count)
        self.fallbacks = self.t_gates = 0

    def padded(self, state):
        return np.kron(state, np.eye(2 ** len(self.patches) // len(state))[0])

    def after(self, states, names, patches):
        for name, patch in zip(names, patches, strict=False):
            halves = states.reshape(-1, 1, 2, states.shape[1] >> self.patches.index(patch) + 1)
            states = (MATRICES[name][:, :1] * halves[:, :, 0] + MATRICES[name][:, 1:] * halves[:, :, 1]).reshape(
                states.shape
            )
        return states

    def apply(self, name, patches, where=None):
        which = self.active if where is None else self.active[where[self.active]]
        self.states[which] = self.after(self.states[which], [name], patches)

    def record(self, ones):
        self.records.append(np.zeros(len(self.states), bool))
        self.records[-1][self.active] = ones

    def measure(self, paulis, patches):
        states = self.states[self.active]
        odd = (states - self.after(states, paulis, patches)) / 2
        self.record(ones := self.generator.random(len(states)) < np.sum(abs(odd) ** 2, axis=1))
        kept = np.where(ones[:, None], odd, states - odd)
        self.states[self.active] = kept / np.linalg.norm(kept, axis=1, keepdims=True)

    def run(self):
        for each in self.statements:
            name = each.op.name
            if name in ("WHEN", "END"):
                holds = [self.bits[bit] == value for bit, value in each.tests]
                self.active = self.everyone[np.all(holds, axis=0)] if holds else self.everyone
                self.fallbacks += len(self.active) * bool(holds)
            elif not len(self.active):
                self.records += [self.everyone < 0] * TABLE[each.op].records
            elif name == "COIN":
                self.record(
                    self.generator.random(len(self.active)) < each.probability if self.coin is None else self.coin
                )
            elif name == "BIT" or "FRAME" in name:
                parity = reduce(np.logical_xor, [self.records[number] for number in each.records], self.everyone < 0)
                if name == "BIT":
                    self.bits[each.bit] = parity
                else:
                    self.apply(name[-1], each.patches, parity if each.records else None)
            elif name in ("MERGE", "MZZ", "MXX"):
                self.measure(each.paulis or name[1:], each.patches)
            elif name[:-2] in ("PREP", "MEASURE"):
                self.apply("H" if name[-1] == "X" else "I", each.patches)
                if "MEASURE" in name:
                    self.measure("Z", each.patches)
                    self.apply("X", each.patches, self.records[-1])
            else:
                self.apply(name, each.patches)
                self.t_gates += len(self.active) * name.startswith("T")
        return self


@pytest.mark.parametrize(("synthesis", "runs"), [("fallback", 40), ("mixed", 100)])
def test_a_loop_keeps_its_error_on_a_state_vector_because_it_draws_anew(synthesis, runs):
    schedule = compiled(LOOP, synthesis=synthesis, strategy="pauli", settle=True, fallback_ancillas=1)
    start = np.kron(BASES["X"][0], [0.6, 0.8j])
    [exact] = run_circuit(edpc.read_circuit(LOOP), np.kron(start, [1, 0]))
    wanted = exact.matrix((0, 1))[:, 0]

    def infidelity(count, coin=None):
        shots = Shots(schedule, start, count, coin).run()
        return 1 - np.mean(abs(shots.states @ shots.padded(wanted).conj()) ** 2)

    assert schedule.has_loops and edpc.verify(schedule, LOOP, epsilon=0.01).verified
    assert 1e-4 < infidelity(runs) <= 0.01
    assert infidelity(1, coin=True) > 0.01


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
@pytest.mark.parametrize("options", [{}, {"chip": True, "factories": 2}, {"phasing": 5, "epsilon": 1e-9}])
def test_it_is_proved_from_its_file_on_any_layout(tmp_path, strategy, options):
    edpc.write_schedule(compiled(LAYER, strategy=strategy, **options), path := tmp_path / "layer.sched")
    assert "FALLBACK 1.1 " in path.read_text(encoding="utf-8") and " WHEN " in path.read_text(encoding="utf-8")
    assert edpc.verify(path, LAYER, epsilon=options.get("epsilon", 0.01), prover="fast").verified


def test_there_are_as_many_ancillas_as_can_be_kept_busy():
    def ancillas(**options):
        return compiled(LAYER, **options).derivation.fallback_ancillas

    assert ancillas() == ancillas(fallback_ancillas=99) == ancillas(factories=40) == 5
    assert ancillas(fallback_ancillas=4) == 3 and ancillas(factories=1) == 1
    assert ancillas(layout=edpc.Layout.standard(9), placement="rows", fallback_ancillas=2) == 2


def test_a_layout_with_no_spare_site_gets_mixtures_and_a_notice(caplog):
    source = HEAD + "qubit[4] q; for int i in [1:9] { rz(0.3) q; h q; }"
    with caplog.at_level(logging.WARNING):
        schedule = compiled(source, layout=edpc.Layout.standard(4))
    assert schedule.derivation.angles == {0.3: "COIN_MIXTURE"} and "no site for an ancilla" in caplog.text


def test_a_rotation_in_a_branch_has_no_fallback_and_the_others_keep_their_places():
    source = HEAD + "qubit[2] q; bit c; rx(0.3) q[0]; c = measure q[0]; if (c) { rx(1.1) q[1]; } rz(0.3) q[1];"
    schedule = compiled(source)
    assert list(schedule.derivation.protocols) == [0.3] and edpc.verify(schedule, source, epsilon=0.01).verified


def test_a_definition_draws_anew_in_each_call_and_its_error_counts_for_each():
    def schedule(calls):
        once, between = edpc.read_circuit(HEAD + "qubit q; rz(0.3) q; h q;"), edpc.read_circuit(HEAD + "qubit q; t q;")
        source = once.with_tree(Seq((between.tree, Call(Definition("f", once.tree))) * calls))
        found = compiled(source)
        assert edpc.verify(found, source, epsilon=0.01).verified and found.count(Op.COIN) == calls
        return found

    few, many = schedule(2), schedule(60)
    assert np.count_nonzero(many.statements.op == Op.COIN) == 1
    assert len(few.derivation.protocols[0.3][0].sequence) < len(many.derivation.protocols[0.3][0].sequence)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"strategy": "edpc"}, "the edpc strategy has no fallback"), ({"fallback_ancillas": 0}, "1 or more")],
)
def test_what_cannot_be_done_is_refused(options, complaint):
    with pytest.raises(edpc.InputError, match=complaint):
        compiled(LAYER, **options)


def test_simplify_draws_the_coins_and_writes_the_rest():
    source, start = HEAD + "qubit q; rx(1.1) q;", np.eye(2) / np.sqrt(2)
    [exact] = run_circuit(edpc.read_circuit(source), start)
    wanted = exact.matrix((0, REFERENCE)).ravel().conj()
    text = edpc.to_qasm(edpc.simplify(source, synthesis="fallback", epsilon=1e-4))
    with_ancilla = np.einsum("qr,a->qar", start, [1, 0])
    branches = run_circuit(edpc.read_circuit(text), with_ancilla)
    fidelity = sum(np.sum(abs(wanted @ branch.matrix((0, REFERENCE))) ** 2) for branch in branches)
    assert "ancilla" in text and "if (" in text and 1 - 0.01 < fidelity <= 1 + 1e-9


def test_the_simulator_falls_back_as_often_as_a_state_vector_does():
    source = HEAD + "qubit q; for int i in [1:4] { rx(0.7) q; t q; }"
    result = edpc.run(source, synthesis="fallback", strategy="pauli", settle=True, epsilon=1e-4, limits=ROLLED)
    shots = Shots(result.schedule, np.array([0.6, 0.8]), 1000).run()
    [probability] = result.schedule.derivation.odds.values()
    assert shots.fallbacks == pytest.approx(4 * 1000 * probability, rel=0.2)
    assert result.simulation.states_used[0] == pytest.approx(shots.t_gates / 1000, rel=0.02)
    assert result.simulation.cost.synthesis_failure == result.verdict.synthesis_error
