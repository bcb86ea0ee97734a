"""Schedules and machines for the tests of the simulator."""

from functools import cache

import numpy as np

from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.support.errors import ScheduleError
from edpc.verification.rules.legality import first_fault
from tests.paths import SCHEDULES

EXAMPLES = sorted([*SCHEDULES.glob("valid/*.sched"), *SCHEDULES.glob("extensions/*.sched")])


def example(name):
    return read_schedule(next(path for path in EXAMPLES if path.stem == name))


def unchecked(rows, qubits, *lines, outputs=None):
    """`qubits` and `outputs` are patches with spaces between. The qubits end where they start unless told otherwise."""
    head = [f"ROW {row}" for row in rows.split()] + [f"INPUT {q} {patch}" for q, patch in enumerate(qubits.split())]
    tail = [f"OUTPUT {q} {patch}" for q, patch in enumerate((qubits if outputs is None else outputs).split())]
    return parse_schedule("\n".join(["SCHEDULE 1", "ASSUME LONG_MERGES", *head, *lines, *tail]))


def legal(*parts, **named):
    schedule = unchecked(*parts, **named)
    assert first_fault(schedule) is None
    return schedule


def chain(length, every=1):
    """T gates on a qubit that stays on a port."""
    return legal("P", "0,0", *(f"{every * step} T 0,0" for step in range(length)))


def factory(steps=11, **figures):
    """A factory that discards nothing unless it is told to."""
    return Factories(steps=steps, **{"discard": 0} | figures)


def plain(*groups, **values):
    """A machine whose fix-ups take no time, so that only its factories are random."""
    return Machine(factories=groups or None, **{"s_steps": 0} | values)


def _gadget(random, time, bits):
    """A few statements on a grid with ports in row 0, qubits on the even columns of row 1, and ancillas in row 2."""
    column, gap = 2 * random.integers(3), random.integers(3)
    port, qubit, side = f"0,{column}", f"1,{column}", column + 1 if column < 4 else 3
    rotation = random.choice(["T", "T_DAG", "T", "S", "TX", "SX_DAG"])

    def copy(to):
        return [f"{time} PREP_X 0,{to}", f"{time} MZZ 1,{to} 0,{to}", f"FRAME_X 0,{to} rec[-1]"]

    def release(at, on, to):
        return [f"{at} MEASURE_X {on}", f"FRAME_Z {to} rec[-1]"]

    rotations = [f"{time + 1 + step} {random.choice(['T', 'TX', 'S'])} {port}" for step in range(gap)]
    travel = [f"{time + 1} MOVE {port} 0,{side}", f"{time + 2 + gap} {rotation} 0,{side}"]
    triple = [line for to in (0, 2, 4) for line in copy(to)] + [f"{time + 1} CCZ 0,4 0,0 0,2"]
    pair = [f"{time} BELL_PREP 2,{side} 2,{column}", f"{time + 1} MZZ {qubit} 2,{column}", f"FRAME_X 2,{side} rec[-1]"]
    swap = [f"{time + 2} BELL_MEASURE 2,{side} 2,{column}", f"FRAME_X 1,{2 * gap} rec[-1]", f"FRAME_Z {qubit} rec[-2]"]
    link = [f"{time} PREP_Z 1,{side}", f"{time} MXX {qubit} 1,{side}", f"{time + 1} MXX 1,{side} 1,{2 * side - column}"]
    readout = [f"{time} MEASURE_Z {qubit}", f"BIT {bits} rec[-1]", f"{time} PREP_Z {qubit}", f"FRAME_X {qubit} rec[-1]"]
    gadgets = [
        [*copy(column), *rotations, *release(time + 1 + gap, port, qubit)],
        [*copy(column), *travel, *release(time + 2 + gap, f"0,{side}", qubit)],
        [*copy(column), *travel, *release(time + 2 + gap, f"0,{side}", qubit)],
        triple + [line for to in (0, 2, 4) for line in release(time + 1, f"0,{to}", f"1,{to}")],
        pair + swap,
        [*link, f"{time + 2} MEASURE_Z 1,{side}", f"FRAME_Z {qubit} rec[-2] rec[-3]", f"FRAME_X {qubit} rec[-1]"],
        [f"{time} H {qubit} 2,{side}"],
        [f"{time} PREP_X 0,{side}", f"{time} T 0,{side}", f"{time} MEASURE_X 0,{side}"],
        [
            f"{time} MERGE Y:{qubit} X:1,{2 * side - column} VIA 1,{side} 2,{side} 2,{column}",
            f"FRAME_Z {qubit} rec[-1]",
        ],
        readout,
    ]
    return gadgets[random.integers(len(gadgets))]


@cache
def random_schedule(seed, gadgets=25, whens=0.3):
    """A legal schedule with every kind of statement, whose lifetimes are not listed in order of time."""
    random, lines, time = np.random.default_rng(seed), [], 0.0
    grid = "PPPPP Q.Q.Q .....", "1,0 1,2 1,4"
    while gadgets:
        time += 0.3
        start, bit = int(time) + random.integers(6), random.integers(2)
        more = _gadget(random, start, bit)
        if random.random() < 0.25:
            otherwise = ["ELSE", *_gadget(random, start + 4, bit)] * random.integers(2)
            more = [f"IF {random.integers(2)}={random.integers(2)}", *more, *otherwise, "END"]
        elif random.random() < whens:
            coin = [f"COIN {random.choice([0.3, 0.8])}", f"BIT {bit} rec[-1]"] * random.integers(2)
            block = [line for _ in range(2) for line in _gadget(random, random.integers(6), bit)]
            after = ["FRAME_X 1,0 rec[-1]"] * random.integers(2)
            more = [*coin, f"{start} WHEN {bit}={random.integers(2)}", *block, "END", *after]
        try:
            kept = first_fault(unchecked(*grid, *lines, *more)) is None
        except ScheduleError:
            kept = False
        if kept:
            lines, gadgets = lines + more, gadgets - 1
    return legal(*grid, *lines)


def random_machine(seed):
    """Small whole numbers make ties common, and zeros make chains of events within one instant."""
    random = np.random.default_rng(seed)

    def pick(*values):
        return values[random.integers(len(values))]

    def group(makes):
        lasts = pick({"steps": pick(1, 2, 3, 7.5)}, {"steps": 2}, {"cycles": 30})
        figures = {"discard": pick(0, 0, 0.3, 0.8), "states": pick(1, 1, 2, 5), "buffer": pick(1, 2, 4)}
        if random.random() < 0.2:  # its successes outlast its discards
            lasts, figures = {"preset": "cultivation-d3"}, figures | {"discard": None}
        return Factories(makes=makes, count=pick(1, 1, 2, 4), **lasts, **figures)

    return Machine(
        factories=pick(None, *[[group("T"), group("CCZ")]] * 3, *[[group("T"), group("CCZ"), group("T")]] * 3),
        supply=pick("nearest", "pooled"),
        buffers_start=pick("empty", "full"),
        delivery_steps=pick(0, 0, 1, 0.25),
        injection_steps=pick(0, 1, 1, 0.5),
        s_steps=pick(0, 1, 2),
        reaction_steps=pick(0, 0, 1, 3.5),
        branches=pick("random", "random", "all"),
    )
