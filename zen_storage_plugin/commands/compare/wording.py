"""Say what a comparison has found, for its page and for the terminal."""

import math
from typing import Any

import click
import pandas as pd

from ...common.status import Status
from ...common.text import MISSING, listed, number, percent, share, whole
from ...config.settings import METHOD_KEY, PLUGIN_NAME
from ...results.storage import CLOSE
from ..validate.wording import finding
from .result import REFERENCE, Advice, Comparison

_RUN = ["method", "steps"]
_NONE = -0.995  # an error that is shown as -100%


def recommendation(advice: Advice, reference: str) -> str:
    """Return a study's headline. `reference` says what the errors are against."""
    if advice.failed is not None:
        return f"{_instead(advice)} {_failure(advice.failed, advice)}"
    row = advice.row
    if row["method"] == REFERENCE:
        return (
            "Switch aggregation off: the model of every hour solves faster than the "
            f"best method that comes within {advice.within:.0%} of it."
        )
    if advice.is_operated:
        sentences = [
            f"Use {_choice(row)}: the fastest solve whose design, operated through "
            f"every hour, costs at most {advice.within:.0%} too much "
            f"({percent(advice.excess)})."
        ]
    else:
        sentences = [_by_objective(advice, reference)]
    if advice.is_luck:
        sentences.append(
            "This run is close by chance: runs with more steps are further off."
        )
    if abs(row["storage_error"]) <= CLOSE:
        sentences.append(
            f"Its storage is within {CLOSE:.0%} of the reference's in every year, and "
            "runs that miss that were passed over."
        )
    elif abs(row["storage_error"]) > CLOSE:
        sentences.append(
            "But do not rely on its storage capacities: one of them is off by "
            f"{row['storage_error']:+.0%}."
        )
    return " ".join(sentences)


def _by_objective(advice: Advice, reference: str) -> str:
    choice, error = _choice(advice.row), percent(advice.row["objective_error"])
    found = f"The closest is {choice}, at {error} against {reference}."
    if advice.within is not None:
        found = (
            f"The fastest solve within {advice.within:.0%} of {reference} is "
            f"{choice} ({error})."
        )
    if advice.validation is None:
        return (
            f"Only the objectives were compared. {found} That does not show that its "
            "design can serve every hour."
        )
    return (
        f"Only the objectives were compared. {found} Use it: operated through every "
        f"hour, its design costs {percent(advice.excess)} extra."
    )


def _instead(advice: Advice) -> str:
    if not advice.is_usable:
        return "No run can be recommended."
    seconds = advice.row["solve_seconds"]
    took = "" if math.isnan(seconds) else f", which solves in {number(seconds, 2)} s"
    return f"Use the model of every hour{took}."


def _failure(row: dict[str, Any], advice: Advice) -> str:
    how = "cannot be operated through every hour"
    if advice.excess is not None:
        how = f"costs {share(advice.excess)} too much when operated through every hour"
    if advice.is_operated:
        return f"Every aggregated design fails. The best, {_choice(row)}, {how}."
    return (
        f"By the objective alone, {_choice(row)} is the best choice "
        f"({percent(row['objective_error'])}), but its design {how}. The other designs "
        "were not operated."
    )


def _choice(row: dict[str, Any]) -> str:
    return f"{row['method']} with {row['steps']} steps"


def settings_to_paste(advice: Advice) -> str:
    """Return the settings of the recommended run, or an empty text if there is none."""
    if not advice.is_usable:
        return ""
    is_hourly = advice.row["method"] == REFERENCE
    method = "reduced_rh" if is_hourly else advice.row["method"]
    if is_hourly and (ahead := advice.row.get("lookahead_steps")):
        method += f"\n    lookahead_steps: {ahead:.0f}"
    steps = f"true\naggregated_time_steps_per_year: {advice.row['steps']}"
    return (
        f"# config.yaml\nplugins:\n  {PLUGIN_NAME}:\n    {METHOD_KEY}: {method}\n"
        "solver:\n  name: barrier\n# the dataset's system.yaml\n"
        f"conduct_time_series_aggregation: {'false' if is_hourly else steps}"
    )


def before_commands(advice: Advice) -> str:
    """Return the sentence that introduces the advice's commands."""
    if advice.row["method"] == REFERENCE:
        return "For many scenarios or years, find steps whose design holds up:"
    if advice.failed is None:
        return "To see this design in every hour:"
    return "To find steps whose design holds up:"


