"""The entries that Clifford+T unitaries may have near a point of the unit circle.

An entry is u = x / √2^level with x in Z[ω], and it must stay within the unit disc when √2 is negated. So the x are the
points of a lattice of four dimensions within an ellipsoid, and are listed from a reduced basis (Lenstra, Lenstra and
Lovász). Coordinates are integers with `_BITS` binary places, since the region may be thinner than a double can show.
"""

import math
from collections.abc import Iterator, Sequence
from operator import mul
from typing import NamedTuple

from edpc.compiler.passes.rings import Element

_BITS = 256
_ONE = 1 << _BITS
_HALF_ROOT = math.isqrt(_ONE * _ONE // 2)
_SQUARED_RADIUS = 2.4  # at 3 the ellipsoid would hold the region's corners too, which are of little use
_REACHES = (2, 3, 8, 8)  # along each vector. Near a multiple of π/4 the first two are short, and their points alike.


class Point(NamedTuple):
    """An entry that is the target's times (along − i·across). `leak` is 1 − |u|²."""

    entry: Element
    level: int
    along: float
    across: float
    leak: float


class Region:
    """The entries near that of the Z rotation by `angle`: up to `width` across, and with 1 − along² up to `depth`."""

    def __init__(self, angle: float, depth: float, width: float) -> None:
        cosine, sine = _unit_vector(angle / 2)
        turned = [(cosine, sine)]
        for _ in range(3):
            x, y = turned[-1]
            turned.append(((x - y) * _HALF_ROOT >> _BITS, (x + y) * _HALF_ROOT >> _BITS))
        negated = [(_ONE, 0), (-_HALF_ROOT, -_HALF_ROOT), (0, _ONE), (_HALF_ROOT, -_HALF_ROOT)]
        self._scales = [1 / (_ONE * size) for size in (depth / 4, width, 1, 1)]
        self._centre = _ONE - int(depth / 4 * _ONE)
        # Each vector has its four coordinates, and then its element.
        self._basis = [[*turned[n], *negated[n], *(int(n == m) for m in range(4))] for n in range(4)]
        self._axes: list[list[float]] = [[]] * 4  # orthogonalized, and divided by their squared lengths
        self._squares, self._slopes = [0.0] * 4, [[0.0] * 4 for _ in range(4)]
        self._reduce()

    def _scaled(self, vector: Sequence[int]) -> list[float]:
        return list(map(mul, self._scales, vector))

    def _reduce(self) -> None:
        basis, squares, row = self._basis, self._squares, 0
        while row < 4:
            rest, slopes, is_rough = self._scaled(basis[row]), self._slopes[row], False
            for other in reversed(range(row)):
                if steps := round(sum(map(mul, rest, self._axes[other])) * 0.99999999):
                    basis[row] = [a - steps * b for a, b in zip(basis[row], basis[other], strict=True)]
                    rest, is_rough = self._scaled(basis[row]), is_rough or abs(steps) > 1000
            if is_rough:
                continue
            for other in range(row):
                slopes[other] = sum(map(mul, rest, self._axes[other]))
                rest = [a - slopes[other] * squares[other] * b for a, b in zip(rest, self._axes[other], strict=True)]
            square = sum(map(mul, rest, rest))
            if row and square < (0.75 - slopes[row - 1] ** 2) * squares[row - 1]:
                basis[row - 1], basis[row], row = basis[row], basis[row - 1], row - 1
            else:
                squares[row], self._axes[row], row = square, [a / square for a in rest], row + 1

    def points(self, level: int) -> Iterator[Point]:
        """Those whose denominator is √2^level and no less."""
        size = (2 * _HALF_ROOT if level % 2 else _ONE) << level // 2
        start = [-(self._centre * size >> _BITS), 0, 0, 0, 0, 0, 0, 0]
        for x, y, p, q, a, b, c, d in self._within(start, 3, _SQUARED_RADIUS * 2.0**level):
            x -= start[0]
            whole = size * size
            leak = (whole - x * x - y * y) / whole
            if leak > -1e-60 and p * p + q * q <= whole + size * 64 and (not level or (a + c) % 2 or (b + d) % 2):
                yield Point((a, b, c, d), level, x / size, -y / size, max(leak, 0.0))

    def _within(self, offset: list[int], row: int, room: float) -> Iterator[list[int]]:
        """`offset` plus the multiples of the vectors up to `row` that keep within the squared distance `room`."""
        vector, square = self._basis[row], self._squares[row]
        middle = -sum(map(mul, self._scaled(offset), self._axes[row]))
        if abs(middle) > 1000:  # come near exactly, so that the doubles have digits left
            for other in reversed(range(row + 1)):
                steps = round(sum(map(mul, self._scaled(offset), self._axes[other])))
                offset = [a - steps * b for a, b in zip(offset, self._basis[other], strict=True)]
            yield from self._within(offset, row, room)
            return
        reach = min(math.sqrt(max(room, 0) / square), _REACHES[row] + 0.5)
        for steps in range(math.ceil(middle - reach), math.floor(middle + reach) + 1):
            moved = [a + steps * b for a, b in zip(offset, vector, strict=True)]
            if row:
                yield from self._within(moved, row - 1, room - square * (steps - middle) ** 2)
            else:
                yield moved


def _unit_vector(angle: float) -> tuple[int, int]:
    """Its direction is as exact as a double, and its length as exact as the integers."""
    x, y = int(math.cos(angle) * _ONE), int(math.sin(angle) * _ONE)
    length = math.isqrt(x * x + y * y)
    return (x << _BITS) // length, (y << _BITS) // length
