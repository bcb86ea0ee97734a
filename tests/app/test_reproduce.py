import csv
import io
import json
import math
from contextlib import redirect_stdout
from types import SimpleNamespace

import numpy as np
import pytest

import edpc
from edpc.circuits.generators import random_cnots
from edpc.cli import main
from edpc.studies.paper import reproduction
from edpc.studies.paper.experiments import QUICK, half_cknot_experiment
from edpc.studies.paper.findings import CurvePoint, exponent, lead, mean_and_error


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """The folder and the printed object of one quick run."""
    folder = tmp_path_factory.mktemp("paper") / "new" / "folder"
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["reproduce", "-o", str(folder), "--quick", "--workers", "1", "--json"]) == 0
    return folder, json.loads(printed.getvalue())


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def points(method, costs):
    return [CurvePoint("series", method, size, size, 1, cost, None, cost, None) for size, cost in costs.items()]


def test_each_experiment_gets_a_table_and_a_plot(quick):
    folder, _ = quick
    for name, methods in (("random_cnots", 3), ("half_cknot", 3), ("table_1", 7)):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert len({row["method"] for row in rows_of(folder / f"{name}.csv")}) == methods


@pytest.mark.parametrize("strategy", ["edpci", "swap", "spacetime"])
def test_a_point_is_the_mean_of_its_samples_compiled_row_by_row(quick, strategy):
    circuits = [random_cnots(qubits=64, layers=1, density=1.0, seed=seed) for seed in range(2)]
    costs = [edpc.compile(each, strategy=strategy, placement="rows", optimize=False).spacetime for each in circuits]
    rows = rows_of(quick[0] / "random_cnots.csv")
    (row,) = (row for row in rows if "100%" in row["series"] and (row["method"], row["size"]) == (strategy, "64"))
    assert float(row["spacetime"]) == np.mean(costs)
    assert float(row["spacetime_error"]) == pytest.approx(abs(costs[0] - costs[1]) / 2)


def test_the_exponents_that_are_exact_at_any_size(quick):
    found = {(fit["series"].split(",")[0], fit["method"]): fit["exponent"] for fit in quick[1]["exponents"]}
    assert found["one long CNOT", "edpc"] == 0
    assert found["one long CNOT", "swap"] == 0.5  # the corners of a grid of side L meet and interact in depth 2L
    assert found["one long CNOT", reproduction.PAULI_BASED] is None
    assert found["k rotations", reproduction.PAULI_BASED] == 1


def test_a_second_run_adds_no_work_and_prints_both_tables(quick, capsys):
    folder, _ = quick
    before = (folder / "runs.csv").read_bytes()
    assert main(["reproduce", "-o", str(folder), "--quick"]) == 0
    assert (folder / "runs.csv").read_bytes() == before
    printed = capsys.readouterr().out
    assert "edpci beats swap from" in printed and "n^0.50" in printed


@pytest.mark.parametrize("verified", [False, None])
def test_no_figure_comes_of_a_schedule_that_is_not_proved(tmp_path, monkeypatch, capsys, verified):
    row = {"verified": verified, "error": None, "strategy": "swap", "circuit": "a layer"}
    monkeypatch.setattr(reproduction, "sweep", lambda *_, **__: SimpleNamespace(rows=[row]))
    assert main(["reproduce", "-o", str(tmp_path), "--quick"]) == 1
    assert "swap failed on 'a layer'" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "message"), [("taken", "cannot be made a folder"), ("-", "the name of a folder")])
def test_what_cannot_be_a_folder_is_refused(tmp_path, monkeypatch, capsys, name, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    assert main(["reproduce", "-o", name, "--quick"]) == 2
    assert message in capsys.readouterr().err


def test_the_interleaved_tree_is_the_same_circuit_in_another_order():
    plain, interleaved = (series.circuits[4][0] for series in half_cknot_experiment(QUICK).series)
    numbers = (0, 2, 4, 6, 1, 5, 3)
    assert list(interleaved) == [gate._replace(qubits=tuple(numbers[q] for q in gate.qubits)) for gate in plain]


def test_the_standard_error_and_the_exponent_have_their_closed_forms():
    assert mean_and_error([1, 2, 3, 4]) == (2.5, pytest.approx(math.sqrt(5 / 12)))
    assert mean_and_error([7]) == (7, None)
    assert exponent(points("edpc", {size: 3 * size**0.75 for size in (4, 9, 50)})) == 0.75


@pytest.mark.parametrize(
    ("swap", "ahead_from"), [((20, 20, 20, 20), 1), ((20, 5, 20, 20), 3), ((5, 5, 10, 20), 4), ((20, 20, 20, 5), None)]
)
def test_a_lead_counts_only_if_it_lasts(swap, ahead_from):
    sizes = (1, 2, 3, 4)
    level = points("edpci", dict.fromkeys(sizes, 10)) + points("spacetime", dict.fromkeys(sizes, 4))
    found = lead(level + points("swap", dict(zip(sizes, swap, strict=True))), "series", "n")
    assert found[2:] == (ahead_from, 4, swap[-1] / 10, 2.5)
