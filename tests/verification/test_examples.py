"""Every example schedule gets the verdict that its folder says."""

import pytest

from edpc.api.reading import read_circuit
from edpc.hardware.schedule.reader import read_schedule
from edpc.support.errors import ScheduleError
from edpc.verification.rules.legality import first_fault
from edpc.verification.verdict import verify
from tests.oracles import assert_implements
from tests.paths import SCHEDULES


def examples(*folders):
    paths = [path for folder in folders for path in sorted((SCHEDULES / folder).glob("*.sched"))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@examples("valid", "wrong", "extensions")
def test_a_legal_example_keeps_every_rule(path):
    assert first_fault(read_schedule(path)) is None


@examples("invalid")
def test_an_invalid_example_breaks_the_rule_in_its_name(path):
    try:
        fault = first_fault(read_schedule(path))
    except ScheduleError as error:
        fault = error
    assert fault.rule == path.stem.split("_")[0]
    assert fault.line


def verdict_on(path, **options):
    return verify(read_schedule(path), read_circuit(path.with_suffix(".qasm")), **options)


@examples("valid", "extensions")
def test_a_right_example_is_proved(path):
    assert verdict_on(path).verified is True


@examples("wrong")
def test_a_wrong_example_is_refuted_with_a_line_a_qubit_and_what_was_expected(path):
    verdict = verdict_on(path)
    assert (verdict.verified, verdict.fault.rule) == (False, "meaning")
    assert path.read_text(encoding="utf-8").splitlines()[verdict.fault.line - 1].strip()
    assert all(word in verdict.reason for word in ("q[", "expected", "found"))


@examples("wrong")
def test_up_to_frames_only_a_reversed_cnot_and_a_dropped_qubit_are_wrong(path):
    verdict = verdict_on(path, up_to_frames=True)
    assert verdict.verified is (path.stem not in ("reversed_cnot", "dropped_qubit"))
    if verdict.verified:
        assert_implements(verdict.completed, read_circuit(path.with_suffix(".qasm")), shots=None)
