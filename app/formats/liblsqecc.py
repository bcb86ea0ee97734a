"""Reading what liblsqecc's slicer (github.com/latticesurgery-com/liblsqecc) writes with `--local`.

`--printlli sliced` gives a line of instructions for each step. It names patches by ids, and only the JSON slices of the
same run say where those lie. Neither file says which outcomes decide a correction, or tells a rotation from its
inverse, so the schedule has no frames and can be right only up to frames.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from edpc.hardware.grid.layout import Patch
from edpc.hardware.grid.reader import check_cells
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.files import FilePath, display_name, read_text
from edpc.support.limits import FileLimits

_OPENING = re.compile(r"\s*(BellBasedCNOT|Request\w+State|[HXZ]Gate|Init|MultiBodyMeasure|Reset|RotateSingle\w+) \d")
_INSTRUCTION = re.compile(r"(\w+) ([^;\[]*)(?:\[([^\]]*)\])?;")
_PATCH = re.compile(r"\((\d{1,9}),(\d{1,9})\)")
_ID = re.compile(r"Id: (\d{1,9})")
_NUMBER = re.compile(r"\b\d{1,9}\b")
_HOW_TO_RUN = "run the slicer with -L edpc --local --printlli sliced, and without --notwists"


class _Instruction(NamedTuple):
    """`parts` are the local instructions in its brackets, each with its patches."""

    name: str
    operands: str
    parts: list[tuple[str, list[Patch]]]

    @property
    def ids(self) -> list[int]:
        return [int(number) for number in _NUMBER.findall(self.operands)]


def is_liblsqecc(text: str) -> bool:
    return bool(_OPENING.match(text))


def parse_liblsqecc(text: str, name: str, slices: FilePath | None, limits: FileLimits) -> Schedule:
    """The schedule of sliced instructions. It is for the verifier to say whether it keeps the rules."""
    if slices is None:
        raise InputError("liblsqecc's instructions do not hold the grid; name the same run's JSON with --arch", name)
    rows, homes = _grid(read_text(slices, limits), display_name(slices), limits)
    builder, lines = _Builder(homes), text.rstrip().split("\n")
    for step, line in enumerate(lines):
        try:
            for instruction in _instructions(line.strip()):
                builder.add(instruction, step)
        except InputError as error:
            raise InputError(error.message, name, step + 1) from None
    if unfinished := sorted(builder.rotating | builder.turning | builder.magic_of.keys()):
        raise InputError(f"the file ends in the middle of a gate on patch {unfinished[0]}", name, len(lines))
    qubits = {number: patch for number, patch in sorted(homes.items()) if number not in builder.ancillas}
    for letter, patches in (("Q", qubits.values()), ("P", builder.ports)):
        for row, column in (each for each in patches if each[0] < len(rows) and each[1] < len(rows[0])):
            rows[row][column] = letter
    head = ["SCHEDULE 1", *["ASSUME IN_PLACE_HADAMARD"] * builder.has_hadamards, *(f"ROW {''.join(r)}" for r in rows)]
    inputs, outputs = ([f"{word} {q} {_named(patch)}" for q, patch in qubits.items()] for word in ("INPUT", "OUTPUT"))
    return replace(parse_schedule("\n".join([*head, *inputs, *builder.lines, *outputs]), name, limits), source=None)


def _grid(text: str, name: str, limits: FileLimits) -> tuple[list[list[str]], dict[int, Patch]]:
    """The rows of a layout, and where each id is first seen. A cell that only ever holds a factory is no patch."""
    try:
        slices = json.loads(text)
        rows = [["x"] * len(slices[0][0]) for _ in slices[0]]
        check_cells(len(rows) * len(rows[0]), limits)
        homes: dict[int, Patch] = {}
        for grid in slices:
            for row, cells in enumerate(grid):
                for column, cell in enumerate(cells):
                    if cell is None or cell["patch_type"] != "DistillationQubit":
                        rows[row][column] = "."
                    if cell and (named := _ID.fullmatch(cell["text"])):
                        homes.setdefault(int(named[1]), (row, column))
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("these are not liblsqecc's slices, which are a JSON list of grids of one size", name) from None
    return rows, homes


def _instructions(line: str) -> Iterator[_Instruction]:
    position = 0
    while position < len(line):
        if not (found := _INSTRUCTION.match(line, position)):
            raise InputError(f"expected an instruction that ends in a semicolon; {_HOW_TO_RUN}")
        parts = [(part.partition(" ")[0], _patches(part)) for part in (found[3] or "").split(";") if part]
        yield _Instruction(found[1], found[2].strip(), parts)
        position = found.end()


def _patches(text: str) -> list[Patch]:
    return [(int(row), int(column)) for row, column in _PATCH.findall(text)]


def _named(*patches: Patch) -> str:
    return " ".join(f"{row},{column}" for row, column in patches)


class _Builder:
    """Each instruction becomes operations on the same patches in the same step.

    A port stands for a magic state with its fix-up. So a state's patch starts as |0⟩, is rotated once the CNOT has
    reached it, and is measured in X. The S that follows is that fix-up: it keeps its patch and steps, but no rotation.
    """

    def __init__(self, homes: dict[int, Patch]) -> None:
        self.homes, self.lines, self.has_hadamards = dict(homes), list[str](), False
        self.ancillas, self.ports = set[int](), set[Patch]()
        self.free_at: dict[Patch, int] = {}
        self.magic_of: dict[int, int] = {}  # for a qubit whose T is under way, the id of the state
        self.states: dict[int, tuple[str, str]] = {}  # the basis in which each is to be measured, and its rotation
        self.rotating, self.turning = set[int](), set[int]()  # after an HGate, and then after its RotateSingleCellPatch

    def add(self, instruction: _Instruction, step: int) -> None:
        match instruction.name, instruction.ids, instruction.parts:
            case "BellBasedCNOT", [control, target, *halves], _:
                self._require_fixed(target, *[control] * (self.magic_of.get(control) != target))
                self.ancillas.update(halves)
                for name, patches in instruction.parts:
                    self._add_local(name, patches, step)
                if target in self.states:  # it is measured after the whole path, which may be joined at its end first
                    self.free_at[self._home(target)] = step + 1
            case "RequestMagicState", [state, qubit], []:
                self._require_fixed(qubit)
                self.magic_of[qubit] = state
                self._add_state(state, "PREP_Z", ("Z", "T"), step)
            case "RequestYState", [state, qubit], [("PrepareY", [patch])]:
                self.homes[state] = patch
                self._add_state(state, "PREP_X", ("X", "" if qubit in self.magic_of else "S"), step)
            case "MultiBodyMeasure", [state, qubit], [("TwoPatchMeasure", [_, _] as patches)] if (
                instruction.operands == f"{state}:Z,{qubit}:Z" and state in self.states
            ):
                self._merge_with_y_state(state, qubit, patches, step)
            case "MeasureSinglePatch", [state], [] if state in self.states:
                self._use_up(state, instruction.operands[-1], step)
            case "HGate", [qubit], [] if qubit not in self.rotating:
                self._require_fixed(qubit)
                self.rotating.add(qubit)
            case "RotateSingleCellPatch", [qubit], [] if qubit in self.rotating:
                self.rotating.remove(qubit)
                self.turning.add(qubit)
                self.has_hadamards = True
                self._write(step, "H", self._home(qubit), steps=HADAMARD_STEPS)
            case "BusyRegion", [*_, left], []:
                self._hold(_patches(instruction.operands), left, step)
            case "XGate" | "ZGate", [_], []:
                pass
            case _:
                raise InputError(f"no operation can be rebuilt from this {instruction.name:.40}; {_HOW_TO_RUN}")

    def _add_local(self, name: str, patches: list[Patch], step: int) -> None:
        """A merge joins Z boundaries if it is vertical, and X boundaries if not."""
        if len(patches) != 2:
            raise InputError(f"expected two patches after {name:.40}, found {len(patches)}")
        if turned := [qubit for qubit in self.rotating if self.homes.get(qubit) in patches]:
            raise InputError(f"patch {turned[0]} is used with its boundaries turned, which a schedule cannot say")
        merge, basis = ("MZZ", "X") if patches[0][1] == patches[1][1] else ("MXX", "Z")
        if name == "ExtendSplit":
            self._write(step, f"PREP_{basis}", patches[1], steps=0)
            self._write(step, merge, *patches)
        elif name == "MergeContract":
            self._write(step, merge, *patches)
            self._write(step + 1, f"MEASURE_{basis}", patches[1], steps=0)
        elif op := {"BellPrepare": "BELL_PREP", "BellMeasure": "BELL_MEASURE", "Move": "MOVE"}.get(name):
            self._write(step, op, *patches)
        else:
            raise InputError(f"no operation can be rebuilt from {name:.40}; {_HOW_TO_RUN}")

    def _require_fixed(self, *qubits: int) -> None:
        """A fix-up is written as doing nothing, so the verifier could not tell if it came at the wrong time."""
        if waiting := [qubit for qubit in qubits if qubit in self.magic_of]:
            raise InputError(f"patch {waiting[0]} is used before the S that fixes up its T")

    def _merge_with_y_state(self, state: int, qubit: int, patches: list[Patch], step: int) -> None:
        if self.states[state][1]:
            self._require_fixed(qubit)
        else:
            magic = self.magic_of.pop(qubit, None)
            if magic is None or magic in self.states or set(patches) != {self._home(state), self._home(qubit)}:
                raise InputError(
                    f"the fix-up on patch {state} must reach the qubit of a T whose state has been measured"
                )
        self._write(step, "MZZ", *patches)

    def _add_state(self, state: int, preparation: str, use: tuple[str, str], step: int) -> None:
        self.ancillas.add(state)
        self.states[state] = use
        self._write(step, preparation, self._home(state), steps=0)

    def _use_up(self, state: int, basis: str, step: int) -> None:
        (expected, rotation), patch = self.states.pop(state), self._home(state)
        if basis != expected:
            raise InputError(f"expected the state on patch {state} to be measured in {expected}, found {basis}")
        step = max(step, self.free_at[patch])
        if rotation:
            self.ports.add(patch)
            self._write(step, rotation, patch, steps=0)
        self._write(step, "MEASURE_X", patch, steps=0)

    def _hold(self, patches: list[Patch], steps_left: int, step: int) -> None:
        """The step after a patch starts to turn back, the slicer names it and the cell that this takes."""
        for qubit in [qubit for qubit in self.turning if [self.homes[qubit]] == patches[:1]]:
            if steps_left == HADAMARD_STEPS - 1:
                self.turning.remove(qubit)
                for patch in patches[1:]:
                    self._write(step - 1, "PREP_Z", patch, steps=0)
                    self._write(step + steps_left, "MEASURE_Z", patch, steps=0)

    def _home(self, number: int) -> Patch:
        if number not in self.homes:
            raise InputError(f"the slices have no patch {number}; give --arch the JSON of the same run")
        return self.homes[number]

    def _write(self, step: int, op: str, *patches: Patch, steps: int = 1) -> None:
        self.lines.append(f"{step} {op} {_named(*patches)}")
        self.free_at.update(dict.fromkeys(patches, step + steps))
