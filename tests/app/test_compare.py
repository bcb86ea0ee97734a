import json
import re
from dataclasses import replace

import pytest

import edpc
from edpc.circuits.gates import Kind
from edpc.cli import main
from edpc.compiler.strategy import STRATEGIES
from edpc.studies import comparison
from tests.paths import ROOT

ADDER, TOFFOLI = (str(ROOT / "examples" / name) for name in ("adder.qasm", "toffoli.qasm"))


def compared(capsys, *arguments, code=0):
    assert main(["compare", *map(str, arguments), "--json"]) == code
    return json.loads(capsys.readouterr().out)


def qasm(folder, qubits, gates):
    path = folder / "circuit.qasm"
    path.write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{qubits}];\n{gates}\n')
    return path


def test_each_row_is_what_its_strategy_gives_alone(capsys):
    found = compared(capsys, ADDER, "--placement", "rows", "--seed", 3)
    assert tuple(found["strategies"]) == STRATEGIES
    for strategy, entry in found["strategies"].items():
        schedule = edpc.compile(ADDER, strategy=strategy, placement="rows", seed=3)
        assert (entry["patches"], entry["depth"]) == (schedule.patches, schedule.depth)
        assert entry["spacetime"] == entry["patches"] * entry["depth"]
        assert entry["verified"] is True
    assert found["entanglement_bound"] is None


def test_the_pauli_based_row_is_marked_as_an_estimate(capsys):
    estimate = compared(capsys, TOFFOLI, "--strategy", "edpc")["pauli_based"]
    assert (estimate["estimate"], estimate["depth"], estimate["patches"]) == (True, 2 * 7, 2 * 3 + 5 + 1)
    assert main(["compare", TOFFOLI, "--strategy", "EDPC", "--strategy", "vdp"]) == 0
    _, *rows = capsys.readouterr().out.split("\n\n")[0].splitlines()
    assert [row.split()[0] for row in rows] == ["edpc", "vdp", "the", "Pauli-based"]
    assert rows[-1].endswith("an estimate")


def test_the_estimator_s_formula_is_labelled_as_one(capsys):
    formula = compared(capsys, TOFFOLI, "--strategy", "edpc")["estimator_formula"]
    assert formula == {"estimate": True, "patches": 12, "depth": 3, "spacetime": 36, "t_count": 4}
    assert main(["compare", TOFFOLI, "--strategy", "edpc"]) == 0
    assert re.search(r"the estimator's formula +12 +3 +36 +- +no schedule", capsys.readouterr().out)


def test_the_estimate_is_of_the_gates_that_the_others_route(tmp_path, capsys):
    path = qasm(tmp_path, 1, "t q[0]; t q[0]; t q[0];")
    assert compared(capsys, path)["pauli_based"]["t_count"] == 1
    assert compared(capsys, path, "--no-optimize")["pauli_based"]["t_count"] == 3


def test_a_layer_of_cnots_gets_a_bound_that_no_strategy_beats(tmp_path, capsys):
    path = qasm(tmp_path, 144, "".join(f"cx q[{qubit}],q[{qubit + 72}];" for qubit in range(72)))
    found = compared(capsys, path, "--placement", "rows")
    assert found["entanglement_bound"] == 3  # 72 CNOTs cross a border of 27 edges
    assert min(entry["depth"] for name, entry in found["strategies"].items() if name != "pauli") >= 3


def test_the_strategies_of_the_paper_are_given_no_ccz_states(capsys):
    t_counts = {name: entry["t_count"] for name, entry in compared(capsys, TOFFOLI, "--ccz")["strategies"].items()}
    assert t_counts == dict.fromkeys(STRATEGIES, 7) | {"spacetime": 0, "pauli": 0}


def test_strategies_that_cannot_use_the_layout_are_left_out_with_the_reason(tmp_path, capsys):
    layout = tmp_path / "strip.layout"
    layout.write_text("P......P\n.Q.Q.Q..\n........\n")
    found = compared(capsys, TOFFOLI, "--layout", layout)
    assert (list(found["strategies"]), list(found["refused"])) == (
        ["spacetime", "pauli"],
        ["edpc", "edpci", "vdp", "swap"],
    )
    assert "standard layout" in compared(capsys, TOFFOLI, "--layout", layout, "--strategy", "vdp", code=2)["error"]


def test_a_wrong_schedule_is_shown_as_wrong(tmp_path, capsys, monkeypatch):
    candidates = comparison.candidates_for_supply

    def inverted(circuit, options, supply):
        kinds = circuit.gates.kind.copy()
        kinds[kinds == Kind.T] = Kind.T_DAG
        return candidates(replace(circuit, gates=circuit.gates._replace(kind=kinds)), options, supply)

    monkeypatch.setattr(comparison, "candidates_for_supply", inverted)
    found = compared(capsys, qasm(tmp_path, 1, "t q[0];"), "--strategy", "edpc", code=1)
    assert found["strategies"]["edpc"]["verified"] is False


@pytest.mark.parametrize(
    ("arguments", "word"), [(["absent.qasm"], "absent"), ([TOFFOLI, "--strategy", "edp"], "edpci")]
)
def test_bad_input_is_named(capsys, arguments, word):
    assert word in compared(capsys, *arguments, code=2)["error"]
