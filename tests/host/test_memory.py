"""What the memory estimates count. The benchmarks set them beside real peaks."""

import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.host.datasets import Dataset
from zen_storage_plugin.host.memory import (
    gigabytes_to_build,
    gigabytes_to_operate,
    least_gigabytes_from_pattern,
)
from zen_storage_plugin.machine import MEMORY_VARIABLE, require_memory

from ..support.cases import seeded_case


@pytest.mark.parametrize(
    "estimate", [gigabytes_to_build, least_gigabytes_from_pattern, gigabytes_to_operate]
)
def test_an_estimate_follows_what_is_in_memory_at_once(tmp_path, estimate):
    case = seeded_case()
    writer = case.writer(tmp_path, list("ABC"), links=[("A", "B"), ("B", "C")])
    writer.transport("line", "power")
    system = Dataset.load(writer.finish(**case.system()), None).system()

    def of(**changes):
        return estimate(tmp_path, system | changes)

    # A node has five places, and each of the four edges has one: 5, 10, 12 and 19.
    one, apart, joined, every = (of(set_nodes=list(n)) for n in ("A", "AC", "AB", ""))
    per_place = (apart - one) / 5
    assert per_place > 0
    assert (joined - one, every - one) == pytest.approx((7 * per_place, 14 * per_place))
    rolling = {"use_rolling_horizon": True, "years_in_rolling_horizon": 2}
    assert of() < of(optimized_years=9, **rolling) < of(optimized_years=9)
    assert of() < of(unaggregated_time_steps_per_year=8760)


def test_the_user_can_raise_the_limit(monkeypatch):
    with pytest.raises(
        InputError, match=f"Work needs an estimated 9000.0 GB.*{MEMORY_VARIABLE}"
    ):
        require_memory(9000, "Work", "Do less.")
    monkeypatch.setenv(MEMORY_VARIABLE, "9001")
    require_memory(9000, "Work", "Do less.")
    monkeypatch.setenv(MEMORY_VARIABLE, "16G")
    with pytest.raises(InputError, match="'16G' is not valid"):
        require_memory(1, "Work", "Do less.")
