import re
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from matplotlib.image import imread

import edpc
from edpc.cli import main
from edpc.hardware.schedule.operations import OPERATIONS, Op
from edpc.hardware.schedule.tree import definitions_in
from tests.paths import ROOT, SCHEDULES

MARKUP = "<img src=x onerror=alert(1)>$title&amp;\"'<!--<script>"
RULES = ("geometry", "port", "state", "order", "overlap", "causality")
CORNER = 0.38  # of a cell, beyond the paths and the names


def example(name):
    return SCHEDULES / f"{name}.sched"


def slow_factory(**changes):
    return edpc.Machine(factories=[edpc.Factories(**{"steps": 10, "discard": 0} | changes)], s_steps=0)


def patches_held(schedule, trace, step):
    held = len(schedule.inputs)
    for statement, start, end in zip(schedule, trace.start.tolist(), trace.end.tolist(), strict=True):
        if operation := OPERATIONS.get(statement.op):
            for before, after in zip(operation.before, operation.after, strict=True):
                held += (after > before and start <= step) - (before > after and end <= step)
            held += 3 * (statement.op == Op.H and start <= step < end)
    return held


@pytest.fixture(scope="module")
def adder():
    return edpc.run(ROOT / "examples" / "adder.qasm", strategy="edpci", factories=4, reaction=1, seed=3)


def test_each_step_shows_the_edges_that_run_in_it(opened):
    report = opened(edpc.simulate(example("valid/long_cnot")))
    gates = [report.theme(f"gate-{index}") for index in range(6)]
    beside_edges = {"BELL_PREP 1,1 2,1": (1.5, 1.14), "BELL_MEASURE 1,0 1,1": (1.14, 0.5)}
    for step, running in enumerate([[True, False], [False, True], [False, False]]):
        report.scrub(step)
        assert [colour in gates for colour in report.colours(beside_edges.values())] == running
    grounds = report.colours([(CORNER, CORNER), (2 + CORNER, 2 + CORNER), (0, 2), (2, 0)])
    assert grounds == [report.theme(name) for name in ("data", "data", "patch", "card")]


def test_crossing_gates_have_their_own_colours(opened):
    result = edpc.simulate(example("valid/crossing_cnots"))
    report = opened(result)
    colours = set()
    for first in (each for each in result.schedule if each.op == Op.MZZ):
        report.scrub(first.time)
        colours.update(report.colours([first.patches[1]]))
    assert len(colours) == 2 and colours <= {report.theme(f"gate-{index}") for index in range(6)}


def test_a_merge_shows_its_region_and_the_sides_that_it_touches(opened):
    report = opened(edpc.simulate(example("merges/owed_cliffords")))
    gates = {report.theme(f"gate-{index}") for index in range(6)}
    assert set(report.colours([(1, 0), (1, 1), (2, 1), (1.5, 1)])) < gates
    above_y, beside_y, beside_x, below_z, above_x = report.colours(
        [(1.5, 0.15), (2.15, 0.5), (2.15, 1.5), (0.5, 1.15), (1.58, 2)]
    )
    assert {above_y, beside_y, beside_x, below_z} == {report.theme("card")} and above_x == report.theme("data")
    assert "6 of 6 patches held" in report.text("#status")
    assert re.search(r"MERGE Y:2,0 X:2,2 Z:0,1 via 3 patches\s+T† about a Pauli product · line 10", report.hover(1, 1))
    assert "owes 3 Clifford gates" in report.text("#caveats")
    report.scrub(1)
    assert report.colours([(1, 0), (2, 1)]) == [report.theme("patch")] * 2


def test_each_side_of_a_merge_has_the_letter_of_its_pauli(opened):
    report = opened(edpc.simulate(example("merges/owed_cliffords")))
    letters = {each[:3] for each in report.written() if each[0] in ("X", "Y", "Z")}
    assert letters == {("Y", 1.5, 0), ("Y", 2, 0.5), ("X", 2, 1.5), ("Z", 0.5, 1)}


