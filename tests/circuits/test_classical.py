"""Variables, subroutines, switches and jumps, against what Python makes of the same program."""

import itertools
import math
import os
import random

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr, types

import edpc
from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.cli import main
from tests.circuits.reference import QASM3, assert_close, classical_run, contents, probabilities, refusal

START = f"{QASM3}qubit[4] q;\n"
PROGRAMS = int(os.environ.get("EDPC_FUZZ", 500)) // 10


class RandomProgram:
    """The same statements in OpenQASM and in Python. `a` and `b` are variables of two digits."""

    def __init__(self, seed):
        self.dice, self.loops = random.Random(seed), itertools.count()

    def value(self):
        name, number, qubit = self.dice.choice("ab"), self.dice.randrange(4), self.dice.randrange(4)
        return self.dice.choice([
            (f"{number}", f"{number}"), (name, name), ("a ^ b", "a ^ b"), (f"{name} + 1", f"({name} + 1) % 4"),
            (f"~{name}", f"3 - {name}"), (f"{name} << 1", f"2 * {name} % 4"),
            (f"rotl({name}, 1)", f"[0, 2, 1, 3][{name}]"),
            (f"measure q[{qubit}]", f"q[{qubit}]"), (f"measure q[{qubit}]", f"q[{qubit}]"),
        ])  # fmt: skip

    def test(self):
        name, number = self.dice.choice("ab"), self.dice.randrange(4)
        plain = self.dice.choice([f"{name} == {number}", f"{name} < {number}", "a != b", "a > b"])
        return self.dice.choice([(plain, plain), (f"{name}[{number % 2}]", f"{name} >> {number % 2} & 1")])

    def block(self, depth, jumps):
        parts = [self.statement(depth, jumps) for _ in range(self.dice.randint(1, 3))]
        return "{ " + " ".join(text for text, _ in parts) + " }", [f" {line}" for _, lines in parts for line in lines]

    def statement(self, depth, jumps):
        dice = self.dice
        kind = dice.choice(["x", "cx", "set", "set", "digit"] + ["if", "jump", "for", "while", "switch"] * (depth > 0))
        (one, other), name, (test, python_test) = dice.sample(range(4), 2), dice.choice("ab"), self.test()
        if kind in ("x", "cx"):
            return f"{kind} {f'q[{other}], ' * (kind == 'cx')}q[{one}];", [
                f"q[{one}] ^= {f'q[{other}]' if kind == 'cx' else 1}"
            ]
        if kind == "digit":
            return f"{name}[1] = measure q[{one}];", [f"{name} = {name} % 2 + 2 * q[{one}]"]
        if kind == "set":
            value, python = self.value()
            return f"{name} = uint[2]({value});", [f"{name} = {python}"]
        if kind == "jump":
            jump = dice.choice(jumps)
            return f"if ({test}) {jump};", [f"if {python_test}: {jump}"]
        inner = jumps if kind in ("if", "switch") else [*jumps, "break", "continue"]
        (body, lines), (second, more) = self.block(depth - 1, inner), self.block(depth - 1, inner)
        if kind == "if":
            return f"if ({test}) {body} else {second}", [f"if {python_test}:", *lines, "else:", *more]
        if kind == "switch":
            text = f"switch ({name}) {{ case {one}, {other} {body} default {second} }}"
            return text, [f"if {name} in ({one}, {other}):", *lines, "else:", *more]
        index = f"i{next(self.loops)}"
        if kind == "for":
            use = dice.choice(["0", index])
            return f"for int {index} in [0:2] {{ x q[{use}]; {body} }}", [
                f"for {index} in range(3):",
                f" q[{use}] ^= 1",
                *lines,
            ]
        text = f"uint[2] {index} = 0; while ({test} && {index} < 2) {{ {index} += 1; {body} }}"
        return text, [f"{index} = 0", f"while ({python_test}) and {index} < 2:", f" {index} += 1", *lines]


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_a_random_program_does_what_python_does(seed):
    program = RandomProgram(seed)
    body, lines = program.block(2, ["return a"])
    text = f"""def f(qubit[4] q, uint[2] a) -> uint[2] {{ uint[2] b = 1; {body} return b; }}
        qubit[4] q; bit[2] c = measure q[0:1];
        uint[2] r = f(q, {"uint[2](c)" if seed % 2 else 2}); if (r[0]) x q[2]; if (r[1]) x q[3];"""
    names = {}
    exec("\n".join(["def f(q, a):", " b = 1", *lines, " return b"]), names)
    circuit = read_circuit(text, limits=Limits(unroll_below=0 if seed % 3 else None))
    for ones in itertools.product((0, 1), repeat=4):
        expected = list(ones)
        result = names["f"](expected, ones[0] + 2 * ones[1] if seed % 2 else 2)
        expected[2] ^= result & 1
        expected[3] ^= result >> 1
        assert classical_run(circuit, ones) == expected, text


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("int n = 0; x q[n]; n += 2; x q[n]; n = n / 2; x q[n];", "x q[0]; x q[2]; x q[1];"),
        ("float a = 0.5; rz(a) q[0]; a *= 3; rz(a) q[0];", "rz(0.5) q[0]; rz(1.5) q[0];"),
        ("uint[4] a = 5; for int i in [0:3] if (bool(a[i])) x q[i];", "x q[0]; x q[2];"),
        ("uint[2] a = 3; a += 2; x q[a]; a[1] = 1; x q[a]; x q[~a];", "x q[1]; x q[3]; x q[0];"),
        ('const bit[4] s = "0110"; x q[popcount(s)]; x q[uint(s[0:1])]; x q[rotr(s, 1)];', "x q[2]; x q[2]; x q[3];"),
        ('x q[int[2]("11")]; x q[uint[2](6)]; x q[int(2.9)];', "x q[3]; x q[2]; x q[2];"),
        ("int i = 0; while (i < 3) { h q[i]; i += 1; }", "h q[0]; h q[1]; h q[2];"),
        ("int n = 0; for int i in [0:2] { h q[n]; n += 1; }", "h q[0]; h q[1]; h q[2];"),
        (
            "int n = 3; for int i in [0:2] { cx q[i], q[n]; if (i == 0) n = 0; }",
            "cx q[0],q[3]; cx q[1],q[0]; cx q[2],q[0];",
        ),
        ("for int i in [0:10**9] { if (i == 1) continue; if (i == 3) break; h q[i]; }", "h q[0]; h q[2];"),
        (
            "array[int[8], 2, 2] a = {{3, 1}, {0, 2}}; a[1, 0] = 1; for int i in a[1] x q[i]; x q[a[0][0]];",
            "x q[1]; x q[2]; x q[3];",
        ),
        ("array[int, 3] a = {0, 1, 2}; a[1:2] = a[0:1]; x q[a[2]]; x q[sizeof(a)];", "x q[1]; x q[3];"),
        ("def f(mutable array[int, #dim=1] a) { a[0] = 2; } array[int, 1] b; f(b); x q[b[0]];", "x q[2];"),
        ("def f(int n) -> int { n += 1; return n; } int m = 1; x q[f(m)]; x q[m];", "x q[2]; x q[1];"),
        ("def f(int n, qubit[4] r) { if (n < 0) return; h r[n]; f(n - 1, r); } f(1, q);", "h q[1]; h q[0];"),
        ("def h(qubit a) { x a; } h q[0]; h(q[1]);", "x q[0]; x q[1];"),
        ("switch (2) { case 1 { x q[0]; } case 2, 3 { h q[0]; } default { t q[0]; } }", "h q[0];"),
        ("angle[3] a = 3 * pi / 2; rz((a + a) / 2) q[0]; a <<= 1; rz(a) q[1];", "s q[0]; z q[1];"),
        ("int n = 4; if (n < 4 && bool(q[n])) x q[0]; h q[1]; end; x q[0];", "h q[1];"),
        ("stretch g; duration d = 2 * durationof({x q[0];}); d += 3ns; delay[d + g] q; h q[0];", "h q[0];"),
        ("int n; bit c = measure q[0]; n += c; n = n * n + 7; h q[1];", "bit c = measure q[0]; h q[1];"),
    ],
)
def test_it_means_its_plain_form(text, plain):
    assert contents(read_circuit(START + text)) == contents(read_circuit(START + plain))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("const int n = 1; n = 2;", "cannot change"),
        ("float a = 1; gate g r { rz(a) r; } a = 2;", "the gate g uses it"),
        ("int[4] n = 7; n += 1;", "does not fit"),
        ("float a = 1; if (c[0]) a = 2; rz(a) q[0];", "'a' depends on measured bits"),
        ("int n; while (c[0]) { c[0] = measure q[0]; n += 1; } if (n == 2) x q[0];", "measured bits"),
        ("x q[c];", "cannot depend on measured bits"),
        ("def f(qubit a, qubit b) { } f(q[0], q[0]);", "q[0] twice"),
        ("def f(qubit[3] a) { } f(q);", "takes 3 qubits, not 4"),
        ("def f() -> bit { } c[0] = f();", "without returning"),
        ("def f(qubit a) -> bit { return measure a; } if (c[0] && f(q[0])) x q[1];", "an `if` of its own"),
        ("def f() { f(); } f();", "--max-nesting"),
        ("def f(int n) { if (n > 0) { f(n - 1); f(n - 1); } } f(40);", "--max-gates"),
        ("int n; while (n >= 0) n += 1;", "--max-gates"),
        ("int n; for int i in [0:10**12] { n += i; if (n < 0) break; }", "--max-gates"),
        ("array[int, 100000, 100000] a;", "--max-gates"),
        ("break;", "outside every loop"),
        ("switch (c) { case 1 { } case 1 { } }", "same value"),
        ("array[int, 2] a = {1, 2, 3};", "shape [2]"),
        ("extern f(int) -> int;", "write it as a `def`"),
    ],
)
def test_a_fault_is_named_with_its_line(statement, words):
    error = refusal(f"{START}bit[2] c; c = measure q[0:1];\n{statement}", limits=Limits(gates=10_000, nesting=50))
    assert (words in error.message, error.line) == (True, 5), error.message


