"""Machines, their files and the options that override them."""

import random
import re

import pytest

from edpc.hardware.machine.error_models import ERROR_MODELS, ErrorModel, patch_qubits
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.machine.presets import PRESETS
from edpc.hardware.machine.reader import choose_machine, read_machine
from edpc.hardware.machine.writer import format_machine, write_machine
from edpc.support.errors import InputError
from tests.paths import ROOT

EXAMPLES = sorted((ROOT / "examples" / "machines").glob("*.toml"))
TEXT = """# µ
supply = "pooled"
reaction_us = 10
[error_model]
prefactor = 0.05
[[factories]]
count = 3
[[factories]]
preset = "8-to-ccz"
ports = [[0, 4], [0, 2]]
"""
MACHINE = Machine(
    supply="pooled",
    reaction_us=10,
    error_model=ErrorModel(prefactor=0.05),
    factories=[Factories(count=3), Factories(preset="8-to-ccz", ports=[(0, 2), (0, 4)])],
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "my machine.toml").write_bytes(text.encode(encoding))
        return read_machine(tmp_path / "my machine.toml")

    return read


@pytest.mark.parametrize(("name", "error", "distance"), [("fowler-gidney", 1e-9, 23), ("beverland", 3e-10, 21)])
def test_the_error_models_give_qualtrans_values(name, error, distance):
    assert ERROR_MODELS[name].cycle_error(1e-3, 15) == pytest.approx(error, rel=1e-9, abs=0)
    assert ERROR_MODELS[name].distance_for(1e-3, 5e-13) == distance
    assert ERROR_MODELS[name].distance_for(1e-3, error) == 15


def test_the_azure_model_charges_once_a_step_what_beverland_charges_in_every_cycle(read):
    azure = read_machine(ROOT / "examples" / "machines" / "estimator.toml")
    assert 15 * azure.cycle_error(15) == pytest.approx(3e-10, rel=1e-9, abs=0)
    assert azure.errors == read('error_model = { prefactor = 0.03, per = "Step" }').errors
    assert [ERROR_MODELS[name].distance_for(1e-3, 5e-13) for name in ("azure", "beverland")] == [19, 21]


def test_a_patch_has_the_papers_number_of_qubits():
    assert patch_qubits(3) == 17


@pytest.mark.parametrize(
    ("name", "mean_cycles", "qubits", "error"),
    [
        ("15-to-1", 11 * 17 / 0.985, 11 * 577, 3.5e-8),
        ("116-to-12", 99 * 17 / 0.89 / 12, 44 * 577, 4.125e-11),
        ("azure-space-efficient", 13 * 17 / 0.985, 20 * 577, 3.5e-8 + 7.1 * 17e-10),
        ("15-to-1-d17", 42.63, 4618, 4.507e-8),
        ("20-to-4", 130 / 4, 43_344, 1.443e-10),
        ("gidney-fowler-ccz", 171, 147_904, 5.333e-11),
        ("gidney-fowler-t", 202 / 2, 147_904, 5.333e-11),
        ("cultivation-ccz-d3", 1.02 * (44.2 + 17) + 6 * 17, 12 * 577, 28 * 9e-12 + 72 * 17e-10),
    ],
)
def test_presets_give_the_published_figures(name, mean_cycles, qubits, error):
    factory = Machine().figures(Factories(preset=name), 17)
    assert 17 / factory.rate(17) == pytest.approx(mean_cycles, rel=1e-3)
    assert (factory.footprint_qubits(17), factory.error) == pytest.approx((qubits, error), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("name", "mean_cycles", "qubits"),
    [
        ("cultivation-d3", 44, 454),
        ("cultivation-d5", 620, 463),
        ("cultivation-d5-c32", 160, 463),
        ("cultivation-d5-c41-p5e-4", 135, 463),
    ],
)
def test_cultivation_is_timed_on_one_patch_and_pays_for_growing(name, mean_cycles, qubits):
    small, large = (Machine().figures(Factories(preset=name), distance) for distance in (15, 25))
    assert 15 / small.rate(15) == pytest.approx(mean_cycles, rel=0.01)
    assert 25 / large.rate(25) - 15 / small.rate(15) == pytest.approx(25)
    assert [(each.qubits, each.patch_steps) for each in (small, large)] == [(qubits, 0), (1249, 1)]


def test_the_azure_presets_take_the_error_of_a_step_however_the_model_is_stated():
    errors = [
        Machine(error_model=name).figures(Factories(preset="azure-rm-prep"), 9) for name in ("azure", "beverland")
    ]
    assert [each.error - 3.5e-8 for each in errors] == pytest.approx([7.1 * 3e-7, 7.1 * 9 * 3e-7])
    assert [each.discard - 0.015 for each in errors] == pytest.approx([356 * 3e-7, 356 * 9 * 3e-7])


@pytest.mark.parametrize(
    ("figures", "patch_steps"),
    [({}, 121), ({"preset": "116-to-12"}, 363), ({"steps": 20}, 220), ({"error": 1e-9}, 0), ({"preset": "20-to-4"}, 0)],
)
def test_a_factory_on_patches_is_charged_for_them_unless_its_error_is_given(figures, patch_steps):
    assert Machine().figures(Factories(**figures), 17).patch_steps == patch_steps


def test_the_manual_lists_every_preset_and_key():
    page = (ROOT / "docs" / "machines.md").read_text(encoding="utf-8")
    kinds = [name for name in PRESETS if not re.search(r"-c\d|-p5e-4", name)]
    for name in (*kinds, *vars(Machine()), *vars(Factories()), *vars(ErrorModel())):
        assert name in page


