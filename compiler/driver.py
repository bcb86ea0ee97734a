"""From a circuit to a schedule: the stages in order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.circuits.loops import partly_unrolled
from edpc.circuits.tree import Block
from edpc.compiler.chips import with_chip, with_sources
from edpc.compiler.choices import with_choices
from edpc.compiler.layout.ports import port_triples
from edpc.compiler.loops import basic_blocks, joined, unroll_factors, with_blocks
from edpc.compiler.options import Options
from edpc.compiler.passes.ancillas import without_clean_ancillas
from edpc.compiler.passes.ands import may_have_ands
from edpc.compiler.passes.synthesis import Prepared, prepared, qubits_needed, with_ancillas_for
from edpc.compiler.paths.blocks import routed_by
from edpc.compiler.paths.problem import simplified_block
from edpc.compiler.placement import given_placement
from edpc.compiler.plugins import strategy_of
from edpc.compiler.strategy import Candidate, Program, Strategy
from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.presets import CCZ
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.jobs import RunAll, in_this_process

FEWEST_SITES_FOR_CCZ = 5  # a smaller standard layout has no three ports in a row


@dataclass(frozen=True)
class Compilation:
    """A schedule, and what the compiler knows about it. `circuit` is the gate list that was routed."""

    schedule: Schedule
    circuit: Circuit
    lower_bound: int | None
    synthesis_error: float


def candidates_for_supply(
    circuit: Circuit, options: Options, supply: Supply | None, run_all: RunAll = in_this_process
) -> Iterator[Compilation]:
    """The strategy's schedules for one supply. Which is quickest on a machine is for the simulator to say."""
    options = with_ancillas_for(supply, options)
    strategy, layout = strategy_of(options), fixed_layout(circuit, options)
    if options.ccz and not circuit.count(Kind.CCZ) and not _serves_ccz(layout, supply):
        options = replace(options, ccz=False)  # ANDs that are spelled in T gates stay so, and adders take T
    ready = _in_clifford_t(circuit, options)
    circuit = ready.circuit
    placement = given_placement(circuit, layout, options)
    program = Program(basic_blocks(circuit), layout, placement, options, supply, run_all)
    program = with_chip(program, strategy) if options.chip or (layout and layout.chip) else program
    for schedules, routed, bound in _searched(strategy, program):
        schedule = without_clean_ancillas(joined(circuit.tree, schedules, program, strategy), circuit)
        schedule = replace(schedule, synthesis=ready.sequences, derivation=ready.derivation)
        yield Compilation(schedule, circuit if routed is None else routed, bound, ready.error)


def _serves_ccz(layout: Layout | None, supply: Supply | None) -> bool:
    if supply and supply.factories:
        return any(each.makes == CCZ for each in supply.factories)
    return (supply is None or any(supply.ccz_rate)) and (layout is None or len(port_triples(layout, supply)) > 0)


def _searched(strategy: Strategy, program: Program) -> Iterable[Candidate]:
    if program.layout and program.layout.chip and not strategy.names_sources:
        return with_sources(lambda lanes: _searched(strategy, lanes), program, strategy)
    return strategy.search(program) or routed_by(strategy, program)


def compile_circuit(circuit: Circuit, options: Options) -> Compilation:
    """The shallowest schedule that the options find, with magic states taken to be always at hand."""
    return next(candidates_for_supply(circuit, options, None))


def simplified_circuit(circuit: Circuit, options: Options) -> Prepared:
    """The circuit as a router gets it, except that no SWAP becomes a renaming: each qubit ends on its own wire.

    It has no coin, since OpenQASM has none.
    """
    from edpc.compiler.passes.coins import with_coins_drawn

    ready = _in_clifford_t(circuit, replace(options, coins=False))
    ready = replace(ready, circuit=with_coins_drawn(ready.circuit, options.seed))
    blocks = (Block(simplified_block(block, options).gates) for block, _ in basic_blocks(ready.circuit))
    return replace(ready, circuit=ready.circuit.with_tree(with_blocks(ready.circuit.tree, blocks)))


def _in_clifford_t(circuit: Circuit, options: Options) -> Prepared:
    """Decompose, merge and synthesize rotations, and unroll. The schedule will state each of these choices."""
    ready = prepared(circuit, _within_strategy(options))
    factors = unroll_factors(ready.circuit) if strategy_of(options).unrolls else {}
    derivation = with_choices(ready.derivation, ready.circuit, factors)
    return replace(ready, circuit=partly_unrolled(ready.circuit, factors), derivation=derivation)


def _within_strategy(options: Options) -> Options:
    return options if strategy_of(options).routes_when else replace(options, coins=False)


def fixed_layout(circuit: Circuit, options: Options) -> Layout | None:
    """The layout that the schedule will have, or None if the strategy makes one. A given placement needs one fixed."""
    strategy, qubits = strategy_of(options), _sites_needed(circuit, options)
    layout = options.layout or strategy.layout_for(qubits)
    if layout is None and options.sites is not None:
        layout = Layout.standard(qubits)
    if layout and (objection := strategy.objection(layout)):
        raise InputError(f"the {strategy.name} strategy {objection}")
    return layout


def layout_for(circuit: Circuit, options: Options) -> Layout:
    """The layout for which a supply is stated."""
    return fixed_layout(circuit, options) or Layout.standard(_sites_needed(circuit, options))


def _sites_needed(circuit: Circuit, options: Options) -> int:
    qubits = qubits_needed(circuit, _within_strategy(options))
    has_adders = options.phasing and qubits > circuit.qubits
    needs_triple = options.ccz and (circuit.count(Kind.CCZ) > 0 or may_have_ands(circuit) or has_adders)
    return max(qubits, FEWEST_SITES_FOR_CCZ * bool(needs_triple))
