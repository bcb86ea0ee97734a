"""From nested branches and loops to those of a `Circuit`, whose blocks do not nest and test only single bits."""

from collections.abc import Sequence

from edpc.circuits.circuit import Assignment, Condition
from edpc.circuits.readers.blocks import BlockWriter
from edpc.circuits.readers.conditions import ALWAYS, Case, Predicate, TooManyCasesError
from edpc.circuits.readers.nesting import BasicBlock, Conditional, Part, Repetition, walk, written_by
from edpc.circuits.tree import Loop, Subroutine


def flatten(out: BlockWriter, parts: Sequence[Part], guard: Predicate = ALWAYS) -> None:
    """Write `parts` so that they happen when one of the cases of `guard` holds.

    They do not change a bit of `guard` before their last block. If they assign or loop, `guard` has just one case.
    """
    at = 0
    while at < len(parts):
        end = out.fitting(parts, at)
        if end > at:
            for case in guard.cases:
                out.block(_condition(case), parts[at:end])
        elif isinstance(part := parts[at], Conditional):
            _choice(out, part, guard)
        elif isinstance(part, Repetition) and isinstance(marker := part.iterations, Subroutine):
            out.begin_loop(marker, written_by(parts) if at == 0 else set())  # any bit may be set before a call
            flatten(out, part.body)
            out.end_loop()
        elif isinstance(part, Repetition):
            _repetition(out, part, guard)
        elif isinstance(part, Assignment):  # of bits whose records cannot be named
            value = Predicate.odd(out.bit_with(part.sources))
            _choice(out, _setting(part.bit, ~value if part.inverted else value), guard)
        at = max(end, at + 1)


def _choice(out: BlockWriter, choice: Conditional, guard: Predicate) -> None:
    then, otherwise = (choice.otherwise, choice.then) if choice.test.negated else (choice.then, choice.otherwise)
    if not (then or otherwise) or not guard.cases:
        return
    test = _on_single_bits(out, Predicate(choice.test.cases))
    is_straight = out.fitting(then) == len(then) and out.fitting(otherwise, 0, then) == len(otherwise)
    if guard == ALWAYS and len(test.cases) == 1 and is_straight:
        out.block(_condition(test.cases[0]), then, otherwise)
        return
    branches = _guarded(test, then, otherwise, guard)
    if branches is None:
        kept = _kept(out, test)
        branches = [(guard & kept, then), (guard & ~kept, otherwise)]
    for inner_guard, parts in branches:
        flatten(out, parts, inner_guard)


def _guarded(
    test: Predicate, then: list[Part], otherwise: list[Part], guard: Predicate
) -> list[tuple[Predicate, list[Part]]] | None:
    """Each branch with its guard, or None if the outcome of the test must first be kept in a bit."""
    try:
        branches = [(guard & holds, parts) for holds, parts in ((test, then), (~test, otherwise)) if parts]
    except TooManyCasesError:
        return None
    both = then + otherwise
    ends_in_one_block = isinstance(both[-1], BasicBlock) and len(branches[-1][0].cases) == 1
    if written_by(both[:-1] if ends_in_one_block else both) & test.bits:
        return None
    for inner_guard, parts in branches:
        if len(inner_guard.cases) > 1 and any(isinstance(part, Assignment | Repetition) for part in walk(parts)):
            return None
    return branches


def _repetition(out: BlockWriter, loop: Repetition, guard: Predicate) -> None:
    if not guard.cases:
        return
    test, body = loop.iterations, loop.body
    if isinstance(test, int):
        out.begin_loop(Loop(test), loop.written)
        flatten(out, body, guard)
        out.end_loop()
        return
    assert isinstance(test, Predicate)
    if test.known:  # a loop names a bit, so one that never ends names a bit that is never set
        test = ~Predicate.odd(out.own_bit())
    if guard != ALWAYS or len(test.cases) > 1 or any(len(parity) > 1 for parity, _ in test.cases[0]):
        again = out.own_bit()
        flatten(out, [Assignment(again)] * (guard != ALWAYS))
        asking = Assignment(again, *parity) if (parity := test.as_parity()) else _setting(again, test)
        flatten(out, [asking], guard)
        test, body = Predicate.odd(again), [*body, asking]
    if test.as_parity():
        test = Predicate(test.true_cases())
    out.begin_loop(Loop(None, _condition(test.cases[0]), until=test.negated), written_by(body))
    flatten(out, body)
    out.end_loop()


def _setting(bit: int, test: Predicate) -> Conditional:
    return Conditional(test, [Assignment(bit, (), True)], [Assignment(bit)])


def _kept(out: BlockWriter, test: Predicate) -> Predicate:
    """The present outcome of a test that is not negated, in a new bit."""
    kept = out.own_bit()
    parity = test.as_parity()
    if parity and out.fitting(copy := [Assignment(kept, *parity)]):
        out.block((), copy)
    else:
        out.block((), [Assignment(kept)])
        for case in test.cases:
            out.block(_condition(case), [Assignment(kept, (), True)])
    return Predicate.odd(kept)


def _on_single_bits(out: BlockWriter, test: Predicate) -> Predicate:
    parities = sorted({parity for case in test.cases for parity, _ in case if len(parity) > 1})
    if not parities:
        return test
    held = {parity: (out.bit_with(parity),) for parity in parities}
    return Predicate(tuple(tuple((held.get(parity, parity), value) for parity, value in case) for case in test.cases))


def _condition(case: Case) -> Condition:
    return tuple((bit, value) for (bit,), value in case)