def test_arithmetic_on_bits_loses_no_digit():
    text = "qubit[71] q; bit[70] c = measure q[0:69];\nif (uint(c) == 0 || (c[0:1] + 1) << 2 == 16) x q[70];"
    circuit = read_circuit(text)
    for ones, flipped in (((), 1), ((69,), 0), ((0, 1), 1), ((1,), 0)):
        assert classical_run(circuit, [int(at in ones) for at in range(71)])[70] == flipped


def test_a_long_switch_may_change_its_subject():
    cases = "".join(f"case {n} {{ c = {(n + 1) % 32}; {'x q[5];' * (n % 3 == 0)} }}" for n in range(20))
    circuit = read_circuit(f"qubit[6] q; bit[5] c = measure q[0:4];\nswitch (c) {{ {cases} default {{ x q[5]; }} }}")
    for n in range(32):
        assert classical_run(circuit, [n >> at & 1 for at in range(6)])[5] == (n % 3 == 0 or n >= 20)


def test_phase_estimation_turns_by_a_measured_angle():
    text = f"""{QASM3}qubit a; qubit r; angle[3] c; bit[3] out; x r;
        for int i in [2:-1:0] {{
            reset a; c >>= 1; h a; pow(2**i) @ cp(5 * pi / 4) a, r; inv @ p(c) a; h a; c[2] = measure a;
        }}
        out = bit[3](c);"""
    assert_close(probabilities(read_circuit(text)), {"101": 1})


