"""Stands in for hooks around the reading of each parameter.

ZEN-garden names no file when it cannot read one, and says nothing of a scenario's entry
that changes no value.
"""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import InputError, ModelError, suggestion
from ...common.text import first_few
from ...results.saving.origin import NOT_DATA, file_read
from ..weather.files import in_hours_of_model

_OF_BAD_DATA = (
    *(ArithmeticError, AssertionError, AttributeError, ImportError, LookupError),
    *(NameError, NotImplementedError, OSError, SyntaxError, TypeError, ValueError),
)
_MOST_LETTERS = 500
_KEYS_OF_A_SERIES = ("time", "node", "edge", "location", "year", "carrier")


@contextmanager
def blaming(source: Path | str) -> Iterator[None]:
    """Turn what ZEN-garden raises over a file or a dataset into an `InputError`.

    An error that the plugin's own code raises is a fault of ours, and stays as it is.
    """
    try:
        yield
    except (InputError, ModelError):
        raise
    except _OF_BAD_DATA as error:
        frames = traceback.walk_tb(error.__traceback__)
        packages = (f.f_globals.get("__name__", "").split(".")[0] for f, _ in frames)
        callers = [p for p in packages if p in ("zen_garden", "zen_storage_plugin")]
        if callers[-1:] != ["zen_garden"]:
            raise
        cause = " ".join(str(error).split())[:_MOST_LETTERS].rstrip(".")
        raise InputError(
            f"ZEN-garden cannot use {source}: {type(error).__name__}: {cause}."
        ) from error


class WatchedReading:
    """Watches the elements' loaders from now on."""

    def __init__(
        self, elements: list[Any], scenario: Any, weather: str, hours: int
    ) -> None:
        """The files of the `weather` year, if any, are read in place of the usual."""
        self._weather, self._hours, self._unread = weather, hours, set[Path]()
        self._scenario = scenario
        self._asked = set[tuple[str, str]]()
        self._has_effect = dict[tuple[str, str], bool]()
        self._with_a_file = set[tuple[str, str]]()
        for element in elements:
            loader, files = element.element_data_loader, element.attribute_data_loader
            files.read_csv = partial(self._table, files.folder_path, files.read_csv)
            if weather:
                self._unread.update(files.folder_path.glob(f"[!.]*_{weather}.csv"))
            loader.extract_attribute = partial(
                self._attribute, loader, loader.extract_attribute
            )
            loader.extract_input_data = partial(
                self._parameter, loader, loader.extract_input_data
            )

    def notes(self, scenario: str, given: dict[str, Any]) -> list[str]:
        """Return a note for each kind of entry in the scenario that changes nothing.

        `given` is the scenario as it was typed, before sets became their elements.
        """
        overridden, idle, causes = [], [], {}
        for element, changes in self._scenario.dict.items():
            for name, entry in () if element in NOT_DATA else changes.items():
                key, is_typed = (element, name), name in given.get(element, {})
                if self._has_effect.get(key, key in self._asked) or _is_neutral(entry):
                    continue
                what = f"{name} of {element}"
                if key in self._with_a_file and {"default", "default_op"} & set(entry):
                    overridden.append(what)
                elif is_typed and key in self._asked:
                    idle.append(what)
                elif is_typed and not self._is_of_a_series(element, name):
                    known = [
                        parameter for each, parameter in self._asked if each == element
                    ]
                    causes[what] = f"there is no such input.{suggestion(name, known)}"
        causes[first_few(overridden)] = (
            "a CSV file overrides that default. file_op scales the file's values too."
        )
        causes[first_few(idle)] = (
            "the values are the same without it, as with a factor on 0 or on infinity."
        )
        unread = [
            f"{path.stem.removesuffix(f'_{self._weather}')} of {path.parent.name}"
            for path in sorted(self._unread)
        ]
        of_weather = (
            f"The weather years of {first_few(unread)} are not read: no input has that "
            "name, or the scenario names another file."
        )
        return [of_weather] * bool(unread) + [
            f"The scenario {scenario!r} changes nothing in {what}: {cause}"
            for what, cause in causes.items()
            if what
        ]

    def _table(self, folder: Path, read: Any, name: str) -> pd.DataFrame | None:
        path = folder / f"{name}_{self._weather}.csv"
        if not (self._weather and path.exists()):
            return _read_csv(folder, read, name)
        self._unread.discard(path)
        return in_hours_of_model(
            pd.DataFrame(_read_csv(folder, read, path.stem)), path, self._hours
        )

    def _is_of_a_series(self, element: str, name: str) -> bool:
        """Return whether the name is that of a series' year or yearly variation."""
        series = re.fullmatch(r"(.+)_(yearly_variation|\d+)", name)
        return series is not None and (element, series[1]) in self._asked

    def _attribute(
        self, loader: Any, read: Any, attribute_name: str, *more: Any, **keys: Any
    ) -> Any:
        element = loader.element.name
        self._asked.add((element, attribute_name))
        file = Path(self._scenario.get_default(element, attribute_name)[0])
        with blaming(file_read(loader.folder_path, file)):
            return read(attribute_name, *more, **keys)

    def _parameter(
        self, loader: Any, read: Any, file_name: str, *more: Any, **keys: Any
    ) -> Any:
        key = element, _ = loader.element.name, file_name
        self._asked.add(key)
        changes = self._scenario.dict.get(element, {})
        stem = self._scenario.get_param_file(*key)[0]
        if (file := loader.folder_path / f"{stem}.csv").exists():
            self._with_a_file.add(key)
        others = loader.folder_path.glob(f"{file_name}_[0-9y]*.csv")  # of the years
        of_weather = file.with_stem(f"{stem}_{self._weather}")
        file = of_weather if self._weather and of_weather.exists() else file
        files = [each.name for each in (file, *others) if each.exists()]
        with blaming(loader.folder_path / " or ".join(files)):
            if file_name not in changes:
                return read(file_name, *more, **keys)
            entry = changes.pop(file_name)
            try:
                usual = read(file_name, *more, **keys)
            except (InputError, *_OF_BAD_DATA):  # the scenario may be what mends it
                usual = None
            finally:
                changes[file_name] = entry
            changed = read(file_name, *more, **keys)
        differs = not changed.equals(usual)
        self._has_effect[key] = self._has_effect.get(key, False) or differs
        return changed


def _is_neutral(entry: dict[str, Any]) -> bool:
    """Return whether an entry is meant to change nothing, as in a sweep's factor 1."""
    return all(value == 1 for value in entry.values())


def _read_csv(folder: Path, read: Any, name: str) -> pd.DataFrame | None:
    """Read a table. A row twice counts once, and an hour with two values is refused."""
    path = folder / f"{name}.csv"
    with blaming(path):
        table = read(name)
    if table is None or "time" not in table:
        return table
    table = table.drop_duplicates()
    keys = [key for key in _KEYS_OF_A_SERIES if key in table]
    for row in table.index[table.duplicated(keys)][:1]:
        raise InputError(
            f"{path}: line {row + 2} gives hour {table.time[row]} a second time, with "
            "other values. Keep one row for each hour."
        )
    return table
