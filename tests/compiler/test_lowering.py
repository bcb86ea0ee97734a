"""Each timed path keeps its stabilizer flows, whatever its times."""

from itertools import accumulate, product

import numpy as np
import pytest
import stim

from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.plan import Action, Plan, add_cell, add_row, empty_rows
from edpc.formats.stim_export import to_stim
from edpc.hardware.grid.layout import Layout
from edpc.verification.rules.legality import first_fault
from tests.oracles import circuit_of

LAYOUT = Layout(("Qxxx", "...Q"))
PATH = [0, 4, 5, 6, 7]
EVERY_TIMING = [list(accumulate(changes, initial=6)) for changes in product((-2, -1, 1, 2), repeat=len(PATH) - 2)]


def paulis(letters, qubits):
    string = stim.PauliString(LAYOUT.kinds.size)
    for letter, qubit in zip(letters, qubits, strict=True):
        string[qubit] = letter
    return string


@pytest.mark.parametrize(
    ("action", "inputs", "outputs", "flows"),
    [
        (Action.CNOT, [0, 7], [0, 7], {"X_": "XX", "Z_": "Z_", "_X": "_X", "_Z": "ZZ"}),
        (Action.MOVE, [0], [7], {"X": "X", "Z": "Z"}),
    ],
)
def test_flows(action, inputs, outputs, flows):
    for times in EVERY_TIMING:
        rows = empty_rows(1, len(PATH))
        add_row(rows, int(action), 0)
        for cell, time in zip(PATH, [*times, 0], strict=True):
            add_cell(rows, cell, time)
        schedule = lower(Plan(LAYOUT, np.array(inputs), np.array(outputs), rows), circuit_of(len(inputs)))
        assert first_fault(schedule) is None
        assert schedule.depth == max(times) + 1
        exported = to_stim(schedule)
        index = {LAYOUT.cell(map_back(place)): qubit for qubit, place in exported.get_final_qubit_coordinates().items()}
        for before, after in flows.items():
            given, left = ([index[cell] for cell in cells] for cells in (inputs, outputs))
            assert exported.has_flow(stim.Flow(input=paulis(before, given), output=paulis(after, left)))


def map_back(place):
    column, row = map(int, place)
    return row, column