def test_a_loop_on_bits_holds_its_body_once():
    for loop in ("bit f = 1; while (f) { t q; f = measure q; }", "while (true) { t q; if (measure q) break; }"):
        circuit = read_circuit(f"OPENQASM 3;\nqubit q; {loop}")
        assert (circuit.t_count, [each.rounds for each in circuit.loops]) == (1, [None])


def test_nested_loops_may_share_an_unused_name():
    circuit = read_circuit("qubit q;\nfor int _ in [1:10**6] for int _ in [1:10**6] t q;")
    assert circuit.t_count == 10**12


def test_a_long_loop_around_a_loop_on_bits_stays_rolled():
    text = "qubit q; bit f;\nfor int i in [1:%d] { f = 1; while (f) { t q; f = measure q; } }"
    assert [len(read_circuit(text % count).loops) for count in (64, 65, 10**6)] == [64, 2, 2]
    assert len(read_circuit(text % 65, limits=Limits(unroll_below=1000)).loops) == 65


def test_inputs_come_from_python_and_the_command_line(tmp_path, capsys):
    path = tmp_path / "open.qasm"
    path.write_text(f"{START}input float t; input bit[2] s; input array[int, 2] a; rz(t) q[a[1]]; if (s[1]) h q[0];")
    circuit = read_circuit(path, inputs={"t": math.pi / 4, "s": "10", "a": [1, 3]})
    assert contents(circuit) == contents(read_circuit(f"{START}t q[3]; h q[0];"))
    given = ["--set", "t=pi/4", "--set", "s=10", "--set", "a={1, 3}"]
    assert main(["compile", str(path), "-o", str(tmp_path / "s.sched"), *given]) == 0
    assert main(["verify", str(tmp_path / "s.sched"), "--circuit", str(path), *given]) == 0
    assert edpc.verify(tmp_path / "s.sched", path, inputs={"t": "pi/2", "s": 2, "a": (1, 3)}).verified is False
    assert main(["run", str(path), *given[:4]]) == main(["run", str(path), "--set", "t"]) == 2
    assert "--set a=VALUE" in capsys.readouterr().err


def test_bits_have_their_names():
    assert read_circuit("qubit q;\nbit[2] c; bit failed = 1;").bit_names == ("c[0]", "c[1]", "failed")
    assert read_circuit(QuantumCircuit(1, 1)).bit_names == ("c[0]",)
    assert read_circuit("M 0 1\n").bit_names == ("rec[0]", "rec[1]")


def test_qiskits_control_flow_is_read_directly_and_through_openqasm():
    source = QuantumCircuit(4, 2)
    source.measure([0, 1], [0, 1])
    kept = source.add_var("kept", expr.bit_xor(source.cregs[0], expr.lift(1, types.Uint(2))))
    with source.switch(kept) as case:
        with case(0, 3):
            source.x(2)
        with case(case.DEFAULT):
            source.store(kept, 0)
    with source.for_loop(range(3)):
        source.x(3)
        source.measure(3, 0)
        with source.if_test((0, 0)):
            source.break_loop()
        source.x(2)
    with source.while_loop(expr.equal(kept, 3)):
        source.x(1)
        source.store(kept, expr.shift_right(kept, 1))
    for circuit in (read_circuit(source), read_circuit(qasm3.dumps(source))):
        for a, b, c, d in itertools.product((0, 1), repeat=4):
            assert classical_run(circuit, [a, b, c, d]) == [a, b ^ (b > a), c ^ (a != b) ^ (not d), 0]


def test_qiskits_parameters_take_inputs():
    source = QuantumCircuit(1)
    source.rz(2 * Parameter("theta"), 0)
    assert read_circuit(source, inputs={"theta": "pi/8"}).t_count == 1
