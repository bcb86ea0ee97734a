"""Small changes to any schedule with no loop: to its branches, bits, frames, merges, owed gates and outputs."""

from dataclasses import replace
from itertools import count

from edpc.hardware.schedule.operations import IS_OWED, Op, keyword
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.schedule import Statement
from edpc.support.errors import ScheduleError
from tests.verification.samples import FRAMES, records_of

_MARKERS = (Op.IF, Op.ELSE, Op.END)
_ALIKE = [
    (Op.PREP_Z, Op.PREP_X), (Op.MEASURE_Z, Op.MEASURE_X), FRAMES, (Op.OWED_H, Op.OWED_S, Op.OWED_X, Op.OWED_Z),
    (Op.S, Op.S_DAG, Op.SX, Op.SX_DAG, Op.T, Op.T_DAG, Op.TX, Op.TX_DAG),
]  # fmt: skip


def pick(random, choices):
    return choices[random.integers(len(choices))]


def rebuilt(schedule, statements, made_by=None):
    """The schedule with other statements, by way of its text. `made_by` has the records that each statement makes."""
    lines = ["SCHEDULE 1", *schedule.preamble, *(f"ROW {row}" for row in schedule.layout.rows)]
    lines += [f"INPUT {qubit} {row},{column}" for qubit, (row, column) in schedule.inputs.items()]
    made = []
    for each, own in zip(statements, made_by or _numbered(statements), strict=True):
        words = [*[str(each.time)] * (each.time is not None), keyword(each.op), *[str(each.bit)] * (each.op == Op.BIT)]
        prefixes = [f"{letter}:" for letter in each.paulis] or [""] * len(each.patches)
        words += [f"{prefix}{row},{column}" for prefix, (row, column) in zip(prefixes, each.patches, strict=True)]
        words += ["VIA"] * bool(each.region) + [f"{row},{column}" for row, column in each.region]
        words += [f"rec[{made.index(record) - len(made)}]" for record in each.records if record in made]
        lines.append(" ".join([*words, *(f"{bit}={value}" for bit, value in each.tests)]))
        made += own
    lines += [f"OUTPUT {qubit} {row},{column}" for qubit, (row, column) in schedule.outputs.items()]
    return parse_schedule("\n".join(lines))


def without_frames(schedule):
    return rebuilt(schedule, [each for each in schedule if each.op not in FRAMES])


def _numbered(statements):
    numbers = count()
    return [[next(numbers) for _ in range(records_of(each))] for each in statements]


def altered(schedule, random):
    """One or two changes, which may break a rule or raise `ScheduleError`.

    Mostly the operations are then done one at a time, so that the timing does not give the change away.
    """
    listing, outputs = list(zip(schedule, _numbered(schedule), strict=True)), dict(schedule.outputs)
    for _ in range(pick(random, [1, 1, 2])):
        pick(random, _CHANGES)(listing, outputs, random)
    statements = [each for each, _ in listing]
    if statements == list(schedule) and outputs == schedule.outputs:
        raise ScheduleError("nothing was changed")
    if random.random() < 0.8:
        statements = [each if each.time is None else each._replace(time=4 * at) for at, each in enumerate(statements)]
    return rebuilt(replace(schedule, outputs=outputs), statements, [own for _, own in listing])


def _place(listing, random, is_wanted=lambda each: True):
    if places := [index for index, (each, _) in enumerate(listing) if is_wanted(each)]:
        return pick(random, places)
    raise ScheduleError("there is nothing of the kind to change")


def _edit(is_wanted):
    """A change that replaces one statement, which is given the records before it."""

    def decorate(edit):
        def change(listing, outputs, random):
            index = _place(listing, random, is_wanted)
            earlier = [record for _, own in listing[:index] for record in own]
            listing[index] = edit(listing[index][0], earlier, random), listing[index][1]

        return change

    return decorate


@_edit(lambda each: each.op in (*FRAMES, Op.BIT))
def _toggle_record(old, earlier, random):
    choices = pick(random, [old.records, earlier[-4:], earlier]) or [-1]
    return old._replace(records=tuple({*old.records} ^ {pick(random, choices)}))


