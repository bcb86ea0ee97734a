"""In which basis to measure each output, so that many of a schedule's flows become observables."""

from collections.abc import Sequence

import numpy as np

from edpc.hardware.schedule.operations import PAULI_LETTERS


def readout_bases(flows: Sequence[str], outputs: int, preferred: str) -> tuple[list[str], int]:
    """A basis for each output, and how many independent flows they show. A flow has a letter for each output.

    An output on which all flows agree is measured as they ask. When there is none, the one that the most flows reach
    is measured in the preferred basis, and one flow is lost.

    >>> readout_bases(["XXI", "ZZI", "IIY"], 3, "Z")
    (['Z', 'Z', 'Y'], 2)
    """
    rows = np.array([[PAULI_LETTERS.index(letter) for letter in flow] for flow in flows], np.uint8)
    rows, wanted = rows.reshape(len(flows), outputs), PAULI_LETTERS.index(preferred)
    while True:
        union = np.bitwise_or.reduce(rows, axis=0)
        is_disputed = ((rows != 0) & (rows != union)).any(axis=0)
        if not is_disputed.any():
            return [PAULI_LETTERS[pauli or wanted] for pauli in union], len(rows)
        column = rows[:, np.argmax(is_disputed * np.count_nonzero(rows, axis=0))]
        lost, *mended = np.flatnonzero((column != 0) & (column != wanted))
        rows[mended] ^= rows[lost]
        rows = np.delete(rows, lost, axis=0)
