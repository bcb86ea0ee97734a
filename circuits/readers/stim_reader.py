"""From Stim text to a circuit. Stim parses each line; the lines and the REPEAT blocks are followed here."""

import re
from functools import cache, lru_cache

import numpy as np
import stim

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import IS_MEASUREMENT, IS_PAULI, NONE, Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.stim_repeats import StimBlock, all_iterations
from edpc.circuits.rows import Rows, as_table, inverted, length, relabeled, row
from edpc.circuits.synthesis.standard_gates import STANDARD_GATES
from edpc.circuits.synthesis.words import word_gates

_BRACE = re.compile(r"\s*(?:\}|REPEAT(?:\[[^\]]*\])?\s+([0-9]{1,100})\s*\{)", re.IGNORECASE)
_NAMES = {"S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg", "I": "id"}
_NAMES |= {name: name.lower() for name in ("X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP")}
_FEEDBACK = re.compile(r"^(?![^\S\n]*(?:DETECTOR|OBSERVABLE_INCLUDE|#)).*rec\[.*", re.IGNORECASE | re.MULTILINE)
_LOOKBACK = re.compile(r"rec\[-([0-9]{1,9})\]", re.IGNORECASE)
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK")
_COLLAPSE = re.compile(r"(M?)(R?)([XY]*|ZZ)")  # M, MX, MR, RY, MZZ and their like
_SPARE = -2  # a qubit that is added to record a constant 1, and becomes the last


def parse_stim(text: str, limits: CircuitLimits) -> Circuit:
    """The circuit in `text`. Its qubits keep their numbers, and bit k is entry k of the measurement record."""
    lookbacks = (int(count) for line in _FEEDBACK.findall(text) for count in _LOOKBACK.findall(line))
    reader = _StimReader(limits, max(lookbacks, default=0))
    for number, line in enumerate(text.split("\n"), 1):
        try:
            reader.read(line, number)
        except CircuitError as error:
            raise CircuitError(error.message, number) from None
    return reader.finish()


def is_stim_line(line: str) -> bool:
    """Whether it starts with one of Stim's instructions."""
    name = re.split(r"\W", line, maxsplit=1)[0].upper()
    return any(name in gate.aliases for gate in stim.gate_data().values())


class _StimReader:
    def __init__(self, limits: CircuitLimits, reach: int) -> None:
        self._draft, self._limits, self._reach = Draft(limits), limits, reach
        self._blocks = [StimBlock(0, 1, 1, 0)]
        self._qubits = 0
        self._left_out: set[str] = set()
        self._unitary = lru_cache(1 << 16)(_unitary)

    def read(self, line: str, number: int) -> None:
        start = 0
        while brace := _BRACE.match(line, start):
            self._open(int(brace[1]), number) if brace[1] else self._close()
            start = brace.end()
        try:
            parsed = stim.Circuit(line[start:].partition("#")[0] if "[" not in line else line[start:] + "\n")
        except (ValueError, IndexError) as error:
            raise CircuitError(_tidied(error)) from None
        self._limits.check_qubits(parsed.num_qubits)
        self._qubits = max(self._qubits, parsed.num_qubits)
        for instruction in parsed:
            rows = self._instruction(instruction)
            self._add(rows, length(rows))

    def finish(self) -> Circuit:
        if len(self._blocks) > 1:
            raise CircuitError("this REPEAT block is never closed; end it with }", self._blocks[-1].line)
        table = as_table(self._blocks[0].rows)
        if (spare := table["qubits"] == _SPARE).any():
            table["qubits"][spare] = self._qubits
            self._draft.notice(f"qubit {self._qubits} is added, to put a constant 1 in the measurement record")
        if self._left_out:
            self._draft.notice(f"noise and annotations are left out ({', '.join(sorted(self._left_out))})")
        self._draft.name_bits("rec")
        self._draft.add_qubits("q", self._qubits + int(spare.any()))
        # A record that nothing measures is 0, so a Pauli that depends on it never applies.
        idle = IS_PAULI[table["kind"]] & (table["arg"] != NONE)
        idle[idle] = ~np.isin(table["arg"][idle], table["arg"][IS_MEASUREMENT[table["kind"]]])
        return self._draft.finish(table[~idle].tobytes() if idle.any() else self._blocks[0].rows)

    def _open(self, count: int, line: int) -> None:
        if not count:
            raise CircuitError("REPEAT needs a count of 1 or more")
        self._limits.check_nesting(len(self._blocks))
        self._blocks.append(StimBlock(line, count, count * self._blocks[-1].total_count, self._draft.bits))

    def _close(self) -> None:
        if len(self._blocks) == 1:
            raise CircuitError("this } closes no REPEAT block")
        block = self._blocks.pop()
        held = sum(length(outer.rows) for outer in self._blocks)
        self._add(all_iterations(block, self._draft, self._reach, held), block.done * block.count)

    def _add(self, rows: Rows, done: int) -> None:
        self._draft.extend(self._blocks[-1].rows, rows)
        self._blocks[-1].done += done

    def _instruction(self, instruction: stim.CircuitInstruction) -> Rows:
        name, groups = instruction.name, instruction.target_groups
        if name.startswith("SPP"):
            return b"".join(_root_of_product(*_product(group), name == "SPP_DAG") for group in groups())
        if _is_unitary(name):
            return b"".join([self._gate(name, *group) for group in groups()])
        collapse = _COLLAPSE.fullmatch(name)
        if not collapse and name not in ("MPP", "MPAD"):
            if name not in _ANNOTATIONS and not stim.gate_data(name).is_noisy_gate and "ERROR" not in name:
                raise CircuitError(f"the instruction {name} is not supported")
            self._left_out.add(name)
            self._draft.add_bits(instruction.num_measurements)  # a herald, which stays 0
            return b""
        if any(instruction.gate_args_copy()):
            self._left_out.add(f"the noise of {name}")
        rows = bytearray()
        for group in groups():
            if name == "MPAD":
                rows += self._measure({}, bool(group[0].value))
            elif not collapse:
                rows += self._measure(*_product(group))
            else:
                measures, resets, basis = collapse[1], collapse[2], collapse[3][:1] or "Z"
                if measures:
                    negated = sum(target.is_inverted_result_target for target in group) % 2 == 1
                    rows += self._measure({target.value: basis for target in group}, negated)
                if resets:
                    rows += row(Kind.RESET_Z if basis == "Z" else Kind.RESET_X, group[0].value)
                    rows += row(Kind.S, group[0].value) * (basis == "Y")
        return rows

    def _gate(self, name: str, *targets: stim.GateTarget) -> bytes:
        qubits = tuple([target.value for target in targets if target.is_qubit_target])
        if len(qubits) == len(targets):
            return self._unitary(name, qubits)
        # XCY is a Y on its second target under X of its first, and CY is short for ZCY. A bit must stand at a Z.
        paulis = (name[0] if len(name) == 3 else "Z", name[-1])
        if any(pauli != "Z" and not target.is_qubit_target for pauli, target in zip(paulis, targets, strict=True)):
            raise CircuitError(f"{name} would change a measurement record or a sweep bit; only a control can be one")
        if any(target.is_sweep_bit_target for target in targets):
            self._left_out.add("gates on sweep bits, which are taken as 0")
            return b""
        at = 0 if targets[0].is_measurement_record_target else 1
        if not 0 <= (bit := self._draft.bits + targets[at].value) < self._draft.bits:
            raise CircuitError(
                f"there is no rec[-{-targets[at].value}]: the record has length {self._draft.bits:,} here"
            )
        return row(Kind[paulis[1 - at]], qubits[0], arg=bit) if qubits else b""

    def _measure(self, product: dict[int, str], negated: bool) -> bytes:
        (bit,) = self._draft.add_bits(1)
        if not product:
            one = row(Kind.RESET_Z, _SPARE) + row(Kind.X, _SPARE) + row(Kind.MEASURE_Z, _SPARE, arg=bit)
            return one if negated else b""
        gather, qubit, axis = _gathered(product)
        if negated:
            gather += row(Kind.Z if axis == "X" else Kind.X, qubit)
        return gather + row(Kind[f"MEASURE_{axis}"], qubit, arg=bit) + (gather and inverted(gather))


