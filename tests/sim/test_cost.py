"""The physical cost of a run."""

import re
from dataclasses import replace

import numpy as np
import pytest

from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.sim.simulation import simulate
from tests.sim.samples import chain, example, factory, legal, plain


def test_the_cost_by_hand():
    machine = plain(factory(11, count=2, error=1e-6), distance=15, cycle_us=0.4)
    cost = simulate(example("remote_t"), machine, synthesis_error=1e-4).cost
    assert cost[:3] == (15, (3 + 22) * 449, 22 * 449)
    assert cost[3:] == pytest.approx((12 * 15 * 0.4e-6, 3 * 12 * 15 * 1e-9, 1e-6, 1e-4))
    assert cost.failure == pytest.approx(5.4e-7 + 1e-6 + 1e-4)


@pytest.mark.parametrize(("buffer", "makes", "stored"), [(1, "T", 0), (4, "T", 2 * 3), (2, "CCZ", 2 * 3)])
def test_stored_states_cost_patches_if_the_machine_says_so(buffer, makes, stored):
    schedule, group = example(f"remote_{makes.lower()}"), factory(count=2, buffer=buffer, makes=makes)
    free, paid = (simulate(schedule, plain(group, distance=15, buffer_patches=each)) for each in (0, 1))
    assert paid.cost.qubits - free.cost.qubits == stored * 449
    assert paid.spacetime.factories - free.spacetime.factories == stored * paid.steps
    added = (paid.cost.patch_failure - free.cost.patch_failure) / 15e-9
    assert added == pytest.approx(stored * paid.steps)


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_the_default_factory_fails_by_its_patches(engine):
    cost = simulate(chain(10), plain(Factories(discard=0), distance=15), engine=engine).cost
    assert cost.patch_failure == pytest.approx((111 + 10 * 121) * 15e-9)
    assert cost.magic_failure == pytest.approx(10 * 3.5e-8)


def test_the_factorys_patches_raise_the_distance():
    """The port takes 1,101 patch-steps and the factory 12,100, each failing with 9e-6 at 9 and 1.1e-6 at 11."""
    assert simulate(chain(100), plain(Factories(discard=0))).cost.distance == 13
    assert simulate(chain(100), plain(Factories(discard=0, error=3.5e-8))).cost.distance == 9


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@pytest.mark.parametrize(
    ("gates", "figures", "values", "waited"),
    [
        ("T", {"buffer": 1}, {}, 90 + 90),
        ("T", {"buffer": 2}, {}, 90 + 180),
        ("T", {"buffer": 1, "states": 2}, {}, 90 + 190),
        ("T", {"buffer": 2}, {"buffers_start": "full"}, 100 + 200),
        ("T", {"buffer": 1}, {"delivery_steps": 3}, 90 + 90 + 2 * 3),
        ("T", {"buffer": 2}, {"buffer_patches": 1}, 90 + 180),
        ("T", {"buffer": 9}, {"buffer_patches": 1}, 8 * 201),
        ("CCZ", {"buffer": 1}, {}, 3 * (90 + 90)),
    ],
)
def test_a_state_fails_like_a_patch_while_it_waits(engine, gates, figures, values, waited):
    ports = "0,0" if gates == "T" else "0,0 0,1 0,2"
    schedule = legal("PPP", "0,0 0,1 0,2", f"100 {gates} {ports}", f"200 {gates} {ports}")
    machine = plain(factory(10, error=0, makes=gates, **figures), distance=15, **values)
    run = simulate(schedule, machine, engine=engine)
    assert run.cost.patch_failure == pytest.approx((3 * run.steps + waited) * 15e-9)


@pytest.mark.parametrize(("preset", "whole", "mean"), [("cultivation-d3", 18, 44), ("cultivation-d5", 25, 620)])
def test_a_cultivated_state_takes_a_whole_attempt_and_its_growth_at_least(preset, whole, mean):
    run = simulate(chain(4000), plain(Factories(preset=preset), distance=21, injection_steps=0), engine="fast")
    assert 21 * run.steps / 4000 == pytest.approx(mean + 21, rel=0.05)
    assert 21 * np.diff(run.trace.start).min() == pytest.approx(whole + 21)


def test_gidney_and_fowlers_factory_costs_what_qualtran_says():
    machine = plain(Factories(preset="gidney-fowler-ccz"), distance=31, injection_steps=0)
    cost = simulate(example("remote_ccz"), machine).cost
    assert (cost.factory_qubits, cost.seconds, cost.magic_failure) == pytest.approx((147_904, 171e-6, 5.333e-11))


@pytest.mark.parametrize("budget", [0.3, 1e-2, 1e-4])
@pytest.mark.parametrize(
    "machine",
    [
        Machine(),
        Machine(reaction_us=500),
        Machine(factories=[Factories(steps=5000)]),
        Machine(factories=[Factories(preset="cultivation-d5")], error_model="beverland"),
        Machine(factories=[Factories(preset="azure-rm-prep")], physical_error=4e-4),
    ],
)
def test_the_distance_is_the_least_whose_own_runs_keep_to_the_budget(machine, budget):
    def run(distance):
        return simulate(
            chain(60), replace(machine, distance=distance, error_budget=budget), runs=3, synthesis_error=1e-5
        )

    solved = run(None)
    assert solved.cost.failure <= budget and not solved.warnings
    assert solved.durations == run(solved.cost.distance).durations
    if solved.cost.distance > 3:
        smaller = run(solved.cost.distance - 2)
        assert smaller.cost.failure > budget and smaller.warnings


def test_a_distance_at_which_a_factory_discards_everything_is_passed_over():
    machine = Machine(factories=[Factories(preset="azure-rm-prep")], physical_error=5e-3, error_budget=1)
    assert simulate(chain(1), machine).cost.distance >= 11


def test_a_noisy_factory_gets_a_warning_that_names_one_that_would_do():
    machine = Machine(factories=[Factories(preset="cultivation-d3")], error_budget=1e-4)
    (warning,) = simulate(chain(100), machine).warnings
    advised = re.search(r"too noisy .*; (\S+) would do", warning)[1]
    better = simulate(chain(100), replace(machine, factories=[Factories(preset=advised)]))
    assert better.cost.failure <= 1e-4 and not better.warnings


@pytest.mark.parametrize(
    ("machine", "synthesis", "message"),
    [
        (Machine(factories=[Factories()], error_budget=1e-30), 0, "lowest output error bring .*raise error_budget"),
        (Machine(factories=[Factories()], error_budget=3e-10), 0, r"15-to-1-\dx\S+ would do$"),
        (Machine(factories=[Factories()]), 0.01 - 1e-12, "leaves too little .* smaller --epsilon"),
        (Machine(factories=[Factories(preset="azure-rm-prep")], distance=7), 0, "at distance 7 .*raise distance"),
        (Machine(), 0.1, "smaller --epsilon"),
        (Machine(factories=[Factories(preset="15-to-1-d7")]), 0, "hold for a physical error of 0.0001"),
        (Machine(physical_error=0.00999), 0, "at distance 999"),
    ],
)
def test_a_cost_that_cannot_be_trusted_or_met_says_so(machine, synthesis, message):
    (warning,) = simulate(chain(100), machine, synthesis_error=synthesis).warnings
    assert re.search(message, warning)
