"""A schedule's claims about its decomposition and its unrolling are checked, and inferred only where it makes none."""

from dataclasses import replace

import pytest

import edpc
from edpc.circuits.circuit import Construction
from edpc.circuits.loops import partly_unrolled
from edpc.compiler.choices import with_choices
from edpc.hardware.schedule.preamble import Derivation
from edpc.verification import source
from edpc.verification.verdict import verify
from tests.verification.samples import compiled

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[5] q;\nbit c;\n'
ROLLED = edpc.Limits(unroll_below=0)
CONTROLS = edpc.read_circuit(HEAD + "ctrl(3) @ x q[0], q[1], q[2], q[3];")


def loop(count):
    return edpc.read_circuit(HEAD + f"for int i in [1:{count}] {{ t q[0]; h q[0]; cx q[0], q[1]; }}", limits=ROLLED)


def stating(schedule, **claims):
    """By way of its text, so that faults name the lines of a file."""
    return edpc.parse_schedule(edpc.format_schedule(replace(schedule, derivation=Derivation(**claims))))


def keyword_at(schedule, line):
    return schedule.preamble[line - 2].split()[0]


@pytest.fixture(scope="module")
def by_eleven():
    """A factor that is not inferred, on a loop too long to unroll. The pauli strategy adds no factor of its own."""
    return compiled(partly_unrolled(loop(10**9), {0: 11}), strategy="pauli")


def test_only_what_mattered_is_stated():
    assert (
        with_choices(Derivation(), edpc.read_circuit(HEAD + "ccx q[0], q[1], q[2];", limits=ROLLED), {}).lines() == []
    )
    assert with_choices(Derivation(), CONTROLS, {}).lines() == ["DECOMPOSITION CLEAN_ANCILLAS"]
    assert with_choices(Derivation(), loop(20), {0: 4}).lines() == ["UNROLL_BELOW 0", "UNROLL 0 4"]


def test_any_stated_factor_is_followed(by_eleven):
    assert verify(stating(by_eleven, unroll_factors={0: 11}), loop(10**9)).verified
    assert verify(stating(by_eleven), loop(10**9)).verified is None


@pytest.mark.parametrize(
    ("factors", "words"), [({0: 10}, "expected REPEAT 100000000 "), ({0: 11, 1: 2}, "loop 1 to be a REPEAT")]
)
def test_a_false_factor_is_refuted_at_its_line(by_eleven, factors, words):
    schedule = stating(by_eleven, unroll_factors=factors)
    verdict = verify(schedule, loop(10**9))
    assert verdict.verified is False and words in verdict.reason
    assert keyword_at(schedule, verdict.fault.line) == "UNROLL"


def test_a_factor_is_false_of_a_loop_on_bits(by_eleven):
    circuit = edpc.read_circuit(HEAD + "while (!c) { h q[0]; c = measure q[0]; }")
    assert "to be counted" in verify(stating(by_eleven, unroll_factors={0: 11}), circuit).fault.message


def test_a_factor_that_fits_the_count_must_still_fit_the_body():
    schedule = compiled(partly_unrolled(loop(4), {0: 3}), strategy="pauli")
    assert verify(stating(schedule, unroll_factors={0: 3}), loop(4)).verified
    assert verify(stating(schedule, unroll_factors={0: 5}), loop(5)).verified is False


def test_a_factor_that_is_not_stated_is_inferred():
    verdict = verify(stating(compiled(partly_unrolled(loop(10**9 + 3), {0: 4}), strategy="pauli")), loop(10**9 + 3))
    assert verdict.verified and "in every iteration" in verdict.reason


def test_the_circuit_is_read_as_the_compiler_read_it():
    text = HEAD + "while (!c) { for int i in [1:3] { t q[0]; h q[0]; } c = measure q[0]; }"
    schedule = compiled(edpc.read_circuit(text, limits=ROLLED))
    stated, unstated = edpc.verify(stating(schedule, unroll_below=0), text), edpc.verify(stating(schedule), text)
    assert stated.verified and len(stated.circuit.loops) == 2
    assert unstated.verified and len(unstated.circuit.loops) == 1


def test_a_schedule_with_no_repeat_had_its_loops_round_a_while_unrolled():
    text = HEAD + "for int i in [1:65] { c = measure q[1]; while (c) { h q[0]; c = measure q[0]; } }"
    schedule = compiled(edpc.read_circuit(text, limits=edpc.Limits(unroll_below=10**6)))
    assert edpc.verify(stating(schedule), text).verified


@pytest.mark.parametrize("construction", Construction)
def test_a_stated_decomposition_is_the_only_one_that_is_tried(construction, monkeypatch):
    schedule = compiled(CONTROLS.reread(construction), epsilon=0.1)
    unstated = replace(schedule, derivation=replace(schedule.derivation, decomposition=None))
    stated = replace(schedule, derivation=replace(schedule.derivation, decomposition=construction.value))
    assert verify(unstated, CONTROLS, epsilon=0.1).verified
    monkeypatch.delattr(source, "possible_decompositions")
    verdict = verify(stated, CONTROLS, epsilon=0.1)
    assert verdict.verified and verdict.circuit.construction == construction


def test_a_false_decomposition_is_named_in_the_verdict():
    schedule = stating(compiled(CONTROLS.reread(Construction.BORROWED)), decomposition="CLEAN_ANCILLAS")
    verdict = verify(schedule, CONTROLS)
    assert verdict.verified is False and "clean ancilla" in verdict.reason
    assert keyword_at(schedule, verdict.fault.line) == "DECOMPOSITION"
    wide = edpc.read_circuit(HEAD.replace("[5]", "[30]") + "ctrl(3) @ x q[0], q[1], q[2], q[3];")
    verdict = verify(stating(compiled(wide), decomposition="QISKIT"), wide)
    assert not verdict.verified and "built with QISKIT, as line 2 states" in verdict.reason
