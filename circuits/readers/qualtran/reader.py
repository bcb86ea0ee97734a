"""From a bloq to a circuit, whose qubits are the bloq's registers and then its ancillas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qualtran import Side

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.permutations import swaps
from edpc.circuits.readers.qualtran.bloqs import BloqReader, Line, bits_in
from edpc.circuits.readers.qualtran.counts import difference
from edpc.circuits.readers.qualtran.pieces import Wires
from edpc.circuits.rows import Rows, relabeled

_MOST_IN_A_PATH = 12


def from_qualtran(bloq: Any, limits: CircuitLimits) -> Circuit:
    draft = Draft(limits)
    reader = BloqReader(draft)
    try:
        signature = reader.checked(bloq)
        if given := next((each.name for each in signature.lefts() if each.dtype.num_cbits), None):
            raise CircuitError(f"the classical register {given} has no value; put the bloq in one that sets it")
        wires = Wires(draft, bits_in(signature.lefts()))
        outputs = reader.add(bloq, wires, range(wires.width))
    except RecursionError:
        raise CircuitError("the bloqs are too deeply nested to read; flatten some") from None
    except CircuitError as error:
        raise CircuitError(f"{_place(reader.path or [bloq])}: {error.message}") from None
    if notice := difference(bloq, reader.parts):
        draft.notice(notice)
    rows = _on_registers(signature, wires, outputs, draft)
    ancillas = len(draft.add_qubits("ancilla", max(wires.width - len(draft.qubit_names), 0)))
    circuit = draft.finish(rows)
    return replace(circuit, scratch=circuit.scratch + ancillas)


def _place(path: Sequence[Any]) -> str:
    names = [_title(each) for each in path]
    if len(names) > _MOST_IN_A_PATH:
        names[_MOST_IN_A_PATH // 2 : -_MOST_IN_A_PATH // 2] = ["…"]
    return names[0] if len(names) == 1 else f"{names[-1]}, at {' > '.join(names)}"


def _title(bloq: Any) -> str:
    inner = getattr(bloq, "subbloq", None)
    return type(bloq).__name__ + ("" if inner is None else f"({_title(inner)})")


def _on_registers(signature: Any, wires: Wires, outputs: Sequence[Line], draft: Draft) -> Rows:
    """Names the qubits and bits, and gives the rows with each register on its own qubits at the start and the end."""
    named: dict[tuple[str, int], range] = {}  # a left and a right register of one name and size are the same
    for register in signature:
        key = name, size = register.name, int(register.total_bits())
        if register.dtype.num_cbits:
            named[key] = draft.add_bits(size, name, single=size == 1)
        elif key not in named:
            is_taken = any(name == other for other, _ in named)
            named[key] = draft.add_qubits(name + "_out" * is_taken, size, single=size == 1)
    starts, ends = (
        [number for each in signature if each.side & side for number in named[each.name, int(each.total_bits())]]
        for side in (Side.LEFT, Side.RIGHT)
    )
    places, taken, last = dict(enumerate(starts)), set(starts), bytearray()
    pairs = [(line, end) for line, end in zip(outputs, ends, strict=True) if not isinstance(line, Predicate)]
    places |= {wire: end for wire, end in pairs if wire not in places and end not in taken}
    spare = sorted(set(range(max(wires.width, len(draft.qubit_names)))).difference(places.values()), reverse=True)
    numbers = [places[wire] if wire in places else spare.pop() for wire in range(wires.width)]
    for line, end in zip(outputs, ends, strict=True):
        if isinstance(line, Predicate):
            last += draft.output(end, line)
    moves = {numbers[wire]: end for wire, end in pairs if numbers[wire] != end}
    return relabeled(wires.rows, numbers) + swaps(moves)[0] + last
