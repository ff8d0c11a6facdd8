"""Read and write `sequence.csv`, also as people and spreadsheets save it."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from bs4 import UnicodeDammit

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from .sequence import without_gaps

KEPT_TOTAL = 0.005
"""Weights keep an annual total if they move it by at most this share."""
_DELIMITERS = (",", ";", "\t", "|", " ")
_YEAR_COLUMN = re.compile(r"step[_ ]?(\d+)")
_MOST_TITLE_LINES = 1000
_WEIGHT = "weight_at_"
_WEIGHT_COLUMN = re.compile(r"weight[_ -]at[_ -](.+)", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"([+-]?\d{1,15})(?:[.,]0{1,2}|\.0{4,})?")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE]\+0\d")
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(?:[,.' \u00a0\u202f\u2019]\d{3})+")
_DECIMAL = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[,.]\d{3}")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sequences:
    """The sequence of a model, and those of calendar years that have their own."""

    common: Ints
    by_year: dict[int, Ints] = field(default_factory=dict)
    # Where each hour stood in the file, for messages.
    lines: Ints | None = None
    weights: dict[str, Floats] = field(default_factory=dict)
    """By node, what each hour counts for in the means of that node's series."""

    def columns(self) -> dict[str, Ints]:
        of_years = {
            f"step_{year}": steps for year, steps in sorted(self.by_year.items())
        }
        return {"step": self.common, **of_years}

    def to_csv(self) -> str:
        weights = {_WEIGHT + node: of_hours for node, of_hours in self.weights.items()}
        table = pd.DataFrame(self.columns() | weights).rename_axis("hour")
        return table.to_csv(lineterminator="\n", float_format=_shortest)


def _shortest(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def read_sequences(path: Path, hours: int) -> Sequences:
    """Read a file with one row for each of `hours` hours."""
    try:
        if (size := path.stat().st_size) > (most := _bytes_allowed(hours)):
            raise InputError(
                f"it has {size / 1e6:,.0f} MB, and one for {hours} hours may have "
                f"{most / 1e6:,.0f}. Give one row for each hour, and nothing else."
            )
        header, rows = _table(_decode(path.read_bytes()), hours)
        order = _order_by_hour(rows, header.index("hour"), hours)
        rows = [rows[position] for position in order]
        return Sequences(
            common=_steps(rows, header.index("step")),
            by_year={
                int(match[1]): _steps(rows, column)
                for column, name in enumerate(header)
                if (match := _YEAR_COLUMN.fullmatch(name))
            },
            lines=np.array([line for line, _ in rows]),
            weights=_weights_by_node(header, rows),
        )
    except OSError as error:
        raise InputError(
            f"sequence_file: cannot read {path} ({error.strerror}). Give the path of a "
            "CSV file, absolute or relative to the dataset."
        ) from None
    except (InputError, csv.Error) as error:
        raise InputError(f"sequence_file {path}: {error}") from None


def _bytes_allowed(hours: int) -> int:
    """Allow for a weight at hundreds of nodes, and for a spreadsheet's empty rows."""
    return 4_000 * hours + 10_000_000


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook. Save the sheet as CSV.")
    return str(
        UnicodeDammit(data, [json.detect_encoding(data), "latin-1"]).unicode_markup
    )


def _table(text: str, hours: int) -> tuple[list[str], list[Row]]:
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).read().split("\n")
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], start=1):
        for delimiter in _DELIMITERS:
            header = [_column_name(cell) for cell in _cells(line, delimiter)]
            if "hour" in header and "step" in header:
                _check_header(header, number)
                # One row more than hours is enough to name a line that is wrong.
                rows = islice(_rows(lines, number, header, delimiter), hours + 1)
                return header, list(rows)
    raise InputError(
        f"no line names the columns hour and step; line 1 is {lines[0][:60]!r}. "
        "Start the table with the line: hour,step"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().lstrip("\ufeff") for cell in cells]


def _column_name(cell: str) -> str:
    """Case matters only in a node's name."""
    weight = _WEIGHT_COLUMN.fullmatch(cell)
    return _WEIGHT + weight[1] if weight else cell.lower()


def _check_header(header: list[str], line: int) -> None:
    for name in header:
        used = name in ("hour", "step") or _YEAR_COLUMN.fullmatch(name)
        if (used or name.startswith(_WEIGHT)) and header.count(name) > 1:
            raise InputError(f"line {line} has the column {name!r} twice. Keep one.")


