"""The names of definitions, and the part of `syntax` that concerns definitions and calls."""

import difflib
import re
from collections.abc import Iterable
from itertools import count

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import IS_LOOP_MARKER, NAMES_DEFINITION, OPENS_LOOP, Op
from edpc.hardware.schedule.statements import Statements
from edpc.support.errors import InputError, ScheduleError

DEEPEST_NESTING = 100  # of loops and calls together

_LONGEST_SHOWN = 60
_NO_PART_OF_A_WORD = re.compile(r"[\s#\0]+")


def name_at(body: Statements, index: int) -> str:
    """Of a DEFINE or a CALL, whose arguments hold four of its bytes each."""
    packed = body.args[body.arg_start[index] : body.arg_start[index + 1]].astype("<i4")
    return packed.tobytes().rstrip(b"\0").decode(errors="replace")


def name_arguments(name: str) -> list[int]:
    """The inverse of `name_at`."""
    letters = name.encode()
    return np.frombuffer(letters + bytes(-len(letters) % 4), "<i4").tolist()


def distinct_words(names: Iterable[str]) -> list[str]:
    """Each name as one word of a file. One that is taken already ends in `@2`, `@3` and so on."""
    words: dict[str, None] = {}
    copies: dict[str, count[int]] = {}
    for name in names:
        word = stem = _NO_PART_OF_A_WORD.sub("_", name) or "_"
        while word in words:
            word = f"{stem}@{next(copies.setdefault(stem, count(2)))}"
        words[word] = None
    return list(words)


def check_calls(body: Statements, lines: NDArray[np.int32]) -> None:
    """Definitions come first, and calls name earlier ones. Each DONE must have its opener."""
    if not NAMES_DEFINITION[body.op].any():
        return
    defined: dict[str, tuple[int, int]] = {}  # the line of each, and how deep loops and calls nest in it
    opened: list[int] = []
    deepest = after_definitions = 0
    for index in np.flatnonzero((NAMES_DEFINITION | IS_LOOP_MARKER)[body.op]).tolist():
        op, line = body.op[index], int(lines[index])
        if op == Op.DONE:
            if body.op[opener := opened.pop()] == Op.DEFINE:
                defined[name_at(body, opener)], after_definitions = (int(lines[opener]), deepest), index + 1
            continue
        if OPENS_LOOP[op]:
            opened.append(index)
            deepest = max(deepest, len(opened))
            continue
        name = name_at(body, index)
        if op == Op.DEFINE:
            if index != after_definitions:
                message = "DEFINE belongs after the inputs, before any operation, and in no other definition"
                raise ScheduleError(message, line=line)
            if name in defined:
                raise ScheduleError(f"{_shown(name)} is already defined on line {defined[name][0]}", line=line)
            opened, deepest = [index], 1
        elif name not in defined:
            is_own = bool(opened) and body.op[opened[0]] == Op.DEFINE and name_at(body, opened[0]) == name
            raise ScheduleError(_undefined(name, is_own, defined), line=line)
        elif (deepest := max(deepest, len(opened) + defined[name][1])) > DEEPEST_NESTING:
            message = f"loops and calls are nested more than {DEEPEST_NESTING} deep; write the inner ones out"
            raise InputError(message, line=line)


def _undefined(name: str, is_own: bool, defined: Iterable[str]) -> str:
    if is_own:
        return f"{_shown(name)} calls itself, which would never end; call only definitions that stand above it"
    near = difflib.get_close_matches(name[:_LONGEST_SHOWN], defined, n=1)
    advice = f"did you mean {_shown(near[0])}?" if near else "a definition must end before its first call"
    return f"{_shown(name)} is not defined above this line; {advice}"


def _shown(name: str) -> str:
    return repr(name if len(name) <= _LONGEST_SHOWN else name[:_LONGEST_SHOWN] + "...")
