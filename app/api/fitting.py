"""Compiling for a machine: the compiler proposes schedules for its supply, and the simulator picks the quickest."""

from collections.abc import Sequence

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.compiler.driver import Compilation, candidates_for_supply, layout_for
from edpc.compiler.options import Options
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.machine.supply import Supply, port_supply
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError

MOST_TRIAL_RUNS = 16
TRIAL_STATES = 10_000  # a duration that so many magic states went into has little noise left
TRIAL_SEED = 0x7E57  # apart from the seeds that people choose, so that a reported run is no biased sample


def compile_for(circuit: Circuit, options: Options, machine: Machine) -> Compilation:
    """The schedule that runs soonest on `machine`, of those that the compiler finds."""
    found = list(candidates_for_supply(circuit, options, supply_of(machine, circuit, options)))
    return found[quickest([each.schedule for each in found], machine)]


def supply_of(machine: Machine, circuit: Circuit, options: Options) -> Supply | None:
    """All that the compiler is told of the machine. A Clifford circuit needs no supply."""
    if not (circuit.t_count or circuit.angles):
        return None
    _check_states(machine, circuit, options)
    return port_supply(machine, layout_for(circuit, options))


def quickest(schedules: Sequence[Schedule], machine: Machine) -> int:
    """The index of the candidate with the least mean duration. All are tried on the same random numbers."""
    if len(schedules) == 1:
        return 0
    from edpc.sim.simulation import time_runs

    states = schedules[0].t_count + schedules[0].count(Op.CCZ)
    runs = min(1 + TRIAL_STATES // max(states, 1), MOST_TRIAL_RUNS)
    durations = [time_runs(schedule, machine, runs=runs, seed=TRIAL_SEED).mean for schedule in schedules]
    return durations.index(min(durations))


def _check_states(machine: Machine, circuit: Circuit, options: Options) -> None:
    """Refuse, before any compiling, a machine that makes none of the states that the circuit asks for."""
    if machine.factories is None:
        return
    made = {group.state for group in machine.factories if group.count}
    toffolis = circuit.count(Kind.CCZ)
    if not made:
        raise InputError("the circuit has T gates but the machine has no factory; give --factories 1 or more")
    if options.ccz and toffolis and CCZ not in made:
        raise InputError("--ccz needs CCZ states but no factory makes them; add one, as in --factory 15-to-1,8-to-ccz")
    if T not in made and not (options.ccz and toffolis):
        advice = "give --ccz, or " * bool(toffolis) + "add a kind that does, as in --factory 15-to-1,8-to-ccz"
        raise InputError(f"the circuit has T gates but no factory makes T states; {advice}")
