"""Which factories feed which ports."""

from collections import Counter

import pytest

from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.supply import NO_POOL, pools, port_supply, ports_clockwise
from edpc.support.errors import InputError

LAYOUT = Layout.standard(4)
RING = [(0, 2), (0, 4), (2, 6), (4, 6), (6, 4), (6, 2), (4, 0), (2, 0)]


def test_ports_are_taken_clockwise_from_the_top_left():
    assert [LAYOUT.patch(cell) for cell in ports_clockwise(LAYOUT)] == RING


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 9, 21])
def test_factories_are_spread_evenly_over_runs_of_neighbouring_ports(count):
    found = pools(Machine(factories=[Factories(count=count)]), LAYOUT, "T")
    assert [LAYOUT.patch(cell) for pool in found for cell in pool.cells] == RING
    assert len(found) == min(count, 8) and sum(len(pool.factories) for pool in found) == count
    for sizes in ([len(pool.cells) for pool in found], [len(pool.factories) for pool in found]):
        assert max(sizes) - min(sizes) <= 1


@pytest.mark.parametrize("count", [1, 3, 8, 11])
def test_dedicated_factories_each_serve_one_port(count):
    found = pools(Machine(factories=[Factories(count=count)], supply="dedicated"), LAYOUT, "T")
    assert len({pool.cells for pool in found}) == min(count, 8) and {len(pool.cells) for pool in found} == {1}
    assert sum(len(pool.factories) for pool in found) == count


def test_a_dedicated_ccz_factory_stands_at_a_port_between_two_others():
    layout = Layout.standard(9)
    found = pools(Machine(factories=[Factories(preset="8-to-ccz", count=9)], supply="dedicated"), layout, "CCZ")
    assert [layout.patch(cell) for pool in found for cell in pool.cells] == [(0, 4), (4, 8), (8, 4), (4, 0)]


def test_kinds_alternate_round_the_boundary():
    one, other = Factories(count=2), Factories(preset="20-to-4", count=2)
    assert [pool.factories for pool in pools(Machine(factories=[one, other]), LAYOUT, "T")] == [(one,), (other,)] * 2


def test_the_supply_that_a_compiler_sees():
    groups = [Factories(count=3, steps=10, discard=0.5), Factories(steps=4, discard=0, ports=[(0, 2)])]
    supply = port_supply(Machine(factories=groups, supply="pooled", reaction_steps=2), LAYOUT)
    assert Counter(supply.source_of_cell) == {0: 7, 1: 1, NO_POOL: 41} and supply.source_of_cell[2] == 1
    assert (supply.rate, supply.ccz_rate, supply.t_steps) == (pytest.approx((0.15, 0.25)), (), 3.5)
    assert port_supply(Machine(), LAYOUT) is None


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ([[(0, 1)]], "0,1, which is no port of the layout; the nearest is 0,2"),
        ([[(0, 2)], [(0, 2), (0, 4)]], "share the port 0,2"),
        ([RING, None], "feeds none"),
    ],
)
def test_ports_that_cannot_be_fed_as_asked_are_refused(ports, message):
    with pytest.raises(InputError, match=message):
        port_supply(Machine(factories=[Factories(ports=listed) for listed in ports]), LAYOUT)
