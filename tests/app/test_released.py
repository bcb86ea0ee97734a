"""What earlier releases wrote and offered still works. `tests/data/released` came from them: never edit it."""

import csv
import gzip
import inspect
import json
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
import typer

import edpc
from edpc.cli import _application, main
from edpc.studies.sweep.keys import circuit_digest
from edpc.studies.sweep.tasks import tasks_by_circuit
from tests.paths import ROOT

RELEASED = ROOT / "tests" / "data" / "released"
LATER = "ce53366"
ROLLED = edpc.Limits(unroll_below=0)
LATER_SCHEDULES = sorted(f"{LATER}/{path.stem}" for path in (RELEASED / LATER).glob("*.sched"))


def interface(part):
    """Each release's folder, with each entry of that part of its interface."""
    parts = {folder: json.loads((RELEASED / folder / "interface.json").read_bytes())[part] for folder in (".", LATER)}
    return [
        pytest.param(folder, *entry, id=f"{folder}/{entry[0]}") for folder in parts for entry in parts[folder].items()
    ]


def circuit_of(name):
    return edpc.read_circuit(name.replace("-", ".").partition(".")[0] + ".qasm", limits=ROLLED)


@pytest.fixture(autouse=True)
def among_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))


@pytest.mark.parametrize("name", ["toffoli.sched", "toffoli-ccz.sched.gz", "angles.sched", "feedback.sched"])
def test_a_schedule_opens_whole_and_is_proved(name):
    schedule, stored = edpc.read_schedule(name), Path(name).read_bytes()
    assert edpc.format_schedule(schedule) == (gzip.decompress(stored) if name.endswith(".gz") else stored).decode()
    assert edpc.verify(schedule, name.replace("-", ".").partition(".")[0] + ".qasm")
    assert edpc.simulate(schedule).steps == schedule.depth


@pytest.mark.parametrize("name", LATER_SCHEDULES)
def test_a_schedule_with_loops_merges_or_mixtures_opens_whole_and_runs(name):
    schedule = edpc.read_schedule(f"{name}.sched")
    assert edpc.format_schedule(schedule) == Path(f"{name}.sched").read_text(encoding="utf-8")
    assert edpc.simulate(schedule).steps == schedule.depth or "while" in name


@pytest.mark.parametrize("name", ["toffoli", "angles", "feedback", *LATER_SCHEDULES])
def test_a_schedule_measures_what_it_did(name):
    then = json.loads(Path(f"{name}.json").read_text(encoding="utf-8"))
    now = edpc.verify(f"{name}.sched", circuit_of(name)).as_dict()
    del then["seconds"], then["reason"]
    assert {key: now[key] for key in then} == pytest.approx(then)


@pytest.mark.parametrize("name", ["standard.layout", f"{LATER}/drawn.layout"])
def test_a_layout_opens_whole(name):
    assert edpc.read_layout(name).rows == tuple(Path(name).read_text().split())


@pytest.mark.parametrize(
    "name",
    [
        "cultivation.toml",
        "distillation.toml",
        "ions.toml",
        "own-errors.toml",
        f"{LATER}/estimator.toml",
        f"{LATER}/frontier.toml",
    ],
)
def test_a_machine_opens_whole(name):
    values = tomllib.loads(Path(name).read_text(encoding="utf-8"))
    values["factories"] = [edpc.Factories(**group) for group in values["factories"]]
    if isinstance(values.get("error_model"), dict):
        values["error_model"] = edpc.ErrorModel(**values["error_model"])
    assert edpc.read_machine(name) == edpc.Machine(**values)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["study", "study-of-files", f"{LATER}/study"])
