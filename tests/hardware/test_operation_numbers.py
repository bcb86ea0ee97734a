"""The numbers of `Op` and of `Kind` mean nothing: with them shuffled, every command gives what it gave."""

import contextlib
import io
import json

from edpc.circuits.gates import Kind
from edpc.cli import main
from edpc.hardware.schedule.operations import Op
from tests.paths import ROOT, SCHEDULES
from tests.renumbering import renumbered


def commands():
    for options in ("--engine simpy", "--engine fast --ccz", "--strategy edpc", "--strategy pauli"):
        yield ["run", str(ROOT / "examples" / "toffoli.qasm"), "--effort", "0", "--reaction", "1", *options.split()]
    for path in sorted(SCHEDULES.rglob("*.sched")):
        circuit = path.with_suffix(".qasm")
        yield ["verify", str(path), *(["--circuit", str(circuit)] if circuit.exists() else [])]
        for engine in ("simpy", "fast") if circuit.exists() and path.parent.name != "when" else ():
            yield ["simulate", str(path), "--reaction", "1", "--engine", engine]


def results(commands):
    found = {}
    for command in commands:
        printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
        with contextlib.redirect_stdout(printed):
            main([*command, "--json"])
        printed.seek(0)
        found[" ".join(command)] = json.load(printed) | {"seconds": None}
    return found


def test_results_do_not_depend_on_the_numbers_of_operations_or_gates():
    usual, shuffled = results(commands()), renumbered([Op, Kind], results, list(commands()))
    assert [command for command in usual if usual[command] != shuffled[command]] == []
