"""A circuit as OpenQASM 2 where that can express it, and otherwise as OpenQASM 3.

Only gates are used that both the original `qelib1.inc` and `stdgates.inc` have, so that every tool reads them.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, count, groupby

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import IS_MEASUREMENT, IS_PAULI, NONE, Gates, Kind
from edpc.circuits.tree import (
    Block,
    Call,
    Condition,
    Definition,
    Node,
    Repeat,
    Seq,
    While,
    blocks_of,
    definitions_in,
    loops_in,
)

_STATEMENTS: dict[int, str] = {
    Kind.X: "x {0};", Kind.Y: "y {0};", Kind.Z: "z {0};", Kind.H: "h {0};", Kind.S: "s {0};", Kind.S_DAG: "sdg {0};",
    Kind.T: "t {0};", Kind.T_DAG: "tdg {0};", Kind.SX: "rx(pi/2) {0};", Kind.SX_DAG: "rx(-pi/2) {0};",
    Kind.TX: "rx(pi/4) {0};", Kind.TX_DAG: "rx(-pi/4) {0};", Kind.RZ: "rz({3}) {0};", Kind.CNOT: "cx {0},{1};",
    Kind.CCZ: "ccx {0},{1},{2};", Kind.MEASURE_Z: "measure {0} -> {3};", Kind.RESET_Z: "reset {0};",
}  # fmt: skip
_RESERVED = """
    angle array arccos arcsin arctan barrier bit bool box break cal case ceiling complex const continue cos creg ctrl
    def defcal defcalgrammar default delay duration durationof else end euler exp extern false float floor for gate
    gphase if im imag in include input int inv let ln log measure mod mutable negctrl nop opaque openqasm output pi
    popcount pow pragma qreg qubit readonly real reset return rotl rotr sin sizeof sqrt stretch switch tan tau true uint
    void while c3sqrtx c3x c4x ccx ch cp cphase crx cry crz cswap csx cu cu1 cu3 cx cy cz h id p phase rc3x rccx rx rxx
    ry rz rzz s sdg swap sx sxdg t tdg u u0 u1 u2 u3 x y z
