"""Compiling for a machine, judged by the simulator."""

import pytest

import edpc
from edpc.circuits.generators import adder
from edpc.compiler.strategy import ROUTERS
from edpc.hardware.schedule.operations import IS_T
from tests.oracles import circuit_of


def mean_steps(schedule, **machine):
    return edpc.simulate(schedule, runs=5, **machine).steps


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
