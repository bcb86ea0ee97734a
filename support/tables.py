"""Results as people read them: aligned text in a terminal, HTML in a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3))


def readable(value: object) -> str:
    """A value as it stands in a table or a sentence."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 or value.is_integer() else f"{value:.4g}"
    return str(value)


def clock_time(seconds: float) -> str:
    unit, length = next((pair for pair in _TIME_UNITS if seconds >= pair[1]), ("µs", 1e-6))
    return f"{readable(float(f'{seconds / length:.3g}'))} {unit}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@dataclass(frozen=True)
class Table:
    """Rows under an optional header, notes in sentences, then further tables. Numbers are set to the right."""

    rows: Sequence[Sequence[object]]
    header: Sequence[str] = ()
    notes: Sequence[str] = ()
    tables: Sequence["Table"] = ()

    def __str__(self) -> str:
        lines = [[readable(value) for value in row] for row in (self.header, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        formats = [f"{'>' if right else '<'}{width}" for right, width in zip(self._numeric(), widths, strict=False)]
        grid = "\n".join("  ".join(map(format, line, formats)).rstrip() for line in lines)
        return "\n\n".join(part for part in (grid, "\n".join(self.notes), *map(str, self.tables)) if part)

    def _repr_html_(self) -> str:
        sides = ["right" if right else "left" for right in self._numeric()]

        def line(row: Sequence[object], tag: str) -> str:
            cells = zip(sides, map(escape, map(readable, row)), strict=False)
            return (
                "<tr>" + "".join(f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in cells) + "</tr>"
            )

        lines = ([line(self.header, "th")] if self.header else []) + [line(row, "td") for row in self.rows]
        rest = [f"<p>{escape(note)}</p>" for note in self.notes] + [table._repr_html_() for table in self.tables]
        return f"<table>{''.join(lines)}</table>{''.join(rest)}"

    def _numeric(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(value, str | bool) for value in column) for column in columns]


class Summary:
    """A result that has a `table` for people and an `as_dict` for programs, which is what `--json` prints."""

    def table(self) -> Table:
        raise NotImplementedError

    def as_dict(self) -> Mapping[str, Any]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
