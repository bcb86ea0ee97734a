"""Takes bloqs apart. Each distinct one is decomposed once, and becomes a definition."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from qualtran import (
    Adjoint,
    CompositeBloq,
    Controlled,
    DecomposeNotImplementedError,
    DecomposeTypeError,
    LeftDangle,
    RightDangle,
)
from qualtran._infra.controlled import _ControlledBase
from qualtran.bloqs import basic_gates as gates
from qualtran.bloqs.bookkeeping import Always
from qualtran.bloqs.bookkeeping._bookkeeping_bloq import _BookkeepingBloq
from qualtran.bloqs.data_loading.qroam_clean import QROAMCleanAdjoint
from qualtran.bloqs.gf_arithmetic.gf2_multiplication import Parity
from qualtran.bloqs.mcmt import And
from qualtran.bloqs.mcmt.classically_controlled import ClassicallyControlled
from qualtran.symbolics import is_symbolic

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.conditions import Predicate, every, exclusive_or
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.permutations import swaps
from edpc.circuits.readers.qualtran.leaves import leaf
from edpc.circuits.readers.qualtran.pieces import Piece, Wires
from edpc.circuits.readers.qualtran.unlookup import unlookup
from edpc.circuits.rows import inverted, row

Line = Any  # what a register has for each of its bits: the number of a wire, or for a classical bit its `Predicate`

_LONGEST_REASON = 160
# A part of this size that is used this often puts its qubits back itself, or each use would find them on other wires.
_LARGE, _OFTEN = 1000, 3


class _NoDecompositionError(CircuitError):
    pass


def name_of(bloq: Any) -> str:
    if isinstance(bloq, Adjoint):
        return f"{name_of(bloq.subbloq)}_dag"
    if isinstance(bloq, _ControlledBase):
        return f"C_{name_of(bloq.subbloq)}"
    return re.sub(r"\W", "_", type(bloq).__name__, flags=re.ASCII)


def bits_in(registers: Iterable[Any]) -> int:
    return sum(int(each.total_bits()) for each in registers)


class BloqReader:
    """`path` holds the bloqs that are being read, from the program down. After a fault it leads to the faulty one."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._pieces: dict[tuple[Any, int], Piece] = {}
        self._in_place: dict[tuple[Any, int], Piece] = {}
        self._decompositions: dict[Any, Any] = {}
        self.parts: dict[Any, Counter[Any]] = {}
        self.path: list[Any] = []

    def add(self, bloq: Any, wires: Wires, lines: Sequence[Line], controls: int = 0, uses: int = 1) -> list[Line]:
        """`lines` are the controls and then the left registers, and the result likewise has the right registers."""
        if (piece := self._pieces.get((bloq, controls))) is None:
            with self._reading(bloq):
                if any(each.dtype.num_cbits for each in bloq.signature):
                    return self._classical(bloq, wires, lines, controls)
                piece = self._pieces[bloq, controls] = self._piece(bloq, controls)
        if uses >= _OFTEN and piece.size >= _LARGE and bloq.signature.thru_registers_only:
            piece = self._put_back(bloq, controls)
        return wires.add(piece, lines)

    def checked(self, bloq: Any) -> Any:
        """Its signature."""
        for register in bloq.signature:
            if is_symbolic(register.dtype.num_bits, *register.shape_symbolic):
                raise CircuitError(
                    f"the register {register.name} has a symbolic size, and a schedule needs a number; "
                    "build the bloq with one"
                )
        self._draft.limits.check_qubits(max(bits_in(bloq.signature.lefts()), bits_in(bloq.signature.rights())))
        return bloq.signature

    @contextmanager
    def _reading(self, bloq: Any) -> Iterator[None]:
        self.path.append(bloq)
        self._draft.limits.check_nesting(len(self.path))
        self.checked(bloq)
        yield
        self.path.pop()

    def _piece(self, bloq: Any, controls: int) -> Piece:
        inputs, outputs = (controls + bits_in(side) for side in (bloq.signature.lefts(), bloq.signature.rights()))
        if piece := leaf(bloq, controls, inputs, outputs, self._draft):
            return piece
        if isinstance(bloq, QROAMCleanAdjoint):
            piece, ands = unlookup(bloq, controls, inputs, outputs, self._draft)
            self.parts[bloq] = Counter({And(): ands})
            return piece
        inner, wires = getattr(bloq, "subbloq", None), Wires(self._draft, inputs)
        if isinstance(bloq, Always) and controls:
            return wires.piece([*range(controls), *self.add(inner, wires, range(controls, inputs))])
        if repeated := _as_power(bloq):
            once, times = repeated
            self.add(once, Wires(self._draft, inputs), range(inputs), controls)
            self.parts[bloq], body = Counter({once: times}), self._put_back(once, controls)
            rows = self._draft.repeated(body.on(range(body.width)), times)
            return Piece(rows, inputs, body.width, body.outputs, body.size * times)
        if isinstance(bloq, Adjoint) and inputs == outputs:
            piece = leaf(inner, controls, inputs, outputs, self._draft)
            if piece and piece.width == inputs:  # it has gates or it renames its wires, never both
                back = np.argsort(piece.outputs).tolist()
                return piece._replace(body=inverted(piece.on(range(inputs))), outputs=back)
        try:
            parts = self._decomposed(bloq)
        except _NoDecompositionError:
            if not isinstance(bloq, _ControlledBase):
                raise
            piece = self._controlled(bloq, controls, wires)
        else:
            lines = self._add_parts(bloq, parts, wires, range(inputs), controls)
            piece = wires.piece(lines, "C_" * controls + name_of(bloq))
        if isinstance(bloq, Controlled) and bloq.signature.thru_registers_only and not piece.is_in_place:
            self._draft.notice(
                f"{name_of(inner)} reorders its qubits with no gate, which Qualtran's Controlled does even when the "
                "control is off; it is read so"
            )
        return piece

    def _controlled(self, bloq: Any, controls: int, wires: Wires) -> Piece:
        """Where Qualtran has no controlled form, as for Ry or a bloq that allocates, each gate is controlled."""
        values = _control_values(bloq)
        flips = b"".join(row(Kind.X, controls + at) for at, value in enumerate(values) if not value)
        wires.emit(flips)
        outputs = self.add(bloq.subbloq, wires, range(wires.width), controls + len(values))
        wires.emit(flips)
        return wires.piece(outputs)

    def _put_back(self, bloq: Any, controls: int) -> Piece:
        """The piece of a bloq that has been read, with SWAPs that bring each qubit back to its own wire."""
        if (piece := self._pieces[bloq, controls]).is_in_place:
            return piece
        if (bloq, controls) not in self._in_place:
            wires = Wires(self._draft, piece.inputs)
            outputs = wires.add(piece, range(piece.inputs))
            wires.emit(swaps({wire: own for own, wire in enumerate(outputs) if wire != own})[0])
            self._in_place[bloq, controls] = wires.piece(range(piece.inputs), f"{name_of(bloq)}_in_place")
        return self._in_place[bloq, controls]

    def _decomposed(self, bloq: Any) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._decomposition(bloq)
        except RecursionError:
            raise
        except Exception as error:  # a bloq may decompose itself with any code
            reason = " ".join(str(error).split())
            if isinstance(error, DecomposeNotImplementedError) or reason.endswith(("atomic", "atomic.")):
                raise _NoDecompositionError(
                    "it has no decomposition, and a stated count cannot be scheduled; give it one, or use another bloq"
                ) from None
            kind = _NoDecompositionError if isinstance(error, DecomposeTypeError) else CircuitError
            raise kind(f"Qualtran cannot decompose it: {type(error).__name__}: {reason[:_LONGEST_REASON]}") from None

    def _decomposition(self, bloq: Any) -> Any:
        """Qualtran takes most of the time, and would decompose a bloq again for its adjoint."""
        if isinstance(bloq, Adjoint) and type(bloq).decompose_bloq is Adjoint.decompose_bloq:
            return self._decomposition(bloq.subbloq).adjoint()
        if bloq not in self._decompositions:
            self._decompositions[bloq] = bloq if isinstance(bloq, CompositeBloq) else bloq.decompose_bloq()
        return self._decompositions[bloq]

    def _add_parts(self, bloq: Any, parts: Any, wires: Wires, lines: Sequence[Line], controls: int) -> list[Line]:
        uses = self.parts[bloq] = Counter(each.bloq for each in parts.bloq_instances)
        arriving: dict[Any, dict[tuple[str, tuple[int, ...]], Sequence[Line]]] = {}
        on = list(lines[:controls])

        def send(registers: Iterable[Any], lines: Sequence[Line], connections: Iterable[Any]) -> None:
            held, start = {}, 0
            for register in registers:
                size = int(register.bitsize)
                for index in register.all_idxs():
                    held[register.name, index], start = lines[start : start + size], start + size
            for each in connections:
                ends = arriving.setdefault(each.right.binst, {})
                ends[each.right.reg.name, each.right.idx] = held[each.left.reg.name, each.left.idx]

        def received(instance: Any, registers: Iterable[Any]) -> list[Line]:
            held = arriving.pop(instance, {})
            return on + [line for each in registers for index in each.all_idxs() for line in held[each.name, index]]

        send(
            bloq.signature.lefts(),
            lines[controls:],
            (each for each in parts.connections if each.left.binst is LeftDangle),
        )
        for instance, _, leaving in parts.iter_bloqnections():
            part, signature = instance.bloq, instance.bloq.signature
            outputs = self.add(part, wires, received(instance, signature.lefts()), controls, uses[part])
            on = outputs[:controls]
            send(signature.rights(), outputs[controls:], leaving)
        return received(RightDangle, bloq.signature.rights())

    def _classical(self, bloq: Any, wires: Wires, lines: Sequence[Line], controls: int) -> list[Line]:
        """A bloq with classical registers is no definition, since its bits differ from use to use."""
        draft = self._draft
        if controls:
            raise CircuitError("it has a classical register, so it cannot be under a quantum control")
        has_qubits = any(each.dtype.num_qubits for each in bloq.signature)
        is_cast = isinstance(bloq, _BookkeepingBloq) and has_qubits and all(isinstance(each, int) for each in lines)
        if isinstance(bloq, gates.MeasureZ | gates.MeasureX) or is_cast:
            kind, bits = (
                Kind.MEASURE_X if isinstance(bloq, gates.MeasureX) else Kind.MEASURE_Z,
                draft.own_bits(len(lines)),
            )
            wires.emit(b"".join(row(kind, wire, arg=bit) for wire, bit in zip(lines, bits, strict=True)))
            wires.release(lines)
            return list(map(Predicate.odd, bits))
        if isinstance(bloq, gates.Discard):
            return []
        if isinstance(bloq, _BookkeepingBloq) and not has_qubits:
            return list(lines)
        if isinstance(bloq, Parity):
            return [*lines, exclusive_or(lines)]
        if not isinstance(bloq, ClassicallyControlled):
            return self._add_parts(bloq, self._decomposed(bloq), wires, lines, 0)
        values, inner = _control_values(bloq), bloq.subbloq
        tests, qubits = lines[: len(values)], lines[len(values) :]
        if not inner.signature.thru_registers_only or not all(isinstance(each, int) for each in qubits):
            raise CircuitError("a bloq under a classical control must act on qubits, and neither add nor remove any")
        self.add(inner, Wires(draft, len(qubits)), range(len(qubits)))
        test = every(each if value else ~each for each, value in zip(tests, values, strict=True))
        wires.emit(draft.branch(test, wires.placed(self._put_back(inner, 0), qubits)[0]))
        return list(lines)


def _control_values(bloq: Any) -> list[int]:
    spec = bloq.ctrl_spec
    if spec.is_symbolic():
        raise CircuitError("its controls are symbolic, and a schedule needs numbers; build the bloq with them")
    pairs = zip(spec.qdtypes, spec.cvs, strict=True)
    return [int(bit) for kind, values in pairs for value in np.ravel(values) for bit in kind.to_bits(value)]


def _as_power(bloq: Any) -> tuple[Any, int] | None:
    """A bloq with the same registers, and how often it is done. Qualtran's decomposition would list every use."""
    power: Any = bloq.subbloq if type(bloq) in (Adjoint, Controlled) else bloq
    if type(power) is not gates.Power or is_symbolic(power.power) or power.power < 2:
        return None
    if isinstance(bloq, Controlled):
        return Controlled(gates.Power(power.bloq, 1), bloq.ctrl_spec), int(power.power)
    return power.bloq if power is bloq else power.bloq.adjoint(), int(power.power)
