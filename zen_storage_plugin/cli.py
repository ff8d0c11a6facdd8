"""The `zen-storage` command: its arguments, and what it prints.

Each command imports its wording when it runs, so that `--help` loads no solver.
"""

import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import zen_storage_plugin as api

from .commands import defaults
from .commands.example.command import FROM_A_SOURCE, config_of
from .commands.example.paper import VARIANTS
from .common.text import command, near
from .representations import REPRESENTATIONS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except (api.InputError, api.ModelError) as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(2 if isinstance(error, api.InputError) else 1)
        except KeyboardInterrupt:
            click.echo("\nStopped. Repeat the command to go on from here.", err=True)
            sys.exit(130)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because the progress bar redirects it.
        print(record.getMessage(), file=sys.stderr, flush=True)


@click.group(
    cls=_Commands,
    context_settings={"show_default": True, "help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="zen_storage_plugin")
def main() -> None:
    """Compare ZEN-garden's storage representations, and check designs hour by hour.

    Exit status: 0 done; 1 a model failed, was infeasible or is above --max-gap; 2 bad
    input.
    """
    for part in ("commands", "jobs", "host.config.datasets"):
        logger = logging.getLogger(f"{api.__name__}.{part}")
        logger.setLevel(logging.INFO)
        logger.handlers, logger.propagate = [_ToStandardError()], False


def _out(command: str) -> Decorator:
    return click.option(
        "--out", default=f"zen_storage_{command}", metavar="DIR", help="Where to write."
    )


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _step_counts(
    context: click.Context, option: click.Parameter, text: str
) -> list[int]:
    if text == "paper":
        return list(defaults.PAPER_STEPS)
    return [click.INT(item, option, context) for item in _items(text)]


def _count_or_auto(
    context: click.Context, option: click.Parameter, text: str | None
) -> int | str | None:
    if text is None or text == "auto":
        return text
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a number nor auto.") from None


def _prices_by_carrier(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    parts = (text.rpartition("=") for text in texts)
    return {
        name.strip() or "*": click.FLOAT(price, option, context)
        for name, _, price in parts
    }


_config = click.option(
    "--config",
    metavar="FILE",
    help="A ZEN-garden config. The solver defaults to barrier.",
)
_shedding_price = click.option(
    "--shedding-price",
    multiple=True,
    metavar="[CARRIER=]PRICE",
    callback=_prices_by_carrier,
    help="Values unserved demand, in the unit of price_shed_demand; once for each "
    "carrier. Without a name, it is for all that the dataset forbids shedding. "
    "Default: 10,000 per MWh, and for other carriers the energy that they take.",
)
_memory_limit = click.option(
    "--memory-limit",
    type=float,
    metavar="GB",
    help="Refuse hourly models estimated above this. Default: the machine's memory.",
)


def _scenarios(default: str = "all") -> Decorator:
    return click.option(
        "--scenarios",
        metavar="A,B",
        help="By name. A sweep's name stands for all its values, and base for the "
        f"scenario without a name. Default: {default}.",
    )


def _shares(
    context: click.Context, option: click.Parameter, text: str | None
) -> list[float] | None:
    if text is None:
        return None
    return [click.FLOAT(item, option, context) for item in _items(text)]


def _running(function: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster."),
        click.option(
            "--time-limit", type=float, metavar="SECONDS", help="For each run."
        ),
        click.option("--jobs", default=1, help="Runs at once on this machine."),
    ):
        function = option(function)
    return function


def _name_report(out: str) -> None:
    click.echo(f"Report: {Path(out) / 'report.html'}")


def _finish(comparison: Any, out: str) -> None:
    from .commands.compare.wording import print_comparison

    _name_report(out)
    print_comparison(comparison)
    sys.exit(0 if comparison.complete else 1)


@main.command()
@click.option("--config", metavar="FILE", help="Default: config.yaml, if there is one.")
@click.option(
    "--dataset", metavar="DIR", help="Default: the config's analysis.dataset."
)
@click.option(
    "--folder_output", "--folder-output", metavar="DIR", help="Where to write."
)
@_scenarios()
@click.option("--job_index", "--job-index", metavar="0,2", help="Scenarios by number.")
@click.option(
    "--job_index_var",
    "--job-index-var",
    default=defaults.JOB_INDEX_VARIABLE,
    help="The environment variable that holds the job index.",
)
@click.option("--no_solve", "--no-solve", is_flag=True, help="Only build the model.")
@click.option("--log-level", "--log_level", default="INFO")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Spread an hourly solve over a Dask cluster."
)
def run(**options: Any) -> None:
    """Run ZEN-garden with the plugin on. It takes zen-garden's flags."""
    from .commands.run import print_run

    start = time.perf_counter()
    result = api.run(**options)
    if options["no_solve"]:
        return
    print_run(result, time.perf_counter() - start)
    show = command("zen-storage", "report", result.folder)
    click.echo(f"To see its storage and its prices:\n{show}")
    if result.is_aggregated:
        words = ["validate", result.folder, "--dataset", result.dataset]
        words += ["--config", options["config"]] if options["config"] else []
        click.echo(
            f"To check the design in every hour:\n{command('zen-storage', *words)}"
        )


@main.command()
@_out("demo")
@_config
def demo(**options: Any) -> None:
    """Compare the five methods on a small synthetic example, in about a minute."""
    _finish(api.demo(**options), options["out"])


@main.command()
@click.argument("name", required=False)
@click.option(
    "--source",
    metavar="DIR",
    help="For paper and pathway: your copy of ZEN-europe's data/crystal_ball, or of "
    "the authors' electricity and heat dataset.",
)
@click.option(
    "--nodes", metavar="DE,FR", help="For paper and pathway. Default: all 28."
)
@click.option("--variant", help=f"For paper: {', '.join(VARIANTS)}.")
@_out("example")
@_config
def example(**options: Any) -> None:
    """List the example datasets, or write one with its config."""
    result = api.example(**options)
    if isinstance(result, Path):
        click.echo(f"Wrote the dataset {result}. Run it with:")
        click.echo(command("zen-storage", "run", "--config", config_of(result)))
    else:
        for row in result.itertuples():
            click.echo(f"{row.name:28}{row.description}")
        click.echo("These are synthetic. Write one with: zen-storage example NAME")
        for name, description in FROM_A_SOURCE.items():
            click.echo(f"{name:28}{description}, from your copy in --source DIR")


@main.command()
@click.argument("datasets", nargs=-1, required=True, metavar="DATASET...")
@click.option("--methods", default=",".join(REPRESENTATIONS), help="Comma-separated.")
@click.option(
    "--steps",
    default=",".join(map(str, defaults.DEFAULT_STEPS)),
    callback=_step_counts,
    help="Comma-separated, or 'paper' for its ladder from 24 to 8760.",
)
@click.option("--repeats", default=1, help="Runs of each, for intervals on the times.")
@_scenarios("base")
@click.option(
    "--reference",
    multiple=True,
    default=["hourly"],
    help="hourly, none, a step count or a run's folder; once, or once per dataset.",
)
@click.option(
    "--validate",
    is_flag=True,
    help="Operate every design hourly, and rank them by that cost.",
)
@_shedding_price
@_running
@_memory_limit
@_out("compare")
@_config
def compare(methods: str, reference: tuple[str, ...], **options: Any) -> None:
    """Benchmark methods and step counts. Repeat the command to resume."""
    result = api.compare(methods=_items(methods), reference=[*reference], **options)
    _finish(result, options["out"])


@main.command()
@click.argument("results")
@click.option("--dataset", required=True, help="The dataset that RESULTS came from.")
@_scenarios()
@click.option(
    "--max-gap",
    type=float,
    metavar="SHARE",
    help="Exit with status 1 if a gap is above this share, such as 0.05.",
)
@click.option(
    "--weather",
    metavar="LABELS",
    help="The weather years to operate it through: w1990,w1991 or a pattern, 'w19*'.",
)
@_shedding_price
@_running
@_memory_limit
@_out("validate")
@_config
def validate(**options: Any) -> None:
    """Operate a solved design through every hour."""
    from .commands.validate.wording import print_next_step, print_validation

    result = api.validate(**options)
    for validation in result.scenarios.values():
        print_validation(validation)
    print_next_step(list(result.scenarios.values()))
    results = Path(options["out"], "results")
    click.echo(f"Hourly results, for zen_garden.Results: {near(results)}")
    _name_report(options["out"])


@main.command()
@click.argument("results")
@click.option("--dataset", help="The dataset that RESULTS came from, for --within.")
@_scenarios()
@click.option(
    "--within",
    metavar="SHARES",
    callback=_shares,
    help="Find each storage's least and most capacity among the designs that cost at "
    "most each of these shares more, such as 0.001,0.01.",
)
@click.option(
    "--storages",
    metavar="A,B",
    help="For --within. Default: all that the run builds or could build.",
)
@click.option(
    "--year",
    type=int,
    help="Of all that is shown for one year only. Default: the last.",
)
@_running
@_memory_limit
@_out("report")
@_config
def report(**options: Any) -> None:
    """Show how much storage a run builds, what sizes it, and what it earns."""
    from .commands.report.terminal import print_report

    print_report(api.report(**options))
    _name_report(options["out"])


@main.command()
@click.argument("dataset")
@click.option(
    "--steps",
    metavar="N|auto",
    callback=_count_or_auto,
    help="The most steps, or auto for about the fewest that meet --tolerance. "
    "Default: the dataset's.",
)
@click.option(
    "--scenarios",
    metavar="A,B",
    help='The scenarios to learn from beside the base; "" for none. Default: all.',
)
@click.option(
    "--tolerance",
    default=defaults.DEFAULT_TOLERANCE,
    help="Stop once each gap, and each excess over a known optimum, is below it.",
)
@click.option("--rounds", default=defaults.DEFAULT_ROUNDS, help="The most rounds.")
@click.option(
    "--bound",
    default=defaults.BOUNDS[0],
    help="The lower bound: hourly (the optimum), relaxed, none, or auto for the best "
    "that is affordable.",
)
@click.option(
    "--reference",
    metavar="RUN",
    help="A finished hourly run of the dataset, to take the optimum from.",
)
@click.option(
    "--plain-means",
    is_flag=True,
    help="Never weight the hours of a step.",
)
@_shedding_price
@_memory_limit
@_out("refine")
@_config
def refine(**options: Any) -> None:
    """Find the steps whose designs hold up hourly."""
    from .commands.refine.wording import print_refinement

    result = api.refine(**options)
    print_refinement(result, Path(options["out"], "sequence.csv"))
    _name_report(options["out"])
