"""The functions that a program only declares: its quantum instructions, and those of the runtime."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.qir.gates import GATES
from edpc.circuits.readers.qir.logic import as_sum
from edpc.circuits.readers.qir.memory import POINTER_BYTES
from edpc.circuits.readers.qir.paths import OUTPUT, Path, Paths
from edpc.circuits.readers.qir.values import (
    STATIC,
    UNDEFINED,
    Address,
    Sum,
    Value,
    as_test,
    known_integer,
    number_of,
    unfollowed,
)
from edpc.circuits.rows import AND, inverted, row

READS_A_RESULT = ("__quantum__rt__read_result", "__quantum__qis__read_result__body", "__quantum__rt__result_equal")
RECORDED = Address(OUTPUT)

_INSTRUCTION = re.compile(r"__quantum__qis__(\w+?)(?:__(body|adj))?")
_WITHOUT_EFFECT = re.compile(
    r"__quantum__rt__(initialize|finalize|message|string_\w+|\w+_to_string|result(_array)?_release|\w+_count"
    r"|(tuple|array)(_start|_end)?_record_output)|llvm\.(lifetime\..*|assume)|__quantum__qis__barrier\w*"
)
_DELAYS = ("delay", "sleep")
_MEASUREMENTS = {"m": False, "mz": False, "mresetz": True}  # whether each resets its qubit
_REAL_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{
        name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt", "exp", "log", "pow")
    },
    **{name: getattr(math, name) for name in ("fabs", "floor", "ceil", "asin", "acos", "atan", "atan2")},
}
_ALLOCATED, _IN_USE = "allocated", Address("qubits in use")
_ONE, _ZERO = Address("one"), Address("zero")
INITIAL_CELLS: dict[Address, Value] = {_IN_USE: 0}


class UnknownFunctionError(CircuitError):
    def __init__(self, name: str) -> None:
        super().__init__(f"@{name} is no gate or function of the runtime that edpc knows; define it in the module")
        self.name = name


class Runtime:
    """Static qubits keep their numbers, and allocated ones come after the `declared` number of those.

    `ands` names functions that are known to be a Toffoli onto a qubit in |0⟩.
    """

    def __init__(self, paths: Paths, declared: int | None, ands: Sequence[str] = ()) -> None:
        self._paths, self._draft, self._declared, self._ands = paths, paths.draft, declared, ands
        self.qubits = declared or 0
        self.first_uses: dict[int, bool] = {}  # whether each qubit is first used as the target of a Toffoli
        self._allocates = False
        self._functions: dict[str, Callable[..., Value]] = {}

    def overrides(self, name: str) -> bool:
        return name in self._ands

    def call(self, name: str, arguments: Sequence[Value], path: Path) -> Value:
        if name not in self._functions:
            self._functions[name] = self._function(name)
        try:
            result = self._functions[name](path, *arguments)
        except TypeError:
            raise CircuitError(f"@{name} is given the wrong number or kind of arguments") from None
        return UNDEFINED if result is None else result

    def result(self, path: Path, pointer: Value) -> Value:
        if pointer in (_ONE, _ZERO):
            return int(pointer == _ONE)
        return self._paths.read(path, pointer) if isinstance(pointer, Address) else unfollowed([pointer], "a result")

    def _function(self, name: str) -> Callable[..., Value]:
        if _WITHOUT_EFFECT.fullmatch(name):
            return lambda *_: None
        if name in self._ands:
            return lambda path, *qubits: self._paths.emit(path, row(AND, *self._qubits(name, qubits)))
        if found := _INSTRUCTION.fullmatch(name):
            if found[1] in GATES:
                return partial(self._gate, found[1], found[2] == "adj")
            if found[1] in _MEASUREMENTS:
                return partial(self._measure, _MEASUREMENTS[found[1]])
            if found[1] in _DELAYS:
                return lambda *_: self._draft.notice("delays are left out")
        if function := _REAL_FUNCTIONS.get(name.removeprefix("llvm.").removesuffix(".f64")):
            return partial(_real, function)
        functions: dict[str, Callable[..., Value]] = {
            "reset": lambda path, qubit: self._paths.emit(path, row(Kind.RESET_Z, *self._qubits("reset", [qubit]))),
            "read_result": self.result,
            "read_loss": lambda *_: 0,
            "write_result": lambda path, value, result: self._write(path, result, value),
            "result_get_one": lambda _: _ONE,
            "result_get_zero": lambda _: _ZERO,
            "result_equal": self._equal,
            "result_allocate": self._new_result,
            "result_array_allocate": partial(self._fill, self._new_result),
            "qubit_allocate": self._new_qubit,
            "qubit_release": self._release,
            "qubit_array_allocate": partial(self._fill, self._new_qubit),
            "qubit_array_release": lambda path, count, array: self._each(self._release, path, count, array),
            "qubit_allocate_array": self._new_array,
            "qubit_release_array": lambda path, array: self._each(self._release, path, self._size(path, array), array),
            "array_get_size_1d": self._size,
            "array_get_element_ptr_1d": _element,
            "result_record_output": self._record_result,
            "result_array_record_output": lambda path, count, array, _: self._each(
                self._record_result, path, count, array
            ),
            **{f"{kind}_record_output": self._record for kind in ("bool", "int", "integer", "double", "float")},
            "fail": _fail,
        }
        short = found[1] if found else name.removeprefix("__quantum__rt__")
        if short == name or short not in functions:
            raise UnknownFunctionError(name)
        return functions[short]

    def _qubits(self, gate: str, pointers: Sequence[Value]) -> list[int]:
        numbers = []
        for pointer in pointers:
            if not isinstance(pointer, Address):
                raise unfollowed([pointer], f"a qubit of `{gate}`").refusal()
            if pointer.space not in (STATIC, _ALLOCATED) or pointer.offset < 0:
                raise CircuitError(f"`{gate}` is given a pointer that names no qubit")
            is_bounded = self._declared is not None or self._allocates
            if pointer.space == STATIC and is_bounded and pointer.offset >= (self._declared or 0):
                raise CircuitError(
                    f"qubit {pointer.offset:,} is used, but the entry point asks for {self._declared or 0:,}; "
                    'raise its "required_num_qubits"'
                )
            self.qubits = max(self.qubits, pointer.offset + 1)
            numbers.append(pointer.offset)
            self.first_uses.setdefault(pointer.offset, GATES.get(gate) is GATES["ccx"] and len(numbers) == 3)
        self._draft.limits.check_qubits(self.qubits)
        if len(set(numbers)) < len(numbers):
            raise CircuitError(f"`{gate}` is given a qubit twice; its qubits must differ")
        return numbers

    def _gate(self, name: str, is_inverse: bool, path: Path, *arguments: Value) -> None:
        gate = GATES[name]
        angles = [as_sum(each) for each in arguments if isinstance(each, float | Sum)]
        qubits = self._qubits(name, [each for each in arguments if not isinstance(each, float | Sum | int)])
        if gate.lower is None or (len(angles), len(qubits)) != (gate.angles, gate.qubits):
            raise TypeError
        lower, turned = gate.lower, inverted if is_inverse else bytes
        self._paths.emit(path, turned(lower(*(each.constant for each in angles), *qubits)))
        for test, amount in (term for each in angles for term in each.terms):
            if len(angles) > 1:
                raise unfollowed([], f"an angle of `{name}`").refusal()
            self._paths.compute(path, [test])
            self._paths.emit(path, self._draft.branch(test, turned(lower(amount, *qubits))))

    def _measure(self, resets: bool, path: Path, pointer: Value, result: Value = None) -> Value:
        """With no result to write, it gives a new one."""
        (qubit,), (bit,) = self._qubits("mz", [pointer]), self._draft.own_bits(1)
        self._paths.emit(path, row(Kind.MEASURE_Z, qubit, arg=bit) + row(Kind.RESET_Z, qubit) * resets)
        result = self._new_result(path) if result is None else result
        self._write(path, result, number_of([Predicate.odd(bit)]))
        return result

    def _write(self, path: Path, pointer: Value, value: Value) -> None:
        if not isinstance(pointer, Address):
            raise unfollowed([pointer], "the choice of a result").refusal()
        path.own[pointer] = value

    def _equal(self, path: Path, one: Value, other: Value) -> Value:
        return number_of([self._paths.logic.equal(*([as_test(self.result(path, each))] for each in (one, other)))])

    def _succeed(self, path: Path, error: Value) -> None:
        if isinstance(error, Address) and error.space != STATIC:
            path.own[error] = 0

    def _new_result(self, path: Path, error: Value = None) -> Address:
        self._succeed(path, error)
        path.own[result := Address(next(self._paths.serials))] = 0
        return result

    def _in_use(self, path: Path) -> int:
        """A binary digit for each allocated qubit."""
        return known_integer(self._paths.read(path, _IN_USE), "the number of allocated qubits")

    def _new_qubit(self, path: Path, error: Value = None) -> Address:
        self._succeed(path, error)
        if not self._allocates and self.qubits > (self._declared or 0):
            raise CircuitError('this has static and allocated qubits; state the static ones in "required_num_qubits"')
        self._allocates, in_use = True, self._in_use(path)
        path.own[_IN_USE] = in_use | in_use + 1
        first = self._declared or 0
        qubit = Address(_ALLOCATED, first + (~in_use & in_use + 1).bit_length() - 1)
        self._paths.emit(path, row(Kind.RESET_Z, *self._qubits("allocate", [qubit])))
        return qubit

    def _release(self, path: Path, qubit: Value) -> None:
        if not isinstance(qubit, Address) or qubit.space != _ALLOCATED:
            raise CircuitError("a qubit is released that was not allocated")
        path.own[_IN_USE] = self._in_use(path) & ~(1 << qubit.offset - (self._declared or 0))

    def _fill(self, new: Callable[[Path], Value], path: Path, count: Value, array: Value, error: Value = None) -> None:
        self._succeed(path, error)
        self._draft.limits.check_qubits(count := known_integer(count, "the length of an array"))
        for index in range(count):
            self._write(path, _element(path, array, index), new(path))

    def _new_array(self, path: Path, count: Value) -> Address:
        """An array of the first version of QIR. Its length stands before it."""
        self._fill(self._new_qubit, path, count, array := Address(next(self._paths.serials)))
        self._write(path, _element(path, array, -1), count)
        return array

    def _size(self, path: Path, array: Value) -> Value:
        return self.result(path, _element(path, array, -1))

    def _each(self, action: Callable[[Path, Value], None], path: Path, count: Value, array: Value) -> None:
        self._draft.limits.check_qubits(count := known_integer(count, "the length of an array"))
        for index in range(count):
            action(path, self.result(path, _element(path, array, index)))

    def _record_result(self, path: Path, result: Value, label: Value = None) -> None:
        self._record(path, self.result(path, result))

    def _record(self, path: Path, value: Value, label: Value = None) -> None:
        path.own[RECORDED] = count = known_integer(self._paths.read(path, RECORDED), "the number of outputs") + 1
        path.own[Address(OUTPUT, count)] = value


def _element(path: Path, array: Value, index: Value) -> Value:
    if not (isinstance(array, Address) and isinstance(index, int)):
        return unfollowed([array, index], "an index into an array")
    return Address(array.space, array.offset + index * POINTER_BYTES)


def _real(function: Callable[..., float], path: Path, *arguments: Value) -> Value:
    if not all(isinstance(each, float) for each in arguments):
        return unfollowed(arguments, f"the argument of `{function.__name__}`")
    try:
        return float(function(*arguments))
    except (ValueError, OverflowError):
        return math.nan


def _fail(path: Path, message: Value = None) -> None:
    raise CircuitError("the program calls @__quantum__rt__fail, so it fails whenever it is run")
