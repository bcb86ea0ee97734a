"""A window of a schedule, closed by preparations and measurements, and its noisy circuit at any distance."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any, NamedTuple

from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.schedule.schedule import Schedule
from edpc.physical.blocks import IDEAL, Graph
from edpc.physical.circuits import NOISE_MODELS, circuit_of, flows_to
from edpc.physical.lowering import Lowering
from edpc.physical.memory import check_memory
from edpc.physical.readout import readout_bases
from edpc.physical.window import Steps, steps_of, window_of
from edpc.support.errors import InputError
from edpc.support.progress import log
from edpc.support.tables import counted
from edpc.support.values import BadValue, Choice, Number
from edpc.verification.rules.legality import first_fault

if TYPE_CHECKING:
    import stim

EVERY_BASIS = "all"
BASES = Choice(("Z", "X", EVERY_BASIS))
NOISES = Number(0, 0.5)
_DISTANCES = Number(DISTANCES[0], 255, whole=True)  # the largest is bloq's
_SLOW_CUBES = 10_000  # which take about a minute


class Design(NamedTuple):
    """What a user chooses of an experiment. None stands for the default."""

    basis: str | None = None
    steps: Steps | None = None
    noise_model: str | None = None


class Experiment(NamedTuple):
    """`window` is in written steps, while `steps` and `active_volume` are the circuit's.

    `unobserved` counts the flows from the basis that no measurement of the outputs one by one shows beside the others.
    """

    graph: Graph
    basis: str
    noise_model: str
    window: range
    patches: int
    steps: int
    active_volume: int
    observables: int
    unobserved: int
    t_count: int

    def circuit(self, distance: int, noise: float) -> stim.Circuit:
        return circuit_of(self.graph, distance, noise, self.noise_model)

    def as_dict(self) -> dict[str, Any]:
        names = ("basis", "noise_model", "observables", "patches", "steps", "active_volume")
        keys = {name: getattr(self, name) for name in names}
        return keys | {"window": [self.window.start, self.window.stop], "t_replaced": self.t_count}

    def notes(self) -> list[str]:
        """What any figure from this experiment must be read with."""
        notes = []
        if self.t_count:
            notes.append(
                f"Each T is replaced by an S of the same shape ({self.t_count:,} in all), "
                "so magic states, the wait for them and their fix-ups are left out."
            )
        if self.steps > len(self.window):
            written = counted(len(self.window), "written step")
            notes.append(f"The circuit takes {self.steps:,} steps for {written}, as some operations need more time.")
        if not self.observables:
            notes.append(f"In basis {self.basis} no outcome is deterministic, so there is no observable.")
        elif self.basis != EVERY_BASIS:
            unseen = f", and {counted(self.unobserved, 'flow')} cannot be read out" if self.unobserved else ""
            notes.append(
                f"The inputs are prepared in {self.basis}, so errors that keep such a state go unseen{unseen}; "
                f"--basis {EVERY_BASIS} counts every logical error."
            )
        if self.noise_model == "stim":
            notes.append("Idle qubits err once a round, as in Stim's circuits; --noise-model uniform is harsher.")
        return notes


def checked_distance(distance: object) -> int:
    number = int(_DISTANCES.checked("distance", distance))
    if number % 2 == 0:
        raise BadValue(f"distance is {number}; give an odd number, such as {number - 1} or {number + 1}", "distance")
    return number


def require(*modules: str) -> None:
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        raise InputError(f"physical circuits need {' and '.join(missing)}: pip install 'edpc[physical]'")


def experiment_of(schedule: Schedule, design: Design, distance: int, is_decoded: bool = False) -> Experiment:
    """It is refused at once if the memory would not hold its circuit at `distance`, or the decoder's model of it."""
    require("bloq")
    basis = BASES.checked("basis", "Z" if design.basis is None else design.basis)
    model = NOISE_MODELS.checked("noise_model", "stim" if design.noise_model is None else design.noise_model)
    if fault := first_fault(schedule):
        raise fault.as_error(schedule)
    chosen = steps_of(schedule, design.steps)
    check_memory(schedule.active_volume * len(chosen) // max(schedule.depth, 1), distance, is_decoded)
    log.info("lowering %s to lattice surgery", counted(len(chosen), "step"))
    lowering = Lowering(schedule, window_of(schedule, chosen), IDEAL if basis == EVERY_BASIS else basis)
    check_memory(cubes := lowering.builder.cubes, distance, is_decoded)
    if cubes > _SLOW_CUBES:
        log.warning(f"the time to build {cubes:,} patch-steps grows with their square; --steps A:B takes a window")
    if not (graph := lowering.closed([IDEAL] * len(lowering.outputs))).blocks:
        raise InputError("no patch holds a qubit in these steps, so there is no circuit; choose other --steps")
    observables = len(flows := flows_to(lowering.outputs, graph))
    if basis != EVERY_BASIS:
        bases, observables = readout_bases(flows, len(lowering.outputs), basis)
        graph = lowering.closed(bases)
    sizes = (schedule.patches, lowering.steps, lowering.active_volume)
    return Experiment(graph, basis, model, chosen, *sizes, observables, len(flows) - observables, lowering.t_count)


def exported(schedule: Schedule, design: Design, distance: int, noise: float | None) -> tuple[Experiment, stim.Circuit]:
    """One circuit, for options as a user gives them."""
    distance, noise = checked_distance(distance), NOISES.checked("noise", 0 if noise is None else noise)
    experiment = experiment_of(schedule, design, distance)
    log.info("building the circuit at distance %d", distance)
    return experiment, experiment.circuit(distance, noise)
