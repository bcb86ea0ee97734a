"""A T after a conditional block waits for its frame, whichever branch is taken."""

import numpy as np
import pytest

from tests.compiler.samples import ROUTERS, proved
from tests.oracles import circuit_of

DELAY = 30
# Bit 0 is known at once, and bit 1 after `DELAY` steps.
BITS = [("MEASURE_Z", 0, 0), *[("H", 1)] * (DELAY // 3), ("MEASURE_Z", 1, 1)]
IF, ELSE, END = ("IF", 0), ("ELSE",), ("END",)
LATE_X, LATE_Z, H, RESET = ("X", 2, 1), ("Z", 2, 1), ("H", 2), ("RESET_Z", 2)


def compiled(gates, **options):
    return proved(circuit_of(3, *BITS, *gates, conditions=[((0, 1),)]), optimize=False, **options)


def time_of_t(schedule):
    return max(statement.time for statement in schedule if statement.op.name in ("T", "TX"))


@pytest.mark.parametrize("strategy", ROUTERS)
@pytest.mark.parametrize(
    "gates",
    [
        [LATE_X, IF, H, END, ("T", 2)],
        [LATE_Z, IF, H, END, ("T", 2)],
        [LATE_Z, IF, H, END, ("TX", 2)],
        [LATE_X, IF, H, ELSE, ("T", 2), END],
        [LATE_Z, IF, H, ELSE, H, END, ("T", 2)],
        [LATE_X, IF, ("S", 2), ELSE, H, END, ("T", 2)],
        [LATE_X, IF, RESET, END, ("T", 2)],
        [LATE_X, IF, RESET, ELSE, ("T", 2), END],
        [LATE_X, IF, H, END, ("CNOT", 2, 0), ("T", 0)],
    ],
)
def test_a_t_waits_for_the_later_branch(gates, strategy):
    compilation = compiled(gates, strategy=strategy)
    assert time_of_t(compilation.schedule) >= DELAY


@pytest.mark.parametrize("gate", [H, RESET])
def test_the_lower_bound_counts_the_skipped_branch(gate):
    assert compiled([LATE_X, IF, gate, END, ("T", 2), ("TX", 2)]).lower_bound >= DELAY


def test_a_frame_that_is_early_in_both_branches_holds_nothing_up():
    assert time_of_t(compiled([LATE_X, IF, H, ELSE, H, END, ("T", 2)]).schedule) < DELAY


def test_random_blocks_after_late_frames_keep_the_rules():
    for seed in range(40):
        random, gates = np.random.default_rng(seed), []

        def some(names, random=random):
            for name in random.choice(names, random.integers(4)).tolist():
                yield (name, *random.permutation([0, 2])[: 1 + (name == "CNOT")].tolist())

        for _ in range(3):
            inside = ["H", "H", "S", "SX", "CNOT", "RESET_Z", "T"]
            gates += [(*pauli, 1) for pauli in some(["X", "Z"])]
            gates += [IF, *some(inside), *[ELSE, *some(inside)] * (seed % 2), END, *some(["T", "TX"])]
        compiled(gates, effort=0)
