"""Datasets to try: synthetic ones, and the authors' from a user's copy."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import InputError, as_listed, require_choice
from ...common.files import StrPath
from ...common.mappings import read_mapping
from ...config.switch import GatheredSettings
from .copying import EITHER_DATASET
from .dataset import write_yaml
from .paper import VARIANTS, write_paper
from .pathway import write_pathway

PAPER, PATHWAY, _TRANSITION = "paper", "pathway", "transition"
FROM_A_SOURCE = {
    PAPER: "The paper's 28 countries",
    PATHWAY: "The authors' 28 countries from 2022 to 2050",
}


@dataclass(frozen=True)
class _Example:
    description: str
    net_zero_options: dict[str, Any] = field(default_factory=dict)


EXAMPLES = {
    "demo": _Example("1 node: sun, wind, biogas, a battery and hydrogen"),
    _TRANSITION: _Example("2 nodes from 2030 to 2050, in two scenarios"),
    "weather": _Example("1 node with five weather years, of which two are lean"),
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
    return in_wheel if in_wheel.exists() else here.parents[2] / "example_datasets/demo"


def config_of(dataset: Path) -> Path:
    """The config that `example` wrote for a dataset."""
    second = _second_config(dataset)
    return second if second.exists() else dataset.with_name("config.yaml")


def _second_config(dataset: Path) -> Path:
    return dataset.with_suffix(".yaml")


def example(
    name: str | None = None,
    *,
    out: StrPath = "zen_storage_example",
    config: StrPath | None = None,
    source: StrPath | None = None,
    nodes: str | Sequence[str] | None = None,
    variant: str | None = None,
) -> pd.DataFrame | Path:
    """List the example datasets, or write one with a config that runs it.

    Args:
        name: The example to write. Without one, the examples are listed.
        out: The folder for `<name>/` and `config.yaml`. Beside an earlier config, the
            new one is called `<name>.yaml`.
        config: A ZEN-garden config file for the new one to start from.
        source: For `paper` and `pathway`, the folder `data/crystal_ball` of a copy of
            ZEN-europe, or the authors' electricity and heat dataset.
        nodes: For `paper` and `pathway`, the countries; by default all 28.
        variant: For `paper`, `standard` or one of the paper's three variants.

    Returns:
        The new dataset's folder, or a table of names and descriptions.

    Examples:
        >>> example("demo", out="study").as_posix()
        'study/demo'
    """
    if name is not None:
        name = as_listed(name, [*EXAMPLES, *FROM_A_SOURCE])
        require_choice("example", name, [*EXAMPLES, *FROM_A_SOURCE])
    for flag, value in {"source": source, "nodes": nodes, "variant": variant}.items():
        takers = [PAPER] if flag == "variant" else [*FROM_A_SOURCE]
        if value is not None and name not in takers:
            commands = " and ".join(f"`zen-storage example {each}`" for each in takers)
            raise InputError(f"--{flag} is for {commands} only.")
    if name is None:
        descriptions = [entry.description for entry in EXAMPLES.values()]
        return pd.DataFrame({"name": list(EXAMPLES), "description": descriptions})
    folder = Path(out)
    if name in FROM_A_SOURCE:
        name, write = _from_source(name, folder, source, nodes, variant)
    else:
        write = partial(_write_synthetic, name)
    dataset, config_file = folder / name, folder / "config.yaml"
    if config_file.exists():
        config_file = _second_config(dataset)
    content = GatheredSettings(
        read_mapping(Path(config)) if config else {}, str(config)
    ).config
    content["analysis"]["dataset"] = name
    if name == _TRANSITION:  # for its prices
        content["solver"].setdefault("save_duals", True)
    for path in (dataset, config_file):
        if path.exists():
            raise InputError(f"{path} exists already. Choose another --out.")
    with tempfile.TemporaryDirectory() as scratch:
        write(draft := Path(scratch) / name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as beside:
                Path(shutil.move(draft, beside)).rename(dataset)
            write_yaml(config_file, content, compact=False)
        except OSError as error:
            raise InputError(
                f"--out: cannot write to {out} ({error.strerror}). Choose another."
            ) from None
    return dataset


def _write_synthetic(name: str, folder: Path) -> None:
    if name == "demo":
        shutil.copytree(bundled_demo(), folder, copy_function=shutil.copyfile)
        return
    from . import systems  # SciPy's signal module loads slowly

    if name == _TRANSITION:
        systems.write_transition(folder)
    elif name == "weather":
        systems.write_weather(folder)
    else:
        systems.write_net_zero(folder, **EXAMPLES[name].net_zero_options)


def _from_source(
    name: str,
    out: Path,
    source: StrPath | None,
    nodes: str | Sequence[str] | None,
    variant: str | None,
) -> tuple[str, Callable[[Path], None]]:
    """Return the dataset's name and its writer.

    Beside an earlier dataset of that name, the name says how the new one differs.
    """
    if source is None:
        raise InputError(f"--source is missing. Give your copy of {EITHER_DATASET}.")
    if out.resolve().is_relative_to(Path(source).resolve()):
        raise InputError(
            f"--out: {out} lies inside --source. Choose a folder outside it."
        )
    variant = as_listed(variant or VARIANTS[0], VARIANTS)
    require_choice("--variant", variant, VARIANTS)
    listed = nodes.split(",") if isinstance(nodes, str) else nodes or []
    chosen = [
        node.strip() for node in listed if node.strip().lower() not in ("", "all")
    ]
    marks = [variant] * (variant != VARIANTS[0]) + [node.upper() for node in chosen]
    write = partial(write_paper, variant=variant) if name == PAPER else write_pathway
    name = "_".join([name, *marks]) if (out / name).exists() else name
    return name, partial(write, source=Path(source), nodes=chosen)
