import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import edpc
from edpc.cli import main
from edpc.studies.sizing.counts import CountOutcome, cheapest, doubtful, enough, next_counts
from tests.paths import ROOT

TOFFOLI = ROOT / "examples" / "toffoli.qasm"


def search(outcome, unlimited, most, most_tries=0):
    tried = {}
    while counts := next_counts(tried, unlimited, most, most_tries):
        assert not tried.keys() & counts
        tried |= {count: outcome(count) for count in counts}
    return tried


@given(st.integers(1, 10**6), st.integers(20, 10**4), st.integers(9, 5000), st.integers(1, 300))
def test_the_search_finds_what_trying_every_count_finds(t_count, depth, patches, most):
    def outcome(count):
        steps = ((11 * t_count / count) ** 3 + depth**3) ** (1 / 3)
        return CountOutcome(steps, steps * (patches + 11 * count), 11 * t_count / count)

    tried, every = search(outcome, depth, most), {count: outcome(count) for count in range(1, most + 1)}
    assert (cheapest(tried), enough(tried, depth)) == (cheapest(every), enough(every, depth))
    assert len(tried) <= 32


@given(st.integers(100, 2000), st.integers(0, 1000))
def test_with_patience_it_finds_the_same_on_a_bumpy_curve(t_count, seed):
    def outcome(count):
        estimate = 11 * t_count / count
        steps = max(estimate, 200) * random.Random(1000 * seed + count).uniform(1, 1.3)
        return CountOutcome(steps, steps * (200 + 11 * count), estimate)

    tried = search(outcome, 200, 1024, most_tries=1024)
    every = {count: outcome(count) for count in range(1, max(tried) + 1)}
    assert cheapest(tried) == cheapest(every) and not doubtful(tried, 200)
    assert enough(tried, 200) in (enough(every, 200), None)


def test_the_search_ends_when_more_factories_gain_nothing():
    def outcome(count):
        steps = max(100 / count, 30)
        return CountOutcome(steps, steps * (50 + count), 100 / count)

    tried = search(outcome, 10, 10_000)
    assert enough(tried, 10) is None and max(tried) == 16


def test_each_point_is_what_run_gives_and_the_answers_follow_from_them():
    found = edpc.size(TOFFOLI, runs=3, seed=1, reaction=20)
    points = {point.factories: point for point in found.points}
    for count in (1, found.least_spacetime):
        run = edpc.run(TOFFOLI, factories=count, runs=3, seed=1, reaction=20)
        assert (points[count].steps, points[count].total_spacetime) == (run.steps, run.total_spacetime)
    assert found.unlimited_steps == edpc.run(TOFFOLI, runs=3, seed=1, reaction=20).steps
    assert found.least_spacetime == min(points, key=lambda count: points[count].total_spacetime)
    near = [count for count, point in points.items() if point.steps <= 1.1 * found.unlimited_steps]
    assert found.near_unlimited == min(near, default=None)


def test_a_clifford_circuit_needs_no_factory(tmp_path):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    found = edpc.size(circuit)
    assert (found.least_spacetime, found.near_unlimited) == (0, 0) and "no factory" in repr(found)
    found.plot(tmp_path / "curve.svg")


def test_the_command_draws_the_curve_and_keeps_to_its_bound(tmp_path, capsys):
    assert main(["size", str(TOFFOLI), "--max-factories", "3", "--plot", str(tmp_path / "curve.png"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [point["factories"] for point in found["points"]] == [1, 2, 3]
    assert found["near_unlimited"] is None
    assert found["points"][0]["estimate_steps"] == pytest.approx(7 * 11 / 0.999**15)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
