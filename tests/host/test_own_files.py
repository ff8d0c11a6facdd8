"""A run deletes only what a run wrote, and never discards a finished result."""

import errno
import json
import shutil
import stat
import sys
from pathlib import Path

import pytest

from zen_storage_plugin import InputError
from zen_storage_plugin.results.saving.draft import Draft

from ..support.cases import run, seeded_case, write_scenarios

MINE = "scenario_plots/a.png", "analysis.txt", "parameters.txt", "MF_0/notes.txt"
WHOLE, SCENARIO = Path(), Path("scenario_a")


def put(folder, *names, text="mine"):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(root, part, *names, may_overwrite=True):
    """Save a result that has these files beside its variables."""
    with Draft(root, part, may_overwrite) as draft:
        put(draft.folder / part, "variables.nc", *names, text="a run's")
        draft.publish()


def listing(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix() for path in files}


def test_a_rerun_keeps_the_users_files_and_the_folders_mode(tmp_path):
    root = tmp_path / "model"
    publish(root, WHOLE, "duals.nc", "MF_0/extra.csv")
    put(root, *MINE, "sequence.csv")
    (root / "empty").mkdir()
    root.chmod(0o700)
    publish(root, WHOLE)
    assert listing(root) == {"variables.nc", "sequence.csv", *MINE}
    assert (root / "empty").is_dir()
    assert sys.platform == "win32" or stat.S_IMODE(root.stat().st_mode) == 0o700


@pytest.mark.thorough
def test_of_stocks_result_only_what_a_reader_would_mix_is_replaced(tmp_path):
    dataset, out = seeded_case(hours=4, stores={}).write(tmp_path), tmp_path / "out"
    root = run(dataset, out, None, save_duals=True)
    shutil.copytree(root, root / "scenario_kept")
    put(root, *MINE)
    before = listing(root)
    run(dataset, out)
    gone = {name.removesuffix(".lock") for name in before - listing(root)}
    assert gone == {"duals.nc", "duals_docs.json"}


@pytest.mark.parametrize(("first", "second"), [(WHOLE, SCENARIO), (SCENARIO, WHOLE)])
def test_scenarios_and_a_plain_run_replace_each_other_only_if_allowed(
    tmp_path, first, second
):
    root = tmp_path / "model"
    publish(root, first)
    put(root / first, "notes.txt")
    with pytest.raises(InputError, match="overwrite_output is false"):
        publish(root, second, may_overwrite=False)
    assert (root / first / "variables.nc").exists()
    publish(root, second)
    assert listing(root) == {
        (first / "notes.txt").as_posix(),
        (second / "variables.nc").as_posix(),
    }


def test_a_failed_run_moves_only_the_result_and_spares_a_users_backup(tmp_path):
    root = tmp_path / "model"
    publish(root, WHOLE)
    shutil.copytree(root, tmp_path / "model.earlier")
    put(root, "notes.txt")
    with Draft(root, WHOLE, True) as draft:
        draft.set_earlier_aside()
    assert listing(root) == {"notes.txt"}
    assert listing(tmp_path / "model.earlier_2") == {"variables.nc"}
    publish(root, WHOLE)
    assert listing(tmp_path / "model.earlier") == {"variables.nc"}
    assert not (tmp_path / "model.earlier_2").exists()


def test_a_result_that_cannot_be_put_in_place_is_kept(tmp_path, monkeypatch):
    root, rename = tmp_path / "model", Path.rename
    publish(root, WHOLE, "first.txt")

    def fail_at_the_last(path, target):
        if path.name == "new":  # as on Windows, while a file is open
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", fail_at_the_last)
        with pytest.raises(InputError, match=r"Access is denied.*is kept in") as caught:
            publish(root, WHOLE, "second.txt")
    assert "MB free" not in str(caught.value)
    assert listing(root) == {"variables.nc", "first.txt"}
    [kept] = tmp_path.glob(".unfinished/*/new")
    assert "second.txt" in listing(kept)
    with Draft(root, WHOLE, True):  # the next run
        assert listing(root) == {"variables.nc", "second.txt"}


@pytest.mark.thorough
def test_cleaning_a_sweep_removes_only_its_results(tmp_path):
    dataset, out = seeded_case(hours=4, stores={}).write(tmp_path), tmp_path / "out"

    def sweep(factor):
        change = {"file_op": [factor], "file_op_fmt": "x{}"}
        write_scenarios(dataset, {"a": {"power": {"demand": change}}})
        return run(dataset, out) / "scenario_a"

    system = dataset / "system.yaml"
    system.write_text(system.read_text() + "clean_sub_scenarios: true\n")
    put(sweep(2), "plots/a.png", "scenario_x2/notes.txt")
    folder = sweep(3)
    assert listing(folder / "scenario_x2") == {"notes.txt"}
    assert (folder / "plots/a.png").exists()
    assert json.loads((folder / "scenario_x3/zen_storage.json").read_text())["solver"]
