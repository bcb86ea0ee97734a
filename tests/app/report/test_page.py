"""The report's data and its command, which need no browser."""

import io
import json
import re

import numpy as np
import pytest

import edpc
from edpc.cli import main
from edpc.report import charts, timeline
from edpc.report.fault import RULES
from tests.hardware.spellings import damaged
from tests.paths import ROOT, SCHEDULES, SHARED, needs_shared

REMOTE_T = str(SCHEDULES / "valid" / "remote_t.sched")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def adder():
    return edpc.run(ROOT / "examples" / "adder.qasm", strategy="edpci", factories=3, reaction=0.5)


def data_in(name="page.html"):
    with open(name, encoding="utf-8") as page:
        return json.loads(re.search(r'id="data">(.*?)</script>', page.read())[1])


def data_of(result, **options):
    edpc.write_report(result, "page.html", **options)
    return data_in()


def series_in(data):
    return {series["name"]: np.array(series["values"]) for chart in data["charts"] for series in chart["series"]}


def test_the_charts_of_one_rotation_and_a_slow_factory():
    machine = edpc.Machine(factories=[edpc.Factories(steps=4.5, discard=0)], s_steps=0, distance=21)
    result = edpc.simulate(REMOTE_T, machine=machine)
    series = {name: values.tolist() for name, values in series_in(data_of(result)).items()}
    late = result.steps - 5
    assert 0.4 < late < 0.6
    assert series["Demand, as written"] == [0, 0, 1, 1, 1, 1, 1]
    assert series["Supply"] == series["Used"] == [0, 0, 0, 0, 1, 1, 1]
    assert series["Rotations waiting"] == pytest.approx([0, 0, 1, 1, late, 0, 0], abs=1e-3)
    assert series["States in buffers"] == [0] * 7
    assert series["Held"] == pytest.approx([2, 3, 2, 2, 2, 1 + late, 1], abs=1e-3)
    assert series["Steps behind the schedule"] == pytest.approx([0, 0, 1, 2, 3, 3 + late, 0], abs=1e-3)


def test_the_delay_falls_again_where_the_schedule_has_slack():
    schedule = edpc.parse_schedule("SCHEDULE 1\nROW P\nINPUT 0 0,0\n0 S 0,0\n5 MEASURE_Z 0,0\n")
    delay = series_in(data_of(edpc.simulate(schedule, machine=edpc.Machine(s_steps=2))))["Steps behind the schedule"]
    assert delay.tolist() == [1, 2, 2, 0, 0, 0]


@pytest.mark.parametrize("bins", [7, 10**6])
def test_the_charts_add_up_to_the_simulators_figures(adder, bins, monkeypatch):
    monkeypatch.setattr(charts, "MOST_BINS", bins)
    data, simulation = data_of(adder, steps=(5, 6)), adder.simulation
    series, uses = series_in(data), simulation.trace.uses
    widths = np.diff([*range(0, data["steps"] + 1, data["bin"]), data["steps"] + 1])
    assert len(widths) <= bins
    assert series["Used"][-1] == series["Demand, as written"][-1] == adder.t_count
    assert series["Supply"][-1] == sum(each.made for each in simulation.factories)
    assert series["Rotations waiting"] @ widths == pytest.approx((uses.taken - uses.asked).sum(), rel=1e-3)
    after_the_end = len(adder.schedule.outputs) * (data["steps"] + 1 - adder.steps)
    held = simulation.spacetime.data + simulation.spacetime.routing
    assert series["Held"] @ widths - after_the_end == pytest.approx(held, rel=1e-4)
    assert series["Steps behind the schedule"].max() >= adder.stall_steps


def test_a_long_run_gets_a_window_and_a_notice(adder, monkeypatch, caplog):
    whole = data_of(adder)
    assert (whole["first"], whole["last"], caplog.text) == (0, whole["steps"], "")
    monkeypatch.setattr(timeline, "MOST_OPERATIONS", 200)
    for steps, first in [(None, 0), ((100, None), 100)]:
        data = data_of(adder, steps=steps)
        assert first == data["first"] < data["last"] < data["steps"]
        assert 150 < data["tables"]["operations"]["op"]["length"] < adder.operations / 4
        assert f"steps {first} to {data['last']}" in caplog.text
        assert data["charts"] == whole["charts"]
    assert data_of(adder, steps=(None, 10**9))["last"] == whole["steps"]


