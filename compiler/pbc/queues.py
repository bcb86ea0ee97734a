"""A program's products as arrays, and which wait for which.

The products on a qubit form a queue of *turns*. Those that follow each other with the same Pauli there share a turn,
and may go in any order. A product is ready when its turn has come on each of its qubits. An outcome has a queue: its
measurement, and then all that need it. No turn lasts beyond a marker, so the stretches can be listed in their order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.paulis import bits_of
from edpc.compiler.pbc.products import Deed, Product, ProductProgram
from edpc.support.kernels import kernel

PARTS = 3  # the most merges of one product
NO_TURN = -1
_MEASURES, _READS, _MIXED = 4, 5, 6  # beside the Paulis, the ways in which a product can use a queue


class Queues(NamedTuple):
    """Merge k of product p has the factors from `part_start[PARTS * p + k]`, each 4 × qubit + Pauli.

    Product p is in the turns `turns[turn_start[p]:turn_start[p + 1]]`, each until the end of the merge in `parts`.
    Turn t has `members[member_start[t]:member_start[t + 1]]`, and is followed by `following[t]`.
    """

    deed: NDArray[np.uint8]
    needs_state: NDArray[np.bool_]
    part_start: NDArray[np.int32]
    factors: NDArray[np.int32]
    turn_start: NDArray[np.int32]
    turns: NDArray[np.int32]
    parts: NDArray[np.uint8]
    member_start: NDArray[np.int32]
    members: NDArray[np.int32]
    following: NDArray[np.int32]
    waiting: NDArray[np.int32]  # for each product, how many of its turns are not the first of their queue


class Work(NamedTuple):
    """The products in the program's order, and the stretch of each."""

    program: ProductProgram
    products: list[Product]
    stretch: NDArray[np.int32]
    queues: Queues


def work_of(program: ProductProgram) -> Work:
    listed = [(each, number) for number, one in enumerate(program.stretches) for each in one.products if each]
    products, stretch = [each for each, _ in listed], np.array([number for _, number in listed], np.int32)
    _orient_couplings(products)
    qubits, factors, lengths, outcomes = len(program.tableau) // 2, list[int](), [], []
    for index, (each, number) in enumerate(zip(products, stretch.tolist(), strict=True)):
        for x, z, _ in each.paulis:
            factors += [4 * qubit + (x >> qubit & 1) + 2 * (z >> qubit & 1) for qubit in bits_of(x | z)]
            lengths.append(len(factors))
        lengths += [len(factors)] * (PARTS - len(each.paulis))
        outcomes += [(index, qubits + outcome, _READS, 0) for outcome in each.when | program.stretches[number].after]
        if each.deed == Deed.MEASUREMENT:
            outcomes.append((index, qubits + each.value, _MEASURES, 0))
    part_start, codes = np.array([0, *lengths], np.int32), np.array(factors, np.int32)
    owner, part = np.divmod(np.repeat(np.arange(len(lengths), dtype=np.int32), np.diff(part_start)), PARTS)
    uses = np.concatenate(
        [np.stack([owner, codes >> 2, codes & 3, part]), np.array(outcomes, np.int32).reshape(-1, 4).T], 1
    )
    deed = np.array([each.deed for each in products], np.uint8)
    needs_state = (deed == Deed.CCZ) | (deed == Deed.ROTATION) & np.array([each.value % 2 for each in products], bool)
    return Work(program, products, stretch, Queues(deed, needs_state, part_start, codes, *_turns(uses, stretch)))


def _orient_couplings(products: list[Product]) -> None:
    """A coupling's two merges take a step each, so the one whose qubits are wanted again sooner goes first."""
    for index, each in enumerate(products):
        if each.deed == Deed.COUPLING:
            first, second = (x | z for x, z, _ in each.paulis)
            for later in products[index + 1 : index + 9]:
                used = later.paulis[0][0] | later.paulis[0][1]
                if used & second and not used & first:
                    products[index] = each._replace(paulis=each.paulis[::-1])
                if used & (first | second):
                    break


def _turns(uses: NDArray[np.int32], stretch: NDArray[np.int32]) -> tuple[NDArray, ...]:
    """`uses` has a column for each product on each queue: the product, the queue, how it uses it, and its merge."""
    owner, queue, how, part = uses[:, np.lexsort((uses[3], uses[0], uses[1]))]
    is_repeated = np.zeros(len(owner) + 1, bool)
    is_repeated[1:-1] = (owner[1:] == owner[:-1]) & (queue[1:] == queue[:-1])
    how[is_repeated[:-1]] = _MIXED
    owner, queue, how, part = (column[~is_repeated[1:]] for column in (owner, queue, how, part))
    opens_queue, opens_turn = np.ones((2, len(owner)), bool)
    opens_queue[1:] = queue[1:] != queue[:-1]
    has_moved_on = (stretch[owner[1:]] != stretch[owner[:-1]]) & (how[1:] != _READS)
    opens_turn[1:] = opens_queue[1:] | (how[1:] != how[:-1]) | (how[1:] == _MIXED) | has_moved_on
    turn, member_start = np.cumsum(opens_turn, dtype=np.int32) - 1, np.flatnonzero(opens_turn)
    is_first = opens_queue[member_start]
    following = np.where(np.append(is_first, True)[1:], NO_TURN, np.arange(len(is_first)) + 1).astype(np.int32)
    by_owner, count = np.argsort(owner, kind="stable"), len(stretch)
    return (
        np.searchsorted(owner[by_owner], np.arange(count + 1)).astype(np.int32),
        turn[by_owner],
        part[by_owner].astype(np.uint8),
        np.append(member_start, len(owner)).astype(np.int32),
        owner,
        following,
        np.bincount(owner[~is_first[turn]], minlength=count).astype(np.int32),
    )


def ranks(queues: Queues, crowding: float, seed: int = 0) -> NDArray[np.int32]:
    """Each product's place when the longest remaining chain comes first. A seed but 0 settles ties at random.

    With `crowding`, the later members of its turns count toward a product's chain too, as they need the same qubit.
    """
    chains = _chains(queues, crowding)
    ties = np.random.default_rng(seed).random(len(chains)) if seed else np.arange(len(chains))
    return np.argsort(np.lexsort((ties, -chains))).astype(np.int32)


@kernel
def _chains(queues: Queues, crowding: float) -> NDArray[np.float64]:
    """For each product, the steps that must follow it. Those that share its turn on a qubit count by `crowding`."""
    chains, from_turn = np.zeros(len(queues.deed)), np.zeros(len(queues.following))
    for index in range(len(chains) - 1, -1, -1):
        steps = 0 if queues.deed[index] == Deed.FRAME else 1
        for place in range(queues.turn_start[index], queues.turn_start[index + 1]):
            turn = queues.turns[place]
            later = 0.0 if queues.following[turn] == NO_TURN else from_turn[queues.following[turn]]
            chains[index] = max(chains[index], steps + queues.parts[place] + max(later, crowding * from_turn[turn]))
        for place in range(queues.turn_start[index], queues.turn_start[index + 1]):
            turn = queues.turns[place]
            from_turn[turn] = max(chains[index], from_turn[turn] + steps)
    return chains
