"""The frontier: its points are real, nothing in them is free, and what does not fit gets a message."""

import json
import math
import re
from itertools import pairwise, product

import pytest

import edpc
from edpc.cli import main
from edpc.hardware.machine.error_models import patch_qubits
from tests.paths import ROOT

TOFFOLI = ROOT / "examples" / "toffoli.qasm"
HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'
QUICK = {"effort": 0, "factory": "15-to-1-d17"}


@pytest.fixture(scope="module")
def found():
    return edpc.frontier(TOFFOLI, **QUICK)


@pytest.fixture(scope="module")
def bound():
    return edpc.frontier(TOFFOLI, **QUICK, chip=False)


def printed(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_no_point_beats_another_and_each_is_proved_within_the_budget(found):
    assert len(found.points) > 2
    assert all(one.qubits < other.qubits and one.seconds > other.seconds for one, other in pairwise(found.points))
    assert found.cheapest.qubit_seconds == min(point.qubits * point.seconds for point in found.points)
    assert all(edpc.verify(point.schedule, TOFFOLI).verified and point.failure <= 0.01 for point in found.points)


def test_every_cell_of_a_chip_is_paid_for_and_each_factory_fits_its_own(found):
    for point in found.points:
        layout, distance = point.schedule.layout, point.distance
        assert point.chip and (point.rows, point.columns) == (len(layout.rows), len(layout.rows[0]))
        assert point.qubits == point.rows * point.columns * (2 * distance**2 - 1)
        assert len(layout.factories) == point.factories and "factories outside the grid" not in point.assumes
        short, long = math.ceil(45 / distance), math.ceil(51 / distance)
        for sides in (sorted([len(each.rows), len(each.columns)]) for each in layout.factories):
            assert sides[0] >= short and sides[1] >= long and math.prod(sides) >= short * long + point.buffer - 1
    assert "Each is a chip" in str(found)


def test_off_a_chip_transport_and_storage_are_paid_for_and_the_cost_is_a_bound(bound):
    assert "lower bound" in str(bound)
    for point in bound.points:
        assert not point.chip and "factories outside the grid" in point.assumes
        stored = point.factories * (point.buffer - 1)
        assert point.qubits == (point.patches + stored) * patch_qubits(point.distance) + 4618 * point.factories
        assert len(point.schedule.layout.ports) <= point.factories and point.machine.supply == "dedicated"


def test_it_is_no_dearer_than_a_choice_by_hand(found, bound):
    for count, (chip, frontier) in product((1, 2, 4), ((True, found), (False, bound))):
        machine = edpc.Machine(factories=[edpc.Factories(preset="15-to-1-d17", count=count)], supply="pooled")
        cost = edpc.run(TOFFOLI, machine=machine, chip=chip, effort=0).cost
        assert frontier.cheapest.qubit_seconds < cost["qubits"] * cost["seconds"]


@pytest.mark.parametrize(
    ("options", "why"),
    [({"strategy": "edpc"}, "the edpc strategy cannot run"), ({"layout": edpc.Layout.standard(2)}, "has no factories")],
)
def test_what_allows_no_chip_gives_the_bound_and_says_so(options, why):
    found = edpc.frontier(HEAD + "t q[0];", **QUICK, **options)
    assert not found.cheapest.chip and why in str(found) and "lower bound" in str(found)


def test_a_drawn_chip_is_costed_as_it_is():
    chip = edpc.Layout(("FFFxx", "xPxxx", ".....", ".Q.Q.", "....."), [("cultivation-d3", (0, 0), (0, 2))])
    best = edpc.frontier(HEAD + "h q[0]; t q[0]; cx q[0], q[1];", layout=chip, effort=0).cheapest
    assert best.schedule.layout == chip and (best.factories, best.factory) == (1, "cultivation-d3")
    assert best.qubits == 25 * patch_qubits(best.distance) and 3 * patch_qubits(best.distance) >= 454


def test_idle_patches_cultivate_where_the_distance_is_large_anyway():
    machine, circuit = edpc.Machine(error_budget=1e-6), HEAD + "h q[0]; t q[0];" * 12
    best = edpc.frontier(circuit, machine=machine, factory="cultivation-d5", effort=0, strategy="pauli").points[0]
    assert best.distance >= 15 and best.verified
    assert ("cultivation on idle patches" in best.assumes) == (best.factories == 0)


def test_the_files_give_the_same_answer_again(tmp_path, capsys):
    circuit, schedule, machine = (tmp_path / name for name in ("angle.qasm", "best.sched", "best.toml"))
    circuit.write_text(HEAD + "h q[0]; cx q[0], q[1]; rz(0.3) q[1];")
    files = "-o", schedule, "--write-machine", machine, "--plot", tmp_path / "frontier.svg"
    best = printed(capsys, "frontier", circuit, "--factory", "cultivation", "--effort", 0, "--epsilon", 0.004, *files)[
        "cheapest"
    ]
    assert printed(capsys, "verify", schedule, "--circuit", circuit)["verified"] and "mixtures" in best["assumes"]
    cost = printed(capsys, "simulate", schedule, "--machine", machine)["cost"]
    keys = "qubits", "seconds", "distance", "failure"
    assert [cost[key] for key in keys] == pytest.approx([best[key] for key in keys], rel=1e-9)
    assert cost["synthesis_failure"] > 0 and (tmp_path / "frontier.svg").stat().st_size


@pytest.mark.parametrize(
    ("options", "ruled_out"), [({"long_merges": False}, "long merges"), ({"settle": True}, "owed Cliffords")]
)
def test_options_rule_assumptions_out(options, ruled_out):
    circuit = HEAD + "h q[0]; cx q[0], q[1]; t q[1];"
    assert ruled_out in edpc.frontier(circuit, **QUICK).cheapest.assumes
    assert not any(ruled_out in point.assumes for point in edpc.frontier(circuit, **QUICK, **options).points)


def test_limits_bound_the_points(found):
    fastest, smallest = found.points[-1], found.points[0]
    assert (
        edpc.frontier(TOFFOLI, **QUICK, max_physical_qubits=2 * smallest.qubits).points[-1].qubits
        <= 2 * smallest.qubits
    )
    assert edpc.frontier(TOFFOLI, **QUICK, max_seconds=1.3 * fastest.seconds).points[0].seconds <= 1.3 * fastest.seconds


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_physical_qubits": 100}, "within --max-physical-qubits 100; the nearest point has"),
        ({"max_seconds": 1e-9}, "within --max-seconds 1e-09; the nearest point has"),
        ({"machine": edpc.Machine(error_budget=1e-9)}, "error budget of 1e-09; the nearest.*15-to-1-\\S+ would do"),
        ({"factory": "nonesuch"}, "no factory's name begins"),
        ({"factory": "8-to-ccz", "ccz": False}, "needs T states"),
        ({"max_seconds": -1}, "max_seconds"),
    ],
)
def test_when_nothing_fits_it_says_why(options, words):
    with pytest.raises(edpc.InputError, match=words):
        edpc.frontier(TOFFOLI, **QUICK | options)


