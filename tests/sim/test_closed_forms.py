"""Runs whose duration is known without a simulator."""

import numpy as np
import pytest

from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.sim.draws import fill_attempts
from edpc.sim.simulation import ENGINES, simulate, time_runs
from tests.sim.samples import chain, factory, legal, plain

both_engines = pytest.mark.parametrize("engine", ENGINES)


def assert_mean_and_spread(durations, mean, variance):
    assert abs(durations.mean - mean) < 3 * durations.standard_error
    assert durations.standard_error == pytest.approx((variance / len(durations.each)) ** 0.5, rel=0.15)


@both_engines
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_starved_chain_runs_at_the_pace_of_its_factories(count, engine):
    result = simulate(chain(40), plain(factory(11, count=count)), engine=engine)
    assert result.steps == 40 / count * 11 + count
    assert result.critical_path == (40, result.steps - 40, 0)
    assert result.estimate_steps == pytest.approx(40 / count * 11)
    assert [(one.made, one.used, one.left_over, one.busy) for one in result.factories] == [
        (40 / count, 40 / count, 0, 1)
    ] * count


@pytest.mark.parametrize("discard", [0.015, 0.5, 0.99])
def test_retries_are_geometric(discard):
    durations = time_runs(chain(30), plain(factory(11, discard=discard)), runs=400)
    assert_mean_and_spread(durations, 30 * 11 / (1 - discard) + 1, 30 * 11**2 * discard / (1 - discard) ** 2)


def test_the_default_machine_has_the_published_rate_and_a_fix_up_half_the_time():
    kept = 0.999**15
    durations = time_runs(chain(100), Machine(factories=[Factories()]), runs=400)
    assert_mean_and_spread(durations, 100 * 11 / kept + 1.5, 100 * 11**2 * (1 - kept) / kept**2 + 0.25)


def test_cultivation_takes_its_published_mean_cycles():
    machine = plain(Factories(preset="cultivation-d5"), distance=5, injection_steps=0)
    kept = 645 / (124 * 463)
    variance = (622 - 25) ** 2 / (1 - kept)  # of the geometric number of discards before the attempt of 25 cycles
    assert_mean_and_spread(time_runs(chain(1), machine, runs=1000), 622 / 5, variance / 25)


def test_attempts_follow_the_geometric_law_and_streams_are_unrelated():
    draws = np.empty((2, 100_000), np.int64)
    for stream, row in enumerate(draws):
        fill_attempts(row, stream, 0.6)
    assert np.bincount(draws[0])[1:6] / 100_000 == pytest.approx(0.4 * 0.6 ** np.arange(5), abs=0.005)
    assert abs(np.corrcoef([draws[0, :-1], draws[1, :-1], draws[0, 1:]])[0, 1:]).max() < 0.01


@both_engines
def test_each_t_of_a_chain_costs_a_reaction_time(engine):
    result = simulate(chain(20), plain(reaction_steps=2.5), engine=engine)
    assert result.critical_path == (20, 0, 50)
    assert result.limit.startswith("The decoder limits")


def test_a_chain_limited_by_the_reaction_time_pays_for_half_its_fix_ups():
    assert_mean_and_spread(time_runs(chain(50), Machine(reaction_steps=4), runs=400), 50 * 5.5, 50 / 4)


def test_a_reaction_in_microseconds_shrinks_in_steps_as_the_distance_grows():
    assert simulate(chain(10), plain(reaction_us=10, cycle_us=0.4, distance=5)).steps == 10 * (1 + 5)


@both_engines
@pytest.mark.parametrize(("buffer", "steps"), [(12, 5 * 99 + 12), (1, 5 * (99 + 11) + 1), (2, 5 * 99 + 4 * 10 + 12)])
def test_a_factory_of_several_states_starts_again_when_its_buffer_has_room(buffer, steps, engine):
    assert simulate(chain(60), plain(factory(99, states=12, buffer=buffer)), engine=engine).steps == steps


def test_a_factory_of_several_states_that_discards():
    durations = time_runs(chain(60), plain(factory(99, states=12, buffer=12, discard=0.11)), runs=400)
    assert_mean_and_spread(durations, 5 * 99 / 0.89 + 12, 5 * 99**2 * 0.11 / 0.89**2)


@pytest.mark.parametrize("seed", range(6))
def test_more_buffer_is_never_slower_on_a_single_chain(seed):
    times = np.cumsum(np.random.default_rng(seed).choice([1, 1, 1, 1, 40], 60))
    schedule = legal("P", "0,0", *(f"{time} T 0,0" for time in times))
    machines = (Machine(factories=[factory(7, states=1 + seed % 2, buffer=size)]) for size in range(1, 12))
    steps = [time_runs(schedule, machine, seed=seed).mean for machine in machines]
    assert steps == sorted(steps, reverse=True)


@both_engines
def test_a_full_buffer_blocks_its_factory(engine):
    (used,) = simulate(legal("P", "0,0", "100 T 0,0"), plain(factory(11, buffer=3)), engine=engine).factories
    assert (used.made, used.used, used.left_over, used.blocked_steps) == (3, 1, 2, 100 - 33)


@both_engines
def test_full_buffers_give_a_head_start_and_delivery_delays_every_t(engine):
    assert simulate(chain(10), plain(factory(11, buffer=3), buffers_start="full"), engine=engine).steps == 7 * 11 + 1
    result = simulate(chain(10), plain(factory(1), buffers_start="full", delivery_steps=2), engine=engine)
    assert result.critical_path == (10, 20, 0)
    assert result.limit.startswith("The delivery")


@both_engines
def test_a_very_slow_factory_simply_takes_long(engine):
    assert simulate(chain(50), plain(factory(10**9)), engine=engine).steps == 50 * 10**9 + 1


def test_time_follows_the_states_used_and_not_the_attempts():
    result = simulate(chain(1000), plain(factory(10**12, discard=0.999999)))
    assert result.steps == pytest.approx(10**21, rel=0.1)
    assert result.factories[0].discarded == pytest.approx(10**9, rel=0.1)