@_edit(lambda each: any(each.op in group for group in _ALIKE))
def _change_kind(old, earlier, random):
    return old._replace(op=pick(random, next(group for group in _ALIKE if old.op in group)))


@_edit(lambda each: each.op == Op.BIT)
def _change_bit(old, earlier, random):
    return old._replace(bit=int(random.integers(3)))


@_edit(lambda each: each.op == Op.IF)
def _change_test(old, earlier, random):
    kept = dict(old.tests[random.integers(2) :])
    return old._replace(tests=tuple((kept | {int(random.integers(3)): int(random.integers(2))}).items()))


@_edit(lambda each: each.op == Op.MERGE)
def _change_factor(old, earlier, random):
    at, letter = random.integers(len(old.paulis)), pick(random, ["X", "Y", "Z", ""])
    patches = old.patches[: at + len(letter)] + old.patches[at + 1 :]
    return old._replace(paulis=old.paulis[:at] + letter + old.paulis[at + 1 :], patches=patches)


@_edit(lambda each: each.op == Op.OWED_CX)
def _reverse(old, earlier, random):
    return old._replace(patches=old.patches[::-1])


def _drop(listing, outputs, random):
    del listing[_place(listing, random, lambda each: each.op in _MARKERS or random.random() < 0.5)]


def _repeat(listing, outputs, random):
    each, own = listing[index := _place(listing, random)]
    listing.insert(index + 1, (each, [-2 - record for record in own]))


def _move(listing, outputs, random):
    kinds = pick(random, [_MARKERS, FRAMES, [Op.BIT], list(Op), [op for op in Op if IS_OWED[op]]])
    index = _place(listing, random, lambda each: each.op in kinds)
    listing.insert(max(index + int(random.integers(-8, 9)), 0), listing.pop(index))


def _add_frame(listing, outputs, random):
    index = _place(listing, random)
    earlier = [record for _, own in listing[:index] for record in own]
    records = (pick(random, earlier),) if earlier and random.random() < 0.5 else ()
    listing.insert(index, (Statement(pick(random, FRAMES), None, (_output(outputs, random),), records), []))


def _add_reset(listing, outputs, random):
    """It may leave the qubit as it was measured."""
    index, patches, basis = _place(listing, random), (_output(outputs, random),), pick(random, "XZ")
    added = [(Statement(Op[f"MEASURE_{basis}"], 0, patches), [10**6]), (Statement(Op[f"PREP_{basis}"], 0, patches), [])]
    frame = Statement(Op.FRAME_X if basis == "Z" else Op.FRAME_Z, None, patches, (10**6,))
    listing[index:index] = added + [(frame, [])] * pick(random, [0, 1])


def _exchange_branches(listing, outputs, random):
    first = _place(listing, random, lambda each: each.op == Op.IF)
    ops = [each.op for each, _ in listing[first:]] + [Op.END]
    last = first + ops.index(Op.END)
    middle = first + ops.index(Op.ELSE) if Op.ELSE in ops[: last - first] else last
    listing[first + 1 : last] = [*listing[middle + 1 : last], (Statement(Op.ELSE), []), *listing[first + 1 : middle]]


def _exchange_outputs(listing, outputs, random):
    one, other = pick(random, list(outputs)), pick(random, list(outputs))
    outputs[one], outputs[other] = outputs[other], outputs[one]


def _drop_output(listing, outputs, random):
    if len(outputs) > 1:
        patch = outputs.pop(pick(random, list(outputs)))
        listing.append((Statement(pick(random, [Op.MEASURE_Z, Op.MEASURE_X]), 10**5, (patch,)), [10**6 + 1]))


def _output(outputs, random):
    return pick(random, list(outputs.values()))


_CHANGES = [
    _toggle_record, _toggle_record, _change_kind, _change_bit, _change_test, _change_factor, _change_factor, _reverse,
    _drop, _repeat, _move, _move, _move, _move, _add_frame, _add_reset, _exchange_branches, _exchange_outputs,
    _drop_output,
]  # fmt: skip
