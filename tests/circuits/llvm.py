"""Random programs of LLVM, and their runs by LLVM's own compiler, to set beside runs of what edpc reads from them."""

import ctypes
import itertools
import random

import llvmlite.binding as llvm

from edpc.circuits.gates import Kind
from edpc.circuits.tree import Block, Repeat, Seq, While

QUBITS, VARIABLES = 4, 3
DECLARATIONS = """
declare void @__quantum__qis__t__body(ptr)
declare void @__quantum__qis__h__body(ptr)
declare void @__quantum__qis__mz__body(ptr, ptr)
declare i1 @__quantum__rt__read_result(ptr)
declare void @__quantum__rt__bool_record_output(i1, ptr)
"""
_OPERATORS = ("add", "add", "sub", "mul", "and", "or", "xor", "shl", "lshr", "ashr", "urem", "srem", "sdiv")
_RELATIONS = ("eq", "ne", "slt", "sle", "sgt", "sge", "ult", "uge")


class RandomProgram:
    """Nested branches, switches, loops with breaks, calls and early returns, on variables of eight digits."""

    def __init__(self, seed):
        self._random, self._names = random.Random(seed), itertools.count()
        self._lines, self._exits, self._indices, self._callable = [], [], [], []
        for name in ("inner", "outer", "main"):
            self._function(name)
            self._callable.append(name)
        self.text = "\n".join(self._lines) + DECLARATIONS

    def _function(self, name):
        self._lines.append("define void @main() {" if name == "main" else f"define i8 @{name}(i8 %given) {{")
        for at in range(VARIABLES):
            first = "%given" if name != "main" and not at else self._random.randrange(4)
            self._lines += [f"%v{at} = alloca i8", f"store i8 {first}, ptr %v{at}"]
        self._exits = ["return"]
        self._statements(2 + (name == "main"))
        self._lines += ["br label %return", "return:"]
        if name != "main":
            self._lines += [f"ret i8 {self._variable()}", "}"]
            return
        for _ in range(2):
            self._lines.append(f"call void @__quantum__rt__bool_record_output(i1 {self._test()}, ptr null)")
        self._lines += ["ret void", "}"]

    def _name(self):
        return f"n{next(self._names)}"

    def _value(self, text):
        self._lines.append(f"%{(name := self._name())} = {text}")
        return f"%{name}"

    def _variable(self):
        return self._value(f"load i8, ptr %v{self._random.randrange(VARIABLES)}")

    def _number(self):
        match self._random.randrange(6):
            case 0:
                return self._random.randrange(-2, 4)
            case 1:
                return self._value(f"{self._random.choice(['zext', 'sext'])} i1 {self._result()} to i8")
            case 2 if self._indices:
                return self._value(f"urem i8 {self._random.choice(self._indices)}, {self._random.choice([2, 3])}")
        return self._variable()

    def _result(self, is_new=False):
        result = f"ptr inttoptr (i64 {self._random.randrange(2)} to ptr)"
        if is_new:
            self._lines.append(f"call void @__quantum__qis__mz__body(ptr null, {result})")
        return self._value(f"call i1 @__quantum__rt__read_result({result})")

    def _test(self):
        if self._random.random() < 0.5:
            return self._result(self._random.random() < 0.7)
        return self._value(f"icmp {self._random.choice(_RELATIONS)} i8 {self._number()}, {self._number()}")

    def _store(self, value):
        self._lines.append(f"store i8 {value}, ptr %v{self._random.randrange(VARIABLES)}")

    def _statements(self, depth):
        for _ in range(self._random.randint(1, 3)):
            kinds = [self._gate, self._gate, self._assignment, self._call]
            self._random.choice(kinds + [self._if, self._switch, self._for, self._while, self._leave] * bool(depth))(
                depth
            )

    def _gate(self, _):
        known = self._indices and self._random.random() < 0.3
        index = self._value(f"urem i8 {self._indices[-1]}, {QUBITS}") if known else self._random.randrange(QUBITS)
        qubit = self._value(f"inttoptr i8 {index} to ptr")
        self._lines.append(f"call void @__quantum__qis__{self._random.choice('th')}__body(ptr {qubit})")

    def _assignment(self, _):
        name = self._random.choice(_OPERATORS)
        right = self._random.randint(1, 4) if name in _OPERATORS[7:] else self._number()
        self._store(self._value(f"{name} i8 {self._number()}, {right}"))

    def _call(self, _):
        if self._callable:
            self._store(self._value(f"call i8 @{self._random.choice(self._callable)}(i8 {self._number()})"))

    def _arms(self, labels, depth):
        end = self._name()
        for label in labels:
            self._lines.append(f"{label}:")
            self._statements(depth - 1)
            self._lines.append(f"br label %{end}")
        self._lines.append(f"{end}:")

    def _if(self, depth):
        test, labels = self._test(), (self._name(), self._name())
        self._lines.append(f"br i1 {test}, label %{labels[0]}, label %{labels[1]}")
        self._arms(labels, depth)

    def _switch(self, depth):
        number, (zero, one, other) = self._number(), (self._name() for _ in range(3))
        self._lines.append(f"switch i8 {number}, label %{other} [i8 0, label %{zero} i8 1, label %{one}]")
        self._arms((zero, one, other), 1)

    def _leave(self, _):
        test, on = self._test(), self._name()
        self._lines += [f"br i1 {test}, label %{self._random.choice(self._exits)}, label %{on}", f"{on}:"]

    def _for(self, depth):
        before, head, body, latch, end, index = (self._name() for _ in range(6))
        self._lines += [f"br label %{before}", f"{before}:", f"br label %{head}", f"{head}:"]
        self._lines.append(f"%{index} = phi i8 [0, %{before}], [%{index}.next, %{latch}]")
        test = self._value(f"icmp slt i8 %{index}, {self._random.choice([2, 3, 5, 12 if depth == 1 else 0])}")
        self._lines += [f"br i1 {test}, label %{body}, label %{end}", f"{body}:"]
        self._indices.append(f"%{index}")
        self._inside(end, depth)
        self._indices.pop()
        self._lines += [f"br label %{latch}", f"{latch}:", f"%{index}.next = add i8 %{index}, 1"]
        self._lines += [f"br label %{head}", f"{end}:"]

    def _while(self, depth):
        """Its test is a new outcome, which is asked at the end, or else kept and asked at the start."""
        head, body, end = (self._name() for _ in range(3))
        if is_at_start := self._random.random() < 0.5:
            flag = self._value("alloca i1")
            self._lines.append(f"store i1 {self._random.choice(['true', self._result()])}, ptr {flag}")
        self._lines += [f"br label %{head}", f"{head}:"]
        if is_at_start:
            self._lines += [f"br i1 {self._value(f'load i1, ptr {flag}')}, label %{body}, label %{end}", f"{body}:"]
        self._inside(end, depth)
        again = self._result(True)
        if is_at_start:
            self._lines += [f"store i1 {again}, ptr {flag}", f"br label %{head}", f"{end}:"]
        else:
            self._lines += [f"br i1 {again}, label %{head}, label %{end}", f"{end}:"]

    def _inside(self, end, depth):
        self._exits.append(end)
        self._statements(depth - 1)
        self._exits.pop()


