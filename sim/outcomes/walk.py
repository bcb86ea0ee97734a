"""The path of shots through a schedule: its measurements' outcomes, and the branches and iterations that follow.

A shot has no times. Many walk together, one in each bit of some words, until a test parts them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.schedule.operations import (
    AXIS,
    CARRIES,
    EIGHTHS,
    FILLS,
    IS_BRANCH_MARKER,
    IS_FRAME,
    IS_OPERATION,
    NEEDS_STATE,
    OPENS_BRANCH,
    RECORDS,
    Op,
    X,
    Z,
)
from edpc.hardware.schedule.statements import Statements, holds_after, measured_pauli, patch_at, patch_count
from edpc.sim.outcomes.stabilizers import (
    ALL_SHOTS,
    NO_SHOT,
    OPERAND,
    Stabilizers,
    add_factor,
    apply_hadamard,
    apply_pauli,
    clear_operand,
    dephase,
    is_certain,
    learn,
    rotate,
)
from edpc.sim.parts import BARRIER
from edpc.support.bits import count_bits
from edpc.support.kernels import inlined, kernel, subkernel
from edpc.support.random_numbers import word_at
from edpc.support.references import by_address

NONE = -1
BLOCK, TEST, NEXT = range(3)
# A BLOCK has the statements from `first` to `after`, and the number of its first record. A TEST begins each iteration
# of the loop whose opener is `first`, and leaves it for the instruction `after`; a NEXT goes back to `after`.
INSTRUCTION = np.dtype([(name, np.int64) for name in ("kind", "first", "after", "record", "count", "limit", "halves")])
ENDED, PARTED, LOG_FULL, ENDLESS = range(4)  # why a walk stops
T_STATES, CCZ_STATES, WHEN_STEPS = range(3)  # what is counted for a BLOCK
ITERATIONS, ENTRIES, EMPTY_ENTRIES = range(3)  # and for a TEST
HALVES, SURPLUS = slice(0, 2), 2  # where it is counted
# The registers. DRAWN is a BIT whose record has just been drawn, SET counts BITs, and LOOP_TESTED is SET at the latest
# test of a loop.
AT, STATEMENT, RECORD, RECORD_SHIFT, FREE, HALF, UNTIMED, LOGGED, VARIED, DRAWN, SET, LOOP_TESTED, WALKED = range(13)
TOGETHER, PARTING, ACTIVE = range(3)


class Program(NamedTuple):
    """In `body` each bit has its place in `bit_numbers` for its number, and the END of a WHEN its steps for a time.

    A loop on bits has the `count` `NONE`, and its iterations beyond `limit` are walked but neither logged nor counted.
    A counted loop with `halves` is counted in two.
    """

    instructions: NDArray
    body: Statements
    setter: NDArray[np.int32]  # for each record, the BIT whose value it completes, or NONE
    bit_numbers: NDArray[np.int64]
    probability: NDArray[np.float64]  # for each record, that its coin, or else its setter's bit, is 1 if not certain
    counts_all_branches: bool
    follows_state: bool  # or else takes no outcome to be certain
    most_walked: int


class Shots(NamedTuple):
    """Shots that have had the same path. Along the last axis of the first four, each word stands for 64 shots.

    The `SURPLUS` of `counts` is what they would gain if each branch counted with its probability, given all but the
    latest draw of its bits. Its mean is 0, and adding it takes away the noise of those draws.
    """

    which: NDArray[np.uint64]  # those that are TOGETHER, the PARTING among them, and the ACTIVE in a branch
    streams: NDArray[np.uint64]
    records: NDArray[np.uint64]  # a ring of the latest
    bits: NDArray[np.uint64]
    registers: NDArray[np.int64]
    qubit: NDArray[np.int32]  # for each cell that holds
    free: NDArray[np.int32]  # a stack of the qubits that no cell holds
    draws: NDArray[np.int64]  # how often each bit has been drawn
    set_at: NDArray[np.int64]  # the register SET, when a BIT for each was last met
    prior: NDArray[np.float64]  # the probability with which that BIT drew it, or NONE
    iteration: NDArray[np.int64]  # for each TEST
    counts: NDArray[np.float64]  # by half or SURPLUS, instruction and what is counted


@kernel
def walk(program: Program, shots: Shots, state: Stabilizers, log: NDArray[np.int64]) -> int:
    """Go on from where the shots are, and return why they stop.

    `log`, unless it is empty, gets a row for each branch, `NONE` and whether it holds, and one for each entry to a loop
    on bits, its opener and its iterations.
    """
    program, shots, state = by_address(program), by_address(shots), by_address(state)
    registers = shots.registers
    while registers[AT] < len(program.instructions):
        instruction = program.instructions[registers[AT]]
        if instruction["kind"] == NEXT:
            registers[AT] = instruction["after"]
            continue
        stop = _block(program, shots, state, log) if instruction["kind"] == BLOCK else _test(program, shots, log)
        if stop:
            return stop
    return ENDED


@inlined
def _test(program: Program, shots: Shots, log: NDArray[np.int64]) -> int:
    """Begin an iteration of a loop, or leave it."""
    registers, at = shots.registers, shots.registers[AT]
    loop, done = program.instructions[at], shots.iteration[at]
    goes_on = done < loop["count"]
    if loop["count"] == NONE:
        stop = _decide(program.body, loop["first"], shots, log)
        if stop:
            return stop
        registers[LOOP_TESTED], registers[DRAWN] = registers[SET], NONE
        goes_on = _holds(shots) == (program.body.op[loop["first"]] == Op.WHILE)
        if goes_on and registers[WALKED] > program.most_walked:
            return ENDLESS
    registers[WALKED] += 1
    if loop["halves"]:
        registers[HALF] = 2 * done >= loop["count"] and goes_on
    if goes_on:
        registers[UNTIMED] += done == loop["limit"]
        _count(shots, ITERATIONS)
        shots.iteration[at], registers[AT] = done + 1, at + 1
        return ENDED
    registers[UNTIMED] -= done > loop["limit"]
    if loop["count"] == NONE:
        _count(shots, ENTRIES)
        if not done:
            _count(shots, EMPTY_ENTRIES)
        _log(shots, log, loop["first"], min(done, loop["limit"]))
    shots.iteration[at], registers[AT] = 0, loop["after"]
    return ENDED


@inlined
def _block(program: Program, shots: Shots, state: Stabilizers, log: NDArray[np.int64]) -> int:
    """Walk a block, from the branch at which it stopped if it did."""
    body, registers, happens, is_masked, surplus = program.body, shots.registers, True, False, 0.0
    block = program.instructions[registers[AT]]
    if registers[STATEMENT] == NONE:
        registers[RECORD_SHIFT] += registers[RECORD] - block["record"]
        registers[STATEMENT], registers[RECORD] = block["first"], block["record"]
    for index in range(registers[STATEMENT], block["after"]):
        op = body.op[index]
        if OPENS_BRANCH[op]:
            stop = _decide(body, index, shots, log)
            is_masked = stop == PARTED and op == Op.IF and _is_classical(body, index)
            if is_masked:
                for word in range(len(shots.streams)):
                    shots.which[ACTIVE, word] = shots.which[PARTING, word]
            elif stop:
                registers[STATEMENT] = index
                return stop
            happens = _holds(shots)
            surplus = 0.0 if program.counts_all_branches else _expected_share(body, index, shots) - happens
            _log(shots, log, NONE, int(happens))
        elif op == Op.ELSE or op == Op.END:
            _count_in_branch(program, shots, WHEN_STEPS, body.time[index], happens, surplus)
            happens, surplus = op == Op.END or is_masked or not happens, 0.0 if op == Op.END else -surplus
            for word in range(len(shots.streams) if is_masked else 0):
                shots.which[ACTIVE, word] = ALL_SHOTS if op == Op.END else ~shots.which[ACTIVE, word]
        elif not happens:
            for _ in range(RECORDS[op]):
                for word in range(len(shots.streams)):
                    shots.records[_ring_place(shots, registers[RECORD]), word] = NO_SHOT
                registers[RECORD] += 1
        elif not program.follows_state and (IS_OPERATION[op] or IS_FRAME[op]):
            for _ in range(RECORDS[op]):
                _record(program, shots, state, False)
        elif IS_OPERATION[op]:
            _operate(program, shots, state, index)
        elif op == Op.COIN:
            _toss(program, shots)
            if body.a[index] == BARRIER:  # the call that it stands for may have done anything
                state.size[0] = 0
        elif IS_FRAME[op]:
            always = body.arg_start[index] == body.arg_start[index + 1]
            _single(state, shots.qubit[body.a[index]], AXIS[op])
            for word in range(len(shots.streams)):
                parity = ALL_SHOTS if always else _parity(body, index, shots, word)
                state.sign[OPERAND, word] = parity & shots.which[ACTIVE, word]
            apply_pauli(state)
        elif op == Op.BIT:
            for word in range(len(shots.streams)):
                change = shots.bits[body.a[index], word] ^ _parity(body, index, shots, word)
                shots.bits[body.a[index], word] ^= change & shots.which[ACTIVE, word]
        if NEEDS_STATE[op]:
            _count_in_branch(program, shots, CCZ_STATES if op == Op.CCZ else T_STATES, 1, happens, surplus)
        elif op == Op.BIT:
            _note_prior(program, shots, index)
        elif IS_BRANCH_MARKER[op]:
            registers[DRAWN] = NONE
    registers[WALKED] += block["after"] - block["first"]
    registers[STATEMENT], registers[AT] = NONE, registers[AT] + 1
    return ENDED


@inlined
def _note_prior(program: Program, shots: Shots, index: int) -> None:
    """At a BIT, done or skipped. It has drawn its bit only if no other BIT or marker has come since its record."""
    body, registers, prior = program.body, shots.registers, 1.0 * NONE
    if registers[DRAWN] == index:
        latest = 0
        for place in range(body.arg_start[index], body.arg_start[index + 1]):
            latest = max(latest, body.args[place])
        prior = program.probability[latest]
    registers[SET], registers[DRAWN] = registers[SET] + 1, NONE
    shots.set_at[body.a[index]], shots.prior[body.a[index]] = registers[SET], prior


@inlined
def _expected_share(body: Statements, index: int, shots: Shots) -> float:
    """Of the shots, in which a branch's tests would hold if the last of its bits to be set were drawn again."""
    first, after = body.arg_start[index], body.arg_start[index + 1]
    latest = first
    for place in range(first, after):
        if shots.set_at[body.args[place] >> 1] > shots.set_at[body.args[latest] >> 1]:
            latest = place
    bit, holding, together = body.args[latest] >> 1, 0, 0
    if shots.prior[bit] < 0 or shots.set_at[bit] <= shots.registers[LOOP_TESTED]:
        return 1.0 if _holds(shots) else 0.0
    for word in range(len(shots.streams)):
        holds = shots.which[TOGETHER, word]
        for place in range(first, after):
            if body.args[place] != body.args[latest]:
                holds &= _tested(shots, body.args[place], word) if body.args[place] >> 1 != bit else NO_SHOT
        holding, together = holding + count_bits(holds), together + count_bits(shots.which[TOGETHER, word])
    return (shots.prior[bit] if body.args[latest] & 1 else 1 - shots.prior[bit]) * holding / together


