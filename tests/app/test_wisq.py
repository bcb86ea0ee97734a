import json

import pytest

from edpc.api.reading import read_circuit
from edpc.formats.wisq import read_wisq
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.writer import format_schedule
from edpc.support.errors import InputError, ScheduleError
from edpc.support.limits import FileLimits
from edpc.verification.rules.legality import first_fault
from edpc.verification.verdict import verify
from tests.hardware.spellings import SPELLINGS, damaged
from tests.oracles import assert_implements, circuit_of, implements
from tests.paths import SHARED, needs_shared

#  0  1  2  3  4      . . P . .
#  5  6  7  8  9      . Q . Q .
# 10 11 12 13 14      . . . . .
# 15 16 17 18 19      . Q . Q P
GRID = {"height": 4, "width": 5, "alg_qubits": [6, 8, 16, 18], "magic_states": [2, 19]}
CNOT = {"id": 0, "op": "cx", "qubits": [0, 1], "path": [11, 12, 7]}
LEFT_T = {"id": 1, "op": "t", "qubits": [0], "path": [1]}
RIGHT_T = {"id": 2, "op": "tdg", "qubits": [1], "path": [3]}


def document(*steps, **changes):
    return {"map": {"0": 6, "1": 8}, "steps": steps, "arch": GRID} | changes


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "routed.json").write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return read_wisq(tmp_path / "routed.json", **options)

    return read


def test_paths_become_operations_with_frames(read):
    schedule = read(document([LEFT_T], [CNOT], [RIGHT_T]))
    assert schedule.layout.rows == ("..P..", ".Q.Q.", ".....", ".Q.QP")
    assert first_fault(schedule) is None
    assert schedule.depth == 6
    assert_implements(schedule, circuit_of(2, ("T", 0), ("CNOT", 0, 1), ("T_DAG", 1)))
    assert not implements(schedule, circuit_of(2, ("T", 0), ("CNOT", 0, 1), ("T", 1)))


def test_two_rotations_that_want_one_port_take_turns_with_a_notice(read, caplog):
    schedule = read(document([LEFT_T, RIGHT_T], [CNOT]))
    assert [each.time for each in schedule if each.op in (Op.T, Op.T_DAG)] == [2, 4]
    assert first_fault(schedule) is None
    assert_implements(schedule, circuit_of(2, ("T", 0), ("T_DAG", 1), ("CNOT", 0, 1)))
    assert "2 steps were added" in caplog.text


def test_an_idle_qubit_gets_a_site_that_no_path_uses(read):
    past_a_site = {"op": "cx", "qubits": [0, 2], "path": [11, 16, 17, 12, 7]}
    schedule = read(document([past_a_site], map={"2": 8, "0": 6}))
    assert schedule.inputs == {0: (1, 1), 1: (3, 3), 2: (1, 3)}
    assert_implements(schedule, circuit_of(3, ("CNOT", 0, 2)))


@pytest.mark.parametrize(
    ("path", "rule"),
    [([11, 16, 17, 12, 7], "state"), ([11, 13, 12, 7], "geometry"), ([7], "geometry"), ([11, 12, 13], "geometry")],
    ids=["through a data qubit", "a jump", "out of the control sideways", "into the target from below"],
)
def test_a_bad_path_is_caught(read, path, rule):
    assert first_fault(read(document([CNOT | {"path": path}], map={"0": 6, "1": 8, "2": 16}))).rule == rule


def test_paths_that_share_a_cell_in_one_step_are_caught(read):
    crossing = {"op": "cx", "qubits": [2, 3], "path": [11, 12, 17]}
    assert first_fault(read(document([CNOT, crossing], map={"0": 6, "1": 8, "2": 16, "3": 18}))).rule == "overlap"


def test_a_rotation_that_reaches_no_port_is_illegal(read):
    with pytest.raises(ScheduleError, match=r"steps\[0\]\[0\] ends on cell 11, which has no magic state"):
        read(document([LEFT_T | {"path": [11]}]))


def test_a_separate_grid_wins_and_is_named_in_its_errors(read, tmp_path):
    (tmp_path / "grid.json").write_text(json.dumps(GRID | {"magic_states": []}))
    assert not len(read(document([CNOT]), arch=tmp_path / "grid.json").layout.ports)
    (tmp_path / "grid.json").write_text("{}")
    with pytest.raises(InputError, match=r'grid\.json: the grid needs a whole number under "height"'):
        read(document([CNOT]), arch=tmp_path / "grid.json")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "the file is empty"),
        (b'{\n"map": oops}', "line 2: this is not JSON"),
        (b"[" * 100_000, "nests too deeply"),
        ([], "no file of wisq's"),
        ({"steps": "timeout"}, "wisq timed out"),
        (document([CNOT]) | {"fully_routed?": False}, "wisq timed out"),
        (document(gates=[[0, 1]]), "wisq timed out"),
        ({"map": {}, "steps": []}, "name the grid's file with --arch"),
        (document(map={"q0": 6}), "no number of a qubit"),
        (document(map={"0": 6, "00": 8}), "gives qubit 0 two cells"),
        (document(map={"0": 20}), "the grid has the cells 0 to 19"),
        (document(arch=GRID | {"height": 10**9}), "--max-cells"),
        (document(CNOT), "not a list of gates"),
        (document([CNOT | {"op": "h"}]), "only cx, t and tdg"),
        (document([CNOT | {"qubits": [0, 5]}]), "needs 2 of the qubits"),
        (document([CNOT | {"qubits": [0, 0]}]), "uses qubit 0 twice"),
        (document([CNOT | {"path": []}]), "empty path"),
        (document([CNOT | {"path": [11, -1]}]), "names -1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_is_refused_by_name(read, content, complaint):
    with pytest.raises(InputError, match=rf"routed\.json.*{complaint}"):
        read(content)


def test_the_limit_on_size_holds(read):
    with pytest.raises(InputError, match="--max-file-bytes"):
        read(document([CNOT]), limits=FileLimits(file_bytes=20))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_way_of_saving_gives_the_same_schedule(read, spelling):
    saved = SPELLINGS[spelling](json.dumps(document([CNOT]), indent=4))
    assert format_schedule(read(saved)) == format_schedule(read(document([CNOT])))


def test_damaged_files_give_only_our_errors(read, count=500):
    sample = json.dumps(document([LEFT_T, RIGHT_T], [CNOT]), indent=0, separators=(" , ", " : "))
    refused = 0
    for data in damaged([sample.encode()], count):
        try:
            first_fault(read(data))
        except InputError as error:
            assert error.path and "\n" not in str(error)
            refused += 1
    assert 0 < refused < count


@needs_shared
@pytest.mark.parametrize(("name", "depth"), [("cnot1_n16", 4), ("cnot_n16", 58), ("t_n16", 4)])
def test_what_wisq_wrote_implements_its_circuit(name, depth):
    folder = SHARED / "foreign"
    schedule = read_wisq(folder / f"{name}.json", folder / "arch_n16.json")
    assert schedule.depth == depth
    assert verify(schedule, read_circuit(folder / f"{name}.qasm")).verified is True