def test_a_loop_is_played_iteration_by_iteration(opened):
    report = opened(edpc.simulate(example("loops/three_rounds")))
    for number, step in enumerate((1, 4, 7), 1):
        report.scrub(step)
        assert report.text("#status").startswith(f"Iteration {number} of 3 (loop on line 5)")
        assert "Hadamard on q0 · line 7" in report.hover(0, 1)
    report.page.select_option("#speed", "60")
    report.page.click("#play")
    report.page.wait_for_selector("#play:text-is('Play')")
    assert report.step >= 9 and "line 9" in report.hover(0, 0)


@pytest.mark.parametrize("opener", ["REPEAT 1000000000", "UNTIL 0=1"])
def test_a_loop_that_cannot_be_unrolled_plays_its_first_iterations(opened, opener):
    body = "0 H 0,0 1,1\n3 MEASURE_Z 0,0\nBIT 0 rec[-1]\n3 PREP_Z 0,0"
    text = f"SCHEDULE 1\nROW Q.\nROW ..\nINPUT 0 0,0\n{opener} EVERY 3\n{body}\nDONE\nOUTPUT 0 0,0\n"
    report = opened(edpc.simulate(edpc.parse_schedule(text)), steps=(0, 3))
    report.scrub(1)
    assert "Hadamard on q0 · line 6" in report.hover(0, 1)
    assert "iterations" in report.text("#caveats")
    marked = [name for name in report.page.locator("dt, h2").all_inner_texts() if "(scaled)" in name]
    if opener.startswith("REPEAT"):
        assert re.match(r"Iteration 1 of 1,000,000,000 \(loop on line 5, [\d,]+ played\)", report.text("#status"))
        assert {"Simulated steps (scaled)", "Stall steps (scaled)", "Patch use (scaled)"} < set(marked)
    else:
        assert not marked


def test_further_iterations_are_numbered_and_are_no_stalls(opened):
    body = "0 H 0,0 1,1\n3 MEASURE_Z 0,0\nBIT 0 rec[-1]\n3 PREP_Z 0,0"
    schedule = edpc.parse_schedule(
        f"SCHEDULE 1\nROW Q.\nROW ..\nINPUT 0 0,0\nUNTIL 0=1 EVERY 3\n{body}\nDONE\nOUTPUT 0 0,0"
    )
    result = next(
        each for seed in range(99) if (each := edpc.simulate(schedule, seed=seed)).simulation.trace.steps == 9
    )
    report = opened(result)
    for step in range(9):
        report.scrub(step)
        assert report.text("#status").startswith(f"Iteration {step // 3 + 1} of 3 ")
    assert "Delay" not in report.text("#charts")
    figures = dict(zip(*(report.page.locator(tag).all_inner_texts() for tag in ("dt", "dd")), strict=True))
    assert (figures["Depth (one iteration)"], figures["Stall steps"]) == ("3", "0")


def test_nested_and_overlapping_iterations_are_numbered(opened):
    loops = "REPEAT 2 EVERY 10\nREPEAT 3 EVERY 1\n0 S 0,0\n2 S 0,1\nDONE\nDONE"
    ends = "{0} 0 0,0\n{0} 1 0,1\n"
    text = f"SCHEDULE 1\nROW PP\n{ends.format('INPUT')}{loops}\n{ends.format('OUTPUT')}"
    report = opened(edpc.simulate(edpc.parse_schedule(text)))
    for step, outer, inner in [(0, 1, "Iteration 1"), (7, 1, None), (11, 2, "Iterations 1 to 2")]:
        report.scrub(step)
        loops = [part for part in report.text("#status").split(" · ") if "loop" in part]
        assert (
            loops == [f"Iteration {outer} of 2 (loop on line 5)", f"{inner} of 3 (loop on line 6)"][: 1 + bool(inner)]
        )


