"""The building blocks of fault-tolerant algorithms, as lines of OpenQASM. Every register has its lowest bit first."""

import math
import random
from itertools import product

from edpc.circuits.errors import CircuitError
from edpc.circuits.limits import CircuitLimits

BOND_ANGLE, FIELD_ANGLE = 0.05, 0.152  # radians in one Trotter step. Their ratio is near that of the critical point.

_LIMITS = CircuitLimits()
_HEAD = ["OPENQASM 2.0;", 'include "qelib1.inc";']
_AND = "gate logical_and x,y,z { h z; t z; cx x,z; tdg z; cx y,z; t z; cx x,z; tdg z; cx y,z; h z; s z; }"
_GATES_OF_AN_AND = 14  # at the least, with its undoing
_WIDEST_FRACTION = 30  # bits of the denominator of an angle that is written as a fraction of π


class _Arithmetic:
    """A program of CNOTs and temporary ANDs. An AND's target may hold anything before, and is of no use after."""

    def __init__(self, toffolis: bool, limits: CircuitLimits, **sizes: int) -> None:
        limits.check_qubits(sum(sizes.values()))
        self.toffolis, self.sizes, self.measurements = toffolis, sizes, 0
        self.gates: list[str] = []

    def register(self, name: str) -> list[str]:
        return [f"{name}[{index}]" for index in range(self.sizes[name])]

    def cnot(self, control: str, target: str) -> None:
        self.gates.append(f"cx {control},{target};")

    def compute_and(self, x: str, y: str, target: str) -> None:
        self.gates += [f"reset {target};", f"{'ccx' if self.toffolis else 'logical_and'} {x},{y},{target};"]

    def undo_and(self, x: str, y: str, target: str) -> None:
        """Measuring the target in X leaves either nothing on the controls, or a CZ."""
        if self.toffolis:
            self.gates.append(f"ccx {x},{y},{target};")
            return
        bit = f"m{self.measurements}"
        self.gates += [f"h {target};", f"measure {target} -> {bit}[0];", f"if({bit}==1) cz {x},{y};"]
        self.measurements += 1

    def lines(self) -> list[str]:
        registers = [f"qreg {name}[{size}];" for name, size in self.sizes.items()]
        bits = [f"creg m{number}[1];" for number in range(self.measurements)]
        return [*_HEAD, *[_AND] * (not self.toffolis), *registers, *bits, *self.gates]


def gidney_adder(
    bits: int = 8, copies: int = 1, *, toffolis: bool = False, limits: CircuitLimits = _LIMITS
) -> list[str]:
    """Adds `a` to `b` modulo 2^`bits`, with an AND for each carry. `copies` of it stand side by side."""
    _require(2, bits=bits)
    _require(1, copies=copies)
    program = _Arithmetic(toffolis, limits, a=copies * bits, b=copies * bits, carry=copies * (bits - 1))
    registers = [program.register(name) for name in program.sizes]
    for copy in range(copies):
        a, b, carry = (each[copy * len(each) // copies : (copy + 1) * len(each) // copies] for each in registers)
        _add(program, a, b, carry)
    return program.lines()


def _add(program: _Arithmetic, a: list[str], b: list[str], carry: list[str]) -> None:
    """The carry out of a place is c + (a + c)(b + c), where c is the carry into it."""
    inner = list(zip(carry, a[1:], b[1:], carry[1:], strict=False))
    program.compute_and(a[0], b[0], carry[0])
    for carry_in, x, y, carry_out in inner:
        program.cnot(carry_in, x)
        program.cnot(carry_in, y)
        program.compute_and(x, y, carry_out)
        program.cnot(carry_in, carry_out)
    program.cnot(carry[-1], b[-1])
    program.cnot(a[-1], b[-1])
    for carry_in, x, y, carry_out in reversed(inner):
        program.cnot(carry_in, carry_out)
        program.undo_and(x, y, carry_out)
        program.cnot(carry_in, x)
        program.cnot(x, y)
    program.undo_and(a[0], b[0], carry[0])
    program.cnot(a[0], b[0])


def table_of(bits: int, width: int, seed: int) -> list[int]:
    """The entries that `lookup` looks up."""
    draw = random.Random(seed).getrandbits
    return [draw(width) for _ in range(2**bits)]


def lookup(
    bits: int = 4, width: int = 8, seed: int = 0, *, toffolis: bool = False, limits: CircuitLimits = _LIMITS
) -> list[str]:
    """If `control` is 1, flips the bits of `out` that are set in the entry at `address`. By unary iteration."""
    _require(1, bits=bits, width=width)
    program = _Arithmetic(toffolis, limits, control=1, address=bits, work=bits, out=width)
    limits.check_gates((2**bits - 1) * (_GATES_OF_AN_AND + width // 2))
    (control,), address, work, out = map(program.register, program.sizes)

    def visit(chosen: str, entries: list[int]) -> None:
        """The qubit `chosen` is 1 if the address is among those of `entries`."""
        if len(entries) == 1:
            for place in (place for place in range(width) if entries[0] >> place & 1):
                program.cnot(chosen, out[place])
            return
        half = len(entries) // 2
        bit, in_half = address[half.bit_length() - 1], work[half.bit_length() - 1]
        program.gates.append(f"x {bit};")
        program.compute_and(chosen, bit, in_half)
        program.gates.append(f"x {bit};")
        visit(in_half, entries[:half])
        program.cnot(chosen, in_half)
        visit(in_half, entries[half:])
        program.undo_and(chosen, bit, in_half)

    visit(control, table_of(bits, width, seed))
    return program.lines()


def ising(side: int = 4, steps: int = 10, *, limits: CircuitLimits = _LIMITS) -> list[str]:
    """First-order Trotter steps of the transverse-field Ising model, on a square lattice with open edges."""
    _require(1, side=side, steps=steps)
    limits.check_qubits(side**2)
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{side**2}] q;", f"for int step in [1:{steps}] {{"]
    for (along, across), parity in product(((1, side), (side, 1)), range(2)):  # four layers of disjoint bonds
        for line, place in product(range(side), range(parity, side - 1, 2)):
            one, other = (f"q[{line * across + each * along}]" for each in (place, place + 1))
            lines.append(f"  cx {one}, {other}; rz({BOND_ANGLE}) {other}; cx {one}, {other};")
    return [*lines, f"  rx({FIELD_ANGLE}) q;", "}"]


def fourier_transform(qubits: int, *, limits: CircuitLimits = _LIMITS) -> list[str]:
    """Takes |j⟩ to the sum over k of exp(2πi jk / 2^`qubits`) |k⟩, normalized. No small angle is left out."""
    _require(1, qubits=qubits)
    limits.check_qubits(qubits)
    limits.check_gates(qubits * (qubits - 1))  # two CNOTs for each pair
    lines = [*_HEAD, f"qreg q[{qubits}];"]
    for target in reversed(range(qubits)):
        lines.append(f"h q[{target}];")
        lines += [f"cu1({_halved_pi(gap)}) q[{target - gap}],q[{target}];" for gap in range(1, target + 1)]
    for low in range(qubits // 2):
        one, other = f"q[{low}]", f"q[{qubits - 1 - low}]"
        lines += [f"cx {one},{other};", f"cx {other},{one};", f"cx {one},{other};"]
    return lines


def _halved_pi(times: int) -> str:
    return f"pi/{2**times}" if times <= _WIDEST_FRACTION else f"{math.ldexp(math.pi, -times):.16e}"


def _require(least: int, **sizes: int) -> None:
    for name, size in sizes.items():
        if size < least:
            raise CircuitError(f"--{name} is {size}; give {least} or more")
