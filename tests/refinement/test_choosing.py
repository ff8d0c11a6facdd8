"""Which round is kept, and which count of steps."""

import numpy as np
import pytest

from zen_storage_plugin.refinement.rounds import Round, Rounds
from zen_storage_plugin.refinement.search import next_count
from zen_storage_plugin.refinement.trial import Design

BROKEN = Design(100, failure="It breaks a limit.")


def played(*rounds, tolerance=0):
    """Each round is its scenarios' hourly costs, and then that of other costs."""
    history = []
    for number, costs in enumerate(rounds, start=1):
        designs = [Design(100, cost) if cost else BROKEN for cost in costs]
        history.append(
            Round(number, None, np.zeros(1), False, designs[:-1], designs[-1:])
        )
    return Rounds(1, tolerance, [None] * (len(rounds[0]) - 1), history)


def kept(*rounds, tolerance=0):
    return played(*rounds, tolerance=tolerance).kept.number


def test_the_kept_round_serves_all_scenarios():
    assert kept((101, 150, 100), (103, 104, 100), (110, 110, 100)) == 2
    assert kept((106, 100), (104, 900)) == 2
    assert kept((101, None, 100), (150, 150, 100)) == 2
    assert kept((None, 101, 100), (150, None, 100)) == 2
    assert kept((90, 100), (101, 101), tolerance=0.02) == 2


def test_a_round_that_knew_more_other_costs_may_cost_a_little_more():
    assert kept((101, 100), (101.4, 130)) == 2
    assert kept((101, 100), (103, 100)) == 1
    assert kept((101, 130), (103, 100)) == 2


@pytest.mark.parametrize(("other", "count"), [(100, 5), (120, 8)])
def test_the_rounds_go_on_for_longer_while_other_costs_fail(other, count):
    rounds = [(200, other), *[(101, other)] * 7]
    settled = [played(*rounds[:own]).is_settled for own in range(1, count + 1)]
    assert settled == [False] * (count - 1) + [True]


def searched(miss, first=96, most=4380):
    misses, count = {}, first
    while count is not None:
        assert count not in misses
        misses[count] = miss(count)
        count = next_count(misses, 0.01, most)
    return sorted(misses)


@pytest.mark.parametrize("needed", [1, 2, 3, 7, 50, 96, 97, 500, 4380])
def test_the_search_comes_within_half_of_the_fewest_steps(needed):
    counts = searched(lambda count: 0.01 * (needed / count))
    found = min(count for count in counts if count >= needed)
    assert found <= 1.5 * needed
    assert found < counts[-1] or found == 4380, "it shows what more would give"
    assert len(counts) <= 8


def test_the_search_ends_if_more_steps_do_not_help_or_do_not_fit():
    assert searched(lambda count: 0.3) == [96, 192, 384]
    assert searched(lambda count: 100 / count, most=300) == [96, 192, 300]
