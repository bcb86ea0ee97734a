"""A space-time graph of blocks and pipes, as bloq reads it, built patch by patch.

A block stands at (column, row, layer), and a layer is a step. A cube's kind has the bases of its faces towards the
next column, the next row and the next layer. The last is the one in which it is prepared or measured, if no pipe
covers that face. A pipe in time holds a patch, and a pipe in space merges two.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from edpc.hardware.grid.layout import Patch

Position = tuple[int, int, int]

UPRIGHT, TURNED = "ZX", "XZ"  # the sides of a patch. A Hadamard in time leads from one to the other.
IDEAL = "Port"  # a noiseless boundary, through which every logical operator is followed
OTHER = {"X": "Z", "Z": "X"}
_UNDECIDED = "?"  # the last letter of a cube that only idles


class Graph(NamedTuple):
    """Each block has its kind and whether it is short, and each pipe its direction and whether it is a Hadamard."""

    blocks: tuple[tuple[Position, str, bool], ...]
    pipes: tuple[tuple[Position, str, bool], ...]


@dataclass
class _Held:
    """A patch that holds: the basis that it was prepared in, its next layer, and its latest block if it has one."""

    basis: str
    ready: int
    latest: Position | None = None


@dataclass
class GraphBuilder:
    """A short cube has two rounds. It prepares or measures a patch whose merge is made in the other basis."""

    held: dict[Patch, _Held] = field(default_factory=dict)
    steps: int = 0  # the layers up to the last full cube
    cubes: int = 0  # that are full
    _kinds: dict[Position, str] = field(default_factory=dict)
    _short: set[Position] = field(default_factory=set)
    _pipes: list[tuple[Position, str, bool]] = field(default_factory=list)
    _vacant: dict[Patch, int] = field(default_factory=dict)  # the layer above each cell's last block

    def graph(self) -> Graph:
        blocks = ((at, kind.replace(_UNDECIDED, "Z"), at in self._short) for at, kind in self._kinds.items())
        return Graph(tuple(blocks), tuple(self._pipes))

    def vacant_from(self, patch: Patch) -> int:
        return self._vacant.get(patch, -1)

    def prepare(self, patch: Patch, basis: str, time: int) -> None:
        self.held[patch] = _Held(basis, max(time, self.vacant_from(patch)))
        if basis == IDEAL:
            self._stack(patch, time - 1, IDEAL)

    def idle(self, patch: Patch, until: int) -> None:
        held = self.held[patch]
        for layer in range(held.ready, until):
            self._stack(patch, layer, UPRIGHT + (_UNDECIDED if held.latest else held.basis))

    def merge(
        self, time: int, kinds: Mapping[Patch, str], seams: list[tuple[Patch, Patch]], kept: Collection[Patch]
    ) -> int:
        """Join cubes in one layer, the first from `time` on for which all are ready, and return the layer after it.

        A cell that holds nothing is prepared in its cube's own basis, and one that is not `kept` is measured in it.
        """
        for patch, kind in kinds.items():
            if patch not in self.held:
                time = max(time, self.vacant_from(patch))
            else:
                time = max(time, self.held[patch].ready, self.vacant_from(patch) + self._needs_preparing(patch, kind))
        for patch, kind in kinds.items():
            self.held.setdefault(patch, _Held(_face(kind, kind[2]), time))
            self.idle(patch, time)
            if self._needs_preparing(patch, kind):
                self._stack(patch, time - 1, UPRIGHT + self.held[patch].basis, is_short=True)
            self._stack(patch, time, kind)
            if patch not in kept:
                del self.held[patch]
        for (row, column), (other_row, _) in map(sorted, seams):
            self._pipes.append(((column, row, time), "+X" if row == other_row else "+Y", False))
        return time + 1

    def measure(self, patch: Patch, basis: str, time: int) -> None:
        """End a patch in X, Y, Z or `IDEAL`."""
        self.idle(patch, time)
        held = self.held[patch]
        if not held.latest:
            self._stack(patch, max(held.ready - 1, self.vacant_from(patch)), UPRIGHT + held.basis, is_short=True)
        elif self._kinds[held.latest] == IDEAL:
            self._stack(patch, held.ready, UPRIGHT + _UNDECIDED, is_short=True)
        assert held.latest
        kind = self._kinds[held.latest]
        if basis not in OTHER:
            self._stack(patch, held.ready, basis)
        elif kind[2] in (_UNDECIDED, face := _face(kind, basis)):
            self._kinds[held.latest] = kind[:2] + face
        else:
            self._stack(patch, held.ready, kind[:2] + face, is_short=True)
        del self.held[patch]

    def _needs_preparing(self, patch: Patch, kind: str) -> bool:
        return not self.held[patch].latest and kind[2] != _face(kind, self.held[patch].basis)

    def _stack(self, patch: Patch, layer: int, kind: str, is_short: bool = False) -> None:
        """Put a block on top of a patch's latest."""
        held = self.held[patch]
        if held.latest:
            is_turning = kind != "Y" and self._kinds[held.latest].startswith(TURNED) != kind.startswith(TURNED)
            self._pipes.append((held.latest, "+Z", is_turning))
        held.latest = (patch[1], patch[0], layer)
        held.ready = self._vacant[patch] = layer + 1
        self._kinds[held.latest] = kind
        if is_short:
            self._short.add(held.latest)
        elif kind not in ("Y", IDEAL):
            self.cubes, self.steps = self.cubes + 1, max(self.steps, layer + 1)


def _face(kind: str, basis: str) -> str:
    """A turned cube lies beyond a Hadamard, so it sees the other basis."""
    return OTHER[basis] if kind.startswith(TURNED) else basis
