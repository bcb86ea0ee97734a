"""Mixed fallback synthesis, and mixtures that a coin draws from, against matrices and density matrices."""

import cmath
import math
import random
from functools import reduce

import numpy as np
import pytest

from edpc.compiler.passes.protocols import protocols_for
from edpc.compiler.passes.rings import squared_modulus, with_squared_modulus
from edpc.verification.channels import assessed

LETTERS = {
    "I": np.eye(2),
    "H": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Z": np.diag([1, -1]),
    "S": np.diag([1, 1j]),
    "T": np.diag([1, cmath.exp(0.25j * math.pi)]),
}


def matrix(sequence):
    return reduce(lambda done, letter: LETTERS[letter] @ done, sequence, np.eye(2))


def coherence(sequence):
    """What the sequence does to |0⟩⟨1| if it acts on a copy of the qubit, and the parity then reads 0, or 1."""
    (a, b), (c, d) = matrix(sequence)
    return a * d.conjugate(), c * b.conjugate()


def test_norm_equations_are_solved_whenever_they_have_a_solution():
    generator = random.Random(1)
    for _ in range(200):
        wanted = squared_modulus(tuple(generator.randint(-40, 40) for _ in range(4)))
        assert squared_modulus(with_squared_modulus(*wanted)) == wanted
    assert with_squared_modulus(3, 1) is None and with_squared_modulus(1, 1) is None  # of the norms 7 and −1


@pytest.mark.parametrize("error", [1e-2, 1e-5, 1e-10])
def test_a_fallback_protocol_is_within_its_error_at_the_published_t_count(error):
    generator, counts = random.Random(2), []
    for angle in [generator.uniform(-7, 7) for _ in range(6)]:
        [found] = protocols_for(angle, (error,), True)
        protocol, checked = found.protocol.protocol, assessed(angle, found.protocol.protocol)
        parts = [(p, *coherence(sequence), sum(coherence(mending))) for p, sequence, mending in protocol]
        factor = sum(p * (kept + failed * mended) for p, kept, failed, mended in parts)
        assert checked.error == pytest.approx(abs(factor - cmath.exp(-1j * angle)) / 2, rel=1e-6, abs=2e-14)
        assert checked.error <= found.error <= error
        assert checked.fallback == pytest.approx(sum(p * abs(failed) for p, _, failed, _ in parts))
        assert checked.fallback == pytest.approx(found.protocol.fallback)
        counts.append(found.t_count)
    assert np.mean(counts) < 0.53 * math.log2(1 / error) + 4.86 + 1


@pytest.mark.parametrize("with_fallback", [False, True])
@pytest.mark.parametrize(("angle", "error"), [(2.05, 1e-17), (1e-4, 1e-9), (math.pi / 4 + 1e-3, 1e-7), (1e9, 1e-6)])
def test_the_verifier_agrees_at_small_errors_and_awkward_angles(angle, error, with_fallback):
    [found] = protocols_for(angle, (error,), with_fallback)
    assert 0.1 * found.error < assessed(angle, found.protocol.protocol).error <= found.error <= error
