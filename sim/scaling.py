"""Loops that are too long to run whole: a few shorter versions of the schedule, from which the figures follow.

Once a machine has settled, each further round of a loop adds the same to every figure on average. So a figure is linear
in the total numbers of rounds, and one version more than there are shortened loops fixes that line.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from edpc.hardware.schedule.loops import LoopSpan, Part, is_record, loops_in
from edpc.hardware.schedule.operations import first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError

MOST_WHOLE = 3_000_000  # statements written out, up to which every round is run
ENOUGH = 400_000  # statements of a shortened loop, after which it is taken to have settled
FEWEST_ROUNDS = 2
MOST_SHORTENED = 40_000_000


class Version(NamedTuple):
    """A figure is the sum over the versions of theirs times their `weight`."""

    rounds: Mapping[int, int]  # for the shortened loops, by their openers
    weight: float


def versions_of(schedule: Schedule) -> list[Version]:
    """The first has the fewest rounds, and each other doubles those of one loop."""
    if not schedule.has_loops or _size(schedule.parts, {}) <= MOST_WHOLE:
        return [Version({}, 1.0)]
    base: dict[int, int] = {}
    _shorten(schedule.parts, _reaches(schedule), base, max(ENOUGH // max(len(schedule.parts) // 8, 1), 1))
    if _size(schedule.parts, base) > MOST_SHORTENED:
        raise InputError("even with a few rounds of each loop, this is too long to simulate; nest fewer loops")
    doubled = [{**base, opener: 2 * rounds} for opener, rounds in base.items()]
    weights = _weights(schedule.parts, base, Fraction(1), Fraction(1))
    others = [Version(rounds, float(weights[opener])) for rounds, opener in zip(doubled, base, strict=True)]
    return [Version(base, float(1 - sum(weights.values()))), *others]


def _size(parts: Sequence[Part], rounds: Mapping[int, int]) -> int:
    return sum(
        len(part) if isinstance(part, range) else _count(part, rounds) * _size(part.parts, rounds) for part in parts
    )


def _count(loop: LoopSpan, rounds: Mapping[int, int]) -> int:
    return rounds.get(loop.opener, 1 if loop.rounds is None else loop.rounds)


def _shorten(parts: Sequence[Part], reaches: Mapping[int, int], rounds: dict[int, int], enough: int) -> None:
    """Inner loops first. A loop keeps the rounds that its records reach back over."""
    for loop in _outermost(parts):
        _shorten(loop.parts, reaches, rounds, enough // (1 if _count(loop, {}) == 1 else FEWEST_ROUNDS))
        wanted = max(enough // max(_size(loop.parts, rounds), 1), FEWEST_ROUNDS, reaches[loop.opener])
        if loop.rounds is not None and loop.rounds > 2 * wanted:
            rounds[loop.opener] = wanted


def _reaches(schedule: Schedule) -> dict[int, int]:
    """For each loop's opener, how many of its rounds the furthest record that is named could lie back."""
    body, made = schedule.statements, first_records(schedule.statements.op)
    furthest = int((np.repeat(made[:-1], np.diff(body.arg_start)) - body.args)[is_record(body)].max(initial=0))
    in_a_round = {loop.opener: int(made[loop.closer] - made[loop.opener]) for loop in loops_in(schedule.parts)}
    return {opener: furthest // records + 1 if records else 0 for opener, records in in_a_round.items()}


def _weights(parts: Sequence[Part], base: Mapping[int, int], whole: Fraction, short: Fraction) -> dict[int, Fraction]:
    """`parts` are entered `whole` times in the schedule, and `short` times in the first version.

    Doubling a loop adds its rounds once more, and those of the loops inside it too, which their weights allow for.
    """
    weights: dict[int, Fraction] = {}
    for loop in _outermost(parts):
        in_whole, in_short = whole * _count(loop, {}), short * _count(loop, base)
        if loop.opener in base:
            weights[loop.opener] = in_whole / in_short - whole / short
        if in_short:
            weights |= _weights(loop.parts, base, in_whole, in_short)
    return weights | {loop.opener: Fraction(0) for loop in loops_in(parts) if loop.opener in base.keys() - weights}


def _outermost(parts: Sequence[Part]) -> Iterator[LoopSpan]:
    return (part for part in parts if isinstance(part, LoopSpan))
