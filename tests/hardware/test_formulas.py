"""Factories from their formulas, against the published points and against a search of every design."""

from itertools import product

import numpy as np
import pytest

import edpc
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.formulas import best_formulas
from edpc.hardware.machine.litinski import Distances, one_level
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.reader import choose_machine, read_machine
from edpc.hardware.machine.writer import write_machine
from edpc.support.errors import InputError

LITINSKI = [
    ("15-to-1-7.3.3", 1e-4, 810, 18.06, 4.394e-8),
    ("15-to-1-9.3.3", 1e-4, 1_146, 18.07, 9.300e-10),
    ("15-to-1-11.5.5", 1e-4, 2_066, 30.03, 1.874e-11),
    ("15-to-1-13.5.5", 1e-3, 2_594, 31.48, 1.864e-6),
    ("15-to-1-17.7.7", 1e-3, 4_618, 42.63, 4.507e-8),
    ("15-to-1-6x11.5.5-25.11.11", 1e-3, 30_732, 82.53, 2.656e-12),
    ("15-to-1-6x13.5.5-29.11.13", 1e-3, 39_108, 97.51, 3.257e-14),
    ("15-to-1-6x17.7.7-41.17.17", 1e-3, 73_460, 127.5, 4.479e-20),
]


def figures(name, p=1e-3):
    return Machine(physical_error=p).figures(Factories(preset=name), 17)


def volume(factory):
    return factory.qubits * factory.cycles / (1 - factory.discard)


@pytest.mark.parametrize(("name", "p", "qubits", "mean_cycles", "error"), LITINSKI)
def test_litinskis_published_points(name, p, qubits, mean_cycles, error):
    factory = figures(name, p)
    assert factory.qubits == qubits
    assert (17 / factory.rate(17), factory.error) == pytest.approx((mean_cycles, error), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("formula", "preset"), [("15-to-1-17.7.7", "15-to-1-d17"), ("15-to-1-6x11.5.5-25.11.11", "15-to-1-twice")]
)
def test_a_formula_has_the_shape_and_the_discards_of_its_preset(formula, preset):
    assert figures(formula).shape == figures(preset).shape
    assert figures(formula).discard == pytest.approx(figures(preset).discard, rel=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "patches", "cycles", "error"),
    [(15, 31, (12, 6), 155, 5.333e-11), (17, 27, (15, 8), 135, 2.009e-12), (19, 33, (14, 7), 165, 9.385e-14)],
)
def test_gidney_and_fowlers_published_points(first, second, patches, cycles, error):
    factory = figures(f"gidney-fowler-ccz-{first}.{second}")
    assert (factory.makes, factory.shape, factory.cycles) == ("CCZ", tuple(second * side for side in patches), cycles)
    assert factory.error == pytest.approx(error, rel=1e-3, abs=0)


@pytest.mark.parametrize(("name", "p", "qubits", "mean_cycles", "error"), LITINSKI)
def test_the_search_does_as_well_as_the_published_points(name, p, qubits, mean_cycles, error):
    found = [figures(each, p) for each in best_formulas("T", p, 1.001 * error)]
    assert all(each.error <= 1.001 * error for each in found)
    assert volume(found[0]) <= 1.001 * qubits * mean_cycles and found[-1].qubits <= qubits


@pytest.mark.parametrize(("p", "error"), list(product((1e-4, 1e-3, 2e-3), (1e-3, 1e-5, 2e-7))))
def test_the_search_finds_the_best_of_all_single_levels(p, error):
    distances = np.array([each for each in product(range(3, 32, 2), repeat=3) if each[0] <= 3 * each[2]])
    every = one_level(p, Distances(*distances.T))
    found = [figures(each, p) for each in best_formulas("T", p, error)]
    assert volume(found[0]) == pytest.approx(volume(every)[every.error <= error].min())
    assert found[-1].qubits == every.qubits[every.error <= error].min()


def test_an_error_that_no_distance_reaches_gets_the_nearest():
    assert figures(best_formulas("CCZ", 1e-3, 0)[0]).error == pytest.approx(28 * 3.5e-8**2, rel=0.011, abs=0)


def test_a_formula_can_be_named_in_options_and_files(tmp_path):
    machine = choose_machine(factory="15_TO_1-06X11.5.5-25.11.11, Gidney-Fowler-CCZ-19.33")
    assert [group.name for group in machine.factories] == ["15-to-1-6x11.5.5-25.11.11", "gidney-fowler-ccz-19.33"]
    write_machine(machine, tmp_path / "machine.toml")
    assert read_machine(tmp_path / "machine.toml") == machine


def test_a_formula_on_a_chip_needs_the_room_of_its_shape():
    from edpc.hardware.machine.chip import misfit

    chip = edpc.Layout(("FFFP.", "FFF.Q", "FFF.."), factories=(("15-to-1-13.5.5", (0, 0), (2, 2)),))
    assert misfit(Machine(), chip, 13) is None and "needs 3 × 4 cells" in misfit(Machine(), chip, 11)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("15-to-1-16.7.7", "odd distances"),
        ("15-to-1-17.7.5", "at most 3 × M"),
        ("15-to-1-1001.7.999", "from 3 to 999"),
        ("15-to-1-3x11.5.5-25.11.11", "an even N"),
        ("gidney-fowler-ccz-31.15", "A at most B"),
        ("15-to-1-17.7", "for the capitals in one of 15-to-1-X.Z.M"),
        ("15-to-1-X.Z.M", "put whole numbers"),
    ],
)
def test_a_name_that_gives_no_factory_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        Factories(preset=name)
