"""Every example schedule gets the verdict that its folder says."""

import re

import pytest

from edpc.api.reading import read_circuit
from edpc.cli import main
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.support.errors import ScheduleError
from edpc.verification.rules.legality import first_fault
from edpc.verification.verdict import verify
from tests.oracles import assert_implements
from tests.paths import CASES, SCHEDULES
from tests.verification.alterations import without_frames
from tests.verification.samples import compiled


def examples(*folders, legal=True):
    """The legal ones are those that come with a circuit."""
    paths = [path for folder in folders for path in sorted((SCHEDULES / folder).glob("*.sched"))]
    paths = [path for path in paths if path.with_suffix(".qasm").exists() == legal]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@examples("valid", "wrong", "extensions", "merges", "loops", "chips", "when")
def test_a_legal_example_keeps_every_rule(path):
    assert first_fault(read_schedule(path)) is None


@examples("invalid", "merges", "loops", "chips", "when", legal=False)
def test_an_invalid_example_breaks_the_rule_in_its_name(path):
    try:
        fault = first_fault(read_schedule(path))
    except ScheduleError as error:
        fault = error
    assert fault.rule == path.stem.split("_")[0]
    assert fault.line


def verdict_on(path, **options):
    return verify(read_schedule(path), read_circuit(path.with_suffix(".qasm")), **options)


@examples("valid", "extensions", "merges", "loops", "chips", "when")
@pytest.mark.parametrize("prover", ["stim", "fast"])
def test_a_right_example_is_proved(path, prover):
    assert verdict_on(path, prover=prover).verified is True


@examples("merges")
def test_merges_get_their_frames_back(path):
    bare, circuit = without_frames(read_schedule(path)), read_circuit(path.with_suffix(".qasm"))
    assert verify(bare, circuit).verified is False
    assert_implements(verify(bare, circuit, up_to_frames=True).completed, circuit, shots=None)


@examples("chips")
def test_a_chip_gets_its_frames_back_and_keeps_its_sources(path):
    schedule, circuit = read_schedule(path), read_circuit(path.with_suffix(".qasm"))
    bare = parse_schedule(re.sub("FRAME.*", "", path.read_text(encoding="utf-8")))
    assert verify(bare, circuit).verified is False
    completed = parse_schedule(format_schedule(verify(bare, circuit, up_to_frames=True).completed))
    assert verify(completed, circuit).verified and completed.layout == schedule.layout
    assert [each for each in completed if each.sources] == [each for each in schedule if each.sources] != []


@pytest.mark.parametrize("count", [2, 4])
def test_a_loop_with_an_iteration_too_few_or_too_many_is_refuted(count):
    path = SCHEDULES / "loops" / "three_rounds.sched"
    text = path.read_text(encoding="utf-8").replace("REPEAT 3", f"REPEAT {count}").replace("9 T", "12 T")
    verdict = verify(parse_schedule(text), read_circuit(path.with_suffix(".qasm")))
    assert (verdict.verified, verdict.fault.rule) == (False, "meaning")


@pytest.mark.parametrize(
    ("name", "grounds"),
    [
        ("valid/long_cnot", []),
        ("valid/in_place_hadamard", ["ASSUME IN_PLACE_HADAMARD"]),
        ("merges/owed_cliffords", ["ASSUME LONG_MERGES", "3 Clifford gates owed"]),
        ("chips/two_sources", ["ASSUME CULTIVATION cultivation-d3"]),
        ("extensions/synthesis", ["summed error of"]),
    ],
)
def test_the_verdict_names_what_it_rests_on(name, grounds):
    verdict = verdict_on(SCHEDULES / f"{name}.sched")
    assert len(verdict.rests_on) == len(grounds) and all(each in verdict.reason for each in grounds)
    assert (verdict.owed, len(verdict.grounds)) == ((3, 1) if "owed" in name else (0, len(grounds)))


@examples("invalid", "merges", "loops", "chips", "when", legal=False)
def test_the_simulator_refuses_what_the_verifier_does(path):
    assert main(["verify", str(path)]) == main(["simulate", str(path)]) == 1


def test_a_t_after_a_hadamard_that_may_be_skipped_waits_for_the_late_bit():
    circuit = read_circuit(CASES / "skipped_hadamard.qasm")
    statements = list(schedule := compiled(circuit))
    late = next(index for index, each in enumerate(statements) if each.bit == 1) - 1
    last_t = [each for each in statements if each.op in (Op.T, Op.TX)][-1]
    assert verify(schedule, circuit).verified and last_t.time >= statements[late].time > 20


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
