import numpy as np
import pandas as pd
import pytest

from rsrmlib._files import csv_bytes, write_atomically


def test_a_write_replaces_the_file_and_leaves_nothing_else(tmp_path):
    path = tmp_path / "new" / "a.txt"
    write_atomically(path, b"one")
    write_atomically(path, b"two")
    assert path.read_bytes() == b"two"
    assert list(path.parent.iterdir()) == [path]


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "a.txt"
    path.write_bytes(b"old")

    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_text_that_a_spreadsheet_would_run_is_guarded():
    table = pd.DataFrame(
        {"=1+1": ["+a", "plain", " =b"], "x": [-0.1015, 1e-20, np.nan], "n": [-1, 0, 1]},
        index=pd.Index(["@c", "-d", -2], name="=name"),
    )
    assert csv_bytes(table).decode().splitlines() == [
        "'=name,'=1+1,x,n",
        "'@c,'+a,-0.1015,-1",
        "'-d,plain,1e-20,0",
        "-2,' =b,,1",
    ]
    assert table.columns[0] == "=1+1"


def test_every_level_of_the_labels_is_guarded():
    labels = pd.MultiIndex.from_tuples([(-1, "=a")], names=["+n", None])
    text = csv_bytes(pd.DataFrame([[0.5]], index=labels, columns=labels)).decode()
    assert text.count("'=a") == text.count("=a") == 2
    assert text.count("'+n") == text.count("+n") == 2
    assert "'-1" not in text


def test_row_numbers_are_left_out_and_dates_are_kept():
    assert csv_bytes(pd.DataFrame({"a": [1 / 3]})) == b"a\n0.3333333333333333\n"
    dated = pd.DataFrame({"a": [1]}, index=pd.to_datetime(["2024-01-31"]))
    assert csv_bytes(dated) == b",a\n2024-01-31,1\n"
