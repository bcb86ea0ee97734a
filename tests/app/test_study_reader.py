import codecs

import pytest

from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.studies.sweep.reader import read_study
from edpc.support.errors import InputError

CLEAN = '# café\ncircuits = ["a.qasm"]\nfactories = [1, 2]\nreaction_us = 10\nstrategy = "edpci"\nseed = [0, 1, 2]\n'


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "my study.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_study(tmp_path / "my study.toml")

    return read


def settings(study):
    return [study.settings(point) for point in study.points()]


def test_each_list_is_an_axis(read):
    found = settings(read(CLEAN))
    assert [(each.machine.factories[0].count, each.sampling.seed) for each in found] == [
        (count, seed) for count in (1, 2) for seed in (0, 1, 2)
    ]
    assert {(each.options.strategy, each.options.seed, each.machine.reaction_us) for each in found} == {
        ("edpci", 0, 10)
    }


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\t").replace("\n", "\r\n\r\n").rstrip(),
        CLEAN.upper().replace("A.QASM", "a.qasm").replace("_", "-"),
    ],
)
def test_a_file_as_people_save_it(read, content):
    assert settings(read(content)) == settings(read(CLEAN))


def test_files_are_found_beside_the_study(read, tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("more/b.qasm", "more/a.qasm", "x[1].qasm"):
        (tmp_path / name).touch()
    (tmp_path / "slow.toml").write_text("s_steps = 7\n[[factories]]\ncount = 3\n")
    study = read('circuits = ["more/*.qasm", "x[1].qasm"]\nmachine = "slow.toml"\nfactories = [5, "unlimited"]')
    assert study.sources == {name: str(tmp_path / name) for name in ("more/a.qasm", "more/b.qasm", "x[1].qasm")}
    five, unlimited = (each.machine for each in settings(study))
    assert (five.s_steps, five.factories[0].count, unlimited) == (7, 5, Machine(s_steps=7))


def test_the_machine_is_ideal_only_with_no_machine_key(read):
    assert settings(read('circuits = "a.qasm"'))[0].machine == IDEAL
    assert settings(read('circuits = "a.qasm"\ndistance = 9'))[0].machine == Machine(distance=9)
    assert settings(read('circuits = "a.qasm"\nfactories = "unlimited"'))[0].machine == Machine()


@pytest.mark.parametrize(
    ("second_line", "complaint"),
    [
        ("bufer = [1, 2]", "did you mean buffer"),
        ("buffer = [1, 0]", "the nearest is 1"),
        ("buffer = []", "is empty"),
        ('factory = ["cultivation"]', "did you mean cultivation-d3"),
        ('strategy = ["edpc", "best"]', "no strategy 'best'"),
        ('optimize = "false"', "true or false"),
        ("seeds = [0, 1.5]", "seed is 1.5"),
        ("verify = [true]", "true or false"),
        ('machine = "absent.toml"', "absent.toml: no such file"),
        ("[machine]", "a study is flat"),
        ('plot = { y = "stepz" }', "did you mean steps"),
        ("plot = 3", "plot is a table"),
        ("factories = 1 2", "not valid TOML"),
    ],
)
def test_a_mistake_is_refused_with_its_line(read, second_line, complaint):
    with pytest.raises(InputError, match=rf"my study.toml, line 2: .*{complaint}"):
        read(f'circuits = ["a.qasm"]\n{second_line}\n')


@pytest.mark.parametrize("content", ["", "factories = 2", "circuits = []", "circuits = [3]"])
def test_a_study_needs_circuits(read, content):
    with pytest.raises(InputError, match="circuit"):
        read(content)


def test_a_vast_grid_is_refused_before_it_is_expanded(read):
    axes = "".join(f"{key} = {list(range(1, 1000))}\n" for key in ("seed", "buffer", "factories", "runs"))
    with pytest.raises(InputError, match="split it"):
        read(f'circuits = "a.qasm"\n{axes}')
