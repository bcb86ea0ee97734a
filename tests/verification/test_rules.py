"""Each rule at its edge: the last schedule that keeps it, and the first that does not."""

import pytest

from edpc.hardware.schedule.reader import parse_schedule
from edpc.support.limits import FileLimits
from edpc.verification.rules.legality import first_fault
from tests.verification.samples import schedule_of

FIRST_LINE = 8  # of the statements, after three rows and two inputs
COPY = "0 PREP_X 1,0; 3 MZZ 0,0 1,0; 4 MEASURE_X 1,0"  # its records are known at step 4
MEASURED = "4 PREP_Z 2,0; 4 MEASURE_Z 2,0; BIT 0 rec[-1]"


def fault_of(text):
    return first_fault(schedule_of("P.P.P.P ....... ..x....", "0,0 0,2", *text.split(";")))


@pytest.mark.parametrize(
    ("template", "good", "bad", "rule", "line", "patch", "time"),
    [
        ("0 H 0,0 {}", "1,1", "1,0", "geometry", 0, (0, 0), 0),
        ("0 PREP_Z {0}; 0 MEASURE_Z {0}", "2,1", "2,2", "geometry", 0, (2, 2), 0),
        ("0 PREP_Z {0}; 0 CCZ 0,0 0,2 {0}; 0 MEASURE_Z {0}", "0,4", "0,6", "geometry", 1, (0, 0), 0),
        ("0 PREP_Z {0}; 0 S {0}; 0 MEASURE_Z {0}", "0,4", "0,3", "port", 1, (0, 3), 0),
        ("2 S 0,0; {} T 0,0", 3, 2, "port", 1, (0, 0), 2),
        ("0 PREP_Z {0}; 0 H 0,0 1,1; 0 MEASURE_Z {0}", "1,2", "1,0", "state", 1, (1, 0), 0),
        ("IF 0=1; 0 MOVE 0,0 1,0; {}", "1 MOVE 1,0 0,0; END", "END; 1 MOVE 1,0 0,0", "state", 2, (0, 0), None),
        ("0 H 0,0 1,1; {} S 0,0", 3, 2, "order", 1, (0, 0), 2),
        ("3 H 0,0 1,1; 0 PREP_Z 1,1; {} MEASURE_Z 1,1", 3, 4, "overlap", 1, (1, 1), 3),
        (COPY + "; FRAME_X 0,2 rec[-2]; {} T 0,2", 4, 3, "causality", 4, (0, 2), 3),
        (COPY + "; FRAME_X 0,2 rec[-2]; 0 {} 0,2", "TX", "T_DAG", "causality", 4, (0, 2), 0),
        (COPY + "; FRAME_X 0,2 rec[-2]; 0 {} 0,2; 1 TX 0,2", "SX", "S", "causality", 5, (0, 2), 1),
        (COPY + "; FRAME_X 0,2 rec[-2]; 0 H 0,2; 3 {} 0,2", "T", "TX", "causality", 5, (0, 2), 3),
        (MEASURED + "; IF 0=1; ELSE; {} S 0,0; END", 4, 3, "causality", 5, (0, 0), 3),
        (MEASURED + "; IF 0=1; FRAME_X 0,0; END; {} T 0,0", 4, 3, "causality", 6, (0, 0), 3),
    ],
)
def test_a_fault_names_its_rule_line_patch_and_time(template, good, bad, rule, line, patch, time):
    assert fault_of(template.format(good)) is None
    fault = fault_of(template.format(bad))
    assert (fault.rule, fault.line, fault.patch, fault.time) == (rule, FIRST_LINE + line, patch, time)


def test_times_beyond_32_bits_are_told_apart():
    head, limits = "SCHEDULE 1\nROW P\nINPUT 0 0,0\n", FileLimits(step=2**40)
    for gap, rule in ((2**32, None), (0, "port")):
        fault = first_fault(parse_schedule(f"{head}{2**33} T 0,0\n{2**33 + gap} T 0,0\nOUTPUT 0 0,0", limits=limits))
        assert (fault and fault.rule) == rule
