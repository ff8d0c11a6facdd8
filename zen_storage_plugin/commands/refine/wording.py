"""Say what a refinement's steps are good for, and what to do if they fall short."""

import math
import os
from pathlib import Path

import click
import pandas as pd
import yaml

from ...aggregation.sequence import count_steps
from ...common.files import has_relative_path
from ...common.text import MISSING, near, number, percent, whole
from ...config.settings import METHOD_KEY, PLUGIN_NAME
from ...results.layout import BASE
from ..terminal import print_table
from ..validate.result import HOLDS, Validation
from ..validate.wording import notes_of_all, print_validation
from .result import ROUNDS_RAN_OUT, Refinement, miss

_TRACE = 1e-4  # of the largest capacity in the same unit


def verdict(refinement: Refinement) -> list[str]:
    """Return a refinement's findings, the one that matters most first."""
    lines = []
    if refinement.needs_no_steps:
        lines.append(
            "Switch aggregation off (conduct_time_series_aggregation: false). A run of "
            f"every hour takes {number(refinement.hourly_run_seconds, 2)} s, and one "
            f"with these steps {number(refinement.run_seconds, 2)} s."
        )
    rounds, stopped = len(refinement.rounds), refinement.stopped_because
    lines.append(
        f"{_outcome(refinement)} Round {refinement.best_round} of {rounds} was kept; "
        f"the rounds ended because {stopped}."
        + ("" if refinement.within_tolerance else f" {_remedy(refinement)}")
    )
    lines.append(_against_the_bound(refinement))
    if (gap := refinement.rounds.gap_with_other_costs.max()) > HOLDS:
        lines.append(
            f"With other investment costs, these steps gave a gap of {percent(gap)}. "
            "So validate every further run, or make it a scenario and refine again."
        )
    for name, scenario in refinement.scenarios.items():
        if scenario.fails and not scenario.learnt_from:
            lines.append(
                f"The design of scenario {name} fails the real year, with a gap of "
                f"{percent(scenario.validation.gap)}. Add it to --scenarios before "
                "you run it with these steps."
            )
    return lines + [
        f"Scenario {name} was not checked: {reason}"
        for name, reason in refinement.failed.items()
    ]


def validations(refinement: Refinement) -> list[Validation]:
    """Return the validation of each scenario's design."""
    return [each.validation for each in refinement.scenarios.values() or [refinement]]


def _worst(refinement: Refinement) -> Refinement:
    """Return the scenario that was learnt from and is furthest from the tolerance."""
    learnt = [each for each in refinement.scenarios.values() if each.learnt_from]
    return max(
        learnt or [refinement],
        key=lambda scenario: (
            scenario.fails,
            miss(scenario.validation.gap, scenario.excess),
        ),
    )


def _outcome(refinement: Refinement) -> str:
    tolerance, worst = f"{refinement.tolerance:.2%}", _worst(refinement)
    if refinement.within_tolerance:
        steps = count_steps(refinement.sequence)
        return f"The {steps} steps meet the tolerance of {tolerance}."
    name = worst.validation.scenario
    design = f"The design of scenario {name}" if name else "The design"
    figures = f"its gap is {percent(worst.validation.gap)}"
    if refinement.fails:
        return f"{design} fails the real year, so do not use these steps: {figures}."
    if worst.excess is not None:
        figures += f", and its excess over the optimum {percent(worst.excess)}"
    return f"{design} holds, but misses the tolerance of {tolerance}: {figures}."


def _remedy(refinement: Refinement) -> str:
    """Return the likeliest way to a better design."""
    rounds, steps = refinement.rounds, count_steps(refinement.sequence)
    held_in_rounds = rounds.worst_gap.iloc[refinement.best_round - 1] <= HOLDS
    if refinement.fails and held_in_rounds and refinement.notes:
        return (
            "The same steps held in the rounds, so the cause lies in the rolling "
            "horizon or the integers. Only a model of every hour is sure to hold."
        )
    if refinement.fails and len(rounds) > 1 and not rounds.weighted.any():
        return "Leave out --plain-means: the weights keep annual totals too."
    # The rounds may all be used up although the last ones found nothing better.
    is_improving = refinement.best_round > len(rounds) / 2
    if refinement.stopped_because == ROUNDS_RAN_OUT and is_improving:
        return "Repeat the command with more --rounds; it goes on from here."
    if 2 * steps >= len(refinement.sequence):
        return "Twice the steps would be every hour, so switch aggregation off."
    if refinement.step_counts is not None:
        return "No other count of steps came nearer. Allow a larger --tolerance."
    return f"Try --steps {2 * steps}, or let --steps auto choose."


