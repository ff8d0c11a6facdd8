"""Synthetic example datasets from a seeded generator."""

import os
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, require_choice
from ..files import read_mapping
from ..settings import with_plugin_on
from .dataset import write_yaml


@dataclass(frozen=True)
class _Example:
    description: str
    net_zero_options: dict[str, Any] = field(default_factory=dict)


EXAMPLES = {
    "demo": _Example("1 node: sun, wind, biogas, a battery and hydrogen"),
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


def config_of(dataset: Path) -> Path:
    """The config that `example` wrote for a dataset."""
    second = _second_config(dataset)
    return second if second.exists() else dataset.with_name("config.yaml")


def _second_config(dataset: Path) -> Path:
    return dataset.with_suffix(".yaml")


def example(
    name: str | None = None,
    *,
    out: str | os.PathLike[str] = "zen_storage_example",
    config: str | os.PathLike[str] | None = None,
) -> pd.DataFrame | Path:
    """List the examples, or write one to `out/name` with `out/config.yaml`.

    Beside an earlier config, that is `out/name.yaml`. It starts from `config`, if
    given. Returns the list or the new dataset.
    """
    if name is None:
        descriptions = [entry.description for entry in EXAMPLES.values()]
        return pd.DataFrame({"name": list(EXAMPLES), "description": descriptions})
    require_choice("example", name, EXAMPLES)
    folder = Path(out)
    dataset, config_file = folder / name, folder / "config.yaml"
    if config_file.exists():
        config_file = _second_config(dataset)
    content = with_plugin_on(read_mapping(Path(config)) if config else {})
    content["analysis"]["dataset"] = name
    for path in (dataset, config_file):
        if path.exists():
            raise InputError(f"{path} exists already. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"--out: cannot write to {out} ({error.strerror}). Choose another folder."
        ) from None
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch) / name
        if options := EXAMPLES[name].net_zero_options:
            from .systems import write_net_zero  # SciPy's signal module loads slowly

            write_net_zero(draft, **options)
        else:
            shutil.copytree(bundled_demo(), draft, copy_function=shutil.copyfile)
        draft.rename(dataset)
    write_yaml(config_file, content, compact=False)
    return dataset
