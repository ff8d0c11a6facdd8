"""Operations on a sequence, an array with the step of every hour."""

import numpy as np
import pandas as pd

from ..common.arrays import Floats, Ints


def number_runs(sequence: Ints) -> Ints:
    """Number the runs of equal steps: 5, 5, 2, 5 gives 0, 0, 1, 2."""
    return np.concatenate([[0], np.cumsum(np.diff(sequence) != 0)])


def count_runs(sequence: Ints) -> int:
    return int(number_runs(sequence)[-1]) + 1


def count_steps(sequence: Ints) -> int:
    return int(sequence.max()) + 1


def in_order_of_appearance(labels: Ints) -> Ints:
    return pd.factorize(labels)[0]


def without_gaps(labels: Ints) -> Ints:
    """Renumber from 0, keeping the labels' order."""
    return np.unique(labels, return_inverse=True)[1]


def group_means(values: Floats, labels: Ints, weights: Floats | None = None) -> Floats:
    """The mean row of `values` for each label."""
    weights = np.ones(len(labels)) if weights is None else weights
    sums = np.zeros((count_steps(labels), values.shape[1]))
    np.add.at(sums, labels, values * weights[:, None])
    return sums / np.bincount(labels, weights)[:, None]


def first_hour_outside_periods(
    sequence: Ints, period_hours: int, segments: int | None = None
) -> int | None:
    """Return the first hour at which the sequence is not whole representative periods.

    Periods that open with the same step must be alike, and others share no step. A step
    lasts one hour, or with `segments`, is one of at most that many stretches of hours.
    """
    hours = np.arange(len(sequence))
    place = hours % period_hours
    opening = sequence[hours - place]
    first_use = np.unique(sequence, return_index=True)[1][sequence]
    like_period = first_use[hours - place] // period_hours * period_hours
    is_new = first_use == like_period + place
    if segments is not None:
        goes_on = (place > 0) & (sequence == np.roll(sequence, 1))
        opened = np.cumsum(~goes_on)
        is_new = (is_new | goes_on) & (opened - opened[hours - place] < segments)
    broken = (
        ~is_new
        | (opening != opening[first_use])
        | (sequence != sequence[like_period + place])
    )
    return int(broken.argmax()) if broken.any() else None


def first_hour_out_of_order(sequence: Ints) -> int | None:
    """The first hour that returns to a step which had ended, if any."""
    returned = in_order_of_appearance(sequence) != number_runs(sequence)
    return int(returned.argmax()) if returned.any() else None
