import ntpath
import os

import pandas as pd
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.files import (
    has_relative_path,
    read_json,
    write_csv,
    write_whole,
)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "sequence.csv"
    path.write_text("old")
    with pytest.raises(TypeError):
        write_whole(path, None)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        (path.name, "old")
    ]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match=r"format_version 2.*Upgrade"):
        read_json(tmp_path / "a.json")


def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path):
    write_csv(
        tmp_path / "a.csv", pd.DataFrame({"=a": ["@b", "-c", "d"], "e": [-1, 2, 3]})
    )
    assert (tmp_path / "a.csv").read_text() == "'=a,e\n'@b,-1\n'-c,2\nd,3\n"


def test_a_path_on_another_drive_has_no_relative_one(monkeypatch):
    monkeypatch.setattr(os.path, "relpath", ntpath.relpath)
    assert has_relative_path("C:/data/model", "C:/work")
    assert not has_relative_path("D:/data/model", "C:/work")
