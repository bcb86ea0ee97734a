"""`edpc sample`: the counts against Stim and sinter alone, resuming, the fit, and what is refused."""

import json
import math

import numpy as np
import pytest
import sinter
import stim
from scipy.stats import binomtest

import edpc
from edpc.cli import main
from edpc.hardware.machine.error_models import ERROR_MODELS
from edpc.physical import experiment
from edpc.physical.fit import fitted
from edpc.physical.rates import FailureRates, point_of
from tests.paths import SCHEDULES

CNOT = str(SCHEDULES / "valid" / "local_cnot.sched")
IDLE = "SCHEDULE 1\nROW Q\nINPUT 0 0,0\n2 MEASURE_Z 0,0\n"


def errors_of(circuit, shots):
    detections, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    model = circuit.detector_error_model(decompose_errors=True)
    return int((sinter.predict_observables(dem=model, dets=detections, decoder="pymatching") != flips).any(1).sum())


def sampled(capsys, *arguments):
    code = main(["sample", *map(str, arguments), "--json"])
    return code, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("distance", [3, 5])
def test_an_idle_patch_is_within_a_factor_of_two_of_stims_memory(distance):
    places = ("after_clifford_depolarization", "before_round_data_depolarization")
    noise = dict.fromkeys((*places, "before_measure_flip_probability", "after_reset_flip_probability"), 0.004)
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=2 * distance, **noise)
    (point,) = edpc.sample(IDLE, distance=distance, noise=0.004, shots=20_000, workers=1).points
    assert 0.5 < point.errors / errors_of(memory, 20_000) < 2


def test_there_is_a_point_for_each_distance_and_noise_in_order(capsys, tmp_path):
    plot = tmp_path / "rates.svg"
    code, found = sampled(capsys, CNOT, "--distance", "5,3", "--noise", "0.002,0", "--shots", 500, "--plot", plot)
    points = found["points"]
    assert code == 0 and [(each["distance"], each["noise"]) for each in points] == [
        (5, 0.002),
        (5, 0),
        (3, 0.002),
        (3, 0),
    ]
    assert [each["errors"] > 0 for each in points] == [True, False, True, False]
    for point in points:
        assert point["shots"] == 500 and point["failure"] == point["errors"] / 500
        assert point["interval"] == pytest.approx(tuple(binomtest(point["errors"], 500).proportion_ci()))
    assert "azure" in plot.read_text()


@pytest.mark.parametrize("name", ["fowler-gidney", "beverland", "azure"])
def test_a_small_prediction_is_what_a_run_charges(name):
    schedule, machine = SCHEDULES / "valid" / "long_cnot.sched", edpc.Machine(error_model=name, physical_error=1e-5)
    (point,) = edpc.sample(schedule, distance=3, machine=machine, shots=1).points
    charged = edpc.simulate(schedule, machine=edpc.Machine(**vars(machine) | {"distance": 3})).cost["patch_failure"]
    assert point.predicted[name] == pytest.approx(charged, rel=1e-4)
    assert point.predicted_active[name] == pytest.approx(charged * 10 / 14, rel=1e-4)


def test_the_converted_circuit_fails_as_often_as_sample_says(capsys, tmp_path):
    path, source = tmp_path / "t.stim", str(SCHEDULES / "valid" / "remote_t.sched")
    assert main(["convert", source, "-o", str(path), "--distance", "3", "--noise", "0.004", "--basis", "x"]) == 0
    assert "replaced by an S" in capsys.readouterr().out and path.read_text().startswith("# Each T is replaced")
    circuit = stim.Circuit.from_file(path)
    assert len(circuit.get_final_qubit_coordinates()) == circuit.num_qubits
    (point,) = edpc.sample(source, distance=3, noise=0.004, shots=20_000, basis="X", workers=1).points
    assert point.errors == pytest.approx(errors_of(circuit, 20_000), rel=0.15)


@pytest.mark.parametrize("arguments", ["x.stim --noise 0.001", "x.stim --steps 0:1", "x.sched --distance 3"])
def test_convert_refuses_physical_options_that_it_would_ignore(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["convert", CNOT, "-o", *arguments.split()]) == 2 and not list(tmp_path.iterdir())


def test_it_stops_at_a_count_of_errors():
    (point,) = edpc.sample(CNOT, distance=3, noise=0.003, shots=10**9, max_errors=100, workers=1).points
    assert 100 <= point.errors < 300


def test_the_counts_follow_the_seed_and_not_the_workers():
    alone, shared, other = (
        edpc.sample(CNOT, distance=3, noise=0.005, shots=3000, seed=seed, workers=workers).points
        for seed, workers in ((0, 1), (0, 2), (1, 1))
    )
    assert alone == shared != other


