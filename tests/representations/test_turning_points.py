"""The limits that the solver leaves out must never bind, whatever the flows are."""

import numpy as np
import pytest

from zen_storage_plugin.representations.turning_points import implied_levels


def seasonal_year(random, steps, length=300):
    """Three steps take turns at any time, and which they are drifts with the season."""
    step = np.arange(length) * (steps - 2) // length + random.integers(0, 3, length)
    step = step[np.diff(step, prepend=-1) != 0]
    return step, random.integers(1, 9, len(step))


@pytest.mark.parametrize("loss", [0, 1e-9, 1e-3, 0.05, 0.9, 1])
@pytest.mark.parametrize("steps", [3, 10])
def test_an_hourly_replay_has_its_extremes_where_the_limits_stay(steps, loss):
    random = np.random.default_rng(steps)
    step, hours = seasonal_year(random, steps)
    implied = implied_levels(step, hours, loss)

    # Flows around a balance, so that the extremes fall inside the year.
    flows = random.normal(size=(steps, 4000))
    flows -= np.bincount(step, hours) @ flows / hours.sum()
    level, levels = random.normal(size=4000), []
    for own, length in zip(step, hours, strict=True):
        for _ in range(length):
            level = (1 - loss) * level + flows[own]
        levels.append(level)
    levels = np.array(levels)
    for extreme in (np.max, np.min):
        np.testing.assert_allclose(
            extreme(levels[~implied], axis=0), extreme(levels, axis=0), atol=1e-9
        )
    assert loss > 1e-3 or implied.mean() > 0.4
