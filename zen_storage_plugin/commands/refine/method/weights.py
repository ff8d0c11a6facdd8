"""Weight a node's hours so that the steps show what their plain means would hide.

A step's mean hides the covariance of a series and its price. The weights are the most
even ones that show that cost for some designs, and keep the annual totals. This is
raking, as survey statistics uses it (Deville and Särndal 1992, JASA 87).
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ....aggregation.sequence import group_means
from ....aggregation.sequence_file import KEPT_TOTAL
from ....common.arrays import Floats, Ints, largest_in_slices
from ....hourly.labelled import LabelledHourlyProgram
from ....results.layout import NODE

RIDGE_PENALTY = (
    0.4  # how far a design's cost may be missed, since designs can contradict
)


def series_by_node(models: Iterable[LabelledHourlyProgram]) -> dict[str, Floats]:
    """Return each node's distinct series in all models and years, a column for each.

    They are scaled so that a change of their mean is a share of their total.
    """
    found = defaultdict[str, list[Floats]](list)
    for labelled in models:
        for positions in labelled.series.positions.values():
            for dimension in {NODE, "set_location"} & set(positions.dims):
                for node in set(labelled.nodes.names) & set(
                    positions.indexes[dimension]
                ):
                    at = positions.sel({dimension: node}).to_numpy()
                    found[node] += [
                        np.round((hourly - hourly.mean()) / abs(hourly).mean(), 9)
                        for hourly in labelled.series.values[at[at >= 0]]
                        if np.isfinite(hourly).all() and np.ptp(hourly) > 0
                    ]
    return {
        node: np.unique(series, axis=0).T
        for node, series in sorted(found.items())
        if series
    }


def weights_of_hours(
    sequence: Ints, series: Floats, prices: list[Floats], share: float
) -> Floats:
    """Return weights that show `share` of each hidden cost, and keep the totals.

    `prices` has a table like `series` for each design.
    """
    deviation = series - group_means(series, sequence)[sequence]
    columns, targets = list(deviation.T), [0.0] * series.shape[1]
    for price in prices:
        # What an hour adds to its step's cost, at the step's mean prices.
        added = (deviation * group_means(price, sequence)[sequence]).sum(axis=1)
        if (unit := added.std()) > 1e-9 * abs(series * price).mean():
            columns.append(added / unit)
            targets.append(share * (deviation * price).sum(axis=1).mean() / unit)
    ridge = RIDGE_PENALTY * (np.arange(len(columns)) >= series.shape[1])
    return rounded(_raked(sequence, np.transpose(columns), np.array(targets), ridge))


def rounded(weights: Floats) -> Floats:
    """Return the weights as short numbers above 0, which survive a spreadsheet."""
    return np.char.mod("%.4g", weights.clip(1e-5)).astype(float)


def _raked(sequence: Ints, columns: Floats, targets: Floats, ridge: Floats) -> Floats:
    """Return `exp(columns @ pull)`, so that the means are `targets - ridge * pull`.

    The pull minimises a convex function whose slopes are the misses. Equal weights keep
    all totals, so that minimum always exists.
    """
    hours = len(sequence)
    members = sparse.csr_array((np.ones(hours), (sequence, np.arange(hours))))
    size = members.sum(axis=1)

    def weighted(pull: Floats) -> tuple[Floats, float]:
        """Return weights that average 1 in each step, and their mean log factor."""
        logs = columns @ pull
        top = largest_in_slices(logs[members.indices], members.indptr, if_empty=0)
        relative = np.exp(logs - top[sequence])
        mean = members @ relative / size
        return relative / mean[sequence], size @ (top + np.log(mean)) / hours

    def potential(pull: Floats) -> tuple[float, Floats]:
        weights, log_factor = weighted(pull)
        misses = weights @ columns / hours - targets + ridge * pull
        return log_factor - float((targets - ridge * pull / 2) @ pull), misses

    def curvature(pull: Floats) -> Floats:
        weights = weighted(pull)[0][:, None]
        centred = columns - (members @ (weights * columns) / size[:, None])[sequence]
        # Where one hour has all of a step's weight, the curvature would underflow.
        least = np.finfo(float).eps
        return centred.T @ (weights * centred) / hours + np.diag(ridge + least)

    options = {"gtol": KEPT_TOTAL / 20, "max_trust_radius": np.inf}
    newton = {"method": "trust-exact", "jac": True, "hess": curvature}
    return weighted(minimize(potential, 0 * targets, options=options, **newton).x)[0]
