"""Build the test systems and time whole `zen-garden` runs."""

import argparse
import contextlib
import json
import math
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import psutil
import xarray as xr
import yaml

from zen_storage_plugin import example
from zen_storage_plugin.commands.example.copying import change_attributes
from zen_storage_plugin.representations import REPRESENTATIONS
from zen_storage_plugin.results.saved import find_runs

SETTINGS = {
    "steps": "aggregated_time_steps_per_year",
    "years": "optimized_years",
    "rolling": "years_in_rolling_horizon",
}
STOCK = {"solver": {"name": "highs"}}


def plugin(solver="barrier", solver_options=None, **settings):
    return {
        "plugins": {"zen_storage": settings},
        "solver": {"name": solver, "solver_options": solver_options or {}},
    }


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--source",
        type=Path,
        help="your copy of ZEN-europe's data/crystal_ball, or of PI_CoC",
    )
    parser.add_argument(
        "--work", type=Path, default=Path("outputs/benchmarks"), help="scratch folder"
    )
    parser.add_argument(
        "--released",
        type=Path,
        help="the folder with the commands of another release, to compare with",
    )
    return parser


def with_systems(parser, default):
    parser.add_argument(
        "--systems", nargs="+", default=default, help=system.__doc__.split("\n\n")[0]
    )
    return parser


def system(options, name):
    """Each is a dataset's folder, or words joined by colons: paper, pathway or a
    bundled example, then any of nodes=DE,FR variant= steps= years= rolling=1.

    A method's name among them is left to the caller.
    """
    if Path(name).is_dir():
        return Path(name).resolve()
    kind, *words = name.split(":")
    given = dict(word.split("=") for word in words if "=" in word)
    label = "_".join([kind, *(f"{key}-{value}" for key, value in given.items())])
    folder = options.work.resolve() / label.replace(",", "-")
    if folder.exists():
        return folder
    if kind in ("paper", "pathway") and options.source is None:
        sys.exit(f"{name} needs --source. Or name other --systems.")
    nodes = given["nodes"].split(",") if "nodes" in given else None
    with tempfile.TemporaryDirectory() as scratch:
        if kind == "pathway":
            draft = example(kind, out=scratch, source=options.source, nodes=nodes)
            allow_shedding(draft)
        elif kind == "paper":
            own = {"nodes": nodes, "variant": given.get("variant")}
            draft = example(kind, out=scratch, source=options.source, **own)
        else:
            draft = example(kind, out=scratch)
        settings = yaml.safe_load((draft / "system.yaml").read_text())
        settings |= {SETTINGS[k]: int(v) for k, v in given.items() if k in SETTINGS}
        if "rolling" in given:
            settings["use_rolling_horizon"] = True
        (draft / "system.yaml").write_text(yaml.safe_dump(settings))
        folder.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(draft, folder)
    return folder


def method_in(name):
    named = (word for word in name.split(":") if word in REPRESENTATIONS)
    return next(named, "reduced_rh")


def allow_shedding(dataset):
    """In Crystal Ball, a stand-in series for heat or trucks can exceed the fleet."""
    if (dataset / "set_carriers/truck_mileage").exists():
        for carrier in ("heat", "truck_mileage"):
            change_attributes(
                dataset / "set_carriers" / carrier,
                lambda own: own["price_shed_demand"].update(default_value=10_000),
            )


def changed(dataset, suffix, file, change):
    """A copy of a dataset in which one JSON or YAML file has gone through `change`."""
    copy = dataset.with_name(f"{dataset.name}_{suffix}")
    if not copy.exists():
        shutil.copytree(dataset, copy)
        path = next(copy.glob(f"{file}.*"))
        is_json = path.suffix == ".json"
        content = (json.loads if is_json else yaml.safe_load)(path.read_text())
        path.write_text((json.dumps if is_json else yaml.safe_dump)(change(content)))
    return copy


