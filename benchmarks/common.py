"""Build the test systems and time whole `zen-garden` runs."""

import argparse
import contextlib
import json
import math
import shutil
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


def plugin(solver="barrier", solver_options=None, **settings):
    return {
        "plugins": {"zen_storage": settings},
        "solver": {"name": solver, "solver_options": solver_options or {}},
    }


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    shared = Path(__file__).resolve().parents[2] / "shared"
    for name in ("europe", "crystal_ball"):
        parser.add_argument(
            f"--{name.replace('_', '-')}",
            type=Path,
            default=shared / name,
            help="the folder with that data and its make_dataset.py",
        )
    parser.add_argument(
        "--work", type=Path, default=Path("outputs/benchmarks"), help="scratch folder"
    )
    parser.add_argument(
        "--released",
        type=Path,
        help="the zen-garden command of an environment with another release",
    )
    return parser


def europe(options, nodes, steps=96, years=1, variant="standard"):
    flags = {"nodes": nodes, "steps": steps, "years": years, "variant": variant}
    return _built(options, "europe", flags)


def crystal_ball(options, case, nodes, steps, years=1, variant="standard"):
    flags = {"nodes": nodes, "steps": steps, "years": years, "variant": variant}
    return _built(options, "crystal_ball", {"case": case, **flags})


def _built(options, source, flags):
    builder = getattr(options, source) / "make_dataset.py"
    if not builder.exists():
        sys.exit(f"{builder} is missing. Give its folder; see --help.")
    name = "_".join(map(str, flags.values())).replace(",", "-")
    dataset = options.work.resolve() / name
    if not any(dataset.glob("system.*")):
        words = [f"--{flag}={value}" for flag, value in flags.items()]
        subprocess.run([sys.executable, builder, dataset, *words], check=True)
    return dataset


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


def run(dataset, config, cutoff=float("inf"), program=None):
    with tempfile.TemporaryDirectory() as scratch:
        config_file = Path(scratch) / "config.yaml"
        config_file.write_text(yaml.safe_dump(config))
        words = [
            program or command("zen-garden"),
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
