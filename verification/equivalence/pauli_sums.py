"""Sums of Paulis, which is what a Pauli becomes when it is taken through rotations."""

import math
from collections import defaultdict
from collections.abc import Iterable

import stim

from edpc.verification.equivalence.findings import Namer, product_name

Terms = dict[str, tuple[stim.PauliString, float]]  # by its text, each Pauli with sign + and its weight

ROUNDING = 1e-7  # a weight that is off by more is truly off
MOST_TERMS = 1024
MOST_PRODUCTS = 300_000  # of two Paulis, in one search
_MOST_NAMED = 2


def as_terms(pauli: stim.PauliString) -> Terms:
    plain = pauli * pauli.sign
    return {str(plain): (plain, pauli.sign.real)}


def pulled_back(terms: Terms, axis: stim.PauliString) -> Terms:
    """What a sum of Paulis after an eighth of a turn about `axis` is before it."""
    if all(pauli.commutes(axis) for pauli, _ in terms.values()):
        return terms
    paulis, weights = {}, defaultdict[str, float](float)
    for text, (pauli, weight) in terms.items():
        paulis[text] = pauli
        if not pauli.commutes(axis):
            weight *= math.sqrt(0.5)
            ((other_text, (other, sign)),) = as_terms(1j * axis * pauli).items()
            paulis[other_text] = other
            weights[other_text] += sign * weight
        weights[text] += weight
    return {text: (paulis[text], weight) for text, weight in weights.items() if abs(weight) > 1e-13}


def pauli_name(pauli: stim.PauliString, name: Namer) -> str:
    """Without its sign."""
    return product_name({qubit: "_XYZ"[pauli[qubit]] for qubit in pauli.pauli_indices()}, name)[1:] or "1"


def sum_name(terms: Terms, name: Namer) -> str:
    largest = sorted(terms.values(), key=lambda term: -abs(term[1]))[:_MOST_NAMED]
    sizes = [f"{weight:+.3g} " if abs(weight) < 1 - ROUNDING else "+-"[weight < 0] for _, weight in largest]
    words = [size + pauli_name(pauli, name) for size, (pauli, _) in zip(sizes, largest, strict=True)]
    return " ".join(words) + " …" * (len(terms) > _MOST_NAMED) or "that it is lost"


def list_name(texts: Iterable[str], name: Namer) -> str:
    words = [pauli_name(stim.PauliString(text), name) for text in sorted(texts)]
    return " and ".join(words[:_MOST_NAMED]) + " …" * (len(words) > _MOST_NAMED)
