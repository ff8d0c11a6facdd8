import logging
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import tsam

from zen_storage_plugin import InputError
from zen_storage_plugin.aggregation.cluster import cluster, critical_hours
from zen_storage_plugin.aggregation.plan import Plan
from zen_storage_plugin.aggregation.represent import represent
from zen_storage_plugin.aggregation.segments import segmented

pytestmark = pytest.mark.filterwarnings("ignore:The time series covers")


def series(seed, hours, columns=3, decimals=6):
    random = np.random.default_rng(seed)
    drift = random.normal(size=(hours, columns)).cumsum(axis=0)
    daily = np.sin(np.arange(hours) * np.pi / 12).clip(min=0)[:, None]
    return (drift / 9 + daily * np.arange(columns)).round(decimals)


def ask_tsam(values, plan, **options):
    return tsam.aggregate(
        pd.DataFrame(values).add_prefix("c"),
        plan.clusters,
        period_duration=plan.period_hours,
        temporal_resolution=1,
        cluster=tsam.ClusterConfig(plan.cluster_method, plan.representation_method),
        preserve_column_means=plan.rescale,
        **options,
    )


@pytest.mark.parametrize("method", ["hierarchical", "contiguous", "averaging"])
@pytest.mark.parametrize(
    ("hours", "steps", "period", "decimals"),
    [
        (700, 40, 1, 6),
        (700, 1, 1, 6),
        (500, 30, 1, 0),
        (300, 299, 1, 6),
        (730, 120, 24, 6),
    ],
)
def test_groups_hours_as_tsam_does(method, hours, steps, period, decimals):
    values, plan = (
        series(hours, hours, decimals=decimals),
        Plan(hours, steps, period, method),
    )
    ours = cluster(values, plan)[::period]
    theirs = np.asarray(ask_tsam(values, plan).cluster_assignments)
    np.testing.assert_array_equal(pd.factorize(ours)[0], pd.factorize(theirs)[0])
    if method == "hierarchical":
        np.testing.assert_array_equal(ours // period, theirs)


@pytest.mark.parametrize("method", ["medoid", "maxoid", "distribution", "minmax_mean"])
@pytest.mark.parametrize(("period", "rescale"), [(1, True), (24, False)])
def test_represents_steps_as_tsam_does(method, period, rescale):
    values = series(2, 240)
    plan = Plan(240, 72, period, representation_method=method, rescale=rescale)
    expected = ask_tsam(values, plan).cluster_representatives
    np.testing.assert_allclose(represent(values, cluster(values, plan), plan), expected)


@pytest.mark.parametrize(
    ("segments", "method"), [(1, "mean"), (6, "mean"), (24, "mean"), (8, "medoid")]
)
def test_segments_are_those_of_tsam(segments, method):
    values = series(3, 720)
    plan = Plan(720, 4 * segments, 24, representation_method=method, segments=segments)
    theirs = ask_tsam(values, plan, segments=tsam.SegmentConfig(segments, "mean"))
    sequence = segmented(values, cluster(values, plan), plan)
    assert sequence.max() + 1 == 4 * segments
    ours = represent(values, sequence, plan)[sequence]
    np.testing.assert_allclose(ours, theirs.reconstructed, atol=1e-9)


@pytest.mark.parametrize("method", ["kmeans", "kmedoids", "kmaxoids"])
def test_other_algorithms_find_obvious_groups(method):
    truth = np.tile([0, 1, 2], 6)
    values = truth[:, None] * 10 + series(3, 18)
    labels = cluster(values, Plan(18, 3, cluster_method=method))
    np.testing.assert_array_equal(pd.factorize(labels)[0], truth)


@pytest.mark.parametrize(
    ("hours", "period"), [(8784, 24), (100, 24), (8784, 1), (100, 7)]
)
def test_every_hour_counts_and_totals_are_kept(hours, period):
    values, plan = series(4, hours), Plan(hours, 4 * period, period)
    sequence = cluster(values, plan)
    weights = np.bincount(sequence)
    assert weights.sum() == hours
    assert weights.min() > 0
    np.testing.assert_allclose(
        weights @ represent(values, sequence, plan), values.sum(axis=0)
    )


@pytest.mark.parametrize("seed", range(12))
def test_cap_on_storage_steps_holds(seed):
    random = np.random.default_rng(seed)
    steps = int(random.integers(2, 30))
    cap, values = steps + int(random.integers(40)), series(seed, 400)
    plan = Plan(400, steps, max_storage_steps=cap)
    sequence = cluster(values, plan, [7, 200, 201] if seed % 2 else [])
    assert len(set(sequence)) == steps
    assert 1 + np.count_nonzero(np.diff(sequence)) <= cap


def test_segments_are_weighted_by_length():
    # Joining the two long segments costs 50 * 1, and the short one 1 * 4.
    values = np.repeat([0.0, 1, 3], [100, 100, 1])[:, None]
    sequence = cluster(values, Plan(201, 2, max_storage_steps=3))
    assert sequence[0] != sequence[100] == sequence[200]


def test_critical_hours_are_peaks_and_the_worst_coincidence():
    demand = pd.DataFrame(
        {"power": [1, 9, 8, 1, 1], "heat": [0, 0, 4, 5, 0], "flat": 2}
    )
    supply = pd.DataFrame({"wind": [0, 1, 0, 1, 0.5]})
    assert critical_hours(demand, supply) == [1, 3, 2]


@pytest.mark.parametrize(
    ("method", "period"),
    [("hierarchical", 1), ("contiguous", 1), ("hierarchical", 24), ("kmeans", 24)],
)
def test_extremes_stand_alone_within_the_step_count(method, period):
    sequence = cluster(series(5, 480), Plan(480, 120, period, method), [30, 300])
    weights = np.bincount(sequence)
    assert len(weights) == 120
    assert weights[sequence[30]] == weights[sequence[300]] == 1


@pytest.mark.parametrize(("segments", "is_kept"), [(4, True), (2, False)])
def test_an_extreme_hour_stays_a_segment_of_its_own(segments, is_kept, caplog):
    values = series(5, 168)
    plan, peak = Plan(168, 3 * segments, 24, segments=segments), 24 + 13
    sequence = segmented(values, cluster(values, plan, [peak]), plan, [peak])
    assert sequence.max() + 1 == 3 * segments
    assert ((sequence == sequence[peak]).sum() == 1) == is_kept
    assert ("too few to keep an extreme hour" in caplog.text) != is_kept


def test_says_when_extremes_do_not_fit(caplog):
    sequence = cluster(series(6, 240), Plan(240, 48, 24), [30, 100])
    assert np.bincount(sequence)[sequence[30]] == 1
    assert "only 1 of the 2 extreme periods" in caplog.text


@pytest.mark.thorough
def test_ten_years_fit_in_little_memory(caplog):
    truth = np.random.default_rng(0).integers(8, size=87_600)
    values = truth[:, None] + np.random.default_rng(1).normal(0, 0.03, (87_600, 2))
    tracemalloc.start()
    with caplog.at_level(logging.INFO):
        sequence = cluster(values, Plan(87_600, 8))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6
    assert "two-stage" in caplog.text
    np.testing.assert_array_equal(pd.factorize(sequence)[0], pd.factorize(truth)[0])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (Plan(400_000, 96), "at most 351360 hours.*optimized_years"),
        (Plan(8760, 96, cluster_method="kmedoids"), "at most 732.*hierarchical"),
        (Plan(8760, 100, 24), "Use 96 or 120"),
        (Plan(8760, 10, 24), "Use 24 or 48"),
        (Plan(8760, 96, max_storage_steps=50), "max_storage_steps: 50 is below"),
        (Plan(8760, 100, 24, segments=8), "period of 8 segments. Use 96 or 104"),
        (Plan(8760, 96, 6, segments=8), "8 is more than the period's 6 hours"),
        (Plan(48, 48, 24, segments=8), "no meaning in a model of every hour"),
        (Plan(8760, 24, 24, keep_extremes=True), "48 or more"),
    ],
)
def test_refuses_what_cannot_be_clustered(plan, message):
    with pytest.raises(InputError, match=message):
        plan.check_clustering()