def nearest(*arguments, **options):
    with pytest.raises(edpc.InputError) as refusal:
        edpc.frontier(*arguments, effort=0, **options)
    message = str(refusal.value)
    qubits, failure = re.search(r"has ([\d,]+) physical.* probability (\S+);", message).groups()
    return int(qubits.replace(",", "")), float(failure), message


@pytest.mark.parametrize(("factory", "error"), [("15-to-1", 3.5e-8), ("cultivation,15-to-1-twice", 2.656e-12)])
def test_the_nearest_point_to_a_tight_budget_fails_only_by_the_best_states(factory, error):
    circuit, machine = HEAD + "h q[0]; t q[0]; h q[0]; t q[0];", edpc.Machine(error_budget=1e-25)
    _, failure, message = nearest(circuit, machine=machine, factory=factory)
    assert failure == pytest.approx(2 * error, rel=0.02, abs=0) and "raise error_budget" in message


def test_the_nearest_point_to_a_limit_is_the_end_of_the_frontier(found):
    assert nearest(TOFFOLI, factory="15-to-1-d17", max_physical_qubits=100)[0] <= found.points[0].qubits


@pytest.mark.parametrize("physics", [{"error_budget": 1e-13}, {"physical_error": 3e-3, "error_budget": 1e-7}])
def test_formulas_serve_where_no_preset_does(physics):
    circuit, machine = HEAD + "h q[0]; t q[0]; h q[0]; t q[0];", edpc.Machine(**physics)
    best = edpc.frontier(circuit, machine=machine, effort=0, strategy="pauli").cheapest
    assert best.failure <= machine.error_budget and re.fullmatch(r"15-to-1-\d+x[\d.-]+", best.factory)
    assert edpc.simulate(best.schedule, machine=best.machine).cost["qubits"] == best.qubits


def test_it_blames_synthesis_where_that_binds():
    _, failure, message = nearest(HEAD + "rz(0.3) q[0];", machine=edpc.Machine(error_budget=1e-6), epsilon=0.01)
    assert failure <= 0.0102 and "smaller --epsilon" in message


@pytest.mark.parametrize(
    ("gates", "factories"), [("", 0), ("h q[0]; cx q[0], q[1];", 0), ("t q[0];", 1), ("t q[0]; tdg q[0];", 0)]
)
def test_circuits_with_hardly_a_t(gates, factories):
    assert edpc.frontier(HEAD + gates, effort=0).cheapest.factories == factories


def test_a_factory_that_is_slower_than_the_whole_circuit():
    slow = edpc.Machine(factories=[edpc.Factories(steps=10**9, patches=3, discard=0, error=0)], physical_error=2e-3)
    found = edpc.frontier(HEAD + "t q[0];", machine=slow, effort=0)
    assert found.cheapest.verified and found.cheapest.failure <= 0.01


def test_workers_find_the_same(found):
    assert edpc.frontier(TOFFOLI, **QUICK, workers=2).points == found.points
