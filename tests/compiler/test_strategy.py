"""Strategies and placements that a user brings."""

import json
import runpy
import sys

import pytest
from hypothesis import given, settings

import edpc
from edpc.cli import main
from edpc.compiler.plugins import fingerprint
from edpc.compiler.strategy import STRATEGIES
from tests.compiler.samples import proved, random_circuit
from tests.oracles import assert_implements, circuit_of, small_circuits
from tests.paths import ROOT

EXAMPLE, TOFFOLI = ROOT / "examples" / "naive_router.py", str(ROOT / "examples" / "toffoli.qasm")
Naive = runpy.run_path(str(EXAMPLE))["Naive"]
CNOT = circuit_of(2, ("CNOT", 0, 1))
LOOP = "OPENQASM 3; include 'stdgates.inc'; qubit[2] q; for int i in [1:1000000001] { cx q[0], q[1]; t q[1]; h q[1]; }"
UNTIL = "OPENQASM 3; include 'stdgates.inc'; qubit q; bit c; while (!c) { h q; t q; h q; c = measure q; }"


def routing(route, **attributes):
    """A strategy that inherits nothing."""
    return type("Mine", (), {"route": staticmethod(route), **attributes})()


def along(*paths, **timing):
    def route(block):
        builder = edpc.ScheduleBuilder(block)
        for gate in block.circuit:
            builder.add(gate, *paths, **timing)
        return builder.schedule()

    return routing(route)


def test_the_example_is_short():
    assert len(EXAMPLE.read_text(encoding="utf-8").splitlines()) < 80


@settings(max_examples=30)
@given(small_circuits(feedback=True, ccz=True))
def test_the_example_does_what_a_state_vector_says(circuit):
    compilation = proved(circuit, strategy=Naive())
    assert compilation.lower_bound is None
    assert_implements(compilation.schedule, circuit, shots=2)


@pytest.mark.parametrize("text", [LOOP, UNTIL], ids=["counted", "on a bit"])
def test_a_router_gets_loops_a_block_at_a_time(text):
    schedule = edpc.compile(text, strategy=Naive())
    assert schedule.has_loops and edpc.verify(schedule, text).verified


def test_a_router_is_told_which_ports_are_fed():
    result = edpc.run(TOFFOLI, strategy=Naive, machine=edpc.Machine(factories=(edpc.Factories(ports=((0, 2),)),)))
    assert result.verified and result.steps > result.depth


def test_a_router_runs_on_a_chip():
    result = edpc.run(random_circuit(3, 30, 1), strategy=Naive(), chip=True, factories=2)
    assert result.verified and result.schedule.layout.chip


PATH = [(2, 2), (1, 2), (1, 3), (2, 3), (2, 4)]


@pytest.mark.parametrize(
    ("strategy", "rule"),
    [
        (along(PATH), None),
        (along([(2, 2), (2, 3), (2, 4)]), "geometry"),
        (along([(2, 4), (1, 4), (1, 3), (2, 3), (2, 2)]), "meaning"),
        (routing(lambda block: edpc.ScheduleBuilder(block).schedule()), "meaning"),
        (along(PATH, times=[0, 0, 0, 0]), "state"),
    ],
)
def test_a_wrong_router_gets_the_verifiers_verdict(strategy, rule):
    result = edpc.run(CNOT, strategy=strategy, placement="rows")
    assert (result.verified, result.as_dict().get("rule")) == (rule is None, rule)


def test_given_times_are_kept():
    assert edpc.compile(CNOT, strategy=along(PATH, times=[3, 4, 5, 6]), placement="rows").depth == 7


def test_an_assumption_must_be_declared():
    circuit, undeclared = circuit_of(1, ("H", 0)), along()
    assert edpc.run(circuit, strategy=undeclared).rule == "geometry"
    result = edpc.run(
        circuit, strategy=routing(undeclared.route, assumes=["IN_PLACE_HADAMARD"]), layout=edpc.Layout("Q")
    )
    assert result.verified and result.schedule.assumptions == ("IN_PLACE_HADAMARD",)


def test_a_qubit_may_move_to_a_port_and_rotate_there():
    def route(block):
        builder = edpc.ScheduleBuilder(block)
        builder.move(0, [(2, 2), (1, 2), (0, 2)])
        for gate in block.circuit:
            builder.add(gate)
        return builder.schedule()

    result = edpc.run(circuit_of(1, ("T", 0), ("TX", 0)), strategy=routing(route))
    assert result.verified and result.schedule.outputs == {0: (0, 2)}
    with pytest.raises(edpc.InputError, match="Mine strategy must leave each qubit in its place"):
        edpc.compile(UNTIL, strategy=routing(route))


