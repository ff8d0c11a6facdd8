import ntpath
import os

import pandas as pd
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.common.files import (
    has_relative_path,
    read_json,
    write_csv,
    write_whole,
)
from zen_storage_plugin.common.mappings import read_mapping


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "sequence.csv"
    path.write_text("old")
    with pytest.raises(TypeError):
        write_whole(path, None)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        (path.name, "old")
    ]


def test_all_is_on_disk_before_a_file_is_replaced(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda file: sizes.append(os.fstat(file).st_size))
    write_whole(tmp_path / "marker", "four")
    assert sizes == [4]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.yaml", "plugins: {}\nsolver: {}\nplugins: {}", "plugins .* lines 1 and 3"),
        ("a.yaml", "a:\n- b: 1\n  'b': 2", "b is given twice, in lines 2 and 3"),
        ("a.json", '{"a": {"b": "}",\n"c": {"b": 1},\n"b": 2}}', "b .* lines 1 and 3"),
        ("a.yaml", "a:\n  b: 1\n\xa0 c: 2", "line 3 has a no-break space"),
        ("a.yaml", "a:\xa0b", "line 1 has a no-break space"),
        ("a.yaml", "a: b\u200b\r\n", "line 1 has a zero width space"),
        ("a.json", '{\n\xa0"a": 1}', "line 2 has a no-break space"),
        ("a.yaml", "a:\n\tb: 1", "line 2 .* not tabs"),
        ("a.yaml", "```yaml\na: 1\n```", "line 1 .* Remove the lines of backticks"),
        ("a.json", '{"a": 1,}', "line 1 .* no comma before a closing bracket"),
        ("a.json", "", "The file is empty"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        read_mapping(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_merged_keys_and_spaces_within_text_are_read(tmp_path, encoding):
    text = "a: &a {b: 1}\nc: {<<: *a, b: 2} #\xa0\nd: my\xa0file\ne: '\xa0'"
    (tmp_path / "a.yaml").write_text(text, encoding=encoding)
    expected = {"a": {"b": 1}, "c": {"b": 2}, "d": "my\xa0file", "e": "\xa0"}
    assert read_mapping(tmp_path / "a.yaml") == expected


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