def with_calls(last):
    inner = "DEFINE turn@2\n0 H 0,0 1,1\nDONE"
    outer = f"DEFINE twice\nREPEAT 2 EVERY 3\n0 CALL turn@2\nDONE\n{last}\nDONE"
    body = f"{inner}\n{outer}\n0 H 0,0 1,1\n3 CALL twice\n12 CALL turn@2"
    return edpc.parse_schedule(f"SCHEDULE 1\nROW Q.\nROW ..\nINPUT 0 0,0\n{body}\nOUTPUT 0 0,0")


def test_the_player_names_the_running_subroutines_and_the_page_has_their_profile(opened):
    report = opened(edpc.simulate(with_calls("6 H 0,0 1,1")))
    report.scrub(7)
    assert "In twice (call on line 15)" in report.text("body") and "In turn (call on line 10)" in report.text("body")
    assert re.search(r"twice\s+1\s+9\s+60\s+20\s.*turn\s+3\s+9\s+60\s+60\s", report.text("body"), re.DOTALL)


def test_a_subroutine_that_is_timed_apart_is_played_by_itself(opened, monkeypatch):
    monkeypatch.setattr("edpc.sim.parts._timed_apart", lambda tree: {definitions_in(tree)[0]: 2})
    report = opened(edpc.simulate(with_calls("6 H 0,0 1,1")))
    report.scrub(4)
    text = report.text("body")
    assert "In turn (" in text and "They show calls of turn" in text and "Scaled up from a few calls of turn" in text


def test_a_broken_definition_opens_in_its_first_call(opened):
    report = opened(edpc.verify(with_calls("7 MEASURE_Z 1,0")))
    assert report.step == 3 + 7 and "(in twice, called on line 15)" in report.text("#complaint")


def test_a_broken_loop_opens_at_the_iteration_of_its_fault(opened):
    body = "REPEAT 100000 EVERY 3\n0 H 0,0 1,1\nDONE\n601 PREP_Z 1,0\n601 MEASURE_Z 1,0"
    report = opened(edpc.verify(edpc.parse_schedule(f"SCHEDULE 1\nROW Q.\nROW ..\nINPUT 0 0,0\n{body}\nOUTPUT 0 0,0")))
    assert report.step == 601 and "Hadamard on q0 · line 6" in report.hover(0, 1)
    assert report.text("#status").startswith("Iteration 201 of 100,000")


def test_a_hadamard_takes_its_block(opened):
    report = opened(edpc.simulate(example("valid/hadamard")))
    report.scrub(2)
    assert report.theme("patch") not in report.colours([(0, 1), (1, 0)])
    assert "4 of 4 patches held" in report.text("#status")
    assert "Hadamard on q0 · line 8" in report.hover(0, 1)
    report.scrub(3)
    assert report.colours([(0, 1), (1, 0)]) == [report.theme("patch")] * 2


def test_a_rotation_waits_while_its_factory_works(opened):
    report = opened(edpc.simulate(example("valid/remote_t"), machine=slow_factory()))
    report.scrub(4)
    assert "1 waiting for a state · 0 buffered" in report.text("#status")
    assert re.search(
        r"T 0,0\s+T on q0 · line 13\s+Written for step 2; ran from 10 to 11\s+Waited 8 steps for a state from F0",
        report.hover(0, 0),
    )
    assert "Its attempt is 50% done" in report.hover(-1.7, 0)
    report.scrub(10)
    assert "0 waiting" in report.text("#status")


def test_a_skipped_branch_says_so(opened):
    results = (edpc.simulate(example("extensions/conditional_t"), seed=seed) for seed in range(20))
    report = opened(next(result for result in results if result.simulation.trace.skipped.any()))
    report.scrub(1)
    assert "skipped" in report.hover(1, 2)
    assert report.text("#status").startswith("0 gates under way")