def test_the_window_of_a_broken_schedule_holds_its_fault(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_OPERATIONS", 20)
    lines = [f"{step} PREP_Z 0,0\n{step} MEASURE_Z 0,{int(step == 70)}\n" for step in range(100)]
    data = data_of(edpc.verify(edpc.parse_schedule("SCHEDULE 1\nROW ..\n" + "".join(lines))))
    assert 60 < data["first"] < data["fault"]["step"] == 70 < data["last"] < 80


def test_every_rule_is_explained():
    assert set(RULES) == {path.stem.split("_")[0] for path in SCHEDULES.glob("invalid/*")} | {"meaning", "source"}


def test_view_writes_what_simulate_finds(capsys):
    options = [REMOTE_T, "--factories", "2", "--seed", "5", "--json"]
    assert main(["view", *options, "-o", "page.html", "--steps", "3:8"]) == main(["simulate", *options]) == 0
    viewed, simulated = map(json.loads, capsys.readouterr().out.splitlines())
    data = data_in()
    assert viewed["steps"] == simulated["steps"] == data["steps"]
    assert (data["first"], data["last"], len(data["factories"])) == (3, 8, 2)


def test_run_writes_a_report_with_the_circuits_names():
    assert main(["run", str(ROOT / "examples" / "toffoli.qasm"), "--strategy", "edpc", "--report", "page.html"]) == 0
    assert data_in()["names"] == ["q[0]", "q[1]", "q[2]"]


def test_a_wrong_schedule_gets_a_page_unless_only_its_frames_are_missing(folder):
    wrong = SCHEDULES / "wrong" / "no_frames"
    command = ["view", f"{wrong}.sched", "--circuit", f"{wrong}.qasm", "-o", "page.html"]
    assert main(command) == 1
    assert "Not the circuit" in (folder / "page.html").read_text(encoding="utf-8")
    assert main([*command, "--up-to-frames"]) == 0
    assert data_in()["fault"] is None


def test_a_patch_beyond_the_grid_is_shown_from_standard_input(monkeypatch):
    text = b"SCHEDULE 1\nROW Q\nINPUT 0 0,0\n4 MOVE 0,0 0,9\nOUTPUT 0 0,9\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert main(["view", "-", "-o", "page.html"]) == 1
    assert data_in()["fault"] == {"step": 4, "patch": [0, 9], "others": [[0, 0]]}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([REMOTE_T, "--steps", "7"], "such as 100:400"),
        ([REMOTE_T, "--steps", "2:1"], "give 1:2"),
        ([REMOTE_T, "--steps", "50:60"], "the run ends at step 2"),
        ([REMOTE_T, "--factory", "none"], "none"),
        (["absent.sched"], "no such file"),
        ([REMOTE_T.replace(".sched", ".qasm")], "this is no schedule"),
    ],
)
def test_unusable_input_gets_one_line_and_no_page(arguments, complaint, folder, capsys):
    assert main(["view", *arguments, "-o", "page.html"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not list(folder.iterdir())


@pytest.mark.parametrize("steps", [5, (1,), (-1, 2), (0.5, 2), "1:", (2, 1)])
def test_bad_steps_are_refused_in_python(steps):
    with pytest.raises(edpc.InputError, match="steps"):
        edpc.write_report(edpc.simulate(REMOTE_T), "page.html", steps=steps)


def test_whatever_can_be_read_gets_a_page(folder, count=150):
    samples = [path.read_bytes() for path in sorted(SCHEDULES.glob("*/*.sched")) if path.stat().st_size < 900]
    codes = set()
    for data in damaged(samples, count):
        (folder / "damaged.sched").write_bytes(data)
        codes.add(main(["view", "damaged.sched", "-o", "page.html", "--factories", "1"]))
    assert codes == {0, 1, 2}


@needs_shared
def test_a_large_run_fits_whole_in_10_mb(folder):
    (path,) = SHARED.glob("circuits/*/gf2^32_mult.qasm")
    data = data_of(edpc.simulate(edpc.compile(path, strategy="edpci", placement="rows"), factories=16))
    assert data["last"] == data["steps"]
    assert (folder / "page.html").stat().st_size < 10**7
