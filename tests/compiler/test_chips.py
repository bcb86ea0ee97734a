"""Compiling onto chips, drawn and of the compiler's making, against a state vector and the format's rules."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edpc
from edpc.compiler.driver import candidates_for_supply
from edpc.compiler.layout.chips import chips_for_merges
from edpc.compiler.options import Options
from edpc.hardware.machine.chip import misfit
from edpc.hardware.machine.supply import chip_supply, port_supply
from edpc.hardware.schedule.operations import Op
from tests.compiler.samples import random_circuit
from tests.oracles import assert_implements, circuit_of, small_circuits

T_FACTORIES = edpc.Factories(preset="15-to-1-d17", count=3, buffer=1)
CCZ_FACTORY = edpc.Factories(preset="cultivation-ccz-d3", buffer=1)
CULTIVATION = edpc.Factories(preset="cultivation-d3", buffer=1)
MACHINE = edpc.Machine(factories=[T_FACTORIES, CCZ_FACTORY], distance=17)
LANES = (".......", ".Q.Q.Q.", ".......", ".Q.Q.Q.", ".......")
ONE_EXIT = edpc.Layout(("FFFxxxx", "xPxxxxx", *LANES), [("cultivation-d3", (0, 0), (0, 2))])
IDLE_PATCHES = edpc.Layout(("xxx.xxx", "xxxP.xx", *LANES), cultivation="cultivation-d3")


def on_own_chip(circuit, groups, **options):
    options = Options(**{"chip": True, "effort": 0, **options})
    return next(candidates_for_supply(circuit, options, chip_supply(MACHINE, groups, None))).schedule


def assert_right(schedule, circuit):
    verdict = edpc.verify(edpc.parse_schedule(edpc.format_schedule(schedule)), circuit)
    assert schedule.layout.chip and verdict.verified, verdict.reason
    assert_implements(schedule, circuit, shots=1)
    assert misfit(MACHINE, schedule.layout, MACHINE.distance) is None


@settings(max_examples=20)
@given(small_circuits(feedback=True, ccz=True), st.sampled_from(["pauli", "spacetime"]), st.booleans())
def test_any_small_circuit_runs_on_a_chip_of_the_compilers_making(circuit, strategy, ccz):
    assert_right(on_own_chip(circuit, [T_FACTORIES, *[CCZ_FACTORY] * ccz], strategy=strategy, ccz=ccz), circuit)


@settings(max_examples=20)
@given(
    small_circuits(feedback=True), st.sampled_from(["pauli", "spacetime"]), st.sampled_from([ONE_EXIT, IDLE_PATCHES])
)
def test_and_on_one_that_is_drawn(circuit, strategy, chip):
    options = Options(strategy=strategy, layout=chip, effort=0)
    schedule = next(candidates_for_supply(circuit, options, port_supply(MACHINE, chip))).schedule
    assert schedule.layout == chip
    assert_right(schedule, circuit)


def test_states_are_cultivated_on_the_patches_that_have_been_idle_longest():
    circuit = circuit_of(1, *[("T", 0), ("H", 0)] * 20)
    schedule = on_own_chip(circuit, [CULTIVATION], strategy="pauli", spare_patches=24)
    assert_right(schedule, circuit)
    sources = [each.sources[0] for each in schedule if each.sources]
    assert not schedule.layout.factories and len(sources) == 20
    assert all(len(set(sources[first : first + 3])) == 3 for first in range(18))


def test_clifford_rotations_need_no_factory():
    circuit = circuit_of(2, ("S", 0), ("CNOT", 0, 1), ("SX", 0))
    for strategy in ("pauli", "spacetime"):
        schedule = edpc.compile(circuit, strategy=strategy, chip=True, settle=strategy == "pauli")
        assert_right(schedule, circuit)
        assert not schedule.layout.factories and schedule.count(Op.S) + schedule.count(Op.SX) > 0


@pytest.mark.parametrize("count", [1, 7])
def test_every_floor_plan_joins_each_site_and_port_to_one_set_of_lanes(count):
    factories = chip_supply(MACHINE, [edpc.Factories(count=count), CCZ_FACTORY], None).factories
    meshes, squeezed = (list(chips_for_merges(np.full(30, 3, np.uint8), factories, each)) for each in (False, True))
    assert all(chip.kinds.size < meshes[0].kinds.size for chip in squeezed)
    for chip in meshes + squeezed:
        grid = chip.graph()
        lanes = grid.subgraph(patch for patch, kind in grid.nodes(data="kind") if kind == ".")
        main = max(nx.connected_components(lanes), key=len)

        def has(patch, down, across, main=main):
            return {(patch[0] + down, patch[1] + across), (patch[0] - down, patch[1] - across)} & main

        assert sum(bool(has(site, 1, 0) and has(site, 0, 1)) for site in map(chip.patch, chip.sites)) >= 30
        assert len(chip.ports) == count + 3 and all(has(port, 1, 0) for port in map(chip.patch, chip.ports))


@pytest.mark.parametrize("strategy", ["pauli", "spacetime"])
@pytest.mark.parametrize(
    ("rows", "preset", "words"),
    [
        (("FFFxxxx", "x.xxxxP"), "cultivation-d3", r"`FACTORY cultivation-d3 0,0 0,2` has no exit"),
        (("FFFPxxx", "xxxxxxx"), "cultivation-d3", "no patches join the port 0,3 to a site"),
        (("FFFxxxx", "xPxxxxx"), "no-such-factory", "does not know"),
        (("FFFxxxx", "PPPxxxx"), "8-to-ccz", "no factory makes T states"),
    ],
)
def test_a_chip_that_cannot_work_is_refused(rows, preset, words, strategy):
    chip = edpc.Layout((*rows, *LANES), [(preset, (0, 0), (0, 2))])
    with pytest.raises(edpc.InputError, match=words):
        edpc.compile(circuit_of(1, ("T", 0)), layout=chip, strategy=strategy)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"factories": 1, "strategy": "edpc"}, "cannot run on a chip"),
        ({"factories": 1, "layout": edpc.Layout.standard(2)}, "allows no chip"),
        ({}, "has no factory"),
    ],
)
def test_what_allows_no_chip_says_so(options, words):
    with pytest.raises(edpc.InputError, match=words):
        edpc.compile(random_circuit(2, 30, 0), chip=True, **options)