@pytest.mark.parametrize("steps", [None, (300, 420)], ids=["whole", "window"])
def test_the_picture_agrees_with_the_trace(opened, adder, steps):
    schedule, trace, report = adder.schedule, adder.simulation.trace, opened(adder, steps=steps)
    lines = edpc.format_schedule(schedule).split("\n")
    report.page.click("#listing summary")
    for step in (300, 301, 357, 420):
        report.scrub(step)
        running = np.flatnonzero((trace.start < step + 1) & ((trace.end > step) | (trace.start >= step)))
        rows = [row.split("\t") for row in report.page.locator("#listing tbody tr").all_inner_texts()]
        assert [int(row[0]) for row in rows] == [schedule.line(index) for index in running]
        assert all(lines[int(row[0]) - 1].endswith(row[1]) for row in rows)

        waiting = ((trace.uses.asked <= step) & (step < trace.uses.taken)).sum()
        buffered = trace.batches.states[trace.batches.end <= step].sum() - (trace.uses.taken <= step).sum()
        counts = [int(count) for count in re.findall(r"\d+", report.text("#status"))]
        assert counts[-4:] == [patches_held(schedule, trace, step), schedule.patches, waiting, buffered]
    assert report.page.is_visible("#window") == (steps is not None)


def test_the_figures_and_the_heat_map_are_the_simulators(opened, adder):
    report, use = opened(adder), adder.simulation.patch_use
    assert report.text("#limit") == adder.limit
    assert f"Simulated steps\n{adder.steps:,.0f}" in report.text("#figures")
    assert f"{adder.simulation.spacetime.routing:,.0f}" in report.text("#splits")
    lanes = use.copy()
    lanes[tuple(zip(*adder.schedule.inputs.values(), strict=True))] = 0
    busiest = divmod(int(lanes.argmax()), use.shape[1])
    assert report.colours([busiest, (0, 0)], "#heat") == [report.theme("heat-3"), report.theme("heat-0")]
    share = re.search(r"Held for ([\d.]+)%", report.hover(*busiest, "#heat"))[1]
    assert float(share) == pytest.approx(100 * lanes.max(), abs=0.06)


def test_keys_buttons_and_charts_move_the_player(opened, adder):
    report = opened(adder)
    page, last = report.page, int(adder.steps)
    for key, step in [("ArrowRight", 1), ("Shift+ArrowRight", 11), ("ArrowLeft", 10), ("End", last), ("Home", 0)]:
        page.keyboard.press(key)
        assert report.step == step
    page.click("#forward")
    assert report.step == 1
    page.click(".plot >> nth=0")
    assert 0.4 * last < report.step < 0.55 * last
    cursors = [float(cursor.get_attribute("x1")) for cursor in page.locator(".cursor").all()]
    assert cursors == pytest.approx([page.locator(".plot").first.bounding_box()["width"] / 2] * 4, abs=2)
    page.goto(f"{page.url}#step={last - 3}")
    page.select_option("#speed", "60")
    page.click("#play")
    page.wait_for_selector("#play:text-is('Play')")
    assert report.step == last
    page.keyboard.press("Space")
    page.wait_for_selector("#play:text-is('Pause')")
    page.keyboard.press("Space")
    assert report.text("#play") == "Play" and report.step < last


def test_the_grid_zooms(opened, adder):
    report = opened(adder)
    whole = report.point(0, 0)
    report.page.keyboard.press("+")
    assert report.point(0, 0)["x"] < whole["x"]
    report.page.click("#zoom-fit")
    assert report.point(0, 0) == whole


def test_the_dark_theme_reaches_the_picture(opened):
    report = opened(edpc.simulate(example("valid/long_cnot")))
    light = report.colours([(0, 2)])
    report.page.emulate_media(color_scheme="dark")
    report.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert light != report.colours([(0, 2)]) == [report.theme("patch")]


@pytest.mark.parametrize("rule", RULES)
def test_a_broken_schedule_opens_at_its_fault(opened, rule):
    path = max(SCHEDULES.glob(f"invalid/{rule}_*"))
    result = edpc.verify(path)
    report, fault = opened(result), result.verdict.fault
    assert f"“{rule}” on line {fault.line}" in report.text("#fault h2")
    assert report.text("#excerpt mark").split() == [
        str(fault.line),
        *path.read_text().split("\n")[fault.line - 1].split(),
    ]
    assert report.step == fault.time
    assert report.colours([(fault.patch[0] + 0.53, fault.patch[1])]) == [report.theme("fault")]


