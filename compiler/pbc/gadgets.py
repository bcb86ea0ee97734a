"""The statements of a packed program: a few for each product, then the deferred Clifford frame."""

from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.paulis import Pauli, bits_of, is_negative, z_and_x
from edpc.compiler.pbc.packing import ANCILLA, ANCILLA_PAULI, REGION_END, REGION_START, STATE_FROM, TIME, Packed
from edpc.compiler.pbc.products import ALWAYS, Opcode, Parity, Product
from edpc.compiler.pbc.queues import PARTS, Work
from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.operations import Op, X, Z
from edpc.hardware.schedule.statements import Statements, coin_arguments

_OTHER = X | Z  # turns one of X and Z into the other
_PREPARE, _MEASURE, _FRAME = ({X: Op[f"{name}_X"], Z: Op[f"{name}_Z"]} for name in ("PREP", "MEASURE", "FRAME"))
_ROTATE = {Z: {1: Op.T, 2: Op.S, 6: Op.S_DAG, 7: Op.T_DAG}, X: {1: Op.TX, 2: Op.SX, 6: Op.SX_DAG, 7: Op.TX_DAG}}


def statements_of(
    work: Work, packed: Packed, sites: NDArray[np.int32], cell_of: NDArray[np.int32], spare: int, on_chip: bool
) -> Statements:
    """`cell_of` gives each cell of the packing its number in the schedule, where `spare` is any that is not a site."""
    writer, opcode = _Writer(work, packed, sites, cell_of, on_chip), work.queues.opcode
    if needs_constant(work):
        writer.constant_one(spare)
    order = np.lexsort((packed.order, opcode != Opcode.FRAME, packed.merges[::PARTS, TIME], work.block))
    bounds = np.searchsorted(work.block, np.arange(len(work.program.blocks) + 1)).tolist()
    for number, block in enumerate(work.program.blocks):
        tests = [2 * bit + value for bit, value in block.condition]
        if block.unbooked:  # by the end of its stand-in's merge, all the frames of its qubits are known
            writer.write(Op.WHEN, time=packed.merges[PARTS * (bounds[number + 1] - 1), TIME] + 1, args=tests)
        elif block.marker is not None:
            writer.write(Op[block.marker.name], args=tests)
        for outcome, probability in block.coins:
            writer.coin(outcome, probability)
        if block.unbooked:
            writer.one_by_one(block.unbooked, PARTS * (bounds[number + 1] - 1))
        for index in [] if block.unbooked else order[bounds[number] : bounds[number + 1]].tolist():
            writer.gadget(index)
        for bit, parity in block.bits:
            writer.write(Op.BIT, bit, args=writer.records_of(parity))
    for op, qubits in _deferred_gates(work.program.tableau):
        writer.write(op, *(writer.sites[qubit] for qubit in qubits))
    return writer.statements()


def needs_constant(work: Work) -> bool:
    return any(ALWAYS in parity for block in work.program.blocks for _, parity in block.bits)


