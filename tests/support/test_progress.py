"""Progress gives the fraction that is done and the time left, here on a clock that the test moves."""

import logging
from types import SimpleNamespace

import pytest

import edpc
from edpc.support import progress
from edpc.support.progress import Progress, status, tracked
from tests.paths import ROOT

TOFFOLI, ADDER = ROOT / "examples/toffoli.qasm", ROOT / "examples/adder.qasm"


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    return clock


def test_the_time_left_follows_the_pace_and_counts_down(clock):
    with Progress("sweeping", 10, "rows") as work:
        assert status() == "sweeping: 0 of 10 rows (0%)"
        clock.now = 8
        work.advance(2)
        assert status() == "sweeping: 2 of 10 rows (20%), about 32 s left"
        clock.now = 10
        assert status().endswith("about 30 s left")
        clock.now = 300  # long overdue, so the estimate has grown
        assert status().endswith("about 10 min left")
    assert status() == ""


def test_resumed_rows_count_as_done_but_not_for_the_pace(clock):
    with Progress("reproducing", 100, "rows"), Progress("sweeping", 95, "rows") as work:
        work.advance(89, is_resumed=True)
        clock.now = 5
        work.advance()
        assert status() == "reproducing: 90 of 100 rows (90%), about 50 s left"


def test_inner_work_is_shown_until_the_outer_has_a_pace(clock):
    with Progress("searching", 4) as outer, Progress("routing", 10) as inner:
        clock.now = 3
        inner.reach(5)
        assert status() == "searching: 0%; routing: 50%, about 3 s left"
        outer.advance()
        assert status() == "searching: 25%, about 9 s left"


def test_work_that_fails_is_no_longer_shown():
    with pytest.raises(ZeroDivisionError):
        for number in tracked([1, 0], "dividing"):
            assert 1 / number
    assert status() == ""


@pytest.mark.parametrize(
    ("work", "doing"),
    [
        (lambda: edpc.size(TOFFOLI, runs=1, max_factories=2, effort=0), "trying"),
        (lambda: edpc.frontier("OPENQASM 3.0; qubit q; U(0, 0, pi / 4) q;", factory="15-to-1", effort=0), "searching"),
        (lambda: edpc.sweep(edpc.Study([TOFFOLI], {"factories": [1, 2]}), "rows.csv", workers=1), "sweeping"),
        (lambda: edpc.compile(ADDER), "trying other routings"),
        (lambda: edpc.compile(TOFFOLI, strategy="pauli"), "annealing"),
        (lambda: edpc.compile(TOFFOLI, strategy="swap", effort=0), "routing"),
    ],
)
def test_long_work_logs_its_fraction_and_the_time_left(work, doing, caplog, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_RECORDS", 0)
    with caplog.at_level(logging.INFO, "edpc"):
        work()
    assert any(line.startswith(doing) and "%" in line and line.endswith(" left") for line in caplog.messages)