def test_a_fault_far_into_a_large_grid_is_brought_into_view(opened):
    rows = "ROW " + "." * 200 + "\n"
    text = f"SCHEDULE 1\n{rows * 200}0 PREP_Z 0,0\n5000 MEASURE_Z 190,7\n9000 MEASURE_Z 0,0\n"
    report = opened(edpc.verify(edpc.parse_schedule(text)))
    assert report.step == 5000
    assert "MEASURE_Z 190,7" in report.hover(190, 7)
    report.page.keyboard.press("Home")
    report.page.click("#show-fault")
    assert report.step == 5000


def test_a_syntax_error_opens_on_what_came_before(opened, tmp_path):
    (tmp_path / "typo.sched").write_text(example("extensions/conditional_t").read_text().replace("2 T ", "2 TEE "))
    assert main(["view", str(tmp_path / "typo.sched"), "-o", str(tmp_path / "typo.html")]) == 1
    report = opened(tmp_path / "typo.html")
    assert "“syntax” on line 17" in report.text("#fault h2")
    assert report.step == 1
    assert "MOVE 1,2 0,2" in report.hover(1, 2)


def test_markup_in_a_files_name_and_lines_stays_text(opened, tmp_path):
    path = tmp_path / f"{MARKUP}.sched"
    path.write_text(f"SCHEDULE 1\nROW Q\n0 MEASURE_Z 0,0 # </pre></script>{MARKUP}\n")
    assert main(["view", str(path), "-o", str(tmp_path / "page.html")]) == 1
    report = opened(tmp_path / "page.html")
    assert report.text("h1") == path.name and report.page.title().startswith(path.name)
    assert report.text("#excerpt mark").endswith(f"</pre></script>{MARKUP}")
    assert report.page.locator("img").count() == 0


def test_markup_in_a_qubits_name_stays_text(opened):
    circuit = replace(edpc.read_circuit(SCHEDULES / "valid" / "remote_t.qasm"), qubit_names=(f"</script>{MARKUP}",))
    report = opened(edpc.verify(example("valid/remote_t"), circuit))
    assert f"Holds </script>{MARKUP}" in report.hover(2, 0)
    assert report.page.locator("img").count() == 0


def test_the_last_step_has_the_names_of_the_outputs(opened):
    text = "SCHEDULE 1\nROW QQ.\nINPUT 0 0,0\nINPUT 1 0,1\n0 MOVE 0,1 0,2\nOUTPUT 0 0,2\nOUTPUT 1 0,0\n"
    report = opened(edpc.simulate(edpc.parse_schedule(text)))
    assert "Holds q0" in report.hover(0, 0)
    report.scrub(1)
    assert "Holds q1" in report.hover(0, 0)


def test_an_empty_schedule_opens(opened):
    report = opened(edpc.simulate(edpc.parse_schedule("SCHEDULE 1\nROW Q\n"), factories=2))
    assert report.text("#status").startswith("0 gates under way · 0 of 1 patch held")


def test_short_names_tell_the_registers_apart(opened):
    names = ("carry_in[0]", "carry_out[0]", "total[0]", "total[12]", "tmp[0]", "tmp[1]", "a1[0]", "a2[0]")
    page = opened(edpc.simulate(example("valid/remote_t"))).page
    script = (ROOT / "app" / "report" / "names.js").read_text(encoding="utf-8").replace("export ", "")
    short = page.evaluate(f"names => {{ {script} return shortNames(names); }}", list(names))
    assert short == ["ci", "co", "to0", "to12", "tm0", "tm1", "a1", "a2"]


@pytest.fixture(scope="module")
def fractional():
    """Merges that follow each other over the same patches, at times that are no whole steps."""
    compiled = edpc.compile(ROOT / "examples" / "toffoli.qasm", strategy="pauli", effort=0)
    machine = edpc.Machine(factories=[edpc.Factories(count=2, steps=2.7, discard=0)], s_steps=0.4, distance=21)
    return edpc.simulate(compiled, machine=machine)


