"""Synthetic hourly weather and demand, with days, weather spells and seasons."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ...common.arrays import Floats

HOURS = 8760
_WEATHER_CELLS = 12


def make_series(places: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    """One table per quantity, with a column for each place (`lon`, `lat`).

    Demands are relative to their mean. Places that lie close share their weather.
    """
    random = np.random.default_rng(seed)
    hour = np.arange(HOURS)[:, None]
    latitude = places.lat.to_numpy()
    local_hour = (hour + (places.lon.to_numpy() - 10) / 15) % 24
    winter = np.cos(2 * np.pi * (hour / 24 - 15) / 365)
    afternoon = np.cos(2 * np.pi * (local_hour - 15) / 24)

    declination = np.radians(-23.4) * np.cos(2 * np.pi * (hour / 24 + 10) / 365)
    north = np.radians(latitude)
    sun_height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(
        declination
    ) * np.cos(2 * np.pi * (local_hour - 12) / 24)
    clearness = 0.3 + 0.65 / (1 + np.exp(-1.5 * _spells(random, places, 30) - 0.5))

    wind_speed = 7 + 1.1 * winter + 0.08 * (latitude - 50)
    wind_speed = wind_speed * np.exp(0.33 * _spells(random, places, 45))
    temperature = 10 - 0.55 * (latitude - 50) - 9 * winter + 3 * afternoon
    temperature += 3.5 * _spells(random, places, 110)

    weekend = (hour // 24) % 7 >= 5
    electricity = 1 + 0.1 * winter + 0.17 * afternoon - 0.1 * weekend
    electricity += 0.02 * _spells(random, places, 6)
    heat = (16 - temperature).clip(min=0) + 1.5
    series = {
        "sun": sun_height.clip(min=0) * clearness,
        "wind": 0.95 / (1 + np.exp(-(wind_speed - 8.8) / 1.3)),
        "electricity": electricity / electricity.mean(axis=0),
        "heat": heat / heat.mean(axis=0),
        # A heat pump at 45% of Carnot's efficiency that supplies 50 degrees Celsius.
        "electricity_per_heat": (50 - temperature).clip(min=25) / (0.45 * 323),
    }
    time = pd.RangeIndex(HOURS, name="time")
    return {
        name: pd.DataFrame(values, index=time, columns=list(places.index))
        for name, values in series.items()
    }


def _spells(random: np.random.Generator, places: pd.DataFrame, hours: float) -> Floats:
    """Noise of variance 1 that lasts about `hours` and spans several countries."""
    memory = np.exp(-1 / hours)
    shocks = random.standard_normal((HOURS + 1000, _WEATHER_CELLS))
    cells = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[1000:]
    centres = random.uniform((-10, 36), (30, 66), (_WEATHER_CELLS, 2))
    offsets = places[["lon", "lat"]].to_numpy()[None] - centres[:, None]
    influence = np.exp(-np.linalg.norm(offsets, axis=-1) / 6)
    return cells @ (influence / np.linalg.norm(influence, axis=0))
