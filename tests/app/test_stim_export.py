from dataclasses import replace

import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.formats.stim_export import to_stim
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.support.errors import InputError, ScheduleError
from tests.oracles import circuit_of
from tests.paths import SCHEDULES
from tests.verification.samples import schedule_of

IN_STIM = {"SX": "SQRT_X", "SX_DAG": "SQRT_X_DAG", "MEASURE_Z": "M", "MEASURE_X": "MX"}
UNITARY = ["X", "Y", "Z", "H", "S", "S_DAG", "SX", "SX_DAG", "CNOT", "CNOT", "CNOT"]
QUBITS = 4


def gate_lists(names):
    gate = st.tuples(st.sampled_from(names), st.permutations(range(QUBITS)))
    return st.lists(gate.map(lambda drawn: (drawn[0], *drawn[1][: 2 if drawn[0] == "CNOT" else 1])), max_size=25)


def in_stim(gates):
    return stim.Circuit("\n".join(" ".join([IN_STIM.get(name, name), *map(str, qubits)]) for name, *qubits in gates))


def acts_as(schedule, unitary):
    """Whether Stim finds each signed flow of `unitary` in the export, from the inputs' patches to the outputs'."""
    exported, count = to_stim(schedule), len(schedule.inputs)
    at = {(row, column): qubit for qubit, (column, row) in exported.get_final_qubit_coordinates().items()}
    tableau = (stim.Circuit(f"I {count - 1}") + unitary).to_tableau()
    flows = []
    for before in (stim.PauliString("_" * q + pauli + "_" * (count - q - 1)) for q in range(count) for pauli in "XZ"):
        image = tableau(before)
        after = stim.PauliString(exported.num_qubits) * image.sign
        for qubit, patch in schedule.outputs.items():
            after[at[patch]] = image[qubit]
        flows.append(stim.Flow(input=before, output=after))
    return exported.has_all_flows(flows)


@pytest.mark.parametrize(
    ("name", "gates"),
    [
        ("long_cnot", "CX 0 1"),
        ("local_cnot", "CX 0 1"),
        ("cnot_ladder", "CX 0 1 1 2 2 3 3 4"),
        ("crossing_cnots", "CX 0 1 2 3"),
        ("swap_by_moves", "SWAP 0 1"),
    ],
)
def test_an_example_has_the_flows_of_its_circuit_and_a_tick_for_each_step(name, gates):
    schedule = read_schedule(SCHEDULES / "valid" / f"{name}.sched")
    assert acts_as(schedule, stim.Circuit(gates))
    assert to_stim(schedule).num_ticks == schedule.depth


@pytest.mark.parametrize(
    ("name", "gates"), [("no_frames", "CX 0 1"), ("stray_pauli", "CX 0 1"), ("reversed_cnot", "CX 1 0")]
)
def test_a_wrong_schedule_stays_wrong(name, gates):
    assert not acts_as(read_schedule(SCHEDULES / "wrong" / f"{name}.sched"), stim.Circuit(gates))


@settings(max_examples=40)
@given(gate_lists(UNITARY), st.sampled_from(["spacetime", "edpc", "swap", "pauli", "pauli"]))
def test_a_compiled_circuit_keeps_its_flows(gates, strategy):
    schedule = compile_circuit(circuit_of(QUBITS, *gates), Options(strategy=strategy, effort=0)).schedule
    assert acts_as(schedule, in_stim(gates))