def test_at_fractional_times_each_step_shows_one_instant(opened, fractional):
    schedule, trace, report = fractional.schedule, fractional.simulation.trace, opened(fractional)
    merges = np.flatnonzero(schedule.statements.op == Op.MERGE)
    assert (trace.start[merges] % 1 > 0).sum() > 3
    report.page.click("#listing summary")
    for step in range(min(int(fractional.steps), 16)):
        report.scrub(step)
        now = [index for index in merges if trace.start[index] <= step < trace.end[index]]
        listed = re.findall(r"(\d+)\tMERGE", report.text("#listing tbody"))
        assert listed == [str(schedule.line(index)) for index in now]
        held = patches_held(schedule, trace, step) + sum(len(schedule[index].region) for index in now)
        assert f" {held} of {schedule.patches} patches held" in report.text("#status")


def test_an_operation_between_two_instants_is_shown_at_the_second(opened):
    schedule = edpc.parse_schedule("SCHEDULE 1\nROW P\nINPUT 0 0,0\n0 T 0,0\nOUTPUT 0 0,0\n")
    machine = replace(slow_factory(steps=2.25), injection_steps=0.5, distance=21)
    report = opened(edpc.simulate(schedule, machine=machine))
    for step, waiting in [(2, 1), (3, 0)]:
        report.scrub(step)
        assert f"{waiting} waiting" in report.text("#status")
        assert "T" in [text for text, *_ in report.written()]


def test_the_status_line_is_whole_in_a_narrow_window(opened, adder):
    report = opened(adder)
    report.page.set_viewport_size({"width": 360, "height": 700})
    report.scrub(300)
    overflow = "line => [line.scrollWidth - line.clientWidth, line.scrollHeight - line.clientHeight]"
    assert report.page.eval_on_selector("#status", overflow) == [0, 0]


@pytest.mark.parametrize("side", [20, 120])
def test_the_paulis_of_a_merge_can_be_read_on_a_large_grid(opened, side):
    rows, ends = ("ROW " + "." * side + "\n") * side, "{0} 0 5,4\n{0} 1 4,9\n"
    merge = "0 MERGE X:5,4 Z:4,9 VIA 5,5 5,6 5,7 5,8 5,9\n"
    text = f"SCHEDULE 1\nASSUME LONG_MERGES\n{rows}{ends.format('INPUT')}{merge}{ends.format('OUTPUT')}"
    letters = [each for each in opened(edpc.simulate(edpc.parse_schedule(text))).written() if each[0] in ("X", "Z")]
    assert [letter[:3] for letter in letters] == [("X", 5, 4), ("Z", 4, 9)]
    assert min(height for *_, height in letters) >= 10


def test_a_zoomed_grid_keeps_its_axes(opened):
    report = opened(edpc.simulate(edpc.parse_schedule("SCHEDULE 1\n" + ("ROW " + "." * 60 + "\n") * 60)))
    for _ in range(5):
        report.page.keyboard.press("+")
    box, seen = report.page.locator("#grid").bounding_box(), []
    for text, row, column, _ in report.written():
        at = report.point(row, column)
        if 0 < at["x"] < box["width"] and 0 < at["y"] < box["height"]:
            seen.append((float(text) == row, float(text) == column))
    assert seen.count((True, False)) >= 5 and seen.count((False, True)) >= 5


@pytest.mark.parametrize("steps", [(0, 10), (80, 90), (80, None)])
def test_a_fault_outside_the_chosen_steps_is_still_shown(opened, steps, caplog):
    text = "SCHEDULE 1\nROW ..\n0 PREP_Z 0,0\n50 MEASURE_Z 0,1\n100 MEASURE_Z 0,0\n"
    report = opened(edpc.verify(edpc.parse_schedule(text)), steps=steps)
    assert report.step == 50 and report.colours([(0.53, 1)]) == [report.theme("fault")]
    assert "the fault is at step 50, outside --steps" in caplog.text


