import numpy as np
import pytest

from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.paper.moves import route_moves, swap_corners
from edpc.hardware.grid.layout import Layout
from edpc.support.errors import InputError
from edpc.verification.verdict import verify
from tests.compiler.paper.samples import circuit_of


def proved_to_change_nothing(plan):
    """The schedule, once it is proved that each qubit ends on its last site with its state untouched."""
    nothing = circuit_of(len(plan.first_sites), [])
    schedule = lower(plan, nothing)
    assert verify(schedule, nothing).verified
    return schedule


def test_one_move_takes_depth_two():
    layout = Layout.standard(100)
    schedule = proved_to_change_nothing(route_moves(layout, layout.sites[:99], {0: layout.sites[99]}))
    assert (schedule.depth, schedule.outputs[0]) == (2, (20, 20))


def test_moves_that_cross_take_depth_four():
    layout = Layout.standard(49)
    grid = layout.sites.reshape(7, 7)
    sites, goals = np.append(grid[2:5, 0], grid[0, 2:5]), np.append(grid[2:5, 6], grid[6, 2:5])
    schedule = proved_to_change_nothing(route_moves(layout, sites, dict(enumerate(goals))))
    assert schedule.depth == 4
    assert list(schedule.outputs.values()) == list(map(layout.patch, goals))


@pytest.mark.parametrize("seed", range(5))
def test_any_moves_to_vacant_sites_arrive(seed):
    layout = Layout.standard(81)
    sites, vacant = np.split(np.random.default_rng(seed).permutation(layout.sites), [50])
    schedule = proved_to_change_nothing(route_moves(layout, sites, dict(enumerate(vacant))))
    assert list(schedule.outputs.values()) == list(map(layout.patch, [*vacant, *sites[len(vacant) :]]))


@pytest.mark.parametrize("moves", [{0: 1}, {0: 2, 1: 2}])
def test_a_move_to_a_site_that_is_taken_is_refused(moves):
    layout = Layout.standard(4)
    with pytest.raises(InputError, match="vacant data site"):
        route_moves(layout, layout.sites[:2], {qubit: layout.sites[site] for qubit, site in moves.items()})


@pytest.mark.parametrize("qubits", [2, 4, 12, 100, 900])
def test_opposite_corners_swap_in_depth_three(qubits):
    schedule = proved_to_change_nothing(swap_corners(Layout.standard(qubits)))
    assert schedule.depth == 3
    assert schedule.outputs == {**schedule.inputs, 0: schedule.inputs[qubits - 1], qubits - 1: schedule.inputs[0]}
