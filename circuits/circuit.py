"""The circuit that the compiler takes and the verifier compares with."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import (
    CCZ_AS_CLIFFORD_T,
    IS_T,
    IS_UNITARY,
    NONE,
    Gates,
    Kind,
    with_ccz_written_out,
)
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.tree import Condition, Loop, Node, Seq, Subroutine, blocks_of, gates_of, tree_of


class Construction(Enum):
    """How a reader builds gates under many controls, roots and multipliers. A schedule names it by its value."""

    SCRATCH = "CLEAN_ANCILLAS"  # temporary ANDs
    BORROWED = "DIRTY_ANCILLAS"  # Toffolis on idle qubits, or small angles where none is idle
    PLAIN = "QISKIT"  # Qiskit's own definitions


class Assignment(NamedTuple):
    """Sets `bit` to the parity of the bits `sources`, or if `inverted` to the opposite.

    With a `probability` it is a *coin*, which has neither: the bit is drawn anew each time, as 1 that often.
    """

    bit: int
    sources: tuple[int, ...] = ()
    inverted: bool = False
    probability: float | None = None

    def __repr__(self) -> str:
        """Stored results are keyed by this text, so only a coin names its probability."""
        coin = "" if self.probability is None else f", probability={self.probability!r}"
        return f"Assignment(bit={self.bit!r}, sources={self.sources!r}, inverted={self.inverted!r}{coin})"


class Gate(NamedTuple):
    """One gate, for people to read."""

    kind: Kind
    qubits: tuple[int, ...] = ()
    bit: int | None = None
    angle: float | None = None
    condition: Condition | None = None
    assignment: Assignment | None = None
    loop: Loop | Subroutine | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Circuit:
    """Gates on numbered qubits and bits. It stands for its action on any input state, up to a global phase.

    A measurement leaves its qubit in the measured state. Conditional blocks do not nest and hold no loop; loops nest,
    and hold whole blocks. Calls and definitions are marked as loops are. A Pauli that depends on a bit stands outside
    every block. The bit of such a Pauli, and each source of an assignment, has been set since the latest loop marker,
    and last set outside every block (a source also in the assignment's own branch), so that a schedule can name its
    records.

    The last `scratch` qubits and the last `own_bits` bits are not the source's. A scratch qubit begins with a reset,
    is thrown away at the end, and is no input or output of a schedule. Nothing is promised of an own bit.

    A block with no ELSE whose condition's index is in `unbooked` is better given no time of its own: see `WHEN`.
    `odds` has, for some own bits, the probability that a measurement into them reads 1.

    Example:
        >>> circuit = edpc.read_circuit("examples/toffoli.qasm")
        >>> circuit.qubits, circuit.gate_count, circuit.t_count
        (3, 15, 7)
    """

    qubits: int
    bits: int
    gates: Gates
    angles: tuple[float, ...] = ()  # radians, distinct, none a multiple of π/4
    conditions: tuple[Condition, ...] = ()
    qubit_names: tuple[str, ...] = ()  # empty where the source has none
    notices: tuple[str, ...] = ()  # what the reader left out or assumed
    limits: CircuitLimits = field(default_factory=CircuitLimits)  # those it was read under, which bind synthesis too
    assignments: tuple[Assignment, ...] = ()
    loops: tuple[Loop | Subroutine, ...] = ()
    scratch: int = 0
    own_bits: int = 0
    bit_names: tuple[str, ...] = ()  # empty where the source has none
    construction: Construction = Construction.SCRATCH
    reread: Callable[[Construction], Circuit] | None = None  # its source again, if the construction made a difference
    unbooked: frozenset[int] = frozenset()
    odds: Mapping[int, float] = field(default_factory=dict)
    expected_iterations: tuple[float, ...] = ()  # of each loop on bits, among which synthesis shares its error

    @cached_property
    def tree(self) -> Seq:
        """The gates as basic blocks, loops and calls. With neither of those there is one block."""
        return tree_of(self.gates, self.loops)

    def with_tree(self, tree: Node) -> Circuit:
        """A circuit on the same qubits, bits, angles and conditions."""
        gates, loops = gates_of(tree)
        return replace(self, gates=gates, loops=loops)

    def spans(self) -> Iterator[tuple[slice, int]]:
        return ((slice(block.span.start, block.span.stop), times) for block, times in blocks_of(self.tree))

    def _counted(self, is_wanted: NDArray[np.bool_]) -> int:
        return sum(times * int(np.count_nonzero(is_wanted[block.gates.kind])) for block, times in blocks_of(self.tree))

    def count(self, kind: Kind) -> int:
        """How many gates of one kind it does, over all iterations and calls."""
        return self._counted(np.arange(len(Kind)) == kind)

    @property
    def gate_count(self) -> int:
        """The number of gates, a CCZ counting as its thirteen. Measurements and resets are not counted."""
        return self._counted(IS_UNITARY) + (len(CCZ_AS_CLIFFORD_T) - 1) * self.count(Kind.CCZ)

    @property
    def t_count(self) -> int:
        """The number of T gates about either axis, a CCZ counting as its seven."""
        return self._counted(IS_T) + 7 * self.count(Kind.CCZ)

    @property
    def source_qubits(self) -> int:
        return self.qubits - self.scratch

    @property
    def source_bits(self) -> int:
        return self.bits - self.own_bits

    def probability_of(self, condition: int) -> float:
        """How often the condition of this index would hold if its bits were independent, and fair unless stated."""
        return math.prod(
            one if value else 1 - one for bit, value in self.conditions[condition] for one in [self._ones.get(bit, 0.5)]
        )

    @cached_property
    def _ones(self) -> dict[int, float]:
        return {
            **{each.bit: each.probability for each in self.assignments if each.probability is not None},
            **self.odds,
        }

    def qubit_name(self, qubit: int) -> str:
        return self.qubit_names[qubit] if self.qubit_names else f"q[{qubit}]"

    def without_ccz(self) -> Circuit:
        """The same circuit with each CCZ written as seven T and six CNOT."""
        return replace(self, gates=with_ccz_written_out(self.gates)[0]) if self.count(Kind.CCZ) else self

    def __len__(self) -> int:
        return len(self.gates.kind)

    def __getitem__(self, index: int) -> Gate:
        code, *operands, arg = (int(column[index]) for column in self.gates)
        kind, qubits = Kind(code), tuple(qubit for qubit in operands if qubit != NONE)
        if kind == Kind.RZ:
            return Gate(kind, qubits, angle=self.angles[arg])
        if kind == Kind.IF:
            return Gate(kind, condition=self.conditions[arg])
        if kind == Kind.ASSIGN:
            return Gate(kind, assignment=self.assignments[arg])
        if kind == Kind.LOOP:
            return Gate(kind, loop=self.loops[arg])
        return Gate(kind, qubits, bit=None if arg == NONE else arg)

    def __iter__(self) -> Iterator[Gate]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Circuit: {self.gate_count:,} gates on {self.qubits:,} qubits>"
