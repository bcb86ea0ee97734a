"""The estimator's formula, held to what `qdk.qre` 1.33.1 itself gives."""

import pytest

import edpc
from edpc.hardware.machine.presets import PRESETS
from edpc.studies.formula import LogicalCounts, formula_frontier, logical_counts
from tests.paths import ROOT

QRAM, QFT, ADDER = (
    LogicalCounts(20, 0, 20, 4, 0, 0),
    LogicalCounts(29, 84, 0, 29, 1134, 107),
    LogicalCounts(95, 124, 0, 31, 0, 0),
)


def counts_of(gates, qubits=3):
    return logical_counts(
        edpc.read_circuit(f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[{qubits}] q; bit c;\n{gates}')
    )


def test_cliffords_and_resets_are_free_but_tie_layers_together():
    gates = "rz(0.1) q[0]; rx(0.2) q[1]; h q[1]; cx q[1], q[2]; rz(0.3) q[2]; t q[0]; ccx q[0], q[1], q[2];"
    assert counts_of(gates + "c = measure q[0]; reset q[0];") == LogicalCounts(3, 1, 1, 1, 3, 2)
    assert counts_of(gates.replace("cx q[1], q[2]; rz", "rz")).rotation_layers == 1


@pytest.mark.parametrize(
    ("name", "tiles", "steps"),
    [("qram_n20", 54, 64), ("adder_n433", 926, 1585), ("hwb8", 35, 2523), ("lookup_256x32_measured", 119, 1275),
     ("adder_32_toffolis", 219, 186), ("qft_n29", 75, 2852), ("ising_n98", 225, 570)],
)  # fmt: skip
def test_tiles_and_steps_are_the_estimator_s(name, tiles, steps):
    if not (found := sorted((ROOT.parent / "shared" / "circuits").glob(f"*/{name}.qasm"))):
        pytest.skip("the public circuits are not in ../shared")
    counts = logical_counts(edpc.read_circuit(found[0]))
    assert (counts.tiles, counts.steps(counts.t_for_a_rotation(0.01 / 3))) == (tiles, steps)


@pytest.mark.parametrize(
    ("counts", "prefix", "qubit_seconds"),
    [(QRAM, "15-to-1-d17", 23.5), (QFT, "15-to-1-d17", 4045.6), (ADDER, "15-to-1-d17", 121.5),
     (QRAM, "cultivation", 5.5), (QFT, "cultivation", 973.8), (ADDER, "cultivation", 90.8)],
)  # fmt: skip
def test_qubit_seconds_are_the_estimator_s(counts, prefix, qubit_seconds):
    machine = edpc.Machine(error_model="azure")
    presets = [name for name, preset in PRESETS.items() if name.startswith(prefix) and preset.measured_at == 1e-3]
    least = min(point.qubit_seconds for point in formula_frontier(counts, machine, presets))
    assert least == pytest.approx(qubit_seconds, rel=0.02)
