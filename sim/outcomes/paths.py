"""Drawing paths through a schedule's tree: one instruction for each block, and two for each loop."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import (
    EMPTIES,
    FILLS,
    IS_BIT,
    NEEDS_STATE,
    OPENS_BRANCH,
    TESTS_BITS,
    Op,
    first_records,
)
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Statements, coin_probabilities, is_record, selected, when_markers
from edpc.hardware.schedule.tree import Block, Loop, Node, Repeat, Seq, While, blocks_in
from edpc.sim.draws import OTHERWISE, THEN
from edpc.sim.outcomes import walk as w
from edpc.sim.outcomes.stabilizers import Stabilizers, no_stabilizers
from edpc.sim.scaling import Limits, size_of
from edpc.sim.whens import when_steps
from edpc.support.errors import InputError

WORD = 64  # shots
MOST_WALKED = 50_000_000  # statements of one shot, after which a loop on bits is taken not to end
LOOP_GROUPS = 4  # into which the loops on bits fall, each with a feature
# The features before those of shortened loops.
STATES, OF_BLOCKS, SKIPPED, ITERATED = slice(0, 2), slice(0, 3), 3, slice(4, 4 + LOOP_GROUPS)
# Statements × qubits, up to which the stabilizer state is followed. It is less if outcomes only decide Clifford gates.
MOST_FOLLOWED = {True: 10**10, False: 10**8}
_NO_LIMIT = 2**62
_BRANCH_DEPTH = OPENS_BRANCH.astype(np.int8) - (np.arange(len(Op)) == Op.END)
_IS_COSTLY = NEEDS_STATE | (np.arange(len(Op)) == Op.WHEN)

Numbers = NDArray[np.float64]
_Cohort = tuple[NDArray[np.int64], w.Shots, Stabilizers]  # first, the number of each word


class Path(NamedTuple):
    """For each loop's opener, the iterations at each entry to it if it tests bits; and each branch's outcome."""

    iterations: Mapping[int, Sequence[int]]
    taken: NDArray[np.uint8]
    features: Numbers
    is_cut_short: bool  # whether a loop on bits has reached its limit


class Walker:
    """Draws the paths of a schedule, in which the counted loops of some `limits` are shortened.

    A path's *features* are what its time should be linear in: its T and CCZ states, the written steps of the WHENs
    that it takes, those that the loops on bits skip and iterate, and the iterations of each shortened loop.
    `odds` take the place of those that the schedule states.
    """

    def __init__(self, schedule: Schedule, seed: int, odds: Mapping[int, float], all_branches: bool) -> None:
        self.tree, self._seed, self._cells = schedule.tree, seed, schedule.layout.kinds.size
        self._inputs = [schedule.layout.cell(patch) for patch in schedule.inputs.values()]
        self.nodes: list[tuple[Node, tuple[Repeat, ...]]] = []  # for each instruction, with the counted loops round it
        body, made = schedule.statements, first_records(schedule.statements.op)
        instructions = np.array(self._instructions(self.tree, (), made), w.INSTRUCTION)
        self.on_bits = {node: at for at, (node, _) in enumerate(self.nodes) if isinstance(node, While)}
        self._places = {
            loop: (schedule.source and schedule.source.path, schedule.line(loop.span.start)) for loop in self.on_bits
        }
        self.depends_on_outcomes = bool(self.on_bits or (not all_branches and TESTS_BITS[body.op].any()))
        if not self.depends_on_outcomes:  # only the iterations are counted
            instructions["after"][instructions["kind"] == w.BLOCK], body = 0, selected(body, np.arange(0))
        spans = [block.span for block in blocks_in(self.tree)]
        self.bits, renumbered = _with_bits_renumbered(body)
        odds = {**schedule.derivation.odds, **odds}
        setter = _setters(body, made, np.array([span.start for span in spans]), list(odds))
        probability, coins = np.full(len(setter), 0.5), np.flatnonzero(body.op == Op.COIN.value)
        of_bits = np.array([odds.get(bit, 0.5) for bit in self.bits.tolist()], float)
        probability[setter != w.NONE] = of_bits[renumbered.a[setter[setter != w.NONE]]]
        probability[made[coins]] = coin_probabilities(body, coins)
        renumbered = renumbered._replace(time=np.zeros_like(body.time))
        renumbered.time[when_markers(body.op)[1]] = when_steps(body)
        looks_back = (np.repeat(made[: len(body.op)], np.diff(body.arg_start)) - body.args)[is_record(body)]
        self._ring = 1 << int(looks_back.max(initial=0)).bit_length()
        rises = (np.cumsum((FILLS - EMPTIES)[body.op[span.start : span.stop]]).max(initial=0) for span in spans)
        self._qubits = min(len(self._inputs) + int(sum(rises)), self._cells)
        is_in_a_branch = np.cumsum(_BRANCH_DEPTH[body.op], dtype=np.int8) > 0
        self.has_costly_branches = bool(self.on_bits) or bool(_IS_COSTLY[body.op[is_in_a_branch]].any())
        self.follows_state = len(body.op) * self._qubits <= MOST_FOLLOWED[self.has_costly_branches]
        how = all_branches, self.follows_state, MOST_WALKED
        self._program = w.Program(instructions, renumbered, setter, self.bits, probability, *how)

    def _instructions(self, node: Node, within: tuple[Repeat, ...], made: NDArray[np.int32]) -> list[tuple[int, ...]]:
        if isinstance(node, Seq):
            return [each for child in node.children for each in self._instructions(child, within, made)]
        at, within = len(self.nodes), (*within, node) if isinstance(node, Repeat) else within
        self.nodes.append((node, within))
        if isinstance(node, Block):
            return [(w.BLOCK, node.span.start, node.span.stop, made[node.span.start], 0, 0, 0)]
        count = node.count * (size_of(node, {}, {}) > 0) if isinstance(node, Repeat) else w.NONE
        body = self._instructions(node.body, within, made)
        self.nodes.append((node.body, within))
        return [(w.TEST, node.span.start, len(self.nodes), 0, count, _NO_LIMIT, 0), *body, (w.NEXT, 0, at, 0, 0, 0, 0)]

    def path(self, shot: int, limits: Limits) -> Path:
        """The path that is timed: without the iterations beyond the `limits`."""
        program, cohort = self._limited(limits), self._start(shot // WORD, 1, 1 << shot % WORD)
        shots, log, iterations = cohort[1], np.empty((256, 2), np.int64), defaultdict(list)
        while self._walk(program, cohort, log) == w.LOG_FULL:
            log = np.concatenate([log, log])
        opener, value = (log := log[: shots.registers[w.LOGGED]]).T
        for loop, count in log[opener != w.NONE].tolist():
            iterations[loop].append(count)
        taken = np.where(value[opener == w.NONE], THEN, OTHERWISE).astype(np.uint8)
        is_cut_short = any(limits.get(loop) in iterations[loop.span.start] for loop in self.on_bits)
        return Path(iterations, taken, shots.counts[w.HALVES].sum(axis=0).ravel() @ self.weights(limits), is_cut_short)

    def paths(self, limits: Limits, first: int, words: int, in_word: int) -> Iterator[tuple[int, int, w.Shots, int]]:
        """Those of so many words of shots from the word `first`.

        For each: its first shot, how many took it, those at its end, and the statements that were walked for it alone.
        """
        program, no_log = self._limited(limits), np.empty((0, 2), np.int64)
        waiting = [self._start(first, words, 2**in_word - 1)]
        while waiting:
            cohort = waiting.pop()
            shared = int(cohort[1].registers[w.WALKED])
            while self._walk(program, cohort, no_log) == w.PARTED:
                which = cohort[1].which
                sides = which[w.PARTING].copy(), which[w.TOGETHER] ^ which[w.PARTING]
                leaving, which[w.TOGETHER] = sorted(sides, key=np.count_nonzero)
                waiting.append(_only(leaving, *cohort))
                if 4 * np.count_nonzero(which[w.TOGETHER]) < 3 * len(leaving):
                    cohort = _only(which[w.TOGETHER], *cohort)
            numbers, shots, _ = cohort
            members = np.unpackbits(shots.which[w.TOGETHER].view(np.uint8), bitorder="little").nonzero()[0]
            word, place = divmod(int(members[0]), WORD)
            yield int(numbers[word]) * WORD + place, len(members), shots, int(shots.registers[w.WALKED]) - shared

    def weights(self, limits: Limits) -> Numbers:
        """What turns the counts of all instructions into features."""
        shortened = [loop for loop in limits if isinstance(loop, Repeat)]
        weights = np.zeros((len(self.nodes), 3, ITERATED.stop + len(shortened)))
        weights[self._program.instructions["kind"] == w.BLOCK, OF_BLOCKS, OF_BLOCKS] = np.eye(3)
        for number, (loop, at) in enumerate(self.on_bits.items()):
            weights[at, [w.EMPTY_ENTRIES, w.ITERATIONS], [SKIPPED, ITERATED.start + number % LOOP_GROUPS]] = loop.period
        for at, (node, _) in enumerate(self.nodes):
            if isinstance(node, Repeat) and node in limits:
                weights[at, w.ITERATIONS, ITERATED.stop + shortened.index(node)] = 1
        return weights.reshape(3 * len(self.nodes), -1)

    def _limited(self, limits: Limits) -> w.Program:
        instructions = self._program.instructions.copy()
        for instruction, (node, within) in zip(instructions, self.nodes, strict=True):
            if isinstance(node, Loop) and node in limits:
                instruction["limit" if isinstance(node, While) else "count"] = limits[node]
                instruction["halves"] = isinstance(node, Repeat) and not any(each in limits for each in within[:-1])
        return self._program._replace(instructions=instructions)

    def _start(self, first: int, words: int, which: int) -> _Cohort:
        """The shots `which` of each of so many words from the `first`. Nothing is known of the inputs."""
        shots = w.Shots(
            which=np.array([which, 0, w.ALL_SHOTS], np.uint64)[:, None].repeat(words, 1),
            streams=np.random.PCG64([self._seed, 0, 1]).advance(first).random_raw(words),
            records=np.zeros((self._ring, words), np.uint64),
            bits=np.zeros((len(self.bits), words), np.uint64),
            registers=np.zeros(w.WALKED + 1, np.int64),
            qubit=np.zeros(self._cells, np.int32),
            free=np.arange(self._qubits, dtype=np.int32)[::-1].copy(),
            draws=np.zeros(len(self.bits), np.int64),
            set_at=np.zeros(len(self.bits), np.int64),
            prior=np.zeros(len(self.bits)),
            iteration=np.zeros(len(self.nodes), np.int64),
            counts=np.zeros((w.SURPLUS + 1, len(self.nodes), 3)),
        )
        shots.registers[[w.STATEMENT, w.DRAWN, w.FREE]] = w.NONE, w.NONE, self._qubits - len(self._inputs)
        shots.qubit[self._inputs] = range(len(self._inputs))
        return first + np.arange(words), shots, no_stabilizers(self._qubits * self.follows_state, words)

    def _walk(self, program: w.Program, cohort: _Cohort, log: NDArray[np.int64]) -> int:
        _, shots, state = cohort
        if (stop := w.walk(program, shots, state, log)) != w.ENDLESS:
            return stop
        loop = max(self.on_bits, key=lambda loop: shots.iteration[self.on_bits[loop]])
        message = (
            f"this loop had not ended after {shots.iteration[self.on_bits[loop]]:,} iterations; see that the bits that "
            f"it tests ({', '.join(str(bit) for bit, _ in loop.tests)}) can come to end it, and give their --odds"
        )
        raise InputError(message, *self._places[loop])


def _only(which: NDArray[np.uint64], numbers: NDArray[np.int64], shots: w.Shots, state: Stabilizers) -> _Cohort:
    """A copy of some of the shots, without the words in which they have none."""
    kept = which.nonzero()[0]
    shots = w.Shots._make([each.take(kept, -1) for each in shots[:4]] + [each.copy() for each in shots[4:]])
    shots.which[w.TOGETHER] = which[kept]
    own = state.words.copy(), state.sign.take(kept, -1), state.pivot.copy(), state.size.copy()
    return numbers[kept], shots, Stabilizers(*own, state.clashes, state.support)


def _setters(body: Statements, made: NDArray[np.int32], blocks: NDArray, preferred: list[int]) -> NDArray[np.int32]:
    """For each record, the first BIT of its block of which it is the latest, or rather one of a `preferred` bit."""
    setter, naming = np.full(made[len(body.op)], w.NONE, np.int32), np.flatnonzero(np.diff(body.arg_start))
    latest = np.maximum.reduceat(body.args, body.arg_start[naming])
    own = IS_BIT[body.op[naming]] & (latest >= made[blocks[np.searchsorted(blocks, naming, "right") - 1]])
    for wanted in (own, own & np.isin(body.a[naming], preferred)):
        records, first = np.unique(latest[wanted], return_index=True)
        setter[records] = naming[wanted][first]
    return setter


def _with_bits_renumbered(body: Statements) -> tuple[NDArray[np.int64], Statements]:
    """The bits that are set or tested, and the statements with each as its place among those."""
    is_set, is_tested = IS_BIT[body.op], np.repeat(TESTS_BITS[body.op], np.diff(body.arg_start))
    numbers = np.union1d(body.a[is_set], body.args[is_tested] >> 1).astype(np.int64)
    a, args = body.a.copy(), body.args.copy()
    a[is_set] = np.searchsorted(numbers, a[is_set])
    args[is_tested] = 2 * np.searchsorted(numbers, args[is_tested] >> 1) + (args[is_tested] & 1)
    return numbers, body._replace(a=a, args=args)
