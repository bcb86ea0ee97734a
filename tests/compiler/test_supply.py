"""Compiling for a machine, judged by the simulator."""

import pytest

import edpc
from edpc.api.fitting import supply_of
from edpc.api.settings import machine_of
from edpc.circuits.generators import adder
from edpc.compiler.driver import candidates_for_supply
from edpc.compiler.options import Options
from edpc.compiler.paths.spacetime import effort
from edpc.compiler.strategy import ROUTERS
from edpc.hardware.schedule.operations import IS_T
from tests.oracles import circuit_of


def mean_steps(schedule, **machine):
    return edpc.simulate(schedule, runs=5, engine="fast", **machine).steps


def test_one_qubits_run_of_t_gates_is_spread_over_all_factories():
    circuit = circuit_of(4, *[("T", 0), ("TX", 0)] * 100)
    one_factory_alone = 200 * 11
    assert mean_steps(edpc.compile(circuit), factories=4) > one_factory_alone
    assert mean_steps(edpc.compile(circuit, factories=4), factories=4) < 1.15 * one_factory_alone / 4


def test_two_factories_are_kept_busy():
    schedule = edpc.compile(adder(8), factories=2)
    assert mean_steps(schedule, factories=2) < 1.1 * schedule.t_count * 11 / 2


@pytest.mark.parametrize("strategy", [name for name in ROUTERS if name != "swap"])
def test_t_gates_go_only_to_ports_that_are_fed(strategy):
    machine = edpc.Machine(factories=(edpc.Factories(ports=((0, 2),)),))
    result = edpc.run(adder(2), strategy=strategy, machine=machine)
    assert result.verified
    assert {statement.patches for statement in result.schedule if IS_T[statement.op]} == {((0, 2),)}


def test_a_large_circuit_that_waits_for_its_factories_is_routed_once_and_runs_no_slower(monkeypatch):
    def candidates(factories, factory=None):
        supply = supply_of(machine_of({"factories": factories, "factory": factory}), circuit, Options())
        return [each.schedule for each in candidates_for_supply(circuit, Options(), supply)]

    circuit = circuit_of(16, *((name, qubit) for qubit in range(16) for name in ("T", "TX") * 40))
    every = candidates(2)
    monkeypatch.setattr(effort, "MANY_GATES", 1000)
    (only,) = candidates(2)
    assert edpc.verify(only, circuit).verified
    assert mean_steps(only, factories=2) <= 1.01 * min(mean_steps(each, factories=2) for each in every)
    assert len(every) > 1 and len(candidates(64)) > 1 and len(candidates(2, "cultivation-d5")) > 1
