"""Tilt the weights of a node's hours until its series keep their annual totals.

This is raking, as survey statistics uses it (Deville and Särndal 1992, JASA 87). The
less a step weighs, the more it is tilted, so the change falls on plentiful hours.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ..aggregation.sequence_file import KEPT_TOTAL
from ..arrays import Floats, Ints, largest_in_slices
from ..hourly.years import Years
from ..results.layout import NODE

_ALLOWED = 0.8 * KEPT_TOTAL  # the rest is left for the search and for rounding
_WIDEST_RATIO = 1e5  # between two hours of a step, or between two steps' tilts
_DIGITS = 4


def series_by_node(models: Iterable[Years]) -> dict[str, Floats]:
    """Return each node's distinct series in all models and years, a column for each.

    They are scaled so that a change of their mean is a share of their total.
    """
    found = defaultdict[str, list[Floats]](list)
    for years in models:
        for positions in years.series.positions.values():
            for dimension in {NODE, "set_location"} & set(positions.dims):
                for node in set(years.nodes.names) & set(positions.indexes[dimension]):
                    at = positions.sel({dimension: node}).to_numpy()
                    found[node] += [
                        (own - own.mean()) / abs(own).mean()
                        for own in years.series.values[at[at >= 0]]
                        if np.isfinite(own).all() and np.ptp(own) > 0
                    ]
    return {
        node: np.unique(np.round(own, 9), axis=0).T
        for node, own in sorted(found.items())
        if own
    }


def with_true_totals(log_weights: Floats, sequence: Ints, series: Floats) -> Floats:
    """Return weights near the given ones, with which no total of `series` moves much.

    They minimise a convex function whose slopes are the totals' errors. Equal weights
    have no error, so that minimum always exists.
    """
    hours, count = series.shape
    members = sparse.csr_array((np.ones(hours), (sequence, np.arange(hours))))
    size = members.sum(axis=1)

    def shares(logs: Floats) -> tuple[Floats, Floats]:
        """Return each hour's share of its step, and the log of each step's sum."""
        top = largest_in_slices(logs[members.indices], members.indptr, if_empty=0)
        relative = np.exp(logs - top[sequence])
        sums = members @ relative
        return relative / sums[sequence], top + np.log(sums)

    before = shares(log_weights)[1]
    log_mean = before - np.log(size)
    squeeze = max(np.ptp(log_mean) / np.log(_WIDEST_RATIO), 1)
    tilt = np.exp((log_mean.min() - log_mean) / squeeze)

    def tilted(pull: Floats) -> tuple[Floats, Floats]:
        return shares(log_weights + tilt[sequence] * (series @ pull))

    def potential(pull: Floats) -> tuple[float, Floats]:
        (share, after), length = tilted(pull), np.hypot(pull, 1)
        errors = (share * size[sequence]) @ series / hours
        value = (size / tilt) @ (after - before) / hours + _ALLOWED * length.sum()
        return value, errors + _ALLOWED * pull / length

    def curvature(pull: Floats) -> Floats:
        share = tilted(pull)[0][:, None]
        centred = series - (members @ (share * series))[sequence]
        covariance = centred.T @ (centred * share * (size * tilt)[sequence, None])
        return covariance / hours + np.diag(_ALLOWED / np.hypot(pull, 1) ** 3)

    pull = minimize(
        potential,
        np.zeros(count),
        method="trust-exact",
        jac=True,
        hess=curvature,
        options={"gtol": (KEPT_TOTAL - _ALLOWED) / 4, "max_trust_radius": np.inf},
    ).x
    weights = (tilted(pull)[0] * size[sequence]).clip(min=1 / _WIDEST_RATIO)
    return np.char.mod(f"%.{_DIGITS}g", weights).astype(float)
