"""Runs the functions of a program. Paths that have split take the blocks in order, and join where they meet."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.classical.steps import Steps
from edpc.circuits.readers.classical.words import Word
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.definitions import Defined
from edpc.circuits.readers.qir.arithmetic import computed
from edpc.circuits.readers.qir.loops import Body, LoopReader
from edpc.circuits.readers.qir.memory import Shape, element_address
from edpc.circuits.readers.qir.paths import Ends, NotIsolatedError, Path, Paths, Stack
from edpc.circuits.readers.qir.program import BasicBlock, Function, Program
from edpc.circuits.readers.qir.runtime import READS_A_RESULT, Runtime
from edpc.circuits.readers.qir.values import STATIC, UNDEFINED, Address, Value, as_test, number_of, unfollowed
from edpc.circuits.rows import Rows, as_table, length, relabeled

_MOST_ROWS_OF_A_GATE = 4  # a function that only wraps a gate is no definition
_FEWEST_SHARED_ROWS = 100  # a shorter function that measures is run again, which spares copies of its bits


@dataclass
class _Frame:
    function: Function
    registers: list[Value]
    space: Stack


class _Summary(NamedTuple):
    """What a call does that reads nothing of its caller's memory, and writes only `results`."""

    rows: Rows
    returned: Value
    results: dict[Address, Predicate]


