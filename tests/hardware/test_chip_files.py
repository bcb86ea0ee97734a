"""Chips in schedules and in layout files."""

import numpy as np
import pytest

import edpc
from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.statements import rotation_cells, with_sources
from tests.paths import SCHEDULES

TWO_SOURCES = SCHEDULES / "chips" / "two_sources.sched"
CCZ = "SCHEDULE 1\nCHIP\nROW FFF\nROW PPP\nFACTORY 8-to-ccz 0,0 0,2\n0 S 1,1{}\n1 CCZ 1,0 1,1 1,2{}\n2 TX 1,2{}\n"
FROM = " FROM 0,1", " FROM 0,0 0,1 0,2", " FROM 1,1"
DRAWN = "FFF.\nxP.P\n.Q.Q\nFACTORY cultivation-d3 0,0 0,2\n"


def layout_of(text, tmp_path):
    (tmp_path / "chip.layout").write_text(text)
    return edpc.read_layout(tmp_path / "chip.layout")


def test_the_example_is_written_as_it_was_read():
    schedule = edpc.read_schedule(TWO_SOURCES)
    text = "".join(line for line in TWO_SOURCES.read_text().splitlines(True) if not line.startswith("#"))
    assert edpc.format_schedule(schedule) == text
    assert (schedule.patches, schedule.layout.cultivation) == (8, "cultivation-d3")
    assert [each.sources for each in schedule if each.sources] == [((0, 1),), ((0, 3),)]


def test_lines_are_those_of_the_file_that_would_be_written():
    read = edpc.parse_schedule(edpc.format_schedule(edpc.read_schedule(TWO_SOURCES)))
    made = edpc.Schedule(read.layout, read.inputs, read.statements, read.outputs)
    assert made.line(3) == read.line(3)


def test_sources_are_added_to_each_port():
    bare, named = (edpc.parse_schedule(CCZ.format(*each)) for each in (("", "", ""), FROM))
    assert edpc.format_schedule(named) == CCZ.format(*FROM)
    index, ports, sources = rotation_cells(named.statements)
    assert (index.tolist(), ports.tolist(), sources.tolist()) == ([0, 1, 1, 1, 2], [4, 3, 4, 5, 5], [1, 0, 1, 2, 4])
    assert (rotation_cells(bare.statements)[2] == NO_CELL).all()
    assert all(map(np.array_equal, with_sources(bare.statements, sources), named.statements))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("CHIP\n", "", 4, "after `CHIP` also F"),
        ("CHIP\n", "CHIP 2\n", 3, "alone"),
        ("CULTIVATION cultivation-d3", "CULTIVATION", 4, "PRESET"),
        ("0,0 0,2", "0,0", 8, "two opposite corners"),
        ("FROM 0,1", "FROM", 14, "expected a patch"),
        ("FROM 0,1", "FROM 0,1 0,2", 14, "the end of the line"),
        ("1 MEASURE_X 1,1", "1 MEASURE_X 1,1 FROM 0,1", 15, "the end of the line"),
    ],
)
def test_bad_syntax_is_named(old, new, line, words):
    with pytest.raises(edpc.ScheduleError, match=words) as caught:
        edpc.parse_schedule(TWO_SOURCES.read_text().replace(old, new))
    assert caught.value.line == line


@pytest.mark.parametrize("text", [DRAWN, DRAWN.lower(), "CHIP\nROW " + DRAWN, DRAWN.replace("0,0 0,2", "0, 0  0, 2")])
def test_a_chip_can_be_drawn(text, tmp_path):
    layout = layout_of(text, tmp_path)
    assert layout == edpc.Layout(("FFF.", "xP.P", ".Q.Q"), [("cultivation-d3", (0, 0), (0, 2))])
    assert layout_of(str(layout), tmp_path) == layout
    assert sorted(layout.graph()) == [(0, 3), (1, 1), (1, 2), (1, 3), (2, 0), (2, 1), (2, 2), (2, 3)]


@pytest.mark.parametrize(
    ("factories", "words"),
    [
        ("", "0,0 belongs to no factory"),
        ("FACTORY 15-to-1 0,0 0,3", "0,3, which is no F cell"),
        ("FACTORY 15-to-1 0,0 0,2\nFACTORY 15-to-1 0,2 0,2", "an earlier factory covers too"),
        ("FACTORY 15-to-1 0,0 99999999999,2", "beyond the grid"),
    ],
)
def test_factories_cover_the_f_cells_once(factories, words, tmp_path):
    with pytest.raises(edpc.InputError, match=words):
        layout_of(f"FFF.\nxP.P\n{factories}", tmp_path)


def test_a_factory_needs_a_preset_and_two_corners():
    with pytest.raises(edpc.InputError, match="its preset and two corners"):
        edpc.Layout(("F",), [("15-to-1", 0, 0)])
