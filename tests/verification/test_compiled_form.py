"""The kernel for long sequences of gates leaves exactly what the plain normal form does."""

import numpy as np
import pytest

from edpc.circuits.gates import NONE, Kind
from edpc.verification.equivalence import compiled_form
from edpc.verification.equivalence.compiled_form import CompiledForm
from edpc.verification.equivalence.heisenberg import Labels, NormalForm
from edpc.verification.segments.program import ADD, BIT, MEASURES, ONE, RESETS

WALLS = np.flatnonzero(MEASURES | RESETS)
GATES = [
    *(
        Kind[name]
        for name in ["X", "Y", "Z", "H", "S", "S_DAG", "SX", "SX_DAG", "T", "T_DAG", "TX", "TX_DAG", "CNOT", "CCZ"]
    ),
    ADD,
    BIT,
]
DIAGONAL = [Kind.T, Kind.T_DAG, Kind.CNOT, Kind.CCZ, Kind.X, Kind.S]  # among which many rotations merge


@pytest.fixture(autouse=True)
def every_sequence_is_long(monkeypatch):
    for name, rows in {"ROWS_TO_START": 1, "ROWS_FOR_A_WIRE": 0, "ROWS_FOR_A_LABEL": 0}.items():
        monkeypatch.setattr(compiled_form, name, rows)


def random_rows(random, wires, kinds):
    drawn = [random.choice(WALLS if random.random() < 0.01 else kinds) for _ in range(600)]
    return np.array([(kind, *random.choice(wires, 3, False), random.integers(4), NONE) for kind in drawn], np.int32)


@pytest.mark.parametrize("forms", [(NormalForm, CompiledForm), (CompiledForm, NormalForm)])
@pytest.mark.parametrize("kinds", [GATES, DIAGONAL])
@pytest.mark.parametrize("count", [3, 5, 64, 130])
def test_both_forms_are_the_same(forms, kinds, count):
    random, labels = np.random.default_rng(count), Labels()
    wires = random.permutation(2 * count)[:count].tolist()
    rows = random_rows(random, wires, kinds)
    values = {ONE: 1, 1: labels.of_variable("a"), 2: labels.of_variable("b") ^ 1, 3: 0}
    first = forms[0]([*wires, -1], labels, values, {1}).run(rows)
    drawn = dict(labels)
    second = forms[1]([*wires, -1], labels, values, {1}).run(rows)
    assert first.rotations and labels == drawn and len(set(labels.values())) == len(labels)
    assert list(first.rotations.items()) == list(second.rotations.items())
    assert (first.paulis, first.keys, first.events) == (second.paulis, second.keys, second.events)
