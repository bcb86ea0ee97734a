"""One circuit under every strategy, beside the estimator's formula and the paper's methods that give no schedule."""

import contextlib
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from edpc.api.iterations import fitted
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.api.reading import CircuitSource, read_circuit
from edpc.api.settings import COMPILER_KEYS, check_keys, compiler_options
from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.compiler.driver import candidates_for_supply, compile_circuit
from edpc.compiler.options import Options
from edpc.compiler.paths.paper.entanglement import entanglement_bound, is_parallel_cnot_layer
from edpc.compiler.paths.paper.pauli_based import PauliEstimate, estimate_pauli_based
from edpc.compiler.plugins import chosen, installed_strategies, strategy_of
from edpc.compiler.strategy import STRATEGIES
from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.supply import chip_supply
from edpc.studies.formula import LABEL, LogicalCounts, logical_counts
from edpc.support.errors import InputError
from edpc.support.progress import log
from edpc.support.tables import Summary, Table, counted
from edpc.verification.verdict import verify

_TOFFOLI = gates_from_rows([(Kind.H, 2, NONE, NONE, NONE), (Kind.CCZ, 0, 1, 2, NONE), (Kind.H, 2, NONE, NONE, NONE)])
FORMULA_SYNTHESIS_ERROR = 0.01 / 3  # the estimator gives synthesis a third of its budget
CHIP_FACTORIES = ("15-to-1", "8-to-ccz")  # one of each, the latter with --ccz: a comparison has no machine
_ASSUMED = {"IN_PLACE_HADAMARD": "Hadamards without ancillas"}
_VERDICTS = {True: "yes", False: "NO", None: "not proved"}


@dataclass(frozen=True)
class StrategyEntry:
    """What one strategy made of the circuit. `reason` is the verifier's, and `assumes` names `ASSUME` lines."""

    patches: int
    depth: int
    spacetime: int
    t_count: int
    seconds: float
    verified: bool | None
    reason: str
    owed: int
    assumes: tuple[str, ...]
    own_layout: bool
    chip_factories: tuple[str, ...] | None = None


@dataclass(frozen=True, repr=False)
class StrategyComparison(Summary):
    """`refusals` says why the strategies that have no entry could not take the circuit."""

    circuit: Circuit
    entries: dict[str, StrategyEntry]
    refusals: dict[str, str]
    pauli_based: PauliEstimate
    entanglement_bound: int | None
    counts: LogicalCounts

    def table(self) -> Table:
        rows: list[Sequence[object]] = [
            (name, each.patches, each.depth, each.spacetime, f"{each.seconds:7.3f} s", _VERDICTS[each.verified])
            for name, each in self.entries.items()
        ]
        pauli, formula = self.pauli_based, self._formula()
        rows.append((LABEL, formula["patches"], formula["depth"], formula["spacetime"], None, "no schedule"))
        rows.append(("Pauli-based", pauli.patches, pauli.depth, pauli.spacetime, None, "an estimate"))
        if self.entanglement_bound is not None:
            rows.append(("network coding", None, self.entanglement_bound, None, None, "a lower bound"))
        return Table(rows, ("method", "patches", "depth", "space-time", "compile time", "verified"), self._notes())

    def as_dict(self) -> dict[str, Any]:
        return {
            "qubits": self.circuit.qubits,
            "gates": self.circuit.gate_count,
            "strategies": {name: asdict(each) for name, each in self.entries.items()},
            "refused": self.refusals,
            "pauli_based": {"estimate": True, **self.pauli_based._asdict(), "spacetime": self.pauli_based.spacetime},
            "estimator_formula": {"estimate": True, **self._formula()},
            "entanglement_bound": self.entanglement_bound,
        }

    def _formula(self) -> dict[str, int]:
        length = self.counts.t_for_a_rotation(FORMULA_SYNTHESIS_ERROR)
        tiles, steps = self.counts.tiles, self.counts.steps(length)
        return {"patches": tiles, "depth": steps, "spacetime": tiles * steps, "t_count": self.counts.t_states(length)}

    def _notes(self) -> list[str]:
        notes = [f"{name}: {each.reason}" for name, each in self.entries.items() if not each.verified]
        notes += [f"Left out: {refusal}." for refusal in self.refusals.values()]
        for name, each in self.entries.items():
            caveats = ["has its own layout"] * each.own_layout
            caveats += [f"assumes {_ASSUMED.get(what, what.lower().replace('_', ' '))}" for what in each.assumes]
            caveats += [f"owes {counted(each.owed, 'Clifford gate')} to software"] * bool(each.owed)
            notes += [f"{name} {', '.join(caveats)}."] * bool(caveats)
        for name, each in self.entries.items():
            if each.chip_factories is not None:
                held = ", ".join(f"{count} × {preset}" for preset, count in Counter(each.chip_factories).items())
                notes.append(f"{name} is on a chip with {held or 'no factory'}; only its patches are counted here.")
        notes.append("The estimator's formula is Microsoft's: a step for a T or a measurement, three for a Toffoli.")
        pauli = self.pauli_based
        notes.append(f"Pauli-based is the paper's estimate: 2 steps for each T ({pauli.t_count:,}), none for the rest.")
        if pauli.mean_weight:
            notes.append(f"With the Cliffords gone, a rotation acts on {pauli.mean_weight:.1f} qubits on average.")
        if self.entanglement_bound is not None:
            notes.append("The bound is for the paper's operations on the standard layout with --placement rows.")
        return notes


