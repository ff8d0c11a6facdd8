"""Number rows and columns so that they agree between models of different hours."""

from collections.abc import Callable, Iterable

import numpy as np
import xarray as xr

from ...common.arrays import Ints
from ...hourly.pattern.sample import Axis
from ...results.layout import STEP, STORAGE_STEP, YEAR


class Families:
    """Gives each row or column an id, its *family*, which all hours of a year share."""

    def __init__(self, years: list[int]) -> None:
        self._years, self._count = years, 0
        self._numbers: dict[str, xr.DataArray] = {}
        self.of_level: set[str] = set()

    def axis(
        self, names: Iterable[str], locate: Callable[[str], xr.DataArray], hours: int
    ) -> Axis:
        """Return the family and the hour of each position that `locate` gives."""
        parts = [np.zeros((3, 0), dtype=int)]
        for name in names:
            if (positions := locate(name)).size:
                parts.append(self._read(name, positions, hours))
        position, family, hour = np.hstack(parts)
        order = np.argsort(position)
        return Axis(family[order], hour[order])

    def positions(self, families: Ints) -> dict[str, xr.DataArray]:
        """Return by name the places in the sorted `families`, with -1 for none."""
        found = {}
        for name, numbers in self._numbers.items():
            at = np.searchsorted(families, numbers.values).clip(max=len(families) - 1)
            found[name] = numbers.copy(data=np.where(families[at] == numbers, at, -1))
        return found

    def _read(self, name: str, positions: xr.DataArray, hours: int) -> Ints:
        positions = positions.reset_coords(drop=True)
        time = next((d for d in (STEP, STORAGE_STEP) if d in positions.dims), None)
        if time is None:
            table, layout = positions.values[..., None], positions
        else:
            steps = np.add.outer(np.array(self._years) * hours, np.arange(hours))
            positions = positions.reindex({time: steps.ravel()}, fill_value=-1)
            positions = positions.transpose(..., time)
            table = positions.values.reshape(*positions.shape[:-1], *steps.shape)
            layout = positions.isel({time: slice(None, None, hours)})
            if YEAR not in layout.dims:
                layout = layout.rename({time: YEAR}).assign_coords({YEAR: self._years})
            if time == STORAGE_STEP:
                self.of_level.add(name)
        known = self._numbers.get(name)
        # One that has changed its shape is another, which makes the models disagree.
        if known is None or known.shape != layout.shape:
            ids = 2 * (self._count + np.arange(layout.size)) + (time is not None)
            self._numbers[name] = layout.copy(data=ids.reshape(layout.shape))
            self._count += layout.size
        table = table.reshape(layout.size, -1)
        family, hour = np.nonzero(table >= 0)
        numbers = self._numbers[name].values.ravel()
        return np.array([table[family, hour], numbers[family], hour])
