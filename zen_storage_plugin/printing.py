"""What the commands print."""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from .report import wording as say
from .report.numbers import energy_unit, number, percent, whole
from .results.returned import Comparison, Refinement, Validation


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
            click.echo(f"\n{say.recommendation(advice, rows.reference.iloc[0])}\n")
            click.echo(say.settings_to_paste(advice))
            click.echo("\n".join(["\nNext:", *advice.commands]))


def print_validation(validation: Validation) -> None:
    units, power = validation.units, validation.units["power"]
    lines = {
        "Objective": f"{number(validation.objective)} {units['cost']}",
        "Operated hourly": f"{number(validation.hourly_cost)} {units['cost']}",
        "Gap": percent(validation.gap),
        **{
            f"Unserved {name}": f"{number(energy, 4)} {energy_unit(power[name])}"
            for name, energy in validation.unserved_energy.items()
        },
        "Emissions above limit": (
            f"{number(validation.emissions_above_limit, 4)} {units['emissions']}"
        ),
    }
    if validation.scenario:
        click.echo(f"\nScenario {validation.scenario}")
    click.echo(f"{say.design(validation)}:")
    for label, value in lines.items():
        click.echo(f"{label:24}  {value}")
    for note in validation.notes:
        click.echo(note)


def print_next_step(validation: Validation) -> None:
    click.echo("\n".join(filter(None, say.after_validation(validation))))


def print_refinement(refinement: Refinement, sequence_file: Path) -> None:
    click.echo(f"Kept round {refinement.best_round} of {len(refinement.rounds)}.")
    print_validation(refinement.validation)
    click.echo("\n".join([*refinement.notes, *say.verdict(refinement)]))
    click.echo(say.sequence_to_paste(sequence_file))
