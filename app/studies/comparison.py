"""One circuit under every strategy, beside the paper's two methods that give no schedule."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.compiler.options import Options
from edpc.compiler.paper.entanglement import entanglement_bound, is_parallel_cnot_layer
from edpc.compiler.paper.pauli_based import PauliEstimate, estimate_pauli_based
from edpc.compiler.pipeline import compile_circuit
from edpc.support.errors import InputError
from edpc.support.progress import log
from edpc.support.tables import Summary, Table
from edpc.verification.verdict import verify

_TOFFOLI = gates_from_rows([(Kind.H, 2, NONE, NONE, NONE), (Kind.CCZ, 0, 1, 2, NONE), (Kind.H, 2, NONE, NONE, NONE)])
_VERDICTS = {True: "yes", False: "NO", None: "not proved"}


@dataclass(frozen=True)
class Entry:
    """What one strategy made of the circuit. `reason` is the verifier's."""

    patches: int
    depth: int
    spacetime: int
    t_count: int
    seconds: float
    verified: bool | None
    reason: str


@dataclass(frozen=True, repr=False)
class Comparison(Summary):
    """`refusals` says why the strategies that have no entry could not take the circuit."""

    circuit: Circuit
    entries: dict[str, Entry]
    refusals: dict[str, str]
    pauli_based: PauliEstimate
    entanglement_bound: int | None

    def table(self) -> Table:
        rows: list[Sequence[object]] = [
            (name, each.patches, each.depth, each.spacetime, f"{each.seconds:7.3f} s", _VERDICTS[each.verified])
            for name, each in self.entries.items()
        ]
        pauli = self.pauli_based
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
            "entanglement_bound": self.entanglement_bound,
        }

    def _notes(self) -> list[str]:
        notes = [f"{name}: {each.reason}" for name, each in self.entries.items() if not each.verified]
        notes += [f"Left out: {refusal}." for refusal in self.refusals.values()]
        if "swap" in self.entries:
            notes.append("swap has its own layout, and is allowed Hadamards without ancillas.")
        pauli = self.pauli_based
        notes.append(f"Pauli-based is no schedule: 2 steps for each T rotation ({pauli.t_count:,}), none for the rest.")
        if pauli.mean_weight:
            notes.append(f"With the Cliffords gone, a rotation acts on {pauli.mean_weight:.1f} qubits on average.")
        if self.entanglement_bound is not None:
            notes.append("The bound holds for every method on the standard layout with --placement rows.")
        return notes


def compare_strategies(circuit: Circuit, strategies: Sequence[str], options: Options) -> Comparison:
    """Compile and verify with each strategy in place of that of `options`. Only `spacetime` is given `ccz`."""
    each_options = [replace(options, strategy=name, ccz=options.ccz and name == "spacetime") for name in strategies]
    entries, refusals, errors, routed = {}, {}, [], []
    for each in each_options:
        try:
            entries[each.strategy], simplified = _entry(circuit, each)
            routed.append(simplified)
        except InputError as error:
            refusals[each.strategy] = error.message
            errors.append(error)
    if not entries:
        raise errors[0]
    log.info("commuting the Clifford gates to the end")
    pauli_based = estimate_pauli_based(min(routed, key=lambda gates: gates.t_count).without_ccz())
    bound = entanglement_bound(circuit) if is_parallel_cnot_layer(circuit) else None
    return Comparison(circuit, entries, refusals, pauli_based, bound)


def _entry(circuit: Circuit, options: Options) -> tuple[Entry, Circuit]:
    """One strategy's entry, and the gates that it routed."""
    log.info("compiling with %s", options.strategy)
    compile_circuit(Circuit(3, 0, _TOFFOLI), replace(options, layout=None))  # so that loading kernels is not timed
    started = time.perf_counter()
    compilation = compile_circuit(circuit, options)
    seconds, schedule = time.perf_counter() - started, compilation.schedule
    log.info("verifying the schedule of %s", options.strategy)
    verdict = verify(schedule, circuit, epsilon=options.epsilon)
    measures = (schedule.patches, schedule.depth, schedule.spacetime, schedule.t_count)
    return Entry(*measures, seconds, verdict.verified, verdict.reason), compilation.circuit