def _rows(
    lines: list[str], header_line: int, header: list[str], delimiter: str
) -> Iterator[Row]:
    for number, line in enumerate(lines[header_line:], start=header_line + 1):
        cells = _cells(line, delimiter)
        if not any(cells) or line.lstrip().startswith("# "):
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"line {number} has more cells than the header: {line!r}. Remove the "
                f"extra ones, or quote values that contain {delimiter!r}."
            )
        yield number, cells + [""] * (len(header) - len(cells))


def _whole_number(text: str) -> int | None:
    if _SCIENTIFIC.fullmatch(text):  # as numpy.savetxt writes
        value = float(text.replace(",", "."))
        return int(value) if value.is_integer() else None
    match = _WHOLE_NUMBER.fullmatch(text)
    return int(match[1]) if match else None


def _order_by_hour(rows: list[Row], column: int, hours: int) -> list[int]:
    position_of: dict[int, int] = {}
    for position, (line, cells) in enumerate(rows):
        text = cells[column]
        # Misreading 1.000 cannot pass: it would leave an hour missing.
        grouped = _GROUPED_NUMBER.fullmatch(text)
        hour = _whole_number(re.sub(r"\D", "", text) if grouped else text)
        if hour is None or not 0 <= hour <= hours:
            raise InputError(
                f"line {line}: the hour {text!r} is not a whole number from 0 to "
                f"{hours - 1} (or 1 to {hours}). Give one row for each of the "
                f"{hours} unaggregated_time_steps_per_year."
            )
        if hour in position_of:
            raise InputError(
                f"line {line}: hour {hour} is repeated; it already stands on line "
                f"{rows[position_of[hour]][0]}. Give each hour once. A year's own "
                "sequence goes in a further column, such as step_2030."
            )
        position_of[hour] = position
    if 0 in position_of and hours in position_of:
        raise InputError(
            f"line {rows[position_of[hours]][0]}: hour {hours} is past the end of a "
            f"year counted from 0. Give hours 0 to {hours - 1}, or 1 to {hours}."
        )
    first = 1 if hours in position_of else 0
    expected = range(first, first + hours)
    if missing := [hour for hour in expected if hour not in position_of]:
        raise InputError(
            f"hour {missing[0]} is missing ({len(missing)} in all). Give one row for "
            f"each of the {hours} hours, counted from 0 or from 1."
        )
    return [position_of[hour] for hour in expected]


def _weights_by_node(header: list[str], rows: list[Row]) -> dict[str, Floats]:
    has_commas = any(
        "," in text and _DECIMAL.fullmatch(text) for _, cells in rows for text in cells
    )
    return {
        name.removeprefix(_WEIGHT): _weights(rows, column, name, has_commas)
        for column, name in enumerate(header)
        if name.startswith(_WEIGHT)
    }


def _weights(rows: list[Row], column: int, name: str, has_commas: bool) -> Floats:
    weights = np.empty(len(rows))
    for hour, (line, cells) in enumerate(rows):
        text = cells[column]
        if has_commas and _MAYBE_THOUSANDS.fullmatch(text):
            raise InputError(
                f"line {line}: in {name} {text!r}, the mark may stand for thousands "
                "or for decimals. Write all numbers with a decimal point only."
            )
        weights[hour] = float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else 0
        if not 0 < weights[hour] < np.inf:
            raise InputError(
                f"line {line}: {name} is {text or 'empty'}. Give a number above 0, or "
                "remove the column."
            )
    return weights


def _steps(rows: list[Row], column: int) -> Ints:
    """Number the labels from 0: numbers in their order, names as they appear."""
    spelling: dict[int | str, tuple[str, int]] = {}
    steps: list[int | str] = []
    for line, cells in rows:
        label = unicodedata.normalize("NFC", cells[column])
        if not label or _SPREADSHEET_ERROR.fullmatch(label):
            raise InputError(
                f"line {line}: the step is {label or 'empty'}. Give every hour a label."
            )
        number = _whole_number(label)
        step = label.casefold() if number is None else number
        # 1 and 1.0 are one step; 01 and 1, or peak and Peak, could be meant as two.
        written = label if number is None else re.split("[.,]", label)[0]
        if number is not None and _SCIENTIFIC.fullmatch(label):
            written = str(number)
        other, other_line = spelling.setdefault(step, (written, line))
        if other != written:
            raise InputError(
                f"line {line}: the step {label!r} may or may not be {other!r} of line "
                f"{other_line}. Spell them alike, or give them different names."
            )
        steps.append(step)
    if all(isinstance(step, int) for step in spelling):
        return without_gaps(np.array(steps))
    return pd.factorize(np.array(steps, dtype=object))[0]
