"""The statements before the rows: what a schedule assumes of the hardware, and what its compiler chose."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from edpc.hardware.schedule.batches import ADVICE, Batch, read_batch
from edpc.hardware.schedule.statement_reader import DECIMAL, quoted
from edpc.support.errors import ScheduleError

ASSUMPTIONS = {"IN_PLACE_HADAMARD": "in_place_hadamard", "LONG_MERGES": "long_merges"}  # with the field of each
DECOMPOSITIONS = ("CLEAN_ANCILLAS", "DIRTY_ANCILLAS", "QISKIT")  # of gates under many controls
MIXTURES = ("MIXTURE", "COIN_MIXTURE", "FALLBACK")
ANDS = ("AND", "AND_CCZ", "AND_DAG")

_WHOLE = re.compile(r"[0-9]{1,1000}")
_WORD = re.compile(r"I|[HSTXYZ]+")
_LARGEST_COUNT = 10**18
_PROBABILITY_ROUNDING = 1e-6  # by which the probabilities of a mixture may miss a sum of 1

Protocol = tuple[tuple[float, str, str | None], ...]  # each sequence between its probability and any mending
Subject = tuple[str, float | None]  # a statement's name, and its angle, its loop or its place among its like, if any


class AndLine(NamedTuple):
    """One of `ANDS`, with the numbers of the first and the last of the circuit's gates that it replaces."""

    keyword: str
    first: int
    last: int


@dataclass(frozen=True)
class Derivation:
    """What the compiler chose, beyond one Clifford+T sequence for each angle. Empty for most schedules.

    Attributes:
        chains: The rotations that are added up, by their numbers.
        batches: The rotations that are done together by Hamming-weight phasing.
        mixtures: An angle's sequences, each after its probability.
        seed: What draws from the mixtures.
        protocols: An angle's two sequences, between which a coin picks each time. With fallback each has a mending.
        fallback_ancillas: The clean ancillas on which those with fallback run.
        stated_error: A bound on the summed error, for whoever has only the file.
        loop_errors: For each loop on measured bits, the part of that in one iteration, less its inner such loops'.
        decomposition: One of `DECOMPOSITIONS`.
        unroll_below: The number of gates below which the circuit's reader unrolled a loop.
        unroll_factors: How many of the circuit's iterations each one of a loop does, by the loop's number.
        ands: The ANDs that are computed or uncomputed in a cheaper way than the circuit spells them.
        odds: For some of the schedule's own bits, the probability that a measurement into it reads 1.
        source_lines: Where a file had each statement.
    """

    chains: tuple[tuple[int, ...], ...] = ()
    mixtures: Mapping[float, Sequence[tuple[float, str]]] = field(default_factory=dict)
    seed: int = 0
    stated_error: float | None = None
    loop_errors: tuple[float, ...] = ()
    decomposition: str | None = None
    unroll_below: int | None = None
    unroll_factors: Mapping[int, int] = field(default_factory=dict)
    source_lines: Mapping[Subject, int] = field(default_factory=dict, compare=False, repr=False)
    ands: tuple[AndLine, ...] = ()
    odds: Mapping[int, float] = field(default_factory=dict)
    batches: tuple[Batch, ...] = ()
    protocols: Mapping[float, Protocol] = field(default_factory=dict)
    fallback_ancillas: int = 0

    @property
    def angles(self) -> dict[float, str]:
        """Those that have a mixture of any kind, with the name of its statement."""
        names = {angle: "FALLBACK" if first[2] else "COIN_MIXTURE" for angle, (first, _) in self.protocols.items()}
        return dict.fromkeys(self.mixtures, "MIXTURE") | names

    def statements(self) -> dict[Subject, str]:
        """The operands of its statements, which follow the `SYNTHESIS` lines in this order."""
        found: dict[Subject, str] = {
            ("COMBINE", place): " ".join(map(str, chain)) for place, chain in enumerate(self.chains)
        }
        found.update({("PHASING", batch.rotations[0]): str(batch) for batch in self.batches})
        found.update({(keyword, first): f"{first} {last}" for keyword, first, last in self.ands})
        for angle, keyword in self.angles.items():
            found[keyword, angle] = repr(float(angle))
            for probability, *words in self.protocols.get(angle) or self.mixtures[angle]:
                found[keyword, angle] += f" {float(probability)!r}"
                found[keyword, angle] += "".join(f" {word or 'I'}" for word in words if word is not None)
        if self.fallback_ancillas:
            found["FALLBACK_ANCILLAS", None] = str(self.fallback_ancillas)
        if self.mixtures:
            found["DRAW", None] = str(self.seed)
        if self.stated_error is not None:
            errors = map(float, (self.stated_error, *self.loop_errors))
            found["SYNTHESIS_ERROR", None] = " ".join(map(repr, errors))
        if self.decomposition is not None:
            found["DECOMPOSITION", None] = self.decomposition
        if self.unroll_below is not None:
            found["UNROLL_BELOW", None] = str(self.unroll_below)
        found.update({("UNROLL", loop): f"{loop} {factor}" for loop, factor in self.unroll_factors.items()})
        found.update({("ODDS", bit): f"{bit} {float(probability)!r}" for bit, probability in self.odds.items()})
        return found

    def lines(self) -> list[str]:
        return [f"{keyword} {operands}".strip() for (keyword, _), operands in self.statements().items()]


