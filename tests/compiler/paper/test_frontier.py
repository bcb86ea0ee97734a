import numpy as np
import pytest

from edpc.circuits.gates import IS_MARKER, Kind
from edpc.compiler.paths.paper.frontier import frontier_of, give_back, retire, take_available
from edpc.compiler.paths.paper.jobs import CNOT, HADAMARD, INSTANT, ROTATION, jobs_of
from tests.compiler.paper.samples import MEASUREMENTS, circuit_of, random_feedback_circuit


def must_stay_in_order(first, second):
    on_one_bit = first.bit is not None and first.bit == second.bit
    return (
        IS_MARKER[first.kind]
        or IS_MARKER[second.kind]
        or bool(set(first.qubits) & set(second.qubits))
        or (on_one_bit and (first.kind in MEASUREMENTS or second.kind in MEASUREMENTS))
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_available_gates_are_those_that_nothing_undone_holds_up(seed):
    circuit, random = random_feedback_circuit(7, pieces=4, seed=seed), np.random.default_rng(seed)
    frontier, jobs, undone = frontier_of(circuit), jobs_of(circuit), dict(enumerate(circuit))
    taken = np.empty(len(circuit), np.int64)
    while undone:
        available = taken[: take_available(frontier, jobs, INSTANT | HADAMARD | ROTATION | CNOT, taken)]
        assert sorted(available) == [
            index
            for index, each in undone.items()
            if not any(must_stay_in_order(undone[earlier], each) for earlier in undone if earlier < index)
        ]
        done, *others = random.permutation(available)
        for index in others:
            give_back(frontier, index)
        retire(frontier, done)
        del undone[done]


def test_a_ccz_is_refused_rather_than_dropped():
    with pytest.raises(ValueError, match="without CCZ"):
        jobs_of(circuit_of(3, [(Kind.CCZ, 0, 1, 2, -1)]))
