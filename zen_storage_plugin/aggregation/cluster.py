"""Choose the sequence for a year of series."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd
from cachetools import LRUCache, cached

from ..common.arrays import Floats, Ints
from ..common.digests import digest_of
from .adjacent import fewest_segments, merge_adjacent
from .plan import Plan
from .sequence import group_means, without_gaps
from .ward import MAX_EXACT_POINTS, ward, ward_in_parts

logger = logging.getLogger(__name__)

_REMEMBERED = 64  # sequences. Scenarios mostly differ in costs, and share their series.


def cluster(series: Floats, plan: Plan, critical_hours: Sequence[int] = ()) -> Ints:
    """Return the step of every hour, for `series` with one row per hour.

    The periods that hold `critical_hours` become steps of their own.
    """
    return _sequence(series, plan, tuple(critical_hours)).copy()


@cached(LRUCache(_REMEMBERED), key=lambda *given: digest_of(given))
def _sequence(series: Floats, plan: Plan, critical_hours: Sequence[int]) -> Ints:
    period = _cluster_periods(series, plan, critical_hours)
    day, place = np.divmod(np.arange(plan.hours), plan.period_hours)
    # A short last period alone in its cluster leaves steps without an hour.
    return without_gaps(period[day] * plan.period_hours + place)


def _cluster_periods(series: Floats, plan: Plan, critical_hours: Sequence[int]) -> Ints:
    if not series.size:
        return np.zeros(plan.periods, dtype=np.int64)
    points = _period_points(series, plan)
    extremes = _extremes_that_fit(plan, critical_hours)
    if plan.cluster_method == "contiguous":
        return merge_adjacent(points, plan.clusters, extremes)

    segment = np.arange(len(points))
    capped = plan.max_storage_steps is not None and plan.max_storage_steps < plan.hours
    if capped and plan.max_storage_steps and plan.cluster_method == "hierarchical":
        segment = merge_adjacent(points, plan.max_storage_steps, extremes)
        points = group_means(points, segment)
    ordinary = np.setdiff1d(np.arange(len(points)), segment[extremes])
    clusters = plan.clusters - len(extremes)
    labels = np.empty(len(points), dtype=np.int64)
    labels[segment[extremes]] = clusters + np.arange(len(extremes))

    if plan.cluster_method != "hierarchical":
        hours = np.arange(plan.periods * plan.period_hours).reshape(plan.periods, -1)
        kept = series[hours[ordinary].ravel() % plan.hours]
        labels[ordinary] = _ask_tsam(kept, clusters, plan)
        return labels
    weights = np.bincount(segment)[ordinary].astype(float)
    if len(ordinary) > MAX_EXACT_POINTS:
        logger.info(
            f"zen_storage: {len(ordinary)} points are too many for exact hierarchical "
            "clustering; using two-stage Ward clustering."
        )
        labels[ordinary] = ward_in_parts(points[ordinary], weights, clusters)
        return labels[segment]
    result = ward(points[ordinary], weights, clusters)
    if result.had_ties and not capped and not extremes:
        # Only tsam breaks ties as tsam does, and stock ZEN-garden uses tsam.
        return _ask_tsam(series, clusters, plan)
    labels[ordinary] = result.labels
    return labels[segment]


def scaled_to_range(series: Floats) -> Floats:
    """Return every series scaled to run from 0 to 1, with tsam's rounding."""
    span = np.ptp(series, axis=0)
    scale = 1 / np.where(span > 10 * np.finfo(float).eps, span, 1)
    return series * scale - series.min(axis=0) * scale


def _period_points(series: Floats, plan: Plan) -> Floats:
    """Return one row per period. A short last one is filled up as in tsam."""
    scaled = scaled_to_range(series)
    filled = scaled[np.arange(plan.periods * plan.period_hours) % plan.hours]
    periods = filled.reshape(plan.periods, plan.period_hours, -1)
    return periods.transpose(0, 2, 1).reshape(plan.periods, -1)


def _extremes_that_fit(plan: Plan, critical_hours: Sequence[int]) -> list[int]:
    wanted = list(dict.fromkeys(hour // plan.period_hours for hour in critical_hours))
    # A period that stays alone also separates its neighbours.
    separable = plan.clusters if plan.cluster_method == "contiguous" else None
    separable = separable or plan.max_storage_steps or plan.periods
    kept: list[int] = []
    for period in wanted:
        segments = fewest_segments(plan.periods, [*kept, period])
        if len(kept) + 1 < plan.clusters and segments <= separable:
            kept.append(period)
    if len(kept) < len(wanted):
        logger.warning(
            f"zen_storage: {plan.steps} steps have room for only {len(kept)} of the "
            f"{len(wanted)} extreme periods. Raise aggregated_time_steps_per_year to "
            "keep them all."
        )
    return kept


@contextmanager
def quiet_tsam() -> Iterator[None]:
    """Run tsam repeatably, without its notes on things that are handled here."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The time series covers")
            warnings.filterwarnings("ignore", "Number of distinct clusters")
            yield
    finally:
        np.random.set_state(state)


def as_tsam_table(values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values).rename(columns="{:08d}".format)


def _ask_tsam(values: Floats, clusters: int, plan: Plan) -> Ints:
    import tsam  # takes a second, which the default clustering does not need

    with quiet_tsam():
        result = tsam.aggregate(
            as_tsam_table(values),
            n_clusters=clusters,
            period_duration=plan.period_hours,
            temporal_resolution=1,
            cluster=tsam.ClusterConfig(
                method=tsam.KMedoids(solver=plan.medoid_solver)
                if plan.cluster_method == "kmedoids"
                else plan.cluster_method,
                representation="mean",
            ),
            preserve_column_means=False,
        )
    return np.asarray(result.cluster_assignments, dtype=np.int64)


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