def compare(
    circuit: CircuitSource,
    strategy: Any = None,
    *,
    seed: int = 0,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> StrategyComparison:
    """Compile and verify a circuit with several strategies, and set their costs side by side.

    Args:
        circuit: Anything that `read_circuit` takes.
        strategy: A name or a `Strategy`, or a list of them. By default, all that are built in or installed.
        seed: The same seed gives the same result.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.
        **options: The compiler's options, for every strategy.

    Returns:
        A table, with `entries` by name and the `refusals` of those that could not take the circuit.

    Example:
        >>> entries = edpc.compare("examples/toffoli.qasm", ["spacetime", "edpc"]).entries
        >>> entries["spacetime"].depth < entries["edpc"].depth
        True
    """
    check_keys(options, COMPILER_KEYS)
    strategies = [*STRATEGIES, *installed_strategies()] if strategy is None else strategy
    listed = list(map(chosen, strategies if isinstance(strategies, list | tuple) else [strategies]))
    shared = compiler_options(options, seed, limits)
    return compare_strategies(read_circuit(circuit, limits=limits.with_inputs(inputs)), listed, shared)


def compare_strategies(circuit: Circuit, strategies: Sequence[object], options: Options) -> StrategyComparison:
    """Compile and verify with each strategy in place of that of `options`. One that has no `ccz` goes without."""
    plain = [replace(options, strategy=each, ccz=False) for each in dict.fromkeys(map(chosen, strategies))]
    each_options = [replace(each, ccz=options.ccz and strategy_of(each).routes_ccz) for each in plain]
    if len({str(each.strategy) for each in plain}) < len(plain) or not plain:
        raise InputError("give one or more strategies to compare, each with a `name` of its own")
    entries, refusals, errors, routed = {}, {}, [], []
    for each in each_options:
        try:
            entries[str(each.strategy)], simplified = _entry(circuit, each)
            routed.append(simplified)
        except InputError as error:
            refusals[str(each.strategy)] = error.message
            errors.append(error)
    if not entries:
        raise errors[0]
    log.info("commuting the Clifford gates to the end")
    pauli_based = estimate_pauli_based(min(routed, key=lambda gates: gates.t_count).without_ccz())
    bound = entanglement_bound(circuit) if is_parallel_cnot_layer(circuit) else None
    return StrategyComparison(circuit, entries, refusals, pauli_based, bound, logical_counts(circuit))


def _entry(circuit: Circuit, options: Options) -> tuple[StrategyEntry, Circuit]:
    """One strategy's entry, and the gates that it routed."""
    log.info("compiling with %s", options.strategy)
    groups = [Factories(preset=preset) for preset in CHIP_FACTORIES[: 1 + options.ccz]]
    supply = chip_supply(Machine(), groups, None) if options.chip and not options.layout else None
    with contextlib.suppress(InputError):  # this is only so that loading kernels is not timed
        compile_circuit(Circuit(3, 0, _TOFFOLI), replace(options, layout=None, sites=None, chip=False))
    started = time.perf_counter()
    compilation = next(candidates_for_supply(fitted(circuit, options), options, supply))
    seconds, schedule = time.perf_counter() - started, compilation.schedule
    log.info("verifying the schedule of %s", options.strategy)
    verdict = verify(schedule, circuit, epsilon=options.epsilon)
    measures = (schedule.patches, schedule.depth, schedule.spacetime, schedule.t_count)
    own_layout = schedule.layout != (options.layout or Layout.standard(len(schedule.layout.sites)))
    on_chip = tuple(each.preset for each in schedule.layout.factories) if schedule.layout.chip else None
    caveats = (schedule.owed, schedule.assumptions, own_layout, on_chip)
    return StrategyEntry(*measures, seconds, verdict.verified, verdict.reason, *caveats), compilation.circuit
