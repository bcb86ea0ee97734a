"""The physical circuits are lattice surgery for the schedule, at full distance. Stim is the judge of both."""

import numpy as np
import pytest
import stim

import edpc
from edpc.physical.experiment import Design, experiment_of
from edpc.physical.readout import readout_bases
from tests.paths import SCHEDULES

NOISE = 1e-3


def schedule_of(rows, inputs, body, outputs=None, preamble=""):
    ends = [(word, enumerate(patches.split())) for word, patches in (("INPUT", inputs), ("OUTPUT", outputs or inputs))]
    first, last = ([f"{word} {qubit} {patch}" for qubit, patch in each if patch != "-"] for word, each in ends)
    grid = [f"ROW {row}" for row in rows.split()]
    return edpc.parse_schedule("\n".join(["SCHEDULE 1", *preamble.split(";"), *grid, *first, *body.split(";"), *last]))


def merge(rows, inputs, body):
    return schedule_of(rows, inputs, body, preamble="ASSUME LONG_MERGES")


OPERATIONS = {
    "idle": schedule_of("Q", "0,0", ""),
    "MZZ": schedule_of("Q Q", "0,0 1,0", "0 MZZ 1,0 0,0"),
    "MXX": schedule_of("QQ", "0,0 0,1", "0 MXX 0,0 0,1"),
    "MOVE": schedule_of("Q. ..", "0,0", "0 MOVE 0,0 0,1;1 MOVE 0,1 1,1", "1,1"),
    "BELL_PREP in a row": schedule_of("Q. x.", "0,0", "0 BELL_PREP 0,1 1,1;1 BELL_MEASURE 0,0 0,1", "1,1"),
    "BELL_PREP in a column": schedule_of("Qx ..", "0,0", "0 BELL_PREP 1,1 1,0;1 BELL_MEASURE 0,0 1,0", "1,1"),
    "PREP and MEASURE against the seam": schedule_of("Q .", "0,0", "0 PREP_Z 1,0;0 MZZ 0,0 1,0;1 MEASURE_Z 1,0"),
    "H": schedule_of(".. .Q", "1,1", "0 H 1,1 0,0"),
    "S": schedule_of("P", "0,0", "0 S 0,0"),
    "SX_DAG": schedule_of("P", "0,0", "0 SX_DAG 0,0"),
    "S, then measured": schedule_of("P", "0,0", "1 S 0,0;1 MEASURE_X 0,0", "-"),
    "S with no room beside it": schedule_of("Q P Q", "0,0 1,0 2,0", "0 S 1,0"),
    "MERGE of one": merge("Q.", "0,0", "0 MERGE X:0,0 VIA 0,1"),
    "MERGE of X and Z": merge("Qx .Q", "0,0 1,1", "0 MERGE Z:0,0 X:1,1 VIA 1,0"),
    "MERGE round a ring": merge("Q..Q x..x xQxx", "0,0 0,3 2,1", "0 MERGE X:0,0 X:0,3 Z:2,1 VIA 0,1 0,2 1,1 1,2"),
}


def circuit_of(schedule, distance, basis="all", steps=None):
    return edpc.to_stim(schedule, distance=distance, noise=NOISE, basis=basis, steps=steps)


