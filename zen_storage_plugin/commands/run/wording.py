"""Say on the terminal what a run has found."""

import click

from ...common.numbers import number
from ...common.shell import near
from ...results.remarks import notes_of_runs
from ...results.saved import find_runs
from ..terminal import print_lines
from .result import Run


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
        name, variable = "Cost", "net_present_cost"
        if not run.minimises_cost:
            name, variable = "Emissions", "carbon_emissions_cumulative"
        click.echo(f"\nScenario {run.scenario}" if run.scenario else "")
        print_lines(
            {
                name: f"{number(run.objective)} {run.unit(variable)}",
                "Method": record["storage_representation"],
                "Steps": steps,
                "Solver": f"{record['solver']}, {record['seconds']['solve']:.1f} s",
            },
            width=8,
        )
    print_lines({"Time": f"{seconds:.0f} s in all", "Results": near(result.folder)}, 8)
    for note in notes_of_runs(runs):
        click.echo(note)
