"""The sentences that both the pages and the commands' output use."""

import math
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from ..results.returned import (
    REFERENCE,
    Advice,
    Validation,
)
from ..settings import METHOD_KEY, PLUGIN_NAME
from .numbers import energy_unit, number, percent, share

_NEEDS_NO_STEP = 0.01  # the gap up to which a design is not worth refining


def command(*words: object) -> str:
    """Return a command to paste into a shell, with paths from the working folder."""
    parts = [near(word) if isinstance(word, Path) else str(word) for word in words]
    return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)


def near(path: Path) -> str:
    """Return the path from the working folder if it lies in there, or else in full."""
    path, here = path.absolute(), Path.cwd()
    text = str(path.relative_to(here) if path.is_relative_to(here) else path)
    return os.path.join(os.curdir, text) if text.startswith("-") else text


def recommendation(advice: Advice, reference: str) -> str:
    """Return a study's headline. `reference` says what the errors are against."""
    if advice.failed is not None:
        return f"{_instead(advice)} {_failure(advice.failed, advice)}"
    row = advice.row
    if row["method"] == REFERENCE:
        return (
            "Switch aggregation off: the model of every hour solves faster than any "
            f"method that comes within {advice.within:.0%} of it."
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


def design(validation: Validation) -> str:
    return "The design for {dataset}, made by {method} with {steps} steps".format(
        **validation.design
    )


def unserved(validation: Validation, carrier: str) -> str:
    """Return a carrier's unserved energy with its unit and its share of the demand."""
    amount = validation.unserved_energy[carrier]
    text = f"{number(amount, 4)} {energy_unit(validation.units['power'][carrier])}"
    return (
        f"{text} ({share(validation.unserved_share[carrier])} of the demand)"
        if amount
        else text
    )


def finding(validation: Validation) -> str:
    short = "; ".join(
        f"{carrier} {unserved(validation, carrier)}"
        for carrier, amount in validation.unserved_energy.items()
        if amount > 0
    )
    gap = "" if validation.gap is None else f": a gap of {percent(validation.gap)}"
    return (
        f"{design(validation)}, costs {number(validation.hourly_cost)} "
        f"{validation.units['cost']} when operated through every hour, against "
        f"{number(validation.objective)} as planned{gap}. "
        + (f"Left unserved: {short}." if short else "All demand is served.")
    )


def needs_explaining(validation: Validation) -> bool:
    """Return whether the gap is large enough to ask where it comes from."""
    return validation.gap is None or validation.gap > _NEEDS_NO_STEP


def extra_costs(validation: Validation) -> dict[str, float]:
    labels = {
        "unserved_demand": "Unserved demand",
        "emissions": "Emissions",
        "other": "Fuel and other operation",
    }
    return {labels[key]: value for key, value in validation.extra_cost.items()}


def capacity(row: dict[str, Any]) -> str:
    """Return the name of a row of `capacity_savings`."""
    kind = " (energy)" if row["capacity_type"] == "energy" else ""
    return f"{row['technology']}{kind} at {row['location']} in {row['year']}"


def after_validation(validation: Validation) -> tuple[str, str]:
    """Return what to do next, and the command for it, if any."""
    if not needs_explaining(validation):
        return "It holds up. That does not show that no other design is cheaper.", ""
    source, hours = validation.design, validation.hourly.hour.nunique()
    if source["steps"] >= hours:
        return "It was planned hourly, so check that the dataset is still the same.", ""
    # Refining to as many steps might only find the same sequence file again.
    steps = source["steps"] * (2 if source.get("sequence_file") else 1)
    cause = "The steps' means hid the hours in which it fails."
    if steps >= hours:
        return f"{cause} Switch aggregation off.", ""
    return (
        f"{cause} To find steps that hold up:",
        command("zen-storage", "refine", Path(source["path"]), "--steps", steps),
    )
