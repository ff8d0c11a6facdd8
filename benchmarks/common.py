"""Build the European test systems and time whole `zen-garden` runs."""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import xarray as xr
import yaml

STOCK = {"solver": {"name": "highs"}}


def plugin(solver="piqp", solver_options=None, **settings):
    return {
        "plugins": {"zen_storage": settings},
        "solver": {"name": solver, "solver_options": solver_options or {}},
    }


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--europe",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared" / "europe",
        help="the folder with the European series and their make_dataset.py",
    )
    parser.add_argument(
        "--work", type=Path, default=Path("outputs/benchmarks"), help="scratch folder"
    )
    return parser


def europe(options, nodes, steps=96, years=1, variant="standard"):
    builder = options.europe / "make_dataset.py"
    if not builder.exists():
        sys.exit(f"{builder} is missing. Give its folder with --europe.")
    name = f"{nodes.replace(',', '-')}_{variant}_{years}y_{steps}"
    dataset = options.work.resolve() / name
    if not (dataset / "system.yaml").exists():
        flags = {"nodes": nodes, "steps": steps, "years": years, "variant": variant}
        words = [f"--{flag}={value}" for flag, value in flags.items()]
        subprocess.run([sys.executable, builder, dataset, *words], check=True)
    return dataset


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


def command(name):
    return Path(sys.executable).with_name(name)


def run(dataset, config, cutoff=float("inf")):
    with tempfile.TemporaryDirectory() as scratch:
        config_file = Path(scratch) / "config.yaml"
        config_file.write_text(yaml.safe_dump(config))
        words = [command("zen-garden"), "--config", config_file, "--dataset", dataset]
        seconds, megabytes, ended = watch(words, cutoff)
        result = Run(seconds, megabytes)
        folder = Path(scratch) / "outputs" / dataset.name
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


def row(*cells):
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
