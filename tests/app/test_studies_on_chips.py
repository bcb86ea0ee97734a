"""`size`, `sweep` and `compare` on chips, against what `run` gives on the same chip."""

import pytest

import edpc
from edpc.hardware.machine.error_models import patch_qubits
from edpc.studies.sizing.chips import with_first_factories
from tests.app.test_sweep import in_this_process  # noqa: F401

CIRCUIT = 'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; h q; t q; cx q[0], q[1]; h q; t q; h q; t q;'
ROWS = ("F...F", "P...P", ".....", ".Q.Q.", ".....")


def drawn(first="cultivation-d3", second="cultivation-d3"):
    return edpc.Layout(ROWS, ((first, (0, 0), (0, 0)), (second, (0, 4), (0, 4))))


def test_size_makes_a_chip_for_each_count_and_pays_for_its_rectangle():
    options = {"factory": "15-to-1-d17", "effort": 0, "runs": 2}
    found = edpc.size(CIRCUIT, chip=True, max_factories=2, **options)
    assert found.unlimited_steps == edpc.size(CIRCUIT, max_factories=1, **options).unlimited_steps
    assert found.chip and "off a chip" in str(found) and [point.factories for point in found.points] == [1, 2]
    for point in found.points:
        alone = edpc.run(CIRCUIT, chip=True, factories=point.factories, **options)
        assert len(alone.schedule.layout.factories) == point.factories
        assert (point.steps, point.physical_qubits) == (alone.steps, alone.cost["qubits"])
        assert point.total_spacetime == pytest.approx(point.rows * point.columns * point.steps)


def test_size_keeps_the_first_factories_of_a_drawn_chip():
    found = edpc.size(CIRCUIT, layout=drawn(), effort=0)
    one = edpc.Layout(("F...x", *ROWS[1:]), drawn().factories[:1])
    runs = [edpc.run(CIRCUIT, layout=each, effort=0, runs=10) for each in (one, drawn())]
    assert [(point.factories, point.steps) for point in found.points] == [(1, runs[0].steps), (2, runs[1].steps)]
    assert found.factory == "cultivation-d3" and runs[0].steps > runs[1].steps > found.unlimited_steps


def test_each_kind_of_state_keeps_its_first_factories():
    chip = drawn(second="cultivation-ccz-d3")
    assert with_first_factories(edpc.Machine(), chip, 1) == chip


@pytest.mark.parametrize("options", [{"chip": True}, {"layout": drawn()}])
def test_a_clifford_circuit_needs_a_chip_with_no_factory(options):
    found = edpc.size('OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; cx q[0], q[1];', **options)
    assert found.chip and found.least_spacetime == 0 and [point.factories for point in found.points] == [0]


def test_a_chip_that_only_cultivates_has_nothing_to_size():
    with pytest.raises(edpc.InputError, match="nothing to size"):
        edpc.size(CIRCUIT, layout=edpc.Layout(("P..", ".Q.", ".Q."), cultivation="cultivation-d3"))


@pytest.mark.usefixtures("in_this_process")
def test_a_sweep_makes_the_chips_that_run_does(tmp_path):
    study = edpc.Study([edpc.read_circuit(CIRCUIT)], {"chip": [False, True], "factories": [0, 2], "effort": 0})
    *_, refused, row = edpc.sweep(study, tmp_path / "rows.csv").rows
    alone = edpc.run(CIRCUIT, chip=True, factories=2, effort=0)
    assert "no factory" in refused["error"] and row["verified"] and row["steps"] == pytest.approx(alone.steps)
    assert row["physical_qubits"] == row["rows"] * row["columns"] * patch_qubits(row["code_distance"])


@pytest.mark.usefixtures("in_this_process")
def test_a_sweep_tells_drawn_chips_apart_by_all_that_they_hold(tmp_path):
    def swept(layout):
        study = edpc.Study([edpc.read_circuit(CIRCUIT)], {"layout": layout, "effort": 0, "factories": 7})
        return edpc.sweep(study, tmp_path / "rows.csv")

    cultivating = edpc.Layout(ROWS, drawn().factories, "cultivation-d3")
    done = [swept(each) for each in (drawn(), drawn(second="cultivation-d5"), cultivating, drawn())]
    assert [(each.resumed, each.failed) for each in done] == [(0, []), (0, []), (0, []), (1, [])]
    (row,) = done[0].rows
    assert (row["rows"], row["columns"]) == (5, 5) and "whatever the count given" in row["warnings"]


@pytest.mark.parametrize(
    ("options", "held"), [({"chip": True}, "1 × 15-to-1"), ({"layout": drawn()}, "2 × cultivation-d3")]
)
def test_a_comparison_on_chips_is_proved_and_names_their_factories(options, held):
    found = edpc.compare(CIRCUIT, ["spacetime", "pauli", "edpc"], effort=0, **options)
    assert {name: each.verified for name, each in found.entries.items()} == {"spacetime": True, "pauli": True}
    assert f"pauli is on a chip with {held};" in str(found) and list(found.refusals) == ["edpc"]