def test_a_ccz_takes_three_paths():
    strategy = routing(along(*([(1, column), (0, column)] for column in range(3))).route, routes_ccz=True)
    layout = edpc.Layout(("PPP", "QQQ"))
    result = edpc.run(circuit_of(3, ("CCZ", 0, 1, 2)), strategy=strategy, ccz=True, layout=layout, placement="rows")
    assert (result.verified, result.ccz_count, result.depth) == (True, 1, 1)


def test_a_search_of_ones_own_may_choose_the_layout():
    class Tight(edpc.Strategy):
        def layout_for(self, qubits):
            return None

        def search(self, program):
            layout = edpc.Layout(("Qx", ".Q"))
            yield edpc.Candidate([edpc.compile(circuit, layout=layout) for circuit, _ in program.blocks])

    result = edpc.run(CNOT, strategy=Tight())
    assert (result.verified, result.patches) == (True, 3)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (routing(lambda block: 1 / 0), r"Mine strategy raised ZeroDivisionError at test_strategy.py, line \d+: div"),
        (routing(lambda block: sys.exit(0), name="ours"), "ours strategy raised SystemExit"),
        (routing(lambda block: None), "Mine strategy's `route` gave None; it must give a Schedule"),
        (routing(lambda block: edpc.compile(TOFFOLI)), "Mine strategy gave a schedule that does not have one input"),
        (routing(lambda block: edpc.compile(CNOT, placement=block.placement[::-1])), "Mine.*where they were placed"),
        (routing(None, search=lambda *_: []), "Mine strategy's `search` gave"),
        (routing(None, search=lambda *_: [edpc.Candidate([5])]), "Mine strategy's `search` gave"),
        (routing(print, objection=lambda *_: "needs a ring"), "^the Mine strategy needs a ring$"),
        (routing(print, layout_for=lambda *_: None), "Mine strategy gave no layout"),
        (routing(print, assumes=["MAGIC"]), "Mine strategy assumes 'MAGIC'"),
        (along([(2, 2), (-1, 2)]), "Mine strategy raised ValueError.*-1,2 is outside the grid"),
        (along(PATH, times=[0]), "takes 4 times"),
        (5, "5 is no strategy"),
        (edpc.Strategy, "Strategy is no strategy"),
    ],
)
def test_a_broken_strategy_is_named(strategy, message):
    with pytest.raises(edpc.InputError, match=message):
        edpc.compile(CNOT, strategy=strategy)


def test_compare_and_frontier_take_an_object():
    found = edpc.compare(TOFFOLI, [Naive(), "spacetime", routing(lambda block: 1 / 0)])
    assert found.entries["naive"].verified and found.entries["naive"].depth > found.entries["spacetime"].depth
    assert "ZeroDivisionError" in found.refusals["Mine"]
    cheapest = edpc.frontier(circuit_of(1, ("T", 0)), strategy=Naive(), factory="cultivation", effort=0).cheapest
    assert (cheapest.strategy, cheapest.verified) == ("naive", True)


@pytest.mark.parametrize("study", [edpc.frontier, edpc.size])
def test_no_study_costs_a_wrong_router(study):
    forgetful = routing(lambda block: edpc.ScheduleBuilder(block).schedule())
    with pytest.raises(edpc.InputError, match="Mine strategy gave a wrong schedule"):
        study(circuit_of(1, ("T", 0)), strategy=forgetful)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "ours-1.0.dist-info").mkdir()
    (tmp_path / "ours-1.0.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: ours\nVersion: 1.0\n")
    (tmp_path / "ours-1.0.dist-info" / "entry_points.txt").write_text(
        "[edpc.strategies]\nOurs = naive_router:Naive\nbroken = broken_router:Gone\nspacetime = broken_router:Gone\n"
    )
    (tmp_path / "broken_router.py").write_text("raise RuntimeError('no licence')\n")
    for folder in (tmp_path, EXAMPLE.parent):
        monkeypatch.syspath_prepend(folder)


