"""QIR, against LLVM's own runs and Qiskit's gates."""

import sys

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library

import edpc
from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.circuits.loops import without_counted_loops
from edpc.circuits.tree import While, definitions_in, loops_in
from edpc.support.errors import InputError
from tests.circuits.llvm import Native, RandomProgram, run_with_outcomes
from tests.circuits.reference import assert_acts_as, assert_close, contents, probabilities, refusal
from tests.paths import CASES

pyqir = pytest.importorskip("pyqir")
ROLLED = Limits(unroll_below=0)


def pointer(number):
    return f"ptr inttoptr (i64 {number} to ptr)"


def qis(name, *arguments):
    """Whole numbers are static pointers. The call is declared by `module`."""
    texts = (
        pointer(each) if isinstance(each, int) else f"double {each}" if isinstance(each, float) else each
        for each in arguments
    )
    return f"call void @__quantum__qis__{name}{'' if '__' in name else '__body'}({', '.join(texts)})"


def outcome(name, qubit):
    return f"{qis('mz', qubit, qubit)}\n%{name} = call i1 @__quantum__rt__read_result({pointer(qubit)})"


def record(kind, value):
    return f"call void @__quantum__rt__{kind}_record_output({value}, ptr null)"


def module(*lines, before="", attributes=""):
    body = "\n".join(["entry:", *lines, "ret void"])
    text = f'{before}\ndefine void @main() "entry_point" {attributes} {{\n{body}\n}}\n'
    calls = (line.split("call ")[1] for line in text.splitlines() if "call " in line and "@__quantum" in line)
    declared = {
        head: [each.split()[0] for each in rest[:-1].split(", ") if each]
        for head, _, rest in (each.partition("(") for each in calls)
    }
    return text + "".join(f"declare {head}({', '.join(types)})\n" for head, types in declared.items())


def loop(count, *lines):
    head = ["br label %loop", "loop:", "%i = phi i64 [0, %entry], [%next, %latch]"]
    latch = ["br label %latch", "latch:", "%next = add i64 %i, 1", f"%more = icmp ult i64 %next, {count}"]
    return "\n".join([*head, *lines, *latch, "br i1 %more, label %loop, label %done", "done:"])


def test_bell_and_t_in_both_pointer_styles_and_as_bitcode(tmp_path):
    circuit = read_circuit(path := CASES / "bell_and_t.ll")
    chances = probabilities(circuit)
    assert (circuit.qubits, circuit.bits, circuit.t_count) == (2, 2, 1)
    assert chances["00"] + chances["11"] == pytest.approx(0.853553)
    parsed = pyqir.Module.from_ir(pyqir.Context(), path.read_text())
    (tmp_path / "bell.bc").write_bytes(parsed.bitcode)
    assert contents(read_circuit(tmp_path / "bell.bc")) == contents(read_circuit(str(parsed))) == contents(circuit)
    (tmp_path / "cut.bc").write_bytes(parsed.bitcode[:200])
    assert "LLVM cannot read this" in refusal(tmp_path / "cut.bc").message


@pytest.mark.parametrize("unroll_below", [None, 0])
def test_phi_loop_feedback(unroll_below):
    circuit = read_circuit(CASES / "phi_loop_feedback.ll", limits=Limits(unroll_below=unroll_below))
    assert (circuit.qubits, circuit.count(Kind.CCZ), circuit.count(Kind.T)) == (6, 3, 12)
    assert [each.count for each in loops_in(circuit.tree)] == [12] * (unroll_below == 0)
    assert_close(probabilities(without_counted_loops(circuit)), {"10": 1})
    assert edpc.run(circuit).verified


def test_random_programs_do_what_llvm_does():
    native, compared = Native(), 0
    for seed in range(70):
        text = RandomProgram(seed).text
        try:
            circuit = read_circuit(text, limits=ROLLED if seed % 2 else Limits())
        except InputError as error:
            assert "no qubits" in error.message or "cannot be followed" in error.message
            continue
        for outcomes, (gates, bits) in enumerate(native.runs(text, range(4))):
            found = run_with_outcomes(circuit, outcomes)
            assert found[0] == gates, seed
            assert found[1] == bits or any("left out" in each for each in circuit.notices), seed
        compared += 1
    assert compared > 55


