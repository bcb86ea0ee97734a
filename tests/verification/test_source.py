"""What a schedule's preamble says of merged and synthesized angles is checked, and survives its file."""

from dataclasses import replace

import pytest

import edpc
from edpc.circuits.circuit import Circuit, Construction, Loop
from edpc.circuits.gates import Kind, gates_from_rows
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.hardware.schedule.preamble import Derivation, Preamble
from edpc.support.errors import ScheduleError
from edpc.verification.source import expected_circuits
from edpc.verification.verdict import verify

SOURCE = edpc.read_circuit("qreg q[2];\nrz(0.1) q[0]; cx q[0],q[1]; rz(0.2) q[0]; h q[0]; rz(0.3) q;")


@pytest.fixture(scope="module")
def mixed():
    return compile_circuit(SOURCE, Options(synthesis="mixed", seed=5, epsilon=1e-2, effort=0)).schedule


def changed(schedule, **changes):
    return replace(schedule, derivation=replace(schedule.derivation, **changes))


def expected(schedule, epsilon, circuit=SOURCE):
    return next(expected_circuits(schedule, circuit, epsilon))


def read(*lines):
    preamble = Preamble()
    for number, line in enumerate(lines, 2):
        keyword, *operands = line.split()
        preamble.read(keyword, operands, number)
    return preamble.derivation


def test_a_mixed_schedule_is_proved_for_the_average_over_draws(mixed):
    assert mixed.derivation.chains == ((0, 1),) and mixed.derivation.mixtures
    assert verify(mixed, SOURCE, epsilon=1e-2).verified
    assert "average over the draws" in expected(mixed, 1e-2).grounds[0]
    assert read(*mixed.preamble) == mixed.derivation


def test_choices_survive_the_file(mixed):
    for construction in Construction:
        stated = changed(mixed, decomposition=construction.value, unroll_below=0, unroll_factors={0: 4, 2: 2})
        assert read(*stated.preamble) == stated.derivation
    stated = changed(mixed, stated_error=0.5, loop_errors=(0.25, 0.0))
    assert read(*stated.preamble) == stated.derivation


def test_a_false_preamble_is_refuted_at_its_line(mixed):
    one_sided = {angle: ((1.0, words[0][1]),) for angle, words in mixed.derivation.mixtures.items()}
    for schedule, keyword in [
        (changed(mixed, chains=((0, 2),)), "COMBINE"),
        (changed(mixed, mixtures=one_sided), "MIXTURE"),
        (changed(mixed, stated_error=1e-4), "SYNTHESIS_ERROR"),
    ]:
        verdict = verify(schedule, SOURCE, epsilon=1e-2)
        assert verdict.verified is False
        assert schedule.preamble[verdict.fault.line - 2].split()[0] == keyword
    assert not verify(changed(mixed, chains=()), SOURCE, epsilon=1e-2).verified
    assert not all(verify(changed(mixed, seed=seed), SOURCE, epsilon=1e-2).verified for seed in (6, 7))


def test_a_stated_error_stands_in_for_the_default_tolerance_but_not_for_the_users(mixed):
    stated = changed(mixed, stated_error=1e-2)
    assert expected(mixed, None).fault and expected(stated, 1e-3).fault
    assert not expected(stated, None).fault
    assert "the 0.01 that the schedule states" in expected(stated, None).grounds[0]


def test_errors_add_up_over_iterations_and_a_loop_takes_no_mixture(mixed):
    rows = [(Kind.LOOP, -1, -1, -1, 0), (Kind.RZ, 0, -1, -1, 0), (Kind.DONE, -1, -1, -1, -1)]
    counted = Circuit(1, 1, gates_from_rows(rows), (2e-6,), loops=(Loop(500),))
    single = replace(mixed, synthesis={2e-6: "I"}, derivation=Derivation())
    assert expected(single, None, counted).error == pytest.approx(5e-4)
    assert expected(single, None, replace(counted, loops=(Loop(2000),))).fault
    assert "one iteration" in expected(single, None, replace(counted, loops=(Loop(None, ((0, 1),)),))).grounds[0]
    drawn = replace(mixed, derivation=Derivation(mixtures={2e-6: ((1.0, "I"),)}))
    assert "do not average out" in str(expected(drawn, None, counted).fault)


@pytest.mark.parametrize(
    ("total", "parts", "words"),
    [
        (3e-6, (2e-6,), None),
        (9e-6, (5e-6,), None),
        (3e-6, (1e-6,), "in loop 0 on bits"),
        (3e-6, (3e-6,), "outside the loops on bits"),
        (3e-6, (2e-6, 0.0), "one part for each loop on bits, so 1, found 2"),
    ],
)
def test_the_stated_error_of_each_loop_on_bits_is_checked(mixed, total, parts, words):
    """Each rotation that is dropped has an error of half its angle."""
    turn, none = (Kind.RZ, 0, -1, -1, 0), (-1, -1, -1)
    rows = [turn, (Kind.LOOP, *none, 0), turn, turn, (Kind.DONE, *none, -1)]
    circuit = Circuit(1, 1, gates_from_rows(rows), (1.99e-6,), loops=(Loop(None, ((0, 1),)),))
    schedule = replace(mixed, synthesis={1.99e-6: "I"}, derivation=Derivation(stated_error=total, loop_errors=parts))
    fault = expected(schedule, None, circuit).fault
    assert words in fault.message and fault.line == 3 if words else fault is None


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["COMBINE 3"], "two or more"),
        (["COMBINE 3 2"], "rising"),
        (["COMBINE 1 2", "COMBINE 2 3"], "already combined on line 2"),
        (["MIXTURE 0.1 0.5 T 0.5"], "a probability before each word"),
        (["MIXTURE 0.1 0.5 T 0.4 S"], "add up to 0.9"),
        (["MIXTURE 0.1 -1 T 2 S"], "no probability"),
        (["MIXTURE 0.1 1 Q"], "no word"),
        (["SYNTHESIS 0.1 T", "MIXTURE 0.1 1 T"], "already has a word"),
        (["MIXTURE 0.1 1 T", "SYNTHESIS 0.1 T"], "already has a mixture"),
        (["DRAW 1", "DRAW 2"], "differs from line 2"),
        (["SYNTHESIS_ERROR nan"], "decimal number"),
        (["DECOMPOSITION best"], "one of CLEAN_ANCILLAS"),
        (["DECOMPOSITION qiskit", "DECOMPOSITION DIRTY_ANCILLAS"], "differs from line 2"),
        (["UNROLL_BELOW -1"], "whole number"),
        (["UNROLL 0 0"], "a factor from 1"),
        (["UNROLL 0 2", "UNROLL 1 4", "UNROLL 0 4"], "differs from line 2"),
    ],
)
def test_a_malformed_statement_is_refused(lines, words):
    with pytest.raises(ScheduleError, match=words):
        read(*lines)
