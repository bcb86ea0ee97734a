"""Q#, against Microsoft's own simulator and counts."""

import json
import os
import subprocess

import pytest

import edpc
from edpc.api.reading import read_circuit
from edpc.circuits.tree import Repeat, While, loops_in
from tests.circuits.reference import assert_close, probabilities, refusal
from tests.circuits.sparse import run_sparsely
from tests.paths import CASES

os.environ["QDK_PYTHON_TELEMETRY"] = "none"
qdk = pytest.importorskip("qdk")

ARITHMETIC = """
namespace Sums {
    import Std.Arithmetic.*;
    import Std.TableLookup.*;

    @EntryPoint(Adaptive_RI)
    operation Run(n : Int) : (Result[], Int, Result[]) {
        use (a, b, entry) = (Qubit[4], Qubit[4], Qubit[3]);
        ApplyXorInPlace(n, a);
        ApplyXorInPlace(5, b);
        RippleCarryCGIncByLE(a, b);
        let table = Std.Arrays.MappedOverRange(k -> Std.Convert.IntAsBoolArray(k * k % 7, 3), 0..7);
        within { ApplyToEachA(H, a[0..2]); Select(table, a[0..2], entry); } apply { }
        Select(table, b[0..2], entry);
        (MResetEachZ(a), 16 + MeasureInteger(b), MResetEachZ(entry))
    }
}
"""


def test_rotate_labels(monkeypatch):
    run, environments = subprocess.run, []
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "true")
    monkeypatch.setattr(
        subprocess, "run", lambda *given, **named: environments.append(named["env"]) or run(*given, **named)
    )
    circuit = read_circuit(CASES / "rotate_labels.qs")
    assert [each["QDK_PYTHON_TELEMETRY"] for each in environments] == ["none"]
    assert_close(probabilities(circuit), {"0100111"[::-1]: 1})
    assert edpc.run(circuit).verified


def test_the_librarys_arithmetic_and_uncomputation_by_measurement():
    context = qdk.Context(target_profile=qdk.TargetProfile.Adaptive)
    context.eval(ARITHMETIC.replace("@EntryPoint(Adaptive_RI)", ""))
    ((a, b, entry),) = context.run("Sums.Run(6)", 1)
    expected = [*(each == qdk.Result.One for each in a), *(b >> at & 1 for at in range(5))]
    expected += [each == qdk.Result.One for each in entry]
    circuit = read_circuit(ARITHMETIC, inputs={"n": 6})
    for seed in range(4):
        assert run_sparsely(circuit, {0: 1}, seed)[1] == expected
    summary = edpc.run(circuit, ccz=True).as_dict()
    assert summary["verified"] is True
    assert summary["ccz_count"] == context.logical_counts("Sums.Run(6)")["cczCount"]


def test_long_loops_and_retries_in_a_project(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "qsharp.json").write_text(json.dumps({}))
    (tmp_path / "src" / "Steps.qs").write_text("operation Step(qs : Qubit[]) : Unit { for q in qs { H(q); T(q); } }")
    (main := tmp_path / "src" / "Main.qs").write_text("""
        operation Main() : Result[] {
            use (qs, coin) = (Qubit[3], Qubit());
            for _ in 1..1000000000 { Steps.Step(qs); }
            repeat { H(coin); T(coin); } until MResetZ(coin) == One;
            MResetEachZ(qs)
        }""")
    circuit = read_circuit(main)
    assert [type(each) for each in loops_in(circuit.tree)] == [Repeat, While]
    assert (circuit.t_count, circuit.source_bits) == (3 * 10**9 + 1, 3)


def test_labels_that_move_in_a_loop():
    text = """operation Main() : Result[] {
        use w = Qubit[3];
        X(w[0]);
        for _ in 1..2 { Relabel(w, w[1...] + w[...0]); }
        MResetEachZ(w)
    }"""
    context = qdk.Context()
    context.eval(text)
    (results,) = context.run("Main()", 1)
    assert run_sparsely(read_circuit(text), {0: 1})[1] == [each == qdk.Result.One for each in results]


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        ("operation Main() : Unit {\n    Flip();\n}", "`Flip` not found", 2),
        ("operation A() : Unit {}\noperation B() : Unit {}", "no single entry point", None),
        ("\noperation Main(q : Qubit) : Unit {}", "Main takes qubits", 2),
        ("\noperation Main(n : Int) : Unit {}", "--set n=VALUE", None),
        ("operation Main() : Unit {\n    AccountForEstimates([TCount(9)], 1, []);\n}", "cannot be scheduled", 2),
    ],
    ids=range(5),
)
def test_refusals(text, words, line):
    error = refusal(text)
    assert words in error.message
    assert error.line == line
