"""Each rule at its edge: the last schedule that keeps it, and the first that does not."""

import pytest

from edpc.hardware.schedule.reader import parse_schedule
from edpc.support.limits import FileLimits
from edpc.verification.rules.legality import first_fault

COPY = "0 PREP_X 1,0; 3 MZZ 0,0 1,0; 4 MEASURE_X 1,0"  # its records are known at step 4
MEASURED = "4 PREP_Z 2,0; 4 MEASURE_Z 2,0; BIT 0 rec[-1]"
LATE_X = COPY + "; FRAME_X 0,2 rec[-2]"
THEN_T = "; FRAME_X 0,0 rec[-1]; 1 T 0,0"
CYCLE = "1 PREP_Z 0,4; 1 MEASURE_Z 0,4; 0 PREP_X 0,4; FRAME_X 0,4 rec[-1]; 1 {} 0,4; 1 MEASURE_Z 0,4"


HEAD = ["SCHEDULE 1", "ASSUME IN_PLACE_HADAMARD", "ASSUME LONG_MERGES", "ROW P.P.P.P", "ROW .......", "ROW ..x...."]
HEAD += ["INPUT 0 0,0", "INPUT 1 0,2"]


def fault_of(text, head=HEAD):
    return first_fault(parse_schedule("\n".join([*head, *text.split(";"), "OUTPUT 0 0,0", "OUTPUT 1 0,2"])))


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
        (LATE_X + "; IF 1=1; 0 H 0,2; END; {} T 0,2", 4, 3, "causality", 7, (0, 2), 3),
        (LATE_X + "; IF 1=1; 0 H 0,2; END; {} TX 0,2", 4, 3, "causality", 7, (0, 2), 3),
        (LATE_X + "; IF 1=1; 0 H 0,2; ELSE; 3 {} 0,2; END", "TX", "T", "causality", 7, (0, 2), 3),
        (LATE_X + "; IF 1=1; 0 MEASURE_Z 0,2; 0 PREP_Z 0,2; END; {} T 0,2", 4, 3, "causality", 8, (0, 2), 3),
        (MEASURED + "; IF 1=1; BIT 0; END; IF 0=1; {} S 0,0; END", 4, 3, "causality", 7, (0, 0), 3),
        ("0 MERGE Z:0,0 Z:0,2 VIA 1,0 {} 1,2", "1,1", "0,1", "geometry", 0, (0, 1), 0),
        ("0 MERGE {}:0,0 Z:0,2 VIA 1,0 1,1 1,2", "Z", "Y", "geometry", 0, (0, 0), 0),
        ("0 MERGE {}:0,0 X:0,2 VIA 0,1", "X", "Z", "geometry", 0, (0, 0), 0),
        ("0 MERGE X:0,0 X:{} VIA 0,1", "0,2", "0,0", "geometry", 0, (0, 0), 0),
        ("0 MERGE Z:0,2 VIA 1,2 {}", "1,3", "2,2", "geometry", 0, (2, 2), 0),
        ("0 MERGE Z:0,2 VIA 1,2 {}", "1,3", "9,9", "geometry", 0, (9, 9), 0),
        ("0 MERGE X:0,0 VIA 0,1 {}", "1,1", "0,2", "state", 0, (0, 2), 0),
        ("0 MERGE X:0,0 VIA 0,1; {} MERGE X:0,2 VIA 0,1", 1, 0, "overlap", 1, (0, 1), 0),
        (
            MEASURED + "; FRAME_X 0,2 rec[-1]; 0 MERGE {}:0,2 VIA 0,1 1,1 1,2" + THEN_T,
            "X",
            "Y",
            "causality",
            6,
            (0, 0),
            1,
        ),
        ("OWED H {}", "0,0", "0,1", "state", 0, (0, 1), None),
        ("OWED CX 0,0 {}", "0,2", "0,0", "geometry", 0, (0, 0), None),
        ("0 T 0,0{}", "", " FROM 1,0", "source", 0, (0, 0), 0),
        (CYCLE, "S", "T", "order", 0, (0, 4), 1),
    ],
)
def test_a_fault_names_its_rule_line_patch_and_time(template, good, bad, rule, line, patch, time):
    assert fault_of(template.format(good)) is None
    fault = fault_of(template.format(bad))
    assert (fault.rule, fault.line, fault.patch, fault.time) == (rule, len(HEAD) + 1 + line, patch, time)


def test_times_beyond_32_bits_are_told_apart():
    head, limits = "SCHEDULE 1\nROW P\nINPUT 0 0,0\n", FileLimits(step=2**40)
    for gap, rule in ((2**32, None), (0, "port")):
        fault = first_fault(parse_schedule(f"{head}{2**33} T 0,0\n{2**33 + gap} T 0,0\nOUTPUT 0 0,0", limits=limits))
        assert (fault and fault.rule) == rule


def test_a_merge_needs_its_assumption():
    fault = fault_of("0 MERGE X:0,0 X:0,2 VIA 0,1", [line for line in HEAD if "MERGES" not in line])
    assert fault.rule == "geometry"
    assert "MERGE X:0,0 X:0,2 at step 0 needs ASSUME LONG_MERGES" in fault.message
