import csv
import os
import sys

import pytest

from edpc.studies.sweep.ledger import Ledger
from edpc.support.errors import InputError

COLUMNS = ["name", "depth", "verified"]
ROWS = {
    "a1": {"name": 'naïve, "quoted" π', "depth": 120, "verified": True},
    "1e5": {"name": "=SUM(A1:A9)", "depth": -0.1, "verified": None},
    "007": {"name": "plain", "depth": 10**12, "verified": False},
}


def fill(path, columns=COLUMNS):
    with Ledger(path, columns) as ledger:
        for key, row in ROWS.items():
            if key not in ledger:
                ledger.append(key, row)


def test_rows_come_back_as_they_were_written(tmp_path):
    fill(tmp_path / "rows.csv")
    with Ledger(tmp_path / "rows.csv", COLUMNS) as ledger:
        assert {key: ledger[key] for key in ROWS} == {key: {"key": key, **row} for key, row in ROWS.items()}


def test_a_file_cut_at_any_byte_is_completed_with_no_row_lost_or_doubled(tmp_path):
    path = tmp_path / "rows.csv"
    fill(path)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        fill(path)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("name", ["=1+1", "+1", "-x", "@x", "\t=1", "\r=1", " =1"])
def test_a_name_never_starts_a_formula(tmp_path, name):
    with Ledger(tmp_path / "rows.csv", COLUMNS) as ledger:
        ledger.append("k", {"name": name, "depth": -1})
    (row,) = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
    assert (row["name"], row["depth"]) == ("'" + name.strip(), "-1")


def test_a_new_column_is_added_to_the_old_rows(tmp_path):
    fill(tmp_path / "rows.csv")
    with Ledger(tmp_path / "rows.csv", ["buffer", *COLUMNS]) as ledger:
        ledger.append("new", {"buffer": 3, "depth": 5})
    with Ledger(tmp_path / "rows.csv", COLUMNS) as ledger:
        assert [(ledger[key]["buffer"], ledger[key]["depth"]) for key in ("a1", "new")] == [(None, 120), (3, 5)]


def test_a_file_that_a_spreadsheet_saved_is_taken_up(tmp_path):
    (tmp_path / "rows.csv").write_bytes(b"\xef\xbb\xbfkey,name,depth,verified\r\nk,x,3,TRUE\r\n,,,\r\n")
    with Ledger(tmp_path / "rows.csv", COLUMNS) as ledger:
        assert ledger["k"] == {"key": "k", "name": "x", "depth": 3, "verified": True}


@pytest.mark.parametrize("content", [b"year,sales\n2020,3\n", b"notes with no newline", b"\xff\xfe\x00\n"])
def test_another_file_is_left_alone(tmp_path, content):
    (tmp_path / "mine.csv").write_bytes(content)
    with pytest.raises(InputError, match="earlier sweep"):
        Ledger(tmp_path / "mine.csv", COLUMNS)
    assert (tmp_path / "mine.csv").read_bytes() == content


@pytest.mark.skipif(sys.platform == "win32", reason="files are locked only on POSIX")
def test_two_sweeps_cannot_share_a_file(tmp_path):
    with Ledger(tmp_path / "rows.csv", COLUMNS), pytest.raises(InputError, match="another sweep"):
        Ledger(tmp_path / "rows.csv", COLUMNS)


@pytest.mark.parametrize("name", ["-", "rows.csv.gz", os.devnull])
def test_what_cannot_be_read_back_is_refused(name):
    with pytest.raises(InputError, match="plain file"):
        Ledger(name, COLUMNS)
