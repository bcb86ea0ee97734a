"""The statements that make a grid a chip, as layout files and schedules both have them, and how factories must lie."""

import re
from collections.abc import Sequence

import numpy as np

from edpc.hardware.grid.layout import FactoryBlock, Layout
from edpc.support.errors import InputError

_FACTORY = re.compile(r"(\S+) ([0-9]{1,18}) ?, ?([0-9]{1,18}) ([0-9]{1,18}) ?, ?([0-9]{1,18})")


class ChipStatements:
    """What has been read so far. A statement that cannot be read raises `error`."""

    def __init__(self, error: type[InputError] = InputError) -> None:
        self.is_declared = False
        self.cultivation: str | None = None
        self.factories: list[FactoryBlock] = []
        self.factory_lines: list[int] = []
        self._error = error

    def reads(self, words: Sequence[str], line: int) -> bool:
        """Take in a statement if it is `CHIP`, `ASSUME CULTIVATION` or `FACTORY`."""
        match [word.upper() for word in words]:
            case ["CHIP"]:
                self.is_declared = True
            case ["ASSUME", "CULTIVATION", preset] if self.cultivation in (None, preset.lower()):
                self.cultivation = preset.lower()
            case ["FACTORY", *_] if found := _FACTORY.fullmatch(" ".join(words[1:])):
                top, left, bottom, right = map(int, found.groups()[1:])
                self.factories.append(FactoryBlock(found[1].lower(), (top, left), (bottom, right)))
                self.factory_lines.append(line)
            case ["CHIP", *_]:
                raise self._error("write `CHIP` alone on its line", line=line)
            case ["ASSUME", "CULTIVATION", *_]:
                raise self._error("write `ASSUME CULTIVATION PRESET` once, as with cultivation-d3", line=line)
            case ["FACTORY", *_]:
                raise self._error("write `FACTORY PRESET ROW,COLUMN ROW,COLUMN`, with two opposite corners", line=line)
            case _:
                return False
        return True

    def layout(self, rows: Sequence[str]) -> Layout:
        return Layout(tuple(rows), tuple(self.factories), self.cultivation, self.is_declared)


def misplaced_factory(layout: Layout) -> tuple[int | None, str] | None:
    """Unless the rectangles cover the F cells exactly once, the factory at fault, if any is, and what is wrong."""
    if not layout.chip:
        return None
    letters = np.array([list(row) for row in layout.rows])
    is_open = letters == "F"
    for number, factory in enumerate(layout.factories):
        if factory.rows.stop > layout.height or factory.columns.stop > layout.width:
            return number, f"{factory} reaches beyond the grid of {layout.height} × {layout.width} cells"
        for row, column in np.add(np.argwhere(~is_open[factory.area]), (factory.rows.start, factory.columns.start)):
            why = "an earlier factory covers too" if letters[row, column] == "F" else "is no F cell"
            return number, f"{factory} covers {row},{column}, which {why}"
        is_open[factory.area] = False
    for row, column in np.argwhere(is_open):
        return None, f"the F cell {row},{column} belongs to no factory; cover it with `FACTORY PRESET CORNER CORNER`"
    return None
