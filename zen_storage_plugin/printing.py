"""Print what the commands have found."""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from .report import verdict
from .report import wording as say
from .report.numbers import number, percent, whole
from .results.refined import Refinement
from .results.returned import Comparison, Run, Validation


def print_run(result: Run, seconds: float) -> None:
    from .results.saved import find_runs  # xarray loads slowly, and --help needs none

    for run in find_runs(result.folder):
        if run.scenario not in result.statuses or run.record is None:
            continue
        record, steps = run.record, f"{run.steps} a year"
        if run.looks_ahead:
            steps = "every hour, one year at a time: feasible, not proven optimal"
        elif run.steps == run.hours:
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
    _print_lines(
        {"Time": f"{seconds:.0f} s in all", "Results": say.near(result.folder)}, 8
    )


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
        if advice := comparison.advice.get(str(name)):
            if advice.validation:
                click.echo(f"\n{say.finding(advice.validation)}")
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
        **{
            f"Unserved {name}": say.unserved(validation, name)
            for name in validation.unserved_energy
        },
        "Emissions above limit": (
            f"{number(validation.emissions_above_limit, 4)} {units['emissions']}"
        ),
    }
    if validation.scenario:
        click.echo(f"\nScenario {validation.scenario}")
    click.echo(f"{say.design(validation)}:")
    _print_lines(lines)
    if say.needs_explaining(validation):
        _print_causes(validation)
    for note in validation.notes:
        click.echo(note)


def _print_causes(validation: Validation) -> None:
    cost = validation.units["cost"]
    click.echo("The extra cost comes from:")
    causes = say.extra_costs(validation).items()
    _print_lines({f"  {name}": f"{number(part, 5)} {cost}" for name, part in causes})
    if validation.capacity_savings:
        click.echo("One more unit would save at most, before its investment:")
    for row in validation.capacity_savings:
        saving = f"{number(row['saving'], 4)} {cost} per {row['unit']}"
        click.echo(f"  {say.capacity(row)}: {saving}")


def print_next_step(validation: Validation) -> None:
    click.echo("\n".join(filter(None, say.after_validation(validation))))


def print_refinement(refinement: Refinement, sequence_file: Path) -> None:
    print_validation(refinement.validation)
    tables = [verdict.capacity_table(refinement)]
    if len(refinement.scenarios) > 1:
        tables.append(verdict.scenario_table(refinement))
    if refinement.step_counts is not None:
        tables.append(verdict.step_table(refinement.step_counts))
    for table in tables:
        click.echo(f"\n{table.to_string(index=False)}" if len(table) else "")
    click.echo("\n".join(["", *verdict.verdict(refinement), *refinement.notes]))
    if not refinement.fails:
        click.echo(verdict.sequence_to_paste(sequence_file))
    if refinement.results:
        click.echo(f"The design's results: {say.near(refinement.results)}")