class Preamble:
    """What has been read so far. `synthesis_lines` has the line of each angle."""

    def __init__(self) -> None:
        self.assumed: set[str] = set()
        self.synthesis: dict[float, str] = {}
        self.synthesis_lines: dict[float, int] = {}
        self._values: dict[Subject, Any] = {}
        self._lines: dict[Subject, int] = {}
        self._chains: list[tuple[int, ...]] = []
        self._combined: dict[int, int] = {}  # the line of each rotation

    @property
    def derivation(self) -> Derivation:
        def each(keyword: str) -> dict[Any, Any]:
            return {subject: value for (name, subject), value in self._values.items() if name == keyword}

        stated_error, *loop_errors = self._values.get(("SYNTHESIS_ERROR", None), [None])
        ands = (AndLine(keyword, *gates) for keyword in ANDS for gates in each(keyword).items())
        return Derivation(
            chains=tuple(self._chains),
            batches=tuple(sorted(each("PHASING").values())),
            mixtures=each("MIXTURE"),
            seed=self._values.get(("DRAW", None), 0) if each("MIXTURE") else 0,
            protocols=each("COIN_MIXTURE") | each("FALLBACK"),
            fallback_ancillas=self._values.get(("FALLBACK_ANCILLAS", None), 0),
            stated_error=stated_error,
            loop_errors=tuple(loop_errors),
            decomposition=self._values.get(("DECOMPOSITION", None)),
            unroll_below=self._values.get(("UNROLL_BELOW", None)),
            unroll_factors=each("UNROLL"),
            odds=each("ODDS"),
            source_lines=self._lines,
            ands=tuple(sorted(ands, key=lambda line: line.first)),
        )

    def read(self, keyword: str, operands: list[str], line: int) -> None:
        """Take in one statement, whose name is among `KEYWORDS`."""
        match keyword, operands:
            case "ASSUME", [name] if name.upper() in ASSUMPTIONS:
                self.assumed.add(name.upper())
            case "SYNTHESIS", [angle, word]:
                self._read_word(_angle(angle, line), _word(word, line), line)
            case "COMBINE", [_, _, *_] if all(map(_WHOLE.fullmatch, operands)):
                self._read_chain(tuple(map(int, operands)), line)
            case "PHASING", _:
                batch = read_batch(operands, line)
                self._keep((keyword, batch.rotations[0]), batch, line)
            case _, [first, last] if keyword in ANDS and all(map(_is_count, operands)) and int(first) < int(last):
                self._keep((keyword, int(first)), int(last), line)
            case "MIXTURE", [angle, *parts] if parts and len(parts) % 2 == 0:
                self._read_mixture(keyword, _angle(angle, line), _mixture(parts, 1, line), line)
            case "COIN_MIXTURE", [angle, *parts] if len(parts) == 4:
                protocol = tuple((*each, None) for each in _mixture(parts, 1, line))
                self._read_mixture(keyword, _angle(angle, line), protocol, line)
            case "FALLBACK", [angle, *parts] if len(parts) == 6:
                self._read_mixture(keyword, _angle(angle, line), _mixture(parts, 2, line), line)
            case "DRAW", [seed] if _WHOLE.fullmatch(seed):
                self._keep((keyword, None), int(seed), line)
            case "DECOMPOSITION", [name] if name.upper() in DECOMPOSITIONS:
                self._keep((keyword, None), name.upper(), line)
            case "UNROLL_BELOW" | "FALLBACK_ANCILLAS", [count] if _is_count(count):
                self._keep((keyword, None), int(count), line)
            case "UNROLL", [loop, factor] if _is_count(loop) and _is_count(factor) and int(factor):
                self._keep((keyword, int(loop)), int(factor), line)
            case "ODDS", [bit, value] if _is_count(bit) and DECIMAL.fullmatch(value) and 0 <= float(value) <= 1:
                self._keep((keyword, int(bit)), float(value), line)
            case "SYNTHESIS_ERROR", [_, *_] if all(map(_is_error, operands)):
                self._keep((keyword, None), tuple(map(float, operands)), line)
            case _:
                raise ScheduleError(_ADVICE[keyword], line=line)

    def _keep(self, subject: Subject, value: object, line: int) -> None:
        if self._values.setdefault(subject, value) != value:
            raise ScheduleError(f"this {subject[0]} differs from line {self._lines[subject]}; keep one", line=line)
        self._lines.setdefault(subject, line)

    def _read_word(self, angle: float, word: str, line: int) -> None:
        self._refuse_other_mixture("SYNTHESIS", angle, line)
        if self.synthesis.setdefault(angle, word) != word:
            earlier = self.synthesis_lines[angle]
            raise ScheduleError(f"the angle {angle} already has another word, on line {earlier}", line=line)
        self.synthesis_lines.setdefault(angle, line)

    def _read_mixture(self, keyword: str, angle: float, mixture: object, line: int) -> None:
        if earlier := self.synthesis_lines.get(angle):
            raise ScheduleError(f"the angle {angle} already has a word, on line {earlier}", line=line)
        self._refuse_other_mixture(keyword, angle, line)
        self._keep((keyword, angle), mixture, line)

    def _refuse_other_mixture(self, keyword: str, angle: float, line: int) -> None:
        for other in MIXTURES:
            if other != keyword and (earlier := self._lines.get((other, angle))):
                raise ScheduleError(f"the angle {angle} already has a mixture, on line {earlier}", line=line)

    def _read_chain(self, chain: tuple[int, ...], line: int) -> None:
        if any(one >= other for one, other in pairwise(chain)):
            raise ScheduleError(_ADVICE["COMBINE"], line=line)
        for rotation in chain:
            if (earlier := self._combined.setdefault(rotation, line)) != line:
                raise ScheduleError(
                    f"rotation {rotation} is already combined on line {earlier}; name it once", line=line
                )
        self._lines["COMBINE", len(self._chains)] = line
        self._chains.append(chain)


