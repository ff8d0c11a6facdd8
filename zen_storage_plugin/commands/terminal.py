"""Print lines and tables on the terminal."""

import click
import pandas as pd


def print_lines(lines: dict[str, str], width: int = 26) -> None:
    """Print each value beside its label."""
    for label, value in lines.items():
        click.echo(f"{label:{width}}  {value}")


def print_table(table: pd.DataFrame) -> None:
    """Print a table after a blank line, unless it has no rows."""
    if len(table):
        click.echo(f"\n{table.to_string(index=False)}")
