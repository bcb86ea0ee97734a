"""With every enum that the verifier uses shuffled, each of its methods says what it said."""

from unittest import mock

from edpc.circuits.circuit import Construction
from edpc.circuits.gates import Kind
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.verification.completion.alignment import Matching
from edpc.verification.equivalence import compiled_form
from edpc.verification.equivalence.uncorrected import uncorrected_outcome
from edpc.verification.segments.reading import as_written
from edpc.verification.segments.readings import extract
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
    """Circuits with every kind of gate, each with a right schedule and a wrong one."""
    for rows, spoilt, options in [
        (UNITARY, 0, {"ccz": True, "optimize": False}),
        (CLIFFORD + COLLAPSING, 1, {"optimize": False}),
        (UNITARY[:20] + FEEDBACK, 0, {}),
        (UNITARY[:20] + FEEDBACK, 0, {"strategy": "pauli"}),
    ]:
        schedules = (compiled(circuit(each), **options) for each in (rows, [("TX", spoilt), *rows]))
        yield rows, *map(format_schedule, schedules)


def answers(cases):
    found = []
    for rows, *texts in cases:
        wanted, (right, wrong) = circuit(rows), map(parse_schedule, texts)
        with mock.patch.multiple(compiled_form, ROWS_TO_START=8, ROWS_FOR_A_WIRE=0, ROWS_FOR_A_LABEL=0):
            verdicts = [verify(right, wanted), verify(wrong, wanted)]
        verdicts.append(verify(bare := without_frames(right), wanted, up_to_frames=True))
        methods = {method: finding and finding.reason for method, finding in findings(wrong, wanted, runs=3)}
        blamed = uncorrected_outcome(extract(bare, as_written(bare)))
        found.append([[each.verified for each in verdicts], [each.reason for each in verdicts], methods, blamed])
    return found


def test_no_answer_depends_on_the_order_of_an_enum():
    given = list(cases())
    usual = answers(given)
    assert all(verified == [True, False, True] for verified, *_ in usual)
    assert len({method for *_, methods, _ in usual for method, reason in methods.items() if reason}) == 4
    assert renumbered([Kind, Op, Matching, Construction], answers, given) == usual