GATES = {
    "cnot": library.CXGate(), "cy": library.CYGate(), "cz": library.CZGate(), "swap": library.SwapGate(),
    "s__adj": library.SdgGate(), "t__adj": library.TdgGate(), "sx": library.SXGate(), "y": library.YGate(),
    "rx": library.RXGate(0.5), "ry": library.RYGate(0.5), "rz": library.RZGate(0.5), "rxx": library.RXXGate(0.5),
    "ryy": library.RYYGate(0.5), "rzz": library.RZZGate(0.5), "phasedx": library.RGate(0.5, 0.25),
}  # fmt: skip


@pytest.mark.parametrize("name", GATES)
def test_a_gate_acts_as_in_qiskit(name):
    gate = GATES[name]
    same = QuantumCircuit(gate.num_qubits)
    same.append(gate, range(gate.num_qubits))
    assert_acts_as(read_circuit(module(qis(name, *gate.params, *range(gate.num_qubits)))), same)


def test_bits_are_in_the_order_in_which_they_are_recorded():
    measured = qis("x", 2), qis("mz", 0, 0), qis("mz", 1, 1), qis("mz", 2, 2)
    recorded = [record("result", pointer(each)) for each in (2, 0, 2)]
    assert_close(probabilities(read_circuit(module(*measured, *recorded, record("int", "i64 6")))), {"110101": 1})
    silent = read_circuit(module(*measured))
    assert_close(probabilities(silent), {"100": 1})
    assert "records no output" in silent.notices[0]


@pytest.mark.parametrize("count", [10**4, 10**15])
def test_long_loops_stay_rolled_also_with_a_period(count):
    plain = read_circuit(module(loop(count, qis("t", 0), qis("h", 0))), limits=ROLLED)
    assert (plain.t_count, len(plain)) == (count, 4)
    third = "%r = urem i64 %i, 3", "%q = inttoptr i64 %r to ptr", qis("t", "ptr %q")
    periodic = read_circuit(module(loop(count, *third)), limits=ROLLED)
    assert periodic.t_count == count
    assert len(periodic) < 100


def test_a_parity_is_carried_through_a_rolled_loop():
    step = "%p = phi i1 [false, %entry], [%new, %latch]", qis("h", 0), outcome("r", 0), "%new = xor i1 %p, %r"
    text = module(loop(10**6, *step), record("bool", "i1 %new"))
    circuit = read_circuit(text, limits=ROLLED)
    assert circuit.count(Kind.MEASURE_Z) == 10**6
    short = read_circuit(text.replace(str(10**6), "9"), limits=ROLLED)
    for outcomes, run in enumerate(Native().runs(text.replace(str(10**6), "9"), range(6))):
        assert run_with_outcomes(short, outcomes) == run


def test_repeat_until_success_holds_its_body_once():
    again = "br label %try", "try:", qis("h", 0), qis("t", 0), outcome("r", 0), "br i1 %r, label %done, label %try"
    circuit = read_circuit(module(*again, "done:", record("result", "ptr null")))
    assert ([type(each) for each in loops_in(circuit.tree)], circuit.t_count) == ([While], 1)
    assert edpc.run(circuit).verified


def test_a_tree_of_calls_is_not_written_out():
    leaf = "\n".join([qis("t", "ptr %a"), qis("h", "ptr %a"), qis("cx", "ptr %a", "ptr %b")] * 2)
    bodies = [leaf, *(f"call void @f{at}(ptr %a, ptr %b)\ncall void @f{at}(ptr %b, ptr %a)" for at in range(40))]
    functions = "".join(
        f"define void @f{at}(ptr %a, ptr %b) {{\n{body}\nret void\n}}\n" for at, body in enumerate(bodies)
    )
    circuit = read_circuit(module(f"call void @f40(ptr null, {pointer(1)})", before=functions))
    assert circuit.t_count == 2**41
    assert 1 < len(definitions_in(circuit.tree)) <= 41


