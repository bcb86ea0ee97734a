"""Definitions that are compiled on workers give the schedule that this process does."""

import os

import pytest

import edpc
from edpc.cli import main
from edpc.compiler import jobs
from edpc.support.jobs import in_this_process

KEPT = edpc.Limits(unroll_below=0)
WITH_CALLS = """OPENQASM 3.0; include "stdgates.inc"; qubit[3] q;
def f(qubit a, qubit b) { h a; t a; cx a, b; }
def g(qubit a, qubit b, qubit c) { f(a, b); ccx a, b, c; f(a, b); s c; }
g(q[0], q[1], q[2]); t q[2]; g(q[0], q[1], q[2]); t q[2]; f(q[0], q[1]);
"""


@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_the_schedule_does_not_depend_on_the_workers(strategy, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "JOB_GATES", 60)
    (source := tmp_path / "calls.qasm").write_text(WITH_CALLS, encoding="utf-8")
    flags = ["--strategy", strategy, "--effort", "0", "--unroll-below", "0", "--workers", "1"]
    assert main(["compile", str(source), "-o", str(tmp_path / "out.sched"), *flags]) == 0
    here = edpc.compile(WITH_CALLS, limits=KEPT, strategy=strategy, effort=0)
    assert (tmp_path / "out.sched").read_text(encoding="utf-8") == edpc.format_schedule(here)


def test_only_the_block_that_places_the_qubits_is_routed_here(tmp_path):
    class Noting(edpc.Strategy):
        assumes = ("IN_PLACE_HADAMARD",)

        def route(self, block):
            with (tmp_path / "processes").open("a", encoding="utf-8") as file:
                print(os.getpid(), file=file)
            builder = edpc.ScheduleBuilder(block)
            for gate in block.circuit:
                builder.add(gate)
            return builder.schedule()

    text = 'OPENQASM 3.0; include "stdgates.inc"; qubit q; def f(qubit a) { h a; x a; } f(q); z q; f(q);'
    assert edpc.run(text, limits=KEPT, strategy=Noting(), effort=0, workers=1).verified
    first, *others = map(int, (tmp_path / "processes").read_text(encoding="utf-8").split())
    assert first == os.getpid() and others and first not in others


def test_equal_blocks_are_done_once():
    blocks = [edpc.read_circuit(f"OPENQASM 2.0; qreg q[2]; {gates}") for gates in ("h q[0];", "", "h q;", "h q[0];")]
    done = []
    found = jobs.for_each_block(lambda block: done.append(len(block)) or len(block), blocks, in_this_process)
    assert (found, done) == ([1, 0, 2, 1], [2, 1, 0])