"""
_CHUNK = 1 << 16  # gates that are turned into Python's numbers at once
_INDENT = "  "


def qasm_lines(circuit: Circuit) -> Iterator[str]:
    """The lines of the program. Qubits and bits keep their numbers, and registers their names where those are legal."""
    writer = _Writer(circuit)
    yield f"OPENQASM {writer.version}.0;"
    yield f'include "{"qelib1" if writer.version == 2 else "stdgates"}.inc";'
    yield from (f"// {' '.join(notice.split())}" for notice in circuit.notices)
    yield from writer.declarations()
    for definition in definitions_in(circuit.tree):
        yield from writer.definition(definition)
    yield from writer.lines(circuit.tree, "")


def qasm_version(circuit: Circuit) -> int:
    """2 if there is no loop or assignment, and each condition can be put before single statements. Otherwise 3."""
    kind, arg = circuit.gates.kind, circuit.gates.arg
    if circuit.loops or (kind == Kind.ASSIGN).any():
        return 3
    sizes = {bits.start: len(bits) for _, bits in _bit_registers(circuit, 2)}

    def is_register(bits: Sequence[int]) -> bool:
        return sizes.get(bits[0]) == len(bits) == bits[-1] - bits[0] + 1

    for first, last in zip(np.flatnonzero(kind == Kind.IF), np.flatnonzero(kind == Kind.END), strict=True):
        bits = sorted(bit for bit, _ in circuit.conditions[arg[first]])
        # Each statement tests the bits again, so only the very last may change them.
        before = slice(first, last - (kind[last - 1] == Kind.MEASURE_Z))
        changes_them = not set(bits).isdisjoint(arg[before][IS_MEASUREMENT[kind[before]]].tolist())
        if not is_register(bits) or changes_them or (len(bits) > 1 and Kind.ELSE in kind[first:last]):
            return 3
    return 2 if all(is_register([bit]) for bit in np.unique(arg[IS_PAULI[kind] & (arg != NONE)]).tolist()) else 3


def _registers(names: Sequence[str], total: int, usual: str) -> list[tuple[str, range]]:
    """The registers of the first `total` qubits or bits, which are one if they have no `names`."""
    found, first = [], 0
    for name, members in groupby(names[:total] or [usual] * total, lambda name: name.partition("[")[0]):
        found.append((name, range(first, first := first + sum(1 for _ in members))))
    return found


def _bit_registers(circuit: Circuit, version: int) -> list[tuple[str, range]]:
    """OpenQASM 2 tests only whole registers, so there each bit that the reader added is one."""
    own = range(circuit.source_bits, circuit.bits)
    added = [(f"temp{at}", own[at : at + 1]) for at in range(len(own))] if version == 2 else [("temp", own)] * bool(own)
    return _registers(circuit.bit_names, circuit.source_bits, "c") + added


class _Writer:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self.version = circuit, qasm_version(circuit)
        self._taken = set(_RESERVED.split())
        ancillas = [("ancilla", range(circuit.source_qubits, circuit.qubits))] * bool(circuit.scratch)
        qubits = _registers(circuit.qubit_names, circuit.source_qubits, "q") + ancillas
        self._qubit_registers = [(self._new_name(name, "q"), members) for name, members in qubits]
        self._bit_registers = [
            (self._new_name(name, "c"), bits) for name, bits in _bit_registers(circuit, self.version)
        ]
        self._qubits, self._bits = (
            [f"{name}[{at}]" for name, members in registers for at in range(len(members))]
            for registers in (self._qubit_registers, self._bit_registers)
        )
        self._counters = count()
        self._calls: dict[Definition, str] = {}
        self._groups = {tuple(bits): name for name, bits in self._bit_registers}  # the names of bits that are tested

    def declarations(self) -> Iterator[str]:
        """Several bits that are tested together get an alias, as Qiskit reads no `&&`."""
        forms = ("qreg {0}[{1}];", "creg {0}[{1}];") if self.version == 2 else ("qubit[{1}] {0};", "bit[{1}] {0};")
        for form, registers in zip(forms, (self._qubit_registers, self._bit_registers), strict=True):
            yield from (form.format(name, len(members)) for name, members in registers)
        whiles = (loop for loop in loops_in(self._circuit.tree) if isinstance(loop, While))
        conditions = (*self._circuit.conditions, *(loop.condition for loop in whiles))
        for bits in (tuple(sorted(bit for bit, _ in each)) for each in conditions if self.version == 3):
            if len(bits) > 1 and bits not in self._groups:
                name = self._groups[bits] = self._new_name(f"test{len(self._groups) - len(self._bit_registers)}", "c")
                by_register = groupby((self._bits[bit][:-1].split("[") for bit in bits), lambda part: part[0])
                parts = (f"{register}[{{{', '.join(at for _, at in places)}}}]" for register, places in by_register)
                yield f"let {name} = {' ++ '.join(parts)};"

    def definition(self, definition: Definition) -> Iterator[str]:
        """Its parameters are whole registers, and have their names."""
        name = self._new_name(definition.name, "f")
        operands = [column for block, _ in blocks_of(definition.body) for column in block.gates[1:4]]
        touched = np.unique(np.concatenate(operands))
        registers = [each for each in self._qubit_registers if np.isin(each[1], touched).any()]
        self._calls[definition] = f"{name}({', '.join(register for register, _ in registers)});"
        yield f"def {name}({', '.join(f'qubit[{len(members)}] {register}' for register, members in registers)}) {{"
        yield from self.lines(definition.body, _INDENT)
        yield "}"

    def lines(self, node: Node, indent: str) -> Iterator[str]:
        if isinstance(node, Block):
            yield from self._block(node.gates, indent)
        elif isinstance(node, Seq):
            for child in node.children:
                yield from self.lines(child, indent)
        elif isinstance(node, Call):
            yield indent + self._calls[node.definition]
        else:
            if isinstance(node, Repeat):
                yield f"{indent}for int {self._new_name(f'i{next(self._counters)}', 'c')} in [1:{node.count}] {{"
            else:
                yield f"{indent}while ({self._test(node.condition, negated=node.until)}) {{"
            yield from self.lines(node.body, indent + _INDENT)
            yield indent + "}"

    def _block(self, gates: Gates, indent: str) -> Iterator[str]:
        qubits, prefix = self._qubits, indent
        condition: Condition = ()
        for kind, a, b, c, arg in _rows(_in_z_and_toffolis(gates)):
            if arg == NONE and kind in _STATEMENTS:
                yield prefix + _STATEMENTS[kind].format(qubits[a], qubits[b], qubits[c])
            elif kind in _STATEMENTS:
                statement = _STATEMENTS[kind].format(qubits[a], qubits[b], qubits[c], self._argument(kind, arg))
                yield prefix + (f"if ({self._test(((arg, 1),))}) {statement}" if IS_PAULI[kind] else statement)
            elif kind == Kind.ASSIGN:
                bit, sources, inverted, probability = self._circuit.assignments[arg]
                if probability is not None:
                    raise CircuitError(
                        "the circuit draws from mixtures as it runs, which OpenQASM cannot say; use --synthesis single"
                    )
                terms = [self._bits[source] for source in sources] + ["1"] * inverted
                yield f"{prefix}{self._bits[bit]} = {' ^ '.join(terms) or 0};"
            elif kind == Kind.END:
                prefix = indent
                yield from [indent + "}"] * (self.version == 3)
            else:
                condition = self._circuit.conditions[arg] if kind == Kind.IF else condition
                test = f"if ({self._test(condition, negated=kind == Kind.ELSE)}) "
                prefix = test if self.version == 2 else indent + _INDENT
                yield from [indent + (test if kind == Kind.IF else "} else ") + "{"] * (self.version == 3)

    def _argument(self, kind: int, arg: int) -> str:
        return np.format_float_positional(self._circuit.angles[arg], trim="0") if kind == Kind.RZ else self._bits[arg]

    def _test(self, condition: Condition, *, negated: bool = False) -> str:
        bits, values = zip(*sorted(condition), strict=True)
        number = sum(value << at for at, value in enumerate(values))
        if len(bits) > 1:
            return f"{self._groups[bits]} {'!=' if negated else '=='} {number}"
        if self.version == 2:
            return f"{self._groups[bits]} == {number ^ negated}"
        return "!" * (number == negated) + self._bits[bits[0]]

    def _new_name(self, wanted: str, prefix: str) -> str:
        """A name that both versions allow, and that differs from all others in more than letter case."""
        name = re.sub(r"[^A-Za-z0-9_]+", "_", wanted).strip("_")
        while not name[:1].islower() or name.lower() in self._taken:
            name = f"{prefix}_{name}"
        self._taken.add(name.lower())
        return name


def _rows(gates: Gates) -> Iterator[tuple[int, ...]]:
    chunks = (gates.select(slice(start, start + _CHUNK)) for start in range(0, len(gates.kind), _CHUNK))
    return chain.from_iterable(zip(*(column.tolist() for column in chunk), strict=True) for chunk in chunks)


def _in_z_and_toffolis(gates: Gates) -> Gates:
    """OpenQASM has no CCZ and no X basis, so those stand between Hadamards. Two that meet there cancel."""
    is_turned = np.isin(gates.kind, (Kind.CCZ, Kind.MEASURE_X, Kind.RESET_X))
    if not is_turned.any():
        return gates
    copies = np.where(is_turned, 3, 1)
    found, middle = gates.select(np.repeat(np.arange(len(copies)), copies)), np.cumsum(copies)[is_turned] - 2
    kind, a, b, c, arg = found
    target = np.where(kind[middle] == Kind.CCZ, c[middle], a[middle])
    for side in (middle - 1, middle + 1):
        kind[side], a[side], b[side], c[side], arg[side] = Kind.H, target, NONE, NONE, NONE
    kind[kind == Kind.MEASURE_X], kind[kind == Kind.RESET_X] = Kind.MEASURE_Z, Kind.RESET_Z
    stays = np.ones(len(kind), bool)
    for side, outward in ((middle - 1, -1), (middle + 1, 1)):
        other = np.clip(side + outward, 0, len(kind) - 1)
        cancels = (other != side) & stays[side] & stays[other] & (kind[other] == Kind.H) & (a[other] == target)
        stays[side[cancels]] = stays[other[cancels]] = False
    stays[middle[kind[middle] == Kind.RESET_Z] - 1] = False  # a reset undoes it anyway
    return found.select(stays)