@inlined
def _is_classical(body: Statements, opener: int) -> bool:
    """Whether an IF holds only frames, bits and the constants that those are set to, so that no shots need part."""
    index, prepared = opener + 1, NONE
    while body.op[index] != Op.END:
        op = body.op[index]
        if op == Op.PREP_Z and prepared == NONE:
            prepared = body.a[index]
        elif op == Op.MEASURE_Z and prepared == body.a[index]:
            prepared = NONE
        elif IS_OPERATION[op] or op == Op.COIN:
            return False
        index += 1
    return True


@subkernel
def _operate(program: Program, shots: Shots, state: Stabilizers, index: int) -> None:
    """Apply an operation. A T or CCZ leaves only the stabilizers that commute with it."""
    body, registers = program.body, shots.registers
    op, a, b, patches = body.op[index], body.a[index], body.b[index], patch_count(body, index)
    if CARRIES[op]:
        shots.qubit[b] = shots.qubit[a]
    elif op == Op.H:
        apply_hadamard(state, shots.qubit[a])
    elif FILLS[op]:
        for place in range(patches):
            registers[FREE] -= 1
            shots.qubit[patch_at(body, index, place)] = shots.free[registers[FREE]]
        for place in range(patches):  # a Bell pair has XX and ZZ
            clear_operand(state)
            for other in range(patches):
                add_factor(state, shots.qubit[patch_at(body, index, other)], AXIS[op] or (Z if place else X))
            learn(state)
    elif EIGHTHS[op]:
        for place in range(patches):
            _single(state, shots.qubit[patch_at(body, index, place)], AXIS[op])
            if NEEDS_STATE[op]:
                dephase(state)
            else:
                rotate(state, EIGHTHS[op] // 2)
    else:
        for record in range(RECORDS[op]):
            clear_operand(state)
            for place in range(patches):
                add_factor(state, shots.qubit[patch_at(body, index, place)], measured_pauli(body, index, record, place))
            dephase(state)
            is_known = is_certain(state)
            _record(program, shots, state, is_known)
            if not is_known:
                learn(state)
        for place in range(0 if holds_after(op, 0) else patches):
            shots.free[registers[FREE]] = qubit = shots.qubit[patch_at(body, index, place)]
            registers[FREE] += 1
            for pauli in (X, Z):
                _single(state, qubit, pauli)
                dephase(state)


@subkernel
def _record(program: Program, shots: Shots, state: Stabilizers, is_known: bool) -> None:
    """Record the operand's value. If that is not known and completes a bit, the bit gets its probability.

    The n-th draw of a bit has random numbers of its own, so that all schedules of a circuit take the same paths.
    """
    record = shots.registers[RECORD]
    place, setter = _ring_place(shots, record), program.setter[record]
    for word in range(len(shots.streams)):
        if is_known:
            outcome = state.sign[OPERAND, word]
        elif setter == NONE:
            outcome = word_at(shots.streams[word], -1 - record - shots.registers[RECORD_SHIFT])
        else:
            bit, shots.records[place, word] = program.body.a[setter], NO_SHOT
            key = word_at(word_at(shots.streams[word], program.bit_numbers[bit]), shots.draws[bit])  # type: ignore[arg-type]
            outcome = _coins(key, program.probability[record]) ^ _parity(program.body, setter, shots, word)
        shots.records[place, word] = outcome & shots.which[ACTIVE, word]
        state.sign[OPERAND, word] ^= outcome
    if not is_known and setter != NONE:
        shots.draws[program.body.a[setter]] += 1
        shots.registers[DRAWN] = setter
    shots.registers[RECORD] += 1


@inlined
def _toss(program: Program, shots: Shots) -> None:
    """Record a COIN."""
    body, record = program.body, shots.registers[RECORD]
    for word in range(len(shots.streams)):
        key = word_at(shots.streams[word], -1 - record - shots.registers[RECORD_SHIFT])
        shots.records[_ring_place(shots, record), word] = _coins(key, program.probability[record])
    setter = program.setter[record]
    if setter != NONE and body.arg_start[setter + 1] - body.arg_start[setter] == 1:
        shots.registers[DRAWN] = setter
    shots.registers[RECORD] += 1


@inlined
def _coins(stream: np.uint64, probability: float) -> np.uint64:
    """64 bits, each 1 if a uniform number, of which a binary digit is drawn at a time, is below `probability`."""
    below, undecided, digit = NO_SHOT, ALL_SHOTS, 0
    while undecided and probability:
        differs = word_at(stream, digit) & undecided  # type: ignore[arg-type]
        undecided, probability, digit = undecided ^ differs, 2 * probability, digit + 1
        if probability >= 1:
            below, probability = below | differs, probability - 1
    return below


@inlined
def _decide(body: Statements, index: int, shots: Shots, log: NDArray[np.int64]) -> int:
    """Make `PARTING` the shots in which the statement's tests hold. Returns why the walk must stop, if it must."""
    fails = NO_SHOT
    for word in range(len(shots.streams)):
        holds = shots.which[TOGETHER, word]
        for place in range(body.arg_start[index], body.arg_start[index + 1]):
            holds &= _tested(shots, body.args[place], word)
        shots.which[PARTING, word] = holds
        fails |= holds ^ shots.which[TOGETHER, word]
    if fails and _holds(shots):
        shots.registers[VARIED] = True
        return PARTED
    return LOG_FULL if 0 < len(log) == shots.registers[LOGGED] else ENDED


@inlined
def _tested(shots: Shots, test: int, word: int) -> np.uint64:
    """The shots of a word in which one bit has the value that is tested for."""
    return shots.bits[test >> 1, word] ^ (NO_SHOT if test & 1 else ALL_SHOTS)


@inlined
def _holds(shots: Shots) -> bool:
    """Whether the latest tests hold in any shot."""
    holds = NO_SHOT
    for word in range(len(shots.streams)):
        holds |= shots.which[PARTING, word]
    return holds != NO_SHOT


@inlined
def _single(state: Stabilizers, qubit: int, pauli: int) -> None:
    """Make the operand one Pauli on one qubit."""
    clear_operand(state)
    add_factor(state, qubit, pauli)


@inlined
def _parity(body: Statements, index: int, shots: Shots, word: int) -> np.uint64:
    """Of the records that a frame or a BIT names."""
    parity = NO_SHOT
    for place in range(body.arg_start[index], body.arg_start[index + 1]):
        parity ^= shots.records[_ring_place(shots, body.args[place]), word]
    return parity


@inlined
def _ring_place(shots: Shots, record: int) -> int:
    """Where a record of the current block is kept."""
    return (record + shots.registers[RECORD_SHIFT]) & (len(shots.records) - 1)


@inlined
def _count(shots: Shots, what: int) -> None:
    """Add one to a count of the current instruction, unless the iteration is beyond its limit."""
    shots.counts[shots.registers[HALF], shots.registers[AT], what] += shots.registers[UNTIMED] == 0


@inlined
def _count_in_branch(program: Program, shots: Shots, what: int, amount: int, happens: bool, surplus: float) -> None:
    """Likewise add an amount if it `happens`, and its share of a branch's `surplus` in any case."""
    registers = shots.registers
    if not registers[UNTIMED]:
        shots.counts[registers[HALF], registers[AT], what] += amount * (happens or program.counts_all_branches)
        shots.counts[SURPLUS, registers[AT], what] += amount * surplus


@inlined
def _log(shots: Shots, log: NDArray[np.int64], opener: int, value: int) -> None:
    """Likewise add a row to the log."""
    if len(log) and not shots.registers[UNTIMED]:
        log[shots.registers[LOGGED], 0], log[shots.registers[LOGGED], 1] = opener, value
        shots.registers[LOGGED] += 1
