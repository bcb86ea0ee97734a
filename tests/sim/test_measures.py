"""What a run tells."""

import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest

from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.reader import read_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.report.tracks import follow
from edpc.sim.simulation import simulate, time_runs
from tests.sim.samples import (
    EXAMPLES,
    chain,
    example,
    factory,
    legal,
    plain,
    random_machine,
    random_schedule,
    unchecked,
)


@pytest.mark.parametrize("seed", range(16))
def test_the_parts_sum_to_the_whole(seed, no_further_runs):
    schedule, machine = random_schedule(seed % 12), random_machine(seed)
    result = simulate(schedule, machine, runs=3, seed=seed)
    assert result.durations == time_runs(schedule, machine, runs=3, seed=seed)
    assert result.trace.steps == result.durations.each[0] == np.nanmax(result.trace.end)
    assert sum(result.critical_path) == pytest.approx(result.steps) and min(result.critical_path) >= 0
    assert sum(result.spacetime) == pytest.approx(result.durations.spacetime) and min(result.spacetime) >= 0
    assert all(one.left_over >= -1e-9 and 0 <= one.busy <= 1 for one in result.factories)


def test_the_statistics_are_those_of_the_runs():
    durations = time_runs(chain(9), Machine(), runs=11)
    assert durations.mean == pytest.approx(np.mean(durations.each))
    assert durations.standard_error == pytest.approx(np.std(durations.each, ddof=1) / 11**0.5)
    assert [durations.percentile(q) for q in (0, 50, 100)] == sorted(durations.each)[::5]
    assert time_runs(chain(9), Machine()).standard_error is None


def test_a_stall_stretches_the_lifetimes():
    result = simulate(example("remote_t"), plain(factory(11), reaction_steps=2))
    assert (result.steps, result.stall_steps, result.critical_path) == (14, 12, (3, 9, 2))
    assert result.spacetime == (14, 2 + 13, 3 * 14 - 29, 11 * 14)
    assert result.patch_use.ravel().tolist() == [13 / 14, 2 / 14, 1]


def test_a_wait_off_the_critical_path_is_not_on_it():
    result = simulate(legal("PQ.", "0,0 0,1", "0 T 0,0", "30 MOVE 0,1 0,2", outputs="0,0 0,2"), plain(factory(11)))
    assert result.critical_path == (31, 0, 0)
    assert result.limit == "Routing and Clifford work limit this run: they take 100% of the critical path."


def test_factories_that_never_rest_are_the_limit_though_most_of_the_path_is_clifford_work():
    result = simulate(chain(50), plain(factory(11), injection_steps=9))
    assert result.critical_path.clifford > 4 * result.critical_path.magic
    assert result.limit.startswith("Magic states limit")


def test_factories_that_only_fill_their_buffers_are_not_asked_for_again():
    result = simulate(chain(3), plain(factory(11, count=50)))
    assert {one.busy for one in result.factories} == {1}
    assert "uses only 6% of what the factories could make" in result.limit


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_data_is_what_the_picture_shows_as_qubits_but_for_their_moves(path):
    schedule = read_schedule(path)
    result = simulate(schedule)
    _, arrives, ends = follow(schedule).spans(result.trace.start, result.trace.end)
    shown = np.minimum(ends, result.steps) - arrives
    assert result.spacetime.data == shown[shown > 0].sum()


@pytest.mark.parametrize(
    ("inputs", "lines", "outputs", "data"),
    [
        ("0,0", ["2 MEASURE_Z 0,0", "7 PREP_Z 0,0"], "0,0", 2 + 3),
        ("", ["4 PREP_Z 0,1", "4 MOVE 0,1 0,2"], "0,2", 6),
        ("0,0", ["0 BELL_PREP 0,1 0,2", "1 BELL_MEASURE 0,0 0,1", "6 MEASURE_Z 0,2"], "", 6),
        ("0,0", ["0 MOVE 0,0 0,1", "2 PREP_Z 0,0", "5 MEASURE_Z 0,0"], "0,1", 10),
        ("0,0 0,1", ["3 BELL_MEASURE 0,0 0,1"], "", 8),
    ],
)
def test_a_qubit_is_data_for_as_long_as_it_exists(inputs, lines, outputs, data):
    schedule = legal("Q...", inputs, *lines, "10 PREP_Z 0,3", "10 MEASURE_Z 0,3", outputs=outputs)
    assert simulate(schedule).spacetime.data == data


