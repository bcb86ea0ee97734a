"""Factories from their formulas, at any distances and physical error: their names, and the best for a given error."""

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.machine.litinski import Design, Distances, Numbers, one_level, patch_error, two_levels
from edpc.hardware.machine.presets import CCZ, PRESETS, Factory, Preset, T
from edpc.support.values import BadValue, Choice, spelling

MOST_BLOCKS = 32
NEARLY_LOWEST = 1.01  # times the error that no distance gets below
_LITINSKI = "Litinski's model, arXiv:1905.06903, as in litinski/magicstates"


class Family(NamedTuple):
    """Factories that are named by putting numbers for the capitals of `pattern`. `allows` is the `rule` on them."""

    pattern: str
    description: str
    source: str
    makes: str
    design: Callable[..., Design]
    allows: Callable[..., Numbers]
    rule: str

    def name(self, numbers: Iterable[int]) -> str:
        return re.sub("[A-Z]+", "{}", self.pattern).format(*numbers)


def _gidney_fowler(p: float, first: Numbers, second: Numbers) -> Design:
    """Its patches are of the second distance. The source counts no discards."""
    injected = np.minimum(p + 100 * patch_error(p, first // 2), 1)
    distilled = 35 * injected**3 + 1100 * patch_error(p, first)
    error = np.minimum(28 * distilled**2 + 1000 * patch_error(p, second), 1)
    rows = _ceil(_ceil(46 * first, 5 * second), 2)  # of the first level's factories
    length, width = (3 + _ceil(18 * first, second)) * second, np.maximum(6, _ceil(4 * rows * first, second)) * second
    return Design(0 * error, error, 2 * length * width, np.maximum(5 * second, 5.75 * first), length, width)


def _ceil(numerator: Numbers, denominator: Numbers) -> Numbers:
    return -(-numerator // denominator)


def _is_distance(number: Numbers) -> Numbers:
    return (number % 2 == 1) & (number >= DISTANCES[0]) & (number <= DISTANCES[-1])


def _is_level(x: Numbers, z: Numbers, m: Numbers) -> Numbers:
    """The output takes x cycles to leave, and the next attempt needs its place after 3m."""
    return _is_distance(x) & _is_distance(z) & _is_distance(m) & (x <= 3 * m)


_ODD = f"odd distances from {DISTANCES[0]} to {DISTANCES[-1]}"
_LEVEL = f"{_ODD}, with X at most 3 × M"
FAMILIES = (
    Family("15-to-1-X.Z.M", "15-to-1", _LITINSKI, T, lambda p, *d: one_level(p, Distances(*d)), _is_level, _LEVEL),
    Family(
        "15-to-1-NxX.Z.M-X.Z.M",
        "two levels of 15-to-1, with N blocks in the first",
        _LITINSKI,
        T,
        lambda p, blocks, *d: two_levels(p, blocks, Distances(*d[:3]), Distances(*d[3:])),
        lambda n, *d: (n % 2 == 0) & (n >= 2) & (n <= MOST_BLOCKS) & _is_level(*d[:3]) & _is_level(*d[3:]),
        f"an even N from 2 to {MOST_BLOCKS}, and for each level {_LEVEL}",
    ),
    Family(
        "gidney-fowler-ccz-A.B",
        "15-to-1 at distance A, then 8-to-CCZ at distance B",
        "Gidney and Fowler's model, arXiv:1812.01238",
        CCZ,
        _gidney_fowler,
        lambda first, second: _is_distance(first) & _is_distance(second) & (first <= second),
        f"{_ODD}, with A at most B",
    ),
)


class _FactoryName(Choice):
    """A preset's name, or a formula's with its numbers."""

    def checked(self, key: str, value: object) -> str:
        if not (isinstance(value, str) and is_meant_for_a_formula(value)):
            return super().checked(key, value)
        if not (found := _parsed(value)):
            patterns = ", ".join(family.pattern for family in FAMILIES)
            raise BadValue(f"there is no {key} {value!r}; put whole numbers for the capitals in one of {patterns}", key)
        family, numbers = found
        if not family.allows(*numbers):
            raise BadValue(f"there is no {key} {value!r}; {family.pattern} takes {family.rule}", key)
        return family.name(numbers)


FACTORY_NAME = _FactoryName(PRESETS)


def is_meant_for_a_formula(name: str) -> bool:
    """No preset's name has a dot."""
    return "." in name


@lru_cache(maxsize=4096)
def preset_named(name: str) -> Preset:
    """For a name that `FACTORY_NAME` has checked."""
    if not (found := _parsed(name)):
        return PRESETS[name]
    family, numbers = found

    @lru_cache(maxsize=8)
    def figures(p: float) -> Factory:
        discard, error, qubits, cycles, *shape = (np.asarray(each).item() for each in family.design(p, *numbers))
        return Factory(discard, error, qubits=qubits, cycles=cycles, makes=family.makes, shape=(shape[0], shape[1]))

    return Preset(family.description, family.source, lambda code: figures(code.p))


@lru_cache(maxsize=4096)
def best_formulas(state: str, p: float, error: float) -> tuple[str, ...]:
    """Of the factories that err by at most `error`: the cheapest in qubits × cycles, and the smallest, by name.

    If none can, they are those that come nearest. A family is asked only if the simpler one before it cannot.
    """
    for family in (each for each in FAMILIES if each.makes == state):
        numbers = [2 if letter == "N" else DISTANCES[-1] for letter in re.findall("[A-Z]", family.pattern)]
        if (lowest := NEARLY_LOWEST * np.asarray(family.design(p, *numbers).error).item()) <= error:
            break
    error = max(error, lowest)
    # Equal distances that certainly do, to start from.
    start = next((each for each in DISTANCES if 1e6 * patch_error(p, each // 2) <= error), DISTANCES[-1])
    cheapest = _descend(family, p, error, np.minimum(numbers, start), 1)
    smallest = _descend(family, p, error, cheapest, 0.01)  # time only breaks ties
    return tuple(dict.fromkeys(map(family.name, (cheapest, smallest))))


@lru_cache(maxsize=4096)
def best_in_cells(state: str, p: float, error: float, distance: int) -> str:
    """The cheapest of `best_formulas`, changed to waste less of the whole cells that it takes at a chip's distance."""
    found = _parsed(best_formulas(state, p, error)[0])
    assert found
    family, numbers = found
    error = max(error, np.asarray(family.design(p, *numbers).error).item())
    return family.name(_descend(family, p, error, np.array(numbers), 1, distance))


def _descend(
    family: Family, p: float, error: float, best: NDArray[np.int64], power: float, cell: int = 0
) -> NDArray[np.int64]:
    """A local minimum of qubits × cycles to that `power`, by ever smaller moves of up to three numbers at once.

    Given the side of a `cell`, whole cells count, and qubits only break ties.
    """
    stride = 2 ** max(int(best.max()).bit_length() - 2, 1)
    while stride >= 2:
        nearby = best + stride * _moves(len(best))
        nearby = nearby[family.allows(*nearby.T)]
        design = family.design(p, *nearby.T)
        size = _ceil(design.length, cell) * _ceil(design.width, cell) + 1e-9 * design.qubits if cell else design.qubits
        cost = np.where(design.error <= error, size * (design.cycles / (1 - design.discard)) ** power, np.inf)
        best, stride = nearby[cost.argmin()], stride if cost.argmin() else stride // 2
    return best


@cache
def _moves(numbers: int) -> NDArray[np.int64]:
    """The first stays put, and the last shrinks all numbers but the first."""
    moves = [move for move in product((0, -1, 1), repeat=numbers) if np.count_nonzero(move) <= 3]
    return np.array([*moves, (0, *[-1] * (numbers - 1))])


def _parsed(name: str) -> tuple[Family, tuple[int, ...]] | None:
    for family in FAMILIES:
        pattern = re.sub("[A-Z]", "([0-9]{1,9})", re.escape(family.pattern.replace("-", "_")))
        if found := re.fullmatch(pattern, spelling(name)):
            return family, tuple(map(int, found.groups()))
    return None