def every_hour(dataset):
    off = {"conduct_time_series_aggregation": False}
    return changed(dataset, "hourly", "system", lambda own: own | off)


def longer(dataset, times):
    """The same year several times over, as one. Its series must be wide tables."""
    copy = shutil.copytree(
        dataset, dataset.with_name(f"{dataset.name}_x{times}"), dirs_exist_ok=True
    )
    for path in copy.rglob("*.csv"):
        if (table := pd.read_csv(path)).columns[0] == "time":
            table = pd.concat([table] * times, ignore_index=True)
            table.assign(time=table.index).to_csv(path, index=False)
    settings = yaml.safe_load((copy / "system.yaml").read_text())
    settings["unaggregated_time_steps_per_year"] = 8760 * times
    (copy / "system.yaml").write_text(yaml.safe_dump(settings))
    return copy


@dataclass
class Run:
    seconds: float
    peak_megabytes: float
    objective: float | None = None
    """None if the run was cut off."""
    record: dict = field(default_factory=dict)


def watch(command, cutoff=float("inf")):
    """Wall time, peak memory summed over the process tree, and whether it ended."""
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                if time.perf_counter() - start > cutoff:
                    for member in family:
                        member.kill()
                    process.wait()
                    return time.perf_counter() - start, peak / 1e6, False
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(
                f"{command} failed:\n{log.read()[-3000:].decode(errors='replace')}"
            )
        return time.perf_counter() - start, peak / 1e6, True


def command(name, release=None):
    return (release or Path(sys.executable).parent) / name


def run(dataset, config, cutoff=float("inf"), release=None, keep=None):
    """With `keep`, the results go to `keep/outputs`."""
    with tempfile.TemporaryDirectory() as scratch:
        scratch = keep or scratch
        Path(scratch).mkdir(parents=True, exist_ok=True)
        config_file = Path(scratch) / "config.yaml"
        config_file.write_text(yaml.safe_dump(config))
        words = [
            command("zen-garden", release),
            "--config",
            config_file,
            "--dataset",
            dataset,
        ]
        seconds, megabytes, ended = watch(words, cutoff)
        result = Run(seconds, megabytes)
        folder = Path(scratch) / "outputs" / dataset.name
        # Of a rolling horizon, the last window.
        folder = max(folder.glob("MF_*"), default=folder, key=lambda f: int(f.name[3:]))
        if ended and not (folder / "variables.nc").exists():
            # ZEN-garden ends without an error all the same.
            sys.exit(f"{dataset.name} found no optimum with {config}.")
        if ended:
            with xr.open_dataset(folder / "variables.nc") as variables:
                result.objective = float(variables.net_present_cost.sum())
            if (folder / "zen_storage.json").exists():
                result.record = json.loads((folder / "zen_storage.json").read_text())
        return result


def phases(result):
    """Seconds in aggregate, build, solve, save and the rest (imports, loading)."""
    spent = [
        result.record["seconds"][p] for p in ("aggregate", "build", "solve", "save")
    ]
    return [f"{seconds:.1f}" for seconds in (*spent, result.seconds - sum(spent))]


def ratio(slow, fast):
    if slow.objective is None:
        return f"at least {math.floor(10 * slow.seconds / fast.seconds) / 10}"
    if not math.isclose(slow.objective, fast.objective, rel_tol=1e-5):
        raise SystemExit(f"Objectives differ: {slow.objective}, {fast.objective}")
    return f"{slow.seconds / fast.seconds:.2f}"


def seconds(result):
    return f"{'over ' if result.objective is None else ''}{result.seconds:.0f}"


def row(*cells):
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def whole_run(folder, dataset, config, *words):
    """Return the saved run, the seconds, and the peak of the command in GB."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    given = ["run", "--config", folder / "config.yaml", "--dataset", dataset, *words]
    seconds, megabytes, _ = watch([command("zen-storage"), *given])
    return (
        find_runs(folder / "outputs" / dataset.name)[0],
        seconds,
        megabytes / 1000,
    )
