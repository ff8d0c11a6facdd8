"""The authors' pathways, shortened, against stock ZEN-garden."""

import json

import numpy as np
import pytest
import zen_garden
from scipy import sparse

from zen_storage_plugin.host.program import pieces
from zen_storage_plugin.solver.linopy_model import LinopyProgram

from ..support.cases import (
    crystal_ball,
    europe,
    record,
    run,
    seeded_case,
    variables,
    write_config,
)
from ..support.replay import assert_replays
from ..support.stock import assert_same_folder, assert_solves, run_stock


def short_crystal_ball(folder):
    flags = "--case=pathway --weather=2019 --nodes=CH,DE --years=3 --hours=336"
    return crystal_ball(folder, *flags.split(), "--steps=6")


def short_europe_pi(folder):
    flags = "--case=pathway --nodes=ES,PT --years=5 --interval=7 --hours=168"
    return europe(folder, *flags.split(), "--steps=8", source="europe_pi")


@pytest.mark.thorough
@pytest.mark.parametrize("write", [short_europe_pi, short_crystal_ball])
def test_a_pathway_built_in_pieces_is_stocks(tmp_path, monkeypatch, write):
    dataset = write(tmp_path / "pathway")
    stock, model = run_stock(dataset, tmp_path / "stock", save_duals=True)
    # So few cells that this small model is cut wherever a European one is.
    monkeypatch.setattr(pieces, "MOST_CELLS", 8_000)
    ours = run(dataset, tmp_path / "ours", solver="barrier", save_duals=True)

    assert record(ours)["solver"] == "barrier"
    assert_same_folder(ours, stock)
    assert_solves(ours, model, duals=True)
    assert_replays(ours)
    # A gap in the cost means something only if the cost is not that of shedding.
    saved = variables(ours)
    assert saved.shed_demand.sum() < 0.01 * saved.flow_conversion_output.sum()
    if write is short_crystal_ball:
        limits = model.constraints["constraint_technology_diffusion_limit_total"]
        assert (limits.dual < 0).sum() > 10


def rows_by_name(dataset, out, **solver):
    """Return each constraint's shape, and its rows' entries and limits."""
    config = write_config(out, {}, "barrier", use_scaling=False, **solver)
    workflow = zen_garden.run(config, dataset, folder_output=out, no_solve=True)
    model = workflow.service_container.get("optimization_model").lp_model
    built = LinopyProgram(model, getattr(workflow.state.pieces, "rows", None))
    program, found = built.program, {}
    sides = np.column_stack([program.row_lower, program.row_upper])
    matrix = sparse.csr_array(program.matrix)
    for name in built.constraints:
        rows = built.rows(name)
        at = rows.values[rows.values >= 0]
        found[name] = rows >= 0, matrix[at], sides[at]
    return found


@pytest.mark.thorough
def test_the_smallest_pieces_give_the_very_rows_of_the_whole_model(
    tmp_path, monkeypatch
):
    dataset = short_crystal_ball(tmp_path / "pathway")
    # Knowledge that spills over to other nodes adds a second diffusion limit.
    path = dataset / "energy_system/attributes.json"
    attributes = json.loads(path.read_text())
    attributes["knowledge_spillover_rate"]["default_value"] = 0.1
    path.write_text(json.dumps(attributes))
    whole = rows_by_name(dataset, tmp_path / "whole", keep_files=True)
    monkeypatch.setattr(pieces, "MOST_CELLS", 1)
    cut = rows_by_name(dataset, tmp_path / "cut")

    assert list(cut) == list(whole)
    assert [name for name in whole if not cut[name][0].equals(whole[name][0])] == []
    assert "constraint_technology_diffusion_limit" in whole
    for name, (_, matrix, sides) in whole.items():
        assert abs(cut[name][1] - matrix).sum() <= 1e-12 * abs(matrix).sum(), name
        np.testing.assert_allclose(cut[name][2], sides, 1e-12, err_msg=name)


def test_the_host_has_every_rule_that_is_cut():
    rules = {
        rule.__name__
        for element in vars(zen_garden.elements).values()
        if isinstance(element, type)
        for rule in getattr(element, "constraints", [])
    }
    assert set(pieces.CUTTERS) <= rules


@pytest.mark.parametrize(
    ("solver", "keys", "reason"),
    [
        ("highs", {}, None),
        ("barrier", {"keep_files": True}, "keep_files"),
        ("highs", {"run_diagnostics": True}, "run_diagnostics"),
        ("gurobi", {}, "the solver gurobi"),
    ],
)
def test_the_log_says_what_needs_the_whole_model(
    tmp_path, caplog, solver, keys, reason
):
    caplog.set_level("INFO")
    dataset = seeded_case(hours=24).write(tmp_path, 4)
    config = write_config(tmp_path, {}, solver, **keys)
    workflow = zen_garden.run(config, dataset, tmp_path, no_solve=True)
    model = workflow.service_container.get("optimization_model").lp_model
    assert bool(list(model.constraints)) == bool(reason)
    said = f"{reason or ''} needs the whole linopy model" in caplog.text
    assert said == bool(reason)
