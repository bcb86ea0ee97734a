"""Microsoft's resource estimator on one set of logical counts. It needs `qdk[qre]`, and nothing of ours.

python benchmarks/run_estimator.py FACTORY QUBITS T TOFFOLIS MEASUREMENTS ROTATIONS ROTATION_LAYERS

It prints the least qubit-seconds on the estimator's own frontier, with its cultivation or else its distillation.
"""

import os
import sys


def least_qubit_seconds(factory: str, counts: list[int]) -> float:
    """At a physical error of 10⁻³, a cycle of 1 µs and a budget of 0.01."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk import estimator, qre
    from qdk.qre import application, models

    names = "numQubits", "tCount", "cczCount", "measurementCount", "rotationCount", "rotationDepth"
    program = application.QSharpApplication(estimator.LogicalCounts(dict(zip(names, counts, strict=True))))
    # For a cycle of 1 µs: its distillation counts five gates and a measurement, and its cultivation four gates.
    cultivates = factory == "cultivation"
    gates = models.GateBased(error_rate=1e-3, gate_time=250 if cultivates else 100, measurement_time=500)
    code = models.SurfaceCode.q(code_cycle_override=1000, distance=list(range(3, 40, 2)))
    supply = models.GSJ24Factory.q() if cultivates else models.Litinski19Factory.q()
    traces = qre.PSSPC.q(num_ts_per_rotation=list(range(5, 31))) * qre.LatticeSurgery.q(slow_down_factor=[1, 1.5, 2, 3])
    found = qre.estimate(program, gates, code * supply, traces, max_error=0.01)
    return min((entry.qubits * entry.runtime / 1e9 for entry in found), default=float("inf"))


if __name__ == "__main__":
    print(least_qubit_seconds(sys.argv[1], [int(count) for count in sys.argv[2:]]))
