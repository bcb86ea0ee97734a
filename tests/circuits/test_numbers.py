"""OpenQASM 3's classical types, against the specification's values, and known values against measured ones."""

import itertools
import math
import random

import pytest

from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.support.errors import InputError
from tests.circuits.reference import QASM3, contents, refusal
from tests.circuits.test_classical import PROGRAMS, START, classical_run

ANGLES = "angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; angle[4] c = 5 * (pi / 4); uint[4] two = 2;"


@pytest.mark.parametrize(
    ("setup", "facts"),
    [
        ("", "-7 / 3 == -2; -7 % 3 == -1; 7 % -3 == 1; mod(-7, 3) == -1; mod(-7.5, 2) == -1.5; 0**2 / 3 + 1 / 2 == 0"),
        ("", "floor(3.7) / 2 == 1.5; ceiling(-3.7) / 2 == -1.5; int(-3.7) == -3; 1 << floor(2.5) == 4; 2**-1 == 0.5"),
        ("", "-2**2 == -4; 2**3**2 == 512; 7 - 2 - 1 == 4; 1 << 1 + 1 == 4; (1 | 2 ^ 3 & 1) == 3; 1 < 2 == true"),
        ("int i = 3;", "i in {0, 3}; !(i + 1 in {0, 3}); true || 1 / 0; !(false && 1 / 0); true + true == 2"),
        ("", "exp(0) / 2 == 0.5; log(euler) == 1; sqrt(4) / 4 == 0.5; arctan(1) == tau / 8; arccos(-1) == pi"),
        ('bit[8] a = "10001111";', 'a << 1 == "00011110"; rotl(a, 2) == "00111110"; rotr(a, -2) == rotl(a, 2)'),
        ("uint[6] b = 37;", "popcount(b) == 3; rotl(b, 3) == 44; ~b == 26; b << 1 == 10; ~(1 ^ b) == 27"),
        ("uint[4] a = 15; uint[4] b = 2;", "a + b == 1; b - a == 3; a * b == 14; -b == 14; b**b**b == 0; a + 1 == 16"),
        ("uint[4] a = 15; uint[8] b = 250; int[4] n = -1; int[5] m = -1;", "a + b == 9; a == n; a > m; n + n == -2"),
        ("uint[4] a = -1; uint[4] b = a + 3; int[4] c = a;", "a == 15; b == 2; c == -1; int[4](uint[4](c)) == c"),
        ("uint[64] a = 0;", "a - 1 == 2**64 - 1; (a - 1) * 3 >> 62 == 3"),
        ('int[8] a = -1; int[32] n = 15; n[4:7] = "1010";', "a != 255; a >> 1 == -1; n == 0xAF; n[0:2:31] == 3"),
        (ANGLES, "a + b == pi; b - a == c; a / two == 3 * pi / 8; two * c == pi / 2; c / b == 10; -b == 15 * pi / 8"),
        (
            ANGLES,
            'bit[4](c) == "1010"; c << 1 == pi / 2; c >> 1 == 5 * pi / 8; c == -3 * pi / 4; c + c < c; c + pi < 1',
        ),
        (ANGLES, 'angle[2](a) == pi / 2; angle[6](a) == a; angle[4]("1000") == pi; bool(b); !bool(b - b); b == 0.4'),
        ("angle[8] a = tau * (127. / 512.); angle[32] d = pi; angle[4] z = 2 * pi;", "a[6]; d == pi; z == 0; z == tau"),
        ("angle[64] a = pi / 4; angle[64] b = 3 * pi / 4;", "3 * a == b; a[61]; a << 3 == 0; b / a == 3"),
        (
            "angle a = 0.1; angle b = pi / 3;",
            "a + a + a == 0.3; 6 * b == 0; 6 * b / 2 == 0; -b == 5 * b; 5 * b / b == 5",
        ),
        ("float[32] f = 16777217; float[32] g = 0.1; float[64] d = 0.1;", "f == 16777216; g != d; float[32](d) == g"),
        ('bit[4] c = "0110"; let m = c[1:2]; m[0] = 0; array[int, 0] e;', "c == 4; int[2](m) == 2; sizeof(e) == 0"),
        ("int n = 0; for int i in [0:2] { i *= 2; n += i; i = 100; }", "n == 6"),
        ("int n = 0; for uint[2] i in [3:4] n += i; array[int, 1] a; for int v in a v = 1;", "n == 3; a[0] == 0"),
        (
            "def next(mutable array[int, 1] n) -> int { n[0] += 1; return n[0]; } array[int, 1] n; array[int, 3] a;"
            "a[next(n)] += 5; int d = n[0] - next(n);",
            "a[1] == 5; d == -1; next(n) < next(n)",
        ),
    ],
)
def test_known_values_are_the_specifications(setup, facts):
    for fact in facts.split(";"):
        circuit = read_circuit(f"{START}{setup} if ({fact}) x q[0];")
        assert (circuit.gate_count, circuit.conditions) == (1, ()), fact