class Native:
    """Runs programs as machine code. A run gives the gates and the recorded bits, with outcomes drawn from a seed."""

    def __init__(self):
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        size, none = ctypes.c_size_t, None
        self._callbacks = {
            "qis__t__body": ctypes.CFUNCTYPE(none, size)(lambda qubit: self._gates.append((Kind.T, qubit))),
            "qis__h__body": ctypes.CFUNCTYPE(none, size)(lambda qubit: self._gates.append((Kind.H, qubit))),
            "qis__mz__body": ctypes.CFUNCTYPE(none, size, size)(self._measure),
            "rt__read_result": ctypes.CFUNCTYPE(size, size)(lambda result: self._results.get(result, 0)),
            "rt__bool_record_output": ctypes.CFUNCTYPE(none, size, size)(lambda bit, _: self._bits.append(bit & 1)),
        }
        for name, callback in self._callbacks.items():
            llvm.add_symbol(f"__quantum__{name}", ctypes.cast(callback, ctypes.c_void_p).value)

    def _measure(self, qubit, result):
        self._gates.append((Kind.MEASURE_Z, qubit))
        self._results[result] = self._dice.getrandbits(1)

    def runs(self, text, seeds):
        machine = llvm.Target.from_default_triple().create_target_machine(opt=0)
        with llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine) as engine:
            engine.finalize_object()
            for seed in seeds:
                self._gates, self._bits, self._results, self._dice = [], [], {}, random.Random(seed)
                ctypes.CFUNCTYPE(None)(engine.get_function_address("main"))()
                yield self._gates, self._bits


def run_with_outcomes(circuit, seed):
    """The same for a circuit. SWAPs rename its wires, and are not listed."""
    gates, bits, dice = [], [0] * circuit.bits, random.Random(seed)
    names = list(range(circuit.qubits))

    def holds(condition):
        return all(bits[bit] == value for bit, value in condition)

    def run_block(span):
        is_skipping, cnots = False, 0
        for gate in map(circuit.__getitem__, span):
            if gate.kind in (Kind.IF, Kind.ELSE, Kind.END):
                is_skipping = (
                    not holds(gate.condition) if gate.condition else gate.kind == Kind.ELSE and not is_skipping
                )
            elif is_skipping:
                continue
            elif gate.kind == Kind.ASSIGN:
                bit, sources, inverted, _ = gate.assignment
                bits[bit] = (sum(bits[each] for each in sources) + inverted) % 2
            elif gate.kind == Kind.CNOT:
                if (cnots := cnots + 1) % 3 == 0:
                    a, b = gate.qubits
                    names[a], names[b] = names[b], names[a]
            else:
                gates.append((gate.kind, names[gate.qubits[0]]))
                if gate.kind == Kind.MEASURE_Z:
                    bits[gate.bit] = dice.getrandbits(1)

    def run(node):
        if isinstance(node, Block):
            run_block(node.span)
        elif isinstance(node, Seq):
            for child in node.children:
                run(child)
        elif isinstance(node, While):
            while holds(node.condition) != node.until:
                run(node.body)
        else:
            for _ in range(node.count if isinstance(node, Repeat) else 1):
                run(node.body)

    run(circuit.tree)
    return gates, bits[: circuit.source_bits]