@settings(max_examples=25)
@given(gate_lists([*UNITARY, "MEASURE_Z", "MEASURE_X"]), st.sampled_from(["spacetime", "pauli"]))
def test_the_observables_are_the_bits(gates, strategy):
    gates = [*gates, *(("MEASURE_Z", qubit) for qubit in range(QUBITS))]
    measurements = [index for index, gate in enumerate(gates) if "MEASURE" in gate[0]]
    numbered = [(*gate, measurements.index(at)) if at in measurements else gate for at, gate in enumerate(gates)]
    exported = to_stim(compile_circuit(circuit_of(QUBITS, *numbered), Options(strategy=strategy, effort=0)).schedule)
    records = exported.compile_sampler(seed=1).sample(10).astype(int)
    observables = [each for each in exported if each.name == "OBSERVABLE_INCLUDE"]
    assert [each.gate_args_copy() for each in observables] == [[bit] for bit in range(len(measurements))]
    for record in records:
        bits = (sum(record[target.value] for target in each.targets_copy()) % 2 for each in observables)
        simulator = stim.TableauSimulator()
        for name, *qubits in gates:
            if "MEASURE" in name:  # Stim raises an error at an outcome that cannot happen
                getattr(simulator, f"postselect_{name[-1].lower()}")(qubits[0], desired_value=bool(next(bits)))
            else:
                simulator.do(in_stim([(name, *qubits)]))


def test_a_frame_that_is_known_late_is_commuted_through_what_comes_sooner():
    late = "SCHEDULE 1\nASSUME IN_PLACE_HADAMARD\nROW QP\nINPUT 0 0,0\nINPUT 1 0,1\n"
    late += "20 MEASURE_Z 0,0\nFRAME_X 0,1 rec[-1]\n0 H 0,1\n3 SX 0,1\nOUTPUT 1 0,1\n"
    assert to_stim(parse_schedule(late)) == stim.Circuit(
        """
        QUBIT_COORDS(0, 0) 0
        QUBIT_COORDS(1, 0) 1
        H 1
        TICK
        TICK
        TICK
        SQRT_X 1
        REPEAT 17 {
            TICK
        }
        M 0
        CX rec[-1] 1
        CZ rec[-1] 1
        """
    )


def test_the_order_of_the_file_does_not_matter_where_lifetimes_touch():
    text = "SCHEDULE 1\nROW Q\n5 PREP_X 0,0\n6 MEASURE_X 0,0\nBIT 0 rec[-1]\n"
    text += "0 PREP_Z 0,0\n5 MEASURE_Z 0,0\nBIT 1 rec[-1]\n"
    assert not to_stim(parse_schedule(text)).compile_sampler(seed=0).sample(64).any()


@pytest.mark.parametrize(
    ("path", "op"),
    [("valid/remote_t", Op.T), ("extensions/remote_ccz", Op.CCZ), ("extensions/conditional_t", Op.IF)],
)
def test_what_stim_cannot_do_is_refused_at_its_line(path, op):
    schedule = read_schedule(SCHEDULES / f"{path}.sched")
    with pytest.raises(InputError, match=f"{op.name} cannot be written for Stim") as caught:
        to_stim(schedule)
    assert caught.value.line == schedule.line([statement.op for statement in schedule].index(op))


def test_an_illegal_schedule_is_refused():
    with pytest.raises(ScheduleError) as caught:
        to_stim(replace(read_schedule(SCHEDULES / "valid" / "long_cnot.sched"), outputs={}))
    assert caught.value.rule == "state"


def test_a_merge_is_one_product_and_owed_gates_follow_the_last_step():
    schedule = read_schedule(SCHEDULES / "merges" / "fan_out.sched")
    assert acts_as(schedule, stim.Circuit("CX 0 1 0 2 0 3"))
    text = (SCHEDULES / "merges" / "owed_cliffords.sched").read_text(encoding="utf-8").replace("T_DAG", "S_DAG")
    assert acts_as(parse_schedule(text), stim.Circuit("S 0\nCX 0 1\nH 0\nS 0"))
    assert to_stim(parse_schedule(text)).num_ticks == 1


