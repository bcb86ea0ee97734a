"""A program's products as arrays, and which wait for which.

The products on a qubit form a queue of commuting *groups*: those that follow each other with the same Pauli there may
go in any order. A product is ready when its group is at the head of each of its queues. An outcome has a queue too:
its measurement, and then all that need it. No group spans two basic blocks, so those can be listed in their order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.paulis import bits_of
from edpc.compiler.pbc.products import Opcode, Product, ProductProgram
from edpc.support.kernels import kernel

PARTS = 3  # the most merges of one product
NO_GROUP = -1
_MEASURES, _READS, _MIXED = 4, 5, 6  # beside the Paulis, the ways in which a product can use a queue


class Queues(NamedTuple):
    """Merge k of product p has the factors from `part_start[PARTS * p + k]`, each 4 × qubit + Pauli.

    Product p is in the groups `groups[group_start[p]:group_start[p + 1]]`, each until the end of the merge in `parts`.
    Group t has `members[member_start[t]:member_start[t + 1]]`, and is followed by `following[t]`.
    """

    opcode: NDArray[np.uint8]
    needs_state: NDArray[np.bool_]
    part_start: NDArray[np.int32]
    factors: NDArray[np.int32]
    group_start: NDArray[np.int32]
    groups: NDArray[np.int32]
    parts: NDArray[np.uint8]
    member_start: NDArray[np.int32]
    members: NDArray[np.int32]
    following: NDArray[np.int32]
    waiting: NDArray[np.int32]  # for each product, how many of its groups are not the first of their queue


class Work(NamedTuple):
    """The products in the program's order, and the block of each."""

    program: ProductProgram
    products: list[Product]
    block: NDArray[np.int32]
    queues: Queues


def work_of(program: ProductProgram) -> Work:
    listed = [(each, number) for number, one in enumerate(program.blocks) for each in one.products]
    products, block = [each for each, _ in listed], np.array([number for _, number in listed], np.int32)
    _orient_controlled(products)
    qubits, factors, lengths, outcomes = len(program.tableau) // 2, list[int](), [], []
    for index, (each, number) in enumerate(zip(products, block.tolist(), strict=True)):
        for x, z, _ in each.paulis:
            factors += [4 * qubit + (x >> qubit & 1) + 2 * (z >> qubit & 1) for qubit in bits_of(x | z)]
            lengths.append(len(factors))
        lengths += [len(factors)] * (PARTS - len(each.paulis))
        outcomes += [(index, qubits + outcome, _READS, 0) for outcome in each.when | program.blocks[number].after]
        outcomes += [(index, qubits + outcome, _MEASURES, 0) for outcome in each.measure]
        if each.opcode == Opcode.MEASUREMENT:
            outcomes.append((index, qubits + each.value, _MEASURES, 0))
    part_start, codes = np.array([0, *lengths], np.int32), np.array(factors, np.int32)
    owner, part = np.divmod(np.repeat(np.arange(len(lengths), dtype=np.int32), np.diff(part_start)), PARTS)
    uses = np.concatenate(
        [np.stack([owner, codes >> 2, codes & 3, part]), np.array(outcomes, np.int32).reshape(-1, 4).T], 1
    )
    opcode = np.array([each.opcode for each in products], np.uint8)
    needs_state = (opcode == Opcode.CCZ) | (opcode == Opcode.ROTATION) & np.array(
        [each.value % 2 for each in products], bool
    )
    return Work(program, products, block, Queues(opcode, needs_state, part_start, codes, *_groups(uses, block)))


def _orient_controlled(products: list[Product]) -> None:
    """A controlled Pauli's two merges take a step each, so the one whose qubits are wanted again sooner goes first."""
    for index, each in enumerate(products):
        if each.opcode == Opcode.CONTROLLED:
            first, second = (x | z for x, z, _ in each.paulis)
            for later in products[index + 1 : index + 9]:
                used = later.paulis[0][0] | later.paulis[0][1]
                if used & second and not used & first:
                    products[index] = each._replace(paulis=each.paulis[::-1])
                if used & (first | second):
                    break


def _groups(uses: NDArray[np.int32], block: NDArray[np.int32]) -> tuple[NDArray, ...]:
    """`uses` has a column for each product on each queue: the product, the queue, how it uses it, and its merge."""
    owner, queue, how, part = uses[:, np.lexsort((uses[3], uses[0], uses[1]))]
    is_repeated = np.zeros(len(owner) + 1, bool)
    is_repeated[1:-1] = (owner[1:] == owner[:-1]) & (queue[1:] == queue[:-1])
    how[is_repeated[:-1]] = _MIXED
    owner, queue, how, part = (column[~is_repeated[1:]] for column in (owner, queue, how, part))
    opens_queue, opens_group = np.ones((2, len(owner)), bool)
    opens_queue[1:] = queue[1:] != queue[:-1]
    has_moved_on = (block[owner[1:]] != block[owner[:-1]]) & (how[1:] != _READS)
    opens_group[1:] = opens_queue[1:] | (how[1:] != how[:-1]) | (how[1:] == _MIXED) | has_moved_on
    group, member_start = np.cumsum(opens_group, dtype=np.int32) - 1, np.flatnonzero(opens_group)
    is_first = opens_queue[member_start]
    following = np.where(np.append(is_first, True)[1:], NO_GROUP, np.arange(len(is_first)) + 1).astype(np.int32)
    by_owner, count = np.argsort(owner, kind="stable"), len(block)
    return (
        np.searchsorted(owner[by_owner], np.arange(count + 1)).astype(np.int32),
        group[by_owner],
        part[by_owner].astype(np.uint8),
        np.append(member_start, len(owner)).astype(np.int32),
        owner,
        following,
        np.bincount(owner[~is_first[group]], minlength=count).astype(np.int32),
    )


def ranks(queues: Queues, crowding: float, seed: int = 0) -> NDArray[np.int32]:
    """Each product's place when the longest remaining chain comes first. A seed but 0 breaks ties at random.

    With `crowding`, the later members of its groups count toward a product's chain too, as they need the same qubit.
    """
    chains = _chains(queues, crowding)
    ties = np.random.default_rng(seed).random(len(chains)) if seed else np.arange(len(chains))
    return np.argsort(np.lexsort((ties, -chains))).astype(np.int32)


@kernel
def _chains(queues: Queues, crowding: float) -> NDArray[np.float64]:
    """For each product, the steps that must follow it. Those that share its group on a qubit count by `crowding`."""
    chains, from_group = np.zeros(len(queues.opcode)), np.zeros(len(queues.following))
    for index in range(len(chains) - 1, -1, -1):
        steps = 0 if queues.opcode[index] == Opcode.FRAME else 1
        for place in range(queues.group_start[index], queues.group_start[index + 1]):
            group = queues.groups[place]
            later = 0.0 if queues.following[group] == NO_GROUP else from_group[queues.following[group]]
            chains[index] = max(chains[index], steps + queues.parts[place] + max(later, crowding * from_group[group]))
        for place in range(queues.group_start[index], queues.group_start[index + 1]):
            group = queues.groups[place]
            from_group[group] = max(chains[index], from_group[group] + steps)
    return chains