def test_a_function_that_measures_keeps_its_earlier_outcomes():
    long = "\n".join([qis("t", 1)] * 100 + [qis("h", 0), qis("mz", 0, 0)])
    twice = ["call void @f()", record("result", "ptr null")] * 2
    chances = probabilities(read_circuit(module(*twice, before=f"define void @f() {{\n{long}\nret void\n}}")))
    assert_close(chances, dict.fromkeys(("00", "01", "10", "11"), 0.25))


def test_allocated_qubits_are_reused_and_start_in_zero():
    text = module(
        "%all = alloca [2 x ptr]",
        "call void @__quantum__rt__qubit_array_allocate(i64 2, ptr %all, ptr null)",
        "%place = getelementptr [2 x ptr], ptr %all, i64 0, i64 1",
        "%a = load ptr, ptr %place",
        qis("x", "ptr %a"),
        "%first = call ptr @__quantum__qis__m__body(ptr %a)",
        "call void @__quantum__rt__qubit_release(ptr %a)",
        "%b = call ptr @__quantum__rt__qubit_allocate(ptr null)",
        "%second = call ptr @__quantum__rt__result_allocate(ptr null)",
        qis("mz", "ptr %b", "ptr %second"),
        "%one = call ptr @__quantum__rt__result_get_one()",
        "%same = call i1 @__quantum__rt__result_equal(ptr %first, ptr %one)",
        record("result", "ptr %second"),
        record("bool", "i1 %same"),
    )
    circuit = read_circuit(text)
    assert circuit.qubits == 2
    assert_close(probabilities(circuit), {"10": 1})


def test_a_measured_angle_is_a_conditional_rotation():
    angle = (
        "%n = zext i1 %r to i64",
        "%m = sub i64 0, %n",
        "%x = sitofp i64 %m to double",
        "%a = fmul double %x, 0x400921FB54442D18",
    )
    text = module(qis("h", 0), outcome("r", 0), *angle, qis("rx", "double %a", 1), qis("mz", 1, 1))
    assert_close(probabilities(read_circuit(text)), {"00": 0.5, "11": 0.5})


def test_a_failing_branch_is_taken_not_to_happen():
    circuit = read_circuit(
        module(outcome("r", 0), "br i1 %r, label %bad, label %on", "bad:", "unreachable", "on:", qis("t", 0))
    )
    assert [gate.kind for gate in circuit] == [Kind.MEASURE_Z, Kind.T]
    assert "fails" in circuit.notices[0]


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        (module(qis("magic", 0)), "@__quantum__qis__magic__body is no gate", 4),
        (module("jump"), "LLVM cannot read this", 4),
        (module("%a = add i64 %a, 1"), "not valid LLVM", None),
        (module(qis("cx", 0, 0)), "twice", None),
        (module(qis("cx", 0)), "wrong number", None),
        (module(qis("h", 2), attributes='"required_num_qubits"="2"'), "required_num_qubits", None),
        (module(qis("h", 10**12)), "--max-qubits", None),
        (module(outcome("r", 0), "%q = inttoptr i1 %r to ptr", qis("h", "ptr %q")), "depends on measured bits", None),
        (module("br label %on", "on:", qis("h", 0), "br label %on", "never:"), "never ends", None),
        (module("call void @main()"), "nested", None),
        (module("%a = sdiv i64 1, 0", "%q = inttoptr i64 %a to ptr", qis("h", "ptr %q")), "division by zero", None),
        (module(before='define void @other() "entry_point" {\nret void\n}'), "2 entry points", None),
        (
            module(
                outcome("r", 0),
                "br i1 %r, label %a, label %b",
                "a:",
                "br label %b",
                "b:",
                "br i1 %r, label %a, label %c",
                "c:",
            ),
            "middle of a loop",
            None,
        ),
    ],
    ids=range(13),
)
def test_refusals(text, words, line):
    error = refusal(text)
    assert words in error.message
    assert error.line == line


@pytest.mark.parametrize(
    ("name", "package", "extra"), [("bell_and_t.ll", "pyqir", "qir"), ("rotate_labels.qs", "qdk", "qsharp")]
)
def test_a_missing_package_is_named(name, package, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    assert f"pip install 'edpc[{extra}]'" in refusal(CASES / name).message
