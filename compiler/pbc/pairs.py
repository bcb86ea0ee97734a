"""The CNOTs that are soon undone, such as those round the rotation of a ZZ term.

Commuting both of a pair makes only the few products between them heavier, which is cheaper than running either.
"""

from collections import defaultdict

from edpc.circuits.gates import NONE
from edpc.compiler.passes.axial import HALF_TURN, Axial, Opcode

DEEPEST = 2  # levels of pairs within pairs, each of which may double the weight of a product


def paired_cnots(gates: Axial) -> set[int]:
    """The places of both CNOTs of each pair between which the deferred frame of their qubits stays as it is."""
    if not (gates.opcode == Opcode.CNOT).any():
        return set()
    opened, levels = defaultdict[int, list[int]](list), dict[int, int]()  # by qubit; and within each opened CNOT
    found, operands, is_in_branch = set[int](), gates.operands[:, :2].tolist(), False
    for place, (opcode, (a, b), arg) in enumerate(
        zip(gates.opcode.tolist(), operands, gates.arg.tolist(), strict=True)
    ):
        if a == NONE:
            is_in_branch = opcode == Opcode.IF or (is_in_branch and opcode != Opcode.END)
        elif is_in_branch:
            continue  # which runs its own Clifford gates
        elif opcode == Opcode.CNOT:
            stacks = opened[a >> 1], opened[b >> 1]
            if all(stacks) and (first := stacks[0][-1]) == stacks[1][-1] and operands[first] == [a, b]:
                level = levels.pop(first, 0) + 1
                found.update((first, place) * (level <= DEEPEST))
                for stack in stacks:
                    stack.pop()
                    if stack:
                        levels[stack[-1]] = max(levels.get(stack[-1], 0), level)
            else:
                for stack in stacks:
                    stack.append(place)
        elif opcode == Opcode.HADAMARD or (opcode == Opcode.PHASE and arg % HALF_TURN == 2):
            opened[a >> 1].clear()
    return found
