"""Which round is kept, and which count of steps."""

import pytest

from zen_storage_plugin.commands.refine.method.trial import Design
from zen_storage_plugin.commands.refine.rounds import Round, Rounds
from zen_storage_plugin.commands.refine.search import next_count

BROKEN = Design(100, failure="It breaks a limit.")


def rounds_of(*rounds, tolerance=0):
    """Each round is the hourly costs of its scenarios, which all planned 100."""
    history = [
        Round(
            number, None, None, False, [Design(100, c) if c else BROKEN for c in costs]
        )
        for number, costs in enumerate(rounds, start=1)
    ]
    return Rounds(1, tolerance, [None] * len(rounds[0]), history)


def kept(*rounds, tolerance=0):
    return rounds_of(*rounds, tolerance=tolerance).kept.number


def test_the_kept_round_serves_all_scenarios():
    assert kept((101, 150), (103, 104), (110, 110)) == 2
    assert kept((103,), (101,), (101.2,)) == 2
    assert kept((101, None), (150, 150)) == 2
    assert kept((None, 101), (150, None)) == 2
    assert kept((103, None), (101, None)) == 2
    assert kept((90,), (101,), tolerance=0.02) == 2


def test_the_rounds_go_on_for_as_long_as_they_gain():
    falling = [(100 + 50 * 0.9**number,) for number in range(15)]
    for count in range(1, 16):
        assert not rounds_of(*falling[:count]).is_settled
    assert rounds_of(*[(101 - 0.001 * number,) for number in range(15)]).is_settled
    assert rounds_of(*[(None,)] * 15).is_settled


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
