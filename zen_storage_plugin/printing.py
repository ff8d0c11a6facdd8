"""Print what the commands have found."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import pandas as pd

from .pages import operation_wording as fared
from .pages import study_tables, verdict
from .pages import wording as say
from .pages.numbers import number, percent, whole
from .results.penalties import penalty_warning
from .results.refined import Refinement
from .results.returned import Comparison, Run, Validation
from .shell import near

if TYPE_CHECKING:
    from .results.reported import StorageReport


def print_run(result: Run, seconds: float) -> None:
    # xarray loads slowly, and --help needs none.
    from .results.composition import penalties
    from .results.remarks import notes_of
    from .results.saved import find_runs

    runs = [run for run in find_runs(result.folder) if run.scenario in result.statuses]
    for run in runs:
        if run.record is None:
            continue
        record, steps = run.record, f"{run.steps} a year"
        if run.looks_ahead:
            steps = "every hour, one year at a time: feasible, not proven optimal"
        elif run.is_hourly:
            steps = "every hour"
        name, variable = "Cost", "net_present_cost"
        if not run.minimises_cost:
            name, variable = "Emissions", "carbon_emissions_cumulative"
        click.echo(f"\nScenario {run.scenario}" if run.scenario else "")
        _print_lines(
            {
                name: f"{number(run.objective)} {run.unit(variable)}",
                "Method": record["storage_representation"],
                "Steps": steps,
                "Solver": f"{record['solver']}, {record['seconds']['solve']:.1f} s",
            },
            width=8,
        )
    _print_lines({"Time": f"{seconds:.0f} s in all", "Results": near(result.folder)}, 8)
    notes = [note for run in runs for note in notes_of(run)]
    for note in dict.fromkeys([*notes, penalty_warning(map(penalties, runs))]):
        if note:
            click.echo(note)


def _print_lines(lines: dict[str, str], width: int = 26) -> None:
    for label, value in lines.items():
        click.echo(f"{label:{width}}  {value}")


def print_comparison(comparison: Comparison) -> None:
    columns: dict[str, tuple[str, Any]] = {
        "method": ("method", str),
        "steps": ("steps", whole),
        "cost": ("objective", number),
        "error": ("objective_error", percent),
        "hourly cost": ("hourly_cost", number),
        "storage error": ("storage_error", percent),
        "storage steps": ("storage_steps", whole),
        "solve s": ("solve_seconds", lambda value: number(value, 2)),
        "status": ("status", str),
    }
    for name, rows in comparison.results.groupby("dataset", sort=False):
        table = {
            heading: [show(value) for value in rows[column]]
            for heading, (column, show) in columns.items()
            if column in rows
        }
        click.echo(f"\n{name} (errors against {rows.reference.iloc[0]})")
        click.echo(pd.DataFrame(table).to_string(index=False))
        if finding := study_tables.storage_finding(comparison, str(name)):
            click.echo(f"\n{finding}")
        if advice := comparison.advice.get(str(name)):
            if advice.validation:
                click.echo(f"\n{fared.finding(advice.validation)}")
            click.echo(f"\n{say.recommendation(advice, rows.reference.iloc[0])}")
            if advice.is_usable:
                click.echo(f"\n{say.settings_to_paste(advice)}")
            if advice.commands:
                click.echo(
                    "\n".join(["", say.before_commands(advice), *advice.commands])
                )


def print_validation(validation: Validation) -> None:
    units = validation.units
    lines = {
        "Objective": f"{number(validation.objective)} {units['cost']}",
        "Operated hourly": f"{number(validation.hourly_cost)} {units['cost']}",
        "Gap": percent(validation.gap),
    }
    short = fared.short_carriers(validation)
    lines |= {f"Unserved {name}": fared.unserved(validation, name) for name in short}
    for limit in ("limit", "budget"):
        if excess := getattr(validation, f"emissions_above_{limit}"):
            lines[f"Emissions above {limit}"] = (
                f"{number(excess, 4)} {units['emissions']}"
            )
    if validation.scenario:
        click.echo(f"\nScenario {validation.scenario}")
    click.echo(f"{fared.design(validation)}:")
    _print_lines(lines)
    if not short:
        click.echo("All demand is served.")
    if fared.needs_explaining(validation):
        click.echo("The extra cost comes from:")
        for name, cost in fared.extra_costs(validation).items():
            click.echo(f"  {name}: {number(cost, 5)} {units['cost']}")


def print_next_step(validations: list[Validation]) -> None:
    lines = ["", *fared.notes_of_all(validations)]
    if not any(map(fared.needs_explaining, validations)):
        lines.append("The design holds up.")
    click.echo("\n".join([*lines, *filter(None, fared.next_step(validations))]))


def print_report(report: "StorageReport") -> None:
    from .pages import storage_tables as tell  # it loads xarray

    click.echo(tell.answer(report))
    if len(tell.built(report.totals)):
        _print_table(tell.energy_table(report))
    if len(report.ranges):
        _print_table(tell.range_table(report))
        used = (
            "Every hour was" if report.ranges.hourly.all() else "The run's steps were"
        )
        click.echo(f"{tell.firmness(report)} {used} used.".strip())
    click.echo("\n".join([*tell.held_back(report), *report.notes]))


def _print_table(table: pd.DataFrame) -> None:
    click.echo(f"\n{table.to_string(index=False)}\n" if len(table) else "")


def print_refinement(refinement: Refinement, sequence_file: Path) -> None:
    print_validation(refinement.validation)
    tables = [verdict.capacity_table(refinement)]
    if len(refinement.scenarios) > 1:
        tables.append(verdict.scenario_table(refinement))
    if refinement.step_counts is not None:
        tables.append(verdict.step_table(refinement.step_counts))
    for table in tables:
        click.echo(f"\n{table.to_string(index=False)}" if len(table) else "")
    notes = refinement.notes + fared.notes_of_all(verdict.validations(refinement))
    click.echo("\n".join(["", *verdict.verdict(refinement), *notes]))
    if not refinement.fails:
        click.echo(verdict.sequence_to_paste(sequence_file))
    if refinement.results:
        click.echo(f"The design's results: {near(refinement.results)}")
