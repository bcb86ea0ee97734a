"""From pyqir's objects to functions that are quick to run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyqir

from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.qir.graph import ordered
from edpc.circuits.readers.qir.memory import Constants, width_of
from edpc.circuits.readers.qir.values import UNDEFINED, Value

_PARSE_ERROR = re.compile(r":(\d+):\d+: (?:error: )?(.*)")
_LAST_INDICES = re.compile(r"((?:, \d+)+)(?:, !.*)?$")
_NEEDS_TEXT = re.compile(r"^  \S.*? = (?:getelementptr|extractvalue|insertvalue) .*", re.MULTILINE)
_QUALIFIERS = re.compile(r".*\.|_")


class Instruction(NamedTuple):
    """`result` and `operands` are registers. Constants have registers too."""

    name: str
    result: int
    operands: tuple[int, ...]
    width: int = 0
    detail: Any = None


@dataclass
class BasicBlock:
    """It ends in the first of its `jumps` whose register holds 1, or that names none.

    A value whose origin depends on the path is kept in a cell of the frame. That is a phi, which a jump to its block
    `moves` there, or a value that is used after its loop, which its block `saves`. A block first `loads` what it uses.
    """

    instructions: list[Instruction] = field(default_factory=list)
    jumps: list[tuple[int | None, int]] = field(default_factory=list)
    loads: set[int] = field(default_factory=set)
    saves: set[int] = field(default_factory=set)
    moves: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    loop: range | None = None  # the blocks of the innermost loop that it is in
    fails: bool = False  # every way on from it ends in `unreachable`


@dataclass
class Function:
    """Its parameters are its first registers. It returns by a jump past its last block, with a move to `result`."""

    name: str
    parameters: int
    registers: list[Value]
    blocks: list[BasicBlock]
    result: int


class Program:
    """A module of LLVM, as text or as bitcode. A function is decoded when it is first called."""

    def __init__(self, source: str | bytes) -> None:
        module = self._module = _parsed(source)
        self.constants = Constants(module, str(module) if isinstance(source, bytes) or "= type" in source else "")
        self._defined = {each.name: each for each in module.functions if each.basic_blocks}
        self._decoded: dict[str, Function] = {}
        self.entry = self._entry_point()
        self.qubits, self.results = (self._required(what) for what in ("qubits", "results"))

    def function(self, name: str) -> Function | None:
        """None for one that is only declared."""
        if name in self._defined and name not in self._decoded:
            self._decoded[name] = _Decoder(self._defined[name], self.constants).function()
        return self._decoded.get(name)

    def _entry_point(self) -> str:
        marked = [name for name, each in self._defined.items() if pyqir.is_entry_point(each)]
        names = marked or (["main"] if "main" in self._defined else list(self._defined))
        if len(names) != 1:
            raise CircuitError(
                f'this has {len(marked) or "no"} entry points; give one function the attribute "entry_point"'
            )
        return names[0]

    def _required(self, what: str) -> int | None:
        attributes = self._defined[self.entry].attributes.func
        for key in (f"required_num_{what}", f"num_required_{what}", f"required{what.title()}"):
            if key in attributes:
                if not (text := attributes[key].string_value or "").isdecimal():
                    raise CircuitError(f'the attribute "{key}" is {text!r}; it must be a whole number')
                return int(text)
        return None


def _parsed(source: str | bytes) -> Any:
    context = pyqir.Context()
    try:
        module = (
            pyqir.Module.from_ir(context, source, "text")
            if isinstance(source, str)
            else pyqir.Module.from_bitcode(context, source)
        )
    except ValueError as error:
        if found := _PARSE_ERROR.search(str(error)):
            raise CircuitError(f"LLVM cannot read this: {found[2]}", int(found[1])) from None
        raise CircuitError(f"LLVM cannot read this: {' '.join(str(error).split())[:200]}") from None
    if fault := module.verify():
        raise CircuitError(f"this is not valid LLVM: {' '.join(fault.split())[:200]}")
    return module


def _name_of(member: Any) -> str:
    """As LLVM's text spells an opcode or a comparison."""
    return _QUALIFIERS.sub("", str(member)).lower()


