"""Schedules on physical qubits: their distance, how long sampling takes, and the measured rates beside the fits.

python benchmarks/physical.py [speed] [distance] [idle] [rates] [--workers N] [--seeds N] [--plot FILE]
"""

import argparse
import math
import resource
import statistics

import numpy as np
import sinter
import stim
from common import seconds_of

import edpc
from edpc.hardware.machine.error_models import ERROR_MODELS
from edpc.physical.experiment import Design, exported
from edpc.physical.fit import faults_of
from edpc.physical.memory import qubit_cycles
from edpc.support.tables import Table

NOISE, DISTANCES, ERRORS = 1e-3, (3, 5, 7), 100
CNOTS = stim.Circuit("CX 0 5 7 2 3 8 6 1 4 0 5 6 2 3 1 7")
IDLE = "SCHEDULE 1\nROW Q\nINPUT 0 0,0\nOUTPUT 0 0,0\n"
STIM_NOISE = (
    "after_clifford_depolarization", "before_round_data_depolarization", "before_measure_flip_probability",
    "after_reset_flip_probability",
)  # fmt: skip
STRATEGIES = {
    **{name: {"strategy": name} for name in ("spacetime", "edpc", "edpci", "vdp", "swap")},
    "pauli": {"strategy": "pauli", "settle": True, "twists": False},
    "spacetime, chip": {"chip": True},
    "pauli, chip": {"strategy": "pauli", "settle": True, "twists": False, "chip": True},
}


def random_cliffords(seed: int, gates: list[str], qubits: int = 4) -> stim.Circuit:
    random, circuit = np.random.default_rng(seed), stim.Circuit()
    for gate in random.permutation(gates).tolist():
        circuit.append(gate, random.permutation(qubits)[: 1 + (gate == "CX")].tolist())
    return circuit


def shortest_error(schedule: edpc.Schedule, distance: int) -> int:
    """Stim refuses to make the model if a detector or an observable is not deterministic."""
    circuit = exported(schedule, Design("all"), distance, NOISE)[1]
    return len(circuit.detector_error_model(decompose_errors=True).shortest_graphlike_error())


def distance(options: argparse.Namespace) -> Table:
    rows = []
    for name, chosen in STRATEGIES.items():
        gates = ["CX", "CX", "CX", "CX", "S", "SQRT_X"] + ["H", "H"] * (name != "swap")
        schedules = [edpc.compile(random_cliffords(seed, gates), **chosen) for seed in range(options.seeds)]
        rows.append((name, *(min(shortest_error(each, d) for each in schedules) for d in (3, 5))))
    notes = [f"The least weight of a graphlike error in {options.seeds} random Clifford schedules on four qubits."]
    return Table(rows, ("strategy", "distance 3", "distance 5"), notes)


def speed(options: argparse.Namespace) -> Table:
    schedule, before = edpc.compile(CNOTS, strategy="edpc"), resource.getrusage(resource.RUSAGE_SELF)
    seconds, found = seconds_of(edpc.sample, schedule, distance=DISTANCES, shots=2000, workers=options.workers)
    notes = [f"Nine qubits and eight CNOTs took {seconds:.0f} s, against a goal of 120 s."]
    if options.workers == 1:
        after, size = resource.getrusage(resource.RUSAGE_SELF), qubit_cycles(schedule.active_volume, DISTANCES[-1])
        notes.append(f"That is {sum(after[:2]) - sum(before[:2]):.0f} s of CPU.")
        notes.append(f"The peak rose by {1024 * (after.ru_maxrss - before.ru_maxrss) / size:,.0f} bytes a qubit-cycle.")
    return Table([point[:5] for point in found.points], ("distance", "noise", "shots", "errors", "failure"), notes)


def idle(options: argparse.Namespace) -> Table:
    schedule, noise, shots, rows = "SCHEDULE 1\nROW Q\nINPUT 0 0,0\n2 MEASURE_Z 0,0\n", 0.003, 30_000, []
    for d in DISTANCES:
        memory = stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=d, rounds=2 * d, **dict.fromkeys(STIM_NOISE, noise)
        )
        detections, flips = memory.compile_detector_sampler(seed=0).sample(shots, separate_observables=True)
        model = memory.detector_error_model(decompose_errors=True)
        wrong = sinter.predict_observables(dem=model, dets=detections, decoder="pymatching") != flips
        sampling = {"distance": d, "noise": noise, "shots": shots, "workers": options.workers}
        ours = (edpc.sample(schedule, noise_model=name, **sampling).points[0].errors for name in ("stim", "uniform"))
        rows.append((d, int(wrong.sum()), *ours))
    notes = [f"Errors in {shots:,} shots of one patch that idles for two steps, at a noise of {noise}."]
    return Table(rows, ("distance", "Stim's memory", "ours", "ours, uniform"), notes)


def rates(options: argparse.Namespace) -> Table:
    schedules = {"idle": edpc.parse_schedule(IDLE)}
    schedules |= {name: edpc.compile(CNOTS, **STRATEGIES[name]) for name in ("edpc", "spacetime, chip", "pauli")}
    rows, ratios = [], {}
    for name, schedule in schedules.items():
        sampling = {
            "shots": 10**7,
            "max_errors": ERRORS,
            "noise_model": options.noise_model,
            "workers": options.workers,
        }
        found = edpc.sample(schedule, distance=DISTANCES, noise=NOISE, basis="all", **sampling)
        experiment = found.experiment
        volumes = {"all patches": experiment.patches * experiment.steps, "active volume": experiment.active_volume}
        if options.plot and name == "edpc":
            found.plot(options.plot)
        for point in found.points:
            figures = (f"{rate:.2g}" for rate in (point.failure, *point.predicted.values()))
            rows.append((name, *volumes.values(), point.distance, point.shots, point.errors, *figures))
            faults = faults_of(point.failure, experiment.observables)
            for model, fit in ERROR_MODELS.items():
                for charge, volume in volumes.items():
                    expected = volume * point.distance * fit.cycle_error(NOISE, point.distance)
                    ratios.setdefault((model, charge), []).append(faults / expected)
    notes = [
        f"measured ÷ {model}, {charge}: {statistics.geometric_mean(each):.2g}, from {min(each):.2g} to {max(each):.2g};"
        f" typically off by a factor of {statistics.geometric_mean(math.exp(abs(math.log(x))) for x in each):.2g}"
        for (model, charge), each in ratios.items()
    ]
    header = ("schedule", "all patches", "active volume", "distance", "shots", "errors", "measured", *ERROR_MODELS)
    return Table(rows, header, notes)


def main() -> None:
    parts = {part.__name__: part for part in (speed, distance, idle, rates)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--workers", type=int, metavar="N")
    parser.add_argument("--noise-model", default="stim", metavar="NAME", help="for the rates")
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="random schedules for each strategy")
    parser.add_argument("--plot", metavar="FILE", help="draw the rates of the edpc strategy's schedule")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in options.parts or parts:
        print(parts[name](options), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
