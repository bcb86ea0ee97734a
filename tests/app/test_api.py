import ast
import inspect
import pickle

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit

import edpc
from edpc.api.fitting import quickest, supply_of
from edpc.compiler.options import Options
from tests.paths import ROOT, SCHEDULES

TOFFOLI = ROOT / "examples" / "toffoli.qasm"
ADDER = ROOT / "examples" / "adder.qasm"


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    for qubit in range(1, qubits):
        circuit.cx(qubit - 1, qubit)
    return circuit


def timeless(result):
    return {key: value for key, value in result.as_dict().items() if key != "seconds"}


def test_every_public_name_exists_and_no_other():
    nodes = ast.walk(ast.parse(inspect.getsource(edpc)))
    assert edpc.__all__ == sorted(node.asname for node in nodes if isinstance(node, ast.alias) and node.asname)
    assert all(callable(getattr(edpc, name)) for name in edpc.__all__)
    assert not hasattr(edpc, "nonsense")


def test_a_toffoli_on_the_ideal_machine():
    result = edpc.run(TOFFOLI)
    assert (result.qubits, result.gates, result.t_count, result.patches) == (3, 15, 7, 49)
    assert result and result.verified is True
    assert (result.steps, result.stall_steps) == (result.depth, 0)
    assert result.spacetime == 49 * result.depth
    assert 0 < result.lower_bound <= result.depth
    assert list(result.seconds) == ["read", "compile", "verify", "simulate"]


def test_run_is_the_three_steps():
    machine = {"factories": 2, "reaction": 1}
    whole = edpc.run(TOFFOLI, runs=3, seed=5, **machine)
    schedule = edpc.compile(TOFFOLI, seed=5, **machine)
    assert edpc.format_schedule(schedule) == edpc.format_schedule(whole.schedule)
    parts = timeless(edpc.verify(schedule, TOFFOLI)) | timeless(edpc.simulate(schedule, runs=3, seed=5, **machine))
    assert parts | {"lower_bound": whole.lower_bound} == timeless(whole)


def test_one_factory_needs_eleven_steps_for_each_state():
    result = edpc.run(TOFFOLI, factories=1)
    assert result.steps > 7 * 11
    assert result.stall_steps == pytest.approx(result.steps - result.depth)
    assert sum(result.critical_path.values()) == pytest.approx(result.steps)
    assert sum(result.spacetime_split.values()) == pytest.approx(result.total_spacetime)
    assert sum(result.over_time["asked"]) == sum(result.over_time["used"]) == result.factories[0]["used"] == 7
    assert result.total_spacetime == pytest.approx((49 + 11) * result.steps)


@pytest.mark.parametrize("source", [ghz(4), stim.Circuit("H 0\nCX 0 1 1 2 2 3"), edpc.read_circuit(ghz(4))])
def test_circuits_come_as_objects_too(source):
    result = edpc.run(source)
    assert (result.verified, result.qubits, result.gates) == (True, 4, 4)


def test_the_synthesis_error_is_reported_and_costs_failure_probability():
    circuit = QuantumCircuit(1)
    circuit.rz(0.3, 0)
    result = edpc.run(circuit, epsilon=0.02)
    assert result.verified and 0 < result.synthesis_error <= 0.02
    assert result.cost["synthesis_failure"] > 0
    assert "synthesis error" in str(result)
    assert edpc.simulate(result).cost == result.cost
    assert any("leaves out" in warning for warning in edpc.simulate(result.schedule).warnings)
    assert not edpc.verify(result, circuit, epsilon=1e-6)


def test_a_wrong_schedule_gives_a_false_result():
    wrong = SCHEDULES / "wrong" / "reversed_cnot"
    result = edpc.verify(wrong.with_suffix(".sched"), wrong.with_suffix(".qasm"))
    assert not result
    assert (result.verified, result.rule) == (False, "meaning")


def test_an_illegal_schedule_is_neither_measured_nor_timed():
    path = SCHEDULES / "invalid" / "order_too_soon.sched"
    assert "depth" not in edpc.verify(path).as_dict()
    with pytest.raises(edpc.ScheduleError) as caught:
        edpc.simulate(path)
    assert caught.value.rule == "order"


def test_a_further_circuit_starts_where_the_last_one_ended():
    first = edpc.compile(ghz(7))
    for circuit in (ghz(7).inverse(), ghz(3), ghz(9)):
        result = edpc.run(circuit, after=first)
        assert result.verified and result.schedule.layout == first.layout
        assert edpc.verify(result.schedule, circuit)
        assert first.outputs.items() <= result.schedule.inputs.items()
        assert len(result.schedule.outputs) == max(7, circuit.num_qubits)
    with pytest.raises(edpc.InputError, match="no free site for qubit 9"):
        edpc.compile(ghz(10), after=first)
    with pytest.raises(edpc.InputError, match="leave the layout out"):
        edpc.compile(ghz(3), after=first, layout=edpc.Layout.standard(3))


def test_the_quickest_candidate_is_kept():
    slow, quick = (edpc.compile(ADDER, strategy=strategy) for strategy in ("vdp", "spacetime"))
    assert quickest([slow, quick], edpc.Machine()) == 1
    assert quickest([quick, slow], edpc.Machine()) == 0


def test_compiling_for_a_machine_beats_compiling_blind():
    blind = edpc.simulate(edpc.compile(ADDER), factories=4, runs=5)
    assert edpc.run(ADDER, factories=4, runs=5).steps < blind.steps


def test_a_circuit_without_t_gates_needs_no_supply():
    circuit, machine = edpc.read_circuit(ghz(4)), edpc.Machine(factories=[edpc.Factories()])
    assert supply_of(machine, circuit, Options()) is None


def test_numbers_may_be_numpy_ones():
    given = {"factories": np.int64(2), "seed": np.int64(1), "effort": np.int64(0), "runs": np.int64(2)}
    assert timeless(edpc.run(TOFFOLI, **given)) == timeless(edpc.run(TOFFOLI, factories=2, seed=1, effort=0, runs=2))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"factorys": 2}, "did you mean factor"),
        ({"strategy": "fastest"}, "choose one of spacetime"),
        ({"optimize": "no"}, "give true or false"),
        ({"runs": 0}, "runs is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"engine": "simply"}, "did you mean simpy"),
        ({"layout": 3}, "name of a file"),
        ({"machine": {"factories": 3}}, "name of a file"),
        ({"factories": 0}, "no factory"),
        ({"after": 3}, "a schedule is"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, complaint):
    with pytest.raises(edpc.InputError, match=complaint):
        edpc.run(TOFFOLI, **options)


def test_a_result_is_a_table_in_a_notebook_and_survives_pickling():
    result = edpc.run(TOFFOLI, factories=1)
    assert result._repr_html_().startswith("<table>") and result.limit in repr(result)
    assert timeless(pickle.loads(pickle.dumps(result))) == timeless(result)
    with pytest.raises(AttributeError, match="no 'steps'"):
        _ = edpc.verify(result).steps
