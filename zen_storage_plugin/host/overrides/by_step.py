"""Spare ZEN-garden's registries the work that they repeat for every time step.

They index a quantity by a list with one tuple of names for each place and step, which
has millions of entries in a pathway. Given the places and the steps apart, the same
methods return the same arrays.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...results.layout import STEP


def index_by_place(model: Any, time_header: str) -> None:
    """Change the registries of a new model. Its series call their steps so."""
    sets, variables, parameters = model.sets, model.variables, model.parameters
    sets.indices_to_mask = partial(_mask_and_bounds, sets, sets.indices_to_mask)
    variables._get_var_units = partial(_units, sets, variables._get_var_units)
    parameters.convert_to_dict = partial(
        _dict_unless_series, time_header, parameters.convert_to_dict
    )


def _places(sets: Any, index: Any, names: list[str]) -> list[tuple[Any, ...]]:
    """Return the places of an index that has all steps for each, and otherwise none."""
    if len(names) < 2 or names[-1] != STEP or not isinstance(index, list):
        return []
    steps = [(step,) for step in sets[STEP]]
    places = [entry[:-1] for entry in index[:: len(steps)]]
    is_product = index == [place + step for place in places for step in steps]
    return places if is_product else []


def _mask_and_bounds(
    sets: Any,
    stock: Callable[..., Any],
    index: Any,
    names: list[str],
    bounds: Any,
    model: Any = None,
) -> Any:
    if callable(bounds) or not (places := _places(sets, index, names)):
        return stock(index, names, bounds, model)
    steps = xr.DataArray(list(sets[STEP]), dims="each step")
    arrays = *sets.tuple_to_arr(places, names[:-1]), steps
    coords = list(map(sets.get_coord, arrays, names))
    if isinstance(bounds, np.ndarray):
        bounds = bounds.reshape(len(places), len(steps), 2).swapaxes(1, 2)
    names, mask = sets.create_variable_mask(coords, arrays, names, model)
    return mask, *sets.create_variable_bounds(bounds, coords, arrays, names, index)


def _units(
    sets: Any,
    stock: Callable[..., Any],
    category: Any,
    index: Any,
    names: list[str],
    mask: xr.DataArray,
) -> Any:
    """Return a variable's units for one step, which is all that is saved of them."""
    if places := _places(sets, index, names):
        step = index[0][-1]
        index = [(*place, step) for place in places]
        mask = mask.any(STEP).expand_dims({STEP: [step]}, axis=-1)
    return stock(category, index, names, mask)


def _dict_unless_series(time_header: str, stock: Callable[..., Any], data: Any) -> Any:
    """ZEN-garden keeps each parameter as a dict too, and reads only the annual ones."""
    is_series = isinstance(data, pd.Series) and time_header in data.index.names[1:]
    return None if is_series else stock(data)
