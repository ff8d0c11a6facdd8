"""The sentences that both the pages and the commands' output use."""

import math
from typing import Any

from ..results.returned import (
    CLOSE,
    REFERENCE,
    Advice,
)
from ..settings import METHOD_KEY, PLUGIN_NAME
from .numbers import number, percent, share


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
