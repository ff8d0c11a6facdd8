import numpy as np
import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.aggregation.sequence import (
    first_hour_out_of_order,
    first_hour_outside_periods,
)
from zen_storage_plugin.aggregation.sequence_file import Sequences, read_sequences

CLEAN = "hour,step\n0,0\n1,0\n2,1\n3,2\n4,1\n"
WEIGHTED = "hour,step,weight_at_de\n0,0,1\n1,0,2.5\n2,1,1230\n3,2,1e+20\n4,1,1\n"


def read(tmp_path, content, hours=5):
    path = tmp_path / "steps.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sequences(path, hours)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " , ", "  ", "|")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        CLEAN.upper(),
        CLEAN.replace("3,2", "3.00e+00,2E+01").replace("4,1", "4,1.0e+00"),
        "My steps, by hour\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "step,hour\n1,4\n0,0\n2,3\n0,1\n1,2",
        "hour,step\n1,10\n2,10\n3,20\n4,35\n5,20\n",
        ",hour,step,note\n0,0.0,0.0,\n1,1.0,0,x\n2,2.0,1.0\n3,3.0,2.0\n4,4.0,1.0\n",
        'hour;step\n0;"nuit; été"\n1;"nuit; été"\n2;NA\n3;1,5\n4;NA\n'.encode("cp1252"),
    ],
)
def test_reads_what_people_save(tmp_path, content):
    assert read(tmp_path, content).common.tolist() == [0, 0, 1, 2, 1]


def test_reads_hours_with_thousands_separators(tmp_path):
    rows = "".join(f"{hour:,};{hour // 600}\n" for hour in range(1200)).replace(
        ",", "."
    )
    assert (
        read(tmp_path, "hour;step\n" + rows, 1200).common.tolist()
        == [0] * 600 + [1] * 600
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no line names the columns hour and step"),
        ("0,0\n1,1\n", "no line names the columns"),
        (b"PK\x03\x04", "workbook"),
        (CLEAN.replace("3,2\n", ""), "hour 3 is missing"),
        (CLEAN.replace("3,2", "2,2"), "line 5: hour 2 is repeated.*line 4"),
        (CLEAN + "5,1\n", "line 7: hour 5 is past the end"),
        (CLEAN.replace("3,2", "2.5,2"), "line 5: the hour '2.5'"),
        (CLEAN.replace("3,2", "3,"), "line 5: the step is empty"),
        (CLEAN.replace("3,2", "3,#N/A"), "line 5: the step is #N/A"),
        (CLEAN.replace("3,2", "3,2,5"), "line 5 has more cells"),
        (CLEAN.replace("3,2", "3,01"), "line 5: the step '01' may or may not be '1'"),
        ("hour,step,step\n", "column 'step' twice"),
        ("hour,step,weight_at_A,WEIGHT_AT_A\n", "column 'weight_at_A' twice"),
        *(
            (WEIGHTED.replace("2.5", weight), f"line 3: weight_at_de is {shown}")
            for weight, shown in (
                ("0", "0"),
                ("-1", "-1"),
                ("", "empty"),
                ("inf", "inf"),
            )
        ),
        (WEIGHTED.replace("2.5", '"1,230"'), "line 3: .*thousands or for decimals"),
        ("hour;step;weight_at_A\n0;0;1,5\n1;0;1.250\n2;0;1\n3;0;1\n4;0;1", "line 3"),
    ],
)
def test_names_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"steps.csv: .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        WEIGHTED,
        WEIGHTED.replace(",", ";").replace(".", ",").replace("weight_at", "Weight_At"),
        WEIGHTED.replace("weight_at_", "Weight at "),
        "\n".join([WEIGHTED.split()[0], *WEIGHTED.split()[:0:-1]]),
    ],
)
def test_keeps_each_nodes_weights(tmp_path, content):
    assert read(tmp_path, content).to_csv() == WEIGHTED


def test_keeps_a_sequence_for_each_year(tmp_path):
    written = Sequences(np.array([0, 0, 1]), {2031: np.array([1, 0, 0])}).to_csv()
    assert written == "hour,step,step_2031\n0,0,1\n1,0,0\n2,1,0\n"
    assert read(tmp_path, written, 3).by_year[2031].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("sequence", "hour"),
    [
        ([3, 1, 0, 2, 3, 1, 0], None),
        ([0, 1, 0, 1, 2], None),
        ([0, 0, 1, 2], 1),
        ([0, 1, 1, 0], 2),
        ([0, 1, 2, 1], 3),
        ([0, 1, 0, 2], 3),
    ],
)
def test_finds_broken_periods(sequence, hour):
    assert first_hour_outside_periods(np.array(sequence), 2) == hour


def test_finds_broken_order():
    assert first_hour_out_of_order(np.array([2, 2, 0, 1, 1])) is None
    assert first_hour_out_of_order(np.array([2, 2, 0, 2, 1])) == 3


def test_a_label_in_two_unicode_forms_is_one_step(tmp_path):
    path = tmp_path / "steps.csv"
    path.write_text("hour,step\n0,\u00e9t\u00e9\n1,e\u0301te\u0301\n", encoding="utf-8")
    assert read_sequences(path, 2).common.tolist() == [0, 0]


def test_a_file_far_too_large_for_its_hours_is_refused_unread(tmp_path):
    with (path := tmp_path / "steps.csv").open("w") as file:
        file.truncate(120_000_000)
    with pytest.raises(InputError, match="it has 120 MB, and one for 8760 hours"):
        read_sequences(path, 8760)
