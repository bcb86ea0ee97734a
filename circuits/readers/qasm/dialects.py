"""What OpenQASM's headers and the files of Amazon Braket, pytket and Stim use, in terms of Qiskit's names."""

REGISTERS = {"ms": "rec"}  # Stim declares `rec`, and its feedback tests `ms`

ALIASES = {
    "U": "u", "CX": "cx", "cnot": "cx", "toffoli": "ccx", "fredkin": "cswap", "i": "id", "phase": "p", "cphase": "cp",
    "gphase": "global_phase", "c3sqrtx": "c3sx", "rc3x": "rcccx",
    "ccnot": "ccx", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cv": "csx", "phaseshift": "p",
    "cphaseshift": "cp", "xx": "rxx", "yy": "ryy", "zz": "rzz", "prx": "r", "u1q": "r",
}  # fmt: skip

DEFINITIONS = {
    "cphaseshift00": "(t) a, b { x a; x b; cp(t) a, b; x a; x b; }",
    "cphaseshift01": "(t) a, b { x a; cp(t) a, b; x a; }",
    "cphaseshift10": "(t) a, b { x b; cp(t) a, b; x b; }",
    "xy": "(t) a, b { xx_plus_yy(-t, 0) a, b; }",
    "pswap": "(t) a, b { cx a, b; p(t) b; cx b, a; cx a, b; }",
    "gpi": "(t) a { x a; rz(2 * t) a; }",
    "gpi2": "(t) a { r(pi / 2, t) a; }",
    "ms": "(s, t, u) a, b { rz(-s) a; rz(-t) b; rxx(u) a, b; rz(s) a; rz(t) b; }",
    "hyz": "a { sx a; z a; }",
    "ZZ": "a, b { rzz(pi / 2) a, b; }",
    "Rxxyyzz": "(s, t, u) a, b { rxx(s) a, b; ryy(t) a, b; rzz(u) a, b; }",
}
