"""Generated circuits as OpenQASM 2, in the gates of the original qelib1.inc, which every tool reads."""

from collections import Counter
from collections.abc import Iterator

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind

_TEXT = {
    Kind.H: "h {};", Kind.S: "s {};", Kind.T: "t {};", Kind.T_DAG: "tdg {};", Kind.TX: "rx(pi/4) {};",
    Kind.CNOT: "cx {},{};", Kind.CCZ: "ccx {},{},{};",
}  # fmt: skip


def qasm_lines(circuit: Circuit) -> Iterator[str]:
    """The lines of a circuit from `generators`, where each CCZ stands between the Hadamards that make it a Toffoli."""
    names = circuit.qubit_names
    yield "OPENQASM 2.0;"
    yield 'include "qelib1.inc";'
    for register, size in Counter(name.partition("[")[0] for name in names).items():
        yield f"qreg {register}[{size}];"
    is_ccz = circuit.gates.kind == Kind.CCZ
    is_written = is_ccz | True
    is_written[:-1] &= ~is_ccz[1:]
    is_written[1:] &= ~is_ccz[:-1]
    gates = circuit.gates.select(is_written)
    for kind, a, b, c in zip(*(column.tolist() for column in gates[:4]), strict=True):
        yield _TEXT[kind].format(names[a], names[b], names[c])
