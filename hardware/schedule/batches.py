"""The `PHASING` statement: a batch of rotations, and the gates that count their Hamming weight."""

import re
from typing import NamedTuple

from edpc.hardware.schedule.statement_reader import quoted
from edpc.support.errors import ScheduleError

ADD, CCZ = "ADD", "CCZ"
_QUBITS = {"H": (1,), "S": (1,), "X": (1,), "CX": (2,), ADD: (3, 4)}  # how many each step may name
_TERM = re.compile(r"([0-9]{1,9}):([0-9]{1,9})")
_STEP = re.compile(r"([A-Z]+):([0-9]{1,9}(?:,[0-9]{1,9})*)")
ADVICE = "write `PHASING`, two or more ROTATION:QUBIT, then gates such as CX:0,1, and then adders such as ADD:1,2,3,4"


class Batch(NamedTuple):
    """After the Clifford `gates`, the axis of each of the `rotations` is Z on its qubit in `wires`.

    An adder is two or three qubits, of which the last gets the sum, and then the clean ancilla that gets the carry.
    It takes four T, or with `ccz` one CCZ.
    """

    rotations: tuple[int, ...]
    wires: tuple[int, ...]
    gates: tuple[tuple[str, tuple[int, ...]], ...]
    adders: tuple[tuple[int, ...], ...]
    ccz: bool = False

    @property
    def qubits(self) -> int:
        """One more than the highest that it names."""
        return 1 + max(map(max, (self.wires, *self.adders, *(qubits for _, qubits in self.gates))))

    def __str__(self) -> str:
        terms = (f"{rotation}:{wire}" for rotation, wire in zip(self.rotations, self.wires, strict=True))
        steps = (*self.gates, *((ADD, adder) for adder in self.adders))
        return " ".join(
            [*[CCZ] * self.ccz, *terms, *(f"{name}:{','.join(map(str, qubits))}" for name, qubits in steps)]
        )


def read_batch(operands: list[str], line: int) -> Batch:
    terms, gates, adders = list[tuple[int, int]](), list[tuple[str, tuple[int, ...]]](), list[tuple[int, ...]]()
    ccz = bool(operands) and operands[0].upper() == CCZ
    for word in operands[ccz:]:
        if (term := _TERM.fullmatch(word)) and not (gates or adders):
            if terms and int(term[1]) <= terms[-1][0]:
                raise ScheduleError(f"{quoted(word)} is out of order; list the rotations in rising order", line=line)
            terms.append((int(term[1]), int(term[2])))
            continue
        step = _STEP.fullmatch(word.upper())
        name, qubits = (step[1], tuple(map(int, step[2].split(",")))) if step else ("", ())
        if len(qubits) not in _QUBITS.get(name, ()) or (adders and name != ADD):
            raise ScheduleError(f"{quoted(word)} does not belong here; {ADVICE}", line=line)
        if len(set(qubits)) < len(qubits):
            raise ScheduleError(f"{quoted(word)} names a qubit twice; name each once", line=line)
        if name == ADD:
            adders.append(qubits)
        else:
            gates.append((name, qubits))
    if len(terms) < 2:
        raise ScheduleError(ADVICE, line=line)
    rotations, wires = zip(*terms, strict=True)
    return Batch(rotations, wires, tuple(gates), tuple(adders), ccz)
