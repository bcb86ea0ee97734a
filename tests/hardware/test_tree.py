"""A schedule's tree holds all that its text does, and each node's interface is that of the text unrolled."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edpc
from edpc.hardware.schedule.markers import statements_of
from edpc.hardware.schedule.operations import IS_OPERATION
from edpc.hardware.schedule.tree import Block, Repeat, While, loops_in

HEAD = "SCHEDULE 1\nROW P\nROW .\nINPUT 0 0,0\n"

gadgets = st.tuples(st.integers(0, 9), st.booleans())
trees = st.recursive(
    st.lists(gadgets, max_size=2),
    lambda inner: st.lists(gadgets | st.tuples(st.integers(0, 3), st.integers(0, 5), inner), max_size=3),
    max_leaves=6,
)


def text_of(tree, unroll, shift=0):
    lines = []
    for part in tree:
        if len(part) == 2:
            start, rotates = part[0] + shift, part[1]
            lines += [f"{start} PREP_X 1,0", f"{start} MZZ 0,0 1,0", f"{start + 1} MEASURE_X 1,0"]
            lines += ["FRAME_Z 0,0 rec[-1]", *[f"{start + 1} T 0,0"] * rotates]
        elif unroll:
            lines += [line for number in range(part[0]) for line in text_of(part[2], True, shift + number * part[1])]
        else:
            lines += [f"REPEAT {part[0]} EVERY {part[1]}", *text_of(part[2], False), "DONE"]
    return lines


def schedule_of(lines):
    return edpc.parse_schedule(HEAD + "".join(f"{line}\n" for line in lines) + "OUTPUT 0 0,0\n")


@settings(max_examples=60)
@given(trees)
def test_the_tree_stands_for_the_text_unrolled(tree):
    rolled, flat = schedule_of(text_of(tree, False)), schedule_of(text_of(tree, True))
    assert rolled.tree.interface == flat.tree.interface
    assert all(map(np.array_equal, rolled.unrolled().statements, flat.statements))
    assert all(map(np.array_equal, statements_of(rolled.tree), rolled.statements))


def test_times_and_records_count_from_a_blocks_start():
    first = ["0 PREP_X 1,0", "0 MEASURE_Z 1,0", "BIT 0 rec[-1]"]
    loops = ["REPEAT 3 EVERY 2", "5 T 0,0", "FRAME_X 0,0 rec[-1]", "DONE", "UNTIL 0=1 EVERY 4", "20 S 0,0", "DONE"]
    tree = schedule_of(first + loops).tree
    assert [type(child) for child in tree.children] == [Block, Repeat, Block, While, Block]
    assert tree.offsets[1::2] == (5, 20)
    counted, on_bits = loops_in(tree)
    (block,) = counted.body.children
    assert block.statements.time[IS_OPERATION[block.statements.op]].tolist() == [0]
    assert (block.interface.reach, counted.interface.end, tree.interface.reach) == (1, 4, 0)
    assert (on_bits.tests, on_bits.until, on_bits.period) == (((0, 1),), True, 4)


@pytest.mark.parametrize(("rest", "otherwise"), [([], []), (["ELSE", "1 S 0,0"], [3])])
def test_a_block_knows_its_conditionals(rest, otherwise):
    (block,) = schedule_of(["IF 2=1", "0 T 0,0", *rest, "END"]).tree.children
    (found,) = block.ifs()
    assert (found.tests, list(found.then), list(found.otherwise)) == (((2, 1),), [1], otherwise)
