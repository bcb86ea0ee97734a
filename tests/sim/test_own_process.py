"""A factory process that the user writes."""

import pytest

import edpc
from edpc.sim.model import machine as model_machine
from edpc.sim.simulation import simulate, time_runs
from tests.sim.samples import chain, factory, plain


def steady(running):
    while True:
        yield from running.attempt(11)


def test_a_process_that_does_the_usual_gives_the_usual():
    own, usual = (simulate(chain(20), plain(factory(11, process=process, count=2))) for process in (steady, None))
    assert (own.steps, own.critical_path) == (usual.steps, usual.critical_path)
    assert [use[1:] for use in own.factories] == [use[1:] for use in usual.factories]


def test_a_process_has_its_own_times_discards_and_counts():
    def alternating(running):
        while True:
            yield from running.attempt(2, states=0)
            yield from running.attempt(5, states=2)

    machine = plain(factory(process=alternating))
    result = simulate(chain(6), machine, runs=2)
    assert result.steps == time_runs(chain(6), machine).mean == 3 * 7 + 2
    assert (result.factories[0].made, result.factories[0].used, result.engine) == (6, 6, "simpy")
    assert result.factories[0].discarded == 4  # the last ends with the run


def test_its_random_numbers_follow_the_seed():
    def erratic(running):
        while True:
            yield from running.attempt(1 + running.random.exponential(10), running.random.random() < 0.5)

    first, again, other = (simulate(chain(9), plain(factory(process=erratic)), seed=seed).steps for seed in (1, 1, 2))
    assert first == again != other


def once(running):
    yield from running.attempt(1)


def barren(running):
    while True:
        yield from running.attempt(1, states=0)


def instant(running):
    yield from running.attempt(0)


@pytest.mark.parametrize(
    ("process", "engine", "words"),
    [
        (once, "auto", "no factory's process gives"),
        (barren, "auto", "no factory's process gives"),
        (instant, "auto", "steps of an attempt"),
        (lambda running: None, "auto", "generator function"),
        (steady, "fast", "only SimPy"),
    ],
)
def test_a_process_that_cannot_run_gets_a_message(process, engine, words, monkeypatch):
    monkeypatch.setattr(model_machine, "MOST_IDLE_EVENTS", 1000)
    with pytest.raises(edpc.InputError, match=words):
        simulate(chain(2), plain(factory(process=process)), engine=engine)