def test_the_command_line_finds_an_entry_point(installed, capsys):
    assert main(["run", TOFFOLI, "--strategy", "ours", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["depth"] == edpc.compile(TOFFOLI, strategy=Naive()).depth
    assert main(["compare", TOFFOLI, "--effort", "0", "--json"]) == 0
    printed = capsys.readouterr()
    assert list(json.loads(printed.out)["strategies"]) == [*STRATEGIES, "ours"]
    assert "broken strategy" in printed.err and "left out" in printed.err


def test_the_frontier_tries_an_installed_strategy(installed, monkeypatch, caplog):
    import naive_router

    calls = []
    monkeypatch.setattr(naive_router.Naive, "route", lambda *given: calls.append(given) or 1 / 0)
    assert edpc.frontier(circuit_of(1, ("T", 0)), factory="cultivation", effort=0).cheapest.verified
    assert calls and "RuntimeError at broken_router.py, line 1" in caplog.text


def test_a_broken_plug_in_harms_only_itself(installed, capsys):
    assert main(["run", TOFFOLI, "--strategy", "spacetime"]) == 0
    assert "broken" not in capsys.readouterr().err
    assert main(["run", TOFFOLI, "--strategy", "broken"]) == 2
    assert "RuntimeError" in (error := capsys.readouterr().err) and "no licence" in error and "Traceback" not in error
    assert main(["run", TOFFOLI, "--strategy", "our"]) == 2
    assert "pauli, broken, ours" in capsys.readouterr().err


@pytest.mark.parametrize("strategy", [*STRATEGIES, Naive()], ids=[*STRATEGIES, "naive"])
def test_every_strategy_starts_where_it_is_told(strategy):
    circuit = random_circuit(3, 20, 0)
    result = edpc.run(circuit, strategy=strategy, placement=in_reverse, effort=0)
    sites = in_reverse(circuit, result.schedule.layout)
    assert result.verified and list(result.schedule.inputs.values()) == sites
    assert list(edpc.compile(circuit, strategy=strategy, placement=sites, effort=0)) == list(result.schedule)


def test_clean_ancillas_take_the_sites_that_are_left():
    text = "OPENQASM 3; include 'stdgates.inc'; qubit[4] q; ctrl(3) @ x q[0], q[1], q[2], q[3];"
    result = edpc.run(text, placement=(sites := [(4, 6), (2, 2), (4, 2), (2, 6)]))
    assert result.scratch_qubits and result.verified and list(result.schedule.inputs.values()) == sites


@pytest.mark.parametrize(
    ("placement", "message"),
    [
        ([(2, 2), (2, 2)], r"q\[1\] is placed on 2,2, which is given twice: q\[0\]"),
        ([(2, 2), (-3, 4)], "no patch of the layout; start it on a Q, of which the nearest is 2,4"),
        ([(2, 2), (1, 1)], "no data site"),
        ([(2, 2)], "2 qubits but the placement has 1"),
        ([(2, 2), (2.5, 4)], "whole numbers"),
        ({(2, 2), (2, 4)}, "give a list"),
        (7, "give a list"),
        ("row", "no placement 'row'; choose one of auto, rows, or a file"),
        (lambda circuit, layout: None, "result of the placement function <lambda> is None"),
        (lambda circuit, layout: [][0], "placement function <lambda> raised IndexError"),
    ],
)
@pytest.mark.parametrize("strategy", ["spacetime", "pauli"])
def test_a_placement_that_cannot_be_is_refused(placement, message, strategy):
    with pytest.raises(edpc.InputError, match=message):
        edpc.compile(CNOT, placement=placement, strategy=strategy)


def test_a_placement_in_a_file(tmp_path, capsys):
    path, output = tmp_path / "Mine.txt", tmp_path / "out.sched"
    path.write_text('# row, column\n"4";"4"\n,\n2.0e+00 2.0e+00  # the second\n(2, 4),\n')
    assert main(["compile", TOFFOLI, "--placement", str(path), "-o", str(output)]) == 0
    assert edpc.read_schedule(output).inputs == {0: (4, 4), 1: (2, 2), 2: (2, 4)}
    assert main(["compile", TOFFOLI, "--placement", str(path), "-o", str(path)]) == 2
    for text, message in (
        ("4,4\n2,x\n", "line 2: '2,x' is no site"),
        ("4,4\n2,2\n4,4", "line 3: the site 4,4 is given"),
    ):
        path.write_text(text)
        assert main(["run", TOFFOLI, "--placement", str(path)]) == 2
        assert f"Mine.txt, {message}" in capsys.readouterr().err


def in_reverse(circuit, layout):
    sites = layout.sites if len(layout.sites) else layout.ports
    return [layout.patch(cell) for cell in sites[::-1][: circuit.qubits]]


def test_a_sweep_takes_objects_and_knows_when_they_change(installed, tmp_path):
    from naive_router import Naive

    def swept(strategy, placement):
        study = edpc.Study([TOFFOLI], {"strategy": [strategy], "placement": placement})
        return edpc.sweep(study, tmp_path / "rows.csv", workers=1)

    (row,) = swept(mine := Naive(), sites := [(4, 4), (2, 2), (2, 4)]).rows
    assert (row["strategy"], row["verified"]) == ("naive", True)
    assert row["depth"] == edpc.compile(TOFFOLI, strategy=mine, placement=sites).depth
    assert swept(Naive(), sites).resumed == 1
    mine.weight = 2
    assert fingerprint(mine) != fingerprint(Naive())
    assert fingerprint(in_reverse) == fingerprint(in_reverse) != fingerprint(lambda: None)