class _Writer:
    def __init__(
        self, work: Work, packed: Packed, sites: NDArray[np.int32], cell_of: NDArray[np.int32], on_chip: bool
    ) -> None:
        self.on_chip = on_chip
        self.work, self.sites, self.merges = work, cell_of[sites].tolist(), packed.merges
        self.cell_of, self.part_start = cell_of.tolist(), _listed(work.queues.part_start)
        self.regions = _listed(4 * cell_of[packed.regions])
        self.factors = _listed(4 * cell_of[sites][work.queues.factors >> 2] + (work.queues.factors & 3))
        self.rows, self.args, self.records = array("q"), array("i"), 0
        self.record_of: dict[int, int] = {}  # for each of the program's measurements

    def write(self, op: Op, a: int = NO_CELL, b: int = NO_CELL, *, time: int = 0, args: Iterable[int] = ()) -> None:
        self.rows.extend((op, time, a, b, len(self.args)))
        self.args.extend(args)

    def statements(self) -> Statements:
        op, time, a, b, starts = np.frombuffer(self.rows, np.int64).reshape(-1, 5).T
        arg_start, args = np.append(starts, len(self.args)).astype(np.int32), np.array(self.args, np.int32)
        return Statements(op.astype(np.uint8), time.copy(), a.astype(np.int32), b.astype(np.int32), arg_start, args)

    def records_of(self, parity: Parity) -> list[int]:
        return sorted(self.record_of[outcome] for outcome in parity)

    def sources(self, first: int, merges: int) -> list[int]:
        cells = self.merges[first : first + merges, STATE_FROM].tolist() if self.on_chip else ()
        return [self.cell_of[cell] for cell in cells]

    def constant_one(self, cell: int) -> None:
        self.write(Op.PREP_Z, cell)
        self.write(Op.FRAME_X, cell)
        self.record_of[ALWAYS] = self.measure(cell, Z, 0)

    def coin(self, outcome: int, probability: float) -> None:
        self.write(Op.COIN, args=coin_arguments(probability))
        self.record_of[outcome], self.records = self.records, self.records + 1

    def measure(self, cell: int, pauli: int, time: int) -> int:
        self.write(_MEASURE[pauli], cell, time=time)
        self.records += 1
        return self.records - 1

    def frames(self, factors: Sequence[int], records: Sequence[int] = ()) -> None:
        for factor in factors:
            for pauli in (X, Z):
                if factor & pauli:
                    self.write(_FRAME[pauli], factor >> 2, args=records)

    def factors_of(self, merge: int) -> Sequence[int]:
        return self.factors[self.part_start[merge] : self.part_start[merge + 1]]

    def merge(self, merge: int, is_negative: bool, prepare: bool) -> tuple[int, int, int, int]:
        """Returns its record, its end, its ancilla and that one's Pauli. A new ancilla is left as a copy."""
        return self.merge_at(self.merges[merge].tolist(), self.factors_of(merge), is_negative, prepare)

    def merge_at(
        self, row: list[int], factors: Sequence[int], is_negative: bool, prepare: bool
    ) -> tuple[int, int, int, int]:
        time, ancilla, pauli = row[TIME], self.cell_of[row[ANCILLA]], row[ANCILLA_PAULI]
        named = [*factors] if ancilla == NO_CELL else [*factors, 4 * ancilla + pauli]
        region = self.regions[row[REGION_START] : row[REGION_END]]
        inverter = [factors[0] & ~3 | (Z if factors[0] & X else X)] * is_negative
        if prepare:
            self.write(_PREPARE[pauli ^ _OTHER], ancilla, time=time)
        self.frames(inverter)
        self.write(Op.MERGE, factors[0] >> 2, len(named), time=time, args=(*named, *region))
        self.frames(inverter)
        self.records += 1
        if prepare:
            self.write(_FRAME[pauli ^ _OTHER], ancilla, args=(self.records - 1,))
        return self.records - 1, time + 1, ancilla, pauli

    def one_by_one(self, products: Sequence[Product], merge: int) -> None:
        """What a WHEN holds, a step for each product, through the region and the port of its stand-in's `merge`."""
        row, sources = self.merges[merge].tolist(), self.sources(merge, 1)
        row[TIME], port = 0, row[ANCILLA]
        for opcode, ((x, z, phase),), value, when, _ in products:
            factors = [4 * self.sites[qubit] + (x >> qubit & 1) * X + (z >> qubit & 1) * Z for qubit in bits_of(x | z)]
            sign, row[ANCILLA] = is_negative((x, z, phase)), port if opcode == Opcode.ROTATION else NO_CELL
            if opcode == Opcode.FRAME:
                self.frames(factors, self.records_of(when))
            elif opcode == Opcode.MEASUREMENT:
                self.record_of[value], row[TIME], _, _ = self.merge_at(row, factors, sign, False)
            else:
                _, row[TIME], cell, pauli = self.merge_at(row, factors, False, True)
                self.write(_ROTATE[pauli][8 - value if sign else value], cell, time=row[TIME], args=sources)
                self.frames(factors, [self.measure(cell, pauli ^ _OTHER, row[TIME])])

    def gadget(self, index: int) -> None:
        opcode, paulis, value, when, _ = self.work.products[index]
        first, signs = PARTS * index, [is_negative(pauli) for pauli in paulis]
        if opcode == Opcode.FRAME:
            self.frames(self.factors_of(first), self.records_of(when))
        elif opcode == Opcode.MEASUREMENT:
            self.record_of[value] = self.merge(first, signs[0], False)[0]
        elif opcode == Opcode.ROTATION:
            _, time, port, pauli = self.merge(first, False, True)
            self.write(_ROTATE[pauli][8 - value if signs[0] else value], port, time=time, args=self.sources(first, 1))
            self.frames(self.factors_of(first), [self.measure(port, pauli ^ _OTHER, time + 1)])
        elif opcode == Opcode.CONTROLLED:
            _, _, ancilla, pauli = self.merge(first, signs[0], True)
            record, time, _, _ = self.merge(first + 1, signs[1], False)
            outcome = self.measure(ancilla, pauli, time)
            self.frames(self.factors_of(first), [record])
            self.frames(self.factors_of(first + 1), [outcome])
        else:
            merged = [self.merge(first + part, signs[part], True) for part in range(PARTS)]
            time, ports = merged[-1][1], [each[2] for each in merged]
            self.write(Op.CCZ, ports[0], ports[1], time=time, args=ports[2:] + self.sources(first, PARTS))
            for part, port in enumerate(ports):
                self.frames(self.factors_of(first + part), [self.measure(port, X, time + 1)])


def _listed(numbers: NDArray[np.integer]) -> Sequence[int]:
    """As quick to slice as a list, in the room of an array."""
    return array("i", numbers.astype(np.intc).tobytes())


def _deferred_gates(tableau: list[Pauli]) -> list[tuple[Op, list[int]]]:
    """Gates for the Clifford C, where the tableau has C†ZC and C†XC, by Stim's Gaussian elimination."""
    qubits = [qubit for qubit in range(len(tableau) // 2) if (*tableau[2 * qubit : 2 * qubit + 2],) != z_and_x(qubit)]
    if not qubits:
        return []
    import stim

    def string(pauli: Pauli) -> stim.PauliString:
        size = len(tableau) // 16 + 1
        xs, zs = (
            np.unpackbits(np.frombuffer(bits.to_bytes(size, "little"), np.uint8), bitorder="little")
            for bits in pauli[:2]
        )
        return stim.PauliString.from_numpy(xs=xs[qubits] > 0, zs=zs[qubits] > 0, sign=-1 if is_negative(pauli) else 1)

    zs, xs = ([string(tableau[2 * qubit + side]) for qubit in qubits] for side in (0, 1))
    gates = []
    for instruction in stim.Tableau.from_conjugated_generators(xs=xs, zs=zs).inverse().to_circuit("elimination"):
        for targets in instruction.target_groups():
            gates.append((Op[f"OWED_{instruction.name}"], [qubits[target.value] for target in targets]))
    return gates