def random_expression(dice, depth):
    if not depth:
        return dice.choice(["a", "b", "a", "b", "a[0]", "1", "3", "-2", "9"])
    left, right = (random_expression(dice, dice.randrange(depth)) for _ in range(2))
    forms = [f"({left} {sign} {right})" for sign in ["+", "-", "*", "&", "|", "^", "==", "<", ">=", "&&"]]
    forms += [f"({left} {end})" for end in ("/ 2", "% 3", "<< 1", ">> 1", "** 2", "== pi", "> pi / 2")]
    forms += [f"{name}({left})" for name in ("-", "~", "!", "popcount", "int", "uint[2]", "int[4]", "bit[3]", "bool")]
    return dice.choice([*forms, f"rotl({left}, 1)"])


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_measured_values_act_as_known_ones(seed):
    dice = random.Random(seed)
    first, second = (dice.choice(["uint[2]", "uint[2]", "int[2]", "bit[2]", "angle[2]", "int", "uint"]) for _ in "ab")
    value = random_expression(dice, 2 + seed % 2)

    def program(a, b):
        shown = "".join(f"if (r[{at}]) x q[{4 + at}];" for at in range(6))
        return f"""qubit[10] q; bit[4] c = measure q[0:3];
            {first} a = {first}({a}); {second} b = {second}({b}); bit[6] r = bit[6]({value}); {shown}"""

    texts = {(a, b): program(f'"{a:02b}"', f'"{b:02b}"') for a, b in itertools.product(range(4), repeat=2)}
    try:
        measured = read_circuit(program("c[0:1]", "c[2:3]"))
    except InputError:  # which is safe, and only for what is no plain arithmetic on whole numbers
        assert "angle" in first + second or "pi" in value or "rotl" in value or "**" in value, value
        return
    for (a, b), text in texts.items():
        ones = [a & 1, a >> 1, b & 1, b >> 1, *[0] * 6]
        assert classical_run(measured, ones) == classical_run(read_circuit(text), ones), text


def test_an_operand_is_read_before_a_later_call_changes_it():
    text = """qubit[2] q; array[bool, 1] a; a[0] = measure q[0];
        def flip(mutable array[bool, 1] a) -> bool { a[0] = !a[0]; return a[0]; } if (a[0] != flip(a)) x q[1];"""
    assert [classical_run(read_circuit(text), [bit, 0])[1] for bit in (0, 1)] == [1, 1]


@pytest.mark.parametrize(
    ("declaration", "step", "value"),
    [
        ("int n;", "n += 1;", lambda count: count),
        ("int n = 5;", "n = n - 3;", lambda count: 5 - 3 * count),
        ("uint[5] n;", "for int j in [1:7] n += 1;", lambda count: 7 * count % 32),
        ("int n = 1;", "n = n * 3 % 7;", lambda count: pow(3, count, 7)),
        ("int n; bool odd;", "odd = !odd; if (odd) n += 2;", lambda count: count + count % 2),
        ("float n;", "n += 0.5;", lambda count: count / 2),
        ("int n;", "if (n < 5) n += 1;", lambda count: min(count, 5)),
        ("int n;", "n = 2; n += 1;", lambda count: 3),
    ],
)
@pytest.mark.parametrize("count", [1, 4, 100_005, 10**12 + 1])
def test_a_count_is_known_after_its_loop(declaration, step, value, count):
    text = f"{START}{declaration} for int i in [1:{count}] {{ {step} t q[0]; }} rz(n + 0.25) q[1];"
    circuit = read_circuit(text, limits=Limits(unroll_below=0))
    assert (circuit.t_count, circuit.angles) == (count, (value(count) + 0.25,))
    assert len(circuit) < 30


def test_a_counter_that_gates_read_is_followed():
    circuit = read_circuit(f"{START}uint[2] n; for int i in [1:11] {{ x q[n]; n += 1; }}")
    assert contents(circuit) == contents(read_circuit(START + "".join(f"x q[{n % 4}];" for n in range(11))))
    angle = read_circuit(f"{START}angle[8] a; for int i in [1:10**9 + 1] a += tau / 256; rz(a) q[0];")
    assert (angle.count(Kind.RZ), angle.angles) == (1, (math.tau / 256,))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("int n; for int i in [1:10**9] { n += 1 + n % 2; } rz(n) q[0];", "1,000,000,000 iterations"),
        ("int[8] n; for int i in [1:200] n += 1;", "does not fit"),
        ("uint[4] n = 16;", "does not fit"),
        ("uint n = 0; n -= 1;", "does not fit"),
        ("angle[4] a; int n = int(a);", "cannot be cast"),
        ("float f = real(1 + 2im);", "complex numbers"),
        ("float[16] f = 1e6;", "too large for a float[16]"),
        ("x q[2.5];", "whole number"),
    ],
)
def test_a_refusal_names_its_cause(statement, words):
    assert words in refusal(START + statement, limits=Limits(gates=10_000)).message


def test_what_c_would_do_otherwise_gets_a_notice():
    circuit = read_circuit(f"{QASM3}qubit q; uint k = 1; rz(-k * pi / 4) q; int n = 3; pow(n / 2) @ h q;")
    assert contents(circuit) == contents(read_circuit(f"{QASM3}qubit q; tdg q; h q;"))
    assert len(circuit.notices) == 2
