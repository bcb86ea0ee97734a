"""A circuit while it is being read: its registers, conditions and notices. The readers hold its rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import IS_MARKER, IS_MEASUREMENT, Gates, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.frames import with_frames
from edpc.circuits.rows import ROW_BYTES, Rows, as_table, length, row

UNNAMED_BIT = -2  # takes the outcomes that the source stores nowhere, and becomes the last bit


def round_count(values: Sequence[object]) -> int:
    """The length of a loop's values. `len` itself fails on a range beyond 64 bits."""
    return max(0, -((values.start - values.stop) // values.step)) if isinstance(values, range) else len(values)


class Draft:
    """What every reader gathers besides gates, and the steps that they share."""

    def __init__(self, limits: CircuitLimits) -> None:
        self.limits = limits
        self.qubit_names: list[str] = []
        self.bits = 0
        self.notices: list[str] = []
        self._conditions: list[Condition] = []
        self._condition_numbers: dict[Condition, int] = {}

    def add_qubits(self, name: str, count: int) -> range:
        first = len(self.qubit_names)
        self.limits.check_qubits(first + count)
        self.qubit_names += [f"{name}[{index}]" for index in range(count)]
        return range(first, first + count)

    def add_bits(self, count: int) -> range:
        self.bits += count
        if self.bits > self.limits.gates:
            raise CircuitError(
                f"this needs more than the limit of {self.limits.gates:,} bits; raise it with --max-gates"
            )
        return range(self.bits - count, self.bits)

    def notice(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)

    def extend(self, rows: bytearray, more: Rows) -> None:
        self.limits.check_gates(length(rows) + length(more))
        rows += more

    def repeated(self, rows: Rows, times: int) -> Rows:
        self.limits.check_gates(length(rows) * times)
        return rows * times if rows else rows

    def check_distinct(self, gate: str, qubits: Sequence[int]) -> None:
        if len(set(qubits)) < len(qubits):
            twice = next(qubit for at, qubit in enumerate(qubits) if qubit in qubits[:at])
            raise CircuitError(f"{gate} is given {self.qubit_names[twice]} twice; its qubits must differ")

    def branch(self, test: Predicate, then: Rows, otherwise: Rows = b"") -> Rows:
        """`then` if `test` holds and `otherwise` if not, as blocks that do not nest."""
        if test.negated:
            test, then, otherwise = ~test, otherwise, then
        if test.cases in ((), ((),)):
            taken, skipped = (then, otherwise) if test.cases else (otherwise, then)
            if skipped:
                self.notice("gates under a condition that can never hold are left out")
            return taken
        if len(test.cases) == 1 and not IS_MARKER[as_table(then + otherwise)["kind"]].any():
            return self._block(test.cases[0], then, otherwise)
        blocks = [
            (case, part)
            for outer, rows in ((test, then), (~test, otherwise))
            for inner, part in self._parts(rows)
            for case in (outer & inner).cases
        ]
        self.limits.check_gates(sum(length(part) for _, part in blocks))
        for case, part in blocks[:-1]:
            table = as_table(part)
            if np.isin(table["arg"][IS_MEASUREMENT[table["kind"]]], [bit for bit, _ in case]).any():
                raise CircuitError(
                    "a nested or compound condition tests a bit that its own branch measures; measure into another bit"
                )
        return b"".join(self._block(case, part, b"") for case, part in blocks)

    def finish(self, rows: Rows) -> Circuit:
        if not self.qubit_names:
            raise CircuitError("the circuit has no qubits")
        table = as_table(rows)
        kind = table["kind"].astype(np.uint8)
        is_rz = kind == Kind.RZ
        angles, angle_numbers = np.unique(table["arg"][is_rz], return_inverse=True)
        arg = np.where(is_rz, 0, table["arg"]).astype(np.int32)
        arg[is_rz] = angle_numbers
        if (unnamed := arg == UNNAMED_BIT).any():
            arg[unnamed] = self.add_bits(1)[0]
        a, b, c = (column.copy() for column in table["qubits"].T)
        gates, conditions = with_frames(Gates(kind, a, b, c, arg), self._conditions)
        names = tuple(self.qubit_names)
        circuit = Circuit(
            len(names), self.bits, gates, tuple(angles.tolist()), conditions, names, tuple(self.notices), self.limits
        )
        self.limits.check_gates(circuit.gate_count)
        return circuit

    def _block(self, case: Condition, then: Rows, otherwise: Rows) -> bytes:
        if not then and not otherwise:
            return b""
        if not then and len(case) == 1:
            ((bit, value),) = case
            case, then, otherwise = ((bit, 1 - value),), otherwise, then
        if case not in self._condition_numbers:
            self._condition_numbers[case] = len(self._conditions)
            self._conditions.append(case)
        second = row(Kind.ELSE) + otherwise if otherwise else b""
        return row(Kind.IF, arg=self._condition_numbers[case]) + then + second + row(Kind.END)

    def _parts(self, rows: Rows) -> Iterator[tuple[Predicate, Rows]]:
        """The stretches of `rows` between markers, each with the test under which it happens."""
        table = as_table(rows)
        test = always = Predicate.constant(True)
        start = 0
        for at in np.flatnonzero(IS_MARKER[table["kind"]]).tolist():
            if at > start:
                yield test, rows[start * ROW_BYTES : at * ROW_BYTES]
            if table["kind"][at] == Kind.IF:
                test = Predicate((self._conditions[int(table["arg"][at])],))
            else:
                test = ~test if table["kind"][at] == Kind.ELSE else always
            start = at + 1
        if start < len(table):
            yield always, rows[start * ROW_BYTES :]