def test_it_resumes_from_sinters_csv_and_repeats_no_shot(tmp_path):
    csv, options = tmp_path / "counts.csv", {"distance": 3, "noise": 0.005}
    edpc.sample(CNOT, shots=512, csv=csv, **options)
    csv.write_text(csv.read_text().rstrip(), "utf-16", newline="\r\n")
    resumed = edpc.sample(CNOT, shots=2048, csv=csv, **options).points
    assert resumed == edpc.sample(CNOT, shots=2048, **options).points
    text = csv.read_text()
    assert edpc.sample(CNOT, shots=100, csv=csv, **options).points == resumed and csv.read_text() == text
    (row,) = sinter.read_stats_from_csv_files(csv)
    assert (row.shots, row.errors, row.json_metadata["d"]) == (2048, resumed[0].errors, 3)
    assert edpc.sample(CNOT, shots=100, csv=csv, basis="X", **options).points[0].shots == 100


def test_a_circuit_is_compiled_and_its_t_is_declared(capsys, tmp_path):
    source = tmp_path / "t.qasm"
    source.write_text('OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\nt q[0];\n')
    code, found = sampled(capsys, source, "--distance", 3, "--shots", 10)
    assert (code, found["t_replaced"]) == (0, 1) and "replaced by an S" in found["notes"][0]


def synthetic(model, distances, shots, seed=0):
    """Counts that are drawn from a model, with each fault flipping the one observable."""
    idle, random = (
        experiment.experiment_of(edpc.parse_schedule(IDLE), experiment.Design(), 3),
        np.random.default_rng(seed),
    )
    rates = {d: (1 - (1 - 2 * model.cycle_error(0.003, d)) ** (2 * d)) / 2 for d in distances}
    return idle, [point_of(idle, d, 0.003, shots, random.binomial(shots, rate), {}) for d, rate in rates.items()]


def test_the_fit_finds_the_model_within_its_stated_uncertainty():
    model = edpc.ErrorModel(prefactor=0.2, threshold=0.008)
    fits = [fitted(*synthetic(model, (3, 5, 7), 20_000, seed)) for seed in range(40)]
    misses = [abs(math.log(fit.model.cycle_error(0.003, 15) / model.cycle_error(0.003, 15))) for fit in fits]
    allowed = [math.log(fit.extrapolation(15)["uncertainty"]) for fit in fits]
    assert np.mean(np.less(misses, allowed)) >= 0.9 and np.median(allowed) < 0.2


@pytest.mark.parametrize("name", ERROR_MODELS)
def test_the_nearest_model_is_the_one_that_the_counts_come_from(name):
    idle, points = synthetic(ERROR_MODELS[name], (3, 5), 100_000)
    assert FailureRates(idle, tuple(points), edpc.Machine()).nearest == name
    assert FailureRates(idle, (points[0]._replace(errors=1),), edpc.Machine()).nearest is None


def test_no_model_is_fitted_above_the_threshold():
    with pytest.raises(edpc.InputError, match="do not fall with the distance"):
        fitted(*synthetic(edpc.ErrorModel(prefactor=0.001, threshold=0.002), (3, 5), 20_000))


def test_a_run_uses_the_fitted_machine_and_says_how_far_it_reaches(capsys, tmp_path):
    path = tmp_path / "measured.toml"
    _, found = sampled(capsys, CNOT, "--noise", 0.002, "--shots", 3000, "--basis", "all", "--write-machine", path)
    machine = edpc.read_machine(path)
    assert "extrapolated" in path.read_text() and machine.physical_error == 0.002
    for point in found["points"]:
        result = edpc.simulate(CNOT, machine=edpc.Machine(**vars(machine) | {"distance": point["distance"]}))
        assert result.cost["patch_failure"] == pytest.approx(point["failure"], rel=0.1)
    assert "up to distance 5" in str(edpc.simulate(CNOT, machine=machine))


def test_too_few_errors_are_refused_and_no_machine_is_written(capsys, tmp_path):
    code, found = sampled(capsys, CNOT, "--shots", 100, "--write-machine", tmp_path / "measured.toml")
    assert code == 2 and "too few errors" in found["error"] and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--distance 4", "an odd number"),
        ("--distance three", "such as 3,5,7"),
        ("--distance ,", "at least one"),
        ("--noise 2", "from 0 to 0.5"),
        ("--noise nan", "from 0 to 0.5"),
        ("--shots 0", "whole number from 1"),
        ("--basis Y", "Z, X, all"),
        ("--steps 5:9", "lie in 0:2"),
        ("--strategy pauli", "a schedule already"),
        ("--distance 3 --write-machine m.toml", "two distances"),
        ("-o other.csv", "not sinter's CSV"),
        ("-o -", "standard output"),
    ],
)
def test_bad_options_get_one_message(arguments, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    code, found = sampled(capsys, CNOT, *arguments.split())
    assert code == 2 and words in found["error"]


def test_an_experiment_that_cannot_fail_is_refused():
    with pytest.raises(edpc.InputError, match="another --basis"):
        edpc.sample(IDLE, basis="X")


def test_what_would_exhaust_the_memory_is_refused_with_its_size():
    with pytest.raises(edpc.InputError, match=r"900,000,000 patch-steps .* GB .* --steps"):
        edpc.sample(IDLE.replace("2 MEASURE", "900000000 MEASURE"))


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(experiment.importlib.util, "find_spec", lambda name: None if name == "sinter" else name)
    with pytest.raises(edpc.InputError, match=r"need sinter: pip install 'edpc\[physical\]'"):
        edpc.sample(IDLE)
