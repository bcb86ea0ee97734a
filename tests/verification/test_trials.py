"""A few of the seeded trials in `trials.py`, and the frames of schedules whose gates have crossed blocks."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from edpc.verification.equivalence import compiled_form
from edpc.verification.verdict import verify
from tests.verification.alterations import without_frames
from tests.verification.samples import compiled
from tests.verification.trials import Program, trial, trial_of_programs


@pytest.mark.parametrize(("family", "seeds"), [("paths", (0, 1, 2, 3)), ("loops", (0, 1, 2)), ("merges", (0, 1, 2, 3))])
def test_verdicts_on_altered_schedules_are_the_judges(family, seeds):
    tally = sum((trial(family, seed) for seed in seeds), Counter())
    assert tally["right", True] > len(seeds) and tally["wrong", False] > len(seeds)
    assert tally["right", None] == tally["wrong", None] == 0


@pytest.mark.parametrize("options", [{}, {"ccz": True}, {"strategy": "pauli"}], ids=str)
def test_a_wide_schedule_whose_gates_have_crossed_blocks_is_proved_and_gets_its_frames_back(options):
    program = Program(np.random.default_rng(2), 24, 120, collapses=30)
    circuit = program.circuit(program.parts)
    # A constant 1 in a bit is made by a frame that no measurement of the circuit answers to, so it is not found again.
    circuit = replace(circuit, assignments=tuple(each._replace(inverted=False) for each in circuit.assignments))
    schedule = compiled(circuit, **options)
    assert verify(schedule, circuit).verified
    assert verify(without_frames(schedule), circuit, up_to_frames=True).verified


def test_the_normal_forms_prove_only_what_is_so_where_cliffords_cross_blocks():
    tally = sum(map(trial_of_programs, range(12)), Counter())
    assert tally["right", True] > 24 and tally["wrong", None] > 24


def test_the_compiled_form_changes_no_answer(monkeypatch):
    in_python = [trial_of_programs(seed, 4) for seed in range(8)]
    for name in ("ROWS_TO_START", "ROWS_FOR_A_WIRE", "ROWS_FOR_A_LABEL"):
        monkeypatch.setattr(compiled_form, name, 0)
    assert [trial_of_programs(seed, 4) for seed in range(8)] == in_python
