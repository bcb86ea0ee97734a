import numpy as np

from edpc.compiler.layout.placement import Annealing
from edpc.compiler.passes.axial import Opcode, to_axial
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.spacetime.moves import with_moves
from edpc.compiler.paths.spacetime.router import route, task_of
from edpc.compiler.paths.spacetime.tuning import Tuning
from edpc.hardware.grid.layout import Layout
from edpc.verification.verdict import verify
from tests.compiler.samples import proved, random_circuit
from tests.oracles import circuit_of


def test_qubits_that_change_places_keep_the_meaning():
    for seed in range(8):
        circuit, layout = random_circuit(7 + seed, 300, seed).without_ccz(), Layout.standard(7 + seed)
        gates, sites = with_moves(
            to_axial(circuit), layout, layout.sites[: circuit.qubits], 6, Annealing(64, seed=seed)
        )
        assert np.count_nonzero(gates.opcode == Opcode.EXCHANGE) > 5
        plan = route(task_of(gates, circuit, True), layout, sites, Tuning()).plan
        assert verify(lower(plan, circuit), circuit).verified


def test_moves_are_used_when_the_partners_change_from_phase_to_phase():
    random, gates = np.random.default_rng(0), []
    for _ in range(8):
        pairs = random.permutation(100).reshape(-1, 2)
        for _ in range(20):
            gates += [gate for a, b in pairs for gate in (("CNOT", a, b), ("CNOT", b, a))]
    moving = proved(circuit_of(100, *gates), optimize=False, effort=2).schedule
    staying = proved(circuit_of(100, *gates), optimize=False, sites=tuple(moving.inputs.values())).schedule
    assert moving.inputs != moving.outputs
    assert moving.depth < 0.8 * staying.depth