class Interpreter:
    """`place` is the function that is running, for messages."""

    def __init__(self, program: Program, paths: Paths, runtime: Runtime) -> None:
        self._program, self._paths, self._runtime, self._draft = program, paths, runtime, paths.draft
        self._steps = Steps(self._draft.limits)
        self._summaries: dict[tuple[object, ...], _Summary] = {}
        self._definitions: dict[tuple[str, bytes], Defined] = {}
        self._not_isolated: set[str] = set()
        self._irregular: set[tuple[str, int]] = set()
        self._heads: dict[tuple[str, int], set[int]] = {}
        self.place = program.entry

    def run(self, function: Function, arguments: Sequence[Value], depth: int, path: Path) -> Ends:
        """It has one end, which holds what it returns in a cell of its frame."""
        self._draft.limits.check_nesting(depth)
        self._steps.take_iteration(has_gates=True)
        frame = _Frame(function, [*arguments, *function.registers[len(arguments) :]], Stack(depth))
        return self._through(frame, 0, range(len(function.blocks)), (), path)

    def _through(self, frame: _Frame, first: int, blocks: Container[int], staying: Container[int], path: Path) -> Ends:
        """From block `first` on, until every path is back there or has left `blocks`. None leaves from `staying`."""
        ends, at = Ends(), first
        while True:
            block = frame.function.blocks[at]
            if at != first and block.loop and block.loop.start == at:
                arrivals = list(self._loop(frame, block.loop, path).items())
            else:
                path = self._straight(frame, block, path)
                arrivals = self._jump(frame, block, path, at in staying)
            for target, arrival in arrivals:
                ends[target] = self._paths.joined(ends.get(target), arrival)
            if not (waiting := [each for each in ends if each != first and each in blocks]):
                return ends
            path = ends.pop(at := min(waiting))

    def _loop(self, frame: _Frame, blocks: range, path: Path) -> Ends:
        key, through = (frame.function.name, blocks.start), partial(self._through, frame, blocks.start)
        if key not in self._heads:
            self._heads[key] = _head(frame.function, blocks)
        head = self._heads[key]
        look_ahead: Callable[[Path], Ends] = partial(through, head, ()) if head else lambda path: {blocks.start: path}
        body = Body(
            blocks, partial(through, blocks, ()), partial(through, blocks, head), look_ahead, key in self._irregular
        )
        ends = LoopReader(self._paths, self._steps, body).exits(path)
        if body.is_irregular:
            self._irregular.add(key)
        return ends

    def _straight(self, frame: _Frame, block: BasicBlock, path: Path) -> Path:
        registers, paths = frame.registers, self._paths
        self.place = frame.function.name
        for register in block.loads:
            registers[register] = paths.read(path, Address(frame.space, register))
        for name, result, sources, width, detail in block.instructions:
            operands = [registers[each] for each in sources]
            if name == "call":
                registers[result], path = self._call(detail, operands, frame.space.depth + 1, path)
                self.place = frame.function.name
            elif name == "load":
                registers[result] = self._load(path, operands[0], detail)
            elif name == "store":
                if not isinstance(address := operands[1], Address):
                    raise unfollowed([address], "the place of a `store`").refusal()
                path.own.update(detail.cells(address, operands[0]))
            elif name == "getelementptr":
                registers[result] = element_address(operands[0], detail[0], operands[1:], detail[1])
            elif name == "alloca":
                registers[result] = Address(next(paths.serials) if block.loop else Stack(frame.space.depth, result))
            else:
                registers[result] = computed(paths.logic, name, operands, width, detail)
        for register in block.saves:
            path.own[Address(frame.space, register)] = registers[register]
        return path

    def _load(self, path: Path, start: Value, shape: Shape) -> Value:
        if not isinstance(start, Address):
            return unfollowed([start], "the place of a `load`")
        if not shape.fields:
            return self._paths.read(path, start)
        return [self._load(path, Address(start.space, start.offset + more), each) for more, each in shape.elements()]

    def _jump(self, frame: _Frame, block: BasicBlock, path: Path | None, stays: bool) -> list[tuple[int, Path]]:
        if not block.jumps:
            raise CircuitError("the program comes to `unreachable`, so it fails whenever it is run")
        blocks, arrivals = frame.function.blocks, []
        jumps = [jump for jump in block.jumps if jump[1] in (block.loop or ())] if stays else block.jumps
        for at, (register, target) in enumerate(jumps):
            test = 1 if register is None or at == len(jumps) - 1 else frame.registers[register]
            if not isinstance(test, int):
                fails = [each < len(blocks) and blocks[each].fails for _, each in jumps[at:]]
                if fails[0] or all(fails[1:]):
                    self._draft.notice("a branch in which the program fails is taken never to happen")
                    test = int(not fails[0])
            if path is None or test == 0:
                continue
            taken, path = (path, None) if test == 1 else self._paths.split(path, as_test(test))
            if taken:
                for cell, source in block.moves.get(target, ()):
                    taken.own[Address(frame.space, cell)] = frame.registers[source]
                arrivals.append((target, taken))
        return arrivals

    def _call(self, name: str, arguments: Sequence[Value], depth: int, path: Path) -> tuple[Value, Path]:
        if self._runtime.overrides(name) or (function := self._program.function(name)) is None:
            return self._runtime.call(name, arguments, path), path
        if name not in self._not_isolated and all(type(each) in (int, float, Address) for each in arguments):
            try:
                return self._isolated(function, arguments, depth, path), path
            except NotIsolatedError:
                self._not_isolated.add(name)
        (end,) = self.run(function, arguments, depth, path).values()
        return self._paths.read(end, Address(Stack(depth), function.result)), end

    def _isolated(self, function: Function, arguments: Sequence[Value], depth: int, path: Path) -> Value:
        """A call that depends only on its arguments is run once, and is then a definition of the circuit."""
        paths, key = self._paths, (function.name, *arguments)
        if key not in self._summaries:
            outer, paths.isolated = paths.isolated, depth
            try:
                rows, ends = paths.attempt(Path(), partial(self.run, function, arguments, depth))
                (end,) = ends.values()
                returned = paths.read(end, Address(Stack(depth), function.result))
            finally:
                paths.isolated = outer
            cells = {**end.shared, **end.own}.items()
            written = {
                cell: value for cell, value in cells if not isinstance(cell.space, Stack) or cell.space.depth < depth
            }
            only_results = all(cell.space == STATIC and isinstance(value, Word) for cell, value in written.items())
            is_short = bool(written) and length(rows) < _FEWEST_SHARED_ROWS
            if not only_results or is_short or not (returned is UNDEFINED or isinstance(returned, int | float)):
                paths.emit(path, rows)
                path.own.update(written)
                return returned
            results = {cell: as_test(value) for cell, value in written.items()}
            self._summaries[key] = _Summary(self._as_call(function.name, rows), returned, results)
        rows, returned, results = self._summaries[key]
        paths.emit(path, rows)
        if results:  # the next call will measure into the same bits
            paths.compute(path.forked(path.guard), results.values())
            paths.emit(path, self._draft.assigned(copies := self._draft.own_bits(len(results)), [*results.values()]))
            path.own.update((cell, number_of([Predicate.odd(bit)])) for cell, bit in zip(results, copies, strict=True))
        return returned

    def _as_call(self, name: str, rows: Rows) -> Rows:
        """Calls of a function that differ only in their qubits share a definition."""
        if length(rows) <= _MOST_ROWS_OF_A_GATE:
            return rows
        qubits = [each for each in dict.fromkeys(as_table(rows)["qubits"].ravel().tolist()) if each >= 0]
        numbers = np.zeros(max(qubits, default=0) + 1, np.int32)
        numbers[qubits] = range(len(qubits))
        if (key := (name, relabeled(rows, numbers))) not in self._definitions:
            self._definitions[key] = self._draft.define(re.sub(r"\W", "_", name, flags=re.ASCII), rows, qubits)
        return self._definitions[key].on(qubits)


def _head(function: Function, loop: range) -> set[int]:
    """The blocks of a loop that only compute, and that no other block leads to but by starting the next iteration."""
    head, behind = set[int](), set[int]()
    for at in loop:
        block = function.blocks[at]
        calls = (each.detail for each in block.instructions if each.name == "call")
        if at not in behind and block.loop == loop and all(name in READS_A_RESULT for name in calls):
            head.add(at)
        else:
            behind.update(target for _, target in block.jumps)
    return head