def test_a_sweep_resumes_keeps_every_cell_and_says_that_they_are_outdated(name):
    before = rows_of(f"{name}.csv")
    done = edpc.sweep(f"{name}.toml", f"{name}.csv", workers=1, limits=ROLLED)
    assert (len(done.rows), done.resumed, done.compilations) == (len(before), len(before), 0)
    assert done.outdated == len(before) and "--recompute" in str(done)
    assert all(old.items() <= new.items() for old, new in zip(before, rows_of(f"{name}.csv"), strict=True))


def test_outdated_rows_are_recomputed_in_place(capsys):
    before = rows_of("study.csv")
    assert main(["sweep", "study.toml", "-o", "study.csv", "--workers", "1", "--recompute", "--json"]) == 0
    told, after = json.loads(capsys.readouterr().out), rows_of("study.csv")
    assert (told["resumed"], told["outdated"]) == (0, 0)
    assert [row["key"] for row in after] == [row["key"] for row in before]
    assert {row["version"] for row in after} == {edpc.__version__} and after[0]["failure"] != before[0]["failure"]
    assert edpc.sweep("study.toml", "study.csv", recompute=True).resumed == len(before)


@pytest.mark.parametrize(
    "grid",
    [
        {"synthesis": "mixed"},
        {"machine": edpc.Machine(buffer_patches=1)},
        {"machine": edpc.Machine(error_model=edpc.ErrorModel(per="step"))},
    ],
)
def test_a_newer_setting_that_is_used_changes_the_key(grid):
    def key(grid):
        ((_, (task,)),) = tasks_by_circuit(edpc.Study(["toffoli.qasm"], grid), edpc.Limits())
        return task.key

    assert key({"machine": edpc.Machine()} | grid) != key({"machine": edpc.Machine()})
    assert key({"machine": edpc.Machine()} | grid) != key({"machine": edpc.Machine(error_model=edpc.ErrorModel())})


def test_the_iterations_of_a_rolled_loop_change_the_key():
    text = 'OPENQASM 3; include "stdgates.inc"; qubit q; for int i in [1:9] { t q; h q; }'
    circuit = edpc.read_circuit(text, limits=edpc.Limits(unroll_below=0))
    longer = replace(circuit, loops=(circuit.loops[0]._replace(rounds=10),))
    assert circuit_digest(circuit) != circuit_digest(longer)


@pytest.mark.parametrize(("release", "name", "then"), interface("names"))
def test_a_public_name_keeps_its_arguments_and_members(release, name, then):
    now = getattr(edpc, name)
    assert name in edpc.__all__
    assert [member for member in then["members"] if not hasattr(now, member)] == []
    parameters = list(inspect.signature(now).parameters)
    by_position = [each for each in then["parameters"] if not each.endswith("=")]
    assert parameters[: len(by_position)] == by_position
    assert {each.rstrip("=") for each in then["parameters"]} <= set(parameters)


@pytest.mark.parametrize(("release", "command", "flags"), interface("flags"))
def test_a_command_keeps_its_flags(release, command, flags):
    options = typer.main.get_command(_application(command)).commands[command].params
    assert set(flags) <= {flag for each in options for flag in each.opts + each.secondary_opts}


def keys_of(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {each for key, item in value.items() for each in (prefix + key, *keys_of(item, f"{prefix}{key}."))}


@pytest.mark.parametrize(("release", "command", "then"), interface("json"))
def test_a_command_keeps_its_exit_code_and_json_keys(release, command, then, capsys, monkeypatch):
    monkeypatch.chdir(release)
    assert main([*command.split(), "--json"]) == then["exit"]
    assert set(then["keys"]) - keys_of(json.loads(capsys.readouterr().out)) == set()


def test_a_schedule_still_gives_its_parts():
    text = "SCHEDULE 1\nROW P\nINPUT 0 0,0\n0 T 0,0\nREPEAT 5 EVERY 2\n1 T 0,0\n2 S 0,0\nDONE\nOUTPUT 0 0,0\n"
    assert edpc.parse_schedule(text).parts == (range(1), (1, 4, 5, 2, (range(2, 4),)), range(5, 5))
