"""Temporary ANDs (Gidney, arXiv:1709.06648): four T or one CCZ state to compute, and a measurement to uncompute."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.circuits.rows import row
from edpc.circuits.scratch import with_tested_bits
from edpc.circuits.synthesis.angles import EIGHTH, rz
from edpc.circuits.synthesis.splicing import spliced
from edpc.circuits.tree import blocks_of
from edpc.compiler.passes.and_search import And, find_ands
from edpc.compiler.passes.axial import Axial, Opcode, to_axial, with_ccz_as_gadgets
from edpc.compiler.passes.fold import folded_forward
from edpc.compiler.passes.simplify import reduce
from edpc.hardware.schedule.preamble import AndLine

T_FOR_A_CCZ = 2  # what a CCZ state is worth: one can be turned into two T states


class WithAnds(NamedTuple):
    circuit: Circuit
    lines: tuple[AndLine, ...] = ()


def with_ands(circuit: Circuit, in_clifford_t: Callable[[Circuit], Circuit], *, ccz: bool) -> WithAnds:
    """`in_clifford_t` of the circuit with its ANDs rewritten: all, those that are undone, or none, as takes fewest T.

    A Toffoli that stays whole may merge three of its T gates with those of others, so an AND is not always cheaper.
    """
    plain, found = WithAnds(in_clifford_t(circuit)), find_ands(circuit)
    latest, undone = dict[int, And](), set[And]()
    for each in found:
        if each.is_inverse:
            undone |= {each, latest.pop(each.qubits[0], each)}
        else:
            latest[each.qubits[0]] = each
    cheaper = {each for each in found if (not _is_toffoli(circuit, each) if ccz else each.t_count > 4)}
    best, least = plain, None
    for wanted in filter(None, dict.fromkeys(map(frozenset, (undone | cheaper, undone)))):
        lines, rewritten = _rewritten(circuit, _provable(circuit, found, wanted), ccz)
        least, rival = least or _t_counts(plain.circuit, ccz), WithAnds(in_clifford_t(rewritten), lines)
        if (counts := _t_counts(rival.circuit, ccz)) != least and all(map(int.__le__, counts, least)):
            best, least = rival, counts
    return best


def may_have_ands(circuit: Circuit) -> bool:
    """A quick test that most circuits fail."""
    has_reset = np.isin(circuit.gates.kind, (Kind.RESET_Z, Kind.RESET_X)).any()
    return bool(has_reset and circuit.qubits >= 3 and (circuit.angles or circuit.t_count >= 4))


def with_ands_as_toffolis(circuit: Circuit) -> Circuit:
    """What the option `ccz` makes of a circuit, for whoever must know which states it will take."""
    return with_ands(circuit, lambda same: same, ccz=True).circuit if may_have_ands(circuit) else circuit


def _is_toffoli(circuit: Circuit, found: And) -> bool:
    return Kind.CCZ in circuit.gates.kind[list(found.places)]


def _provable(circuit: Circuit, found: list[And], wanted: frozenset[And]) -> list[And]:
    """Those of `wanted` that do not rest on one that is left out, of which the verifier will know nothing."""
    if len(wanted) == len(found) and not circuit.loops:
        return found
    while len(found := find_ands(circuit, wanted)) < len(wanted):
        wanted = frozenset(found)
    return found


def _t_counts(circuit: Circuit, ccz: bool) -> tuple[int, int]:
    """What the routers would be left with, and what Pauli-based compilation would. An RZ counts for nothing."""
    if circuit.angles:
        circuit = replace(circuit, gates=circuit.gates.select(circuit.gates.kind != Kind.RZ), angles=())
    routed = commuted = 0
    for block, times in blocks_of(circuit.tree):
        gates = to_axial(replace(circuit, gates=block.gates))
        routed += times * _t_count(reduce(gates, keep_ccz=ccz).gates)
        commuted += times * _t_count(folded_forward(gates if ccz else with_ccz_as_gadgets(gates)))
    return routed, commuted


def _t_count(gates: Axial) -> int:
    phases = gates.arg[np.isin(gates.opcode, (Opcode.PHASE, Opcode.GADGET))]
    odd = sum(int(np.count_nonzero(phases >> shift & 1)) for shift in range(0, 21, 3))
    return odd + T_FOR_A_CCZ * int(np.count_nonzero(gates.opcode == Opcode.CCZ))


def _rewritten(circuit: Circuit, ands: Sequence[And], ccz: bool) -> tuple[tuple[AndLine, ...], Circuit]:
    """Each target that is measured gets a bit of the circuit's own, and a condition on that."""
    rows, lines, measured = dict[int, bytes](), list[AndLine](), dict[int, int]()
    for places, (target, a, b), is_inverse, constant, quarters, _ in ands:
        rows |= dict.fromkeys(places, b"")
        if circuit.gates.kind[places[0]] == Kind.RESET_X:
            rows[places[0]] = row(Kind.RESET_X, target) + row(Kind.H, target)
        if is_inverse:
            number = measured.setdefault(target, len(measured))
            gates = _measured(a, b, target, circuit.bits + number, len(circuit.conditions) + number)
            gates = rz(2 * quarters * EIGHTH, target) + gates
        else:
            gates = (_by_ccz if ccz else _by_t)(a, b, target) + rz(2 * (quarters + (not ccz)) * EIGHTH, target)
        flip = row(Kind.X, target) * constant
        rows[places[-1]] = flip + gates + flip
        lines.append(AndLine("AND_DAG" if is_inverse else "AND_CCZ" if ccz else "AND", places[0], places[-1]))
    rewritten = with_tested_bits(spliced(circuit, rows) if rows else circuit, len(measured))
    return tuple(sorted(lines, key=lambda line: line.first)), rewritten


def _by_t(a: int, b: int, target: int) -> bytes:
    """An AND but for a last S. Its T gates stand on three qubits, so that few wait for the fix-up of another."""
    return b"".join([
        row(Kind.H, target), row(Kind.T, target), row(Kind.CNOT, target, b), row(Kind.T_DAG, b), row(Kind.CNOT, a, b),
        row(Kind.T, b), row(Kind.CNOT, target, a), row(Kind.T_DAG, a), row(Kind.CNOT, a, b), row(Kind.CNOT, target, a),
        row(Kind.H, target),
    ])  # fmt: skip


def _by_ccz(a: int, b: int, target: int) -> bytes:
    return row(Kind.H, target) + row(Kind.CCZ, a, b, target) + row(Kind.H, target)


def _measured(a: int, b: int, target: int, bit: int, condition: int) -> bytes:
    """The outcome 1 leaves the sign (−1)^(a ∧ b). The Hadamards of the CZ stand outside, where they can cancel."""
    return b"".join([
        row(Kind.H, target), row(Kind.MEASURE_Z, target, arg=bit), row(Kind.X, target, arg=bit),
        row(Kind.H, b), row(Kind.IF, arg=condition), row(Kind.CNOT, a, b), row(Kind.END), row(Kind.H, b),
    ])  # fmt: skip
