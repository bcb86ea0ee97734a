"""Small commands that between them call every kernel, with every combination of types that users' inputs give.

A kernel that none of them reaches is compiled on the user's computer, so add a line here with a new one.
"""

from edpc.compiler.strategy import STRATEGIES

Workload = tuple[str, ...]  # commands of `edpc`, run in order among the files of `inputs/`

_COMPILING: Workload = (
    "compile gates.qasm -o gates.sched --factories 2",
    "compile gates.qasm -o gates.sched --ccz --effort 0 --no-optimize --placement rows",
    "compile angles.qasm -o angles.sched --synthesis mixed --epsilon 0.1",
)
_VERIFYING: Workload = (
    "verify merge.sched --circuit merge.qasm",
    "verify cnot_without_frames.sched --circuit cnot.qasm --up-to-frames -o completed.sched",
    "verify cnot_without_frames.sched --circuit cnot.qasm  # exits 1",
    "verify loop.sched --circuit loop.qasm",
    "verify when.sched",
    "verify loop.sched --circuit other_loop.qasm  # exits 1",
    "view circular_wait.sched -o fault.html  # exits 1",
    "convert completed.sched -o completed.stim",
    "convert wisq.json -o wisq.sched",
)
_SIMULATING: Workload = (
    *(
        f"simulate {schedule} --engine {engine} --trace trace.csv {machine}"
        for schedule in ("merge.sched", "loop.sched")
        for engine in ("simpy", "fast")
        for machine in ("", "--factories 2 --reaction 1 --runs 2", "--machine machine.toml")
    ),
    "view merge.sched -o merge.html --factories 1",
    "view loop.sched -o loop.html",
)
_WHOLE_RUNS: Workload = (
    "run gates.qasm --factories 2 --report gates.html",
    "run gates.qasm --ccz --machine machine.toml --engine fast --prover fast",
    "generate rotations --qubits 4 --layers 1100 -o long.qasm",
    "run long.qasm --effort 0 --engine fast --prover fast",
    "run angles.qasm --epsilon 0.1",
    "run feedback.qasm --factories 1 --reaction 1",
    "run feedback.qasm --factories 1 --engine fast",
    "compile feedback.qasm --odds c=0.01 -o rare.sched",
)
_REFUTING: Workload = (
    "compile wide.qasm -o wide.sched --effort 0",
    "verify wide.sched --circuit other_wide.qasm  # exits 1",
)
_MERGES_AND_LOOPS: Workload = (
    "run gates.qasm --strategy pauli --factories 2 --settle",
    "run gates.qasm --strategy pauli --ccz --machine machine.toml",
    "run iterations.qasm --unroll-below 0 --factories 1 --report iterations.html",
    "run iterations.qasm --unroll-below 0 --strategy pauli -o iterations.sched",
    "simulate iterations.sched --factories 1 --engine fast",
)
_CHIPS: Workload = ("run gates.qasm --strategy pauli --factories 2 --chip", "run gates.qasm --factories 2 --chip")
_STUDIES: Workload = (
    "size cnot.qasm --runs 2",
    "size gates.qasm --runs 2 --max-factories 2",
    "compare cnot.qasm",
    "generate random-cnots --qubits 36 --layers 3 -o layers.qasm",
    "compare layers.qasm",
    "frontier gates.qasm --effort 0",
)


def workloads() -> list[Workload]:
    """The first few need different kernels, so that processes do not begin by waiting for one another."""
    by_strategy = [
        tuple(f"run {circuit} --strategy {strategy}" for circuit in ("gates.qasm", "feedback.qasm"))
        for strategy in reversed(STRATEGIES)
    ]
    return [
        _COMPILING,
        _VERIFYING,
        _SIMULATING,
        *by_strategy,
        _REFUTING,
        _WHOLE_RUNS,
        _MERGES_AND_LOOPS,
        _CHIPS,
        _STUDIES,
    ]