def test_demand_and_buffers_over_time():
    schedule = legal("P", "0,0", "0 T 0,0", "39 T 0,0")
    series = simulate(schedule, plain(factory(8, buffer=2))).trace.over_time(4)
    assert series.edges.tolist() == [0, 10, 20, 30, 40]
    assert [counts.tolist() for counts in series[1:4]] == [[1, 0, 0, 1], [1, 1, 1, 0], [1, 0, 0, 1]]
    assert series.waiting == pytest.approx([0.8, 0, 0, 0])
    assert series.buffered[0] == pytest.approx([0, 0.4, 1.6, 1.9])


def test_the_batches_hold_every_attempt():
    result = simulate(chain(40), plain(factory(3, discard=0.6, states=2, count=2)))
    batches = result.trace.batches
    assert np.array_equal(batches.end - batches.start, 3 * batches.attempts)
    for number, one in enumerate(result.factories):
        own = (batches.factory == number) & (batches.end <= result.steps)
        assert batches.states[own].sum() == one.made and (batches.attempts[own] - 1).sum() <= one.discarded


def test_the_trace_has_a_row_for_each_operation(tmp_path):
    schedule = example("remote_ccz")
    simulate(schedule, plain(factory(7.5, makes="CCZ"))).trace.write_csv(tmp_path / "trace.csv")
    header, *rows = csv.reader((tmp_path / "trace.csv").read_text().splitlines())
    assert header == ["line", "operation", "patches", "written", "start", "end", "skipped", "state_wait", "factory"]
    assert len(rows) == schedule.operations
    assert rows[1] == ["12", "MZZ", "2,0 1,0", "0", "0", "1", "0", "", ""]
    assert rows[9] == ["23", "CCZ", "0,0 0,2 0,4", "2", "7.5", "8.5", "0", "5.5", "0"]


def test_the_trace_of_a_schedule_with_no_file_names_the_lines_that_it_would_have(tmp_path):
    schedule = random_schedule(0)
    simulate(replace(schedule, source=None)).trace.write_csv(tmp_path / "trace.csv")
    lines = format_schedule(schedule).splitlines()
    for row in csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()):
        assert lines[int(row["line"]) - 1].split(" VIA")[0] == f"{row['written']} {row['operation']} {row['patches']}"


@pytest.mark.parametrize("machine", [Machine(), plain(factory())])
def test_a_schedule_with_nothing_to_do(machine, tmp_path):
    result = simulate(unchecked("QP", "0,0"), machine, runs=2)
    assert (result.steps, sum(result.spacetime), result.cost.failure) == (0, 0, 0)
    assert not result.trace.over_time().made.any()
    result.trace.write_csv(tmp_path / "trace.csv")


def test_long_work_reports_its_progress(monkeypatch, caplog):
    monkeypatch.setattr("edpc.support.progress.SECONDS_BETWEEN_RECORDS", -1)
    with caplog.at_level("INFO", "edpc"):
        time_runs(chain(1), Machine(), runs=3)
    assert "simulating: 3 of 3 runs (100%)" in caplog.messages


def test_a_result_can_be_sent_to_another_process():
    result = simulate(chain(3), plain(factory()))
    assert pickle.loads(pickle.dumps(result)).trace.end.tolist() == [12, 23, 34]


def test_t_rotations_with_no_frames_get_a_warning():
    bare = legal("P Q", "1,0", "0 PREP_X 0,0", "0 MZZ 1,0 0,0", "1 T 0,0", "1 MEASURE_X 0,0", "FRAME_X 1,0")
    assert "--up-to-frames" in simulate(bare).warnings[0]
    assert not simulate(example("remote_t")).warnings and not simulate(chain(2)).warnings