def storage_errors(comparison: Comparison, dataset: str) -> pd.DataFrame:
    """Return each run's largest error in any year, with a column for each storage."""
    if (table := comparison.capacities).empty:
        return pd.DataFrame()
    table = table[(table.dataset == dataset) & (table.method != REFERENCE)]
    table = table.dropna(subset="storage_error").sort_values("storage_error", key=abs)
    return table.pivot_table("storage_error", _RUN, "technology", "last")


def storage_finding(comparison: Comparison, dataset: str) -> str:
    """Return which methods find each storage's energy capacity, and which miss it."""
    errors, methods = storage_errors(comparison, dataset), comparison.results.method
    by_finding = dict[str, list[str]]()
    for name, error in errors.items():
        finding = _finding(error.dropna(), list(methods.unique()))
        by_finding.setdefault(finding, []).append(str(name))
    return " ".join(
        f"For {listed(names)}, {finding}." for finding, names in by_finding.items()
    )


def _finding(error: pd.Series, methods: list[str]) -> str:
    """Return in words how the runs fare for one storage, in the order of `methods`."""
    is_close = abs(error) <= CLOSE
    within = f"within {CLOSE:.0%} of the reference's energy capacity"
    if is_close.all():
        return f"every run is {within}"
    has_counts = error.index.get_level_values("steps").nunique() > 1

    def run(method: str, steps: int) -> str:
        return f"{method} with {steps} steps" if has_counts else method

    if is_close.any():
        fewest = error[is_close].reset_index().groupby("method").steps.min()
        runs = [run(method, fewest[method]) for method in methods if method in fewest]
        finding = f"{listed(runs)} {'are' if runs[1:] else 'is'} {within}"
    elif (error > _NONE).any():
        nearest = error.index[abs(error).argmin()]
        finding = f"{run(*nearest)} comes nearest to the reference "
        finding += f"({error[nearest]:+.0%})"
    else:
        return "no run builds any, although the reference does"
    most = error.groupby("method").max()
    if without := [method for method in methods if most.get(method, 0) <= _NONE]:
        finding += f"; {listed(without)} build{'' if without[1:] else 's'} none"
    return finding


def run_table(
    comparison: Comparison, dataset: str, advice: Advice | None
) -> tuple[pd.DataFrame, int | None]:
    """Return a row for each solved run, and the place of the one that is advised."""
    results = comparison.results
    solved = results[(results.dataset == dataset) & (results.status == Status.OK)]
    measures = ["objective_error", "solve_seconds", "hourly_gap"]
    solved = solved.reindex(columns=_RUN + measures).astype(
        dict.fromkeys(measures, float)
    )
    runs = solved.groupby(_RUN, sort=False).mean()
    if advice and advice.validation:
        design = advice.validation.design
        runs.loc[runs.index.isin([_key(design)]), "hourly_gap"] = advice.validation.gap
    cells = {"Cost error": runs.objective_error.map(percent)}
    if runs.hourly_gap.notna().any():
        cells["Gap in the real year"] = runs.hourly_gap.map(percent)
    for name, error in storage_errors(comparison, dataset).items():
        cells[str(name)] = error.map(lambda e: f"{round(e, 2) + 0:+.0%}").reindex(
            runs.index, fill_value=MISSING
        )
    cells["Solve (s)"] = runs.solve_seconds.map(lambda seconds: number(seconds, 2))
    table = pd.DataFrame(cells).rename_axis(["Method", "Steps"])
    chosen = _key(advice.row) if advice and advice.is_usable else None
    place = list(runs.index).index(chosen) if chosen in list(runs.index) else None
    return table.reset_index(allow_duplicates=True), place


def _key(run: dict) -> tuple[str, int]:
    return run["method"], run["steps"]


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
        if sentences := storage_finding(comparison, str(name)):
            click.echo(f"\n{sentences}")
        if advice := comparison.advice.get(str(name)):
            if advice.validation:
                click.echo(f"\n{finding(advice.validation)}")
            click.echo(f"\n{recommendation(advice, rows.reference.iloc[0])}")
            if advice.is_usable:
                click.echo(f"\n{settings_to_paste(advice)}")
            if advice.commands:
                click.echo("\n".join(["", before_commands(advice), *advice.commands]))
