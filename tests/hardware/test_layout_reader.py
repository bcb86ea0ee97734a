import pytest

from edpc.hardware.grid.layout import Layout
from edpc.hardware.grid.reader import read_layout
from edpc.support.errors import InputError
from edpc.support.limits import FileLimits
from tests.hardware.spellings import SPELLINGS, TYPINGS, damaged
from tests.paths import CASES

OURS = "..P.x\n.Q.Q.\nx...P\n"
THEIRS = "QrTrD\nrArYr\nX11rr\nX11rQ\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **limits):
        path = tmp_path / "my grid.layout"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_layout(path, FileLimits(**limits))

    return read


def test_a_grid_is_read_row_by_row(read):
    layout = read(OURS)
    assert layout.rows == ("..P.x", ".Q.Q.", "x...P")
    assert [layout.patch(cell) for cell in layout.ports] == [(0, 2), (2, 4)]
    assert layout.patches == 13
    assert len(read_layout(CASES / "route_through_data.layout").sites) == 5


@pytest.mark.parametrize("qubits", [1, 7, 100])
def test_a_printed_layout_reads_back(read, qubits):
    assert read(str(Layout.standard(qubits))) == Layout.standard(qubits)


@pytest.mark.parametrize("text", [OURS, THEIRS], ids=["ours", "liblsqecc"])
@pytest.mark.parametrize("way", SPELLINGS | TYPINGS)
def test_any_way_of_saving_gives_the_same_grid(read, text, way):
    assert read((SPELLINGS | TYPINGS)[way](text)) == read(text)


def test_cells_may_stand_apart(read):
    assert read("Q . P\nx\t.\tQ\n").rows == ("Q.P", "x.Q")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (THEIRS, ("Q.Q.Q", "..P..", "xxxP.", "xxxPQ")),
        ("XMrX\n0rQr\n", ("xP.x", "x.Q.")),
        ("QAQ\n", ("Q.Q",)),
        ("QXQ\n", ("QxQ",)),
    ],
    ids=["routing cells beside a factory are ports", "but not where cells are reserved", "no routing", "either"],
)
def test_the_letters_of_liblsqecc(read, text, rows):
    assert read(text).rows == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "layout: the file is empty"),
        ("# only a comment\n", "layout: the file is empty"),
        ("Q.Q\n\n# gap\n..\n", "layout, line 4: this row has 2 cells but the first has 3; pad the rows with x"),
        ("Q.Q\n.o.\n", "layout, line 2: 'o' is no cell; a cell is one of Q . P x$"),
        ("Q.Q\nrrr\n", "layout, line 2: 'r' is no cell"),
        ("QrQ\nrzr\n", "layout, line 2: 'z' is no cell; .* liblsqecc"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_limit_on_cells_is_exact(read):
    assert read(OURS, cells=15).width == 5
    with pytest.raises(InputError, match=r"line 3: .* limit of 14 cells; raise it with --max-cells"):
        read(OURS, cells=14)


def test_damaged_files_give_only_our_errors(read, count=500):
    refused = 0
    for data in damaged([OURS.encode(), THEIRS.encode()], count):
        try:
            layout = read(data)
        except InputError as error:
            assert error.path and "\n" not in str(error)
            refused += 1
        else:
            assert read(str(layout)) == layout
    assert 0 < refused < count
