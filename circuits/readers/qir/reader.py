"""From a module of QIR to a circuit, whose bits are what the program records."""

import re
from collections.abc import Sequence

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.classical.words import Word
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.tokens import line_at
from edpc.circuits.readers.qir.interpreter import Interpreter
from edpc.circuits.readers.qir.paths import OUTPUT, Ends, Path, Paths
from edpc.circuits.readers.qir.program import Program
from edpc.circuits.readers.qir.runtime import INITIAL_CELLS, Runtime, UnknownFunctionError
from edpc.circuits.readers.qir.values import STATIC, Address, Value, digits_of
from edpc.circuits.rows import row


def parse_qir(source: str | bytes, limits: CircuitLimits) -> Circuit:
    """`source` is text or bitcode."""
    try:
        return from_program(Program(source), Draft(limits))
    except UnknownFunctionError as error:
        use = isinstance(source, str) and re.search(rf'\bcall\b.*@"?{re.escape(error.name)}"?\(', source)
        raise CircuitError(error.message, line_at(use.string, use.start()) if use else None) from None


def from_program(program: Program, draft: Draft, ands: Sequence[str] = (), *, shows_results: bool = True) -> Circuit:
    """With `shows_results`, a program that records nothing has its static results as bits."""
    paths = Paths(draft, program.constants.cells | INITIAL_CELLS, program.constants.fixed_spaces)
    draft.limits.check_qubits(program.qubits or 0)
    runtime = Runtime(paths, program.qubits, ands)
    interpreter = Interpreter(program, paths, runtime)

    def whole(path: Path) -> Ends:
        entry = program.function(program.entry)
        if entry is None or entry.parameters:
            raise CircuitError("the entry point has parameters; call it from one that has none")
        (end,) = interpreter.run(entry, (), 0, path).values()
        _publish(_outputs(paths, end, program.results if shows_results else 0), paths, end)
        return {}

    try:
        rows = paths.attempt(Path(), whole).rows
    except RecursionError:
        raise CircuitError("the calls, branches and loops are too deeply nested to read; flatten some") from None
    except CircuitError as error:
        if interpreter.place != program.entry:
            error.message = f"in @{interpreter.place}, {error.message}"
        raise
    draft.add_qubits("q", runtime.qubits)
    draft.name_bits("result")
    # Every qubit starts in |0⟩. Saying so makes a difference only where it lets a Toffoli be an AND.
    resets = (row(Kind.RESET_Z, qubit) for qubit, is_target in runtime.first_uses.items() if is_target)
    return draft.finish(b"".join([*resets, rows]))


def _outputs(paths: Paths, end: Path, results: int | None) -> list[Value]:
    cells = [*end.shared, *end.own]
    recorded = max((cell.offset for cell in cells if cell.space == OUTPUT), default=0)
    written = max((cell.offset + 1 for cell in cells if cell.space == STATIC), default=0)
    if recorded or results == 0 or not written:
        return [paths.read(end, Address(OUTPUT, at + 1)) for at in range(recorded)]
    paths.draft.notice("the program records no output, so its bits are its results, by their numbers")
    paths.draft.limits.check_qubits(count := max(results or 0, written))
    return [paths.read(end, Address(STATIC, at)) for at in range(count)]


def _publish(values: Sequence[Value], paths: Paths, end: Path) -> None:
    draft = paths.draft
    for number, value in enumerate(values, 1):
        if not isinstance(value, int | Word):
            draft.notice(f"output {number} is left out: it is a float, or a number that cannot be followed")
            continue
        for digit in digits_of(value, 1):
            paths.compute(end, [digit])
            paths.emit(end, draft.output(draft.add_bits(1)[0], digit))
