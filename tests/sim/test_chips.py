"""Chips, against closed forms and between the engines."""

from functools import cache

import numpy as np
import pytest

import edpc
from edpc.hardware.machine.chip import room_for
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.reader import parse_schedule
from edpc.sim.simulation import simulate
from edpc.verification.rules.legality import first_fault
from tests.sim.test_engines import ENGINES, assert_engines_agree

GRID = """SCHEDULE 1
CHIP
ASSUME CULTIVATION cultivation-d3
ROW FFFFFFFF
ROW FFFFFFFF
ROW PxPPP.P.
ROW ........
FACTORY 15-to-1 0,0 1,1
FACTORY 8-to-ccz 0,2 1,7
"""
PORTS = ["2,0", "2,2", "2,3", "2,4", "2,6"]


def unchecked(*lines):
    ends = [[f"{word} {qubit} {port}" for qubit, port in enumerate(PORTS)] for word in ("INPUT", "OUTPUT")]
    return parse_schedule(GRID + "\n".join([*ends[0], *lines, *ends[1]]))


def chip(*lines):
    schedule = unchecked(*lines)
    assert first_fault(schedule) is None
    return schedule


def machine(discard=0, buffer=1, **values):
    """A T state takes 11 steps from the factory and 7 on a patch, and a CCZ state 5."""
    groups = [
        Factories(patches=2, steps=11, discard=discard, buffer=buffer),
        Factories(preset="8-to-ccz", patches=3, steps=5, discard=discard, buffer=1),
        Factories(preset="cultivation-d3", steps=7, discard=discard),
    ]
    return Machine(factories=groups, **{"s_steps": 0, "distance": 15} | values)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("lines", "values", "steps"),
    [
        ([f"{step} T 2,0 FROM 1,0" for step in range(3)], {}, 3 * 11 + 1),
        ([f"{step} T 2,0 FROM 3,0" for step in range(3)], {}, 3 * (7 + 1)),
        ([f"{step} T 2,0 FROM 3,0" for step in range(3)], {"reaction_steps": 4}, 3 * (7 + 1 + 4)),
        (["20 T 2,0 FROM 3,0"], {}, 21),
        (["17 PREP_Z 3,0", "18 MEASURE_Z 3,0", "20 T 2,0 FROM 3,0"], {}, 18 + 7 + 1),
        (["17 S 2,0 FROM 3,0", "20 T 2,0 FROM 3,0"], {"s_steps": 1e-9}, 17 + 7 + 1),
        (["0 SX 2,4 FROM 2,5", "0 SX 2,6 FROM 2,5"], {"s_steps": 2}, 2 + 2),
        (["9 TX 2,4 FROM 2,5", "9 TX 2,6 FROM 2,5"], {"reaction_steps": 2}, 9 + 3 + 7 + 3),
        (["0 CCZ 2,2 2,3 2,4 FROM 1,2 1,3 1,4"], {"s_steps": 2}, 5 + 1 + 2),
        (["19 WHEN 0=1", "0 T 2,0 FROM 3,0", "END", "20 T 2,0 FROM 3,0"], {}, 21),
        (["19 WHEN 0=0", "0 T 2,0 FROM 3,0", "END", "20 T 2,0 FROM 3,0"], {}, 20 + 7 + 1),
        (["0 WHEN 0=0", "0 T 2,0 FROM 1,0", "1 T 2,0 FROM 1,0", "END", "0 T 2,0 FROM 1,0"], {}, 3 * 11 + 1),
    ],
    ids=[
        "factory",
        "patch",
        "held",
        "grown ahead",
        "a path",
        "an S",
        "two S",
        "two T",
        "CCZ",
        "passed",
        "taken",
        "WHEN",
    ],
)
def test_a_rotation_waits_for_its_source_and_holds_it(lines, values, steps, engine):
    found = simulate(chip(*lines), machine(**values), engine=engine, runs=4)
    assert found.durations.each == (steps,) * 4


