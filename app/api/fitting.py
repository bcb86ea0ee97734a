"""Compiling for a machine: the compiler proposes schedules for its supply, and the simulator picks the quickest."""

from collections.abc import Sequence
from dataclasses import replace

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.compiler.driver import Compilation, candidates_for_supply, layout_for
from edpc.compiler.options import Options
from edpc.compiler.passes.ands import with_ands_as_toffolis
from edpc.compiler.passes.synthesis import with_ancillas_for
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.machine.supply import Supply, chip_supply, port_supply
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.jobs import RunAll, in_this_process

MOST_TRIAL_RUNS = 16
TRIAL_STATES = 10_000  # a duration that so many magic states went into has little noise left
TRIAL_SEED = 0x7E57  # apart from the seeds that people choose, so that a reported run is no biased sample

# What to do with no factory at all, and with none of one kind.
_CHOOSING = "give --factories 1 or more", "add one, as in --factory 15-to-1,8-to-ccz"
_DRAWING = "draw one, or add `ASSUME CULTIVATION cultivation-d3`", "draw one, with a FACTORY line"


def compile_for(
    circuit: Circuit, options: Options, machine: Machine, *, is_checked: bool = True, run_all: RunAll = in_this_process
) -> Compilation:
    """The schedule that runs soonest on `machine`, of those that the compiler finds.

    If it `is_checked`, a wrong schedule of a user's strategy is refused here, before a study can cost it.
    """
    found = list(candidates_for_supply(circuit, options, supply_of(machine, circuit, options), run_all))
    best = found[quickest([each.schedule for each in found], machine)]
    if is_checked and not isinstance(options.strategy, str):
        from edpc.verification.verdict import verify

        verdict = verify(best.schedule, circuit, epsilon=options.epsilon, prover="fast")
        if verdict.verified is False:
            raise InputError(f"the {options.strategy} strategy gave a wrong schedule: {verdict.reason}")
    return best


def supply_of(machine: Machine, circuit: Circuit, options: Options) -> Supply | None:
    """All that the compiler is told of the machine. A Clifford circuit needs no supply."""
    needs_states = circuit.t_count or circuit.angles
    if options.layout and options.layout.chip:
        supply = port_supply(machine, options.layout)
        assert supply
        if needs_states:
            made = {each.makes for each in (*supply.factories, supply.cultivation) if each}
            _check_states(made, circuit, options, "chip", _DRAWING)
        return supply
    if needs_states and (options.chip or machine.factories is not None):
        made = {group.state for group in machine.factories or () if group.count}
        _check_states(made, circuit, options, "machine", _CHOOSING)
    if options.chip and not options.layout:
        distance = machine.distance or _distance_off_chip(circuit, options, machine)
        return chip_supply(replace(machine, distance=distance), machine.factories or (), None)
    if options.synthesis == "fallback" and machine.factories:  # the layout grows with what they can feed
        options = with_ancillas_for(chip_supply(machine, machine.factories, None), options)
    return port_supply(machine, layout_for(circuit, options)) if needs_states else None


def _distance_off_chip(circuit: Circuit, options: Options, machine: Machine) -> int:
    """Factories take whole cells, so a chip is laid out for one distance. It still holds them at any larger one."""
    from edpc.sim.simulation import time_runs

    trial = compile_for(circuit, replace(options, chip=False, effort=0), machine)
    return time_runs(trial.schedule, machine, seed=TRIAL_SEED, synthesis_error=trial.synthesis_error).distance


def quickest(schedules: Sequence[Schedule], machine: Machine) -> int:
    """The index of the candidate with the least mean duration. All are tried on the same random numbers."""
    if len(schedules) == 1:
        return 0
    from edpc.sim.simulation import time_runs

    states = schedules[0].t_count + schedules[0].count(Op.CCZ)
    runs = min(1 + TRIAL_STATES // max(states, 1), MOST_TRIAL_RUNS)
    durations = [time_runs(schedule, machine, runs=runs, seed=TRIAL_SEED).mean for schedule in schedules]
    return durations.index(min(durations))


def _check_states(made: set[str], circuit: Circuit, options: Options, whole: str, advice: tuple[str, str]) -> None:
    """Refuse, before any compiling, a machine or a chip that makes none of the states that the circuit asks for."""
    toffolis = (circuit if T in made else with_ands_as_toffolis(circuit)).count(Kind.CCZ)
    if not made:
        raise InputError(f"the circuit has T gates but the {whole} has no factory; {advice[0]}")
    if options.ccz and toffolis and CCZ not in made:
        raise InputError(f"--ccz needs CCZ states but no factory makes them; {advice[1]}")
    if T not in made and not (options.ccz and toffolis):
        instead = "give --ccz, or " * bool(toffolis)
        raise InputError(f"the circuit has T gates but no factory makes T states; {instead}{advice[1]}")
