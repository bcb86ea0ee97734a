"""The FALLBACK and COIN_MIXTURE lines: their text, and what the verifier refutes."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.circuits.synthesis.protocols import Expanded, with_protocols
from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.compiler.passes import approximation
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.support.errors import ScheduleError
from edpc.verification.protocols import is_expansion
from edpc.verification.verdict import verify

HEAD = 'OPENQASM 3; include "stdgates.inc"; '
SOURCE = read_circuit(HEAD + "qubit q; rz(0.3) q;")
OPTIONS = Options(synthesis="fallback", epsilon=1e-4, effort=0, strategy="pauli")


@cache
def text():
    return format_schedule(compile_circuit(SOURCE, OPTIONS).schedule)


def verdict(pattern, new):
    changed, count = re.subn(pattern, new, text(), count=1)
    assert count
    return verify(parse_schedule(changed), SOURCE, epsilon=1e-4, prover="fast")


def test_the_lines_are_read_as_they_were_written():
    assert format_schedule(parse_schedule(text())) == text()
    found = verdict("FALLBACK ", "fallback ")
    assert found.verified and 1e-5 < found.synthesis_error <= 1e-4


def swapped_mendings(first, second):
    return first._replace(mending=second.mending + "S"), second._replace(mending=first.mending)


def even_odds(first, second):
    return first._replace(probability=0.5), second._replace(probability=0.5)


@pytest.mark.parametrize("change", [swapped_mendings, even_odds])
def test_a_wrong_protocol_is_refuted_though_the_schedule_carries_it_out(monkeypatch, change):
    right = approximation.approximate(SOURCE, 1e-4, mixed=True, coins=True, fallback=1)
    stated = right.protocols[0.3]
    wrong = replace(right, protocols={0.3: stated._replace(protocol=change(*stated.protocol))})
    monkeypatch.setattr(approximation, "approximate", lambda *_, **__: wrong)
    found = verify(compile_circuit(SOURCE, OPTIONS).schedule, SOURCE, epsilon=1e-4)
    assert found.verified is False and "summed synthesis error" in found.reason and found.synthesis_error > 2e-4


@pytest.mark.parametrize(
    ("pattern", "new", "complaint"),
    [
        (r"(?s)( WHEN .*?\n\d+ TX?)(_DAG)? ", lambda found: found[1] + (" " if found[2] else "_DAG "), "meaning"),
        (r"COIN \S+", "COIN 0.5", "expected a COIN with a probability"),
        (r"(ODDS \d+) \S+", r"\1 0.001", "expected ODDS"),
        (r"ODDS .*\n", "", "found no ODDS"),
        (r"(FALLBACK \S+ \S+ )", r"\1THT", "differ only in Paulis"),
        (r"FALLBACK_ANCILLAS 1\n", "", "expected a FALLBACK_ANCILLAS line"),
        (r"FALLBACK_ANCILLAS 1", "FALLBACK_ANCILLAS 2", "a first PREP_Z and a last MEASURE_Z"),
        (r"FALLBACK_ANCILLAS 1", "FALLBACK_ANCILLAS 999999999999", "expected fewer ancillas"),
    ],
)
def test_a_changed_line_is_refuted(pattern, new, complaint):
    found = verdict(pattern, new)
    assert found.verified is False and complaint in found.reason


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("FALLBACK 1 1 T I", "write `FALLBACK ANGLE"),
        ("FALLBACK 1 .5 T I .6 T I", "add up to 1.1"),
        ("FALLBACK 1 .5 T Q .5 T I", "is no word"),
        ("COIN_MIXTURE 1 .5 T .25 T .25 T", "just two words"),
        ("COIN_MIXTURE 0.3 .5 T .5 T", "already has a mixture"),
        ("SYNTHESIS 0.3 T", "already has a mixture"),
        ("FALLBACK_ANCILLAS -1", "a whole number"),
    ],
)
def test_bad_text_is_refused(line, complaint):
    with pytest.raises(ScheduleError, match=complaint):
        parse_schedule(text().replace("ROW", f"{line}\nROW", 1))


def test_the_gates_that_the_compiler_shares_are_not_taken_on_trust():
    source = read_circuit(HEAD + "qubit[2] q; rz(0.3) q; cx q[0], q[1]; h q[1];")
    protocols = approximation.approximate(source, 1e-2, mixed=True, fallback=1).protocols
    circuit, origins = expanded = with_protocols(source, protocols, 1)
    assert is_expansion(source, expanded, protocols)

    def passes(order):
        shuffled = replace(circuit, gates=circuit.gates.select(np.array(order)))
        return is_expansion(source, Expanded(shuffled, [origins[place] for place in order]), protocols)

    *before, last_of_second, cnot, hadamard = places = list(range(len(circuit)))
    second, first_t = origins.index(1), int(np.argmax(circuit.gates.kind == Kind.T))
    assert passes([*before, cnot, last_of_second, hadamard])  # that one acts on the ancilla alone
    assert not passes([*before, last_of_second, hadamard, cnot])
    assert not passes([*places[: second - 1], second, second - 1, *places[second + 1 :]])
    assert not passes(places[:first_t] + places[first_t + 1 :]) and not passes(places[:-1])
