"""With every enum that the verifier uses shuffled, each of its methods says what it said."""

from unittest import mock

from edpc.circuits.circuit import Construction
from edpc.circuits.gates import Kind
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.verification.completion.alignment import Matching
from edpc.verification.equivalence import compiled_form
from edpc.verification.verdict import verify
from tests.oracles import ONE_QUBIT_GATES, circuit_of
from tests.renumbering import renumbered
from tests.verification.alterations import without_frames
from tests.verification.samples import COLLAPSES, compiled
from tests.verification.test_mutations import findings

UNITARY = [row for at, name in enumerate(ONE_QUBIT_GATES) for row in ((name, at % 3), ("CNOT", at % 3, (at + 1) % 3))]
UNITARY += [("CCZ", 0, 1, 2), ("H", 1), ("T", 1)]
CLIFFORD = [row for row in UNITARY if not row[0].startswith(("T", "CCZ"))]
COLLAPSING = [(name, at % 3, *[at] * name.startswith("MEASURE")) for at, name in enumerate(COLLAPSES)]
FEEDBACK = [*COLLAPSING, ("Y", 2, 0), ("IF", 0), ("H", 1), ("ELSE",), ("S", 0), ("END",), ("CNOT", 1, 2)]


def circuit(rows):
    return circuit_of(3, *map(tuple, rows), conditions=[((0, 1),)])


def cases():
    """Circuits with every kind of gate, each with a right schedule and with two wrong ones."""
    for rows, options in [
        (UNITARY, {"ccz": True, "optimize": False}),
        (CLIFFORD + COLLAPSING, {"optimize": False}),
        (UNITARY[:20] + FEEDBACK, {}),
        (UNITARY[:20] + FEEDBACK, {"strategy": "pauli"}),
    ]:
        right = compiled(circuit(rows), **options)
        for schedule in (right, compiled(circuit([("TX", 1), *rows]), **options), without_frames(right)):
            yield rows, format_schedule(schedule)


def answers(cases):
    found = []
    for rows, text in cases:
        schedule, wanted = parse_schedule(text), circuit(rows)
        with mock.patch.multiple(compiled_form, ROWS_TO_START=8, ROWS_FOR_A_WIRE=0, ROWS_FOR_A_LABEL=0):
            verdict = verify(schedule, wanted)
        methods = {method: finding and finding.reason for method, finding in findings(schedule, wanted, runs=3)}
        found.append([verdict.verified, verdict.reason, verify(schedule, wanted, up_to_frames=True).verified, methods])
    return found


def test_no_answer_depends_on_the_order_of_an_enum():
    given = list(cases())
    usual = answers(given)
    assert [answer[0] for answer in usual] == [True, False, False] * 4
    assert len({method for answer in usual for method, reason in answer[3].items() if reason}) == 4
    assert renumbered([Kind, Op, Matching, Construction], answers, given) == usual