def physical_flows(circuit, distance):
    """For each observable, the logical Pauli that it names on each patch, before its first gate and after its last."""
    places = circuit.get_final_qubit_coordinates()
    patches = {qubit: (int(y) // (2 * distance + 2), int(x) // (2 * distance + 2)) for qubit, (x, y) in places.items()}
    flows, begun = [({}, {}) for _ in range(circuit.num_observables)], set()
    for instruction in circuit:
        if instruction.name == "MPP":
            begun |= {patches[target.value] for target in instruction.targets_copy() if not target.is_combiner}
        elif instruction.name in ("R", "RX"):
            begun |= {patches[target.value] for target in instruction.targets_copy()}
        elif instruction.name == "OBSERVABLE_INCLUDE":
            for target in instruction.targets_copy():
                if target.pauli_type != "I":  # a logical operator has an odd weight, so its factors multiply to it
                    side = flows[int(instruction.gate_args_copy()[0])][patches[target.value] in begun]
                    side[patches[target.value]] = side.get(patches[target.value], 0) ^ "IXZY".index(target.pauli_type)
    return flows


def computes(circuit, distance, schedule):
    """Whether the observables are flows of the logical circuit, and generate all of them."""
    logical = edpc.to_stim(schedule).with_inlined_feedback()
    qubits = {(int(y), int(x)): qubit for qubit, (x, y) in logical.get_final_qubit_coordinates().items()}

    def product(side):
        paulis = stim.PauliString(logical.num_qubits)
        for patch, pauli in side.items():
            paulis[qubits[patch]] = "IXZY"[pauli]
        return paulis

    flows = [(product(before), product(after)) for before, after in physical_flows(circuit, distance)]
    flows = [(before, after) for before, after in flows if before.weight or after.weight]
    solved = logical.solve_flow_measurements([stim.Flow(input=before, output=after) for before, after in flows])
    stim.Tableau.from_stabilizers([a + b for a, b in flows], allow_underconstrained=True)  # raises unless independent
    return None not in solved and len(flows) == len(schedule.inputs) + len(schedule.outputs)


def assert_is_surgery_for(schedule, distance):
    circuit = circuit_of(schedule, distance)
    assert not circuit.without_noise().compile_detector_sampler(seed=0).sample(8, append_observables=True).any()
    assert len(circuit.detector_error_model(decompose_errors=True).shortest_graphlike_error()) == distance
    assert computes(circuit, distance, schedule)


@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_has_its_flows_at_full_distance(name, distance):
    assert_is_surgery_for(OPERATIONS[name], distance)


@pytest.mark.parametrize(("lowered", "other"), [("S", "idle"), ("S", "SX_DAG"), ("idle", "MERGE of one")])
def test_the_circuit_of_another_operation_is_noticed(lowered, other):
    assert not computes(circuit_of(OPERATIONS[lowered], 3), 3, OPERATIONS[other])


def random_cliffords(seed, qubits, gates, names):
    random = np.random.default_rng(seed)
    chosen = ((name, random.permutation(qubits)[: 1 + (name == "CX")]) for name in random.permutation(names * gates))
    return stim.Circuit("\n".join(f"{name} {' '.join(map(str, targets))}" for name, targets in chosen))


CLIFFORDS = ["CX", "H", "CX", "S", "SQRT_X"]
STRATEGIES = {
    "spacetime": {},
    "edpc": {"strategy": "edpc"},
    "edpci": {"strategy": "edpci"},
    "vdp": {"strategy": "vdp"},
    "swap": {"strategy": "swap"},
    "pauli": {"strategy": "pauli", "settle": True, "twists": False},
    "chip": {"chip": True},
}


@pytest.mark.parametrize(("name", "distance"), [*((name, 3) for name in STRATEGIES), ("spacetime", 5), ("pauli", 5)])
def test_a_random_schedule_has_its_flows_at_full_distance(name, distance):
    names = ["CX", "CX", "S"] if name == "swap" else CLIFFORDS
    source = random_cliffords(len(name) + distance, 3, 1, names)
    schedule = edpc.compile(source, **STRATEGIES[name])
    assert edpc.verify(schedule, source).verified
    assert_is_surgery_for(schedule, distance)


@pytest.mark.parametrize("basis", ["X", "Z"])
@pytest.mark.parametrize("name", ["H", "S", "MERGE of X and Z", "BELL_PREP in a row"])
def test_in_one_basis_the_ends_are_physical_too(name, basis):
    experiment = experiment_of(OPERATIONS[name], Design(basis), 3)
    circuit = experiment.circuit(3, NOISE)
    assert "MPP" not in str(circuit) and circuit.num_observables == experiment.observables > 0
    assert len(circuit.shortest_graphlike_error()) == 3
    measurements = circuit.without_noise().compile_sampler(seed=0).sample(16)
    assert not circuit.compile_m2d_converter().convert(measurements=measurements, append_observables=True).any()


@pytest.mark.parametrize("name", ["cnot_ladder", "crossing_cnots", "hadamard", "long_cnot", "swap_round"])
def test_the_papers_operations_take_their_written_steps_and_volume(name):
    schedule = edpc.read_schedule(SCHEDULES / "valid" / f"{name}.sched")
    found = experiment_of(schedule, Design("Z"), 3)
    assert (found.steps, found.active_volume) == (schedule.depth, schedule.active_volume)
    assert found.observables == len(schedule.inputs)


def test_the_flows_that_are_read_out_are_deterministic():
    for seed in range(30):
        state = stim.TableauSimulator(seed=seed)
        state.do(random_cliffords(seed, 4, 3, CLIFFORDS))
        flows = [str(each)[1:].replace("_", "I") for each in state.canonical_stabilizers()]
        bases, count = readout_bases(flows, len(flows), "Z")
        certain = 0
        for qubit, basis in enumerate(bases):
            measured = stim.PauliString(f"{basis}{qubit}")
            certain += state.peek_observable_expectation(measured) != 0
            state.measure_observable(measured)
        assert count == certain > 0


@pytest.mark.parametrize("distance", [3, 7])
def test_a_data_qubit_idles_once_a_round_unless_the_noise_is_uniform(distance):
    def errors_on_a_corner(model):
        idle = schedule_of("Q", "0,0", "2 MEASURE_Z 0,0", "-")
        circuit = edpc.to_stim(idle, distance=distance, noise=NOISE, noise_model=model).flattened()
        corner = next(qubit for qubit, at in circuit.get_final_qubit_coordinates().items() if at == [1, 1])
        names = [each.name for each in circuit if stim.GateTarget(corner) in each.targets_copy()]
        return names.count("DEPOLARIZE1"), names.count("DEPOLARIZE2"), names.count("X_ERROR")

    rounds = 2 * distance
    assert errors_on_a_corner("stim") == (rounds - 1, 2 * rounds, 1)
    assert errors_on_a_corner("uniform")[0] > 3 * rounds


def test_a_t_has_the_circuit_of_an_s_and_says_so():
    with_t, with_s = (experiment_of(schedule_of("P", "0,0", f"0 {gate} 0,0"), Design("all"), 3) for gate in ("T", "S"))
    assert with_t.graph == with_s.graph and (with_t.t_count, with_s.t_count) == (1, 0)
    assert "replaced by an S" in with_t.notes()[0] and with_t.notes()[1:] == with_s.notes()


def test_a_rotation_on_a_chip_merges_with_its_source():
    chip = schedule_of(". P .", "1,0", "0 S 1,0 FROM 2,0", preamble="CHIP")
    assert ((0, 2, 1), "Y", False) in experiment_of(chip, Design("Z"), 3).graph.blocks


ITERATION = "0 PREP_X 1,0;0 MZZ 0,0 1,0;1 MXX 1,0 1,1;2 MEASURE_Z 1,0"


@pytest.mark.parametrize("steps", [(0, 2), (1, 4), (3, 5), (4, None)])
def test_a_window_of_a_long_loop_is_that_of_the_text_written_out(steps):
    def graph(body, shift):
        window = (steps[0] + shift, steps[1] and steps[1] + shift)
        return experiment_of(schedule_of("Qx .Q", "0,0 1,1", body), Design(steps=window), 3).graph

    lines = [line.split(" ", 1) for line in ITERATION.split(";")]
    written_out = ";".join(f"{int(time) + 2 * k} {rest}" for k in range(3) for time, rest in lines)
    assert graph(f"REPEAT 100000003 EVERY 2;{ITERATION};DONE", 200_000_000) == graph(written_out, 0)


@pytest.mark.parametrize("steps", [None, (3, 5), (4, 6)])
def test_calls_are_lowered_as_the_loop_that_they_spell(steps):
    calls = schedule_of(
        "Qx .Q", "0,0 1,1", f"DEFINE cnot;{ITERATION};DONE;0 CALL cnot;REPEAT 2 EVERY 2;2 CALL cnot;DONE"
    )
    loop = schedule_of("Qx .Q", "0,0 1,1", f"REPEAT 3 EVERY 2;{ITERATION};DONE")
    assert experiment_of(calls, Design(steps=steps), 3) == experiment_of(loop, Design(steps=steps), 3)


def test_a_window_starts_with_the_patches_that_hold_then():
    cnot = edpc.read_schedule(SCHEDULES / "valid" / "long_cnot.sched")
    rest = schedule_of(
        "Q.. ..x x.Q", "0,0 2,2 1,0 1,1 2,1", "0 BELL_MEASURE 1,0 1,1;0 MXX 2,1 2,2;1 MEASURE_Z 2,1", "0,0 2,2"
    )
    assert computes(circuit_of(cnot, 3, steps=(1, 2)), 3, rest)


@pytest.mark.parametrize(
    ("name", "line", "words"),
    [
        ("extensions/conditional_t", 12, "IF .* --no-optimize"),
        ("extensions/remote_ccz", 23, "CCZ .* --no-ccz"),
        ("merges/owed_cliffords", 10, "MERGE with a Y .* --no-twists"),
        ("valid/in_place_hadamard", 8, "H in place .* --strategy"),
        ("when/unbooked_branch", 9, "WHEN .* --synthesis single"),
    ],
)
def test_what_has_no_circuit_is_refused_by_name_and_line(name, line, words):
    with pytest.raises(edpc.InputError, match=f"{name}.sched, line {line}: {words}"):
        circuit_of(edpc.read_schedule(SCHEDULES / f"{name}.sched"), 3)


def test_a_loop_on_bits_is_refused_unless_the_window_leaves_it_out():
    body = "UNTIL 0=1 EVERY 1;3 PREP_X 1,0;3 MZZ 0,0 1,0;4 MEASURE_X 1,0;BIT 0 rec[-1];DONE"
    schedule = schedule_of("Q .", "0,0", body)
    with pytest.raises(edpc.InputError, match=r"line 6: UNTIL .* --steps"):
        circuit_of(schedule, 3)
    assert circuit_of(schedule, 3, steps=(0, 2)).num_observables == 2


def test_a_branch_that_only_sets_frames_needs_no_circuit():
    plain = schedule_of("Q", "0,0", "COIN 0.5;BIT 0 rec[-1];IF 0=1;FRAME_X 0,0;END")
    assert circuit_of(plain, 3) == circuit_of(OPERATIONS["idle"], 3)


def test_a_port_with_no_room_at_all_is_refused():
    with pytest.raises(edpc.InputError, match="S needs an empty cell"):
        circuit_of(schedule_of(".Q. QPQ .Q.", "0,1 1,0 1,1 1,2 2,1", "0 S 1,1"), 3)
