from dataclasses import replace
from xml.etree import ElementTree

import pytest

from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.report.drawing import GATE_COLOURS
from edpc.support.errors import InputError
from tests.paths import SCHEDULES


def shapes(drawn, tag):
    return ElementTree.fromstring(drawn._repr_svg_()).findall(f"{{http://www.w3.org/2000/svg}}{tag}")


def labels(drawn):
    return {text.text: (int(float(text.get("y")) // 20), int(text.get("x")) // 20) for text in shapes(drawn, "text")}


def example(name):
    return read_schedule(SCHEDULES / f"{name}.sched")


def test_a_layout_draws_each_patch_once_and_marks_its_ports():
    paths = shapes(Layout(("Q.Px", "..PQ")), "path")
    assert [path.get("d").count("M") for path in paths] == [3, 2, 2, 2]


def test_a_step_draws_running_edges_thick_and_the_rest_of_the_path_thin():
    def running(step):
        edges = [path for path in shapes(example("valid/long_cnot").at(step), "path") if path.get("stroke-width")]
        assert len(edges) == 4
        return [edge.get("d") for edge in edges if edge.get("stroke-width") == "7"]

    assert running(0) == ["M10 10L10 30", "M30 30L30 50"]
    assert running(1) == ["M10 30L30 30", "M30 50L50 50"]


def test_two_gates_have_two_colours():
    strokes = {path.get("stroke") for path in shapes(example("valid/crossing_cnots").at(1), "path")}
    assert len(strokes & set(GATE_COLOURS)) == 2


def test_rotations_and_hadamards_are_named():
    assert labels(example("extensions/conditional_t").at(2)) == {"1": (2, 2), "T": (0, 2)}
    assert "H" in labels(example("valid/hadamard").at(1))
    assert "H" in labels(example("valid/in_place_hadamard").at(1))


def test_a_merge_shows_its_region_and_a_pauli_on_each_side_that_it_touches():
    drawn = example("merges/owed_cliffords").at(0)
    paulis = [(text.text, int(text.get("x")), round(float(text.get("y")) - 2.3)) for text in shapes(drawn, "text")[2:]]
    assert sorted(paulis) == [("X", 40, 50), ("Y", 10, 40), ("Y", 20, 50), ("Z", 30, 20)]
    tinted = {(int(tile.get("y")) // 20, int(tile.get("x")) // 20) for tile in shapes(drawn, "rect")[1:]}
    assert tinted == {(0, 1), (1, 0), (1, 1), (2, 1), (2, 0), (2, 2)}  # the port, the region and the qubits


def test_a_step_of_a_loop_looks_as_it_does_unrolled():
    rolled = example("loops/three_rounds")
    plain = replace(rolled, statements=rolled.unrolled().statements, source=None)
    assert all(rolled.at(step).svg == plain.at(step).svg for step in range(rolled.depth + 1))


def test_a_step_deep_in_nested_loops_is_drawn_at_once():
    loops = "REPEAT 1000000 EVERY 4000000\nREPEAT 1000000 EVERY 4\n0 H 0,0 1,1\nDONE\nDONE\n"
    schedule = parse_schedule(f"SCHEDULE 1\nROW Q.\nROW ..\nINPUT 0 0,0\n{loops}OUTPUT 0 0,0\n")
    assert ["H" in labels(schedule.at(10**12 + step)) for step in range(5)] == [True, True, True, False, True]


def test_names_stay_text():
    assert labels(example("valid/long_cnot").at(0, ["<b>&", "t"])) == {"<b>&": (0, 0), "t": (2, 2)}


def test_a_patch_beyond_the_grid_is_left_out():
    schedule = parse_schedule("SCHEDULE 1\nROW Q.\nINPUT 0 0,0\nINPUT 1 9,9\n0 MZZ 0,0 5,0\n0 T 0,7\n0 H 4,4 5,5\n")
    assert labels(schedule.at(0)) == {"0": (0, 0)}


@pytest.mark.parametrize("step", [-1, 3])
def test_a_step_that_does_not_exist_is_refused(step):
    with pytest.raises(InputError, match="the steps 0 to 2"):
        example("valid/long_cnot").at(step)


def marks(drawn, kind, attribute):
    return [
        shape.get(attribute) for tag in ("rect", "path") for shape in shapes(drawn, tag) if shape.get("class") == kind
    ]


def test_a_layout_marks_an_exit_wherever_a_port_touches_a_factory():
    layout = Layout(("FFP", "FF.", "P.P"), factories=[("15-to-1", (1, 1), (0, 0))])
    assert marks(layout, "factory", "width") == marks(layout, "factory", "height") == ["38"]
    assert marks(layout, "exit", "transform") == ["translate(30 10) rotate(0)", "translate(10 30) rotate(90)"]


def test_a_state_is_drawn_on_its_source_in_its_step_only():
    schedule = example("chips/two_sources")
    assert marks(schedule.at(0), "state", "d") == []
    assert [path.split("l")[0] for path in marks(schedule.at(1), "state", "d")] == ["M30 5", "M70 5"]


def test_a_factory_or_a_source_beyond_the_chip_is_cut_off():
    factories = f"FACTORY <a> 0,0 0,{10**17}\nFACTORY b 7,7 8,8"
    drawn = parse_schedule(f"SCHEDULE 1\nCHIP\nROW FF\nROW P.\n{factories}\nINPUT 0 1,0\n0 T 1,0 FROM 9,9\n").at(0)
    assert (marks(drawn, "factory", "width"), marks(drawn, "state", "d"), marks(drawn, "exit", "d")) == (["38"], [], [])
