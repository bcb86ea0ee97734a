"""The statements before the rows: what a schedule assumes of the hardware, and how it treats the circuit's angles."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from edpc.hardware.schedule.statement_reader import quoted
from edpc.support.errors import ScheduleError

KEYWORDS = ("ASSUME", "SYNTHESIS")
ASSUMPTIONS = {"IN_PLACE_HADAMARD": "in_place_hadamard", "LONG_MERGES": "long_merges"}  # with the field of each

_ANGLE = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?", re.I)
_WORD = re.compile(r"I|[HSTXYZ]+")


@dataclass(frozen=True)
class Derivation:
    """How the circuit was brought to Clifford+T, beyond one word for each angle. Empty for most schedules."""

    def lines(self) -> list[str]:
        """Its statements, which follow the `SYNTHESIS` lines."""
        return []


@dataclass
class Preamble:
    """What has been read so far. `synthesis_lines` has the line of each angle."""

    assumed: set[str] = field(default_factory=set)
    synthesis: dict[float, str] = field(default_factory=dict)
    synthesis_lines: dict[float, int] = field(default_factory=dict)
    derivation: Derivation = field(default_factory=Derivation)

    def read(self, keyword: str, operands: list[str], line: int) -> None:
        """Take in one statement, whose name is among `KEYWORDS`."""
        if keyword == "ASSUME":
            if len(operands) != 1 or operands[0].upper() not in ASSUMPTIONS:
                known = " and ".join(f"`ASSUME {name}`" for name in ASSUMPTIONS)
                raise ScheduleError(f"the only assumptions are {known}", line=line)
            self.assumed.add(operands[0].upper())
            return
        angle, word = _angle_and_word(operands, line)
        if self.synthesis.setdefault(angle, word) != word:
            earlier = self.synthesis_lines[angle]
            raise ScheduleError(f"the angle {angle} already has another word, on line {earlier}", line=line)
        self.synthesis_lines.setdefault(angle, line)


def preamble_lines(assumed: Iterable[str], synthesis: Mapping[float, str], derivation: Derivation) -> list[str]:
    words = [f"SYNTHESIS {float(angle)!r} {word or 'I'}" for angle, word in synthesis.items()]
    return [*(f"ASSUME {name}" for name in assumed), *words, *derivation.lines()]


def _angle_and_word(operands: list[str], line: int) -> tuple[float, str]:
    if len(operands) != 2:
        raise ScheduleError("write `SYNTHESIS ANGLE WORD`, with no spaces inside the word", line=line)
    angle, word = operands
    if not _ANGLE.fullmatch(angle) or not math.isfinite(float(angle)):
        raise ScheduleError(f"{quoted(angle)} is no angle; write radians as a decimal number", line=line)
    if not word.isascii() or not _WORD.fullmatch(word.upper()):
        raise ScheduleError(f"{quoted(word)} is no word; use the letters H S T X Y Z, or I alone", line=line)
    return float(angle), word.upper()