class _Decoder:
    def __init__(self, source: Any, constants: Constants) -> None:
        self._source, self._constants = source, constants
        self._registers: list[Value] = []
        self._numbers: dict[Any, int] = {}
        self._texts: Iterator[str] | None = None
        self._parameters = len([self._register(each) for each in source.params])
        self._result = self._new()
        blocks = source.basic_blocks
        order, sizes = ordered({block: block.terminator.successors for block in blocks}, blocks[0])
        self._places = {block: at for at, block in enumerate(order)}
        self._blocks = [BasicBlock() for _ in order]
        for header in sorted(sizes, key=self._places.__getitem__):
            for at in (loop := range(self._places[header], self._places[header] + sizes[header])):
                self._blocks[at].loop = loop

    def function(self) -> Function:
        for source in self._source.basic_blocks:
            block = self._blocks[self._places[source]] if source in self._places else BasicBlock()
            for instruction in source.instructions:
                self._decode(instruction, block, self._places.get(source, -1))
        self._keep_what_leaves_loops()
        for at, block in reversed(list(enumerate(self._blocks))):
            block.fails = all(
                at < target < len(self._blocks) and self._blocks[target].fails for _, target in block.jumps
            )
        return Function(self._source.name, self._parameters, self._registers, self._blocks, self._result)

    def _new(self, value: Value = None) -> int:
        self._registers.append(value)
        return len(self._registers) - 1

    def _register(self, value: Any) -> int:
        if (number := self._numbers.get(value)) is None:
            known = self._constants.value(value) if isinstance(value, pyqir.Constant) else None
            number = self._numbers[value] = self._new(known)
        return number

    def _decode(self, source: Any, block: BasicBlock, place: int) -> None:
        name = _name_of(source.opcode)
        if name == "phi":
            block.loads.add(result := self._register(source))
            for value, origin in source.incoming:
                if origin in self._places:
                    self._blocks[self._places[origin]].moves.setdefault(place, []).append(
                        (result, self._register(value))
                    )
        elif name == "ret":
            value = self._register(source.operands[0]) if source.operands else self._new(UNDEFINED)
            block.jumps.append((None, len(self._blocks)))
            block.moves[len(self._blocks)] = [(self._result, value)]
        elif name == "br":
            otherwise, *then = (self._places.get(each, -1) for each in source.successors)  # pyqir lists them last first
            block.jumps += [*((self._register(source.operands[0]), each) for each in then), (None, otherwise)]
        elif name == "switch":
            for label, target in source.cases:
                pair, detail = (self._register(source.cond), self._register(label)), ("eq", width_of(label))
                block.instructions.append(Instruction("icmp", test := self._new(), pair, 1, detail))
                block.jumps.append((test, self._places.get(target, -1)))
            block.jumps.append((None, self._places.get(source.default, -1)))
        elif name == "call":
            if not isinstance(callee := source.callee, pyqir.Function):
                raise CircuitError("a call through a pointer is in no profile of QIR; call the function by its name")
            if not callee.name.startswith("llvm.dbg."):
                arguments = tuple(map(self._register, source.args))
                block.instructions.append(Instruction(name, self._register(source), arguments, 0, callee.name))
        elif name != "unreachable":
            if source.successors or not (operands := source.operands):
                raise CircuitError(f"the instruction `{name}` is in no profile of QIR; write the program without it")
            registers, detail = tuple(map(self._register, operands)), self._detail(name, source)
            block.instructions.append(Instruction(name, self._register(source), registers, width_of(source), detail))

    def _detail(self, name: str, source: Any) -> Any:
        first, *others = source.operands
        if name in ("icmp", "fcmp"):
            return _name_of(source.predicate), width_of(first)
        if name in ("load", "store"):
            return self._constants.shape((source if name == "load" else first).type)
        if name not in ("getelementptr", "extractvalue", "insertvalue"):
            return width_of(first)
        # To print one instruction takes LLVM as long as to print its function.
        self._texts = self._texts or iter(_NEEDS_TEXT.findall(str(self._source)))
        text = next(self._texts)
        if name == "getelementptr":
            return self._constants.stepped_over(text), list(map(width_of, others))
        return [int(each) for each in _LAST_INDICES.findall(text)[0].split(",")[1:]]

    def _keep_what_leaves_loops(self) -> None:
        origins: dict[int, BasicBlock] = {}
        for block in self._blocks:
            if block.loop:
                origins |= dict.fromkeys([*block.loads, *(each.result for each in block.instructions)], block)
        for at, block in enumerate(self._blocks if origins else ()):
            used = [register for each in block.instructions for register in each.operands]
            used += [register for moves in block.moves.values() for _, register in moves]
            for register in (*used, *(test for test, _ in block.jumps if test is not None)):
                if register in origins and at not in (origins[register].loop or ()):
                    origins[register].saves.add(register)
                    block.loads.add(register)