def test_space_plays_whatever_was_clicked_last(opened, adder):
    report = opened(adder)
    for control in ("#forward", "#zoom-in", "#listing summary", "#step"):
        report.page.click(control)
        for label in ("Pause", "Play"):
            report.page.keyboard.press("Space")
            assert report.text("#play") == label
    report.scrub(5)
    report.page.focus("#forward")  # as Tab does
    report.page.keyboard.press("Space")
    assert (report.step, report.text("#play")) == (6, "Play")


def test_factories_have_the_numbers_of_the_trace(opened, tmp_path):
    result = edpc.simulate(example("valid/remote_t"), machine=slow_factory(count=2))
    result.write_trace(tmp_path / "trace.csv")
    (number,) = re.findall(r",T,.*,(\d+)$", (tmp_path / "trace.csv").read_text(), re.MULTILINE)
    report = opened(result)
    report.scrub(10)
    assert f"state from F{number}" in report.hover(0, 0)
    assert [text for text, *_ in report.written() if text.startswith("F")] == ["F0", "F1"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('type="module"', 'type="unknown"', None),
        ("async function main", "asink function main", "Unexpected token"),
        ("<head>", "<head><script>delete window.DecompressionStream</script>", "DecompressionStream"),
        ("<head>", "<head><script>delete CanvasRenderingContext2D.prototype.roundRect</script>", "roundRect"),
    ],
    ids=["no modules", "older syntax", "no decompression", "older canvas"],
)
def test_an_old_browser_gets_the_figures_and_a_notice(opened, tab, tmp_path, old, new, complaint):
    edpc.write_report(edpc.simulate(example("valid/remote_t")), path := tmp_path / "page.html")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    report, (_, problems) = opened(path, ready="#unsupported"), tab
    assert "cannot play the run" in report.text("#unsupported")
    assert report.page.is_visible("#figures") and not report.page.is_visible("#player")
    assert complaint is None or complaint in str(problems.pop())


@pytest.fixture(scope="module")
def frontier(tmp_path_factory):
    machine = edpc.Machine(physical_error=5e-4, cycle_us=0.4, reaction_us=3, error_budget=0.02)
    found = edpc.frontier(ROOT / "examples" / "toffoli.qasm", machine=machine, factory="15-to-1-d17", effort=0, seed=7)
    found.write_report(path := tmp_path_factory.mktemp("frontier") / "frontier.html")
    return found, path


def test_the_frontiers_page_has_its_points_and_plays_the_cheapest(opened, frontier):
    found, report = frontier[0], opened(frontier[1])
    assert report.page.locator("#frontier tr").count() == 1 + len(found.points)
    assert "the estimator's formula" in report.text("#frontier")
    assert f"{found.cheapest.qubits:,} qubits" in report.text("#summary")
    report.page.click("#forward")
    assert report.step == 1 and not report.page.is_visible("#unsupported")


def test_the_frontiers_page_says_what_it_was_made_with(opened, frontier):
    stated = set(opened(frontier[1]).text("#settings").split(" · "))
    physics = {"p = 0.0005", "cycle 0.4 µs", "reaction time 3 µs", "error budget 0.02"}
    assert stated > physics | {"seed 7", f"edpc {edpc.__version__}"}


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_frontiers_plot_follows_the_theme(opened, frontier, scheme):
    report = opened(frontier[1])
    report.page.emulate_media(color_scheme=scheme)
    pixels = 255 * imread(BytesIO(report.page.locator("#frontier img").screenshot()))[..., :3]
    ground = np.median(pixels, axis=(0, 1))
    assert ground == pytest.approx([*bytes.fromhex(report.theme("card")[1:])], abs=2)
    assert (abs(pixels - ground).min(axis=2) > 150).mean() > 0.002  # the axes and their labels stand out


