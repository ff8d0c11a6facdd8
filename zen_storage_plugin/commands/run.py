"""`zen-storage run`: a ZEN-garden run with the plugin on."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import click

from ..common.errors import InputError, ModelError, require_choice
from ..common.files import StrPath
from ..common.mappings import read_mapping
from ..common.text import near, number
from ..host.config.datasets import Dataset
from ..host.run.launch import run_like_the_host
from ..results.remarks import notes_of_runs
from ..results.saved import find_runs
from .defaults import JOB_INDEX_VARIABLE
from .terminal import print_lines

_CONFIG_FILES = ("config.yaml", "config.yml", "config.json")


@dataclass(frozen=True)
class Run:
    """A finished ZEN-garden run.

    Attributes:
        folder: The result folder, which `validate` and `zen_garden.Results` take.
        dataset: The dataset's folder.
        statuses: By scenario, `optimal` or `suboptimal`, or `not solved` if `no_solve`
            was set. A pathway with `lookahead_steps` is `suboptimal`, as it is not
            proven optimal. The base scenario's name is an empty text.
        is_aggregated: False if every scenario was solved for every hour.
        costs: By scenario, the net present cost in the dataset's unit of money. With
            weather years it is their mean. It is empty if `no_solve` was set.
    """

    folder: Path
    dataset: Path
    statuses: dict[str, str]
    is_aggregated: bool = True
    costs: dict[str, float] = field(default_factory=dict)


def run(
    config: StrPath | None = None,
    dataset: StrPath | None = None,
    *,
    folder_output: StrPath | None = None,
    scenarios: str | Sequence[str] | None = None,
    job_index: int | str | Sequence[int] | None = None,
    job_index_var: str = JOB_INDEX_VARIABLE,
    no_solve: bool = False,
    log_level: str | int | None = None,
    scheduler: str | None = None,
) -> Run:
    """Run ZEN-garden with the plugin on, like the `zen-garden` command.

    Args:
        config: A ZEN-garden config file; by default `config.yaml`, if there is one.
        dataset: The dataset's folder; by default the config's `analysis.dataset`.
        folder_output: Where to write. Relative paths start at the config's folder.
        scenarios: The names of the scenarios to run; by default all.
        job_index: Their numbers, in place of their names.
        job_index_var: The environment variable to read `job_index` from.
        no_solve: Only build the model.
        log_level: How much ZEN-garden logs, such as `INFO` or `ERROR`. By default it
            is the level of the logger `zen_storage_plugin`, so only warnings show.
        scheduler: The address of a Dask cluster, whose workers then share each solve
            of every hour. It replaces `scheduler` in the config's `solver_options`.

    Returns:
        The result folder, and each scenario's status and cost.

    Raises:
        InputError: A setting or a file is wrong.
        ModelError: A scenario has no optimum. All others have been run and saved.

    Examples:
        >>> run(dataset="my_model", log_level="ERROR").statuses
        {'': 'optimal'}
    """
    config = config or next(filter(os.path.isfile, _CONFIG_FILES), None)
    base = Path(config).absolute().parent if config else Path.cwd()
    if isinstance(log_level, str):
        log_level = log_level.upper()
        require_choice("--log-level", log_level, logging.getLevelNamesMapping())
    indices = _indices(job_index, job_index_var)
    source = Dataset.load(_dataset_folder(dataset, config, base), config)
    if scenarios is not None:
        if job_index not in (None, ""):
            raise InputError("--scenarios and --job_index both choose. Give only one.")
        every = list(source.scenarios())
        indices = [every.index(name) for name in source.chosen_scenarios(scenarios)]
    output = Path(folder_output) if folder_output else None
    with _logging_at(log_level):
        folder, endings = run_like_the_host(
            source, base, output, indices, no_solve, scheduler
        )
    if failed := [ending for ending in endings if ending.failed]:
        lines = (
            f"scenario {e.scenario!r}: " * bool(e.scenario) + e.reason for e in failed
        )
        raise ModelError("\n".join(lines), failed[0].status)
    statuses = {each.scenario: str(each.status) for each in endings}
    is_aggregated = any(each.is_aggregated for each in endings)
    costs = {each.scenario: each.cost for each in endings if each.cost is not None}
    return Run(folder, source.folder, statuses, is_aggregated, costs)


@contextmanager
def _logging_at(level: str | int | None) -> Iterator[None]:
    """Log as `zen-garden` does, and leave the caller's logging as it was."""
    root, handler = logging.getLogger(), logging.StreamHandler(sys.stdout)
    usual = root.level
    if level is None:
        level = logging.getLogger("zen_storage_plugin").getEffectiveLevel()
    if not root.handlers:
        root.addHandler(handler)
    root.setLevel(level)
    try:
        yield
    except InputError:
        root.debug("The run stopped here:", exc_info=True)
        raise
    finally:
        root.setLevel(usual)
        root.removeHandler(handler)


def _dataset_folder(
    dataset: StrPath | None, config: StrPath | None, base: Path
) -> Path:
    if dataset is not None:
        is_here_only = Path(dataset).exists() and not (base / dataset).exists()
        return Path(dataset) if is_here_only else base / dataset
    analysis = read_mapping(Path(config)).get("analysis") if config else None
    if not (isinstance(analysis, dict) and analysis.get("dataset")):
        raise InputError(
            "No dataset is named. Give --dataset, or analysis.dataset in the config."
        )
    return base / str(analysis["dataset"])


def _indices(
    given: int | str | Sequence[int] | None, variable: str
) -> list[int] | None:
    source = "--job_index"
    if given is None or given == "":
        source, given = variable, os.environ.get(variable)
    if given is None:
        return None
    try:
        items = str(given).split(",") if isinstance(given, int | str) else given
        return [int(item) for item in items]
    except ValueError:
        raise InputError(
            f"{source}: {given!r} is not valid. Give numbers, as in 0,2."
        ) from None


def print_run(result: Run, seconds: float) -> None:
    runs = [run for run in find_runs(result.folder) if run.scenario in result.statuses]
    for run in runs:
        if run.record is None:
            continue
        record, steps = run.record, f"{run.steps} a year"
        if run.looks_ahead:
            steps = "every hour, one year at a time: feasible, not proven optimal"
        elif run.is_hourly:
            steps = "every hour"
        if run.weather:
            count = len(run.weather_runs)
            steps = (
                f"{steps.removesuffix(' a year')} for {count} weather years together"
            )
        name, variable = "Cost", "net_present_cost"
        if not run.minimises_cost:
            name, variable = "Emissions", "carbon_emissions_cumulative"
        click.echo(f"\nScenario {run.scenario}" if run.scenario else "")
        print_lines(
            {
                name: f"{number(run.mean_objective)} {run.unit(variable)}"
                + ", as the mean of the weather years" * bool(run.weather),
                "Method": record["storage_representation"],
                "Steps": steps,
                "Solver": f"{record['solver']}, {record['seconds']['solve']:.1f} s",
            },
            width=8,
        )
    print_lines({"Time": f"{seconds:.0f} s in all", "Results": near(result.folder)}, 8)
    for note in notes_of_runs(runs):
        click.echo(note)