@pytest.mark.parametrize("frame", "XZ")
@pytest.mark.parametrize("pauli", "XYZ")
def test_a_late_frame_flips_the_record_of_a_merge_that_it_anticommutes_with(pauli, frame):
    late = ["9 PREP_X 0,2", "9 MEASURE_Z 0,2", "BIT 0 rec[-1]"]
    merge = f"MERGE {pauli}:0,0 VIA 0,1 1,1 1,0"
    lines = [*late, f"0 {merge}", f"FRAME_{frame} 0,0 rec[-2]", f"1 {merge}", "BIT 1 rec[-1] rec[-2]"]
    exported = to_stim(schedule_of("Q.. ...", "0,0", *lines))
    records = exported.compile_sampler(seed=0).sample(32)
    coin, change = (records[:, [each.value for each in bit.targets_copy()]].sum(axis=1) % 2 for bit in exported[-2:])
    assert coin.any() and change.tolist() == (coin * (pauli != frame)).tolist()


def test_a_chip_is_exported_without_its_factories_and_sources():
    grid = "CHIP\nROW F.\nROW FP\nFACTORY 15-to-1 0,0 1,0\n"
    schedule = parse_schedule(f"SCHEDULE 1\n{grid}INPUT 0 1,1\n0 S 1,1 FROM 0,1\nOUTPUT 0 1,1\n")
    assert acts_as(schedule, stim.Circuit("S 0")) and to_stim(schedule).num_qubits == 1


def test_counted_loops_are_unrolled():
    cnot = ["0 PREP_X 1,0", "0 MZZ 0,0 1,0", "1 MXX 1,0 1,1", "2 MEASURE_Z 1,0"]
    frames = ["FRAME_X 1,1 rec[-3] rec[-1]", "FRAME_Z 0,0 rec[-2]"]
    lines = ["REPEAT 2 EVERY 9", "REPEAT 3 EVERY 2", *cnot, *frames, "DONE", "6 H 0,0", "DONE"]
    schedule = schedule_of("Q. .Q", "0,0 1,1", *lines)
    assert acts_as(schedule, stim.Circuit("CX 0 1\nH 0") * 2)
    assert to_stim(schedule).num_ticks == schedule.depth == 18


def test_a_loop_of_nothing_takes_no_time_to_unroll():
    assert acts_as(schedule_of("Q", "0,0", f"REPEAT {10**15} EVERY 0", "DONE", "0 H 0,0"), stim.Circuit("H 0"))


@pytest.mark.parametrize(
    ("opener", "words"),
    [
        ("WHILE 0=1", "WHILE cannot be written for Stim"),
        ("UNTIL 0=1", "UNTIL cannot be written for Stim"),
        ("REPEAT 10000000", "10,000,000 statements"),
    ],
)
def test_a_loop_that_cannot_be_unrolled_is_refused_at_its_line(opener, words):
    with pytest.raises(InputError, match=words) as caught:
        to_stim(schedule_of("Q", "0,0", f"{opener} EVERY 3", "0 H 0,0", "DONE"))
    assert caught.value.line == 5


def test_coins_are_drawn_anew_with_their_probability():
    toss = ["0 PREP_Z 0,0", "COIN 0.2", "FRAME_X 0,0 rec[-1]", "1 MEASURE_Z 0,0"]
    lines = ["SCHEDULE 1", "ROW .", "REPEAT 2 EVERY 1", *toss, "DONE", "BIT 0 rec[-1] rec[-3]", "BIT 1 rec[-1] rec[-2]"]
    exported = to_stim(parse_schedule("\n".join(lines)))
    _, bits = exported.compile_detector_sampler(seed=0).sample(20_000, separate_observables=True)
    assert bits.mean(axis=0).tolist() == [pytest.approx(2 * 0.2 * 0.8, abs=0.015), 0]


def test_a_when_is_refused():
    with pytest.raises(InputError, match="WHEN cannot be written for Stim"):
        to_stim(parse_schedule("SCHEDULE 1\nROW .\nCOIN 0.5\nBIT 0 rec[-1]\n0 WHEN 0=1\nEND"))
