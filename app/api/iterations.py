"""What the probabilities of bits tell the compiler: which branches are rare, and how often loops on bits iterate.

The error of synthesis must be shared among those iterations, and counted for each.
"""

import math
from dataclasses import replace

from edpc.api.settings import Sampling, bits_named
from edpc.circuits.circuit import Circuit
from edpc.circuits.scratch import within_sites
from edpc.compiler.options import Options
from edpc.hardware.schedule.schedule import Schedule

RARE = 0.1  # the most probability of a branch that is given no time of its own
MARGIN = 4  # standard errors, by which the iterations that are planned for exceed their mean
CENSUS_SEED = 0xCE45  # apart from the seeds that people choose


def fitted(circuit: Circuit, options: Options, sampling: Sampling | None = None) -> Circuit:
    """`circuit` as the compiler takes it. Fitting it to a layout comes first, since that may add arbitrary angles."""
    circuit = within_sites(circuit, len(options.layout.sites)) if options.layout else circuit
    return with_expected_iterations(with_rare_branches(circuit, sampling), options, sampling)


def with_rare_branches(circuit: Circuit, sampling: Sampling | None) -> Circuit:
    """Only the probabilities that were given count, so a test of many fair bits stays booked."""
    if not (sampling and sampling.odds):
        return circuit
    ones = {bit: one for key, one in sampling.odds.items() for bit in bits_named(key, circuit.bit_names)}
    rare = {
        number
        for number, condition in enumerate(circuit.conditions)
        if math.prod(ones[bit] if value else 1 - ones[bit] for bit, value in condition if bit in ones) <= RARE
    }
    return replace(circuit, unbooked=circuit.unbooked | rare) if rare else circuit


def with_expected_iterations(circuit: Circuit, options: Options, sampling: Sampling | None = None) -> Circuit:
    """If a loop on bits rotates by an arbitrary angle, its iterations are drawn from a first, rough schedule."""
    if circuit.expected_iterations or not (circuit.angles and circuit.loops):
        return circuit
    from edpc.circuits.synthesis.words import rotates_in_a_loop_on_bits
    from edpc.compiler.driver import compile_circuit
    from edpc.sim.simulation import census_of

    if not rotates_in_a_loop_on_bits(circuit):
        return circuit
    rough = compile_circuit(circuit, replace(options, effort=0)).schedule
    census = census_of(rough, CENSUS_SEED, (sampling or Sampling()).odds_by_number(rough, circuit.bit_names))
    return replace(circuit, expected_iterations=tuple((census.iterations + MARGIN * census.iteration_errors).tolist()))


def mean_synthesis_error(schedule: Schedule, circuit: Circuit, error: float, sampling: Sampling | None = None) -> float:
    """Over all iterations, where `error` counts one of each loop on bits. It is what that `sampling` would charge."""
    if not any(schedule.derivation.loop_errors):
        return error
    from edpc.sim.simulation import census_of, synthesis_failure

    sampling = sampling or Sampling()
    census = census_of(schedule, sampling.seed, sampling.odds_by_number(schedule, circuit.bit_names))
    return synthesis_failure(schedule, error, census.iterations.tolist())