_ADVICE = {
    "ASSUME": "the only assumptions are "
    + ", ".join(f"`ASSUME {name}`" for name in (*ASSUMPTIONS, "CULTIVATION PRESET")),
    "SYNTHESIS": "write `SYNTHESIS ANGLE WORD`, with no spaces inside the word",
    "COMBINE": "write `COMBINE` and the numbers of two or more rotations, in rising order",
    "PHASING": ADVICE,
    **{name: f"write `{name} FIRST LAST`, with the numbers of two gates in rising order" for name in ANDS},
    "MIXTURE": "write `MIXTURE ANGLE PROBABILITY WORD PROBABILITY WORD`, with a probability before each word",
    "COIN_MIXTURE": "write `COIN_MIXTURE ANGLE PROBABILITY WORD PROBABILITY WORD`, with just two words",
    "FALLBACK": "write `FALLBACK ANGLE PROBABILITY WORD MENDING PROBABILITY WORD MENDING`, where a mending is a word",
    "FALLBACK_ANCILLAS": "write `FALLBACK_ANCILLAS COUNT`, with a whole number",
    "ODDS": "write `ODDS BIT PROBABILITY`, with the number of a bit and a decimal number from 0 to 1",
    "DRAW": "write `DRAW SEED`, with a whole number from 0",
    "SYNTHESIS_ERROR": "write `SYNTHESIS_ERROR ERROR`, and any loops' parts, as decimal numbers from 0 to below 1",
    "DECOMPOSITION": f"write `DECOMPOSITION` and one of {', '.join(DECOMPOSITIONS)}",
    "UNROLL_BELOW": f"write `UNROLL_BELOW GATES`, with a whole number from 0 to {_LARGEST_COUNT:.0e}",
    "UNROLL": f"write `UNROLL LOOP FACTOR`, with a loop's number from 0 and a factor from 1 to {_LARGEST_COUNT:.0e}",
}
KEYWORDS = tuple(_ADVICE)


def preamble_lines(assumed: Iterable[str], synthesis: Mapping[float, str], derivation: Derivation) -> list[str]:
    words = [f"SYNTHESIS {float(angle)!r} {word or 'I'}" for angle, word in synthesis.items()]
    return [*(f"ASSUME {name}" for name in assumed), *words, *derivation.lines()]


def _mixture(parts: list[str], words: int, line: int) -> tuple[tuple[Any, ...], ...]:
    """Each probability with so many words."""
    groups = [parts[start : start + 1 + words] for start in range(0, len(parts), 1 + words)]
    for text, *_ in groups:
        if not DECIMAL.fullmatch(text) or not 0 <= float(text) <= 1:
            raise ScheduleError(f"{quoted(text)} is no probability; write a decimal number from 0 to 1", line=line)
    if abs((total := sum(float(text) for text, *_ in groups)) - 1) > _PROBABILITY_ROUNDING:
        raise ScheduleError(f"the probabilities add up to {total:.7g}; they must add up to 1", line=line)
    return tuple((float(text), *(_word(word, line) for word in rest)) for text, *rest in groups)


def _is_error(text: str) -> bool:
    return bool(DECIMAL.fullmatch(text)) and 0 <= float(text) < 1


def _is_count(text: str) -> bool:
    return bool(_WHOLE.fullmatch(text)) and int(text) <= _LARGEST_COUNT


def _angle(text: str, line: int) -> float:
    if not DECIMAL.fullmatch(text) or not math.isfinite(float(text)):
        raise ScheduleError(f"{quoted(text)} is no angle; write radians as a decimal number", line=line)
    return float(text)


def _word(text: str, line: int) -> str:
    if not text.isascii() or not _WORD.fullmatch(text.upper()):
        raise ScheduleError(f"{quoted(text)} is no word; use the letters H S T X Y Z, or I alone", line=line)
    return text.upper()