def test_a_chip_is_drawn_to_scale_with_its_factory_and_exits(opened):
    report = opened(edpc.simulate(example("chips/two_sources")))
    factory, state, patch, card = map(report.theme, ("factory", "state", "patch", "card"))
    corners = [(-CORNER, -CORNER), (CORNER, 2 + CORNER), (-CORNER, 1.5), (1, 2), (1, 0)]
    assert report.colours(corners) == [factory, factory, factory, patch, card]
    assert report.colours([(0.45, column) for column in range(4)])[1::2] == [state, state]
    assert state not in report.colours([(0.45, 0), (0.45, 2), (0, 1), (0, 3)])
    assert re.search(r"Factory F0: cultivation-d3, on 1 × 3 cells.*The exit to port 1,1", report.hover(0, 1), re.S)
    assert "Cultivates states for port 1,3" in report.hover(0, 3)
    assert "a chip of 3 × 4 · 1 factory" in report.text("#subtitle") and "of 8 patches" in report.text("#status")
    assert report.colours([(0, 1)], "#heat") == [factory]


def test_each_state_is_drawn_on_its_source_as_it_leaves(opened):
    result = edpc.simulate(example("chips/two_sources"), machine=edpc.Machine(distance=21))
    report, start = opened(result), result.simulation.trace.start
    rotations = [(index, each) for index, each in enumerate(result.schedule) if each.sources]
    assert len(rotations) == 2
    for index, rotation in rotations:
        (source,), leaves = rotation.sources, int(np.ceil(start[index]))
        for step in (leaves - 1, leaves):
            report.scrub(step)
            assert (report.colours([source]) == [report.theme("state")]) == (step == leaves)
        assert "T 1,{1} FROM {0},{1}".format(*source) in report.hover(*source)


@pytest.mark.parametrize("name", ["source_second_exit", "geometry_unclaimed_cell", "overlap_source_in_use"])
def test_a_broken_chip_is_drawn_with_its_fault(opened, name):
    report = opened(edpc.verify(example(f"chips/{name}")))
    assert f"“{name.split('_')[0]}”" in report.text("#fault h2")
    assert report.colours([(-CORNER, 0)]) == [report.theme("factory")]


def test_the_floor_plan_is_to_scale_in_the_browser(opened, tmp_path):
    assert main(["convert", str(example("chips/two_sources")), "-o", str(tmp_path / "plan.svg")]) == 0
    page = opened(tmp_path / "plan.svg", ready="svg").page
    chip, factory = (page.locator(selector).bounding_box() for selector in ("svg", ".factory"))
    cell = chip["width"] / 4
    assert [chip["height"], factory["width"], factory["height"]] == pytest.approx([3 * cell, 3 * cell, cell], abs=4)
    exits = [each.bounding_box() for each in page.locator(".exit").all()]
    middles = [((box["y"] + box["height"] / 2) / cell, (box["x"] + box["width"] / 2) / cell) for box in exits]
    assert np.allclose(middles, [(1, 1.5), (1, 3.5)], atol=0.05)


def test_a_when_is_played_only_if_it_is_taken_and_holds_its_patches_throughout(opened):
    text = "SCHEDULE 1;ROW P.;ROW ..;INPUT 0 0,0;COIN {};BIT 0 rec[-1];"
    text += "1 WHEN 0=1;0 T 0,0;2 H 0,0 1,1;END;3 S 0,0;OUTPUT 0 0,0"
    for coin, steps, held in ((1, 6, 4), (0, 3, 1)):
        report = opened(edpc.simulate(edpc.parse_schedule(text.format(coin).replace(";", "\n"))))
        assert report.page.get_attribute("#scrubber", "max") == str(steps)
        report.scrub(2)  # between the T and the Hadamard
        assert f"{held} of 4 patches held" in report.text("#status")
        assert ("1 WHEN taken" in report.text("#status")) == bool(coin)
        tooltip = report.hover(1, 1)
        assert ("Within the WHEN of line 7" in tooltip and "step 2 of its WHEN; ran from 3 to 6" in tooltip) == bool(
            coin
        )


def test_a_fault_within_a_when_is_shown_at_the_step_of_the_when(opened):
    report = opened(edpc.verify(example("when/order_within")))
    assert report.step == 0 and "within the WHEN of line 9" in report.text("#complaint")
    assert "Within the WHEN of line 9" in report.hover(0, 1)
