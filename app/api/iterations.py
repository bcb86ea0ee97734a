"""The iterations of loops on measured bits, which the error of synthesis must be shared among and counted for."""

from dataclasses import replace

from edpc.api.settings import Sampling
from edpc.circuits.circuit import Circuit
from edpc.circuits.scratch import within_sites
from edpc.compiler.options import Options
from edpc.hardware.schedule.schedule import Schedule

MARGIN = 4  # standard errors, by which the iterations that are planned for exceed their mean
CENSUS_SEED = 0xCE45  # apart from the seeds that people choose


def fitted(circuit: Circuit, options: Options, sampling: Sampling | None = None) -> Circuit:
    """`circuit` as the compiler takes it. Fitting it to a layout comes first, since that may add arbitrary angles."""
    circuit = within_sites(circuit, len(options.layout.sites)) if options.layout else circuit
    return with_expected_iterations(circuit, options, sampling)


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
