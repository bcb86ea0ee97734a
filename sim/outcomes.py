"""The classical side of runs: which branches they take, and how many iterations their loops have.

A path costs little beside its timing, so many more shots are drawn than runs are timed: see `estimates`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import EMPTIES, FILLS, IS_BIT, TESTS_BITS, first_records
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, is_record, selected
from edpc.hardware.schedule.tree import Block, Loop, Node, Repeat, Seq, While, blocks_in
from edpc.sim import walk as w
from edpc.sim.scaling import Limits, size_of
from edpc.sim.stabilizers import Stabilizers, no_stabilizers
from edpc.support.errors import InputError

THEN, OTHERWISE, BOTH_BRANCHES = range(3)
WORD, MOST_WORDS = 64, 64  # the shots in a word, and the words that walk together
WORDS_IN_A_STATEMENT = 16  # which take as long as the rest of walking one
MOST_WALKED = 50_000_000  # statements of one shot, after which a loop on bits is taken not to end
WORK_OF_A_PATH = 2_000  # statements, in the time of which shots are parted and counted
FEWEST_SHOTS = 2**16  # before a small variance is believed, since a rare path may be a long one
LOOP_GROUPS = 4  # of the loops on bits, each with a feature
ITERATED = slice(3, 3 + LOOP_GROUPS)  # the features that are the written steps of their iterations
_NO_LIMIT = 2**62

Numbers = NDArray[np.float64]


class Path(NamedTuple):
    """For each loop's opener, the iterations at each entry to it if it tests bits; and each IF's branch."""

    iterations: Mapping[int, Sequence[int]]
    taken: NDArray[np.uint8]
    features: Numbers
    is_cut_short: bool  # whether a loop on bits has reached its limit


class Census(NamedTuple):
    """Many shots, with their features scaled up to the whole of each loop. Each row stands for shots of one path.

    `spread` has features that vary as much as those of whole runs would. `iterations` has the mean for each loop on
    bits, in all for each time that the schedule's measures count it, and `undrawn` the bits that were always certain.
    """

    shot: NDArray[np.int64]  # the first of each row
    shots: NDArray[np.int64]
    features: Numbers
    spread: Numbers
    iterations: Numbers
    iteration_errors: Numbers
    per_entry: Mapping[Loop, float]
    undrawn: frozenset[int]
    has_varied: bool  # whether the shots had different paths


class Walker:
    """Draws the paths of a schedule, in which the counted loops of `limits` are shortened.

    A path's *features* are what its time should be linear in: the T and CCZ states, the steps that the loops on bits
    add and skip, and the iterations of each shortened loop.
    """

    def __init__(self, schedule: Schedule, seed: int, odds: Mapping[int, float], all_branches: bool) -> None:
        self.tree, self._seed, self._cells = schedule.tree, seed, schedule.layout.kinds.size
        self._inputs = [schedule.layout.cell(patch) for patch in schedule.inputs.values()]
        body, self._made = schedule.statements, first_records(schedule.statements.op)
        self._path, self._lines = schedule.source and schedule.source.path, dict[int, int]()
        self._nodes: list[tuple[Node, tuple[Repeat, ...]]] = []  # for each instruction, with the counted loops round it
        rows: list[list[int]] = []
        self._add(self.tree, (), rows)
        self.on_bits = {node: at for at, (node, _) in enumerate(self._nodes) if isinstance(node, While)}
        self._lines = {at: schedule.line(loop.span.start) for loop, at in self.on_bits.items()}
        self.depends_on_outcomes = bool(self.on_bits or (not all_branches and TESTS_BITS[body.op].any()))
        instructions = np.array([(*row, _NO_LIMIT, 0) for row in rows], w.INSTRUCTION)
        if not self.depends_on_outcomes:
            instructions["after"][instructions["kind"] == w.BLOCK] = 0
            body = selected(body, np.arange(0))
        numbers, renumbered = _with_bits_renumbered(body)
        probability = np.array([odds.get(bit, 0.5) for bit in numbers.tolist()], float)
        setter = self._setters(body, odds)
        self._program = w.Program(instructions, renumbered, setter, numbers, probability, all_branches, MOST_WALKED)
        looks_back = (np.repeat(self._made[: len(body.op)], np.diff(body.arg_start)) - body.args)[is_record(body)]
        self._ring = 1 << int(looks_back.max(initial=0)).bit_length()
        rises = (
            np.cumsum((FILLS - EMPTIES)[body.op[each.span.start : each.span.stop]]) for each in blocks_in(self.tree)
        )
        self._qubits = min(len(self._inputs) + sum(int(rise.max(initial=0)) for rise in rises), self._cells)

    def _add(self, node: Node, within: tuple[Repeat, ...], rows: list[list[int]]) -> None:
        """Append the node's instructions."""
        if isinstance(node, Seq):
            for child in node.children:
                self._add(child, within, rows)
        elif isinstance(node, Block):
            self._nodes.append((node, within))
            rows.append([w.BLOCK, node.span.start, node.span.stop, self._made[node.span.start], 0])
        else:
            at, within = len(rows), (*within, node) if isinstance(node, Repeat) else within
            self._nodes.append((node, within))
            count = node.count * (size_of(node, {}, {}) > 0) if isinstance(node, Repeat) else w.NONE
            rows.append([w.TEST, node.span.start, 0, 0, count])
            self._add(node.body, within, rows)
            self._nodes.append((node.body, within))
            rows.append([w.NEXT, 0, at, 0, 0])
            rows[at][2] = len(rows)

    def _setters(self, body: Statements, odds: Mapping[int, float]) -> NDArray[np.int32]:
        """A record completes the first bit of its block of which it is the latest, or rather one that has odds."""
        setter = np.full(self._made[len(body.op)], w.NONE, np.int32)
        naming = np.flatnonzero(np.diff(body.arg_start))
        if len(naming):
            latest = np.maximum.reduceat(body.args, body.arg_start[naming])
            starts = np.array([block.span.start for block in blocks_in(self.tree)])
            own = IS_BIT[body.op[naming]] & (latest >= self._made[starts[np.searchsorted(starts, naming, "right") - 1]])
            for wanted in (own, own & np.isin(body.a[naming], list(odds))):
                records, first = np.unique(latest[wanted], return_index=True)
                setter[records] = naming[wanted][first]
        return setter

    def path(self, shot: int, limits: Limits) -> Path:
        """The path that is timed: without the iterations beyond the `limits`."""
        program, (shots, state) = self._limited(limits), self._start(shot // WORD, 1, 1 << shot % WORD)
        log = np.empty((256, 2), np.int64)
        while self._walk(program, shots, state, log) == w.LOG_FULL:
            log = np.concatenate([log, log])
        opener, value = log[: shots.registers[w.LOGGED]].T
        iterations = defaultdict(list)
        for loop, count in zip(opener[opener != w.NONE].tolist(), value[opener != w.NONE].tolist(), strict=True):
            iterations[loop].append(count)
        taken = np.where(value[opener == w.NONE], THEN, OTHERWISE).astype(np.uint8)
        is_cut_short = any(limits.get(loop) in iterations[loop.span.start] for loop in self.on_bits)
        return Path(iterations, taken, shots.counts.sum(axis=0).ravel() @ self._weights(limits), is_cut_short)

    def census(self, limits: Limits, fewest: int, work: float, precision: float) -> Census:
        """At least `fewest` shots, and more until `work` statements are walked or the features have that precision."""
        counted: Limits = {loop: limit for loop, limit in limits.items() if isinstance(loop, Repeat)}
        program, weights = self._limited(counted), self._weights(limits)
        whole = np.array([np.prod([float(each.count) for each in within]) for _, within in self._nodes])
        short = np.array(
            [np.prod([float(counted.get(each, each.count)) for each in within]) for _, within in self._nodes]
        )
        scale, tests = np.divide(whole, short, out=np.ones(len(short)), where=short > 0), list(self.on_bits.values())
        size = size_of(self.tree, limits, {})
        in_word = int(np.clip(work // (size + 1), min(fewest, WORD), WORD))  # fewer shots of a very long schedule
        first_shots, counts, rows, draws = list[int](), list[int](), list[Numbers](), np.zeros(1, np.int64)
        total, words, sums = 0, 1, np.zeros((3, len(tests)))  # each loop's entries, iterations and their squares
        by_scale = np.stack([scale == 1, scale * (scale > 1), np.sqrt(scale) * (scale > 1)]).repeat(3, axis=1)
        has_varied = False
        while words:
            cost = longest = 0
            for first, count, shots, walked in self._paths(program, total // WORD, words, 2**in_word - 1):
                first_shots.append(first)
                counts.append(count)
                rows.append((by_scale[:, None] * shots.counts.reshape(2, -1)) @ weights)
                iterations, entries, _ = shots.counts.sum(axis=0)[tests].T
                sums += count * np.array([entries, iterations, iterations**2])
                draws, has_varied = draws + shots.draws, has_varied or bool(shots.registers[w.VARIED])
                cost, longest = cost + walked + WORK_OF_A_PATH, max(longest, int(shots.registers[w.WALKED]))
            total, work = total + words * in_word, work - cost - longest * words / WORDS_IN_A_STATEMENT
            mean, variance = moments(np.array(rows)[:, :2].sum(axis=(1, 2)), counts)
            wanted = max((variance / np.where(mean, mean, 1) ** 2).max() / precision**2, FEWEST_SHOTS)
            # More words walk the longest path together, and the others each by itself.
            affordable = (work - 1.5 * longest) / ((cost - longest) / words + longest / WORDS_IN_A_STATEMENT)
            missing = max(min(wanted - total, WORD * (affordable // 1)), fewest - total, 0)
            words = math.ceil(min(missing / WORD, MOST_WORDS)) if in_word == WORD and self.depends_on_outcomes else 0
        entries, iterations, squares = sums / total
        errors = np.sqrt((squares - iterations**2).clip(0) / max(total - 1, 1))
        return Census(
            np.array(first_shots),
            np.array(counts),
            *_scaled_features(np.array(rows), counts),
            iterations / short[tests].clip(1),
            errors / short[tests].clip(1),
            dict(zip(self.on_bits, (iterations / np.where(entries, entries, 1)).tolist(), strict=True)),
            frozenset(program.bit_numbers[draws == 0].tolist()),
            has_varied,
        )

    def _limited(self, limits: Limits) -> w.Program:
        instructions = self._program.instructions.copy()
        for instruction, (node, within) in zip(instructions, self._nodes, strict=True):
            if isinstance(node, Loop) and node in limits:
                instruction["limit" if isinstance(node, While) else "count"] = limits[node]
                instruction["halves"] = isinstance(node, Repeat) and not any(each in limits for each in within[:-1])
        return self._program._replace(instructions=instructions)

    def _weights(self, limits: Limits) -> Numbers:
        """What turns the counts of all instructions into features."""
        shortened = [loop for loop in limits if isinstance(loop, Repeat)]
        weights = np.zeros((len(self._nodes), 3, 3 + LOOP_GROUPS + len(shortened)))
        is_block = self._program.instructions["kind"] == w.BLOCK
        weights[is_block, w.T_STATES, 0] = weights[is_block, w.CCZ_STATES, 1] = 1
        for number, (loop, at) in enumerate(self.on_bits.items()):
            weights[at, w.EMPTY_ENTRIES, 2] = weights[at, w.ITERATIONS, 3 + number % LOOP_GROUPS] = loop.period
        for at, (node, _) in enumerate(self._nodes):
            if isinstance(node, Repeat) and node in limits:
                weights[at, w.ITERATIONS, 3 + LOOP_GROUPS + shortened.index(node)] = 1
        return weights.reshape(3 * len(self._nodes), -1)

    def _start(self, first: int, words: int, which: int) -> tuple[w.Shots, Stabilizers]:
        """The shots `which` of each of so many words from the `first`. Nothing is known of the inputs."""
        registers, qubit = np.zeros(w.WALKED + 1, np.int64), np.zeros(self._cells, np.int32)
        registers[[w.STATEMENT, w.FREE]] = w.NONE, self._qubits - len(self._inputs)
        qubit[self._inputs] = range(len(self._inputs))
        bits, instructions = len(self._program.bit_numbers), len(self._nodes)
        shots = w.Shots(
            which=np.array([which, 0, w.ALL_SHOTS], np.uint64)[:, None].repeat(words, 1),
            streams=np.random.PCG64([self._seed, 0, 1]).advance(first).random_raw(words),
            records=np.zeros((self._ring, words), np.uint64),
            bits=np.zeros((bits, words), np.uint64),
            registers=registers,
            qubit=qubit,
            free=np.arange(self._qubits, dtype=np.int32)[::-1].copy(),
            draws=np.zeros(bits, np.int64),
            iteration=np.zeros(instructions, np.int64),
            counts=np.zeros((2, instructions, 3)),
        )
        return shots, no_stabilizers(self._qubits, words)

    def _paths(self, program: w.Program, first: int, words: int, which: int) -> Iterator[tuple[int, int, w.Shots, int]]:
        """For each path of those shots: its first shot, how many took it, they at its end, and its own statements."""
        waiting, no_log = [(first + np.arange(words), *self._start(first, words, which))], np.empty((0, 2), np.int64)
        while waiting:
            numbers, shots, state = waiting.pop()
            shared = int(shots.registers[w.WALKED])
            while self._walk(program, shots, state, no_log) == w.PARTED:
                sides = shots.which[w.PARTING].copy(), shots.which[w.TOGETHER] ^ shots.which[w.PARTING]
                leaving, shots.which[w.TOGETHER] = sorted(sides, key=np.count_nonzero)
                waiting.append(_only(leaving, numbers, shots, state))
                if 4 * np.count_nonzero(shots.which[w.TOGETHER]) < 3 * len(numbers):
                    numbers, shots, state = _only(shots.which[w.TOGETHER], numbers, shots, state)
            members = np.flatnonzero(np.unpackbits(shots.which[w.TOGETHER].view(np.uint8), bitorder="little"))
            word, place = divmod(int(members[0]), WORD)
            yield int(numbers[word]) * WORD + place, len(members), shots, int(shots.registers[w.WALKED]) - shared

    def _walk(self, program: w.Program, shots: w.Shots, state: Stabilizers, log: NDArray[np.int64]) -> int:
        if (stop := w.walk(program, shots, state, log)) != w.ENDLESS:
            return stop
        at = max(self.on_bits.values(), key=shots.iteration.__getitem__)
        bits = ", ".join(str(bit) for bit, _ in next(loop for loop in self.on_bits if self.on_bits[loop] == at).tests)
        message = (
            f"this loop had not ended after {shots.iteration[at]:,} iterations; see that the bits that it tests "
            f"({bits}) can come to end it, and give their probabilities with --odds"
        )
        raise InputError(message, self._path, self._lines[at])


def _only(
    which: NDArray[np.uint64], numbers: NDArray[np.int64], shots: w.Shots, state: Stabilizers
) -> tuple[NDArray[np.int64], w.Shots, Stabilizers]:
    """A copy of some of the shots, without the words in which they have none."""
    kept = which.nonzero()[0]
    shots = w.Shots._make([each.take(kept, -1) for each in shots[:4]] + [each.copy() for each in shots[4:]])
    shots.which[w.TOGETHER] = which[kept]
    words, sign, *rest = state
    return numbers[kept], shots, Stabilizers._make([words.copy(), sign.take(kept, -1), *[each.copy() for each in rest]])


def moments(rows: Numbers, counts: Sequence[int] | NDArray[np.int64]) -> tuple[Numbers, Numbers]:
    """The mean and the sample variance of rows that each occur so many times."""
    mean = rows[0] + np.average(rows - rows[0], 0, counts)
    return mean, np.dot(counts, (rows - mean) ** 2) / max(np.sum(counts) - 1, 1)


def _scaled_features(rows: Numbers, counts: Sequence[int]) -> tuple[Numbers, Numbers]:
    """From those outside the shortened loops, inside them scaled up, and scaled by the root of that, each by half.

    The spread of a sum of independent iterations grows with the root of their number. But where a loop's two halves
    are correlated, something before it has decided for all, and the spread grows with their number.
    """
    outside, inside, by_root = rows.sum(axis=2).transpose(1, 0, 2)
    (mean, variance), halves = moments(inside, counts), rows[:, 1]
    is_correlated = variance > 3 * moments(halves[:, 0] - halves[:, 1], counts)[1]
    spread = inside if is_correlated.any() else mean + by_root - moments(by_root, counts)[0]
    return outside + inside, outside + spread


def _with_bits_renumbered(body: Statements) -> tuple[NDArray[np.int64], Statements]:
    """The bits that are set or tested, and the statements with each as its place among those."""
    is_set, is_tested = IS_BIT[body.op], np.repeat(TESTS_BITS[body.op], np.diff(body.arg_start))
    numbers = np.union1d(body.a[is_set], body.args[is_tested] >> 1).astype(np.int64)
    a, args = body.a.copy(), body.args.copy()
    a[is_set] = np.searchsorted(numbers, a[is_set])
    args[is_tested] = 2 * np.searchsorted(numbers, args[is_tested] >> 1) + (args[is_tested] & 1)
    return numbers, body._replace(a=a, args=args)