def test_a_group_with_figures_of_its_own_does_not_pass_for_its_preset():
    groups = Factories(buffer=9), Factories(steps=2), Factories(makes="ccz", steps=2, patches=1)
    assert [group.name for group in groups] == ["15-to-1", "altered 15-to-1", "custom CCZ"]


def test_a_figure_in_one_unit_replaces_the_presets_in_the_other():
    factory = Machine().figures(Factories(preset="cultivation-d3", steps=2, patches=1), 17)
    assert (factory.attempt_steps(17), factory.footprint_qubits(17), factory.error) == (2, 577, 3e-6)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT, "utf-8-sig"),
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (TEXT.replace("\n", "\r").rstrip(), "cp1252"),
        (TEXT.upper().replace("_", "-").replace(" = ", "\t=\t"), "utf-8"),
    ],
)
def test_a_file_gives_its_machine_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == MACHINE


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("", None, "sets nothing"),
        ("\nsupply = pooled", 2, "not valid TOML"),
        ("\nreaction = 1", 2, "did you mean reaction_steps"),
        ("supply = 'polled'", 1, "did you mean pooled"),
        ("count = 2", 1, r"belongs in a \[\[factories\]\] table"),
        ("[[factories]]\nsupply = 'pooled'", 2, "belongs above"),
        ("factories = 4", 1, "count = 4"),
        ("[[factories]]\nbuffer = 1\n[[factories]]\nbuffer = 0", 4, "buffer is 0.*nearest is 1"),
        ("[[factories]]\ncount = 2.5", 2, "whole number"),
        ("[[factories]]\ncount = '2'", 2, "with no quotes"),
        ("[[factories]]\ncount = true", 2, "count is True"),
        ("[[factories]]\ndiscard = 1", 2, "nearest is 0.999999"),
        ("[[factories]]\npreset = '15to1'", 2, "did you mean 15-to-1"),
        ("[[factories]]\nsteps = 1\ncycles = 1", 3, "one of the two"),
        ("[[factories]]\nports = [0, 2]", 2, r"list of \[row, column\]"),
        ("distance = 16", 1, "15 or 17"),
        ("cycle_us = nan", 1, "cycle_us is nan"),
        ("s_steps = inf", 1, "nearest is 1,000,000,000,000"),
        ("physical_error = 0.02", 1, "threshold"),
        ("reaction_steps = 1\nreaction_us = 1", 2, "one of the two"),
        ("distance = 3\nDistance = 5", 2, "given twice"),
    ],
)
def test_a_fault_is_named_with_its_line_and_a_remedy(read, text, line, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert refusal.value.line == line and refusal.value.path.endswith("my machine.toml")


def test_a_damaged_file_gives_only_our_own_errors(read):
    generator, refused = random.Random(0), 0
    pieces = [*"[]{}=.,\"'\n#-0e", "factories", "error_model", "1979-05-27", "[[factories]]", "9" * 400, "= {a = 1}"]
    for _ in range(400):
        text = TEXT
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randrange(8) :]
        try:
            read(text)
        except InputError:
            refused += 1
    assert 300 < refused < 400


@pytest.mark.parametrize(
    "machine",
    [
        *map(read_machine, EXAMPLES),
        MACHINE,
        IDEAL,
        Machine(factories=[]),
        Machine(distance=21, supply="dedicated", buffer_patches=1, cycle_us=1 / 3, error_budget=1e-20),
        Machine(factories=[Factories(qubits=10**12, cycles=0.1 + 0.2, discard=0, count=0)]),
    ],
)
def test_a_written_machine_reads_back_equal(machine, tmp_path):
    write_machine(machine, tmp_path / "machine.toml")
    assert read_machine(tmp_path / "machine.toml") == machine


def test_a_factory_process_cannot_be_written():
    with pytest.raises(InputError, match="process"):
        format_machine(Machine(factories=[Factories(process=iter)]))


@pytest.mark.parametrize(
    ("options", "machine"),
    [
        ({}, IDEAL),
        ({"reaction": 0}, Machine()),
        ({"buffer": 5}, Machine()),
        ({"factories": 4}, Machine(factories=[Factories(preset="15-to-1", count=4, buffer=2)])),
        ({"factory": "Cultivation_D3", "buffer": 7}, Machine(factories=[Factories(preset="cultivation-d3", buffer=7)])),
        (
            {"factory": "15-to-1,8-to-ccz", "factories": 2},
            Machine(factories=[Factories(count=2), Factories(preset="8-to-ccz", count=2)]),
        ),
        ({"supply": "pooled"}, Machine(supply="pooled")),
    ],
)
def test_options_choose_a_machine(options, machine):
    assert choose_machine(**options) == machine


def test_options_override_a_machine_and_leave_the_rest():
    machine = choose_machine(MACHINE, factory="20-to-4", reaction=2)
    assert machine.factories == (Factories(preset="20-to-4", count=3), MACHINE.factories[1])
    assert (machine.reaction(17), machine.supply) == (2, "pooled")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factories": -1}, "factories is -1"),
        ({"factory": "cultivation"}, "did you mean cultivation-d3"),
        ({"factory": "15-to-1,20-to-4"}, "same state"),
        ({"machine": Machine(factories=[Factories(), Factories(steps=3)]), "factories": 2}, "ambiguous"),
        ({"reaction": -2}, "nearest is 0"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        choose_machine(**options)
