"""What scenarios share of their build must not show in any result."""

import pytest

from zen_storage_plugin.host.program import pieces

from ..support.cases import run, seeded_case, write_scenarios
from ..support.stock import assert_same_folder

# Each changes another kind of thing that a rule reads.
SCENARIOS = {
    "0_plain": {},
    "1_cost": {"cavern": {"capex_specific_storage_energy": {"default_op": 3}}},
    "2_series": {"power": {"demand": {"file_op": 1.5}}},
    "3_bound": {"solar": {"capacity_limit": {"default_op": 0.01}}},
    "4_by_name": {"solar": {"construction_time": {"default_op": 0}}},
    "5_setting": {"system": {"interval_between_years": 2}},
}


@pytest.mark.thorough
def test_a_sweep_shares_most_rows_and_equals_stock(tmp_path, monkeypatch):
    case, solar = seeded_case(hours=24), {"capacity_limit": 500, "construction_time": 1}
    writer = case.writer(tmp_path / "model", solar=solar)
    dataset = writer.finish(**case.system(6, optimized_years=2))
    write_scenarios(dataset, SCENARIOS)
    written, write = [], pieces.PiecewiseBuild._write

    def counted(build, rule, constructor):
        written.append((build, rule.__name__))
        return write(build, rule, constructor)

    monkeypatch.setattr(pieces.PiecewiseBuild, "_write", counted)
    ours = run(dataset, tmp_path / "ours")
    stock = run(dataset, tmp_path / "stock", method=None, use_scaling=False)

    for name in SCENARIOS:
        assert_same_folder(ours / f"scenario_{name}", stock / f"scenario_{name}")
    plain, cost, *_ = dict.fromkeys(build for build, _ in written)
    of_cost = {rule for build, rule in written if build is cost}
    assert "StorageTechnologyCapexConstraint" in of_cost
    assert len(of_cost) <= 3 < sum(build is plain for build, _ in written)
