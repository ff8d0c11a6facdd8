"""The `zen-storage` command: arguments and printing only."""

import logging
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import zen_storage_plugin as api

from .examples import config_of
from .printing import print_comparison, print_validation
from .representations import REPRESENTATIONS
from .study import defaults

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except (api.InputError, api.ModelError) as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(2 if isinstance(error, api.InputError) else 1)
        except KeyboardInterrupt:
            click.echo("\nStopped. Finished runs are kept for the next call.", err=True)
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

    Exit status: 0 done, 1 a model failed or was infeasible, 2 bad input.
    """
    for part in ("study", "jobs"):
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


_config = click.option(
    "--config",
    metavar="FILE",
    help="A ZEN-garden config. The solver defaults to barrier.",
)
_shedding_price = click.option(
    "--shedding-price",
    default=defaults.DEFAULT_SHEDDING_PRICE,
    help="Values what cannot be served of a carrier that may not be shed, in the "
    "unit of its price_shed_demand.",
)
_memory_limit = click.option(
    "--memory-limit",
    type=float,
    metavar="GB",
    help="Refuse hourly models estimated above this. Default: the machine's memory.",
)


def _running(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster."),
        click.option(
            "--time-limit", type=float, metavar="SECONDS", help="For each run."
        ),
        click.option("--jobs", default=1, help="Runs at once on this machine."),
    ):
        command = option(command)
    return command


def _finish(comparison: Any, out: str) -> None:
    print_comparison(comparison)
    click.echo(f"Report: {Path(out) / 'report.html'}")
    sys.exit(0 if comparison.complete else 1)


@main.command()
@_out("demo")
@_config
def demo(**options: Any) -> None:
    """Run all five methods on a small synthetic example."""
    _finish(api.demo(**options), options["out"])


@main.command()
@click.argument("name", required=False)
@_out("example")
@_config
def example(name: str | None, out: str, config: str | None) -> None:
    """List the synthetic example datasets, or write one with its config."""
    result = api.example(name, out=out, config=config)
    if isinstance(result, Path):
        click.echo(f"Wrote the synthetic dataset {result}. Run it with:")
        click.echo(f"zen-garden --config {shlex.quote(str(config_of(result)))}")
    else:
        for row in result.itertuples():
            click.echo(f"{row.name:28}{row.description}")
        click.echo("All are synthetic. Write one with: zen-storage example NAME")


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
@click.option(
    "--reference",
    multiple=True,
    default=["hourly"],
    help="hourly, none, a step count or a run's folder; once, or once per dataset.",
)
@click.option("--validate", is_flag=True, help="Also operate every design hourly.")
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
@_shedding_price
@_running
@_memory_limit
@_out("validate")
@_config
def validate(**options: Any) -> None:
    """Operate a solved design through every hour."""
    for validation in api.validate(**options).scenarios.values():
        print_validation(validation)
    click.echo(f"Report: {Path(options['out']) / 'report.html'}")


@main.command()
@click.argument("dataset")
@click.option("--steps", type=int, help="The most steps. Default: the dataset's.")
@click.option(
    "--tolerance", default=defaults.DEFAULT_TOLERANCE, help="Stop below this gap."
)
@click.option("--rounds", default=defaults.DEFAULT_ROUNDS, help="The most rounds.")
@_shedding_price
@_memory_limit
@_out("refine")
@_config
def refine(**options: Any) -> None:
    """Find the steps whose design holds up hourly."""
    result = api.refine(**options)
    folder = Path(options["out"]).resolve()
    click.echo(
        f"Kept round {result.best_round}, with {result.sequence.max() + 1} steps."
    )
    for note in result.notes:
        click.echo(note)
    print_validation(result.validation)
    click.echo(f"Use it with sequence_file: {folder / 'sequence.csv'}")
    click.echo(f"Report: {Path(options['out']) / 'report.html'}")
