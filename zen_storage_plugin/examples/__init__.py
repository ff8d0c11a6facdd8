"""Synthetic example datasets from a seeded generator."""

import os
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, require_choice
from ..settings import PLUGIN_NAME
from .dataset import write_yaml


@dataclass(frozen=True)
class _Example:
    description: str
    net_zero_options: dict[str, Any] = field(default_factory=dict)


EXAMPLES = {
    "demo": _Example("1 node: sun, wind, a battery and hydrogen"),
    "three_nodes": _Example("3 nodes: net-zero electricity and heat", {"nodes": 3}),
    "net_zero": _Example("28 nodes: net-zero electricity and heat", {"nodes": 28}),
    "net_zero_no_transport": _Example(
        "28 nodes, without power lines", {"nodes": 28, "transport": False}
    ),
    "net_zero_no_carbon_capture": _Example(
        "28 nodes, without carbon capture", {"nodes": 28, "carbon_capture": False}
    ),
    "net_zero_electricity_only": _Example(
        "28 nodes, without heat", {"nodes": 28, "heat": False}
    ),
}


def bundled_demo() -> Path:
    """In a wheel the dataset lies in the package; in a checkout, beside it."""
    here = Path(__file__).parent
    in_wheel = here / "datasets" / "demo"
    return in_wheel if in_wheel.exists() else here.parents[1] / "example_datasets/demo"


def example(
    name: str | None = None, out: str | os.PathLike[str] = "zen_storage_example"
) -> pd.DataFrame | Path:
    """List the examples, or write one to `out/name` with `out/config.yaml`.

    Returns the list, or the dataset's folder.
    """
    if name is None:
        descriptions = [entry.description for entry in EXAMPLES.values()]
        return pd.DataFrame({"name": list(EXAMPLES), "description": descriptions})
    require_choice("example", name, EXAMPLES)
    folder = Path(out)
    dataset, config = folder / name, folder / "config.yaml"
    for path in (dataset, config, folder if folder.is_file() else dataset):
        if path.exists():
            raise InputError(f"{path} exists already. Choose another --out.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch) / name
        if options := EXAMPLES[name].net_zero_options:
            from .systems import write_net_zero  # SciPy's signal module loads slowly

            write_net_zero(draft, **options)
        else:
            shutil.copytree(bundled_demo(), draft, copy_function=shutil.copyfile)
        draft.rename(dataset)
    write_yaml(
        config,
        {
            "analysis": {"dataset": name},
            "plugins": {PLUGIN_NAME: {"storage_representation": "reduced_rh"}},
            "solver": {"name": "piqp"},
        },
    )
    return dataset
