"""The value that each series takes in each step."""

import numpy as np

from ..common.arrays import Floats, Ints
from .cluster import as_tsam_table, quiet_tsam
from .plan import Plan
from .sequence import first_hour_outside_periods, group_means, without_gaps


def represent(series: Floats, sequence: Ints, plan: Plan) -> Floats:
    """Return one row per step, by the plan's `representation_method`."""
    if plan.representation_method == "mean" or not series.size:
        # Means keep every total, so there is nothing to rescale.
        return group_means(series, sequence)

    import tsam

    outside = first_hour_outside_periods(sequence, plan.period_hours, plan.segments)
    length = plan.period_hours if outside is None else 1
    period = without_gaps(sequence[::length])
    alone = np.flatnonzero((np.bincount(period) == 1) & plan.keep_extremes)
    clustering = tsam.ClusteringResult(
        period_duration=length,
        n_timesteps_per_period=length,
        temporal_resolution=1,
        cluster_assignments=tuple(period.tolist()),
        representation=plan.representation_method,
        preserve_column_means=plan.rescale,
        extreme_cluster_indices=tuple(int(label) for label in alone),
    )
    table = as_tsam_table(series)
    with quiet_tsam():
        rows = clustering.apply(table).cluster_representatives[table.columns]
    day, place = np.divmod(np.arange(len(sequence)), length)
    hourly = rows.to_numpy()[period[day] * length + place]
    if plan.segments is not None:
        return group_means(hourly, sequence)
    return hourly[np.unique(sequence, return_index=True)[1]]