def test_every_cell_is_paid_for_and_only_patches_fail_by_the_error_model():
    found = simulate(chip("20 T 2,0 FROM 3,0"), given := machine())
    cost, state = found.cost, given.figures(given.factories[2], 15)
    assert (cost.qubits, cost.factory_qubits, found.durations.spacetime) == (32 * 449, 16 * 449, 32 * 21)
    assert cost.patch_failure == pytest.approx(15 * 21 * given.step_error(15)) and cost.magic_failure == state.error
    assert sum(found.spacetime) == 32 * 21 and [each.used for each in found.factories] == [0, 0, 1]


def test_a_chip_runs_on_its_own_factories_at_a_distance_at_which_they_fit():
    """15-to-1-d17 has 45 × 51 data qubits."""
    text = "SCHEDULE 1\nCHIP\nROW FFF\nROW FFF\nROW P..\nFACTORY 15-to-1-d17 0,0 1,2\nINPUT 0 2,0\n"
    schedule = parse_schedule(text + "0 T 2,0 FROM 1,0\nOUTPUT 0 2,0")
    result = edpc.simulate(schedule)
    assert (result.cost["distance"], result.cost["qubits"], result.factories[0]["port"]) == (23, 9 * 1057, [1, 0])
    assert result.steps > 41 / 23 + 1 and "left out" in edpc.simulate(schedule, factories=3).warnings[0]
    with pytest.raises(edpc.InputError, match="has 2 × 3 cells, but at distance 21 it needs 3 × 3"):
        edpc.simulate(schedule, machine=Machine(distance=21))
    with pytest.raises(edpc.InputError, match="ends at distance 15"):
        simulate(chip(), machine(distance=13))
    with pytest.raises(edpc.InputError, match=r"takes a T state from .* which makes CCZ"):
        simulate(chip("0 T 2,2 FROM 1,2"), machine())


def test_buffers_and_the_fix_ups_of_a_ccz_take_cells():
    groups = Factories(buffer=1), Factories(buffer=4), Factories(preset="8-to-ccz", buffer=2)
    assert [room_for(Machine(), group, 25).cells for group in groups] == [11, 14, 11 * 4 + 3 + 6]


@cache
def random_chip(seed):
    random, lines = np.random.default_rng(seed), []
    offers = [
        *(f"{{t}} {op} 2,0 FROM {source}" for op in "TS" for source in ("1,0", "3,0")),
        *(f"{{t}} {op} 2,{column} FROM 2,5" for op in ("TX", "SX") for column in (4, 6)),
        "{t} CCZ 2,2 2,3 2,4 FROM 1,2 1,3 1,4",
        "{t} PREP_Z 2,5\n{t} MXX 2,5 2,6\n{u} MEASURE_Z 2,5\nFRAME_X 2,0 rec[-1]\nBIT 0 rec[-1]",
        "{t} PREP_X 3,0\n{t} MZZ 2,0 3,0\n{u} MEASURE_X 3,0\nFRAME_Z 2,4 rec[-1]",
        "IF 0=1\n{t} T 2,0 FROM 3,0\nEND",
    ]
    for attempt in range(50):
        time = attempt // 2 + random.integers(3)
        more = random.choice(offers).format(t=time, u=time + 1)
        if random.random() < 0.3:
            block = (random.choice(offers[:-1]).format(t=step, u=step + 1) for step in random.permutation(6)[:2])
            more = "\n".join(["COIN 0.5", "BIT 1 rec[-1]", f"{time} WHEN 1=1", *block, "END"])
        lines += [more] * (first_fault(unchecked(*lines, more)) is None)
    return chip(*lines)


@pytest.mark.parametrize("seed", range(24))
def test_the_engines_agree_on_random_chips(seed, no_further_runs):
    pick = np.random.default_rng(seed).choice
    delays = {key: float(pick([0, 1, 3])) for key in ("s_steps", "injection_steps", "reaction_steps", "delivery_steps")}
    given = machine(float(pick([0, 0.6])), int(pick([1, 3])), buffers_start=str(pick(["empty", "full"])), **delays)
    assert_engines_agree(random_chip(seed % 4), given, seed)