def _against_the_bound(refinement: Refinement) -> str:
    if refinement.lower_bound is None:
        return (
            f"There is no lower bound: {refinement.bound_source}. So the gap proves "
            "nothing about how near this design is to the best possible."
        )
    excess = refinement.most_excess
    bound = (
        f"The lower bound is {number(refinement.lower_bound)}, from "
        f"{refinement.bound_source}."
    )
    if excess is None:
        return bound
    if excess < 0:
        return (
            f"{bound} This design costs less, because operating it may leave demand "
            "unserved, and counts a negative max_load as 0."
        )
    # Rounded up, because it is a promise.
    most = f"at most {math.ceil(excess * 1e4) / 1e4:.2%}"
    design = "The base scenario's design" if len(refinement.scenarios) > 1 else "It"
    return f"{design} costs {most} more than the best possible. {bound}"


def scenario_table(refinement: Refinement) -> pd.DataFrame:
    """Return each scenario's figures as text."""
    return pd.DataFrame(
        {
            "Scenario": name or BASE,
            "Learnt from": "yes" if scenario.learnt_from else "no",
            "Objective": number(scenario.validation.objective),
            "Operated hourly": number(scenario.validation.hourly_cost),
            "Gap": percent(scenario.validation.gap),
            "Above the optimum": percent(scenario.excess),
        }
        for name, scenario in refinement.scenarios.items()
    )


def step_table(counts: pd.DataFrame) -> pd.DataFrame:
    """Return as text what each count of steps costs and gives."""
    return pd.DataFrame(
        {
            "Steps": counts.steps.map(whole),
            "Storage steps": counts.storage_steps.map(whole),
            "Solve, s": [number(seconds, 2) for seconds in counts.solve_seconds],
            "Operated hourly": counts.hourly_cost.map(number),
            "Gap": counts.gap.map(percent),
            "Largest gap or excess": counts.miss.map(percent),
            "Meets the tolerance": counts.meets_tolerance.map(
                {True: "yes", False: "no"}
            ),
        }
    )


def capacity_table(refinement: Refinement) -> pd.DataFrame:
    """Return the last year's built capacities as text, those of storage first."""
    table = refinement.capacities.query("year == year.max()")
    sizes = table[["capacity", "optimum"]].fillna({"capacity": 0})
    least = _TRACE * sizes.max(axis=1).groupby(table.unit).transform("max")
    table = table.assign(**sizes.mask(sizes.le(least, axis=0), 0))
    table = table[(table.capacity > 0) | (table.optimum > 0)]
    table = table.sort_values("kind", key=lambda kind: kind != "storage", kind="stable")
    kind = table.capacity_type.map(" ({})".format).where(table.kind == "storage", "")
    shown = {
        "Technology": table.technology + kind,
        "Unit": table.unit,
        "Design": [number(size, 4) for size in table.capacity],
    }
    if table.optimum.notna().any():
        shown["Hourly optimum"] = [number(size, 4) for size in table.optimum]
        shown["Difference"] = [
            f"{planned / best - 1:+.0%}" if best else MISSING
            for planned, best in zip(table.capacity, table.optimum, strict=True)
        ]
    return pd.DataFrame(shown)


def capacity_tables(refinement: Refinement) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of `capacity_table` that are of storage, and the others."""
    table = capacity_table(refinement)
    is_storage = refinement.capacities.kind[table.index] == "storage"
    return table[is_storage], table[~is_storage]


def sequence_to_paste(path: Path, dataset: str | None = None) -> str:
    """Return the settings for a sequence file. A page names it from the `dataset`."""
    file = str(path.resolve())
    if dataset and has_relative_path(file, dataset):
        file = os.path.relpath(file, dataset)
    keys = {METHOD_KEY: "reduced_rh", "sequence_file": file}
    text = yaml.safe_dump(
        {"plugins": {PLUGIN_NAME: keys}},
        sort_keys=False,
        width=9999,
        allow_unicode=True,
    )
    heading = "# config.yaml; reduced_rh and full_resolution take this sequence"
    return f"{heading}\n{text}".strip()


def print_refinement(refinement: Refinement, sequence_file: Path) -> None:
    print_validation(refinement.validation)
    tables = [capacity_table(refinement)]
    if len(refinement.scenarios) > 1:
        tables.append(scenario_table(refinement))
    if refinement.step_counts is not None:
        tables.append(step_table(refinement.step_counts))
    for table in tables:
        print_table(table)
    notes = refinement.notes + notes_of_all(validations(refinement))
    click.echo("\n".join(["", *verdict(refinement), *notes]))
    if not refinement.fails:
        click.echo(sequence_to_paste(sequence_file))
    if refinement.results:
        click.echo(f"The design's results: {near(refinement.results)}")
