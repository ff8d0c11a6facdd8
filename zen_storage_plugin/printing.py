"""What the commands print."""

from typing import Any

import click
import pandas as pd

from .report.numbers import energy_unit, number, percent, whole


def print_comparison(comparison: Any) -> None:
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
        answers = comparison.recommendations
        for row in (
            answers[answers.dataset == name].dropna(subset="method").itertuples()
        ):
            click.echo(
                f"Fastest within {row.within:.0%}: {row.method}, {row.steps} steps"
            )


def print_validation(validation: Any) -> None:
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
    for label, value in lines.items():
        click.echo(f"{label:24}  {value}")
    for note in validation.notes:
        click.echo(note)
