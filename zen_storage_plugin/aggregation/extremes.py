"""The hours that decide how much capacity a system needs."""

import numpy as np
import pandas as pd


def critical_hours(demand: pd.DataFrame, availability: pd.DataFrame) -> list[int]:
    """Each carrier's peak hour, then the hour of most demand with least supply.

    Both tables have one row per hour: `demand` a column per carrier, `availability`
    one per source, each summed over nodes. Columns count alike, as a share of their
    range, because neither their units nor the capacities are comparable yet.
    """
    need, supply = _share_of_range(demand), _share_of_range(availability)
    hours = [int(peak) for peak in need.argmax(axis=0)]
    shortage = np.zeros(len(demand))
    if need.size:
        shortage += need.mean(axis=1)
    if supply.size:
        shortage -= supply.mean(axis=1)
    if np.ptp(shortage) > 0:
        hours.append(int(shortage.argmax()))
    return list(dict.fromkeys(hours))


def _share_of_range(table: pd.DataFrame) -> np.ndarray:
    values = table.to_numpy(dtype=float)
    values = values[:, np.ptp(values, axis=0) > 0]
    return (values - values.min(axis=0)) / np.ptp(values, axis=0)