@cache
def _is_unitary(name: str) -> bool:
    return stim.gate_data(name).is_unitary


def _unitary(name: str, qubits: tuple[int, ...]) -> bytes:
    if name in _NAMES and (lower := STANDARD_GATES[_NAMES[name]].lower):
        return lower(*qubits)
    return relabeled(_decomposition(name, len(qubits)), qubits)


@cache
def _decomposition(name: str, qubits: int) -> bytes:
    """Stim gives it in H, S and CX alone. Between the CX gates, each qubit's letters are merged as a word."""
    rows, words = b"", [""] * qubits

    def merged() -> bytes:
        return b"".join(row(kind, qubit) for qubit, word in enumerate(words) for kind in word_gates(word))

    for part in stim.Circuit(f"{name} {' '.join(map(str, range(qubits)))}").decomposed():
        for group in part.target_groups():
            if part.name == "CX":
                rows, words = rows + merged() + row(Kind.CNOT, group[0].value, group[1].value), [""] * qubits
            else:
                words[group[0].value] += part.name
    return rows + merged()


def _product(targets: list[stim.GateTarget]) -> tuple[dict[int, str], bool]:
    """The Pauli on each qubit of a product that may name one several times, and whether its sign is negative."""
    factors: dict[int, stim.PauliString] = {}
    sign: complex = (-1) ** sum(target.is_inverted_result_target for target in targets)
    for target in targets:
        factors[target.value] = factors.get(target.value, stim.PauliString(1)) * stim.PauliString(target.pauli_type)
    for factor in factors.values():
        sign *= factor.sign
    if sign.imag:
        raise CircuitError("this product of Paulis is not Hermitian; check the qubits that it names twice")
    return {qubit: "IXYZ"[factor[0]] for qubit, factor in factors.items() if factor[0]}, sign.real < 0


def _gathered(product: dict[int, str]) -> tuple[bytes, int, str]:
    """Gates that turn a product of Paulis into X or Z on one qubit, with that qubit and that axis."""
    axis = "Z" if "Z" in product.values() else "X"
    turn = {"X": Kind.H, "Y": Kind.SX} if axis == "Z" else {"Y": Kind.S_DAG}
    rows = [row(turn[pauli], qubit) for qubit, pauli in product.items() if pauli != axis]
    first, *others = product
    rows += [row(Kind.CNOT, other, first) if axis == "Z" else row(Kind.CNOT, first, other) for other in others]
    return b"".join(rows), first, axis


def _root_of_product(product: dict[int, str], negated: bool, dagger: bool) -> bytes:
    if not product:
        return b""
    gather, qubit, axis = _gathered(product)
    root = row(Kind.S if axis == "Z" else Kind.SX, qubit)
    return gather + (inverted(root) if negated != dagger else root) + inverted(gather)


def _tidied(error: Exception) -> str:
    """Stim's message as one printable line."""
    if isinstance(error, UnicodeError):
        return "this line holds a character that Stim does not allow"
    message = "".join(letter if letter.isprintable() else " " for letter in str(error).strip())
    return f"Stim cannot read this line: {message[:200]}"
